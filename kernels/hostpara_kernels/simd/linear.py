"""Linear algebra on the small matrices that lanes hold."""

import numpy as np

from hostpara_kernels.simd.lanes import Lanes, lanewise
from hostpara_kernels.simd.primitives import where


@lanewise
def solve(A: Lanes, b: Lanes) -> Lanes:
    """x with A x = b, by elimination with row pivoting. A singular A gives infinities or NaN."""
    n = len(b)
    system = list(np.column_stack([A, b]))
    for j in range(n):
        for i in range(j + 1, n):
            pivot, other = system[j], system[i]
            swap = abs(other[j]) > abs(pivot[j])
            system[j], system[i] = where(swap, other, pivot), where(swap, pivot, other)
        system[j] = system[j] * (1.0 / system[j][j])
        for i in range(n):
            if i != j:
                system[i] = system[i] - system[j] * system[i][j]
    return [row[n] for row in system]
