"""A generation of hosts H and parasitoids P, made of a growth, an escape and a timing term.

A share s(H) of the hosts survives competition. Of the V hosts that are exposed to parasitoids, the
share f = mu + (1 − mu) e^(−z) escapes, where z is the hazard of attack and mu the refuge. Each of
the rest yields k parasitoids. The timing says in which order these things happen.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import sympy as sp

from hostpara_kernels.models.parameter import Constraint, Parameter
from hostpara_kernels.symbolic.functions import expm1, internal, symbol

H, P, V, z, f = map(symbol, ["H", "P", "V", "z", "f"])
R, c, K, k, mu = map(symbol, ["R", "c", "K", "k", "mu"])
s = sp.Function("s")

# The symbols in which terms give their closed forms at an equilibrium; `coexistence` derives them.
# SymPy orders sums by the names in quotes, so another name would change the rounding.
u = internal("u")  # the density at which hosts compete
g = internal("g")  # the surplus R s(u) − 1
S = internal("S")  # d log s / d log u
A_P, A_V = internal("A_P"), internal("A_V")  # −∂log f/∂log P and −∂log f/∂log V
needed_z = internal("z")  # the hazard that holds the hosts at u
share, rest, odds = map(internal, ["x", "rest", "e"])  # u/K, 1 − u/K, and their ratio

_ESCAPING = mu + (1 - mu) * sp.exp(-z)


@dataclass(frozen=True)
class Growth:
    """Density dependence. Only `survival`, s in terms of H, is needed.

    `surplus` is a shortcut for a term under which hosts grow just where H is below K: g in terms
    of `share`, `rest` and `odds`, in a form that does not cancel. Without it, a search finds where
    hosts can grow. `safe_survival` is computed in place of a `survival` that could overflow.
    `parameters` are the term's own, or have another range under it.
    """

    survival: sp.Expr
    surplus: sp.Expr | None = None
    safe_survival: sp.Expr | None = None
    parameters: tuple[Parameter, ...] = ()
    constraints: tuple[Constraint, ...] = ()


@dataclass(frozen=True)
class Escape:
    """The search for hosts. Only `hazard`, z in terms of P and V, is needed.

    A `tame` hazard is known to keep its digits as P → 0 and to have no sharp features, so that a
    coarse search finds its equilibria; if in doubt, leave this out. `attack_rate` is the c at which
    the hazard is `needed_z`, for a hazard that cannot simply be solved for c. The parameters in
    `negligible_when_rare` have no effect as the hosts vanish.
    """

    hazard: sp.Expr
    tame: bool = False
    attack_rate: sp.Expr | None = None
    negligible_when_rare: tuple[sp.Symbol, ...] = ()
    parameters: tuple[Parameter, ...] = ()


class Season(NamedTuple):
    """A generation in which competition and attack go on together, solved in closed form.

    It holds for just one growth and one escape, which it has by name.
    """

    growth: str
    escape: str
    update: tuple[sp.Expr, sp.Expr]
    equations: tuple[tuple[str, sp.Expr], ...]


class Stages(NamedTuple):
    """A generation in stages: the `exposed` hosts V, and the `next_hosts` H′, in s(H), V and f.

    The slopes are those of log(H′/H) and log(P′/P), in log H and log P, at an equilibrium.
    """

    exposed: sp.Expr
    next_hosts: sp.Expr
    hosts_by_hosts: sp.Expr
    hosts_by_parasitoids: sp.Expr
    parasitoids_by_hosts: sp.Expr
    parasitoids_by_parasitoids: sp.Expr = A_P / g - 1


@dataclass(frozen=True)
class Timing:
    """The order of events. At an equilibrium it gives H in u and g, and V in those and H."""

    meaning: str
    course: Stages | Season
    hosts_at_equilibrium: sp.Expr
    exposed_at_equilibrium: sp.Expr
    parameters: tuple[Parameter, ...] = ()


@dataclass(frozen=True)
class LifeCycle:
    growth: Growth
    escape: Escape
    timing: Timing

    @property
    def survival(self) -> sp.Expr:
        """s(H), as it is computed."""
        growth = self.growth
        return growth.survival if growth.safe_survival is None else growth.safe_survival

    @property
    def has_competition(self) -> bool:
        """Whether survival may depend on density. Without it, hosts alone have no equilibrium."""
        return self.growth.surplus is None or self.survival.has(H)

    @property
    def has_attack_rate(self) -> bool:
        """Whether c is the attack rate, and nothing else."""
        return bool(self.escape.hazard.has(c) and not self.survival.has(c))

    @property
    def has_shortcuts(self) -> bool:
        """Whether both terms are known well enough for a fast search."""
        return self.growth.surplus is not None and self.escape.tame

    @cached_property
    def update(self) -> tuple[sp.Expr, ...]:
        """H′ and P′."""
        course = self.timing.course
        if isinstance(course, Season):
            return course.update
        exposed, next_hosts = (
            e.replace(s, lambda density: self.survival.xreplace({H: density}))
            for e in (course.exposed, course.next_hosts)
        )
        attacked = -(1 - mu) * expm1(-z)  # 1 − f, without cancellation
        return tuple(
            e.xreplace({f: _ESCAPING}).xreplace({z: self.escape.hazard}).xreplace({V: exposed})
            for e in (next_hosts, k * V * attacked)
        )

    @property
    def equations(self) -> tuple[tuple[str, sp.Expr], ...]:
        """The same, as people read it."""
        course = self.timing.course
        if isinstance(course, Season):
            return course.equations
        return (
            ("s(H)", self.growth.survival),
            ("V", course.exposed),
            ("z", self.escape.hazard),
            ("f", _ESCAPING),
            ("H'", course.next_hosts),
            ("P'", k * V * (1 - f)),
        )
