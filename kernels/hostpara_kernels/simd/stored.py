"""Large arrays of vectors, which stay on the stack and are worked on in loops.

To traced code they are object arrays like any other, whose vectors are loaded when they are used.
Arithmetic and elementwise functions emit one loop for a whole array, and write to a new buffer.
Whatever else NumPy can do with them is unrolled, and so is only slow to compile.

A buffer is written in one place in the code, and holds its value until that place is reached again.
So whatever outlives a turn of a loop must be copied: see `loop` and `variables`.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from hostpara_kernels.simd.counting import Index, counting, counting_over
from hostpara_kernels.simd.vector import LANES, TYPES, Vector, builder

# Up to a 6 × 6 matrix, unrolled code is faster to run, and not much slower to compile.
_LARGEST_UNROLLED = 36
# A list has no zeros that unrolling could drop. This many hold the covariances of six states.
_LONGEST_UNROLLED = 21
_ALIGNMENT = {"float": 64, "bits": 64, "mask": LANES // 8}


def is_large(shape: Sequence[int]) -> bool:
    return math.prod(shape) > (_LARGEST_UNROLLED if len(shape) > 1 else _LONGEST_UNROLLED)


class Buffer:
    """Vectors of one kind, one after another."""

    def __init__(self, pointer: ir.Value, kind: str) -> None:
        self.pointer, self.kind = pointer, kind

    @staticmethod
    def new(size: int, kind: str = "float") -> "Buffer":
        emit = builder()
        # Only the entry block is sure to be passed just once.
        entry = ir.IRBuilder()
        entry.position_at_start(emit.function.entry_basic_block)
        pointer = entry.alloca(TYPES[kind], size=size)
        pointer.align = _ALIGNMENT[kind]
        emit.position_at_end(emit.block)
        return Buffer(pointer, kind)

    def address(self, place: Index | int) -> ir.Value:
        return builder().gep(self.pointer, [Index.of(place).value], inbounds=True)

    def __getitem__(self, place: Index | int) -> Vector:
        return Vector(builder().load(self.address(place), align=_ALIGNMENT[self.kind]))

    def __setitem__(self, place: Index | int, x: Any) -> None:
        vector = Vector.of(x, self.kind)
        value = (vector.to_float() if self.kind == "float" else vector).value
        builder().store(value, self.address(place), align=_ALIGNMENT[self.kind])

    def fill(self, array: Any) -> None:
        """Write the entries of an array, in order. It must not lie in this buffer."""
        array = np.asarray(array, dtype=object)
        if is_large(array.shape) and (source := _layout(array)):
            with counting_over(array.shape) as at:
                self[flat_index(at, array.shape)] = source[at]
            return
        entries = dict(enumerate(array.flat))
        if is_large(array.shape):
            # Most entries of a sparse matrix are one constant.
            [(usual, _)] = Counter(map(_identity, array.flat)).most_common(1)
            with counting(0, array.size) as i:
                self[i] = next(x for x in array.flat if _identity(x) == usual)
            entries = {place: x for place, x in entries.items() if _identity(x) != usual}
        for place, x in entries.items():
            self[place] = x

    def as_array(self, shape: tuple[int, ...]) -> Any:
        """Its contents as a value. They must not change while that is in use."""
        result = np.empty(math.prod(shape), dtype=object)
        result[:] = [_Held(self, place) for place in range(result.size)]
        return result.reshape(shape).view(Stored)


class _Held(Vector):
    """A vector that is loaded wherever it is used."""

    def __init__(self, buffer: Buffer, place: int) -> None:
        self.buffer, self.place, self.kind = buffer, place, buffer.kind

    @property
    def value(self) -> ir.Value:  # type: ignore[override]
        return self.buffer[self.place].value


class Stored(np.ndarray):
    """An array of vectors on which NumPy's elementwise functions are loops, if it is large."""

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        inputs = tuple(map(_unrolled, inputs))
        is_elementwise = method == "__call__" and not options and not ufunc.signature
        if is_elementwise and is_large(np.broadcast_shapes(*map(np.shape, inputs))):
            return _looped(ufunc, *inputs)
        if "out" in options:
            options["out"] = tuple(map(_unrolled, options["out"]))
        return getattr(ufunc, method)(*inputs, **options)


