"""The time `t`, as hidden states that make the model autonomous again.

With a `period`, one clock shows the time within it. Without one, each sine, cosine and `mod` of the
time gets a clock of its own. Any other use reads a *timer*. That stops once the last comparison
with it, such as t > 50, can no longer change; if it is used in any other way, it never does.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import sympy as sp

from hostpara_kernels.models.description import Model, ModelError, State, Time
from hostpara_kernels.models.parameter import Constraint, Parameter, whole_number
from hostpara_kernels.symbolic.calculus import derivative
from hostpara_kernels.symbolic.functions import Abs, Max, Min, Mod, Past, internal, symbol
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.jumps import Comparison, Floor, Greater, If
from hostpara_kernels.symbolic.numeric import evaluate
from hostpara_kernels.symbolic.procedures import Procedure

TIME = symbol("t")
_CLOCK, _TIMER = internal("clock"), internal("timer")
_FROM_ZERO = Parameter("start of time", "start of time", 0.0)
_TURN = 2 * sp.pi

# A stated period is tried at these generations; in continuous time, at these shares of it.
_TRIED_GENERATIONS = (*range(8), 11, 17, 23, 50, 365)
_TRIED_SHARES = (0.0137, 0.1713, 0.3137, 0.5771, 0.8311, 7.4339)
# The relative difference after one period that rounding can explain.
_ROUNDING = 1e-9
# Where a state shares a sine with the time, it gets this value for the trial.
_ANY_STATE = 0.3137


class Forcing(NamedTuple):
    """The `expressions` in terms of the `clocks`, each with its update or rate."""

    expressions: list[sp.Expr]
    clocks: dict[State, sp.Expr]
    period: sp.Expr | None = None
    constraints: tuple[Constraint, ...] = ()


def with_clocks(
    expressions: Sequence[sp.Expr], states: Collection[str], time: Time, period: sp.Expr | None
) -> Forcing:
    if period is not None and set(names_in(period)) & {*states, TIME.name}:
        raise ModelError("must be a number, or an expression in parameters", ("period",))
    if not any(e.has(TIME) for e in expressions):
        if period is None:
            return Forcing(list(expressions), {})
        raise ModelError(
            "says when the forcing repeats, but no equation uses t; remove it", ("period",)
        )
    waves = _waves(expressions, states)
    if period is None and time is Time.CONTINUOUS:
        periods = {Abs(modulus / pace) for pace, modulus in waves.values()}
        rest = (e.xreplace(dict.fromkeys(waves, sp.Dummy())) for e in expressions)
        if len(periods) == 1 and not any(e.has(TIME) for e in rest):
            return _periodic(expressions, periods.pop(), time)
        return _timed(Forcing(list(expressions), {}), sp.S.One)
    if period is None:
        return _counted(expressions, waves, states)
    constraints = [*_range_of(period, time), *_repetition(expressions, states, period, time)]
    for constraint in (x for x in constraints if not x.expression.free_symbols):
        if not evaluate(constraint.expression, {}) <= constraint.most:
            raise ModelError(f"{constraint.excess}, {constraint.advice}", ("period",))
    on_parameters = tuple(x for x in constraints if x.expression.free_symbols)
    return _periodic(expressions, period, time)._replace(constraints=on_parameters)


def is_unending(model: Model) -> bool:
    """Whether its equations change for ever without repeating, so that it has no attractors."""
    return is_timer(model.states[-1]) and not model.update[-1].has(Min)


def is_timer(state: State) -> bool:
    return state.name == _TIMER.name


def _clock(name: sp.Symbol, modulus: sp.Expr | None, turn: sp.Expr | None) -> State:
    period = float(modulus) if modulus is not None and modulus.is_number else None
    return State(name.name, "time", _FROM_ZERO, False, period, turn, bystander=True, hidden=True)


def periodic_clock(period: sp.Expr) -> State:
    """The one that counts the generations within a period."""
    return _clock(_CLOCK, period, 1 / period)


def _periodic(expressions: Sequence[sp.Expr], period: sp.Expr, time: Time) -> Forcing:
    if time is Time.DISCRETE:
        clock, update, now = periodic_clock(period), Mod(_CLOCK + 1, period), _CLOCK
    else:  # It shows the share of a period, so that it wraps at the same value at every point.
        clock, update, now = _clock(_CLOCK, sp.S.One, None), 1 / period, _CLOCK * period
    return Forcing([e.xreplace({TIME: now}) for e in expressions], {clock: update}, period)


class _Wave(NamedTuple):
    """A function that repeats when its argument, which rises at this pace, gains the modulus."""

    pace: sp.Expr
    modulus: sp.Expr


def _waves(expressions: Sequence[sp.Expr], states: Collection[str]) -> dict[sp.Expr, _Wave]:
    found = {x for e in expressions for x in e.atoms(sp.sin, sp.cos, Mod) if x.has(TIME)}
    waves = {}
    for wave in sorted(found, key=sp.default_sort_key):
        modulus = wave.args[1] if isinstance(wave, Mod) else _TURN
        if (pace := _pace(wave.args[0], states)) is not None and _is_constant(modulus, states):
            waves[wave] = _Wave(pace, modulus)
    return waves


def _is_constant(e: sp.Expr, states: Collection[str]) -> bool:
    return not any(x in (*states, TIME.name) or x.startswith("_") for x in names_in(e))


def _pace(e: sp.Expr, states: Collection[str]) -> sp.Expr | None:
    """The slope of an expression that is a straight line in the time."""
    if any(x.has(TIME) for x in e.atoms(sp.Function)):
        return None
    pace = derivative(e, TIME)
    return pace if pace != 0 and _is_constant(pace, states) else None


def _counted(
    expressions: Sequence[sp.Expr], waves: dict[sp.Expr, _Wave], states: Collection[str]
) -> Forcing:
    kinds = list(dict.fromkeys(waves.values()))
    names = {kind: internal(f"clock {i}") for i, kind in enumerate(kinds)}
    clocks = {
        _clock(name, modulus, pace / modulus): Mod(name + pace, modulus)
        for (pace, modulus), name in names.items()
    }
    read = {
        wave: wave.func(names[kind] + wave.args[0].xreplace({TIME: 0}), *wave.args[1:])
        for wave, kind in waves.items()
    }
    forcing = Forcing([e.xreplace(read) for e in expressions], clocks)
    switches = {}
    for switch in {x for e in forcing.expressions for x in e.atoms(Comparison) if x.has(TIME)}:
        gap = switch.args[0] - switch.args[1]
        if (pace := _pace(gap, states)) and _is_constant(first := gap.xreplace({TIME: 0}), states):
            switches[switch] = If(Greater(Abs(pace), 0), Floor(Abs(first / pace)), 0)
    rest = (e.xreplace(dict.fromkeys(switches, sp.Dummy())) for e in forcing.expressions)
    if any(e.has(TIME) for e in rest):
        return _timed(forcing, _TIMER + 1)
    if not switches:
        return forcing
    last = reduce(Max, sorted(set(switches.values()), key=sp.default_sort_key))
    return _timed(forcing, Min(_TIMER + 1, last + 2))  # one more, in case of rounding


def _timed(forcing: Forcing, update: sp.Expr) -> Forcing:
    timer = _clock(_TIMER, None, turn=sp.S.Zero if update.has(_TIMER) else None)
    expressions = [e.xreplace({TIME: _TIMER}) for e in forcing.expressions]
    return Forcing(expressions, {**forcing.clocks, timer: update})


def _range_of(period: sp.Expr, time: Time) -> list[Constraint]:
    if time is Time.DISCRETE:
        return whole_number(period, "the period", least=1)
    name = "".join(names_in(period)[:1])
    return [Constraint(-period, -1e-30, name, "the period is not above 0", "so raise it")]


def _repetition(
    expressions: Sequence[sp.Expr], states: Collection[str], period: sp.Expr, time: Time
) -> Iterator[Constraint]:
    """A wrong period would give wrong results without any sign, so it is tried."""
    parts = {part for e in expressions for part in _in_time_alone(e, states)}
    times = _TRIED_GENERATIONS if time is Time.DISCRETE else [x * period for x in _TRIED_SHARES]
    for part in sorted(parts, key=sp.default_sort_key):
        for moment in times:
            now, later = (part.xreplace({TIME: sp.S(moment) + x}) for x in (0, period))
            gap: sp.Expr = Abs(later - now) / (1 + Abs(now))
            if not gap.has(sp.nan, sp.zoo):
                name = "".join((names_in(period) or names_in(gap))[:1])
                advice = "so correct period in [model] or remove it, and write π as pi"
                excess = "the equations do not repeat after their period"
                yield Constraint(gap, _ROUNDING, name, excess, advice)


def _in_time_alone(e: sp.Expr, states: Collection[str]) -> Iterator[sp.Expr]:
    """The largest parts that have the time and no state."""
    if not e.has(TIME):
        return
    others = [x for x in e.free_symbols - {TIME} if not _is_constant(x, states)]
    if not e.has(Procedure, Past) and (not others or isinstance(e, sp.sin | sp.cos | Mod)):
        yield e.xreplace(dict.fromkeys(others, _ANY_STATE))
    else:
        yield from (part for x in e.args for part in _in_time_alone(x, states))
