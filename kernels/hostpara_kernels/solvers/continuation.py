"""Following the curve that n equations in n + 1 unknowns define. Each lane follows its own.

Pseudo-arclength continuation (Keller; see Allgower and Georg, "Introduction to Numerical
Continuation Methods") steps along the tangent, and the `corrector` returns to the curve at right
angles to it. So it passes folds, and goes straight on where another curve crosses. A step is
shortened until neither the tangent nor any row of the Jacobian turns by much. It lands exactly on a
bound, and on its start if the curve closes.

It gets round a corner of less than a right angle. It stops at a sharper one, at a jump, and where
the equations have no value. A bend that leaves no trace at either end of a step is missed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels import portable, simd
from hostpara_kernels.arrays import Codes, Columns, Floats, Indices, rows
from hostpara_kernels.simd import LANES, Lanes, Lanewise, largest, load, maximum, minimum, where
from hostpara_kernels.solvers.corrector import (
    NOISY_STEP,
    Corrected,
    Equations,
    corrected,
    unit_rows,
)
from hostpara_kernels.solvers.linear import dot

# In one step the tangent may turn by this many radians, and a row of the Jacobian about as far.
_MOST_TURN, _MOST_SWING = 0.15, 0.15
# Where the trace is watched, it may change by about this much, or this share of itself.
_MOST_TRACE_CHANGE = 0.3
# The next step aims at this share of those limits, and is within these factors of the last.
_AIM, _MOST_GROWTH, _MOST_SHRINKING = 0.7, 2.0, 0.25
# A step is at most the first, plus the second times the largest unknown: far out, in logarithms,
# curves run straight. It also crosses at most this share of the way between two bounds.
_LONGEST, _LONGER_FAR_OUT, _SHARE_OF_BOUNDS = 0.5, 0.125, 1 / 16
FIRST_STEP = 0.05
# A step this short that still turns has met a corner. The curve goes on if it is within so many
# such steps, and else has ended. This is how closely such places are located.
_SHORTEST, _ROUND_A_CORNER = 1e-11, 100
# Past a corner the curve is smooth again, and the steps need not grow from the shortest.
_PAST_A_CORNER = 1e-4
# Beyond this error, rounding has hidden the curve. A point is not taken at all beyond the second.
VAGUE, _LOST = 1e-7, 1e-4
# Two points this close are one.
SAME = 1e-7
# From a good prediction Newton's method takes three or four steps.
_MOST_CORRECTIONS = 8
# Between so many attempts, the lanes that go on close ranks. Most curves end within the first.
_ATTEMPTS_AT_ONCE, _MOST_SEGMENTS = 48, 40
# The angles of the weights that sum up a row of the Jacobian never repeat.
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Ending(IntEnum):
    """Why a curve was followed no further."""

    UNFINISHED = 0  # it needs more steps than are allowed
    BOUND = 1
    CLOSED = 2  # it is back at its start
    FADED = 3  # its error has grown beyond `VAGUE`
    JUMP = 4  # the equations jump, and it does not go on beyond
    STUCK = 5  # no step succeeds, however short
    CROWDED = 6  # its point has more curves than are allowed


@dataclass(frozen=True)
class System:
    """`equations(y, parameters)` is traced, and `key` names it in the kernel cache.

    `periods` has an entry for each unknown: None, unless it is an angle. A correction below the
    `noisy_step` that no longer shrinks is taken for noise, and so for the error of the point. The
    `first_step` must be too short to reach another curve. Where curves run side by side, it
    helps to keep steps so short that the trace of the Jacobian changes little too.
    """

    equations: Callable[[Lanes, Lanes], Equations]
    periods: tuple[float | None, ...]
    key: str
    noisy_step: float = NOISY_STEP
    first_step: float = FIRST_STEP
    watches_trace: bool = False

    @cached_property
    def attempt(self) -> Lanewise:
        def attempt(walker: Any, parameters: Lanes, limits: _Limits) -> tuple[Any, ...]:
            return _attempt(self, walker, parameters, limits)

        return Lanewise(attempt, f"continuation {self.periods} {self.key}")


class Bounds(NamedTuple):
    """For each unknown, the same in every lane."""

    low: Floats
    high: Floats


class Places(Columns):
    """Points on curves, as in `Corrected`."""

    y: Floats
    tangent: Floats
    jacobian: Floats
    error: Floats


class Trails(NamedTuple):
    """The `nodes` of all walks, each of which belongs to a `walk`; and how each walk ended."""

    walk: Indices
    nodes: Places
    ending: Codes


def correct(
    system: System, parameters: Floats, guess: Floats, normal: Floats, most_steps: int
) -> Places:
    """For each guess, a point of the curve on the plane through it with this unit normal."""
    everywhere = Bounds(*np.outer([-math.inf, math.inf], np.ones(len(guess))))
    walkers = _Walkers.at(guess, normal)
    outcomes = _walk(
        system, parameters, walkers, _limits(system, everywhere, most_steps), attempts=1
    )
    return outcomes.places(0, slice(None))


def follow(system: System, parameters: Floats, y: Floats, toward: Floats, bounds: Bounds) -> Trails:
    """Walk from each point `y` of a curve along the tangent `toward`. It is the first node.

    The nodes of one walk are in order, but may lie between those of others.
    """
    walkers, limits = _Walkers.at(y, toward), _limits(system, bounds, _MOST_CORRECTIONS)
    active, ending = np.arange(y.shape[1]), np.zeros(y.shape[1], np.int8)
    walks, nodes = [], []
    for _ in range(_MOST_SEGMENTS):
        outcomes = _walk(system, parameters[:, active], walkers, limits, _ATTEMPTS_AT_ONCE)
        attempt, walker = np.nonzero(outcomes.table[:, -1] > 0)
        walks.append(active[walker])
        nodes.append(outcomes.places(attempt, walker))
        ending[active] = walkers.ending
        going = np.flatnonzero(walkers.ending == Ending.UNFINISHED)
        if not going.size:
            break
        active, walkers = active[going], walkers.take(going)
    return Trails(np.concatenate(walks), Places.joined(*nodes), ending)


class _Walkers(Columns):
    """The last node of each walk, the `length` of its next step, and where it began.

    A walker of length 0 has no node yet, and takes whatever the corrector finds.
    """

    y: Floats
    tangent: Floats
    bearings: Floats
    piece: Floats
    length: Floats
    start: Floats
    ending: Floats

    @classmethod
    def at(cls, y: Floats, tangent: Floats) -> "_Walkers":
        unknowns, size = y.shape
        copies = {"y": y, "tangent": tangent, "start": y}
        return cls.of_nan(
            size,
            {"bearings": (2 * (unknowns - 1) + 1,)},
            **{name: np.array(x, float, order="C") for name, x in copies.items()},
            length=np.zeros(size),
            ending=np.zeros(size),
        )


class _Limits(NamedTuple):
    low: Any
    high: Any
    most_corrections: Any
    first_step: Any
    trace_weight: Any


def _limits(system: System, bounds: Bounds, most_corrections: int) -> _Limits:
    low, high = (rows(np.repeat(x[:, None], LANES, axis=1)) for x in bounds)
    weight = system.watches_trace * _MOST_SWING / _MOST_TRACE_CHANGE
    return _Limits(low, high, float(most_corrections), system.first_step, weight)


class _Outcomes(NamedTuple):
    """As (attempt, entry, walker). The `table` has y, the tangent, the error and 1 for a node."""

    table: Floats
    jacobian: Floats

    def places(self, attempt: Indices | int, walker: Indices | slice) -> Places:
        table, jacobian = (x.swapaxes(0, 1)[:, attempt, walker] for x in self)
        y, tangent = np.split(table[:-2], 2)
        return Places(y, tangent, jacobian.reshape(len(y) - 1, *y.shape), table[-2])


def _walk(
    system: System, parameters: Floats, walkers: _Walkers, limits: _Limits, attempts: int
) -> _Outcomes:
    """Advance the walkers in place."""
    unknowns, size = walkers.y.shape
    out = _Outcomes(
        np.zeros((attempts, 2 * unknowns + 2, size)),
        np.empty((attempts, (unknowns - 1) * unknowns, size)),
    )
    _attempts(system.attempt, walkers.to_load(), rows(parameters), limits, walkers.to_store(), out)
    return out


_Walker = _Walkers._ForKernel


@simd.kernel
def _attempts(
    attempt: Lanewise, before: Any, parameters: Any, limits: Any, after: Any, out: Any
) -> None:
    within = _Limits(
        load(limits.low, 0),
        load(limits.high, 0),
        limits.most_corrections,
        limits.first_step,
        limits.trace_weight,
    )
    for i in range(0, out.table.shape[2], LANES):
        p = load(parameters, i)
        walker = _Walker(
            load(before.y, i),
            load(before.tangent, i),
            load(before.bearings, i),
            load(before.piece, i),
            load(before.length, i),
            load(before.start, i),
            load(before.ending, i),
        )
        for row in range(len(out.table)):
            walker, outcome, jacobian = attempt(walker, p, within)
            simd.store(out.table[row], i, outcome)
            simd.store(out.jacobian[row], i, jacobian)
            if not simd.any_lane(walker.ending == 0.0):
                break
        simd.store_fields(after, i, walker)


class _Step(NamedTuple):
    """A prediction, and whether it was cut short to land on a bound or on the start."""

    length: Lanes
    guess: Lanes
    normal: Lanes
    to_bound: Lanes
    to_start: Lanes


def _attempt(system: System, walker: Any, parameters: Lanes, limits: _Limits) -> tuple[Any, ...]:
    """Try one step. Returns the walker, and the two parts of an `_Outcomes`."""
    is_going, is_new = walker.ending == 0, walker.length == 0
    step = _predicted(system, walker, limits)
    # A lane that has ended must cost nothing, though the equations may hold loops of their own.
    guess = where(is_going, step.guess, math.nan)
    found = corrected(
        lambda y: system.equations(y, parameters),
        guess,
        step.normal,
        limits.most_corrections,
        system.noisy_step,
    )
    y = minimum(limits.high, maximum(limits.low, found.y))
    bearings = _bearings(found.jacobian, limits.trace_weight)
    drift = maximum(0.0, _norm(found.y - guess) - found.error)
    strain = _strain(walker, found, bearings, drift / (step.length + _SHORTEST))

    is_sound = is_going & (found.error < _LOST) & (_norm(found.y - y) <= _SHORTEST + found.error)
    has_jumped = found.has_jumped | (abs(found.piece - walker.piece) > 0)
    is_smooth = is_sound & (strain <= 1) & ~has_jumped
    is_shortest = step.length <= _SHORTEST
    is_node = is_smooth | (
        is_sound & (is_new | (is_shortest & (drift < _ROUND_A_CORNER * _SHORTEST)))
    )

    ending = _first_that_holds(
        (~is_going, walker.ending),
        (is_node & step.to_bound, Ending.BOUND),
        (is_node & step.to_start & (_norm(_to_start(system, walker, y)) < SAME), Ending.CLOSED),
        (is_node & (found.error > VAGUE), Ending.FADED),
        (is_node | ~is_shortest, Ending.UNFINISHED),
        (has_jumped, Ending.JUMP),
        otherwise=Ending.STUCK,
    )
    change = maximum(minimum(_AIM / strain, _MOST_GROWTH), _MOST_SHRINKING)
    length = _first_that_holds(
        (is_new, limits.first_step),
        (is_smooth & step.to_start, walker.length),
        (is_smooth, step.length * change),
        (is_node, _PAST_A_CORNER),
        (is_sound & ~has_jumped, step.length * change),
        otherwise=step.length * _MOST_SHRINKING,
    )
    following = _Walkers.of_lanes(
        y=where(is_node, y, walker.y),
        tangent=where(is_node, found.tangent, walker.tangent),
        bearings=where(is_node, bearings, walker.bearings),
        piece=where(is_node, found.piece, walker.piece),
        length=maximum(length, _SHORTEST),
        start=where(is_new, y, walker.start),
        ending=ending,
    )
    return following, [*y, *found.tangent, found.error, is_node.to_float()], found.jacobian


def _predicted(system: System, walker: Any, limits: _Limits) -> _Step:
    y, tangent = walker.y, walker.tangent
    speed = abs(tangent)
    across = _SHARE_OF_BOUNDS / largest(speed / (limits.high - limits.low))
    length = minimum(minimum(across, _LONGEST + _LONGER_FAR_OUT * largest(abs(y))), walker.length)

    to_start = _to_start(system, walker, y)
    ahead = dot(to_start, tangent)
    passes_start = (ahead > _SHORTEST) & (ahead <= length)
    passes_start &= _norm(to_start - tangent * ahead) < _MOST_TURN * ahead + SAME
    length = where(passes_start, ahead, length)

    rises = np.array([t > 0 for t in tangent])
    room = minimum(where(rises, limits.high - y, y - limits.low) / speed, math.inf)
    least_room = -largest(-room)
    to_bound = (least_room <= length) & (length > 0)
    length = where(to_bound, least_room, length)
    across_bound = np.array(
        [where(x == least_room, t, 0.0) for x, t in zip(room, tangent, strict=True)]
    )
    normal = where(to_bound, across_bound * (1.0 / _norm(across_bound)), tangent)
    return _Step(length, y + tangent * length, normal, to_bound, passes_start & ~to_bound)


def _to_start(system: System, walker: Any, y: Lanes) -> Lanes:
    """The shorter way round, for angles."""
    ways = zip(walker.start - y, system.periods, strict=True)
    return np.array([x - turn * simd.floor(x / turn + 0.5) if turn else x for x, turn in ways])


def _bearings(jacobian: Lanes, trace_weight: Lanes) -> Lanes:
    """Two numbers for each row, which show a change in its direction at less cost than the row.

    They ignore its sign, which changes as it passes through 0 where another curve crosses. One more
    number shows a change in the trace.
    """
    angles = _GOLDEN_ANGLE * np.arange(jacobian.shape[1])
    units, _ = unit_rows(jacobian)
    x, y = (simd.product(units, wave(angles)) for wave in (portable.cos, portable.sin))
    trace = sum(np.diagonal(jacobian))
    size = where(
        trace_weight > 0,
        where(trace < 0, -trace_weight, trace_weight) * simd.log1p(abs(trace)),
        0.0,
    )
    return np.concatenate([(x * x - y * y) * 0.5, x * y, [size]])


def _strain(walker: Any, found: Corrected, bearings: Lanes, drift: Lanes) -> Lanes:
    """The largest share of any limit that a step has used. An arc drifts by half its turn."""
    turn = maximum(2.0 * drift, _norm(found.tangent - walker.tangent))
    swing = largest(abs(bearings - walker.bearings))
    return minimum(maximum(swing / _MOST_SWING, turn / _MOST_TURN), math.inf)


def _norm(x: Lanes) -> Lanes:
    return simd.sqrt(dot(x, x))


def _first_that_holds(*cases: tuple[Lanes, Any], otherwise: Any) -> Lanes:
    result = simd.full(0, otherwise)
    for condition, value in reversed(cases):
        result = where(condition, value, result)
    return result
