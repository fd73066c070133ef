"""Maps with conditions, rounding, time, lags, outputs and roots."""

import numpy as np
import pytest
from scipy.optimize import brentq

from support.classes import words
from support.conditions import in_python, random_expressions
from support.typed_maps import run

pytestmark = pytest.mark.slow


def test_random_expressions_agree_with_python():
    typed, python = zip(*random_expressions(40, seed=1), strict=True)
    outputs = {f"e{i}": text for i, text in enumerate(typed)}
    equations = {"x": "x*exp(2.8 - x)", "y": "cos(3*y[t-lag]) - a"}
    parameters = {"a": [0.21, 1.3], "lag": 1, "x0": 0.6, "y0": -0.45}
    ds = run(equations, parameters, "orbit", {"outputs": outputs}, steps=12)
    for a in parameters["a"]:
        x, y, found = [0.6] * 3, [-0.45] * 3, ds.sel(a=a)
        for t in range(12):
            expected = [in_python(text, x=x, y=y, a=a, t=t, lag=1) for text in python]
            values = [found[f"orbit_{name}"][t] for name in outputs]
            np.testing.assert_allclose(values, expected, rtol=1e-9, atol=1e-10)
            x, y = [*x, x[-1] * np.exp(2.8 - x[-1])], [*y, np.cos(3 * y[-2]) - a]


def test_spraying_above_a_threshold():
    equations = {"H": "(1 - p*(H > ET))*H*exp(r*(1 - H/K))"}
    ds = run(equations, {"r": 1, "K": 10, "p": 0.6, "ET": [6, 10, 10.001], "H0": 2})
    assert (words(ds.dynamics_class[0]), ds.period[0]) == ("periodic", 2)
    np.testing.assert_allclose([ds.mean_H[0], ds.lyapunov[0]], [5.4185, -0.8483], atol=1e-4)
    # At ET = K the equilibrium lies on the jump, and the least excess is sprayed.
    assert words(ds.dynamics_class[1]) != "equilibrium"
    assert (words(ds.dynamics_class[2]), ds.mean_H[2]) == ("equilibrium", pytest.approx(10))


def test_an_epidemic_whose_size_solves_an_equation():
    equations, size = {"N": "lam*N*(1 - I)", "Z": "phi*N*I"}, "1 - (1 + (N*I + Z)/k)^(-k)"
    parameters = {"lam": 5.5, "phi": 7.4, "k": 2, "N0": 1, "Z0": [1, 0]}
    ds = run(equations, parameters, model={"define": {"I": size}})
    assert words(ds.dynamics_class).tolist() == ["periodic", "unbounded"]
    assert (ds.period[0], ds.mean_N[0]) == (15, pytest.approx(1.018, abs=5e-4))

    def step(x):
        N, Z = x
        share = brentq(lambda I: I + np.expm1(-2 * np.log1p((N * I + Z) / 2)), 0, 1, xtol=1e-300)  # noqa: E741
        return np.array([5.5 * N * (1 - share), 7.4 * N * share])

    def lap(x, generations=15):
        for _ in range(generations):
            x = step(x)
        return x

    x = lap(np.ones(2), 3000)
    columns = [np.log(lap(x * np.exp(d)) / lap(x * np.exp(-d))) / 2e-6 for d in 1e-6 * np.eye(2)]
    multipliers = np.sort(abs(np.linalg.eigvals(columns)))[::-1]
    np.testing.assert_allclose(ds.lyapunov_spectrum[0], np.log(multipliers) / 15, atol=1e-4)


