"""Follow a flow at the integrator's own pace, to measure what samples a stride apart would miss.

Means are integrals. Extremes and peaks lie on the cubic through the ends of a step and their rates,
which is good to about 1e-5, or 1e-7 with `FINE` steps. The tangents are made orthonormal after each
step, so that even an exponent far below the others is kept.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Columns, Floats
from hostpara_kernels.compiler.functions import shorter_way
from hostpara_kernels.dynamics.compiled_flow import CompiledFlow
from hostpara_kernels.dynamics.orbits import Orbits
from hostpara_kernels.dynamics.tangents import (
    carry,
    first_length,
    first_tangents,
    gain_count,
    spectrum,
)
from hostpara_kernels.extended_range.levels import ZERO, from_level
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    fma,
    full,
    kernel,
    largest,
    load,
    log,
    maximum,
    minimum,
    repeat_while,
    sqrt,
    store_fields,
    total,
    where,
)
from hostpara_kernels.simd.elementary import LN2
from hostpara_kernels.simd.loop import each_vector
from hostpara_kernels.solvers.dormand_prince import MOST_TRIES, SHORTEST_SHARE
from hostpara_kernels.solvers.linear import dot

# Peaks are placed to about a tenth of this. A return this close is as good as exact, and a later
# one must be twice as close as the best so far, so that a period beats its multiples.
CLOSE_RETURN, _CLOSER = 3e-4, 0.5
# No step is longer than this share of the whole survey.
_LONGEST_SHARE = 2.0**-8


class Pace(NamedTuple):
    """Steps are this `share` of what the tolerance allows, with so many `tries` for a stride.

    The survey ends early after the `most_peaks`.
    """

    share: float = 1.0
    tries: float = 8 * MOST_TRIES
    most_peaks: float = math.inf


FINE = Pace(share=1 / 3)


class Course(Orbits):
    """Go on for a `duration` in strides. The peaks that count are those of the `marked` state."""

    duration: Floats
    marked: Floats
    tangents: Floats

    @classmethod
    def of(cls, orbits: Orbits, duration: Floats, marked: Floats) -> "Course":
        tangents = np.repeat(first_tangents(len(orbits.y)), duration.size, axis=1)
        return cls(orbits.y, orbits.p, orbits.weight, duration, marked, tangents)


class Survey(Columns):
    """Times are in strides. `low`, `high` and `mean` have the states and then the outputs, and the
    first two have a density as its logarithm.

    The orbit came nearest to its first peak again after `return_peaks` and `return_time`. A survey
    that did not last has used up its `tries_left`, or else its steps came to nothing.
    """

    end: Floats
    time: Floats
    tries_left: Floats
    low: Floats
    high: Floats
    mean: Floats
    tangents: Floats
    exponent: Floats
    log_gains: Floats
    peaks: Floats
    between_peaks: Floats
    return_distance: Floats
    return_peaks: Floats
    return_time: Floats

    @property
    def exponents(self) -> Floats:
        return -np.sort(-spectrum(self.exponent, self.log_gains, len(self.end)), axis=0)


def survey(compiled: CompiledFlow, course: Course, pace: Pace) -> Survey:
    n, size = course.y.shape
    shapes = dict.fromkeys(["low", "high", "mean"], (n + len(compiled.flow.outputs),))
    shapes |= {"end": (n,), "tangents": (len(course.tangents),), "log_gains": (gain_count(n),)}
    result = Survey.of_nan(size, shapes)
    _survey(_surveyor(compiled), course.to_load(), pace, result.to_store())
    return result


def levels_of(compiled: CompiledFlow, extremes: Floats, y: Floats) -> Floats:
    """The states' rows of `low` or `high`, as coordinates. Those that are absent in y stay so."""
    coordinates, states = compiled.coordinates, extremes[: len(y)]
    with np.errstate(invalid="ignore"):
        doublings = np.floor(states / LN2)
        levels = doublings + portable.expm1(states - doublings * LN2)
    return np.where(coordinates.absent(y), ZERO, np.where(coordinates.is_density, levels, states))


