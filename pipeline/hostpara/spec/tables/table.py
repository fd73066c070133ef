"""A table whose cells are read as numbers or as text, when they are asked for."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hostpara.spec.names import Refusal, shown
from hostpara.spec.tables.columns import Column, Rows, Texts
from hostpara.spec.tables.numerals import BadCell, Notation, read_numbers
from hostpara.spec.tables.origin import Origin, column_letters
from hostpara_kernels.arrays import Floats


class RawTable:
    """`headers` are trimmed, unique and never empty, and there are `size` rows, at least one."""

    def __init__(
        self,
        origin: Origin,
        names: Sequence[str],
        columns: Sequence[Column],
        row_numbers: Rows,
        notation: Notation,
        header_row: int | None = None,
    ) -> None:
        """`row_numbers` and `header_row` are as the user counts them."""
        self._origin, self._columns, self._notation = origin, columns, notation
        self._row_numbers, self._header_row = row_numbers, header_row
        self.size = row_numbers.size
        if not self.size:
            raise origin.refusal("holds no cases; add a row of values for each case")
        self._positions = self._named(names)
        self.headers = tuple(self._positions)
        if not self.headers:
            raise origin.refusal("has no columns; add one for each parameter")

    def numbers(self, header: str) -> Floats:
        """NaN for a missing value. Any other cell that is not a number is refused."""
        position = self._positions[header]
        column = self._columns[position]
        if column.is_numeric and column.typed is not None:
            return column.typed.copy()
        numbers = np.full(self.size, np.nan) if column.typed is None else column.typed.copy()
        written = np.flatnonzero(np.isnan(numbers))
        try:
            if written.size:
                numbers[written] = read_numbers(column.texts[written], self._notation)
        except BadCell as bad:
            row = self._row_numbers[written[bad.row]]
            raise self._origin.refusal(str(bad), row, position, header) from None
        return numbers

    def texts(self, header: str) -> Texts:
        """The cells as written, trimmed, and "" where empty."""
        return self._columns[self._positions[header]].texts.copy()

    def values(self, header: str) -> NDArray[Any]:
        """Numbers if every cell is certainly one or is missing, and otherwise texts."""
        try:
            return self.numbers(header)
        except Refusal:
            return self.texts(header)

    def place(self, header: str, row: int | None = None) -> str:
        """Where the user finds a cell. `row` is an index into the columns, or None: the header."""
        number = self._header_row if row is None else self._row_numbers[row]
        return self._origin.place(number, self._positions[header], header)

    def _named(self, names: Sequence[str]) -> dict[str, int]:
        positions: dict[str, int] = {}
        for position, name in enumerate(names):
            if name in positions:
                raise self._origin.refusal(
                    f"{shown(name)} heads two columns; rename or remove one",
                    self._header_row,
                    position,
                )
            if not name:
                if self._columns[position].empty_among(np.arange(self.size)).size == self.size:
                    continue
                name = f"column_{column_letters(position)}"
                while name in names:
                    name += "_"
            positions[name] = position
        return positions
