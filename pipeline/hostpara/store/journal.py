"""Change many files of a store as one, so that a run may be killed at any moment.

The changes are first written down in a journal, named after the identity of the store that they
lead to. Writing that store's manifest commits them: until then nothing has changed, and from then
on any run carries them out before it computes. Doing so twice is harmless.
"""

import json
import posixpath
from collections.abc import Mapping
from dataclasses import dataclass

from hostpara.errors import InputError
from hostpara.store import keys, template
from hostpara.store.chunks import checksum
from hostpara.store.files import Files
from hostpara.store.manifest import Manifest, check_not_replaced
from hostpara.store.metadata import write_metadata
from hostpara.store.succession import InPlace, is_committed

# This encoding turns any bytes into text, for JSON, and back.
_ANY_BYTES = "latin-1"


@dataclass(frozen=True)
class Journal:
    """What to `discard`, the `metadata` to write, and all that stays among the `records`."""

    discard: list[str]
    metadata: Mapping[str, bytes]
    records: Mapping[str, bytes]

    def encode(self) -> bytes:
        fields = {
            "discard": self.discard,
            "metadata": {key: file.decode(_ANY_BYTES) for key, file in self.metadata.items()},
            "records": {key: file.decode(_ANY_BYTES) for key, file in self.records.items()},
        }
        content = json.dumps(fields).encode()
        return b"%d\n%b" % (checksum(content), content)


def find_journal(files: Files, manifest: Manifest) -> Journal | None:
    """The changes that are committed, and not yet wholly carried out."""
    key = keys.journal(manifest.identity)
    if (file := files.read(key)) is None:
        return None
    stated_checksum, _, content = file.partition(b"\n")
    if stated_checksum != b"%d" % checksum(content):
        raise InputError(
            f"{files.location}/{key} is damaged, so the store cannot be checked or resumed. "
            "xarray.open_zarr may still read it; to run the sweep again, choose another store"
        )
    fields = json.loads(content)
    return Journal(
        discard=fields["discard"],
        metadata={key: text.encode(_ANY_BYTES) for key, text in fields["metadata"].items()},
        records={key: text.encode(_ANY_BYTES) for key, text in fields["records"].items()},
    )


def commit(files: Files, old: Manifest, new: Manifest, journal: Journal) -> None:
    # It is not there yet, but a bucket that allows no deleting says so, while nothing is lost.
    files.remove_files([keys.journal(new.identity)])
    files.write({keys.journal(new.identity): journal.encode()})
    check_not_replaced(files, old)
    files.write({keys.MANIFEST: new.encode()})


def carry_out(files: Files, manifest: Manifest, journal: Journal) -> None:
    # This comes first: it stops the runs that are still writing what is about to be removed.
    files.write({keys.IDENTITY: manifest.identity.encode()})
    # Other readers go by the root alone, and would read the axes that are removed as zeros.
    rewritten = keys.arrays_among(journal.metadata)
    files.write({keys.ROOT: template.root_without(journal.metadata[keys.ROOT], rewritten)})
    for array in journal.discard:
        files.remove(array)
    _replace_records(files, journal.records, spare=keys.journal(manifest.identity))
    write_metadata(files, journal.metadata)
    files.remove(keys.journal(manifest.identity))
    if find_journal(files, manifest):  # it would hide every block that is written from now on
        raise OSError(f"{keys.journal(manifest.identity)} is still there after it was deleted")


def _replace_records(files: Files, records: Mapping[str, bytes], spare: str) -> None:
    def unwanted() -> set[str]:
        present = {f"{keys.RECORDS}/{name}" for name in files.names(keys.RECORDS)}
        return present - records.keys() - {spare}

    # Twice, because a draft that was listed the first time may have been renamed since.
    for _ in range(2):
        files.remove_files(sorted(unwanted()))
    found = zip(records, files.read_many(records), strict=True)
    files.write_many({key: records[key] for key, file in found if file != records[key]})


def as_committed(files: Files, manifest: Manifest) -> Files:
    """A store's metadata and records as its manifest means them, without writing anything."""
    if is_committed(files, manifest):
        return InPlace(files)
    journal = find_journal(files, manifest)
    return files if journal is None else _Preview(files, journal)


class _Preview(Files):
    """Reads metadata and records as they will be once a journal is carried out."""

    def __init__(self, files: Files, journal: Journal) -> None:
        self.location = files.location
        self._files, self._journal = files, journal

    def read(self, key: str) -> bytes | None:
        if posixpath.dirname(key) == keys.RECORDS:
            return self._journal.records.get(key)
        return self._journal.metadata.get(key) or self._files.read(key)

    def names(self, folder: str = "") -> set[str]:
        if folder == keys.RECORDS:
            return set(map(posixpath.basename, self._journal.records))
        return self._files.names(folder)

    def write(self, contents: Mapping[str, bytes]) -> None:
        self._files.write(contents)

    def remove(self, key: str) -> None:
        self._files.remove(key)
