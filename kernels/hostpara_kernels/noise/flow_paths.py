"""Paths of a flow of densities whose first grows at a random rate, one path in each lane.

The paths are integrated in y = log x, where densities stay positive. The random `growth_rate` adds
to the first of these exactly, and `solvers.runge_kutta` takes care of the rest. The time step comes
from the equilibrium's eigenvalues and the model's own rates, so that it suits small fluctuations,
whose errors no error control can see. A path that needs too many parts of steps counts as blown up.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from hostpara_kernels.arrays import Columns, Floats
from hostpara_kernels.compiler.emitter import compiled
from hostpara_kernels.equilibria.finding import equilibrium
from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.extended_range.limits import LOG_CEILING
from hostpara_kernels.extended_range.logarithms import in_logs, log_symbol, per_capita
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.lotka_volterra import AT_EQUILIBRIUM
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
from hostpara_kernels.sampling.normal import normal_pair
from hostpara_kernels.sampling.streams import Keys, path_keys
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    any_lane,
    exp,
    fma,
    full,
    kernel,
    largest,
    load,
    log,
    on_arrays,
    sqrt,
    store,
    store_fields,
    where,
)
from hostpara_kernels.solvers.runge_kutta import Integration, System, integrate

# The error allowed in the log densities in one part of a step: far below any standard error.
_TOLERANCE = 1e-5
# A path is given up when it needs more parts a step than this on average, after a spare allowance.
_MOST_PARTS, _SPARE_STEPS = 16, 1000.0


class _Inputs(Columns):
    """Each point's values in every lane. `start` and `centre` are log densities."""

    p: Floats
    start: Floats
    centre: Floats
    r: Floats
    gamma_r: Floats
    sigma: Floats


def simulate(model: Model, options: EnsembleOptions, points: Points) -> Simulation:
    found, n = equilibrium(model, SearchOptions(), points), len(model.states)
    schedule = schedule_of(options, longest_step(model, found, points, options.dt))
    p, starts = points.stacked(model.parameter_names), points.stacked(model.start_names)
    given = _log_and_exp(starts.ravel()).log.reshape(starts.shape)
    start = np.where(starts == AT_EQUILIBRIUM, np.nan_to_num(found.coordinates), given)
    centre = np.where(found.count > 0, found.coordinates, start)
    r, gamma_r, sigma = points["r"], points["gamma_r"], points["sigma"]
    inputs = _Inputs(*map(in_every_lane, (p, start, centre, r, gamma_r, sigma)))
    keys = path_keys(options.seed, [*p, *starts, gamma_r, sigma], whole_vectors(options.paths))
    records = PathRecords.not_run(n, keys.size)
    kept = KeptPaths.not_run(points.size, options.keep_times, n, options.keep_paths)
    threshold = float(options.extinction_threshold)
    _simulate(
        _flow(model), inputs.to_load(), keys.ravel(), schedule, threshold, records.to_store(), kept
    )

    with np.errstate(all="ignore"):
        driver_cv2 = (sigma / r) ** 2 / (2 * gamma_r)
    return Simulation(
        records,
        kept,
        schedule.moments,
        driver_cv2,
        has_random_steps=driver_cv2 > 0,
        unit=_log_and_exp(centre.ravel()).exp.reshape(centre.shape),
        too_slow=is_too_slow(found, options) & (sigma > 0),
        dt=schedule.dt,
    )


class _LogAndExp(NamedTuple):
    log: Lanes
    exp: Lanes


@on_arrays
def _log_and_exp(x: Lanes) -> _LogAndExp:
    """As the kernel takes them: NumPy's own round differently on different processors."""
    return _LogAndExp(log(x), exp(x))


class _Flow(NamedTuple):
    """`rates(y, p)` leaves out the growth rate; `step(integration, p, growth, dt)` adds it."""

    rates: Lanewise
    step: Lanewise


