"""Operations that are one instruction, or would be on the best CPU."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir

from hostpara_kernels.processor import cpu_features
from hostpara_kernels.simd.counting import counting
from hostpara_kernels.simd.lanes import Lanes, elementwise, lanewise
from hostpara_kernels.simd.stored import Buffer, Stored, in_order, is_large
from hostpara_kernels.simd.vector import LANES, TYPES, Vector, builder, call, indices

_AVX512 = "avx512f" in cpu_features()
# A float has 52 bits of mantissa, beneath 11 bits that hold its exponent plus a bias of 1023.
_EXPONENT_BITS = 0x7FF << 52
_TWO_52 = 2.0**52
_SMALLEST_NORMAL = 2.0**-1022


def _float(x: Any) -> Vector:
    return Vector.of(x).to_float()


def _intrinsic(name: str, *arguments: Any) -> Vector:
    values = (_float(a).value for a in arguments)
    return Vector(call(f"llvm.{name}.v{LANES}f64", TYPES["float"], *values))


@elementwise()
def where(mask: Vector, a: Any, b: Any) -> Vector:
    """`a` in the lanes where the mask holds, and `b` in the others."""
    a, b = a.pair(b) if isinstance(a, Vector) else Vector.of(b).pair(a)[::-1]
    if a.constant is not None and repr(a.constant) == repr(b.constant):
        return a  # type: ignore[no-any-return]
    return Vector(builder().select(mask.value, a.value, b.value))


@elementwise()
def full(like: Any, value: Any) -> Vector:
    """`value` in every element of an array shaped like `like`. `full(0, x)` is one vector."""
    return Vector.of(value)


@elementwise()
def maximum(a: Any, b: Any) -> Vector:
    """The larger; `b` if either is NaN."""
    return where(_float(a) > b, a, b)


@elementwise()
def minimum(a: Any, b: Any) -> Vector:
    """The smaller; `b` if either is NaN."""
    return where(_float(a) < b, a, b)


def clip(x: Vector, low: float, high: float) -> Vector:
    return minimum(high, maximum(low, x))


@lanewise
def total(x: Lanes) -> Vector:
    """The sum of an array's elements, in each lane."""
    return _reduced(lambda a, b: a + b, x)


@lanewise
def largest(x: Lanes) -> Vector:
    """The largest of an array's elements, in each lane."""
    return _reduced(maximum, x)


def _reduced(function: Callable[[Vector, Vector], Vector], x: Lanes) -> Vector:
    entries = np.ravel(x)
    if not (isinstance(entries, Stored) and is_large(entries.shape)):
        return reduce(function, entries)
    source, result = in_order(entries), Buffer.new(1)
    result[0] = source[0]
    with counting(1, entries.size) as i:
        result[0] = function(result[0], source[i])
    return result[0]


@lanewise
def beside(before: Vector, here: Vector, after: Vector) -> tuple[Vector, Vector]:
    """Of three vectors in a row, what is just before and just after each lane of the middle one.

    It moves numbers between lanes, so it is only for lanes that are places in one array.
    """
    shuffle = builder().shuffle_vector
    return (
        Vector(shuffle(before.value, here.value, indices(range(LANES - 1, 2 * LANES - 1)))),
        Vector(shuffle(here.value, after.value, indices(range(1, LANES + 1)))),
    )


@elementwise()
def fma(a: Any, b: Any, c: Any) -> Vector:
    """a·b + c. Nothing else is ever fused, so rounding does not depend on the optimiser."""
    return _intrinsic("fmuladd", a, b, c)


@elementwise()
def sqrt(x: Any) -> Vector:
    return _intrinsic("sqrt", x)


@elementwise()
def floor(x: Any) -> Vector:
    return _intrinsic("floor", x)


@elementwise()
def as_bits(x: Vector) -> Vector:
    return Vector(builder().bitcast(x.value, TYPES["bits"]))


@elementwise()
def as_float(bits: Vector) -> Vector:
    return Vector(builder().bitcast(bits.value, TYPES["float"]))


@elementwise()
def power_below(x: Vector) -> Vector:
    """The largest power of two up to |x|; 0 for a subnormal, and infinity for NaN."""
    return as_float(as_bits(x) & _EXPONENT_BITS)


@elementwise()
def normalised(x: Vector, size: Vector) -> Vector:
    """x over the largest power of two up to `size`, which is exact. Zero stays zero."""
    return x * as_float((0x7FE << 52) - as_bits(power_below(size)))


@elementwise()
def ldexp(m: Any, k: Any) -> Vector:
    """m·2^k, for a finite whole number k held in a float."""
    m, k = _float(m), _float(k)
    if _AVX512:
        return _avx512("scalef", m, k)
    near = clip(k, -1022, 1022)
    # The remainder goes first, so that a subnormal result is rounded once.
    return m * _power_of_two(clip(k - near, -1022, 1022)) * _power_of_two(near)


def _power_of_two(k: Vector) -> Vector:
    return as_float(as_bits(k + (_TWO_52 + 1023)) << 52)


@elementwise(outputs=2)
def frexp(x: Vector) -> tuple[Vector, Vector]:
    """(m, k) with x = m·2^k and 1 ≤ |m| < 2. Zero gives (±1, −inf), and infinity (±1, inf)."""
    if _AVX512:
        return _avx512("getmant", x, ir.IntType(32)(0)), _avx512("getexp", x)
    size = abs(x)
    subnormal = size < _SMALLEST_NORMAL
    bits = as_bits(where(subnormal, x * _TWO_52, x))
    m = as_float(bits & ~_EXPONENT_BITS | (1023 << 52))
    biased = as_float((bits >> 52) & 0x7FF | (1075 << 52))
    k = biased - where(subnormal, _TWO_52 + 1075, _TWO_52 + 1023)
    return where(x == x, m, x), where(size < math.inf, where(x == 0, -math.inf, k), size)


def _avx512(name: str, *arguments: Any) -> Vector:
    """Apply an AVX-512 instruction, eight lanes at a time."""
    emit, eight = builder(), ir.VectorType(ir.DoubleType(), 8)
    fallback, all_lanes, usual_rounding = eight(None), ir.IntType(8)(-1), ir.IntType(32)(4)
    unmasked = (fallback, all_lanes, usual_rounding)
    parts = []
    for first in range(0, LANES, 8):
        lanes = indices(range(first, first + 8))
        operands = [
            emit.shuffle_vector(a.value, a.value, lanes) if isinstance(a, Vector) else a
            for a in arguments
        ]
        parts.append(call(f"llvm.x86.avx512.mask.{name}.pd.512", eight, *operands, *unmasked))
    while len(parts) > 1:
        both = indices(range(2 * parts[0].type.count))
        parts = [emit.shuffle_vector(*parts[i : i + 2], both) for i in range(0, len(parts), 2)]
    return Vector(parts[0])
