"""The attractors that coexist at each point, their basin fractions, and where given starts end.

Starts that are spread evenly over a box are each followed to their end, and the ends are grouped
into attractors (`catalogue`). The share that reaches each is its basin fraction, the "basin
stability" of Menck et al., "How basin stability complements the linear-stability paradigm". The
point's own starts, which may be a whole map of them, are only watched until they stay on one of
those attractors (`capture`), and are followed in full if they do not.

An attractor whose basin no start falls into is missed, and a fraction is only as fine as the number
of samples.
"""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np

from hostpara_kernels.arrays import Floats, Indices
from hostpara_kernels.basins.capture import DIVERGED, capture
from hostpara_kernels.basins.catalogue import NONE, Catalogue, holds_for, rank_within
from hostpara_kernels.basins.clouds import MEAN_STRIDE
from hostpara_kernels.classes import Dynamics
from hostpara_kernels.dynamics.compiled_flow import compiled_model
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.following import follow
from hostpara_kernels.dynamics.long_run import LongRun
from hostpara_kernels.dynamics.options import DynamicsOptions
from hostpara_kernels.dynamics.orbits import Orbits, trajectory
from hostpara_kernels.dynamics.reporting import generation_time, reported
from hostpara_kernels.dynamics.tangents import at_once
from hostpara_kernels.models.clocks import repeats
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points
from hostpara_kernels.sampling.proportions import Proportion, proportion
from hostpara_kernels.sampling.sequences import irregular_strides, spread_evenly
from hostpara_kernels.symbolic.numeric import evaluate

Result = TypeVar("Result")

# The orbits that one thread takes at a time, and the starts of one point that are grouped at a
# time.
_ORBITS_AT_ONCE = 2**14
_STARTS_AT_ONCE = 2**16
# A start whose attractor is known is watched for this many times `max_steps`, to time its arrival:
# chaos may have been followed for longer than `max_steps` before it ended.
_LONGEST_WAIT = 4


@dataclass(frozen=True)
class BasinOptions:
    """So many `samples` are spread over the `box`, and shifted by the `seed`.

    The attractors with a label below `max_attractors` are described, each with so many `points`.
    """

    dynamics: DynamicsOptions
    samples: int
    max_attractors: int
    points: int = 0
    box: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    seed: int = 0


@dataclass(frozen=True)
class Basins:
    """Attractor a has the label `label[a]` at the point `owner[a]`. Labels count from 0, by falling
    `fraction` of the samples. `points_on` is (attractor, state, point): a cycle in order, then NaN.

    For each point, `count` is the number of all its attractors, and `unresolved` the share of its
    samples that reached none. For each of its own starts, `basin` is the label reached, or NONE,
    and `arrival` the generation from which it stays there.
    """

    owner: Indices
    label: Indices
    attractors: LongRun
    fraction: Proportion
    points_on: Floats
    count: Indices
    unresolved: Proportion
    basin: Indices
    arrival: Floats


def basins(model: Model, options: BasinOptions, points: Points) -> Basins:
    """The points have their starts as nested columns, apart from any that the samples share."""
    compiled = compiled_model(model, options.dynamics.extinction_threshold)
    p, columns = compiled.parameters(points), (points[name] for name in model.start_names)
    starts = np.array(np.broadcast_arrays(*(x.reshape(points.size, -1) for x in columns)))
    starts = model.with_hidden(starts)
    with ThreadPoolExecutor(points.threads) as pool:
        batches = _Batches(pool, points.threads, at_once(_ORBITS_AT_ONCE, len(model.states)))

        def follow_all(dynamics: DynamicsOptions, y: Floats, p: Floats) -> LongRun:
            parts = batches.map(lambda s: follow(compiled, dynamics, y[:, s], p[:, s]), y.shape[1])
            return LongRun.joined(*parts)

        catalogue = Catalogue(compiled, options.dynamics, p, follow_all)
        sampled = np.full((points.size, options.samples), NONE)
        _resolve(catalogue, _samples(model, options, points), sampled)
        reached, arrival = _where_starts_end(catalogue, starts, batches)

    sampled, reached = catalogue.attractor_of(sampled), catalogue.attractor_of(reached)
    hits = np.bincount(sampled[sampled != NONE], minlength=len(catalogue.owner))
    entries = np.flatnonzero(~catalogue.is_saddle & (catalogue.same_as == np.arange(len(hits))))
    entries = entries[np.argsort(-hits[entries], kind="stable")]
    label = np.full(len(hits) + 1, NONE)  # with a last place, for the entry NONE
    label[entries] = rank_within(catalogue.owner[entries])
    arrival[label[reached] == NONE] = np.nan

    described = entries[label[entries] < options.max_attractors]
    owner, attractors = catalogue.owner[described], catalogue.attractors.take(described)
    return Basins(
        owner=owner,
        label=label[described],
        attractors=reported(compiled, attractors, np.take(p, owner, axis=1)),
        fraction=proportion(hits[described], options.samples),
        points_on=_points_on(compiled, attractors, np.take(p, owner, axis=1), options.points),
        count=np.bincount(catalogue.owner[entries], minlength=points.size),
        unresolved=proportion((sampled == NONE).sum(axis=1), options.samples),
        basin=label[reached],
        arrival=arrival * generation_time(compiled, p)[:, None],
    )


