"""The state of a store: what is finished, what is missing and what is damaged."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np

from hostpara.errors import HostparaError
from hostpara.store.files import Files
from hostpara.store.ledger import Tally, damaged_files, damaged_metadata, survey
from hostpara.store.manifest import FORMAT_VERSION, Manifest, read_manifest

_READERS = 4
_BATCH = 1024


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
    versions: Mapping[str, str]


def audit(files: Files, verify: bool = False) -> Status:
    """With `verify`, read every chunk and drop the damaged ones, which unfinishes their blocks."""
    manifest = read_manifest(files)
    try:
        found = survey(files, manifest)
        finished = found.finished
        spoilt = _spoilt(files, manifest, np.flatnonzero(finished).tolist()) if verify else {}
        finished[list(spoilt)] = False
        dropped = [key for keys in spoilt.values() for key in keys]
        damaged = damaged_metadata(files, manifest) + dropped
        blocks, tally = np.flatnonzero(finished).tolist(), Tally()
        tally.add_records(files, blocks)
    except OSError as error:
        raise HostparaError(f"cannot read the store {files.location}: {error}") from error
    return Status(
        store=files.location,
        complete=bool(finished.all()),
        sound=not (found.missing or damaged),
        verified=verify,
        writable=_drop(files, dropped),
        blocks=len(finished),
        finished_blocks=len(blocks),
        points=manifest.layout.points,
        finished_points=sum(map(manifest.layout.points_in, blocks)),
        missing=found.missing,
        damaged=damaged,
        axes=manifest.axes,
        classes=tally.named(manifest),
        format_version=FORMAT_VERSION,
        numerics=manifest.numerics,
        versions=manifest.versions,
    )


def _spoilt(files: Files, manifest: Manifest, blocks: list[int]) -> dict[int, list[str]]:
    spoilt = {}
    with ThreadPoolExecutor(_READERS) as pool:
        for start in range(0, len(blocks), _BATCH):
            batch = blocks[start : start + _BATCH]
            damage = pool.map(partial(damaged_files, files, manifest), batch)
            spoilt.update({block: keys for block, keys in zip(batch, damage, strict=True) if keys})
    return spoilt


def _drop(files: Files, keys: list[str]) -> bool:
    try:
        for key in keys:
            files.remove(key)
    except OSError:
        return False
    return True
