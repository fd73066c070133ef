"""A typed model as it is at each point, so that no result depends on the other points of a sweep.

Which states are densities, and which rewrites are safe, can change with the parameters. A *variant*
is the model that is built for one point alone. All points that would give the same answers to that
build's questions about signs share it, so a sweep mostly has just one.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels.arrays import Indices
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.calculus import is_singular_at_zero
from hostpara_kernels.symbolic.functions import symbol
from hostpara_kernels.symbolic.intervals import Ranges
from hostpara_kernels.symbolic.signs import Question, Signs, same_answers

UNKNOWN: Ranges = {}


def with_variants(build: Callable[[Signs], Model], ranges: Ranges) -> Model:
    """The model that describes a sweep over these ranges, and offers the variants of its points."""
    return replace(build(Signs(ranges)), variants=Variants(partial(_variant, build), ranges))


def _variant(build: Callable[[Signs], Model], signs: Signs) -> Model:
    model = build(signs)
    populations = [symbol(name) for species in model.species for name in species.states]
    is_singular = is_singular_at_zero(model.update, populations, signs)
    return replace(model, singular_at_zero=is_singular)


class _Variant(NamedTuple):
    model: Model
    answers: dict[Question, Any]


class Variants:
    """`ranges` bounds what points have no single value of, such as the starts of a basin map."""

    def __init__(self, build: Callable[[Signs], Model], ranges: Ranges) -> None:
        self._build, self._ranges = build, ranges
        self._known: list[_Variant] = []

    def __call__(self, points: Points) -> dict[Model, Indices]:
        """Each variant, with the points that have it."""
        shares: dict[Model, Indices] = {}
        for model, chosen in self._split(points):
            shares[model] = np.union1d(shares[model], chosen) if model in shares else chosen
        return shares

    def _split(self, points: Points) -> Iterator[tuple[Model, Indices]]:
        columns = {name: x for name, x in points.values.items() if x.ndim == 1}
        left, untried = np.arange(points.size), list(self._known)
        while left.size:
            is_new = not untried
            if is_new:
                signs = Signs(self._ranges, {name: float(x[0]) for name, x in columns.items()})
                variant = _Variant(self._build(signs), signs.answers)
                self._known.append(variant)
            else:
                variant = untried.pop(0)
            same = same_answers(variant.answers, columns, left.size)
            same[0] |= is_new
            if same.any():
                yield variant.model, left[same]
            left, columns = left[~same], {name: x[~same] for name, x in columns.items()}
