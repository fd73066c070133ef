"""Finding the table among the rows of a file: its header, and the rows that are cases."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from hostpara.spec.tables.columns import Column, Rows, trimmed
from hostpara.spec.tables.numerals import POINT, Notation, marks_shown, readings
from hostpara.spec.tables.origin import Origin
from hostpara.spec.tables.table import RawTable

# The header is looked for in so many rows that are not empty.
HEADER_WITHIN = 200
# So many rows show which decimal mark a table uses.
SAMPLE_ROWS = 1000
# A longer cell is prose, and is not worth comparing with the names of parameters.
_LONGEST_NAME = 200
_COMMENT = "#"

IsExpected = Callable[[str], bool]


@dataclass(frozen=True)
class Header:
    """`index` counts the rows above it, and `expected` the names that the sweep knows."""

    index: int
    names: list[str]
    expected: int
    numbers: int
    is_comment: bool

    @property
    def filled(self) -> int:
        return sum(map(bool, self.names))

    @property
    def extent(self) -> int:
        return max(position for position, name in enumerate(self.names, 1) if name)


def find_header(rows: Sequence[Sequence[str]], is_expected: IsExpected) -> Header | None:
    """The row with the most expected names; failing that, the first that spans the table."""
    filled = [(index, row) for index, row in enumerate(rows) if any(map(trimmed, row))]
    candidates = [_candidate(index, row, is_expected) for index, row in filled[:HEADER_WITHIN]]
    widest = max((row.filled for row in candidates if not row.is_comment), default=0)
    # R and pandas leave the column of row names without a header.
    spanning = [row for row in candidates if row.filled >= max(widest - 1, min(widest, 2))]
    first = next((row for row in spanning if not row.is_comment), None)
    # A case may be labelled "c", so a row with numbers needs more than one name to be believed.
    named = [
        row for row in candidates if row.expected > (1 if row.numbers and row is not first else 0)
    ]
    if named:
        # NumPy writes the header as a comment, but a comment above a header may list names too.
        below = [row for row in named if not row.is_comment and not row.numbers]
        top = max(named, key=lambda row: (row.expected, not row.is_comment, row.filled))
        if top.is_comment and below and not _has_numbers(candidates, top, below[0]):
            return max(below, key=lambda row: (row.expected, row.filled))
        return top
    return first if first and first.numbers < first.filled else None


def _has_numbers(rows: list[Header], above: Header, below: Header) -> bool:
    return any(r.numbers and not r.is_comment for r in rows if above.index < r.index < below.index)


def _candidate(index: int, row: Sequence[str], is_expected: IsExpected) -> Header:
    names = [" ".join(trimmed(cell).split()) for cell in row]
    # A lone # before other cells heads a column of row numbers.
    is_comment = names[0].startswith(_COMMENT) and (names[0] != _COMMENT or not any(names[1:]))
    if is_comment:
        names[0] = names[0].lstrip(_COMMENT + " ")
    names = [_unquoted(name) for name in names]
    words = [name for name in names if name and not readings(name)]
    expected = sum(is_expected(word) for word in set(words) if len(word) <= _LONGEST_NAME)
    return Header(index, names, expected, sum(map(bool, names)) - len(words), is_comment)


def _unquoted(name: str) -> str:
    quoted = re.fullmatch(r"""["'“„‘«](.*)["'”“’»]""", name)
    return quoted[1].strip() if quoted else name


def no_header(origin: Origin) -> Exception:
    return origin.refusal(
        "has no header; put a row that names each column, such as R and c, above the values"
    )


def notation_of(
    sample: Sequence[Sequence[str]], decimal: str | None, default: str | None = POINT
) -> Notation:
    """`sample` has the first cells of each column. `default` holds if they show no mark."""
    if decimal:
        return Notation(decimal, is_fixed=True, is_stated=True)
    marks = marks_shown(sample)
    return Notation(None if len(marks) > 1 else next(iter(marks), default))


def table_below(
    origin: Origin, header: Header, columns: Sequence[Column], size: int, notation: Notation
) -> RawTable:
    """The table of `columns`, which hold all `size` rows below the header."""
    is_case = np.ones(size, dtype=bool)
    is_case[_empty_or_comments(columns, size)] = False
    is_case[_repeated_headers(header, columns, size)] = False
    kept = np.flatnonzero(is_case)
    if kept.size < size:
        columns = [column.taken(kept) for column in columns]
    header_row = header.index + 1
    names = [*header.names, *[""] * len(columns)][: len(columns)]
    return RawTable(origin, names, columns, header_row + 1 + kept, notation, header_row)


def is_comment(text: str) -> bool:
    """Below the header, #1 is a label and #N/A a missing value."""
    return (
        text == _COMMENT
        or (text.startswith((_COMMENT + " ", _COMMENT * 2))
        and bool(text.strip(_COMMENT)))
    )


def _empty_or_comments(columns: Sequence[Column], size: int) -> Rows:
    first, *others = columns
    rows = np.arange(size)
    # Numeric columns rule out most rows, and need no text to do so.
    for column in sorted(others, key=lambda column: not column.is_numeric):
        rows = column.empty_among(rows)
    if first.is_numeric or not rows.size:
        return first.empty_among(rows)
    return rows[[not text or is_comment(text) for text in first.texts[rows]]]


def _repeated_headers(header: Header, columns: Sequence[Column], size: int) -> Rows:
    rows = np.arange(size)
    named = [(name, column) for name, column in zip(header.names, columns, strict=False) if name]
    if any(column.is_numeric and not readings(name) for name, column in named):
        return rows[:0]
    for name, column in named:
        # The header was tidied, so its copy may differ in spaces, quotes and a leading #.
        texts = column.texts[rows]
        word = name.split()[0]
        near = rows[[word in text for text in texts]] if rows.size else rows
        same = [_candidate(0, [text], bool).names == [name] for text in column.texts[near]]
        rows = near[np.array(same, dtype=bool)]
    return rows
