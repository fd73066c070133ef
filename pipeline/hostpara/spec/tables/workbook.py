"""Excel workbooks."""

import io
import zlib
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError
from zipfile import BadZipFile, ZipFile

from hostpara.keywords import keyword, suggestion
from hostpara.spec.names import Refusal, shown
from hostpara.spec.tables.columns import Column, text_of, trimmed
from hostpara.spec.tables.layout import (
    HEADER_WITHIN,
    SAMPLE_ROWS,
    Header,
    IsExpected,
    find_header,
    no_header,
    notation_of,
    table_below,
)
from hostpara.spec.tables.limits import check_bytes
from hostpara.spec.tables.numerals import readings
from hostpara.spec.tables.origin import Origin
from hostpara.spec.tables.sheet_survey import Faults, Sheet, list_sheets, survey
from hostpara.spec.tables.table import RawTable

_DAMAGE = (
    BadZipFile,
    EOFError,
    ExpatError,
    LookupError,
    ParseError,
    RuntimeError,
    ValueError,
    zlib.error,
)


@dataclass(frozen=True)
class _Grid:
    """The cells of a sheet from A1 on."""

    origin: Origin
    rows: list[list[Any]]
    header: Header | None


def read_workbook(
    data: bytes, origin: Origin, sheet: Any, decimal: str | None, is_expected: IsExpected
) -> RawTable:
    from python_calamine import CalamineError

    try:
        grid = _chosen_grid(data, origin, sheet, is_expected)
    except Refusal:
        raise
    except (CalamineError, *_DAMAGE):
        raise origin.refusal(
            "is not an XLSX workbook, or is damaged; open it, and save it as XLSX or CSV"
        ) from None
    if grid.header is None:
        raise no_header(grid.origin)
    body = grid.rows[grid.header.index + 1 :]
    cells = [[row[position] for row in body] for position in range(len(grid.header.names))]
    # Only a number that was stored as text has a decimal mark.
    sample = [[trimmed(x) for x in column[:SAMPLE_ROWS] if isinstance(x, str)] for column in cells]
    columns = list(map(Column.of_cells, cells))
    return table_below(grid.origin, grid.header, columns, len(body), notation_of(sample, decimal))


def _chosen_grid(data: bytes, origin: Origin, wanted: Any, is_expected: IsExpected) -> _Grid:
    from python_calamine import CalamineWorkbook

    archive = ZipFile(io.BytesIO(data))
    check_bytes(origin, sum(part.file_size for part in archive.infolist()), " when unzipped")
    sheets = list_sheets(archive)
    candidates = [s for s in sheets if s.is_visible] if wanted is None else [_named(sheets, wanted)]
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    notes = None
    for sheet in candidates:
        own = Origin(f"{origin.name}, sheet {shown(sheet.name)}") if len(sheets) > 1 else origin
        faults = survey(archive, sheet, own)
        rows: list[list[Any]] = book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
        _write_into(rows, faults)
        head = [list(map(text_of, row)) for row in rows[: HEADER_WITHIN + SAMPLE_ROWS]]
        if not any(map(any, head)) and len(head) == len(rows):
            continue
        header = find_header(head, is_expected)
        is_known = header is not None and header.expected > 0
        if is_known or any(readings(text) for row in head for text in row):
            return _Grid(own, rows, header)
        notes = notes or _Grid(own, rows, header)  # a sheet of prose serves if no other does
    if notes:
        return notes
    which = (
        "has no visible sheet with data" if wanted is None else f"sheet {shown(wanted)} is empty"
    )
    raise origin.refusal(f"{which}; add a header and a row for each case, or set sheet to another")


def _write_into(rows: list[list[Any]], faults: Faults) -> None:
    """Cells that calamine takes for empty may lie beyond its rows, which then grow."""
    if not faults:
        return
    rows.extend([] for _ in range(len(rows), max(row for row, _ in faults) + 1))
    width = max(len(rows[0]), max(column for _, column in faults) + 1)
    for cells in rows:
        cells.extend([""] * (width - len(cells)))
    for (row, column), text in faults.items():
        rows[row][column] = text


def _named(sheets: list[Sheet], wanted: Any) -> Sheet:
    by_name = {sheet.name: sheet for sheet in sheets}
    word = str(wanted)
    if name := word if word in by_name else keyword(word, by_name):
        return by_name[name]
    if word.isdecimal() and 1 <= int(word) <= len(sheets):
        return sheets[int(word) - 1]
    raise Refusal(
        ("cases", "sheet"),
        f"there is no sheet {shown(wanted)}. {suggestion(word, by_name, 'sheets')}",
    )
