"""The value of one parameter: a number, an axis or a formula."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

import numpy as np
import sympy as sp

from hostpara.keywords import keyword, suggestion
from hostpara.spec.names import Key, Refusal, blaming, comma_trouble, shown, with_keywords
from hostpara_kernels import portable
from hostpara_kernels.arrays import Floats
from hostpara_kernels.symbolic.parse import canonical, parse, plain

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
_NUMBER = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|inf|infinity|nan)", re.I)
# All that a float holds exactly.
_POWERS_OF_TEN = np.array([float(10**n) for n in range(23)])


@dataclass(frozen=True)
class Value:
    """`normal` is the value as JSON data. An axis has `points`; anything else has a `formula`."""

    normal: Any
    formula: sp.Expr | None = None
    points: Floats | None = None
    scale: Scale = "linear"


def read_value(given: Any, key: Key) -> Value:
    if isinstance(given, dict):
        return _range(given, key)
    if isinstance(given, list):
        _check_length(len(given), key)
        points = np.array([read_number(x, key) for x in given])
        return Value([_json(x) for x in points.tolist()], points=_distinct(points, key))
    if isinstance(given, str) and not is_number(given):
        formula = _formula(given, key)
        if formula.free_symbols:
            return Value(canonical(given), formula)
    number = read_number(given, key)
    return Value(_json(number), sp.Float(number))


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(plain(text)) is not None


def read_number(given: Any, key: Key) -> float:
    """A number, perhaps in quotes, perhaps a constant such as "2*pi"."""
    if isinstance(given, str) and is_number(given):
        given = float(plain(given))
    elif isinstance(given, str):
        formula = _formula(given, key)
        if formula.free_symbols:
            raise Refusal(
                key,
                f"{shown(given)} is not a number. An axis holds numbers only: sweep a name of "
                'your own, and derive this parameter from it, as in r = [1, 2] with R = "exp(r)"',
            )
        given = float(formula)
    if isinstance(given, bool) or not isinstance(given, int | float) or given != given:
        raise Refusal(key, f"{shown(given)} is not a number; write one such as 2.5")
    try:
        return float(given) + 0.0  # −0 and 0 are one value
    except OverflowError:
        raise Refusal(key, "the number is beyond 1e308; give a smaller one") from None


def _formula(text: str, key: Key) -> sp.Expr:
    if re.fullmatch(r"[-+0-9.,;\s]+", text) and (trouble := comma_trouble(text)):
        raise Refusal(key, trouble)
    with blaming(*key):
        return parse(text)


def _json(number: float) -> float | str:
    return number if math.isfinite(number) else str(number)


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
