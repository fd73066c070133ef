"""A density of any depth as two floats: a *held* value, and its *depth*.

The density is held·2^depth. The depth is 0 unless the density is below 2^FLOOR; the held value then
keeps its digits, just above that floor. So code that knows only ordinary floats can read the held
values, and sees a trough as a trace.
"""

from hostpara_kernels.extended_range.levels import BEYOND_FLOATS, DEEPEST, ZERO
from hostpara_kernels.extended_range.wide import Wide
from hostpara_kernels.simd import Vector, each, frexp, lanewise, ldexp, maximum, minimum, where
from hostpara_kernels.simd.primitives import clip

# About 1e-271: a held value's last digit is still an ordinary float.
FLOOR = -900.0


def from_depth(held: Wide) -> Wide:
    """For traced functions: the same number, with a mantissa of moderate size."""
    mantissa, exponent = frexp(held.m)
    is_zero, exponent = held.m == 0, minimum(BEYOND_FLOATS, exponent + held.e)
    return Wide(where(is_zero, 0.0, mantissa), where(is_zero, ZERO, exponent))


@lanewise
def to_depth(x: Wide) -> Wide:
    """The held value and the depth, of one number or of each in an array."""
    return Wide(*each(_to_depth, x.m, x.e, outputs=2))


def _to_depth(m: Vector, e: Vector) -> tuple[Vector, Vector]:
    mantissa, exponent = frexp(m)
    exponent = maximum(DEEPEST, exponent + e)
    held = where(m == 0, 0.0, ldexp(mantissa, clip(exponent, FLOOR, BEYOND_FLOATS)))
    return held, where((m != 0) & (exponent < FLOOR), exponent - FLOOR, 0.0)
