"""Formulas for the hosts without parasitoids, and the parameters that each result depends on."""

from functools import cache

import sympy as sp

from hostpara_kernels.extended_range.limits import LARGEST_LOG, clamped
from hostpara_kernels.models.coexistence import ODDS, survival_sensitivity
from hostpara_kernels.models.description import Model, one_species_each
from hostpara_kernels.models.life_cycle import H, K, LifeCycle, P, V, c, g, k, mu, odds, u
from hostpara_kernels.symbolic.calculus import derivative
from hostpara_kernels.symbolic.formulas import Formula
from hostpara_kernels.symbolic.functions import Abs, internal
from hostpara_kernels.symbolic.guarded import names_in

# The density of the hosts' own equilibrium, where a search has to find it.
CAPACITY = internal("capacity")
# No parasitoids. As a step of a formula, it keeps SymPy from deciding what 0 to a power is.
_NONE = internal("zero")


def has_host_and_parasitoid(model: Model) -> bool:
    """Whether it is a map of two densities, with no hidden state."""
    return (
        model.is_map and len(model.states) == len(model.visible) == len(model.density_symbols) == 2
    )


@cache
def host_model(model: Model) -> Model:
    """The map of the first state when the second is 0."""
    host, parasitoid = model.states
    update = model.update[0].xreplace({parasitoid.symbol: sp.S.Zero})
    used = tuple(parameter for parameter in model.parameters if parameter.name in names_in(update))
    return Model(model.time, (host,), one_species_each((host,)), used, (update,))


@cache
def invasion(model: Model) -> Formula:
    """The `rate` P′/P of a rare parasitoid, and the parasitoids that arise `from_nothing`."""
    if model.life_cycle:
        return Formula.of({_NONE: 0}, rate=_invasion_rate(model.life_cycle), from_nothing=0)
    (host, parasitoid), (_, update) = model.state_symbols, model.update
    steps = {host: CAPACITY, parasitoid: 0}
    return Formula.of(steps, rate=derivative(update, parasitoid), from_nothing=update)


@cache
def establishment(cycle: LifeCycle) -> Formula:
    """The `growth`, or log of the invasion rate, as the position runs over all rates `c`."""
    growth = clamped(sp.log(_invasion_rate(cycle)), LARGEST_LOG)
    return Formula.of({**ODDS, _NONE: 0, c: odds}, growth=growth, c=c)


@cache
def multiplier(cycle: LifeCycle) -> Formula:
    """The `radius` of the hosts' own equilibrium: |1 + S|."""
    if not cycle.has_competition:
        return Formula.of({}, radius=sp.nan)
    return Formula.of({}, radius=Abs(1 + survival_sensitivity(cycle, _capacity(cycle))))


def parameters_of(model: Model, formula: Formula | None = None) -> tuple[str, ...]:
    """The parameters that the formula reads, and those that a search for the capacity does."""
    used = formula.input_names if formula else set()
    if model.life_cycle is None:
        used |= set(host_model(model).parameter_names)
    elif model.branch and model.branch.domain:
        used |= model.branch.domain.input_names
    return tuple(name for name in model.parameter_names if name in used)


def _invasion_rate(cycle: LifeCycle) -> sp.Expr:
    """k V (1 − mu) ∂z/∂P, where the branch of coexistence meets P = 0 and so g = 0."""
    if not cycle.has_competition:
        return sp.nan
    timing, at_end = cycle.timing, {u: _capacity(cycle), g: sp.S.Zero}
    exposed = timing.exposed_at_equilibrium.xreplace({H: timing.hosts_at_equilibrium})
    exposed = exposed.xreplace(at_end)
    slope = derivative(cycle.escape.hazard, P).xreplace({P: _NONE, V: exposed})
    return k * exposed * (1 - mu) * slope


def _capacity(cycle: LifeCycle) -> sp.Expr:
    return CAPACITY if cycle.growth.surplus is None else K
