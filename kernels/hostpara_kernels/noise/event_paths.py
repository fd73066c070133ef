"""Paths of whole prey and predators in continuous time, event by event, one path in each lane.

Prey are born at the rate r H. Attacks, at the rate f H P, each turn a prey into a predator, and
predators die at the rate gamma P. The waits are exponential, so the paths are exact (Gillespie,
"Exact stochastic simulation of coupled chemical reactions").

The time step of `flow_paths` only says when the counts are measured. But a random growth rate is
held at its exact mean over each step, and where that is negative, prey die at that rate.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels.arrays import Columns, Floats
from hostpara_kernels.compiler.emitter import compiled
from hostpara_kernels.equilibria.finding import equilibrium
from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.models.demography import INDIVIDUALS
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.lotka_volterra import AT_EQUILIBRIUM, P, gamma
from hostpara_kernels.noise import growth_rate
from hostpara_kernels.noise.options import EnsembleOptions
from hostpara_kernels.noise.records import (
    ALIVE,
    KeptPaths,
    PathRecords,
    Simulation,
    added,
    alive,
    below,
    in_every_lane,
    no_sums,
    updated,
    while_alive,
    whole_vectors,
)
from hostpara_kernels.noise.schedule import Schedule, is_too_slow, longest_step, schedule_of
from hostpara_kernels.points import Points
from hostpara_kernels.sampling.normal import normal_pair, substream, uniform_at
from hostpara_kernels.sampling.streams import Keys, path_keys
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    Vector,
    any_lane,
    full,
    kernel,
    load,
    log,
    repeat_while,
    sqrt,
    store,
    store_fields,
    where,
)

# A path at the equilibrium has a birth, an attack and a death for each prey that is born.
_EVENTS_PER_BIRTH = 3
# A point is run if it may have this many times the events that are expected.
_ROOM_FOR_MORE = 2
# Beyond this a float cannot count one more.
_LARGEST_COUNT = 2.0**53


class _Inputs(Columns):
    """Each point's values in every lane. `start` and `floor` are counts."""

    p: Floats
    start: Floats
    floor: Floats
    individuals: Floats
    r: Floats
    gamma: Floats
    gamma_r: Floats
    sigma: Floats
    most_events: float


def simulate(model: Model, options: EnsembleOptions, points: Points) -> Simulation:
    r, size = points["r"], points[INDIVIDUALS.name]
    if not options.chance.usual_noise:
        points = points.with_columns({"gamma_r": r, "sigma": np.zeros(points.size)})
    gamma_r, sigma = points["gamma_r"], points["sigma"]
    found = equilibrium(model, SearchOptions(), points)
    p, starts = points.stacked(model.parameter_names), points.stacked(model.start_names)
    at_equilibrium = np.where(found.count > 0, found.state, 1.0)
    with np.errstate(all="ignore"):
        start = np.floor(np.where(starts == AT_EQUILIBRIUM, at_equilibrium, starts) * size + 0.5)
        prey = np.fmin(found.state[0] * size, start[0])  # A far equilibrium may never be reached.
        events = _EVENTS_PER_BIRTH * r * prey * (options.transient + options.duration)
        driver_cv2 = (sigma / r) ** 2 / (2 * gamma_r)
    is_affordable = (_ROOM_FOR_MORE * events <= options.max_steps) & (start < _LARGEST_COUNT).all(
        axis=0
    )
    step = np.where(is_affordable, longest_step(model, found, points, options.dt), np.nan)
    schedule = schedule_of(options, step)
    floor = np.maximum(options.extinction_threshold * size, 1.0)
    columns = (p, start, floor, size, r, points["gamma"], gamma_r, sigma)
    inputs = _Inputs(*map(in_every_lane, columns), float(options.max_steps))  # type: ignore
    keys = path_keys(
        options.seed, [*p, *starts, gamma_r, sigma, size], whole_vectors(options.paths)
    )
    records = PathRecords.not_run(len(start), keys.size)
    kept = KeptPaths.not_run(points.size, options.keep_times, len(start), options.keep_paths)
    _simulate(_events(model), inputs.to_load(), keys.ravel(), schedule, records.to_store(), kept)
    return Simulation(
        records,
        kept,
        schedule.moments,
        driver_cv2,
        has_random_steps=False,
        too_slow=is_too_slow(found, options),
        dt=schedule.dt,
    )


class _Path(NamedTuple):
    """`time` is that of the last event within the step, or beyond the step once there is none."""

    counts: Lanes
    time: Lanes
    events_left: Lanes


