"""Moving numbers between arrays and lanes. Points run along an array's last axis."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, errors
from numba.extending import intrinsic
from numpy.typing import NDArray

from hostpara_kernels.simd.lanes import LanesType, array_of, from_numba, to_numba
from hostpara_kernels.simd.vector import LANES, TYPES, Vector, call, emitting_to, splat

_KINDS = {types.float64: "float", types.uint64: "bits", types.int64: "bits"}
_SUFFIXES = {"float": f"v{LANES}f64.p0", "bits": f"v{LANES}i64.p0"}
_ALIGNMENT = ir.IntType(32)(8)


def rows(array: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """A 2-D array as `load` wants it: a tuple's length, unlike a shape, is known when compiling."""
    return tuple(np.require(array, requirements=["C", "W"]))


def _kind(array: Any) -> str:
    if not (isinstance(array, types.Array) and array.layout == "C" and array.dtype in _KINDS):
        raise errors.TypingError(f"lanes need a contiguous 64-bit array, not {array}")
    return _KINDS[array.dtype]


def _inside(builder: ir.IRBuilder, start: ir.Value, size: ir.Value) -> ir.Value:
    lanes = ir.Constant(TYPES["bits"], list(range(LANES)))
    return builder.icmp_signed("<", lanes, splat(builder.sub(size, start)))


def _loader(masked: bool) -> Callable[..., Any]:
    def typing(typing_context: Any, source: Any, start: Any) -> Any:
        many = isinstance(source, types.UniTuple)
        row_type = source.dtype if many else source
        result = LanesType((len(source),) if many else (), _kind(row_type))

        def one(context: Any, builder: ir.IRBuilder, row: ir.Value, start: ir.Value) -> Vector:
            array = context.make_array(row_type)(context, builder, row)
            first = builder.gep(array.data, [start])
            vector = TYPES[result.kind]
            pointer = builder.bitcast(first, vector.as_pointer())
            if not masked:
                return Vector(builder.load(pointer, align=8))
            inside, spare = _inside(builder, start, array.nitems), splat(builder.load(first))
            name = f"llvm.masked.load.{_SUFFIXES[result.kind]}"
            return Vector(call(name, vector, pointer, _ALIGNMENT, inside, spare))

        def lower(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
            with emitting_to(builder):
                sources = cgutils.unpack_tuple(builder, args[0]) if many else [args[0]]
                vectors = [one(context, builder, row, args[1]) for row in sources]
                return to_numba(context, builder, array_of(vectors, result.shape))[1]

        return result(source, types.intp), lower

    return intrinsic(typing)


def _storer(masked: bool) -> Callable[..., Any]:
    def typing(typing_context: Any, target: Any, start: Any, value: Any) -> Any:
        kind = _kind(target)

        def lower(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
            array = context.make_array(target)(context, builder, args[0])
            size = builder.extract_value(array.shape, target.ndim - 1)
            with emitting_to(builder):
                values = np.asarray(from_numba(context, builder, value, args[2]), dtype=object)
                for row, vector in enumerate(values.flat):
                    data = (vector.to_float() if kind == "float" else vector).value
                    offset = builder.add(args[1], builder.mul(size, size.type(row)))
                    first = builder.gep(array.data, [offset])
                    pointer = builder.bitcast(first, data.type.as_pointer())
                    if masked:
                        name = f"llvm.masked.store.{_SUFFIXES[kind]}"
                        inside = _inside(builder, args[1], size)
                        call(name, ir.VoidType(), data, pointer, _ALIGNMENT, inside)
                    else:
                        builder.store(data, pointer, align=8)
            return context.get_dummy_value()

        return types.none(target, types.intp, value), lower

    return intrinsic(typing)


# load(array or rows, i): the points from i on. Lanes past the end repeat point i.
load = _loader(masked=True)
# store(array, i, value): element j of the flattened value goes to row j. Masks become 0 and 1.
store = _storer(masked=True)
# The same for callers that know all lanes lie inside the array.
load_full = _loader(masked=False)
store_full = _storer(masked=False)


@intrinsic
def any_lane(typing_context: Any, mask: Any) -> Any:
    """Whether a single mask is true in some lane."""

    def lower(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
        bits = builder.bitcast(builder.extract_value(args[0], 0), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(LanesType((), "mask")), lower
