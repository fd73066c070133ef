"""`[dynamics]` and `[orbit]`, from sweeps."""

import mpmath as mp
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import hostpara
from support import known, reference
from support.classes import words
from support.toy_sweeps import run_in_blocks

BH = {"growth": "beverton_holt"}
HU_PRIM = {"growth": "none", "escape": "interference", "timing": "simultaneous"}
OSCILLATING = ["periodic", "quasiperiodic", "chaotic"]


def dynamics(model, parameters, **options):
    return hostpara.run({"model": model, "parameters": parameters, "dynamics": options})


def typed(equations, parameters, **options):
    return dynamics({"kind": "map", "equations": equations}, parameters, **options)


@pytest.mark.parametrize(
    "c",
    [{"num": 150}, {"num": 150, "scale": "log"}],
    ids=["linear", "log"],
)
def test_classes_agree_with_the_analytic_regions(c):
    axes = {"R": {"start": 1.5, "stop": 12, "num": 40}, "c": {"start": 0.5, "stop": 60, **c}}
    ds = hostpara.run({"model": BH, "parameters": axes, "dynamics": {}, "stability": {}})
    kind, stability = words(ds.dynamics_class), words(ds.stability)
    right = np.select(
        [stability == "no_equilibrium", stability == "stable"],
        [kind == "host_only", kind == "equilibrium"],
        np.isin(kind, OSCILLATING),
    )
    assert right.mean() >= 0.99
    assert (~right & (kind != "undecided")).sum() == 0
    stable = kind == "equilibrium"
    assert stable.sum() > 100
    radius, H = ds.spectral_radius.values[stable], ds.H_star.values[stable]
    np.testing.assert_allclose(ds.lyapunov.values[stable], np.log(radius), atol=1e-8)
    np.testing.assert_allclose(ds.mean_H.values[stable], H, rtol=1e-8)


def test_deep_troughs_are_not_extinction():
    ds = dynamics(BH, {"R": 2, "c": list(known.TROUGHS)}, steps=40_000)
    assert np.isin(words(ds.dynamics_class), OSCILLATING).all()
    troughs = known.TROUGHS.values()
    np.testing.assert_allclose(ds.log10_min_P, [x.log10_min_P for x in troughs], rtol=1e-3)
    np.testing.assert_allclose(ds.mean_H, [x.mean_H for x in troughs], atol=0.003)


def test_large_peaks_are_not_divergence():
    # The extremes of log H at R = 30 are those of a plain loop in the logarithms.
    ds = dynamics(HU_PRIM, {"R": [4.9, 4.95, 30], "c": 1, "m": 0.5})
    assert words(ds.dynamics_class).tolist() == ["equilibrium", "quasiperiodic", "chaotic"]
    assert float(ds.log10_min_H[2]) * np.log(10) == pytest.approx(-109, abs=1)
    assert float(ds.log10_max_H[2]) * np.log(10) == pytest.approx(9.2, abs=0.05)


@pytest.mark.slow
def test_the_egg_model_loses_keeps_or_cycles():
    ds = dynamics({**BH, "timing": "egg"}, {"R": 2, "c": [0.49, 0.8, 1.7]})
    assert words(ds.dynamics_class).tolist() == ["host_only", "equilibrium", "quasiperiodic"]
    # The lost parasitoid declines by c k R K a generation; the host returns by 1/R.
    np.testing.assert_allclose(ds.lyapunov_spectrum[0], np.log([0.98, 0.5]), atol=1e-9)
    assert ds.period.values.tolist() == [1, 1, 0]
    assert (float(ds.mean_P[0]), float(ds.log10_max_P[0])) == (0, -np.inf)


def test_slow_decay_is_never_called_a_cycle_nor_slow_growth_an_equilibrium():
    gaps = 10.0 ** -np.arange(1, 10)
    below = dynamics(BH, {"R": 2, "c": known.C_CRITICAL * (1 - gaps)})
    above = dynamics(BH, {"R": 2, "c": known.C_CRITICAL * (1 + gaps)})
    assert set(words(below.dynamics_class)) == {"equilibrium", "undecided"}
    assert set(words(above.dynamics_class)) == {"quasiperiodic", "undecided"}
    assert below.steps_used.max() == above.steps_used.max() == 200_000


