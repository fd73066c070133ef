"""Each fast path gives the results of the general one, which serves a model that offers less."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hostpara_kernels.classes import EquilibriumType, Stability
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.orbits import Orbits, measure
from hostpara_kernels.equilibria import jury
from hostpara_kernels.equilibria.suppression import limits
from hostpara_kernels.models.description import Time
from hostpara_kernels.models.host_parasitoid import host_parasitoid
from hostpara_kernels.models.life_cycle import Escape, Growth
from hostpara_kernels.models.lotka_volterra import ATTACKS, lotka_volterra
from hostpara_kernels.models.terms import ESCAPES, GROWTHS
from hostpara_kernels.models.typed import typed_map
from hostpara_kernels.solvers.eigenvalues import by_qr
from support.equilibria import solve, table
from support.reference import random_parameters

# Each growth, escape and timing once.
COMBINATIONS = [
    ("hassell", "negative_binomial", "egg"),
    pytest.param(("ricker", "type2", "pupal"), marks=pytest.mark.slow),
    pytest.param(("hill", "type3", "simultaneous"), marks=pytest.mark.slow),
    pytest.param(("none", "interference", "pupal"), marks=pytest.mark.slow),
    pytest.param(("beverton_holt", "poisson", "egg"), marks=pytest.mark.slow),
]


def assert_same_equilibria(fast, general):
    assert (fast.count > 0).sum() > 50
    assert_array_equal(fast.count, general.count)
    assert_array_equal(fast.stability, general.stability)
    assert_allclose(fast.state, general.state, rtol=1e-9)
    assert_allclose(fast.jacobian, general.jacobian, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize(
    "combination", [*COMBINATIONS, ("beverton_holt", "poisson", "larval")], ids="-".join
)
def test_the_branch_of_coexistence_is_newtons_method(combination):
    model, values = host_parasitoid(*combination), random_parameters(combination, 300)
    assert_same_equilibria(solve(model, **values), solve(replace(model, branch=None), **values))


@pytest.mark.parametrize("attack", ATTACKS)
def test_the_line_of_equal_fluxes_is_newtons_method(attack):
    rng = np.random.default_rng(0)
    names = ["r", "gamma", "c", "f_h", "f_p", "Th", "q"]
    values = dict(zip(names, rng.uniform(0.1, 1.5, (7, 300)), strict=True))
    model = lotka_volterra(attack)
    assert_same_equilibria(solve(model, **values), solve(replace(model, branch=None), **values))


@pytest.mark.parametrize("combination", COMBINATIONS, ids="-".join)
@pytest.mark.slow
def test_the_shortcuts_of_a_term_change_no_result(combination):
    growth, escape, timing = combination
    fast = host_parasitoid(*combination)
    bare = host_parasitoid(Growth(GROWTHS[growth].survival), Escape(ESCAPES[escape].hazard), timing)
    values = random_parameters(combination, 300)
    assert_same_equilibria(solve(fast, **values), solve(bare, **values))
    known, searched = (limits(model, table(**values)) for model in (fast, bare))
    assert np.isfinite(known.limit).sum() > 50
    for name in ("limit", "c_stable_min", "c_critical"):
        assert_allclose(getattr(known, name), getattr(searched, name), rtol=1e-8, atol=1e-12)


def test_planar_margins_are_the_general_ones():
    change = np.random.default_rng(0).normal(size=(2, 2, 200))
    values = by_qr(change)
    assert_allclose(
        jury.planar_margins(change), jury.margins(values.real, values.imaginary), atol=1e-12
    )


def test_ordinary_floats_are_the_extended_range():
    model = host_parasitoid("beverton_holt")
    points = table(R=2, c=np.geomspace(0.5, 8, 50), H0=0.5, P0=0.1)
    usual, never_plain = CompiledMap(model, threshold=0), CompiledMap(model, threshold=0)
    never_plain.plain = never_plain.wide
    fast, general = (measure(x, Orbits.starting(x, points), 50) for x in (usual, never_plain))
    assert usual.is_shallow(fast.low, fast.high).all()
    for name in ("end", "low", "high", "mean", "exponent", "log_gains"):
        assert_allclose(getattr(fast, name), getattr(general, name), atol=1e-10, err_msg=name)


def test_a_flow_of_three_states_needs_no_fast_path():
    # Lorenz's pair of equilibria, x = y = ±√(b (r − 1)), is stable up to r = s (s + b + 3)/(s − b −
    # 1).
    rates = {"x": "s*(y - x)", "y": "x*(r - z) - y", "z": "x*y - b*z"}
    lorenz = replace(typed_map(rates), time=Time.CONTINUOUS)
    r = np.array([0.5, 470 / 19 - 1e-6, 470 / 19 + 1e-6])
    found = solve(lorenz, s=10, b=8 / 3, r=r)
    assert found.count.tolist() == [1, 3, 3]
    x = -np.sqrt(8 / 3 * np.maximum(r - 1, 0))
    assert_allclose(found.state, [x, x, np.maximum(r - 1, 0)], atol=1e-12)
    assert found.stability.tolist() == [*[Stability.STABLE] * 2, Stability.UNSTABLE_COMPLEX]
    assert found.type[:2].tolist() == [EquilibriumType.NODE, EquilibriumType.FOCUS]
