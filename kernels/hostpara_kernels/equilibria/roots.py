"""Every root of smooth functions of one variable, for many points at once.

The functions are sampled on a grid. A cell whose curvature could hide a pair of roots is sampled
again more finely, as often as needed, and then each change of sign is narrowed down by
Chandrupatla's method. Steps are powers of two, so that finer grids hit coarser nodes exactly.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.equilibria.sampling import Indices, Values, take
from hostpara_kernels.models.base import Floats
from hostpara_kernels.simd import Lanes, Vector, kernel, lanewise, maximum, minimum, where
from hostpara_kernels.symbolic.emit import tabulate

# function(values, start, step, nodes) -> (nodes, components, points), as `sampling.sample`.
Function = Callable[[Values, Floats, float, int], Floats]

# The functions are of order 1, and a value below this has no sign that can be trusted.
NOISE = 1e-13

_CROSSING, _UNRESOLVED = 1, 2
_SUBCELLS = 8
# Roots closer than this cannot be told from a double root in floating point.
_FINEST_STEP = 2.0**-27
# More unresolved cells than this in one function are rounding noise.
_MOST_UNRESOLVED = 24
# A cusp is taken to be no deeper than this many steps.
_CUSP_SLOPE = 300
_TOLERANCE = 4e-15
_MOST_ITERATIONS = 120


class Grid(NamedTuple):
    low: float
    high: float
    step: float

    @property
    def nodes(self) -> int:
        return round((self.high - self.low) / self.step) + 1


class Roots(NamedTuple):
    """One entry for each root. `starts_positive` has one for each component and point."""

    point: Indices
    component: Indices
    t: Floats
    rising: NDArray[np.bool_]
    starts_positive: NDArray[np.bool_]


class Stretches(NamedTuple):
    """Intervals. `t` has their two ends, and `cause` the component that is 0 there, or −1."""

    point: Indices
    t: Floats
    cause: Indices


def roots(
    function: Function, values: Values, size: int, grid: Grid, cusp: int | None = None
) -> Roots:
    """All changes of sign. A function that fades into noise at an end has no root there.

    Where the component `cusp` changes sign, the others may have a cusp, which no curvature shows.
    """
    start, step = np.full(size, grid.low), grid.step
    table = function(values, start, step, grid.nodes)
    components = table.shape[1]
    guide = None if cusp is None else np.tile(table[:, cusp] > 0, components)
    table = table.reshape(grid.nodes, -1)
    owner, start = np.arange(table.shape[1]), np.tile(start, components)
    first, last = _trusted_nodes(table)
    starts_positive = (table[first, owner] > NOISE).reshape(components, size)
    brackets = []
    while True:
        flags = np.empty((len(table) - 1, owner.size), np.uint8)
        _flag(table, flags)
        if guide is not None:
            flags[(guide[1:] != guide[:-1]) & (abs(table[1:]) < _CUSP_SLOPE * step)] |= _UNRESOLVED
        cell, column = np.divmod(np.flatnonzero(flags.view(bool)), max(owner.size, 1))
        if step == grid.step:
            trusted = (cell >= first[column]) & (cell < last[column])
            cell, column = cell[trusted], column[trusted]
        flag, owner, start = flags[cell, column], owner[column], start[column] + cell * step
        again = (flag >= _UNRESOLVED) & (step > _FINEST_STEP)
        again[again] = np.bincount(owner[again])[owner[again]] <= _MOST_UNRESOLVED
        found = (flag & _CROSSING).view(bool) & ~again
        cell, column, low = cell[found], column[found], start[found]
        ends = np.array([low, table[cell, column], low + step, table[cell + 1, column]])
        brackets.append((owner[found], ends))
        if not again.any():
            break
        owner, start, step = owner[again], start[again], step / _SUBCELLS
        table = function(take(values, owner % size), start, step, _SUBCELLS + 1)
        guide = None if cusp is None else table[:, cusp] > 0
        table = np.ascontiguousarray(table[:, owner // size, np.arange(owner.size)])
    owner, ends = (np.concatenate(parts, axis=-1) for parts in zip(*brackets, strict=True))
    component, point = np.divmod(owner, max(size, 1))
    t = _narrow(function, take(values, point), component, ends)
    return Roots(point, component, t, ends[3] > 0, starts_positive)


def stretches(
    function: Function, values: Values, size: int, grid: Grid, cusp: int | None = None
) -> Stretches:
    """The intervals in which all components are positive, in order. NaN is not positive."""

    def defined(values: Values, start: Floats, step: float, nodes: int) -> Floats:
        table = function(values, start, step, nodes)
        return np.clip(np.where(np.isnan(table), -1.0, table), -1e100, 1e100)

    found = roots(defined, values, size, grid, cusp)
    # Each root changes the count of failing conditions. The grid's ends are one more condition.
    everyone, change = np.arange(size), np.where(found.rising, -1, 1)
    at_low = (~found.starts_positive).sum(axis=0) - 1
    at_high = -at_low - np.bincount(found.point, change, size).astype(int)
    point = np.concatenate([everyone, found.point, everyone])
    t = np.concatenate([np.full(size, grid.low), found.t, np.full(size, grid.high)])
    cause = np.concatenate([np.full(size, -1), found.component, np.full(size, -1)])
    order = np.lexsort((t, point))
    failing = 1 + np.cumsum(np.concatenate([at_low, change, at_high])[order])
    opening = np.flatnonzero(failing == 0)
    ends = order[np.array([opening, opening + 1])]
    ends = ends[:, t[ends[1]] - t[ends[0]] > 100 * _TOLERANCE]
    return Stretches(point[ends[0]], t[ends], cause[ends])


def _trusted_nodes(table: Floats) -> tuple[Indices, Indices]:
    """The first and last node of each column that is not noise."""
    first, last = np.zeros(table.shape[1], int), np.full(table.shape[1], len(table) - 1)
    fading = np.flatnonzero((abs(table[0]) <= NOISE) | (abs(table[-1]) <= NOISE))
    clear = ~(abs(table[:, fading]) <= NOISE)
    first[fading] = clear.argmax(axis=0)
    last[fading] = np.where(clear.any(axis=0), len(table) - 1 - clear[::-1].argmax(axis=0), 0)
    return first, last


@kernel
def _flag(table: Floats, flags: NDArray[np.uint8]) -> None:
    # A parabola with second difference D turns inside a cell only if it changes by less than D/2
    # there, and then dips by at most D/8. The margins cover what is not a parabola.
    nodes = table.shape[0]
    for j in range(nodes - 1):
        left = min(max(j, 1), nodes - 3)
        # An outer cell has to borrow the curvature of its neighbour.
        right, margin = left + 1, 1.0 if left == j else 2.0
        for i in range(table.shape[1]):
            a, b = table[j, i], table[j + 1, i]
            D = margin * max(
                abs(table[left - 1, i] - 2 * table[left, i] + table[left + 1, i]),
                abs(table[right - 1, i] - 2 * table[right, i] + table[right + 1, i]),
            )
            hidden = (abs(b - a) < D) & (2 * min(abs(a), abs(b)) < D) & (D > NOISE)
            edge = (a == a) != (b == b)
            crossing = ((a > 0) & (b <= 0)) | ((a <= 0) & (b > 0))
            flags[j, i] = _CROSSING * crossing + _UNRESOLVED * (hidden | edge)


def _narrow(function: Function, values: Values, component: Indices, ends: Floats) -> Floats:
    a, fa, b, fb = ends
    result, active = np.empty(a.size), np.arange(a.size)
    state = np.array([a, fa, b, fb, a + (b - a) * np.clip(fa / (fa - fb), 0.01, 0.99), a, a])
    for _ in range(_MOST_ITERATIONS):
        if not active.size:
            break
        table = function(values, state[4], 0.0, 1)[0]
        state[5] = table[0] if len(table) == 1 else table[component, np.arange(active.size)]
        state = tabulate(_chandrupatla, state[:6], 7)
        busy = state[6] > 0
        # Finished roots are frozen, so the moment at which they are dropped changes nothing.
        if 3 * np.count_nonzero(busy) < active.size:
            result[active] = state[4]
            keep = np.flatnonzero(busy)
            active, component, values = active[keep], component[keep], take(values, keep)
            state = state.take(keep, axis=1)
    result[active] = state[4]
    return result


@lanewise
def _chandrupatla(state: Lanes) -> list[Vector]:
    """Shrink the bracket (a, b) to the trial x, and choose the next. A finished one has a = b."""
    a, fa, b, fb, x, fx = state
    frozen, same = a == b, (fx > 0) == (fa > 0)
    c, fc = where(same, a, b), where(same, fa, fb)
    b, fb = where(same, b, a), where(same, fb, fa)
    xi, phi = (x - b) / (c - b), (fx - fb) / (fc - fb)
    parabolic = (phi * phi < xi) & ((1.0 - phi) * (1.0 - phi) < 1.0 - xi)
    secant = fx / (fx - fb)
    share = secant * fc / (fc - fb) + (c - x) / (b - x) * fx / (fc - fx) * fb / (fc - fb)
    least = _TOLERANCE / abs(b - x)
    share = minimum(maximum(where(parabolic, share, 0.5), least), 1.0 - least)
    done = frozen | (least > 0.5) | (fx == 0)
    share = where(done, where(frozen, 0.0, minimum(maximum(secant, 0.0), 1.0)), share)
    trial = x + share * (b - x)
    return [where(done, trial, x), fx, where(done, trial, b), fb, trial, fx, (~done).to_float()]
