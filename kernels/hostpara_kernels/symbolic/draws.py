"""Random counts in typed equations. A model takes them out before anything is computed."""

from collections.abc import Callable
from typing import NamedTuple

import sympy as sp

# A count within this share of a whole number, or of 1 if that is larger, is that number but for the
# rounding of densities. A chance may pass 0 or 1 by as much.
ROUNDING = 2.0**-48


class Law(NamedTuple):
    """A distribution of counts. Its arguments, but for a chance, are densities, and so are
    the mean and the variance: with S individuals to a unit, the count has S times them.
    """

    arguments: int
    mean: Callable[..., sp.Expr]
    variance: Callable[..., sp.Expr]


LAWS = {
    "poisson": Law(1, lambda m: m, lambda m: m),
    "binomial": Law(2, lambda n, p: n * p, lambda n, p: n * p * (1 - p)),
    "negative_binomial": Law(2, lambda m, k: m, lambda m, k: m + m**2 / k),
}


class Drawn(sp.Function):
    """Drawn(law, place, *arguments), with the law's number. The place in the text tells apart two
    draws that look alike.
    """

    is_number = False

    @classmethod
    def of(cls, law: str, place: int, *arguments: sp.Expr) -> sp.Expr:
        return cls(list(LAWS).index(law), place, *arguments)

    @property
    def law(self) -> str:
        return list(LAWS)[int(self.args[0])]

    @property
    def arguments(self) -> tuple[sp.Expr, ...]:
        return self.args[2:]  # type: ignore[no-any-return]


def on_average(expression: sp.Expr) -> sp.Expr:
    """With each draw's mean in its place."""
    return expression.replace(
        lambda x: isinstance(x, Drawn), lambda x: LAWS[x.law].mean(*x.arguments)
    )