@kernel
def _survey(surveyor: Lanewise, course: Any, pace: Pace, result: Any) -> None:
    for i in range(0, course.duration.size, LANES):
        y, p, weight = load(course.y, i), load(course.p, i), load(course.weight, i)
        plan = load(course.duration, i), load(course.marked, i), load(course.tangents, i)
        store_fields(result, i, surveyor(y, p, weight, plan, pace))


class _Observed(NamedTuple):
    """The states, with densities as logarithms, and then the outputs."""

    values: Lanes
    rates: Lanes


class _Peaks(NamedTuple):
    first_values: Lanes
    count: Lanes = 0.0
    first_time: Lanes = math.nan
    last_time: Lanes = math.nan
    return_distance: Lanes = math.inf
    return_peaks: Lanes = 0.0
    return_time: Lanes = math.nan


class _Progress(NamedTuple):
    """All that a step changes if it is accepted."""

    y: Lanes
    observed: _Observed
    peaks: _Peaks
    low: Lanes
    high: Lanes
    integrals: Lanes
    tangents: Lanes
    log_gains: Lanes
    doublings: Lanes = 0.0
    time: Lanes = 0.0


class _Walk(NamedTuple):
    progress: _Progress
    length: Lanes
    tries_left: Lanes


@lru_cache(maxsize=256)
def _surveyor(compiled: CompiledFlow) -> Lanewise:
    def surveyor(y: Lanes, p: Lanes, weight: Lanes, plan: Any, pace: Pace) -> Any:
        (duration, marked, tangents), stride = plan, p[compiled.stride_row]
        whole, start = duration * stride, _observe(compiled, y, p)

        def attempt(walk: _Walk) -> _Walk:
            now = walk.progress
            left = whole - now.time
            length = minimum(minimum(walk.length, _LONGEST_SHARE * whole), left)
            taken, jacobian, integrals = compiled.attempt(now.y, p, length)
            observed = _observe(compiled, taken.y, p)
            cubic = _Cubic.through(compiled, now.observed, observed, length)
            turn, carried = cubic.turning_point(), carry(jacobian, now.tangents)
            extreme = cubic.at(turn)
            later = _Progress(
                y=taken.y,
                observed=observed,
                peaks=_with_peak(compiled, now, cubic, turn, marked, weight, length),
                low=minimum(minimum(extreme, observed.values), now.low),
                high=maximum(maximum(extreme, observed.values), now.high),
                integrals=now.integrals + integrals,
                tangents=carried.tangents,
                log_gains=now.log_gains + log(abs(np.array(carried.gains))),
                doublings=now.doublings + carried.doublings,
                time=where(length == left, whole, now.time + length),
            )
            earned = where(taken.is_small, pace.tries * length / stride, 0.0)
            return _Walk(
                each_vector(lambda new, old: where(taken.is_small, new, old), later, now),
                length=pace.share * taken.next_length,
                tries_left=minimum(walk.tries_left + earned, pace.tries) - 1.0,
            )

        def goes_on(walk: _Walk) -> Lanes:
            now = walk.progress
            can_go_on = (walk.tries_left > 0) & (walk.length > SHORTEST_SHARE * now.time)
            is_sound = total(now.y) == total(now.y)
            return can_go_on & is_sound & (now.time < whole) & (now.peaks.count < pace.most_peaks)

        first = _Progress(
            y=y,
            observed=start,
            peaks=_Peaks(start.values[: len(y)]),
            low=start.values,
            high=start.values,
            integrals=full(start.values, 0.0),
            tangents=tangents,
            log_gains=np.zeros(gain_count(len(y))),
        )
        walk = repeat_while(goes_on, attempt, _Walk(first, stride, pace.tries))
        end, peaks = walk.progress, walk.progress.peaks
        growth = log(first_length(end.tangents, y) / first_length(tangents, y))
        is_defined = np.array([x == x for x in end.integrals])
        return Survey.of_lanes(
            end=end.y,
            time=where(end.time == whole, duration, end.time / stride),
            tries_left=walk.tries_left,
            low=where(is_defined, end.low, math.nan),
            high=where(is_defined, end.high, math.nan),
            mean=end.integrals / end.time,
            tangents=end.tangents,
            exponent=fma(end.doublings, LN2, growth) * (stride / end.time),
            log_gains=end.log_gains * (stride / end.time),
            peaks=peaks.count,
            between_peaks=(peaks.last_time - peaks.first_time) / ((peaks.count - 1.0) * stride),
            return_distance=peaks.return_distance,
            return_peaks=peaks.return_peaks,
            return_time=peaks.return_time / stride,
        )

    return compiled.traced(surveyor)


