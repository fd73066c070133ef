"""Answers as tables for a terminal."""

import itertools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from hostpara.wording import columns

if TYPE_CHECKING:
    from xarray import Dataset

# Beyond a few screens, a table belongs in a file.
MOST_ROWS = 60


def places(ds: "Dataset", dims: Sequence[Hashable]) -> Iterator[tuple[list[str], "Dataset"]]:
    """The dataset at each combination of these axes' values, and those values as text."""
    for indices in itertools.product(*(range(ds.sizes[dim]) for dim in dims)):
        part = ds.isel(dict(zip(dims, indices, strict=True)))
        yield [_label(part[dim].item()) for dim in dims], part


def _label(value: object) -> str:
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    # The label of a case may hold a line break.
    return "".join(letter if letter.isprintable() else " " for letter in text)


def table(heading: Sequence[str], rows: Iterable[Sequence[str]], count: int) -> list[str]:
    """The first of so many rows, and a line that says so if there are more."""
    lines = columns([heading, *itertools.islice(rows, MOST_ROWS)])
    if count > MOST_ROWS:
        lines.append(
            f"and {count - MOST_ROWS:,} more; narrow them with --sel, or write all with -o FILE.csv"
        )
    return lines
