"""The model of a whole map that a user types.

The `ranges` of the sweep's parameters never change what it means, only how safely it is computed:
which rewrites hold, and which states are known to be densities. See `variants`.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import lru_cache, partial

import sympy as sp

from hostpara_kernels.extended_range.limits import HUGE
from hostpara_kernels.models.clocks import readings, turn_of
from hostpara_kernels.models.definitions import Definition, expressions_of, intermediates
from hostpara_kernels.models.densities import proven_densities, with_states
from hostpara_kernels.models.description import Model, ModelError, Species, State, Time
from hostpara_kernels.models.environment import RANDOM_YEARS
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.models.species import Group, groups_of
from hostpara_kernels.models.variants import UNKNOWN, with_variants
from hostpara_kernels.symbolic.functions import Mod, symbol
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.intervals import Ranges
from hostpara_kernels.symbolic.rewrite import stabilise
from hostpara_kernels.symbolic.signs import Signs

# Kernels unroll their matrices, so the time to compile grows as the cube of this.
MAX_STATES = 6
DEFAULT_START = 0.1


def typed_map(
    equations: Mapping[str, str],
    define: Mapping[str, str] = {},
    densities: Collection[str] | None = None,
    species: Mapping[str, Collection[str]] | None = None,
    ranges: Ranges = UNKNOWN,
) -> Model:
    """A map with one equation for each state. In an equation, x' is the new value of x.

    `ranges` may also bound a state, under its own name, where it starts from other values than
    its start parameter's. The states of `species` are densities. Without a list of `densities`, so
    are those that provably stay ≥ 0.
    """
    names = list(equations)
    if not 1 <= len(names) <= MAX_STATES:
        raise ModelError(
            f"a map has 1 to {MAX_STATES} states, not {len(names)}; give one equation for each, "
            "and put intermediate expressions under [model.define]",
            ("equations",),
        )
    if both := sorted(set(names) & set(define)):
        raise ModelError("is also a state; rename one of them", ("define", both[0]))
    new_values = {f"{x}'": Definition(equations[x], ("equations", x)) for x in names}
    expressions = expressions_of(intermediates(define) | new_values, names)
    updates = {name: expressions.written_out[f"{name}'"] for name in names}
    parameters = [name for name in names_in(*updates.values()) if name not in names]
    for name in names:
        if f"{name}0" in (*parameters, *names, *define):
            raise ModelError(
                f"{name}0 is the start of {name}, so it can name nothing else; choose another name",
                ("equations", name),
            )
    as_typed = Model(
        time=Time.DISCRETE,
        states=_states(updates, densities or (), species),
        species=(),
        parameters=tuple(Parameter(name, name) for name in parameters),
        update=tuple(updates.values()),
        lists_densities=densities is not None,
        equations=tuple(expressions.as_typed.items()),
        environment=RANDOM_YEARS if RANDOM_YEARS.driver.name in parameters else None,
    )
    groups = _groups(as_typed)
    named = species or {"+".join(group): group for group in groups}
    with_species = replace(
        as_typed, species=tuple(Species(x, tuple(named[x])) for x in named), groups=groups
    )
    return with_variants(partial(_made_safe, with_species), ranges)


def with_species_as_densities(model: Model) -> Model:
    """The map on the assumption that no species goes negative. Where one does, it gives NaN."""
    populations = {name for species in model.species for name in species.states}
    states = tuple(replace(x, density=x.density or x.name in populations) for x in model.states)
    return replace(model, states=states)


def _made_safe(model: Model, signs: Signs) -> Model:
    updates = {state.name: new for state, new in zip(model.states, model.update, strict=True)}
    densities = {state.name for state in model.states if state.density}
    if not model.lists_densities:
        candidates = [x.name for x in model.states if x.period is None and x.turn is None]
        ticks = {x.symbol: updates[x.name] for x in model.states if x.turn is not None}
        turns = [x.turn for x in model.states if x.turn is not None]
        densities = proven_densities(updates, candidates, signs, densities, readings(ticks, turns))
    within = with_states(signs, updates, densities)
    return replace(
        model,
        states=tuple(replace(state, density=state.name in densities) for state in model.states),
        update=tuple(stabilise(update, within) for update in model.update),
    )


def _states(
    updates: Mapping[str, sp.Expr],
    densities: Collection[str],
    species: Mapping[str, Collection[str]] | None,
) -> tuple[State, ...]:
    """With just the densities that are declared."""
    symbols = set(map(symbol, updates))
    populations = {name for states in (species or {}).values() for name in states}
    turns = {x: turn_of(symbol(x), update, symbols) for x, update in updates.items()}
    clocks = {symbol(x) for x in updates if turns[x] is not None}
    states = []
    for x, update in updates.items():
        is_density, period = x in densities or x in populations, _period(update)
        if x in populations and (period or turns[x] is not None):
            raise ModelError(f"{x} is a clock or an angle; leave it out", ("species",))
        follows_clock = set() < update.free_symbols & symbols <= clocks
        counts = (update - symbol(x)).is_number and update != symbol(x)
        bystander = x not in populations if species else bool(period or follows_clock or counts)
        # A clock passes through 0, where a density would be lost.
        density = is_density and turns[x] is None
        states.append(State(x, x, _start(x, is_density), density, period, turns[x], bystander))
    return tuple(states)


@lru_cache(maxsize=64)
def _groups(as_typed: Model) -> tuple[Group, ...]:
    names = [state.name for state in as_typed.states]
    signs = with_states(Signs(), names, densities=names)
    updates = {x: stabilise(new, signs) for x, new in zip(names, as_typed.update, strict=True)}
    free = [x for x in as_typed.states if not x.period and x.turn is None]
    candidates = [x.name for x in free if not (updates[x.name] - x.symbol).is_positive]  # no count
    return groups_of(updates, candidates)


def _period(update: sp.Expr) -> float | None:
    """A state whose new value is mod(..., a number) is an angle."""
    if update.func is not Mod:
        return None
    _, period = update.args
    return float(period) if period.is_number and float(period) > 0 else None


def _start(state: str, is_declared_density: bool) -> Parameter:
    return Parameter(
        f"{state}0",
        f"start of {state}",
        DEFAULT_START,
        low=0.0 if is_declared_density else -HUGE,
        high=HUGE,
        low_included=True,
        high_included=True,
    )
