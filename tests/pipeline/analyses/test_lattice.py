import tomllib
from pathlib import Path

import numpy as np
import pytest

import hostpara
from hostpara import spec
from hostpara.errors import InputError
from hostpara.runner import local
from hostpara_kernels.classes import Lattice
from hostpara_kernels.points import Points
from support.toy_sweeps import assert_same_bits, run_in_blocks

SWEEPS = Path(__file__).parents[3] / "sweeps"
RICKER = {"growth": "ricker", "timing": "simultaneous"}
HENON = {"kind": "map", "equations": {"x": "g*x + e - a*x^2 + h*y", "y": "b*x + j*y"}}


def sweep(parameters=(), **options):
    values = {"R": 20, "c": 2.2, "d_h": 0.5} | dict(parameters)
    return {
        "model": RICKER,
        "parameters": {name: x for name, x in values.items() if x is not None},
        "lattice": {"size": 8, "transient": 50, "steps": 50} | options,
    }


def run(document):
    return hostpara.run(document, progress=False)


@pytest.mark.parametrize("neighbours", [4, 8])
def test_the_exponent_matches_the_dispersal_radius_where_the_uniform_state_is_stable(neighbours):
    fractions = [0.02, 0.1, 0.4, 0.7, 1]
    grid = {"size": 12, "neighbours": neighbours}
    parameters = {"R": [5, 20], "d_h": fractions, "d_p": fractions, "H0": 0.69, "P0": 0.4}
    ds = run(sweep(parameters, transient=1000, steps=1000, **grid) | {"dispersal": grid})
    stable = (ds.dispersal_radius < 1).broadcast_like(ds.lattice_class)
    assert 0 < stable.sum() < stable.size
    settled = ds.lattice_class == Lattice.UNIFORM_EQUILIBRIUM
    too_slow = (ds.dispersal_radius > 0.995) & (ds.lattice_class == Lattice.UNDECIDED)
    assert ((settled | (stable & too_slow)) == stable).all()
    gap = abs(ds.lattice_lyapunov - np.log(ds.dispersal_radius))
    assert ((gap < 1e-3) & (gap < ds.lattice_lyapunov_error) | ~stable).all()


def test_results_depend_on_neither_blocks_nor_workers():
    document = sweep({"c": [2, 4, 6], "R": None}, replicates=3, snapshots=2, vary={"R": [15, 25]})
    whole = run_in_blocks(document, None, workers=1)
    assert_same_bits(whole, run_in_blocks(document, 1))
    assert len(np.unique(whole.lattice_mean_H)) == 9
    del document["lattice"]["replicates"]
    alone = run(document)
    assert "replicate" not in alone.dims
    assert (alone.lattice_H == whole.lattice_H.sel(replicate=0)).all()


def test_threads_share_the_points_of_a_block():
    loaded = spec.load(sweep())
    (computation,) = loaded.analyses["lattice"].computations(loaded.models[()])
    values = {name: np.full(5, loaded.fixed[name]) for name in computation.parameters}
    values["c"] = np.linspace(2, 6, 5)
    one, three = (computation.run(Points(5, values, threads)) for threads in (1, 3))
    np.testing.assert_equal(one, three)


def test_a_varied_parameter_gives_no_axis():
    ds = run(sweep({"R": [5, 6]}, vary={"R": [1, 4]}) | {"stability": {}})
    assert (ds.H_star.dims, ds.lattice_class.dims) == (("R",), ())


@pytest.mark.parametrize(
    ("snapshots", "generations"),
    [(True, [100]), (1, [100]), (4, [62, 75, 87, 100]), ([100, 0, 7], [0, 7, 100])],
)
def test_snapshots_are_labelled_with_their_generation(snapshots, generations):
    document = sweep({"c": 5}, snapshots=snapshots)
    ds, every = run(document), run(sweep({"c": 5}, snapshots=list(range(101))))
    assert ds.lattice_P.dims == ("frame", "row", "column")
    assert ds.frame.values.tolist() == generations
    assert (ds.lattice_P == every.lattice_P.sel(frame=generations)).all()
    normal = spec.load(document).spec
    assert spec.load(normal).spec == normal


def test_the_exponent_and_frames_are_optional():
    assert not {"lattice_lyapunov", "lattice_H"} & set(run(sweep(lyapunov=False)))


def test_suppression_is_relative_to_the_capacity():
    ds = run(sweep({"K": [1, 50], "c": "2.2/K"}) | {"stability": {}})
    np.testing.assert_allclose(ds.lattice_suppression, ds.H_star / ds.K, rtol=1e-9)


def test_a_typed_map_names_its_results_after_its_states():
    parameters = {"a": 0.2, "b": 0.3, "e": 1, "g": 0, "h": 1, "j": 0, "d_h": 0.3}
    ds = run({"model": HENON, "parameters": parameters, "lattice": {"size": 4, "snapshots": 1}})
    x = (-0.7 + np.sqrt(0.49 + 0.8)) / 0.4
    np.testing.assert_allclose([ds.lattice_mean_x, ds.lattice_y.mean()], [x, 0.3 * x])
    assert "lattice_suppression" not in ds


