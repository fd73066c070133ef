"""Linear algebra on the matrices that lanes hold, for traced functions.

Small ones are unrolled, and large ones are worked on in loops. Both do the same arithmetic.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hostpara_kernels.simd import (
    Index,
    Lanes,
    Scratch,
    Vector,
    count_up,
    counting,
    fma,
    if_some_lane,
    is_large,
    product,
    reader,
    sqrt,
    stored,
    total,
    where,
)


def dot(a: Lanes, b: Lanes) -> Vector:
    return product(a, b, fma)  # type: ignore[no-any-return]


def solve(A: Lanes, B: Lanes) -> Lanes:
    """A⁻¹B for a vector or a matrix B, by Gauss–Jordan elimination with each lane's own pivots.

    A singular A gives infinities or NaN.
    """
    method = _solve_in_loops if is_large(np.shape(A)) else _solve_unrolled
    return method(A, B.reshape(len(A), -1)).reshape(B.shape)


def _solve_unrolled(A: Lanes, B: Lanes) -> Lanes:
    M, n = np.column_stack([A, B]), len(A)
    for j in range(n):
        for i in range(j + 1, n):
            swap = abs(M[i, j]) > abs(M[j, j])
            M[i, j:], M[j, j:] = where(swap, M[j, j:], M[i, j:]), where(swap, M[i, j:], M[j, j:])
        M[j, j + 1 :] = M[j, j + 1 :] * (1.0 / M[j, j])
        for i in range(n):
            if i != j:
                M[i, j + 1 :] = M[i, j + 1 :] - M[j, j + 1 :] * M[i, j]
    return M[:, n:]


def _solve_in_loops(A: Lanes, B: Lanes) -> Lanes:
    """Rows that no lane swaps or changes are skipped, so a sparse matrix is cheap."""
    (n, width), left, right = B.shape, Scratch.of(A), Scratch.of(B)

    def columns_from(first: Index) -> Iterator[tuple[Scratch, Index]]:
        """What is left of A, and then all of B: the body is emitted once for each."""
        with counting(first, n) as k:
            yield left, k
        with counting(0, width) as k:
            yield right, k

    with counting(0, n) as j:
        with counting(j + 1, n) as i, if_some_lane(swap := abs(left[i, j]) > abs(left[j, j])):
            for M, k in columns_from(j):
                a, b = M[i, k], M[j, k]
                M[i, k], M[j, k] = where(swap, b, a), where(swap, a, b)
        scale = 1.0 / left[j, j]
        for M, k in columns_from(j + 1):
            M[j, k] = M[j, k] * scale
        left[j, j] = 0.0  # so that this row is skipped too
        with counting(0, n) as i, if_some_lane(counts := (factor := left[i, j]) != 0):
            for M, k in columns_from(j + 1):
                x = M[i, k]
                M[i, k] = where(counts, x - M[j, k] * factor, x)
    # A skipped row has not caught another's NaN, which `largest` could then overlook.
    solution = right.finished()
    return solution + total(solution * 0.0)


class Orthogonal(NamedTuple):
    """`lengths` are what each row after the first had left, before it was made a unit vector."""

    rows: Lanes
    lengths: Lanes


def orthogonalised(first: Lanes, others: Lanes) -> Orthogonal:
    """Modified Gram–Schmidt, which leaves the first row as it is. A row of zeros stays one."""
    is_looped = is_large((len(others) + 1, len(first)))
    return (_orthogonal_in_loops if is_looped else _orthogonal_unrolled)(first, others)


def _orthogonal_unrolled(first: Lanes, others: Lanes) -> Orthogonal:
    units: list[Lanes] = []
    lengths = []
    for v in (first, *others):
        for earlier in units:
            v = fma(earlier, -dot(v, earlier), v)
        lengths.append(sqrt(dot(v, v)))
        units.append(v * _reciprocal(lengths[-1]))
    return Orthogonal(np.array([first, *units[1:]]), np.array(lengths[1:]))


def _orthogonal_in_loops(first: Lanes, others: Lanes) -> Orthogonal:
    n, count, other = len(first), len(others) + 1, reader(others)
    V, lengths = Scratch(count, n), Scratch(count)
    V[0] = first = stored(first)
    with counting(1, count) as i, counting(0, n) as k:
        V[i, k] = other((i + -1, k))

    def remove(earlier: Index, along: Lanes) -> Lanes:
        """Take that part from row i. The same pass finds its part along the next row."""

        def entry(k: Index, so_far: Lanes) -> Lanes:
            V[i, k] = x = fma(V[earlier, k], -along, V[i, k])
            return fma(x, V[earlier + 1, k], so_far)

        return count_up(0, n, entry, 0.0)

    with counting(0, count) as i:
        along_first = count_up(0, n, lambda k, so_far: fma(V[i, k], V[0, k], so_far), 0.0)
        # In the end the next row is row i itself, which gives the square of its length.
        lengths[i] = sqrt(count_up(0, i, remove, along_first))
        scale = _reciprocal(lengths[i])
        with counting(0, n) as k:
            V[i, k] = V[i, k] * scale
    V[0] = first
    return Orthogonal(V.finished(), lengths.finished()[1:])


def _reciprocal(length: Vector) -> Vector:
    return where(length > 0, 1.0 / length, 0.0)  # type: ignore[no-any-return]
