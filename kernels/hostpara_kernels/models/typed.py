"""Models from what users type: a whole map, or a term in place of a built-in one.

Each builder takes the `ranges` of the sweep's parameters. They never change what the model means,
only how safely it is computed: which rewrites hold, and which states are known to be densities.
The model that it returns describes the sweep; its `variants` compute the points.
"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import sympy as sp

from hostpara_kernels.extended_range.limits import HUGE, SMALLEST_DENSITY
from hostpara_kernels.models.clocks import readings, turn_of
from hostpara_kernels.models.definitions import Definition, expressions_of, intermediates
from hostpara_kernels.models.densities import proven_densities, with_states
from hostpara_kernels.models.description import Model, ModelError, Species, State, Time
from hostpara_kernels.models.environment import RANDOM_YEARS
from hostpara_kernels.models.host_parasitoid import host_parasitoid
from hostpara_kernels.models.life_cycle import Escape, Growth, R
from hostpara_kernels.models.lotka_volterra import ATTACKS, lotka_volterra
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.models.species import Group, groups_of
from hostpara_kernels.models.terms import ESCAPES, GROWTHS
from hostpara_kernels.models.variants import Variants
from hostpara_kernels.symbolic.calculus import is_singular_at_zero
from hostpara_kernels.symbolic.functions import Mod, symbol
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.intervals import NOT_NEGATIVE, Ranges
from hostpara_kernels.symbolic.parse import spelled
from hostpara_kernels.symbolic.rewrite import minus_log, stabilise
from hostpara_kernels.symbolic.signs import Signs, probe

# Kernels unroll their matrices, so the time to compile grows as the cube of this.
MAX_STATES = 6
DEFAULT_START = 0.1
# A term that is this close to 0 or 1 without parasitoids is so but for rounding.
_ROUNDING = 1e-9

_UNKNOWN: Ranges = {}

# Names that the life cycle has a use for, and why a term cannot have them.
_RESERVED = {
    "k": "k is the number of parasitoids per parasitized host; choose another name, such as kappa",
    "mu": "mu is the refuge, which the model adds itself; choose another name",
    "f": "f is the fraction that escapes; choose another name",
    "z": "z is the hazard; choose another name",
    "H0": "H0 is the start; choose another name",
    "P0": "P0 is the start; choose another name",
}
_NOT_IN = {
    "growth": dict.fromkeys("PV", 'survival depends on H alone; for more, use kind = "map"'),
    "escape": {"H": "write V, the density of the exposed hosts"},
}


def typed_map(
    equations: Mapping[str, str],
    define: Mapping[str, str] = {},
    densities: Collection[str] | None = None,
    species: Mapping[str, Collection[str]] | None = None,
    ranges: Ranges = _UNKNOWN,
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
        equations=tuple(expressions.as_typed.items()),
        environment=RANDOM_YEARS if RANDOM_YEARS.driver.name in parameters else None,
    )
    groups = _groups(as_typed)
    named = species or {"+".join(group): group for group in groups}
    with_species = replace(
        as_typed, species=tuple(Species(x, tuple(named[x])) for x in named), groups=groups
    )
    return _with_variants(partial(_made_safe, with_species, densities is None), ranges)


def with_terms(
    growth: str, escape: str, timing: str, define: Mapping[str, str] = {}, ranges: Ranges = _UNKNOWN
) -> Model:
    """A host–parasitoid map in which each term is a built-in's name, or an expression."""
    if growth in GROWTHS and escape in ESCAPES:
        return host_parasitoid(growth, escape, timing)
    states = dict.fromkeys("HPV", NOT_NEGATIVE)
    survival = growth if growth in GROWTHS else _survival(growth, define)
    hazard = escape if escape in ESCAPES else _escape(escape, define, {**ranges, **states})
    return _with_variants(partial(_of_terms, survival, hazard, timing), {**ranges, **states})


def with_attack(attack: str, define: Mapping[str, str] = {}, ranges: Ranges = _UNKNOWN) -> Model:
    """A Lotka–Volterra model whose attack rate is a built-in's name, or an expression."""
    if attack in ATTACKS:
        return lotka_volterra(attack)
    rate = _term("attack", attack, define, "HP")
    if "f" in names_in(rate):
        raise ModelError("cannot use f, the attack rate itself; choose another name", ("attack",))
    within = {**ranges, **dict.fromkeys("HP", NOT_NEGATIVE)}
    return _with_variants(partial(_of_attack, rate), within)


