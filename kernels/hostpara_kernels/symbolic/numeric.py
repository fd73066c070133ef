"""The value of an expression, with the same bits everywhere. Nothing is run as Python source."""

import operator
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from hostpara_kernels import portable
from hostpara_kernels.portable.lambert import Arithmetic, lambert_w
from hostpara_kernels.symbolic import functions as fn
from hostpara_kernels.symbolic import jumps, procedures, rough

_ON_ARRAYS = Arithmetic(portable.log, portable.log1p, np.sqrt, np.where)


def _comparison(holds: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, holds(a, b))


OPERATIONS: dict[Any, Callable[..., Any]] = {
    sp.Add: lambda *terms: reduce(operator.add, terms),
    sp.Pow: portable.power,
    sp.exp: portable.exp,
    sp.log: portable.log,
    sp.sin: portable.sin,
    sp.cos: portable.cos,
    sp.tanh: portable.tanh,
    fn.tanh: portable.tanh,
    fn.expm1: portable.expm1,
    fn.log1p: portable.log1p,
    fn.Abs: np.abs,
    fn.Min: np.minimum,
    fn.Max: np.maximum,
    fn.Mod: np.mod,
    fn.Step: lambda x: np.heaviside(x, 0.0),
    fn.exprel: lambda x: np.where(x == 0, 1.0, portable.expm1(x) / x),
    fn.log1prel: lambda x: np.where(x == 0, 1.0, portable.log1p(x) / x),
    fn.LambertW: lambda x: lambert_w(x, portable.log(x), _ON_ARRAYS),
    jumps.Greater: _comparison(operator.gt),
    jumps.AtLeast: _comparison(operator.ge),
    jumps.Equal: _comparison(operator.eq),
    jumps.Unequal: _comparison(operator.ne),
    jumps.Sign: np.sign,
    jumps.Floor: np.floor,
    jumps.Ceil: np.ceil,
    jumps.Round: np.rint,
    jumps.If: lambda truth, a, b: np.where(truth == 1, a, np.where(truth == 0, b, np.nan)),
    procedures.Grown: portable.exp,
    procedures.Frozen: lambda x: x,
}


def evaluate(expression: sp.Expr, values: Mapping[str, ArrayLike]) -> NDArray[np.float64]:
    """Evaluate with broadcasting. What has no real value is NaN, without a warning.

    A root or an integration gets only its `rough` value.
    """
    with np.errstate(all="ignore"):
        return np.asarray(_value(values, expression), dtype=float)


def _value(values: Mapping[str, ArrayLike], e: sp.Expr) -> Any:
    # No nested function: one that calls itself is a cycle, which would keep the arrays alive.
    value = partial(_value, values)
    if e.is_Symbol:
        return np.asarray(values[e.name], dtype=float)
    if e.is_Atom:
        return np.float64(float(e))
    if e.is_Mul:
        above, below = (
            reduce(operator.mul, map(value, factors), np.float64(1)) for factors in fraction(e)
        )
        return above / below
    if e.is_Pow and e.exp.is_Rational and e.exp.q > 2:
        return portable.rational_power(value(e.base), e.exp.p, e.exp.q)
    if isinstance(e, procedures.Solved):
        return rough.root(e, values, _value)
    if isinstance(e, procedures.Procedure):
        return rough.end(e, values, _value)
    if isinstance(e, jumps.Jump):
        sides = (value(above) / value(below) for above, below in map(over_one_line, e.args))
        return OPERATIONS[e.func](*sides)
    return OPERATIONS[e.func](*map(value, e.args))


def over_one_line(e: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """A numerator and a denominator. Rounding (t + 1)/49 needs both: t/49 + 1/49 may fall short."""
    if e.is_Add and all(term.as_coeff_Mul()[0].is_Rational for term in e.args):
        below = sp.ilcm(*(term.as_coeff_Mul()[0].q for term in e.args))
        return below * e, sp.Integer(below)
    return tuple(sp.Mul(*x) for x in fraction(e)) if e.is_Mul else (e, sp.S.One)


def fraction(product: sp.Expr) -> tuple[list[sp.Expr], list[sp.Expr]]:
    """The factors above and below the line. Dividing keeps x/49 at exactly 1 for x = 49."""
    above, below = [], []
    for factor in product.args:
        if factor.is_Rational:
            above.append(sp.Integer(factor.p))
            below.append(sp.Integer(factor.q))
        elif factor.is_Pow and factor.exp == -1:
            below.append(factor.base)
        else:
            above.append(factor)
    return above, below
