"""Confirm that the orbit of a flow is converging to a stable limit cycle.

A `survey` finds the peak at which the orbit comes nearest to repeating itself. From there Newton's
method solves for a point of the cycle and its duration together, by single shooting (Seydel,
"Practical bifurcation and stability analysis"). One Floquet multiplier of a cycle is always 1, that
of a shift along it. All the others must lie inside the unit circle, and the orbit must be so close
that the nonlinear terms cannot outweigh that, just as for the `cycles` of a map.

A cycle is not confirmed if it has more than 256 peaks, if a multiplier is within 1e-6 of the unit
circle, as for the neutral cycles of Lotka and Volterra, or if it is narrower than 1e-4.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Columns, Floats, Indices, Mask, loadable
from hostpara_kernels.dynamics.compiled_flow import CompiledFlow
from hostpara_kernels.dynamics.cycles import NEAR
from hostpara_kernels.dynamics.orbits import Orbits, Range, Segment
from hostpara_kernels.dynamics.survey import FINE, Course, Pace, Survey, levels_of, survey
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    Vector,
    floor,
    fma,
    kernel,
    load,
    repeat_while,
    store_fields,
)
from hostpara_kernels.solvers.eigenvalues import eigenvalues
from hostpara_kernels.solvers.linear import dot
from hostpara_kernels.solvers.newton import Linearised, newton
from hostpara_kernels.solvers.step_rules import Polish
from hostpara_kernels.symbolic.numeric import evaluate

# Newton's method aims for the first, and has found the cycle within the second. Both leave room for
# the error of the integration.
_CONVERGED, _FOUND = 1e-10, 1e-7
# A lap must shrink small disturbances by this share, which that error cannot feign. The nonlinear
# terms may undo no more than the second share of it.
_LEAST_CONTRACTION, _NONLINEAR_SHARE = 1e-6, 0.05
# A state moves if it varies by this much, relatively. A narrower cycle may be an equilibrium, which
# closes after any time at all.
_MOVES = 1e-4
# A search looks at one peak for so many strides of the latest segment, within these numbers.
_STRIDES_PER_PEAK, _FEWEST_PEAKS, _MOST_PEAKS = 4, 8, 257
# A smaller multiplier has lost half its digits to the error of the integration.
_RESOLVED = 1e-5
# The laps in which tangents line up. They end away from a peak, which might count twice or never.
_ALIGNING_LAPS = 1.382


class LimitCycles(Columns):
    """A lap from `y` takes the `duration`, in strides, and is described by its `survey`."""

    y: Floats
    duration: Floats
    exponents: Floats
    survey: Survey


class _Shots(Columns):
    """The lengths of Newton's steps, and the last lap. Its `monodromy` has a 0 for the shift."""

    first_step: Floats
    second_step: Floats
    last_step: Floats
    y: Floats
    duration: Floats
    monodromy: Floats


def moving(compiled: CompiledFlow, seen: Range | Segment, weight: Floats) -> Mask:
    """For each state, whether it varies. A clock does not count."""
    is_own = np.array([[not state.hidden] for state in compiled.flow.states])
    with np.errstate(invalid="ignore"):
        return np.asarray(is_own & ((seen.high - seen.low) * weight > _MOVES))


def marked(compiled: CompiledFlow, seen: Range | Segment, orbits: Orbits) -> Floats:
    """1 in the row of the first state that is there and moves, whose peaks are counted."""
    moves = moving(compiled, seen, orbits.weight) & ~compiled.coordinates.absent(orbits.y)
    return np.where(moves & (moves.cumsum(axis=0) == 1), 1.0, 0.0)


