"""A plan: the grids of a sweep, the blocks that they are cut into, and what those cost."""

import itertools
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hostpara.errors import InputError
from hostpara.plan import cutting
from hostpara.plan.grids import Grid, Labels, grids_of, shape_of
from hostpara.plan.layout import BlockNumbers, Cut, Layout, Region
from hostpara.spec import Axis, Sweep
from hostpara.spec.listing import SAMPLE

# Multiples of this, modulo 2⁶⁴, spread evenly: it is 2⁶⁴ over the golden ratio.
_SCATTER = np.uint64(0x9E3779B97F4A7C15)
# A block's results are held as computed, padded to whole chunks, and compressed.
_COPIES_OF_RESULTS = 3


@dataclass(frozen=True)
class Plan:
    """`grids` is what the analyses declare today. `layout` is cut from them, or is a store's own.

    The layout of an old store may lack variables of the grids, and have regions that match no grid.
    """

    sweep: Sweep
    grids: tuple[Grid, ...]
    layout: Layout

    def with_regions(self, regions: Iterable[Region]) -> "Plan":
        return replace(self, layout=Layout(tuple(regions)))

    @cached_property
    def _grids_by_name(self) -> dict[str, Grid]:
        return {grid.name: grid for grid in self.grids}

    def grid_of(self, region: Region) -> Grid:
        return self._grids_by_name[region.computation]

    def labels_of(self, region: Region) -> Labels:
        """A region's label along each model axis. The values of a sample have none."""
        places = zip(self.sweep.model_axes, region.model, strict=False)
        return tuple(str(axis.values[index]) for axis, index in places)

    @property
    def axis_lengths(self) -> dict[str, int]:
        """The sweep's own axes, without those that analyses add."""
        return {axis.name: len(axis.values) for axis in (*self.sweep.model_axes, *self.sweep.axes)}

    @cached_property
    def coordinates(self) -> dict[str, Axis]:
        further = (axes for grid in self.grids for axes in grid.further_axes.values())
        cut = (grid.axes for grid in self.grids)
        axes = itertools.chain(self.sweep.model_axes, self.sweep.axes, *cut, *further)
        return {axis.name: axis for axis in axes}

    def region_seconds(self, region: Region) -> float:
        """The nominal cost of a region on one core; 0 if no analysis declares it any longer."""
        grid, labels = self._grids_by_name.get(region.computation), self.labels_of(region)
        if grid is None or labels not in grid.computations:
            return 0.0
        return grid.cell_seconds(labels) * region.cells

    @property
    def seconds(self) -> float:
        return sum(map(self.region_seconds, self.layout.regions))

    @cached_property
    def block_seconds(self) -> NDArray[np.float64]:
        """The nominal cost of each block, by its number."""
        regions = self.layout.regions
        costs = [self.region_seconds(region) / region.blocks for region in regions]
        return np.repeat(costs, [region.blocks for region in regions])

    def stored_bytes(self, grid: Grid) -> int:
        """The size of a grid's results before compression."""
        return grid.cell_bytes * math.prod((*shape_of(grid.model_axes), *grid.shape))

    def block_memory(self, region: Region) -> int:
        """The least that a block needs: one cell at work, and the results of all its cells."""
        grid = self.grid_of(region)
        results = grid.cell_bytes * math.prod(region.chunk_shape)
        return grid.cell_memory + _COPIES_OF_RESULTS * results

    def order(self) -> BlockNumbers:
        """All blocks: the dear ones first, so that the cores finish together.

        Equals are scattered over their grid, which evens out shards and the estimate of time left.
        A sample's values come before all, since no result can be read without them.
        """
        scatter = np.arange(self.layout.blocks, dtype=np.uint64) * _SCATTER
        later = np.ones(self.layout.blocks, bool)
        later[self.layout.numbers_of(SAMPLE)] = False
        return np.lexsort((scatter, -self.block_seconds, later))

    def describe(self, number: int) -> str:
        """A block's model and the range of its parameters, for people."""
        block = self.layout.block(number)
        grid, labels = self.grid_of(block.region), self.labels_of(block.region)
        choices = zip(grid.model_axes, labels, strict=True)
        words = [f"{axis.name} = {label}" for axis, label in choices]
        for axis, cut, span in zip(grid.axes, block.region.cuts, block.spans, strict=True):
            if not cut.repeated:
                ends = dict.fromkeys(_as_text(axis.values[i]) for i in (span[0], span[-1]))
                words.append(f"{axis.name} = {' to '.join(ends)}")
        return f"{grid.name} at {', '.join(words)}" if words else grid.name


def _as_text(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def make_plan(
    sweep: Sweep,
    block_cells: int | None = None,
    like: Mapping[str, Mapping[str, int]] = {},
    longer: Mapping[str, float] = {},
) -> Plan:
    """Cut a sweep into blocks. `block_cells` forces their size, for tests and benchmarks.

    `like` has, by grid and axis, the lengths of other chunks that these should resemble. The
    blocks of some grids may be so many times `longer` than usual.
    """
    grids = grids_of(sweep)
    for grid in grids:
        cutting.check_cell_fits(grid)

    def plan_with(cells: Mapping[str, float]) -> Plan:
        regions = [
            region
            for grid in grids
            for region in _regions(grid, cells[grid.name], like.get(grid.name, {}))
        ]
        return Plan(sweep, grids, Layout(tuple(regions)))

    if block_cells:
        return plan_with({grid.name: block_cells for grid in grids})
    sweep_seconds = plan_with({grid.name: 1 for grid in grids}).seconds
    cells = {
        grid.name: cutting.block_cells(grid, sweep_seconds, longer.get(grid.name, 1))
        for grid in grids
    }
    while (plan := plan_with(cells)).layout.files > cutting.MOST_FILES:
        grown = {grid.name: cutting.grow(grid, cells[grid.name]) for grid in grids}
        if grown == cells:
            raise InputError(
                f"this sweep of {plan.layout.points:.3g} points is too large for one store; "
                "shorten its axes, or split it into several sweeps"
            )
        cells = grown
    return plan


def _regions(grid: Grid, block_cells: float, like: Mapping[str, int]) -> list[Region]:
    """A region for each model. They share their variables' arrays, and so one shape of chunk."""
    lengths = {axis.name: len(axis.values) for axis in grid.axes}
    repeated = set().union(*grid.unused_axes.values())
    chunk = cutting.chunk_lengths(lengths, block_cells, repeated, like)
    return [
        Region(
            computation=grid.name,
            model=_model_index(grid, labels),
            cuts=tuple(
                Cut(length, chunk[name], repeated=name in grid.unused_axes[labels])
                for name, length in lengths.items()
            ),
            variables={v.name: len(grid.further_axes[v.name]) for v in computation.variables},
            points_per_cell=0 if grid.name == SAMPLE else grid.points_per_cell,
        )
        for labels, computation in grid.computations.items()
    ]


def _model_index(grid: Grid, labels: Labels) -> tuple[int, ...]:
    choices = zip(grid.model_axes, labels, strict=True)
    return tuple(list(axis.values).index(label) for axis, label in choices)
