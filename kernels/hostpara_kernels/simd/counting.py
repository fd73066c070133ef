"""Loops and branches at run time that hand on no values, and so work through memory."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from llvmlite import ir

from hostpara_kernels.simd.vector import Vector, builder, in_some_lane

INTEGER = ir.IntType(64)


class Index:
    """A whole number that is known only at run time, and is the same in every lane."""

    def __init__(self, value: ir.Value) -> None:
        self.value = value

    @staticmethod
    def of(x: "Index | int") -> "Index":
        return x if isinstance(x, Index) else Index(INTEGER(int(x)))

    def __add__(self, other: "Index | int") -> "Index":
        return Index(builder().add(self.value, Index.of(other).value))

    def __mul__(self, other: "Index | int") -> "Index":
        return Index(builder().mul(self.value, Index.of(other).value))


@contextmanager
def counting(start: Index | int, stop: Index | int) -> Iterator[Index]:
    """`for i in range(start, stop)`. The builder is left just after the test that ends it."""
    emit = builder()
    before = emit.block
    test, repeat, after = (emit.append_basic_block(name) for name in ("test", "repeat", "after"))
    emit.branch(test)

    emit.position_at_end(test)
    i = Index(emit.phi(INTEGER))
    i.value.add_incoming(Index.of(start).value, before)
    emit.cbranch(emit.icmp_signed("<", i.value, Index.of(stop).value), repeat, after)

    emit.position_at_end(repeat)
    yield i
    i.value.add_incoming((i + 1).value, emit.block)
    emit.branch(test).set_metadata("llvm.loop", _not_unrolled(emit.module))
    emit.position_at_end(after)


@contextmanager
def counting_over(shape: Sequence[int]) -> Iterator[tuple[Index, ...]]:
    """A loop over each axis, with the last innermost."""
    with ExitStack() as loops:
        yield tuple(loops.enter_context(counting(0, size)) for size in shape)


@contextmanager
def if_some_lane(mask: Vector) -> Iterator[None]:
    """Skip what no lane needs. The body must leave the other lanes as they are."""
    with builder().if_then(in_some_lane(mask)):
        yield


@contextmanager
def if_equal(i: Index, value: int) -> Iterator[None]:
    """Code for just one turn of a counted loop."""
    with builder().if_then(builder().icmp_signed("==", i.value, INTEGER(value))):
        yield


def _not_unrolled(module: ir.Module) -> Any:
    hint = module.add_metadata(["llvm.loop.unroll.disable"])
    # A loop's description must begin with itself, which llvmlite offers no way to say.
    loop = ir.values.MDValue(module, [hint], name=str(len(module.metadata)))
    loop.operands = (loop, hint)
    return loop
