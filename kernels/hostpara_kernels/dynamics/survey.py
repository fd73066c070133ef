"""Follow a flow at the integrator's own pace, to measure what samples a stride apart would miss.

Means are integrals. Extremes are good to about 1e-5, or 1e-7 with `FINE` steps. The tangents are
made orthonormal after each step, so that even an exponent far below the others is kept.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple, Self

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Columns, Floats
from hostpara_kernels.dynamics import flow_events as events
from hostpara_kernels.dynamics.compiled_flow import CompiledFlow
from hostpara_kernels.dynamics.flow_events import Cubic, Observed, Peaks, Returns, Section
from hostpara_kernels.dynamics.orbits import Orbits
from hostpara_kernels.dynamics.tangents import (
    carry,
    first_length,
    first_tangents,
    gain_count,
    spectrum,
)
from hostpara_kernels.extended_range.levels import ZERO, from_level, to_level
from hostpara_kernels.extended_range.wide import wide_exp
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    fma,
    full,
    kernel,
    load,
    log,
    maximum,
    minimum,
    repeat_while,
    store_fields,
    total,
    where,
)
from hostpara_kernels.simd.elementary import LN2
from hostpara_kernels.simd.loop import each_vector
from hostpara_kernels.solvers.dormand_prince import MOST_TRIES, SHORTEST_SHARE
from hostpara_kernels.solvers.linear import dot


class Pace(NamedTuple):
    """Steps are this `share` of what the tolerance allows, with so many `tries` for a stride.

    The survey ends early after the `most_crossings` of its section, or the `most_doublings` of its
    first tangent.
    It also ends on a return that is `near_enough`. The `longest` step is a share of it.
    """

    share: float = 1.0
    tries: float = 8 * MOST_TRIES
    most_crossings: float = math.inf
    longest: float = 1.0
    near_enough: float = 0.0
    most_doublings: float = math.inf


FINE = Pace(share=1 / 3, longest=2.0**-8)


class Marker(Columns):
    """1 in the row of the state whose peaks count, and the `level` of its section."""

    marked: Floats
    level: Floats


class Survey(Columns):
    """Times are in strides. `low`, `high` and `mean` have the states and then the outputs, and the
    first two have a density as its logarithm.

    The orbit came nearest to its first crossing again after `return_crossings` and `return_time`.
    `repulsion` is the log growth of a tangent, less what the orbit's speeding up explains.
    A survey that did not last has used up its `tries_left`, or else its steps came to nothing.
    """

    end: Floats
    tangents: Floats
    zigzag: Floats
    time: Floats
    tries_left: Floats
    low: Floats
    high: Floats
    mean: Floats
    exponent: Floats
    repulsion: Floats
    log_gains: Floats
    peaks: Floats
    between_peaks: Floats
    return_distance: Floats
    return_crossings: Floats
    return_time: Floats

    @property
    def exponents(self) -> Floats:
        return -np.sort(-spectrum(self.exponent, self.log_gains, len(self.end)), axis=0)


class Course(Orbits):
    """Go on for a `duration` in strides. `zigzag` is the direction and the turn of `Peaks`."""

    duration: Floats
    marked: Floats
    level: Floats
    tangents: Floats
    zigzag: Floats

    @classmethod
    def of(cls, orbits: Orbits, duration: Floats, marker: Marker) -> Self:
        tangents = np.repeat(first_tangents(len(orbits.y)), duration.size, axis=1)
        zigzag = np.repeat([[-1.0], [np.nan]], duration.size, axis=1)
        start = orbits.y, orbits.p, orbits.weight
        return cls(*start, duration, marker.marked, marker.level, tangents, zigzag)

    def after(self, earlier: Survey, duration: Floats) -> Self:
        changes = {"y": earlier.end, "tangents": earlier.tangents, "zigzag": earlier.zigzag}
        return type(self)(**vars(self) | changes | {"duration": duration})


def survey(compiled: CompiledFlow, course: Course, pace: Pace) -> Survey:
    n, size = course.y.shape
    shapes = dict.fromkeys(["low", "high", "mean"], (n + len(compiled.flow.outputs),))
    shapes |= {name: (len(getattr(course, name)),) for name in ("tangents", "zigzag")}
    result = Survey.of_nan(size, shapes | {"end": (n,), "log_gains": (gain_count(n),)})
    _survey(_surveyor(compiled), course.to_load(), pace, result.to_store())
    return result


def levels_of(compiled: CompiledFlow, extremes: Floats, y: Floats) -> Floats:
    """The states' rows of `low` or `high`, as coordinates. Those that are absent in y stay so."""
    coordinates, states = compiled.coordinates, extremes[: len(y)]
    with np.errstate(invalid="ignore"):
        doublings = np.floor(states / LN2)
        levels = doublings + portable.expm1(states - doublings * LN2)
    return np.where(coordinates.absent(y), ZERO, np.where(coordinates.is_density, levels, states))


class _Start(NamedTuple):
    y: Lanes
    p: Lanes
    weight: Lanes
    duration: Lanes
    section: Section
    tangents: Lanes
    zigzag: Lanes


@kernel
def _survey(surveyor: Lanewise, course: Any, pace: Pace, result: Any) -> None:
    for i in range(0, course.duration.size, LANES):
        start = _Start(
            y=load(course.y, i),
            p=load(course.p, i),
            weight=load(course.weight, i),
            duration=load(course.duration, i),
            section=Section(load(course.marked, i), load(course.level, i)),
            tangents=load(course.tangents, i),
            zigzag=load(course.zigzag, i),
        )
        store_fields(result, i, surveyor(start, pace))


