"""Equations whose Jacobian comes from central differences, for traced functions.

Only the residuals decide where a curve lies. So its points are as exact as with exact derivatives,
and its tangents are off by about the error of a point over the `STEP`.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hostpara_kernels.simd import Lanes, Scratch, counting, stored
from hostpara_kernels.solvers.corrector import Equations, row_sizes

# About the cube root of rounding, where the two errors of a central difference are equal.
STEP = 2.0**-17


class Residuals(NamedTuple):
    """As in `Equations`."""

    residual: Lanes
    terms: Lanes
    piece: Lanes


def differenced(function: Callable[[Lanes], Residuals], y: Lanes) -> Equations:
    """The function is emitted only once."""
    m, n = len(y), len(y) - 1
    offsets = Scratch.of(STEP * np.vstack([np.eye(m), -np.eye(m), np.zeros(m)]).astype(object))
    residuals, terms, piece = Scratch(2 * m + 1, n), Scratch(n), Scratch()
    with counting(0, 2 * m + 1) as i:
        residuals[i], terms[()], piece[()] = function(y + offsets[i])
    table = residuals.finished()
    jacobian = stored(((table[:m] - table[m:-1]) * (0.5 / STEP)).T)
    return Equations(table[-1], jacobian, terms.finished() + row_sizes(jacobian), piece[()])
