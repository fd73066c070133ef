"""One column of cells. Numbers that arrive as numbers never pass through text."""

import datetime
import numbers
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from string import whitespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.arrays import Floats
from hostpara_kernels.symbolic.parse import INVISIBLE

Texts = NDArray[np.object_]
Rows = NDArray[np.intp]

_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u205f]")
_PADDING = whitespace + "\u3000" + INVISIBLE


def trimmed(text: str) -> str:
    """Without padding, and with plain spaces for those that only look the same."""
    return text.strip() if text.isascii() else _ODD_SPACE.sub(" ", text).strip(_PADDING)


def text_of(cell: Any) -> str:
    """The cell as a spreadsheet would show it."""
    if isinstance(cell, str):
        return str(trimmed(cell))
    if cell is None:
        return ""
    if isinstance(cell, float | np.floating):
        return "" if cell != cell else str(cell).removesuffix(".0")
    if isinstance(cell, bytes):
        return trimmed(cell.decode(errors="backslashreplace"))
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    return trimmed(str(cell))


def _number_of(cell: Any) -> float:
    """NaN unless the cell is a number by its type."""
    if isinstance(cell, float):
        return cell
    if isinstance(cell, np.float16 | np.float32):
        return float(str(cell))  # 0.3, not 0.30000001192092896
    if isinstance(cell, str | bool | np.timedelta64):
        return np.nan
    try:
        return float(cell) if isinstance(cell, numbers.Real | Decimal) else np.nan
    except (OverflowError, ValueError):
        return np.nan


def as_texts(texts: Iterable[str]) -> Texts:
    return np.fromiter(texts, dtype=object)


def all_trimmed(cells: Sequence[str]) -> Texts:
    return as_texts(map(str.strip if all(map(str.isascii, cells)) else trimmed, cells))


@dataclass
class Column:
    """`typed` has the cells that are known to be numbers, and NaN for the rest.

    If the column `is_numeric`, the rest are empty.
    """

    load_texts: Callable[[], Texts]
    typed: Floats | None = None
    is_numeric: bool = False

    @classmethod
    def of_texts(cls, cells: Sequence[str]) -> "Column":
        return cls(lambda: all_trimmed(cells))

    @classmethod
    def of_cells(cls, cells: Sequence[Any]) -> "Column":
        kinds = set(map(type, cells))
        if kinds <= {str}:
            return cls.of_texts(cells)
        is_numeric = kinds <= {float, type(None)}
        typed = np.array(cells if is_numeric else list(map(_number_of, cells)), dtype=float)
        return cls(lambda: as_texts(map(text_of, cells)), typed, is_numeric)

    @cached_property
    def texts(self) -> Texts:
        return self.load_texts()

    def empty_among(self, rows: Rows) -> Rows:
        if self.typed is not None:
            rows = rows[np.isnan(self.typed[rows])]
        return rows if self.is_numeric or not rows.size else rows[self.texts[rows] == ""]

    def taken(self, rows: Rows) -> "Column":
        typed = None if self.typed is None else self.typed[rows]
        return Column(lambda: self.texts[rows], typed, self.is_numeric)