@pytest.mark.parametrize(
    ("parameters", "options", "message"),
    [
        ({"d_h": [0.5, 1.2]}, {}, "d_h.*1.2 is out of range"),
        ({"d_p": "d_h - 1"}, {}, "d_p.*out of range"),
        ({}, {"size": 10**6}, "lattice.size.*too many for memory"),
        ({}, {"size": 0}, "lattice.size"),
        ({}, {"neighbours": 6}, "lattice.neighbours"),
        ({}, {"vary": {"r": [2, 3]}}, "lattice.vary.r.*Did you mean R"),
        ({}, {"vary": {"R": [0.5, 3]}}, "lattice.vary.R.*must be above 1"),
        ({}, {"vary": {"R": [1, 1]}}, "lattice.vary.R.*must be above 1"),
        ({}, {"vary": {"R": [8, 4]}}, r"write \[4, 8\]"),
        ({}, {"vary": {"R": 4}}, "R needs a lowest and a highest value"),
        ({}, {"vary": {"R": [2, np.inf]}}, "lattice.vary.R"),
        ({}, {"vary": {"d_p": [0, 1.5]}}, "lattice.vary.d_p.*at most 1"),
        ({"d_h": None}, {"vary": {"d_h": [0, 1]}}, "no value for d_p"),
        ({}, {"snapshots": 51}, "lattice.snapshots.*too many"),
        ({}, {"snapshots": [101]}, "lattice.snapshots.*after the last"),
        ({}, {"snapshots": -1}, "lattice.snapshots.*number of frames"),
        ({}, {"extinction_threshold": 1e-310}, "lattice.extinction_threshold"),
        ({}, {"size": [4, 0]}, r"lattice.size.*\[rows, columns\]"),
        ({}, {"size": [4, 5, 6]}, "lattice.size"),
        ({}, {"size": True}, "lattice.size"),
        ({}, {"size": 2.5}, "lattice.size"),
        ({}, {"order": "grow"}, "lattice.order.*grow_first"),
        ({}, {"release": [3, 5]}, r"lattice.release.*\[\[3, 5\]\]"),
        ({}, {"release": [[-1, 5]]}, "lattice.release.*counted from 0"),
        ({}, {"size": [3, 9], "release": [[3, 5]]}, "lattice.release.*rows run from 0 to 2"),
        ({}, {"release": [[1, 1]], "released": ["Q"]}, "lattice.released.*no state or species Q"),
        ({}, {"released": "P"}, "lattice.released.*say where"),
        ({}, {"released": "P", "start": "patch"}, "lattice.released.*every state"),
        ({}, {"dispersal": 0.5}, "lattice.dispersal.*each state"),
        ({}, {"dispersal": {"H": "d_h"}}, "lattice.dispersal.*add P = 0"),
        ({}, {"dispersal": {"H": "d_h", "P": 0, "X": 0}}, "no state or species X"),
        ({}, {"dispersal": {"H": "d_h", "P": 1.5}}, "P needs a number from 0 to 1"),
        ({}, {"dispersal": {"H": "d_h", "P": "d_h/2"}}, "a formula gets its name"),
        ({}, {"dispersal": {"H": "d_h", "P": "flight"}}, "no value for flight"),
        ({"flight": 2}, {"dispersal": {"H": "d_h", "P": "flight"}}, "flight.*out of range"),
        ({}, {"dispersal": {"H": "d_h", "P": "R"}}, "lattice.dispersal.P.*runs from 20"),
        ({}, {"detection": -1}, "lattice.detection"),
        ({}, {"demographic": True}, "no value for individuals"),
        ({}, {"synchrony": 0.5}, "lattice.synchrony.*give cv_R"),
        ({"cv_R": 0.1}, {"synchrony": 1.5}, "lattice.synchrony.*from 0 to 1"),
        ({"cv_R": 0.1}, {}, "cv_R"),
    ],
)
def test_bad_input_is_refused_before_any_work(parameters, options, message):
    with pytest.raises(InputError, match=message):
        spec.load(sweep(parameters, **options))


def test_states_whose_results_share_a_name_are_refused():
    model = {"kind": "map", "equations": {"x": "x/2", "mean_x": "x + mean_x/2"}}
    with pytest.raises(InputError, match="lattice_mean_x"):
        spec.load({"model": model, "parameters": {"d_h": 0.1}, "lattice": {"snapshots": 1}})


def test_a_lattice_too_large_for_this_machine_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(local, "machine_memory", lambda: 8 * 10**9)
    with pytest.raises(InputError, match=r"lattice needs about .* of memory"):
        hostpara.run(sweep(size=20_000), tmp_path / "out.zarr", progress=False)
    assert not (tmp_path / "out.zarr").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("lattice_spirals", Lattice.MOVING_PATTERN),
        ("lattice_chaos", Lattice.MOVING_PATTERN),
        ("lattice_crystal", Lattice.STATIC_PATTERN),
        ("hu_prim_4", Lattice.MOVING_PATTERN),
        ("hu_prim_5_low", Lattice.STATIC_PATTERN),
        ("hu_prim_5_mid", Lattice.MOVING_PATTERN),
        ("hu_prim_5_high", Lattice.MOVING_PATTERN),
    ],
)
def test_the_example_sweeps_show_their_patterns(name, kind):
    ds = run(tomllib.loads((SWEEPS / f"{name}.toml").read_text("utf-8")))
    assert (ds.lattice_class == kind).all() and not ds.lattice_underflow.any()
