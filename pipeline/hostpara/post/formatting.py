"""The values of a dataset as text, for captions, ticks and messages."""

from collections.abc import Iterable
from typing import Any

import numpy as np

_USUAL_DIGITS = 4
# Enough to tell any two floats apart.
_MOST_DIGITS = 17
# Whole numbers below this are written in full, and not with an exponent.
_LARGEST_IN_FULL = 1e6


def formatted(value: Any, digits: int = _USUAL_DIGITS) -> str:
    """A number to so many significant digits, or a name as it is."""
    value = np.asarray(value).item()
    if isinstance(value, float):
        in_full = value.is_integer() and abs(value) < _LARGEST_IN_FULL
        return f"{value:.0f}" if in_full else f"{value:.{digits}g}"
    return str(value)


def is_blank(value: Any) -> bool:
    """Whether a cell of a table of cases has nothing in it."""
    return value is None or value == "" or value != value


def shortened(text: str, most: int) -> str:
    """Without its middle, if it has more letters; similar labels tend to differ at an end."""
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"


def formatted_distinctly(values: Iterable[Any]) -> list[str]:
    """Each value, with as many digits as it takes to tell them apart."""
    values = list(values)
    for digits in range(_USUAL_DIGITS, _MOST_DIGITS + 1):
        texts = [formatted(value, digits) for value in values]
        if len(set(texts)) == len(texts):
            break
    return texts
