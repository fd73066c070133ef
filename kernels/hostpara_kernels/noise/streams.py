"""Counter-based random numbers: a draw depends on its path's key and its own number alone.

Each path has a SplitMix64 stream (Steele, Lea and Flood, "Fast splittable pseudorandom number
generators"), whose n-th number is a hash of key + n·GOLDEN.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.models.base import Floats
from hostpara_kernels.simd import Lanes, as_float, cos, lanewise, log, sin, sqrt

Keys = NDArray[np.uint64]

_GOLDEN = 0x9E3779B97F4A7C15


def scramble(key: Any, counter: Any) -> Any:
    """The stream's number at `counter`, for arrays of uint64 and for lanes of them."""
    z = key + counter * _GOLDEN
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9
    z = (z ^ z >> 27) * 0x94D049BB133111EB
    return z ^ z >> 31


def path_keys(seed: int, values: Iterable[Floats], paths: int) -> Keys:
    """Keys of shape (points, paths). `values` has the points' values of each parameter in turn."""
    one = np.ones(1, np.uint64)
    key = scramble(np.full(1, seed, np.uint64), one)
    for row in values:
        # −0 is 0, and a derived value keeps its stream however its last bits were rounded.
        rounded = ((row + 0.0).view(np.uint64) + 128) >> 8
        key = scramble(key ^ rounded, one)
    return scramble(key[:, None], np.arange(1, paths + 1, dtype=np.uint64))


@lanewise
def normal_pair(key: Lanes, draw: Lanes) -> Lanes:
    """Two independent standard normal numbers, by Box and Muller's transform."""
    u, v = (2.0 - as_float(scramble(key, 2 * draw + k) >> 12 | 1023 << 52) for k in (1, 2))
    radius, angle = sqrt(-2.0 * log(u)), math.tau * v
    return [radius * cos(angle), radius * sin(angle)]
