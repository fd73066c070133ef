"""Confirm that an orbit is converging to a stable cycle; an equilibrium is a cycle of period 1.

A near return proves nothing: the orbit may be passing a saddle or spiralling slowly. So Newton's
method finds the cycle itself, its multipliers must lie inside the unit circle, and the orbit must
be so close that the nonlinear terms, which the second Newton step measures, cannot outweigh the
contraction.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hostpara_kernels.dynamics.chart import Chart
from hostpara_kernels.dynamics.columns import Columns, Indices
from hostpara_kernels.dynamics.iterate import Orbits, coast, survey
from hostpara_kernels.dynamics.loops import pack
from hostpara_kernels.dynamics.tangent import determinant, spectrum
from hostpara_kernels.models.base import Floats
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    any_lane,
    fma,
    frexp,
    full,
    kernel,
    lanewise,
    largest,
    ldexp,
    load,
    log,
    maximum,
    minimum,
    rows,
    store,
    where,
)
from hostpara_kernels.simd.elementary import LN2
from hostpara_kernels.simd.linear import solve

# Relative distances: from the orbit to a cycle worth trying, and between points that are the same.
NEAR = 1e-2
_SAME = 1e-7
_CONVERGED = 1e-11
_MOST_LAPS = 6


@dataclass
class Cycles(Columns):
    """`y` is a point on the cycle; `upswings` counts oscillations per period."""

    y: Floats
    period: Floats
    exponents: Floats
    low: Floats
    high: Floats
    mean: Floats
    upswings: Floats


def stable_cycles(chart: Chart, orbits: Orbits, laps: Floats) -> tuple[Indices, Cycles]:
    """The orbits that are captured by a cycle whose period divides `laps`, and those cycles."""
    n, size = orbits.y.shape
    points, monodromy, facts = np.empty((4, n, size)), np.empty((n, n, size)), np.empty((7, size))
    inputs = rows(orbits.y), rows(orbits.p), rows(orbits.weight)
    functions = chart.linearised, chart.value, chart.distance, chart.offset, chart.shifted
    _newton(*functions, inputs, laps, points, monodromy, facts)

    # A tenth of `_SAME` leaves room for rounding errors, which a long cycle amplifies.
    found = np.flatnonzero((facts[0] < NEAR) & (facts[2] < _SAME / 10))
    first, second, _, doublings, log_volume, period, upswings = np.take(facts, found, axis=1)
    multipliers = _log_multipliers(np.take(monodromy, found, axis=2), doublings, log_volume)
    with np.errstate(over="ignore"):
        contraction = -np.expm1(multipliers[0])
    linear = (second < 0.05 * contraction * first) | (first < _SAME / 10)
    keep = np.flatnonzero((contraction > 1e-9) & linear & (period > 0))

    y, low, high, mean = np.take(points, found, axis=2)
    lap = laps[found]
    cycles = Cycles(y, period, multipliers / lap, low, high, mean, upswings * period / lap)
    cycles = cycles.take(keep)
    if n > 2:
        _resolve_small_exponents(chart, orbits.take(found[keep]), cycles, lap[keep])
    return found[keep], cycles


def _log_multipliers(M: Floats, doublings: Floats, log_volume: Floats) -> Floats:
    """log|eigenvalues| of M·2^doublings, largest first."""
    with np.errstate(all="ignore"):
        if len(M) == 2:
            half_trace, half_gap = (M[0, 0] + M[1, 1]) / 2, (M[0, 0] - M[1, 1]) / 2
            discriminant = half_gap * half_gap + M[0, 1] * M[1, 0]
            real = np.log(abs(half_trace) + np.sqrt(discriminant)) + doublings * LN2
            top = np.where(discriminant < 0, log_volume / 2, real)
            # The small one comes from the volume, since M has lost it to rounding.
            return np.array([top, np.where(top > -np.inf, log_volume - top, top)])
        sizes = abs(M[0]) if len(M) == 1 else abs(np.linalg.eigvals(M.T)).T
        return np.log(np.sort(sizes, axis=0)[::-1]) + doublings * LN2


def _resolve_small_exponents(chart: Chart, orbits: Orbits, cycles: Cycles, laps: Floats) -> None:
    """Multipliers far below the largest drown in its rounding error: iterate a frame for those."""
    with np.errstate(invalid="ignore"):
        drowned = (cycles.exponents[0] - cycles.exponents) * laps > -math.log(_SAME)
    drowned &= ~chart.absent(cycles.y).any(axis=0) | (laps > 1)
    for period in np.unique(cycles.period[drowned.any(axis=0)]):
        points = np.flatnonzero(drowned.any(axis=0) & (cycles.period == period))
        some, steps = orbits.take(points), int(period) * math.ceil(128 / period)
        some.y = np.take(cycles.y, points, axis=1)
        aligned = survey(chart, some, steps, coast(chart, some, int(period)))
        lap = survey(chart, some, steps, aligned)
        exponents = -np.sort(-spectrum(lap.exponent, lap.gains, chart.size), axis=0)
        cycles.exponents[:, points] = np.where(
            drowned[:, points], exponents, cycles.exponents[:, points]
        )


@lanewise
def _identity(y: Lanes) -> Lanes:
    return np.eye(len(y))


@kernel
def _newton(
    linearised: Lanewise,
    value: Lanewise,
    distance: Lanewise,
    offset: Lanewise,
    shifted: Lanewise,
    inputs: Any,
    laps: Floats,
    points: Floats,
    monodromies: Floats,
    facts: Floats,
) -> None:
    starts, parameters, weights = inputs
    for i in range(0, laps.size, LANES):
        start, p, weight = load(starts, i), load(parameters, i), load(weights, i)
        lap, zero = load(laps, i), full(0, 0.0)
        first = second = reference = zero
        for attempt in range(_MOST_LAPS):
            y, M, volume = start, _identity(start), full(0, 1.0)
            low, high, total = start, start, full(y, 0.0)
            doublings = volume_doublings = period = upswings = zero
            was_above = value(y)[0] > reference
            t = 0.0
            while any_lane(t < lap):
                moving = t < lap
                t += 1.0
                following, J = linearised(y, p)
                y, J = where(moving, following, y), where(moving, J, _identity(y))
                M = J @ M
                k = where(moving, maximum(-1100.0, frexp(largest(abs(M)))[1]), 0.0)
                M, doublings = ldexp(M, -k), doublings + k
                volume, k = frexp(volume * determinant(J))
                volume_doublings += k

                x = value(y)
                low, high, total = minimum(y, low), maximum(y, high), total + where(moving, x, 0.0)
                period = where((period == 0) & (distance(y, start, weight) < _SAME), t, period)
                above = x[0] > reference
                upswings += where(above & ~was_above, 1.0, 0.0)
                was_above = above

            correction = solve(_identity(y) - ldexp(M, doublings), offset(y, start))
            size = largest(abs(correction) * weight)
            size = where(size == size, size, np.inf)
            first = size if attempt == 0 else first
            second = size if attempt == 1 else second
            # A finished lane repeats its last lap unchanged, whatever its neighbours still need.
            going = (first < NEAR) & (size < NEAR) & ((size > _CONVERGED) | (attempt == 0))
            if attempt == _MOST_LAPS - 1 or not any_lane(going):
                log_volume = fma(volume_doublings, LN2, log(abs(volume)))
                store(points, i, pack(start, low, high, total / lap))
                store(monodromies, i, M)
                store(facts, i, pack(first, second, size, doublings, log_volume, period, upswings))
                break
            start = where(going, shifted(start, correction), start)
            reference = where(going, total[0] / lap, reference)