class _Progress(NamedTuple):
    """All that a step changes if it is accepted."""

    y: Lanes
    observed: Observed
    peaks: Peaks
    returns: Returns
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
    def surveyor(start: _Start, pace: Pace) -> Any:
        stride, n = start.p[compiled.stride_row], len(start.y)
        whole, observed = start.duration * stride, _observe(compiled, start.y, start.p)

        longest = minimum(pace.longest * whole, compiled.longest_step(start.y, start.p))

        def attempt(walk: _Walk) -> _Walk:
            now = walk.progress
            left = whole - now.time
            length = minimum(minimum(walk.length, longest), left)
            taken, jacobian, integrals = compiled.attempt(now.y, start.p, length)
            carried = carry(jacobian, now.tangents)
            later = _with_events(compiled, start, now, taken.y, length)._replace(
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
            is_done = (now.time >= whole) | (now.returns.crossings >= pace.most_crossings)
            is_done |= now.doublings >= pace.most_doublings
            is_done |= now.returns.distance <= pace.near_enough
            return can_go_on & (total(abs(now.y)) + whole < math.inf) & ~is_done

        first = _Progress(
            y=start.y,
            observed=observed,
            peaks=Peaks(*start.zigzag),
            returns=Returns(observed.values[:n]),
            low=observed.values,
            high=observed.values,
            integrals=full(observed.values, 0.0),
            tangents=start.tangents,
            log_gains=np.zeros(gain_count(n)),
        )
        walk = repeat_while(goes_on, attempt, _Walk(first, stride, pace.tries))
        return _summary(start, stride, observed, walk)

    return compiled.traced(surveyor)


def _summary(start: _Start, stride: Lanes, at_start: Observed, walk: _Walk) -> Any:
    end = walk.progress
    peaks, returns, strides = end.peaks, end.returns, end.time / stride
    growth = log(first_length(end.tangents, end.y) / first_length(start.tangents, end.y))
    growth = fma(end.doublings, LN2, growth)
    first_speed, last_speed = (total(abs(x.rates[: len(end.y)])) for x in (at_start, end.observed))
    is_defined = np.array([x == x for x in end.integrals])
    return Survey.of_lanes(
        end=end.y,
        tangents=end.tangents,
        zigzag=[peaks.direction, peaks.turn],
        time=where(end.time == start.duration * stride, start.duration, strides),
        tries_left=walk.tries_left,
        low=where(is_defined, end.low, math.nan),
        high=where(is_defined, end.high, math.nan),
        mean=end.integrals / end.time,
        exponent=growth / strides,
        repulsion=growth - log(maximum(last_speed / first_speed, 1.0)),
        log_gains=end.log_gains / strides,
        peaks=peaks.count,
        between_peaks=(peaks.last_time - peaks.first_time) / ((peaks.count - 1.0) * stride),
        return_distance=returns.distance,
        return_crossings=returns.nearest_crossing,
        return_time=returns.nearest_after / stride,
    )


def _observe(compiled: CompiledFlow, y: Lanes, p: Lanes) -> Observed:
    """The states, with densities as logarithms, and then the outputs."""
    states = [
        where(x == ZERO, 0.0, from_level(x).log()) if state.density else x
        for state, x in zip(compiled.flow.states, y, strict=True)
    ]
    velocity = compiled.velocity(y, p)
    return Observed(
        values=np.array([*states, *compiled.wide.outputs(y, p)]),
        rates=np.array([*velocity, *compiled.output_rates(y, p, velocity)]),
    )


def _with_events(
    compiled: CompiledFlow, start: _Start, now: _Progress, y: Lanes, length: Lanes
) -> _Progress:
    """The progress with what was seen on a step of this length, to y."""
    n, section, observed = len(y), start.section, _observe(compiled, y, start.p)
    periods = [state.period for state in compiled.flow.states] + [None] * len(compiled.flow.outputs)
    cubics = Cubic.through(now.observed, observed, length, periods)
    states = Cubic(*(part[:n] for part in cubics))
    turns = [Cubic(*parts).turning_point() for parts in zip(*cubics, strict=True)]
    # An output is taken at a state of the orbit, since its own cubic might leave its range.
    extremes = [*states.at(np.array(turns[:n]))] + [
        compiled.wide.outputs(_coordinates(compiled, states.at(share), y), start.p)[i]
        for i, share in enumerate(turns[n:])
    ]
    peaks, weight = now.peaks, dot(section.marked, start.weight)
    for values, when in (
        (extremes, dot(section.marked, np.array(turns[:n]))),
        (observed.values, 1.0),
    ):
        value = dot(section.marked, np.array(values[:n]))
        peaks = peaks.after(value, weight, fma(when, length, now.time))
    share = section.crossing(states, observed.values[:n])
    crossing = states.at(share)
    from_first = events.gaps(crossing, now.returns.first_states, periods) * start.weight
    return now._replace(
        y=y,
        observed=observed,
        peaks=peaks,
        returns=events.with_crossing(
            now.returns, crossing, fma(share, length, now.time), from_first
        ),
        low=minimum(minimum(np.array(extremes), observed.values), now.low),
        high=maximum(maximum(np.array(extremes), observed.values), now.high),
    )


def _coordinates(compiled: CompiledFlow, values: Lanes, near: Lanes) -> Lanes:
    """Of observed states, with the species that are absent from those `near` them."""
    each = zip(compiled.flow.states, values, near, strict=True)
    return np.array(
        [where(y == ZERO, y, to_level(wide_exp(x))) if state.density else x for state, x, y in each]
    )
