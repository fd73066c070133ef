"""Sweeps of differential equations and of a season, against peers that are as accurate.

An error is the median, over points, of the relative distance from SciPy's DOP853 at its tightest
tolerance. Each peer gets a tolerance at which its error is just above hostpara's. Times are the
CPU's, for one thread, without compilation. The peers run on a sample of the points.
"""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from _equations import FLOWS, HANDLING_TIME, SEASON, SEASON_AXES, Axes, Flow, within_season
from _integrators import BATCH, diffrax_flow, scalar_flow, scalar_season
from _loops import Floats, grid_points, sample, timed
from scipy.integrate import solve_ivp

import hostpara

# Errors are measured on a grid with so many values on each axis.
COARSE_SIDE = 6
TIGHTEST = 3e-14
TOLERANCES = np.logspace(-14, -8, 37)
GENERATIONS = 2000
# Lorenz's exponent over 400 units of time scatters by about 0.02 from one orbit to another.
SAME_EXPONENT = 0.06

cpu_timed = partial(timed, clock=time.process_time)


def table(axes: Axes) -> Floats:
    return grid_points(axes).T.copy()


def coarse(axes: Axes) -> Axes:
    return {name: (low, high, COARSE_SIDE) for name, (low, high, _) in axes.items()}


def run(model: dict[str, Any], axes: Axes, fixed: dict[str, float], **tables: Any) -> Any:
    grid = {name: {"start": a, "stop": b, "num": n} for name, (a, b, n) in axes.items()}
    sweep = {"model": model, "parameters": grid | fixed, **tables}
    return hostpara.run(sweep, workers=1, progress=False).transpose(*axes, ...)


def states_at(ds: Any, names: Any, when: int) -> Floats:
    return np.column_stack([ds[f"orbit_{x}"].sel(time=when).values.ravel() for x in names])


def reference(rates: Callable, start: Any, p: Any, span: float) -> Floats:
    options = {"method": "DOP853", "rtol": TIGHTEST, "atol": 1e-30, "first_step": 1e-3}
    return solve_ivp(lambda t, x: rates(x, p), (0, span), start, **options).y[:, -1]


def error(states: Floats, truth: Floats) -> float:
    distance = np.linalg.norm(states - truth, axis=1) / np.linalg.norm(truth, axis=1)
    return float(np.median(distance))


def matched(states: Callable[[float], Floats], truth: Floats, ours: float) -> tuple[float, ...]:
    """The next tolerance after the loosest that is as accurate as hostpara, and its error."""
    errors = np.array([error(states(tolerance), truth) for tolerance in TOLERANCES])
    chosen = min(np.flatnonzero(errors <= ours).max(initial=-1) + 1, len(errors) - 1)
    return TOLERANCES[chosen], errors[chosen]


def show(name: str, tolerance: float | None, found: float, cost: float, ours: float) -> None:
    chosen = "" if tolerance is None else f"{tolerance:.1e}"
    print(f"  {name:<12}{chosen:>10}{found:>10.1e}{cost:>10.1f}{cost / ours:>7.1f}", flush=True)


def heading(title: str, unit: str) -> None:
    print(f"{title}\n  {'':<12}{'tolerance':>10}{'error':>10}{unit:>10}{'ratio':>7}")


def compare_flow(title: str, flow: Flow) -> None:
    starts, few = {f"{x}0": value for x, value in flow.start.items()}, coarse(flow.axes)
    start = list(flow.start.values())
    truth = np.array([reference(flow.rates, start, p, flow.horizon) for p in table(few)])
    # An orbit as long as the sweep's has about the same strides, and so the same error.
    orbit = {"steps": flow.transient + flow.steps, "dt": flow.horizon}
    dynamics = {"transient": flow.transient, "steps": flow.steps, "chaos_steps": 0}
    # This run also compiles the kernels of the next.
    orbits = run(flow.model, few, starts, orbit=orbit, dynamics=dynamics)
    our_error = error(states_at(orbits, flow.start, flow.horizon), truth)

    seconds, ds = cpu_timed(lambda: run(flow.model, flow.axes, starts, dynamics=dynamics))
    points = table(flow.axes)
    our_cost, some = 1e6 * seconds / len(points), sample(len(points), BATCH)
    heading(f"{title}, {len(points):,} points", "µs/point")
    show("hostpara", None, our_error, our_cost, our_cost)
    for name, peer in {"Numba loop": scalar_flow(flow), "diffrax": diffrax_flow(flow)}.items():
        tolerance, found = matched(partial(peer.states, table(few)), truth, our_error)
        seconds, theirs = cpu_timed(partial(peer.exponents, points[some], tolerance))
        if np.mean(abs(theirs - ds.lyapunov.values.ravel()[some]) < SAME_EXPONENT) < 0.99:
            raise SystemExit(f"{name}: the exponents disagree")
        show(name, tolerance, found, 1e6 * seconds / len(some), our_cost)


def compare_season() -> None:
    few, start, peer = coarse(SEASON_AXES), (0.5, 0.5), scalar_season()
    fixed = {"Th": HANDLING_TIME, "H0": start[0], "P0": start[1]}

    def ours(axes: Axes, generations: int) -> Floats:
        orbit = {"transient": generations, "steps": 1}
        return states_at(run(SEASON, axes, fixed, orbit=orbit), "HP", generations)

    seasons = [((R * start[0], 0), (c, (R - 1) / R, start[1])) for R, c in table(few)]
    truth = np.array([reference(within_season, *season, 1) for season in seasons])
    our_error = error(ours(few, 1), truth)
    tolerance, found = matched(partial(peer, table(few), start, 1), truth, our_error)

    points = table(SEASON_AXES)
    some = sample(len(points), BATCH)
    our_seconds, our_ends = cpu_timed(partial(ours, SEASON_AXES, GENERATIONS), repeats=2)
    seconds, ends = cpu_timed(partial(peer, points[some], start, GENERATIONS, tolerance), repeats=2)
    if error(ends, our_ends[some]) > GENERATIONS * our_error:
        raise SystemExit("the orbits of the season disagree")
    our_cost = 1e9 * our_seconds / len(points) / GENERATIONS
    heading(f"a Type II season, {len(points):,} points", "ns/season")
    show("hostpara", None, our_error, our_cost, our_cost)
    show("Numba loop", tolerance, found, 1e9 * seconds / len(some) / GENERATIONS, our_cost)


if __name__ == "__main__":
    for each in FLOWS.items():
        compare_flow(*each)
    compare_season()
