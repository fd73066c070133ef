"""The model of a whole map, or of differential equations, that a user types.

The `ranges` of the sweep's parameters never change what it means, only how safely it is computed:
which rewrites hold, and which states are known to be densities. See `variants`.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import sympy as sp

from hostpara_kernels.extended_range.limits import HUGE
from hostpara_kernels.models import history
from hostpara_kernels.models.clocks import turn_of
from hostpara_kernels.models.definitions import Intermediate
from hostpara_kernels.models.densities import proven_densities, with_states
from hostpara_kernels.models.description import Model, ModelError, Output, Species, State, Time
from hostpara_kernels.models.environment import RANDOM_YEARS
from hostpara_kernels.models.forcing import TIME, Forcing, with_clocks
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.models.species import Group, groups_of
from hostpara_kernels.models.typed_draws import limits_on_chances
from hostpara_kernels.models.typed_equations import TypedEquations, WrittenOut
from hostpara_kernels.models.variants import UNKNOWN, with_variants
from hostpara_kernels.symbolic.functions import LambertW, Mod, symbol
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.intervals import NOT_NEGATIVE, Ranges
from hostpara_kernels.symbolic.jumps import Rounding
from hostpara_kernels.symbolic.procedures import SeasonEnd
from hostpara_kernels.symbolic.rewrite import stabilise
from hostpara_kernels.symbolic.signs import Signs

DEFAULT_START = 0.1
# The species of differential equations are those of a map that takes one step of this length.
_SHORT_STEP = 1e-4
# Species are inferred for parameters in this range. Some rewrites need to know their sign.
_POSITIVE = (1e-100, math.inf)

SpeciesTable = Mapping[str, Collection[str]]


def typed_map(
    equations: Mapping[str, str],
    define: Mapping[str, Intermediate] = {},
    densities: Collection[str] | None = None,
    species: SpeciesTable | None = None,
    ranges: Ranges = UNKNOWN,
    t_is_parameter: bool = False,
    **further: Any,
) -> Model:
    """A map with one equation for each state. `further` has the rest of `TypedEquations`.

    `ranges` may also bound a state, under its own name, where it starts from other values than
    its start parameter's. The states of `species` are densities. Without a list of `densities`, so
    are those that provably stay ≥ 0.
    """
    typed = TypedEquations(further.pop("time", Time.DISCRETE), equations, define, **further)
    written, names = typed.written_out(), list(equations)
    forcing = _forcing(typed, written, t_is_parameter)
    updates = dict(zip(names, forcing.expressions, strict=False))
    outputs = tuple(map(Output, written.outputs, forcing.expressions[len(names) :]))
    arguments = iter(forcing.expressions[len(names) + len(outputs) :])
    steps = tuple(step.changed(lambda _: next(arguments)) for step in written.steps)
    changing = [*names, *(x.name for x in forcing.clocks), *(step.symbol.name for step in steps)]
    used = names_in(*forcing.expressions, *forcing.clocks.values())
    parameters = [name for name in used if name not in changing]
    for name in names:
        if (start := _start_name(name, names)) in (*parameters, *typed.own_names):
            raise ModelError(
                f"{start} is the start of {name}, so it can name nothing else; choose another name",
                ("equations", name),
            )
    lag_limits = history.lag_constraints(forcing.expressions, names, changing)
    of_chances = limits_on_chances(steps, parameters)
    is_random = typed.time is Time.DISCRETE and RANDOM_YEARS.driver.name in parameters
    as_typed = Model(
        time=typed.time,
        states=(*_states(updates, typed.time, densities or (), species, changing), *forcing.clocks),
        species=(),
        parameters=tuple(Parameter(name, name) for name in parameters),
        update=(*updates.values(), *forcing.clocks.values()),
        lists_densities=densities is not None,
        equations=written.shown,
        environment=RANDOM_YEARS if is_random else None,
        constraints=(*lag_limits, *forcing.constraints, *written.constraints, *of_chances),
        outputs=outputs,
        period=forcing.period,
        steps=steps,
    )
    groups = _groups(as_typed)
    named = species or {"+".join(group): group for group in groups}
    with_species = replace(
        as_typed, species=tuple(Species(x, tuple(named[x])) for x in named), groups=groups
    )
    return with_variants(partial(_made_safe, with_species), ranges)


def typed_flow(equations: Mapping[str, str], **further: Any) -> Model:
    """Differential equations, with a rate of change for each state. The rest is as for a map."""
    return typed_map(equations, time=Time.CONTINUOUS, **further)


def with_species_as_densities(model: Model) -> Model:
    """The map on the assumption that no species goes negative. Where one does, it gives NaN."""
    populations = {name for species in model.species for name in species.states}
    states = tuple(replace(x, density=x.density or x.name in populations) for x in model.states)
    return replace(model, states=states)


def _forcing(typed: TypedEquations, written: WrittenOut, t_is_parameter: bool) -> Forcing:
    expressions = [*written.updates.values(), *written.outputs.values()]
    expressions += [x for step in written.steps for x in step.arguments]
    if not t_is_parameter and TIME.name not in typed.own_names:
        return with_clocks(expressions, typed.equations, typed.time, written.period)
    if written.period is not None:
        problem = "needs t to be the time, and this file gives t another meaning; rename that"
        raise ModelError(problem, ("period",))
    return Forcing(expressions, clocks={})


def _made_safe(model: Model, signs: Signs) -> Model:
    model = history.with_history(model, signs)
    densities = {state.name for state in model.states if state.density}
    if not model.lists_densities:
        densities = proven_densities(model, signs)
    within = with_states(signs, model, densities)
    with_draws = within.within({x.symbol.name: NOT_NEGATIVE for x in model.steps if x.law})
    return replace(
        model,
        steps=tuple(x.changed(partial(stabilise, signs=with_draws)) for x in model.steps),
        states=tuple(replace(state, density=state.name in densities) for state in model.states),
        update=tuple(stabilise(update, within) for update in model.update),
        outputs=tuple(Output(x.name, stabilise(x.expression, within)) for x in model.outputs),
    )


def _states(
    updates: Mapping[str, sp.Expr],
    time: Time,
    densities: Collection[str],
    species: SpeciesTable | None,
    changing: Collection[str],
) -> tuple[State, ...]:
    """With just the densities that are declared. The names that are `changing` include the time."""
    symbols, is_map = set(map(symbol, changing)), time is Time.DISCRETE
    populations = {name for states in (species or {}).values() for name in states}
    turns = {
        x: turn_of(symbol(x), update, symbols)
        if is_map and not history.pasts_in([update])
        else None
        for x, update in updates.items()
    }
    clocks = {symbol(x) for x in changing if turns.get(x, True) is not None}
    states = []
    for x, update in updates.items():
        is_density, period = x in densities or x in populations, _period(update) if is_map else None
        if x in populations and (period or turns[x] is not None):
            raise ModelError(f"{x} is a clock or an angle; leave it out", ("species",))
        follows_clock = set() < update.free_symbols & symbols <= clocks
        change = update - symbol(x) if is_map else update
        counts = change.is_number and change != 0
        bystander = x not in populations if species else bool(period or follows_clock or counts)
        # A clock passes through 0, where a density would be lost.
        density = is_density and turns[x] is None
        start = _start(x, _start_name(x, updates), is_density)
        states.append(State(x, x, start, density, period, turns[x], bystander))
    return tuple(states)


@lru_cache(maxsize=64)
def _groups(as_typed: Model) -> tuple[Group, ...]:
    signs = with_states(Signs(), as_typed, densities=[state.name for state in as_typed.states])
    positive = signs.within(dict.fromkeys(as_typed.parameter_names, _POSITIVE))
    updates = {}
    for state, new in zip(as_typed.states, as_typed.update, strict=True):
        # The small values at which equations are tried would all be rounded to 0.
        new = history.without_past(new).replace(
            lambda x: isinstance(x, Rounding), lambda x: x.args[0]
        )
        new = stabilise(new, positive if new.has(LambertW, SeasonEnd) else signs)
        updates[state.name] = new if as_typed.is_map else state.symbol + _SHORT_STEP * new
    free = [x for x in as_typed.visible if not x.period and x.turn is None]
    candidates = [x.name for x in free if not (updates[x.name] - x.symbol).is_positive]  # no count
    return groups_of(updates, candidates)


def _period(update: sp.Expr) -> float | None:
    """A state whose new value is mod(..., a number) is an angle."""
    if update.func is not Mod:
        return None
    _, period = update.args
    return float(period) if period.is_number and float(period) > 0 else None


def _start_name(state: str, states: Collection[str]) -> str:
    """Where n10 is a state, n1 starts at n1_0."""
    return f"{state}_0" if f"{state}0" in states else f"{state}0"


def _start(state: str, name: str, is_declared_density: bool) -> Parameter:
    return Parameter(
        name,
        f"start of {state}",
        DEFAULT_START,
        low=0.0 if is_declared_density else -HUGE,
        high=HUGE,
        low_included=True,
        high_included=True,
    )
