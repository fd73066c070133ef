"""Francis's double-shift QR iteration, for the eigenvalues of small real matrices.

It follows Golub and Van Loan, "Matrix Computations", section 7.5, after balancing, and deflates by
the test of Ahues and Tisseur. LAPACK does the same, but rounds differently on each family of
processors. A matrix on which it does not converge gets NaN.
"""

import math

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.simd import compact, inlined, kernel

_EPSILON = 2.0**-52
# Beside a largest entry of 1, an entry this small counts as 0.
_TINY = 1e-290
# A row and its column are rescaled if that shrinks their sum to this share.
_WORTH_BALANCING = 0.95
# One eigenvalue usually takes two or three sweeps. Now and then an odd shift breaks a cycle.
_MOST_SWEEPS, _ODD_SHIFT_EVERY = 300, 10


def spectra(matrices: Floats) -> tuple[Floats, Floats]:
    """The real and imaginary parts, (n, points), for finite matrices (n, n, points).

    Of a complex pair, the one with the positive imaginary part comes first.
    """
    work = np.array(matrices.transpose(2, 0, 1), dtype=float, order="C")
    real, imaginary = np.full(work.shape[:2], np.nan), np.zeros(work.shape[:2])
    _spectra(work, np.empty(len(matrices)), real, imaginary)
    return real.T, imaginary.T


@kernel
@compact
def _spectra(matrices: Floats, v: Floats, real: Floats, imaginary: Floats) -> None:
    for point in range(len(matrices)):
        a = matrices[point]
        n = _isolate(a, real[point])
        if n:
            _balance(a, n)
            scale = _normalise(a, n)
            has_converged = _iterate(a, n, v, real[point], imaginary[point])
            for i in range(n):
                real[point, i] *= scale if has_converged else math.nan
                imaginary[point, i] *= scale


@inlined
@compact
def _off_diagonal(a: Floats, n: int, i: int) -> tuple[float, float]:
    """The largest in row i and in column i."""
    row = column = 0.0
    for j in range(n):
        if j != i:
            row, column = max(row, abs(a[i, j])), max(column, abs(a[j, i]))
    return row, column


@inlined
@compact
def _isolate(a: Floats, real: Floats) -> int:
    """Take off the diagonal entries that are exact eigenvalues. Returns the size that is left."""
    n, i = len(a), 0
    while i < n:
        row, column = _off_diagonal(a, n, i)
        if row > 0 and column > 0:
            i += 1
            continue
        n -= 1
        real[n] = a[i, i]
        for j in range(n + 1):
            a[i, j] = a[n, j]
        for j in range(n):
            a[j, i] = a[j, n]
        i = 0
    return n


@inlined
@compact
def _balance(a: Floats, n: int) -> None:
    """Make each row about as large as its column, by powers of two."""
    has_changed = True
    while has_changed:
        has_changed = False
        for i in range(n):
            row, column = _off_diagonal(a, n, i)
            factor = 2.0 if row > column else 0.5
            while min(row, column) > 0 and (
                column * factor + row / factor < _WORTH_BALANCING * (row + column)
            ):
                row, column, has_changed = row / factor, column * factor, True
                for j in range(n):
                    if j != i:
                        a[i, j] /= factor
                        a[j, i] *= factor


@inlined
@compact
def _normalise(a: Floats, n: int) -> float:
    """Divide by a power of two near the largest entry, so that no product overflows."""
    largest, scale = _TINY, 1.0
    for i in range(n):
        for j in range(n):
            largest = max(largest, abs(a[i, j]))
    while scale > largest:
        scale /= 2
    while 2 * scale <= largest:
        scale *= 2
    for i in range(n):
        for j in range(n):
            a[i, j] /= scale
    return scale


@inlined
@compact
def _iterate(a: Floats, n: int, v: Floats, real: Floats, imaginary: Floats) -> bool:
    """Work on the last block, from `low` up to `high`, until one or two rows split off."""
    _to_hessenberg(a, 0, n, v, n)
    high, sweeps = n, 0
    while high > 0 and sweeps < _MOST_SWEEPS:
        low = high - 1
        while low > 0 and not _splits_before(a, low):
            low -= 1
        if low > 0:
            a[low, low - 1] = 0.0
        if high - low > 2:
            sweeps += 1
            _sweep(a, low, high, v, sweeps % _ODD_SHIFT_EVERY == 0)
            continue
        if high - low == 2:
            real[low], real[low + 1], imaginary[low] = _of_block(a, low)
            imaginary[low + 1] -= imaginary[low]
        else:
            real[low] = a[low, low]
        high, sweeps = low, 0
    return high == 0