def test_roots_and_conditions_in_a_deep_trough():
    define = {
        "I": {"solves": "I = 1 - exp(-(b*I + Z))", "between": [0, 1]},
        "final": {"solves": "1 - final = exp(-b*final)", "between": [0, 1]},
        "none": {"solves": "1/(none - 0.3) = 0", "between": [0, 1]},
    }
    outputs = {"log_I": "log(I)", "there": "(Z > 0) + ceil(Z)", "w": "lambertw(1/Z)"}
    outputs |= {"final": "final", "none": "none"}
    model = {"define": define, "outputs": outputs}
    ds = run({"Z": "Z*exp(-1000 - Z)"}, {"b": [0.5, 2], "Z0": 0.5}, "orbit", model, steps=3).isel(
        time=2
    )
    epidemic, log_Z = brentq(lambda x: x + np.expm1(-2 * x), 0.1, 1), np.log(0.5) - 2000.5
    np.testing.assert_allclose(ds.orbit_log_I, [log_Z + np.log(2), np.log(epidemic)], 1e-12)
    np.testing.assert_allclose(ds.orbit_final, [0, epidemic], 1e-12)
    np.testing.assert_allclose(ds.orbit_w + np.log(ds.orbit_w), -log_Z, 1e-12)
    assert (ds.orbit_there == 2).all() and ds.orbit_none.isnull().all()


def test_time_repeats_or_settles():
    """The season comes round, or never does, and the first 3,000 generations may be deadly."""
    equations = {"N": "N*exp(if(t < bad, -1, 1)*(1 + 0.1*cos(2*pi*t/T)) - N)"}
    ds = run(equations, {"T": [3, 2.5, 7**0.5], "bad": [0, 3000], "N0": 0.5})
    assert (words(ds.dynamics_class).T == ["periodic", "periodic", "quasiperiodic"]).all()
    assert (ds.period.T == [3, 5, 0]).all() and (ds.persists == 1).all()
    np.testing.assert_allclose(ds.lyapunov_spectrum[0], -2.728, atol=1e-3)
    np.testing.assert_allclose(ds.mean_N, 1, atol=1e-3)


def test_a_trend_has_no_class():
    ds = run({"N": "N*exp(1 - N - t/1e4)"}, {})
    assert (words(ds.dynamics_class), ds.steps_used, ds.persists) == ("undecided", 6000, [-1])
    assert ds.mean_N == pytest.approx(0.6, abs=1e-3)


def test_a_parasitoid_that_is_only_released_is_not_lost():
    equations = {"H": "2*H*exp(-H - 2*P)", "P": "release*(mod(t, T) == 0)"}
    model = {"period": "T", "outputs": {"all": "H + P"}, "species": {"H": ["H"], "P": ["P"]}}
    ds = run(equations, {"release": [0, 0.1, 5], "T": 3}, model=model)
    assert ds.persists.values.tolist() == [[1, 0], [1, 1], [0, 1]]
    assert (ds.period == 3).all()
    np.testing.assert_allclose(ds.mean_P, ds.release / 3)
    np.testing.assert_allclose(ds.mean_H[:2], np.log(2) - 2 * ds.release[:2] / 3)
    np.testing.assert_allclose(ds.mean_all, ds.mean_H + ds.mean_P)


def test_each_lag_has_its_own_exponents():
    ds = run({"N": "N*exp(r*(1 - N[t-tau]))"}, {"r": 0.7, "tau": [0, 1]})
    expected = [[np.log(0.3), np.nan], [np.log(0.7) / 2] * 2]
    np.testing.assert_allclose(ds.lyapunov_spectrum, expected)
    assert [name for name in ds if name.startswith("mean")] == ["mean_N"]


def test_rogers_equation_keeps_its_digits_when_predators_are_rare():
    outputs = {"eaten": "N - lambertw(a*h*N*exp(-a*(P - h*N)))/(a*h)"}
    a, h, N, P = 0.1, 0.05, 50, np.array([1e-200, 1e-12, 10, 1e4])
    parameters = {"a": a, "h": h, "N0": N, "P0": P}
    ds = run({"N": "N", "P": "P"}, parameters, "orbit", {"outputs": outputs}, steps=1)
    common = brentq(lambda x: x + N * np.expm1(-a * (10 - h * x)), 0, N, xtol=1e-14)
    rare = a * N * P[:2] / (1 + a * h * N)
    np.testing.assert_allclose(ds.orbit_eaten[:, 0], [*rare, common, N], 1e-11)


def test_a_stock_that_is_fished_out_is_extinct():
    ds = run({"N": "max(N*exp(1 - N) - h*(N > 0.4), 0)"}, {"h": [0.1, 2], "N0": 0.5})
    assert words(ds.dynamics_class).tolist() == ["equilibrium", "extinct"]
