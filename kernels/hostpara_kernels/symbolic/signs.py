"""The signs of expressions: all that building a typed model needs to know of its parameters.

`Signs` answers for ranges of the parameters, or for one point. It keeps the questions, so that
`same_answers` can tell at which other points a build would have gone just the same way.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import sympy as sp

from hostpara_kernels.arrays import Floats, Mask
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.intervals import ANYTHING, Ranges, bounds
from hostpara_kernels.symbolic.numeric import evaluate

# Where in its range a symbol is probed: no round number, at which a term might happen to vanish.
_UNREMARKABLE = 0.3137

_AnyRanges = Mapping[str, tuple[Any, Any]]


class Question(NamedTuple):
    """`ranges` has those of the expression's names."""

    ask: Callable[[sp.Expr, _AnyRanges], Any]
    expression: sp.Expr
    ranges: tuple[tuple[str, tuple[float, float]], ...]

    def answer(self, narrower: _AnyRanges) -> Any:
        return self.ask(self.expression, {x: narrower.get(x, ends) for x, ends in self.ranges})


@dataclass(frozen=True)
class Signs:
    """A name has its value at the `point`, or else lies within its range, or else is anything."""

    ranges: Ranges = field(default_factory=dict)
    point: Mapping[str, float] = field(default_factory=dict)
    answers: dict[Question, Any] = field(default_factory=dict)

    def within(self, ranges: Ranges) -> Self:
        """With these ranges too. Its questions are kept together with this one's."""
        return replace(self, ranges={**self.ranges, **ranges})

    def is_positive(self, expression: sp.Expr) -> bool:
        """Whether that can be proved."""
        return bool(self._answer(_is_positive, expression))

    def is_not_negative(self, expression: sp.Expr) -> bool:
        """Whether that can be proved."""
        return bool(self._answer(_is_not_negative, expression))

    def is_zero(self, expression: sp.Expr) -> bool:
        """Whether it is 0, or has no value, at a `probe`."""
        return bool(self._answer(_is_zero, expression))

    def usual(self, expression: sp.Expr) -> int:
        """The sign at a `probe`, or 0 if it shows none."""
        return int(self._answer(_usual_sign, expression))

    def greatest(self, expression: sp.Expr) -> float:
        """Its value at the point, or an upper bound over the ranges."""
        return float(self._answer(_greatest, expression))

    def _answer(self, ask: Callable[[sp.Expr, _AnyRanges], Any], expression: sp.Expr) -> Any:
        ranges = tuple((x, self.ranges.get(x, ANYTHING)) for x in names_in(expression))
        if (question := Question(ask, expression, ranges)) not in self.answers:
            self.answers[question] = question.answer({x: (v, v) for x, v in self.point.items()})
        return self.answers[question]


def same_answers(answers: Mapping[Question, Any], columns: Mapping[str, Floats], size: int) -> Mask:
    """The points, with these columns of values, at which each question has the answer given."""
    hull = {x: (column.min(), column.max()) for x, column in columns.items()}
    each = {x: hull[x] if hull[x][0] == hull[x][1] else (v, v) for x, v in columns.items()}
    same = np.ones(size, bool)
    for question, answer in answers.items():
        # What is proved for all the points together holds for each, and costs far less.
        is_proved = question.ask in (_is_positive, _is_not_negative) and question.answer(hull)
        same &= (is_proved or question.answer(each)) == answer
    return same


def probe(expression: sp.Expr, ranges: _AnyRanges) -> Any:
    """The value at one unremarkable point within the ranges. It guides, and never proves."""
    point = {}
    for name in names_in(expression):
        low, high = ranges.get(name, ANYTHING)
        with np.errstate(invalid="ignore", over="ignore"):
            width = high - low
            point[name] = np.where(width < math.inf, low + _UNREMARKABLE * width, _UNREMARKABLE)
    return evaluate(expression, point)[()]


def _is_positive(expression: sp.Expr, ranges: _AnyRanges) -> Any:
    return bounds(expression, ranges).low > 0


def _is_not_negative(expression: sp.Expr, ranges: _AnyRanges) -> Any:
    return bounds(expression, ranges).low >= 0


def _greatest(expression: sp.Expr, ranges: _AnyRanges) -> Any:
    return bounds(expression, ranges).high


def _is_zero(expression: sp.Expr, ranges: _AnyRanges) -> Any:
    return ~(abs(probe(expression, ranges)) > 0)


def _usual_sign(expression: sp.Expr, ranges: _AnyRanges) -> Any:
    """Where a parameter of 0 or an underflow hides it, the sign for parameters in general."""
    here, in_general = (np.nan_to_num(np.sign(probe(expression, x))) for x in (ranges, {}))
    return np.where(here == 0, in_general, here)[()]
