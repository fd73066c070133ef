"""A point on the curve that n equations in n + 1 unknowns define, for traced functions.

Newton's method solves the equations together with one more, which keeps the point on a plane
through the guess. That system stays regular at a fold. It is singular where two curves cross, and
there the point has only half its digits and the tangent has none.

The unknowns should be scaled so that a change of 1 in any of them is a large one, as in logarithms.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels.simd import (
    Lanes,
    Scratch,
    Vector,
    counting,
    full,
    is_large,
    largest,
    maximum,
    minimum,
    product,
    reader,
    sqrt,
    stored,
    where,
)
from hostpara_kernels.solvers.linear import dot, solve
from hostpara_kernels.solvers.newton import Linearised, Move, newton

# The relative error of a short calculation: two units in the last place.
_ROUNDING = 4e-16
# A step this small, relative to the unknowns, leaves nothing to correct.
_LAST_STEP = 1e-13
# Steps below the first that no longer shrink by the second are noise in the equations.
NOISY_STEP, _SHRINKING = 1e-6, 0.9
# No unknown moves at once by more than the first, plus the second times its size.
_LONGEST_STEP, _LONGER_FAR_OUT = 2.0, 0.25
# What a row of zeros is divided by.
_LEAST_ROW = 1e-300


class Equations(NamedTuple):
    """The n residuals at a point, their Jacobian (n, n + 1), and the size of the `terms` that
    cancel in each, which is not 0. `piece` is a number that changes wherever the equations jump.
    """

    residual: Lanes
    jacobian: Lanes
    terms: Lanes
    piece: Lanes


class Corrected(NamedTuple):
    """A point `y`, which is NaN if none was found, and how far it may be off.

    The unit `tangent` points to the side of the plane that its normal does. `has_jumped` says
    whether the way to it led through more than one `piece`.
    """

    y: Lanes
    tangent: Lanes
    jacobian: Lanes
    piece: Lanes
    has_jumped: Lanes
    error: Lanes


def corrected(
    equations: Callable[[Lanes], Equations],
    guess: Lanes,
    normal: Lanes,
    most_steps: Vector,
    noisy_step: float,
) -> Corrected:
    n = len(guess) - 1

    def linearise(y: Lanes, before: _Findings) -> Linearised:
        found = equations(y)
        rows, scale = unit_rows(found.jacobian)
        noise = _ROUNDING * (found.terms * scale + product(abs(rows), abs(y)))
        imbalance = largest(abs(found.residual) / (found.terms + _LEAST_ROW))
        has_jumped = before.has_jumped | (abs(found.piece - before.piece) > 0)
        return Linearised(
            residual=np.array([*found.residual * scale, dot(normal, y - guess)]),
            jacobian=_bordered(rows, normal),
            findings=_Findings(found.jacobian, noise, imbalance, found.piece, has_jumped),
        )

    nothing = _Findings(
        np.full((n, n + 1), math.nan), np.full(n, math.nan), math.nan, math.nan, False
    )
    last, found, _ = newton(linearise, guess, _Correction(most_steps, noisy_step), nothing)
    inverse = solve(_bordered(unit_rows(found.jacobian)[0], normal), np.eye(n + 1))
    direction = inverse[:, n]
    error = largest(product(abs(inverse[:, :n]), found.noise)) + last.progress.step
    return Corrected(
        y=where(last.progress.arrived, last.guess, math.nan),
        tangent=direction * (1.0 / sqrt(dot(direction, direction))),
        jacobian=found.jacobian,
        piece=found.piece,
        has_jumped=found.has_jumped,
        error=where(last.progress.arrived, minimum(error, math.inf), math.nan),
    )


def unit_rows(jacobian: Lanes) -> tuple[Lanes, Lanes]:
    """The rows with entries whose sizes add up to 1, and the factors that did it."""
    scale = 1.0 / maximum(_LEAST_ROW, row_sizes(jacobian))
    return stored(jacobian) * scale[:, None], scale


def row_sizes(matrix: Lanes) -> Lanes:
    return product(abs(stored(matrix)), np.ones(matrix.shape[1]))


def _bordered(rows: Lanes, last: Lanes) -> Lanes:
    """The square matrix of these rows and one more."""
    if not is_large(rows.shape):
        return np.vstack([rows, last])
    result, entry = Scratch(len(last), len(last)), reader(rows)
    with counting(0, len(rows)) as i, counting(0, len(last)) as j:
        result[i, j] = entry((i, j))
    result[len(rows)] = last
    return result.finished()


class _Findings(NamedTuple):
    jacobian: Lanes
    noise: Lanes
    imbalance: Lanes
    piece: Lanes
    has_jumped: Lanes


class _Progress(NamedTuple):
    step: Lanes
    arrived: Lanes


@dataclass(frozen=True)
class _Correction:
    """Damped steps, until they or the residuals are no more than noise."""

    most_steps: Any
    noisy_step: float

    def begin(self, guess: Lanes) -> _Progress:
        return _Progress(step=math.inf, arrived=full(0, False))

    def move(self, guess: Lanes, equations: Linearised, step: Lanes, progress: _Progress) -> Move:
        excess = abs(equations.residual[:-1]) - equations.findings.noise
        is_balanced = largest(minimum(excess, math.inf)) <= 0
        step = where(is_balanced, 0.0, step)
        # An unknown that is tiny may matter far more than the size of its step shows.
        imbalance = where(is_balanced, 0.0, equations.findings.imbalance)
        length = maximum(imbalance, largest(minimum(abs(step), math.inf)))
        has_stalled = (length < self.noisy_step) & (length > _SHRINKING * progress.step)
        arrived = has_stalled | (length <= _LAST_STEP * (1.0 + largest(abs(guess))))
        overshoot = largest(abs(step) / (_LONGEST_STEP + _LONGER_FAR_OUT * abs(guess)))
        return Move(
            guess=guess - step * (1.0 / maximum(overshoot, 1.0)),
            progress=_Progress(length, arrived),
            unfinished=~arrived & (length < math.inf),
        )
