"""Maps with an integration inside each generation."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import hostpara
from support.typed_maps import run

pytestmark = pytest.mark.slow

EQUATIONS = {"H": "L", "P": "I"}
MODEL = {
    "define": {"attack": "c*L*P/(1 + c*Th*L)"},
    "season": {
        "L": {"start": "R*H", "rate": "-attack - c_h*L^2"},
        "I": {"start": 0, "rate": "attack"},
    },
}


def closed_form(parameters, analysis, **options):
    model = {"growth": "beverton_holt", "timing": "larval"}
    return hostpara.run({"model": model, "parameters": parameters, analysis: options})


def typed(parameters, analysis, **options):
    return run(EQUATIONS, {"Th": 0, "c_h": "(R - 1)/R"} | parameters, analysis, MODEL, **options)


def test_a_typed_season_is_the_larval_model_at_any_depth_and_attack_rate():
    parameters = {"R": [1.1, 2, 50], "c": [0, 0.5, 3, 2000, 1e6], "H0": [0.5, 1e-290]}
    parameters["P0"] = [0, 1e-290, 0.4]
    found, truth = (model(parameters, "orbit", steps=2) for model in (typed, closed_form))
    assert truth.orbit_log10_H.min() < -1e5 and truth.orbit_log10_P.sel(P0=1e-290).min() < -500
    for name in ("orbit_log10_H", "orbit_log10_P"):
        np.testing.assert_allclose(found[name], truth[name], rtol=1e-11, atol=1e-8 / np.log(10))


def test_an_absurd_attack_rate_is_right_or_has_no_value():
    found = typed({"R": 2, "c": [1e15, 1e25, 1e35, 1e60], "H0": 0.5}, "orbit", steps=2).orbit_P[
        :, 1
    ]
    np.testing.assert_allclose(found, [1, 1, 1, np.nan], 1e-8)


def test_its_tangents_are_exact():
    """The parasitoid is lost, at an equilibrium, and on a loop."""
    parameters = {"R": 2, "c": [0.5, 1.5, 2.4], "H0": 0.5, "P0": 0.1}
    found, truth = (model(parameters, "dynamics") for model in (typed, closed_form))
    assert found.dynamics_class.values.tolist() == truth.dynamics_class.values.tolist() == [2, 3, 5]
    for name in ("lyapunov_spectrum", "mean_H", "log10_min_P"):
        np.testing.assert_allclose(found[name], truth[name], rtol=1e-7, atol=1e-8)


def test_handling_time_without_competition_is_rogers_equation():
    c, Th, V, P = np.array([1.5, 40, 400]), 0.2, 1.2, 0.4
    parameters = {"R": 2, "c": c, "Th": Th, "c_h": 0, "H0": 0.6, "P0": P}
    hosts = typed(parameters, "orbit", steps=2).orbit_H.sel(time=1)
    np.testing.assert_allclose(
        hosts, lambertw(c * Th * V * np.exp(c * (Th * V - P))).real / (c * Th), 1e-8
    )
    assert hosts[0] == pytest.approx(0.7530685569, abs=1e-10)


@pytest.mark.parametrize(("escape", "q"), [("type2", 0), ("type3", 1)])
def test_larval_timing_with_a_functional_response(escape, q):
    R, K, k, c, Th, H, P = 3, 2, 1.5, 4, 0.3, 0.8, 0.5

    def rates(_, x):
        attack = c * x[0] ** (q + 1) * P / (1 + c * Th * x[0] ** (q + 1))
        return [-attack - (R - 1) / (K * R) * x[0] ** 2, attack]

    larvae, attacked = solve_ivp(rates, (0, 1), [R * H, 0], "DOP853", rtol=1e-13, atol=1e-15).y[
        :, -1
    ]
    model = {"growth": "beverton_holt", "timing": "larval", "escape": escape}
    parameters = {"R": R, "K": K, "k": k, "c": c, "Th": Th, "H0": H, "P0": P}
    ds = hostpara.run({"model": model, "parameters": parameters, "orbit": {"steps": 2}})
    np.testing.assert_allclose([ds.orbit_H[1], ds.orbit_P[1]], [larvae, k * attacked], 1e-9)


def test_a_window_of_attack_and_stages_that_start_empty():
    season = {
        "duration": "T",
        "day": {"start": 0, "rate": 1},
        "L": {"start": "H", "rate": "-attack"},
        "I": {"start": 0, "rate": "attack - I"},
        "A": {"start": 0, "rate": "I"},
    }
    model = {"define": {"attack": "if(day > 1, P*L, 0)"}, "season": season}
    parameters = {"T": 3, "H0": 1e-200, "P0": 1e-200}
    ds = run({"H": "L", "P": "A"}, parameters, "orbit", model, steps=2)
    # Attack at a constant rate for two units of time, of which 1 − e^(−2) has not yet emerged.
    assert ds.orbit_log10_P[1] == pytest.approx(np.log10(1 + np.exp(-2)) - 400, abs=1e-8)


def test_a_short_window_is_seen_wherever_it_lies_and_the_least_loss_is_kept():
    attack = "-if(day > first and day < first + 0.6, P/0.6, 0)*L"
    season = {"duration": 100, "day": {"start": 0, "rate": 1}, "L": {"start": "H", "rate": attack}}
    parameters = {"first": np.linspace(0, 99, 31), "H0": 1, "P0": [0.5, 1e-200]}
    ds = run({"H": "L", "P": "H - L"}, parameters, "orbit", {"season": season}, steps=2)
    np.testing.assert_allclose(ds.orbit_P.sel(time=1) / -np.expm1(-ds.P0), 1, 1e-6)
