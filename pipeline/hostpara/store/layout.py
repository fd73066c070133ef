"""Which chunks belong to which block. A store keeps this, to be checked without its sweep."""

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from hostpara.store.chunks import chunk_name


@dataclass(frozen=True)
class Region:
    """The results of one computation for one model.

    `model` is the model's place along the model axes. `shape` and `chunk` cover the axes that are
    cut into blocks. Along an axis that this model `lacks`, one block fills every chunk with the
    same values. `variables` gives each variable's number of further axes, which are never cut.
    Each cell of the grid stands for `points_per_cell` points.
    """

    computation: str
    model: Sequence[int]
    shape: Sequence[int]
    chunk: Sequence[int]
    lacks: Sequence[bool]
    variables: dict[str, int]
    points_per_cell: int

    @cached_property
    def _chunks_along(self) -> list[int]:
        return [-(-length // side) for length, side in zip(self.shape, self.chunk, strict=True)]

    @cached_property
    def _blocks_along(self) -> list[int]:
        return [1 if lack else n for n, lack in zip(self._chunks_along, self.lacks, strict=True)]

    @property
    def blocks(self) -> int:
        return math.prod(self._blocks_along)

    @property
    def files(self) -> int:
        return math.prod(self._chunks_along) * len(self.variables) + self.blocks

    @property
    def copies(self) -> int:
        """How many cells of the store each evaluated cell fills."""
        return math.prod(itertools.compress(self.shape, self.lacks))

    @property
    def points(self) -> int:
        """The points that are really evaluated."""
        return math.prod(self.shape) // self.copies * self.points_per_cell

    def _position(self, index: int) -> list[int]:
        position = []
        for count in reversed(self._blocks_along):
            index, place = divmod(index, count)
            position.append(place)
        return position[::-1]

    def spans(self, index: int) -> list[range]:
        """The cells that a block evaluates along each axis."""
        along = zip(self._position(index), self.shape, self.chunk, self.lacks, strict=True)
        return [
            range(1) if lack else range(place * side, min((place + 1) * side, length))
            for place, length, side, lack in along
        ]

    def points_in(self, index: int) -> int:
        return math.prod(map(len, self.spans(index))) * self.points_per_cell

    def chunk_names(self, index: int, further_axes: int) -> list[str]:
        """The names of a block's chunks in a variable with so many further axes."""
        along = zip(self._position(index), self._chunks_along, self.lacks, strict=True)
        places = [range(count) if lack else [place] for place, count, lack in along]
        tail = [0] * further_axes
        return [chunk_name([*self.model, *middle, *tail]) for middle in itertools.product(*places)]

    def chunk_keys(self, index: int) -> Iterator[str]:
        for variable, further_axes in self.variables.items():
            for name in self.chunk_names(index, further_axes):
                yield f"{variable}/{name}"


@dataclass(frozen=True)
class Layout:
    """All regions. Blocks are numbered through them in order."""

    regions: Sequence[Region]

    @cached_property
    def starts(self) -> list[int]:
        """The number of each region's first block, and then the number of blocks."""
        return [0, *itertools.accumulate(region.blocks for region in self.regions)]

    @property
    def blocks(self) -> int:
        return self.starts[-1]

    @property
    def points(self) -> int:
        return sum(region.points for region in self.regions)

    def find(self, block: int) -> tuple[int, int]:
        """The number of a block's region, and the block's index within it."""
        number = bisect.bisect_right(self.starts, block) - 1
        return number, block - self.starts[number]

    def points_in(self, block: int) -> int:
        number, index = self.find(block)
        return self.regions[number].points_in(index)
