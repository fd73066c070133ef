"""What the eigenvalues of a Jacobian say about an equilibrium."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.classes import Stability
from hostpara_kernels.models.base import Floats
from hostpara_kernels.simd import Lanes, Vector, lanewise, sqrt, where
from hostpara_kernels.symbolic.emit import tabulate

# A radius this close to 1 is 1, as far as floating point can tell.
NEUTRAL_BAND = 1e-12


class Spectrum(NamedTuple):
    radius: Floats
    stability: NDArray[np.int8]
    jury: Floats


def spectrum(E: Floats) -> Spectrum:
    """For Jacobians I + E, with E of shape (n, n, points). Without I, small margins keep digits."""
    n, _, size = E.shape
    if n == 2:
        table = tabulate(_planar, E.reshape(4, size), 5)
        return Spectrum(table[0], table[1].astype(np.int8), table[2:])
    finite = np.isfinite(E).all(axis=(0, 1))
    shifts = np.full((n, size), np.nan, complex)
    shifts[:, finite] = np.linalg.eigvals(E[:, :, finite].transpose(2, 0, 1)).T
    # Real arithmetic only: NumPy's complex loops round differently for different layouts.
    x, y = shifts.real.copy(), shifts.imag.copy()
    squares = (1 + x) ** 2 + y**2
    top = (squares.argmax(axis=0), np.arange(size))
    radius = np.sqrt(squares[top])
    code = tabulate(_class_of, np.array([radius, y[top] != 0, x[top] < -1]), 1)[0]
    pairs = [
        (y[i] * y[j] - x[i] - x[j] - x[i] * x[j], -y[i] * (1 + x[j]) - y[j] * (1 + x[i]))
        for i, j in combinations(range(n), 2)
    ]
    factors = [list(zip(-x, -y, strict=True)), list(zip(2 + x, y, strict=True)), pairs]
    return Spectrum(radius, code.astype(np.int8), np.array([_product(f, size) for f in factors]))


def _product(factors: list[tuple[Floats, Floats]], size: int) -> Floats:
    real, imaginary = np.ones(size), np.zeros(size)
    for x, y in factors:
        real, imaginary = real * x - imaginary * y, real * y + imaginary * x
    return real


def dominant(a: Vector, d: Vector, bc: Vector) -> tuple[Vector, Vector, Vector]:
    """For [[a, b], [c, d]]: the largest eigenvalue's size, and if it is complex or negative."""
    mean, half = 0.5 * (a + d), 0.5 * (a - d)
    discriminant = half * half + bc
    rotates = discriminant < 0
    root = sqrt(where(rotates, mean * mean - discriminant, discriminant))
    return where(rotates, root, abs(mean) + root), rotates, mean < 0


def classify(radius: Vector, rotates: Vector, negative: Vector) -> Vector:
    real = where(negative, float(Stability.UNSTABLE_FLIP), float(Stability.UNSTABLE_REAL))
    unstable = where(rotates, float(Stability.UNSTABLE_COMPLEX), real)
    other = where(radius < 1 - NEUTRAL_BAND, float(Stability.STABLE), float(Stability.NEUTRAL))
    code = where(radius > 1 + NEUTRAL_BAND, unstable, other)
    return where(radius == radius, code, float(Stability.NO_EQUILIBRIUM))


@lanewise
def _class_of(row: Lanes) -> list[Vector]:
    return [classify(row[0], row[1] > 0, row[2] > 0)]


@lanewise
def _planar(E: Lanes) -> list[Vector]:
    a, b, c, d = E
    radius, rotates, negative = dominant(1.0 + a, 1.0 + d, b * c)
    trace, det = a + d, a * d - b * c
    return [radius, classify(radius, rotates, negative), det, 4.0 + 2.0 * trace + det, -trace - det]
