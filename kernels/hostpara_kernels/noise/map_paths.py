"""Paths of a map in random years, one in each lane, in coordinates that never underflow.

Each generation draws the parameters of its year, and with whole individuals then its counts, which
need no such care. A kept generation has the draws that lead on from it.
"""

from functools import lru_cache, reduce
from operator import and_
from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels.arrays import Columns, Floats
from hostpara_kernels.dynamics.compiled_map import compiled_map
from hostpara_kernels.dynamics.coordinates import Coordinates
from hostpara_kernels.dynamics.random_map import Year, random_map
from hostpara_kernels.extended_range.levels import level_of
from hostpara_kernels.extended_range.limits import CEILING
from hostpara_kernels.models.chance import Chance
from hostpara_kernels.models.demography import INDIVIDUALS
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.environment import SHOCK, in_random_years
from hostpara_kernels.noise.options import EnsembleOptions
from hostpara_kernels.noise.records import (
    ALIVE,
    KeptPaths,
    PathRecords,
    Simulation,
    added,
    after_draw,
    alive,
    in_every_lane,
    lost_species,
    no_sums,
    updated,
    while_alive,
    whole_vectors,
)
from hostpara_kernels.points import Points
from hostpara_kernels.sampling.normal import normal_pair, substream
from hostpara_kernels.sampling.streams import Keys, path_keys
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    any_lane,
    exp,
    fma,
    kernel,
    lanewise,
    load,
    log1p,
    sqrt,
    store,
    store_fields,
)
from hostpara_kernels.symbolic.numeric import evaluate


class _Inputs(Columns):
    """Each point's values in every lane. The `ceiling` holds for all points."""

    p: Floats
    start: Floats
    floor: Floats
    ceiling: Floats
    transient: int
    duration: int


class _Process(NamedTuple):
    """What the kernel does in a generation. `dynamics.random_map` explains the first three.

    correlated(last, fresh, p)
    year(normals, p)
    step(y, year.p, p, key, generation)
    normals(key, number)                  the fresh normal numbers of two generations
    states(y, p)                          those that are visible
    judge(y, floor, ceiling)              what is lost, and whether all states are sane
    """

    correlated: Lanewise
    year: Lanewise
    step: Lanewise
    normals: Lanewise
    states: Lanewise
    judge: Lanewise


