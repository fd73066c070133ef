"""Grouping the ends of orbits, on maps whose attractors and basins are known exactly."""

from functools import partial

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hostpara_kernels.basins.catalogue import NONE, Catalogue, rank_within
from hostpara_kernels.classes import Dynamics
from hostpara_kernels.dynamics.compiled_map import compiled_map
from hostpara_kernels.dynamics.following import follow
from hostpara_kernels.dynamics.options import DynamicsOptions
from hostpara_kernels.models.typed import typed_map
from hostpara_kernels.points import Points
from support.toy_maps import CIRCLES, GOLDEN_ANGLE, LOGISTIC

OPTIONS = DynamicsOptions(transient=1000, steps=5000, max_steps=20_000, max_period=64)


def catalogue_of(compiled, **parameters):
    p = compiled.parameters(Points.of(**parameters))
    return Catalogue(compiled, OPTIONS, p, partial(follow, compiled))


def resolve(catalogue, *states, owner=0):
    *states, owner = np.broadcast_arrays(*states, owner)
    y = catalogue.compiled.coordinates.of(np.array(states, float))
    return catalogue.resolve(y, np.array(owner, np.intp))


def assert_same_groups(entries, truth):
    assert NONE not in entries
    assert len(set(zip(entries, truth, strict=True))) == len(set(entries)) == len(set(truth))


def test_both_phases_of_a_cycle_are_one_attractor():
    catalogue = catalogue_of(LOGISTIC, r=3.2)
    assert resolve(catalogue, [0.51, 0.8, 0.1, 0.3]).tolist() == [0] * 4
    assert catalogue.attractors.period.tolist() == [2]


def test_concentric_loops_are_told_apart_by_where_they_lie():
    rng = np.random.default_rng(0)
    radius, angle = rng.uniform(0, 3.49, 200), rng.uniform(0, 2 * np.pi, 200)
    catalogue = catalogue_of(CIRCLES, a=GOLDEN_ANGLE)
    entries = resolve(catalogue, radius * np.cos(angle), radius * np.sin(angle))
    assert_same_groups(entries, np.rint(radius))
    assert_allclose(np.hypot(*catalogue.attractors.y[:, entries]), np.rint(radius), atol=1e-9)
    kinds = np.where(radius < 0.5, Dynamics.EQUILIBRIUM, Dynamics.QUASIPERIODIC)
    assert (catalogue.attractors.kind[entries] == kinds).all()
    assert not catalogue.encloses_another().any()


def test_mirrored_chaos_is_two_attractors_until_they_touch():
    # x keeps its sign until r reaches 3√3/2 = 2.598.
    catalogue = catalogue_of(compiled_map(typed_map({"x": "r*x*(1 - x^2)"})), r=[2.55, 2.8])
    starts = np.linspace(-0.9, 0.9, 40)
    assert_same_groups(resolve(catalogue, starts, owner=0), np.sign(starts))
    assert_same_groups(resolve(catalogue, starts, owner=1), np.zeros(40))
    assert catalogue.attractors.kind.tolist() == [Dynamics.CHAOTIC] * 3
    assert catalogue.table().tolist() == [[0, 1], [2, NONE]]


def test_chaos_that_leaks_is_a_saddle():
    # Just above r = 4 an orbit falls through the gap round x = 1/2, after π/√(r − 4) generations on
    # average: here 10,000, longer than most runs and far shorter than the second look.
    catalogue, starts = catalogue_of(LOGISTIC, r=4 + 1e-7), np.linspace(0.01, 0.49, 60)
    at_first = follow(LOGISTIC, OPTIONS, starts[None], np.repeat(catalogue.p, 60, axis=1))
    assert (at_first.kind == Dynamics.CHAOTIC).sum() > 20
    entries = resolve(catalogue, starts)
    assert catalogue.is_attractor(entries).all()
    assert (catalogue.attractors.kind[entries] == Dynamics.UNBOUNDED).all()


def test_points_never_share_an_entry_and_later_orbits_find_the_old_ones():
    catalogue = catalogue_of(LOGISTIC, r=[2.5, 2.5])
    assert resolve(catalogue, [0.1, 0.2], owner=[0, 1]).tolist() == [0, 1]
    assert resolve(catalogue, [0.7, 0.8, 0.9], owner=[1, 1, 0]).tolist() == [1, 1, 0]
    assert catalogue.owner.tolist() == [0, 1]


def test_an_undecided_orbit_makes_no_entry():
    # x = 3/4 is a repelling fixed point, and exact in binary.
    catalogue = catalogue_of(LOGISTIC, r=4)
    assert resolve(catalogue, [0.75, 0.3]).tolist() == [NONE, 0]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 4)))
def test_a_rank_counts_the_earlier_elements_of_the_same_owner(owner):
    expected = [owner[:i].count(x) for i, x in enumerate(owner)]
    assert rank_within(np.array(owner, np.intp)).tolist() == expected
