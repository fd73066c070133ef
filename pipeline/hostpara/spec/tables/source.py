"""The keys of `[cases]` that say where the table is, and the reader that each kind needs."""

import os
import stat
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

from hostpara.keywords import keyword, suggestion
from hostpara.spec.names import Refusal, shown
from hostpara.spec.tables.delimited import read_delimited
from hostpara.spec.tables.encodings import as_utf8
from hostpara.spec.tables.layout import IsExpected
from hostpara.spec.tables.limits import check_bytes
from hostpara.spec.tables.memory import read_rows
from hostpara.spec.tables.numerals import COMMA, POINT
from hostpara.spec.tables.origin import Origin
from hostpara.spec.tables.table import RawTable
from hostpara.spec.tables.workbook import read_workbook

SOURCE_KEYS: tuple[str, ...] = ("file", "rows", "sheet", "encoding", "decimal")

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DECIMAL_MARKS = {POINT: POINT, COMMA: COMMA, "point": POINT, "dot": POINT, "comma": COMMA}
_MOST_FILES_LISTED = 20


def read_table(given: Mapping[str, Any], folder: Path, is_expected: IsExpected) -> RawTable:
    """The table that `given` holds, or names relative to `folder`.

    `is_expected` says whether a cell looks like a header, which helps to find the header's row.
    """
    given = {key: value for key, value in given.items() if value is not None}
    if "file" in given and "rows" in given:
        raise Refusal(("cases", "rows"), "the cases come from file or from rows; remove one")
    decimal = _decimal(given.get("decimal"))
    if "rows" in given:
        _refuse_unused(given, "sheet", "a workbook")
        _refuse_unused(given, "encoding", "a text file")
        return read_rows(given["rows"], decimal)
    if "file" not in given:
        raise Refusal(
            ("cases", "file"),
            'is missing; add file = "species.csv", or rows = [{ R = 2 }, { R = 3 }]',
        )
    path = _path(given["file"], folder)
    origin = Origin(path.name)
    data = _contents(path, origin)
    is_expected = cache(is_expected)
    # By content, since programs write text under the name .xls, and people rename files.
    if data.startswith(_ZIP):
        _refuse_unused(given, "encoding", "a text file")
        return read_workbook(data, origin, given.get("sheet"), decimal, is_expected)
    if data.startswith(_OLD_OFFICE):
        raise origin.refusal(
            "is an old .xls workbook, or has a password; save it as XLSX without one, or as CSV"
        )
    _refuse_unused(given, "sheet", "a workbook")
    text = as_utf8(data, origin, given.get("encoding"), is_expected)
    return read_delimited(text, origin, decimal, is_expected)


def _refuse_unused(given: Mapping[str, Any], key: str, owner: str) -> None:
    if key in given:
        raise Refusal(("cases", key), f"applies only to {owner}; remove it")


def _decimal(given: Any) -> str | None:
    if given is None:
        return None
    if word := keyword(str(given), _DECIMAL_MARKS):
        return _DECIMAL_MARKS[word]
    raise Refusal(("cases", "decimal"), f'must be "." or ",", not {shown(given)}')


def _path(given: Any, folder: Path) -> Path:
    if not isinstance(given, str | os.PathLike) or not str(given).strip():
        raise Refusal(("cases", "file"), f'must be a path, as in "species.csv", not {shown(given)}')
    return folder / os.path.expanduser(os.fsdecode(given))


def _contents(path: Path, origin: Origin) -> bytes:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise Refusal(("cases", "file"), f"{path} is not a file; give a CSV, TSV or XLSX file")
        check_bytes(origin, status.st_size)
        return path.read_bytes()
    except Refusal:
        raise
    except FileNotFoundError:
        nearby = sorted(p.name for p in path.parent.glob("*") if p.suffix.lower() in _SUFFIXES)
        advice = suggestion(path.name, nearby[:_MOST_FILES_LISTED], "tables there")
        raise Refusal(("cases", "file"), f"{path}: no such file. {advice}") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise Refusal(
            ("cases", "file"), f"{path}: cannot be read ({reason}); check its path and permissions"
        ) from None
