"""A density of any depth as one float, its *level*.

The level of x = m·2^e, with 1 ≤ m < 2, is e + m − 1. That is a logarithm to base 2 which is linear
between powers of two, and so costs almost nothing to take or undo. The bits that hold e are lost
to m: a density near 1e-300 keeps about 13 digits.
"""

import math
from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.extended_range.wide import Wide
from hostpara_kernels.simd import Lanes, Vector, floor, frexp, log, maximum, on_arrays, where

# The level of exactly zero. It is finite, so that differences of levels are never NaN.
ZERO = -(2.0**40)
# Deeper troughs are held here, where one generation's growth still changes the level.
DEEPEST = -(2.0**36)
# Beyond this level, either way, a density is 0 or infinite as a float.
BEYOND_FLOATS = 1100.0
_LOG10_2, _LOG10_E = 0.3010299956639812, 0.4342944819032518


def level_of(densities: Floats) -> Floats:
    """NaN for a negative density."""
    half_mantissa, exponent = np.frexp(densities)
    levels = (exponent - 1) + (2 * half_mantissa - 1)
    return np.where(densities > 0, levels, np.where(densities == 0, ZERO, np.nan))


def density_at(levels: Floats) -> Floats:
    """The inverse of `level_of`. Deep troughs underflow to 0."""
    with np.errstate(all="ignore"):
        levels = np.clip(levels, -BEYOND_FLOATS, BEYOND_FLOATS)
        exponent = np.floor(levels)
        return np.ldexp(levels - exponent + 1, np.nan_to_num(exponent).astype(np.int32))


def log10_at(levels: Floats) -> Floats:
    """log10 of the densities. NaN for a trough that is deeper than can be told."""
    # Orbits have so many that a kernel pays.
    return _log10_at(np.ravel(levels)).value.reshape(np.shape(levels))  # type: ignore[no-any-return]


class _Logarithm(NamedTuple):
    value: Lanes


@on_arrays
def _log10_at(level: Lanes) -> _Logarithm:
    exponent = floor(level)
    logs = log(level - exponent + 1.0) * _LOG10_E + exponent * _LOG10_2
    return _Logarithm(where(level == ZERO, -math.inf, where(level == DEEPEST, math.nan, logs)))


def from_level(level: Vector) -> Wide:
    """For traced functions."""
    exponent = floor(level)
    return Wide(where(level == ZERO, 0.0, (level - exponent) + 1.0), exponent)


def to_level(density: Wide) -> Vector:
    """For traced functions. NaN for a negative density."""
    mantissa, exponent = frexp(density.m)
    level = maximum(DEEPEST, (exponent + density.e) + (mantissa - 1.0))
    return where(density.m > 0, level, where(density.m == 0, ZERO, math.nan))
