"""The branch of equilibria at which hosts and parasitoids coexist, for any life cycle.

Derivation. Call u the density at which the hosts compete: H itself, or the survivors H f if they
are attacked first. Under every timing H′ = R H s(u) f, so at an equilibrium R s(u) f = 1. With the
*surplus* g = R s(u) − 1,

    f = 1/(1 + g),        P = k V (1 − f) = k V g/(1 + g),

and the timing gives H and V from u and g. So one number, u, fixes the whole state, and the branch
is the range of u in which g > 0. One equation is left: the parasitoids must inflict the hazard z
that lets just f escape,

    mu + (1 − mu) e^(−z(P, V)) = 1/(1 + g).

`balance` solves it for u at a given attack rate. `equilibria.attack_rates` solves it for the attack
rate at a given u. All is written in g, so that nothing cancels as P → 0 or R → 1.

Stability follows from three log sensitivities: S of survival to u, and A_P and A_V of 1/f to P and
to V. Since d log(1 − f) = −d log f / g, the chain rule gives the slopes in each timing's entry.

Sources. Singh, "Linking parasitoid-driven host density suppression with density-dependence in host
growth", whose S_H and S_P are S and −A_P; and Singh, "Fundamental limits of parasitoid-driven host
population suppression: Implications for biological control", for the timings.

Limits. The search covers u from about 1e-190 K to 1e95 K, and an equilibrium outside that range
is missed. The hazard must be 0 without parasitoids.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import sympy as sp

from hostpara_kernels.arrays import Nodes
from hostpara_kernels.extended_range.limits import HUGE, LARGEST_LOG, clamped
from hostpara_kernels.models.description import (
    PIECE_BOUNDED,
    PIECE_LOW,
    PIECE_SPAN,
    Branch,
    Sensitivity,
)
from hostpara_kernels.models.life_cycle import (
    A_P,
    A_V,
    H,
    K,
    LifeCycle,
    P,
    R,
    S,
    Season,
    V,
    g,
    k,
    mu,
    needed_z,
    odds,
    rest,
    share,
    u,
)
from hostpara_kernels.symbolic.calculus import Slopes, derivative
from hostpara_kernels.symbolic.formulas import POSITION, Formula, Steps
from hostpara_kernels.symbolic.functions import Abs, Max, Min, Step, expm1, internal, log1p
from hostpara_kernels.symbolic.signs import probe

# Of the hosts that escape, the share that was outside the refuge: (f − mu)/f.
unsheltered = internal("room")
# The Jacobian in log densities, less the identity.
E = sp.Matrix(2, 2, list(map(internal, ["E11", "E12", "E21", "E22"])))

# The position t is the variable of the search. The odds are exp(2.25 sinh t): they change slowly
# near 1, where most equilibria lie, yet a few dozen nodes from t = −6 to 6 cover 1e-197 to 1e197.
_exp_position = internal("grown")
ODDS: Steps = {
    _exp_position: sp.exp(POSITION),
    odds: sp.exp(1.125 * (_exp_position - 1 / _exp_position)),
    rest: 1 / (1 + odds),
}
# As a share of its scale, a density with no upper end: the odds, but their square root when they
# are large, so that the square of the density still fits in a float.
_UNBOUNDED_SHARE = odds * sp.sqrt(rest)
_COARSE_NODES = Nodes(-6.0, 6.0, step=2.0**-2)
# For a term of which nothing is known, not even its scale.
FINE_NODES = Nodes(-6.0, 6.0, step=2.0**-5)

# This near to 0, a difference has lost as many digits as two-point quadrature of its slope loses.
_QUADRATURE_BELOW = 3e-4
# An infinite hazard would make NaN of its product with e^(−z).
_LARGEST_HAZARD = 1e300


@dataclass(frozen=True)
class Coexistence(Branch):
    life_cycle: LifeCycle

    @property
    def nodes(self) -> Nodes:
        return _COARSE_NODES if self.life_cycle.has_shortcuts else FINE_NODES

    @property
    def seconds(self) -> float:
        return 1e-6 if self.life_cycle.has_shortcuts else 1e-5

    @property
    def sensitivities(self) -> tuple[Sensitivity, ...]:
        return (
            Sensitivity("S_H", "log sensitivity of host survival to host density"),
            Sensitivity("S_P", "log sensitivity of escape to parasitoid density"),
        )

    @cached_property
    def domain(self) -> Formula | None:
        """Where hosts can grow. An Allee effect can make any number of such ranges of density."""
        if self.life_cycle.growth.surplus is not None:
            return None
        steps = {**ODDS, H: K * _UNBOUNDED_SHARE, g: R * self.life_cycle.survival - 1}
        return Formula.of(steps, inside=clamped(g, HUGE) / (1 + Min(Abs(g), HUGE)), density=H)

    @cached_property
    def balance(self) -> Formula:
        """log(inflicted/needed): parasitoids inflict the mortality −log f; log(1 + g) is needed."""
        cycle, z = self.life_cycle, needed_z
        steps = {**competition(cycle), **densities(cycle), z: Min(hazard(cycle), LARGEST_LOG)}
        minus_log_f = log1p(-(1 - mu) * expm1(-z) / (mu + (1 - mu) * sp.exp(-z)))
        return Formula.of(steps, balance=Max(sp.log(minus_log_f / log1p(g)), -LARGEST_LOG))

    @cached_property
    def linearisation(self) -> Formula:
        cycle = self.life_cycle
        attack = {
            needed_z: Min(hazard(cycle), _LARGEST_HAZARD),
            unsheltered: (1 - mu) * sp.exp(-needed_z) * (1 + g),
        }
        steps = {**competition(cycle), **densities(cycle), **attack, **slopes(cycle)}
        return Formula.of(steps, state=[H, P], jacobian=E.tolist(), S_H=S, S_P=-A_P)


def competition(cycle: LifeCycle) -> Steps:
    """u, g and S, as the position runs over the densities at which g is positive."""
    surplus = cycle.growth.surplus
    if surplus is None:
        return _competition_on_piece(cycle)
    if not cycle.has_competition:
        return {**ODDS, u: K * _UNBOUNDED_SHARE, g: surplus, S: sp.S.Zero}
    return {**ODDS, share: odds * rest, u: K * share, g: surplus, S: survival_sensitivity(cycle, u)}


def _competition_on_piece(cycle: LifeCycle) -> Steps:
    """The same without a shortcut. Near an end of the piece, g is an integral of R s′."""
    at_upper_end, from_end, near_end = map(internal, ["upper", "offset", "near"])
    end = PIECE_LOW + at_upper_end * PIECE_SPAN
    mean_slope = _mean(derivative(cycle.survival, H), H, u, -near_end * from_end)
    plain_surplus = R * cycle.survival.xreplace({H: u}) - 1
    return {
        **ODDS,
        share: odds * (PIECE_BOUNDED * rest + (1 - PIECE_BOUNDED) * sp.sqrt(rest)),
        u: PIECE_LOW + PIECE_SPAN * share,
        at_upper_end: PIECE_BOUNDED * Step(odds - 1),
        from_end: PIECE_SPAN * ((1 - at_upper_end) * share - at_upper_end * rest),
        near_end: Step(_QUADRATURE_BELOW * end - Abs(from_end)),
        g: near_end * R * from_end * mean_slope + (1 - near_end) * plain_surplus,
        S: survival_sensitivity(cycle, u),
    }


def survival_sensitivity(cycle: LifeCycle, density: sp.Expr) -> sp.Expr:
    """d log s / d log H at this density."""
    return Slopes(H, [H]).of_log(cycle.survival).xreplace({H: density})


def densities(cycle: LifeCycle) -> Steps:
    """H, V and P, from u and g."""
    timing = cycle.timing
    return {
        H: timing.hosts_at_equilibrium,
        V: timing.exposed_at_equilibrium,
        P: k * V * g / (1 + g),
    }


@cache
def hazard(cycle: LifeCycle) -> sp.Expr:
    """z. Where its typed form would round to 0 as P → 0, it is the integral of its slope."""
    typed = cycle.escape.hazard
    if cycle.escape.tame:
        return typed
    # At both of these densities, any hazard that is linear for rare parasitoids has reached its
    # limit, and any that is computed as a difference from 1 has lost all its digits.
    slope, rare, rarer = derivative(typed, P), {"P": (1e-30, 1e-30)}, {"P": (1e-40, 1e-40)}
    is_linear = math.isclose(probe(slope, rare), probe(slope, rarer))
    if not is_linear or math.isclose(probe(typed / P, rare), probe(slope, rare)):
        return typed
    small = Step(_QUADRATURE_BELOW - typed)
    return small * P * _mean(slope, P, 0, small * P) + (1 - small) * typed


def hazard_sensitivity(cycle: LifeCycle, x: sp.Symbol) -> sp.Expr:
    """∂log z/∂log x."""
    in_log_x, typed, safe = Slopes(x, [x]), cycle.escape.hazard, hazard(cycle)
    return in_log_x.of_log(typed) if safe == typed else in_log_x.of(typed) / safe


def slopes(cycle: LifeCycle) -> Steps:
    """A_P, A_V and E, from the state, `needed_z` and `unsheltered`."""
    course = cycle.timing.course
    if isinstance(course, Season):
        J = sp.Matrix([[Slopes(x, [H, P]).of_log(new) for x in (H, P)] for new in cycle.update])
        return {A_P: needed_z, **dict(zip(E, J - sp.eye(2), strict=True))}
    return {
        A_P: unsheltered * needed_z * hazard_sensitivity(cycle, P),
        A_V: unsheltered * needed_z * hazard_sensitivity(cycle, V),
        E[0, 0]: course.hosts_by_hosts,
        E[0, 1]: course.hosts_by_parasitoids,
        E[1, 0]: course.parasitoids_by_hosts,
        E[1, 1]: course.parasitoids_by_parasitoids,
    }


def _mean(function: sp.Expr, x: sp.Symbol, start: sp.Expr, width: sp.Expr) -> sp.Expr:
    """The mean over a short interval, by two-point Gauss quadrature."""
    return sum(function.xreplace({x: start + (0.5 + i * 12**-0.5) * width}) for i in (-1, 1)) / 2
