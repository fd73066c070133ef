"""How far Newton's method steps, and when it stops: `Search` from afar, `Polish` from close by."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hostpara_kernels.simd import (
    Lanes,
    Scratch,
    Vector,
    full,
    if_some_lane,
    largest,
    maximum,
    minimum,
    product,
    sqrt,
    total,
    where,
)
from hostpara_kernels.solvers.linear import solve
from hostpara_kernels.solvers.newton import Linearised, Move

# The relative error of a short calculation: two units in the last place.
_ROUNDING = 4e-16
# A residual is zero if it is within this many times the noise that rounding is expected to leave.
_NOISE_MARGIN = 64.0
# A residual above this has overflowed, and so has the noise that it would be compared with.
_OVERFLOWED = 1e300
# A search improves when it brings its merit below this share of the best so far. One that has not
# improved for `_PATIENCE` steps is going round in circles.
_IMPROVEMENT = 0.9
_PATIENCE = 8
# Terms that cancel inside an equation can leave more noise than its slopes suggest. So a search
# that no longer improves has also arrived if its step and its residual are relatively this small.
_STALLED_STEP = 1e-10
_STALLED_RESIDUAL = 1e-8
# An unknown smaller than this counts as this large, when its step is taken relative to it.
_LEAST_SCALE = 1e-3
# At a root, a last step is taken only if it is under this share of the longest. More is noise
# that a nearly singular Jacobian has amplified.
_LAST_STEP = 1e-3
# Unknowns that move together share one longest step, but as if they were no more than so many.
_MOST_SHARING = 6


class SearchProgress(NamedTuple):
    """`error_bound` says how far each unknown may be from the root. It is NaN without a root."""

    error_bound: Lanes
    best_merit: Lanes
    idle_steps: Lanes


@dataclass(frozen=True)
class Search:
    """Damped steps, until the residual is no more than rounding.

    Given a guess, `scale` says what each unknown's rounding error is relative to, `longest_step`
    how far each may move at once, and `from_known_root` how far each is from a root that must
    not be found again: NaN if there is none. That root is hidden by deflation (Farrell, Birkisson
    and Funke, "Deflation techniques for finding distinct solutions of nonlinear partial
    differential equations").
    """

    scale: Callable[[Lanes], Lanes]
    longest_step: Callable[[Lanes], Lanes]
    from_known_root: Callable[[Lanes], Lanes]
    most_steps: int = 80

    def begin(self, guess: Lanes) -> SearchProgress:
        return SearchProgress(full(guess, math.nan), best_merit=math.inf, idle_steps=0.0)

    def move(
        self, guess: Lanes, equations: Linearised, step: Lanes, progress: SearchProgress
    ) -> Move:
        scale, residuals = self.scale(guess), abs(equations.residual)
        residual = total(residuals)
        weight, lengthening = _deflation(self.from_known_root(guess), step)
        merit = weight * residual

        noise = _ROUNDING * (product(abs(equations.jacobian), scale) + scale)
        beyond_noise = total(maximum(0.0, residuals - _NOISE_MARGIN * noise))
        balanced = (beyond_noise == 0) & (residual < _OVERFLOWED)
        stalled = (
            (merit >= progress.best_merit)
            & (total(abs(step) / (scale + _LEAST_SCALE)) < _STALLED_STEP)
            & (residual < _STALLED_RESIDUAL * total(scale + 1.0))
        )
        arrived = balanced | stalled
        # The bound takes a whole inverse, so it waits until a lane has just arrived.
        error_bound, had_none = Scratch.of(progress.error_bound), progress.error_bound[0]
        with if_some_lane(is_new := arrived & (had_none != had_none)):
            inverse = solve(equations.jacobian, np.diag(noise))
            from_noise = product(abs(inverse), np.ones(len(noise)))
            # `minimum` turns NaN into infinity: a root with a singular Jacobian is still a root.
            bound = minimum(from_noise + where(balanced, 0.0, abs(step)), math.inf)
            error_bound[()] = where(is_new, bound, progress.error_bound)

        step = step * where(arrived, 1.0, lengthening)
        length = _length(abs(step) / self.longest_step(guess))
        stays = balanced & ~(length < _LAST_STEP)
        improved = merit < _IMPROVEMENT * progress.best_merit
        idle_steps = where(improved, 0.0, progress.idle_steps + 1.0)
        return Move(
            guess=where(stays, guess, guess - step / maximum(length, 1.0)),
            progress=SearchProgress(
                error_bound=error_bound[()],
                best_merit=minimum(merit, progress.best_merit),
                idle_steps=idle_steps,
            ),
            unfinished=~arrived & (idle_steps < _PATIENCE) & (merit < math.inf),
        )


def _length(shares: Lanes) -> Vector:
    """Their sum, but for many unknowns, which could then hardly move all together."""
    if len(shares) <= _MOST_SHARING:
        return total(shares)  # type: ignore[no-any-return]
    return maximum(largest(shares), total(shares) * (_MOST_SHARING / len(shares)))  # type: ignore[no-any-return]


def _deflation(away: Lanes, step: Lanes) -> tuple[Vector, Vector]:
    """The weight 1 + 1/|away| that hides a known root, and what it multiplies Newton's step by."""
    square = away @ away
    distance, is_known = sqrt(square), square > 0
    lengthening = 1.0 / (1.0 - (away @ step) / (square * (1.0 + distance)))
    return where(is_known, 1.0 + 1.0 / distance, 1.0), where(is_known, lengthening, 1.0)


class StepLengths(NamedTuple):
    """The first is the distance to the root, and the second shows how nonlinear the way is."""

    first: Lanes
    second: Lanes
    last: Lanes
    taken: Lanes


@dataclass(frozen=True)
class Polish:
    """Two or more whole steps, until one is within `tolerance`. One beyond `reach` gives up.

    A step's length is its largest component, after each is multiplied by its `weight`.
    `shifted(guess, change)` applies a change.
    """

    weight: Lanes
    shifted: Callable[[Lanes, Lanes], Lanes]
    reach: Vector | float
    tolerance: float
    most_steps: int = 6

    def begin(self, guess: Lanes) -> StepLengths:
        return StepLengths(first=math.inf, second=math.inf, last=math.inf, taken=0.0)

    def move(self, guess: Lanes, equations: Linearised, step: Lanes, progress: StepLengths) -> Move:
        length = minimum(largest(abs(step) * self.weight), math.inf)
        is_first = progress.taken == 0
        return Move(
            guess=self.shifted(guess, -step),
            progress=StepLengths(
                first=where(is_first, length, progress.first),
                second=where(progress.taken == 1, length, progress.second),
                last=length,
                taken=progress.taken + 1.0,
            ),
            unfinished=(length < self.reach) & ((length > self.tolerance) | is_first),
        )
