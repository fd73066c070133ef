"""Numbers and formulas as people type them."""

import math
import re
from typing import Any

import sympy as sp

from hostpara.spec.names import Key, Refusal, blaming, comma_trouble, shown
from hostpara_kernels.symbolic.parse import parse, plain

_NUMBER = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|inf|infinity|nan)", re.I)


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(plain(text)) is not None


def read_number(given: Any, key: Key) -> float:
    """A number, perhaps in quotes, perhaps a constant such as "2*pi"."""
    if isinstance(given, str) and is_number(given):
        given = float(plain(given))
    elif isinstance(given, str):
        formula = read_formula(given, key)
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


def read_formula(text: str, key: Key) -> sp.Expr:
    if re.fullmatch(r"[-+0-9.,;\s]+", text) and (trouble := comma_trouble(text)):
        raise Refusal(key, trouble)
    with blaming(*key):
        return parse(text)


def as_json(number: float) -> float | str:
    return number if math.isfinite(number) else str(number)
