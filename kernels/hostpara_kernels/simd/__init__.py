"""Explicit SIMD for Numba. All vector tricks live here, so that kernels read like equations.

A `kernel` works on `LANES` points at once. `load` gives it values that behave like small NumPy
arrays whose every element holds one number per point:

    @kernel
    def logistic(r, x, steps, out):
        for i in range(0, r.size, LANES):
            rate, state = load(r, i), load(x, i)
            for _ in range(steps):
                state = rate * state * (1.0 - state)
            store(out, i, state)

Arithmetic, comparisons, `&`, `|`, `~`, `@` and constant indices broadcast as in NumPy. There are
no branches on such values: use `where`, or `any_lane` to leave a loop.

A `lanewise` function is plain Python that is *traced*: it runs once, at compile time, and its
operations on lanes become the kernel's instructions. So it may loop over states, walk a SymPy
tree, or use closures and classes. It returns several values as a named tuple, and `repeat_while`
gives it a loop at run time. No lane ever affects another, and all CPUs with fused multiply-add
give the same bits.

An array that `is_large` is `stored` in memory, and operations on the whole of it are loops.
To compile quickly, keep it whole: use `product`, and do not take it apart in Python.
"""

# ruff: noqa: E402
from hostpara_kernels.numba_support import check_interfaces

check_interfaces()

from hostpara_kernels.simd.counting import Index, counting, if_equal, if_some_lane
from hostpara_kernels.simd.elementary import cos, exp, expm1, log, log1p, power, sin, tanh
from hostpara_kernels.simd.jit import compact, inlined, kernel
from hostpara_kernels.simd.lanes import Lanes, Lanewise, lanewise
from hostpara_kernels.simd.loop import count_up, only_where, repeat_while
from hostpara_kernels.simd.memory import any_lane, load, load_full, store, store_fields, store_full
from hostpara_kernels.simd.primitives import (
    as_bits,
    as_float,
    beside,
    floor,
    fma,
    frexp,
    full,
    largest,
    ldexp,
    maximum,
    minimum,
    normalised,
    power_below,
    sqrt,
    total,
    where,
)
from hostpara_kernels.simd.products import product
from hostpara_kernels.simd.scratch import Scratch
from hostpara_kernels.simd.stored import each, is_large, reader, stored
from hostpara_kernels.simd.tabulation import on_arrays, tabulate
from hostpara_kernels.simd.vector import LANES, Vector

__all__ = [
    "LANES",
    "Index",
    "Lanes",
    "Lanewise",
    "Scratch",
    "Vector",
    "any_lane",
    "as_bits",
    "as_float",
    "beside",
    "compact",
    "cos",
    "count_up",
    "counting",
    "each",
    "exp",
    "expm1",
    "floor",
    "fma",
    "frexp",
    "full",
    "if_equal",
    "if_some_lane",
    "inlined",
    "is_large",
    "kernel",
    "lanewise",
    "largest",
    "ldexp",
    "load",
    "load_full",
    "log",
    "log1p",
    "maximum",
    "minimum",
    "normalised",
    "on_arrays",
    "only_where",
    "power",
    "power_below",
    "product",
    "reader",
    "repeat_while",
    "sin",
    "sqrt",
    "store",
    "store_fields",
    "store_full",
    "stored",
    "tabulate",
    "tanh",
    "total",
    "where",
]
