"""Building expressions from untrusted parts.

Left alone, SymPy computes 9^9^9 exactly and turns log(−1) into iπ. Here only small fractions stay
exact, and every other constant is a finite, real float.
"""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import sympy as sp

from hostpara_kernels.symbolic.numeric import evaluate
from hostpara_kernels.symbolic.procedures import Integrated

# Within these limits SymPy answers in seconds, and stays inside Python's limit on recursion.
MAX_EXPONENT = 1000
MAX_SIZE = 10_000
MAX_DEPTH = 80
# Whole numbers and fractions up to this stay exact, so that x^2 and x/3 keep their form.
MAX_EXACT = 1000


class ExpressionError(ValueError):
    """An expression that cannot be used. The message names the cause and what to change."""


def number(value: float) -> sp.Expr:
    if not math.isfinite(value):
        raise ExpressionError(
            "a constant in it has no finite, real value; look for a division by zero, the "
            "logarithm or root of a negative number, or a number beyond 1e308"
        )
    exact = value == int(value) and abs(value) <= MAX_EXACT
    return sp.Integer(int(value)) if exact else sp.Float(value)


def apply(operation: Any, *arguments: sp.Expr) -> sp.Expr:
    """`operation(*arguments)`, for arguments that were themselves made here."""
    if operation not in (sp.Add, sp.Mul) and all(x.is_number for x in arguments):
        if operation is sp.Pow and arguments[0].is_Rational and arguments[1] == -1:
            return _tidy(1 / arguments[0])
        return number(float(evaluate(operation(*arguments, evaluate=False), {})))
    if operation is sp.Pow and arguments[1].is_number:
        exponent = float(arguments[1])
        if abs(exponent) > MAX_EXPONENT:
            raise ExpressionError(
                f"the exponent {exponent:g} is beyond the limit of {MAX_EXPONENT}; "
                "give it as a parameter instead"
            )
        if 2 * exponent == int(2 * exponent):
            arguments = (arguments[0], sp.Rational(int(2 * exponent), 2))
    return _tidy(_within_limits((_exp if operation is sp.exp else operation)(*arguments)))


def substitute(
    expression: sp.Expr, parts: Mapping[str, sp.Expr], build: Callable[..., sp.Expr] = apply
) -> sp.Expr:
    """Replace names by expressions, unless the result would pass the limits on size and depth."""

    def walk(e: sp.Expr) -> sp.Expr:
        if e.is_Atom:
            return parts.get(e.name, e) if e.is_Symbol else e
        arguments = tuple(map(walk, e.args))
        return e if arguments == e.args else build(e.func, *arguments)

    return walk(expression)


def verbatim(operation: Any, *arguments: sp.Expr) -> sp.Expr:
    """A `build` for `substitute` that leaves all arithmetic to whoever evaluates the result."""
    return _within_limits(operation(*arguments, evaluate=False))


def names_in(*expressions: sp.Expr) -> list[str]:
    return sorted({x.name for e in expressions for x in e.free_symbols})


def _exp(x: sp.Expr) -> sp.Expr:
    # SymPy would split exp(800.5 − x) into 1e347 exp(−x), but leaves an exact constant inside.
    constant, rest = x.as_coeff_Add()
    return sp.exp(sp.Rational(constant) + rest)


@lru_cache(maxsize=20_000, typed=True)
def _tidy(e: sp.Expr) -> sp.Expr:
    """The expression with each constant a small fraction, such a multiple of pi, or a float."""
    if e.is_Symbol or e is sp.pi or (e.is_Rational and max(abs(e.p), e.q) <= MAX_EXACT):
        return e
    if isinstance(e, Integrated):
        return e
    if e.is_number and not (e.is_Mul and e.args[1:] == (sp.pi,) and e.args[0].is_Rational):
        try:
            return number(float(e))
        except (TypeError, OverflowError):
            return number(math.nan)
    if e.func is sp.exp:
        return _exp(_tidy(e.args[0]))
    arguments = tuple(map(_tidy, e.args))
    return e if arguments == e.args else e.func(*arguments)


def _within_limits(e: sp.Expr) -> sp.Expr:
    size, depth = _size_and_depth(e)
    if size > MAX_SIZE or depth > MAX_DEPTH:
        raise ExpressionError(
            f"with the names in it written out, it has more than {MAX_SIZE:,} parts or "
            f"{MAX_DEPTH} levels; simplify it"
        )
    return e


@lru_cache(maxsize=20_000)
def _size_and_depth(e: sp.Expr) -> tuple[int, int]:
    # An integration is computed once however often it is used, and was within them as typed.
    parts = [] if isinstance(e, Integrated) else [_size_and_depth(x) for x in e.args]
    return 1 + sum(size for size, _ in parts), 1 + max((depth for _, depth in parts), default=0)
