"""`[environment]`, against closed forms, and as a part of the stored sweep."""

import json
import tomllib

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hostpara
from hostpara import InputError, spec
from hostpara.report.sweep_file import as_toml
from support.classes import words
from support.toy_sweeps import assert_same_bits

# The state may be negative, so it is no density. Its input b is derived from what is drawn.
LINEAR = {"kind": "map", "equations": {"x": "a*x + b"}, "densities": []}
YEARS = {"u": {"distribution": "normal", "sd": "size", "autocorrelation": "rho"}}
VALUES = {"a": 0.6, "u": 1, "b": "3*u", "size": 2, "rho": [-0.5, 0, 0.8]}
PUPAL = {"growth": "beverton_holt"}
LOGNORMAL = {"distribution": "lognormal", "cv": 0.1}


def linear(values=None, years=YEARS, **tables):
    return {"model": LINEAR, "parameters": VALUES | (values or {}), "environment": years} | tables


def assert_within_errors(ds, name, truth):
    assert (abs(ds[name] - truth) <= 4 * ds[f"{name}_se"]).all(), (name, ds[name].values, truth)


def test_an_autocorrelated_linear_model_has_its_closed_form():
    ds = hostpara.run(linear(noise={}, ensemble={"paths": 256}), workers=1)
    a, rho, mean = 0.6, ds.rho, 3 / 0.4
    variance = 6**2 * (1 + a * rho) / ((1 - a * a) * (1 - a * rho))
    assert_allclose(ds.noise_cv_x, variance**0.5 / mean, rtol=1e-12)
    assert_allclose(ds.cv2_ratio_x, variance / mean**2 / 2**2, rtol=1e-12)
    assert_within_errors(ds, "ensemble_mean_x", mean)
    assert_within_errors(ds, "ensemble_cv2_ratio_x", ds.cv2_ratio_x)


def test_the_draws_are_stationary_from_the_first_generation():
    options = {"paths": 4000, "keep_paths": 4000, "transient": 0, "duration": 3}
    ds = hostpara.run(linear({"rho": 0.8}, ensemble=options), workers=1)
    for generation in ds.path_u.T:
        assert stats.kstest(generation, stats.norm(1, 2).cdf).pvalue > 1e-3
    assert_allclose(np.corrcoef(ds.path_u.T)[0], 0.8 ** np.arange(4), atol=4 / 4000**0.5)
    x, u = ds.path_x.values, ds.path_u.values
    assert_allclose(x[:, 1:], 0.6 * x[:, :-1] + 3 * u[:, :-1], atol=1e-13)


def test_a_store_knows_its_environment(tmp_path):
    store, tables = tmp_path / "years.zarr", {"ensemble": {"duration": 20}}
    hostpara.run(linear(**tables), store)
    larger = linear({"size": [2, 3]}, **tables)
    grown = hostpara.run(larger, store, extend=True).load()
    assert_same_bits(grown, hostpara.run(larger))
    stored = json.loads(grown.spec)
    assert spec.load(tomllib.loads(as_toml(stored))).spec == stored
    other = larger | {"environment": {"u": YEARS["u"] | {"distribution": "uniform"}}}
    with pytest.raises(InputError, match=r"environment\.u\.distribution"):
        hostpara.run(other, store)
    with pytest.raises(InputError, match=r"\[ensemble\]: environment: .* in the store"):
        hostpara.run(other, store, extend=True)


def test_refine_draws_as_the_sweep_did():
    def sweep(sizes):
        return linear({"rho": 0.8, "size": sizes}, ensemble={"duration": 20, "transient": 0})

    # Only the size of the draws can take a path beyond 1e150.
    edges = hostpara.run(sweep([1e147, 1e151])).hostpara.refine("ensemble_class", "size", 1e146)
    last = edges.isel(edge=-1)
    sides = hostpara.run(sweep([last.edge_low.item(), last.edge_high.item()])).ensemble_class
    assert words(sides)[1] == "blown_up" != words(sides)[0]


def built_in(years, values=None, model=PUPAL, **tables):
    parameters = {"R": 2, "c": 2} | (values or {})
    tables = tables or {"ensemble": {}}
    return {"model": model, "parameters": parameters, "environment": years} | tables


@pytest.mark.slow
def test_drawing_r_is_what_cv_r_does():
    values = {"competition_noise": [0, 0.7]}
    drawn = hostpara.run(built_in({"R": LOGNORMAL}, values, noise={}))
    usual = hostpara.run(built_in({}, values, noise={}))
    for name in usual.data_vars:
        assert_allclose(drawn[name], usual[name], rtol=1e-12)


@pytest.mark.slow
def test_both_kinds_of_noise_together():
    years = {"c": {"distribution": "lognormal", "cv": "cv_c", "autocorrelation": 0.5}}
    values = {"c": 3, "k": 1.5, "mu": 0.3, "cv_R": [0, 2e-3], "cv_c": [0, 5e-3], "individuals": 1e6}
    whole, model = {"demographic": True}, PUPAL | {"timing": "simultaneous"}
    ds = hostpara.run(built_in(years, values, model, noise=whole, ensemble=whole))
    assert np.unique(ds.noise_cv_P.round(4)).size == 4
    for name in ("cv_H", "cv_P"):
        assert_within_errors(ds, f"ensemble_{name}", ds[f"noise_{name}"])
    assert_within_errors(ds, "ensemble_correlation", ds.correlation)


