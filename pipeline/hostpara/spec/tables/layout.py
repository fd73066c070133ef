"""Finding the table among the rows of a file: its header, and the rows that are cases."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hostpara.spec.names import Refusal, shown
from hostpara.spec.tables.columns import Column, Rows, trimmed
from hostpara.spec.tables.limits import MAX_COLUMNS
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
# The fence comes along when a table is copied from a README.
_REMARK = re.compile(r"#$|#+ |```\w*$")
_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt|totaal|totale):?", re.IGNORECASE)

IsExpected = Callable[[str], bool]


@dataclass(frozen=True)
class Header:
    """A row that may be the header. `index` counts the rows above it.

    `known` are the positions of the names that the sweep expects, and `numbers` those of numbers.
    """

    index: int
    names: list[str]
    known: frozenset[int]
    numbers: frozenset[int]
    is_comment: bool

    @property
    def expected(self) -> int:
        return len(self.known)

    @property
    def filled(self) -> int:
        return sum(map(bool, self.names))

    @property
    def extent(self) -> int:
        return max(position for position, name in enumerate(self.names, 1) if name)


def find_header(rows: Sequence[Sequence[str]], is_expected: IsExpected) -> Header | None:
    """The row that the expected names point to; failing that, the first that spans the table."""
    filled = [(index, row) for index, row in enumerate(rows) if any(map(trimmed, row))]
    found = (_candidate(index, row, is_expected) for index, row in filled[:HEADER_WITHIN])
    candidates = [row for row in found if row.filled]
    uncommented = [row for row in candidates if not row.is_comment]
    widest = max((row.filled for row in uncommented), default=0)
    # R and pandas leave the column of row names without a header.
    first = next(
        (row for row in uncommented if row.filled >= max(widest - 1, min(widest, 2))), None
    )

    def is_named(row: Header) -> bool:
        # A case may be labelled "c", so a row with numbers needs more than one name.
        return row.expected > (1 if row.numbers and row is not first else 0)

    # A number under a name starts the table, whatever legend or second table follows.
    for row, below in pairwise(uncommented):
        if is_named(row) and row.known & below.numbers:
            return row
    # NumPy writes the header as a comment.
    for row, below in pairwise(candidates):
        if row.is_comment and not below.is_comment and row.known & below.numbers:
            return row
    if named := list(filter(is_named, uncommented)):
        return max(named, key=lambda row: (row.expected, row.filled))
    return first if first and len(first.numbers) < first.filled else None


def _candidate(index: int, row: Sequence[str], is_expected: IsExpected) -> Header:
    names = [" ".join(trimmed(cell).split()) for cell in row]
    # A lone # before other cells heads a column of row numbers.
    is_comment = names[0].startswith(_COMMENT) and (names[0] != _COMMENT or not any(names[1:]))
    if is_comment:
        names[0] = names[0].lstrip(_COMMENT + " ")
    names = [_unquoted(name) for name in names]
    cells = {
        p: name for p, name in enumerate(names[:MAX_COLUMNS]) if 0 < len(name) <= _LONGEST_NAME
    }
    numbers = frozenset(p for p, name in cells.items() if readings(name))
    known = frozenset(p for p, name in cells.items() if p not in numbers and is_expected(name))
    return Header(index, names, known, numbers, is_comment)


def _unquoted(name: str) -> str:
    quoted = re.fullmatch(r"""["'“„‘«](.*)["'”“’»]""", name)
    return quoted[1].strip() if quoted else name


def no_header(origin: Origin) -> Refusal:
    return origin.refusal(
        "has no header; put a row that names each column, such as R and c, above the values"
    )


def notation_of(
    sample: Iterable[Iterable[str]], decimal: str | None, default: str | None = POINT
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
    table = RawTable(origin, names, columns, header_row + 1 + kept, notation, header_row)
    _check_total(origin, columns, header_row + 1 + kept[-1])
    return table


def _check_total(origin: Origin, columns: Sequence[Column], row_number: int) -> None:
    """The sums under a table would pass for a case."""
    first = next((c for c in columns if c.is_numeric or c.texts[-1]), None)
    if first and not first.is_numeric and _TOTAL.fullmatch(last := first.texts[-1]):
        raise origin.refusal(
            f"{shown(last)} looks like a row of totals; remove it, or rename it if it is a case",
            row_number,
        )


def is_comment(text: str) -> bool:
    """Below the header, #1 is a label and #N/A a missing value."""
    return _REMARK.match(text) is not None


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
