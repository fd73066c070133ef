"""The loops in which nearly all time is spent. `orbits` calls them, and explains their records."""

from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels.arrays import Floats, Indices
from hostpara_kernels.dynamics.compiled_map import Arithmetic
from hostpara_kernels.dynamics.outputs import Tally, empty_tally, summary, tallied
from hostpara_kernels.dynamics.tangents import as_matrix, carry, first_length, unit_gains
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    as_bits,
    as_float,
    fma,
    frexp,
    full,
    kernel,
    lanewise,
    load,
    log,
    maximum,
    minimum,
    power_below,
    store,
    store_fields,
    where,
)
from hostpara_kernels.simd.elementary import LN2

# A return this close is exact up to rounding; later, luckier ones do not replace it.
EXACT_RETURN = 2.0**-33
# Finite-time exponents are taken over this many generations.
SPREAD_SPAN = 64


class _Watch(NamedTuple):
    """What is noted in every generation. `closest_return` holds two numbers in one float: the
    power of two of the distance from the start, with the time as its mantissa. So of returns
    about equally close the first wins, and a period beats its multiples.
    """

    low: Lanes
    high: Lanes
    total: Lanes
    closest_return: Lanes
    outputs: Lanes
    tally: Tally


@lanewise
def _begin_watch(v: Lanes, outputs: Lanes) -> _Watch:
    low, high, total = empty_tally(v)
    return _Watch(low, high, total, np.inf, outputs, empty_tally(outputs))


@lanewise
def _watch(
    watch: _Watch, x_before: Lanes, v: Lanes, outputs: Lanes, from_start: Lanes, time: Lanes
) -> _Watch:
    """The states are summed from before the step, where they come free: the step needs them too."""
    this_return = as_float(as_bits(power_below(maximum(EXACT_RETURN, from_start))) | time)
    return _Watch(
        low=minimum(v, watch.low),
        high=maximum(v, watch.high),
        total=watch.total + x_before,
        closest_return=minimum(this_return, watch.closest_return),
        outputs=outputs,
        tally=tallied(watch.tally, extreme=outputs, summed=watch.outputs),
    )


class _Segment(NamedTuple):
    end: Lanes
    low: Lanes
    high: Lanes
    mean: Lanes
    return_distance: Lanes
    return_time: Lanes
    next_move: Lanes
    output_mean: Lanes
    output_low: Lanes
    output_high: Lanes


@lanewise
def _segment(leave: Lanewise, watch: _Watch, v: Lanes, next_move: Lanes, steps: Lanes) -> _Segment:
    distance = power_below(watch.closest_return)
    return _Segment(
        end=leave(v),
        low=leave(watch.low),
        high=leave(watch.high),
        mean=watch.total / steps,
        return_distance=distance,
        return_time=as_bits(watch.closest_return) ^ as_bits(distance),
        next_move=next_move,
        **summary(watch.tally, steps),
    )


@kernel
def iterate(ops: Arithmetic, orbits: Any, segment: Any) -> None:
    for i in range(0, segment.next_move.size, LANES):
        start, weight = ops.enter(load(orbits.y, i), load(orbits.weight, i))
        v, p = start, load(orbits.p, i)
        watch = _begin_watch(v, ops.outputs(v, p))
        for t in range(segment.steps):
            x, v = ops.states(v), ops.step(v, p)
            watch = _watch(watch, x, v, ops.outputs(v, p), ops.distance(v, start, weight), t + 1)
        next_move = ops.distance(ops.step(v, p), v, weight)
        store_fields(segment, i, _segment(ops.leave, watch, v, next_move, segment.steps))


class _Measured(NamedTuple):
    tangents: Lanes
    exponent: Lanes
    smooth_exponent: Lanes
    exponent_variance: Lanes
    log_gains: Lanes
    orientation: Lanes
    upswings: Lanes
    last_upswing: Lanes


@kernel
def measure(ops: Arithmetic, orbits: Any, slope_weights: Floats, window: Any) -> None:
    """Growth is counted in doublings, which are exact, and cannot overflow."""
    steps = window.steps
    for i in range(0, window.next_move.size, LANES):
        start, weight = ops.enter(load(orbits.y, i), load(orbits.weight, i))
        v, p = start, load(orbits.p, i)
        watch = _begin_watch(v, ops.outputs(v, p))
        tangents, reference = as_matrix(load(orbits.tangents, i), v), load(orbits.reference, i)
        length_at_start, was_above = first_length(tangents, v), ops.host(ops.states(v)) > reference
        doublings = slope = rises = squared_rises = upswings = last_upswing = full(0, 0.0)
        gains = unit_gains(v)
        gain_doublings = full(gains, 0.0)
        for first in range(0, steps, SPREAD_SPAN):
            for t in range(first, min(first + SPREAD_SPAN, steps)):
                x = ops.states(v)
                v, J = ops.linearised(v, p)
                watch = _watch(
                    watch, x, v, ops.outputs(v, p), ops.distance(v, start, weight), t + 1
                )

                carried = carry(J, tangents)
                tangents, doublings = carried.tangents, doublings + carried.doublings
                # A length from 1 to 2 stands in for its own logarithm, as in a level.
                slope = fma(doublings + carried.length, slope_weights[t], slope)
                gains, more_doublings = frexp(gains * carried.gains)
                gain_doublings += more_doublings

                above = ops.host(x) > reference
                is_upswing, was_above = above & ~was_above, above
                upswings = where(is_upswing, upswings + 1.0, upswings)
                last_upswing = where(is_upswing, float(t), last_upswing)
            if first + SPREAD_SPAN <= steps:
                rise = doublings + first_length(tangents, v) - 1.0 - rises
                rises, squared_rises = rises + rise, fma(rise, rise, squared_rises)

        next_move = ops.distance(ops.step(v, p), v, weight)
        store_fields(window, i, _segment(ops.leave, watch, v, next_move, steps))
        spans = float(steps // SPREAD_SPAN)
        variance = (squared_rises - rises * rises / spans) / (spans - 1.0)
        growth = fma(doublings, LN2, log(first_length(tangents, v) / length_at_start))
        measured = _Measured(
            tangents=tangents,
            exponent=growth / float(steps),
            smooth_exponent=slope * LN2,
            exponent_variance=variance * (LN2 / SPREAD_SPAN) ** 2,
            log_gains=fma(gain_doublings, LN2, log(abs(gains))) / float(steps),
            orientation=where(gains < 0, -1.0, 1.0),
            upswings=upswings,
            last_upswing=last_upswing,
        )
        store_fields(window, i, measured)


@kernel
def trajectory(step: Lanewise, orbits: Any, strides: Indices, path: Floats) -> None:
    for i in range(0, path.shape[2], LANES):
        y, p = load(orbits.y, i), load(orbits.p, i)
        for t in range(len(path)):
            for _ in range(strides[t]):
                y = step(y, p)
            store(path[t], i, y)
