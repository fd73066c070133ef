"""The model of a life cycle: one growth × one escape × one timing."""

from dataclasses import replace
from functools import lru_cache

import sympy as sp

from hostpara_kernels.extended_range.limits import HUGE
from hostpara_kernels.models import seasons
from hostpara_kernels.models.coexistence import Coexistence
from hostpara_kernels.models.description import Model, ModelError, State, Time, one_species_each
from hostpara_kernels.models.environment import RANDOM_YEARS_WITH_COMPETITION
from hostpara_kernels.models.life_cycle import Escape, Growth, H, LifeCycle, R, Season, V, k
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.models.terms import (
    ESCAPES,
    GROWTHS,
    LARVAL_COMPETITION,
    LARVAL_ESCAPES,
    PARAMETERS,
    TIMINGS,
)
from hostpara_kernels.symbolic.functions import symbol
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.intervals import NOT_NEGATIVE
from hostpara_kernels.symbolic.procedures import Variable
from hostpara_kernels.symbolic.rewrite import stabilise
from hostpara_kernels.symbolic.signs import Signs

# These mean the same under any terms.
_COMMON_PARAMETERS = {"R", "c", "K", "k", "mu"}
# A model takes these parameters first, and then any others by name. The order is part of the key of
# its random streams, so adding to this list would change the results of typed terms.
_LEADING_PARAMETERS = ("R", "c", "K", "k", "mu", "q", "m", "cv", "Th", "b")
_LIFE_CYCLE_NAMES = {"H", "P", "V", "z", "f"}


def host_parasitoid(
    growth: str | Growth, escape: str | Escape = "poisson", timing: str = "pupal"
) -> Model:
    """Assemble a map. A term is the name of a built-in, or an entry of the caller's own."""
    course = TIMINGS[timing].course
    if isinstance(course, Season) and (growth, escape) != (course.growth, course.escape):
        if growth in LARVAL_COMPETITION and escape in LARVAL_ESCAPES:
            return _integrated_larvae(str(growth), str(escape))
        raise ModelError(
            f'timing = "{timing}" takes the growths {", ".join(LARVAL_COMPETITION)} and the '
            f"escapes {', '.join(LARVAL_ESCAPES)}; use those, another timing, or a whole map "
            "with a [model.season]"
        )
    cycle = LifeCycle(
        growth=GROWTHS[growth] if isinstance(growth, str) else growth,
        escape=ESCAPES[escape] if isinstance(escape, str) else escape,
        timing=TIMINGS[timing],
    )
    # A user's m or b is their own: it takes neither the range nor the default of a built-in's.
    shared = set(_COMMON_PARAMETERS)
    if isinstance(growth, str):
        shared.update(names_in(cycle.survival))
    if isinstance(escape, str):
        shared.update(names_in(cycle.escape.hazard))
    return _model_of(cycle, frozenset(shared))


# Equal terms give the very same model, whose branch then derives its formulas only once.
@lru_cache(maxsize=256)
def _model_of(cycle: LifeCycle, shared: frozenset[str]) -> Model:
    states = (_density("H", "host", "0.5*K"), _density("P", "parasitoid", "0.1*K"))
    return Model(
        time=Time.DISCRETE,
        states=states,
        species=one_species_each(states),
        parameters=_parameters(cycle, shared),
        update=cycle.update,
        equations=cycle.equations,
        branch=Coexistence(cycle),
        life_cycle=cycle,
        environment=RANDOM_YEARS_WITH_COMPETITION,
        scale="K",
        constraints=cycle.growth.constraints,
    )


@lru_cache(maxsize=16)
def _integrated_larvae(growth: str, escape: str) -> Model:
    """Larvae that compete and are attacked all through their stage, where no closed form holds."""
    larvae, attacked, attack, c_h = map(symbol, ["L", "I", "a", "c_h"])
    parts = {attack: larvae * ESCAPES[escape].hazard.xreplace({V: larvae})}
    parts[c_h] = LARVAL_COMPETITION[growth]
    season = (
        Variable(larvae, R * H, -attack - c_h * larvae**2),
        Variable(attacked, sp.S.Zero, attack),
    )
    rates = tuple(x._replace(rate=x.rate.xreplace(parts)) for x in season)
    final = seasons.at_end(sp.S.One, rates)
    typed = (final[larvae.name], k * final[attacked.name])
    ranges = {name: (x.low, x.high) for name, x in PARAMETERS.items()}
    signs = Signs(ranges | dict.fromkeys("HP", NOT_NEGATIVE))
    closed_form = host_parasitoid("beverton_holt", "poisson", "larval")
    own = [x for name, x in PARAMETERS.items() if name in names_in(*typed)]
    return replace(
        closed_form,
        parameters=tuple(dict.fromkeys([*closed_form.parameters, *own])),
        update=tuple(stabilise(e, signs) for e in typed),
        equations=(
            *((x.name, e) for x, e in parts.items()),
            *(line for x in season for line in seasons.described(x)),
            ("H'", larvae),
            ("P'", k * attacked),
        ),
        branch=None,
        life_cycle=None,
    )


def _parameters(cycle: LifeCycle, shared: frozenset[str]) -> tuple[Parameter, ...]:
    # K sets the default start even without density dependence.
    used = set(names_in(*cycle.update)) - {"H", "P"} | {"K", "mu"}
    described = {name: parameter for name, parameter in PARAMETERS.items() if name in shared}
    for term in (cycle.growth, cycle.escape, cycle.timing):
        described |= {parameter.name: parameter for parameter in term.parameters}
    if taken := sorted(described.keys() & _LIFE_CYCLE_NAMES):
        raise ModelError(f"a term's parameter {taken[0]} has a name of the life cycle; rename it")
    leading = [name for name in _LEADING_PARAMETERS if name in used]
    names = [*leading, *sorted(used - set(leading))]
    return tuple(described.get(name, Parameter(name, name)) for name in names)


def _density(name: str, species: str, default: str) -> State:
    meaning = f"{species} density"
    start = Parameter(f"{name}0", f"starting {meaning}", default, 0, HUGE, low_included=True)
    return State(name, meaning, start, density=True)