@dataclass(frozen=True)
class _Batches:
    pool: ThreadPoolExecutor
    threads: int
    most_at_once: int

    def map(self, work: Callable[[slice], Result], size: int) -> list[Result]:
        """Share out so many orbits among the threads."""
        batch = max(min(self.most_at_once, -(-size // self.threads)), 1)
        slices = [slice(i, i + batch) for i in range(0, size, batch)]
        return list(self.pool.map(work, slices) if self.threads > 1 else map(work, slices))


def _samples(model: Model, options: BasinOptions, points: Points) -> Floats:
    """States as (state, point, sample). None lies on the low end of a range, where it may be 0."""
    uniform = 1 - spread_evenly(len(model.visible), options.samples, options.seed)
    samples = np.empty((len(model.visible), points.size, options.samples))
    for state, shares, row in zip(model.visible, uniform, samples, strict=True):
        size = points[model.scale][:, None] if model.scale else state.period or 1.0
        usual = (0.0 if state.density or state.period else -size, size)
        low, high = options.box.get(state.name, usual)
        row[:] = low + (high - low) * shares
        if state.turn is not None and state.name not in options.box:
            # A clock that repeats never forgets its phase, so each phase has attractors of its own.
            own_start = points[state.start.name].reshape(points.size, -1)[:, :1]
            turn = np.broadcast_to(evaluate(state.turn, points.values), points.size)
            row[:] = np.where(repeats(turn)[:, None], own_start, row)
    return model.with_hidden(samples)


def _resolve(catalogue: Catalogue, starts: Floats, entry: Indices) -> None:
    """Follow, in full, the starts (state, point, start) that have no entry yet, and fill it in."""
    # Batches of whole columns meet a point's starts in the same order, whatever shares its block.
    for first in range(0, entry.shape[1], _STARTS_AT_ONCE):
        owner, column = np.nonzero(entry[:, first : first + _STARTS_AT_ONCE] == NONE)
        if owner.size:
            y = catalogue.compiled.coordinates.of(starts[:, owner, first + column])
            entry[owner, first + column] = catalogue.resolve(y, np.ascontiguousarray(owner))


def _where_starts_end(
    catalogue: Catalogue, starts: Floats, batches: _Batches
) -> tuple[Indices, Floats]:
    """The entry and the time of arrival of each start, both as (point, start)."""
    options, (n, size, per_point) = catalogue.options, starts.shape
    flat = starts.reshape(n, -1)
    captured, arrival = np.full(size * per_point, NONE), np.empty(size * per_point)

    def watch(which: Indices, candidates: Callable[[Indices], Indices], horizon: int) -> None:
        def watch_part(part: slice) -> None:
            some = which[part]
            y = catalogue.compiled.coordinates.of(np.take(flat, some, axis=1))
            found = capture(catalogue, y, some // per_point, candidates(some), horizon)
            captured[some], arrival[some] = found

        batches.map(watch_part, len(which))

    table = catalogue.table()
    has_all_species = ~catalogue.attractors.absent.any(axis=0)
    # A start on the slow way to a cycle is known to end there, but not when.
    is_approach = catalogue.is_approach()
    table[~catalogue.is_attractor(table) | holds_for(table, is_approach & ~has_all_species)] = NONE
    every_start, usual_run = np.arange(captured.size), options.transient + options.steps
    watch(every_start, lambda some: table[some // per_point], usual_run)
    arrival[holds_for(captured, is_approach)] = np.nan

    # Near a missing species an orbit may only be in a trough, so it needs the full proof.
    is_proof = has_all_species & ~catalogue.encloses_another()
    entry = np.where(holds_for(captured, is_proof), captured, NONE)
    _resolve(catalogue, starts, entry.reshape(size, per_point))

    is_unbounded = holds_for(entry, catalogue.attractors.kind == Dynamics.UNBOUNDED)
    # Ever-growing oscillations may sink into a trough for good, so the ceiling is not waited for.
    arrival[is_unbounded & (captured != DIVERGED)] = np.nan
    untimed = np.flatnonzero((entry != captured) & ~is_unbounded & catalogue.is_attractor(entry))
    table = catalogue.table()
    table[holds_for(table, catalogue.is_approach())] = NONE

    def parts_of_own_attractor(some: Indices) -> Indices:
        known = table[some // per_point]
        is_own = catalogue.attractor_of(known) == catalogue.attractor_of(entry[some, None])
        return np.where(is_own, known, NONE)

    watch(untimed, parts_of_own_attractor, _LONGEST_WAIT * options.max_steps)
    return entry.reshape(size, per_point), arrival.reshape(size, per_point)


def _points_on(compiled: CompiledMap, attractors: LongRun, p: Floats, count: int) -> Floats:
    points = np.full((p.shape[1], compiled.coordinates.size, count), np.nan)
    if not count:
        return points
    is_aperiodic = attractors.is_aperiodic
    is_cycle = ~is_aperiodic & (attractors.kind != Dynamics.UNBOUNDED)
    for chosen, strides in [
        (np.flatnonzero(is_aperiodic), irregular_strides(count, MEAN_STRIDE)),
        (np.flatnonzero(is_cycle), np.ones(count, np.intp)),
    ]:
        orbits = Orbits(attractors.y, p, attractors.weight).take(chosen)
        points[chosen] = compiled.coordinates.states_at(trajectory(compiled, orbits, strides)).T
    is_repeat = is_cycle[:, None] & (np.arange(count) >= np.maximum(attractors.period, 1)[:, None])
    return np.where(is_repeat[:, None], np.nan, points)
