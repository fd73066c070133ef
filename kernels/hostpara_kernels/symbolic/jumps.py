"""Conditions and rounding: the functions that jump.

Their derivative is 0, which is right everywhere but on the jump itself. So a Jacobian knows nothing
of a jump, and says nothing about a state that lies on one.
"""

from collections.abc import Collection, Iterable

import sympy as sp

from hostpara_kernels.symbolic.functions import Abs

# A state that is relatively nearer to a jump than this may be on either side of it.
ON_A_JUMP = 1e-9
# A signed quantity that is compared with 0 has no scale of its own, and is measured against this.
_SCALE_AT_ZERO = 1e-3


class Jump(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero

    @property
    def sides(self) -> tuple[sp.Expr, sp.Expr]:
        """Two quantities that are equal on the nearest jump."""
        raise NotImplementedError


class Comparison(Jump):
    """1 if it holds and 0 if not. It has no value if one of its sides has none."""

    nargs = 2
    operator: str

    @property
    def sides(self) -> tuple[sp.Expr, sp.Expr]:
        return self.args  # type: ignore[no-any-return]


class Greater(Comparison):
    operator = ">"


class AtLeast(Comparison):
    operator = ">="


class Equal(Comparison):
    operator = "=="


class Unequal(Comparison):
    operator = "!="


class Sign(Jump):
    nargs = 1

    @property
    def sides(self) -> tuple[sp.Expr, sp.Expr]:
        return self.args[0], sp.S.Zero


class Rounding(Jump):
    nargs = 1

    @property
    def sides(self) -> tuple[sp.Expr, sp.Expr]:
        return self.args[0], Round(self.args[0])


class Floor(Rounding):
    pass


class Ceil(Rounding):
    pass


class Round(Rounding):
    """To the nearest whole number, and a half to the even one, as in R and Python."""

    @property
    def sides(self) -> tuple[sp.Expr, sp.Expr]:
        return self.args[0], Floor(self.args[0]) + sp.S.Half


class If(sp.Function):
    """If(truth, then, otherwise), for a truth of 1 or 0. The other branch need have no value."""

    nargs = 3

    @classmethod
    def eval(cls, truth: sp.Expr, then: sp.Expr, otherwise: sp.Expr) -> sp.Expr | None:
        if truth in (0, 1):
            return then if truth else otherwise
        return sp.S.Zero if then == otherwise == 0 else None


def is_truth(expression: sp.Expr) -> bool:
    """Whether its form shows that it is 1 or 0."""
    if isinstance(expression, If):
        return all(map(is_truth, expression.args))
    return isinstance(expression, Comparison) or expression in (0, 1)


def jumps_in(expressions: Iterable[sp.Expr], states: Collection[sp.Symbol]) -> list[Jump]:
    """The jumps that these states can cross."""
    found = {x for e in expressions for x in e.atoms(Jump) if x.free_symbols & set(states)}
    return sorted(found, key=sp.default_sort_key)


def distances_to_jumps(
    expressions: Iterable[sp.Expr],
    states: Collection[sp.Symbol],
    signed: Collection[sp.Symbol] = (),
) -> list[sp.Expr]:
    """For each jump that these states can cross, how far it is, relatively.

    A distance is NaN where both sides are 0, as for `P > 0` without parasitoids. That is on no
    jump, since an absent species stays so.
    """
    expressions, distances = list(expressions), []
    outer = set().union(*(e.free_symbols for e in expressions))
    for jump in jumps_in(expressions, states):
        if jump.free_symbols <= outer:  # It is not inside a procedure's own loop.
            a, b = jump.sides
            size = sp.Add(*(Abs(x) for side in (a, b) for x in sp.Add.make_args(side)))
            has_no_scale = 0 in (a, b) or isinstance(jump, Rounding)
            least = _SCALE_AT_ZERO if has_no_scale and jump.free_symbols & set(signed) else 0
            distances.append(Abs(a - b) / (size + least))
    return distances
