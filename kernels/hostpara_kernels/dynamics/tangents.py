"""Tangent vectors along an orbit, for Lyapunov exponents.

The growth of the first tangent gives the largest exponent. With two states, the determinant gives
the sum of both, so one tangent is enough. With more, the others are kept orthonormal by
Gram–Schmidt (Benettin et al., "Lyapunov characteristic exponents for smooth dynamical systems").
A *gain* is one generation's determinant, or the growth of one of those further tangents.

The tangents of an orbit lie one after another in a flat row.
"""

from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.simd import (
    Lanes,
    Vector,
    fma,
    frexp,
    lanewise,
    normalised,
    product,
    total,
)
from hostpara_kernels.solvers.linear import orthogonalised


def first_tangents(n: int) -> Floats:
    """As a column. They lie along no axis and no diagonal, which a model might leave invariant."""
    count = n if n > 2 else 1
    return (np.eye(n) + 0.3 + 0.11 * np.arange(n))[:count].reshape(-1, 1)


def gain_count(n: int) -> int:
    return max(n - 1, 1)


def spectrum(largest: Floats, log_gains: Floats, n: int) -> Floats:
    """All exponents, unsorted, from the largest and the mean logarithms of the gains."""
    with np.errstate(invalid="ignore"):
        return np.vstack([largest, log_gains - largest if n == 2 else log_gains])[:n]


@lanewise
def unit_gains(y: Lanes) -> Lanes:
    return [1.0] * gain_count(len(y))


@lanewise
def first_length(tangents: Lanes, y: Lanes) -> Vector:
    return total(abs(tangents[: len(y)]))


def determinant(J: Lanes) -> Lanes:
    """Of a 2 × 2 matrix. Other sizes have no use for it, and get 1."""
    return fma(J[0, 0], J[1, 1], -(J[0, 1] * J[1, 0])) if len(J) == 2 else 1.0


class Carried(NamedTuple):
    """The first tangent grew to `length`·2^`doublings`, and is rescaled to just that length."""

    tangents: Lanes
    length: Lanes
    doublings: Lanes
    gains: Lanes


@lanewise
def carry(J: Lanes, tangents: Lanes) -> Carried:
    """Carry the tangents through one generation."""
    n = len(J)
    moved = product(J, tangents.reshape(-1, n).T, fma).T
    grown = total(abs(moved[0]))
    first, (length, doublings) = normalised(moved[0], grown), frexp(grown)
    if n <= 2:
        return Carried(first, length, doublings, gains=[determinant(J)])
    orthogonal = orthogonalised(first, moved[1:])
    return Carried(orthogonal.rows.ravel(), length, doublings, gains=orthogonal.lengths)
