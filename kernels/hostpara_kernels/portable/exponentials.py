"""Exponentials and powers, from a table and a short series.

With x = n·(log 2)/256 + r, e^x is a power of two, times an entry of the table, times e^r.
"""

import math
from functools import cache
from typing import Any

import mpmath
import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.portable.arithmetic import (
    PRECISION,
    Double,
    double,
    elementwise,
    entries,
    exact_product,
    exact_sum,
    polynomial,
    split,
    table,
)
from hostpara_kernels.portable.logarithms import log_parts

_STEP_BITS = 8
_STEPS = 1 << _STEP_BITS
_EXACT_STEP = mpmath.ldexp(mpmath.ln(2, prec=PRECISION), -_STEP_BITS)
# The head is short enough for its product with any n to be exact.
_STEP = Double(*split(_EXACT_STEP, 42))
_STEPS_PER_UNIT = 1 / float(_EXACT_STEP)
_SERIES = [1 / math.factorial(n) for n in range(2, 7)]  # (e^r − 1 − r)/r²
# Beyond this, e^x is 0 or infinite.
_LARGEST = 800.0
# Beyond this, e^x leaves no trace of a 1 or of e^−x beside it.
_LARGE = 40.0
# Beyond this exponent, every base but 1 gives 0 or infinity.
_LARGEST_EXPONENT = 2.0**64


@cache
def _table() -> Double:
    logs = (mpmath.fmul(n, _EXACT_STEP, prec=PRECISION) for n in range(_STEPS))
    return table(double(mpmath.exp(x, prec=PRECISION)) for x in logs)


def _scaled_exp(x: Floats, correction: Any = 0.0) -> tuple[Double, Any]:
    """(m, k) with e^(x + correction) = m·2^k."""
    x = np.minimum(np.maximum(x, -_LARGEST), _LARGEST)
    n = np.rint(x * _STEPS_PER_UNIT)
    r = (x - n * _STEP.head) + (correction - n * _STEP.tail)
    steps = n.astype(np.int32)
    head, tail = entries(_table(), steps & (_STEPS - 1))
    return Double(head, tail + head * (r + r * r * polynomial(r, _SERIES))), steps >> _STEP_BITS


def _exp(x: Floats, correction: Any = 0.0) -> Floats:
    m, k = _scaled_exp(x, correction)
    return np.ldexp(m.head + m.tail, k)  # type: ignore[no-any-return]


def _expm1(x: Floats) -> Floats:
    m, k = _scaled_exp(x)
    less_one = exact_sum(np.ldexp(m.head, k), -1.0)
    near = less_one.head + (less_one.tail + np.ldexp(m.tail, k))
    return np.where(x > _LARGE, np.ldexp(m.head + m.tail, k), np.copysign(near, x))


@elementwise
def exp(x: Floats) -> Floats:
    return _exp(x)


@elementwise
def expm1(x: Floats) -> Floats:
    return _expm1(x)


@elementwise
def sinh(x: Floats) -> Floats:
    t, root = _expm1(abs(x)), _exp(0.5 * abs(x))
    return np.copysign(np.where(abs(x) > _LARGE, 0.5 * root * root, 0.5 * (t + t / (t + 1.0))), x)


@elementwise
def tanh(x: Floats) -> Floats:
    t = _expm1(2.0 * np.minimum(abs(x), _LARGE))
    return np.copysign(np.where(abs(x) < 1, t / (t + 2.0), 1.0 - 2.0 / (t + 2.0)), x)


# These powers are one operation, and so are always rounded correctly.
_PLAIN_POWERS = {2.0: np.square, 0.5: np.sqrt, -1.0: np.reciprocal}


@elementwise
def power(x: Floats, y: Floats) -> Floats:
    if (plain := _PLAIN_POWERS.get(y[0])) and (y == y[0]).all():
        return plain(x)  # type: ignore[no-any-return]
    result = _power_of_size(abs(x), y)
    if (is_negative := np.signbit(x)).any():
        is_whole = np.floor(y) == y
        result[is_negative & is_whole & (np.floor(0.5 * y) != 0.5 * y)] *= -1.0
        result[(x < 0) & (x > -np.inf) & ~is_whole] = np.nan
    for exponent, plain in _PLAIN_POWERS.items():
        plain(x, out=result, where=y == exponent)
    return result


@elementwise
def rational_power(x: Floats, numerator: Floats, denominator: Floats) -> Floats:
    """For a fraction that is not whole. It is not rounded first, so 64^(1/3) is 4."""
    y = numerator / denominator
    back = exact_product(y, denominator)
    rest = ((numerator - back.head) - back.tail) / denominator
    return np.where(x < 0, np.nan, _power_of_size(abs(x), y, rest))


def _power_of_size(x: Floats, y: Floats, y_tail: Any = 0.0) -> Floats:
    y = np.minimum(np.maximum(y, -_LARGEST_EXPONENT), _LARGEST_EXPONENT)
    log = exact_sum(*log_parts(x))
    head, tail = exact_product(y, log.head)
    tail += y * log.tail + y_tail * log.head
    result = _exp(head, np.where(abs(head) < _LARGEST, tail, 0.0))
    if (is_limit := (x == 0) | (x == np.inf)).any():
        result = np.where(is_limit, np.where(y > 0, x, np.where(y < 0, 1 / x, np.nan)), result)
    return np.where((y == 0) | (x == 1), 1.0, result)
