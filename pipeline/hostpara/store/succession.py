"""Put an extended store in the place of the old one, so that a run may be killed at any moment.

The successor is a whole store of its own, in a folder within the old one, which is not touched
until the successor is finished. Copying its manifest over the old one commits the change. From then
on it is the successor that is read, and any run copies its files into place and removes the folder.
Two runs may do so at once: nothing is deleted that the successor has.
"""

import contextlib
import json
from collections import defaultdict
from collections.abc import Mapping

from hostpara.store import keys, template
from hostpara.store.files import Files, is_draft, within
from hostpara.store.ledger import has_identity
from hostpara.store.manifest import Manifest, check_not_replaced, read_manifest

# The arrays of the old store, some of which may have other names in its successor.
_REPLACED = f"{keys.PRIVATE}/replaced"


def successor_of(files: Files) -> Files:
    return within(files, keys.SUCCESSOR)


def is_committed(files: Files, manifest: Manifest) -> bool:
    """Whether this is a successor's manifest, and its files are not yet all in place."""
    return has_identity(successor_of(files), manifest.identity)


def commit(files: Files, old: Manifest, new: Manifest) -> None:
    if read_manifest(files).identity != new.identity:  # or else another shard was first
        successor_of(files).write({_REPLACED: json.dumps(old.arrays).encode()})
        check_not_replaced(files, old)
        files.write({keys.MANIFEST: new.encode()})


def carry_out(files: Files, manifest: Manifest) -> None:
    """Move a committed successor into place. Without one, only clear away what one has left."""
    successor = successor_of(files)
    root, replaced = successor.read(keys.ROOT), successor.read(_REPLACED)
    if is_committed(files, manifest):
        # This comes first: it stops the runs that are still writing to the old store.
        files.write({keys.IDENTITY: manifest.identity.encode()})
        if root:  # other readers go by the root alone, and must not see a mixture
            files.write({keys.ROOT: template.root_without(root, manifest.arrays)})
        _move_in(files, manifest, json.loads(replaced or b"[]"))
        if root:
            files.write({keys.ROOT: root})
        successor.remove(keys.IDENTITY)
        if is_committed(files, manifest):  # it would hide every block that is written from now on
            raise OSError(f"{keys.SUCCESSOR} is still there after it was deleted")
    if manifest.identity.encode() in (successor.read(keys.MANIFEST) or b""):
        with contextlib.suppress(OSError):
            discard(files)


def _move_in(files: Files, manifest: Manifest, old_arrays: list[str]) -> None:
    for array in set(old_arrays) - set(manifest.arrays):
        files.remove(array)
        files.remove(keys.spare_values(array))
    for folder, wanted in _files_by_folder(manifest).items():
        lost = files.copy({key: f"{keys.SUCCESSOR}/{key}" for key in wanted})
        if not is_committed(files, manifest):  # another run has finished this
            return
        files.remove_files(lost)
        if folder != keys.PRIVATE:
            present = {f"{folder}/{name}" for name in files.names(folder) if not is_draft(name)}
            files.remove_files(sorted(present - set(wanted)))


def _files_by_folder(manifest: Manifest) -> Mapping[str, list[str]]:
    """Every file of a finished store, but for its manifest and its root."""
    by_folder = defaultdict(list)
    for key in manifest.checksums.keys() - {keys.ROOT}:
        by_folder[keys.array_of(key)].append(key)
    for number in range(manifest.layout.blocks):
        by_folder[keys.RECORDS].append(keys.record(number))
        for key in keys.all_chunks(manifest.layout.block(number)):
            by_folder[keys.array_of(key)].append(key)
    return by_folder


def discard(files: Files) -> None:
    """Remove a successor. Its manifest goes last, so what has none holds no results."""
    successor = successor_of(files)
    if names := successor.names():
        for key in (keys.IDENTITY, keys.RECORDS, *names - {keys.PRIVATE}):
            successor.remove(key)
        files.remove(keys.SUCCESSOR)


class InPlace(Files):
    """Reads a store as it will be once its successor is in place, even while that happens."""

    def __init__(self, files: Files) -> None:
        self.location = files.location
        self._files, self._successor = files, successor_of(files)

    def read(self, key: str) -> bytes | None:
        return self._successor.read(key) or self._files.read(key)

    def names(self, folder: str = "") -> set[str]:
        return self._successor.names(folder) | self._files.names(folder)

    def write(self, contents: Mapping[str, bytes]) -> None:
        self._files.write(contents)

    def remove(self, key: str) -> None:
        self._successor.remove(key)
        self._files.remove(key)
