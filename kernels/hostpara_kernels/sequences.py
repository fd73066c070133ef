"""Starts that cover a box evenly."""

import numpy as np

from hostpara_kernels.models.base import Floats


def spread_evenly(n: int, count: int, seed: int | None = None) -> Floats:
    """Points (n, count) of the unit cube: the R_d sequence of Roberts, which a seed shifts.

    Unlike Sobol's it is even at any count, and no library's version can change it.
    """
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (n + 1))
    steps = np.array([[ratio ** -(i + 1)] for i in range(n)])
    shift = 0.5 if seed is None else np.random.PCG64(seed).random_raw(n)[:, None] / 2.0**64
    return np.asarray((shift + steps * np.arange(count)) % 1)
