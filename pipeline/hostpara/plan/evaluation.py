"""Compute one block: from its place in the grid to the values of its variables."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hostpara.analyses._contract import Computation
from hostpara.plan.grids import Grid, Labels, shape_of
from hostpara.plan.planning import Plan
from hostpara.spec import Axis, Sweep
from hostpara.spec.listing import ROWS_AT_ONCE
from hostpara_kernels.arrays import Floats, Indices, Mask
from hostpara_kernels.points import Points

# For each axis, the position along it of each cell.
_Positions = Mapping[str, Indices]

# A long or large block is computed in batches, which bound its memory and the wait after Ctrl-C.
_BATCH_SECONDS = 4.0
_BATCH_BYTES = 2**28


@dataclass(frozen=True)
class Known:
    """Results that a block need not compute. Its cells, and their nested points, are counted flat.

    `results` has every variable of the block. They hold only at the `nested` points of `cells`.
    """

    results: dict[str, NDArray[Any]]
    cells: Mask
    nested: Mask

    @property
    def points(self) -> int:
        return int(self.cells.sum()) * int(self.nested.sum())


def nothing_known(plan: Plan, number: int) -> Known:
    block = plan.layout.block(number)
    grid, size = plan.grid_of(block.region), math.prod(map(len, block.spans))
    results = {
        name: np.empty(
            (size, *shape_of(grid.further_axes[name])), grid.variables[name].stored_dtype
        )
        for name in block.region.variables
    }
    return Known(results, np.zeros(size, bool), np.ones(grid.points_per_cell, bool))


def evaluate(
    plan: Plan,
    number: int,
    threads: int = 1,
    checkpoint: Callable[[], None] = lambda: None,
    known: Known | None = None,
) -> dict[str, NDArray[Any]]:
    """The variables of a block's region, each with the block's shape and then its further axes.

    `checkpoint` is called before each batch, and may raise to abandon the block.
    """
    block = plan.layout.block(number)
    grid, labels = plan.grid_of(block.region), plan.labels_of(block.region)
    computation, known = grid.computations[labels], known or nothing_known(plan, number)
    shape, analysis = tuple(map(len, block.spans)), plan.sweep.analyses.get(block.region.analysis)
    most = analysis.most_at_once if analysis else ROWS_AT_ONCE

    def fill(cells: Indices, nested: Indices) -> None:
        within_cell = _positions(grid.nested_axes, map(range, shape_of(grid.nested_axes)), nested)
        for batch in _batches(grid, labels, len(cells), threads, most):
            checkpoint()
            chosen = cells[batch]
            positions = _positions(grid.axes, block.spans, chosen)
            size = (len(chosen), len(nested))
            values = _parameter_values(plan.sweep, grid, computation, positions, within_cell, size)
            computed = computation.run(Points(len(chosen), values, threads))
            for name, result in known.results.items():
                if len(nested) == grid.points_per_cell:
                    result[chosen] = np.reshape(computed[name], (len(chosen), *result.shape[1:]))
                else:
                    by_point = result.reshape(len(result), grid.points_per_cell, -1)
                    by_point[np.ix_(chosen, nested)] = np.reshape(computed[name], (*size, -1))

    if not known.cells.all():
        fill(np.flatnonzero(~known.cells), np.arange(grid.points_per_cell))
    if known.cells.any() and not known.nested.all():
        fill(np.flatnonzero(known.cells), np.flatnonzero(~known.nested))
    return {name: x.reshape(shape + x.shape[1:]) for name, x in known.results.items()}


def _positions(axes: Sequence[Axis], spans: Iterable[range], flat: Indices) -> _Positions:
    """Where these combinations of the spans lie, if the last axis changes fastest."""
    positions = {}
    for axis, span in reversed(list(zip(axes, spans, strict=True))):
        flat, within = np.divmod(flat, len(span))
        positions[axis.name] = within + span.start
    return positions


def _batches(grid: Grid, labels: Labels, size: int, threads: int, most: float) -> list[slice]:
    seconds = size * grid.cell_seconds(labels) / threads
    in_time, computation = seconds / _BATCH_SECONDS, grid.computations[labels]
    if computation.carries_over:  # Its cells are so long that a few would fill the time.
        in_time = min(in_time, size / computation.fewest_at_once)
    wanted = max(in_time, size * grid.cell_memory / _BATCH_BYTES, size / most, 1)
    step = math.ceil(size / math.ceil(wanted))
    return [slice(start, min(start + step, size)) for start in range(0, size, step)]


def _parameter_values(
    sweep: Sweep,
    grid: Grid,
    computation: Computation,
    positions: _Positions,
    within_cell: _Positions,
    size: tuple[int, int],
) -> dict[str, Floats]:
    """What a computation reads in these cells, as `Points.values` describes it."""
    cells, _ = size
    columns = sweep.axis_values((*computation.parameters, *computation.nested), positions)
    values = {
        name: np.broadcast_to(sweep.evaluate(name, columns), cells)
        for name in computation.parameters
    }
    for dimension in computation.axes:
        axis = grid.own_axes[dimension.name]
        values[dimension.name] = axis.values[positions[axis.name]].astype(float)
    table = {name: column[:, None] for name, column in columns.items()}
    table |= {
        name: x[None] for name, x in sweep.axis_values(computation.nested, within_cell).items()
    }
    for name in computation.nested:
        values[name] = np.broadcast_to(sweep.evaluate(name, table), size)
    return values
