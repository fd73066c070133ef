"""What the kernel notes down as it goes."""

from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels.arrays import Floats, Indices, Mask
from hostpara_kernels.lattice.community import Community
from hostpara_kernels.lattice.layout import RIM, Layout, aligned_zeros, unflatten
from hostpara_kernels.lattice.options import LatticeOptions
from hostpara_kernels.simd import LANES, fma, full, inlined, load_full, maximum, store_full, where

# In place of a slot, for a generation that is not kept.
NOT_KEPT = -1


class Statistics(NamedTuple):
    """Means over the cells, for each state x.

    `mean` is of x, `size` of |x|, `change` of |x − last x|, and `spread` of ((x − mean)/size)².
    `stretch` is of the tangent's |δx|, whose sum over the states was 1 a generation before.
    """

    mean: Floats
    size: Floats
    change: Floats
    spread: Floats
    stretch: Floats

    def since(self, generation: int) -> "Statistics":
        return Statistics(*(values[generation:] for values in self))


class Survey(NamedTuple):
    """Where each species is: in the cells in which its `stages` add up to more than `detection`."""

    is_due: Mask  # (generation,)
    stages: Mask  # (species, state)
    detection: float
    distances: Floats  # (place,): from the release
    occupied: Floats  # (generation, species): the number of those cells
    reach: Floats  # (generation, species): the distance of the farthest, or −1
    lanes: Floats  # (lane,): room to work in


class Records(NamedTuple):
    history: Statistics  # (generation, state)
    running: Statistics  # (state, lane): this generation's sums so far
    lifted: Mask  # (generation,): whether a state was raised to its floor
    first_lift: Indices  # (1,): the last generation before that, or NOT_KEPT
    before_lift: Floats  # (state, row, column): its census
    cell_sums: Floats  # (state, place): the sum over the generations after `sums_from`
    sums_from: int
    frames: Floats  # (slot, state, row, column)
    frame_slots: Indices  # (generation,)
    samples: Floats  # (slot, row, column): hosts alone
    sample_slots: Indices  # (generation,)
    sampled_state: int
    survey: Survey

    @classmethod
    def empty(
        cls, n: int, options: LatticeOptions, community: Community, only_history: bool = False
    ) -> "Records":
        """For `n` states."""
        length, layout = options.generations + 1, Layout.of(options)
        statistics, keeps = len(Statistics._fields), not only_history
        history = Statistics(*np.zeros((statistics, length, n)))
        frame_slots, sample_slots = np.full((2, length), NOT_KEPT)
        frames = np.zeros((len(options.frames) * keeps, n, *options.shape))
        if keeps:
            frame_slots[list(options.frames)] = range(len(options.frames))
            sample_slots[options.sampled_generations()] = range(options.samples)
        has_front = keeps and bool(options.release_cells)
        stages = np.zeros((len(community.species), n), bool)
        for row, own in zip(stages, community.species, strict=True):
            row[list(own)] = True
        distances = aligned_zeros(1, layout.length * keeps)
        if has_front:
            layout.grids(distances)[:] = options.distances_from_release()
        survey = Survey(
            is_due=(sample_slots != NOT_KEPT) | has_front,
            stages=stages,
            detection=options.occupied_above,
            distances=distances[0],
            occupied=np.zeros((length, len(stages))),
            reach=np.full((length * keeps, len(stages)), -1.0),
            lanes=np.zeros(LANES),
        )
        return cls(
            history=history,
            running=Statistics(*aligned_zeros(statistics, n * LANES).reshape(-1, n, LANES)),
            lifted=np.zeros(length, bool),
            first_lift=np.array([NOT_KEPT]),
            before_lift=np.empty((n * keeps, *options.shape)),
            cell_sums=aligned_zeros(n, layout.length * keeps),
            sums_from=options.transient if keeps else length,
            frames=frames,
            frame_slots=frame_slots,
            samples=np.empty((options.samples * keeps, *options.shape)),
            sample_slots=sample_slots,
            sampled_state=community.host[0],
            survey=survey,
        )

    def begin_with(self, census: Floats) -> None:
        self.history.mean[0] = census.mean(axis=(1, 2))
        self.history.size[0] = abs(census).mean(axis=(1, 2))
        if self.frame_slots[0] != NOT_KEPT:
            self.frames[self.frame_slots[0]] = census


class Strip(NamedTuple):
    """Some places of a lattice that follow each other."""

    start: int
    stop: int


