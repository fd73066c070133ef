"""The value of an expression, with the same bits everywhere. Nothing is run as Python source."""

import operator
from collections.abc import Callable, Mapping
from functools import partial, reduce
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from hostpara_kernels import portable
from hostpara_kernels.symbolic import functions as fn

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
}


def evaluate(expression: sp.Expr, values: Mapping[str, ArrayLike]) -> NDArray[np.float64]:
    """Evaluate with broadcasting. What has no real value is NaN, without a warning."""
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
    return OPERATIONS[e.func](*map(value, e.args))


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
