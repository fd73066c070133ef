"""Typed expressions that use each other by name, written out in states and parameters alone."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple

import sympy as sp

from hostpara_kernels.models import implicit
from hostpara_kernels.models.description import ModelError
from hostpara_kernels.symbolic.draws import Drawn, on_average
from hostpara_kernels.symbolic.functions import Past, symbol
from hostpara_kernels.symbolic.guarded import ExpressionError, names_in, substitute
from hostpara_kernels.symbolic.parse import meant, parse

# An expression, or a table with the equation that the intermediate `solves`, and `between` what.
Intermediate = str | Mapping[str, Any]


class Definition(NamedTuple):
    """What the user typed, and the path to it inside `[model]`."""

    text: Intermediate
    key: tuple[str, ...]


class Expressions(NamedTuple):
    """Each definition's expression, under its name. Written out, a draw is its mean."""

    as_typed: dict[str, sp.Expr]
    written_out: dict[str, sp.Expr]

    def names_behind(self, name: str) -> list[str]:
        """The names in a definition, and those in the definitions that it uses."""
        names = names_in(self.as_typed[name])
        for used in names:  # grows as definitions name others
            if used in self.as_typed:
                names += [x for x in names_in(self.as_typed[used]) if x not in names]
        return names


def intermediates(define: Mapping[str, Intermediate]) -> dict[str, Definition]:
    return {name: Definition(text, ("define", name)) for name, text in define.items()}


def expressions_of(
    definitions: Mapping[str, Definition], states: Collection[str], with_past: Collection[str] = ()
) -> Expressions:
    """Only the states `with_past` may be taken at earlier times, and draws need such states."""
    as_typed = {}
    for name, (text, key) in definitions.items():
        with blaming(key):
            as_typed[name] = _as_typed(name, text, [*states, *definitions], with_past)
        for x in names_in(as_typed[name]):
            if x.endswith("'") and x not in definitions:
                raise ModelError(f"{x} is not the new value of a state; remove the prime", key)
    uses = {name: [x for x in names_in(e) if x in definitions] for name, e in as_typed.items()}
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        _, backwards = error.args
        circle = backwards[::-1]
        problem = f"is defined by itself ({' → '.join(circle)}); break the circle"
        if not circle[0].endswith("'"):
            problem += f", or solve for it: {implicit.example(circle[0])}, with your own ends"
        raise ModelError(problem, definitions[circle[0]].key) from None
    written_out: dict[str, sp.Expr] = {}
    for name in order:
        with blaming(definitions[name].key):
            written_out[name] = substitute(implicit.bound(on_average(as_typed[name])), written_out)
    return Expressions(as_typed, written_out)


@contextmanager
def blaming(key: tuple[str, ...]) -> Iterator[None]:
    try:
        yield
    except ExpressionError as error:
        raise ModelError(str(error), key) from None


def _as_typed(
    name: str, text: Intermediate, known: Collection[str], with_past: Collection[str]
) -> sp.Expr:
    def read(part: str) -> sp.Expr:
        expression = parse(part, with_past=True)
        if expression.has(Drawn) and not with_past:
            raise ExpressionError('only a whole map can have random counts; use kind = "map"')
        if expression.has(Drawn) and (not isinstance(text, str) or name in names_in(expression)):
            raise ExpressionError("cannot both be solved for and draw a count; name the draw apart")
        expression = expression.replace(Past, lambda x, lag: _past(x.name, lag, known, with_past))
        return substitute(expression, {x: symbol(meant(x, known)) for x in names_in(expression)})

    if not isinstance(text, str):
        return implicit.solution(
            name, map(read, implicit.sides(text["solves"])), map(read, text["between"])
        )
    return implicit.solved_if_a_fraction(name, read(text))


def _past(word: str, lag: sp.Expr, known: Collection[str], with_past: Collection[str]) -> sp.Expr:
    name = meant(word, known)
    name = name if name in known else meant(word.removesuffix("_"), known)  # as in N_{t-1}
    if name in known and lag == 0:
        return symbol(name)
    if name not in known:
        raise ExpressionError(
            f"{word} is neither a function nor a state; to multiply, write {word}*(...)"
        )
    if name not in with_past:
        raise ExpressionError(
            f"{name} has no value at other times; only the states of a whole map have. In a map, "
            "make it a state; for a delay in continuous time, put some stages in a row"
        )
    if lag == -1:
        return symbol(f"{name}'")
    if lag.has(Drawn) or (lag.is_number and (lag < 0 or float(lag) % 1)):
        raise ExpressionError(f"a lag is a whole number of generations, as in {name}[t - 2]")
    return Past(symbol(name), lag)
