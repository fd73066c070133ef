"""Accurate integration of dy/dt = rates(y), for traced functions. Each lane takes its own steps.

This is the Runge–Kutta method of order 8 by Dormand and Prince, with the error estimate of Hairer,
Nørsett and Wanner ("Solving ordinary differential equations I", DOP853). Its twelve stages are a
loop at run time, so the rates are compiled once. For noisy paths, which are not smooth enough to
gain from a high order, there is `runge_kutta`.

The method is explicit, so a stiff system needs many steps. One that needs too many gives NaN.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.simd import (
    Index,
    Lanes,
    Scratch,
    counting,
    fma,
    if_equal,
    maximum,
    minimum,
    repeat_while,
    sqrt,
    where,
)
from hostpara_kernels.solvers.linear import dot

# The relative error allowed in one step. The error of a whole season is about as large.
TOLERANCE = 1e-10
# Stability allows a step of 6 over the fastest rate, so that rate may be 5,000 over the duration.
MOST_TRIES = 1000.0
# The next step is this share of the one that would just pass, within these factors of the last.
_SAFETY, _SHORTEST, _LONGEST = 0.9, 0.2, 5.0
# The weight of the third-order estimate beside the fifth-order one, as in the book.
_THIRD_ORDER_WEIGHT = 0.01
# A shorter step than this share of the time so far is lost in its rounding. At the very start,
# where a fierce attack needs tiny steps, the second share of the whole duration is the limit.
SHORTEST_SHARE, _LEAST_SHARE = 2.0**-50, 1e-40
# Where steps are limited, the first is this share of the limit: a season begins at its fastest.
_FIRST_SHARE = 0.25
_STAGES = 12


class System(NamedTuple):
    """The error of each of the first variables is relative to its size plus its `least_size`.

    Any further ones are not watched. They suit integrals of the others, on which no rate depends.
    """

    rates: Callable[[Lanes], Lanes]
    least_sizes: Lanes


class Step(NamedTuple):
    """The state after a step, whether its error `is_small`, and the length to try next."""

    y: Lanes
    is_small: Lanes
    next_length: Lanes


class _Tableau(NamedTuple):
    """The weights of the move after each stage, and of the errors of fifth and third order."""

    moves: Floats
    errors: Floats


@cache
def _tableau() -> _Tableau:
    from scipy.integrate import DOP853  # only while compiling

    errors = [DOP853.E5[:_STAGES], DOP853.E3[:_STAGES]]
    return _Tableau(np.vstack([DOP853.A[1:], DOP853.B]), np.array(errors))


def _ends(system: System, y: Lanes, length: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """The state after a step, and the mean slopes of its two errors.

    Each sum is written out without its zero weights, for one variable at a time. So it stays in
    registers, and its code does not grow with the system.
    """
    tableau, size = _tableau(), len(y)
    start, moved = Scratch.of(y), Scratch.of(y)
    slopes, errors = Scratch(_STAGES, size), Scratch(2, size)

    def weighted(weights: Floats, variable: Index) -> Lanes:
        total = 0.0
        for stage in np.flatnonzero(weights).tolist():
            total = fma(slopes[stage, variable], float(weights[stage]), total)
        return total

    with counting(0, _STAGES) as stage:
        slopes[stage] = system.rates(moved[()])
        for done, weights in enumerate(tableau.moves):
            with if_equal(stage, done), counting(0, size) as i:
                moved[i] = fma(weighted(weights, i), length, start[i])
    with counting(0, len(system.least_sizes)) as i:
        errors[0, i], errors[1, i] = [weighted(weights, i) for weights in tableau.errors]
    return moved.finished(), *errors.finished()


def step(system: System, y: Lanes, length: Lanes) -> Step:
    following, fifth, third = _ends(system, y, length)
    watched = slice(len(system.least_sizes))
    weight = 1.0 / (maximum(abs(y), abs(following))[watched] + system.least_sizes)
    fifth, third = (dot(x[watched] * weight, x[watched] * weight) for x in (fifth, third))
    error = where(fifth == 0, 0.0, fifth / sqrt(fma(third, _THIRD_ORDER_WEIGHT, fifth)))
    error = where(third < math.inf, error * abs(length) * (1 / TOLERANCE), math.inf)
    # `maximum` gives the shortest for NaN.
    factor = minimum(maximum(_SAFETY / sqrt(sqrt(sqrt(error))), _SHORTEST), _LONGEST)
    return Step(following, error <= 1, length * factor)


class _Crossing(NamedTuple):
    y: Lanes
    time_left: Lanes
    length: Lanes
    tries: Lanes


def integrate(system: System, y: Lanes, duration: Lanes, longest_step: Lanes) -> Lanes:
    """The state after this time. It is NaN if the steps that it needs are too many."""

    def attempt(now: _Crossing) -> _Crossing:
        length = minimum(minimum(now.length, longest_step), now.time_left)
        taken = step(system, now.y, length)
        is_hopeless = length < SHORTEST_SHARE * (duration - now.time_left) + _LEAST_SHARE * duration
        return _Crossing(
            y=where(taken.is_small, taken.y, now.y),
            time_left=where(taken.is_small, now.time_left - length, now.time_left),
            length=taken.next_length,
            tries=where(is_hopeless & ~taken.is_small, MOST_TRIES, now.tries + 1.0),
        )

    # A lane that has already failed would only hold the others up.
    tries = where(dot(y, y) + dot(system.least_sizes, system.least_sizes) >= 0, 0.0, MOST_TRIES)
    first = where(longest_step < duration, _FIRST_SHARE * longest_step, duration)
    end = repeat_while(
        lambda now: (now.time_left > 0) & (now.tries < MOST_TRIES),
        attempt,
        _Crossing(y, time_left=duration, length=first, tries=tries),
    )
    return where(end.time_left == 0, end.y, math.nan)
