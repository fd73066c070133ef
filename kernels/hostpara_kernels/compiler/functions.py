"""The instructions for each function that an expression may hold."""

import math
import operator
from collections.abc import Callable

from hostpara_kernels import simd
from hostpara_kernels.portable.lambert import Arithmetic, lambert_w
from hostpara_kernels.simd import Vector, fma, where
from hostpara_kernels.simd.elementary import polynomial

# Nearer to 0 than this the closed form of a slope cancels, and its Taylor series is exact.
_EXPREL_SERIES_BELOW = 0.05
_LOG1PREL_SERIES_BELOW = 0.02
# Higher derivatives cancel further out. Up to here, so many terms of their series are exact.
_HIGHER_SERIES_BELOW, _HIGHER_TERMS = 0.2, 28


def shorter_way(change: Vector, period: float | None) -> Vector:
    """A change of an angle with this period, the shorter way round. With None, it is no angle."""
    if period is None:
        return change
    return fma(simd.floor(fma(change, 1 / period, 0.5)), -period, change)


def _mod(x: Vector, m: Vector) -> Vector:
    r = fma(-simd.floor(x / m), m, x)
    # The quotient may have been rounded across a whole number.
    r = where(r * m < 0, r + m, r)
    return where(abs(r) >= abs(m), r - m, r)


def _exprel(x: Vector) -> Vector:
    return where(x == 0, 1.0, simd.expm1(x) / x)


def _log1prel(x: Vector) -> Vector:
    return where(x == 0, 1.0, simd.log1p(x) / x)


def _exprel_slope(x: Vector) -> Vector:
    series = polynomial(x, [(n + 1) / math.factorial(n + 2) for n in range(9)])
    return where(abs(x) < _EXPREL_SERIES_BELOW, series, (simd.exp(x) - _exprel(x)) / x)


def _log1prel_slope(x: Vector) -> Vector:
    series = polynomial(x, [(-1) ** (n + 1) * (n + 1) / (n + 2) for n in range(10)])
    return where(abs(x) < _LOG1PREL_SERIES_BELOW, series, (1.0 / (1.0 + x) - _log1prel(x)) / x)


def _derivative_of_quotient(
    x: Vector, order: Vector, above: Callable[[int], Vector], series: Callable[[int], float]
) -> Vector:
    """Of f(x)/x, from each derivative of the f `above`, and each term of the quotient's series."""
    n, result = int(order.constant or 0), Vector.of(0.0)
    for k in range(n + 1):
        result = (above(k) - result * float(k)) / x
    near = polynomial(x, [series(n + k) * math.perm(n + k, n) for k in range(_HIGHER_TERMS)])
    return where(abs(x) < _HIGHER_SERIES_BELOW, near, result)  # type: ignore[no-any-return]


def _exprel_derivative(x: Vector, order: Vector) -> Vector:
    def above(k: int) -> Vector:
        return simd.exp(x) if k else simd.expm1(x)  # type: ignore[no-any-return]

    return _derivative_of_quotient(x, order, above, lambda k: 1 / math.factorial(k + 1))


def _log1prel_derivative(x: Vector, order: Vector) -> Vector:
    def above(k: int) -> Vector:
        if k < 2:
            return 1.0 / (1.0 + x) if k else simd.log1p(x)  # type: ignore[no-any-return]
        return above(k - 1) * float(1 - k) / (1.0 + x)  # type: ignore[no-any-return]

    return _derivative_of_quotient(x, order, above, lambda k: (-1) ** k / (k + 1))


def lambert(x: Vector, log_x: Vector) -> Vector:
    return lambert_w(x, log_x, Arithmetic(simd.log, simd.log1p, simd.sqrt, where))  # type: ignore[no-any-return]


def _comparison(holds: Callable[[Vector, Vector], Vector]) -> Callable[[Vector, Vector], Vector]:
    return lambda a, b: where((a == a) & (b == b), where(holds(a, b), 1.0, 0.0), math.nan)


def choose(truth: Vector, then: Vector, otherwise: Vector) -> Vector:
    return where(truth == 1, then, where(truth == 0, otherwise, math.nan))  # type: ignore[no-any-return]


def _round(x: Vector) -> Vector:
    below = simd.floor(x)
    is_odd, rest = simd.floor(0.5 * below) != 0.5 * below, x - below
    return where((rest > 0.5) | ((rest == 0.5) & is_odd), below + 1.0, below)  # type: ignore[no-any-return]


# By the names of their classes in `symbolic` and in SymPy.
FUNCTIONS: dict[str, Callable[..., Vector]] = {
    "exp": simd.exp,
    "expm1": simd.expm1,
    "log": simd.log,
    "log1p": simd.log1p,
    "sin": simd.sin,
    "cos": simd.cos,
    "tanh": simd.tanh,
    "Abs": abs,
    "Max": lambda a, b: where(a == a, simd.maximum(a, b), a),
    "Min": lambda a, b: where(a == a, simd.minimum(a, b), a),
    "Mod": _mod,
    "Step": lambda x: where(x > 0, 1.0, 0.0),
    "exprel": _exprel,
    "exprel_slope": _exprel_slope,
    "log1prel": _log1prel,
    "log1prel_slope": _log1prel_slope,
    "exprel_derivative": _exprel_derivative,
    "log1prel_derivative": _log1prel_derivative,
    "LambertW": lambda x: lambert(x, simd.log(x)),
    "Greater": _comparison(operator.gt),
    "AtLeast": _comparison(operator.ge),
    "Equal": _comparison(operator.eq),
    "Unequal": _comparison(operator.ne),
    "Sign": lambda x: where(x > 0, 1.0, where(x < 0, -1.0, x)),
    "Floor": simd.floor,
    "Ceil": lambda x: 0.0 - simd.floor(-x),
    "Round": _round,
    "If": choose,
    "Grown": simd.exp,
    "Frozen": lambda x: x,
}
