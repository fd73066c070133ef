"""Fill the cells of a new block from the store that is being extended."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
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
from hostpara.store.files import Files, locate
from hostpara.store.ledger import has_identity
from hostpara_kernels.arrays import Indices, Mask


class _Source(NamedTuple):
    """Along one axis of a new block: the old axis, if there was one, and the positions on it."""

    axis: str | None
    positions: Indices


class _Piece(NamedTuple):
    """The index of an old chunk, and which of its points go to which of a block's, counted flat."""

    chunk: list[int]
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
        nested, files = known.nested, locate(self.location)
        for is_nested in {grid.variables[name].nested for name in known.results}:
            # These variables have the same axes and chunks, apart from their own dimensions.
            first, *_ = alike = [x for x in known.results if grid.variables[x].nested == is_nested]
            sources = self._sources(grid, region, block.spans, first)
            cells &= _all_old(sources[: cells.ndim])
            if is_nested:
                nested = _all_old(sources[cells.ndim :]).ravel()
            for piece in self._pieces(grid, first, sources):
                for name in alike:
                    if (chunk := self._chunk(files, name, piece.chunk)) is None:
                        cells.flat[piece.targets // (nested.size if is_nested else 1)] = False
                        continue
                    own = chunk.shape[len(piece.chunk) :]
                    values = chunk.reshape(-1, *own).take(piece.within, axis=0)
                    _as_items(known.results[name], own)[piece.targets] = _as_items(values, own)
        # The records of release 0.1.0 vouch for any sound chunk, even one of another store.
        is_same_store = has_identity(files, self.identity)
        return Known(known.results, cells.ravel() & is_same_store & nested.any(), nested)

    def points(self, plan: Plan, region: Region, spans: list[range] | None = None) -> int:
        """How many points of a region, or of a block's `spans`, a finished old store has."""
        if not region.variables.keys() <= self.documents.keys():
            return 0
        spans = spans or [range(1 if cut.repeated else cut.length) for cut in region.cuts]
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

    def _pieces(self, grid: Grid, name: str, sources: list[_Source]) -> Iterator[_Piece]:
        old_axes = self._old_axes(grid, name)
        lengths = dict(zip(old_axes, chunks.chunk_shape(self.documents[name]), strict=False))
        shape = [len(source.positions) for source in sources]
        along = [list(_by_chunk(x.positions, lengths.get(x.axis or "", 1))) for x in sources]
        for parts in itertools.product(*along):
            numbers = {source.axis: x.chunk[0] for source, x in zip(sources, parts, strict=True)}
            within = dict(
                zip((x.axis for x in sources), np.ix_(*(x.within for x in parts)), strict=True)
            )
            targets = _flat(np.ix_(*(part.targets for part in parts)), shape)
            flat = _flat([within[axis] for axis in old_axes], lengths.values())
            yield _Piece(
                [numbers[x] for x in old_axes],
                np.broadcast_to(flat, targets.shape).ravel(),
                targets.ravel(),
            )

    def _chunk(self, files: Files, name: str, index: list[int]) -> NDArray[Any] | None:
        document = self.documents[name]
        own_dimensions = [0] * (len(document["shape"]) - len(index))
        key = f"{name}/{chunks.chunk_name([*index, *own_dimensions])}"
        if (number := self.expected.block_of(key)) is None or not self.finished[number]:
            return None
        content = files.read(key)
        if content is None or not matches(content, self.expected.checksum(number, name)):
            return None
        return chunks.decode(content, document)


def _by_chunk(positions: Indices, length: int) -> Iterator[_Piece]:
    """The pieces of one axis, whose old chunks have this length."""
    targets = np.flatnonzero(positions != NEW)
    numbers, within = np.divmod(positions[targets], length)
    for number in np.flatnonzero(np.bincount(numbers)).tolist():
        yield _Piece([number], within[numbers == number], targets[numbers == number])


def _flat(positions: Iterable[Indices], shape: Iterable[int]) -> Indices:
    flat = np.zeros((), np.intp)
    for along, length in zip(positions, shape, strict=True):
        flat = flat * length + along
    return np.asarray(flat)


def _as_items(values: NDArray[Any], own: tuple[int, ...]) -> NDArray[Any]:
    """A view in which all of a point's values are one item, which NumPy copies much faster."""
    return values.reshape(-1).view(f"V{values.itemsize * math.prod(own)}")


def _all_old(sources: list[_Source]) -> Mask:
    is_old = np.ones((), bool)
    for source in sources:
        is_old = is_old[..., None] & (source.positions != NEW)
    return is_old
