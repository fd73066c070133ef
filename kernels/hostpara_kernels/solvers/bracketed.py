"""The root of one equation between two ends, for traced functions.

Newton's method takes each step that stays inside the bracket, and otherwise the bracket is halved.
The root keeps its relative precision however near to 0 it is. A pole or a jump gives NaN.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hostpara_kernels.simd import Lanes, Vector, floor, where
from hostpara_kernels.solvers.newton import Linearised, Move, newton

# After a step of this relative size the error is its square, and so only rounding.
_LAST_STEP = 1e-9
# Beside a root at 0, rounding may keep the steps at this share of the bracket.
_NOISE = 1e-14
# Newton's method may go round in circles, so after so many steps every other one is a halving.
_FREE_STEPS = 12


class _Bracket(NamedTuple):
    low: Lanes
    high: Lanes
    steps: Lanes
    is_found: Lanes


@dataclass(frozen=True)
class _Inside:
    """The residual times `direction` is negative at `low`, and positive at `high`."""

    low: Vector
    high: Vector
    direction: Vector
    most_steps: int = 200

    def begin(self, guess: Lanes) -> _Bracket:
        return _Bracket(self.low, self.high, steps=0.0, is_found=False)

    def move(self, guess: Lanes, equations: Linearised, step: Lanes, progress: _Bracket) -> Move:
        [x], [change], [residual], [[slope]] = guess, step, equations.residual, equations.jacobian
        is_beyond = residual * self.direction > 0
        low, high = where(is_beyond, progress.low, x), where(is_beyond, x, progress.high)
        rises = (slope * self.direction > 0) & (abs(slope) < math.inf)
        has_arrived = rises & (abs(change) <= _LAST_STEP * abs(x))
        half = 0.5 * progress.steps
        may_leap = (progress.steps < _FREE_STEPS) | (floor(half) == half)
        leaps = has_arrived | (rises & may_leap & (x - change > low) & (x - change < high))
        is_noise = rises & (abs(change) <= _NOISE * (self.high - self.low))
        return Move(
            guess=np.array([where(leaps, x - change, 0.5 * (low + high))]),
            progress=_Bracket(low, high, progress.steps + 1.0, has_arrived | is_noise),
            unfinished=~has_arrived & (low < high),
        )


def bracketed_root(
    linearise: Callable[[Vector], tuple[Vector, Vector]],
    between: tuple[Vector, Vector],
    direction: Vector,
    guess: Vector,
) -> Vector:
    """`linearise` gives the residual and its slope. `direction` is its sign at the high end."""

    def equations(x: Lanes, findings: tuple[()]) -> Linearised:
        residual, slope = linearise(x[0])
        return Linearised(np.array([residual]), np.array([[slope]]))

    last = newton(equations, np.array([guess]), _Inside(*between, direction)).move
    return where(last.progress.is_found, last.guess[0], math.nan)  # type: ignore[no-any-return]