@cache
def _flow(model: Model) -> _Flow:
    densities = model.state_symbols
    first, *others = map(per_capita, model.update, densities)
    changes = [in_logs(change, densities) for change in (first - sp.Symbol("r"), *others)]
    rates = compiled([list(map(log_symbol, densities)), model.parameter_symbols], changes)

    def step(start: Integration, p: Lanes, growth: growth_rate.Step, dt: Lanes) -> Integration:
        def forced(y: Lanes, since: Lanes, until: Lanes) -> Lanes:
            grown = fma(dt, growth.integral(until) - growth.integral(since), y[0])
            return np.array([grown, *y[1:]], dtype=object)

        system = System(lambda y: np.array(rates(y, p), dtype=object), _TOLERANCE, forced)
        return integrate(system, start, dt)

    return _Flow(rates, Lanewise(step, f"random growth {model.arithmetic_key}"))


@kernel
def _simulate(
    flow: _Flow,
    inputs: Any,
    keys: Keys,
    schedule: Schedule,
    threshold: float,
    records: Any,
    kept: KeptPaths,
) -> None:
    points, _, _, kept_paths = kept.drivers.shape
    floor = log(full(0, threshold))
    for i in range(0, keys.size, LANES):
        point, path = divmod(i, keys.size // points)
        transient_steps = schedule.transient_steps[point]
        interval_steps = schedule.interval_steps[point]
        if interval_steps == 0:
            continue
        key, j = load(keys, i), point * LANES
        p, y, centre = load(inputs.p, j), load(inputs.start, j), load(inputs.centre, j)
        r, gamma_r = load(inputs.r, j), load(inputs.gamma_r, j)
        spread = load(inputs.sigma, j) / sqrt(2.0 * gamma_r)
        deviation = spread * normal_pair(key, 0)[0]
        tries = _MOST_PARTS * (transient_steps + schedule.intervals * interval_steps + _SPARE_STEPS)
        now = Integration(y, flow.rates(y, p), part=full(0, 1.0), tries_left=full(0, tries))
        condition = updated(alive(), below(y, floor), True, 0.0)
        sums, origin, law = no_sums(y), y, growth_rate.transition(gamma_r, spread, 1.0)
        draw, dt = 0, 0.0

        # The transient is span 0, and the intervals follow.
        for span in range(schedule.intervals + 1):
            steps = interval_steps if span else transient_steps
            began = schedule.transient + (span - 1) * schedule.interval if span else 0.0
            if span <= 1:
                dt = (schedule.interval if span else schedule.transient) / max(steps, 1)
                law = growth_rate.transition(gamma_r, spread, dt)
                sums, origin = no_sums(y), exp(now.y - centre)
            for step in range(1, steps + 1):
                sums = added(sums, exp(now.y - centre) - origin)
                draw += 1
                growth = growth_rate.next_step(r, deviation, law, normal_pair(key, draw))
                tries_left = where(condition.status == ALIVE, now.tries_left, 0.0)
                now = flow.step(Integration(now.y, now.rates, now.part, tries_left), p, growth, dt)
                deviation = growth.deviation
                is_sound = (now.tries_left > 0) & (largest(now.y - centre) < LOG_CEILING)
                condition = updated(condition, below(now.y, floor), is_sound, began + step * dt)
                if not any_lane(condition.status == ALIVE):
                    break
            if path < kept_paths:
                store(kept.states[point, span], path, while_alive(condition, exp(now.y)))
                store(kept.drivers[point, span], path, while_alive(condition, r + deviation))
            if span == schedule.intervals // 2:
                store(records.deviations[0], i, sums.deviations)
                store(records.products[0], i, sums.products)
                sums = no_sums(y)
            if not any_lane(condition.status == ALIVE):
                break
        store(records.origin, i, origin)
        store(records.deviations[1], i, sums.deviations)
        store(records.products[1], i, sums.products)
        store_fields(records, i, condition)
