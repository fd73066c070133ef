"""Small complex systems and eigenvectors, for many points, with the same bits everywhere.

NumPy fuses the multiplications and additions of a complex product on some processors. So two
complex arrays are multiplied with `times`; a real factor is safe as it is.
"""

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels import portable
from hostpara_kernels.arrays import Floats
from hostpara_kernels.simd import compact, kernel

Complexes = NDArray[np.complex128]

# In place of a pivot of 0, so that a singular matrix gives a huge multiple of its null vector.
_LEAST_PIVOT = 1e-40


def complexes(real: Floats, imaginary: Floats | float) -> Complexes:
    result = np.empty(np.broadcast_shapes(np.shape(real), np.shape(imaginary)), complex)
    result.real, result.imag = real, imaginary
    return result


def times(a: Complexes, b: Complexes | complex) -> Complexes:
    return complexes(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real)


def squared_size(z: Complexes) -> Floats:
    return z.real * z.real + z.imag * z.imag


def reciprocal(z: Complexes) -> Complexes:
    return z.conj() * (1 / squared_size(z))


def solved(matrices: Floats, shift: Complexes, right: Complexes) -> Complexes:
    """(A − shift·I)⁻¹ b, for matrices (n, n, points) and vectors (n, points)."""
    work = np.array(matrices.transpose(2, 0, 1), dtype=complex, order="C")
    diagonal = np.arange(len(matrices))
    work[:, diagonal, diagonal] -= shift[:, None]
    result = np.array(right.T, dtype=complex, order="C")
    _eliminate(work, result)
    return result.T


def eigenvector(matrices: Floats, eigenvalue: Complexes) -> Complexes:
    """By one step of inverse iteration, which is enough for an eigenvalue that is known so well.

    Its largest entry is 1.
    """
    n, size = matrices.shape[1:]
    # No eigenvector of a model is likely to be at right angles to this.
    start = np.outer(portable.cos(np.arange(1.0, n + 1)), np.ones(size))
    vector = solved(matrices, eigenvalue, complexes(start, 0.0))
    largest = vector[np.nan_to_num(squared_size(vector)).argmax(axis=0), np.arange(size)]
    return times(vector, reciprocal(largest))


@kernel
@compact
def _eliminate(matrices: Complexes, vectors: Complexes) -> None:
    """Gauss–Jordan elimination with partial pivoting, in place."""
    n = vectors.shape[1]
    for point in range(len(matrices)):
        a, b = matrices[point], vectors[point]
        for j in range(n):
            best, size = j, -1.0
            for i in range(j, n):
                if abs(a[i, j].real) + abs(a[i, j].imag) > size:
                    best, size = i, abs(a[i, j].real) + abs(a[i, j].imag)
            b[j], b[best] = b[best], b[j]
            for k in range(j, n):
                a[j, k], a[best, k] = a[best, k], a[j, k]
            pivot = a[j, j] + (_LEAST_PIVOT if size < _LEAST_PIVOT else 0.0)
            scale = pivot.conjugate() * (1.0 / (pivot.real * pivot.real + pivot.imag * pivot.imag))
            b[j] *= scale
            for k in range(j + 1, n):
                a[j, k] *= scale
            for i in range(n):
                if i != j:
                    b[i] -= a[i, j] * b[j]
                    for k in range(j + 1, n):
                        a[i, k] -= a[i, j] * a[j, k]
