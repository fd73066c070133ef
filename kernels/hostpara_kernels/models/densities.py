"""Which states of a typed model are densities, that is, can be proved never to be negative.

The proof is by induction, with interval arithmetic: suppose that a set of states is not negative,
and drop those whose next value may be, or whose rate at 0 may be, until none is dropped. The bounds
can be too wide, so a true density may go unproved. It is then an ordinary float, unless the user
declares it.
"""

from collections import defaultdict
from collections.abc import Collection

import sympy as sp

from hostpara_kernels.models.clocks import readings
from hostpara_kernels.models.description import Model, State
from hostpara_kernels.models.forcing import is_timer
from hostpara_kernels.symbolic.functions import symbol
from hostpara_kernels.symbolic.intervals import ANYTHING, NOT_NEGATIVE
from hostpara_kernels.symbolic.rewrite import stabilise
from hostpara_kernels.symbolic.scaling import never_crosses_zero
from hostpara_kernels.symbolic.signs import Signs


def proven_densities(model: Model, signs: Signs) -> set[str]:
    """The largest set of states that start at or above 0, and then keep each other there.

    Those that are declared need no proof. The rest may be proved for each reading of the clocks.
    """
    updates = dict(zip(model.states, model.update, strict=True))
    ticks = {x: new for x, new in updates.items() if x.turn is not None}
    starts = {x.symbol: sp.S.Zero if x.hidden else symbol(x.start.name) for x in ticks}
    shown = readings(starts, ticks.values(), [x.turn for x in ticks])
    symbols = list(model.state_symbols)

    def starts_at_or_above_zero(state: State) -> bool:
        lowest_other_start, _ = signs.ranges.get(state.past_of or state.name, NOT_NEGATIVE)
        return lowest_other_start >= 0 and signs.is_not_negative(symbol(state.start.name))

    def is_kept(state: State, within: Signs) -> bool:
        update = stabilise(updates[state], within)
        if not model.is_map:
            return never_crosses_zero(state.symbol, update, within)
        by_season = (_never_negative(update.xreplace(x), symbols, within) for x in shown)
        return _never_negative(update, symbols, within) or (bool(shown) and all(by_season))

    clocks = [*ticks, *(model.states[i] for i in model.hidden_clocks)]
    candidates = [x for x in model.states if x.period is None and x not in clocks]
    densities = [x for x in candidates if x.density or starts_at_or_above_zero(x)]
    while True:
        within = with_states(signs, model, [x.name for x in densities])
        kept = [x for x in densities if x.density or is_kept(x, within)]
        if kept == densities:
            return {x.name for x in densities}
        densities = kept


def with_states(signs: Signs, model: Model, densities: Collection[str]) -> Signs:
    """With the ranges of the states too."""
    ranges = {x.name: NOT_NEGATIVE if x.name in densities else ANYTHING for x in model.states}
    timers = {x.name: NOT_NEGATIVE for x in model.states if is_timer(x)}
    return signs.within(ranges | timers)


def _never_negative(e: sp.Expr, states: list[sp.Symbol], signs: Signs) -> bool:
    return signs.is_not_negative(e) or signs.is_not_negative(_gathered(e, states))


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
