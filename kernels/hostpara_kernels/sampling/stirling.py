"""The parts of log-probabilities that keep their digits at any count, for traced functions.

After Loader, "Fast and accurate computation of binomial probabilities". The Poisson chance of k is
exp(−deviance − stirling_error) / √(2πk), in which nothing large cancels.
"""

import math

from hostpara_kernels.simd import Vector, fma, log, log1p, where
from hostpara_kernels.simd.elementary import polynomial

# From here on, these terms of Stirling's series are exact to rounding.
_SERIES_FROM = 8
_SERIES = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360, 1 / 156)
# Below it. The first entry makes the chance of 0 right, with 1 for the k under the root.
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


def deviance(k: Vector, mean: Vector, excess: Vector) -> Vector:
    """k log(k/mean) − (k − mean). The caller gives the `excess` k − mean with all its digits."""
    return where(k > 0, fma(k, log1p(excess / mean), -excess), mean)


def stirling_error_of_count(k: Vector) -> Vector:
    """log k! less the logarithm of Stirling's formula, for a whole k."""
    error = _series(k)
    for count, value in enumerate(_OF_SMALL_COUNTS):
        error = where(k == float(count), value, error)
    return error


def stirling_error(x: Vector) -> Vector:
    """The same for any x above 0."""
    shifted = x + float(_SERIES_FROM)
    rising = math.prod((x + float(i) for i in range(1, _SERIES_FROM)), start=shifted)
    gained = (shifted + 0.5) * log(shifted) - (x + 0.5) * log(x) - log(rising) - float(_SERIES_FROM)
    return where(x < _SERIES_FROM, _series(shifted) + gained, _series(x))


def _series(x: Vector) -> Vector:
    inverse = 1.0 / x
    return inverse * polynomial(inverse * inverse, _SERIES)
