"""Working memory, for the counted loops of traced functions.

A Python loop is unrolled, which is fastest to run and slowest to compile. `count_up` and `counting`
emit their body once, and so suit the stages of an integrator or the rows of a large matrix.
"""

import math
from typing import Any

import numpy as np

from hostpara_kernels.simd.lanes import Lanes, array_of
from hostpara_kernels.simd.stored import Buffer, flat_index, is_large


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