@inlined
def _splits_before(a: Floats, k: int) -> bool:
    below, above = abs(a[k, k - 1]), abs(a[k - 1, k])
    last, gap = abs(a[k, k]), abs(a[k - 1, k - 1] - a[k, k])
    beside = last + abs(a[k - 1, k - 1])
    is_small = below <= _EPSILON * (beside if beside > 0 else 1.0)
    return (is_small and below * above <= max(_EPSILON * last * gap, _TINY)) or below <= _TINY


@inlined
def _of_block(a: Floats, k: int) -> tuple[float, float, float]:
    """The two real parts and the imaginary part, for the 2 × 2 block from row k."""
    half_gap, b, c, d = 0.5 * (a[k, k] - a[k + 1, k + 1]), a[k, k + 1], a[k + 1, k], a[k + 1, k + 1]
    size = max(abs(half_gap), abs(b), abs(c))
    discriminant = half_gap / size * half_gap + b / size * c
    root = math.sqrt(size) * math.sqrt(abs(discriminant))
    if discriminant < 0:
        return d + half_gap, d + half_gap, root
    away = half_gap + (root if half_gap > 0 else -root)
    return d + away, d - (b / away * c if away else 0.0), 0.0


@inlined
@compact
def _sweep(a: Floats, low: int, high: int, v: Floats, is_odd: bool) -> None:
    """One step with two shifts, which are usually the eigenvalues of the last two rows."""
    first, second, imaginary = _of_block(a, high - 2)
    if is_odd:
        size = abs(a[high - 1, high - 2]) + abs(a[high - 2, high - 3])
        first = second = a[high - 1, high - 1] + 0.75 * size
        imaginary = 0.66 * size
    elif imaginary == 0:
        first = second  # the one nearer to the last entry, twice
    corner, below = a[low, low], a[low + 1, low]
    size = abs(corner - second) + imaginary + abs(below)
    # The first column of the product of the two shifted matrices, over `size`.
    v[low] = below / size * a[low, low + 1] + (corner - first) * ((corner - second) / size)
    v[low] += imaginary * (imaginary / size)
    v[low + 1] = below / size * ((corner - first) + (a[low + 1, low + 1] - second))
    v[low + 2] = below / size * a[low + 2, low + 1]
    _reflect(a, low, high, v, low, low + 3)
    _to_hessenberg(a, low, high, v, min(3, high - low))


@inlined
@compact
def _to_hessenberg(a: Floats, low: int, high: int, v: Floats, depth: int) -> None:
    """When its turn comes, a column has no more than `depth` entries below the diagonal."""
    for column in range(low, high - 2):
        end = min(column + 1 + depth, high)
        for i in range(column + 1, end):
            v[i] = a[i, column]
        _reflect(a, low, high, v, column + 1, end)
        for i in range(column + 2, end):
            a[i, column] = 0.0


@inlined
@compact
def _reflect(a: Floats, low: int, high: int, v: Floats, first: int, end: int) -> None:
    """Transform the block by the Householder reflection that leaves v[first:end] one entry."""
    size = square = 0.0
    for i in range(first + 1, end):
        size += abs(v[i])
    if size == 0:
        return
    size += abs(v[first])
    for i in range(first, end):
        v[i] /= size
        square += v[i] * v[i]
    length = -math.sqrt(square) if v[first] < 0 else math.sqrt(square)
    v[first] += length
    weight = 1 / (length * v[first])
    for j in range(low, high):
        along = 0.0
        for i in range(first, end):
            along += v[i] * a[i, j]
        for i in range(first, end):
            a[i, j] -= weight * along * v[i]
    for j in range(low, high):
        along = 0.0
        for i in range(first, end):
            along += v[i] * a[j, i]
        for i in range(first, end):
            a[j, i] -= weight * along * v[i]
