"""det(M − μI) for a real or a complex μ, in one arithmetic, for traced functions.

Numbers have the form u + v·j, with j² = d, and μ = a + j. For d < 0 they are the complex numbers,
and v is the imaginary part over √−d. So the pair u = v = 0 says that a ± √d are both eigenvalues,
and stays regular where those meet on the real axis. For d = 0, u is the real determinant at a.
"""

import math
from typing import NamedTuple

import numpy as np

from hostpara_kernels.simd import Lanes, Scratch, Vector, counting, maximum, minimum, sqrt, where


class Determinant(NamedTuple):
    """`cofactor` is the size of all pivots but the least: what an error in M is multiplied by."""

    u: Lanes
    v: Lanes
    cofactor: Lanes


def shifted_determinant(M: Lanes, a: Vector, d: Vector) -> Determinant:
    """By Gaussian elimination, with each lane's own pivots."""
    n = len(M)
    U, V = Scratch.of(M), Scratch.of(-np.eye(n).astype(object))
    with counting(0, n) as i:
        U[i, i] = U[i, i] - a

    def times(x: Lanes, y: Lanes) -> Lanes:
        return np.array([x[0] * y[0] + d * x[1] * y[1], x[0] * y[1] + x[1] * y[0]])

    def entry(i: object, j: object) -> Lanes:
        return np.array([U[i, j], V[i, j]])

    def size(x: Lanes) -> Vector:
        return x[0] * x[0] + abs(d) * x[1] * x[1]  # type: ignore[no-any-return]

    product, least, rest = Scratch.of(np.array([1.0, 0.0])), Scratch.of(math.inf), Scratch.of(1.0)
    with counting(0, n) as j:
        with counting(j + 1, n) as i:
            swap = size(entry(i, j)) > size(entry(j, j))
            product[()] = product[()] * where(swap, -1.0, 1.0)
            with counting(j, n) as k:
                upper, lower = entry(j, k), entry(i, k)
                U[j, k], V[j, k] = where(swap, lower, upper)
                U[i, k], V[i, k] = where(swap, upper, lower)
        pivot = entry(j, j)
        product[()], length = times(product[()], pivot), sqrt(size(pivot))
        rest[()] = rest[()] * where(least[()] < math.inf, maximum(length, least[()]), 1.0)
        least[()] = minimum(length, least[()])
        norm = pivot[0] * pivot[0] - d * pivot[1] * pivot[1]
        inverse = np.array([pivot[0], -pivot[1]]) * where(norm == 0, 0.0, 1.0 / norm)
        with counting(j + 1, n) as i:
            factor = times(entry(i, j), inverse)
            with counting(j + 1, n) as k:
                U[i, k], V[i, k] = entry(i, k) - times(factor, entry(j, k))
    return Determinant(product[0], product[1], rest[()])
