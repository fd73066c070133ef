"""Tell a lost species from one in a deep trough.

Rarity alone is never taken as loss. The rare, falling species are set to zero, the others are run
until their range stops changing, and the rare ones count as lost only if their growth rate when
rare is negative there, by a margin of several standard errors.
"""

import math
from typing import Any

import numpy as np

from hostpara_kernels.dynamics.chart import FLOOR, ZERO, Chart
from hostpara_kernels.dynamics.columns import Mask
from hostpara_kernels.dynamics.iterate import Orbits, Stretch
from hostpara_kernels.dynamics.loops import pack
from hostpara_kernels.dynamics.verdict import same_range
from hostpara_kernels.models.base import Floats
from hostpara_kernels.simd import (
    LANES,
    Lanewise,
    any_lane,
    full,
    kernel,
    load,
    maximum,
    minimum,
    rows,
    store,
    where,
)

_RARE = math.log2(1e-5)
_BATCHES = 8


def rare_throughout(chart: Chart, stretch: Stretch, peak: Floats) -> Mask:
    """The densities that stayed far below both their own peak and 1, yet above 0."""
    return chart.density & (stretch.high < np.minimum(peak, 0) + _RARE) & (stretch.high != ZERO)


def fading(chart: Chart, stretch: Stretch, before: Floats, after: Floats, peak: Floats) -> Mask:
    """The densities that were rare, and fell."""
    fell = (after < before - 1) | (after <= FLOOR)
    return rare_throughout(chart, stretch, peak) & (after != ZERO) & fell


def cannot_invade(chart: Chart, orbits: Orbits, rare: Mask, steps: int) -> Mask:
    """Whether all the `rare` states of an orbit decline while the others are left to themselves."""
    residents = Orbits(np.where(rare, ZERO, orbits.y), orbits.p, orbits.weight)
    batch = np.full(rare.shape[1], 8.0 * min(max(steps // 128, 1), 128))
    invasion_rates(chart, residents, 4 * batch)
    runs = [invasion_rates(chart, residents, batch) for _ in range(_BATCHES)]
    rates, lows, highs = np.array(runs).swapaxes(0, 1)
    early, late = (
        (lows[half].min(axis=0), highs[half].max(axis=0))
        for half in (slice(_BATCHES // 2), slice(_BATCHES // 2, None))
    )
    with np.errstate(invalid="ignore"):
        mean = sum(rates) / _BATCHES
        error = np.sqrt(sum((rates - mean) ** 2) / (_BATCHES * (_BATCHES - 1)))
        declines = (mean == -np.inf) | (mean + 5 * error < 0)
    stays_absent = highs.max(axis=0) == ZERO
    settled = same_range(early, late, orbits.weight, 0.25)
    return settled & (~rare | (declines & stays_absent)).all(axis=0)


def invasion_rates(chart: Chart, orbits: Orbits, steps: Floats) -> Floats:
    """Move the orbits on: each state's mean growth rate when rare, and its low and high."""
    start, orbits.y = orbits.y, np.empty(orbits.y.shape)
    result = np.empty((3, *start.shape))
    _invade(chart.invasion, rows(start), rows(orbits.p), steps, orbits.y, result)
    return result


@kernel
def _invade(
    invasion: Lanewise, starts: Any, parameters: Any, steps: Floats, ends: Floats, result: Floats
) -> None:
    for i in range(0, steps.size, LANES):
        y, p, length = load(starts, i), load(parameters, i), load(steps, i)
        low, high, total = y, y, full(y, 0.0)
        t = 0.0
        while any_lane(t < length):
            following, rates = invasion(y, p)
            y, total = where(t < length, following, y), total + where(t < length, rates, 0.0)
            low, high = minimum(y, low), maximum(y, high)
            t += 1.0
        store(ends, i, y)
        store(result, i, pack(total / length, low, high))
