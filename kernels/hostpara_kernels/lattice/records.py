"""What the kernel notes down as it goes."""

from typing import Any, NamedTuple

from hostpara_kernels.lattice.layout import RIM, Layout, unflatten
from hostpara_kernels.models.base import Floats
from hostpara_kernels.simd import LANES, fma, inlined, load_full, store_full, where

# The columns of the history. Each is a mean over the cells: of x, of |x|, of |x − last x|, of
# ((x − MEAN)/SIZE)², and of the tangent's |δx|, whose sum over both states was 1 before.
MEAN, SIZE, CHANGE, SPREAD, STRETCH = range(5)
COLUMNS = 5

# The places from the first number up to the second.
Strip = tuple[int, int]


class Records(NamedTuple):
    history: Floats  # (generation, state, column)
    lifted: Any  # (generation,): whether a state was raised to its floor
    sums: Floats  # (state, place): the sum over the measured generations
    slots: Any  # (generation, 2): where it goes in `frames` and in `samples`, or −1
    frames: Floats  # (slot, state, row, column)
    samples: Floats  # (slot, row, column): hosts alone
    lanes: Floats  # (state, column, lane): this generation's running sums


@inlined
def add_sizes(x: Floats, lanes: Floats, strip: Strip) -> None:
    size = load_full(lanes, 0)
    for i in range(strip[0], strip[1], LANES):
        size += abs(load_full(x, i))
    store_full(lanes, 0, size)


@inlined
def add_moments(
    old: Floats, new: Floats, kept: Floats, was: Floats, lanes: Floats, strip: Strip
) -> None:
    """`was` is the history of `old`. A spread needs its mean first, so it is that of `old`."""
    mean, size = load_full(lanes[MEAN], 0), load_full(lanes[SIZE], 0)
    change, spread = load_full(lanes[CHANGE], 0), load_full(lanes[SPREAD], 0)
    was_mean, per_size = was[MEAN], 1 / was[SIZE]
    for i in range(strip[0], strip[1], LANES):
        before, x, inside = load_full(old, i), load_full(new, i), load_full(kept, i) != RIM
        mean += x
        size += abs(x)
        change += where(inside, abs(x - before), 0.0)
        deviation = where(inside, (before - was_mean) * per_size, 0.0)
        spread = fma(deviation, deviation, spread)
    store_full(lanes[MEAN], 0, mean)
    store_full(lanes[SIZE], 0, size)
    store_full(lanes[CHANGE], 0, change)
    store_full(lanes[SPREAD], 0, spread)


@inlined
def add_cells(x: Floats, sums: Floats, strip: Strip) -> None:
    for i in range(strip[0], strip[1], LANES):
        store_full(sums, i, load_full(sums, i) + load_full(x, i))


@inlined
def close_generation(layout: Layout, records: Records, t: int, s: int, x: Floats) -> None:
    """Move the running sums of state `s` into the history, and keep `x` where it is wanted."""
    for column in range(COLUMNS):
        lanes, result = records.lanes[s, column], 0.0
        for lane in range(LANES):
            result += lanes[lane]
            lanes[lane] = 0.0
        when = t - 1 if column == SPREAD else t
        records.history[when, s, column] = result / (layout.size * layout.size)
    frame, sample = records.slots[t, 0], records.slots[t, 1]
    if frame >= 0:
        unflatten(layout, x, records.frames[frame, s])
    if sample >= 0 and s == 0:
        unflatten(layout, x, records.samples[sample])
