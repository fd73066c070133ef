"""What chance changes: R from one generation to the next, or the growth rate r of a flow."""

from dataclasses import replace
from functools import cache

import sympy as sp

from hostpara_kernels.extended_range.limits import HUGE
from hostpara_kernels.models.description import Environment, Model
from hostpara_kernels.models.life_cycle import Escape, Growth, H, LifeCycle, R, Season
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.symbolic.functions import symbol


def rate_parameter(name: str, meaning: str, default: float | None = None) -> Parameter:
    """Within these bounds, the products of rates in eigenvalues and variances fit in a float."""
    return Parameter(name, meaning, default, low=1e-30, high=1e30, units="1/time")


# An Ornstein–Uhlenbeck process, which adds to the per-capita growth of the first state.
RANDOM_GROWTH_RATE = Environment(
    driver=rate_parameter("r", "growth rate of the prey"),
    parameters=(
        rate_parameter("gamma_r", "rate at which the growth rate forgets"),
        Parameter("cv_r", "coefficient of variation of the growth rate", low=0, low_included=True),
        Parameter(
            "sigma",
            "size of the noise in the growth rate",
            "cv_r*r*sqrt(2*gamma_r)",
            low=0,
            low_included=True,
            units="1/time^1.5",
        ),
    ),
    amplitudes=("sigma", "cv_r"),
    aliases=("cv_r",),
)

_CV_R = Parameter(
    "cv_R", "coefficient of variation of R between years", low=0, high=HUGE, low_included=True
)
_COMPETITION_NOISE = Parameter.fraction(
    "competition_noise", "how far the draw of R enters competition (0: not at all, 1: in full)", 0.0
)
# R is lognormal, and drawn afresh in each generation.
RANDOM_YEARS = Environment(Parameter("R", "host reproduction"), (_CV_R,), amplitudes=("cv_R",))
# Only a built-in map says which R is reproduction and which is competition.
RANDOM_YEARS_WITH_COMPETITION = replace(RANDOM_YEARS, parameters=(_CV_R, _COMPETITION_NOISE))

# No parameter of a user can have a space in its name.
SHOCK = Parameter("log shock", "log of the year's R over its mean")


def environment_of(model: Model) -> Environment:
    assert model.environment is not None
    return model.environment


@cache
def in_random_years(model: Model) -> Model:
    """The map with R·e^shock as its reproduction. `SHOCK` is its last parameter."""
    shock = symbol(SHOCK.name)
    if _COMPETITION_NOISE in environment_of(model).parameters:
        update = _with_competition_apart(model, shock)
        added: tuple[Parameter, ...] = (_COMPETITION_NOISE, SHOCK)
    else:
        update, added = tuple(e.xreplace({R: R * sp.exp(shock)}) for e in model.update), (SHOCK,)
    parameters = (*model.parameters, *added)
    return Model(model.time, model.states, model.species, parameters, update, groups=model.groups)


def _with_competition_apart(model: Model, shock: sp.Symbol) -> tuple[sp.Expr, ...]:
    share, cycle, update = symbol(_COMPETITION_NOISE.name), model.life_cycle, model.update
    drawn, competing = R * sp.exp(shock), R * sp.exp(share * shock)
    if cycle is None or isinstance(cycle.timing.course, Season):
        # A larval season holds the larvae R·H and their competition c_h(R), and no other R or H.
        changes = {R: competing, H: H * sp.exp((1 - share) * shock)}
    else:
        in_survival, in_hazard = symbol("R in survival"), symbol("R in hazard")
        update = LifeCycle(
            Growth(cycle.survival.xreplace({R: in_survival})),
            Escape(cycle.escape.hazard.xreplace({R: in_hazard})),
            cycle.timing,
        ).update
        changes = {R: drawn, in_survival: competing, in_hazard: R}
    return tuple(e.xreplace(changes) for e in update)
