"""Products of matrices and vectors of any size."""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from hostpara_kernels.simd.counting import counting, if_some_lane
from hostpara_kernels.simd.lanes import Lanes, define_operator
from hostpara_kernels.simd.primitives import where
from hostpara_kernels.simd.scratch import Scratch
from hostpara_kernels.simd.stored import is_large, reader

MultiplyAdd = Callable[[Any, Any, Any], Any]


def _rounded_twice(a: Any, b: Any, c: Any) -> Any:
    return c + a * b


def product(A: Lanes, B: Lanes, multiply_add: MultiplyAdd = _rounded_twice) -> Lanes:
    """`A @ B`, with the terms added in order.

    In a large product the zeros of A cost almost nothing, and give 0 even where B is not finite.
    """
    A, B = np.asarray(A, dtype=object), np.asarray(B, dtype=object)
    method = _looped if is_large(A.shape) or is_large(B.shape) else _unrolled
    result = method(A.reshape(-1, len(B)), B.reshape(len(B), -1), multiply_add)
    return result.reshape(A.shape[:-1] + B.shape[1:])[()]


def _unrolled(A: Lanes, B: Lanes, multiply_add: MultiplyAdd) -> Lanes:
    def entry(a: Lanes, b: Lanes) -> Any:
        return reduce(lambda x, k: multiply_add(a[k], b[k], x), range(1, len(a)), a[0] * b[0])

    return np.array([[entry(row, column) for column in B.T] for row in A], dtype=object)


def _looped(A: Lanes, B: Lanes, multiply_add: MultiplyAdd) -> Lanes:
    (rows, terms), columns = A.shape, B.shape[1]
    a, b, result = reader(A), reader(B), Scratch(rows, columns)
    with counting(0, rows) as i:
        with counting(0, columns) as j:
            result[i, j] = 0.0
        with counting(0, terms) as k:
            factor = a((i, k))
            with if_some_lane(counts := factor != 0), counting(0, columns) as j:
                so_far = result[i, j]
                result[i, j] = where(counts, multiply_add(factor, b((k, j)), so_far), so_far)
    return result.finished()


define_operator(operator.matmul, product, 2)
