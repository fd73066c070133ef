"""Fill the cells of a new block from the store that is being extended."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hostpara.plan import Plan
from hostpara.plan.evaluation import Known, nothing_known
from hostpara.plan.grids import Grid, shape_of
from hostpara.plan.layout import Region
from hostpara.plan.overlap import NEW, Overlap
from hostpara.store import chunks
from hostpara.store.expected import ExpectedChunks, matches
from hostpara.store.files import locate
from hostpara.store.ledger import has_identity
from hostpara_kernels.arrays import Indices, Mask


class _Source(NamedTuple):
    """Along one axis of a new block: the old axis, if there was one, and the positions on it."""

    axis: str | None
    positions: Indices


class _Part(NamedTuple):
    """Along one axis: an old chunk, and which of its positions go to which of the block's."""

    chunk: int
    within: Indices
    targets: Indices


@dataclass(frozen=True)
class Inheritance:
    """`documents` are those of the variables to inherit. `axes` are the old sweep's.

    What is unfinished or damaged in the old store is not inherited, and so is computed.
    """

    location: str
    identity: str
    axes: Collection[str]
    documents: Mapping[str, Mapping[str, Any]]
    finished: Mask
    expected: ExpectedChunks
    overlap: Overlap

    def known(self, plan: Plan, number: int) -> Known:
        block, known = plan.layout.block(number), nothing_known(plan, number)
        grid, region = plan.grid_of(block.region), block.region
        if not region.variables.keys() <= self.documents.keys():
            return known
        cells = np.ones([1] * len(region.model) + [len(span) for span in block.spans], bool)
        nested = known.nested
        for name, result in known.results.items():
            sources = self._sources(grid, region, block.spans, name)
            cells &= _all_old(sources[: cells.ndim])
            if grid.variables[name].nested:
                nested = _all_old(sources[cells.ndim :]).ravel()
            shape = [len(source.positions) for source in sources]
            whole = result.reshape(*shape, -1)
            for parts in itertools.product(*self._parts(name, sources)):
                targets = [part.targets for part in parts]
                if (chunk := self._chunk(name, sources, parts)) is None:
                    cells[_index(targets[: cells.ndim])] = False
                else:
                    whole[_index(targets)] = chunk[_index([part.within for part in parts])]
        # The records of release 0.1.0 vouch for any sound chunk, even one of another store.
        is_same_store = has_identity(locate(self.location), self.identity)
        return Known(known.results, cells.ravel() & is_same_store & nested.any(), nested)

    def points(self, plan: Plan, region: Region) -> int:
        """How many of a region's points the old store has, if it is finished."""
        if not region.variables.keys() <= self.documents.keys():
            return 0
        spans = [range(1 if cut.repeated else cut.length) for cut in region.cuts]
        grid = plan.grid_of(region)
        widest = max(region.variables, key=lambda name: grid.variables[name].nested)
        sources = self._sources(grid, region, spans, widest)
        return math.prod(int((source.positions != NEW).sum()) for source in sources)

    def _old_axes(self, grid: Grid, name: str) -> list[str]:
        """A variable's axes in the old store, without its own dimensions."""
        axes = self.documents[name]["dimension_names"]
        return list(axes[: len(axes) - len(grid.variables[name].dims)])

    def _sources(self, grid: Grid, region: Region, spans: list[range], name: str) -> list[_Source]:
        old_axes = self._old_axes(grid, name)

        def source(axis: str, span: range, repeated: bool = False) -> _Source:
            was_used = axis in old_axes
            positions = (
                np.zeros(1, np.intp) if repeated else self.overlap.sources(axis, span, was_used)
            )
            return _Source(axis if was_used else None, positions)

        places = zip(grid.model_axes, region.model, strict=True)
        sources = [source(axis.name, range(index, index + 1)) for axis, index in places]
        for axis, span, cut in zip(grid.parameter_axes, spans, region.cuts, strict=False):
            sources.append(source(axis.name, span, cut.repeated))
        # An analysis's own axis, such as `replicate`, only ever grows at its end.
        own_axes = [axis for axis in old_axes if axis not in self.axes]
        lengths = dict(zip(old_axes, self.documents[name]["shape"], strict=False))
        for span, own in itertools.zip_longest(spans[len(grid.parameter_axes) :], own_axes):
            positions = np.array(span)
            sources.append(_Source(own, np.where(positions < lengths.get(own, 1), positions, NEW)))
        if grid.variables[name].nested:
            nested = zip(grid.nested_axes, shape_of(grid.nested_axes), strict=True)
            sources += [source(axis.name, range(length)) for axis, length in nested]
        return sources

    def _parts(self, name: str, sources: list[_Source]) -> Iterator[list[_Part]]:
        document = self.documents[name]
        lengths = dict(zip(document["dimension_names"], chunks.chunk_shape(document), strict=True))
        for axis, positions in sources:
            targets = np.flatnonzero(positions != NEW)
            numbers, within = np.divmod(positions[targets], lengths.get(axis, 1))
            in_each = ((n, numbers == n) for n in np.flatnonzero(np.bincount(numbers)).tolist())
            yield [_Part(n, within[chosen], targets[chosen]) for n, chosen in in_each]

    def _chunk(
        self, name: str, sources: list[_Source], parts: tuple[_Part, ...]
    ) -> NDArray[Any] | None:
        """With the axes of the new block, and then its own dimensions as one."""
        document = self.documents[name]
        old_axes = document["dimension_names"]
        numbers = {source.axis: part.chunk for source, part in zip(sources, parts, strict=True)}
        key = f"{name}/{chunks.chunk_name(numbers.get(axis, 0) for axis in old_axes)}"
        if (number := self.expected.block_of(key)) is None or not self.finished[number]:
            return None
        content = locate(self.location).read(key)
        if content is None or not matches(content, self.expected.checksum(number, name)):
            return None
        values = chunks.decode(content, document)
        order = [old_axes.index(source.axis) for source in sources if source.axis]
        shape = [values.shape[old_axes.index(x.axis)] if x.axis else 1 for x in sources]
        return np.moveaxis(values, order, range(len(order))).reshape(*shape, -1)


def _all_old(sources: list[_Source]) -> Mask:
    is_old = np.ones((), bool)
    for source in sources:
        is_old = is_old[..., None] & (source.positions != NEW)
    return is_old


def _index(positions: list[Indices]) -> tuple[Any, ...]:
    """Every combination of positions. Slices, where they will do, copy ten times as fast."""
    runs = [slice(x[0], x[-1] + 1) if (np.diff(x) == 1).all() else None for x in positions]
    if sum(run is None for run in runs) > 1:
        return np.ix_(*positions)
    return tuple(x if run is None else run for x, run in zip(positions, runs, strict=True))
