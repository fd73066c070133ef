"""Models that users type: a whole map, or one term inside a built-in frame.

Each builder takes the `ranges` of the sweep's parameters. They never change what the model means,
only how safely it is computed: which rewrites hold, and which states are known to be densities.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

import sympy as sp

from hostpara_kernels.models.base import Model, ModelError, Parameter, State
from hostpara_kernels.models.host_parasitoid import ESCAPES, GROWTHS, host_parasitoid
from hostpara_kernels.models.lotka_volterra import ATTACKS, lotka_volterra
from hostpara_kernels.symbolic.functions import Mod, symbol
from hostpara_kernels.symbolic.guarded import ExpressionError, names_in, substitute
from hostpara_kernels.symbolic.intervals import ANYTHING, Interval, bounds
from hostpara_kernels.symbolic.parse import meant, parse, spelled
from hostpara_kernels.symbolic.rewrite import minus_log, probe, stabilise

MAX_STATES = 6
DEFAULT_START = 0.1

Ranges = Mapping[str, Interval]
_DENSITY: Interval = (0.0, math.inf)

# Names that the host–parasitoid frame has a use for, and why a term cannot have them.
_FRAME_NAMES = {
    "k": "k is the number of parasitoids per parasitized host; choose another name, such as kappa",
    "mu": "mu is the refuge, which the frame adds itself; choose another name",
    "f": "f is the fraction that escapes; choose another name",
    "z": "z is the hazard; choose another name",
    "H0": "H0 is the start; choose another name",
    "P0": "P0 is the start; choose another name",
}
_NOT_IN = {
    "growth": dict.fromkeys("PV", 'survival depends on H alone; for more, use kind = "map"'),
    "escape": {"H": "write V, the density of the exposed hosts"},
}


class TermError(ModelError):
    """A fault in what the user typed at `key`, a path inside `[model]`."""

    def __init__(self, key: tuple[str, ...], problem: str) -> None:
        super().__init__(problem)
        self.key = key


def user_map(
    equations: Mapping[str, str],
    define: Mapping[str, str] = {},
    densities: Collection[str] | None = None,
    ranges: Mapping[str, Interval] = {},
) -> Model:
    """A map with one equation for each state. In an equation, x' is the new value of x.

    `ranges` may also bound a state, under its own name, where it starts from other values than
    its start parameter's. Without `densities`, they are the states that provably stay ≥ 0.
    """
    names = list(equations)
    if not 1 <= len(names) <= MAX_STATES:
        raise TermError(
            ("equations",),
            f"a map has 1 to {MAX_STATES} states, not {len(names)}; give one equation for each, "
            "and put intermediate expressions under [model.define]",
        )
    if both := sorted(set(names) & set(define)):
        raise TermError(("define", both[0]), "is also a state; rename one of them")
    texts = _keyed(define) | {f"{x}'": (("equations", x), equations[x]) for x in names}
    typed, full = _written_out(texts, names)
    exact = {name: full[f"{name}'"] for name in names}
    parameters = [name for name in names_in(*exact.values()) if name not in names]
    for name in names:
        if f"{name}0" in (*parameters, *names, *define):
            raise TermError(
                ("equations", name),
                f"{name}0 is the start of {name}, so it can name nothing else; choose another name",
            )
    periods = {name: _period(e) for name, e in exact.items()}
    if densities is None:
        dense = _proven_densities(exact, [x for x in names if periods[x] is None], ranges)
    else:
        dense = set(densities)
    within = _with_states(ranges, names, dense)
    return Model(
        kind="map",
        states=tuple(_state(x, x in dense, x in (densities or ()), periods[x]) for x in names),
        parameters=tuple(Parameter(name, name) for name in parameters),
        update=tuple(stabilise(e, within) for e in exact.values()),
        equations=tuple(typed.items()),
    )


def framed(
    growth: str,
    escape: str,
    timing: str,
    define: Mapping[str, str] = {},
    ranges: Mapping[str, Interval] = {},
) -> Model:
    """A host–parasitoid map in which each term is a built-in's name, or an expression."""
    within = {**ranges, **dict.fromkeys("HPV", _DENSITY)}
    survival = growth if growth in GROWTHS else stabilise(_survival(growth, define), within)
    hazard = escape if escape in ESCAPES else _hazard(escape, define, within)
    model = host_parasitoid(survival, hazard, timing)
    # A user's m or b is their own: it takes neither the range nor the default of a built-in's.
    built_in = names_in(GROWTHS.get(growth, sp.S.One), ESCAPES.get(escape, sp.S.One))
    kept = {"R", "c", "K", "k", "mu", *built_in}
    parameters = (p if p.name in kept else Parameter(p.name, p.name) for p in model.parameters)
    return replace(model, parameters=tuple(parameters))


def with_attack(
    attack: str, define: Mapping[str, str] = {}, ranges: Mapping[str, Interval] = {}
) -> Model:
    """A Lotka–Volterra model whose attack rate is a built-in's name, or an expression."""
    if attack in ATTACKS:
        return lotka_volterra(attack)
    rate = _term("attack", attack, define, "HP")
    if symbol("f") in rate.free_symbols:
        raise TermError(("attack",), "cannot use f, the attack rate itself; choose another name")
    return lotka_volterra(stabilise(rate, {**ranges, **dict.fromkeys("HP", _DENSITY)}))


