"""Compiled recipes: one kernel each, which serves for scanning, for refining and for reading."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from hostpara_kernels.equilibria.recipes import Recipe
from hostpara_kernels.models.base import Floats
from hostpara_kernels.simd import LANES, Lanes, Lanewise, Vector, kernel, load, store
from hostpara_kernels.symbolic.emit import Emitter
from hostpara_kernels.symbolic.functions import symbol

Indices = NDArray[np.intp]
# Named arrays with one entry for each point.
Values = Mapping[str, Floats]

# Points that are worked on together: enough to hide Python, few enough to stay in the cache.
CHUNK = 16384


def take(values: Values, chosen: Indices | NDArray[np.bool_] | slice) -> dict[str, Floats]:
    return {name: row[chosen] for name, row in values.items()}


def sample(
    recipe: Recipe, values: Values, start: Floats, step: float = 0.0, nodes: int = 1
) -> Floats:
    """The outputs at `_t` = start + j·step, for j below `nodes`: (nodes, outputs, points)."""
    function, names = _compiled(recipe)
    given = (start, *(values[name] for name in names))
    rows = tuple(np.require(row, float, ["C", "W"]) for row in given)
    result = np.empty((nodes, len(recipe.outputs), start.size))
    _sample(function, rows, step, result)
    return result


def evaluate(recipe: Recipe, values: Values, size: int) -> Floats:
    """The outputs of a recipe that has no `_t`: (outputs, points)."""
    return sample(recipe, values, np.zeros(size))[0]


@kernel
def _sample(function: Lanewise, rows: Any, step: float, result: Floats) -> None:
    for i in range(0, result.shape[2], LANES):
        given = load(rows, i)
        for j in range(result.shape[0]):
            store(result[j], i, function(j * step, given))


@cache
def _compiled(recipe: Recipe) -> tuple[Lanewise, list[str]]:
    t, names = symbol("_t"), sorted(recipe.inputs - {"_t"})
    varying = {t}
    for name, value in recipe.steps:
        if value.free_symbols & varying:
            varying.add(name)

    def trace(offset: Vector, given: Lanes) -> list[Vector]:
        known = dict(zip(map(symbol, names), given[1:], strict=True))
        emit = Emitter(known | {t: given[0] + offset}, varying)
        for name, value in recipe.steps:
            emit.known[name] = emit(value)
        return [emit(output) for output in recipe.outputs]

    return Lanewise(trace, f"recipe {sp.srepr((recipe.steps, recipe.outputs))}"), names
