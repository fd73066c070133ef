"""The small file that a block writes last: whose it is, what it wrote, and its class counts."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from hostpara.store import keys
from hostpara.store.chunks import checksum
from hostpara.store.files import Files
from hostpara.store.manifest import Manifest

# For each class variable, the number of cells with each code.
Counts = Mapping[str, Mapping[str, int]]


@dataclass(frozen=True)
class Record:
    """`identity` is the store's. `checksums` has the one that each variable's chunks end in.

    The records of release 0.1.0 have only `counts`.
    """

    counts: Counts
    numerics: str | None
    identity: str | None
    checksums: Mapping[str, int] | None

    def belongs_to(self, manifest: Manifest, analysis: str) -> bool:
        if self.identity is not None or manifest.is_named_in_records:
            return self.identity == manifest.identity
        return self.numerics in (None, manifest.numerics_versions[analysis])

    def encode(self) -> bytes:
        fields = {
            "counts": self.counts,
            "checksum": _checksum_of(self.counts),  # the one that release 0.1.0 checks
            "numerics": self.numerics,
            "identity": self.identity,
            "chunks": self.checksums,
        }
        return json.dumps(fields | {"whole_checksum": _checksum_of(fields)}).encode()


def _checksum_of(fields: Mapping[str, object]) -> int:
    return checksum(json.dumps(fields).encode())


def read_records(files: Files, blocks: Iterable[int]) -> Iterator[Record | None]:
    """The record of each block, or None if it is missing or damaged. It may be another store's."""
    return map(decode_record, files.read_many(map(keys.record, blocks)))


def decode_record(content: bytes | None) -> Record | None:
    try:
        fields = json.loads(content or b"")
        if "identity" in fields or "whole_checksum" in fields:
            sound = fields.pop("whole_checksum") == _checksum_of(fields)
        else:
            sound = fields["checksum"] == _checksum_of(fields["counts"])
    except (ValueError, KeyError, TypeError, AttributeError):
        return None
    if not sound:
        return None
    return Record(
        fields["counts"], fields.get("numerics"), fields.get("identity"), fields.get("chunks")
    )


class ClassTotals:
    """Class counts, summed over blocks."""

    def __init__(self) -> None:
        self._cells: dict[str, Counter[str]] = defaultdict(Counter)

    def add(self, counts: Counts) -> None:
        for variable, cells in counts.items():
            self._cells[variable].update(cells)

    def add_stored(self, files: Files, blocks: Iterable[int]) -> None:
        for record in filter(None, read_records(files, blocks)):
            self.add(record.counts)

    def by_name(self, manifest: Manifest) -> dict[str, dict[str, int]]:
        """The counts by class name, the commonest first."""
        return {
            variable: {names.get(code, code): n for code, n in self._cells[variable].most_common()}
            for variable, names in manifest.classes.items()
            if self._cells[variable]
        }
