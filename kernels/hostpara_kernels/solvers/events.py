"""Events along curves: the places at which test functions pass through 0.

The functions are first read at the nodes. Wherever one changes sign, or dips towards 0 so that it
could hide a pair of roots, `roots` searches the stretch between the nodes, with the corrector
giving each trial place. A value within its own error has no sign, so a function that fades into
noise has no events there. A dip that leaves no trace at the nodes is missed.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from hostpara_kernels.arrays import Floats, Indices, Nodes
from hostpara_kernels.solvers.continuation import Places
from hostpara_kernels.solvers.curves import Curves
from hostpara_kernels.solvers.roots import roots

# The fewest samples that show the curvature of a stretch.
_SAMPLES = Nodes(0.0, 1.0, step=0.25)
# Errors are bounds, and rounding is about this share of them. A larger error is not rounding.
_SHARE_OF_ERROR, _SMALL_ERROR = 0.003, 1e-6


class Tests(NamedTuple):
    """The test functions at some places, as (function, place), and how far each may be off."""

    values: Floats
    errors: Floats

    def without_noise(self) -> "Tests":
        """With 0 for what is far within a small error, so that the search for a root ends there."""
        is_noise = (abs(self.values) < _SHARE_OF_ERROR * self.errors) & (self.errors < _SMALL_ERROR)
        return self._replace(values=np.where(is_noise, 0.0, self.values))


# From places, and the point that each belongs to.
TestFunctions = Callable[[Places, Indices], Tests]


class Events(NamedTuple):
    """An entry for each root of a `function`, a `share` of the way from a `node` to the next.

    They are in order along the curves.
    """

    function: Indices
    node: Indices
    share: Floats


def events(curves: Curves, functions: TestFunctions, at_nodes: Tests) -> Events:
    suspects = (_suspects(curves, *own) for own in zip(*at_nodes, strict=True))
    parts = [(np.full(low.size, i), low, high) for i, (low, high) in enumerate(suspects)]
    function, low, high = map(np.concatenate, zip(*parts, strict=True))
    size = np.maximum(abs(at_nodes.values[function, low]), abs(at_nodes.values[function, high]))
    stretches = _Stretches(curves, functions, function, low, high - low, size)
    found = roots(stretches, _SAMPLES, of="test")
    node, share = stretches.take(found.point).place(found.position)
    order = np.lexsort((share, node))
    return Events(function[found.point][order], node[order], share[order])


def _suspects(curves: Curves, values: Floats, errors: Floats) -> tuple[Indices, Indices]:
    """The first and the last node of each stretch in which one function may have roots."""
    node = np.flatnonzero(abs(values) > errors)
    size, error, curve = abs(values[node]), errors[node], curves.curve_of_node[node]
    is_linked = curve[:-1] == curve[1:]
    crosses = is_linked & ((values[node[:-1]] > 0) != (values[node[1:]] > 0))

    # Between three nodes a parabola dips below the middle one by less than the others rise above.
    stays = is_linked & ~crosses
    before, middle, after = size[:-2], size[1:-1], size[2:]
    rise = np.maximum(before, after) - middle
    dips = stays[:-1] & stays[1:] & (middle < before) & (middle <= after)
    dips &= rise > np.maximum(middle, error[1:-1])
    return (
        np.concatenate([node[:-1][crosses], node[:-2][dips]]),
        np.concatenate([node[1:][crosses], node[2:][dips]]),
    )


@dataclass(frozen=True)
class _Stretches:
    """One `function` over so many `steps` from the node `low`, as the position runs from 0 to 1.

    It is divided by its `scale`, to be of order 1.
    """

    curves: Curves
    functions: TestFunctions
    function: Indices
    low: Indices
    steps: Indices
    scale: Floats

    @property
    def size(self) -> int:
        return self.low.size

    @property
    def names(self) -> tuple[str, ...]:
        return ("test",)

    def take(self, chosen: Indices) -> Self:
        return replace(
            self,
            function=self.function[chosen],
            low=self.low[chosen],
            steps=self.steps[chosen],
            scale=self.scale[chosen],
        )

    def place(self, position: Floats) -> tuple[Indices, Floats]:
        way = position * self.steps
        whole = np.clip(np.nan_to_num(way).astype(np.intp), 0, self.steps - 1)
        return self.low + whole, way - whole

    def sample(self, start: Floats, step: float, count: int) -> Floats:
        each = self.take(np.tile(np.arange(self.size), count))
        node, share = each.place((start + step * np.arange(count)[:, None]).ravel())
        tests = self.functions(self.curves.at(node, share), self.curves.point_of(node))
        values = tests.values[each.function, np.arange(each.size)] / each.scale
        return values.reshape(count, 1, self.size)