def with_species_as_densities(model: Model) -> Model:
    """The map on the assumption that no species goes negative. Where one does, it gives NaN."""
    populations = {name for species in model.species for name in species.states}
    states = tuple(replace(x, density=x.density or x.name in populations) for x in model.states)
    return replace(model, states=states)


def _with_variants(build: Callable[[Signs], Model], ranges: Ranges) -> Model:
    return replace(build(Signs(ranges)), variants=Variants(partial(_variant, build), ranges))


def _variant(build: Callable[[Signs], Model], signs: Signs) -> Model:
    model = build(signs)
    populations = [symbol(name) for species in model.species for name in species.states]
    is_singular = model.is_map and is_singular_at_zero(model.update, populations, signs)
    return replace(model, singular_at_zero=is_singular)


def _made_safe(model: Model, proves_densities: bool, signs: Signs) -> Model:
    updates = {state.name: new for state, new in zip(model.states, model.update, strict=True)}
    densities = {state.name for state in model.states if state.density}
    if proves_densities:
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


def _of_terms(growth: str | sp.Expr, escape: "str | _Escape", timing: str, signs: Signs) -> Model:
    return host_parasitoid(
        growth if isinstance(growth, str) else Growth(stabilise(growth, signs)),
        escape if isinstance(escape, str) else Escape(escape.to_hazard(escape.typed, signs)),
        timing,
    )


def _of_attack(rate: sp.Expr, signs: Signs) -> Model:
    return lotka_volterra(stabilise(rate, signs))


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
    return groups_of(
        updates,
        [
            x.name
            for x in as_typed.states
            if not x.period and x.turn is None and not (updates[x.name] - x.symbol).is_positive
        ],
    )


def _term(key: str, text: str, define: Mapping[str, str], states: Collection[str]) -> sp.Expr:
    """The expression at `key`, with its named intermediates written out."""
    if both := sorted(set(states) & set(define)):
        raise ModelError("is also a state; choose another name", ("define", both[0]))
    name = "the term"  # which nothing can refer to
    definitions = intermediates(define) | {name: Definition(text, (key,))}
    return expressions_of(definitions, states).written_out[name]


def _life_cycle_term(key: str, text: str, define: Mapping[str, str]) -> sp.Expr:
    expression = _term(key, text, define, "HPV")
    for name in names_in(expression):
        if reason := (_RESERVED | _NOT_IN[key]).get(spelled(name)):
            raise ModelError(f"cannot use {name}: {reason}", (key,))
    return expression


def _survival(text: str, define: Mapping[str, str]) -> sp.Expr:
    survival = _life_cycle_term("growth", text, define)
    if R in sp.Mul.make_args(survival):
        raise ModelError(
            "is the survival s(H), which the model multiplies by R*H; leave that factor out",
            ("growth",),
        )
    return survival


class _Escape(NamedTuple):
    typed: sp.Expr
    to_hazard: Callable[[sp.Expr, Signs], sp.Expr]


def _escape(text: str, define: Mapping[str, str], ranges: Ranges) -> _Escape:
    """A term that is 1 without parasitoids is not the hazard z but the fraction e^(−z)."""
    typed = _life_cycle_term("escape", text, define)
    unattacked = probe(typed, {**ranges, "P": (0.0, 0.0)})
    if math.isnan(unattacked):
        unattacked = probe(typed, {**ranges, "P": (SMALLEST_DENSITY, SMALLEST_DENSITY)})
    if abs(unattacked - 1) < _ROUNDING:
        return _Escape(typed, minus_log)
    if _ROUNDING < abs(unattacked) < math.inf or (1 - typed).func is sp.exp:
        raise ModelError(
            'must be the hazard, as in "c*P", which is 0 without parasitoids, or the fraction '
            'that escapes, as in "exp(-c*P)", which is then 1; not the fraction that is attacked',
            ("escape",),
        )
    return _Escape(typed, stabilise)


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
