"""Exact derivatives, in forms that stay finite where the derivative is.

SymPy's `diff` writes the slope of x^a as a·x^a/x, which is NaN at x = 0.
"""

from collections.abc import Collection, Sequence

import sympy as sp

from hostpara_kernels.symbolic.functions import Abs, internal
from hostpara_kernels.symbolic.jumps import Greater, If, Jump, Unequal
from hostpara_kernels.symbolic.procedures import (
    Frozen,
    Grown,
    Integrated,
    IntegratedSlope,
    Problem,
    Solved,
    Variable,
)
from hostpara_kernels.symbolic.signs import Signs

# Inside an integration, a slope in something smaller than this is taken relative to it, since the
# slope itself could overflow.
_TINY = sp.Float(1e-100)


def derivative(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """∂expr/∂x."""
    return Slopes(x).of(expr)


def jacobian(exprs: Sequence[sp.Expr], states: Sequence[sp.Symbol]) -> list[list[sp.Expr]]:
    """A row for each expression, and a column for each state."""
    slopes = [Slopes(x) for x in states]
    return [[slope.of(expr) for slope in slopes] for expr in exprs]


def is_singular_at_zero(
    exprs: Sequence[sp.Expr], symbols: Collection[sp.Symbol], signs: Signs | None = None
) -> bool:
    """Whether any divides by, or takes the logarithm of, something that vanishes with these."""
    parts = {part for expr in exprs for part in expr.atoms(sp.Pow, sp.log)}
    parts = {x for x in parts if not isinstance(x.args[0], Frozen)}  # A unit is never 0.
    below = [x.args[0] for x in parts if not x.is_Pow or x.exp.could_extract_minus_sign()]
    at_zero = (signs or Signs()).within({x.name: (0.0, 0.0) for x in symbols})
    return any(x.has(*symbols) and at_zero.is_zero(x) for x in sorted(below, key=str))


class Slopes:
    """Derivatives with respect to u, where u = log x if x is among `densities`, else u = x."""

    def __init__(self, x: sp.Symbol, densities: Collection[sp.Symbol] = ()) -> None:
        self.x, self.densities, self.logarithmic = x, densities, x in densities
        self._known: dict[sp.Expr, sp.Expr] = {}

    def of(self, expr: sp.Expr) -> sp.Expr:
        """∂expr/∂u."""
        if expr not in self._known:
            self._known[expr] = self._derive(expr) if expr.has(self.x) else sp.S.Zero
        return self._known[expr]

    def of_log(self, expr: sp.Expr) -> sp.Expr:
        """∂log|expr|/∂u. Products become sums, so tiny factors never meet."""
        if not expr.has(self.x):
            return sp.S.Zero
        if expr.is_Mul:
            return sp.Add(*map(self.of_log, expr.args))
        if isinstance(expr, sp.exp | Grown):
            return self.of(expr.args[0])
        if isinstance(expr, If):
            truth, *branches = expr.args
            return If(truth, *map(self.of_log, branches))
        if isinstance(expr, Jump | Frozen):
            return sp.S.Zero
        if expr.is_Pow:
            return expr.exp * self.of_log(expr.base) + self.of(expr.exp) * sp.log(expr.base)
        return self.of(expr) / expr

    def _derive(self, expr: sp.Expr) -> sp.Expr:
        args = expr.args
        if expr.is_Symbol:
            return expr if self.logarithmic else sp.S.One
        if expr.is_Add:
            return sp.Add(*map(self.of, args))
        if expr.is_Mul:
            return sp.Add(
                *(sp.Mul(*args[:i], self.of(a), *args[i + 1 :]) for i, a in enumerate(args))
            )
        if expr.is_Pow:
            base, exponent = args
            by_exponent = expr * sp.log(base) * self.of(exponent)
            if not self.of_log(base).has(self.x):
                return exponent * expr * self.of_log(base) + by_exponent
            return exponent * base ** (exponent - 1) * self.of(base) + by_exponent
        if isinstance(expr, Jump | Frozen):
            return sp.S.Zero
        if isinstance(expr, If):
            truth, *branches = args
            return If(truth, *map(self.of, branches))
        if isinstance(expr, Solved):
            slope = -self.of(expr.residual) / derivative(expr.residual, expr.unknown)
            return slope.xreplace({expr.unknown: expr})
        if isinstance(expr, Integrated):
            slope = slope_of(expr, self.x, self.densities)
            return slope if self.logarithmic else slope / _unit(self.x)
        return sp.Add(*(expr.fdiff(i + 1) * self.of(a) for i, a in enumerate(args)))


def slope_of(value: Integrated, x: sp.Symbol, densities: Collection[sp.Symbol]) -> IntegratedSlope:
    return IntegratedSlope(value, x, *sorted(value.free_symbols & set(densities), key=str))


def with_tangents(
    problem: Problem, directions: Sequence[sp.Symbol], densities: Collection[sp.Symbol]
) -> Problem:
    """The problem, followed for each direction by the `slope_of` each variable in it.

    These obey the variational equations, so they are as exact as the values are.
    """
    duration, variables, _ = problem
    own = jacobian([x.rate for x in variables], [x.symbol for x in variables])
    tangents = []
    for direction in directions:
        slopes = Slopes(direction, densities)
        unit = sp.S.One if slopes.logarithmic else _unit(direction)
        symbols = [internal(f"slope of {x.symbol} in {direction}") for x in variables]
        for x, symbol, row in zip(variables, symbols, own, strict=True):
            direct = slopes.of(x.rate) + x.rate * slopes.of_log(duration)
            rate = sp.Add(unit * direct, *(a * b for a, b in zip(row, symbols, strict=True)))
            tangents.append(Variable(symbol, unit * slopes.of(x.start), rate))
    return problem._replace(variables=(*variables, *tangents))


def _unit(x: sp.Symbol) -> sp.Expr:
    return Frozen(If(If(Greater(_TINY, Abs(x)), Unequal(x, 0), 0), x, 1))
