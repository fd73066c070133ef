"""Paths of the Lotka–Volterra model under a random growth rate, one in each lane."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.models.base import CEILING, Floats, Model
from hostpara_kernels.models.lotka_volterra import AT_EQUILIBRIUM
from hostpara_kernels.noise import logarithms
from hostpara_kernels.noise.equilibrium import Equilibrium, find_equilibrium
from hostpara_kernels.noise.scheme import cross, next_growth, ornstein_uhlenbeck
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
    full,
    kernel,
    lanewise,
    largest,
    load,
    log,
    rows,
    sqrt,
    store,
    where,
)
from hostpara_kernels.symbolic.emit import formula, tabulate

# The default step, as fractions of the time that a radian of oscillation and the fastest rate take.
_PER_RADIAN, _PER_FASTEST = 0.1, 0.5
# A path is given up when it needs more parts a step than this, on average.
_MOST_PARTS = 16
# The return times that a run must span for its fluctuations to reach their full size.
_FEWEST_RETURNS = 20
_LOG_CEILING = math.log(CEILING)


@dataclass(frozen=True)
class Schedule:
    """A transient, and then a `duration` that is cut into `intervals` of whole steps."""

    transient: float
    duration: float
    intervals: int
    dt: float | None
    max_steps: int

    def steps(self, longest: Floats) -> NDArray[np.int64]:
        """Rows of the steps in the transient and in an interval; 0 where too many are needed."""
        spans = np.array([[self.transient], [self.duration / self.intervals]])
        with np.errstate(all="ignore"):
            # A step that divides a span but for rounding is kept as it is.
            steps = np.ceil(spans / longest * (1 - 1e-12))
            affordable = steps[0] + self.intervals * steps[1] <= self.max_steps
        return np.where(affordable, steps, 0).astype(np.int64)


@dataclass(frozen=True)
class Run:
    """The tally counts densities in units of `scale`. `dt` is NaN where no path was run.

    `too_short` is where the equilibrium damps the noise too slowly for the run, or not at all.
    """

    tally: Tally
    scale: Floats
    dt: Floats
    too_short: NDArray[np.bool_]


def simulate(
    model: Model,
    values: Mapping[str, Floats],
    schedule: Schedule,
    *,
    seed: int,
    paths: int,
    keep_paths: int = 0,
    threshold: float = 0.0,
) -> Run:
    """`values` has an array for each of the model's parameters and starts, gamma_r and sigma."""
    size = values["r"].size
    parameters, starts = model.pack(values, size), model.pack_starts(values, size)
    equilibrium = find_equilibrium(model, parameters)
    steps = schedule.steps(_longest_step(equilibrium, values, schedule.dt))
    first_half = schedule.intervals // 2
    counts = np.outer([first_half, schedule.intervals - first_half], steps[1])
    tally = Tally.blank(2, counts, paths, keep_paths, schedule.intervals + 1)

    given = tabulate(_logarithm, starts, 2)
    start = np.where(starts == AT_EQUILIBRIUM, np.nan_to_num(equilibrium.logs), given)
    centre = np.where(equilibrium.count > 0, equilibrium.logs, start)
    environment = np.array([values["r"], values["gamma_r"], values["sigma"]], dtype=float)
    keys = path_keys(seed, [*parameters, *starts, *environment[1:]], width(paths))
    interval = schedule.duration / schedule.intervals
    _simulate(
        _drift(model),
        *(rows(in_every_lane(x)) for x in (parameters, environment, start, centre)),
        keys.ravel(),
        steps,
        (float(schedule.transient), interval, float(threshold)),
        *tally.outputs,
    )
    dt = interval / np.where(steps[1] > 0, steps[1], np.nan)
    damping = -equilibrium.leading_eigenvalue[0] * (schedule.transient + schedule.duration)
    too_short = (damping >= 0) & (damping < _FEWEST_RETURNS) & (values["sigma"] > 0)
    return Run(tally, tabulate(_exponential, centre, 2), dt, too_short)


