"""The intervals in which several functions of one variable are all positive.

The roots of each function are found separately, so an interval between the roots of two different
functions is found however narrow it is.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.arrays import Floats, Indices, Nodes
from hostpara_kernels.solvers.brackets import TOLERANCE, Functions
from hostpara_kernels.solvers.roots import RootSearch

# The cause of an end that is only the end of the nodes.
OPEN = ""
# A narrower interval lies between two roots that are the same, but for their errors.
_NARROWEST = 100 * TOLERANCE
# As good as infinite, and small enough to interpolate.
_HUGE = 1e100


class Ends(NamedTuple):
    """One end of each interval. Its `cause` is the name of the function that is 0 there."""

    position: Floats
    cause: NDArray[np.str_]


class Intervals(NamedTuple):
    """An entry for each interval, in the order of their points and then of their positions."""

    point: Indices
    low: Ends
    high: Ends


def positive_intervals(
    functions: Functions, nodes: Nodes, of: tuple[str, ...], cusp: str | None = None
) -> Intervals:
    """Where all the functions named in `of` are positive. NaN is not. `cusp` is as for roots."""
    search = RootSearch(_Finite(functions), nodes, of, cusp=cusp)
    found, size = search.roots(), functions.size

    # Each root changes the count of conditions that fail. To lie within the nodes is one more, so
    # each point's changes add up to 0, and one running sum serves them all.
    at_roots = np.where(found.rising, -1, 1)
    at_low = (~search.starts_positive).sum(axis=0) - 1
    at_high = -at_low - np.bincount(found.point, at_roots, size).astype(int)
    every_point, no_function = np.arange(size), np.full(size, len(of))
    point = np.concatenate([every_point, found.point, every_point])
    position = np.concatenate([np.full(size, nodes.low), found.position, np.full(size, nodes.high)])
    cause = np.array([*of, OPEN])[np.concatenate([no_function, found.function, no_function])]
    order = np.lexsort((position, point))
    failing = 1 + np.cumsum(np.concatenate([at_low, at_roots, at_high])[order])

    opening = np.flatnonzero(failing == 0)
    low, high = order[opening], order[opening + 1]
    is_wide = position[high] - position[low] > _NARROWEST
    low, high = low[is_wide], high[is_wide]
    return Intervals(point[low], Ends(position[low], cause[low]), Ends(position[high], cause[high]))


@dataclass(frozen=True)
class _Finite:
    """The same functions, negative where they are undefined."""

    functions: Functions

    @property
    def size(self) -> int:
        return self.functions.size

    @property
    def names(self) -> tuple[str, ...]:
        return self.functions.names

    def take(self, chosen: Indices) -> Self:
        return type(self)(self.functions.take(chosen))

    def sample(self, start: Floats, step: float, count: int) -> Floats:
        table = self.functions.sample(start, step, count)
        table[np.isnan(table)] = -1.0
        return np.clip(table, -_HUGE, _HUGE, out=table)
