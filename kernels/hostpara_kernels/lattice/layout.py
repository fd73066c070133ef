"""Where a lattice's cells lie in memory.

A lattice lies flat, row after row, inside a rim one cell wide, so that each neighbour is at a
constant offset. The rim holds zeros, or on a torus a copy of the opposite edge.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.lattice.options import LatticeOptions
from hostpara_kernels.simd import LANES, inlined

# Among the counts of `Layout.reflections`, the mark of a place that is not a cell.
RIM = -1.0
_CACHE_LINE = 8  # floats


class Layout(NamedTuple):
    rows: int
    columns: int
    first: int  # the place of the first cell
    end: int  # the place after the last
    length: int  # the places in one lattice, rim and padding included
    neighbours: int
    periodic: bool
    reflecting: bool

    @classmethod
    def of(cls, options: LatticeOptions) -> "Layout":
        (rows, columns), edge = options.shape, options.boundary
        # Before the first cell lie a row of the rim and a vector; after the last, a row of the
        # rim, room for the last vector to overrun, and another.
        first = _whole_lines(columns + 2 + LANES)
        end = first + rows * (columns + 2) - 2
        length = _whole_lines(first + (rows + 1) * (columns + 2) + 2 * LANES)
        edges = edge == "periodic", edge == "reflecting"
        return cls(rows, columns, first, end, length, options.neighbours, *edges)

    def grids(self, flat: Floats) -> Floats:
        """A view of the cells in each row of `flat`, with shape (len(flat), rows, columns)."""
        with_rim = flat[:, self.first : self.end + 2].reshape(-1, self.rows, self.columns + 2)
        return with_rim[:, :, : self.columns]

    def flatten(self, grids: Sequence[Floats | float], rim: float | None) -> Floats:
        """A row for each grid of values. With no `rim`, they wrap around."""
        flat = aligned_zeros(len(grids), self.length)
        flat[:] = rim or 0.0
        for cells, grid in zip(self.grids(flat), grids, strict=True):
            cells[:] = grid
        if rim is None:
            wrapped = np.pad(self.grids(flat), [(0, 0), (1, 1), (1, 1)], mode="wrap")
            corner = self.first - self.columns - 3
            flat[:, corner : corner + wrapped[0].size] = wrapped.reshape(len(grids), -1)
        return flat

    def reflections(self) -> Floats | float:
        """How many of each cell's neighbours lie beyond a reflecting edge."""
        if not self.reflecting:
            return 0.0
        in_line = [(np.arange(n) > 0) * 1.0 + (np.arange(n) < n - 1) for n in self[:2]]
        beside, diagonal = np.add.outer(*in_line), np.outer(*in_line)
        return self.neighbours - (beside + diagonal if self.neighbours == 8 else beside)


def aligned_zeros(rows: int, length: int) -> Floats:
    """Zeros that begin on a cache line, so that a register never straddles two."""
    spare = np.zeros(rows * length + _CACHE_LINE)
    skip = -(spare.ctypes.data // spare.itemsize) % _CACHE_LINE
    return spare[skip : skip + rows * length].reshape(rows, length)


def _whole_lines(count: int) -> int:
    return math.ceil(count / _CACHE_LINE) * _CACHE_LINE


@inlined
def wrap(layout: Layout, x: Floats) -> None:
    """Copy each edge to the rim on the other side."""
    n, w = layout.columns, layout.columns + 2
    for row in range(layout.rows):
        line = x[layout.first - 1 + row * w :]
        line[0], line[n + 1] = line[n], line[1]
    top, bottom = layout.first - 1, layout.first - 1 + (layout.rows - 1) * w
    copy(x[bottom : bottom + w], x[top - w :])
    copy(x[top : top + w], x[bottom + w :])


@inlined
def fold(layout: Layout, x: Floats) -> None:
    """Add what is on the rim to the edge on the other side."""
    n, w = layout.columns, layout.columns + 2
    top, bottom = layout.first - 1, layout.first - 1 + (layout.rows - 1) * w
    for i in range(w):
        x[bottom + i] += x[top - w + i]
        x[top + i] += x[bottom + w + i]
    for row in range(layout.rows):
        line = x[top + row * w :]
        line[n] += line[0]
        line[1] += line[n + 1]


@inlined
def unflatten(layout: Layout, x: Floats, grid: Floats) -> None:
    """Copy the cells of one lattice into an array of rows and columns."""
    for row in range(layout.rows):
        first = layout.first + row * (layout.columns + 2)
        copy(x[first : first + layout.columns], grid[row])


@inlined
def copy(source: Floats, target: Floats) -> None:
    for i in range(source.size):
        target[i] = source[i]
