"""The functions and conditions that a user may type, and the expression that each builds."""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

import sympy as sp

from hostpara_kernels.symbolic import functions as fn
from hostpara_kernels.symbolic import jumps
from hostpara_kernels.symbolic.guarded import apply, number


def quotient(x: sp.Expr, y: sp.Expr) -> sp.Expr:
    return apply(sp.Mul, x, apply(sp.Pow, y, sp.S.NegativeOne))


def truth(x: sp.Expr) -> sp.Expr:
    """Any number but 0 counts as true."""
    return x if jumps.is_truth(x) else apply(jumps.Unequal, x, sp.S.Zero)


def choice(condition: sp.Expr, then: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
    return apply(jumps.If, truth(condition), then, otherwise)


def both(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return choice(a, truth(b), sp.S.Zero)


def either(a: sp.Expr, b: sp.Expr) -> sp.Expr:
    return choice(a, sp.S.One, truth(b))


def negation(x: sp.Expr) -> sp.Expr:
    return choice(x, sp.S.Zero, sp.S.One)


COMPARISONS: dict[str, Callable[[sp.Expr, sp.Expr], sp.Expr]] = {
    ">": partial(apply, jumps.Greater),
    ">=": partial(apply, jumps.AtLeast),
    "<": lambda a, b: apply(jumps.Greater, b, a),
    "<=": lambda a, b: apply(jumps.AtLeast, b, a),
    "==": partial(apply, jumps.Equal),
    "!=": partial(apply, jumps.Unequal),
}


def _chain(operation: type) -> Callable[..., sp.Expr]:
    return lambda *arguments: reduce(partial(apply, operation), arguments)


class _Function(NamedTuple):
    build: Callable[..., sp.Expr]
    fewest_arguments: int = 1
    most_arguments: int = 1


FUNCTIONS = {
    "exp": _Function(partial(apply, sp.exp)),
    "expm1": _Function(partial(apply, fn.expm1)),
    "log": _Function(partial(apply, sp.log)),
    "ln": _Function(partial(apply, sp.log)),
    "log1p": _Function(partial(apply, fn.log1p)),
    "log10": _Function(lambda x: quotient(apply(sp.log, x), apply(sp.log, number(10)))),
    "sqrt": _Function(lambda x: apply(sp.Pow, x, sp.S.Half)),
    "sin": _Function(partial(apply, sp.sin)),
    "cos": _Function(partial(apply, sp.cos)),
    "tan": _Function(lambda x: quotient(apply(sp.sin, x), apply(sp.cos, x))),
    "tanh": _Function(partial(apply, fn.tanh)),
    "abs": _Function(partial(apply, fn.Abs)),
    "min": _Function(_chain(fn.Min), fewest_arguments=2, most_arguments=8),
    "max": _Function(_chain(fn.Max), fewest_arguments=2, most_arguments=8),
    "mod": _Function(partial(apply, fn.Mod), fewest_arguments=2, most_arguments=2),
    "floor": _Function(partial(apply, jumps.Floor)),
    "ceil": _Function(partial(apply, jumps.Ceil)),
    "ceiling": _Function(partial(apply, jumps.Ceil)),
    "round": _Function(partial(apply, jumps.Round)),
    "sign": _Function(partial(apply, jumps.Sign)),
    "lambertw": _Function(partial(apply, fn.LambertW)),
    "if": _Function(choice, fewest_arguments=3, most_arguments=3),
    "ifelse": _Function(choice, fewest_arguments=3, most_arguments=3),
}
