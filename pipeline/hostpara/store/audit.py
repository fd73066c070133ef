"""The state of a store: what is finished, what is missing and what is damaged."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from hostpara.errors import HostparaError
from hostpara.store import keys, numerics
from hostpara.store.expected import ExpectedChunks, matches
from hostpara.store.files import Files, cannot_read
from hostpara.store.journal import as_committed
from hostpara.store.ledger import find_completion
from hostpara.store.manifest import FORMAT_VERSION, Manifest, check_not_replaced, read_manifest
from hostpara.store.metadata import damaged_metadata
from hostpara.store.records import ClassTotals
from hostpara.store.succession import successor_of

# A few threads hide the wait for the disk. Blocks reach them in batches, to keep the queue short.
_READING_THREADS = 4
_BLOCKS_AT_ONCE = 1024


@dataclass(frozen=True)
class Status:
    """The fields of `hostpara status --json`."""

    store: str
    complete: bool
    sound: bool
    verified: bool
    writable: bool
    blocks: int
    finished_blocks: int
    points: int
    finished_points: int
    missing: list[str]
    damaged: list[str]
    axes: Mapping[str, int]
    classes: Mapping[str, Mapping[str, int]]
    format_version: int
    numerics: str
    other_numerics: list[str]
    versions: Mapping[str, str]
    needs_recompute: list[str]
    extending: bool


def audit(files: Files, verify: bool = False) -> Status:
    """With `verify`, read every chunk and drop the damaged ones, which unfinishes their blocks."""
    manifest = read_manifest(files)
    totals = ClassTotals()
    try:
        successor = successor_of(files).read(keys.IDENTITY)
        files = as_committed(files, manifest)
        completion = find_completion(files, manifest)
        blocks = np.flatnonzero(completion.finished).tolist()
        damage = _damage_by_block(files, manifest, completion.expected, blocks) if verify else {}
        blocks = [number for number in blocks if number not in damage]
        to_drop = [key for damaged_keys in damage.values() for key in damaged_keys]
        damaged = damaged_metadata(files, manifest) + to_drop + completion.damaged
        if verify and (to_drop := to_drop + completion.damaged):
            check_not_replaced(files, manifest)  # or the chunks of its successor would be dropped
        totals.add_stored(files, blocks)
    except OSError as error:
        raise HostparaError(cannot_read(files, error)) from error
    layout = manifest.layout
    finished = np.isin(np.arange(layout.blocks), blocks)
    return Status(
        store=files.location,
        complete=len(blocks) == layout.blocks,
        sound=not (completion.missing or damaged),
        verified=verify,
        writable=_drop(files, to_drop),
        blocks=layout.blocks,
        finished_blocks=len(blocks),
        points=layout.points,
        finished_points=sum(layout.block(number).points for number in blocks),
        missing=completion.missing,
        damaged=damaged,
        axes=manifest.axes,
        classes=totals.by_name(manifest),
        format_version=FORMAT_VERSION,
        numerics=manifest.numerics,
        other_numerics=list(numerics.changed(manifest.numerics_versions)),
        versions=manifest.versions,
        needs_recompute=numerics.unfinishable(manifest.numerics_versions, layout, finished),
        extending=successor not in (None, manifest.identity.encode()),
    )


def _damage_by_block(
    files: Files, manifest: Manifest, expected: ExpectedChunks, blocks: list[int]
) -> dict[int, list[str]]:
    damage = {}
    examine = partial(_damage_in, files, manifest, expected)
    with ThreadPoolExecutor(_READING_THREADS) as pool:
        for start in range(0, len(blocks), _BLOCKS_AT_ONCE):
            batch = blocks[start : start + _BLOCKS_AT_ONCE]
            found = zip(batch, pool.map(examine, batch), strict=True)
            damage.update({number: damaged for number, damaged in found if damaged})
    return damage


def _damage_in(
    files: Files, manifest: Manifest, expected: ExpectedChunks, number: int
) -> list[str]:
    """Read the chunks of a finished block, and name those that are not the ones it wrote."""
    chunk_keys = list(keys.all_chunks(manifest.layout.block(number)))
    return [
        key
        for key, chunk in zip(chunk_keys, files.read_many(chunk_keys), strict=True)
        if not matches(chunk, expected.checksum(number, keys.array_of(key)))
    ]


def _drop(files: Files, damaged: list[str]) -> bool:
    """Remove files, and tell whether that was possible."""
    try:
        for key in damaged:
            files.remove(key)
    except OSError:
        return False
    return True
