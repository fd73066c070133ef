"""Bounds on an expression's value, from bounds on its symbols, by interval arithmetic.

The bounds hold up to rounding, but can be wide: each use of a symbol counts as a number of its own,
so x − x has the range of a difference.
"""

import math
from collections.abc import Callable, Mapping
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from hostpara_kernels import portable
from hostpara_kernels.symbolic import functions as fn
from hostpara_kernels.symbolic.numeric import OPERATIONS, fraction


class Interval(NamedTuple):
    low: float
    high: float


ANYTHING = Interval(-math.inf, math.inf)
NOT_NEGATIVE = Interval(0.0, math.inf)
# The value may not be a real number. No comparison with it holds, so it proves nothing.
UNDEFINED = Interval(math.nan, math.nan)

Ranges = Mapping[str, tuple[float, float]]


def bounds(expression: sp.Expr, ranges: Ranges) -> Interval:
    """An interval that holds every value. An infinite end of a range is a limit, not a value."""

    @cache
    def walk(e: sp.Expr) -> Interval:
        if e.is_Atom:
            return Interval(*ranges[e.name]) if e.is_Symbol else _only(float(e))
        if e.is_Mul:
            above, below = (reduce(_times, map(walk, side), _only(1.0)) for side in fraction(e))
            return _over(above, below)
        arguments = [walk(x) for x in e.args]
        if np.isnan(arguments).any():
            return UNDEFINED
        if e.func in _RULES:
            return _RULES[e.func](*arguments)
        # The rest are monotone in all their arguments at once.
        return _hull(*(OPERATIONS[e.func](*ends) for ends in np.transpose(arguments)))

    with np.errstate(all="ignore"):
        return walk(expression)


def _only(value: float) -> Interval:
    return Interval(value, value)


def _hull(*values: Any) -> Interval:
    return Interval(float(np.min(values)), float(np.max(values)))


def _times(x: Interval, y: Interval) -> Interval:
    if np.isnan([x, y]).any():
        return UNDEFINED
    return _hull(*(a * b if a and b else 0.0 for a in x for b in y))


def _over(x: Interval, y: Interval) -> Interval:
    if (y.low > 0 or y.high < 0) and np.isfinite(y).all():
        return _hull(*(a / b for a in x for b in y))
    return _times(x, _power(y, _only(-1.0)))


def _absolute(x: Interval) -> Interval:
    return Interval(max(x.low, -x.high, 0.0), max(-x.low, x.high))


def _power(x: Interval, y: Interval) -> Interval:
    whole = y.low == y.high and float(y.low).is_integer()
    if x.low >= 0 or (whole and y.low % 2 == 0):
        return _hull(*(portable.power(abs(a), b) for a in _absolute(x) for b in y))
    if not whole or math.isnan(x.low):
        return UNDEFINED
    if y.low < 0 and x.high >= 0:
        return ANYTHING
    return _hull(*(portable.power(a, y.low) for a in x))


def _wave(function: Callable[[float], Any], crest: float) -> Callable[[Interval], Interval]:
    def rule(x: Interval) -> Interval:
        if not x.high - x.low < math.tau:
            return Interval(-1.0, 1.0)
        turns = [(crest, 1.0), (crest + math.pi, -1.0)]
        inside = [value for at, value in turns if (at - x.low) % math.tau <= x.high - x.low]
        return _hull(*map(function, x), *inside)

    return rule


_RULES: dict[Any, Callable[..., Interval]] = {
    sp.Pow: _power,
    sp.sin: _wave(portable.sin, math.pi / 2),
    sp.cos: _wave(portable.cos, 0.0),
    fn.Abs: _absolute,
    fn.Mod: lambda x, m: _hull(0.0, *m) if m.low > 0 or m.high < 0 else UNDEFINED,
}
