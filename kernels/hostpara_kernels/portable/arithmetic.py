"""Numbers of twice a float's precision, as unevaluated sums (Dekker, 1971), and what the functions
of this package share."""

from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from typing import Any, NamedTuple

import mpmath
import numpy as np
from numpy.typing import ArrayLike

from hostpara_kernels.arrays import Floats

# Tables and constants are worked out to so many bits.
PRECISION = 160
# Adding and subtracting this rounds to a whole number.
_ROUNDER = 1.5 * 2.0**52
_SPLITTER = 2.0**27 + 1
# So many elements are worked on together, for their temporaries to stay in the cache.
_AT_ONCE = 8192


class Double(NamedTuple):
    """The number head + tail."""

    head: Any
    tail: Any


def elementwise(function: Callable[..., Floats]) -> Callable[..., Floats]:
    """Make a function of flat arrays one that broadcasts, and never warns."""

    @wraps(function)
    def apply(*arguments: ArrayLike) -> Floats:
        arrays = np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in arguments))
        columns, result = [x.ravel() for x in arrays], np.empty(arrays[0].size)
        with np.errstate(all="ignore"):
            for first in range(0, result.size, _AT_ONCE):
                part = slice(first, first + _AT_ONCE)
                result[part] = function(*(column[part] for column in columns))
        return result.reshape(arrays[0].shape)[()]

    return apply


def exact_sum(a: Any, b: Any) -> Double:
    head = a + b
    from_b = head - a
    return Double(head, (a - (head - from_b)) + (b - from_b))


def exact_product(a: Any, b: Any) -> Double:
    x, y, head = _halves(a), _halves(b), a * b
    error = (x.head * y.head - head) + x.head * y.tail + x.tail * y.head
    return Double(head, error + x.tail * y.tail)


def _halves(x: Any) -> Double:
    scaled = _SPLITTER * x
    head = scaled - (scaled - x)
    return Double(head, x - head)


def rounded(x: Any, bits: int) -> Any:
    """To so many bits after the binary point, so that products with short numbers are exact."""
    shift = _ROUNDER / (1 << bits)
    return (x + shift) - shift


def polynomial(x: Floats, coefficients: Sequence[float]) -> Floats:
    """The constant term comes first."""
    value = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        value += coefficient
        value *= x
    return value + coefficients[0]


def split(number: Any, *bits: int) -> list[float]:
    """Floats that sum to an mpmath number: one `rounded` to each of `bits`, and one of the rest."""
    parts = []
    for count in bits:
        parts.append(rounded(float(number), count))
        number = mpmath.fsub(number, parts[-1], prec=PRECISION)
    return [*parts, float(number)]


def double(number: Any) -> Double:
    """From an mpmath number."""
    return Double(float(number), float(mpmath.fsub(number, float(number), prec=PRECISION)))


def table(rows: Iterable[Sequence[float]]) -> Double:
    return Double(*np.array(list(rows)).T.copy())


def entries(column: Double, index: Any) -> Double:
    """An index that came from NaN takes any entry."""
    return Double(column.head.take(index, mode="clip"), column.tail.take(index, mode="clip"))
