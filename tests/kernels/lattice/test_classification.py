import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hostpara_kernels.classes import Lattice
from hostpara_kernels.lattice.trends import dies_out, drift, fades
from hostpara_kernels.models.typed import typed_map
from support import known
from support.lattices import BEVERTON_HOLT, HENON, HU_PRIM, NICHOLSON_BAILEY, RICKER, one_lattice

PATCH = {"boundary": "absorbing", "start": "patch", "transient": 2000, "steps": 1000}
# The three regimes of Hassell, Comins and May, "Spatial structure and chaos in insect population
# dynamics".
SPIRALS, CHAOS, CRYSTAL = (
    {"R": 2, "H0": 4, "P0": 1, "d_h": d_h, "d_p": d_p}
    for d_h, d_p in [(1, 0.89), (0.2, 0.89), (0.05, 1)]
)
t = np.arange(1000.0)


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        ({"c": 0.3}, Lattice.HOST_ONLY),
        ({"c": 0.95}, Lattice.HOST_ONLY),
        ({"c": 0}, Lattice.HOST_ONLY),
        ({"c": 2, "P0": 0}, Lattice.HOST_ONLY),
        ({"c": 2, "H0": 0}, Lattice.EXTINCT),
        ({"c": 2}, Lattice.UNIFORM_EQUILIBRIUM),
        ({"c": 3.5}, Lattice.UNIFORM_OSCILLATION),
        ({"c": 3.5, "d_h": 0, "d_p": 0}, Lattice.MOVING_PATTERN),
        # The equilibrium is stable up to c = 3.108, but these approach it too slowly to tell.
        ({"c": 3.08}, Lattice.UNDECIDED),
        ({"c": 3.107}, Lattice.UNDECIDED),
        ({"c": 0.9995}, Lattice.UNDECIDED),
        # A parasitoid that is still on its way up from rarity.
        ({"c": 1.05, "P0": 1e-200}, Lattice.UNDECIDED),
    ],
)
def test_classes_along_the_attack_rate(values, kind):
    result = one_lattice(BEVERTON_HOLT, {"R": 2} | values, size=8)
    assert (result.kind, result.underflow) == (kind, False)


def test_absorbing_edges_make_a_static_pattern_or_drain_a_small_lattice():
    def kind(R, size):
        values = {"R": R, "c": 3, "d_h": 0.9}
        return one_lattice(BEVERTON_HOLT, values, size=size, boundary="absorbing").kind

    assert (kind(2, 6), kind(1.2, 2)) == (Lattice.STATIC_PATTERN, Lattice.EXTINCT)


@pytest.mark.parametrize("d", [1e-6, 1e-5, 1e-4, 1e-3])
def test_slow_diffusion_is_no_pattern(d):
    result = one_lattice(HENON, {"g": 1, "j": 1, "d_h": d, "d_p": d}, size=8)
    assert result.kind == Lattice.UNDECIDED


def test_a_short_run_decides_nothing():
    result = one_lattice(BEVERTON_HOLT, {"R": 2, "c": 2}, size=4, transient=0, steps=20)
    assert result.kind == Lattice.UNDECIDED and np.isnan(result.lyapunov)


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        ({"g": -0.5, "j": 0.5}, Lattice.UNIFORM_EQUILIBRIUM),
        ({"g": 0.9, "j": 0.5, "x0": -1}, Lattice.UNIFORM_EQUILIBRIUM),
        ({"a": 0.5, "b": 0.3, "e": 1, "h": 1}, Lattice.UNIFORM_OSCILLATION),
        ({"a": 1.4, "b": 0.3, "e": 1, "h": 1, "d_h": 0.01, "d_p": 0.01}, Lattice.MOVING_PATTERN),
        ({"a": 1.4, "b": 0.3, "e": 1, "h": 1, "x0": 5}, Lattice.UNBOUNDED),
    ],
)
def test_signed_states_never_go_extinct(values, kind):
    result = one_lattice(HENON, values, size=8)
    assert (result.kind, result.underflow) == (kind, False)


@pytest.mark.slow
def test_a_state_that_is_no_number_has_not_diverged():
    result = one_lattice(typed_map({"x": "sqrt(y - 1)", "y": "x"}), {}, size=4, frames=(0, 5))
    assert result.kind == Lattice.UNDECIDED and np.isnan(result.mean).all()
    assert np.isfinite(result.frames[0]).all() and np.isnan(result.frames[1]).all()


