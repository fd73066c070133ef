"""The eigenvalues of many small real matrices.

QR iteration finds them, except that a 2 × 2 matrix takes the far faster quadratic formula.
Either way a nearly repeated eigenvalue has only half its digits, and one far below the
largest may be lost in that one's rounding error.
"""

from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Columns, Floats
from hostpara_kernels.simd import Lanes, minimum, on_arrays, sqrt, where
from hostpara_kernels.solvers.qr import spectra


class Eigenvalues(Columns):
    """Arrays of shape (n, points), the largest first. A matrix that is not finite has NaN."""

    real: Floats
    imaginary: Floats
    modulus: Floats


class Invariants(NamedTuple):
    trace: Floats
    determinant: Floats


def eigenvalues(
    matrices: Floats, *, plus: float = 0.0, invariants: Invariants | None = None
) -> Eigenvalues:
    """Of the matrices (n, n, points), with `plus` added to their diagonals.

    Give the `invariants` of 2 × 2 matrices if they are known better than the entries give them.
    """
    if len(matrices) != 2:
        return by_qr(matrices, plus)
    (a, b), (c, d) = matrices
    if plus:
        a, d = a + plus, d + plus
    pair = _from_invariants(*invariants) if invariants else _from_entries(a, b, c, d)
    return Eigenvalues(
        real=np.array([pair.real, pair.other_real]),
        imaginary=np.array([pair.imaginary, -pair.imaginary]),
        modulus=np.array([pair.modulus, pair.other_modulus]),
    )


def by_qr(matrices: Floats, plus: float = 0.0) -> Eigenvalues:
    finite = np.isfinite(matrices).all(axis=(0, 1))
    real, imaginary = np.full(matrices.shape[1:], np.nan), np.zeros(matrices.shape[1:])
    if len(matrices) == 1:
        real[:, finite] = matrices[0][:, finite]
    else:
        real[:, finite], imaginary[:, finite] = spectra(matrices[:, :, finite])
    real += plus
    with np.errstate(over="ignore"):
        square = real**2 + imaginary**2
    modulus = np.where(imaginary == 0, abs(real), np.sqrt(square))
    order = np.argsort(-square, axis=0, kind="stable")
    return Eigenvalues(*(np.take_along_axis(x, order, axis=0) for x in (real, imaginary, modulus)))


class Pair(NamedTuple):
    """The larger eigenvalue of a 2 × 2 matrix, and the other. `imaginary` is never negative."""

    real: Lanes
    imaginary: Lanes
    modulus: Lanes
    other_real: Lanes
    other_modulus: Lanes


def pair_of(a: Lanes, d: Lanes, bc: Lanes) -> Pair:
    """For traced functions: of [[a, b], [c, d]], given the product of b and c."""
    half_gap = 0.5 * (a - d)
    return _quadratic_formula(0.5 * (a + d), half_gap * half_gap + bc, a * d - bc)


def _quadratic_formula(mean: Lanes, discriminant: Lanes, determinant: Lanes) -> Pair:
    """mean ± √discriminant. The smaller of two real ones comes from their product."""
    is_complex, root = discriminant < 0, sqrt(abs(discriminant))
    modulus = where(is_complex, sqrt(mean * mean - discriminant), abs(mean) + root)
    larger = where(mean < 0, -modulus, modulus)
    smaller = where(modulus == 0, 0.0, determinant / larger)
    return Pair(
        real=where(is_complex, mean, larger),
        imaginary=where(is_complex, root, 0.0),
        modulus=modulus,
        other_real=where(is_complex, mean, smaller),
        other_modulus=where(is_complex, modulus, minimum(modulus, abs(smaller))),
    )


@on_arrays
def _from_entries(a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> Pair:
    return pair_of(a, d, b * c)


@on_arrays
def _from_invariants(trace: Lanes, determinant: Lanes) -> Pair:
    mean = 0.5 * trace
    return _quadratic_formula(mean, mean * mean - determinant, determinant)
