"""Whether dispersal on a torus unsettles the uniform equilibrium of a two-state map.

A Fourier mode whose mean over the neighbours is w times its own value has the Jacobian
J·diag(1 − d_h x, 1 − d_p x), with the *roughness* x = 1 − w. As a function of x its spectral radius
has at most three local maxima, each in closed form. So only the modes beside these, and the two
outermost, need a look, whatever the size of the lattice.

This is Turing's instability, for the coupled map lattice of `lattice`. It is linear: it says that
the uniform state is left, and not what pattern takes its place.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Codes, Columns, Floats
from hostpara_kernels.equilibria import stability
from hostpara_kernels.equilibria.finding import equilibrium
from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points
from hostpara_kernels.simd import Lanes, on_arrays, sqrt, where
from hostpara_kernels.solvers.eigenvalues import pair_of

# So many pairs of rates are worked on together, to stay in the cache.
_RATES_AT_ONCE = 8192
# Modes that differ in roughness by no more than this are the same, but for rounding.
_SAME_ROUGHNESS = 1e-13
# A rougher mode must be stronger by this factor to win, so that rounding decides no tie.
_STRONGER = 1 + 0.1 * stability.NEUTRAL_BAND


@dataclass(frozen=True)
class Torus:
    """`size` cells a side, each with 4 or 8 `neighbours`, and the way to find the equilibrium."""

    size: int
    neighbours: int
    search: SearchOptions


class StrongestMode(Columns):
    """The mode that grows fastest. The uniform one has an infinite wavelength, and wins ties."""

    radius: Floats
    stability: Codes
    wavelength: Floats


def dispersal(model: Model, torus: Torus, points: Points) -> StrongestMode:
    """The points have d_h and d_p as nested columns, whose shape the results have too."""
    jacobian = equilibrium(model, torus.search, points).jacobian
    return strongest_mode(
        jacobian, points["d_h"], points["d_p"], torus, stability.neutral_band(model)
    )


def strongest_mode(
    change: Floats, d_h: Floats, d_p: Floats, torus: Torus, band: float = stability.NEUTRAL_BAND
) -> StrongestMode:
    """For Jacobians I + `change`, (2, 2, points), and rates of shape (points, m)."""
    modes = _modes(torus.size, torus.neighbours)
    (a, b), (c, d) = change
    entries, rates = np.array([1 + a, 1 + d, b * c]), (np.ravel(d_h), np.ravel(d_p))
    radius, wavelength, codes = np.empty(d_h.size), np.empty(d_h.size), np.empty(d_h.size, np.int8)
    for first in range(0, d_h.size, _RATES_AT_ONCE):
        part = slice(first, min(first + _RATES_AT_ONCE, d_h.size))
        point = np.arange(first, part.stop) // d_h.shape[1]
        system = (*entries.take(point, axis=1), *(rate[part] for rate in rates))
        # The mode on either side of each peak, and the roughest of all.
        above = np.searchsorted(modes.roughness[1:-1], _peaks(*system)) + 1
        candidates = np.vstack([above - 1, above, np.full(point.size, modes.roughness.size - 1)])
        best = _strongest(*system, *modes.roughness.take(candidates, mode="clip"))
        mode = candidates[best.candidate.astype(int), np.arange(point.size)]
        mode[best.candidate == _UNIFORM] = 0
        radius[part] = best.modulus
        codes[part] = stability.of_map(best.real, best.imaginary, best.modulus, band)
        wavelength[part] = np.where(np.isnan(best.modulus), np.nan, modes.wavelength[mode])
    shape = d_h.shape
    return StrongestMode(radius.reshape(shape), codes.reshape(shape), wavelength.reshape(shape))


class _Modes(NamedTuple):
    """The distinct values of the roughness, rising from 0, each with its longest wavelength."""

    roughness: Floats
    wavelength: Floats


@cache
def _modes(size: int, neighbours: int) -> _Modes:
    i, j = np.triu_indices(size // 2 + 1)
    cosines = portable.cos(math.tau * np.arange(size // 2 + 1) / size)
    a, b = cosines[i], cosines[j]
    roughness = 1 - (((1 + 2 * a) * (1 + 2 * b) - 1) / 8 if neighbours == 8 else (a + b) / 2)
    order = np.argsort(roughness)
    first = np.flatnonzero(np.diff(roughness[order], prepend=-1) > _SAME_ROUGHNESS)
    with np.errstate(divide="ignore"):
        wavelengths = size / np.sqrt(i * i + j * j)
    return _Modes(roughness[order][first], np.maximum.reduceat(wavelengths[order], first))


class _Peaks(NamedTuple):
    """The roughnesses at which the radius can be stationary."""

    of_complex_pair: Lanes
    of_real: Lanes
    of_other_real: Lanes


@on_arrays
def _peaks(a: Lanes, d: Lanes, bc: Lanes, d_h: Lanes, d_p: Lanes) -> _Peaks:
    """For J = [[a, b], [c, d]]."""
    # The trace is T0 + T1 x, and the determinant D0 + D1 x + D2 x².
    T0, T1, D0 = a + d, -(a * d_h + d * d_p), a * d - bc
    D1, D2 = -D0 * (d_h + d_p), D0 * d_h * d_p
    # A stationary eigenvalue is D′/T′. In the characteristic equation, that gives A x² + B x + C.
    A, B = D2 * (4.0 * D2 - T1 * T1), 2.0 * D2 * (2.0 * D1 - T0 * T1)
    C = D1 * D1 - T0 * T1 * D1 + T1 * T1 * D0
    discriminant = B * B - 4.0 * A * C
    root = sqrt(where(discriminant > 0, discriminant, 0.0))
    half = -0.5 * (B + where(B < 0, -root, root))
    # A complex pair has the radius √D, which is stationary at the vertex of D.
    return _Peaks(of_complex_pair=-0.5 * D1 / D2, of_real=half / A, of_other_real=C / half)


class _Strongest(NamedTuple):
    """The largest multiplier of any mode, and the number of that mode among the candidates."""

    real: Lanes
    imaginary: Lanes
    modulus: Lanes
    candidate: Lanes


_UNIFORM = -1.0


@on_arrays
def _strongest(
    a: Lanes, d: Lanes, bc: Lanes, d_h: Lanes, d_p: Lanes, *candidates: Lanes
) -> _Strongest:
    uniform = pair_of(a, d, bc)
    best = _Strongest(uniform.real, uniform.imaginary, uniform.modulus, _UNIFORM)
    for number, roughness in enumerate(candidates):
        hosts_kept, parasitoids_kept = 1.0 - d_h * roughness, 1.0 - d_p * roughness
        pair = pair_of(a * hosts_kept, d * parasitoids_kept, bc * hosts_kept * parasitoids_kept)
        mode = _Strongest(pair.real, pair.imaginary, pair.modulus, float(number))
        is_stronger = mode.modulus > best.modulus * _STRONGER
        best = _Strongest(*(where(is_stronger, *both) for both in zip(mode, best, strict=True)))
    return best
