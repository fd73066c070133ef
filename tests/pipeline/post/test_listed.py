"""Answers over cases and samples, from real sweeps."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_sampling
from scipy.stats import binomtest

import hostpara
from hostpara import InputError
from hostpara.post.axes import is_sweep_axis
from support.designs import ISHIGAMI, covers

BEVERTON_HOLT = {"growth": "beverton_holt"}
# At R = 2 with pupal timing, cycles begin at these c: from the Jury conditions in 40 digits.
CYCLES = {"beverton_holt": 3.108012464, "hassell": 2.749813770, "refuge": 3.511488281}
STABLE = {"class": "stable"}


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


def sweep(parameters, model=BEVERTON_HOLT, **tables):
    return {"model": model, "parameters": parameters, "stability": {}, **tables}


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    """Lazy. Only [dispersal] reads d_h, so it has no effect on `stability`."""
    parameters = {"R": 2, "c": uniform(0.5, 4.5), "d_h": uniform(0, 1), "mu": [0, 0.05]}
    design = {"n": 512, "sensitivity": True}
    store = tmp_path_factory.mktemp("listed") / "sample.zarr"
    return hostpara.run(sweep(parameters, sample=design, dispersal={}), store)


@pytest.fixture(scope="module")
def cases():
    rows = [
        {"name": "plain", "growth": "beverton_holt", "mu": 0, "source": "a"},
        {"name": "crowded", "growth": "hassell", "q": 3, "mu": 0, "source": "b"},
        {"name": "hidden", "growth": "beverton_holt", "mu": 0.05, "source": "c"},
    ]
    parameters = {"R": 2, "c": [2, 2.7, 3.4, 4]}
    return hostpara.run(sweep(parameters, {}, cases={"rows": rows, "label": "name"}))


@pytest.mark.parametrize("method", ["sobol", "latin", "random"])
def test_the_ishigami_function_has_its_closed_forms(method):
    model = {"equations": {"y": "y/2 + (sin(a) + 7*sin(b)^2 + 0.1*g^4*sin(a))/2"}}
    parameters = dict.fromkeys("abg", uniform(-np.pi, np.pi)) | {"y0": 0}
    design = {"n": 2048, "method": method, "sensitivity": True}
    orbit = {"transient": 60, "steps": 1}
    ds = hostpara.run({"model": model, "parameters": parameters, "sample": design, "orbit": orbit})
    indices = ds.hostpara.sensitivity(ds.orbit_y.isel(time=0))
    assert list(indices.parameter) == ["a", "b", "g"] and covers(indices, ISHIGAMI).all()


PROBLEM = {"num_vars": 3, "names": ["R", "c", "mu"], "bounds": [[2, 10], [1.5, 4], [0, 0.2]]}


@pytest.fixture(scope="module")
def uncertain():
    parameters = {x: uniform(*ends) for x, ends in zip(*list(PROBLEM.values())[1:], strict=True)}
    return hostpara.run(sweep(parameters, sample={"n": 1024, "sensitivity": True}))


@pytest.mark.parametrize("ask", [lambda ds: ds.H_star, lambda ds: ds.hostpara.is_class("stable")])
def test_salib_finds_the_same_indices_from_the_same_points(uncertain, ask):
    ours = uncertain.hostpara.sensitivity(ask(uncertain))
    values = ask(uncertain).values.astype(float)
    theirs = salib_analysis.analyze(PROBLEM, values, calc_second_order=False, seed=1)
    for order, key in (("first", "S1"), ("total", "ST")):
        assert_allclose(ours[order], theirs[key], atol=1e-10)
        if ask(uncertain).dtype == float:  # for a rare class ours are wider on purpose
            assert_allclose(ours[f"{order}_high"] - ours[order], theirs[f"{key}_conf"], 0.2, 0.02)


@pytest.mark.slow
def test_salib_finds_them_from_its_own_points_too(uncertain):
    points = salib_sampling.sample(PROBLEM, 4096, calc_second_order=False, seed=1)
    rows = xr.DataArray(points, coords={"x": range(len(points)), "y": PROBLEM["names"]})
    ds = hostpara.run(sweep({}, cases=rows.to_pandas()))
    theirs = salib_analysis.analyze(PROBLEM, ds.H_star.values, calc_second_order=False, seed=1)
    truth = {"first": theirs["S1"], "total": theirs["ST"]}
    assert covers(uncertain.hostpara.sensitivity("H_star"), truth).all()


def test_indices_of_a_store_keep_a_crossed_axis(sample):
    indices = sample.hostpara.sensitivity(sample.hostpara.is_class("stable", variable="stability"))
    assert indices.total.dims == ("mu", "parameter")
    assert covers(indices, {"first": np.array([1, 0]), "total": np.array([1, 0])}).all()


def test_cases_are_kept_when_they_are_crossed_with_a_grid(cases):
    indices = cases.hostpara.sensitivity("H_star")
    assert indices.total.dims == ("case", "parameter") and indices.mu.dims == ("case",)
    assert_allclose(indices.total, 1)
    with pytest.raises(InputError, match="cases do not vary independently"):
        cases.sel(c=2).hostpara.sensitivity("H_star")


def test_the_chance_of_stable_control(sample):
    truth = np.array([CYCLES["beverton_holt"] - 1, CYCLES["refuge"] - 1 / 0.95]) / 4
    chances = sample.hostpara.shares("stability", along="mu", interval=True)
    xr.testing.assert_identical(
        chances.share, sample.hostpara.shares("stability", along="mu").compute()
    )
    stable = chances.sel(STABLE)
    assert_allclose(stable.share, truth, atol=0.005)
    # There are 512 independent draws, though 2,048 points.
    exact = binomtest(round(512 * truth[0]), 512).proportion_ci()
    assert_allclose([stable.share_low[0], stable.share_high[0]], exact, atol=0.005)
    never = chances.sel({"class": "neutral"})
    assert_allclose(never.share_high, binomtest(0, 512).proportion_ci().high)


def test_points_that_are_not_computed_might_be_stable(sample):
    part = sample.assign(stability=sample.stability.where(sample["sample"] < 1024, 0))
    stable = part.sel(mu=0).hostpara.shares("stability", interval=True).sel(STABLE)
    assert stable.share_low < 0.527 / 2 and stable.share_high > 0.527 / 2 + 0.5


def test_only_a_sample_has_an_interval(sample, cases):
    for ds, along in ((cases, None), (sample, "sample"), (sample.isel(sample=0), None)):
        with pytest.raises(InputError, match=r"over a \[sample\]"):
            ds.hostpara.shares(along=along, interval=True)


def test_the_lowest_stable_sample_comes_with_its_draws(sample):
    best = sample.hostpara.lowest_stable("sample")
    assert best.c.chunks and best.c.dims == ("mu",)
    best = best.compute()
    assert_allclose(best.c, [CYCLES["beverton_holt"], CYCLES["refuge"]], atol=0.01)
    there = sample.sel(sample=best["sample"].astype(int))
    assert (there.d_h.values == best.d_h.values).all() and (there.H_star == best.H_star).all()


def test_the_lowest_stable_case_comes_with_its_columns(cases):
    best = cases.hostpara.lowest_stable()
    assert (best.case, best.c, best.mu, best.source) == ("hidden", 3.4, 0.05, "c")
    assert best.growth == "beverton_holt" and best.q.isnull()
    assert cases.hostpara.lowest_stable("case").sel(c=4).to_dataarray().isnull().all()
    assert cases.hostpara.lowest_stable("c").mu.dims == ("case",)


def test_each_case_is_refined_with_its_own_model(cases):
    edges = cases.hostpara.refine("stability", "c").squeeze("edge")
    assert_allclose(edges.edge_value, list(CYCLES.values()), atol=1e-6)
    assert edges.source.values.tolist() == ["a", "b", "c"]
    for chosen in ("crowded", ["hidden", "plain"]):
        found = cases.sel(case=chosen).hostpara.refine("stability", "c").squeeze("edge")
        xr.testing.assert_equal(found, edges.sel(case=chosen))
    with pytest.raises(InputError, match="what `mu` is"):
        cases.drop_vars("mu").hostpara.refine("stability", "c")


def test_each_sample_is_refined_with_its_own_draws(tmp_path):
    parameters = {"R": 2, "k": uniform(0.5, 2), "c": [0.1, 9]}
    ds = hostpara.run(sweep(parameters, sample={"n": 64}), tmp_path / "drawn.zarr")
    edges = ds.hostpara.refine("stability", "c")
    assert_allclose(edges.edge_value * edges.k, [[1, CYCLES["beverton_holt"]]] * 64, atol=2e-6)


@pytest.mark.slow
def test_cases_and_samples_may_be_crossed_and_a_parameter_may_label_the_cases():
    cases = {"rows": [{"R": 2}, {"R": 10}], "label": "R"}
    ds = hostpara.run(sweep({"k": uniform(1, 1.2), "c": [2, 9]}, cases=cases, sample={"n": 4}))
    edges = ds.hostpara.refine("stability", "c").squeeze("edge")
    critical = (edges.edge_value * edges.k).transpose("sample", "case")
    assert_allclose(critical, [[CYCLES["beverton_holt"], 3.600065920]] * 4, atol=2e-6)


def test_nothing_lies_between_cases_or_samples(cases, sample):
    for ds, dim in ((cases, "case"), (sample, "sample")):
        with pytest.raises(InputError, match="lists separate points"):
            ds.hostpara.boundary("stable", along=dim)
        with pytest.raises(InputError, match="lists separate points"):
            ds.hostpara.refine("stability", dim)
    assert_allclose(cases.hostpara.boundary("stable", along="c"), [3.05, 3.05, 3.7])


@pytest.mark.slow
def test_each_case_has_the_basin_measures_of_its_own_sweep():
    model = {"growth": "beverton_holt", "escape": "type3", "timing": "simultaneous"}
    starts = {"start": 0.01, "stop": 1, "num": 30}
    parameters = {"R": 7, "Th": "2.5 / c", "H0": starts, "P0": starts}
    common = {"model": model, "basins": {"samples": 32}}
    rows = [{"c": 15.6}, {"c": 20}]
    ds = hostpara.run(common | {"parameters": parameters, "cases": {"rows": rows}})
    alone = hostpara.run(common | {"parameters": parameters | rows[0]})
    for name, *arguments in [
        ["basin_entropy"],
        ["boundary_entropy"],
        ["uncertainty_exponent"],
        ["insecurity", 0.1],
        ["basin_margin"],
    ]:
        found, expected = (getattr(x.hostpara, name)(*arguments) for x in (ds, alone))
        assert_allclose(found.sel(case=0), expected)
    with pytest.raises(InputError, match="lists separate points"):
        ds.hostpara.match_attractors("case")

    del parameters["P0"]
    rows = [{"P0": 0.01}, {"P0": 0.5}]
    ds = hostpara.run(common | {"parameters": parameters | {"c": 15.6}, "cases": {"rows": rows}})
    assert ds.hostpara.basin_entropy().sel(case=0) == alone.isel(P0=0).hostpara.basin_entropy()


def test_declared_species_are_no_axis_of_the_sweep():
    model = {"kind": "map", "equations": {"H": "R*H*exp(-H - P)", "P": "c*H*(1 - exp(-P))"}}
    model["species"] = {"pest": ["H"], "wasp": ["P"]}
    ds = hostpara.run({"model": model, "parameters": {"R": [2, 3], "c": 2}, "dynamics": {}})
    assert "species" in ds.dims
    assert [dim for dim in ds.dims if is_sweep_axis(ds, dim)] == ["R"]


def test_shares_are_of_the_points_that_a_mask_leaves():
    parameters = {"R": 2, "c": uniform(0.5, 4.5)}
    sweep = {"model": BEVERTON_HOLT, "parameters": parameters, "sample": {"n": 512}}
    ds = hostpara.run(sweep | {"stability": {}})
    masked, dropped = (ds.where(ds.c > 2.5, drop=x).hostpara.shares(interval=True) for x in (0, 1))
    xr.testing.assert_allclose(masked, dropped)
    stable = masked.sel(STABLE)
    assert stable.share == pytest.approx((CYCLES["beverton_holt"] - 2.5) / 2, abs=1 / 256)
    exact = binomtest(round(256 * stable.share.item()), 256).proportion_ci()
    assert_allclose([stable.share_low, stable.share_high], exact)
    assert ds.where(ds.c > 5).hostpara.shares(interval=True).to_dataarray().isnull().all()


def test_a_file_of_joined_runs_says_that_its_attributes_are_of_one(tmp_path):
    sweeps = [{"model": {"growth": x}, "parameters": {"R": 2, "c": 2}} for x in ("ricker", "none")]
    runs = [hostpara.run(sweep | {"stability": {}})[["H_star"]] for sweep in sweeps]
    xr.concat(runs, "run").hostpara.export(tmp_path / "joined.nc")
    runs[0].hostpara.export(tmp_path / "one.nc")
    assert "beyond one sweep" in xr.load_dataset(tmp_path / "joined.nc").attrs["comment"]
    assert "comment" not in xr.load_dataset(tmp_path / "one.nc").attrs
