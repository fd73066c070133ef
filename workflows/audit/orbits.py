"""Plain loops that follow one orbit, with a tangent, and look for a repeat in it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from logs import EMPTY, LOG_ZERO, NEGLIGIBLE
from numba import njit
from numpy.typing import NDArray

# The manual's meaning of `unbounded`.
LOG_UNBOUNDED = math.log(1e150)
# Logarithms this close are equal but for rounding.
SAME = 1e-10
# A fall over one lap that rounding cannot explain.
FALL = 1e-6


@dataclass(frozen=True)
class System:
    """A map at one point. `species` has the columns of each one's states, the host's first."""

    step: Callable
    parameters: tuple[float, ...]
    species: tuple[tuple[int, ...], ...]
    clock: int

    def run(self, start: NDArray, t: int, generations: int) -> tuple[NDArray, NDArray]:
        """The logarithms in each generation after t, and the log of a tangent's stretch so far.

        Both end early if the orbit is unbounded. An empty state has no part in the tangent.
        """
        logs, stretch = np.empty((generations, len(start))), np.empty(generations)
        any_direction = np.cos(1.0 + np.arange(len(start))) * (start > EMPTY)
        done = _run(self.step, self.parameters, start + 1j * any_direction, t, logs, stretch)
        return logs[:done], stretch[:done]


@njit(error_model="numpy", _nrt=False)
def _run(step: Callable, p: tuple, x: NDArray, t: int, logs: NDArray, stretch: NDArray) -> int:
    total = 0.0
    for n in range(len(logs)):
        following = step(x, t + n, *p)
        norm, highest = 1e-300, LOG_ZERO
        for i in range(len(following)):
            x[i] = following[i] if following[i].real > EMPTY else LOG_ZERO
            logs[n, i] = x[i].real
            norm, highest = max(norm, abs(x[i].imag)), max(highest, x[i].real)
        for i in range(len(following)):
            x[i] = complex(x[i].real, x[i].imag / norm)
        total += math.log(norm)
        stretch[n] = total
        if highest > LOG_UNBOUNDED:
            return n + 1
    return len(logs)


@njit
def lap_of(logs: NDArray, clock: int) -> int:
    """The shortest lap over which each state repeats, or is rare and falls. 0 if there is none.

    Rare states obey a linear map without negative entries, so if all fall once they fall for ever.
    """
    for lap in range(clock, len(logs) // 2, clock):
        back = 1
        while back <= lap and _repeats(logs, len(logs) - back, lap):
            back += 1
        if back > lap:
            return lap
    return 0


@njit
def _repeats(logs: NDArray, n: int, lap: int) -> bool:
    for i in range(logs.shape[1]):
        now, before = logs[n, i], logs[n - lap, i]
        if not (abs(now - before) < SAME or (before < NEGLIGIBLE and now < before - FALL)):
            return False
    return True
