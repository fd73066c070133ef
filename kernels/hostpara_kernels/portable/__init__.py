"""Elementary functions of NumPy arrays, with the same bits on every processor and system.

NumPy's own `exp`, `log` and `power` round differently with and without AVX-512, and those of `math`
differ between C libraries. Use these for whatever is stored or decides a result. They need only
the operations that IEEE 754 fixes, and no compiler. Inside a kernel, use those of `simd`.

They broadcast, treat zeros, infinities and NaN as NumPy does, and never warn. The logarithms,
`exp`, `sin` and `cos` are within 0.51 ulp, and so is `power` for exponents up to 100, so a result
that a float can hold is exact. The rest are within 3 ulp. A call costs some 50 µs, and 20 ns for
each element: give them whole arrays.
"""

from hostpara_kernels.portable.exponentials import exp, expm1, power, rational_power, sinh, tanh
from hostpara_kernels.portable.logarithms import log, log1p, log2, log10
from hostpara_kernels.portable.waves import angle, cos, sin

__all__ = [
    "angle",
    "cos",
    "exp",
    "expm1",
    "log",
    "log1p",
    "log2",
    "log10",
    "power",
    "rational_power",
    "sin",
    "sinh",
    "tanh",
]
