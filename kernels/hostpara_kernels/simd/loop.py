"""A loop at run time, for traced functions."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from hostpara_kernels.simd.primitives import where
from hostpara_kernels.simd.vector import Vector, builder, in_some_lane

State = TypeVar("State")


def repeat_while(
    condition: Callable[[State], Vector], body: Callable[[State], State], state: State
) -> State:
    """`while condition(state): state = body(state)`, in each lane by itself.

    The loop runs until the last lane is done, and a lane that is done keeps its state. The state
    is a number, a vector, an array of them, or a (named) tuple of any of these.
    """
    emit = builder()
    before = emit.block
    test, repeat, after = (emit.append_basic_block(name) for name in ("test", "repeat", "after"))
    first = each_vector(Vector.of, state)
    emit.branch(test)

    def carried(initial: Vector) -> Vector:
        value = emit.phi(initial.value.type)
        value.add_incoming(initial.value, before)
        return Vector(value)

    emit.position_at_end(test)
    current = each_vector(carried, first)
    going = condition(current)
    emit.cbranch(in_some_lane(going), repeat, after)

    emit.position_at_end(repeat)
    following = each_vector(lambda new, old: where(going, new, old), body(current), current)
    each_vector(lambda old, new: old.value.add_incoming(new.value, emit.block), current, following)
    emit.branch(test)

    emit.position_at_end(after)
    return current  # type: ignore[no-any-return]


def each_vector(function: Callable[..., Any], *states: Any) -> Any:
    """Apply a function to the vectors at the same place in each of the states."""
    like = states[0]
    if isinstance(like, tuple):
        parts = [each_vector(function, *same) for same in zip(*states, strict=True)]
        return type(like)(*parts) if hasattr(like, "_fields") else tuple(parts)
    return np.frompyfunc(function, len(states), 1)(*states)
