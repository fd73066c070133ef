"""`[stability]`, `[suppression]` and `[dispersal]`, from sweeps."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hostpara
from hostpara import spec
from hostpara.errors import InputError
from hostpara_kernels.classes import Stability
from support import known
from support.toy_sweeps import assert_same_bits, run_in_blocks

ALL = {"stability": {}, "suppression": {}, "dispersal": {}}
TYPED = {
    "kind": "map",
    "equations": {"H": "R*H*exp(-log(R)*H)*exp(-c*P)", "P": "H*(1 - exp(-c*P))"},
}
BUILT_IN = {"growth": "ricker", "timing": "simultaneous"}
SWEEP = {
    "model": {"growth": "hassell"},
    "parameters": {
        "R": [2, 9.5, 30],
        "c": [0, 0.995, 2, 9],
        "mu": [0, 0.35],
        "q": [1, "inf"],
        "d_h": [0.05, 0.5],
        "d_p": "1 - d_h",
    },
    **ALL,
}


def run(model, parameters, **tables):
    return hostpara.run({"model": model, "parameters": parameters, **tables}, progress=False)


def test_each_variable_has_just_its_axes():
    ds = run(SWEEP["model"], SWEEP["parameters"], **ALL)
    expected = {
        "R c mu q": "H_star P_star n_equilibria spectral_radius stability S_H S_P return_time",
        "R c mu q margin": "jury",
        "c mu": "invasion_rate",
        "R q": "host_radius",
        "R mu q": "suppression_limit c_stable_min c_critical",
        "mu": "c_establish",
        "R": "mu_critical",
        "R c mu q d_h": "dispersal_radius dispersal_stability dispersal_wavelength",
    }
    dims = {name: tuple(axes.split()) for axes, names in expected.items() for name in names.split()}
    assert {name: ds[name].dims for name in ds.data_vars} == dims
    one = ds.sel(R=2, mu=0, q=1)
    assert_allclose(one.return_time, [np.nan, np.nan, -1 / np.log(known.RADIUS), np.inf], 1e-8)
    assert_allclose(one.invasion_rate, one.c)
    assert_allclose(one.suppression_limit, known.LIMIT, 1e-9)
    assert_allclose(ds.host_radius.sel(R=9.5), [1 / 9.5, np.log(9.5) - 1], 1e-12)


def test_blocks_change_no_bits():
    assert_same_bits(run_in_blocks(SWEEP, 1), run_in_blocks(SWEEP, 1000))


def test_suppression_needs_no_attack_rate():
    ds = run({"growth": ["none", "beverton_holt"]}, {"R": 2}, suppression={})
    assert_allclose(ds.c_critical, [np.nan, known.C_CRITICAL], 1e-9)
    assert_allclose(ds.c_establish, [np.nan, 1])
    assert_allclose(ds.mu_critical, known.MU_CRITICAL[2], 1e-8)


@pytest.mark.parametrize("model", [BUILT_IN, TYPED], ids=["built in", "typed"])
def test_dispersal_makes_an_instability(model):
    parameters = {"R": 20, "c": 2.2, "d_h": [0.05, 0.5], "d_p": "1 - d_h"}
    ds = run(model, parameters, stability={}, dispersal={"size": 32})
    assert_allclose(ds.spectral_radius, known.PATCH_RADIUS, 1e-9)
    assert_allclose(ds.dispersal_radius, [known.TORUS_RADIUS, known.PATCH_RADIUS], 1e-9)
    assert ds.dispersal_stability.values.tolist() == [Stability.UNSTABLE_FLIP, Stability.STABLE]
    assert ds.dispersal_wavelength.values.tolist() == [2, np.inf]


def test_a_typed_copy_has_the_built_in_results():
    parameters = {"R": [1.5, 5, 20], "c": [0, 1, 2.2, 10]}
    mine, built_in = (run(model, parameters, stability={}) for model in (TYPED, BUILT_IN))
    assert set(built_in.data_vars) - set(mine.data_vars) == {"S_H", "S_P"}
    for name in mine.data_vars:
        assert_allclose(mine[name], built_in[name].broadcast_like(mine[name]), 1e-8, err_msg=name)


@pytest.mark.parametrize(
    ("model", "tables", "message"),
    [
        (BUILT_IN, {"stability": {"box": {"H": [0, 1]}}}, "box.*remove it"),
        (TYPED, {"stability": {"box": {"N": [0, 1]}}}, "N is not a state; use H, P"),
        (TYPED, {"stability": {"box": {"H": [2, 1]}}}, "low below high"),
        (TYPED | {"densities": ["H"]}, {"stability": {"box": {"H": [-2, 0]}}}, "H is a density"),
        (TYPED, {"stability": {"starts": 0}}, "starts"),
        ({"growth": "ricker", "escape": "2*P"}, {"suppression": {}}, "no parameter c"),
        ({"kind": "map", "equations": {"x": "R*c*x"}}, {"dispersal": {}}, "two states"),
    ],
)
def test_what_cannot_be_done_is_refused(model, tables, message):
    with pytest.raises(InputError, match=message):
        spec.load({"model": model, "parameters": {"R": 2, "c": 1}, **tables})
