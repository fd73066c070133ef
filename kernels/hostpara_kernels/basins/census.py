"""Attractors, basin fractions and basin membership for a batch of parameter points."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import reduce
from typing import TypeVar

import numpy as np

from hostpara_kernels.basins.capture import ESCAPED, capture
from hostpara_kernels.basins.catalogue import NONE, Catalogue, rank_within
from hostpara_kernels.basins.clouds import irregular_strides, wanders
from hostpara_kernels.classes import Dynamics
from hostpara_kernels.dynamics.chart import Chart
from hostpara_kernels.dynamics.columns import Indices
from hostpara_kernels.dynamics.fates import Fates
from hostpara_kernels.dynamics.iterate import Orbits, trajectory
from hostpara_kernels.dynamics.settle import Budget, settle
from hostpara_kernels.models.base import Floats

T = TypeVar("T")
_BATCH = 2**14


@dataclass
class Census:
    """Attractor a has the label `label[a]` at the parameter point `owner[a]`.

    Labels count from 0, by falling `fraction` of the samples. `basin` is the label that each own
    start reaches, or NONE, and `arrival` the generation from which it stays on that attractor.
    """

    owner: Indices
    label: Indices
    fates: Fates
    fraction: Floats
    unresolved: Floats
    basin: Indices
    arrival: Floats


def take_census(
    chart: Chart, p: Floats, samples: Floats, starts: Floats, budget: Budget, threads: int = 1
) -> Census:
    """`samples` and `starts` hold states, as (state, parameter point, start)."""
    with ThreadPoolExecutor(threads) as pool:

        def in_batches(work: Callable[[slice], T], size: int) -> Iterator[T]:
            batch = max(min(_BATCH, -(-size // threads)), 1)
            batches = [slice(i, i + batch) for i in range(0, size, batch)]
            return pool.map(work, batches) if threads > 1 else map(work, batches)

        def settle_all(y: Floats, rows: Floats, budget: Budget) -> Fates:
            parts = in_batches(lambda s: settle(chart, y[:, s], rows[:, s], budget), y.shape[1])
            return reduce(Fates.joined, parts)

        catalogue = Catalogue(chart, p, budget, settle_all)
        sampled = np.full(samples.shape[1:], NONE)
        _resolve(catalogue, samples, sampled)
        reached, arrival = _follow(catalogue, starts, in_batches)

    sampled[~catalogue.is_attractor(sampled)] = NONE
    counts = np.bincount(sampled[sampled != NONE], minlength=len(catalogue.owner))
    entries = np.flatnonzero(~catalogue.saddle)
    entries = entries[np.argsort(-counts[entries], kind="stable")]
    label = np.full(len(counts) + 1, NONE)
    label[entries] = rank_within(catalogue.owner[entries])
    arrival[label[reached] == NONE] = np.nan
    return Census(
        catalogue.owner[entries],
        label[entries],
        catalogue.fates.take(entries),
        counts[entries] / samples.shape[2],
        (sampled == NONE).sum(axis=1) / samples.shape[2],
        label[reached],
        arrival,
    )


def _resolve(catalogue: Catalogue, starts: Floats, entry: Indices) -> None:
    """Classify, in full, the starts that have no entry yet."""
    # Batches of whole columns meet a point's starts in the same order, whatever shares its block.
    for first in range(0, entry.shape[1], 4 * _BATCH):
        owner, column = np.nonzero(entry[:, first : first + 4 * _BATCH] == NONE)
        if owner.size:
            y = catalogue.chart.coordinates(starts[:, owner, first + column])
            entry[owner, first + column] = catalogue.resolve(y, np.ascontiguousarray(owner))


def _follow(
    catalogue: Catalogue, starts: Floats, in_batches: Callable[..., Iterator[None]]
) -> tuple[Indices, Floats]:
    """The entry and the arrival time of each start."""
    budget, shape = catalogue.budget, starts.shape[1:]
    flat = starts.reshape(len(starts), -1)
    guess, arrival = np.full(flat.shape[1], NONE), np.empty(flat.shape[1])

    def watch(which: Indices, candidates: Callable[[Indices], Indices], horizon: int) -> None:
        def batch(part: slice) -> None:
            some = which[part]
            y = catalogue.chart.coordinates(np.take(flat, some, axis=1))
            found = capture(catalogue, y, some // shape[1], candidates(some), horizon)
            guess[some], arrival[some] = found

        list(in_batches(batch, len(which)))

    table = catalogue.table()
    table[~catalogue.is_attractor(table)] = NONE
    watch(
        np.arange(guess.size), lambda some: table[some // shape[1]], budget.transient + budget.steps
    )

    # Near a missing species an orbit may only be in a trough, so it needs the full proof.
    trusted = ~catalogue.chart.absent(catalogue.fates.y).any(axis=0) & ~catalogue.encloses_another()
    entry = np.where(np.append(trusted, [False, False])[guess], guess, NONE)
    _resolve(catalogue, starts, entry.reshape(shape))

    escaped = np.append(catalogue.fates.kind == Dynamics.UNBOUNDED, False)[entry]
    # Ever-growing oscillations may sink into a trough for good, so no escape is waited for.
    arrival[escaped & (guess != ESCAPED)] = np.nan
    untimed = (entry != guess) & ~escaped & catalogue.is_attractor(entry)
    watch(np.flatnonzero(untimed), lambda some: entry[some, None], 4 * budget.max_steps)
    return entry.reshape(shape), arrival.reshape(shape)


def points_on(chart: Chart, fates: Fates, p: Floats, count: int) -> Floats:
    """States (attractor, state, point) on each attractor; a cycle's in order, then NaN."""
    result = np.full((p.shape[1], chart.size, count), np.nan)
    wandering = wanders(chart, fates)
    for chosen, strides in [
        (np.flatnonzero(wandering), irregular_strides(count, 4)),
        (np.flatnonzero(~wandering & (fates.kind != Dynamics.UNBOUNDED)), np.ones(count, np.intp)),
    ]:
        path = trajectory(chart, Orbits(fates.y, p, fates.weight).take(chosen), strides)
        result[chosen] = chart.states(path).T
    repeats = ~wandering[:, None] & (np.arange(count) >= np.maximum(fates.period, 1)[:, None])
    return np.where(repeats[:, None], np.nan, result)
