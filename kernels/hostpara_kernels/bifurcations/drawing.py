"""Where along curves to store points, so that straight lines between them draw the curves well."""

import math

import numpy as np

from hostpara_kernels.arrays import Floats, Indices
from hostpara_kernels.equilibria.charts import Chart
from hostpara_kernels.solvers.arcs import Ruler
from hostpara_kernels.solvers.curves import Curves, norm

# The length of the way across a parameter's range. It is large, since lengths are whole numbers.
_ACROSS = 2**20
# A turn by so many radians needs as many points as that way does.
_TURN = 2 * math.pi
# A branch on which no state changes needs only this share of the points.
_FLAT = 0.1
_NO_CHANGE = 1e-9


def ruler_for(chart: Chart, curves: Curves) -> Ruler:
    """A step is as long as its turn, and its way in each parameter on either kind of scale."""
    y, tangent = curves.nodes.y, curves.nodes.tangent
    length: Floats = np.zeros(max(y.shape[1] - 1, 0))
    for row, along in enumerate(chart.varied, chart.of_varied.start):
        scale = chart.scales[row]
        way = abs(np.diff(scale.value(y[row]))) / (along.high - along.low)
        if along.low > 0:
            span = scale.coordinate(along.high) - scale.coordinate(along.low)
            way = np.maximum(way, abs(np.diff(y[row])) / span)
        length += way
    if len(chart.varied) == 1:
        length[norm(np.diff(y[chart.of_states])) < _NO_CHANGE] *= _FLAT
    length += norm(np.diff(tangent)) / _TURN
    lengths = np.ones(y.shape[1], np.intp)
    lengths[:-1] += np.rint(_ACROSS * np.nan_to_num(length)).astype(np.intp)
    lengths[curves.last] = 1
    return Ruler(curves, lengths)


def ranks(owner: Indices) -> Indices:
    """For owners in rising order: how many entries before each one have the same."""
    counts = np.bincount(owner)
    return np.arange(owner.size) - (np.cumsum(counts) - counts)[owner]  # type: ignore[no-any-return]


class Slots:
    """So many for each of `size` points, for entries whose points rise. The rest are left out."""

    def __init__(self, point: Indices, size: int, slots: int) -> None:
        self.counts, self._shape, rank = (
            np.bincount(point, minlength=size),
            (size, slots),
            ranks(point),
        )
        self._fits = np.flatnonzero(rank < slots)
        self._places = (point * slots + rank)[self._fits]

    def __call__(self, values: np.ndarray, empty: float = math.nan) -> np.ndarray:
        """As (point, slot, ...), from (..., entry)."""
        result = np.full((math.prod(self._shape), *values.shape[:-1]), empty, values.dtype)
        result[self._places] = np.moveaxis(values.take(self._fits, axis=-1), -1, 0)
        return result.reshape(*self._shape, *values.shape[:-1])
