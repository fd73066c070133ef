"""From SymPy expressions to vector instructions, in ordinary floating point."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from functools import reduce
from operator import mul
from typing import Any

import numpy as np
import sympy as sp

from hostpara_kernels import simd
from hostpara_kernels.models.base import Floats, State
from hostpara_kernels.simd import LANES, Lanes, Lanewise, Vector, fma, kernel, load, store, where
from hostpara_kernels.simd.elementary import polynomial

_MOST_MULTIPLICATIONS = 64


def formula(inputs: Sequence[Any], outputs: Any) -> Lanewise:
    """Compile expressions into a function for kernels.

    Each input is a symbol or a list of them, and becomes one argument. The last holds the
    parameters: terms in these alone are grouped, so that LLVM lifts them out of loops. `outputs`
    is an expression, a (nested) list of them, or a tuple of those; unused ones cost nothing.

        step = formula([states, parameters], (update, jacobian(update, states)))
        x, J = step(x, p)
    """
    symbols = [list(group) if isinstance(group, Iterable) else [group] for group in inputs]

    def trace(*arguments: Lanes) -> Any:
        values = {
            x: vector
            for group, argument in zip(symbols, arguments, strict=True)
            for x, vector in zip(group, np.ravel(argument), strict=False)
        }
        return Emitter(values, [x for group in symbols[:-1] for x in group]).each(outputs)

    return Lanewise(trace, f"formula {sp.srepr(symbols)} {sp.srepr(outputs)}")


def tabulate(function: Lanewise, values: Floats, outputs: int) -> Floats:
    """Apply a function of one argument to each column of `values`."""
    result = np.empty((outputs, values.shape[1]))
    _tabulate(function, simd.rows(values), result)
    return result


@kernel
def _tabulate(function: Lanewise, values: Any, result: Floats) -> None:
    for i in range(0, result.shape[1], LANES):
        store(result, i, function(load(values, i)))


class Emitter:
    """Emits each distinct subexpression once. `varying` are the symbols that change in a loop."""

    def __init__(self, values: Mapping[sp.Symbol, Vector], varying: Collection[sp.Symbol]) -> None:
        self.known: dict[sp.Expr, Vector] = dict(values)
        self.varying = frozenset(varying)
        self._varies: dict[sp.Expr, bool] = {}

    def __call__(self, expr: sp.Expr) -> Vector:
        if expr not in self.known:
            self.known[expr] = self.emit(expr)
        return self.known[expr]

    def each(self, exprs: Any) -> Any:
        if isinstance(exprs, list | tuple):
            return type(exprs)(self.each(e) for e in exprs)
        return self(sp.S(exprs))

    def varies(self, expr: sp.Expr) -> bool:
        if expr not in self._varies:
            self._varies[expr] = expr in self.varying or any(map(self.varies, expr.args))
        return self._varies[expr]

    def emit(self, expr: sp.Expr) -> Vector:
        if expr.is_Symbol:
            raise KeyError(f"{expr} is not among the formula's inputs")
        if expr.is_Atom:
            return Vector.of(float(expr) if expr.is_extended_real else math.nan)
        if expr.is_Add:
            return self.sum(expr.args)
        if expr.is_Mul:
            return reduce(mul, self.factors(expr))
        if expr.is_Pow:
            return self._power(*expr.args)
        return _FUNCTIONS[type(expr).__name__](*map(self, expr.args))

    def sum(self, terms: Sequence[sp.Expr]) -> Vector:
        first, *rest = sorted(terms, key=lambda term: (self.varies(term), term.is_Mul))
        result = self(first)
        for term in rest:
            *head, last = self.factors(term) if term.is_Mul else [self(term)]
            result = fma(reduce(mul, head), last, result) if head else result + last
        return result

    def factors(self, product: sp.Expr) -> list[Vector]:
        return [self(factor) for factor in sorted(product.args, key=self.varies)]

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Vector:
        if exponent.is_Number and exponent < 0:
            return 1.0 / self(base if exponent == -1 else sp.Pow(base, -exponent, evaluate=False))
        if exponent.is_Number and float(exponent) == 0.5:
            return simd.sqrt(self(base))
        if is_small_whole(exponent):
            return whole_power(self(base), int(exponent))
        return simd.power(self(base), self(exponent))


def is_small_whole(exponent: sp.Expr) -> bool:
    return exponent.is_Number and float(exponent) in range(1, _MOST_MULTIPLICATIONS + 1)


def whole_power(x: Vector, n: int) -> Vector:
    if n == 1:
        return x
    even = whole_power(x * x, n // 2)
    return even * x if n % 2 else even


def wrapped(state: State, change: Vector) -> Vector:
    """A change of a state; for an angle, the shorter way round."""
    if state.period is None:
        return change
    return fma(simd.floor(fma(change, 1 / state.period, 0.5)), -state.period, change)


def _mod(x: Vector, m: Vector) -> Vector:
    r = fma(-simd.floor(x / m), m, x)
    # The quotient may have been rounded across a whole number.
    r = where(r * m < 0, r + m, r)
    return where(abs(r) >= abs(m), r - m, r)


def _exprel(x: Vector) -> Vector:
    return where(x == 0, 1.0, simd.expm1(x) / x)


def _log1prel(x: Vector) -> Vector:
    return where(x == 0, 1.0, simd.log1p(x) / x)


def _exprel_slope(x: Vector) -> Vector:
    series = polynomial(x, [(n + 1) / math.factorial(n + 2) for n in range(9)])
    return where(abs(x) < 0.05, series, (simd.exp(x) - _exprel(x)) / x)


def _log1prel_slope(x: Vector) -> Vector:
    series = polynomial(x, [(-1) ** (n + 1) * (n + 1) / (n + 2) for n in range(10)])
    return where(abs(x) < 0.02, series, (1.0 / (1.0 + x) - _log1prel(x)) / x)


_FUNCTIONS: dict[str, Callable[..., Vector]] = {
    "exp": simd.exp,
    "expm1": simd.expm1,
    "log": simd.log,
    "log1p": simd.log1p,
    "sin": simd.sin,
    "cos": simd.cos,
    "tanh": simd.tanh,
    "Abs": abs,
    "Max": lambda a, b: where(a == a, simd.maximum(a, b), a),
    "Min": lambda a, b: where(a == a, simd.minimum(a, b), a),
    "Mod": _mod,
    "Step": lambda x: where(x > 0, 1.0, 0.0),
    "exprel": _exprel,
    "exprel_slope": _exprel_slope,
    "log1prel": _log1prel,
    "log1prel_slope": _log1prel_slope,
}