def test_a_loop_turns_at_the_angle_of_the_eigenvalues_that_made_it():
    ds = dynamics(HU_PRIM, {"R": 4.93, "c": 1, "m": 0.5})
    # At the edge of stability the determinant is 1, and this is the trace, by hand.
    trace = 1 + np.log(known.HU_PRIM_EDGE) / (2 * (known.HU_PRIM_EDGE - 1))
    assert float(ds.cycle_length) == pytest.approx(2 * np.pi / np.arccos(trace / 2), rel=0.005)
    assert abs(float(ds.lyapunov)) < 1e-6


def test_a_saddle_is_not_an_equilibrium_however_long_the_orbit_lingers():
    ds = dynamics(BH, {"R": 2, "c": [1.01, 2], "H0": 1, "P0": 1e-300})
    assert words(ds.dynamics_class).tolist() == ["equilibrium"] * 2
    assert float(ds.mean_H[1]) == pytest.approx(known.H_STAR, abs=1e-9)
    assert ds.steps_used[0] > np.log(1e298) / np.log(1.01)


def test_a_trough_that_outlasts_the_run_is_undecided():
    ds = dynamics(BH, {"R": 1.5, "c": [1e4, 1e7, 1e14]})
    assert words(ds.dynamics_class).tolist() == ["undecided"] * 3


@pytest.mark.parametrize(
    ("start", "expected"),
    [({"c": 0}, "host_only"), ({"P0": 0}, "host_only"), ({"H0": 0}, "extinct")],
)
def test_an_absent_species_stays_absent(start, expected):
    assert words(dynamics(BH, {"R": 2, "c": 2} | start).dynamics_class) == expected


def test_a_threshold_turns_troughs_into_losses():
    ds = dynamics(BH, {"R": 2, "c": [2, 10, 1000]}, extinction_threshold=1e-12)
    assert words(ds.dynamics_class).tolist() == ["equilibrium", "host_only", "extinct"]
    assert ds.persists.values.tolist() == [[1, 1], [1, 0], [0, 0]]
    # The threshold is no part of the growth when rare, which is c k K for the parasitoid, and R.
    np.testing.assert_allclose(ds.lyapunov[1:], np.log([10, 2]))


def test_a_chaotic_host_keeps_the_parasitoid_only_if_it_can_invade():
    spec = {"model": {"growth": "ricker", "timing": "simultaneous"}, "dynamics": {}}
    ds = hostpara.run(spec | {"parameters": {"R": 20, "c": [0.5, 2.2]}})
    assert words(ds.dynamics_class).tolist() == ["host_only", "equilibrium"]
    # Whatever the Ricker map does, its mean is K.
    assert float(ds.mean_H[0]) == pytest.approx(1, abs=0.01)
    assert float(ds.lyapunov[0]) > 0.3


@pytest.mark.slow
def test_a_parasitoid_that_drifts_down_among_chaotic_hosts_is_not_coexisting():
    model = {"growth": "ricker", "escape": "type2", "timing": "simultaneous"}
    starts = {"start": 0.1, "stop": 0.9, "num": 60}
    ds = dynamics(model, {"R": 26.311, "c": 3.475, "Th": 0.032, "H0": starts})
    kinds = words(ds.dynamics_class)
    assert (kinds == "host_only").sum() > 5
    assert not ((kinds == "chaotic") & (ds.log10_max_P < -7)).any()


def test_nicholson_bailey_is_unbounded_unless_a_refuge_holds_it():
    ds = dynamics({"growth": "none"}, {"R": [1.01, 2, 10], "c": [0.01, 1, 50], "mu": 0})
    assert (words(ds.dynamics_class) == "unbounded").all()
    assert ds.lyapunov.isnull().all()
    kinds = words(
        dynamics({"growth": "none"}, {"R": 2, "c": 1, "mu": [1e-6, 0.35, 0.6]}).dynamics_class
    )
    assert kinds[0] in OSCILLATING
    assert kinds[1:].tolist() == ["equilibrium", "unbounded"]


def test_cycles_have_their_exact_period_and_exponent():
    # The logistic map: its 2-cycle has the multiplier 4 + 2r − r², and at r = 4 it is a tent map.
    ds = typed({"x": "r*x*(1 - x)"}, {"r": [3.2, 3.5, 3.5668, 3.83, 4], "x0": 0.3}, max_period=8)
    assert words(ds.dynamics_class).tolist() == [
        *["periodic"] * 2,
        "undecided",
        "periodic",
        "chaotic",
    ]
    assert ds.period.values.tolist() == [2, 4, 0, 3, 0]
    assert float(ds.lyapunov[0]) == pytest.approx(np.log(4 + 2 * 3.2 - 3.2**2) / 2, abs=1e-10)
    assert float(ds.lyapunov[-1]) == pytest.approx(np.log(2), abs=0.005)


