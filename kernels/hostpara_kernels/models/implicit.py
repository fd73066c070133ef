"""Intermediates that solve an equation in themselves, such as the final size of an epidemic."""

import math
import re
from collections.abc import Iterable

import sympy as sp

from hostpara_kernels.symbolic.functions import internal, symbol
from hostpara_kernels.symbolic.guarded import ExpressionError, names_in
from hostpara_kernels.symbolic.intervals import bounds
from hostpara_kernels.symbolic.parse import plain
from hostpara_kernels.symbolic.procedures import Solved

_POSITIVE = (1e-100, math.inf)


def example(name: str) -> str:
    return f'{name} = {{ solves = "{name} = ...", between = [0, 1] }}'


def sides(equation: str) -> list[str]:
    parts = re.split(r"(?<![<>=!])=(?!=)", plain(equation))
    if len(parts) == 1:
        parts = parts[0].split("==")
    if len(parts) != 2:
        raise ExpressionError('must be an equation with one =, such as "I = 1 - exp(-R0*I)"')
    return parts


def solution(name: str, equal: Iterable[sp.Expr], between: Iterable[sp.Expr]) -> sp.Expr:
    unknown, (left, right), (low, high) = symbol(name), equal, between
    if not (left - right).has(unknown):
        raise ExpressionError(f"the equation that {name} solves must have {name} in it")
    if low.has(unknown) or high.has(unknown) or (low - high).is_nonnegative:
        raise ExpressionError(
            f"write between = [low, high], with low below high and without {name}"
        )
    return Solved(unknown, left, right, low, high)


def solved_if_a_fraction(name: str, expression: sp.Expr) -> sp.Expr:
    """I = f(I) needs no `between` if f keeps to 0 to 1 whenever its other names are positive."""
    names = names_in(expression)
    if name not in names or name.endswith("'") or not expression.has(sp.exp, sp.Pow):
        return expression
    low, high = bounds(expression, dict.fromkeys(names, _POSITIVE) | {name: (0.0, 1.0)})
    is_fraction = low >= 0 and high <= 1
    return Solved(symbol(name), symbol(name), expression, 0, 1) if is_fraction else expression


def bound(expression: sp.Expr) -> sp.Expr:
    """With a name for the unknown that nothing outside the equation can have."""
    if not isinstance(expression, Solved):
        return expression
    return expression.xreplace({expression.unknown: internal(f"unknown {expression.unknown}")})
