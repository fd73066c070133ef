"""The file that makes a folder a hostpara store, and says of which sweep.

Its JSON keys are stored data. Release 0.1.0 fails on any key that it does not know.
"""

import json
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from hostpara.errors import InputError
from hostpara.plan.layout import Cut, Layout, Region
from hostpara.store import keys, numerics
from hostpara.store.chunks import checksum
from hostpara.store.files import Files, cannot_read

FORMAT_VERSION = 1
# Release 0.1.0 takes any text for an identity, so this tells its stores from ours with no new key.
_NAMED_IN_RECORDS = "recorded-"


@dataclass(frozen=True)
class Manifest:
    """`identity` tells this store from any other, even of the same sweep at the same path.

    It changes whenever results are discarded, which stops any run that is still writing them.
    `versions` is of the packages that began the store. `axes` has the length of each of the sweep's
    axes, in order. `classes` has the names of each class variable's codes. `checksums` covers the
    metadata and the coordinates.
    """

    identity: str
    spec: Mapping[str, Any]
    numerics: str
    versions: Mapping[str, str]
    axes: Mapping[str, int]
    classes: Mapping[str, Mapping[str, str]]
    layout: Layout
    checksums: Mapping[str, int]

    @cached_property
    def numerics_versions(self) -> dict[str, str]:
        """The version of each analysis."""
        return numerics.from_text(self.numerics, self.layout.analyses)

    @property
    def is_named_in_records(self) -> bool:
        """Whether every record of this store has its identity. Those of release 0.1.0 have none."""
        return self.identity.startswith(_NAMED_IN_RECORDS)

    @property
    def arrays(self) -> list[str]:
        """The variables and the coordinates."""
        return keys.arrays_among(self.checksums)

    def with_checksums_of(self, metadata: Mapping[str, bytes]) -> "Manifest":
        return replace(self, checksums={key: checksum(file) for key, file in metadata.items()})

    def encode(self) -> bytes:
        fields = {
            "identity": self.identity,
            "spec": self.spec,
            "numerics": self.numerics,
            "versions": self.versions,
            "axes": self.axes,
            "classes": self.classes,
            "layout": layout_to_json(self.layout),
            "checksums": self.checksums,
        }
        header = {"format_version": FORMAT_VERSION, "checksum": _checksum_of(fields)}
        return json.dumps(header | fields).encode()


def new_identity() -> str:
    return _NAMED_IN_RECORDS + uuid.uuid4().hex


def _checksum_of(fields: Mapping[str, Any]) -> int:
    return checksum(json.dumps(fields).encode())


def layout_to_json(layout: Layout) -> dict[str, Any]:
    regions = [
        {
            "computation": region.computation,
            "model": region.model,
            "shape": [cut.length for cut in region.cuts],
            "chunk": [cut.chunk for cut in region.cuts],
            "lacks": [cut.repeated for cut in region.cuts],
            "variables": region.variables,
            "points_per_cell": region.points_per_cell,
        }
        for region in layout.regions
    ]
    return {"regions": regions}


def layout_from_json(fields: Mapping[str, Any]) -> Layout:
    regions = (
        Region(
            computation=region["computation"],
            model=tuple(region["model"]),
            cuts=tuple(map(Cut, region["shape"], region["chunk"], region["lacks"])),
            variables=region["variables"],
            points_per_cell=region["points_per_cell"],
        )
        for region in fields["regions"]
    )
    return Layout(tuple(regions))


def find_manifest(files: Files) -> Manifest | None:
    content = files.read(keys.MANIFEST)
    if content is None:
        return None
    try:
        fields = json.loads(content)
        version, stated_checksum = fields.pop("format_version"), fields.pop("checksum", None)
        newer = version > FORMAT_VERSION
        sound = stated_checksum == _checksum_of(fields)
    except (ValueError, KeyError, TypeError, AttributeError):
        newer = sound = False
    if newer:
        raise InputError(
            f"{files.location} has store format {version}, and this hostpara knows only "
            f"{FORMAT_VERSION}; upgrade hostpara"
        )
    if not sound:
        raise InputError(
            f"{files.location}/{keys.MANIFEST} is damaged, so the store cannot be checked or "
            "resumed. xarray.open_zarr may still read it; to run the sweep again, choose another "
            "store"
        )
    return Manifest(layout=layout_from_json(fields.pop("layout")), **fields)


def read_manifest(files: Files) -> Manifest:
    try:
        manifest = find_manifest(files)
    except OSError as error:
        raise InputError(cannot_read(files, error)) from error
    if manifest is None:
        raise InputError(
            f"no hostpara store at {files.location}; `hostpara run FILE -o STORE` makes one"
        )
    return manifest


def check_not_replaced(files: Files, manifest: Manifest) -> None:
    """Call this just before a change that was worked out from `manifest`."""
    if read_manifest(files).identity != manifest.identity:
        raise InputError(
            f"another run has just discarded results in {files.location}; let it end, and then "
            "run this command again"
        )
