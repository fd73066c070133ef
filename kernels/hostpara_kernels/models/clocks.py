"""States that only tell the time, such as the season t′ = mod(t + 1, 3).

Nothing disturbs a clock, and nothing brings it back if it is disturbed, so its own multiplier is 1.
That says nothing about whether the populations are stable.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import sympy as sp

from hostpara_kernels.arrays import Floats, Mask
from hostpara_kernels.symbolic.calculus import derivative
from hostpara_kernels.symbolic.functions import Mod

# A clock that needs more generations than this to come round is taken never to repeat.
LONGEST_PERIOD = 10_000
# After a period it is back to within this share of a turn, which rounding can explain.
_ROUNDING = 1e-11
# Each costs a proof. This covers the months of a year.
_MOST_READINGS = 12

Reading = dict[sp.Symbol, sp.Expr]


def turn_of(state: sp.Symbol, update: sp.Expr, states: set[sp.Symbol]) -> sp.Expr | None:
    """The share of a turn that a clock makes in a generation, or None if the state is no clock."""
    if update.free_symbols & states != {state}:
        return None
    slope = derivative(update, state)
    if slope == -1 and not update.has(Mod):  # as in odd′ = 1 − odd
        return sp.S.Half
    wraps = [x for x in sp.Add.make_args(update) if x.func is Mod and x.has(state)]
    if slope != 1 or len(wraps) != 1:
        return None
    [wrap] = wraps
    inside, modulus = wrap.args
    turn = (update - wrap + inside - state) / modulus
    return None if turn.has(state) else turn


def readings(starts: Reading, updates: Iterable[sp.Expr], turns: Sequence[Any]) -> list[Reading]:
    """What the clocks show in each generation, from their starts, if they soon come round."""
    never = _MOST_READINGS + 1
    period = math.lcm(*(turn.q if turn.is_Rational and turn != 0 else never for turn in turns))
    if not starts or period > _MOST_READINGS:
        return []
    ticks, shown = dict(zip(starts, updates, strict=True)), [starts]
    for _ in range(period):
        shown.append({clock: new.xreplace(shown[-1]) for clock, new in ticks.items()})
    return shown


def repeats(turn: Floats) -> Mask:
    """Whether each is a fraction whose denominator is at most the longest period."""
    found, left = np.zeros(turn.shape, bool), turn % 1
    # The denominators of the continued fraction, which has every close approximation.
    earlier, period = np.zeros(turn.shape), np.ones(turn.shape)
    with np.errstate(all="ignore"):
        while (going := ~found & (period <= LONGEST_PERIOD)).any():
            found |= going & (abs(period * turn - np.rint(period * turn)) < _ROUNDING)
            whole, left = np.divmod(1 / left, 1)
            earlier, period = period, whole * period + earlier
    return found
