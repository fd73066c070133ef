"""Tangent vectors along an orbit, for Lyapunov exponents.

The first vector of a frame gives the largest exponent. With two states, the determinant gives the
other, so one vector is enough. With more, the rest of the frame is kept orthonormal by
Gram–Schmidt (Benettin et al., "Lyapunov characteristic exponents for smooth dynamical systems").
"""

from functools import reduce

import numpy as np

from hostpara_kernels.models.base import Floats
from hostpara_kernels.simd import Lanes, Vector, fma, frexp, lanewise, normalised, sqrt, where
from hostpara_kernels.simd import total as sum_of


def first_frame(n: int) -> Floats:
    """A flattened frame, as a column, that lies along no axis."""
    vectors = n if n > 2 else 1
    return (np.eye(n) + 0.3 + 0.11 * np.arange(n))[:vectors].reshape(-1, 1)


def gain_count(n: int) -> int:
    return max(n - 1, 1)


def _dot(a: Lanes, b: Lanes) -> Vector:
    return reduce(lambda s, i: fma(a[i], b[i], s), range(1, len(a)), a[0] * b[0])


def _unit(v: Lanes) -> tuple[Lanes, Vector]:
    length = sqrt(_dot(v, v))
    return v * where(length > 0, 1.0 / length, 0.0), length


@lanewise
def first_length(frame: Lanes, y: Lanes) -> Vector:
    return sum_of(abs(frame[: len(y)]))


@lanewise
def determinant(J: Lanes) -> Lanes:
    """Of a 2 × 2 matrix. Other sizes have no use for it, and get 1."""
    return fma(J[0, 0], J[1, 1], -(J[0, 1] * J[1, 0])) if len(J) == 2 else 1.0


@lanewise
def push(J: Lanes, frame: Lanes) -> tuple[Lanes, Vector, Vector, Lanes]:
    """Carry a frame through one generation.

    Returns it with its first vector rescaled by 2^−k to length m, then m and k, then the gains:
    the determinant for two states, else the growth of each further vector.
    """
    n = len(J)
    first, *rest = (np.array([_dot(row, v) for row in J]) for v in frame.reshape(-1, n))
    length = sum_of(abs(first))
    first, (m, k) = normalised(first, length), frexp(length)
    if n <= 2:
        return first, m, k, [determinant(J)]
    basis, gains = [_unit(first)[0]], []
    for v in rest:
        for earlier in basis:
            v = fma(earlier, -_dot(v, earlier), v)
        v, gain = _unit(v)
        basis.append(v)
        gains.append(gain)
    return np.concatenate([first, *basis[1:]]), m, k, gains


def spectrum(largest: Floats, gains: Floats, n: int) -> Floats:
    """All exponents, unsorted, from the largest and the mean logarithms of the gains."""
    with np.errstate(invalid="ignore"):
        return np.vstack([largest, gains - largest if n == 2 else gains])[:n]
