"""A flow as a map over one unit of time, by the classical Runge–Kutta method with fixed steps."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Self

import numpy as np
from logs import inlined
from numba import njit
from numpy.typing import NDArray
from orbits import System

# The families' rates are of order 1, so these steps move a bifurcation by about 1e-5.
STEPS_IN_A_UNIT = 16
STEP = 1 / STEPS_IN_A_UNIT
# Halvings of a step that place a crossing to rounding.
HALVINGS = 50


class Crossings(NamedTuple):
    logs: NDArray
    times: NDArray


@dataclass(frozen=True)
class Flow(System):
    """A generation is one unit of time. The `clock` is the period of any forcing, or else 1."""

    advance: Callable

    @classmethod
    def of(cls, rates: System, states: int) -> Self:
        """From a system whose `step` gives the rates of so many states."""
        advance, unit = _integrators(rates.step)
        scratch = np.empty((2, states), complex)
        return cls(
            unit, (rates.parameters, scratch, rates.clock), rates.species, rates.clock, advance
        )

    def first_state(self, start: NDArray, t: int, duration: float) -> NDArray:
        """Its logarithm after each step."""
        path = np.empty(math.ceil(duration * STEPS_IN_A_UNIT))
        _trace(self.advance, *self.parameters[:2], start + 0j, float(t % self.clock), path)
        return path

    def crossings(self, start: NDArray, level: float, duration: int) -> Crossings:
        """Where the first state of an unforced flow rises through this logarithm."""
        found = _cross(self.advance, *self.parameters[:2], start + 0j, level, duration)
        return Crossings(found[:, :-1], found[:, -1])


@cache
def _integrators(rates: Callable) -> tuple[Callable, Callable]:
    """One step and one unit of time. Both change x in place."""

    @njit(error_model="numpy", _nrt=False)
    def advance(x: NDArray, t: float, length: float, p: tuple, scratch: NDArray) -> None:
        stage, end, ahead = scratch[0], scratch[1], 0.0
        for i in range(len(x)):
            stage[i] = end[i] = x[i]
        for weight, next_ahead in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1.0), (1 / 6, 0.0)):
            slopes, ahead = rates(stage, t + ahead * length, *p), next_ahead
            for i in range(len(slopes)):
                stage[i] = x[i] + ahead * length * slopes[i]
                end[i] += weight * length * slopes[i]
        for i in range(len(x)):
            x[i] = end[i]

    @inlined
    def unit(x: NDArray, t: int, p: tuple, scratch: NDArray, clock: int) -> NDArray:
        for n in range(STEPS_IN_A_UNIT):
            advance(x, t % clock + n * STEP, STEP, p, scratch)
        return x

    return advance, unit


@njit
def _trace(
    advance: Callable, p: tuple, scratch: NDArray, x: NDArray, t: float, path: NDArray
) -> None:
    for n in range(len(path)):
        advance(x, t + n * STEP, STEP, p, scratch)
        path[n] = x[0].real


@njit
def _cross(
    advance: Callable, p: tuple, scratch: NDArray, x: NDArray, level: float, duration: int
) -> NDArray:
    """The steps start afresh at each crossing, so that a cycle repeats to rounding."""
    found, count, t, before = np.empty((duration, len(x) + 1)), 0, 0.0, x.copy()
    while t < duration and count < len(found):
        before[:], length = x, STEP
        advance(x, 0.0, length, p, scratch)
        if before[0].real < level <= x[0].real:
            for halving in range(1, HALVINGS):
                length += math.copysign(STEP / 2**halving, level - x[0].real)
                x[:] = before
                advance(x, 0.0, length, p, scratch)
            x[0] = level
            found[count, :-1], found[count, -1] = x.real, t + length
            count += 1
        t += length
    return found[:count]
