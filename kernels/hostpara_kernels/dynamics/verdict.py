"""Chaos or an invariant loop? The evidence comes from two consecutive surveys."""

import numpy as np

from hostpara_kernels.dynamics.columns import Mask
from hostpara_kernels.dynamics.iterate import Survey
from hostpara_kernels.dynamics.loops import EXACT_RETURN
from hostpara_kernels.models.base import Floats

# Natural logarithms of a tangent's growth over one survey. On a loop it only wobbles by a few.
_CHAOTIC_GROWTH = 8.0
_NO_GROWTH = 0.1
_NO_GROWTH_AT_ALL = 1e-4
_FEWEST_OSCILLATIONS = 20


def same_range(
    a: tuple[Floats, Floats], b: tuple[Floats, Floats], weight: Floats, tolerance: float
) -> Mask:
    """Whether two (low, high) ranges agree in every state, to a fraction of the narrower."""
    with np.errstate(invalid="ignore"):
        allowed = tolerance * np.minimum(a[1] - a[0], b[1] - b[0]) + 1e-6 / weight
        return np.asarray((np.maximum(abs(a[0] - b[0]), abs(a[1] - b[1])) <= allowed).all(axis=0))


def is_chaotic(a: Survey, b: Survey, weight: Floats) -> Mask:
    """Nearby orbits separate throughout, and this one neither leaves nor sits on a saddle."""
    result = same_range((a.low, a.high), (b.low, b.high), weight, 0.75)
    for part in (a, b):
        result &= np.minimum(part.exponent, part.smooth_exponent) * part.steps > _CHAOTIC_GROWTH
    return result & (b.return_distance > EXACT_RETURN)


def is_quasiperiodic(a: Survey, b: Survey, weight: Floats, second_exponent: Floats) -> Mask:
    """Nearby orbits neither separate nor merge along a curve that attracts and is filled."""
    growth = np.maximum(abs(a.smooth_exponent) * a.steps, abs(b.smooth_exponent) * b.steps)
    # In a slow spiral both exponents are small alike; a loop has one zero and one negative.
    attracts = (second_exponent * b.steps < -2) & (abs(b.smooth_exponent) < -0.02 * second_exponent)
    # Creeping along a cycle, an orbit is nearest its start after one period; on a loop, far later.
    fills = (b.return_time > b.steps / 100) & (b.upswings >= _FEWEST_OSCILLATIONS)
    return (
        np.where(attracts, growth < _NO_GROWTH, growth < _NO_GROWTH_AT_ALL)
        & fills
        & (b.return_distance > EXACT_RETURN)
        & same_range((a.low, a.high), (b.low, b.high), weight, 0.1)
    )