class _Rates(NamedTuple):
    p: Lanes
    individuals: Lanes
    r: Lanes
    gamma: Lanes
    floor: Lanes


@cache
def _events(model: Model) -> Lanewise:
    per_predator = model.update[1] / P + gamma  # f H
    attack_rate = compiled([model.state_symbols, model.parameter_symbols], per_predator)

    def step(start: _Path, rates: _Rates, dt: Lanes, key: Lanes) -> _Path:
        def is_going(state: tuple[_Path, Vector]) -> Vector:
            (prey, predators), time, left = state[0]
            return (time < dt) & (left > 0) & (prey >= rates.floor) & (predators >= rates.floor)

        def after_event(state: tuple[_Path, Vector]) -> tuple[_Path, Vector]:
            (counts, time, left), number = state
            prey, predators = counts
            attacks = predators * attack_rate(counts * (1.0 / rates.individuals), rates.p)
            births = abs(rates.r) * prey
            total = births + attacks + rates.gamma * predators
            time = time - log(uniform_at(key, 2 * number + 1)) / total
            chosen = total * uniform_at(key, 2 * number + 2)
            is_birth, is_death = chosen <= births, chosen > births + attacks
            of_prey = where(is_birth & (rates.r > 0), 1.0, where(is_death, 0.0, -1.0))
            of_predators = where(is_birth, 0.0, where(is_death, -1.0, 1.0))
            # A wait has no memory, so one that passes the end of the step is simply dropped.
            counts = where(time < dt, counts + np.array([of_prey, of_predators]), counts)
            left = where((attacks >= 0) & (total < math.inf), left - 1.0, 0.0)
            return _Path(counts, time, left), number + 1

        return repeat_while(is_going, after_event, (start, Vector.of(0, "bits")))[0]

    return Lanewise(step, f"events {model.arithmetic_key}")


@kernel
def _simulate(
    events: Lanewise, inputs: Any, keys: Keys, schedule: Schedule, records: Any, kept: KeptPaths
) -> None:
    points, _, _, kept_paths = kept.drivers.shape
    for i in range(0, keys.size, LANES):
        point, path = divmod(i, keys.size // points)
        if schedule.interval_steps[point] == 0:
            continue
        key, j = load(keys, i), point * LANES
        for_growth, for_events = substream(key, 1), substream(key, 2)
        p, size, floor = load(inputs.p, j), load(inputs.individuals, j), load(inputs.floor, j)
        r, death, gamma_r = load(inputs.r, j), load(inputs.gamma, j), load(inputs.gamma_r, j)
        spread = load(inputs.sigma, j) / sqrt(2.0 * gamma_r)
        is_random = any_lane(spread > 0)
        deviation, growth = spread * normal_pair(for_growth, 0)[0], r
        counts, left = load(inputs.start, j), full(0, inputs.most_events)
        condition = updated(alive(), below(counts, floor), True, 0.0)
        sums, origin, law = no_sums(counts), counts, growth_rate.transition(gamma_r, spread, 1.0)
        draw, dt = 0, 0.0

        # The transient is span 0, and the intervals follow.
        for span in range(schedule.intervals + 1):
            steps = schedule.interval_steps[point] if span else schedule.transient_steps[point]
            began = schedule.transient + (span - 1) * schedule.interval if span else 0.0
            if span <= 1:
                dt = (schedule.interval if span else schedule.transient) / max(steps, 1)
                law = growth_rate.transition(gamma_r, spread, dt)
                sums, origin = no_sums(counts), counts / size
            for step in range(steps):
                sums = added(sums, counts / size - origin)
                draw += 1
                if is_random:
                    course = growth_rate.next_step(r, deviation, law, normal_pair(for_growth, draw))
                    deviation, growth = course.deviation, growth_rate.mean_over(course)
                start = _Path(counts, full(0, 0.0), left)
                rates = _Rates(p, size, growth, death, floor)
                counts, time, left = events(start, rates, dt, substream(for_events, draw))
                condition = updated(
                    condition, below(counts, floor), left > 0, began + step * dt + time
                )
            if path < kept_paths:
                store(kept.states[point, span], path, while_alive(condition, counts / size))
                store(kept.drivers[point, span], path, while_alive(condition, r + deviation))
            if span == schedule.intervals // 2:
                store(records.deviations[0], i, sums.deviations)
                store(records.products[0], i, sums.products)
                sums = no_sums(counts)
            if not any_lane(condition.status == ALIVE):
                break
        store(records.origin, i, origin)
        store(records.deviations[1], i, sums.deviations)
        store(records.products[1], i, sums.products)
        store_fields(records, i, condition)
