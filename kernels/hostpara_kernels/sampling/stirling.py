"""The parts of log-probabilities that keep their digits at any count, for traced functions.

After Loader, "Fast and accurate computation of binomial probabilities". The Poisson chance of k is
exp(−deviance − stirling_error) / √(2πk), in which nothing large cancels.
"""

import math

from hostpara_kernels.simd import Vector, fma, log, log1p, only_where, where
from hostpara_kernels.simd.elementary import polynomial

# From here on, these terms of Stirling's series are exact to rounding.
_SERIES_FROM = 8
_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
# Below it, for the counts from 0. That of 0 makes up for the 1 that stands in its place.
_OF_SMALL_COUNTS = (
    -0.9189385332046728,
    0.08106146679532726,
    0.0413406959554093,
    0.02767792568499834,
    0.020790672103765093,
    0.016644691189821193,
    0.013876128823070748,
    0.01189670994589177,
)


def deviance(x: Vector, mean: Vector, excess: Vector) -> Vector:
    """x log(x/mean) − (x − mean). The caller gives the `excess` x − mean with all its digits."""
    return fma(x, log1p(excess / mean), -excess)


def surprise(k: Vector, mean: Vector, excess: Vector) -> Vector:
    """−log of the Poisson chance of a whole k, less log √(2π mean), with the `excess` k − mean."""
    log_ratio = log1p(where(k > 0, excess, 1.0 - mean) * (1.0 / mean))

    def from_table() -> Vector:
        error = Vector.of(0.0)
        for count, value in enumerate(_OF_SMALL_COUNTS):
            error = where(k == float(count), value, error)
        return error

    error = only_where(k < _SERIES_FROM, from_table, _series(k))
    return fma(k + 0.5, log_ratio, -excess) + error


def stirling_error(x: Vector) -> Vector:
    """log Γ(x + 1) less the logarithm of Stirling's formula, for any x above 0."""
    shifted = x + float(_SERIES_FROM)
    rising = math.prod((x + float(i) for i in range(1, _SERIES_FROM)), start=shifted)
    gained = (shifted + 0.5) * log(shifted) - (x + 0.5) * log(x) - log(rising) - float(_SERIES_FROM)
    return where(x < _SERIES_FROM, _series(shifted) + gained, _series(x))


def _series(x: Vector) -> Vector:
    inverse = 1.0 / x
    return inverse * polynomial(inverse * inverse, _SERIES)
