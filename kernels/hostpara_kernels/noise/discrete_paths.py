"""Paths of a map in random years, one in each lane, in coordinates that never underflow."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hostpara_kernels.dynamics.chart import chart_of, level
from hostpara_kernels.models.base import CEILING, Floats, Model
from hostpara_kernels.noise.random_years import CV_R, SHOCK, in_random_years
from hostpara_kernels.noise.streams import Keys, normal_pair, path_keys
from hostpara_kernels.noise.tally import (
    ALIVE,
    Tally,
    accumulate,
    in_every_lane,
    judge,
    no_sums,
    snapshot,
    width,
)
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    any_lane,
    exp,
    fma,
    full,
    kernel,
    lanewise,
    load,
    log1p,
    rows,
    sqrt,
    store,
)


def simulate(
    model: Model,
    values: Mapping[str, Floats],
    transient: int,
    duration: int,
    *,
    seed: int,
    paths: int,
    keep_paths: int = 0,
    keep_times: int = 0,
    threshold: float = 0.0,
) -> Tally:
    """`values` has an array for each of the model's parameters and starts, and the added ones.

    A kept path holds `keep_times` generations from the end of the transient on, each with the R
    that leads on from it.
    """
    random, size = in_random_years(model), values["R"].size
    chart = chart_of(random)
    parameters = random.pack({**values, SHOCK.name: 0.0}, size)[:-1]
    starts = model.pack_starts(values, size)
    environment = np.array([values["R"], values[CV_R.name]], dtype=float)
    counts = np.outer([duration // 2, duration - duration // 2], np.ones(size, np.int64))
    tally = Tally.blank(chart.size, counts, paths, keep_paths, keep_times)
    floor = np.where(chart.density, level(np.array(threshold)), -np.inf)
    _simulate(
        chart.step,
        chart.value,
        *(rows(in_every_lane(x)) for x in (parameters, environment, chart.coordinates(starts))),
        *(rows(in_every_lane(x)) for x in (floor, chart.ceiling)),
        path_keys(seed, [*parameters, *starts, environment[1]], width(paths)).ravel(),
        transient,
        duration,
        *tally.outputs,
    )
    return tally


@lanewise
def _with_shock(p: Lanes, shock: Lanes) -> Lanes:
    return [*p, shock]


@lanewise
def _condition(y: Lanes, floor: Lanes, ceiling: Lanes) -> Any:
    """Whether some density is below its floor, and whether all states are numbers of sane size."""
    lost, sound = False, True
    for state, low, high in zip(y, floor, ceiling, strict=True):
        lost = (state < low) | lost
        sound = (state < high) & (state > -CEILING) & sound
    return lost, sound


@kernel
def _simulate(
    step: Lanewise,
    value: Lanewise,
    parameters: Any,
    environments: Any,
    starts: Any,
    floors: Any,
    ceilings: Any,
    keys: Keys,
    transient: int,
    duration: int,
    origins: Floats,
    all_sums: Floats,
    fates: Floats,
    end_times: Floats,
    kept: Floats,
) -> None:
    paths = keys.size // kept.shape[0]
    floor, ceiling = load(floors, 0), load(ceilings, 0)
    for i in range(0, keys.size, LANES):
        point, path = divmod(i, paths)
        key, j = load(keys, i), point * LANES
        p, y, environment = load(parameters, j), load(starts, j), load(environments, j)
        R, cv_R = environment[0], environment[1]
        variance = log1p(cv_R * cv_R)
        spread = sqrt(variance)
        fate, end_time = full(0, ALIVE), full(0, 0.0)
        sums, origin, normals = no_sums(y), y, normal_pair(key, 0)

        for generation in range(transient + duration + 1):
            lost, sound = _condition(y, floor, ceiling)
            fate, end_time = judge(fate, end_time, lost, sound, float(generation))
            if not any_lane(fate == ALIVE):
                break
            if generation % 2:
                normal, normals = normals[1], normal_pair(key, (generation + 1) // 2)
            else:
                normal = normals[0]
            shock = fma(spread, normal, -0.5 * variance)
            t = generation - transient
            if t >= 0:
                x = value(y)
                if t == 0:
                    origin = x
                if t == duration // 2:
                    store(all_sums[0], i, sums)
                    sums = no_sums(y)
                if t < duration:
                    sums = accumulate(sums, x - origin)
                if path < kept.shape[3] and t < kept.shape[1]:
                    store(kept[point, t], path, snapshot(x, R * exp(shock), fate))
            y = step(y, _with_shock(p, shock))
        store(origins, i, origin)
        store(all_sums[1], i, sums)
        store(fates, i, fate)
        store(end_times, i, end_time)
