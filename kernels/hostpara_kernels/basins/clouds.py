"""Attractors as clouds of points, and the question whether a state lies on one.

A cycle's cloud is its points. A loop's or a chaotic attractor's is a long stretch of an orbit, with
a radius just large enough to cover a later stretch, so there is no grid to tune. A part of the
attractor that the orbit seldom visits may be left uncovered.

Each cloud is sorted into cells along two of the states, so a look-up costs a few comparisons.
"""

import math
from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Floats, Indices
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.coordinates import Coordinates
from hostpara_kernels.dynamics.long_run import LongRun
from hostpara_kernels.dynamics.orbits import Orbits, trajectory
from hostpara_kernels.extended_range.levels import ZERO
from hostpara_kernels.sampling.sequences import irregular_strides
from hostpara_kernels.simd import inlined, kernel

# A start has reached a cycle when it is relatively this close, and has lost a species at this
# level.
CYCLE_RADIUS = 1e-3
_GONE = math.log2(1e-6)
# Two cycles are one if they come this close. Newton's method has placed them far better.
SAME_CYCLE = 1e-6

# An aperiodic attractor's cloud has so many points, a few generations apart.
_POINTS = 4096
MEAN_STRIDE = 4
# Its radius, as a share of its extent, grows by a factor at a time until it covers all but a few of
# some later points, and then by that factor once more.
_LATER_POINTS, _MISSES_ALLOWED = 128, 2
_SMALLEST_RADIUS, _LARGEST_RADIUS, _RADIUS_GROWTH = 2.0**-10, 0.25, 1.4

# An aperiodic orbit is compared with a cloud at these strides.
PROBES = irregular_strides(count=32, mean=24)

# Clouds are traced in batches of about so many points, which stay in the CPU's cache.
_POINTS_AT_ONCE = 2**15
_FEWEST_CLOUDS_AT_ONCE = 32


class Clouds(NamedTuple):
    """The `points` of all clouds, as (point, state), sorted by cloud and then by cell.

    Cloud c has `side[c]`² cells along the two `cell_states`, numbered from `first_cell[c]`. Cell j
    has the points from `cell_starts[j]` up to `cell_starts[j + 1]`. For each cloud and state,
    coordinates count as no lower than `floor`, the cells begin at `origin` with `cells_per_unit`,
    and differences are multiplied by `weight`. `period` is 0 for a state that is no angle.
    """

    points: Floats
    cell_starts: Indices
    first_cell: Indices
    side: Indices
    radius: Floats
    floor: Floats
    origin: Floats
    cells_per_unit: Floats
    weight: Floats
    cell_states: Indices
    period: Floats


def no_clouds(coordinates: Coordinates) -> Clouds:
    def per_state() -> Floats:
        return np.empty((0, coordinates.size))

    none = np.empty(0, np.intp)
    return Clouds(
        points=per_state(),
        cell_starts=none,
        first_cell=none,
        side=none,
        radius=np.empty(0),
        floor=per_state(),
        origin=per_state(),
        cells_per_unit=per_state(),
        weight=per_state(),
        # Angles come last, since cells do not wrap round.
        cell_states=np.resize(np.argsort(coordinates.is_angle.ravel(), kind="stable"), 2),
        period=np.array([state.period or 0.0 for state in coordinates.states]),
    )