@inlined
def add_sizes(x: Floats, lanes: Floats, strip: Strip) -> None:
    size = load_full(lanes, 0)
    for i in range(strip.start, strip.stop, LANES):
        size += abs(load_full(x, i))
    store_full(lanes, 0, size)


@inlined
def add_moments(
    old: Floats, new: Floats, reflections: Floats, records: Any, t: int, s: int, strip: Strip
) -> None:
    """Of state `s`, from generation `t` to the next. A spread needs its mean, so it is of `old`."""
    running = records.running
    mean, size = load_full(running.mean[s], 0), load_full(running.size[s], 0)
    change, spread = load_full(running.change[s], 0), load_full(running.spread[s], 0)
    sums, is_summed = records.cell_sums[s], t >= records.sums_from
    old_mean, per_old_size = records.history.mean[t, s], 1 / records.history.size[t, s]
    for i in range(strip.start, strip.stop, LANES):
        before, x, is_cell = load_full(old, i), load_full(new, i), load_full(reflections, i) != RIM
        mean += x
        size += abs(x)
        change += where(is_cell, abs(x - before), 0.0)
        deviation = where(is_cell, (before - old_mean) * per_old_size, 0.0)
        spread = fma(deviation, deviation, spread)
        if is_summed:
            store_full(sums, i, load_full(sums, i) + x)
    store_full(running.mean[s], 0, mean)
    store_full(running.size[s], 0, size)
    store_full(running.change[s], 0, change)
    store_full(running.spread[s], 0, spread)


@inlined
def note_lift(layout: Layout, records: Records, t: int, states: Floats) -> None:
    """A state of the generation after `t` was raised. Up to the first such, a control is alike."""
    records.lifted[t + 1] = True
    if records.first_lift[0] == NOT_KEPT:
        records.first_lift[0] = t
        for s in range(len(records.before_lift)):
            unflatten(layout, states[s][t % 2 * layout.length :], records.before_lift[s])


@inlined
def close_generation(layout: Layout, records: Records, t: int, states: Floats, at: int) -> float:
    """Move the running sums into the history, and keep what is wanted of the census `at`.

    Returns the sum of the states' sizes.
    """
    history, running, cells = records.history, records.running, layout.rows * layout.columns
    for s in range(len(states)):
        history.mean[t, s] = _emptied(running.mean[s]) / cells
        history.size[t, s] = _emptied(running.size[s]) / cells
        history.change[t, s] = _emptied(running.change[s]) / cells
        history.spread[t - 1, s] = _emptied(running.spread[s]) / cells
        history.stretch[t, s] = _emptied(running.stretch[s]) / cells
        if records.frame_slots[t] != NOT_KEPT:
            unflatten(layout, states[s][at:], records.frames[records.frame_slots[t], s])
        if records.sample_slots[t] != NOT_KEPT and s == records.sampled_state:
            unflatten(layout, states[s][at:], records.samples[records.sample_slots[t]])
    if records.survey.is_due[t]:
        _survey(layout, records.survey, t, states, at)
    return sum_of(history.size[t])


@inlined
def _survey(layout: Layout, survey: Survey, t: int, states: Floats, at: int) -> None:
    for species in range(len(survey.stages)):
        count, reach = full(0, 0.0), full(0, -1.0)
        for i in range(layout.first, layout.end, LANES):
            density = full(0, 0.0)
            for s in range(len(states)):
                if survey.stages[species, s]:
                    density += load_full(states[s], at + i)
            is_occupied = density > survey.detection
            count += where(is_occupied, 1.0, 0.0)
            reach = maximum(reach, where(is_occupied, load_full(survey.distances, i), -1.0))
        store_full(survey.lanes, 0, count)
        survey.occupied[t, species] = sum_of(survey.lanes)
        store_full(survey.lanes, 0, reach)
        survey.reach[t, species] = largest_of(survey.lanes)


@inlined
def sum_of(values: Floats) -> float:
    total = 0.0
    for i in range(values.size):
        total += values[i]
    return total


@inlined
def largest_of(values: Floats) -> float:
    largest: float = values[0]
    for i in range(values.size):
        largest = max(largest, values[i])
    return largest


@inlined
def _emptied(lanes: Floats) -> float:
    """The sum of the lanes, which start again from 0."""
    total = 0.0
    for lane in range(LANES):
        total += lanes[lane]
        lanes[lane] = 0.0
    return total
