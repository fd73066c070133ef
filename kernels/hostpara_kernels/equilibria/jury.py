"""Jury's conditions: three margins, each of which passes through 0 at one kind of bifurcation.

For a map's multipliers λ they are the products of 1 − λᵢ, of 1 + λᵢ, and of 1 − λᵢλⱼ over pairs.
With two states these are 1 − tr J + det J, 1 + tr J + det J and 1 − det J, and all are positive
just where the equilibrium is stable. With more, all can be positive at an unstable one.

Both functions work on J less the identity, so that a small margin keeps its digits.
"""

from collections.abc import Iterable
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels.arrays import Floats

# A margin stays within about 1e±300, so that it is 0 only at a bifurcation.
_MOST_DOUBLINGS = 1000


class Margins(NamedTuple):
    fold: Any
    flip: Any
    neimark_sacker: Any


def planar_margins(change: Any) -> Margins:
    """From the 2 × 2 matrix J − I, of arrays or of expressions."""
    (a, b), (c, d) = change
    trace, determinant = a + d, a * d - b * c
    return Margins(
        fold=determinant, flip=4 + 2 * trace + determinant, neimark_sacker=-trace - determinant
    )


def margins(x: Floats, y: Floats) -> Margins:
    """From the eigenvalues x + iy of J − I, as (n, points)."""
    pairs = (
        (y[i] * y[j] - x[i] - x[j] - x[i] * x[j], -y[i] * (1 + x[j]) - y[j] * (1 + x[i]))
        for i, j in combinations(range(len(x)), 2)
    )
    one = np.where(np.isnan(x[0]), np.nan, 1.0)
    return Margins(
        fold=_real_product(one, zip(-x, -y, strict=True)),
        flip=_real_product(one, zip(2 + x, y, strict=True)),
        neimark_sacker=_real_product(one, pairs),
    )


def _real_product(one: Floats, factors: Iterable[tuple[Floats, Floats]]) -> Floats:
    """Of complex factors, in real arithmetic, which rounds the same for any layout of arrays.

    Hundreds of factors can leave the range of a float. The product then keeps its sign.
    """
    real, imaginary, doublings = one, np.zeros(one.size), np.zeros(one.size, np.int32)
    for x, y in factors:
        real, imaginary = real * x - imaginary * y, real * y + imaginary * x
        _, more = np.frexp(abs(real) + abs(imaginary))
        real, imaginary = np.ldexp(real, -more), np.ldexp(imaginary, -more)
        doublings += more
    return np.ldexp(real, np.clip(doublings, -_MOST_DOUBLINGS, _MOST_DOUBLINGS))
