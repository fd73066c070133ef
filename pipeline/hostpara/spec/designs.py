"""Designs: points of the unit cube, any of which can be had without those before it.

Method
    SciPy's scrambled Sobol sequence and its Latin hypercube (McKay, Beckman and Conover, "A
    comparison of three methods for selecting values of input variables in the analysis of output
    from a computer code"), or independent draws. A Sobol point is the exclusive or of one direction
    number for each bit of its Gray code, so those numbers are all that is kept.

Where it fails
    A Latin hypercube is held whole, and changes throughout when it gets more rows.
"""

import zlib
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.arrays import Floats, Indices
from hostpara_kernels.sampling.streams import scramble

# For a column and some rows, numbers strictly between 0 and 1.
Design = Callable[[int, Indices], Floats]

_SOBOL_BITS = 30
# The direction numbers are combined beforehand in groups of so many, which fit a fast cache.
_BITS_AT_ONCE = 10
_RANDOM_BITS = 52
# The checksum of a few draws of every design, as they were when this code was written.
_USUAL_DRAWS = 0x49D0F01A


def sobol(rows: int, columns: int, seed: int) -> Design:
    from scipy.stats import qmc

    engine = qmc.Sobol(columns, bits=_SOBOL_BITS, rng=np.random.default_rng(seed))

    def two_from(row: int) -> NDArray[np.uint32]:
        engine.reset()
        if row:
            engine.fast_forward(row)
        return (engine.random(2) * 2**_SOBOL_BITS).astype(np.uint32)

    first, _ = two_from(0)
    # Rows 2^k - 1 and 2^k differ in bit k of the Gray code alone.
    directions = [np.bitwise_xor(*two_from(2**k - 1)) for k in range((rows - 1).bit_length())]
    groups = {
        lowest_bit: _every_combination(directions[lowest_bit : lowest_bit + _BITS_AT_ONCE])
        for lowest_bit in range(0, len(directions), _BITS_AT_ONCE)
    }

    def draw(column: int, chosen: Indices) -> Floats:
        gray, bits = chosen ^ chosen >> 1, np.full(chosen.shape, first[column])
        for lowest_bit, combined in groups.items():
            bits ^= combined[column][gray >> lowest_bit & 2**_BITS_AT_ONCE - 1]
        return (bits + 0.5) / 2**_SOBOL_BITS

    return draw


def _every_combination(directions: list[NDArray[np.uint32]]) -> NDArray[np.uint32]:
    """For each column, the exclusive or of each subset, at the number whose bits name it."""
    combined = np.zeros((len(directions[0]), 1), np.uint32)
    for direction in directions:
        combined = np.hstack([combined, combined ^ direction[:, None]])
    return combined


def latin(rows: int, columns: int, seed: int) -> Design:
    from scipy.stats import qmc

    @cache
    def whole(column: int) -> Floats:
        engine = qmc.LatinHypercube(1, rng=np.random.default_rng([seed, column]))
        return np.clip(engine.random(rows).ravel(), 2.0**-_RANDOM_BITS, 1 - 2.0**-_RANDOM_BITS)

    return lambda column, chosen: whole(column)[chosen]


def random(rows: int, columns: int, seed: int) -> Design:
    streams = scramble(np.uint64(seed), np.arange(1, columns + 1, dtype=np.uint64))

    def draw(column: int, chosen: Indices) -> Floats:
        bits = scramble(streams[column], chosen.astype(np.uint64) + 1) >> 64 - _RANDOM_BITS
        return np.asarray((bits + 0.5) / 2**_RANDOM_BITS)

    return draw


DESIGNS = {"sobol": sobol, "latin": latin, "random": random}


@cache
def version() -> str:
    """SciPy does not promise the same draws for ever, so other draws count as another version."""
    rows, columns = np.arange(16), range(4)
    designs = [make(len(rows), len(columns), 0) for make in DESIGNS.values()]
    draws = zlib.crc32(np.array([d(j, rows) for d in designs for j in columns], "<f8").tobytes())
    return "1" if draws == _USUAL_DRAWS else f"1 with draws {draws:08x}"
