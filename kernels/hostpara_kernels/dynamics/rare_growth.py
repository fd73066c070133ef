"""The mean log growth of densities that are too rare to affect anything: their invasion exponent.

The rare densities are scaled down together, far below any float, and the map itself moves them on.
After each generation they are scaled back, and the factors are their growth. Stages and patches so
settle into their own proportions, as in the power method, and an equation that is 0/0 at 0 is never
asked for that value. The criterion is that of Metz, Nisbet and Geritz, "How should we define
'fitness' for general ecological scenarios?".

An error comes from the scatter between batches of generations, or between replicas of the
residents. It cannot know of a transient that outlasts them.
"""

import operator
from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels.arrays import Columns, Floats, Indices, Mask
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.orbits import Orbits, nudges
from hostpara_kernels.extended_range.levels import DEEPEST, ZERO
from hostpara_kernels.sampling.sequences import irregular_strides
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    any_lane,
    each,
    floor,
    full,
    kernel,
    lanewise,
    largest,
    load,
    log,
    maximum,
    minimum,
    store,
    where,
)
from hostpara_kernels.simd.elementary import LN2

# The level of rare densities: below nearly any real trough, and with 11 digits left in a level.
DEPTH = -(2.0**14)
# A sign must hold by this many standard errors, since a sweep tests millions of points.
_STANDARD_ERRORS = 5
# Rates at two depths that differ by more than rounding can explain grow without limit.
_SAME_RATE = 1e-6

# Enough for a fair error, and to fill the lanes with a single orbit.
REPLICAS = 32
# The generations for which each replica settles. These differ, and so do their lengths, so that the
# replicas of a regular oscillation begin and end at unrelated phases.
_SETTLING = 256 + irregular_strides(REPLICAS, mean=128)
_FIRST_ROUND = 128


class Invaders(Orbits):
    """A coordinate is among the rare ones while it is `below` this level."""

    below: Floats

    @classmethod
    def of(
        cls,
        compiled: CompiledMap,
        orbits: Orbits,
        rare: Mask,
        levels: Floats | float = 0.0,
        moving: Mask | bool = False,
    ) -> "Invaders":
        """With the `rare` states in the proportions of these `levels`.

        A rare brood passes from stage to stage: among the `moving` states, the rare ones are those
        that are deep in this generation.
        """
        rare = np.broadcast_to(rare, orbits.y.shape)
        top = np.floor(np.where(rare, levels, ZERO).max(axis=0))
        sunk = np.where(levels == ZERO, ZERO, np.maximum(levels - top + DEPTH, DEEPEST))
        below = np.where(moving, DEPTH / 2, np.where(rare, np.inf, -np.inf))
        return cls(
            np.where(rare, sunk, orbits.y),
            compiled.without_threshold(orbits.p),
            orbits.weight,
            below,
        )

    @property
    def is_rare(self) -> Mask:
        return (self.y < self.below) & (self.y != ZERO)


class Estimate(Columns):
    """A mean growth `rate`, its standard `error`, and the `generations` that it is from."""

    rate: Floats
    error: Floats
    generations: Floats

    @classmethod
    def of_scatter(cls, rates: Floats, generations: Floats) -> "Estimate":
        """From a row of rates for each of some independent stretches."""
        # Summed row by row, so that rounding does not depend on the number of columns.
        with np.errstate(invalid="ignore"):
            mean = sum(rates) / len(rates)
            error = np.sqrt(sum((rates - mean) ** 2) / (len(rates) * (len(rates) - 1)))
        return cls(np.asarray(mean), np.where(np.isinf(mean), 0.0, error), generations)

    @property
    def declines(self) -> Mask:
        return self.rate + _STANDARD_ERRORS * self.error < 0

    @property
    def grows(self) -> Mask:
        return self.rate - _STANDARD_ERRORS * self.error > 0


class Growth(Columns):
    """The mean `rate` over some generations, the greatest `rise` in levels, and the range."""

    rate: Floats
    rise: Floats
    low: Floats
    high: Floats
    end: Floats


def grow(compiled: CompiledMap, invaders: Invaders, steps: Floats | Indices | int) -> Growth:
    """Move each orbit on by its own number of steps."""
    n, size = invaders.y.shape
    growth = Growth.of_nan(size, dict.fromkeys(["low", "high", "end"], (n,)))
    _grow(compiled.wide.step, invaders.to_load(), np.full(size, steps, float), growth.to_store())
    growth.rate[np.isnan(growth.end).any(axis=0)] = np.nan
    invaders.y = growth.end
    return growth


