"""The loops in which nearly all time is spent. `iterate` calls them, and names their outputs."""

from typing import Any

import numpy as np

from hostpara_kernels.dynamics.chart import Arithmetic
from hostpara_kernels.dynamics.columns import Indices
from hostpara_kernels.dynamics.tangent import first_length, push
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
    store,
    where,
)
from hostpara_kernels.simd.elementary import LN2

# A return this close is exact up to rounding; later, luckier ones do not replace it.
EXACT_RETURN = 2.0**-33
# Finite-time exponents are taken over this many generations.
SPREAD_WINDOW = 64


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
def coast(
    ops: Arithmetic,
    starts: Any,
    parameters: Any,
    weights: Any,
    steps: int,
    ranges: Floats,
    returns: Floats,
) -> None:
    for i in range(0, returns.shape[1], LANES):
        (start, weight), p = ops.enter(load(starts, i), load(weights, i)), load(parameters, i)
        y = start
        low, high, total = full(y, np.inf), full(y, -np.inf), full(y, 0.0)
        best = full(0, np.inf)
        for t in range(steps):
            # Taken before the step, the states come free: the step needs them too.
            total += ops.value(y)
            y = ops.step(y, p)
            low, high = minimum(y, low), maximum(y, high)
            best = _closest(ops.distance(y, start, weight), t + 1, best)
        store(ranges, i, pack(ops.leave(y), ops.leave(low), ops.leave(high), total / float(steps)))
        store(returns, i, _returns(best, ops.distance(ops.step(y, p), y, weight)))


@kernel
def survey(
    ops: Arithmetic,
    inputs: Any,
    references: Floats,
    slope_weights: Floats,
    outputs: Any,
) -> None:
    starts, parameters, weights, first_frames, like_gains = inputs
    ranges, returns, frames, growths, gain_logs, gain_signs, swings = outputs
    steps = slope_weights.size
    for i in range(0, references.size, LANES):
        (start, weight), p = ops.enter(load(starts, i), load(weights, i)), load(parameters, i)
        frame, reference = load(first_frames, i), load(references, i)
        y = start
        low, high, total = full(y, np.inf), full(y, -np.inf), full(y, 0.0)
        best = full(0, np.inf)
        zero = full(0, 0.0)
        first_size = first_length(frame, y)
        doublings = slope = mark = squares = upswings = last_upswing = zero
        was_above = ops.value(y)[0] > reference
        product = full(load(like_gains, i), 1.0)
        product_doublings = full(product, 0.0)
        for window in range(0, steps, SPREAD_WINDOW):
            for t in range(window, min(window + SPREAD_WINDOW, steps)):
                x = ops.value(y)
                y, J = ops.linearised(y, p)
                low, high, total = minimum(y, low), maximum(y, high), total + x
                best = _closest(ops.distance(y, start, weight), t + 1, best)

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
        store(ranges, i, pack(ops.leave(y), ops.leave(low), ops.leave(high), total / float(steps)))
        store(returns, i, _returns(best, ops.distance(ops.linearised(y, p)[0], y, weight)))
        store(frames, i, frame)
        store(growths, i, pack(exponent, slope * LN2, variance))
        store(gain_logs, i, fma(product_doublings, LN2, log(abs(product))) / float(steps))
        store(gain_signs, i, where(product < 0, -1.0, 1.0))
        store(swings, i, pack(upswings, last_upswing))


@kernel
def trajectory(step: Lanewise, starts: Any, params: Any, strides: Indices, path: Floats) -> None:
    for i in range(0, path.shape[2], LANES):
        y, p = load(starts, i), load(params, i)
        for t in range(len(path)):
            for _ in range(strides[t]):
                y = step(y, p)
            store(path[t], i, y)
