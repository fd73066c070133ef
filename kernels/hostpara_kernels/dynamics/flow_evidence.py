"""What the evidence from the map over a stride means for the flow itself."""

from functools import lru_cache

import numpy as np

from hostpara_kernels.arrays import Floats, Indices, Mask
from hostpara_kernels.classes import Dynamics, Presence
from hostpara_kernels.dynamics.classification import is_torus
from hostpara_kernels.dynamics.compiled_flow import CompiledFlow
from hostpara_kernels.dynamics.cycles import Cycles
from hostpara_kernels.dynamics.flow_events import CLOSE_RETURN
from hostpara_kernels.dynamics.limit_cycles import LimitCycles, closest_returns, marker, moving
from hostpara_kernels.dynamics.long_run import LongRun
from hostpara_kernels.dynamics.orbits import Orbits, Window
from hostpara_kernels.dynamics.survey import Course, Marker, Pace, Survey, levels_of, survey
from hostpara_kernels.simd import Lanes, Lanewise, Vector, tabulate
from hostpara_kernels.solvers.dormand_prince import MOST_TRIES
from hostpara_kernels.solvers.eigenvalues import eigenvalues

# An equilibrium must shrink disturbances by this share in a stride, which rounding cannot feign.
_LEAST_CONTRACTION = 1e-9
# An absent state has no part in the Jacobian. This stands in for an eigenvalue of minus infinity.
_NO_EIGENVALUE = -1e100
# Creeping towards a cycle, an orbit is nearest its start after one lap. On a torus it takes more
# crossings than this.
_LATE_RETURN = 8
# Tangents line up for this share of the time over which they are then measured.
_ALIGNING_SHARE = 1 / 32
# An orbit whose steps came to nothing after it had grown this much has blown up.
_BLOWN_UP = 1e6


def as_equilibria(compiled: CompiledFlow, cycles: Cycles, p: Floats) -> Mask:
    """Which fixed points of the map are stable equilibria. Their exponents become exact."""
    n, size = cycles.y.shape
    jacobian = tabulate(_rate_slopes(compiled), [*cycles.y, *p], n * n)[0].reshape(n, n, size)
    absent = compiled.coordinates.absent(cycles.y)
    on_diagonal = np.eye(n)[:, :, None] * _NO_EIGENVALUE
    jacobian = np.where(absent[:, None] | absent, on_diagonal, jacobian * p[compiled.stride_row])
    exponents = -np.sort(-eigenvalues(jacobian).real, axis=0)
    cycles.exponents = np.where(exponents < _NO_EIGENVALUE / 2, -np.inf, exponents)
    return np.asarray(exponents[0] < -_LEAST_CONTRACTION)


@lru_cache(maxsize=256)
def _rate_slopes(compiled: CompiledFlow) -> Lanewise:
    def rate_slopes(inputs: Lanes, repeat: Vector) -> Lanes:
        return compiled.rate_slopes(*np.split(inputs, [compiled.coordinates.size])).ravel()

    return compiled.traced(rate_slopes)


def has_room_for_chaos(compiled: CompiledFlow, orbits: Orbits, window: Window) -> Mask:
    """By the theorem of Poincaré and Bendixson, chaos and tori need three dimensions."""
    dimensions = moving(compiled, window, orbits.weight).sum(axis=0)
    return np.asarray(dimensions + len(compiled.flow.hidden_clocks) >= 3)


def on_tori(compiled: CompiledFlow, orbits: Orbits, a: Window, b: Window, among: Mask) -> Mask:
    result = among & is_torus(a, b, orbits.weight)
    if (trial := np.flatnonzero(result)).size:
        returns = closest_returns(compiled, orbits.take(trial), b.take(trial))
        result[trial] = (returns.return_crossings > _LATE_RETURN) & (
            returns.return_distance > CLOSE_RETURN
        )
    return result


def record_limit_cycles(
    compiled: CompiledFlow, results: LongRun, numbers: Indices, cycles: LimitCycles
) -> None:
    """Under forcing, populations may hold still while the clock goes round."""
    _record(compiled, results, numbers, cycles.survey)
    peaks = cycles.survey.peaks
    results.kind[numbers] = np.where(peaks > 0, Dynamics.PERIODIC, Dynamics.EQUILIBRIUM)
    results.y[:, numbers], results.exponents[:, numbers] = cycles.y, cycles.exponents
    results.peaks[numbers], results.duration[numbers] = peaks, cycles.duration
    results.cycle_length[numbers] = cycles.duration / np.where(peaks > 0, peaks, np.nan)
    results.spread[numbers], results.presence[:, numbers] = 0, Presence.PRESENT


def measure_again(
    compiled: CompiledFlow, results: LongRun, numbers: Indices, orbits: Orbits, steps: int
) -> None:
    """Replace what was sampled a stride apart by a survey of so many more strides."""
    if not numbers.size:
        return
    section = marker(compiled, results.take(numbers), orbits)
    course = Course.of(orbits, np.full(numbers.size, _ALIGNING_SHARE * steps), section)
    aligned = survey(compiled, course, Pace())
    found = survey(compiled, course.after(aligned, np.full(numbers.size, float(steps))), Pace())
    is_same = compiled.coordinates.absent(found.end) == compiled.coordinates.absent(orbits.y)
    lasted = np.flatnonzero((found.time == steps) & is_same.all(axis=0))
    _record(compiled, results, numbers[lasted], found.take(lasted))


def _record(compiled: CompiledFlow, results: LongRun, numbers: Indices, found: Survey) -> None:
    n = len(found.end)
    results.low[:, numbers] = levels_of(compiled, found.low, found.end)
    results.high[:, numbers] = levels_of(compiled, found.high, found.end)
    results.mean[:, numbers], results.output_mean[:, numbers] = np.split(found.mean, [n])
    results.output_low[:, numbers], results.output_high[:, numbers] = found.low[n:], found.high[n:]
    results.exponents[:, numbers] = found.exponents
    results.cycle_length[numbers] = found.between_peaks


def explain_failures(compiled: CompiledFlow, results: LongRun, starts: Orbits) -> None:
    """Find out why an integration gave NaN: it was too stiff, or blew up, or has no value."""
    has_failed = (results.kind == Dynamics.UNDECIDED) & np.isnan(results.y).any(axis=0)
    if not (failed := np.flatnonzero(has_failed)).size:
        return
    orbits, duration = starts.take(failed), results.steps_used[failed].astype(float)
    course = Course.of(orbits, duration, Marker(np.zeros(orbits.y.shape), np.zeros(failed.size)))
    # It has fewer tries than the strides had, so that it fails wherever they ran out.
    found = survey(compiled, course, Pace(tries=MOST_TRIES / 2))
    before, after = (
        abs(compiled.coordinates.states_at(y)).max(axis=0) for y in (orbits.y, found.end)
    )
    has_blown_up = (found.time < duration) & (found.tries_left > 0) & (after > _BLOWN_UP * before)
    results.too_stiff[failed] = found.tries_left <= 0
    results.kind[failed[has_blown_up]] = Dynamics.UNBOUNDED