def in_the_limit(compiled: CompiledMap, invaders: Invaders, rate: Floats) -> Floats:
    """The `rate`, or ±∞ where it is without limit as they get rarer, as under an Allee effect."""
    steps, every = 2 * len(invaders.y), np.arange(rate.size)
    deeper = invaders.take(every)
    deeper.y = np.where(invaders.is_rare, invaders.y + DEPTH, invaders.y)
    here, there = (grow(compiled, x, steps).rate for x in (invaders.take(every), deeper))
    with np.errstate(invalid="ignore"):
        return np.where(abs(there - here) > _SAME_RATE, np.copysign(np.inf, there - here), rate)


def in_replicas(
    compiled: CompiledMap, invaders: Invaders, generations: int, until_clear: bool = False
) -> Estimate:
    """From about so many generations in all, or from fewer once the sign is clear."""
    size = invaders.y.shape[1]
    replicas = invaders.take(np.repeat(np.arange(size), REPLICAS))
    order = np.tile(np.arange(REPLICAS, dtype=float), size)
    replicas.y += np.where(replicas.is_rare, 0.0, nudges(compiled, replicas, REPLICAS))
    grow(compiled, replicas, np.tile(_SETTLING, size))

    result, going = Estimate.of_nan(size, {}), np.arange(size)
    total, length = np.zeros(order.size), np.zeros(order.size)
    each, done = max(generations // REPLICAS, 1), 0
    while going.size and done < each:
        steps = min(max(done, _FIRST_ROUND), each - done) if until_clear else each
        lengths = steps + (0 if done else order)
        total, length = total + grow(compiled, replicas, lengths).rate * lengths, length + lengths
        done += steps
        rates = (total / length).reshape(-1, REPLICAS).T
        estimate = Estimate.of_scatter(rates, np.full(going.size, float(done * REPLICAS)))
        result.put(going, estimate)
        is_open = ~estimate.declines & ~estimate.grows & ~np.isnan(estimate.rate)
        kept = np.flatnonzero(np.repeat(is_open, REPLICAS))
        going, replicas = going[is_open], replicas.take(kept)
        total, length = total[kept], length[kept]
    return result


class Rescaled(NamedTuple):
    """The rare densities were lowered by so many `doublings`, which is −∞ if none is left."""

    y: Lanes
    doublings: Lanes


@lanewise
def is_below(y: Lanes, below: Lanes) -> Lanes:
    return each(operator.lt, y, below)


@lanewise
def is_rare(y: Lanes, below: Lanes) -> Lanes:
    return each(lambda level, limit: (level < limit) & (level != ZERO), y, below)


@lanewise
def highest_rare(y: Lanes, below: Lanes) -> Lanes:
    return largest(where(is_rare(y, below), y, -np.inf))


@lanewise
def rescaled(y: Lanes, below: Lanes, depth: Lanes) -> Rescaled:
    """With the highest rare density back at a whole level."""
    doublings = floor(highest_rare(y, below)) - depth
    lowered = maximum(DEEPEST, y - doublings)
    return Rescaled(where(is_rare(y, below), lowered, y), doublings)


@kernel
def _grow(step: Lanewise, invaders: Any, steps: Floats, growth: Any) -> None:
    for i in range(0, steps.size, LANES):
        y, p, below = load(invaders.y, i), load(invaders.p, i), load(invaders.below, i)
        length, first = load(steps, i), highest_rare(y, below)
        depth, low, high = floor(first), y, y
        doublings = rise = full(0, 0.0)
        t = 0.0
        while any_lane(t < length):
            following = rescaled(step(y, p), below, depth)
            y = where(t < length, following.y, y)
            doublings += where(t < length, following.doublings, 0.0)
            low, high, rise = minimum(y, low), maximum(y, high), maximum(doublings, rise)
            t += 1.0
        last = highest_rare(y, below)
        total = doublings * LN2 + log((1.0 + (last - depth)) / (1.0 + (first - depth)))
        store(growth.rate, i, where(last > -np.inf, total / length, -np.inf))
        store(growth.rise, i, rise)
        store(growth.low, i, low)
        store(growth.high, i, high)
        store(growth.end, i, y)
