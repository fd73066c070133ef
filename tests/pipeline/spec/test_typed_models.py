"""Models that are typed into sweep files, run end to end against known values."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

import hostpara
from hostpara.post.basins import basin_entropy, boundary_entropy, uncertainty_exponent
from hostpara.spec import load
from hostpara_kernels.classes import Dynamics, Stability
from support import known
from support.toy_sweeps import assert_same_bits

SWEEPS = Path(__file__).parents[3] / "sweeps"


def example(name, *settings, only=None):
    spec = load(SWEEPS / f"{name}.toml", settings).spec
    return {key: spec[key] for key in spec if only is None or key in ("model", "parameters", only)}


def test_henon_exponents():
    # The textbook exponents. Their sum is the logarithm of the Jacobian's constant determinant.
    ds = hostpara.run(example("henon", "a=1.4", "b=0.3", "dynamics.steps=400000", only="dynamics"))
    assert ds.dynamics_class == Dynamics.CHAOTIC
    np.testing.assert_allclose(ds.lyapunov_spectrum, [0.419, -1.623], atol=0.003)
    assert float(ds.lyapunov_spectrum.sum()) == pytest.approx(math.log(0.3), abs=1e-9)


@pytest.mark.slow
def test_henon_basin():
    box = "basins={samples=4096, box={x=[-2, 2], y=[-2, 2]}}"
    ds = hostpara.run(example("henon", "a=1.4", "b=0.3", box, only="basins"))
    assert ds.n_attractors == 2
    bounded = ds.basin_fraction.where(ds.attractor_class == Dynamics.CHAOTIC).sum()
    # The share of 40,000 random starts that stay finite in a plain NumPy loop.
    assert float(bounded) == pytest.approx(0.43, abs=0.02)


def test_logistic_period_doublings():
    # Where the multiplier of the cycle of period 1, 2, 4, 8 and 16 is −1: Feigenbaum's cascade.
    doublings = [3, 1 + math.sqrt(6), 3.544090, 3.564407, 3.568759]
    r = [at + side * 1e-4 for at in doublings for side in (-1, 1)]
    ds = hostpara.run(example("logistic", f"r={[*r, 3.83, 4]}", only="dynamics"))
    assert ds.period.values.tolist() == [1, 2, 2, 4, 4, 8, 8, 16, 16, 32, 3, 0]
    assert float(ds.lyapunov.sel(r=4)) == pytest.approx(math.log(2), abs=0.005)


@pytest.mark.slow
def test_grebogi_basins():
    ds = hostpara.run(SWEEPS / "grebogi.toml")
    assert ds.n_attractors == 2
    assert ds.attractor_class.values[:2].tolist() == [Dynamics.EQUILIBRIUM] * 2
    # The entropies were computed without hostpara, on the same 300 × 300 starts. The range of the
    # uncertainty exponent is that in the tests of Attractors.jl.
    assert float(basin_entropy(ds, 6)) == pytest.approx(0.403, abs=0.005)
    assert float(boundary_entropy(ds, 6)) == pytest.approx(0.603, abs=0.005)
    coarser = hostpara.run(example("grebogi", "theta0.num=251", "x0.num=251"))
    assert 0.2 < uncertainty_exponent(coarser, range(3, 16)) < 0.3


TYPED_OUT = {
    "define": {"V": "R*H/(1 + (R - 1)*H)"},
    "equations": {"H": "V*exp(-c*P)", "P": "V*(1 - exp(-c*P))"},
}
TROUGHS = {"R": 2, "c": [0.5, 0.9, 2, 3, 4, 10, 40], "H0": 0.5, "P0": 0.1}


def test_a_built_in_typed_out_has_the_same_classes_in_deep_troughs():
    built_in, typed = (
        hostpara.run({"model": model, "parameters": TROUGHS, "dynamics": {}})
        for model in ({"growth": "beverton_holt"}, TYPED_OUT)
    )
    assert typed.dynamics_class.values.tolist() == built_in.dynamics_class.values.tolist()
    assert float(typed.log10_min_P.sel(c=10)) == pytest.approx(
        known.TROUGHS[10].log10_min_P, abs=0.05
    )
    assert float(typed.mean_H.sel(c=10)) == pytest.approx(known.TROUGHS[10].mean_H, abs=0.005)
    assert -600 < typed.log10_min_P.sel(c=40) < -500


@pytest.mark.slow
def test_without_the_extended_range_a_deep_trough_is_flagged():
    sweep = {"model": TYPED_OUT | {"densities": []}, "parameters": TROUGHS, "dynamics": {}}
    assert hostpara.run(sweep).dynamics_class.sel(c=40) == Dynamics.UNDECIDED


@pytest.mark.slow
def test_a_typed_map_runs_on_a_lattice():
    parameters = TROUGHS | {"c": [0.5, 2], "d_h": 0.3}
    built_in, typed = (
        hostpara.run({"model": model, "parameters": parameters, "lattice": {"size": 8}})
        for model in ({"growth": "beverton_holt"}, TYPED_OUT)
    )
    assert typed.lattice_class.values.tolist() == built_in.lattice_class.values.tolist()
    np.testing.assert_allclose(typed.lattice_mean_H, [1, known.H_STAR], rtol=1e-8)


@pytest.mark.slow
def test_a_typed_attack_rate_has_its_equilibrium():
    # a H/sqrt(P) = gamma and a sqrt(P) = r.
    sweep = {"model": {"attack": "a/sqrt(P)"}, "parameters": {"a": 0.5, "r": 2, "gamma": 3}}
    ds = hostpara.run(sweep)
    np.testing.assert_allclose([ds.H_star, ds.P_star], [24, 16], rtol=1e-9)
    assert ds.stability == Stability.STABLE


@pytest.mark.slow
def test_typed_terms_have_a_suppression_limit():
    model = {"growth": "R^(-H/K)", "escape": "exp(-c*P)"}
    ds = hostpara.run({"model": model, "parameters": {"R": [2, 10]}, "suppression": {}})
    np.testing.assert_allclose(
        ds.suppression_limit, [known.RICKER_LIMIT[2], known.RICKER_LIMIT[10]], rtol=1e-8
    )
    np.testing.assert_allclose(
        ds.c_critical, [known.RICKER_C_CRITICAL[2], known.RICKER_C_CRITICAL[10]], rtol=1e-8
    )


@pytest.mark.parametrize(
    ("more", "says"),
    [
        ({"species": ["J", "A"]}, "must name each species' states"),
        ({"species": {"pest": ["J", "AA"]}}, "species.pest.*not a state"),
        ({"species": {"pest": []}}, "has no states"),
        ({"species": {"pest": ["J", "A"], "other": "A"}}, "A belongs to pest too"),
        ({"species": {"pest": ["J", "t"]}}, "t is a clock"),
        ({"species": {"pest": ["J", "A"]}, "densities": ["J"]}, "add it to densities"),
    ],
)
def test_wrong_species_are_refused(more, says):
    model = {"equations": {"J": "A*t", "A": "J/2", "t": "mod(t + 1, 3)"}} | more
    with pytest.raises(hostpara.InputError, match=says):
        hostpara.run({"model": model})


@pytest.mark.slow
def test_six_states_with_reserved_and_greek_names():
    names = ["lambda", "E", "I", "N", "S", "θ"]
    # Triangular, so the eigenvalues are the diagonal: 0.9 gamma, 0.8 gamma, and so on.
    equations = {
        name: f"beta + {9 - i}*gamma*{name}/10" + (f" + tanh({names[i - 1]})" if i else "")
        for i, name in enumerate(names)
    }
    ds = hostpara.run({"model": {"equations": equations}, "parameters": {"beta": -1, "γ": 0.5}})
    np.testing.assert_allclose(ds.lyapunov_spectrum, np.log(np.arange(9, 3, -1) / 20), atol=1e-6)
    assert float(ds.spectral_radius) == pytest.approx(0.45)
    assert float(ds.lambda_star) == pytest.approx(-1 / 0.55)
    assert float(ds["mean_θ"]) == pytest.approx(float(ds["θ_star"]))


@pytest.fixture(scope="module")
def processes():
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.slow
def test_two_parasitoids_on_worker_processes(processes, tmp_path):
    sweep = example("two_parasitoids", "a=[0.5, 4]", "b=[0.5, 10]", "kappa=0.5")
    ds = hostpara.run(sweep, tmp_path / "out.zarr", processes).load()
    assert_same_bits(ds, hostpara.run(sweep))
    assert ds.dynamics_class.sel(a=0.5, b=0.5) == Dynamics.HOST_ONLY

    H, P, Q = 0.5, 0.1, 0.1
    for _ in range(5000):
        V, f_P, f_Q = 4 * H / (1 + 3 * H), (1 + 8 * P) ** -0.5, (1 + 20 * Q) ** -0.5
        H, P, Q = V * f_P * f_Q, V * (1 - f_P), V * f_P * (1 - f_Q)
    together = ds.sel(a=4, b=10)
    assert together.stability == Stability.STABLE
    assert min(P, Q) > 0.01
    for name in ("{}_star", "mean_{}"):
        np.testing.assert_allclose([together[name.format(x)] for x in "HPQ"], [H, P, Q], rtol=1e-7)


@pytest.mark.slow
def test_allee_on_worker_processes(processes, tmp_path):
    sweep = example("allee", "A=0.1", "c=[0.5, 8]", "mu=0", "H0=[0.01, 0.5]", "P0=0.001")
    ds = hostpara.run(sweep, tmp_path / "out.zarr", processes).load()
    assert_same_bits(ds, hostpara.run(sweep))
    # The host needs 4 H/(0.1 + H) > 1 + 3 H, which holds from H = 0.039 up to its equilibrium.
    assert (ds.dynamics_class.sel(H0=0.01) == Dynamics.EXTINCT).all()
    above = ds.sel(H0=0.5)
    assert above.dynamics_class.values.tolist() == [Dynamics.HOST_ONLY, Dynamics.EXTINCT]
    alone = brentq(lambda H: 4 * H / (0.1 + H) - 1 - 3 * H, 0.5, 1)
    assert float(above.mean_H.sel(c=0.5)) == pytest.approx(alone, rel=1e-7)
    assert 0.039 < ds.suppression_limit < alone
