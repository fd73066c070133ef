"""How grids are cut into blocks. This depends on the sweep alone, never on the machine."""

import math
from collections.abc import Collection, Mapping

from hostpara.errors import InputError
from hostpara.plan.grids import Grid
from hostpara.wording import axis_sizes, byte_size

# A block of a second dwarfs the cost of its task and its files. A small sweep gets shorter blocks,
# so that it spreads over the cores, but none so short that writing it costs more than computing it.
# A sweep for a thousand cores gets longer ones, so that one scheduler keeps up.
USUAL_SECONDS = 1.0
SHORTEST_SECONDS = 0.04
LONGEST_SECONDS = 10.0
# A small sweep is cut into this many blocks and no more. Each block ends on a few slow orbits,
# which leave most of a vector idle, so twice as many blocks cost a tenth more.
FEW_BLOCKS = 32
# Beyond this many, blocks get longer: it is still ten for each of a thousand cores.
MANY_BLOCKS = 10_000
# However cheap the cells, a worker holds a block in memory, and a reader loads whole chunks.
MOST_CELLS = 2**18
MOST_BYTES = 2**26
# The store's compressor, Blosc, takes no buffer of 2 GiB or more.
LARGEST_CHUNK = 2**31 - 2**10

# Clusters limit users to a million files or so. Huge sweeps get longer blocks to stay below that,
# in steps small enough that they end up little longer than they must be.
MOST_FILES = 900_000
_GROWTH_FACTOR = 1.1


def block_cells(grid: Grid, sweep_seconds: float, longer: float = 1) -> float:
    """How many cells a block of this grid should have."""
    seconds = min(max(USUAL_SECONDS, sweep_seconds / MANY_BLOCKS), sweep_seconds / FEW_BLOCKS)
    seconds = longer * min(max(seconds, SHORTEST_SECONDS), LONGEST_SECONDS)
    dearest_cell = max(map(grid.cell_seconds, grid.computations))
    cells_in_time = seconds / dearest_cell if dearest_cell > 0 else math.inf
    cells_in_time = max(cells_in_time, *(x.fewest_at_once for x in grid.computations.values()))
    return max(1, min(cells_in_time, MOST_CELLS, MOST_BYTES / grid.cell_bytes))


def chunk_lengths(
    axes: Mapping[str, int], cells: float, repeated: Collection[str], like: Mapping[str, int] = {}
) -> dict[str, int]:
    """The length along each axis of a chunk of at most so many cells.

    The longest axes are kept whole. A block then crosses the cheap and the dear parameters alike,
    and the plane that people plot lies in few chunks. Axes along which some model's results are
    `repeated` are the first to be cut. Given the lengths of chunks that it is to be `like`, it is
    longest where they are, so that it overlaps few of them.
    """
    chunk, room = {}, round(cells)
    for name in sorted(axes, key=lambda name: (name in repeated, -like.get(name, 0), -axes[name])):
        pieces = math.ceil(axes[name] / room)
        chunk[name] = math.ceil(axes[name] / pieces)
        room //= chunk[name]
    return chunk


def grow(grid: Grid, cells: float) -> float:
    """The next larger size of block, as long as its results fit in a chunk."""
    largest = LARGEST_CHUNK // max(map(grid.result_bytes, grid.variables))
    return min(cells * _GROWTH_FACTOR, largest, math.prod(grid.shape))


def check_cell_fits(grid: Grid) -> None:
    for name, axes in grid.further_axes.items():
        if grid.result_bytes(name) > LARGEST_CHUNK:
            sizes = axis_sizes({axis.name: len(axis.values) for axis in axes})
            raise InputError(
                f"`{name}` takes {byte_size(grid.result_bytes(name))} for one set of parameters, "
                f"over {sizes}, and the limit is {byte_size(LARGEST_CHUNK)}; shorten those axes"
            )