def test_dispersal_alone_breaks_a_stable_equilibrium():
    def lattice(d_h, d_p):
        return one_lattice(RICKER, {"R": 20, "c": 2.2, "d_h": d_h, "d_p": d_p}, size=32)

    assert lattice(0.5, 0.5).kind == Lattice.UNIFORM_EQUILIBRIUM
    broken = lattice(0.05, 0.95)
    assert broken.kind == Lattice.MOVING_PATTERN and broken.cv_space[0] > 0.5


# The means are those of a plain NumPy lattice.
@pytest.mark.parametrize(("R", "d", "mean"), [(5.1, 0.1, 3.3), (8.1, 0.5, 10.6)])
def test_hu_and_prim_hosts_pass_1e34_and_then_settle(R, d, mean):
    values = {"R": R, "d_h": d, "d_p": d, "H0": 1, "P0": 1}
    options = {"size": 100, "start": "centre", "transient": 800, "steps": 200}
    result = one_lattice(HU_PRIM, values, frames=(49, 1000), **options)
    assert result.frames[0, 0].max() > 1e34
    assert result.frames[1, 0].mean() == pytest.approx(mean, rel=0.05)
    assert (result.kind, result.underflow) == (Lattice.MOVING_PATTERN, False)
    assert abs(result.lyapunov) < 0.1


def test_hosts_ahead_of_the_front_have_not_diverged():
    def kind(R, P0):
        options = {"size": 60, "start": "centre", "transient": 0, "steps": 100}
        return one_lattice(HU_PRIM, {"R": R, "P0": P0}, **options).kind

    # By the time that the front arrives, hosts have passed 1e150, or have overflowed.
    assert kind(1e6, P0=1) == kind(1e12, P0=1) == Lattice.UNDECIDED
    assert kind(1e6, P0=0) == Lattice.UNBOUNDED


def test_spirals_chaos_and_crystal():
    spirals, chaos, crystal = (
        one_lattice(NICHOLSON_BAILEY, values, size=30, **PATCH)
        for values in (SPIRALS, CHAOS, CRYSTAL)
    )
    assert spirals.kind == chaos.kind == Lattice.MOVING_PATTERN
    assert crystal.kind == Lattice.STATIC_PATTERN and crystal.cv_space[0] > 1
    assert crystal.lyapunov < 0 and abs(spirals.lyapunov) < 0.02 < chaos.lyapunov
    # Half a turn of a spiral away, cells swing the other way.
    assert spirals.synchrony.min() < -0.1 < chaos.synchrony.min()
    assert spirals.persistence == chaos.persistence == crystal.persistence == 3000


@pytest.mark.parametrize("values", [SPIRALS, CHAOS])
def test_spirals_and_chaos_do_not_persist_on_a_small_lattice(values):
    exact = one_lattice(NICHOLSON_BAILEY, values, size=8, **PATCH)
    assert (exact.kind, exact.underflow) == (Lattice.UNBOUNDED, False)
    counted = one_lattice(NICHOLSON_BAILEY, values, size=8, extinction_threshold=1e-6, **PATCH)
    assert counted.kind in (Lattice.EXTINCT, Lattice.UNBOUNDED) and counted.persistence < 3000


def test_underflow_is_not_extinction():
    # One patch cycles through 1e-25 at c = 10, and through 1e-568 at c = 40.
    shallow, deep = (
        one_lattice(BEVERTON_HOLT, {"R": 2, "c": c}, size=1, steps=9000) for c in (10, 40)
    )
    assert (shallow.kind, shallow.underflow) == (Lattice.UNIFORM_OSCILLATION, False)
    assert shallow.mean[0] == pytest.approx(known.TROUGHS[10].mean_H, abs=0.02)
    assert (deep.kind, deep.underflow) == (Lattice.UNIFORM_OSCILLATION, False)
    assert deep.mean[0] == pytest.approx(known.TROUGHS[40].mean_H, abs=0.02)
    assert deep.persistence == 10_000 and np.isnan(deep.lyapunov)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.floats(1e-5, 1e-2), st.floats(3, 15))
def test_a_drift_of_a_hundredth_is_noticed_beneath_an_oscillation(rate, period):
    wave = 1.5 + np.sin(2 * np.pi * t / period)
    assert drift(wave * np.exp(-rate * t)) < 0 < drift(wave * np.exp(rate * t))
    assert drift(wave) == 0


def test_a_fall_that_levels_off_is_not_a_loss():
    assert fades(np.exp(-0.01 * t)) and dies_out(1e-3 * np.exp(-0.01 * t))
    levelling = 1e-6 + 1e-3 * np.exp(-0.01 * t)
    assert not fades(levelling) and not dies_out(levelling)
    assert not fades(1e-300 * np.exp(0.01 * t))
