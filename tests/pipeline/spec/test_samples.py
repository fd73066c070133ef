"""`[sample]`: its designs and distributions against SciPy's, and what is refused."""

import json

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import hostpara
from hostpara import InputError, spec
from hostpara.runner.driver import Shard
from hostpara.spec import designs
from support.toy_sweeps import assert_same_bits, run_in_blocks, run_to, toys  # noqa: F401

UNIT = {"distribution": "uniform", "low": 0, "high": 1}
MAP = {"equations": {"x": "a + b + 0*x"}}


def sweep(a=UNIT, b=UNIT, **options):
    return {"model": MAP, "parameters": {"a": a, "b": b}, "sample": options, "orbit": {}}


def drawn(document):
    sample = spec.load(document).sample
    return np.array([sample.column(name, sample.axis.values) for name in sample.parameters]).T


def test_sobol_points_are_scipys_in_any_order():
    whole = qmc.Sobol(4, rng=np.random.default_rng(5)).random(4096)
    rows = np.random.default_rng(0).permutation(3000)
    design = designs.sobol(3000, 4, 5)
    for column in range(4):
        np.testing.assert_array_equal(design(column, rows), whole[rows, column] + 2.0**-31)


@pytest.mark.parametrize("method", ["sobol", "latin"])
def test_each_stratum_has_one_point(method):
    strata = np.sort(drawn(sweep(n=256, method=method)) * 256 // 1, axis=0)
    assert (strata == np.arange(256)[:, None]).all()


@pytest.mark.parametrize("method", designs.DESIGNS)
def test_designs_are_uniform_independent_and_seeded(method):
    points = drawn(sweep(n=4000, method=method))
    assert min(stats.kstest(column, "uniform").pvalue for column in points.T) > 0.01
    assert abs(np.corrcoef(points.T)[0, 1]) < 0.05
    assert not np.isin(drawn(sweep(n=4000, method=method, seed=1)), points).any()


@pytest.mark.parametrize("method", ["sobol", "random"])
@pytest.mark.parametrize("sensitivity", [False, True])
def test_raising_n_keeps_the_earlier_points(method, sensitivity):
    few, many = (drawn(sweep(n=n, method=method, sensitivity=sensitivity)) for n in (1, 1500))
    np.testing.assert_array_equal(many[: len(few)], few)


@pytest.mark.parametrize("method", designs.DESIGNS)
def test_sensitivity_adds_points_that_swap_one_parameter(method):
    points = drawn(sweep(n=9, method=method, sensitivity=True)).reshape(9, 4, 2)
    a, first, second, b = points.transpose(1, 0, 2)
    np.testing.assert_array_equal(a, drawn(sweep(n=9, method=method)))
    np.testing.assert_array_equal(first, np.c_[b[:, 0], a[:, 1]])
    np.testing.assert_array_equal(second, np.c_[a[:, 0], b[:, 1]])
    assert (a != b).all()


class CutLognormal:
    def __init__(self, sigma, median, low, high):
        self.whole = stats.lognorm(sigma, 0, median)
        self.below, self.above = self.whole.cdf([low, high])

    def ppf(self, u):
        return self.whole.ppf(self.below + u * (self.above - self.below))


DISTRIBUTIONS = [
    ({"distribution": "uniform", "low": -3, "high": 8}, stats.uniform(-3, 11)),
    ({"distribution": "Log-Uniform", "low": 0.01, "high": 8}, stats.loguniform(0.01, 8)),
    ({"distribution": "normal", "mean": 2, "sd": 3}, stats.norm(2, 3)),
    ({"distribution": "normal", "mean": 2, "sd": 3, "high": 5}, stats.truncnorm(-np.inf, 1, 2, 3)),
    ({"distribution": "normal", "mean": 0, "sd": 1, "low": 9, "high": 10}, stats.truncnorm(9, 10)),
    ({"distribution": "lognormal", "mean": 2, "cv": 1}, stats.lognorm(np.log(2) ** 0.5, 0, 2**0.5)),
    (
        {"distribution": "lognormal", "mean": 2, "cv": 1, "low": 1.5, "high": 9},
        CutLognormal(np.log(2) ** 0.5, 2**0.5, 1.5, 9),
    ),
    ({"distribution": "beta", "a": 0.5, "b": 4}, stats.beta(0.5, 4)),
    ({"distribution": "beta", "a": 2, "b": 4, "low": 1, "high": 3}, stats.beta(2, 4, 1, 2)),
    ({"distribution": "triangular", "low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
    ({"distribution": "triangular", "low": 1, "mode": 1, "high": 5}, stats.triang(0, 1, 4)),
]


@pytest.mark.parametrize(("given", "truth"), DISTRIBUTIONS)
def test_quantiles_are_scipys(given, truth):
    values, u = drawn(sweep(given))[:, 0], drawn(sweep())[:, 0]
    np.testing.assert_allclose(values, truth.ppf(u), rtol=1e-9, atol=1e-12)
    loaded = spec.load(sweep(given))
    assert spec.load(json.loads(json.dumps(loaded.spec))).spec == loaded.spec


def toy(R, c=2, **options):
    tables = {"sample": {"n": 64, **options}, "toy": {}}
    return {"model": {"growth": "ricker"}, "parameters": {"R": R, "c": c}, **tables}


GROWTH = {"distribution": "uniform", "low": 2, "high": 5}
REFUSED = {
    r"parameters.R: .* out of range at sample \d+.*low and high": toy(UNIT),
    r"parameters.c: .* at sample \d+": toy(GROWTH, "R - 2.5"),
    r"parameters.R.distribution: .*Did you mean uniform": toy(GROWTH | {"distribution": "unifrom"}),
    "parameters.R: a distribution needs its name": toy({"low": 2, "high": 5}),
    "parameters.R: .*add sd": toy({"distribution": "normal", "mean": 3}),
    "parameters.R.sd: unknown key": toy({"distribution": "lognormal", "mean": 3, "sd": 1}),
    "parameters.R.cv: must be above 0": toy({"distribution": "lognormal", "mean": 3, "cv": 0}),
    "parameters.R.low: must be below high": toy(GROWTH | {"low": 5}),
    "parameters.R.high: must be finite": toy(GROWTH | {"high": "inf"}),
    "parameters.R.mode: must lie": toy(GROWTH | {"distribution": "triangular", "mode": 9}),
    "nothing is left": toy({"distribution": "normal", "mean": 0, "sd": 1, "low": 50}),
    r"add a \[sample\] table": {k: x for k, x in toy(GROWTH).items() if k != "sample"},
    "sample: no parameter is drawn": toy(3),
    "sample.n: must be a whole": toy(GROWTH, n=2.5),
    "sample.n: with sensitivity": toy(GROWTH, n=10**8, sensitivity=True),
    "sample.n: a Latin hypercube": toy(GROWTH, n=10**8, method="latin"),
    "sample.method: .*sobol": toy(GROWTH, method="sobel"),
    "sample.sensitivity: must be true": toy(GROWTH, sensitivity="yes"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_samples_are_refused(message):
    with pytest.raises(InputError, match=message):
        spec.load(REFUSED[message])


def test_a_formula_is_checked_at_the_points_and_not_by_its_bounds():
    assert spec.load(toy(GROWTH, "R^2 - 4*R + 4.1", n=70_000)).sample.n == 70_000


def test_the_drawn_values_are_the_coordinates_that_the_results_had():
    document = toy(GROWTH, [1, 2], n=10) | {"model": {"growth": ["ricker", "beverton_holt"]}}
    ds = hostpara.run(document, "out.zarr")
    assert ds.total.dims == ("growth", "sample", "c")
    assert (ds.R.dims, ds.R.role, "R" in ds.coords) == (("sample",), "parameter", True)
    assert abs(ds.total - (ds.R + ds.c + 2)).max() < 1e-14
    assert_same_bits(run_in_blocks(document, 3), ds)
    assert_same_bits(hostpara.run(json.loads(ds.spec)), ds)
    assert_same_bits(
        hostpara.run(document, "out.zarr", recompute="toy"), run_in_blocks(document, 3)
    )


def test_draws_of_another_scipy_are_never_mixed_in(monkeypatch):
    assert designs.version() == "1"
    run_to("whole.zarr", toy(GROWTH))
    run_to("half.zarr", toy(GROWTH), cells=8, shard=Shard(0, 2))
    monkeypatch.setattr(designs, "version", lambda: "1 with draws 0")
    assert hostpara.run(toy(GROWTH), "whole.zarr").R.notnull().all()
    for store, n in [("half.zarr", 64), ("whole.zarr", 128)]:
        with pytest.raises(InputError, match="draws other samples"):
            hostpara.run(toy(GROWTH, n=n), store, extend=True)


def test_settings_reach_the_table_and_a_parameter_may_still_be_called_sample():
    loaded = spec.load(toy(GROWTH), ["sample.n=8", "R.high=9"])
    assert (loaded.sample.n, loaded.spec["parameters"]["R"]["high"]) == (8, 9)
    typed = {"model": {"equations": {"x": "sample*x + cases + title"}}}
    loaded = spec.load(typed, ["sample=[1,2]", "cases={start=1,stop=2,num=3}", "title=3"])
    assert [axis.name for axis in loaded.axes] == ["sample", "cases"]


def test_the_arguments_of_r_are_not_taken_for_ours():
    with pytest.raises(InputError, match=r"mean = exp\(meanlog"):
        spec.load(sweep(a={"distribution": "lognormal", "meanlog": 1, "sdlog": 1}))
    with pytest.raises(InputError, match="nothing is left"):
        spec.load(sweep(a={"distribution": "lognormal", "mean": 1, "cv": 0.01, "low": 2}))
