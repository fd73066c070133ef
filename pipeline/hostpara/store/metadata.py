"""A store's metadata and coordinates: which files are damaged, and what they should hold.

The store may be older than this code, so a replacement must have the checksum of what it replaces.
It comes from the copy in the root document or the spare values, or else from today's template.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hostpara.plan import Plan
from hostpara.store import keys, template
from hostpara.store.chunks import checksum, is_chunk, stated_checksum, with_checksum
from hostpara.store.files import Files
from hostpara.store.manifest import Manifest


@dataclass(frozen=True)
class Metadata:
    """`contents` has each sound file, and each `damaged` one that can be restored."""

    contents: Mapping[str, bytes]
    damaged: list[str]

    def document(self, array: str) -> dict[str, Any]:
        document: dict[str, Any] = json.loads(self.contents[keys.document(array)])
        return document

    @property
    def attributes(self) -> dict[str, Any]:
        attributes: dict[str, Any] = json.loads(self.contents[keys.ROOT])["attributes"]
        return attributes

    def files_of(self, variable: str) -> list[str]:
        """The files that a reader needs for a variable: its document, and its coordinates."""
        needed = [keys.document(variable)]
        if keys.document(variable) in self.contents:
            for axis in self.document(variable)["dimension_names"]:
                needed += [keys.coordinate(axis), keys.document(axis)]
        return needed


def is_as_written(manifest: Manifest, key: str, file: bytes | None) -> bool:
    if not file or checksum(file) != manifest.checksums[key]:
        return False
    # Any sound chunk gets this far, even the coordinate of another store.
    of_values = manifest.checksums.get(keys.spare_values(keys.array_of(key)))
    return not is_chunk(key) or of_values in (None, stated_checksum(file))


def _sound_files(files: Files, manifest: Manifest) -> dict[str, bytes]:
    found = zip(manifest.checksums, files.read_many(manifest.checksums), strict=True)
    return {key: file for key, file in found if file and is_as_written(manifest, key, file)}


def damaged_metadata(files: Files, manifest: Manifest) -> list[str]:
    """The files that are missing, or not as they were written."""
    sound = _sound_files(files, manifest)
    return [key for key in manifest.checksums if key not in sound]


def read_metadata(files: Files, manifest: Manifest, plan: Plan) -> Metadata:
    """`plan` has the store's layout."""
    sound = _sound_files(files, manifest)
    damaged = [key for key in manifest.checksums if key not in sound]
    if not damaged:
        return Metadata(sound, damaged)
    copies = _copies_in(sound[keys.ROOT]) if keys.ROOT in sound else {}
    for array in manifest.arrays:
        if values := sound.get(keys.spare_values(array)):
            copies[keys.coordinate(array)] = with_checksum(values)
    today = template.array_files(plan) | template.private_files(manifest.identity)
    contents = {}
    for key in manifest.checksums:
        for source in (sound, copies, today):
            if is_as_written(manifest, key, source.get(key)):
                contents[key] = source[key]
                break
        else:
            # The sweep's own axes, like the root below, follow from the sweep. Today's will do.
            if keys.array_of(key) in plan.sweep.own_coordinates:
                contents[key] = today[key]
    spares = template.spare_files(contents)
    contents |= {key: file for key, file in spares.items() if key in manifest.checksums}
    if keys.ROOT not in contents:
        attributes = template.dataset_attributes(plan.sweep, manifest)
        contents[keys.ROOT] = template.root_file(attributes, contents)
    return Metadata(contents, damaged)


def _copies_in(root: bytes) -> dict[str, bytes]:
    documents = json.loads(root)["consolidated_metadata"]["metadata"]
    return {keys.document(name): template.encode(document) for name, document in documents.items()}


def write_metadata(files: Files, contents: Mapping[str, bytes]) -> None:
    """The root goes last, because it is what readers open."""
    files.write({key: file for key, file in contents.items() if key != keys.ROOT})
    if keys.ROOT in contents:
        files.write({keys.ROOT: contents[keys.ROOT]})