def with_clouds_of(clouds: Clouds, compiled: CompiledMap, attractors: LongRun, p: Floats) -> Clouds:
    """`clouds`, followed by one for each of the attractors."""
    is_aperiodic = attractors.is_aperiodic
    length = np.where(is_aperiodic, _POINTS, np.maximum(attractors.period, 1)).astype(np.intp)
    first_point = len(clouds.points) + np.cumsum(length) - length
    result = _with_room_for(clouds, attractors, length)

    def fill(members: Indices, strides: Indices, aperiodic: bool) -> None:
        batch = max(_FEWEST_CLOUDS_AT_ONCE, _POINTS_AT_ONCE // len(strides))
        for some in np.split(members, range(batch, len(members), batch)):
            orbits = Orbits(attractors.y, p, attractors.weight).take(some)
            paths = np.ascontiguousarray(trajectory(compiled, orbits, strides).transpose(2, 0, 1))
            numbers = len(clouds.side) + some
            _fill(result, numbers, first_point[some], length[some], paths, aperiodic)

    if is_aperiodic.any():
        strides = irregular_strides(_POINTS + _LATER_POINTS, MEAN_STRIDE)
        fill(np.flatnonzero(is_aperiodic), strides, aperiodic=True)
    # Cycles whose lengths are within a factor of two share a run.
    _, octave = np.frexp(length)
    for group in np.unique(octave[~is_aperiodic]):
        members = np.flatnonzero(~is_aperiodic & (octave == group))
        fill(members, np.ones(length[members].max(), np.intp), aperiodic=False)
    return result


def _with_room_for(clouds: Clouds, attractors: LongRun, length: Indices) -> Clouds:
    side = np.ceil(np.sqrt(length)).astype(np.intp)
    cells, per_state = side**2 + 1, attractors.y.T.shape  # one more start marks the end of the last
    # A displaced brood only approaches 0, in stages that are otherwise full.
    is_brood = attractors.coordinates.absent(attractors.low) & (attractors.high > _GONE / 2)
    added = {
        "points": np.empty((length.sum(), len(attractors.y))),
        "cell_starts": np.zeros(cells.sum(), np.intp),
        "first_cell": len(clouds.cell_starts) + np.cumsum(cells) - cells,
        "side": side,
        "radius": np.full(length.size, CYCLE_RADIUS),
        "floor": np.where(attractors.absent | is_brood, _GONE, -np.inf).T,
        "origin": np.zeros(per_state),
        "cells_per_unit": np.zeros(per_state),
        "weight": attractors.weight.T,
    }
    longer = {
        name: np.ascontiguousarray(np.concatenate([getattr(clouds, name), more]))
        for name, more in added.items()
    }
    return clouds._replace(**longer)


def share_inside(clouds: Clouds, which: Indices, paths: Floats, radius: Floats) -> Floats:
    """For each path (path, time, state), the share of its points that lie on its cloud."""
    shares = np.empty(len(which))
    _share_inside(clouds, which, np.ascontiguousarray(paths), radius, shares)
    return shares


@kernel
def _share_inside(
    clouds: Clouds, which: Indices, paths: Floats, radius: Floats, shares: Floats
) -> None:
    for j in range(len(which)):
        hits = 0
        for t in range(paths.shape[1]):
            hits += contains(clouds, which[j], paths[j, t], radius[j])
        shares[j] = hits / paths.shape[1]


@inlined
def contains(clouds: Clouds, c: int, y: Floats, radius: float) -> bool:
    """Whether a point of cloud `c` is within `radius` of the coordinates `y`, in every state."""
    down, across = clouds.cell_states[0], clouds.cell_states[1]
    left, right = _cell(clouds, c, across, y, -radius), _cell(clouds, c, across, y, radius)
    for row in range(_cell(clouds, c, down, y, -radius), _cell(clouds, c, down, y, radius) + 1):
        first = clouds.first_cell[c] + row * clouds.side[c]
        for point in range(clouds.cell_starts[first + left], clouds.cell_starts[first + right + 1]):
            for i in range(len(y)):
                gap = max(y[i], clouds.floor[c, i]) - clouds.points[point, i]
                if clouds.period[i] > 0:
                    gap -= clouds.period[i] * np.floor(gap / clouds.period[i] + 0.5)
                if not abs(gap) * clouds.weight[c, i] <= radius:
                    break
            else:
                return True
    return False


@inlined
def _cell(clouds: Clouds, c: int, i: int, y: Floats, shift: float) -> int:
    """The cell along state `i` that lies a distance `shift` from `y`."""
    coordinate = max(y[i], clouds.floor[c, i]) + shift / clouds.weight[c, i]
    cell = (coordinate - clouds.origin[c, i]) * clouds.cells_per_unit[c, i]
    return int(min(cell, clouds.side[c] - 1)) if cell > 0 else 0


@inlined
def _cell_number(clouds: Clouds, c: int, y: Floats) -> int:
    down, across = clouds.cell_states[0], clouds.cell_states[1]
    row, column = _cell(clouds, c, down, y, 0.0), _cell(clouds, c, across, y, 0.0)
    return clouds.first_cell[c] + row * clouds.side[c] + column


@kernel
def _fill(
    clouds: Clouds,
    which: Indices,
    first_points: Indices,
    lengths: Indices,
    paths: Floats,
    aperiodic: bool,
) -> None:
    """Make a cloud of the first points of each path. Any later ones set its radius."""
    for j in range(len(which)):
        c, path, length = which[j], paths[j], lengths[j]
        for i in range(path.shape[1]):
            low, high = np.inf, -np.inf
            for t in range(length):
                path[t, i] = max(path[t, i], clouds.floor[c, i])
                # A stage that is empty in some generations would dwarf every other difference.
                if path[t, i] != ZERO:
                    low, high = min(low, path[t, i]), max(high, path[t, i])
            extent = max(high - low, CYCLE_RADIUS / clouds.weight[c, i])
            clouds.origin[c, i] = low
            clouds.cells_per_unit[c, i] = 0.0 if clouds.period[i] > 0 else clouds.side[c] / extent
            if aperiodic:
                clouds.weight[c, i] = 1 / extent

        # A counting sort: each cell's end, and then its points, filled backwards to its start.
        starts = clouds.cell_starts
        for t in range(length):
            starts[_cell_number(clouds, c, path[t])] += 1
        end = first_points[j]
        for cell in range(clouds.first_cell[c], clouds.first_cell[c] + clouds.side[c] ** 2 + 1):
            end += starts[cell]
            starts[cell] = end
        for t in range(length):
            cell = _cell_number(clouds, c, path[t])
            starts[cell] -= 1
            for i in range(path.shape[1]):
                clouds.points[starts[cell], i] = path[t, i]

        if aperiodic:
            radius, misses, t = _SMALLEST_RADIUS, 0, length
            while t < len(path) and radius < _LARGEST_RADIUS:
                misses += not contains(clouds, c, path[t], radius)
                t += 1
                if misses > _MISSES_ALLOWED:
                    radius, misses, t = _RADIUS_GROWTH * radius, 0, length
            clouds.radius[c] = _RADIUS_GROWTH * radius
