"""Arrays that are too large to unroll behave as values, just like small ones."""

import numpy as np
import pytest
from numba.core.errors import TypingError
from numpy.testing import assert_array_equal

from hostpara_kernels.arrays import rows
from hostpara_kernels.simd import (
    LANES,
    count_up,
    inlined,
    kernel,
    largest,
    load,
    repeat_while,
    store,
    stored,
    where,
)
from support.traced import lanes, traced

pytestmark = pytest.mark.slow

N, POINTS = 7, LANES + 3
X = np.random.default_rng(0).integers(-9, 10, (N * N, POINTS)).astype(float)


def test_views_and_broadcasting_give_what_numpy_gives():
    def mixed(A, where):
        return where(abs(A.T) - 4.0, A * A[0], np.eye(N)) + A[::-1] - A[:, :1]

    def on_lanes(*entries):
        result = mixed(
            stored(lanes(entries).reshape(N, N)),
            lambda x, a, b: where(np.frompyfunc(lambda v: v > 0, 1, 1)(x), a, b),
        )
        return [*result.ravel(), largest(result)]

    *found, top = traced(on_lanes, N * N + 1)(*X)
    expected = [mixed(A.reshape(N, N), lambda x, a, b: np.where(x > 0, a, b)) for A in X.T]
    assert_array_equal(np.transpose(found), np.reshape(expected, (POINTS, -1)))
    assert_array_equal(top, np.max(found, axis=0))


def test_traced_loops_hand_on_arrays_that_are_made_from_each_other():
    def turn(state):
        a, b, _, count = state
        return b.T, a + b, a[0, 0], count + 1.0

    def on_lanes(turns, *entries):
        state = (stored(lanes(entries).reshape(N, N)), np.eye(N), 0.0, 0.0)
        state = count_up(0, 2, lambda _, state: turn(state), state)
        a, _, corner, _ = repeat_while(lambda state: state[3] < turns, turn, state)
        return [*a.ravel(), corner]

    turns = 2 + np.arange(POINTS) % 5
    for found, x, count in zip(traced(on_lanes, N * N + 1)(turns, *X).T, X.T, turns, strict=True):
        state = (x.reshape(N, N), np.eye(N), 0.0, 0.0)
        for _ in range(count):
            state = turn(state)
        assert_array_equal(found, [*state[0].ravel(), state[2]])


def rotate(a, turns):
    b, c, kept = a + 1.0, a * 2.0, a
    for turn in range(turns):
        a, b, c = b, c, a + b
        if turn == 1:
            kept = c
    return a + 100.0 * kept


def test_the_variables_of_a_kernel_keep_their_values():
    @kernel
    def run(x, out):
        for i in range(0, out.shape[1], LANES):
            a = load(x, i)
            b, c, kept = a + 1.0, a * 2.0, a
            for turn in range(7):
                a, b, c = b, c, a + b
                if turn == 1:
                    kept = c
            store(out, i, a + 100.0 * kept)

    run(rows(X), out := np.empty(X.shape))
    assert_array_equal(out, rotate(X, 7))


def test_a_function_cannot_return_what_lies_on_its_own_stack():
    doubled = inlined(lambda x: x + x)
    with pytest.raises(TypingError, match="only a lanewise function"):
        kernel(lambda x, out: store(out, 0, doubled(load(x, 0))))(rows(X), np.empty(X.shape))
