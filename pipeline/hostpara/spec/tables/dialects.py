"""Which character separates the cells of a text file."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from hostpara.spec.tables.columns import trimmed
from hostpara.spec.tables.layout import (
    HEADER_WITHIN,
    SAMPLE_ROWS,
    Header,
    IsExpected,
    find_header,
)
from hostpara.spec.tables.numerals import COMMA

SPACE = " "
_SEPARATORS = (",", ";", "\t", "|", SPACE)
_DECLARATION = re.compile(rb'"?sep=([^\n"\x80-\xff])"?[,;\t ]*\n', re.IGNORECASE)
# Bytes. A header of the most columns fits many times over, and trying each separator stays quick.
_MOST_SAMPLED = 2**20


@dataclass(frozen=True)
class Dialect:
    """`sample` has the first rows below the header."""

    separator: str
    header: Header
    sample: list[list[str]]


def records(lines: Iterable[bytes], separator: str) -> Iterator[list[str]]:
    texts: Iterable[str] = map(bytes.decode, lines)
    if separator == SPACE:
        texts = (text.replace("\t", SPACE).strip(SPACE + "\n") + "\n" for text in texts)
    return csv.reader(texts, delimiter=separator, skipinitialspace=True)


def find_dialect(data: bytes, decimal: str | None, is_expected: IsExpected) -> Dialect | None:
    declared = _DECLARATION.match(data)
    separators = [declared[1].decode()] if declared else list(_SEPARATORS)
    if decimal == COMMA:  # then a lone column of 1,5 is not two columns
        separators.sort(key=COMMA.__eq__)
    head = data[:_MOST_SAMPLED]
    if len(head) < len(data):  # in whole lines, or failing that in whole letters
        head = head.rpartition(b"\n")[0] or head.decode(errors="ignore").encode()
    lines = list(islice(io.BytesIO(head), HEADER_WITHIN + SAMPLE_ROWS))
    if declared:
        lines[0] = b"\n"
    found = [_tried(lines, separator, is_expected) for separator in separators]
    dialects = [d for d in found if d and (d.separator != SPACE or declared or _splits(d))]
    return max(dialects, key=_merit, default=None)


def _tried(lines: list[bytes], separator: str, is_expected: IsExpected) -> Dialect | None:
    rows: list[list[str]] = []
    try:
        for row in records(lines, separator):
            # NumPy's "# R c" has a space after the #, which starts no column.
            is_comment = separator == SPACE and len(row) > 1 and row[0] == "#"
            rows.append(["#" + row[1], *row[2:]] if is_comment else row)
    except csv.Error:
        pass  # reported with its row when the whole file is read
    header = find_header(rows, is_expected)
    if header is None:
        return None
    return Dialect(separator, header, rows[header.index + 1 :][:SAMPLE_ROWS])


def _splits(dialect: Dialect) -> bool:
    """Whether the separator is in the header, and in most rows below."""
    rows = [row for row in dialect.sample if any(map(trimmed, row))]
    if dialect.separator == SPACE and not rows:
        return False
    return len(dialect.header.names) > 1 and 2 * sum(len(row) > 1 for row in rows) >= len(rows)


def _merit(dialect: Dialect) -> tuple[int, ...]:
    header = dialect.header
    if not _splits(dialect):
        return (header.expected > 0, False)
    # Spaces also occur within names, as in "growth rate", so they come last.
    is_space = dialect.separator == SPACE
    fitting = sum(len(row) == len(header.names) for row in dialect.sample)
    return (header.expected > 0, True, not is_space, header.expected, fitting, header.filled)
