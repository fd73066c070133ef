"""What happens within one step of a flow: extremes, peaks and returns. For traced functions.

Within a step each quantity is taken to follow the cubic through its two ends and their rates.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from hostpara_kernels.compiler.functions import shorter_way
from hostpara_kernels.simd import Lanes, fma, largest, maximum, minimum, sqrt, where
from hostpara_kernels.solvers.linear import dot

# Crossings are placed to about a tenth of this. A return this close is as good as exact, and a
# later one must be twice as close as the best so far, so that a period beats its multiples.
CLOSE_RETURN, _CLOSER = 3e-4, 0.5
# A peak stands this far, relatively, above the troughs beside it. Rounding on a plateau does not.
_PROMINENCE = 1e-6
# From the chord, so many steps of Newton's method place a crossing as well as the cubic can.
_REFINEMENTS = 2


class Observed(NamedTuple):
    values: Lanes
    rates: Lanes


def gaps(a: Lanes, b: Lanes, periods: Sequence[float | None]) -> Lanes:
    return np.array(list(map(shorter_way, a - b, periods)))


class Cubic(NamedTuple):
    """Hermite's cubic in the share of a step, for one quantity or for an array of them."""

    start: Lanes
    linear: Lanes
    square: Lanes
    cube: Lanes

    @classmethod
    def through(
        cls, a: Observed, b: Observed, length: Lanes, periods: Sequence[float | None]
    ) -> Self:
        rise, first, last = gaps(b.values, a.values, periods), a.rates * length, b.rates * length
        return cls(a.values, first, 3.0 * rise - 2.0 * first - last, first + last - 2.0 * rise)

    def change(self, share: Lanes) -> Lanes:
        return fma(fma(self.cube, share, self.square), share, self.linear) * share

    def at(self, share: Lanes) -> Lanes:
        return self.start + self.change(share)

    def slope(self, share: Lanes) -> Lanes:
        return fma(fma(3.0 * self.cube, share, 2.0 * self.square), share, self.linear)

    def turning_point(self) -> Lanes:
        """For one quantity: the share at its extreme, or 0 if its slope keeps its sign."""
        root = sqrt(maximum(self.square * self.square - 3.0 * self.cube * self.linear, 0.0))
        share = self.linear / (where(self.linear > 0, root, -root) - self.square)
        return _within_step(where(self.linear * self.slope(1.0) <= 0, share, 0.0))


def _within_step(share: Lanes) -> Lanes:
    return minimum(maximum(share, 0.0), 1.0)


class Peaks(NamedTuple):
    """A peak counts once the value has fallen from it. `turn` is the extreme since the last change
    of `direction`, which is 1 on the way up and −1 on the way down.
    """

    direction: Lanes
    turn: Lanes
    turn_time: Lanes = 0.0
    count: Lanes = 0.0
    first_time: Lanes = math.nan
    last_time: Lanes = math.nan

    def after(self, value: Lanes, weight: Lanes, time: Lanes) -> "Peaks":
        """With one further value."""
        gain = self.direction * (value - self.turn) * weight
        has_turned = gain < -_PROMINENCE
        is_peak, is_extreme = has_turned & (self.direction > 0), has_turned | ~(gain <= 0)
        return Peaks(
            direction=where(has_turned, -self.direction, self.direction),
            turn=where(is_extreme, value, self.turn),
            turn_time=where(is_extreme, time, self.turn_time),
            count=where(is_peak, self.count + 1.0, self.count),
            first_time=where(is_peak & (self.count == 0), self.turn_time, self.first_time),
            last_time=where(is_peak, self.turn_time, self.last_time),
        )


class Returns(NamedTuple):
    """Of the crossings of a section: the first, and the one that came nearest to it again."""

    first_states: Lanes
    first_time: Lanes = math.nan
    crossings: Lanes = 0.0
    distance: Lanes = math.inf
    nearest_crossing: Lanes = 0.0
    nearest_after: Lanes = math.nan


class Section(NamedTuple):
    """The plane on which the state that is `marked` with a 1 has this `level`."""

    marked: Lanes
    level: Lanes

    def along(self, states: Cubic) -> Cubic:
        return Cubic(*(dot(self.marked, part) for part in states))

    def crossing(self, states: Cubic, end: Lanes) -> Lanes:
        """The share of the step at which it is crossed upwards, or NaN."""
        cubic, last = self.along(states), dot(self.marked, end)
        share = (self.level - cubic.start) / (last - cubic.start)
        for _ in range(_REFINEMENTS):
            share = _within_step(share - (cubic.at(share) - self.level) / cubic.slope(share))
        return where((cubic.start < self.level) & (last >= self.level), share, math.nan)


def with_crossing(returns: Returns, states: Lanes, time: Lanes, from_first: Lanes) -> Returns:
    """The `time` is NaN without one. `from_first` has the relative gaps to the first crossing."""
    crosses, distance = time == time, maximum(CLOSE_RETURN, largest(abs(from_first)))
    is_first = crosses & (returns.crossings == 0)
    is_nearest = crosses & ~is_first & (distance < _CLOSER * returns.distance)
    return Returns(
        first_states=where(is_first, states, returns.first_states),
        first_time=where(is_first, time, returns.first_time),
        crossings=where(crosses, returns.crossings + 1.0, returns.crossings),
        distance=where(is_nearest, distance, returns.distance),
        nearest_crossing=where(is_nearest, returns.crossings, returns.nearest_crossing),
        nearest_after=where(is_nearest, time - returns.first_time, returns.nearest_after),
    )
