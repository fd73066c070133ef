"""Whether dispersal on a torus unsettles the uniform equilibrium of a two-state map.

A Fourier mode whose neighbour mean is w has the Jacobian J·diag(1 − d_h x, 1 − d_p x), with
x = 1 − w. As a function of x its spectral radius has at most three local maxima, each in closed
form, so only the modes beside these and the two outermost need a look, whatever the lattice's size.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.equilibria.spectrum import NEUTRAL_BAND, classify, dominant
from hostpara_kernels.models.base import Floats
from hostpara_kernels.simd import Lanes, Vector, lanewise, sqrt, where
from hostpara_kernels.symbolic.emit import tabulate

_CHUNK = 8192


class Mode(NamedTuple):
    """The mode that grows fastest. The uniform one has an infinite wavelength, and wins ties."""

    radius: Floats
    stability: NDArray[np.int8]
    wavelength: Floats


def fastest_mode(shift: Floats, d_h: Floats, d_p: Floats, size: int, neighbours: int) -> Mode:
    """For Jacobians I + `shift`, (2, 2, points), and rates of shape (points, m); so are results."""
    x, wavelengths = _modes(size, neighbours)
    entries = np.array([1 + shift[0, 0], 1 + shift[1, 1], shift[0, 1] * shift[1, 0]])
    rates, result = (np.ravel(d_h), np.ravel(d_p)), np.empty((3, d_h.size))
    for i in range(0, d_h.size, _CHUNK):
        part = slice(i, min(i + _CHUNK, d_h.size))
        table = np.empty((12, part.stop - i))
        table[:3] = entries.take(np.arange(i, part.stop) // d_h.shape[1], axis=1)
        table[3], table[4] = rates[0][part], rates[1][part]
        above = np.searchsorted(x[1:-1], tabulate(_peaks, table[:5], 3)) + 1
        modes = np.concatenate([above - 1, above, np.full((1, above.shape[1]), x.size - 1)])
        table[5:] = x.take(modes, mode="clip")
        radius, code, winner = tabulate(_strongest, table, 3)
        mode = np.where(winner < 0, 0, modes[winner.astype(int), np.arange(winner.size)])
        result[:, part] = radius, code, np.where(np.isnan(radius), np.nan, wavelengths[mode])
    radius, code, wavelength = result.reshape(3, *d_h.shape)
    return Mode(radius, code.astype(np.int8), wavelength)


@cache
def _modes(size: int, neighbours: int) -> tuple[Floats, Floats]:
    """The distinct values of x, rising from 0, each with its longest wavelength in cells."""
    i, j = np.triu_indices(size // 2 + 1)
    cosines = np.array([math.cos(math.tau * n / size) for n in range(size // 2 + 1)])
    a, b = cosines[i], cosines[j]
    x = 1 - (((1 + 2 * a) * (1 + 2 * b) - 1) / 8 if neighbours == 8 else (a + b) / 2)
    order = np.argsort(x)
    first = np.flatnonzero(np.diff(x[order], prepend=-1) > 1e-13)
    with np.errstate(divide="ignore"):
        wavelengths = size / np.sqrt(i * i + j * j)
    return x[order][first], np.maximum.reduceat(wavelengths[order], first)


@lanewise
def _peaks(row: Lanes) -> list[Vector]:
    """Where the radius can be stationary: the determinant's vertex, and two real eigenvalues'."""
    a, d, bc, d_h, d_p = row
    # The trace is T0 + T1 x, and the determinant D0 + D1 x + D2 x².
    T0, T1, D0 = a + d, -(a * d_h + d * d_p), a * d - bc
    D1, D2 = -D0 * (d_h + d_p), D0 * d_h * d_p
    # A stationary eigenvalue is D′/T′. In the characteristic equation, that gives A x² + B x + C.
    bend = 4.0 * D2 - T1 * T1
    A, B = D2 * bend, 2.0 * D2 * (2.0 * D1 - T0 * T1)
    C = D1 * D1 - T0 * T1 * D1 + T1 * T1 * D0
    square = B * B - 4.0 * A * C
    root = sqrt(where(square > 0, square, 0.0))
    half = -0.5 * (B + where(B < 0, -root, root))
    return [-0.5 * D1 / D2, half / A, C / half]


@lanewise
def _strongest(row: Lanes) -> list[Vector]:
    """The radius, class and position of the strongest candidate; −1 is the uniform mode."""
    a, d, bc, d_h, d_p, *candidates = row
    best = (*dominant(a, d, bc), Vector.of(-1.0))
    for position, x in enumerate(candidates):
        first, second = 1.0 - d_h * x, 1.0 - d_p * x
        mode = (*dominant(a * first, d * second, bc * first * second), float(position))
        stronger = mode[0] > best[0] * (1 + 0.1 * NEUTRAL_BAND)
        best = tuple(where(stronger, new, old) for new, old in zip(mode, best, strict=True))
    return [best[0], classify(*best[:3]), best[3]]
