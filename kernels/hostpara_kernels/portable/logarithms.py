"""Logarithms, from a table and a short series.

With x = m·2^k and a short number c near 1/m, log x = k log 2 − log c + log(1 + r), where
r = m·c − 1 is small and exact.
"""

from functools import cache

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
    polynomial,
    rounded,
    split,
    table,
)

# c is a whole number of these steps, and m lies in [3/4, 3/2). Then r fits in a float.
_STEPS = 256
_FEWEST_STEPS, _MOST_STEPS = 171, 341
# With heads this short, k log 2 − log c is exact for every k.
_HEAD_BITS = 42
_LN2 = Double(*split(mpmath.ln(2, prec=PRECISION), _HEAD_BITS))
_PER_LN2, _PER_LN10 = (
    double(mpmath.fdiv(1, mpmath.ln(base, prec=PRECISION), prec=PRECISION)) for base in (2, 10)
)
_SERIES = [(-1) ** (n + 1) / n for n in range(2, 9)]  # (log(1 + r) − r)/r²


@cache
def _table() -> Double:
    steps = range(_FEWEST_STEPS, _MOST_STEPS + 1)
    return table(split(mpmath.ln(n / _STEPS, prec=PRECISION), _HEAD_BITS) for n in steps)


def log_parts(x: Floats) -> Double:
    """log x to about 62 bits, for finite x > 0. The tail is small, but more than an ulp."""
    m, k = np.frexp(x)
    is_low = m < 0.75
    m, exponent = m + m * is_low, (k - is_low).astype(float)
    steps = np.rint(_STEPS / m)
    log_c = entries(_table(), (steps - _FEWEST_STEPS).astype(np.intp))
    c, short = steps * (1 / _STEPS), rounded(m, 26)
    r = (short * c - 1.0) + (m - short) * c
    coarse = exponent * _LN2.head - log_c.head
    head = coarse + r
    small = ((coarse - head) + r) + (exponent * _LN2.tail - log_c.tail)
    return Double(head, small + r * r * polynomial(r, _SERIES))


def _with_limits(x: Floats, logs: Floats) -> Floats:
    is_usual = (x > 0) & (x < np.inf)
    if is_usual.all():
        return logs
    return np.where(is_usual, logs, np.where(x == 0, -np.inf, np.where(x > 0, x, np.nan)))


@elementwise
def log(x: Floats) -> Floats:
    head, tail = log_parts(x)
    return _with_limits(x, head + tail)


@elementwise
def log1p(x: Floats) -> Floats:
    near = 1.0 + x
    head, tail = log_parts(near)
    return np.where(x == 0, x, _with_limits(near, head + (tail + (x - (near - 1.0)) / near)))


def _scaled_log(x: Floats, factor: Double) -> Floats:
    head, tail = log_parts(x)
    product = exact_product(head, factor.head)
    return _with_limits(x, product.head + (product.tail + head * factor.tail + tail * factor.head))


@elementwise
def log2(x: Floats) -> Floats:
    return _scaled_log(x, _PER_LN2)


@elementwise
def log10(x: Floats) -> Floats:
    return _scaled_log(x, _PER_LN10)
