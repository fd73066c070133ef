"""Which states of a typed map are densities, that is, can be proved never to be negative.

The proof is by induction, with interval arithmetic: suppose that a set of states is not negative,
and drop those whose next value may be, until none is dropped. The bounds can be too wide, so a true
density may go unproved. It is then iterated as an ordinary float, unless the user declares it.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

import sympy as sp

from hostpara_kernels.models.clocks import Reading
from hostpara_kernels.symbolic.functions import symbol
from hostpara_kernels.symbolic.intervals import ANYTHING, NOT_NEGATIVE
from hostpara_kernels.symbolic.rewrite import stabilise
from hostpara_kernels.symbolic.signs import Signs


def proven_densities(
    updates: Mapping[str, sp.Expr],
    candidates: Collection[str],
    signs: Signs,
    given: Collection[str],
    readings: Sequence[Reading],
) -> set[str]:
    """The largest set of candidates that start at or above 0, and then keep each other there.

    Those that are `given` need no proof. The rest may be proved for each of the clocks' `readings`.
    """

    def starts_at_or_above_zero(name: str) -> bool:
        lowest_other_start, _ = signs.ranges.get(name, NOT_NEGATIVE)
        return lowest_other_start >= 0 and signs.is_not_negative(symbol(f"{name}0"))

    densities = [name for name in candidates if name in given or starts_at_or_above_zero(name)]
    states = [symbol(name) for name in updates]

    def is_kept(update: sp.Expr, within: Signs) -> bool:
        by_season = (_never_negative(update.xreplace(x), states, within) for x in readings)
        return _never_negative(update, states, within) or (bool(readings) and all(by_season))

    while True:
        within = with_states(signs, updates, densities)
        kept = [
            name
            for name in densities
            if name in given or is_kept(stabilise(updates[name], within), within)
        ]
        if kept == densities:
            return set(densities)
        densities = kept


def with_states(signs: Signs, states: Collection[str], densities: Collection[str]) -> Signs:
    """With the ranges of the states too."""
    return signs.within({name: NOT_NEGATIVE if name in densities else ANYTHING for name in states})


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
