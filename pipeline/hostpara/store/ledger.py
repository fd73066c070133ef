"""How a block becomes finished, and how to find those that are."""

import posixpath
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hostpara.plan.layout import Layout
from hostpara.store import keys
from hostpara.store.expected import ExpectedChunks
from hostpara.store.files import Files, is_draft
from hostpara.store.manifest import Manifest
from hostpara.store.records import Record, decode_record


def has_identity(files: Files, identity: str) -> bool:
    return files.read(keys.IDENTITY) == identity.encode()


def write_block(
    files: Files, identity: str, number: int, chunks: Mapping[str, bytes], record: Record
) -> bool:
    """Write a block's chunks and then, once they are durable, its record.

    Gives up, and returns False, as soon as the store no longer has this identity.
    """

    def same_store() -> bool:
        return has_identity(files, identity)

    return (
        same_store()
        and files.write_if(chunks, same_store)
        and files.write_if({keys.record(number): record.encode()}, same_store)
    )


@dataclass(frozen=True)
class Completion:
    """Which blocks are `finished`, by number: those with this store's record and all its chunks.

    `missing` has the chunks that recorded blocks have lost, `damaged` the records that cannot be
    read, and `drafts` the half-written files.
    """

    finished: NDArray[np.bool_]
    expected: ExpectedChunks
    missing: list[str]
    damaged: list[str]
    drafts: list[str]


def find_completion(files: Files, manifest: Manifest) -> Completion:
    """Find the finished blocks. No chunk is read."""
    layout = manifest.layout
    missing: list[str] = []
    damaged: list[str] = []
    drafts: list[str] = []

    def list_folder(folder: str) -> set[str]:
        names = files.names(folder)
        drafts.extend(posixpath.join(folder, name) for name in names if is_draft(name))
        return names

    # Records are listed first and written last, so a running sweep never seems to have lost chunks.
    listed = sorted(int(name) for name in list_folder(keys.RECORDS) if name.isdecimal())
    numbers = [number for number in listed if number < layout.blocks]
    recorded, expected = np.zeros(layout.blocks, bool), ExpectedChunks(layout)
    for number, file in zip(numbers, files.read_many(map(keys.record, numbers)), strict=True):
        if record := decode_record(file):
            if record.belongs_to(manifest, layout.block(number).region.analysis):
                recorded[number] = True
                expected.add(number, record)
        elif file is not None:
            damaged.append(keys.record(number))
    finished = recorded.copy()
    for variables, block_of_chunk in _expected_chunks(layout, recorded):
        for variable in variables:
            for name in sorted(block_of_chunk.keys() - list_folder(variable)):
                finished[block_of_chunk[name]] = False
                missing.append(f"{variable}/{name}")
    for folder in ("", keys.PRIVATE):  # these have no chunks, but may have drafts
        list_folder(folder)
    return Completion(finished, expected, missing, damaged, drafts)


def _expected_chunks(
    layout: Layout, recorded: NDArray[np.bool_]
) -> Iterator[tuple[list[str], dict[str, int]]]:
    """Groups of variables whose chunks have the same names, and the block that wrote each name.

    A large store has many names, so they are made once for each group and not for each variable.
    """
    writers: dict[tuple[str, int], list[range]] = defaultdict(list)
    for region, numbers in layout.numbered:
        for variable, further_axes in region.variables.items():
            writers[variable, further_axes].append(numbers)
    groups: dict[tuple[int, tuple[range, ...]], list[str]] = defaultdict(list)
    for (variable, further_axes), ranges in writers.items():
        groups[further_axes, tuple(ranges)].append(variable)
    for (further_axes, shared_ranges), variables in groups.items():
        block_of_chunk = {}
        for numbers in shared_ranges:
            written = numbers.start + np.flatnonzero(recorded[numbers.start : numbers.stop])
            for number in written.tolist():
                names = keys.chunk_names(layout.block(number), further_axes)
                block_of_chunk.update(dict.fromkeys(names, number))
        yield variables, block_of_chunk