def closest_returns(compiled: CompiledFlow, orbits: Orbits, seen: Segment) -> Survey:
    """How nearly the peaks repeat, over no more time than the segment that was `seen`."""
    peaks = min(max(seen.steps // _STRIDES_PER_PEAK, _FEWEST_PEAKS), _MOST_PEAKS)
    duration = np.full(orbits.y.shape[1], float(seen.steps))
    course = Course.of(orbits, duration, marked(compiled, seen, orbits))
    return survey(compiled, course, Pace(most_peaks=float(peaks)))


def stable_limit_cycles(
    compiled: CompiledFlow, orbits: Orbits, seen: Segment
) -> tuple[Indices, LimitCycles]:
    """The orbits that are captured by a limit cycle, and those cycles."""
    flow, marks = compiled.flow, marked(compiled, seen, orbits)
    durations, peaks = np.full((2, marks.shape[1]), np.nan)
    orbits = orbits.take(np.arange(durations.size))
    if (some := np.flatnonzero(marks.any(axis=0))).size:
        returns = closest_returns(compiled, orbits.take(some), seen.take(some))
        durations[some] = np.where(returns.return_distance < NEAR, returns.return_time, np.nan)
        peaks[some], orbits.y[:, some] = returns.return_peaks, returns.end
    if flow.period is not None:  # Populations that hold still have no peaks, yet a clock turns.
        values = dict(zip(compiled.model.parameter_names, orbits.p, strict=False))
        forcing = evaluate(flow.period, values) / orbits.p[compiled.stride_row]
        durations = np.where(marks.any(axis=0), durations, forcing)

    tried = np.flatnonzero(durations > 0)
    shots = _shoot(compiled, orbits.take(tried), durations[tried])
    kept = np.flatnonzero(_captures(shots))
    found, shots = tried[kept], shots.take(kept)
    orbits, marks = orbits.take(found), np.take(marks, found, axis=1)
    _shorten(compiled, orbits, shots, marks, np.flatnonzero(peaks[found] > 1))

    cycles = _described(compiled, orbits, shots, marks)
    ends = Range(
        *(levels_of(compiled, x, cycles.y) for x in (cycles.survey.low, cycles.survey.high))
    )
    is_cycle = moving(compiled, ends, orbits.weight).any(axis=0) | (flow.period is not None)
    is_cycle &= (cycles.survey.time == cycles.duration) & (
        compiled.coordinates.absent(cycles.survey.end) == compiled.coordinates.absent(cycles.y)
    ).all(axis=0)
    return found[is_cycle], cycles.take(np.flatnonzero(is_cycle))


def _shorten(
    compiled: CompiledFlow, orbits: Orbits, shots: _Shots, marks: Floats, chosen: Indices
) -> None:
    """An orbit that closes in from alternate sides is nearest its start after two laps."""
    some, laps = orbits.take(chosen), shots.take(chosen)
    some.y = laps.y
    course = Course.of(some, 2 * laps.duration, np.take(marks, chosen, axis=1))
    first_return = survey(compiled, course, Pace()).return_time
    trial = np.flatnonzero(np.rint(laps.duration / first_return) > 1)
    shorter = _shoot(compiled, some.take(trial), first_return[trial])
    closes = np.flatnonzero(_captures(shorter) & (shorter.first_step < _MOVES))
    shots.put(chosen[trial[closes]], shorter.take(closes))


def _described(compiled: CompiledFlow, orbits: Orbits, shots: _Shots, marks: Floats) -> LimitCycles:
    course = Course.of(
        Orbits(shots.y, orbits.p, orbits.weight), _ALIGNING_LAPS * shots.duration, marks
    )
    aligned = survey(compiled, course, Pace())
    course.y, course.tangents, course.duration = aligned.end, aligned.tangents, shots.duration
    lap = survey(compiled, course, FINE)
    # The last multiplier is the 0 that stands for the shift, whose exponent is 0 and the largest.
    sizes = _multipliers(shots)[:-1]
    with np.errstate(all="ignore"):
        others = np.where(
            sizes > _RESOLVED, portable.log(sizes) / shots.duration, lap.exponents[1:]
        )
    exponents = np.vstack([np.zeros(shots.duration.size), others])
    return LimitCycles(aligned.end, shots.duration, exponents, lap)


def _multipliers(shots: _Shots) -> Floats:
    return eigenvalues(shots.monodromy).modulus


def _captures(shots: _Shots) -> Mask:
    contraction = 1 - _multipliers(shots)[0]
    with np.errstate(invalid="ignore"):
        is_linear = shots.second_step < _NONLINEAR_SHARE * contraction * shots.first_step
    has_converged = (shots.first_step < NEAR) & (shots.last_step < _FOUND)
    is_close = is_linear | (shots.second_step < _FOUND * contraction) | (shots.first_step < _FOUND)
    return np.asarray(has_converged & (contraction > _LEAST_CONTRACTION) & is_close)


def _shoot(compiled: CompiledFlow, orbits: Orbits, durations: Floats) -> _Shots:
    n, size = orbits.y.shape
    shots = _Shots.of_nan(size, {"y": (n,), "monodromy": (n, n)})
    if size:
        _shoot_all(
            _shooter(compiled), orbits.bare().to_load(), loadable(durations), shots.to_store()
        )
    return shots


@kernel
def _shoot_all(shooter: Lanewise, orbits: Any, durations: Floats, shots: Any) -> None:
    for i in range(0, durations.size, LANES):
        y, p, weight = load(orbits.y, i), load(orbits.p, i), load(orbits.weight, i)
        store_fields(shots, i, shooter(y, p, weight, load(durations, i)))


class _Lap(NamedTuple):
    y: Lanes
    monodromy: Lanes
    strides: Lanes = 0.0


@lru_cache(maxsize=256)
def _shooter(compiled: CompiledFlow) -> Lanewise:
    coordinates, identity = compiled.coordinates, np.eye(compiled.coordinates.size)

    def shifted(guess: Lanes, change: Lanes) -> Lanes:
        """The unknowns are the coordinates, and then the duration, whose change is relative."""
        duration = fma(guess[-1], change[-1], guess[-1])
        return np.append(coordinates.shifted(guess[:-1], change[:-1]), duration)

    def shooter(y: Lanes, p: Lanes, weight: Lanes, duration: Lanes) -> Any:
        strides = floor(duration) + 1.0

        def linearise(guess: Lanes, _: Any) -> Linearised:
            start, time = guess[:-1], guess[-1] * p[compiled.stride_row]
            shortened = compiled.with_stride(p, time / strides)

            def stride(lap: _Lap) -> _Lap:
                following, jacobian = compiled.wide.linearised(lap.y, shortened)
                return _Lap(following, np.dot(jacobian, lap.monodromy), lap.strides + 1.0)

            lap = repeat_while(lambda lap: lap.strides < strides, stride, _Lap(start, identity))
            velocity = compiled.velocity(lap.y, p) * time
            # The step is across the cycle: a step along it would change nothing.
            across = velocity * weight * weight
            across = across / dot(across, velocity)
            zero = np.array([Vector.of(0)])
            closing = np.column_stack([lap.monodromy - identity, velocity])
            jacobian = np.vstack([closing, np.append(across, zero)])
            residual = np.append(coordinates.offset(lap.y, start), zero)
            without_shift = lap.monodromy - np.outer(velocity, np.dot(across, lap.monodromy))
            return Linearised(residual, jacobian, findings=without_shift)

        rule = Polish(np.append(weight, 1.0), shifted, reach=NEAR, tolerance=_CONVERGED)
        solution = newton(linearise, np.append(y, duration), rule, findings=identity)
        steps, guess = solution.move.progress, solution.move.guess
        return _Shots.of_lanes(
            first_step=steps.first,
            second_step=steps.second,
            last_step=steps.last,
            y=guess[:-1],
            duration=guess[-1],
            monodromy=solution.findings,
        )

    return compiled.traced(shooter)
