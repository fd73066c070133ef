"""Tangent vectors along an orbit, for Lyapunov exponents.

The growth of the first tangent gives the largest exponent. With two states, the determinant gives
the sum of both, so one tangent is enough. With more, the others are kept orthonormal by
Gram–Schmidt (Benettin et al., "Lyapunov characteristic exponents for smooth dynamical systems").
A *gain* is one generation's determinant, or the growth of one of those further tangents.

The tangents of an orbit lie one after another in a flat row, or are the rows of a matrix.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.sampling.sequences import pseudorandom
from hostpara_kernels.simd import (
    Lanes,
    Vector,
    fma,
    frexp,
    is_large,
    lanewise,
    normalised,
    product,
    total,
)
from hostpara_kernels.solvers.linear import orthogonalised

# Up to this many entries, tangents take less memory than the rest of an orbit's records.
_SMALL_MATRIX = 36


def first_tangents(n: int) -> Floats:
    """As a column. They lie along no axis and no diagonal, which a model might leave invariant."""
    if is_large((n, n)):
        return _in_general_position(n).reshape(-1, 1)
    count = n if n > 2 else 1
    return (np.eye(n) + 0.3 + 0.11 * np.arange(n))[:count].reshape(-1, 1)


@cache
def _in_general_position(n: int) -> Floats:
    """Orthonormal rows, of which the first is positive.

    Many rows that share a large part would all but coincide in the states of a later species, and
    the volume that they span would count as growth.
    """
    rows = pseudorandom((n, n)) - 0.5
    rows[0] += 1
    for i, row in enumerate(rows):
        for earlier in rows[:i]:
            row -= math.fsum(row * earlier) * earlier
        row /= math.sqrt(math.fsum(row * row))
    return rows


def at_once(usual: int, n: int) -> int:
    """How many orbits of n states fit in the memory that so many with a few states take."""
    return max(usual // max(n * n // _SMALL_MATRIX, 1), 1)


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
def as_matrix(tangents: Lanes, y: Lanes) -> Lanes:
    """With a row for each. Small matrices stay in registers, where so long a list would not."""
    return tangents.reshape(-1, len(y))


@lanewise
def first_length(tangents: Lanes, y: Lanes) -> Vector:
    return total(abs(tangents.ravel()[: len(y)]))


def determinant(J: Lanes) -> Lanes:
    """Of a 2 × 2 matrix. Other sizes have no use for it, and get 1."""
    return fma(J[0, 0], J[1, 1], -(J[0, 1] * J[1, 0])) if len(J) == 2 else Vector.of(1)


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
        return Carried(first.reshape(tangents.shape), length, doublings, gains=[determinant(J)])
    orthogonal = orthogonalised(first, moved[1:])
    return Carried(
        orthogonal.rows.reshape(tangents.shape), length, doublings, gains=orthogonal.lengths
    )
