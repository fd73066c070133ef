"""From SymPy expressions to vector instructions, in ordinary floating point."""

import copy
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import reduce
from operator import mul
from typing import Any, Self

import numpy as np
import sympy as sp

from hostpara_kernels import simd
from hostpara_kernels.compiler import procedures
from hostpara_kernels.compiler.functions import FUNCTIONS
from hostpara_kernels.simd import Lanes, Lanewise, Vector, fma
from hostpara_kernels.symbolic.jumps import Jump
from hostpara_kernels.symbolic.numeric import over_one_line
from hostpara_kernels.symbolic.procedures import Integrated, IntegratedSlope, Solved

# Whole powers up to this are repeated products, which are faster than exp(n log x) and more exact.
_LARGEST_SMALL_POWER = 64


def compiled(inputs: Sequence[Any], outputs: Any) -> Lanewise:
    """Compile expressions into a function for kernels.

    Each input is a symbol or a list of them, and becomes one argument. The last holds the
    parameters: terms in these alone are grouped, so that LLVM lifts them out of loops. `outputs`
    is an expression, a (nested) list of them, or a tuple of those; unused ones cost nothing.

        step = compiled([states, parameters], (update, jacobian(update, states)))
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

    return Lanewise(trace, f"expressions {sp.srepr(symbols)} {sp.srepr(outputs)}")


class Emitter:
    """Emits each distinct subexpression once. `varying` are the symbols that change in a loop."""

    def __init__(self, values: Mapping[sp.Symbol, Vector], varying: Collection[sp.Symbol]) -> None:
        self.known: dict[sp.Expr, Vector] = dict(values)
        self.varying = frozenset(varying)
        self._varies: dict[sp.Expr, bool] = {}
        self._innermost: frozenset[sp.Symbol] = frozenset()

    def __call__(self, expr: sp.Expr) -> Vector:
        if expr not in self.known:
            self.known[expr] = self.emit(expr)
        return self.known[expr]

    def inner(self, values: Mapping[sp.Symbol, Vector]) -> Self:
        """An emitter for the body of a loop in these variables. What it emits stays there."""
        inner = copy.copy(self)
        inner.known, inner._varies = {**self.known, **values}, {}
        inner.varying, inner._innermost = self.varying | set(values), frozenset(values)
        return inner

    def each(self, exprs: Any) -> Any:
        """Emit (nested) lists or tuples of expressions, and keep their structure."""
        if isinstance(exprs, list | tuple):
            return type(exprs)(self.each(e) for e in exprs)
        return self(sp.S(exprs))

    def varies(self, expr: sp.Expr) -> bool:
        if expr not in self._varies:
            self._varies[expr] = expr in self.varying or any(map(self.varies, expr.args))
        return self._varies[expr]

    def depth(self, expr: sp.Expr) -> int:
        """In how many loops it changes. What changes in fewer goes first, and so can leave them."""
        return self.varies(expr) + bool(self._innermost and expr.free_symbols & self._innermost)

    def emit(self, expr: sp.Expr) -> Vector:
        if expr.is_Symbol:
            raise KeyError(f"{expr} is not among the inputs")
        if expr.is_Atom:
            return Vector.of(float(expr) if expr.is_extended_real else math.nan)
        if expr.is_Add:
            return self.sum(expr.args)
        if expr.is_Mul:
            return reduce(mul, self.factors(expr))
        if expr.is_Pow:
            return self._power(*expr.args)
        if isinstance(expr, Solved):
            return procedures.root(self, expr)
        if isinstance(expr, Integrated | IntegratedSlope):
            return procedures.integrated(self, expr)
        arguments = map(self.divided if isinstance(expr, Jump) else self, expr.args)
        return FUNCTIONS[type(expr).__name__](*arguments)

    def divided(self, expr: sp.Expr) -> Vector:
        """With a true division, so that t/49 is exactly 1 at t = 49."""
        above, below = over_one_line(expr)
        return self(expr) if below == 1 or self.varies(below) else self(above) / self(below)

    def sum(self, terms: Sequence[sp.Expr]) -> Vector:
        """Constant terms come first, so that their sum leaves the loop. Products are fused."""
        first, *rest = sorted(terms, key=lambda term: (self.depth(term), term.is_Mul))
        result = self(first)
        for term in rest:
            *head, last = self.factors(term) if term.is_Mul else [self(term)]
            result = fma(reduce(mul, head), last, result) if head else result + last
        return result

    def factors(self, product: sp.Expr) -> list[Vector]:
        return [self(factor) for factor in sorted(product.args, key=self.depth)]

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Vector:
        if exponent.is_Number and exponent < 0:
            return 1.0 / self(base if exponent == -1 else sp.Pow(base, -exponent, evaluate=False))
        if is_half(exponent):
            return simd.sqrt(self(base))
        if is_small_whole(exponent):
            return whole_power(self(base), int(exponent))
        return simd.power(self(base), self(exponent))


def is_half(exponent: sp.Expr) -> bool:
    return exponent.is_Number and 2 * float(exponent) == 1


def is_small_whole(exponent: sp.Expr) -> bool:
    return exponent.is_Number and float(exponent) in range(1, _LARGEST_SMALL_POWER + 1)


def whole_power(x: Vector, n: int) -> Vector:
    if n == 1:
        return x
    even = whole_power(x * x, n // 2)
    return even * x if n % 2 else even
