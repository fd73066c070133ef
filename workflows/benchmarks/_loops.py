"""The standard sweep, and the scalar Numba loops that a skilled user would write instead."""

import math
import time
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
TRANSIENT, STEPS = 1000, 4000
STANDARD = {"R": (1.5, 20, 128), "c": (1.5, 8, 128), "mu": (0, 0.3, 8), "q": (1, 8, 8)}
# The tangent is rescaled this often, which saves most square roots and logarithms.
GROUP = 10


def grid_points(axes: dict[str, tuple[float, float, int]]) -> Floats:
    """The rows R, c, mu and q of every point."""
    mesh = np.meshgrid(*(np.linspace(*axis) for axis in axes.values()), indexing="ij")
    return np.array([values.ravel() for values in mesh])


def sample(size: int, count: int) -> NDArray[np.intp]:
    return np.sort(np.random.default_rng(0).choice(size, count, replace=False))


def timed(
    work: Callable[[], Any], repeats: int = 1, clock: Callable[[], float] = time.perf_counter
) -> tuple[float, Any]:
    """The shortest time, and the result."""
    best = math.inf
    for _ in range(repeats):
        started = clock()
        result = work()
        best = min(best, clock() - started)
    return best, result


def check_exponents(name: str, theirs: Floats, ours: Floats, log10_min_P: Floats | float) -> None:
    """A rounding error changes a chaotic orbit, and its 4,000-generation exponent by up to 0.02.

    Deep troughs are left out: there the peers' 1 − f cancels, and their answer is wrong.
    """
    close = np.mean(abs(theirs - ours) < 0.02, where=~(np.asarray(log10_min_P) < -12))
    if close < 0.99:
        raise SystemExit(f"{name}: only {close:.1%} of the exponents agree within 0.02")


@numba.njit(parallel=True, fastmath=True)
def plain_loop(points: Floats) -> Floats:
    """The largest exponent of hassell, poisson, pupal."""
    result = np.empty(points.shape[1])
    for i in numba.prange(len(result)):
        R, c, mu, q = points[0, i], points[1, i], points[2, i], points[3, i]
        a, H, P = R ** (1 / q) - 1, 0.5, 0.1
        for _ in range(TRANSIENT):
            V, f = R * H * (1 + a * H) ** -q, mu + (1 - mu) * math.exp(-c * P)
            H, P = V * f, V * (1 - f)
        u, v, total = 0.6, 0.8, 0.0
        for _ in range(STEPS // GROUP):
            for _ in range(GROUP):
                w = 1 + a * H
                g, missed = R * w**-q, (1 - mu) * math.exp(-c * P)
                V, f = g * H, mu + missed
                dV, df = g * (1 - q * a * H / w) * u, -c * missed * v
                u, v = dV * f + V * df, dV * (1 - f) - V * df
                H, P = V * f, V * (1 - f)
            length = math.sqrt(u * u + v * v)
            u, v, total = u / length, v / length, total + math.log(length)
        result[i] = total / STEPS
    return result


@numba.njit(fastmath=True, inline="always")
def _log_step(x: float, y: float, log_R: float, a: float, q: float, c: float) -> tuple[float, ...]:
    crowding, z = a * math.exp(x), c * math.exp(y)
    log_V = log_R + x - q * math.log1p(crowding)
    attacked = -math.expm1(-z) / z if z > 1e-17 else 1.0
    dV = 1 - q * crowding / (1 + crowding)
    return log_V - z, log_V + y + math.log(c * attacked), dV, z, 1 / attacked - z


@numba.njit(parallel=True, fastmath=True)
def log_loop(points: Floats) -> Floats:
    """The same in log coordinates, for deep troughs. It has no refuge, which would fill them."""
    result = np.empty(points.shape[1])
    for i in numba.prange(len(result)):
        log_R, c, q = math.log(points[0, i]), points[1, i], points[3, i]
        a, x, y = math.expm1(log_R / q), math.log(0.5), math.log(0.1)
        for _ in range(TRANSIENT):
            x, y, _dV, _z, _dP = _log_step(x, y, log_R, a, q, c)
        u, v, total = 0.6, 0.8, 0.0
        for _ in range(STEPS // GROUP):
            for _ in range(GROUP):
                x, y, dV, z, dP = _log_step(x, y, log_R, a, q, c)
                u, v = dV * u - z * v, dV * u + dP * v
            length = math.sqrt(u * u + v * v)
            u, v, total = u / length, v / length, total + math.log(length)
        result[i] = total / STEPS
    return result
