"""From a standard normal number z to the value of the same rank in another distribution.

Each function is traced, and takes z, the mean and the standard deviation. Correlating the normal
numbers, in time or in space, then correlates the values and leaves their distribution alone.
"""

import math
from collections.abc import Callable

from hostpara_kernels.sampling.normal import log_tail
from hostpara_kernels.sampling.stirling import deviance, stirling_error
from hostpara_kernels.simd import (
    Vector,
    exp,
    expm1,
    fma,
    log,
    log1p,
    maximum,
    minimum,
    repeat_while,
    sqrt,
    where,
)

# Where both its shapes are larger, a beta distribution is normal to within 1e-8 of its mean.
_NORMAL_FROM = 1e9
# Newton's method has squared a miss of this size, in the logarithm of the chance, when it stops.
_LAST_MISS, _MOST_STEPS = 1e-6, 60.0
# A continued fraction has converged when a term changes it by less. The largest shapes need 1e4.
_LAST_CHANGE, _MOST_TERMS = 1e-14, 1e5


def _normal(z: Vector, mean: Vector, sd: Vector) -> Vector:
    return fma(sd, z, mean)


def _lognormal(z: Vector, mean: Vector, sd: Vector) -> Vector:
    cv = where(sd > 0, sd / mean, 0.0)
    variance = log1p(cv * cv)
    return mean * exp(fma(sqrt(variance), z, -0.5 * variance))


def _uniform(z: Vector, mean: Vector, sd: Vector) -> Vector:
    return fma(where(z < 0, sd, -sd) * math.sqrt(3), expm1(log_tail(z) + math.log(2)), mean)


def _triangular(z: Vector, mean: Vector, sd: Vector) -> Vector:
    inside = expm1(0.5 * (log_tail(z) + math.log(2)))
    return fma(where(z < 0, sd, -sd) * math.sqrt(6), inside, mean)


def _beta(z: Vector, mean: Vector, sd: Vector) -> Vector:
    """By Newton's method in the log odds, in which the logarithm of the lower tail is concave.

    An upper tail is the lower one of the mirror image.
    """
    is_lower, n = z < 0, mean * (1.0 - mean) / (sd * sd) - 1.0
    a, b = n * where(is_lower, mean, 1.0 - mean), n * where(is_lower, 1.0 - mean, mean)
    is_skewed, wanted = minimum(a, b) < _NORMAL_FROM, log_tail(z)
    errors = stirling_error(n) - stirling_error(a) - stirling_error(b)
    at_peak = fma(0.5, log(a * b / (math.tau * n)), errors)

    def improved(state: tuple[Vector, Vector, Vector]) -> tuple[Vector, Vector, Vector]:
        odds, _, steps = state
        x, rest = 1.0 / (1.0 + exp(-odds)), 1.0 / (1.0 + exp(odds))
        # Far from the peak the excess rounds away a small share, which the log odds still have.
        excess = a * rest - b * x
        near = at_peak - deviance(a, n * x, excess) - deviance(b, n * rest, -excess)
        own = -log1p(exp(-abs(odds)))
        far = a * (own + minimum(odds, 0.0) + log1p(b / a))
        far = at_peak + far + b * (own - maximum(odds, 0.0) + log1p(a / b))
        density = where(abs(odds - log(a / b)) < 1, near, far)
        is_left = x * (b + 1.0) < rest * (a + 1.0)
        first, second, end = where(is_left, a, b), where(is_left, b, a), where(is_left, x, rest)
        beyond = density + log(_tail_over_density(first, second, end, is_skewed))
        tail = where(is_left, beyond, log(-expm1(beyond)))
        return fma(wanted - tail, exp(tail - density), odds), abs(wanted - tail), steps + 1.0

    guess = log(a / b) - abs(z) * sqrt(n / (a * b))
    odds, miss, _ = repeat_while(
        lambda state: (state[1] > _LAST_MISS) & (state[2] < _MOST_STEPS),
        improved,
        (guess, where(is_skewed, 1.0, 0.0), Vector.of(0.0)),
    )
    value = where(miss <= _LAST_MISS, 1.0 / (1.0 + exp(where(is_lower, -odds, odds))), math.nan)
    return where(is_skewed, value, _normal(z, mean, sd))


def _tail_over_density(a: Vector, b: Vector, x: Vector, is_wanted: Vector) -> Vector:
    """The continued fraction of the incomplete beta function, by Lentz's method."""

    def longer(state: tuple[Vector, ...]) -> tuple[Vector, ...]:
        value, c, d, m, _ = state
        middle = fma(2.0, m, a)
        even = m * (b - m) * x / ((middle - 1.0) * middle)
        odd = -(a + m) * (a + b + m) * x / (middle * (middle + 1.0))
        for term in (even, odd):
            c, d = 1.0 + term / c, 1.0 / fma(term, d, 1.0)
            value = value * c * d
        return value, c, d, m + 1.0, abs(fma(c, d, -1.0))

    first, one = 1.0 / (1.0 - (a + b) * x / (a + 1.0)), Vector.of(1.0)
    start: tuple[Vector, ...] = (first, one, first, one, where(is_wanted, 1.0, 0.0))
    end = repeat_while(lambda s: (s[4] > _LAST_CHANGE) & (s[3] < _MOST_TERMS), longer, start)
    return end[0] / a


QUANTILES: dict[str, Callable[[Vector, Vector, Vector], Vector]] = {
    "lognormal": _lognormal,
    "normal": _normal,
    "uniform": _uniform,
    "triangular": _triangular,
    "beta": _beta,
}
