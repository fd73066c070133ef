"""What the path kernels record on their way, so that no path needs to be kept."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.models.base import Floats
from hostpara_kernels.simd import LANES, Lanes, fma, lanewise, where

# A path's fate.
ALIVE, LOST, BLOWN_UP = 0.0, 1.0, 2.0


@dataclass(frozen=True)
class Tally:
    """The records of every path of every point. Points and paths are the last two axes.

    Each state is summed as a deviation from `origin`, its first value after the transient, so that
    a small variance does not cancel. `sums` has, for each half of the run, the sums of the
    deviations and then those of their products, over `counts` moments in time. `kept` has the
    shape (points, times, states and environment, kept paths).
    """

    paths: int
    origin: Floats
    sums: Floats
    counts: NDArray[np.int64]
    fate: Floats
    end_time: Floats
    kept: Floats

    @staticmethod
    def blank(
        states: int, counts: NDArray[np.int64], paths: int, keep_paths: int, keep_times: int
    ) -> "Tally":
        """Room for whole vectors of paths; `counts` has the shape (2, points)."""
        shape = (counts.shape[1], width(paths))
        return Tally(
            paths,
            origin=np.zeros((states, *shape)),
            sums=np.zeros((2, states + len(pairs(states)), *shape)),
            counts=counts,
            fate=np.full(shape, np.nan),
            end_time=np.full(shape, np.nan),
            kept=np.full((shape[0], keep_times, states + 1, keep_paths), np.nan),
        )

    @property
    def outputs(self) -> tuple[Floats, ...]:
        """Views for a kernel, in which the points' paths follow each other along one axis."""
        records = (self.origin, self.sums, self.fate, self.end_time)
        return (*(x.reshape(*x.shape[:-2], -1) for x in records), self.kept)


def width(paths: int) -> int:
    """The paths, rounded up to whole vectors."""
    return -(-paths // LANES) * LANES


def in_every_lane(values: Any) -> Floats:
    """Each column `LANES` times, so that a `load` gives all paths their point's values."""
    return np.repeat(values, LANES, axis=-1)


def pairs(states: int) -> list[tuple[int, int]]:
    return list(combinations_with_replacement(range(states), 2))


@lanewise
def no_sums(state: Lanes) -> Lanes:
    return [0.0] * (len(state) + len(pairs(len(state))))


@lanewise
def accumulate(sums: Lanes, deviation: Lanes) -> Lanes:
    n = len(deviation)
    products = zip(pairs(n), sums[n:], strict=True)
    return [
        *(sums[:n] + deviation),
        *(fma(deviation[i], deviation[j], s) for (i, j), s in products),
    ]


@lanewise
def judge(fate: Lanes, end_time: Lanes, lost: Lanes, sound: Lanes, now: Lanes) -> Any:
    """The fates and their times after a step. A path's first mishap is its last."""
    alive = fate == ALIVE
    verdict = where(sound, where(lost, LOST, ALIVE), BLOWN_UP)
    return where(alive, verdict, fate), where(alive, now, end_time)


@lanewise
def snapshot(state: Lanes, environment: Lanes, fate: Lanes) -> Lanes:
    """A kept path's entry, which is NaN once the path has ended."""
    return [where(fate == ALIVE, value, np.nan) for value in (*state, environment)]