def simulate(model: Model, options: EnsembleOptions, points: Points) -> Simulation:
    chance, n, duration = options.chance, len(model.visible), int(options.duration)
    starts, threshold = points.stacked(model.start_names), options.extinction_threshold
    if chance.is_usual:
        stepped, process = in_random_years(model), _usual_process(model)
        own = points.stacked(name for name in stepped.parameter_names if name != SHOCK.name)
        p, streams = np.vstack([own, points["cv_R"]]), [*own, *starts, points["cv_R"]]
        driver_cv2, is_random = points["cv_R"] ** 2, points["cv_R"] > 0
    else:
        random = random_map(model, chance)
        stepped, process, p = random.model, _process(model, chance), random.parameters(points)
        streams, driver_cv2 = [*p, *starts], chance.driver_cv2(model, points)
        spreads = (evaluate(x.sd, points.values) for x in random.fluctuations)
        is_random = chance.demographic | (sum(spreads, np.zeros(points.size)) > 0)
    coordinates, start = Coordinates(stepped.states), model.with_hidden(starts)
    if chance.demographic:
        start, ceiling = random.counts_at(start, p), np.full(coordinates.ceiling.shape, CEILING)
        floor = np.maximum(threshold * points[INDIVIDUALS.name], 1.0)
    else:
        start, ceiling = coordinates.of(start), coordinates.ceiling
        floor = np.full(points.size, level_of(np.array(threshold)))
    floors = np.where(coordinates.is_density, floor, -np.inf)
    columns = map(in_every_lane, (p, start, floors, ceiling))
    inputs = _Inputs(*columns, int(options.transient), duration)  # type: ignore
    keys = path_keys(options.seed, streams, whole_vectors(options.paths))
    records, drivers = PathRecords.not_run(n, keys.size), max(len(chance.of_map(model)), 1)
    kept = KeptPaths.not_run(points.size, options.keep_times, n, options.keep_paths, drivers)
    _simulate(process, inputs.to_load(), keys.ravel(), records.to_store(), kept)
    moments = np.outer([duration // 2, duration - duration // 2], np.ones(points.size, np.int64))
    return Simulation(records, kept, moments, driver_cv2, is_random)


@lru_cache(maxsize=256)
def _usual_process(model: Model) -> _Process:
    """Under cv_R alone, which is the last of the parameters. Stored results rest on its bits."""
    stepped = in_random_years(model)
    place = stepped.parameter_names.index("R")

    def year(normals: Lanes, p: Lanes) -> Year:
        *own, cv_R = p
        log_variance = log1p(cv_R * cv_R)
        shock = fma(sqrt(log_variance), normals[0], -0.5 * log_variance)
        return Year([*own, shock], [own[place] * exp(shock)], True)

    return _Process(
        _forgotten,
        Lanewise(year, f"{__name__} year {place}"),
        normals=_of_own_stream,
        judge=_judge(model.populations),
        **_of_densities(stepped),
    )


@lanewise
def _forgotten(last: Lanes, fresh: Lanes, p: Lanes) -> Lanes:
    return fresh


@lanewise
def _of_own_stream(key: Lanes, number: Lanes) -> Lanes:
    return [[x] for x in normal_pair(key, number)]


@lru_cache(maxsize=256)
def _process(model: Model, chance: Chance) -> _Process:
    """The counts have substream 0 of a path's stream, and each fluctuation one of the next."""
    random = random_map(model, chance)

    def normals(key: Lanes, number: Lanes) -> Lanes:
        pairs = [normal_pair(substream(key, j + 1), number) for j in range(random.normals)]
        return [list(x) for x in zip(*pairs, strict=True)]

    def step(counts: Lanes, year: Lanes, p: Lanes, key: Lanes, generation: Lanes) -> Lanes:
        return random.generation(counts, year, p, substream(key, 0), generation)

    def states(counts: Lanes, p: Lanes) -> Lanes:
        return random.densities(counts, p)[: len(model.visible)]

    of_counts = {"step": random.traced(step), "states": random.traced(states)}
    return _Process(
        random.correlated,
        random.year,
        normals=random.traced(normals),
        judge=_judge(random.model.populations),
        **of_counts if chance.demographic else _of_densities(random.model),
    )


def _of_densities(model: Model) -> dict[str, Lanewise]:
    compiled, n = compiled_map(model), len(model.visible)

    def step(y: Lanes, year: Lanes, p: Lanes, key: Lanes, generation: Lanes) -> Lanes:
        return compiled.wide.step(y, year)

    def states(y: Lanes, p: Lanes) -> Lanes:
        """The hidden states come last. A clock's moments would pass for a trend."""
        return list(compiled.wide.states(y))[:n]

    return {"step": compiled.traced(step), "states": compiled.traced(states)}


def _judge(populations: tuple[tuple[int, ...], ...]) -> Lanewise:
    def lost_and_is_sound(y: Lanes, floor: Lanes, ceiling: Lanes) -> tuple[Lanes, Lanes]:
        """A species is lost when it is below the floor in all its stages."""
        lost = lost_species(reduce(and_, (y[i] < floor[i] for i in x)) for x in populations)
        is_sound = True
        for state, high in zip(y, ceiling, strict=True):
            is_sound = (state < high) & (state > -CEILING) & is_sound
        return lost, is_sound

    return Lanewise(lost_and_is_sound, f"{__name__} judge {populations}")


@kernel
def _simulate(process: _Process, inputs: Any, keys: Keys, records: Any, kept: KeptPaths) -> None:
    points, kept_times, _, kept_paths = kept.drivers.shape
    ceiling, last = load(inputs.ceiling, 0), inputs.transient + inputs.duration
    for i in range(0, keys.size, LANES):
        point, path = divmod(i, keys.size // points)
        key, j = load(keys, i), point * LANES
        p, y, floor = load(inputs.p, j), load(inputs.start, j), load(inputs.floor, j)
        origin, pair = process.states(y, p), process.normals(key, 0)
        condition, sums, normals = alive(), no_sums(origin), pair[0]

        for generation in range(last + 1):
            # One pair of normal numbers serves two generations.
            if generation % 2:
                fresh, pair = pair[1], process.normals(key, (generation + 1) // 2)
            else:
                fresh = pair[0]
            if generation:
                normals = process.correlated(normals, fresh, p)
            # Before any way out of the loop, so that what never changes in it is lifted out.
            year = process.year(normals, p)
            lost, is_sound = process.judge(y, floor, ceiling)
            condition = updated(condition, lost, is_sound, float(generation))
            if not any_lane(condition.status == ALIVE):
                break
            t = generation - inputs.transient
            if t >= 0:
                x = process.states(y, p)
                if t == 0:
                    origin = x
                if t == inputs.duration // 2:
                    store(records.deviations[0], i, sums.deviations)
                    store(records.products[0], i, sums.products)
                    sums = no_sums(x)
                if t < inputs.duration:
                    sums = added(sums, x - origin)
                if path < kept_paths and t < kept_times:
                    store(kept.states[point, t], path, while_alive(condition, x))
                    store(kept.drivers[point, t], path, while_alive(condition, year.draws))
            if generation == last:
                break
            condition = after_draw(condition, year.is_in_range)
            y = process.step(y, year.p, p, key, generation)
        store(records.origin, i, origin)
        store(records.deviations[1], i, sums.deviations)
        store(records.products[1], i, sums.products)
        store_fields(records, i, condition)
