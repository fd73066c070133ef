"""Advance many orbits by the same number of generations, and summarise that stretch."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from hostpara_kernels.dynamics.chart import Chart
from hostpara_kernels.dynamics.columns import Columns, Indices
from hostpara_kernels.dynamics.tangent import first_frame, first_length, gain_count, push
from hostpara_kernels.models.base import Floats
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    as_bits,
    as_float,
    fma,
    frexp,
    full,
    inlined,
    kernel,
    lanewise,
    load,
    log,
    maximum,
    minimum,
    power_below,
    rows,
    store,
    where,
)
from hostpara_kernels.simd.elementary import LN2

# A return this close is exact up to rounding; later, luckier ones do not replace it.
EXACT_RETURN = 2.0**-33
# Finite-time exponents are taken over this many generations.
SPREAD_WINDOW = 64


@dataclass
class Orbits(Columns):
    """Where the orbits are. `weight` is 1 over the size of each signed state."""

    y: Floats
    p: Floats
    weight: Floats


@dataclass
class Stretch(Columns):
    """`low` and `high` are coordinates, `mean` is the states themselves.

    The orbit was nearest its start after `return_time`, within twice `return_distance`.
    `next_move` is the distance that it will cover in the next generation.
    """

    steps: int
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


def coast(chart: Chart, orbits: Orbits, steps: int) -> Stretch:
    """Move the orbits on, without tangents."""
    n, size = orbits.y.shape
    ranges, returns = np.empty((3, n, size)), np.empty((3, size))
    start, orbits.y = orbits.y, np.empty((n, size))
    inputs = rows(start), rows(orbits.p), rows(orbits.weight)
    _coast(chart.step, chart.value, chart.distance, *inputs, steps, orbits.y, ranges, returns)
    return Stretch(steps, *ranges, *returns)


def survey(chart: Chart, orbits: Orbits, steps: int, before: Stretch | None = None) -> Survey:
    """Move the orbits on with their tangents, continuing from the stretch `before`."""
    n, size = orbits.y.shape
    frame = np.repeat(first_frame(n), size, axis=1)
    if isinstance(before, Survey):
        usable = (abs(before.frame).reshape(-1, n, size).max(axis=1) > 0).all(axis=0)
        frame = np.where(usable, before.frame, frame)
    reference = before.mean[0] if before else chart.states(orbits.y)[0]
    ranges, returns = np.empty((3, n, size)), np.empty((3, size))
    growth, swings, gains = np.empty((3, size)), np.empty((2, size)), np.empty((2, n, size))
    start, orbits.y = orbits.y, np.empty((n, size))
    count = gain_count(n)
    _survey(
        chart.linearised,
        chart.value,
        chart.distance,
        (rows(start), rows(orbits.p), rows(orbits.weight), rows(frame), rows(start[:count])),
        np.ascontiguousarray(reference),
        _slope_weights(steps),
        (orbits.y, ranges, returns, frame, growth, gains[0], gains[1], swings),
    )
    parts = [*ranges, *returns, frame, *growth, *gains[:, :count], *swings]
    return Survey(steps, *parts)


@lru_cache(maxsize=32)
def _slope_weights(steps: int) -> Floats:
    """Weights that give a series' slope, and fade smoothly to 0 at both ends."""
    t = np.arange(steps) - (steps - 1) / 2
    bump = 1 - (2 * t / steps) ** 2
    weights = t * bump * bump * bump
    return weights / (weights * t).sum() if steps > 1 else weights


@lanewise
def pack(*parts: Lanes) -> Lanes:
    """Stack values of one shape, to store them in one go."""
    return list(parts)


@inlined
def _closest(distance: Lanes, t: int, best: Lanes) -> Lanes:
    """The closest return so far: its distance's power of two, with its time as the mantissa.

    Of returns about equally close the first wins, so a period beats its multiples.
    """
    return minimum(as_float(as_bits(power_below(maximum(EXACT_RETURN, distance))) | t), best)


@inlined
def _returns(best: Lanes, next_move: Lanes) -> Lanes:
    distance = power_below(best)
    return pack(distance, 1.0 * (as_bits(best) ^ as_bits(distance)), next_move)


