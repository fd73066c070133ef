"""The geometry of blocks. A store keeps it, so that it can be checked without its sweep."""

import bisect
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

BlockNumbers = NDArray[np.intp]


@dataclass(frozen=True)
class Cut:
    """An axis of `length` cells, cut into chunks of `chunk` cells.

    It is `repeated` if the model does not depend on it, as Ricker growth does not on q. One cell is
    then evaluated, and its block fills every chunk along the axis with the same values.
    """

    length: int
    chunk: int
    repeated: bool = False

    @cached_property
    def chunks(self) -> int:
        return math.ceil(self.length / self.chunk)

    @cached_property
    def blocks(self) -> int:
        return 1 if self.repeated else self.chunks

    def cells_of(self, place: int) -> range:
        """The cells that the block at this place evaluates."""
        if self.repeated:
            return range(1)
        return range(place * self.chunk, min((place + 1) * self.chunk, self.length))

    def chunks_of(self, place: int) -> range:
        """The chunks that the block at this place fills."""
        return range(self.chunks) if self.repeated else range(place, place + 1)


@dataclass(frozen=True)
class Region:
    """The results of one computation for one model.

    `computation` is the name of its grid, and `model` the model's index along each model axis.
    `cuts` has an entry for each axis of the grid. `variables` gives each variable's number of
    further axes, which are never cut. Each cell stands for `points_per_cell` points: none, if it
    only holds the values of a sample.
    """

    computation: str
    model: tuple[int, ...]
    cuts: tuple[Cut, ...]
    variables: Mapping[str, int]
    points_per_cell: int

    @property
    def analysis(self) -> str:
        return analysis_of(self.computation)

    @property
    def chunk_shape(self) -> tuple[int, ...]:
        return tuple(cut.chunk for cut in self.cuts)

    @property
    def blocks(self) -> int:
        return math.prod(cut.blocks for cut in self.cuts)

    @property
    def files(self) -> int:
        """Every chunk of every variable, and a record for each block."""
        return math.prod(cut.chunks for cut in self.cuts) * len(self.variables) + self.blocks

    @property
    def copies(self) -> int:
        """How many cells of the store each evaluated cell fills."""
        return math.prod(cut.length for cut in self.cuts if cut.repeated)

    @property
    def cells(self) -> int:
        """The cells that are really evaluated."""
        return math.prod(cut.length for cut in self.cuts if not cut.repeated)

    @property
    def points(self) -> int:
        return self.cells * self.points_per_cell


def analysis_of(computation: str) -> str:
    """Computations are named `analysis` or `analysis.part`."""
    return computation.partition(".")[0]


@dataclass(frozen=True)
class Block:
    """One task's share of a region. `index` counts the region's blocks, the last axis fastest."""

    region: Region
    index: int

    def _places(self) -> list[tuple[Cut, int]]:
        places, rest = [], self.index
        for cut in reversed(self.region.cuts):
            rest, place = divmod(rest, cut.blocks)
            places.append((cut, place))
        return places[::-1]

    @property
    def spans(self) -> list[range]:
        """The cells that it evaluates along each axis."""
        return [cut.cells_of(place) for cut, place in self._places()]

    @property
    def points(self) -> int:
        return math.prod(map(len, self.spans)) * self.region.points_per_cell

    def chunk_indices(self) -> Iterator[tuple[int, ...]]:
        """The index of each chunk that it fills, along the model axes and the grid's axes."""
        along_axes = [cut.chunks_of(place) for cut, place in self._places()]
        return ((*self.region.model, *index) for index in itertools.product(*along_axes))


@dataclass(frozen=True)
class Layout:
    """All regions. Blocks are numbered through them in order."""

    regions: tuple[Region, ...]

    @cached_property
    def numbered(self) -> list[tuple[Region, range]]:
        """Each region with the numbers of its blocks."""
        numbered, start = [], 0
        for region in self.regions:
            numbered.append((region, range(start, start + region.blocks)))
            start += region.blocks
        return numbered

    @cached_property
    def blocks(self) -> int:
        return sum(region.blocks for region in self.regions)

    @property
    def points(self) -> int:
        return sum(region.points for region in self.regions)

    @property
    def files(self) -> int:
        return sum(region.files for region in self.regions)

    @property
    def analyses(self) -> list[str]:
        return list(dict.fromkeys(region.analysis for region in self.regions))

    def block(self, number: int) -> Block:
        following = bisect.bisect_right(self.numbered, number, key=_first_number)
        region, numbers = self.numbered[following - 1]
        return Block(region, number - numbers.start)

    def regions_of(self, analysis: str) -> list[Region]:
        return [region for region in self.regions if region.analysis == analysis]

    def regions_holding(self, blocks: BlockNumbers) -> list[Region]:
        """The regions in which any of these blocks lie."""
        chosen = np.zeros(self.blocks, bool)
        chosen[blocks] = True
        return [region for region, own in self.numbered if chosen[own.start : own.stop].any()]

    def numbers_of(self, analysis: str) -> list[int]:
        """The numbers of an analysis's blocks."""
        return [n for region, own in self.numbered if region.analysis == analysis for n in own]


def _first_number(numbered_region: tuple[Region, range]) -> int:
    _, numbers = numbered_region
    return numbers.start
