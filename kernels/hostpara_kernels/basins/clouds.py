"""Attractors as clouds of points, and the question whether a state lies on one.

A cycle's cloud is its points. A loop's or a chaotic attractor's is a long stretch of an orbit, with
a radius just large enough to cover a later stretch, so there is no grid to tune. Each cloud is
sorted into cells along two of the states, which makes a look-up cost a few comparisons.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels.classes import Dynamics
from hostpara_kernels.dynamics.chart import Chart
from hostpara_kernels.dynamics.columns import Indices
from hostpara_kernels.dynamics.fates import Fates
from hostpara_kernels.dynamics.iterate import Orbits, trajectory
from hostpara_kernels.models.base import Floats
from hostpara_kernels.simd import inlined, kernel

# A start has reached a cycle when it is this close, and has lost a species at this level.
CYCLE_RADIUS = 1e-3
_GONE = math.log2(1e-6)
_POINTS, _HELD_OUT, _MISSES_ALLOWED = 4096, 128, 2


class Clouds(NamedTuple):
    """Cloud c has the rows `cells[first[c]]` to `cells[first[c] + side[c]²]` of `points`.

    `frame[c]` holds, per state: a floor for coordinates, the origin, the scale of distances and
    the cells per unit. `grid` names the two states of the cells; `period` is 0 except for angles.
    """

    points: Floats
    cells: Indices
    first: Indices
    side: Indices
    frame: Floats
    radius: Floats
    grid: Indices
    period: Floats


def no_clouds(chart: Chart) -> Clouds:
    n, none = chart.size, np.empty(0, np.intp)
    grid = np.resize(np.argsort(chart.angle[:, 0], kind="stable"), 2)
    period = np.array([state.period or 0.0 for state in chart.model.states])
    frame = np.empty((0, 4, n))
    return Clouds(np.empty((0, n)), none, none, none, frame, np.empty(0), grid, period)


def irregular_strides(count: int, mean: int) -> Indices:
    """Strides with no period of their own, which could keep to some bands of an attractor."""
    return 1 + (np.arange(count) ** 2 * 0.6180339887498949 % 1 * (2 * mean - 1)).astype(np.intp)


def wanders(chart: Chart, fates: Fates) -> Any:
    """Whether an attractor has infinitely many points."""
    return (fates.period == 0) & (fates.kind != Dynamics.UNBOUNDED) & ~chart.absent(fates.y).all(0)


def with_clouds_of(clouds: Clouds, chart: Chart, fates: Fates, p: Floats) -> Clouds:
    """`clouds`, followed by one for each of `fates`."""
    wandering = wanders(chart, fates)
    length = np.where(wandering, _POINTS, np.maximum(fates.period, 1)).astype(np.intp)
    side = np.ceil(np.sqrt(length)).astype(np.intp)
    row = len(clouds.points) + np.cumsum(length) - length
    count, known = len(length), len(clouds.first)
    frame = np.zeros((count, 4, chart.size))
    frame[:, 0] = np.where(chart.absent(fates.y), _GONE, -np.inf).T
    frame[:, 2] = fates.weight.T
    first = len(clouds.cells) + np.cumsum(side**2 + 1) - (side**2 + 1)
    result = clouds._replace(
        points=np.concatenate([clouds.points, np.empty((length.sum(), chart.size))]),
        cells=np.concatenate([clouds.cells, np.zeros((side**2 + 1).sum(), np.intp)]),
        first=np.concatenate([clouds.first, first]),
        side=np.concatenate([clouds.side, side]),
        frame=np.concatenate([clouds.frame, frame]),
        radius=np.concatenate([clouds.radius, np.full(count, CYCLE_RADIUS)]),
    )
    # Cycles of similar length share a run; small batches stay in the CPU's cache.
    groups = np.where(wandering, -1, np.frexp(length)[1])
    for group in np.unique(groups):
        members = np.flatnonzero(groups == group)
        steps = _POINTS + _HELD_OUT if group < 0 else length[members].max()
        strides = irregular_strides(steps, 4) if group < 0 else np.ones(steps, np.intp)
        batch = max(32, 2**15 // steps)
        for some in np.split(members, range(batch, len(members), batch)):
            orbits = Orbits(fates.y, p, fates.weight).take(some)
            path = np.ascontiguousarray(trajectory(chart, orbits, strides).transpose(2, 0, 1))
            _fill(result, known + some, row[some], length[some], path, group < 0)
    return result


@inlined
def _cell(clouds: Clouds, c: int, axis: int, coordinate: float, shift: float) -> int:
    i, frame = clouds.grid[axis], clouds.frame
    x = (max(coordinate, frame[c, 0, i]) + shift / frame[c, 2, i] - frame[c, 1, i]) * frame[c, 3, i]
    return int(min(x, clouds.side[c] - 1)) if x > 0 else 0


@inlined
def contains(clouds: Clouds, c: int, y: Floats, radius: float) -> bool:
    """Whether a point of cloud `c` is within `radius` of the coordinates `y`, in every state."""
    a, b = y[clouds.grid[0]], y[clouds.grid[1]]
    left, right = _cell(clouds, c, 1, b, -radius), _cell(clouds, c, 1, b, radius)
    for line in range(_cell(clouds, c, 0, a, -radius), _cell(clouds, c, 0, a, radius) + 1):
        cell = clouds.first[c] + line * clouds.side[c]
        for row in range(clouds.cells[cell + left], clouds.cells[cell + right + 1]):
            for i in range(len(y)):
                gap = max(y[i], clouds.frame[c, 0, i]) - clouds.points[row, i]
                if clouds.period[i] > 0:
                    gap -= clouds.period[i] * np.floor(gap / clouds.period[i] + 0.5)
                if not abs(gap) * clouds.frame[c, 2, i] <= radius:
                    break
            else:
                return True
    return False


@inlined
def _cell_index(clouds: Clouds, c: int, y: Floats) -> int:
    line = _cell(clouds, c, 0, y[clouds.grid[0]], 0.0)
    return clouds.first[c] + line * clouds.side[c] + _cell(clouds, c, 1, y[clouds.grid[1]], 0.0)


@kernel
def _fill(
    clouds: Clouds, which: Indices, rows: Indices, lengths: Indices, paths: Floats, wandering: bool
) -> None:
    for j in range(len(which)):
        c, path, length = which[j], paths[j], lengths[j]
        frame = clouds.frame[c]
        for i in range(path.shape[1]):
            low, high = np.inf, -np.inf
            for t in range(length):
                path[t, i] = max(path[t, i], frame[0, i])
                low, high = min(low, path[t, i]), max(high, path[t, i])
            extent = max(high - low, CYCLE_RADIUS / frame[2, i])
            frame[1, i] = low
            frame[2, i] = 1 / extent if wandering else frame[2, i]
            frame[3, i] = 0.0 if clouds.period[i] > 0 else clouds.side[c] / extent

        # A counting sort: each cell's end, then its points, filled backwards.
        for t in range(length):
            clouds.cells[_cell_index(clouds, c, path[t])] += 1
        end = rows[j]
        for cell in range(clouds.first[c], clouds.first[c] + clouds.side[c] ** 2 + 1):
            end += clouds.cells[cell]
            clouds.cells[cell] = end
        for t in range(length):
            cell = _cell_index(clouds, c, path[t])
            clouds.cells[cell] -= 1
            for i in range(path.shape[1]):
                clouds.points[clouds.cells[cell], i] = path[t, i]

        if wandering:
            radius, misses, t = 2.0**-10, 0, length
            while t < len(path) and radius < 0.25:
                misses += not contains(clouds, c, path[t], radius)
                t += 1
                if misses > _MISSES_ALLOWED:
                    radius, misses, t = 1.4 * radius, 0, length
            clouds.radius[c] = 1.4 * radius


def share_inside(clouds: Clouds, which: Indices, paths: Floats, radius: Floats) -> Floats:
    """For each path (point, time, state), the share of its points that lie on its cloud."""
    result = np.empty(len(which))
    _share_inside(clouds, which, np.ascontiguousarray(paths), radius, result)
    return result


@kernel
def _share_inside(
    clouds: Clouds, which: Indices, paths: Floats, radius: Floats, result: Floats
) -> None:
    for j in range(len(which)):
        hits = 0
        for t in range(paths.shape[1]):
            hits += contains(clouds, which[j], paths[j, t], radius[j])
        result[j] = hits / paths.shape[1]
