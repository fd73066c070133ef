"""Lattices of any states and shape, with releases, against NumPy and closed forms."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from scipy.optimize import minimize_scalar

import hostpara
from hostpara.plots.animation import write_gif
from hostpara_kernels.classes import Lattice
from support.lattices import film_of_any, variables_of

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# Larvae and adults of a host, a parasitoid, and its own parasitoid.
FOOD_CHAIN = {
    "equations": {
        "L": "R*A/(1 + A)",
        "A": "L*exp(-c*P) + s*A",
        "P": "L*(1 - exp(-c*P))*exp(-a*Q)",
        "Q": "L*(1 - exp(-c*P))*(1 - exp(-a*Q))",
    },
    "species": {"host": ["L", "A"], "P": ["P"], "Q": ["Q"]},
}
CHAIN = {"R": 3, "s": 0.3, "c": 0.7, "a": 2, "L0": 2, "A0": 2, "P0": 0.4, "d_h": 0.3, "d_p": 0.6}
EDGES = ["periodic", "absorbing", "reflecting"]
ORDERS = ["disperse_first", "grow_first"]


def food_chain(L, A, P, Q):
    attacked = -L * np.expm1(-0.7 * P)
    return (
        3 * A / (1 + A),
        L * np.exp(-0.7 * P) + 0.3 * A,
        attacked * np.exp(-2 * Q),
        -attacked * np.expm1(-2 * Q),
    )


def film(model, parameters, generations=12, **options):
    every = {"transient": 0, "steps": generations, "snapshots": list(range(generations + 1))}
    found = variables_of(model, parameters, **every, **options)
    return np.stack([found[name] for name in model["equations"]], axis=1)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.tuples(st.integers(1, 20), st.integers(1, 40)),
    st.sampled_from(EDGES),
    st.sampled_from([4, 8]),
    st.sampled_from(ORDERS),
    st.lists(st.sampled_from([0, 0.1, 0.5, 1]), min_size=2, max_size=2),
    st.sampled_from([0, 1e-3]),
)
def test_four_states_agree_with_numpy(size, boundary, neighbours, order, fractions, threshold):
    rules = {"boundary": boundary, "neighbours": neighbours, "order": order}
    dispersal = {"host": "d_h", "L": fractions[0], "P": "d_p", "Q": fractions[1]}
    options = {"size": size, "release": [[0, size[1] // 2]], "extinction_threshold": threshold}
    frames = film(FOOD_CHAIN, CHAIN, dispersal=dispersal, **options, **rules)
    moves = fractions[0], 0.3, 0.6, fractions[1]
    for before, after in pairwise(frames):
        expected = film_of_any(food_chain, before, 1, moves, **rules)[1]
        assert_allclose(after, np.where(expected < threshold, 0, expected), rtol=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("boundary", EDGES)
@pytest.mark.parametrize("order", ORDERS)
def test_three_species_agree_with_numpy(order, boundary):
    equations = {"H": "2*H*exp(-H - P - Q)", "P": "3*H*P/(1 + P)", "Q": "4*H*Q/(1 + P + Q)"}

    def step(H, P, Q):
        return 2 * H * np.exp(-H - P - Q), 3 * H * P / (1 + P), 4 * H * Q / (1 + P + Q)

    rules = {"boundary": boundary, "order": order}
    frames = film({"equations": equations}, {"d_h": 0.2, "d_p": 0.7}, 30, size=[5, 9], **rules)
    assert_allclose(frames, film_of_any(step, frames[0], 30, (0.2, 0.7, 0.7), **rules), rtol=1e-10)


@pytest.mark.slow
def test_one_state_with_a_lag_keeps_its_past_in_its_cell():
    model, parameters = {"equations": {"N": "N*exp(r*(1 - N[t - 1]))"}}, {"r": 0.5, "d_h": 0.4}
    frames = film(model, parameters, size=[4, 6], release=[[1, 1]])[:, 0]
    start = [frames[0], frames[0]]
    expected = film_of_any(lambda N, past: (N * np.exp(0.5 - 0.5 * past), N), start, 12, (0.4, 0))
    assert np.count_nonzero(frames[0]) == 1
    assert_allclose(frames, expected[:, 0], rtol=1e-12)
    # At N = 1 the eigenvalues solve x² − x + r = 0.
    settled = variables_of(model, parameters, size=4)
    assert settled["class"] == Lattice.UNIFORM_EQUILIBRIUM
    assert settled["lyapunov"] == pytest.approx(np.log(0.5) / 2, abs=1e-3)


def test_who_is_released_and_who_is_everywhere():
    def cells_of_each(**options):
        first = film(FOOD_CHAIN, CHAIN, 1, size=[4, 5], release=[[0, 1], [3, 4]], **options)[0]
        assert (first[:, [0, 3], [1, 4]] > 0).all()
        return np.count_nonzero(first, axis=(1, 2)).tolist()

    assert cells_of_each() == cells_of_each(start="centre") == [20, 20, 2, 2]
    assert cells_of_each(released="Q") == [20, 20, 20, 2]
    assert cells_of_each(released=["host"]) == [2, 2, 20, 20]
    assert cells_of_each(start="patch") == [2, 2, 2, 2]


# Hosts alone have L = 2.3, so the parasitoid needs c > 1/2.3. They themselves need R > 1 − s.
@pytest.mark.parametrize(
    ("values", "kind", "persists"),
    [
        ({"R": 0.5}, Lattice.EXTINCT, [0, 0, 0]),
        ({"c": 0.3}, Lattice.HOST_ONLY, [1, 0, 0]),
        ({"c": 0.6, "a": 0.1}, Lattice.UNIFORM_EQUILIBRIUM, [1, 1, 0]),
        ({}, Lattice.UNIFORM_EQUILIBRIUM, [1, 1, 1]),
    ],
)
@pytest.mark.parametrize("threshold", [0, 1e-9])
def test_each_species_has_its_own_fate(values, kind, persists, threshold):
    found = variables_of(FOOD_CHAIN, CHAIN | values, size=[3, 5], extinction_threshold=threshold)
    assert (found["class"], found["persists"].tolist()) == (kind, persists)
    assert found["occupancy"].tolist() == persists
    has_lasted = found["species_persistence"] == 2000
    assert_array_equal(has_lasted, np.logical_or(persists, threshold == 0))
    assert found["persistence"] == found["species_persistence"].min()


@pytest.mark.parametrize("order", ORDERS)
def test_the_exponent_of_four_states_is_that_of_their_jacobian(order):
    found = variables_of(FOOD_CHAIN, CHAIN | {"d_p": 0.3}, size=[3, 5], order=order)
    x = np.array([found[f"mean_{name}"] for name in "LAPQ"])
    J = np.transpose([np.imag(food_chain(*(x + 1e-20j * e))) * 1e20 for e in np.eye(4)])
    assert found["lyapunov"] == pytest.approx(np.log(abs(np.linalg.eigvals(J)).max()), abs=1e-3)


@pytest.mark.parametrize(
    ("c", "d", "options"),
    [
        (2, 0.3, {"size": [3, 601], "release": [[1, 300]]}),
        (1.2, 0.9, {"size": [1, 400], "release": [[0, 0]], "neighbours": 4}),
        (1.5, 0.1, {"size": [601, 2], "release": [[5, 0], [5, 1]], "order": "grow_first"}),
        (2, 0.5, {"size": 151, "start": "centre", "transient": 0, "steps": 150}),
    ],
)
def test_a_release_spreads_at_the_linear_spreading_speed(c, d, options):
    sideways = 1 / 2 if options.get("neighbours") == 4 else 3 / 4

    def speed(steepness):
        """Of the front e^(−steepness × column), among hosts at K = 1, where P grows by c."""
        return np.log(c * (1 + d * sideways * (np.cosh(steepness) - 1))) / steepness

    linear = minimize_scalar(speed, bounds=(0.01, 20)).fun
    parameters = {"R": 2, "c": c, "H0": 1, "d_h": d, "d_p": d}
    of_hosts, found = variables_of({"growth": "beverton_holt"}, parameters, **options)[
        "spreading_speed"
    ]
    assert np.isnan(of_hosts) and found == pytest.approx(linear, rel=0.02)


@pytest.mark.parametrize(("c", "d", "size"), [(0.9, 0.5, 101), (2, 0, 101), (2, 0.5, 9)])
def test_no_speed_without_a_front_that_has_travelled(c, d, size):
    parameters = {"R": 2, "c": c, "H0": 1, "d_h": d, "d_p": d}
    found = variables_of({"growth": "beverton_holt"}, parameters, size=[1, size], release=[[0, 0]])
    assert np.isnan(found["spreading_speed"]).all()


def test_occupancy_is_the_share_of_cells_above_the_detection():
    options = {"size": [9, 30], "release": [[4, 4]], "detection": 0.01}
    every = {"transient": 3, "steps": 20, "snapshots": 20}
    found = variables_of(FOOD_CHAIN, CHAIN, **options, **every)
    shares = [(x > 0.01).mean() for x in (found["L"] + found["A"], found["P"], found["Q"])]
    assert 0 < shares[1] < 1
    assert_allclose(found["occupancy"], shares, rtol=1e-12)


def test_every_state_is_drawn(tmp_path):
    options = {"size": [2, 30], "transient": 0, "steps": 40, "snapshots": 3}
    ds = hostpara.run({"model": FOOD_CHAIN, "parameters": CHAIN, "lattice": options}, workers=1)
    assert ds.species.values.tolist() == ["host", "P", "Q"] and ds.distance.size == 16
    ds.hostpara.plot("lattice_P")
    images = [ax.images[0].get_array() for ax in pyplot.gcf().axes if ax.images]
    pyplot.close("all")
    assert_array_equal(images, [ds[f"lattice_{x}"][-1] for x in "LAPQ"])
    write_gif(ds, tmp_path / "cells.gif")
    with Image.open(tmp_path / "cells.gif") as gif:
        assert gif.n_frames == 3
