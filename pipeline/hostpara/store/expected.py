"""Which block writes a chunk, and the checksum that its record gives that chunk."""

import numpy as np

from hostpara.plan.layout import Layout
from hostpara.store import keys
from hostpara.store.chunks import chunk_index, is_sound, stated_checksum
from hostpara.store.records import Record

# In place of a checksum, for a record that gives none. No checksum is negative.
ANY = -1


def checksum_in(record: Record, variable: str) -> int:
    return ANY if record.checksums is None else record.checksums[variable]


def matches(chunk: bytes | None, checksum: int) -> bool:
    """Whether a chunk is sound, and is the one that was recorded."""
    return chunk is not None and is_sound(chunk) and checksum in (ANY, stated_checksum(chunk))


class ExpectedChunks:
    """The checksums of the records, in tables, because a store may have a million chunks."""

    def __init__(self, layout: Layout) -> None:
        self._model_axes = {x: len(r.model) for r in layout.regions for x in r.variables}
        self._layout = layout
        self._writers = {
            (variable, region.model): (region, numbers)
            for region, numbers in layout.numbered
            for variable in region.variables
        }
        self._checksums = {
            name: np.full(len(numbers), ANY, np.int64)
            for name, (_, numbers) in self._writers.items()
        }

    def add(self, number: int, record: Record) -> None:
        block = self._layout.block(number)
        for variable in block.region.variables:
            checksums = self._checksums[variable, block.region.model]
            checksums[block.index] = checksum_in(record, variable)

    def checksum(self, number: int, variable: str) -> int:
        block = self._layout.block(number)
        return int(self._checksums[variable, block.region.model][block.index])

    def block_of(self, key: str) -> int | None:
        """The number of the block that writes a chunk, or None if no block does."""
        index = chunk_index(key)
        model_axes = self._model_axes.get(keys.array_of(key), 0)
        model, places = index[:model_axes], index[model_axes:]
        if (writer := self._writers.get((keys.array_of(key), model))) is None:
            return None
        region, numbers = writer
        within = 0
        for cut, place in zip(region.cuts, places, strict=False):  # further axes are never cut
            within = within * cut.blocks + (0 if cut.repeated else place)
        return numbers.start + within
