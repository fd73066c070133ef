"""Paths of a map in random years, one in each lane, in coordinates that never underflow.

Each generation draws a lognormal R with the point's own R as its mean, and cv_R as its CV. A kept
generation has the R that leads on from it.
"""

from functools import reduce
from operator import and_
from typing import Any

import numpy as np

from hostpara_kernels.arrays import Columns, Floats
from hostpara_kernels.dynamics.compiled_map import Arithmetic, compiled_map
from hostpara_kernels.extended_range.levels import level_of
from hostpara_kernels.extended_range.limits import CEILING
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.environment import SHOCK, in_random_years
from hostpara_kernels.noise.options import EnsembleOptions
from hostpara_kernels.noise.records import (
    ALIVE,
    KeptPaths,
    PathRecords,
    Simulation,
    added,
    alive,
    in_every_lane,
    no_sums,
    updated,
    while_alive,
    whole_vectors,
)
from hostpara_kernels.points import Points
from hostpara_kernels.sampling.normal import normal_pair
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


class _Inputs(Columns):
    """Each point's values in every lane. The `floor` and the `ceiling` hold for all points."""

    p: Floats
    start: Floats
    R: Floats
    cv_R: Floats
    floor: Floats
    ceiling: Floats
    transient: int
    duration: int


def simulate(model: Model, options: EnsembleOptions, points: Points) -> Simulation:
    random = in_random_years(model)
    compiled, n = compiled_map(random), len(model.visible)
    coordinates, duration = compiled.coordinates, int(options.duration)
    p = points.stacked(name for name in random.parameter_names if name != SHOCK.name)
    starts = points.stacked(model.start_names)
    threshold = level_of(np.array(options.extinction_threshold))
    inputs = _Inputs(
        p=in_every_lane(p),
        start=in_every_lane(coordinates.of(model.with_hidden(starts))),
        R=in_every_lane(points["R"]),
        cv_R=in_every_lane(points["cv_R"]),
        floor=in_every_lane(np.where(coordinates.is_density, threshold, -np.inf)),
        ceiling=in_every_lane(coordinates.ceiling),
        transient=int(options.transient),
        duration=duration,
    )
    keys = path_keys(options.seed, [*p, *starts, points["cv_R"]], whole_vectors(options.paths))
    records = PathRecords.not_run(n, keys.size)
    kept = KeptPaths.not_run(points.size, options.keep_times, n, options.keep_paths)
    judge, visible = _judge(model.populations), _first(n)
    _simulate(
        compiled.wide, judge, visible, inputs.to_load(), keys.ravel(), records.to_store(), kept
    )
    moments = np.outer([duration // 2, duration - duration // 2], np.ones(points.size, np.int64))
    return Simulation(records, kept, moments, driver_cv2=points["cv_R"] ** 2)


@lanewise
def _with_shock(p: Lanes, shock: Lanes) -> Lanes:
    return [*p, shock]


def _first(n: int) -> Lanewise:
    """The hidden states come last. A clock's moments would pass for a trend."""
    return Lanewise(lambda x: list(x)[:n], f"{__name__} first {n}")


def _judge(populations: tuple[tuple[int, ...], ...]) -> Lanewise:
    def is_lost_and_is_sound(y: Lanes, floor: Lanes, ceiling: Lanes) -> tuple[Lanes, Lanes]:
        """Whether some species is below the floor in all its stages, and all states are sane."""
        is_lost, is_sound = False, True
        for stages in populations:
            is_lost = reduce(and_, (y[i] < floor[i] for i in stages)) | is_lost
        for state, high in zip(y, ceiling, strict=True):
            is_sound = (state < high) & (state > -CEILING) & is_sound
        return is_lost, is_sound

    return Lanewise(is_lost_and_is_sound, f"{__name__} judge {populations}")


@kernel
def _simulate(
    ops: Arithmetic,
    judge: Lanewise,
    visible: Lanewise,
    inputs: Any,
    keys: Keys,
    records: Any,
    kept: KeptPaths,
) -> None:
    points, kept_times, kept_paths = kept.driver.shape
    floor, ceiling = load(inputs.floor, 0), load(inputs.ceiling, 0)
    for i in range(0, keys.size, LANES):
        point, path = divmod(i, keys.size // points)
        key, j = load(keys, i), point * LANES
        p, y = load(inputs.p, j), load(inputs.start, j)
        R, cv_R = load(inputs.R, j), load(inputs.cv_R, j)
        log_variance = log1p(cv_R * cv_R)
        log_spread = sqrt(log_variance)
        origin = visible(y)
        condition, sums, normals = alive(), no_sums(origin), normal_pair(key, 0)

        for generation in range(inputs.transient + inputs.duration + 1):
            is_lost, is_sound = judge(y, floor, ceiling)
            condition = updated(condition, is_lost, is_sound, float(generation))
            if not any_lane(condition.status == ALIVE):
                break
            # One pair of normal numbers serves two generations.
            if generation % 2:
                normal, normals = normals[1], normal_pair(key, (generation + 1) // 2)
            else:
                normal = normals[0]
            shock = fma(log_spread, normal, -0.5 * log_variance)
            t = generation - inputs.transient
            if t >= 0:
                x = visible(ops.states(y))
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
                    store(kept.driver[point, t], path, while_alive(condition, R * exp(shock)))
            y = ops.step(y, _with_shock(p, shock))
        store(records.origin, i, origin)
        store(records.deviations[1], i, sums.deviations)
        store(records.products[1], i, sums.products)
        store_fields(records, i, condition)
