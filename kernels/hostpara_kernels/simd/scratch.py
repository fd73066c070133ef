"""Counted loops and working memory, for traced functions.

A Python loop is unrolled, which is fastest to run and slowest to compile. These emit their body
once, and so suit the stages of an integrator or the rows of a large matrix.
"""

import hashlib
import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir

from hostpara_kernels.arrays import Floats
from hostpara_kernels.simd.lanes import Lanes, array_of
from hostpara_kernels.simd.loop import each_vector
from hostpara_kernels.simd.vector import TYPES, Vector, builder, splat

State = TypeVar("State")

_INTEGER = ir.IntType(64)
_CACHE_LINE = 64


class Index:
    """A whole number that is known only at run time, and is the same in every lane."""

    def __init__(self, value: ir.Value) -> None:
        self.value = value

    @staticmethod
    def of(x: "Index | int") -> "Index":
        return x if isinstance(x, Index) else Index(_INTEGER(int(x)))

    def __add__(self, other: "Index | int") -> "Index":
        return Index(builder().add(self.value, Index.of(other).value))

    def __mul__(self, other: "Index | int") -> "Index":
        return Index(builder().mul(self.value, Index.of(other).value))


def count_up(
    start: Index | int, stop: Index | int, body: Callable[[Index, State], State], state: State
) -> State:
    """`for i in range(start, stop): state = body(i, state)`. The state is as for `repeat_while`."""
    emit, first = builder(), each_vector(Vector.of, state)
    before = emit.block
    test, repeat, after = (emit.append_basic_block(name) for name in ("test", "repeat", "after"))
    emit.branch(test)

    def carried(initial: ir.Value) -> ir.Value:
        value = emit.phi(initial.type)
        value.add_incoming(initial, before)
        return value

    emit.position_at_end(test)
    i = Index(carried(Index.of(start).value))
    current = each_vector(lambda x: Vector(carried(x.value)), first)
    emit.cbranch(emit.icmp_signed("<", i.value, Index.of(stop).value), repeat, after)

    emit.position_at_end(repeat)
    following = each_vector(Vector.of, body(i, current))
    i.value.add_incoming((i + 1).value, emit.block)
    each_vector(lambda old, new: old.value.add_incoming(new.value, emit.block), current, following)
    back = emit.branch(test)
    back.set_metadata("llvm.loop", _not_unrolled(emit.module))

    emit.position_at_end(after)
    return current  # type: ignore[no-any-return]


def _not_unrolled(module: ir.Module) -> Any:
    hint = module.add_metadata(["llvm.loop.unroll.disable"])
    # A loop's description must begin with itself, which llvmlite offers no way to say.
    loop = ir.values.MDValue(module, [hint], name=str(len(module.metadata)))
    loop.operands = (loop, hint)
    return loop


class Scratch:
    """An array of vectors on the stack. Indices for just its first axes stand for whole rows."""

    def __init__(self, *shape: int) -> None:
        self.shape, emit = shape, builder()
        with emit.goto_block(emit.function.entry_basic_block):
            emit.position_at_start(emit.function.entry_basic_block)
            self._first = emit.alloca(TYPES["float"], size=math.prod(shape))
        self._first.align = _CACHE_LINE

    def __getitem__(self, indices: Any) -> Lanes:
        places, shape = self._places(indices)
        return array_of([Vector(builder().load(x, align=_CACHE_LINE)) for x in places], shape)

    def __setitem__(self, indices: Any, values: Lanes) -> None:
        places, shape = self._places(indices)
        for place, value in zip(places, np.broadcast_to(values, shape).flat, strict=True):
            builder().store(Vector.of(value).to_float().value, place, align=_CACHE_LINE)

    def _places(self, indices: Any) -> tuple[list[ir.Value], tuple[int, ...]]:
        indices = indices if isinstance(indices, tuple) else (indices,)
        shape = self.shape[len(indices) :]
        first = _flat(indices, self.shape) * math.prod(shape)
        offsets = (first + i for i in range(math.prod(shape)))
        return [builder().gep(self._first, [x.value]) for x in offsets], shape


def looked_up(table: Floats, *indices: Index | int) -> Vector:
    """An entry of a constant table, in every lane."""
    emit, name = builder(), f"table.{hashlib.sha256(table.tobytes()).hexdigest()[:16]}"
    if (stored := emit.module.globals.get(name)) is None:
        entries = ir.ArrayType(ir.DoubleType(), table.size)
        stored = ir.GlobalVariable(emit.module, entries, name)
        stored.global_constant, stored.linkage = True, "internal"
        stored.initializer = entries(table.ravel().tolist())
    place = emit.gep(stored, [_INTEGER(0), _flat(indices, table.shape).value])
    return Vector(splat(emit.load(place)))


def _flat(indices: tuple[Index | int, ...], shape: tuple[int, ...]) -> Index:
    result = Index.of(0)
    for index, size in zip(indices, shape, strict=False):
        result = result * size + index
    return result
