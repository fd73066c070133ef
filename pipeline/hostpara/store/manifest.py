"""The file that makes a folder a hostpara store, and says of which sweep."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from hostpara.errors import InputError
from hostpara.store.chunks import checksum
from hostpara.store.files import Files
from hostpara.store.layout import Layout, Region

FORMAT_VERSION = 1

# Everything that is not zarr lives in one subgroup, which xarray passes over.
OWN = "_hostpara"
MANIFEST = f"{OWN}/manifest.json"
IDENTITY = f"{OWN}/identity"


@dataclass(frozen=True)
class Manifest:
    """`identity` tells this store from any other, even of the same sweep at the same path.

    `axes` has the length of each of the sweep's axes, in order. `classes` has the names of each
    class variable's codes. `checksums` covers the metadata and the coordinates.
    """

    identity: str
    spec: Mapping[str, Any]
    numerics: str
    versions: Mapping[str, str]
    axes: Mapping[str, int]
    classes: Mapping[str, Mapping[str, str]]
    layout: Layout
    checksums: Mapping[str, int]

    def encode(self) -> bytes:
        fields = asdict(self)
        seal = checksum(json.dumps(fields).encode())
        return json.dumps({"format_version": FORMAT_VERSION, "checksum": seal, **fields}).encode()


def find_manifest(files: Files) -> Manifest | None:
    content = files.read(MANIFEST)
    if content is None:
        return None
    try:
        fields = json.loads(content)
        version, seal = fields.pop("format_version"), fields.pop("checksum", None)
        newer = version > FORMAT_VERSION
        sound = seal == checksum(json.dumps(fields).encode())
    except (ValueError, KeyError, TypeError, AttributeError):
        newer = sound = False
    if newer:
        raise InputError(
            f"{files.location} has store format {version}, and this hostpara knows only "
            f"{FORMAT_VERSION}; upgrade hostpara"
        )
    if not sound:
        raise InputError(
            f"{files.location}/{MANIFEST} is damaged, so the store cannot be checked or resumed. "
            "xarray.open_zarr may still read it; to run the sweep again, choose another store"
        )
    regions = [Region(**region) for region in fields.pop("layout")["regions"]]
    return Manifest(layout=Layout(regions), **fields)


def read_manifest(files: Files) -> Manifest:
    try:
        manifest = find_manifest(files)
    except OSError as error:
        raise InputError(f"cannot read the store {files.location}: {error}") from error
    if manifest is None:
        raise InputError(
            f"no hostpara store at {files.location}; `hostpara run FILE -o STORE` makes one"
        )
    return manifest


def differences(stored: Any, wanted: Any, key: str = "") -> Iterator[str]:
    """Where two specs differ, a line for each key. Order counts: it is that of axes and states."""
    if isinstance(stored, Mapping) and isinstance(wanted, Mapping):
        if stored == wanted and list(stored) != list(wanted):
            yield f"order of {key}: {', '.join(stored)} in the store, {', '.join(wanted)} now"
        for name in {**stored, **wanted}:
            yield from differences(stored.get(name), wanted.get(name), f"{key}.{name}".lstrip("."))
    elif stored != wanted:
        yield f"{key}: {_shown(stored)} in the store, {_shown(wanted)} now"


def _shown(value: Any) -> str:
    text = "absent" if value is None else json.dumps(value)
    return text if len(text) <= 70 else f"{text[:50]} … {text[-15:]}"
