"""The value of one parameter: a number, an axis, a formula or a distribution."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np
import sympy as sp

from hostpara.keywords import keyword, suggestion
from hostpara.spec.distributions import Distribution, is_distribution, read_distribution
from hostpara.spec.names import Key, Refusal, shown, with_keywords
from hostpara.spec.numbers import as_json, is_number, read_formula, read_number
from hostpara_kernels import portable
from hostpara_kernels.arrays import Floats
from hostpara_kernels.symbolic.parse import canonical

# An axis is held in memory, and is one chunk of the store.
MAX_AXIS = 10**7
# Up to so many values are each worked out exactly in Python, which would be too slow for more.
_MOST_EXACT_VALUES = 100_000
# A step reaches the stop if it misses it by less than this share of a step.
_WHOLE_STEP = 1e-6
# The values of a logarithmic range are rounded to these digits, unless neighbours differ by less
# than this share, and could then be rounded to the same value.
_LOG_DIGITS, _FINEST_ROUNDED = 12, 1e-9

Scale = Literal["linear", "log"]
# All that a float holds exactly.
_POWERS_OF_TEN = np.array([float(10**n) for n in range(23)])


@dataclass(frozen=True)
class Value:
    """`normal` is the value as JSON data. An axis has `points`.

    A column of the cases has none of these fields.
    """

    normal: Any
    formula: sp.Expr | None = None
    points: Floats | None = None
    scale: Scale = "linear"
    distribution: Distribution | None = None


COLUMN = Value(None)


def read_value(given: Any, key: Key) -> Value:
    if isinstance(given, dict) and is_distribution(given):
        distribution = read_distribution(given, key)
        return Value(distribution.normal, distribution=distribution)
    if isinstance(given, dict):
        return _range(given, key)
    if isinstance(given, list) and any(isinstance(x, dict) for x in given):
        return _joined(given, key)
    if isinstance(given, list):
        _check_length(len(given), key)
        points = np.array([read_number(x, key) for x in given])
        return Value([as_json(x) for x in points.tolist()], points=_distinct(points, key))
    if isinstance(given, str) and not is_number(given):
        formula = read_formula(given, key)
        if formula.free_symbols:
            return Value(canonical(given), formula)
    number = read_number(given, key)
    return Value(as_json(number), sp.Float(number))


def _joined(given: list[Any], key: Key) -> Value:
    """An axis of ranges and single values, one after another."""
    normal, parts, length, scales = [], [], 0, set()
    for entry in given:
        if isinstance(entry, dict):
            part = _range(entry, key)
            assert part.points is not None
            normal.append(part.normal)
            parts.append(part.points)
            scales.add(part.scale)
        else:
            parts.append(np.array([number := read_number(entry, key)]))
            normal.append(as_json(number))
        length += len(parts[-1])
        _check_length(length, key)
    points = _distinct(np.concatenate(parts), key)
    is_log = scales == {"log"} and points.min() > 0
    return Value(normal, points=points, scale="log" if is_log else "linear")


def _check_length(length: float, key: Key) -> None:
    if length < 1:
        raise Refusal(key, "the axis is empty; give it at least one value")
    if length > MAX_AXIS:
        raise Refusal(key, f"an axis has at most {MAX_AXIS:,} values, not {length:g}; use fewer")


def _distinct(points: Floats, key: Key) -> Floats:
    ordered = np.sort(points)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if repeated.size:
        raise Refusal(key, f"the value {repeated[0]:.15g} is repeated; give each value once")
    points.flags.writeable = False
    return points


def _range(given: dict[str, Any], key: Key) -> Value:
    given = with_keywords(given, ["start", "stop", "num", "step", "scale"], key)
    word = str(given.pop("scale", "linear"))
    if keyword(word, ["linear", "log"]) is None:
        advice = suggestion(word, ["linear", "log"], "scales")
        raise Refusal((*key, "scale"), f"unknown scale {shown(word)}. {advice}")
    scale: Scale = "log" if keyword(word, ["log"]) else "linear"
    if set(given) not in ({"start", "stop", "num"}, {"start", "stop", "step"}):
        raise Refusal(
            key,
            "a range needs start, stop and either num or step, as in "
            f"{{ start = 1, stop = 5, num = 9 }}; this one has {', '.join(given) or 'none'}",
        )
    numbers = {name: read_number(value, (*key, name)) for name, value in given.items()}
    start, stop = numbers["start"], numbers["stop"]
    if not math.isfinite(stop - start):
        raise Refusal(key, "a range needs finite ends; for inf, list the values: [1, 2, inf]")
    if scale == "log" and min(start, stop) <= 0:
        raise Refusal(key, 'scale = "log" needs both ends above 0; raise them, or list the values')
    if "step" in numbers:
        stop, numbers["num"] = _stepped(start, stop, numbers["step"], scale, (*key, "step"))
    _check_length(numbers["num"], (*key, "num"))
    num = int(numbers["num"])
    if num != numbers["num"]:
        raise Refusal((*key, "num"), "counts the values, so it is whole; for a spacing, use step")
    points = np.array([start]) if num == 1 else _SPACINGS[scale](start, stop, num)
    normal = {"start": start, "stop": stop, "num": num, "scale": scale}
    return Value(normal, points=_distinct(points, key), scale=scale)


def _stepped(start: float, stop: float, step: float, scale: Scale, key: Key) -> tuple[float, int]:
    """The last value and the number of values of a range that is given by its step."""
    if scale == "log":
        raise Refusal(key, "a logarithmic range has no constant step; give num instead")
    if step == 0 or not math.isfinite(step) or (stop - start) / step < 0:
        raise Refusal(key, "never leads from start to stop; change its size or sign")
    steps = (stop - start) / step
    _check_length(steps + 1, key)
    if abs(steps - round(steps)) < _WHOLE_STEP:
        return stop, round(steps) + 1
    return float(Fraction(repr(start)) + int(steps) * Fraction(repr(step))), int(steps) + 1


def _linear(start: float, stop: float, num: int) -> Floats:
    """Each value is the float nearest to the exact decimal, so `sel(mu=0.3)` finds it."""
    first, last = Fraction(repr(start)), Fraction(repr(stop))
    unit = math.lcm(first.denominator, last.denominator)
    low, high, gaps = int(first * unit), int(last * unit), num - 1
    if max(abs(low), abs(high), unit) * gaps < 2**52:
        return (low * gaps + (high - low) * np.arange(num, dtype=np.int64)) / (unit * gaps)
    if num <= _MOST_EXACT_VALUES:
        return np.array([(low * gaps + (high - low) * i) / (unit * gaps) for i in range(num)])
    return np.linspace(start, stop, num)


def _logarithmic(start: float, stop: float, num: int) -> Floats:
    """Rounded, so that 8 is not 7.999999999999999."""
    points = portable.power(10, np.linspace(portable.log10(start), portable.log10(stop), num))
    points[0], points[-1] = start, stop
    if abs(portable.log(stop) - portable.log(start)) > _FINEST_ROUNDED * num:
        inner = points[1:-1]
        shift = _LOG_DIGITS - 1 - np.floor(portable.log10(inner)).astype(int)
        near = (shift >= 0) & (shift < _POWERS_OF_TEN.size)
        power = _POWERS_OF_TEN[shift[near]]
        inner[near] = np.rint(inner[near] * power) / power
        if np.count_nonzero(~near) <= _MOST_EXACT_VALUES:
            inner[~near] = [float(f"{x:.{_LOG_DIGITS}g}") for x in inner[~near]]
    return points


_SPACINGS = {"linear": _linear, "log": _logarithmic}
