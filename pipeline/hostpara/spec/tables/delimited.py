"""Text files, and the faults of their rows. The `csv` module reads any that `bulk` does not."""

import csv
import io
import re
from itertools import chain, islice, zip_longest

from hostpara.spec.tables.bulk import read_in_bulk
from hostpara.spec.tables.columns import Column, as_texts, trimmed
from hostpara.spec.tables.dialects import SPACE, Dialect, find_dialect, records
from hostpara.spec.tables.layout import (
    SAMPLE_ROWS,
    IsExpected,
    is_comment,
    no_header,
    notation_of,
    table_below,
)
from hostpara.spec.tables.limits import check_shape
from hostpara.spec.tables.numerals import (
    COMMA,
    POINT,
    readings,
)
from hostpara.spec.tables.origin import Origin
from hostpara.spec.tables.table import RawTable

# A line put after the file. It is a row of its own unless a quote is still open.
_END = "\x1a"


def read_delimited(
    data: bytes, origin: Origin, decimal: str | None, is_expected: IsExpected
) -> RawTable:
    """`data` is UTF-8."""
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\0\x1a\n") + b"\n" if data.endswith((b"\0", b"\x1a", b"\n\n")) else data
    if b"\0" in data:
        line = data.count(b"\n", 0, data.index(b"\0")) + 1
        raise origin.refusal(f"is not text (line {line} has a zero byte); save it as CSV or XLSX")
    if not data or data.isspace():
        raise origin.refusal("is empty; add a header, and a row of values for each case")
    dialect = find_dialect(data, decimal, is_expected)
    if dialect is None:
        raise no_header(origin)
    header = dialect.header
    stream = io.BytesIO(data)
    for _ in islice(records(stream, dialect.separator), header.index + 1):
        pass
    start = stream.tell()
    lines = data.count(b"\n", start) + (not data.endswith(b"\n"))
    check_shape(origin, lines, header.extent)

    sample = [as_texts(map(trimmed, cells)) for cells in zip_longest(*dialect.sample, fillvalue="")]
    # Where semicolons separate cells, points often separate thousands.
    notation = notation_of(sample, decimal, None if dialect.separator == ";" else POINT)
    if lines > SAMPLE_ROWS and (
        bulk := read_in_bulk(data, start, lines, dialect, sample, notation)
    ):
        return table_below(origin, header, bulk, lines, notation)
    return table_below(origin, header, *_row_by_row(stream, lines, origin, dialect), notation)


def _row_by_row(
    stream: io.BytesIO, lines: int, origin: Origin, dialect: Dialect
) -> tuple[list[Column], int]:
    rows = _all_rows(stream, origin, dialect)
    if len(rows) < lines:
        _check_quotes(rows, origin, dialect)
    _check_lengths(rows, origin, dialect)
    named = dialect.header.extent
    width = max([named, *(_extent(row) for row in rows if len(row) > named)])
    check_shape(origin, len(rows), width)
    columns = [
        Column.of_texts([row[position] if position < len(row) else "" for row in rows])
        for position in range(width)
    ]
    return columns, len(rows)


def _extent(row: list[str]) -> int:
    """The length of the row without the empty cells at its end."""
    length = len(row)
    while length and not trimmed(row[length - 1]):
        length -= 1
    return length


def _all_rows(stream: io.BytesIO, origin: Origin, dialect: Dialect) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        for row in records(chain(stream, [_END.encode()]), dialect.separator):
            rows.append([] if row and _is_remark(row, dialect) else row)
        is_closed = rows.pop() == [_END]
    except csv.Error:  # a cell has grown past the module's limit
        is_closed = False
    if not is_closed:
        raise origin.refusal(
            'a quote (") is never closed, or a cell is far too long; mend the cell',
            dialect.header.index + 2 + len(rows),
        )
    return rows


def _is_remark(row: list[str], dialect: Dialect) -> bool:
    """Whether the row is a comment, which the separators in its prose have cut into cells."""
    if not is_comment(row[0]):
        return False
    return dialect.separator == SPACE or len(row) != len(dialect.header.names)


def _check_lengths(rows: list[list[str]], origin: Origin, dialect: Dialect) -> None:
    """Refuse a row whose cells may have slipped into other columns."""
    header, separator = dialect.header, dialect.separator
    width, named = len(header.names), header.extent
    lengths = set(map(len, rows)) - {0}
    if lengths <= {width}:
        return
    for number, row in enumerate(rows, header.index + 2):
        if len(row) == width or not (extent := _extent(row)):
            continue
        if len(row) > width:
            # With an empty last column, the cell that a decimal comma adds is itself empty.
            is_split = separator == COMMA and _has_split_number(row)
            if extent <= named and not (is_split and width in lengths and extent == named):
                continue
            advice = "name every column, and put quotes around text that holds the separator"
            if is_split:
                advice = "write decimals with a point, or save the file with semicolons"
                advice += ', or set decimal = ","' if width == 1 else ""
        elif separator == SPACE:
            advice = "where spaces separate cells, write NA for an empty one"
        else:
            continue
        raise origin.refusal(f"has {len(row)} cells, and the header has {width}; {advice}", number)


def _check_quotes(rows: list[list[str]], origin: Origin, dialect: Dialect) -> None:
    """Refuse a cell of several lines that is really rows between two stray quotes."""
    last = len(dialect.header.names) - 1
    for number, row in enumerate(rows, dialect.header.index + 2):
        for position, text in enumerate(row if "\n" in "".join(row) else ()):
            top, *others = (line.split(dialect.separator) for line in text.split("\n"))
            fits = others and len(top) - 1 == last - position and len(others[-1]) - 1 == position
            if fits and any(map(readings, chain(top[1:], others[-1][:-1]))):
                raise origin.refusal(
                    'a stray quote (") joins this row to the next; remove it', number, position
                )


def _has_split_number(row: list[str]) -> bool:
    return re.search(r"(^|,)[-+]?\d+,\d+([eE][-+]?\d+)?(,|$)", ",".join(row)) is not None
