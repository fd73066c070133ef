"""Lambert's W, the w ≥ −1 with w e^w = x, in any arithmetic: that of arrays, or of a kernel.

A first guess is refined twice by the method of Fritsch, Shafer and Crowley ("Solution of the
transcendental equation w e^w = x"), each time to four times the digits.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

# Below this the guess is a series about the branch point at −1/e, in the root of the distance.
_NEAR_BRANCH = -0.25
# Below this root the series is exact, and a refinement would only add rounding.
_AT_BRANCH = 1e-3
# Rounding can put −1/e itself this far beyond the branch point.
_ROUNDING = 1e-15
# Below this size W(x) is x. Above the second, only the logarithm of x is used.
_TINY, _HUGE = 2.0**-60, 2.0**60


class Arithmetic(NamedTuple):
    log: Callable[[Any], Any]
    log1p: Callable[[Any], Any]
    sqrt: Callable[[Any], Any]
    where: Callable[[Any, Any, Any], Any]


def lambert_w(x: Any, log_x: Any, arithmetic: Arithmetic) -> Any:
    """NaN below −1/e. Given its logarithm, x may have overflowed."""
    log, log1p, sqrt, where = arithmetic
    is_huge, distance = x > _HUGE, math.e * x + 1.0
    root = sqrt(2.0 * where(abs(distance) < _ROUNDING, 0.0, distance))
    series = -1.0 + root * (1.0 + root * (-1 / 3 + root * (11 / 72 - root * (43 / 540))))
    size = where(is_huge, log_x, log1p(x))
    w = where(x < _NEAR_BRANCH, series, size * (1.0 - log1p(size) / (2.0 + size)))
    for _ in range(2):
        miss = where(is_huge, log_x, 0.0) + log(where(is_huge, 1.0, x) / w) - w
        scale = 2.0 * (1.0 + w) * (1.0 + w + miss * (2 / 3))
        w = w + w * miss / (1.0 + w) * (scale - miss) / (scale - 2.0 * miss)
    w = where(log_x == math.inf, x, where(root < _AT_BRANCH, series, w))
    return where(abs(x) < _TINY, x, w)
