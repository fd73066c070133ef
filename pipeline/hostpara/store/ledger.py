"""The record of finished blocks, and the checks that it tells the truth."""

import json
import posixpath
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hostpara.store.chunks import checksum, is_sound
from hostpara.store.files import Files, is_draft
from hostpara.store.layout import Layout
from hostpara.store.manifest import OWN, Manifest

FINISHED = f"{OWN}/finished"

# For each class variable, the number of cells with each code.
Counts = Mapping[str, Mapping[str, int]]


def write_block(files: Files, block: int, chunks: Mapping[str, bytes], counts: Counts) -> None:
    """Write a block's chunks and then, once they are durable, its record."""
    files.write(chunks)
    text = json.dumps(counts)
    record = json.dumps({"counts": counts, "checksum": checksum(text.encode())})
    files.write({f"{FINISHED}/{block}": record.encode()})


def _counts_in(record: bytes | None) -> Counts | None:
    try:
        fields = json.loads(record or b"")
        sound = fields["checksum"] == checksum(json.dumps(fields["counts"]).encode())
    except (ValueError, KeyError, TypeError):
        return None
    return fields["counts"] if sound else None


class Tally:
    """Class counts, summed over blocks."""

    def __init__(self) -> None:
        self._cells: dict[str, Counter[str]] = defaultdict(Counter)

    def add(self, counts: Counts) -> None:
        for variable, cells in counts.items():
            self._cells[variable].update(cells)

    def add_records(self, files: Files, blocks: Iterable[int]) -> None:
        for record in files.read_many(f"{FINISHED}/{block}" for block in blocks):
            self.add(_counts_in(record) or {})

    def named(self, manifest: Manifest) -> dict[str, dict[str, int]]:
        """The counts by class name, the commonest first."""
        return {
            variable: {names[code]: cells for code, cells in self._cells[variable].most_common()}
            for variable, names in manifest.classes.items()
            if self._cells[variable]
        }


@dataclass(frozen=True)
class Survey:
    """A block is `finished` if it has a record and all its chunks.

    `missing` has the chunks that recorded blocks have lost, and `drafts` the half-written files.
    """

    finished: NDArray[np.bool_]
    missing: list[str]
    drafts: list[str]


def survey(files: Files, manifest: Manifest) -> Survey:
    """Find the finished blocks from the names of files alone."""
    layout, missing = manifest.layout, []
    drafts: list[str] = []

    def names(folder: str) -> set[str]:
        found = files.names(folder)
        drafts.extend(posixpath.join(folder, name) for name in found if is_draft(name))
        return found

    # Records are listed first and written last, so a running sweep never seems to have lost chunks.
    recorded = np.zeros(layout.blocks, bool)
    numbers = [int(name) for name in names(FINISHED) if name.isdecimal()]
    recorded[[number for number in numbers if number < layout.blocks]] = True
    finished = recorded.copy()

    for variables, expected in _expected_chunks(layout, recorded):
        for variable in variables:
            for name in sorted(expected.keys() - names(variable)):
                finished[expected[name]] = False
                missing.append(f"{variable}/{name}")
    names("")
    names(OWN)
    return Survey(finished, missing, drafts)


def _expected_chunks(
    layout: Layout, recorded: NDArray[np.bool_]
) -> Iterator[tuple[list[str], dict[str, int]]]:
    """Variables whose chunks have the same names, and for each name the block that wrote it."""
    owners = defaultdict(list)
    for number, region in enumerate(layout.regions):
        for variable, further_axes in region.variables.items():
            owners[variable, further_axes].append(number)
    alike = defaultdict(list)
    for (variable, further_axes), numbers in owners.items():
        alike[further_axes, tuple(numbers)].append(variable)
    for (further_axes, regions), variables in alike.items():
        expected = {}
        for number in regions:
            start, stop = layout.starts[number : number + 2]
            for index in np.flatnonzero(recorded[start:stop]).tolist():
                names = layout.regions[number].chunk_names(index, further_axes)
                expected.update(dict.fromkeys(names, start + index))
        yield variables, expected


def damaged_metadata(files: Files, manifest: Manifest) -> list[str]:
    """The metadata and coordinate files that are missing or not as they were written."""
    contents = zip(manifest.checksums.items(), files.read_many(manifest.checksums), strict=True)
    return [key for (key, seal), content in contents if not content or checksum(content) != seal]


def damaged_files(files: Files, manifest: Manifest, block: int) -> list[str]:
    """Read all of a finished block, and name the files that fail their checksum."""
    number, index = manifest.layout.find(block)
    keys = list(manifest.layout.regions[number].chunk_keys(index))
    chunks = zip(keys, files.read_many(keys), strict=True)
    damaged = [key for key, chunk in chunks if not is_sound(chunk or b"")]
    record = f"{FINISHED}/{block}"
    return damaged if _counts_in(files.read(record)) is not None else [*damaged, record]