@kernel
def _coast(
    step: Lanewise,
    value: Lanewise,
    distance: Lanewise,
    starts: Any,
    parameters: Any,
    weights: Any,
    steps: int,
    ends: Floats,
    ranges: Floats,
    returns: Floats,
) -> None:
    for i in range(0, ends.shape[1], LANES):
        start, p, weight = load(starts, i), load(parameters, i), load(weights, i)
        y = start
        low, high, total = full(y, np.inf), full(y, -np.inf), full(y, 0.0)
        best = full(0, np.inf)
        for t in range(steps):
            # Taken before the step, the states come free: the step needs them too.
            total += value(y)
            y = step(y, p)
            low, high = minimum(y, low), maximum(y, high)
            best = _closest(distance(y, start, weight), t + 1, best)
        store(ends, i, y)
        store(ranges, i, pack(low, high, total / float(steps)))
        store(returns, i, _returns(best, distance(step(y, p), y, weight)))


@kernel
def _survey(
    linearised: Lanewise,
    value: Lanewise,
    distance: Lanewise,
    inputs: Any,
    references: Floats,
    slope_weights: Floats,
    outputs: Any,
) -> None:
    starts, parameters, weights, first_frames, like_gains = inputs
    ends, ranges, returns, frames, growths, gain_logs, gain_signs, swings = outputs
    steps = slope_weights.size
    for i in range(0, references.size, LANES):
        start, p, weight = load(starts, i), load(parameters, i), load(weights, i)
        frame, reference = load(first_frames, i), load(references, i)
        y = start
        low, high, total = full(y, np.inf), full(y, -np.inf), full(y, 0.0)
        best = full(0, np.inf)
        zero = full(0, 0.0)
        first_size = first_length(frame, y)
        doublings = slope = mark = squares = upswings = last_upswing = zero
        was_above = value(y)[0] > reference
        product = full(load(like_gains, i), 1.0)
        product_doublings = full(product, 0.0)
        for window in range(0, steps, SPREAD_WINDOW):
            for t in range(window, min(window + SPREAD_WINDOW, steps)):
                x = value(y)
                y, J = linearised(y, p)
                low, high, total = minimum(y, low), maximum(y, high), total + x
                best = _closest(distance(y, start, weight), t + 1, best)

                frame, m, k, gains = push(J, frame)
                doublings += k
                slope = fma(doublings + m, slope_weights[t], slope)
                product, gained = frexp(product * gains)
                product_doublings += gained

                above = x[0] > reference
                upswing, was_above = above & ~was_above, above
                upswings = where(upswing, upswings + 1.0, upswings)
                last_upswing = where(upswing, float(t), last_upswing)
            if window + SPREAD_WINDOW <= steps:
                rise = doublings + first_length(frame, y) - 1.0 - mark
                mark, squares = mark + rise, fma(rise, rise, squares)

        windows = float(steps // SPREAD_WINDOW)
        variance = (squares - mark * mark / windows) / (windows - 1.0) * (LN2 / SPREAD_WINDOW) ** 2
        exponent = fma(doublings, LN2, log(first_length(frame, y) / first_size)) / float(steps)
        store(ends, i, y)
        store(ranges, i, pack(low, high, total / float(steps)))
        store(returns, i, _returns(best, distance(linearised(y, p)[0], y, weight)))
        store(frames, i, frame)
        store(growths, i, pack(exponent, slope * LN2, variance))
        store(gain_logs, i, fma(product_doublings, LN2, log(abs(product))) / float(steps))
        store(gain_signs, i, where(product < 0, -1.0, 1.0))
        store(swings, i, pack(upswings, last_upswing))


def trajectory(chart: Chart, orbits: Orbits, strides: Indices) -> Floats:
    """Move the orbits on by each stride in turn: their coordinates (stride, state, point)."""
    path = np.empty((len(strides), *orbits.y.shape))
    _trajectory(chart.step, rows(orbits.y), rows(orbits.p), strides, path)
    orbits.y = path[-1].copy()
    return path


@kernel
def _trajectory(step: Lanewise, starts: Any, params: Any, strides: Indices, path: Floats) -> None:
    for i in range(0, path.shape[2], LANES):
        y, p = load(starts, i), load(params, i)
        for t in range(len(path)):
            for _ in range(strides[t]):
                y = step(y, p)
            store(path[t], i, y)
