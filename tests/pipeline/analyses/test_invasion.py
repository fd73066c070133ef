"""`[invasion]`, and what `[dynamics]` makes of a rare parasitoid among fluctuating hosts."""

import numba
import numpy as np
import pytest
import xarray as xr
from scipy.optimize import brentq

import hostpara
from support.classes import words
from support.toy_sweeps import run_in_blocks
from support.typed_maps import BROODS, CLOSED_FORM, FORCED, IN_PATCHES, LAGGED, PATCHES, run

slow = pytest.mark.slow
RICKER = {"growth": "ricker"}


def invasion(model, parameters, **options):
    return hostpara.run({"model": model, "parameters": parameters, "invasion": options})


@numba.njit
def mean_log_host(R, generations):
    """Ricker's hosts alone, by a plain loop. A rare parasitoid's exponent is this plus log c."""
    H, total = 0.5, 0.0
    for t in range(-1000, generations):
        H *= R ** (1 - H)
        total += np.log(H) * (t >= 0)
    return total / generations


def test_on_an_equilibrium_or_a_cycle_it_is_exact():
    ds = invasion(RICKER, {"R": [2, 9.5], "c": [0, 0.5, 1.2]})
    thresholds = np.exp([0, -mean_log_host(9.5, 1000)])
    assert thresholds[1] == pytest.approx(1.199579414, abs=1e-9)
    np.testing.assert_allclose(ds.c_invade, thresholds, rtol=1e-10)
    rare = ds.invasion_exponent.sel(species="P")
    np.testing.assert_allclose(np.exp(rare), np.outer(1 / thresholds, ds.c), rtol=1e-10)
    np.testing.assert_allclose(np.exp(ds.invasion_exponent.sel(species="H")).T, [[2, 9.5]] * 3)
    assert (ds.invasion_exponent_se == 0).all()


def test_in_chaos_the_error_covers_a_long_plain_loop():
    R = np.linspace(15, 60, 24)
    ds = invasion(RICKER, {"R": R, "c": 1.2}, steps=50_000).sel(species="P")
    truth = np.array([np.log(1.2) + mean_log_host(x, 1_000_000) for x in R])
    scores = ((ds.invasion_exponent - truth) / ds.invasion_exponent_se)[ds.invasion_exponent_se > 0]
    assert scores.size > 15
    assert abs(scores).max() < 4
    assert 0.5 < scores.std() < 1.6
    assert float(ds.invasion_exponent[0]) == pytest.approx(-0.2584, abs=1e-3)
    assert float(ds.c_invade[0]) == pytest.approx(1.554, abs=0.002)


def test_a_parasitoid_that_falls_slowly_among_chaotic_hosts_is_lost():
    ds = hostpara.run({"model": RICKER, "parameters": {"R": 50, "c": 30.9}, "dynamics": {}})
    assert words(ds.dynamics_class) == "host_only"
    assert ds.persists.values.tolist() == [1, 0]
    assert float(ds.lyapunov_spectrum[1]) == pytest.approx(-0.0119, abs=0.006)


@slow
@pytest.mark.parametrize("R", [27, 41, 58])
def test_a_parasitoid_with_a_small_exponent_is_lost_only_if_it_is_negative(R):
    exponents = np.array([-0.06, -0.04, -0.02, -0.01, 0.03, 0.06])
    c = np.exp(exponents - mean_log_host(R, 10_000_000))
    parameters = {"R": R, "c": c, "H0": np.linspace(0.3, 0.7, 6)}
    ds = hostpara.run({"model": RICKER, "parameters": parameters, "dynamics": {}})
    kinds, truth = words(ds.dynamics_class), np.where(exponents < 0, "host_only", "chaotic")
    assert ((kinds == truth[:, None]) | (kinds == "undecided")).all()
    assert (kinds[:4] == "undecided").mean() <= 0.25


