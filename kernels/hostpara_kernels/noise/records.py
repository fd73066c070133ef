"""What the path kernels record on their way, so that no path needs to be kept."""

from collections.abc import Iterable
from itertools import combinations_with_replacement
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.arrays import Columns, Floats
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Scratch,
    Vector,
    counting,
    fma,
    is_large,
    lanewise,
    reader,
    where,
)

# The status of a path. One that was never run has NaN.
ALIVE, LOST, BLOWN_UP, OUT_OF_RANGE = 0.0, 1.0, 2.0, 3.0
# What a path has lost is one of these, or else the species' number, from 1.
NOTHING, SEVERAL = 0.0, -1.0


class PathRecords(Columns):
    """An entry for each path, with the paths of each point one after another.

    Each state is summed as a deviation from `origin`, its first value after the transient, so that
    a small variance does not cancel. `deviations` and `products`, for each of `pairs`, have these
    sums for the first and the second half of the run, as (half, state or pair, path).
    """

    origin: Floats
    deviations: Floats
    products: Floats
    status: Floats
    end_time: Floats
    lost: Floats

    @classmethod
    def not_run(cls, states: int, paths: int) -> Self:
        return cls(
            origin=np.zeros((states, paths)),
            deviations=np.zeros((2, states, paths)),
            products=np.zeros((2, len(pairs(states)), paths)),
            status=np.full(paths, np.nan),
            end_time=np.full(paths, np.nan),
            lost=np.full(paths, np.nan),
        )


class KeptPaths(NamedTuple):
    """The `states` as (point, time, state, path), and the `drivers` of the environment likewise."""

    states: Floats
    drivers: Floats

    @classmethod
    def not_run(
        cls, points: int, times: int, states: int, paths: int, drivers: int = 1
    ) -> "KeptPaths":
        shapes = (points, times, states, paths), (points, times, drivers, paths)
        return cls(*(np.full(shape, np.nan) for shape in shapes))


class Simulation(NamedTuple):
    """What a run of paths hands to the summary. Its arrays have an entry for each point.

    The records count each state in its `unit`, and sum each half of the run over so many `moments`.
    `driver_cv2` is the CV² of the environment. A path that `has_random_steps` is lost after a whole
    number of them. A point that is known to be `too_slow` to settle within the run is marked, and a
    flow has its time step `dt`.
    """

    records: PathRecords
    kept: KeptPaths
    moments: NDArray[np.int64]
    driver_cv2: Floats
    has_random_steps: Any
    unit: Floats | float = 1.0
    too_slow: Any = False
    dt: Floats | None = None


def whole_vectors(paths: int) -> int:
    """The paths, rounded up to fill their last vector."""
    return -(-paths // LANES) * LANES


def in_every_lane(values: Any) -> Floats:
    """Each column `LANES` times, so that a `load` gives all paths their point's values."""
    return np.repeat(values, LANES, axis=-1)


def pairs(states: int) -> list[tuple[int, int]]:
    return list(combinations_with_replacement(range(states), 2))


class Sums(NamedTuple):
    deviations: Lanes
    products: Lanes


@lanewise
def no_sums(state: Lanes) -> Sums:
    return Sums(np.zeros(len(state)), np.zeros(len(pairs(len(state)))))


@lanewise
def added(sums: Sums, deviation: Lanes) -> Sums:
    n = len(deviation)
    if not is_large(sums.products.shape):
        first, second = np.transpose(pairs(n))
        products = fma(deviation[first], deviation[second], sums.products)
        return Sums(sums.deviations + deviation, products)
    x, so_far, result = reader(deviation), reader(sums.products), Scratch(sums.products.size)
    # Among the `pairs`, (i, j) has the place j + offsets[i].
    offsets = np.cumsum([0, *range(n - 1, 0, -1)])
    for i, offset in enumerate(offsets):
        with counting(i, n) as j:
            result[j + offset] = fma(deviation[i], x([j]), so_far([j + offset]))
    return Sums(sums.deviations + deviation, result.finished())


class Condition(NamedTuple):
    status: Lanes = ALIVE
    end_time: Lanes = 0.0
    lost: Lanes = NOTHING


@lanewise
def alive() -> Condition:
    return Condition()


def lost_species(are_lost: Iterable[Lanes]) -> Lanes:
    """What a path has lost, from a mask for each species."""
    lost = Vector.of(NOTHING)
    for number, is_lost in enumerate(are_lost, 1):
        lost = where(is_lost, where(lost == NOTHING, float(number), SEVERAL), lost)
    return lost


@lanewise
def below(states: Lanes, floor: Lanes) -> Lanes:
    """What a path has lost, if each state is a species."""
    return lost_species(x < floor for x in states)


@lanewise
def updated(condition: Condition, lost: Lanes, is_sound: Lanes, now: Lanes) -> Condition:
    """After a step. A path's first mishap is its last."""
    status = where(is_sound, where(lost != NOTHING, LOST, ALIVE), BLOWN_UP)
    following = zip((status, now, lost), condition, strict=True)
    return Condition(*(where(condition.status == ALIVE, new, old) for new, old in following))


@lanewise
def after_draw(condition: Condition, is_in_range: Lanes) -> Condition:
    is_spoilt = (condition.status == ALIVE) & ~is_in_range
    return condition._replace(status=where(is_spoilt, OUT_OF_RANGE, condition.status))


@lanewise
def while_alive(condition: Condition, values: Lanes) -> Lanes:
    """A kept path's entry, which is NaN once the path has ended."""
    return where(condition.status == ALIVE, values, np.nan)
