"""Moving numbers between arrays and lanes. Points run along an array's last axis."""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, errors
from numba.extending import intrinsic, models, register_model, typeof_impl, unbox

from hostpara_kernels.arrays import ManyRows
from hostpara_kernels.simd.counting import Index, counting
from hostpara_kernels.simd.lanes import Lanes, LanesType, array_of, from_numba, to_numba
from hostpara_kernels.simd.stored import Buffer, in_order
from hostpara_kernels.simd.vector import (
    LANES,
    TYPES,
    Vector,
    call,
    emitting_to,
    in_some_lane,
    splat,
)
from hostpara_kernels.simd.vector import builder as current_builder

_KINDS = {types.float64: "float", types.uint64: "bits", types.int64: "bits"}
_SUFFIXES = {"float": f"v{LANES}f64.p0", "bits": f"v{LANES}i64.p0"}
_ALIGNMENT = ir.IntType(32)(8)
# A masked store takes far longer to compile than a copy to the stack, from which a loop can read.
_MOST_UNROLLED_STORES = 12


def _kind(array: Any) -> str:
    if not (isinstance(array, types.Array) and array.layout == "C" and array.dtype in _KINDS):
        raise errors.TypingError(f"lanes need a contiguous 64-bit array, not {array}")
    return _KINDS[array.dtype]


def _inside(builder: ir.IRBuilder, start: ir.Value, size: ir.Value) -> ir.Value:
    """The mask of the lanes that lie before the end of the array."""
    lanes = ir.Constant(TYPES["bits"], list(range(LANES)))
    return builder.icmp_signed("<", lanes, splat(builder.sub(size, start)))


class _ManyRowsType(types.Array):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(types.float64, 2, "C", name=f"ManyRows({count})")

    @property
    def key(self) -> int:
        return self.count

    @property
    def mangling_args(self) -> tuple[str, list[int]]:
        return "ManyRows", [self.count]


register_model(_ManyRowsType)(models.ArrayModel)
typeof_impl.register(ManyRows)(lambda given, context: _ManyRowsType(len(given.array)))


@unbox(_ManyRowsType)
def _unbox_many_rows(type_: Any, obj: Any, c: Any) -> Any:
    array = c.pyapi.object_getattr_string(obj, "array")
    result = c.unbox(types.Array(types.float64, 2, "C"), array)
    c.pyapi.decref(array)  # The object keeps it alive.
    return result


class _Rows:
    """Emits loads and stores for the points from `start` on, in the rows of an array."""

    def __init__(
        self, context: Any, type_: Any, array: ir.Value, start: ir.Value, masked: bool
    ) -> None:
        emit = current_builder()
        fields = context.make_array(type_)(context, emit, array)
        self.kind, self._data, self._start = _kind(type_), fields.data, Index(start)
        self._length = Index(emit.extract_value(fields.shape, type_.ndim - 1))
        self._inside = _inside(emit, start, self._length.value) if masked else None

    def _first(self, row: Index | int) -> ir.Value:
        return current_builder().gep(self._data, [(self._length * row + self._start).value])

    def load(self, row: Index | int) -> Vector:
        emit, first, vector = current_builder(), self._first(row), TYPES[self.kind]
        pointer = emit.bitcast(first, vector.as_pointer())
        if self._inside is None:
            return Vector(emit.load(pointer, align=8))
        name, spare = f"llvm.masked.load.{_SUFFIXES[self.kind]}", splat(emit.load(first))
        return Vector(call(name, vector, pointer, _ALIGNMENT, self._inside, spare))

    def store(self, row: Index | int, vector: Vector) -> None:
        emit, data = (
            current_builder(),
            (vector.to_float() if self.kind == "float" else vector).value,
        )
        pointer = emit.bitcast(self._first(row), data.type.as_pointer())
        if self._inside is None:
            emit.store(data, pointer, align=8)
        else:
            name = f"llvm.masked.store.{_SUFFIXES[self.kind]}"
            call(name, ir.VoidType(), data, pointer, _ALIGNMENT, self._inside)


def _loader(masked: bool) -> Callable[..., Any]:
    def typing(typing_context: Any, source: Any, start: Any) -> Any:
        is_tuple, has_many = isinstance(source, types.UniTuple), isinstance(source, _ManyRowsType)
        array_type = source.dtype if is_tuple else source
        result = LanesType((source.count,) if is_tuple or has_many else (), _kind(array_type))

        def lower(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
            given, first_point = args
            with emitting_to(builder):
                arrays = cgutils.unpack_tuple(builder, given) if is_tuple else [given]
                sources = [_Rows(context, array_type, x, first_point, masked) for x in arrays]
                if has_many:
                    buffer = Buffer.new(result.size)
                    with counting(0, result.size) as row:
                        buffer[row] = sources[0].load(row)
                    lanes = buffer.as_array(result.shape)
                else:
                    lanes = array_of([x.load(0) for x in sources], result.shape)
                return to_numba(context, builder, lanes)[1]

        return result(source, types.intp), lower

    return intrinsic(typing)


def _emit_store(
    context: Any, array_type: Any, array: ir.Value, start: ir.Value, lanes: Lanes, masked: bool
) -> None:
    target = _Rows(context, array_type, array, start, masked)
    vectors = np.asarray(lanes, dtype=object).ravel()
    if vectors.size > _MOST_UNROLLED_STORES:
        source = in_order(vectors)
        with counting(0, vectors.size) as row:
            target.store(row, source[row])
    else:
        for place, vector in enumerate(vectors):
            target.store(place, vector)


def _storer(masked: bool) -> Callable[..., Any]:
    def typing(typing_context: Any, target: Any, start: Any, value: Any) -> Any:
        def lower(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
            array, first_point, given = args
            with emitting_to(builder):
                lanes = from_numba(context, builder, value, given)
                _emit_store(context, target, array, first_point, lanes, masked)
            return context.get_dummy_value()

        return types.none(target, types.intp, value), lower

    return intrinsic(typing)


# load(array or `arrays.rows`, i): the points from i on. Lanes past the end repeat point i.
load = _loader(masked=True)
# store(array, i, value): element j of the flattened value goes to row j. Masks become 0 and 1.
store = _storer(masked=True)
# The same for callers that know all lanes lie inside the array.
load_full = _loader(masked=False)
store_full = _storer(masked=False)


@intrinsic
def store_fields(typing_context: Any, record: Any, start: Any, values: Any) -> Any:
    """`store` each field of a named tuple of lanes in the record's array of the same name."""

    def lower(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
        arrays, first_point, given = args
        with emitting_to(builder):
            for name, lanes in from_numba(context, builder, values, given)._asdict().items():
                field = record.fields.index(name)
                array = builder.extract_value(arrays, field)
                _emit_store(context, record[field], array, first_point, lanes, masked=True)
        return context.get_dummy_value()

    return types.none(record, types.intp, values), lower


@intrinsic
def any_lane(typing_context: Any, mask: Any) -> Any:
    """Whether a single mask is true in some lane."""

    def lower(context: Any, builder: ir.IRBuilder, sig: Any, args: Any) -> ir.Value:
        with emitting_to(builder):
            return in_some_lane(Vector(builder.extract_value(args[0], 0)))

    return types.boolean(LanesType((), "mask")), lower
