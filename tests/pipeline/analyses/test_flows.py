"""Orbits of differential equations."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import hostpara
from support.classes import words
from support.typed_maps import OUTPUTS, RATES, SCAVENGED, run

pytestmark = pytest.mark.slow


def in_logs(K, times, start=(0.1, 0.1)):
    def rates(_, y):
        H, P = np.exp(y)
        return [0.5 * (1 - H / K) - P / (1 + H / 2), H / (1 + H / 2) - 2 / 3]

    span = (0, times[-1])
    with np.errstate(all="ignore"):  # in steps that are then rejected
        return solve_ivp(rates, span, np.log(start), "DOP853", times, rtol=1e-12, atol=1e-12).y


@pytest.fixture(scope="module")
def enriched():
    return run(SCAVENGED, RATES | {"K": [0.5, 3, 3.99, 4.01, 5, 200]}, model=OUTPUTS)


def test_enrichment_ends_the_equilibrium_at_the_hopf_point(enriched):
    classes = ["host_only", "equilibrium", "equilibrium", "periodic", "periodic", "periodic"]
    assert words(enriched.dynamics_class).tolist() == classes
    assert (enriched.period == 1).all() and (enriched.too_stiff == 0).all()
    # Half the trace of the Jacobian, and the scavenger's growth when rare.
    np.testing.assert_allclose(enriched.lyapunov_spectrum.sel(K=3), [-1 / 36, -1 / 36, -0.5])


def test_the_limit_cycle(enriched):
    cycle = enriched.sel(K=5)
    assert cycle.cycle_length == pytest.approx(18.45513197, abs=1e-8)
    found = [cycle.mean_H, cycle.min_H, cycle.max_H]
    np.testing.assert_allclose(found, [1.3180185, 0.1572427, 3.1615264], rtol=0, atol=1e-7)
    H, P = np.exp(in_logs(5, np.linspace(1000, 1000 + 18.45513197, 100_000, endpoint=False)))
    # The exponents add up to the mean divergence.
    divergence = (-0.5 * H / 5 + 0.5 * H * P / (1 + H / 2) ** 2).mean()
    np.testing.assert_allclose(cycle.lyapunov_spectrum, [0, divergence, H.mean() / 2 - 1], 1e-7)
    found = [cycle.mean_both, cycle.min_both, cycle.max_both]
    np.testing.assert_allclose(found, [(H + P).mean(), (H + P).min(), (H + P).max()], 1e-7)
    assert cycle.mean_outbreak == pytest.approx((H > 2).mean(), abs=2e-5)


def test_a_slow_passage_by_a_saddle_is_no_equilibrium_and_no_loss(enriched):
    """For hundreds of units of time the prey stay at K, with predators as few as 1e-130."""
    cycle, logs = enriched.sel(K=200), in_logs(200, np.linspace(3000, 3700, 20_000))
    lowest = [cycle.log10_min_H, cycle.log10_min_P]
    np.testing.assert_allclose(lowest, logs.min(axis=1) / np.log(10), 1e-6)
    assert cycle.persists.values.tolist() == [1, 1, 1] and cycle.min_both > 0


def test_invasion_of_a_limit_cycle_is_exact():
    ds = run(SCAVENGED, RATES | {"K": 5}, "invasion", OUTPUTS)
    expected = [0.5, 5 / 3.5 - 2 / 3, 1.3180185 / 2 - 1]
    np.testing.assert_allclose(ds.invasion_exponent, expected, atol=1e-7)
    assert (ds.invasion_exponent_se == 0).all()


def test_an_orbit_at_its_own_times():
    ds = run(SCAVENGED, RATES | {"K": 200}, "orbit", OUTPUTS, transient=7, steps=600, dt=0.1)
    assert ds.time.values[[0, 3, -1]].tolist() == [7, 7.3, 607]
    found = np.log(10) * np.array([ds.orbit_log10_H, ds.orbit_log10_P])
    np.testing.assert_allclose(found, in_logs(200, ds.time.values), atol=1e-6)
    np.testing.assert_allclose(ds.orbit_both, ds.orbit_H + ds.orbit_P)


def test_lorenz():
    equations = {"x": "10*(y - x)", "y": "x*(rho - z) - y", "z": "x*y - 8/3*z"}
    options = {"transient": 500, "steps": 4000, "chaos_steps": 0}
    ds = run(
        equations,
        {"rho": [10, 28, 160], "x0": 1},
        model={"kind": "ode", "densities": []},
        **options,
    )
    assert words(ds.dynamics_class).tolist() == ["equilibrium", "chaotic", "periodic"]
    np.testing.assert_allclose(ds.lyapunov_spectrum[1], [0.906, 0, -14.572], atol=0.01)
    np.testing.assert_allclose(ds.lyapunov_spectrum.sum("exponent"), -41 / 3, atol=1 / 4000)


# In polar coordinates, r′ = r (m + 2 r² − r⁴) and θ′ = 1.
GROWTH = "m + 2*(x^2 + y^2) - (x^2 + y^2)^2"
RINGS = {"g": f"speed*({GROWTH})", "dx/dt": "g*x - y", "dy/dt": "g*y + x"}


def test_a_limit_cycle_beside_an_equilibrium():
    parameters = {"m": -0.75, "speed": 1, "x0": [0.7, 0.72], "y0": 0}
    ds = run(RINGS, parameters, "basins", {"densities": []}, samples=128, transient=100, steps=200)
    assert (ds.n_attractors, ds.basin.values.tolist()) == (2, [1, 0])
    assert words(ds.attractor_class[:2]).tolist() == ["periodic", "equilibrium"]
    # The unstable cycle has r² = 1/2, in a box of area 4.
    assert ds.basin_fraction[1] == pytest.approx(np.pi / 8, abs=0.03)
    np.testing.assert_allclose(ds.attractor_x[0] ** 2 + ds.attractor_y[0] ** 2, 1.5, 1e-7)
    np.testing.assert_allclose(ds.attractor_lyapunov[:2], [0, -0.75])


def test_neutral_cycles_and_stiffness_are_undecided():
    parameters = {"m": -0.75, "speed": [0, 100, 1e9], "x0": 2, "y0": 0}
    ds = run(RINGS, parameters, model={"densities": []}, transient=100, steps=200)
    assert words(ds.dynamics_class).tolist() == ["undecided", "periodic", "undecided"]
    assert ds.too_stiff.values.tolist() == [0, 0, 1]
    np.testing.assert_allclose(ds.lyapunov_spectrum[1], [0, -300], 1e-6)
    np.testing.assert_allclose(ds.cycle_length[:2], 2 * np.pi, 1e-3)


def test_one_state_settles_or_grows_or_blows_up():
    ds = run({"dx/dt": "a*x^2 + b*x"}, {"a": [0, 1], "b": [-2, 1], "x0": 1})
    assert (words(ds.dynamics_class) == ["extinct", "unbounded"]).all() and not ds.too_stiff.any()


def test_a_forced_flow():
    """Since N/K has the mean 1, the one exponent is −r."""
    equations = {"dN/dt": "r*N*(1 - N/(1 + e*sin(2*pi*t/T)))"}
    ds = run(equations, {"r": 0.7, "e": [0, 0.5], "T": [1, 365]})
    assert (words(ds.dynamics_class).T == ["equilibrium", "periodic"]).all()
    np.testing.assert_allclose(ds.cycle_length[1], ds["T"])
    np.testing.assert_allclose(ds.lyapunov_spectrum, -0.7, 1e-6)


def test_the_built_in_prey_and_predator_start_beside_their_equilibrium():
    sweep = {"model": {"attack": "power"}, "parameters": {"r": 1, "f_h": [0.5, 0]}, "dynamics": {}}
    ds = hostpara.run(sweep)
    assert words(ds.dynamics_class).tolist() == ["equilibrium", "undecided"]
    np.testing.assert_allclose(ds.lyapunov_spectrum[0], -0.25)
    assert ds.cycle_length[1] == pytest.approx(2 * np.pi, rel=0.01)


def test_an_invader_that_outgrows_a_stride():
    """Measles, in years: the infected grow e^400-fold in one."""
    rates = {"S": "0.02 - beta*S*I - 0.02*S", "I": "beta*S*I - 28.02*I", "R": "28*I - 0.02*R"}
    ds = run(rates, {"beta": 428.02, "S0": 1}, "invasion", {"kind": "ode"})
    assert ds.invasion_exponent.sel(species="I+R") == pytest.approx(400, rel=1e-7)


def test_a_point_has_the_same_bits_alone(enriched):
    alone = run(SCAVENGED, RATES | {"K": [5]}, model=OUTPUTS)
    for name in alone:
        np.testing.assert_array_equal(alone[name], enriched[name].sel(K=[5]), err_msg=name)
