"""Sine and cosine, from a table and a short series; and the angle that has them.

With x = a + r, where a is a whole number of steps, sin x = sin a · cos r + cos a · sin r.
"""

import math
from collections.abc import Callable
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

_STEPS = 256  # in a turn
_QUARTER_TURN = _STEPS // 4
# Up to this angle, the number of steps times each part but the last is exact.
_LARGEST_ANGLE = 2.0**20
_STEP_PARTS = split(mpmath.fdiv(mpmath.pi(prec=PRECISION), _STEPS // 2, prec=PRECISION), 32, 59, 86)
_SIN = [(-1) ** n / math.factorial(2 * n + 1) for n in range(1, 4)]  # (sin r − r)/r³, in r²
_COS = [(-1) ** n / math.factorial(2 * n) for n in range(1, 5)]  # (cos r − 1)/r², in r²
# Halved so often, a right angle is small enough for these terms of the series of arctan t / t.
_HALVINGS, _ARCTAN = 3, [(-1) ** n / (2 * n + 1) for n in range(12)]


@cache
def _table() -> Double:
    return table(double(mpmath.sinpi(2 * n / _STEPS, prec=PRECISION)) for n in range(_STEPS))


def _sine(x: Floats, added_steps: int) -> Floats:
    n = np.rint(x * (_STEPS / math.tau))
    r, correction = x, 0.0
    for part in _STEP_PARTS:
        r, lost = exact_sum(r, -n * part)
        correction = correction + lost
    steps = n.astype(np.intp) + added_steps
    sine, cosine = (entries(_table(), (steps + k) & (_STEPS - 1)) for k in (0, _QUARTER_TURN))
    slope, square = exact_product(cosine.head, r), r * r
    head, tail = exact_sum(sine.head, slope.head)
    bend = sine.head * polynomial(square, _COS) + slope.head * polynomial(square, _SIN)
    small = slope.tail + sine.tail + cosine.tail * r + (cosine.head - sine.head * r) * correction
    return head + (tail + small + square * bend)  # type: ignore[no-any-return]


def _with_large_angles(x: Floats, values: Floats, exactly: Callable[..., Any]) -> Floats:
    is_large = (abs(x) > _LARGEST_ANGLE) & np.isfinite(x)
    values[is_large] = [float(exactly(angle, prec=PRECISION)) for angle in x[is_large].tolist()]
    return values


@elementwise
def sin(x: Floats) -> Floats:
    return _with_large_angles(x, np.where(x == 0, x, _sine(x, 0)), mpmath.sin)


@elementwise
def cos(x: Floats) -> Floats:
    return _with_large_angles(x, _sine(x, _QUARTER_TURN), mpmath.cos)


def angle(x: Floats, y: Floats) -> Floats:
    """Between the x axis and the way to (x, y), from 0 to π. It is within 1e-15."""
    with np.errstate(all="ignore"):
        tangent = abs(y) / (abs(x) + np.sqrt(x * x + y * y))
    for _ in range(_HALVINGS - 1):
        tangent = tangent / (1 + np.sqrt(1 + tangent * tangent))
    acute = 2**_HALVINGS * tangent * polynomial(tangent * tangent, _ARCTAN)
    return np.where(x < 0, math.pi - acute, acute)
