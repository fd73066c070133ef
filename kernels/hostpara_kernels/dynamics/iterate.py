"""Advance many orbits by the same number of generations, and summarise that stretch."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

import numpy as np

from hostpara_kernels.dynamics import loops
from hostpara_kernels.dynamics.chart import Arithmetic, Chart
from hostpara_kernels.dynamics.columns import Columns, Indices
from hostpara_kernels.dynamics.tangent import first_frame, gain_count
from hostpara_kernels.models.base import Floats
from hostpara_kernels.simd import rows

In = TypeVar("In", bound="Orbits")
Out = TypeVar("Out", bound="Stretch")


@dataclass
class Orbits(Columns):
    """Where the orbits are. `weight` is 1 over the size of each signed state."""

    y: Floats
    p: Floats
    weight: Floats


@dataclass
class Stretch(Columns):
    """`end`, `low` and `high` are coordinates, `mean` is the states themselves.

    The orbit was nearest its start after `return_time`, within twice `return_distance`.
    `next_move` is the distance that it will cover in the next generation.
    """

    steps: int
    end: Floats
    low: Floats
    high: Floats
    mean: Floats
    return_distance: Floats
    return_time: Floats
    next_move: Floats


@dataclass
class Survey(Stretch):
    """A stretch with its tangent dynamics.

    `exponent` is the plain time average. `smooth_exponent` weights the ends down, which makes it
    converge far faster on an invariant loop (Das et al., "Quantitative quasiperiodicity").
    `upswings` counts the first state's rises through its earlier mean, and `last_upswing` is the
    time of the last. `gains` and `orientation` are the mean log size and the sign of the
    products of `tangent.push`'s gains.
    """

    frame: Floats
    exponent: Floats
    smooth_exponent: Floats
    exponent_variance: Floats
    gains: Floats
    orientation: Floats
    upswings: Floats
    last_upswing: Floats


@dataclass
class _Surveyed(Orbits):
    frame: Floats
    reference: Floats


def coast(chart: Chart, orbits: Orbits, steps: int, before: Stretch | None = None) -> Stretch:
    """Move the orbits on without tangents, continuing from the stretch `before`."""

    def run(ops: Arithmetic, some: Orbits) -> Stretch:
        ranges, returns = np.empty((4, *some.y.shape)), np.empty((3, some.y.shape[1]))
        loops.coast(ops, rows(some.y), rows(some.p), rows(some.weight), steps, ranges, returns)
        return Stretch(steps, *ranges, *returns)

    result = _plain_where_safe(chart, run, Orbits(orbits.y, orbits.p, orbits.weight), before)
    orbits.y = result.end
    return result


def survey(chart: Chart, orbits: Orbits, steps: int, before: Stretch | None = None) -> Survey:
    """Move the orbits on with their tangents, continuing from the stretch `before`."""
    n, count = chart.size, gain_count(chart.size)

    def run(ops: Arithmetic, some: _Surveyed) -> Survey:
        size = some.y.shape[1]
        ranges, frame, gains = np.empty((4, n, size)), some.frame.copy(), np.empty((2, count, size))
        returns, growth, swings = np.empty((3, size)), np.empty((3, size)), np.empty((2, size))
        inputs = tuple(map(rows, (some.y, some.p, some.weight, frame, some.y[:count])))
        outputs = ranges, returns, frame, growth, gains[0], gains[1], swings
        loops.survey(ops, inputs, some.reference, _slope_weights(steps), outputs)
        parts = [*ranges, *returns, frame, *growth, *gains, *swings]
        return Survey(steps, *parts)

    frame = np.repeat(first_frame(n), orbits.y.shape[1], axis=1)
    if isinstance(before, Survey):
        usable = (abs(before.frame).reshape(-1, *orbits.y.shape).max(axis=1) > 0).all(axis=0)
        frame = np.where(usable, before.frame, frame)
    reference = np.ascontiguousarray(before.mean[0] if before else chart.states(orbits.y)[0])
    surveyed = _Surveyed(orbits.y, orbits.p, orbits.weight, frame, reference)
    result = _plain_where_safe(chart, run, surveyed, before)
    orbits.y = result.end
    return result


def _plain_where_safe(
    chart: Chart, run: Callable[[Arithmetic, In], Out], orbits: In, before: Stretch | None
) -> Out:
    """Use ordinary floats, which are faster, and levels for the orbits that go or went deep."""
    low, high = (np.minimum(before.low, orbits.y), before.high) if before else (orbits.y, orbits.y)
    safe = chart.is_shallow(low, high, orbits.p) & chart.density.any()
    if not safe.any():
        return run(chart.wide, orbits)
    if safe.all():
        result = run(chart.plain, orbits)
    else:
        result = run(chart.plain, orbits.take(np.flatnonzero(safe))).take(np.cumsum(safe) - 1)
    safe &= chart.is_shallow(result.low, result.high, orbits.p) & ~np.isnan(result.end).any(axis=0)
    if isinstance(result, Survey):
        safe &= np.isfinite(result.exponent)
    if (deep := np.flatnonzero(~safe)).size:
        result.put(deep, run(chart.wide, orbits.take(deep)))
    return result


@lru_cache(maxsize=32)
def _slope_weights(steps: int) -> Floats:
    """Weights that give a series' slope, and fade smoothly to 0 at both ends."""
    t = np.arange(steps) - (steps - 1) / 2
    bump = 1 - (2 * t / steps) ** 2
    weights = t * bump * bump * bump
    return weights / (weights * t).sum() if steps > 1 else weights


def trajectory(chart: Chart, orbits: Orbits, strides: Indices) -> Floats:
    """Move the orbits on by each stride in turn: their coordinates (stride, state, point)."""
    path = np.empty((len(strides), *orbits.y.shape))
    loops.trajectory(chart.step, rows(orbits.y), rows(orbits.p), strides, path)
    orbits.y = path[-1].copy()
    return path
