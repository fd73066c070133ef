"""Uniform and normal numbers inside a kernel, from a path's stream."""

import math

from hostpara_kernels.sampling.streams import scramble
from hostpara_kernels.simd import Lanes, Vector, as_float, cos, fma, lanewise, log, sin, sqrt
from hostpara_kernels.simd.elementary import polynomial

# fmt: off
_TAIL = (  # a Chebyshev fit of log(Φ(−z)/t) + z²/2 in 2t − 1, where t = 3/(3 + z)
    -1.4145790409504047, 0.6985919295826196, 0.07147343255233118, -0.0419279061101956,
    -0.01497896540281884, 0.006896222196892417, 0.003359582607455628, -0.0017796762398479445,
    -0.0007466875525600704, 0.000558957641626782, 0.0001340992776307867, -0.00017954769577200634,
    -5.7344424928592295e-06, 5.239017616281975e-05, -9.855962601993186e-06, -1.2353360444270038e-05,
    5.723026883335793e-06, 1.8542057816693465e-06, -1.9133096742072674e-06, 1.9846582157753184e-08,
    3.998196511930466e-07, -8.397881450665747e-08, -4.0879763934207176e-08, 1.4391827968020043e-08,
)
# fmt: on


@lanewise
def normal_pair(key: Lanes, draw: Lanes) -> Lanes:
    """The stream's pair number `draw` of independent standard normals, by Box and Muller."""
    u, v = (uniform_at(key, 2 * draw + k) for k in (1, 2))
    radius, angle = sqrt(-2.0 * log(u)), math.tau * v
    return [radius * cos(angle), radius * sin(angle)]


def uniform_at(key: Vector, counter: Vector | int) -> Vector:
    """In (0, 1]: the top 52 bits become the mantissa of a float from 1 to 2."""
    return 2.0 - as_float(_number(key, counter) >> 12 | 1023 << 52)


@lanewise
def substream(key: Vector, counter: Vector | int) -> Vector:
    """The key of a further stream, for whatever needs an unknown number of random numbers."""
    return _number(key, counter)


def log_tail(z: Vector) -> Vector:
    """The logarithm of the chance that a standard normal number is above |z|."""
    t = 3.0 / (3.0 + abs(z))
    return fma(-0.5 * z, z, log(t) + polynomial(fma(2.0, t, -1.0), _TAIL))


def _number(key: Vector, counter: Vector | int) -> Vector:
    return scramble(key, Vector.of(counter, "bits"))