def test_a_parasitoid_that_cannot_invade_can_still_last_once_it_is_common():
    ds = hostpara.run(
        {"model": RICKER, "parameters": {"R": 18, "c": 1.52, "P0": [0.1, 1e-40]}, "dynamics": {}}
    )
    assert np.log(1.52) + mean_log_host(18, 1_000_000) < -0.03
    H, P, lowest = 0.5, 0.1, np.inf
    for t in range(20_000):
        H, P = H * 18 ** (1 - H) * np.exp(-1.52 * P), -H * 18 ** (1 - H) * np.expm1(-1.52 * P)
        lowest = min(lowest, P) if t > 2000 else lowest
    assert lowest > 0.5
    assert ds.persists.values.tolist() == [[1, 1], [1, 0]]


@slow
def test_a_parasitoid_that_is_still_negligible_is_not_part_of_chaos():
    c = np.exp(1e-3 - mean_log_host(15, 1_000_000))
    parameters = {"R": 15, "c": c, "P0": 1e-300}
    ds = hostpara.run({"model": RICKER, "parameters": parameters, "dynamics": {}})
    assert words(ds.dynamics_class) == "undecided"


@slow
def test_handling_time_raises_the_threshold_and_then_forbids_invasion():
    model = RICKER | {"escape": "type2", "timing": "simultaneous"}
    ds = invasion(model, {"R": 9.5, "c": 2, "Th": [0.3, 1.1]})
    low = brentq(lambda H: (2 - H) - H * 9.5 ** (1 - H), 0.1, 0.9)
    cycle = np.array([low, 2 - low])
    threshold = brentq(lambda c: np.log(c * cycle / (1 + 0.3 * c * cycle)).mean(), 1, 10)
    np.testing.assert_allclose(ds.c_invade, [threshold, np.inf], rtol=1e-9)


@slow
def test_interference_lets_any_parasitoid_in_but_hosts_must_settle():
    model = {"growth": ["beverton_holt", "none"], "escape": "interference"}
    ds = invasion(model, {"R": 2, "c": 0.1, "m": [0.01, 0.9]}).sel(species="P")
    np.testing.assert_equal(ds.invasion_exponent.values, [[np.inf] * 2, [np.nan] * 2])
    np.testing.assert_equal(ds.c_invade.values, [[0, 0], [np.nan] * 2])


@slow
@pytest.mark.parametrize(
    ("equations", "parameters", "factors"),
    [
        (BROODS, {"F": 6, "s": 0.5, "c": 1, "b": 0, "p": 0.5}, [2]),
        (LAGGED, {"R": 2, "c": 3, "K": 3}, [2, 3]),
        (PATCHES, IN_PATCHES | {"g": 2}, [4, 0.5]),
        (CLOSED_FORM, {"R": 2, "c": 0.1, "z": 0.8}, [2, np.log(2) / 0.8]),
        (FORCED, {"r": 1, "e": 0.5, "n": 5}, [np.e]),
    ],
    ids=["stages", "lag", "patches", "0/0", "clock"],
)
def test_typed_species_grow_by_their_leading_eigenvalue(equations, parameters, factors):
    ds = run(equations, parameters, "invasion")
    np.testing.assert_allclose(ds.invasion_exponent, np.log(factors), atol=1e-9)


def test_no_point_depends_on_its_block():
    parameters = {"R": [2, 15, 50], "c": [1.2, 1.56, 31]}
    sweep = {"model": RICKER, "parameters": parameters, "invasion": {"steps": 2000}, "dynamics": {}}
    xr.testing.assert_equal(run_in_blocks(sweep, 1), run_in_blocks(sweep, 9, workers=1))


def test_a_model_without_species_is_refused():
    with pytest.raises(hostpara.InputError, match="no species"):
        run({"x": "1 - a*x^2 + y", "y": "b*x"}, {"a": 1, "b": 0.3}, "invasion")


@slow
@pytest.mark.parametrize(("R", "c"), [(21.2586, 1.961), (21.1435, 2.457)])
def test_chaos_that_takes_very_long_to_lose_the_parasitoid_is_no_coexistence(R, c):
    # In plain loops from these starts it was lost after 40,000 to 1,500,000 generations.
    parameters = {"R": R, "c": c, "H0": 0.5 + 1e-9 * np.arange(8)}
    ds = hostpara.run({"model": RICKER, "parameters": parameters, "dynamics": {}})
    assert set(words(ds.dynamics_class)) <= {"host_only", "undecided"}
