"""Synchrony that only rounding holds, and species that are too rare to trust."""

import numpy as np
import pytest

from hostpara_kernels.classes import Lattice
from hostpara_kernels.lattice.trends import fades
from hostpara_kernels.models.host_parasitoid import host_parasitoid
from support.lattices import HENON, RICKER, disperse, one_lattice

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# The first generation adds e to these starts, and so rounds every cell to the same value.
ROUNDED = {"x0": 1e-30, "y0": 1e-30, "h": 1}
CHAOS = ROUNDED | {"a": 1.4, "b": 0.3, "e": 1}
BOUNDARIES = ["periodic", "reflecting", "absorbing"]


def last_hosts(model, values, **options):
    result = one_lattice(model, values, frames=(2000,), **options)
    return result, result.frames[0, 0]


@pytest.mark.slow
@pytest.mark.parametrize("lyapunov", [True, False])
def test_hosts_locked_by_a_crash_do_not_exclude_the_parasitoid(lyapunov):
    # Uniform hosts have the exponent 0.541, and a wave 0.541 + log(0.23 + 0.77 × 0.78) = 0.36. In a
    # plain lattice with tiny noise the parasitoid comes back, and the exponent is about 0.22.
    model, values = host_parasitoid("ricker"), {"R": 48, "c": 2.1, "d_h": 0.77, "d_p": 0.5}
    options = {"size": 8, "seed": 67, "lyapunov": lyapunov}
    result, hosts = last_hosts(model, values, **options)
    assert result.kind in (Lattice.UNDECIDED, Lattice.MOVING_PATTERN) and hosts.std() > 0.1
    later = one_lattice(model, values, transient=10_000, steps=2000, **options)
    assert later.kind == Lattice.MOVING_PATTERN and later.mean[1] > 0.1
    assert not lyapunov or later.lyapunov == pytest.approx(0.22, abs=0.04)


@pytest.mark.parametrize("lyapunov", [True, False])
@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_weakly_coupled_chaos_is_neither_uniform_nor_mirrored(boundary, lyapunov):
    # Hénon's exponent, 0.42, far outweighs this dispersal.
    options = {"size": 6, "boundary": boundary, "lyapunov": lyapunov}
    result, x = last_hosts(HENON, CHAOS | {"d_h": 0.01, "d_p": 0.01}, **options)
    assert result.kind == Lattice.MOVING_PATTERN
    assert all(abs(x - image).max() > 0.1 for image in (x.T, x[::-1], x[:, ::-1]))


@pytest.mark.parametrize(
    ("d_p", "kind"), [(0.8, Lattice.MOVING_PATTERN), (0.01, Lattice.UNIFORM_EQUILIBRIUM)]
)
def test_a_uniform_equilibrium_must_be_stable_to_waves(d_p, kind):
    values = ROUNDED | {"g": -1.1, "b": -0.5, "j": 0.3, "e": 0.1, "a": 0.3, "d_h": 0.01, "d_p": d_p}
    result, _ = last_hosts(HENON, values, size=4)
    x, y = np.random.default_rng(0).normal(0, 1e-13, (2, 4, 4))
    for _ in range(2000):
        x, y = disperse(x, 0.01), disperse(y, d_p)
        x, y = -1.1 * x + 0.1 - 0.3 * x**2 + y, -0.5 * x + 0.3 * y
    assert (x.std() > 0.01) == (kind == Lattice.MOVING_PATTERN)
    assert result.kind == kind


@pytest.mark.parametrize("lyapunov", [True, False])
def test_stable_synchrony_in_chaos_keeps_its_class(lyapunov):
    # On 3 × 3 cells every wave has w = −1/8, and the exponent 0.42 + log(1 − 0.5 × 9/8) = −0.41.
    result, x = last_hosts(HENON, CHAOS | {"d_h": 0.5, "d_p": 0.5}, size=3, lyapunov=lyapunov)
    assert result.kind == Lattice.UNIFORM_OSCILLATION and np.ptp(x) < 1e-12


@pytest.mark.parametrize("boundary", ["periodic", "reflecting"])
def test_a_centre_start_keeps_its_own_symmetry_and_no_more(boundary):
    def hosts(**values):
        values = {"R": 30, "c": 0.1, "d_h": 0.02, "d_p": 0.02} | values
        result, H = last_hosts(RICKER, values, size=7, start="centre", boundary=boundary)
        assert result.kind == Lattice.HOST_ONLY
        return H

    # So few parasitoids change no host's last bit, but chaos would soon magnify what they did.
    H = hosts(P0=1e-30)
    assert H.std() > 0.1 and (H == H.T).all() and (H[::-1] == H).all()
    # Without dispersal, the other cells are truly equal.
    assert len(np.unique(hosts(P0=0.1, d_h=0, d_p=0))) == 2
    assert np.ptp(hosts(P0=0, d_h=0)) == 0
    if boundary == "periodic":
        assert np.ptp(hosts(P0=0)) == 0


@pytest.mark.parametrize("c", [1.545, 1.55])
def test_a_rare_parasitoid_that_slowly_dies_out_does_not_coexist(c):
    # Among these chaotic hosts its exponent is log(c / 1.554), by a long plain loop.
    kinds = {
        Lattice(one_lattice(RICKER, {"R": 15, "c": c, "P0": 1e-9}, size=1, seed=seed).kind)
        for seed in range(10)
    }
    assert kinds <= {Lattice.HOST_ONLY, Lattice.UNDECIDED}


def test_a_slower_decline_hides_in_its_own_noise():
    H, total = 0.5, 0.0
    for _ in range(200_000):
        H = 19 * H * 19**-H
        total += np.log(H)
    values = {"R": 19, "c": np.exp(-total / 200_000 - 0.001), "P0": 1e-30}
    kinds = {Lattice(one_lattice(RICKER, values, size=1, seed=seed).kind) for seed in range(20)}
    assert kinds <= {Lattice.HOST_ONLY, Lattice.UNDECIDED}


def test_wandering_above_the_floor_is_no_loss():
    wave = np.exp(10 * np.sin(np.arange(1000) / 50))
    assert not fades(1e-280 * wave) and fades(
        np.maximum(1e-280 * wave * 0.5 ** np.arange(1000), 1e-300)
    )


def test_a_signed_state_that_starts_and_settles_at_0_is_stable():
    values = {"a": 1, "b": 0.3, "h": 1, "x0": 0, "y0": 1e-30}
    result = one_lattice(HENON, values, size=4, start="centre", transient=0, steps=500)
    assert result.kind == Lattice.UNIFORM_EQUILIBRIUM


@pytest.mark.parametrize("steps", [1, 5, 70])
@pytest.mark.parametrize("size", [1, 4])
def test_the_shortest_runs_give_no_warning(size, steps):
    for model, values in [(HENON, CHAOS), (RICKER, {"R": 20, "c": 900}), (HENON, {"x0": 0})]:
        result = one_lattice(model, values, size=size, transient=0, steps=steps)
        assert steps > 5 or result.kind in (Lattice.UNDECIDED, Lattice.UNIFORM_EQUILIBRIUM)
