"""Emitting expressions with a carried exponent, for densities far outside a float's range.

Only the subexpressions that can become that small are carried as m·2^e; the rest stay ordinary
floats. A product of wide numbers adds their exponents and `exp` yields one for free, so this
costs much less than working with logarithms, and rounds as ordinary arithmetic does.
"""

import math
from collections.abc import Collection, Mapping
from functools import reduce
from operator import add, mul
from typing import NamedTuple, Self

import sympy as sp

from hostpara_kernels.compiler.emitter import Emitter, is_half, is_small_whole, whole_power
from hostpara_kernels.compiler.functions import FUNCTIONS, choose, lambert
from hostpara_kernels.simd import Vector, floor, ldexp, maximum, sqrt, where
from hostpara_kernels.simd.elementary import exp_parts, log_scaled, power_sign
from hostpara_kernels.symbolic.calculus import derivative
from hostpara_kernels.symbolic.functions import Abs, LambertW, Max, Min, Mod, Step, expm1, log1p
from hostpara_kernels.symbolic.jumps import Comparison, If, Jump
from hostpara_kernels.symbolic.procedures import Frozen, Grown, Solved

# These equal their argument, to the last bit, once it is tiny.
_LINEAR_AT_ZERO = (expm1, log1p, sp.sin, sp.tanh, Mod, LambertW)
_KEEP_SCALE = (sp.Add, sp.Mul, sp.Pow, Abs, Max, Min, If, Frozen, *_LINEAR_AT_ZERO)
_TINY = 2.0**-60
# A root this near to 0 is one step of Newton's method away from it.
_TINY_ROOT = 1e-100
# In place of a number that underflows, where only its sign counts.
_NOT_QUITE_ZERO = 1e-300
# Lower than any other, so that a zero never sets the scale of a sum.
_EXPONENT_OF_ZERO = -(2.0**60)


class Wide(NamedTuple):
    """m·2^e, with e a whole number and m of any moderate size."""

    m: Vector
    e: Vector

    def narrow(self) -> Vector:
        """The nearest float, which may be 0 or infinite."""
        return ldexp(self.m, self.e)

    def log(self) -> Vector:
        """The logarithm of its size."""
        return log_scaled(self.m, self.e)