def _observe(compiled: CompiledFlow, y: Lanes, p: Lanes) -> _Observed:
    states = [
        where(x == ZERO, 0.0, from_level(x).log()) if state.density else x
        for state, x in zip(compiled.flow.states, y, strict=True)
    ]
    velocity = compiled.velocity(y, p)
    return _Observed(
        values=np.array([*states, *compiled.wide.outputs(y, p)]),
        rates=np.array([*velocity, *compiled.output_rates(y, p, velocity)]),
    )


class _Cubic(NamedTuple):
    """Hermite's cubic in the share of a step, for each quantity that is observed."""

    start: Lanes
    linear: Lanes
    square: Lanes
    cube: Lanes
    last_slope: Lanes

    @classmethod
    def through(cls, compiled: CompiledFlow, a: _Observed, b: _Observed, length: Lanes) -> "_Cubic":
        rise, first, last = _gaps(compiled, b.values, a.values), a.rates * length, b.rates * length
        return cls(
            a.values, first, 3.0 * rise - 2.0 * first - last, first + last - 2.0 * rise, last
        )

    def at(self, share: Lanes) -> Lanes:
        return fma(fma(fma(self.cube, share, self.square), share, self.linear), share, self.start)

    def turning_point(self) -> Lanes:
        """The share at which each has its extreme, or 0 if its slope keeps its sign."""
        root = sqrt(maximum(self.square * self.square - 3.0 * self.cube * self.linear, 0.0))
        shares = [
            where(first * last <= 0, first / (where(first > 0, r, -r) - square), 0.0)
            for first, last, square, r in zip(
                self.linear, self.last_slope, self.square, root, strict=True
            )
        ]
        return minimum(maximum(np.array(shares), 0.0), 1.0)


def _gaps(compiled: CompiledFlow, a: Lanes, b: Lanes) -> Lanes:
    periods = [state.period for state in compiled.flow.states]
    periods += [None] * (len(a) - len(periods))
    return np.array(list(map(shorter_way, a - b, periods)))


def _with_peak(
    compiled: CompiledFlow,
    now: _Progress,
    cubic: _Cubic,
    turn: Lanes,
    marked: Lanes,
    weight: Lanes,
    length: Lanes,
) -> _Peaks:
    """The record of peaks, with the one in this step if there is one."""
    n, peaks = len(marked), now.peaks
    has_peak = (dot(marked, cubic.linear[:n]) > 0) & (dot(marked, cubic.last_slope[:n]) <= 0)
    share = dot(marked, turn[:n])
    values, time = cubic.at(share)[:n], fma(share, length, now.time)
    distance = largest(abs(_gaps(compiled, values, peaks.first_values)) * weight)
    distance = maximum(CLOSE_RETURN, distance)
    is_first = has_peak & (peaks.count == 0)
    is_closest = has_peak & ~is_first & (distance < _CLOSER * peaks.return_distance)
    return _Peaks(
        first_values=where(is_first, values, peaks.first_values),
        count=where(has_peak, peaks.count + 1.0, peaks.count),
        first_time=where(is_first, time, peaks.first_time),
        last_time=where(has_peak, time, peaks.last_time),
        return_distance=where(is_closest, distance, peaks.return_distance),
        return_peaks=where(is_closest, peaks.count, peaks.return_peaks),
        return_time=where(is_closest, time - peaks.first_time, peaks.return_time),
    )
