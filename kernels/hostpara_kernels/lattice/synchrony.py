"""The correlation over time between two cells, against their distance.

The sum over all pairs at each offset is an autocorrelation, and so comes from the power spectrum
(the Wiener–Khinchin theorem). That is taken in single precision, so it has about six digits.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from hostpara_kernels.arrays import Floats, Mask
from hostpara_kernels.lattice.trends import ROUNDING

# Cells transformed in one call: enough to hide Python's cost, and few enough to stay in cache.
_BATCH = 2**16


def synchrony(samples: Floats, periodic: bool) -> Floats:
    """Pearson's correlation of two cells, averaged over the pairs at each distance.

    `samples` has shape (time, row, column), and is overwritten. Distances are Euclidean and
    rounded, up to half of the longer side. Cells that never vary are left out.
    """
    count, *shape = samples.shape
    farthest = max(shape) // 2
    mean = samples.mean(axis=0)
    samples -= mean
    deviation = np.sqrt(np.einsum("tij,tij->ij", samples, samples) / count)
    varies = deviation > ROUNDING * np.abs(mean)
    weights = np.divide(1, deviation, out=np.zeros_like(mean), where=varies)
    # Beyond an open edge, zeros keep pairs from wrapping around.
    period = tuple(
        n if periodic else fft.next_fast_len(n + min(n, farthest), real=True) for n in shape
    )

    power = np.zeros((period[0], period[1] // 2 + 1))
    for batch in np.array_split(samples, min(count, math.ceil(samples.size / _BATCH))):
        scores = np.multiply(batch, weights, out=np.empty(batch.shape, np.float32))
        power += _power(scores, period).sum(axis=0)
    pairs = _all_pairs(varies.shape, period) if varies.all() else _pairs(varies, period)
    with np.errstate(all="ignore"):
        correlation = _by_distance(power, period, farthest) / (count * pairs)
    return np.where(pairs > 0, correlation.clip(-1, 1), np.nan)


def synchrony_length(correlation: Floats) -> float:
    """The distance at which the correlation first falls to 1/e; infinite if it never does."""
    for distance, value in enumerate(correlation):
        if not value > 1 / math.e:
            before = correlation[distance - 1]
            return distance - (1 / math.e - value) / (before - value)
    return math.inf


def _pairs(cells: Mask, period: tuple[int, ...]) -> Floats:
    """How many pairs of these cells there are at each distance."""
    return np.rint(_by_distance(_power(cells * 1.0, period), period, max(cells.shape) // 2))


@lru_cache(maxsize=4)
def _all_pairs(shape: tuple[int, ...], period: tuple[int, ...]) -> Floats:
    return _pairs(np.ones(shape, bool), period)


def _power(grids: NDArray[np.floating], period: tuple[int, ...]) -> NDArray[np.floating]:
    spectrum = fft.rfft2(grids, period)
    return spectrum.real**2 + spectrum.imag**2


def _by_distance(power: NDArray[np.floating], period: tuple[int, ...], farthest: int) -> Floats:
    """The sums of products of pairs of cells, from their power spectrum."""
    products = fft.irfft2(power, period)
    return np.bincount(_rings(period), products.ravel())[: farthest + 1].astype(float)


@lru_cache(maxsize=4)
def _rings(period: tuple[int, ...]) -> NDArray[np.int64]:
    """The rounded distance of each offset."""
    offsets = (np.minimum(np.arange(n), n - np.arange(n)) for n in period)
    return np.rint(np.hypot.outer(*offsets)).astype(int).ravel()