def test_an_unstable_fixed_point_hit_exactly_is_undecided():
    assert words(typed({"x": "r*x*(1 - x)"}, {"r": 4, "x0": 0.75}).dynamics_class) == "undecided"


def test_nan_is_not_a_period():
    ds = typed({"x": "log(x)"}, {"x0": 2})
    assert (words(ds.dynamics_class), int(ds.period)) == ("undecided", 0)
    assert ds.lyapunov.isnull()


def test_three_states_have_their_whole_spectrum():
    # The Jacobian is triangular, so each state has the exponent of its own slope.
    equations = {"x": "r*x*(1 - x)", "y": "0.3*y + x", "z": "y - 0.00001*z"}
    ds = typed(equations, {"r": [2.5, 3.2, 4], "x0": 0.3})
    top = [np.log(0.5), np.log(0.16) / 2, np.log(2)]
    expected = np.column_stack(np.broadcast_arrays(top, np.log(0.3), np.log(1e-5)))
    np.testing.assert_allclose(ds.lyapunov_spectrum[:2], expected[:2], atol=1e-7)
    np.testing.assert_allclose(ds.lyapunov_spectrum[2], expected[2], atol=0.005)


def test_early_exit_changes_only_the_work():
    axes = {"R": [2, 5], "c": {"start": 0.3, "stop": 8, "num": 30}}
    quick, full = dynamics(BH, axes), dynamics(BH, axes, early_exit=False)
    assert quick.steps_used.min() < 6000 == full.steps_used.min()
    xr.testing.assert_allclose(
        *(ds[["dynamics_class", "period", "lyapunov", "mean_H"]] for ds in (quick, full)), atol=1e-8
    )


def test_no_point_depends_on_its_block():
    axes = {"R": [1.5, 4, 11], "c": {"start": 0.5, "stop": 30, "num": 25, "scale": "log"}}
    spec = {"model": BH, "parameters": axes, "dynamics": {}, "orbit": {}}
    whole = run_in_blocks(spec, 75, workers=1)
    for cells in (1, 7):
        xr.testing.assert_equal(run_in_blocks(spec, cells), whole)


@settings(derandomize=True, deadline=None, max_examples=15)
@given(
    st.floats(1.2, 15),
    # Clear of c K = 1 and of the loss of stability, near 3, where an orbit may be undecided.
    st.floats(0.1, 0.9) | st.floats(1.1, 2.8),
    st.sampled_from([1e-9, 1e6]),
)
def test_units_of_density_change_nothing(R, cK, K):
    ds = dynamics(BH, {"R": R, "K": [1, K], "c": f"{cK} / K"})
    assert words(ds.dynamics_class).tolist() == ["host_only" if cK < 1 else "equilibrium"] * 2
    assert float(ds.mean_H[1]) / K == pytest.approx(float(ds.mean_H[0]), rel=1e-8)


def test_orbits_follow_mpmath_through_a_trough():
    p = {"R": 2, "c": 100}
    ds = hostpara.run({"model": BH, "parameters": p, "orbit": {"steps": 60}})
    assert (float(ds.orbit_H[0]), float(ds.orbit_P[0])) == (0.5, 0.1)
    with mp.workdps(50):
        states = [(0.5, 0.1)]
        for _ in range(59):
            states.append(reference.step(("beverton_holt", "poisson", "pupal"), *states[-1], p))
        truth = np.array([[float(mp.log10(x)) for x in state] for state in states])
    assert truth.min() < -400
    np.testing.assert_allclose(np.c_[ds.orbit_log10_H, ds.orbit_log10_P], truth, rtol=1e-11)
    np.testing.assert_allclose(ds.orbit_H, 10 ** truth[:, 0], rtol=1e-10)
    later = hostpara.run({"model": BH, "parameters": p, "orbit": {"transient": 50, "steps": 10}})
    xr.testing.assert_equal(later.orbit_H, ds.orbit_H.sel(time=slice(50, None)))


def test_a_very_long_cycle_is_no_loop():
    # A plain loop in logarithms repeats after 1,028 generations, with an exponent of −0.0002.
    parameters = {"R": 1.8190039092782666, "c": 6.584547930844149}
    ds = dynamics(BH, parameters | {"H0": 0.025634088468906868, "P0": 0.027052437022364307})
    assert (words(ds.dynamics_class), ds.period) == ("periodic", 1028)
