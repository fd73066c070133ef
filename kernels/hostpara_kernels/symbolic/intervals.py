"""Bounds on an expression's value, from bounds on its symbols, by interval arithmetic.

The bounds hold up to rounding, but can be wide: each use of a symbol counts as a number of its own,
so x − x has the range of a difference.
"""

import math
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from hostpara_kernels import portable
from hostpara_kernels.symbolic import functions as fn
from hostpara_kernels.symbolic import jumps, procedures
from hostpara_kernels.symbolic.numeric import OPERATIONS, fraction


class Interval(NamedTuple):
    """Two numbers, or two arrays with the ends of an interval at each point.

    NaN ends mean that the value may not be a real number. No comparison with them holds, so they
    prove nothing.
    """

    low: Any
    high: Any


ANYTHING = Interval(-math.inf, math.inf)
NOT_NEGATIVE = Interval(0.0, math.inf)
_UNDEFINED = Interval(math.nan, math.nan)

Ranges = Mapping[str, tuple[float, float]]


def bounds(expression: sp.Expr, ranges: Mapping[str, tuple[Any, Any]]) -> Interval:
    """An interval that holds every value. An infinite end of a range is a limit, not a value."""
    with np.errstate(all="ignore"):
        return _Bounds(ranges)[expression]


class _Bounds(dict[sp.Expr, Interval]):
    """Each part's interval, worked out once. A nested function would hold the arrays in a cycle."""

    def __init__(self, ranges: Mapping[str, tuple[Any, Any]]) -> None:
        self._ranges = ranges

    def __missing__(self, e: sp.Expr) -> Interval:
        return self.setdefault(e, self._from_parts(e))

    def _from_parts(self, e: sp.Expr) -> Interval:
        if e.is_Symbol:
            return Interval(*map(np.float64, self._ranges[e.name]))
        if e.is_Atom:
            return _only(float(e))
        if e.is_Mul:
            above, below = ([self[x] for x in factors] for factors in fraction(e))
            product = reduce(_times, above) if above else _only(1.0)
            return _over(product, reduce(_times, below)) if below else product
        if isinstance(e, procedures.Solved):
            low, high = e.between
            return Interval(self[low].low, self[high].high)
        if isinstance(e, procedures.Procedure):
            return ANYTHING
        if isinstance(e, jumps.If):
            return self._of_choice(*e.args)
        arguments = [self[x] for x in e.args]
        if e.func in _RULES:
            result = _RULES[e.func](*arguments)
        else:  # The rest are monotone in all their arguments at once.
            result = _hull(*(OPERATIONS[e.func](*ends) for ends in zip(*arguments, strict=True)))
        return _where_defined(result, *arguments)

    def _of_choice(self, truth: sp.Expr, then: sp.Expr, otherwise: sp.Expr) -> Interval:
        holds, if_so, if_not = self[truth], self[then], self[otherwise]
        if isinstance(truth, jumps.Greater | jumps.AtLeast):
            # As in if(N > quota, N − quota, 0).
            excess = truth.args[0] - truth.args[1]
            if then == excess:
                if_so = Interval(*np.maximum(if_so, 0.0))
            if otherwise == -excess:
                if_not = Interval(*np.maximum(if_not, 0.0))
        result = _either(holds.high == 0, if_not, _hull(*if_so, *if_not))
        return _where_defined(_either(holds.low == 1, if_so, result), holds)


def _only(value: float) -> Interval:
    return Interval(np.float64(value), np.float64(value))


def _hull(*values: Any) -> Interval:
    return Interval(reduce(np.minimum, values), reduce(np.maximum, values))


def _either(condition: Any, x: Interval, y: Interval) -> Interval:
    return Interval(np.where(condition, x.low, y.low)[()], np.where(condition, x.high, y.high)[()])


def _where_defined(result: Interval, *arguments: Interval) -> Interval:
    is_defined = reduce(np.logical_and, (x.low <= x.high for x in arguments))
    return _either(is_defined, result, _UNDEFINED)


def _times(x: Interval, y: Interval) -> Interval:
    products = (np.where((a == 0) | (b == 0), 0.0, a * b) for a in x for b in y)
    return _where_defined(_hull(*products), x, y)


def _over(x: Interval, y: Interval) -> Interval:
    is_plain = ((y.low > 0) | (y.high < 0)) & np.isfinite(y.low) & np.isfinite(y.high)
    quotients = _hull(*(a / b for a in x for b in y))
    return _either(is_plain, quotients, _times(x, _power(y, _only(-1.0))))


def _absolute(x: Interval) -> Interval:
    return Interval(np.maximum(np.maximum(x.low, -x.high), 0.0), np.maximum(-x.low, x.high))


def _power(x: Interval, y: Interval) -> Interval:
    whole = (y.low == y.high) & (y.low % 1 == 0)
    of_size = _hull(*(portable.power(abs(a), b) for a in _absolute(x) for b in y))
    odd = _either(
        (y.low < 0) & (x.high >= 0), ANYTHING, _hull(*(portable.power(a, y.low) for a in x))
    )
    ignores_sign = (x.low >= 0) | (whole & (y.low % 2 == 0))
    return _either(ignores_sign, of_size, _either(whole & (x.low < 0), odd, _UNDEFINED))


def _wave(function: Callable[[Any], Any], crest: float) -> Callable[[Interval], Interval]:
    def rule(x: Interval) -> Interval:
        def passes(angle: float) -> Any:
            return ~((angle - x.low) % math.tau > x.high - x.low)

        low, high = _hull(*map(function, x))
        return Interval(
            np.where(passes(crest + math.pi), -1.0, low), np.where(passes(crest), 1.0, high)
        )

    return rule


def _remainder(x: Interval, m: Interval) -> Interval:
    any_value = _either((m.low > 0) | (m.high < 0), _hull(0.0, *m), _UNDEFINED)
    return _either((x.low == x.high) & (m.low == m.high), _only(np.mod(x.low, m.low)), any_value)


def _truth(always: Any, ever: Any) -> Interval:
    return Interval(np.where(always, 1.0, 0.0)[()], np.where(ever, 1.0, 0.0)[()])


def _equal(a: Interval, b: Interval) -> Interval:
    return _truth((a.low >= b.high) & (b.low >= a.high), (a.high >= b.low) & (b.high >= a.low))


_RULES: dict[Any, Callable[..., Interval]] = {
    sp.Pow: _power,
    sp.sin: _wave(portable.sin, math.pi / 2),
    sp.cos: _wave(portable.cos, 0.0),
    fn.Abs: _absolute,
    fn.Mod: _remainder,
    jumps.Greater: lambda a, b: _truth(a.low > b.high, a.high > b.low),
    jumps.AtLeast: lambda a, b: _truth(a.low >= b.high, a.high >= b.low),
    jumps.Equal: _equal,
    jumps.Unequal: lambda a, b: Interval(*(1 - end for end in reversed(_equal(a, b)))),
}
