"""Paths of the Lotka–Volterra model under an Ornstein–Uhlenbeck growth rate, one in each lane.

A step draws the growth rate's next value and its mean over the step from their exact joint
distribution. Within the step the rate is the parabola with those ends and that mean, and
(log H, log P) follows it by the classical Runge–Kutta method. A path whose error estimate is too
large crosses the step in parts, under the same parabola, so refining never redraws the noise.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.models.base import CEILING, Floats, Model
from hostpara_kernels.models.lotka_volterra import AT_EQUILIBRIUM
from hostpara_kernels.noise import logarithms
from hostpara_kernels.noise.equilibrium import Equilibrium, find_equilibrium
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
    expm1,
    fma,
    full,
    inlined,
    kernel,
    lanewise,
    largest,
    load,
    log,
    minimum,
    rows,
    sqrt,
    store,
    tanh,
    total,
    where,
)
from hostpara_kernels.symbolic.emit import formula, tabulate

# The default step, as fractions of the time that a radian of oscillation and the fastest rate take.
_PER_RADIAN, _PER_FASTEST = 0.1, 0.5
# The error allowed in log H and log P in one part of a step.
_TOLERANCE = 1e-5
# A path is given up when it needs a smaller part of a step, or more parts a step on average.
_SMALLEST_PART, _MOST_PARTS = 2.0**-44, 16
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
    """The tally counts densities in units of `scale`. `dt` is NaN where no path was run."""

    tally: Tally
    scale: Floats
    dt: Floats


def simulate(
    model: Model,
    values: dict[str, Floats],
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
    return Run(tally, tabulate(_exponential, centre, 2), dt)


def _longest_step(equilibrium: Equilibrium, values: dict[str, Floats], dt: float | None) -> Floats:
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
    inputs = [[logarithms.x, logarithms.y], logarithms.growth, model.parameter_symbols]
    return formula(inputs, logarithms.drift(model))


@lanewise
def _logarithm(x: Lanes) -> Lanes:
    return log(x)


@lanewise
def _exponential(x: Lanes) -> Lanes:
    return exp(x)


@lanewise
def _transition(gamma_r: Lanes, spread: Lanes, dt: Lanes) -> Lanes:
    """How the next deviation depends on the last and on chance, and the bulge on both and chance.

    The bulge is the mean over the step less the mean of its two ends. `spread` is the stationary
    standard deviation.
    """
    a = gamma_r * dt
    weight = tanh(0.5 * a) / a
    variance = where(a < 1e-3, a / 6.0, (2.0 - 4.0 * weight) / a)
    return [exp(-a), spread * sqrt(-expm1(-2.0 * a)), weight - 0.5, spread * sqrt(variance)]


@lanewise
def _next_growth(r: Lanes, deviation: Lanes, transition: Lanes, normals: Lanes) -> Any:
    """The next deviation from r, and the coefficients of the step's parabola on [0, 1]."""
    memory, kick, sag, wiggle = transition
    following = fma(memory, deviation, kick * normals[0])
    bend = 6.0 * fma(sag, deviation + following, wiggle * normals[1])
    return following, [r + deviation, following - deviation + bend, -bend]


@lanewise
def _runge_kutta(
    drift: Lanewise, p: Lanes, z: Lanes, k1: Lanes, growth: Lanes, at: Lanes, part: Lanes, dt: Lanes
) -> Any:
    """Cross `part` of a step from `at`: the new state, its slope, and an estimate of the error."""
    middle, end = (
        fma(fma(growth[2], t, growth[1]), t, growth[0]) for t in (fma(0.5, part, at), at + part)
    )
    h = part * dt
    k2 = drift(fma(0.5 * h, k1, z), middle, p)
    k3 = drift(fma(0.5 * h, k2, z), middle, p)
    k4 = drift(fma(h, k3, z), end, p)
    sixth = h * (1 / 6)
    z = fma(sixth, fma(2.0, np.add(k2, k3), k1 + k4), z)
    # The next slope in place of k4 gives a method of third order, at no cost.
    k5 = drift(z, end, p)
    return z, k5, sixth * total(abs(np.subtract(k4, k5)))


@inlined
def _cross(
    drift: Lanewise, p: Lanes, z: Lanes, slope: Lanes, growth: Lanes, dt: float, effort: Any
) -> Any:
    """Cross one step. `effort` is the part of a step to try next, and the tries that are left."""
    size, tries = effort
    at = where(tries > 0, 0.0, 1.0)
    while any_lane(at < 1):
        going, part = at < 1, minimum(size, 1.0 - at)
        new, new_slope, error = _runge_kutta(drift, p, z, slope, growth, at, part, dt)
        good = going & (error <= _TOLERANCE)
        z, slope = where(good, new, z), where(good, new_slope, slope)
        eased = where(error < _TOLERANCE / 20, minimum(2.0 * size, 1.0), size)
        size = where(going, where(good, eased, 0.5 * part), size)
        tries = where(size < _SMALLEST_PART, 0.0, where(going, tries - 1.0, tries))
        at = where(tries > 0, where(good, at + part, at), 1.0)
    return z, slope, (size, tries)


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
        slope = drift(z, r + deviation, p)
        size = full(0, 1.0)
        tries = full(0, _MOST_PARTS * (steps[0, point] + intervals * steps[1, point] + 1000.0))
        fate, end_time = judge(full(0, ALIVE), 0.0, largest(floor - z) > 0, True, 0.0)
        sums, origin, transition = no_sums(z), z, _transition(gamma_r, spread, 1.0)
        draw, dt = 0, 0.0

        # Stretch 0 is the transient.
        for stretch in range(intervals + 1):
            count = steps[min(stretch, 1), point]
            began = transient + (stretch - 1) * interval if stretch else 0.0
            if stretch < 2:
                dt = (interval if stretch else transient) / max(count, 1)
                transition = _transition(gamma_r, spread, dt)
                sums, origin = no_sums(z), exp(z - centre)
            for step in range(1, count + 1):
                draw += 1
                deviation, growth = _next_growth(r, deviation, transition, normal_pair(key, draw))
                effort = size, where(fate == ALIVE, tries, 0.0)
                z, slope, (size, tries) = _cross(drift, p, z, slope, growth, dt, effort)
                sound = (tries > 0) & (largest(z - centre) < _LOG_CEILING)
                lost = largest(floor - z) > 0
                fate, end_time = judge(fate, end_time, lost, sound, began + step * dt)
                sums = accumulate(sums, exp(z - centre) - origin)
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
