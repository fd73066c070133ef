"""Values that take a loop to compute: the root of an equation, and the end of an integration.

Each is a node of an expression like any other, so it can be differentiated and compiled with the
rest. Its own variables are bound inside it, as that of an integral is.
"""

from collections.abc import Iterable
from typing import NamedTuple, Self

import sympy as sp


class Procedure(sp.Function):
    @property
    def bound(self) -> tuple[sp.Symbol, ...]:
        raise NotImplementedError

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set().union(*(x.free_symbols for x in self.args)) - set(self.bound)


class Solved(Procedure):
    """Solved(unknown, left, right, low, high): the unknown, between those, with equal sides."""

    nargs = 5

    @property
    def bound(self) -> tuple[sp.Symbol, ...]:
        return (self.unknown,)

    @property
    def unknown(self) -> sp.Symbol:
        return self.args[0]

    @property
    def residual(self) -> sp.Expr:
        _, left, right, _, _ = self.args
        return left - right

    @property
    def between(self) -> tuple[sp.Expr, sp.Expr]:
        return self.args[3:]  # type: ignore[no-any-return]

    @property
    def has_trivial_root(self) -> bool:
        """Whether the low end always solves it, as 0 does the final size of an epidemic."""
        low, _ = self.between
        return bool(self.residual.xreplace({self.unknown: low}) == 0)


class Variable(NamedTuple):
    """Of an integration. Its error is taken relative to its size plus the `least_size`."""

    symbol: sp.Symbol
    start: sp.Expr
    rate: sp.Expr
    least_size: sp.Expr = sp.S.One


class Problem(NamedTuple):
    """Differential equations, to be integrated from their starts for a `duration`.

    No step is longer than the `longest_step`, so that none passes over a short pulse unseen.
    """

    duration: sp.Expr
    variables: tuple[Variable, ...]
    longest_step: sp.Expr


class _AtEnd(Procedure):
    """The value of one variable of a problem at its end."""

    @classmethod
    def of(cls, symbol: sp.Symbol, problem: Problem) -> Self:
        parts = (part for x in problem.variables for part in x)
        return cls(symbol, problem.duration, problem.longest_step, *parts)

    @property
    def symbol(self) -> sp.Symbol:
        return self.args[0]

    @property
    def problem(self) -> Problem:
        _, duration, longest_step, *parts = self.args
        size = len(Variable._fields)
        variables = (Variable(*parts[i : i + size]) for i in range(0, len(parts), size))
        return Problem(duration, tuple(variables), longest_step)

    @property
    def bound(self) -> tuple[sp.Symbol, ...]:
        return tuple(x.symbol for x in self.problem.variables)


class SeasonEnd(_AtEnd):
    """As it was typed. `rewrite.stabilise` turns it into the next, in variables that are safe."""


class Integrated(_AtEnd):
    pass


class IntegratedSlope(sp.Function):
    """IntegratedSlope(value, x, *densities): the slope in log x for a density, else in x.

    Where that x is tiny, the slope is multiplied by it.
    """

    @property
    def densities(self) -> tuple[sp.Symbol, ...]:
        return self.args[2:]  # type: ignore[no-any-return]


class Grown(sp.Function):
    """e^x, which SymPy leaves alone: it would turn a square into a second exponential."""

    nargs = 1

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return sp.S.One if x is sp.S.Zero else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self


class Frozen(sp.Function):
    """A choice of units, which cancels from the result and so need not be differentiated."""

    nargs = 1

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


def is_integrated(expressions: Iterable[sp.Expr]) -> bool:
    return any(e.has(SeasonEnd, Integrated) for e in expressions)
