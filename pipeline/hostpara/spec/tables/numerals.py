"""Numbers as they are written in cells, with either decimal mark."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from hostpara.spec.names import shown
from hostpara.spec.tables.columns import Texts
from hostpara_kernels.arrays import Floats
from hostpara_kernels.symbolic.parse import plain

POINT, COMMA = ".", ","
_OTHER = {POINT: COMMA, COMMA: POINT}
_MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null"})
_LONGEST_MISSING = max(map(len, _MISSING))
# No number that people write is longer, and matching a long text is slow.
_LONGEST_NUMERAL = 1000


def _numeral(mark: str) -> re.Pattern[str]:
    groups = rf"[1-9]\d{{0,2}}(?P<gap>[ '{_OTHER[mark]}])\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(
        rf"[-+]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?"
        rf"|{groups}(?:[{mark}]\d*)?|inf|infinity)",
        re.IGNORECASE | re.ASCII,
    )


_NUMERALS = {mark: _numeral(mark) for mark in _OTHER}
# Of text made of these, `float` accepts what the pattern for a point does, and nothing else.
_PLAIN_CHARACTERS = b"0123456789+-eE.infINF"


@dataclass(frozen=True)
class Notation:
    """How to read a cell such as 1,000. `usual` is the decimal mark of the table, if it has one.

    If that mark `is_fixed`, the other is never a decimal mark. If it `is_stated` by the user, the
    other separates thousands.
    """

    usual: str | None
    is_fixed: bool = False
    is_stated: bool = False


class BadCell(Exception):
    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def readings(text: str) -> dict[str, float]:
    """The number that the text is, for each decimal mark with which it is one."""
    if len(text) > _LONGEST_NUMERAL:
        return {}
    text = text if text.isascii() else plain(text)
    found = {}
    for mark, numeral in _NUMERALS.items():
        if match := numeral.fullmatch(text):
            digits = text.replace(match["gap"], "") if match["gap"] else text
            found[mark] = float(digits.replace(COMMA, POINT))
    return found


def marks_shown(columns: Iterable[Iterable[str]]) -> set[str]:
    """The decimal marks that some cell makes certain, in the columns that hold only numbers."""
    marks: set[str] = set()
    for texts in columns:
        own: set[str] = set()
        for text in set(texts):
            found = readings(text)
            if len(found) == 1:
                own.update(found)
            elif not found and not is_missing(text):
                break
        else:
            marks |= own
    return marks


def plain_numbers(texts: Texts, mark: str) -> Floats | None:
    """The numbers at C's speed, if each cell is missing or has only digits and this mark."""
    cells = texts.tolist()
    if missing := set(filter(is_missing, {x for x in cells if len(x) <= _LONGEST_MISSING})):
        present = np.array([text not in missing for text in cells])
        cells = texts[present].tolist()
    joined = "".join(cells)
    if not joined.isascii() or _OTHER[mark] in joined:
        return None
    if joined.replace(COMMA, POINT).encode().translate(None, _PLAIN_CHARACTERS):
        return None
    if mark == COMMA:
        cells = [text.replace(COMMA, POINT) for text in cells]
    with suppress(ValueError):
        numbers = np.full(texts.size, np.nan)
        numbers[present if missing else ...] = np.fromiter(map(float, cells), float, len(cells))
        return numbers
    return None


def read_numbers(texts: Texts, notation: Notation) -> Floats:
    """NaN for a missing value. Raises `BadCell` for a cell that is not certainly a number."""
    if not is_missing(texts[0]) and not readings(texts[0]):  # spares a column of labels the rest
        raise BadCell(0, _not_a_number(texts[0]))
    cells = texts.tolist()
    plain_mark = notation.usual or (None if POINT in "".join(cells) else POINT)
    if plain_mark and (quick := plain_numbers(texts, plain_mark)) is not None:
        return quick
    found: dict[str, dict[str, float]] = {}
    witnesses: dict[str, str] = {}  # for each mark, the first cell that has no other reading
    for text in dict.fromkeys(cells):
        if is_missing(text):
            continue
        found[text] = readings(text)
        if problem := _problem(text, found[text], witnesses, notation):
            raise BadCell(cells.index(text), problem)
        if len(found[text]) == 1:
            witnesses.setdefault(next(iter(found[text])), text)

    mark = next(iter(witnesses), notation.usual)
    # Beside 2.5, the cell 1,000 may be a slip for 1.000. Beside 1,234.5 it is not.
    has_groups = notation.is_stated or any(
        len(numbers) == 1 and _OTHER[mark or POINT] in text for text, numbers in found.items()
    )
    for text, numbers in found.items():
        is_settled = mark is not None and (mark in text or has_groups)
        if len(set(numbers.values())) > 1 and not is_settled:
            raise BadCell(cells.index(text), _ambiguity(text, numbers))
    meant = {text: numbers[mark or POINT] for text, numbers in found.items()}
    return np.array([meant.get(text, np.nan) for text in cells], dtype=float)


def _problem(
    text: str, numbers: dict[str, float], witnesses: dict[str, str], notation: Notation
) -> str | None:
    if not numbers:
        return _not_a_number(text)
    if len(numbers) > 1:
        return None
    (mark,) = numbers
    if notation.is_fixed and mark != notation.usual:
        mended = text.translate({ord(mark): _OTHER[mark], ord(_OTHER[mark]): None})
        return (
            f"{shown(text)} has a decimal {'comma' if mark == COMMA else 'point'}; "
            f'write {mended}, or set decimal = "{mark}"'
        )
    if rival := witnesses.get(_OTHER[mark]):
        return (
            f"{shown(text)} and {shown(rival)} above it have different decimal marks; "
            "use one mark in the whole column"
        )
    return None


def _ambiguity(text: str, numbers: dict[str, float]) -> str:
    return (
        f'{shown(text)} is {numbers[POINT]:g} with decimal = "." and {numbers[COMMA]:g} with '
        'decimal = ","; add one of these to [cases]'
    )


def _not_a_number(text: str) -> str:
    if text.endswith("%") and readings(text[:-1].strip()):
        return f"{shown(text)} is a percentage; write a plain number, such as 0.05 for 5%"
    if text.startswith(("#", "=")):
        return (
            f"{shown(text)} is an error or a formula without its result; "
            "mend the cell in a spreadsheet and save the file, or write the number"
        )
    if re.fullmatch(r"\d{1,4}([-/.])\d\d?\1\d{1,4}( [\d:.]+)?|\d\d?:\d\d(:[\d.]+)?", text):
        return f"{shown(text)} is a date or a time; format the cell as a number, and type it again"
    return f"{shown(text)} is not a number; write one such as 2.5"