def _term(key: str, text: str, define: Mapping[str, str], states: Collection[str]) -> sp.Expr:
    """The expression at `key`, with its named intermediates written out."""
    if both := sorted(set(states) & set(define)):
        raise TermError(("define", both[0]), "is also a state; choose another name")
    return _written_out(_keyed(define) | {"": ((key,), text)}, states)[1][""]


def _frame_term(key: str, text: str, define: Mapping[str, str]) -> sp.Expr:
    expression = _term(key, text, define, "HPV")
    for name in names_in(expression):
        if reason := (_FRAME_NAMES | _NOT_IN[key]).get(spelled(name)):
            raise TermError((key,), f"cannot use {name}: {reason}")
    return expression


def _survival(text: str, define: Mapping[str, str]) -> sp.Expr:
    survival = _frame_term("growth", text, define)
    if {symbol("R")} & set(sp.Mul.make_args(survival)):
        raise TermError(
            ("growth",),
            "is the survival s(H), which the frame multiplies by R*H; leave that factor out",
        )
    return survival


def _hazard(text: str, define: Mapping[str, str], ranges: Ranges) -> sp.Expr:
    """The hazard z. A term that is 1 without parasitoids is the fraction that escapes, e^(−z)."""
    typed = _frame_term("escape", text, define)
    alone = probe(typed, {**ranges, "P": (0.0, 0.0)})
    if math.isnan(alone):
        alone = probe(typed, {**ranges, "P": (1e-300, 1e-300)})
    if abs(alone - 1) < 1e-9:
        return minus_log(typed, ranges)
    if 1e-9 < abs(alone) < math.inf or (1 - typed).func is sp.exp:
        raise TermError(
            ("escape",),
            'must be the hazard, as in "c*P", which is 0 without parasitoids, or the fraction '
            'that escapes, as in "exp(-c*P)", which is then 1; not the fraction that is attacked',
        )
    return stabilise(typed, ranges)


def _keyed(define: Mapping[str, str]) -> dict[str, tuple[tuple[str, ...], str]]:
    return {name: (("define", name), text) for name, text in define.items()}


@contextmanager
def _at(key: tuple[str, ...]) -> Iterator[None]:
    try:
        yield
    except ExpressionError as error:
        raise TermError(key, str(error)) from None


def _written_out(
    texts: Mapping[str, tuple[tuple[str, ...], str]], states: Collection[str]
) -> tuple[dict[str, sp.Expr], dict[str, sp.Expr]]:
    """Named expressions that may use each other: as typed, and in states and parameters alone."""
    typed = {}
    for name, (key, text) in texts.items():
        with _at(key):
            expression = parse(text)
            spelling = {x: meant(x, [*states, *texts]) for x in names_in(expression)}
            typed[name] = substitute(expression, {x: symbol(y) for x, y in spelling.items()})
        for x in spelling.values():
            if x.endswith("'") and x not in texts:
                raise TermError(key, f"{x} is not the new value of a state; remove the prime")
    uses = {name: [x for x in names_in(e) if x in texts] for name, e in typed.items()}
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        raise TermError(
            texts[circle[0]][0], f"is defined by itself ({' → '.join(circle)}); break the circle"
        ) from None
    full: dict[str, sp.Expr] = {}
    for name in order:
        with _at(texts[name][0]):
            full[name] = substitute(typed[name], full)
    return typed, full


def _period(update: sp.Expr) -> float | None:
    if update.func is Mod and update.args[1].is_number and float(update.args[1]) > 0:
        return float(update.args[1])
    return None


def _state(name: str, density: bool, declared: bool, period: float | None) -> State:
    low = 0.0 if declared else -1e100
    start = Parameter(f"{name}0", f"start of {name}", DEFAULT_START, low, 1e100, True, True)
    return State(name, name, start, density, period)


def _with_states(ranges: Ranges, names: Collection[str], dense: Collection[str]) -> Ranges:
    states = {name: _DENSITY if name in dense else ANYTHING for name in names}
    return defaultdict(lambda: ANYTHING, {**ranges, **states})


def _proven_densities(
    updates: Mapping[str, sp.Expr], candidates: Collection[str], ranges: Ranges
) -> set[str]:
    """The largest set of states that start at or above 0, and then keep each other there."""
    dense = {
        name
        for name in candidates
        if ranges.get(f"{name}0", ANYTHING)[0] >= 0 and ranges.get(name, _DENSITY)[0] >= 0
    }
    states = [symbol(name) for name in updates]
    while True:
        within = _with_states(ranges, updates, dense)
        kept = {x for x in dense if _never_negative(stabilise(updates[x], within), states, within)}
        if kept == dense:
            return dense
        dense = kept


def _never_negative(e: sp.Expr, states: list[sp.Symbol], ranges: Ranges) -> bool:
    return bounds(e, ranges)[0] >= 0 or bounds(_gathered(e, states), ranges)[0] >= 0


def _gathered(e: sp.Expr, states: list[sp.Symbol]) -> sp.Expr:
    """P − d P as (1 − d) P: bounds cannot see that the two P are one number."""
    if e.is_Mul:
        return sp.Mul(*(_gathered(x, states) for x in e.args))
    if not e.is_Add:
        return e
    coefficients = defaultdict(list)
    for outer in e.args:
        constant, varying = outer.as_independent(*states, as_Add=False)
        for inner in sp.Add.make_args(_gathered(varying, states)):
            coefficient, part = inner.as_independent(*states, as_Add=False)
            coefficients[part].append(constant * coefficient)
    return sp.Add(*(sp.Add(*terms) * part for part, terms in coefficients.items()))