def _unrolled(x: Any) -> Any:
    return np.asarray(x) if isinstance(x, Stored) else x


def stored(array: Any) -> Any:
    """The same array, which is `Stored` if it is large."""
    array = np.asarray(array, dtype=object)
    return in_order(array).as_array(array.shape) if is_large(array.shape) else array


def in_order(array: Any) -> Buffer:
    """A buffer that begins with the entries of the array: their own, if they lie so already."""
    first = array.flat[0]
    if isinstance(first, _Held) and _places(array, first.buffer) == list(range(array.size)):
        return first.buffer
    result = Buffer.new(array.size, Vector.of(first).kind)
    result.fill(array)
    return result


def buffers_of(array: Any) -> set[Buffer]:
    return {x.buffer for x in np.ravel(array) if isinstance(x, _Held)}


def each(function: Callable[..., Any], *arrays: Any, outputs: int = 1) -> Any:
    """Broadcast a function of single vectors, in a loop if the arrays are large."""
    if is_large(np.broadcast_shapes(*map(np.shape, arrays))):
        return _looped(function, *arrays)
    return np.frompyfunc(function, len(arrays), outputs)(*arrays)


def _looped(function: Callable[..., Any], *arrays: Any) -> Any:
    """The function is emitted only once."""
    shape = np.broadcast_shapes(*map(np.shape, arrays))
    readers = [reader(array, shape) for array in arrays]
    with counting_over(shape) as at:
        result = function(*(read(at) for read in readers))
        vectors = [Vector.of(x) for x in (result if isinstance(result, tuple) else [result])]
        targets = [Buffer.new(math.prod(shape), x.kind) for x in vectors]
        for target, x in zip(targets, vectors, strict=True):
            target[flat_index(at, shape)] = x
    outputs = tuple(target.as_array(shape) for target in targets)
    return outputs if isinstance(result, tuple) else outputs[0]


Indices = Sequence[Index | int]


def reader(array: Any, shape: tuple[int, ...] | None = None) -> Callable[[Indices], Any]:
    """A function from indices at run time to the entries of an array, broadcast to the shape."""
    array = np.asarray(array, dtype=object)
    if array.ndim == 0:
        return lambda at: array[()]
    if _layout(array) is None:
        array = in_order(array).as_array(array.shape)
    layout = _layout(np.broadcast_to(array, shape or array.shape))
    assert layout is not None
    return layout.__getitem__


def flat_index(indices: Indices, shape: tuple[int, ...]) -> Index:
    result = Index.of(0)
    for index, size in zip(indices, shape, strict=False):
        result = result * size + index
    return result


class _Layout(NamedTuple):
    buffer: Buffer
    first: int
    strides: list[int]

    def __getitem__(self, indices: Indices) -> Vector:  # type: ignore[override]
        steps = (Index.of(i) * stride for i, stride in zip(indices, self.strides, strict=True))
        return self.buffer[sum(steps, Index.of(self.first))]


def _layout(array: Any) -> _Layout | None:
    """Where the entries lie, if that is in one buffer and evenly spaced along each axis."""
    first = array.flat[0]
    if not isinstance(first, _Held) or None in (places := _places(array, first.buffer)):
        return None
    offsets = np.array(places).reshape(array.shape) - first.place
    strides = [int(np.diff(offsets, axis=a).max(initial=0)) for a in range(array.ndim)]
    is_even = np.array_equal(np.tensordot(strides, np.indices(array.shape), 1), offsets)
    return _Layout(first.buffer, first.place, strides) if is_even else None


def _places(array: Any, buffer: Buffer) -> list[int | None]:
    return [x.place if isinstance(x, _Held) and x.buffer is buffer else None for x in array.flat]


def _identity(x: Any) -> Any:
    """Equal for entries that are sure to have the same bits."""
    if not isinstance(x, Vector):
        return repr(float(x))
    return id(x) if x.constant is None else repr(float(x.constant))
