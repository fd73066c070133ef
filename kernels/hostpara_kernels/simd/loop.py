"""Loops at run time, for traced functions."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from hostpara_kernels.simd.counting import Index, counting
from hostpara_kernels.simd.primitives import where
from hostpara_kernels.simd.stored import Buffer, buffers_of, in_order, is_large
from hostpara_kernels.simd.vector import Vector, builder, in_some_lane

State = TypeVar("State")


def repeat_while(
    condition: Callable[[State], Vector], body: Callable[[State], State], state: State
) -> State:
    """`while condition(state): state = body(state)`, in each lane by itself.

    The loop runs until the last lane is done, and a lane that is done keeps its state. The state
    is a number, a vector, an array of them, or a (named) tuple of any of these.
    """
    emit, carried = builder(), _Carried(state)
    test, repeat, after = (emit.append_basic_block(name) for name in ("test", "repeat", "after"))
    emit.branch(test)

    emit.position_at_end(test)
    current = carried.at_top(test)
    going = Vector(condition(current).value)
    emit.cbranch(in_some_lane(going), repeat, after)

    emit.position_at_end(repeat)
    carried.hand_on(body(current), going)
    emit.branch(test)

    emit.position_at_end(after)
    return current  # type: ignore[no-any-return]


def only_where(mask: Vector, compute: Callable[[], Vector], otherwise: Vector) -> Vector:
    """`where(mask, compute(), otherwise)`, but nothing is computed unless some lane needs it."""
    emit, skipped = builder(), _loaded(otherwise)
    before = emit.block
    with emit.if_then(in_some_lane(mask)):
        chosen, last = _loaded(where(mask, compute(), skipped)), emit.block
    phi = emit.phi(skipped.value.type)
    phi.add_incoming(skipped.value, before)
    phi.add_incoming(chosen.value, last)
    return Vector(phi)


def count_up(
    start: Index | int, stop: Index | int, body: Callable[[Index, State], State], state: State
) -> State:
    """`for i in range(start, stop): state = body(i, state)`. The state is as for `repeat_while`."""
    carried = _Carried(state)
    with counting(start, stop) as i:
        current = carried.at_top(i.value.parent)
        carried.hand_on(body(i, current))
    return current  # type: ignore[no-any-return]


def each_vector(function: Callable[..., Any], *states: Any) -> Any:
    """Apply a function to the vectors at the same place in each of the states."""

    def unrolled(*arrays: Any) -> Any:
        return np.frompyfunc(function, len(arrays), 1)(*(np.asarray(x, object) for x in arrays))

    return _each_part(unrolled, *states)


def _each_part(function: Callable[..., Any], *states: Any) -> Any:
    like = states[0]
    if isinstance(like, tuple):
        parts = [_each_part(function, *same) for same in zip(*states, strict=True)]
        return type(like)(*parts) if hasattr(like, "_fields") else tuple(parts)
    return function(*states)


class _Carried:
    """The state of a loop. A large array has a buffer of its own, and any other vector a phi."""

    def __init__(self, state: Any) -> None:
        self._buffers: set[Buffer] = set()
        self._first = _each_part(self._before_loop, state)
        self._before = builder().block

    def _before_loop(self, part: Any) -> Any:
        if not is_large(np.shape(part)):
            return each_vector(_loaded, part)
        home = _copy(np.asarray(part, object))
        self._buffers.add(home)
        return home.as_array(np.shape(part))

    def at_top(self, top: Any) -> Any:
        """The state in this block, with which each turn begins."""
        emit = builder()
        block = emit.block
        emit.position_at_start(top)

        def merged(initial: Vector) -> Vector:
            phi = emit.phi(initial.value.type)
            phi.add_incoming(initial.value, self._before)
            return Vector(phi)

        self._current = _each_part(
            lambda x: x if is_large(np.shape(x)) else each_vector(merged, x), self._first
        )
        emit.position_at_end(block)
        return self._current

    def hand_on(self, following: Any, going: Vector | None = None) -> None:
        """End a turn. Lanes that are not `going` keep their state."""

        def chosen(new: Any, old: Vector) -> Vector:
            return _loaded(new if going is None else where(going, new, old))

        # All is read before anything is overwritten, since one part may be made from another.
        vectors: list[tuple[Vector, Vector]] = []
        arrays: list[tuple[Buffer, Buffer, int]] = []

        def read(old: Any, new: Any) -> None:
            if not is_large(np.shape(old)):
                each_vector(lambda old, new: vectors.append((old, chosen(new, old))), old, new)
            elif new is not old:
                new = np.broadcast_to(np.asarray(new, object), old.shape)
                source = _copy(new) if buffers_of(new) & self._buffers else in_order(new)
                arrays.append((in_order(old), source, old.size))

        _each_part(read, self._current, following)
        for home, source, size in arrays:
            with counting(0, size) as i:
                home[i] = chosen(source[i], home[i])
        for phi, value in vectors:
            phi.value.add_incoming(value.value, builder().block)


def _loaded(x: Any) -> Vector:
    return Vector(Vector.of(x).value)


def _copy(array: Any) -> Buffer:
    result = Buffer.new(array.size, Vector.of(array.flat[0]).kind)
    result.fill(array)
    return result