def _longest_step(
    equilibrium: Equilibrium, values: Mapping[str, Floats], dt: float | None
) -> Floats:
    with np.errstate(all="ignore"):
        frequency = np.sqrt(np.fmax(abs(equilibrium.determinant), values["r"] * values["gamma"]))
        own = np.fmax(equilibrium.fastest_rate, np.maximum(values["r"], values["gamma"]))
        fastest = np.maximum(own, values["gamma_r"])
        if dt is None:
            return np.minimum(_PER_RADIAN / frequency, _PER_FASTEST / fastest)
        # Longer steps misjudge small fluctuations, whose errors the error control cannot see.
        return np.minimum(dt, 1 / fastest)


@cache
def _drift(model: Model) -> Lanewise:
    inputs = [[logarithms.x, logarithms.y], model.parameter_symbols]
    return formula(inputs, logarithms.drift(model))


@lanewise
def _logarithm(x: Lanes) -> Lanes:
    return log(x)


@lanewise
def _exponential(x: Lanes) -> Lanes:
    return exp(x)


@kernel
def _simulate(
    drift: Lanewise,
    parameters: Any,
    environments: Any,
    starts: Any,
    centres: Any,
    keys: Keys,
    steps: NDArray[np.int64],
    settings: tuple[float, float, float],
    origins: Floats,
    all_sums: Floats,
    fates: Floats,
    end_times: Floats,
    kept: Floats,
) -> None:
    transient, interval, threshold = settings
    intervals, paths = kept.shape[1] - 1, keys.size // steps.shape[1]
    floor = log(full(0, threshold))
    for i in range(0, keys.size, LANES):
        point, path = divmod(i, paths)
        if steps[1, point] == 0:
            continue
        key, j = load(keys, i), point * LANES
        p, z, centre = load(parameters, j), load(starts, j), load(centres, j)
        environment = load(environments, j)
        r, gamma_r, sigma = environment[0], environment[1], environment[2]
        spread = sigma / sqrt(2.0 * gamma_r)
        deviation = spread * normal_pair(key, 0)[0]
        slope = drift(z, p)
        size = full(0, 1.0)
        tries = full(0, _MOST_PARTS * (steps[0, point] + intervals * steps[1, point] + 1000.0))
        fate, end_time = judge(full(0, ALIVE), 0.0, largest(floor - z) > 0, True, 0.0)
        sums, origin, transition = no_sums(z), z, ornstein_uhlenbeck(gamma_r, spread, 1.0)
        draw, dt = 0, 0.0

        # Stretch 0 is the transient.
        for stretch in range(intervals + 1):
            count = steps[min(stretch, 1), point]
            began = transient + (stretch - 1) * interval if stretch else 0.0
            if stretch < 2:
                dt = (interval if stretch else transient) / max(count, 1)
                transition = ornstein_uhlenbeck(gamma_r, spread, dt)
                sums, origin = no_sums(z), exp(z - centre)
            for step in range(1, count + 1):
                sums = accumulate(sums, exp(z - centre) - origin)
                draw += 1
                deviation, growth = next_growth(r, deviation, transition, normal_pair(key, draw))
                effort = size, where(fate == ALIVE, tries, 0.0)
                z, slope, (size, tries) = cross(drift, p, z, slope, growth, dt, effort)
                sound = (tries > 0) & (largest(z - centre) < _LOG_CEILING)
                lost = largest(floor - z) > 0
                fate, end_time = judge(fate, end_time, lost, sound, began + step * dt)
                if not any_lane(fate == ALIVE):
                    break
            if path < kept.shape[3]:
                store(kept[point, stretch], path, snapshot(exp(z), r + deviation, fate))
            if stretch == intervals // 2:
                store(all_sums[0], i, sums)
                sums = no_sums(z)
            if not any_lane(fate == ALIVE):
                break
        store(origins, i, origin)
        store(all_sums[1], i, sums)
        store(fates, i, fate)
        store(end_times, i, end_time)
