"""Exact derivatives, in forms that stay finite where the derivative is.

SymPy's `diff` writes the slope of x^a as a·x^a/x, which is NaN at x = 0.
"""

from collections.abc import Collection, Sequence

import sympy as sp

from hostpara_kernels.symbolic.signs import Signs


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
    below = [x.args[0] for x in parts if not x.is_Pow or x.exp.could_extract_minus_sign()]
    at_zero = (signs or Signs()).within({x.name: (0.0, 0.0) for x in symbols})
    return any(x.has(*symbols) and at_zero.is_zero(x) for x in sorted(below, key=str))


class Slopes:
    """Derivatives with respect to u, where u = log x if x is among `densities`, else u = x."""

    def __init__(self, x: sp.Symbol, densities: Collection[sp.Symbol] = ()) -> None:
        self.x, self.logarithmic = x, x in densities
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
        if isinstance(expr, sp.exp):
            return self.of(expr.exp)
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
        return sp.Add(*(expr.fdiff(i + 1) * self.of(a) for i, a in enumerate(args)))