@pytest.mark.slow
def test_a_draw_out_of_range_ends_its_path_and_is_counted():
    years = {"c": {"distribution": "normal", "cv": "cv_c"}}
    options = {"paths": 4000, "transient": 0, "duration": 500}
    ds = hostpara.run(built_in(years, {"cv_c": [0.05, 0.3]}, ensemble=options))
    assert words(ds.ensemble_class).tolist()[1] == "out_of_range" != words(ds.ensemble_class)[0]
    truth = 1 - stats.norm.cdf(1 / ds.cv_c) ** 500
    assert (
        (ds.ensemble_out_of_range_low <= truth) & (truth <= ds.ensemble_out_of_range_high)
    ).all()
    assert_allclose(ds.ensemble_paths, 4000 * (1 - ds.ensemble_out_of_range))


def test_sweeps_without_it_keep_their_normal_form():
    normal = spec.load(built_in({}, {"cv_R": 0.1}, noise={}, ensemble={"demographic": False})).spec
    assert list(normal) == ["model", "parameters", "ensemble", "noise"]
    assert list(normal["noise"]) == ["box", "starts"]
    assert not {"demographic", "survival_times"} & normal["ensemble"].keys()


def test_adding_noise_is_no_extension(tmp_path):
    whole = {"ensemble": {"demographic": True, "duration": 2, "transient": 0}}
    hostpara.run(built_in({}, {"individuals": 40}, **whole), store := tmp_path / "whole.zarr")
    with pytest.raises(InputError, match="noise from cv_R"):
        hostpara.run(built_in({}, {"individuals": 40, "cv_R": 0.1}, **whole), store, extend=True)
    plain = built_in({}, {"cv_R": 0.1}, ensemble={"duration": 2, "transient": 0})
    with pytest.raises(InputError):
        hostpara.run(plain, store, extend=True)


def test_overrides():
    settings = ["environment.k={distribution='uniform', sd=0.1}", "environment.K.cv=0.3"]
    years = spec.load(built_in({"K": LOGNORMAL}), settings).spec["environment"]
    assert years == {"K": LOGNORMAL | {"cv": 0.3}, "k": {"distribution": "uniform", "sd": 0.1}}
    model = {"kind": "map", "equations": {"x": "environment*x"}}
    assert spec.load({"model": model}, ["environment=0.5"]).fixed["environment"] == 0.5


def test_cv_r_may_be_the_spread_of_an_autocorrelated_r():
    years = {"R": LOGNORMAL | {"cv": "cv_R", "autocorrelation": 0.3}}
    assert not spec.load(built_in(years, {"cv_R": 0.2})).analyses["ensemble"].chance.usual_noise


def forced(equation, **values):
    model = {"kind": "map", "equations": {"x": equation}}
    return {"model": model, "parameters": values, "environment": {"w": LOGNORMAL}, "ensemble": {}}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (built_in({"c": 0.2}), "environment.c: must be a table"),
        (built_in({"c": {"cv": 0.2}}), "environment.c: needs a distribution"),
        (built_in({"c": LOGNORMAL | {"sd": 1}}), "either cv or sd"),
        (built_in({"c": LOGNORMAL | {"mean": 1}}), "c.mean: .* own value"),
        (built_in({"c": LOGNORMAL | {"distribution": "lognorm"}}), "Did you mean lognormal"),
        (built_in({"c": LOGNORMAL | {"cv": [0.1, 0.2]}}), 'write cv = "cv_c"'),
        (built_in({"c": LOGNORMAL | {"cv": "spread"}}), "spread"),
        (built_in({"c": LOGNORMAL | {"cv": -0.1}}), "environment.c: its cv or sd is negative"),
        (built_in({"c": LOGNORMAL | {"autocorrelation": 1}}), "not between -1 and 1"),
        (built_in({"cc": LOGNORMAL}), "environment.cc: is no parameter.*Did you mean c"),
        (built_in({"H0": LOGNORMAL}), "environment.H0: is no parameter"),
        (built_in({"R": LOGNORMAL}, {"cv_R": 0.1}), "cv_R draws R too"),
        (built_in({"mu": LOGNORMAL}, {"mu": [0.1, 0.9]}), r"leave its range .* at mu = 0\.9"),
        (built_in({"c": {"distribution": "uniform", "cv": 0.58}}), "leave its range"),
        (built_in({"c": {"distribution": "normal", "cv": 0.4}}), "leave its range"),
        (built_in({"mu": {"distribution": "beta", "sd": 0.31}}, {"mu": 0.1}), "no beta"),
        (built_in({"mu": {"distribution": "lognormal", "sd": 0.1}}), "not above 0"),
        (built_in({"c": LOGNORMAL}, stability={}), r"no analysis .* \[ensemble\]"),
        (built_in({"c": LOGNORMAL}, model={"attack": "constant"}), "continuous time has none"),
        (linear(ensemble={}) | {"model": {"equations": LINEAR["equations"]}}, "make x negative"),
        (forced("x[t - w]", w=2), "w sets a lag"),
        (forced("x/2 + sin(w*t)", w=2), "w sets a lag or the timing"),
    ],
)
def test_bad_input_is_refused(tables, message):
    with pytest.raises(InputError, match=message):
        spec.load(tables)
