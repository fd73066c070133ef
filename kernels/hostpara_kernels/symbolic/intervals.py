"""Bounds on an expression's value, from bounds on its symbols."""

import math
from collections.abc import Callable, Mapping
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy as sp

from hostpara_kernels.symbolic import functions as fn
from hostpara_kernels.symbolic.numeric import OPERATIONS, fraction

Interval = tuple[float, float]

ANYTHING: Interval = (-math.inf, math.inf)
# The value may not be a real number. No comparison with it holds, so it proves nothing.
UNDEFINED: Interval = (math.nan, math.nan)


def bounds(expression: sp.Expr, ranges: Mapping[str, Interval]) -> Interval:
    """An interval that holds every value. An infinite end of a range is a limit, not a value."""

    @cache
    def walk(e: sp.Expr) -> Interval:
        if e.is_Atom:
            return ranges[e.name] if e.is_Symbol else (float(e), float(e))
        if e.is_Mul:
            above, below = (reduce(_times, map(walk, side), (1.0, 1.0)) for side in fraction(e))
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


def _hull(*values: Any) -> Interval:
    return float(np.min(values)), float(np.max(values))


def _times(x: Interval, y: Interval) -> Interval:
    if np.isnan([x, y]).any():
        return UNDEFINED
    return _hull(*(a * b if a and b else 0.0 for a in x for b in y))


def _over(x: Interval, y: Interval) -> Interval:
    if (y[0] > 0 or y[1] < 0) and np.isfinite(y).all():
        return _hull(*(a / b for a in x for b in y))
    return _times(x, _power(y, (-1.0, -1.0)))


def _absolute(x: Interval) -> Interval:
    return max(x[0], -x[1], 0.0), max(-x[0], x[1])


def _power(x: Interval, y: Interval) -> Interval:
    whole = y[0] == y[1] and float(y[0]).is_integer()
    if x[0] >= 0 or (whole and y[0] % 2 == 0):
        return _hull(*(np.power(abs(a), b) for a in _absolute(x) for b in y))
    if not whole or math.isnan(x[0]):
        return UNDEFINED
    if y[0] < 0 and x[1] >= 0:
        return ANYTHING
    return _hull(*(np.power(a, y[0]) for a in x))


def _wave(function: Callable[[float], float], crest: float) -> Callable[[Interval], Interval]:
    def rule(x: Interval) -> Interval:
        if not x[1] - x[0] < math.tau:
            return -1.0, 1.0
        turns = [(crest, 1.0), (crest + math.pi, -1.0)]
        inside = [value for at, value in turns if (at - x[0]) % math.tau <= x[1] - x[0]]
        return _hull(*map(function, x), *inside)

    return rule


_RULES: dict[Any, Callable[..., Interval]] = {
    sp.Pow: _power,
    sp.sin: _wave(math.sin, math.pi / 2),
    sp.cos: _wave(math.cos, 0.0),
    fn.Abs: _absolute,
    fn.Mod: lambda x, m: _hull(0.0, *m) if m[0] > 0 or m[1] < 0 else UNDEFINED,
}
