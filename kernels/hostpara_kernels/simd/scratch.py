"""Working memory and constant tables, for the counted loops of traced functions.

A Python loop is unrolled, which is fastest to run and slowest to compile. `count_up` and `counting`
emit their body once, and so suit the stages of an integrator or the rows of a large matrix.
"""

import hashlib
import math
from typing import Any

import numpy as np
from llvmlite import ir

from hostpara_kernels.arrays import Floats
from hostpara_kernels.simd.counting import INTEGER, Index
from hostpara_kernels.simd.lanes import Lanes, array_of
from hostpara_kernels.simd.stored import Buffer, flat_index, is_large
from hostpara_kernels.simd.vector import Vector, builder, splat


class Scratch:
    """An array of vectors on the stack. Indices for just its first axes stand for whole rows."""

    def __init__(self, *shape: int) -> None:
        self.shape, self._buffer = shape, Buffer.new(math.prod(shape))

    @staticmethod
    def of(values: Lanes) -> "Scratch":
        result = Scratch(*np.shape(values))
        result[()] = values
        return result

    def __getitem__(self, indices: Any) -> Lanes:
        part, shape = self._part(indices)
        if not is_large(shape):
            return array_of([part[i] for i in range(math.prod(shape))], shape)
        copy = Buffer.new(math.prod(shape))
        copy.fill(part.as_array(shape))
        return copy.as_array(shape)

    def __setitem__(self, indices: Any, values: Lanes) -> None:
        part, shape = self._part(indices)
        part.fill(np.broadcast_to(np.asarray(values, dtype=object), shape))

    def finished(self) -> Lanes:
        """All of it, without a copy. Nothing may be written to it afterwards."""
        return self._buffer.as_array(self.shape)

    def _part(self, indices: Any) -> tuple[Buffer, tuple[int, ...]]:
        indices = indices if isinstance(indices, tuple) else (indices,)
        shape = self.shape[len(indices) :]
        first = flat_index(indices, self.shape) * math.prod(shape)
        return Buffer(self._buffer.address(first), "float"), shape


def looked_up(table: Floats, *indices: Index | int) -> Vector:
    """An entry of a constant table, in every lane."""
    emit, name = builder(), f"table.{hashlib.sha256(table.tobytes()).hexdigest()[:16]}"
    if (stored := emit.module.globals.get(name)) is None:
        entries = ir.ArrayType(ir.DoubleType(), table.size)
        stored = ir.GlobalVariable(emit.module, entries, name)
        stored.global_constant, stored.linkage = True, "internal"
        stored.initializer = entries(table.ravel().tolist())
    place = emit.gep(stored, [INTEGER(0), flat_index(indices, table.shape).value])
    return Vector(splat(emit.load(place)))
