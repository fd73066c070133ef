"""Every proportion has an interval that covers, and no error is falsely 0."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hostpara
from hostpara_kernels.sampling.proportions import proportion

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

MODEL = {"growth": "beverton_holt"}


def ensemble(parameters, **options):
    document = {"model": MODEL, "parameters": {"R": 2} | parameters, "ensemble": options}
    return hostpara.run(document, progress=False)


def assert_exact_interval(ds, name, trials):
    exact = stats.binomtest(round(float(ds[name]) * trials), trials).proportion_ci()
    assert (ds[f"{name}_low"], ds[f"{name}_high"]) == pytest.approx(exact, abs=1e-9)


@pytest.mark.parametrize("n", [1, 2, 8, 64, 1000])
def test_the_interval_and_two_errors_cover_every_truth(n):
    counts, truth = np.arange(n + 1), np.linspace(0, 1, 1001)[:, None]
    found, chance = proportion(counts, n), stats.binom.pmf(counts, n, truth)
    assert (chance * ((found.low <= truth) & (truth <= found.high))).sum(1).min() >= 0.95
    assert (chance * (abs(found.value - truth) <= 2 * found.error)).sum(1).min() >= 0.95
    assert (found.error > 0).all()


def test_the_error_of_a_large_sample_is_the_usual_one_and_none_has_no_interval():
    assert proportion(3000, 10_000).error == pytest.approx(np.sqrt(0.21 / 10_000), rel=0.01)
    assert np.isnan(proportion(0, 0)).all()


def test_near_certain_extinction_is_not_certain():
    # The truth is 0.984 ± 0.001, from 20,000 paths. About four seeds in ten lose all 64.
    runs = [
        ensemble({"c": 3.4, "cv_R": 0.3}, extinction_threshold=1e-6, seed=seed) for seed in range(8)
    ]
    certain = [ds for ds in runs if ds.extinction_probability == 1]
    assert certain
    for ds in certain:
        assert 1 - 0.984 < 2 * ds.extinction_probability_se < 0.06
        assert ds.extinction_probability_low < 0.984 < ds.extinction_probability_high
    for ds in runs:
        assert_exact_interval(ds, "extinction_probability", 64)
        assert_exact_interval(ds, "ensemble_blown_up", 64)


@pytest.mark.parametrize("truth", [0.01, 0.5, 0.99])
def test_intervals_cover_a_known_chance_of_extinction(truth):
    # One step multiplies rare hosts by the survival and by R_t, which is log-normal with a mean of
    # 2 and a CV of 3. P0 only names the random streams.
    spread = np.sqrt(np.log(10))
    R_t = 2 * np.exp(spread * stats.norm.ppf(truth) - spread**2 / 2)
    survival = 1e-4  # of the attack, which keeps the start itself above the threshold
    parameters = {"c": f"{-np.log(survival)} / P0", "cv_R": 3, "H0": 1e-9, "k": 1e6}
    parameters["P0"] = {"start": 1, "stop": 2, "num": 300}
    threshold = 1e-9 * R_t * survival
    ds = ensemble(parameters, transient=0, duration=1, extinction_threshold=threshold)
    p, low, high, se = (ds[f"extinction_probability{x}"] for x in ("", "_low", "_high", "_se"))
    assert p.mean() == pytest.approx(truth, abs=0.012)
    assert ((low <= truth) & (truth <= high)).mean() > 0.93
    assert (abs(p - truth) <= 2 * se).mean() > 0.93


def test_paths_that_agree_by_chance_leave_an_error_on_the_time():
    ds = ensemble({"c": 0.1, "cv_R": [0, 1e-4]}, extinction_threshold=1e-6)
    assert ds.extinction_time[0] == ds.extinction_time[1]
    assert ds.extinction_time_se[0] == 0 < ds.extinction_time_se[1] < 0.03


def test_the_error_of_a_rare_species_does_not_underflow():
    ds = ensemble({"c": 1, "cv_R": 0.1, "P0": 1e-200}, transient=0, duration=20)
    assert 1e-3 < ds.ensemble_mean_P_se / ds.ensemble_mean_P < 1


@pytest.mark.parametrize("paths", [1, 2])
@pytest.mark.parametrize("duration", [1, 5])
def test_the_smallest_ensembles_give_no_warning(paths, duration):
    options = {"paths": paths, "duration": duration, "extinction_threshold": 1e-3}
    ds = ensemble({"c": [0, 2, 50], "cv_R": [0, 0.3]}, transient=0, **options)
    assert (ds.extinction_probability_se > 0.4).all()


def test_basin_fractions_have_their_intervals_everywhere(tmp_path):
    document = {"model": MODEL, "parameters": {"R": 2, "c": [2, 2.1]}, "basins": {"samples": 8}}
    ds = hostpara.run(document, progress=False)
    for results in (ds, ds.hostpara.match_attractors("c")):
        assert_exact_interval(results.isel(c=1).max("attractor"), "basin_fraction", 8)
        assert_exact_interval(results.isel(c=1), "basin_unresolved", 8)
    assert ds.basin_fraction_low.isnull().equals(ds.basin_fraction.isnull())
    ds.hostpara.export(tmp_path / "table.csv", ["basin_fraction_low"])
    assert pd.read_csv(tmp_path / "table.csv").basin_fraction_low.max() == pytest.approx(
        0.025**0.125
    )


@pytest.mark.slow
def test_intervals_cover_a_known_basin():
    # Sinks at the multiples of 2π. That at 0 has the starts below π: a fiftieth of this box.
    model = {"kind": "map", "equations": {"x": "x - 0.1*sin(x)"}}
    box, covered = {"x": [np.pi * 0.96, np.pi * 2.96]}, []
    for seed in range(20):
        basins = {"box": box, "samples": 16, "seed": seed}
        ds = hostpara.run({"model": model, "parameters": {}, "basins": basins}, progress=False)
        covered.append(bool(ds.basin_fraction_low[0] <= 0.98 <= ds.basin_fraction_high[0]))
    assert all(covered)