class WideEmitter(Emitter):
    """Calling it gives an ordinary float, which may underflow; `wide` gives one that cannot."""

    def __init__(
        self,
        values: Mapping[sp.Symbol, Vector],
        densities: Mapping[sp.Symbol, Wide],
        varying: Collection[sp.Symbol],
    ) -> None:
        super().__init__(values, varying)
        self._wide: dict[sp.Expr, Wide] = dict(densities)
        self._needs_range: dict[sp.Expr, bool] = dict.fromkeys(densities, True)

    def inner(self, values: Mapping[sp.Symbol, Vector]) -> Self:
        inner = super().inner(values)
        inner._wide = dict(self._wide)
        inner._needs_range = {x: True for x, needs in self._needs_range.items() if needs}
        return inner

    def needs_range(self, expr: sp.Expr) -> bool:
        """Whether the value can leave the range of a float as the densities fall."""
        if expr not in self._needs_range:
            self._needs_range[expr] = self.varies(expr) and self._can_leave_range(expr)
        return self._needs_range[expr]

    def _can_leave_range(self, expr: sp.Expr) -> bool:
        if _is_exponential(expr):
            return True
        if expr.is_Add and expr.as_coeff_Add()[0] != 0:
            # 1 + (polynomial) neither vanishes with the densities nor overflows.
            return any(map(self._can_overflow, sp.preorder_traversal(expr)))
        if isinstance(expr, Solved):
            return expr.between[0] == 0 and not expr.has_trivial_root
        keeps_scale = isinstance(expr, _KEEP_SCALE)
        return keeps_scale and any(map(self.needs_range, expr.args))

    def _can_overflow(self, expr: sp.Expr) -> bool:
        if _is_exponential(expr):
            # `Grown` only ever makes a density, and those stay below the ceiling.
            return self.varies(expr) and not isinstance(expr, Grown)
        return expr.is_Pow and expr.exp < 0 and self.needs_range(expr.base)

    def emit(self, expr: sp.Expr) -> Vector:
        if isinstance(expr, sp.log | Step) and self.needs_range(expr.args[0]):
            x = self.wide(expr.args[0])
            if isinstance(expr, Step):
                return where(x.m > 0, 1.0, 0.0)
            return where(x.m < 0, math.nan, x.log())
        if isinstance(expr, Jump) and any(map(self.needs_range, expr.args)):
            return self._jump(expr)
        if isinstance(expr, LambertW) and self.needs_range(expr):
            return lambert(self(expr.args[0]), self.wide(expr.args[0]).log())
        if self.needs_range(expr) and isinstance(expr, sp.Symbol | sp.Pow | sp.exp | Grown):
            return self.wide(expr).narrow()
        return super().emit(expr)

    def _jump(self, expr: Jump) -> Vector:
        """Where ordinary floats underflow, the wide ones still tell the side of the jump."""
        function, x = FUNCTIONS[type(expr).__name__], self.wide(expr.args[0])
        a = self.divided(expr.args[0])
        if not isinstance(expr, Comparison):
            sign = FUNCTIONS["Sign"](x.m)
            return function(where(a == 0, _NOT_QUITE_ZERO * sign, a))
        b, y = self.divided(expr.args[1]), self.wide(expr.args[1])
        size = maximum(abs(a), abs(b))
        fits = (size > _NOT_QUITE_ZERO) & (size < math.inf)
        gap = wide_sum([x, Wide(-y.m, y.e)]).m
        return function(where(fits, a, gap), where(fits, b, 0.0))

    def _tiny_root(self, expr: Solved) -> Wide:
        at_zero, root = self.inner({expr.unknown: Vector.of(0)}), self(expr)
        residual = at_zero.wide(expr.residual)
        slope = at_zero.wide(derivative(expr.residual, expr.unknown))
        is_tiny = (root < _TINY_ROOT) & (residual.m * slope.m < 0)
        return Wide(
            where(is_tiny, -residual.m / slope.m, root), where(is_tiny, residual.e - slope.e, 0.0)
        )

    def factors(self, product: sp.Expr) -> list[Vector]:
        # One factor's underflow is the product's too; of two, one may make up for the other.
        if sum(map(self.needs_range, product.args)) > 1:
            return [self.wide(product).narrow()]
        return super().factors(product)

    def wide(self, expr: sp.Expr) -> Wide:
        if expr not in self._wide:
            wide = self._widen(expr) if self.needs_range(expr) else Wide(self(expr), Vector.of(0))
            self._wide[expr] = wide
        return self._wide[expr]

    def _widen(self, expr: sp.Expr) -> Wide:
        if expr.is_Mul or expr.is_Add:
            args = sorted(expr.args, key=self.depth)
            plain = [a for a in args if not self.needs_range(a)]
            wide = [self.wide(a) for a in args if self.needs_range(a)]
            if expr.is_Add:
                return wide_sum([Wide(self.sum(plain), Vector.of(0)), *wide] if plain else wide)
            mantissas = [*map(self, plain), *(x.m for x in wide)]
            return Wide(reduce(mul, mantissas), reduce(add, (x.e for x in wide)))
        if isinstance(expr, sp.exp | Grown):
            return wide_exp(self(expr.args[0]))
        if isinstance(expr, Solved):
            return self._tiny_root(expr)
        if isinstance(expr, If):
            truth, (x, y) = self(expr.args[0]), map(self.wide, expr.args[1:])
            return Wide(choose(truth, x.m, y.m), where(truth == 1, x.e, y.e))
        if expr.is_Pow:
            return self._wide_power(*expr.args)
        x = self.wide(expr.args[0])
        if isinstance(expr, Frozen):
            return x
        if isinstance(expr, Abs):
            return Wide(abs(x.m), x.e)
        if isinstance(expr, Max | Min):
            y = self.wide(expr.args[1])
            gap = wide_sum([y, Wide(-x.m, x.e)]).m
            second = gap > 0 if isinstance(expr, Max) else gap < 0
            return Wide(where(gap == gap, where(second, y.m, x.m), gap), where(second, y.e, x.e))
        tiny = abs(self(expr.args[0])) < _TINY
        if isinstance(expr, Mod):
            tiny = tiny & (x.m * self(expr.args[1]) >= 0)
        return Wide(where(tiny, x.m, self(expr)), where(tiny, x.e, 0.0))

    def _wide_power(self, base: sp.Expr, exponent: sp.Expr) -> Wide:
        x = self.wide(base)
        if is_small_whole(exponent):
            return Wide(whole_power(x.m, int(exponent)), x.e * float(exponent))
        if is_small_whole(-exponent):
            return Wide(1.0 / whole_power(x.m, int(-exponent)), x.e * float(exponent))
        if is_half(exponent):
            half = floor(0.5 * x.e)
            return Wide(sqrt(ldexp(x.m, x.e - 2.0 * half)), half)
        y = self(exponent)
        size = wide_exp(where(y == 0, 0.0, y * x.log()))
        at_zero = where(y > 0, 0.0, where(y < 0, math.inf, 1.0))
        return Wide(where(x.m == 0, at_zero, size.m * power_sign(x.m, y)), size.e)


def _is_exponential(expr: sp.Expr) -> bool:
    return isinstance(expr, sp.exp | Grown) or (expr.is_Pow and not expr.exp.is_Integer)


def wide_exp(x: Vector) -> Wide:
    p, k = exp_parts(x)
    return Wide(1.0 + p, k)


def wide_sum(terms: list[Wide]) -> Wide:
    exponents = [where(x.m == 0, _EXPONENT_OF_ZERO, x.e) for x in terms]
    top = reduce(maximum, exponents)
    aligned = (ldexp(x.m, e - top) for x, e in zip(terms, exponents, strict=True))
    return Wide(reduce(add, aligned), top)
