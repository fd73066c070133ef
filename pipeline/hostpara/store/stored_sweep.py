"""The sweep that a store was made for, from the store alone."""

import json
from typing import Any

from numpy.typing import NDArray

from hostpara.errors import InputError
from hostpara.spec.cases import coordinates_needed, with_rows
from hostpara.store import chunks, keys
from hostpara.store.files import Files, cannot_read
from hostpara.store.journal import as_committed
from hostpara.store.manifest import Manifest
from hostpara.store.metadata import is_as_written


def stored_spec(files: Files, manifest: Manifest) -> dict[str, Any]:
    """With the rows of its cases, however many there are."""
    try:
        files = as_committed(files, manifest)
        names = coordinates_needed(manifest.spec).values()
        return with_rows(manifest.spec, {name: _column(files, manifest, name) for name in names})
    except OSError as error:
        raise InputError(cannot_read(files, error)) from error


def _column(files: Files, manifest: Manifest, name: str) -> NDArray[Any]:
    def read(key: str) -> bytes:
        if (file := files.read(key)) is None or not is_as_written(manifest, key, file):
            raise InputError(
                f"{key} in {files.location} is damaged, so its cases are not known; running the "
                "sweep file that made it restores that"
            )
        return file

    return chunks.decode(read(keys.coordinate(name)), json.loads(read(keys.document(name))))
