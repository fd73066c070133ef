"""Arithmetic on the logarithms of densities, so that no trough underflows.

A number is complex: its real part is the value, and its imaginary part a derivative that is carried
along. Sums, real multiples and the functions here keep that exact. Never multiply two of them.
"""

import math

from numba import njit

# The logarithm of 0. It is finite so that sums stay numbers; anything below EMPTY is that zero.
LOG_ZERO = -1e250
EMPTY = -1e200
# e to this power is lost when it is added to 1.
NEGLIGIBLE = -40.0

# Calls and reference counts would double the time of a generation.
inlined = njit(forceinline=True, error_model="numpy", _nrt=False)


@inlined
def ln(parameter: float) -> float:
    return max(math.log(parameter), LOG_ZERO)


@inlined
def exp(x: complex) -> complex:
    value = math.exp(x.real) if x.real > -700 else 0.0
    return complex(value, value * x.imag)


@inlined
def quotient(x: complex, y: complex) -> complex:
    inverse = 1 / y.real
    value = x.real * inverse
    return complex(value, (x.imag - value * y.imag) * inverse)


@inlined
def add(x: complex, y: complex) -> complex:
    """log(e^x + e^y)."""
    high, low = (x + 0j, y + 0j) if x.real > y.real else (y + 0j, x + 0j)
    if low.real - high.real < NEGLIGIBLE:
        return high
    ratio = math.exp(low.real - high.real)
    return complex(high.real + math.log1p(ratio), (high.imag + ratio * low.imag) / (1 + ratio))


@inlined
def attacked(x: complex) -> complex:
    """log(1 - e^-z) for the hazard z = e^x."""
    if x.real < NEGLIGIBLE:
        return x
    z = math.exp(x.real)
    share = -math.expm1(-z)
    return complex(math.log(share), x.imag * z * (1 - share) / share)


@inlined
def log_log1p(x: complex) -> complex:
    """log(log(1 + e^x))."""
    if x.real < NEGLIGIBLE:
        return x
    inner = add(0.0, x)
    return complex(math.log(inner.real), inner.imag / inner.real)
