"""Narrow floats as the decimals that they print as: 0.3, not 0.30000001192092896."""

import numpy as np

from hostpara_kernels.arrays import Floats

# A float32 keeps any decimal of 6 digits, and 9 digits tell it from any other.
_DIGITS = range(6, 10)
# From 10^-4 to 10^6, a float32 times the power that makes 9 digits whole is exact as a float.
_SMALLEST_EXPONENT = -4
_DECADES = np.array([float(f"1e{n}") for n in range(_SMALLEST_EXPONENT, _DIGITS[0] + 1)])
_POWERS_OF_TEN = np.array([float(10**n) for n in range(_DIGITS[-1] - _SMALLEST_EXPONENT)])


def widened(numbers: np.ndarray) -> Floats:
    wide = numbers.astype(float, copy=False)
    if numbers.dtype.itemsize >= wide.dtype.itemsize:
        return wide
    is_left = np.isfinite(wide)
    if numbers.dtype == np.float32:
        decade = np.searchsorted(_DECADES, np.abs(wide), side="right") - 1
        rows = np.flatnonzero((decade >= 0) & (decade < _DECADES.size - 1))
        for digits in _DIGITS:
            scale = _POWERS_OF_TEN[digits - 1 - _SMALLEST_EXPONENT - decade[rows]]
            rounded = np.rint(wide[rows] * scale) / scale
            fits = rounded.astype(np.float32) == numbers[rows]
            wide[rows[fits]], is_left[rows[fits]] = rounded[fits], False
            rows = rows[~fits]
    distinct, where = np.unique(numbers[is_left], return_inverse=True)
    wide[is_left] = np.array([float(str(number)) for number in distinct])[where]
    return wide
