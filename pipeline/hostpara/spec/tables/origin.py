"""Where a table came from, in the words of a message."""

from dataclasses import dataclass
from string import ascii_uppercase

from hostpara.spec.names import Refusal


def column_letters(position: int) -> str:
    """A spreadsheet's name for a column: 0 is A, and 26 is AA."""
    before, last = divmod(position, len(ascii_uppercase))
    return (column_letters(before - 1) if before else "") + ascii_uppercase[last]


@dataclass(frozen=True)
class Origin:
    """`key` is the key of `[cases]` that gave the table."""

    name: str
    key: str = "file"

    def place(self, row: int | None, position: int | None = None, header: str = "") -> str:
        """`row` counts from 1, as people do, and the column's `position` from 0."""
        parts = [self.name] if row is None else [self.name, f"row {row}"]
        if position is not None and self.key == "file":
            parts.append(f"column {column_letters(position)}" + (f" ({header})" if header else ""))
        elif position is not None:
            parts.append(f"column {header or position + 1}")
        return ", ".join(parts)

    def refusal(
        self, problem: str, row: int | None = None, position: int | None = None, header: str = ""
    ) -> Refusal:
        return Refusal(("cases", self.key), f"{self.place(row, position, header)}: {problem}")
