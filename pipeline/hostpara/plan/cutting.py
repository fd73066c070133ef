"""How grids are cut into blocks. This depends on the sweep alone, never on the machine."""

import math
from collections.abc import Sequence

from hostpara.errors import InputError
from hostpara.plan.grids import Grid, shape_of
from hostpara.store.chunks import LARGEST_CHUNK
from hostpara.store.layout import Region
from hostpara.wording import byte_size

# A block of a second dwarfs the cost of its task and its files. A small sweep gets shorter blocks,
# so that it spreads over the cores, but none so short that writing it costs more than computing it.
# A sweep for a thousand cores gets longer ones, so that one scheduler keeps up.
USUAL_SECONDS = 1.0
SHORTEST_SECONDS = 0.04
LONGEST_SECONDS = 10.0
# Each block ends on a few doubtful orbits in part-empty lanes: twice as many cost a tenth more.
FEW_BLOCKS = 32
MANY_BLOCKS = 10_000
MOST_CELLS = 2**18
MOST_BYTES = 2**26

# Clusters limit users to a million files or so. Huge sweeps get longer blocks to stay below that.
MOST_FILES = 900_000
_GROWTH = 1.1


def block_cells(grid: Grid, sweep_seconds: float) -> float:
    """How many cells a block of this grid should have."""
    seconds = min(max(USUAL_SECONDS, sweep_seconds / MANY_BLOCKS), sweep_seconds / FEW_BLOCKS)
    seconds = min(max(seconds, SHORTEST_SECONDS), LONGEST_SECONDS)
    dearest = max(map(grid.cell_seconds, grid.computations))
    return max(1, min(seconds / max(dearest, 1e-12), MOST_CELLS, MOST_BYTES / grid.cell_bytes))


def cut(shape: Sequence[int], cells: float, lacked: Sequence[bool]) -> tuple[int, ...]:
    """A chunk of at most so many cells.

    The longest axes are kept whole. A block then crosses the cheap and the dear regions alike, and
    the plane that people plot lies in few chunks. Axes that some model lacks are cut first.
    """
    chunk, room = [1] * len(shape), round(cells)
    for axis in sorted(range(len(shape)), key=lambda axis: (lacked[axis], -shape[axis])):
        pieces = math.ceil(shape[axis] / room)
        chunk[axis] = math.ceil(shape[axis] / pieces)
        room //= chunk[axis]
    return tuple(chunk)


def grow(grid: Grid, cells: float) -> float:
    """The next larger size of block, as long as its results fit in a chunk."""
    largest = LARGEST_CHUNK // max(map(grid.result_bytes, grid.variables))
    return min(cells * _GROWTH, largest, math.prod(grid.shape))


def too_many_files(regions: Sequence[Region]) -> bool:
    return sum(region.files for region in regions) > MOST_FILES


def check_cell_fits(grid: Grid) -> None:
    for name, axes in grid.further_axes.items():
        if grid.result_bytes(name) > LARGEST_CHUNK:
            sizes = " × ".join(
                f"{a.name} ({n:,})" for a, n in zip(axes, shape_of(axes), strict=True)
            )
            raise InputError(
                f"`{name}` takes {byte_size(grid.result_bytes(name))} for one set of parameters, "
                f"over {sizes}, and the limit is {byte_size(LARGEST_CHUNK)}; shorten those axes"
            )
