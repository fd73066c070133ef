"""Text files. The `csv` module can read any of them; pandas reads a long and regular one faster."""

import csv
import io
import re
from functools import partial
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np

from hostpara.spec.tables.columns import Column, Texts, as_texts, trimmed
from hostpara.spec.tables.dialects import SPACE, Dialect, find_dialect, records
from hostpara.spec.tables.layout import (
    SAMPLE_ROWS,
    IsExpected,
    is_comment,
    no_header,
    notation_of,
    table_below,
)
from hostpara.spec.tables.limits import MAX_COLUMNS, check_shape
from hostpara.spec.tables.numerals import (
    COMMA,
    POINT,
    Notation,
    is_missing,
    plain_numbers,
    readings,
)
from hostpara.spec.tables.origin import Origin
from hostpara.spec.tables.table import RawTable

# A line put after the file. It is a row of its own unless a quote is still open.
_END = "\x1a"
# From this version on, pandas always rounds numbers correctly, and warns if it is asked to.
_EXACT_PANDAS = (3, 1)


def read_delimited(
    data: bytes, origin: Origin, decimal: str | None, is_expected: IsExpected
) -> RawTable:
    """`data` is UTF-8."""
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    data = data.rstrip(b"\0\x1a\n") + b"\n" if data.endswith((b"\0", b"\x1a", b"\n\n")) else data
    if b"\0" in data:
        raise origin.refusal("is not a text file; save it as CSV or XLSX")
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
    if lines > SAMPLE_ROWS and (quick := _quickly(data, start, dialect, sample, notation)):
        return table_below(origin, header, *quick, notation)
    rows = _all_rows(stream, origin, dialect)
    _check_lengths(rows, origin, dialect)
    width = max([header.extent, *map(_extent, rows)])
    check_shape(origin, len(rows), width)
    columns = [
        Column.of_texts([row[position] if position < len(row) else "" for row in rows])
        for position in range(width)
    ]
    return table_below(origin, header, columns, len(rows), notation)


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
            rows.append([] if row and _is_remark(row, dialect.separator) else row)
        is_closed = rows.pop() == [_END]
    except csv.Error:  # a cell has grown past the module's limit
        is_closed = False
    if not is_closed:
        raise origin.refusal(
            'a quote (") is never closed, or a cell is far too long; mend the cell',
            dialect.header.index + 2 + len(rows),
        )
    return rows


def _is_remark(row: list[str], separator: str) -> bool:
    """Whether the row is a comment, which the separators in its prose have cut into cells."""
    if not is_comment(row[0]):
        return False
    return separator == SPACE or not any(map(readings, map(trimmed, row)))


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


def _has_split_number(row: list[str]) -> bool:
    return re.search(r"(^|,)[-+]?\d+,\d+([eE][-+]?\d+)?(,|$)", ",".join(row)) is not None


def _quickly(
    data: bytes, start: int, dialect: Dialect, sample: list[Texts], notation: Notation
) -> tuple[list[Column], int] | None:
    """The columns and their length; None if anything is irregular, and needs the careful way."""
    lengths = set(map(len, dialect.sample)) - {0}
    width, mark = max(lengths, default=0), notation.usual
    if len(lengths) != 1 or width < dialect.header.extent or width > MAX_COLUMNS:
        return None
    if mark == dialect.separator or (mark == COMMA and re.search(rb"\.[0-9]", data[start:])):
        mark = None  # some versions of pandas take a point too when told to expect a comma
    is_numeric = [mark is not None and _is_plain(texts, mark) for texts in sample]
    read = partial(_parsed, data, start, dialect.separator, width)
    try:
        frame = read(
            dtype={p: float if numeric else object for p, numeric in enumerate(is_numeric)},
            na_values={p: [""] for p, numeric in enumerate(is_numeric) if numeric},
            decimal=mark or POINT,
        )
    except ValueError:
        return None

    def texts(position: int) -> Texts:
        return as_texts(map(trimmed, read(dtype=object, usecols=[position])[position].tolist()))

    columns = [
        Column(partial(texts, position), frame[position].to_numpy(), is_numeric=True)
        if numeric
        else Column.of_texts(frame[position].to_numpy())
        for position, numeric in enumerate(is_numeric)
    ]
    size = len(frame)
    if data.find(b"#", start) >= 0 and not is_numeric[0]:
        if any(map(is_comment, columns[0].texts)):
            return None
    everywhere = np.arange(size)
    if width > len(dialect.header.names):
        spare = columns[dialect.header.extent :]
        if any(column.empty_among(everywhere).size < size for column in spare):
            return None
    if dialect.separator == SPACE and columns[-1].empty_among(everywhere).size:
        return None
    return columns, size


def _is_plain(texts: Texts, mark: str) -> bool:
    filled = texts[texts != ""]
    if not filled.size or any(map(is_missing, filled)):
        return False
    return plain_numbers(filled, mark) is not None


def _parsed(data: bytes, start: int, separator: str, width: int, **options: Any) -> Any:
    import pandas as pd

    if tuple(map(int, pd.__version__.split(".")[:2])) < _EXACT_PANDAS:
        options["float_precision"] = "round_trip"
    stream = io.BytesIO(data)
    stream.seek(start)
    return pd.read_csv(
        stream,
        sep=r"\s+" if separator == SPACE else separator,
        header=None,
        names=range(width),
        skipinitialspace=True,
        skip_blank_lines=False,
        keep_default_na=False,
        low_memory=False,  # or a last piece that holds only TRUE would be read as 1
        engine="c",
        **options,
    )
