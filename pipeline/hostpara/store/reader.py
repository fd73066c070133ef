"""From a store to an xarray dataset."""

import asyncio
import json
import warnings
from typing import Any

import xarray as xr
from zarr.core.buffer import Buffer, cpu
from zarr.storage import MemoryStore, WrapperStore

from hostpara.errors import HostparaError, UnfinishedWarning
from hostpara.spec.listing import CASE
from hostpara.store import keys, numerics
from hostpara.store.chunks import is_chunk, is_sound
from hostpara.store.expected import ANY, checksum_in, matches
from hostpara.store.files import Files, Memory, cannot_read
from hostpara.store.journal import as_committed
from hostpara.store.ledger import find_completion, has_identity
from hostpara.store.manifest import Manifest, read_manifest
from hostpara.store.metadata import is_as_written
from hostpara.store.records import read_records
from hostpara.store.template import provenance

_RESTORE = "running the sweep again restores it and keeps the results"


class _Results:
    """Reads the files of one store, and shows no chunk that its own records do not vouch for."""

    def __init__(self, files: Files, manifest: Manifest) -> None:
        self._as_stored, self._manifest = files, manifest
        self._files = as_committed(files, manifest)
        completion = find_completion(self._files, manifest)
        self.finished, self._expected = completion.finished, completion.expected

    def read(self, key: str) -> bytes | None:
        try:
            if key in self._manifest.checksums:
                return self._metadata(key)
            if is_chunk(key) and (number := self._expected.block_of(key)) is not None:
                return self._chunk(key, number)
            return self._files.read(key)
        except OSError as error:
            raise HostparaError(cannot_read(self._files, error)) from error

    def _metadata(self, key: str) -> bytes | None:
        content = self._files.read(key)
        if is_as_written(self._manifest, key, content):
            return content
        self._check_not_replaced()
        location = self._files.location
        if content is None:
            raise HostparaError(f"{location} is unfinished, or has lost {key}; {_RESTORE}")
        if is_chunk(key) or self._is_of_another_sweep(content):
            raise HostparaError(f"{key} in {location} is damaged or another store's; {_RESTORE}")
        return content  # somebody has added to it

    def _is_of_another_sweep(self, document: bytes) -> bool:
        attributes = json.loads(document).get("attributes", {})
        own = {"spec": json.dumps(self._manifest.spec), "numerics": self._manifest.numerics}
        return any(attributes.get(name, value) != value for name, value in own.items())

    def _chunk(self, key: str, number: int) -> bytes | None:
        variable, finished = keys.array_of(key), self.finished[number]
        content = self._files.read(key)
        checksum = self._expected.checksum(number, variable)
        if finished and checksum != ANY and matches(content, checksum):
            return content
        if content is None and not finished:
            return None
        # The block may have been written since the store was opened, or the store replaced.
        [record] = read_records(self._files, [number])
        self._check_not_replaced()
        analysis = self._manifest.layout.block(number).region.analysis
        if record and record.belongs_to(self._manifest, analysis):
            if matches(content, checksum_in(record, variable)):
                return content
            if not finished and self._files.read(key) != content:  # replaced just now
                return None
        elif not finished:
            return None
        harm = "missing" if content is None else "stale" if is_sound(content) else "damaged"
        raise HostparaError(
            f"the chunk {key} is {harm}; run `hostpara status --verify` on the store, and then the "
            "sweep again, which recomputes just what was lost"
        )

    def _check_not_replaced(self) -> None:
        files, identity = self._as_stored, self._manifest.identity
        # The manifest decides, but it is the larger file.
        if not has_identity(files, identity) and read_manifest(files).identity != identity:
            raise HostparaError(
                f"{files.location} was overwritten or recomputed after it was opened; open it again"
            )


class _ForZarr(WrapperStore[Any]):
    """With consolidated metadata and no shards, zarr only ever gets whole files."""

    def __init__(self, results: _Results) -> None:
        super().__init__(MemoryStore(read_only=True))
        self._results = results

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ForZarr) and other._results is self._results

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Buffer | None:
        content = await asyncio.to_thread(self._results.read, key)
        return None if content is None else prototype.buffer.from_bytes(content)


def open_dataset(files: Files) -> xr.Dataset:
    """Open a store lazily, and warn if it is unfinished."""
    manifest = read_manifest(files)
    try:
        results = _Results(files, manifest)
    except OSError as error:
        raise HostparaError(cannot_read(files, error)) from error
    try:
        dataset: xr.Dataset = xr.open_zarr(_ForZarr(results), consolidated=True, zarr_format=3)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise HostparaError(
            f"the metadata of {files.location} is missing or damaged ({error}); {_RESTORE}"
        ) from error
    if not (finished := results.finished).all():
        stale = numerics.unfinishable_anywhere(
            manifest.numerics_versions, manifest.layout, finished
        )
        how = f" with {numerics.how_to_recompute(stale)}" if stale else ""
        warnings.warn(
            f"{files.location} is unfinished: {finished.sum():,} of {finished.size:,} blocks are "
            "done. The other points hold NaN, -1 or the class not_computed; running the sweep "
            f"again{how} computes them",
            UnfinishedWarning,
            stacklevel=3,  # the caller of `hostpara.open`
        )
    if "spec" not in dataset.attrs:  # xarray drops the attributes when it adds a variable
        dataset.attrs |= provenance(manifest)
    if "cases" in manifest.spec:  # xarray can neither group by a lazy coordinate nor mask with it
        for name in [name for name, x in dataset.coords.items() if x.dims == (CASE,)]:
            dataset.variables[name].load()
    dataset.encoding["source"] = files.location
    return dataset


def load_dataset(files: Memory) -> xr.Dataset:
    buffers: dict[str, Buffer] = {k: cpu.Buffer.from_bytes(v) for k, v in files.contents.items()}
    store = MemoryStore(buffers, read_only=True)
    dataset: xr.Dataset = xr.open_zarr(store, chunks=None, consolidated=True, zarr_format=3)
    return dataset.load().drop_encoding()
