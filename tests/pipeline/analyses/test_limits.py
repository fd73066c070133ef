"""`[dynamics]` at small scales, at 0/0, under clocks, and in chaos that does not last."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hostpara
from support.classes import words
from support.typed_maps import CLOSED_FORM, FORCED, run

slow = pytest.mark.slow
RICKER = {"growth": "ricker"}


@slow
@pytest.mark.parametrize(("K", "H0"), [(1e-9, 0.1), (1e-6, 1), (1e-90, 1)])
def test_a_start_far_above_a_small_equilibrium_falls_to_it(K, H0):
    equations = {"H": "R*H*H/(A*K + H)/(1 + (R - 1)*H/K)"}
    ds = run(equations, {"R": 4, "A": [0.01, 0.9], "K": K, "H0": H0})
    assert words(ds.dynamics_class).tolist() == ["equilibrium", "extinct"]
    assert float(ds.mean_H[0]) / K == pytest.approx(np.roots([3, 0.03 - 3, 0.01]).max())
    assert ds.lyapunov[1] == -np.inf


@slow
@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.floats(0.1, 0.99), st.integers(-45, -3))
def test_a_steady_decline_is_no_loss_if_an_equilibrium_lies_further_down(s, power):
    # Adults survive by s both when crowded and when too few to mate. In between they can grow.
    equations = {"N": "s*N + (1 - s)*K*3*N^2/(K^2 + N^2)"}
    ds = run(equations, {"s": s, "K": 10.0**power, "N0": 1})
    assert words(ds.dynamics_class) == "equilibrium"
    assert float(ds.mean_N) / 10.0**power == pytest.approx((3 + np.sqrt(5)) / 2)


@slow
def test_small_signed_states_are_not_taken_for_zero():
    # The sign keeps x from being a density. In units of K, this is Ricker's map of |x|.
    ds = run(
        {"x": "-R*x*exp(-abs(x)/K) - K*tanh(x/K)^9/1000"}, {"R": 20, "K": 1e-10, "x0": [1e-10, 1]}
    )
    assert words(ds.dynamics_class).tolist() == ["chaotic"] * 2


@slow
def test_a_dying_population_with_a_ratio_is_not_unbounded():
    equations = {"n": "A + B", "q": "A/n", "A'": "s*n*(1 - q^2)/2", "B'": "s*n*(1 + q^2)/2"}
    s = [0.1, 0.5, 0.9]
    ds = run(equations, {"s": [*s, 2], "A0": 0.1, "B0": 0.1})
    assert words(ds.dynamics_class).tolist() == [*["equilibrium"] * 3, "unbounded"]
    assert ds.persists.values.tolist() == [[0], [0], [0], [-1]]
    np.testing.assert_allclose(ds.lyapunov[:3], np.log(s))
    np.testing.assert_allclose(ds.mean_A[:3], 0, atol=1e-12)


@slow
def test_two_sexes_that_mate_by_their_harmonic_mean_die_out_together():
    equations = {"B": "b*F*M/(F + M)", "F'": "s*F + B/(1 + F)", "M'": "s*M + B/(1 + F)"}
    ds = run(equations, {"s": 0.3, "b": [0.2, 1.2, 2], "F0": 1, "M0": 0.01})
    assert words(ds.dynamics_class).tolist() == ["extinct", "extinct", "equilibrium"]
    np.testing.assert_allclose(ds.lyapunov[:2], np.log([0.4, 0.9]), atol=1e-8)


@slow
def test_a_signed_spiral_into_a_pole_is_not_unbounded():
    equations = {"g": "s + x^2/(x^2 + y^2)/100", "x'": "g*(x - y)", "y'": "g*(x + y)"}
    ds = run(equations, {"s": [0.05, 0.2, 0.6]})
    assert set(words(ds.dynamics_class)) <= {"equilibrium", "undecided"}


@slow
def test_a_removable_singularity_is_a_plain_loss():
    parameters = {"R": 2, "c": 0.1, "z": 0.8, "H0": [5, 0], "P0": [8, 0]}
    ds = run(CLOSED_FORM, parameters)
    assert words(ds.dynamics_class).tolist() == [["host_only"] * 2, ["extinct"] * 2]
    np.testing.assert_allclose(ds.mean_H[0], 6.25)
    np.testing.assert_allclose(ds.lyapunov[0], np.log(np.log(2) / 0.8))
    alone = run(CLOSED_FORM, parameters | {"H0": 5, "P0": 0}, "orbit", steps=2)
    np.testing.assert_allclose([alone.orbit_H, alone.orbit_P], [[5, 10 / 1.8], [0, 0]])


@slow
def test_a_parameter_of_zero_can_make_a_removable_singularity():
    equations = {"H": "2*H/(1 + H)*exp(-c*P)", "P": "H*(1 - exp(-c*P))*P/(B + P)"}
    ds = run(equations, {"c": 0.5, "B": [0, 0.1]})
    assert words(ds.dynamics_class).tolist() == ["host_only"] * 2
    np.testing.assert_allclose(ds.lyapunov_spectrum, [np.log([0.5, 0.5]), [np.log(0.5), -np.inf]])


def forced_exponent(r, e, n, times):
    """The mean log slope of the cycle, from a plain loop."""
    N, slopes = 0.5, []
    for t in np.tile(times, 2000 // n + 20):
        slopes.append(np.log(abs(1 - N)))
        N *= np.exp(r * (1 + e * np.cos(2 * np.pi * t / n)) - N)
    return np.mean(slopes[-2 * n :])


@slow
def test_a_forced_cycle_is_periodic():
    equations = {"N": "N*exp(r*(1 + 0.1*cos(2*pi*t/3)) - N)", "t": "mod(t + 1, 3)"}
    ds = run(equations, {"r": 1, "N0": 0.5, "t0": 0})
    assert (words(ds.dynamics_class), ds.period) == ("periodic", 3)
    assert float(ds.lyapunov) == pytest.approx(-2.728, abs=5e-4)
    np.testing.assert_allclose(ds.lyapunov_spectrum, [0, forced_exponent(1, 0.1, 3, range(3))])


@slow
@pytest.mark.parametrize("n", [2, 7, 365])
def test_a_clock_whose_period_is_a_parameter(n):
    ds = run(FORCED, {"r": [-0.5, 1.3, 2.2, 3], "e": 0.01, "n": n, "N0": 0.5, "t0": 0})
    assert words(ds.dynamics_class).tolist() == ["extinct", "periodic", "periodic", "chaotic"]
    assert ds.period.values.tolist() == [0, n, np.lcm(n, 2), 0]
    expected = [-0.5, *(forced_exponent(r, 0.01, n, range(n)) for r in (1.3, 2.2))]
    np.testing.assert_allclose(ds.lyapunov[:3], expected, atol=1e-8)


@slow
def test_a_clock_that_comes_first_and_repeats_only_at_some_points():
    equations = {"a": "mod(a + 2*pi*w, 2*pi)", "N": "N*exp(1.5 + 0.2*cos(a) - N)"}
    ds = run(equations, {"w": [0.25, 0.4, (np.sqrt(5) - 1) / 2]})
    assert words(ds.dynamics_class).tolist() == ["periodic", "periodic", "quasiperiodic"]
    assert ds.period.values.tolist() == [4, 5, 0]
    assert float(ds.lyapunov[2]) == pytest.approx(0, abs=1e-6)


def dynamics(model, parameters, **options):
    return hostpara.run({"model": model, "parameters": parameters, "dynamics": options})


def test_chaos_beside_a_stable_equilibrium_is_followed_until_it_ends():
    starts = 0.5 + 1e-12 * np.arange(20)
    ds = dynamics(RICKER, {"R": 17.07894736842105, "c": 1.91433339206, "mu": 0.2, "H0": starts})
    assert (words(ds.dynamics_class) == "equilibrium").all()
    assert (ds.steps_used > 6000).sum() > 5
    np.testing.assert_allclose(ds.lyapunov, -0.424, atol=5e-4)


def test_chaos_steps_outlasts_a_transient_that_ends_in_divergence():
    # Just above r = 4 an orbit falls through the gap round x = 1/2, after π/√(r − 4) generations on
    # average: here 10,000.
    model = {"equations": {"x": "r*x*(1 - x)"}}
    parameters = {"r": 4 + 1e-7, "x0": np.linspace(0.01, 0.49, 30)}
    shortest, usual = (dynamics(model, parameters, **x) for x in ({"chaos_steps": 0}, {}))
    assert (words(shortest.dynamics_class) == "chaotic").sum() > 10
    assert (words(usual.dynamics_class) == "chaotic").sum() < 6
    longer = dynamics(model, parameters, chaos_steps=300_000)
    assert (words(longer.dynamics_class) == "unbounded").all()


@slow
def test_chaos_steps_outlasts_the_supertransient_of_elias():
    model = {"growth": "beverton_holt", "escape": "type3", "timing": "simultaneous"}
    parameters = {"R": 2.5, "c": 17.23, "Th": 0.1 / 17.23, "H0": np.linspace(0.1, 1, 40)}
    assert (words(dynamics(model, parameters).dynamics_class) == "chaotic").any()
    assert (dynamics(model, parameters, chaos_steps=100_000).period == 7).all()


def test_true_chaos_lasts_as_long_as_is_asked():
    ds = dynamics(RICKER, {"R": 20, "c": 4}, chaos_steps=50_000)
    assert words(ds.dynamics_class) == "chaotic"
    assert 50_000 <= ds.steps_used < 200_000
    with pytest.raises(hostpara.InputError, match="at least chaos_steps"):
        dynamics(RICKER, {"R": 20, "c": 4}, chaos_steps=50_000, max_steps=10_000)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("steps", [2, 5, 70])
@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        (RICKER, {"R": [1.5, 20, 1e9], "c": [0, 0.5, 2, 1e9], "H0": [0, 0.5], "P0": [0, 0.1]}),
        ({"equations": {"x": "r*x*(1 - x)"}}, {"r": [0, 0.5, 2, 4, 1e80], "x0": [0, 0.5, 2]}),
    ],
)
def test_the_shortest_runs_raise_no_warning(model, parameters, steps):
    for most in ({}, {"max_steps": steps}):
        ds = dynamics(model, parameters, transient=0, steps=steps, **most)
        assert (ds.dynamics_class > 0).all()


@slow
def test_a_long_cycle_that_nearly_closes_halfway_has_its_whole_period():
    parameters = {"R": 2.473684210526316, "c": 6.33418012889, "q": 1, "H0": np.linspace(0.1, 1, 32)}
    sweep = {"model": {"growth": "hassell"}, "parameters": parameters, "dynamics": {}}
    ds = hostpara.run(sweep | {"orbit": {"transient": 300_000, "steps": 3 * 2556}})
    logs = ds.orbit_log10_P
    half, whole = (abs(logs - logs.shift(time=n)).max("time") for n in (2556, 5112))
    is_on_it = (whole < 1e-7) & (half > 1e-5) & (ds.period > 0)
    assert is_on_it.sum() > 2
    assert (ds.period[is_on_it] == 5112).all()
