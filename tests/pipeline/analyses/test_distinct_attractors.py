"""One attractor is counted once, and distinct ones stay apart."""

import numpy as np
import pytest
import xarray as xr

import hostpara
from support.classes import words
from support.toy_sweeps import run_in_blocks

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def sweep(model, parameters, **options):
    return {"model": model, "parameters": parameters, "basins": options}


def run(*tables, **options):
    return hostpara.run(sweep(*tables, **options), progress=False)


def typed(define=(), **equations):
    return {"kind": "map", "equations": equations, "define": dict(define)}


def test_a_loop_near_a_rational_rotation_is_one_attractor():
    # It turns once in about 101/11 generations. One plain orbit of 1e6 passes within 2e-5 of all.
    ds = run({"growth": "beverton_holt"}, {"R": 5, "c": 5.1})
    assert (ds.n_attractors, ds.basin_fraction[0], ds.basin) == (1, 1, 0)
    assert words(ds.attractor_class)[0] == "quasiperiodic"


def test_merging_depends_on_no_other_point():
    document = sweep({"growth": "beverton_holt"}, {"R": 5, "c": [5.1, 2, 5.1001, 5.6]}, samples=16)
    xr.testing.assert_equal(*(run_in_blocks(document, cells, workers=1) for cells in (1, 4)))


@pytest.mark.slow
def test_a_slowly_converging_cycle_of_hosts_is_one_attractor():
    # In a plain loop the hosts' 16-cycle has the exponent −2.44e-5, once it has settled.
    ds = run({"growth": "ricker"}, {"R": 14.742105263157894, "c": 0.5})
    assert (ds.n_attractors, ds.basin_fraction[0], ds.attractor_period[0]) == (1, 1, 16)
    assert words(ds.attractor_class)[0] == "host_only"
    assert ds.attractor_lyapunov[0] == pytest.approx(-2.44e-5, abs=1e-7)


@pytest.mark.slow
def test_a_cycle_that_nearly_closes_halfway_is_one_attractor():
    # A plain loop in logarithms finds these two periods, and no cycle of 2,556.
    parameters = {"R": 2.473684210526316, "c": 6.33418012889}
    ds = run({"growth": "beverton_holt"}, parameters, samples=8, transient=1000, steps=2000)
    assert sorted(ds.attractor_period.values[: int(ds.n_attractors)]) == [53, 5112]


@pytest.mark.slow
def test_concentric_loops_are_each_counted_once_at_any_rotation():
    # The radius u goes to 1 + w tanh(b (u − 1)/w). That has one stable value for b below 1, and
    # for b = 2 it has 1 ± 0.9575 w. With b = 0 the plane only turns, and nothing attracts.
    radius = {"u": "sqrt(x^2 + y^2)", "g": "1 + min(2*b, 1)*((1 + w*tanh(b*(u - 1)/w))/u - 1)"}
    model = typed(radius, x="g*(x*cos(a) - y*sin(a))", y="g*(x*sin(a) + y*cos(a))")
    turns = np.array([0.381966, 11 / 101 + 1e-8, 7 / 23 + 1e-7])
    parameters = {"b": [0, 0.9, 2], "w": [0.1, 0.005], "a": (2 * np.pi * turns).tolist()}
    ds = run(model, parameters, samples=32, box={"x": [-1.4, 1.4], "y": [-1.4, 1.4]})
    assert (ds.n_attractors == xr.DataArray([0, 1, 2], dims="b")).all()
    assert (ds.basin_unresolved.sel(b=0) == 1).all()
    two = ds.sel(b=2, attractor=[0, 1])
    offset = (np.hypot(two.attractor_x, two.attractor_y).mean("attractor_point") - 1) / two.w
    np.testing.assert_allclose(abs(offset), 0.9575, atol=1e-4)
    np.testing.assert_allclose(offset.sum("attractor"), 0, atol=1e-4)


@pytest.mark.slow
def test_chaos_that_seldom_changes_sides_is_one_attractor():
    # x keeps its sign until r = 3√3/2. Just beyond, it changes sign once in some 1/√(excess).
    r = 3 * np.sqrt(3) / 2 + np.array([-1e-3, -1e-9, 1e-11, 1e-10, 1e-8])
    ds = run(typed(x="r*x*(1 - x^2)"), {"r": r.tolist()}, samples=64)
    assert ds.n_attractors.values.tolist() == [2, 2, 1, 1, 1]
    assert (ds.basin_unresolved == 0).all()


@pytest.mark.slow
@pytest.mark.parametrize("t0", [0, 1.25])
def test_a_clock_starts_at_whole_ticks(t0):
    # Every third generation is a logistic step, so there is one attractor, and it is chaotic.
    model = typed(x="x + min(max(4 - 4*t, 0), 1)*(3.9*x*(1 - x) - x)", t="mod(t + 1, 3)")
    ds = run(model, {"t0": t0}, samples=32, box={"x": [0, 1]})
    assert (ds.n_attractors, ds.basin_fraction[0]) == (1, 1)
    assert set(ds.attractor_t[0].values - t0 % 1) == {0, 1, 2}


@pytest.mark.parametrize("samples", [1, 16])
def test_the_shortest_runs_give_no_warning(samples):
    parameters = {"R": 2, "c": [0.5, 2, 3.3, 10]}
    ds = run({"growth": "beverton_holt"}, parameters, transient=0, steps=5, samples=samples)
    assert (ds.n_attractors == 1).all()
