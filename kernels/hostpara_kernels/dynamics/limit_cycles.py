"""Confirm that the orbit of a flow is converging to a stable limit cycle.

A `survey` finds when the orbit comes nearest to repeating itself on a section. From there Newton's
method solves for a point of the cycle and its duration together, by single shooting (Seydel,
"Practical bifurcation and stability analysis"). One Floquet multiplier of a cycle is always 1, that
of a shift along it. All the others must lie inside the unit circle, and the orbit must be so close
that the nonlinear terms cannot outweigh that, just as for the `cycles` of a map.

A cycle is not confirmed if it crosses that 256 times, if a multiplier is within 1e-6 of the unit
circle, as for the neutral cycles of Lotka and Volterra, or if it is narrower than 1e-4.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Columns, Floats, Indices, Mask, loadable
from hostpara_kernels.dynamics.compiled_flow import CompiledFlow
from hostpara_kernels.dynamics.cycles import NEAR
from hostpara_kernels.dynamics.flow_events import CLOSE_RETURN
from hostpara_kernels.dynamics.long_run import LongRun
from hostpara_kernels.dynamics.orbits import Orbits, Range, Segment
from hostpara_kernels.dynamics.survey import FINE, Course, Marker, Pace, Survey, levels_of, survey
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    Vector,
    floor,
    fma,
    kernel,
    load,
    product,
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
# A search looks at one crossing for so many strides of the latest segment, within these numbers.
_STRIDES_PER_CROSSING, _FEWEST_CROSSINGS, _MOST_CROSSINGS = 4, 8, 257
# A smaller multiplier has lost half its digits to the error of the integration.
_RESOLVED = 1e-5
# The laps in which tangents line up, before they are measured over one.
_ALIGNING_LAPS = 2
# Near a stable cycle a tangent grows only as the orbit speeds up. Further growth by e to this
# power is a sign of chaos, whose close returns are to unstable cycles.
_REPELLED = 8.0
# After so many doublings of a tangent, the error of the integration is as large as the orbit.
_GIVEN_UP = 33.0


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


def marker(compiled: CompiledFlow, seen: Segment | LongRun, orbits: Orbits) -> Marker:
    """The first state that is there and moves, with its section at its mean."""
    ends, coordinates = Range(seen.low, seen.high), compiled.coordinates
    moves = moving(compiled, ends, orbits.weight) & ~coordinates.absent(orbits.y)
    is_first = moves & (moves.cumsum(axis=0) == 1)
    levels = np.where(coordinates.is_density, portable.log(seen.mean), seen.mean)
    return Marker(is_first.astype(float), np.where(is_first, levels, 0.0).sum(axis=0))


def closest_returns(compiled: CompiledFlow, orbits: Orbits, seen: Segment) -> Survey:
    """How nearly the orbit repeats, over no more time than the segment that was `seen`.

    An orbit that repels its neighbours has no return that counts.
    """
    most = min(max(seen.steps // _STRIDES_PER_CROSSING, _FEWEST_CROSSINGS), _MOST_CROSSINGS)
    section = marker(compiled, seen, orbits)
    duration = np.where(section.marked.any(axis=0), float(seen.steps), 0.0)
    pace = Pace(most_crossings=float(most), most_doublings=_GIVEN_UP, near_enough=CLOSE_RETURN)
    returns = survey(compiled, Course.of(orbits, duration, section), pace)
    returns.return_distance[returns.repulsion > _REPELLED] = np.inf
    return returns


def stable_limit_cycles(
    compiled: CompiledFlow, orbits: Orbits, seen: Segment
) -> tuple[Indices, LimitCycles]:
    """The orbits that are captured by a limit cycle, and those cycles."""
    flow, section = compiled.flow, marker(compiled, seen, orbits)
    is_moving = section.marked.any(axis=0)
    returns = closest_returns(compiled, orbits, seen)
    durations = np.where(returns.return_distance < NEAR, returns.return_time, np.nan)
    if flow.period is not None:  # Populations that hold still cross nothing, yet a clock turns.
        values = dict(zip(compiled.model.parameter_names, orbits.p, strict=False))
        forcing = evaluate(flow.period, values) / orbits.p[compiled.stride_row]
        durations = np.where(is_moving, durations, forcing)

    tried, orbits = np.flatnonzero(durations > 0), Orbits(returns.end, orbits.p, orbits.weight)
    # Lanes that run together wait for the longest lap, so like goes with like.
    tried = tried[np.argsort(durations[tried], kind="stable")]
    shots = _shoot(compiled, orbits.take(tried), durations[tried])
    # The error of the first duration would pass for a distance from the cycle.
    again = np.flatnonzero((shots.last_step < _FOUND) & ~_captures(shots))
    shots.put(again, _shoot(compiled, orbits.take(tried[again]), shots.duration[again]))
    kept = np.flatnonzero(_captures(shots))
    found, shots = tried[kept], shots.take(kept)
    course = Course.of(orbits.take(found), shots.duration, section.take(found))
    course.y = shots.y
    _shorten(compiled, course, shots, np.flatnonzero(returns.return_crossings[found] > 1))

    cycles, absent = _described(compiled, course, shots), compiled.coordinates.absent
    lap = cycles.survey
    ends = Range(*(levels_of(compiled, x, cycles.y) for x in (lap.low, lap.high)))
    is_cycle = moving(compiled, ends, course.weight).any(axis=0) | (flow.period is not None)
    is_cycle &= (lap.time == cycles.duration) & (absent(lap.end) == absent(shots.y)).all(axis=0)
    return found[is_cycle], cycles.take(np.flatnonzero(is_cycle))


def _shorten(compiled: CompiledFlow, course: Course, shots: _Shots, chosen: Indices) -> None:
    """An orbit that closes in from alternate sides is nearest its start after two laps."""
    some = course.take(chosen)
    some.duration = 2 * some.duration
    first_return = survey(compiled, some, Pace()).return_time
    trial = np.flatnonzero(np.rint(shots.duration[chosen] / first_return) > 1)
    shorter = _shoot(compiled, some.take(trial), first_return[trial])
    closes = np.flatnonzero(_captures(shorter) & (shorter.first_step < _MOVES))
    shots.put(chosen[trial[closes]], shorter.take(closes))


def _described(compiled: CompiledFlow, course: Course, shots: _Shots) -> LimitCycles:
    course.y, course.duration = shots.y, _ALIGNING_LAPS * shots.duration
    aligned = survey(compiled, course, Pace())
    lap = survey(compiled, course.after(aligned, shots.duration), FINE)
    # The last multiplier is the 0 that stands for the shift, whose exponent is 0 and the largest.
    sizes = _multipliers(shots)[:-1]
    resolved = portable.log(sizes) / shots.duration
    others = np.where(sizes > _RESOLVED, resolved, lap.exponents[1:])
    return LimitCycles(shots.y, shots.duration, np.vstack([np.zeros(lap.time.size), others]), lap)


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
                return _Lap(following, product(jacobian, lap.monodromy, fma), lap.strides + 1.0)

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
