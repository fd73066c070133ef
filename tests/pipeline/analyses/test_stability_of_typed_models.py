"""Equilibria with time, lags, outputs, jumps, seasons and differential equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import hostpara
from hostpara import spec
from hostpara.errors import InputError
from support.classes import words


def run(model, parameters, **tables):
    sweep = {"model": model, "parameters": parameters, "stability": {}, **tables}
    return hostpara.run(sweep, progress=False)


@pytest.mark.slow
def test_a_forced_map_has_the_fixed_points_of_its_period():
    model = {
        "period": "n",
        "equations": {"N": "N*exp(r*(1 + e*cos(2*pi*t/n)) - N)"},
        "outputs": {"shifted": "N + cos(2*pi*t/n)"},
    }
    ds = run(model, {"r": 1.2, "e": 0.3, "n": [1, 2, 5]})

    def one_period(N, n):
        multiplier = 1.0
        for t in range(n):
            growth = np.exp(1.2 * (1 + 0.3 * np.cos(2 * np.pi * t / n)) - N)
            N, multiplier = N * growth, multiplier * growth * (1 - N)
        return N, multiplier

    for n in (1, 2, 5):
        N = brentq(lambda N, n: one_period(N, n)[0] - N, 0.1, 3, (n,), xtol=1e-15)
        _, multiplier = one_period(N, n)
        found = ds.sel(n=n)
        assert_allclose([found.N_star, found.shifted_star], [N, N + 1], rtol=1e-12)
        assert_allclose(found.jury[:2], [1 - multiplier, 1 + multiplier], rtol=1e-10)
        assert_allclose(found.return_time, -n / np.log(abs(multiplier)), rtol=1e-10)


@pytest.mark.slow
def test_a_delay_is_hidden():
    # Levin and May: stable for r below 2 cos(π τ/(2τ + 1)), which is 1 for τ = 1.
    model = {"equations": {"N": "N*exp(r*(1 - N[t - tau]))"}}
    ds = run(model, {"r": [0.5, 1.1], "tau": 1})
    assert [name for name in ds.data_vars if name.endswith("_star")] == ["N_star"]
    assert "host_radius" not in ds
    assert_allclose(ds.spectral_radius, np.sqrt([0.5, 1.1]), rtol=1e-12)


@pytest.mark.slow
def test_an_equilibrium_on_a_jump_is_left_out_and_a_branch_ends_there():
    model = {"equations": {"N": "N*exp(1 - N/K)*if(N > 0.5, 0.7, 1)"}}
    ds = run(model, {"K": [0.4, 0.5, 0.7, 2]}, suppression={"along": "K", "range": [0.1, 0.7]})
    assert_allclose(ds.N_star, [0.4, np.nan, np.nan, 2 * (1 + np.log(0.7))], rtol=1e-12)
    assert_allclose([ds.suppression_limit, ds.c_stable_min, ds.c_critical], [1, 0.1, 0.5], 1e-10)


@pytest.mark.slow
def test_a_season():
    # From SciPy's DOP853 at a tolerance of 1e-13. With q = 1 and Th = 0 it is neutral for any R.
    model = {
        "define": {"a": "c*L^(q + 1)*P/(1 + c*Th*L^(q + 1))"},
        "season": {"L": {"start": "R*H", "rate": "-a"}, "I": {"start": 0, "rate": "a"}},
        "equations": {"H": "L", "P": "I"},
    }
    ds = run(model, {"R": [1.1, 2, 30], "c": 1, "q": [1, 2], "Th": [0, 0.1]})
    assert (words(ds.stability.sel(q=1, Th=0)) == "neutral").all()
    found = ds.sel(R=2, Th=0.1)
    assert_allclose([found.H_star, found.P_star], [[0.74535599, 0.74690079]] * 2, atol=5e-9, rtol=0)
    assert_allclose(found.spectral_radius, [1.0259784, 0.8944272], atol=5e-8, rtol=0)


@pytest.mark.slow
def test_rosenzweig_macarthur():
    model = {
        "kind": "ode",
        "define": {"a": "c*H*P/(1 + c*Th*H)"},
        "equations": {"H": "r*H*(1 - H/K) - a", "P": "a - gamma*P"},
    }
    gamma, Th = 2 / 3, np.array([0, 0.5, 1.4])
    parameters = {"r": 0.5, "c": 1, "gamma": gamma, "K": [3, 4, 5], "Th": list(Th)}
    ds = run(model, parameters, suppression={})
    # With Th = 0.5 the Hopf point is at K = 4.
    assert words(ds.stability.sel(Th=0.5)).tolist() == ["stable", "neutral", "unstable_complex"]
    assert_allclose(ds.suppression_limit, [gamma * Th / (1 + gamma * Th)] * 3, rtol=1e-11)
    assert_allclose(ds.c_stable_min * ds.K, [gamma / (1 - gamma * Th)] * 3, rtol=1e-11)


@pytest.mark.slow
def test_lorenz():
    # The two convecting states lose their stability at rho = s (s + b + 3)/(s − b − 1) = 24.74.
    equations = {"x": "s*(y - x)", "y": "x*(rho - z) - y", "z": "x*y - b*z"}
    ds = run(
        {"kind": "ode", "equations": equations}, {"s": 10, "b": 8 / 3, "rho": [0.5, 24.7, 24.8]}
    )
    assert ds.n_equilibria.values.tolist() == [1, 3, 3]
    assert words(ds.stability).tolist() == ["stable", "stable", "unstable_complex"]
    assert_allclose(ds.z_star, [0, 23.7, 23.8], atol=1e-12)


@pytest.mark.slow
def test_a_forced_flow_is_judged_by_its_map_over_one_period():
    # The mean of N over a period is r, so disturbances decay at that rate.
    model = {"kind": "ode", "equations": {"N": "N*(r*(1 + e*cos(2*pi*t/n)) - N)"}}
    ds = run(model, {"r": 1.2, "e": 0.3, "n": [1, 2.5]})
    assert_allclose(ds.spectral_radius, np.exp(-1.2 * ds.n), rtol=1e-8)
    assert_allclose(ds.return_time, 1 / 1.2, rtol=1e-8)
    assert ds.return_time.units == "time"


@pytest.mark.parametrize(
    ("equations", "table", "message"),
    [
        ({"N": "r*N*exp(sin(t) - N)"}, "stability", r"give period in \[model\]"),
        ({"N": "r*N*exp(-N[t - 1])"}, "dispersal", "two states"),
        ({"N": "r*N*exp(-P[t - 1])", "P": "N*P"}, "dispersal", "without earlier values"),
    ],
)
def test_what_has_no_such_equilibrium_is_refused(equations, table, message):
    with pytest.raises(InputError, match=message):
        spec.load({"model": {"equations": equations}, "parameters": {"r": 2}, table: {}})
