"""Points that cover a box evenly."""

from functools import cache

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Floats, Indices

_GOLDEN_FRACTION = 0.6180339887498949
# Enough for the iteration of the generalised golden ratio to reach its last bit.
_ITERATIONS = 60
# Beyond so many dimensions, a few hundred points of the R_d sequence lie near a few planes.
_MOST_DIMENSIONS = 7


def spread_evenly(n: int, count: int, seed: int | None = None) -> Floats:
    """Points (n, count) of the unit cube: the R_d sequence of Roberts, which a seed shifts.

    Unlike Sobol's it is even at any count, and no library's version can change it. In many
    dimensions its neighbouring coordinates move almost in step, so a Latin hypercube replaces it.
    """
    if n > _MOST_DIMENSIONS:
        return _latin_hypercube(n, count, seed or 0)
    steps = portable.power(_golden_ratio(n), -np.arange(1, n + 1))[:, None]
    shift = 0.5 if seed is None else np.random.PCG64(seed).random_raw(n)[:, None] / 2.0**64
    return np.asarray((shift + steps * np.arange(count)) % 1)


def _latin_hypercube(n: int, count: int, seed: int) -> Floats:
    """Along each axis, one point lies in each of `count` equal parts."""
    order, within = pseudorandom((2, n, count), seed)
    return np.asarray((np.argsort(order, axis=1, kind="stable") + within) / count % 1)


def pseudorandom(shape: tuple[int, ...], seed: int = 0) -> Floats:
    """Uniform numbers from 0 up to 1, which no library's version can change."""
    return np.asarray((np.random.PCG64(seed).random_raw(shape) >> np.uint64(11)) / 2.0**53)


@cache
def _golden_ratio(n: int) -> float:
    """Of n dimensions: the root of x^(n + 1) = x + 1."""
    ratio = 2.0
    for _ in range(_ITERATIONS):
        ratio = float(portable.power(1 + ratio, 1 / (n + 1)))
    return ratio


def irregular_strides(count: int, mean: int) -> Indices:
    """Whole strides with no period of their own, which could fall in step with an orbit's."""
    fractions = np.arange(count) ** 2 * _GOLDEN_FRACTION % 1
    return 1 + (fractions * (2 * mean - 1)).astype(np.intp)
