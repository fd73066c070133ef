"""A Leslie model of 32 ages against closed forms and NumPy, and the heuristics that scale."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hostpara_kernels.classes import Stability
from hostpara_kernels.dynamics.compiled_map import compiled_map
from hostpara_kernels.dynamics.cycles import stable_cycles
from hostpara_kernels.dynamics.orbits import Orbits, measure
from hostpara_kernels.dynamics.tangents import first_tangents
from hostpara_kernels.equilibria import jury
from hostpara_kernels.equilibria.finding import equilibrium
from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.models.typed import typed_map
from hostpara_kernels.noise.records import added, no_sums
from hostpara_kernels.points import Points
from hostpara_kernels.sampling.sequences import spread_evenly
from support.traced import lanes, traced

pytestmark = pytest.mark.slow

AGES, SURVIVAL = 32, 0.9
SURVIVING = SURVIVAL ** np.arange(AGES)
IS_ADULT = np.arange(AGES) >= 8
FECUNDITIES = np.array([0.1, 0.5, 3.0, 1e12])


def stages(name, count, births):
    """The equations of a species, whose stages are `name`0x and so on."""
    later = {f"{name}{i}x": f"{SURVIVAL}*{name}{i - 1}x" for i in range(1, count)}
    return {f"{name}0x": births} | later


def sum_of(name, ages):
    return "(" + " + ".join(f"{name}{i}x" for i in ages) + ")"


@pytest.fixture(scope="module")
def model():
    births = f"F*{sum_of('n', np.flatnonzero(IS_ADULT))}*exp(-{sum_of('n', range(AGES))})"
    equations = stages("n", AGES, births)
    return typed_map(equations, densities=list(equations))


def at_rest(F):
    """Each newborn leaves one: F·exp(−total)·(the adult years that it can expect) = 1."""
    return np.log(F * SURVIVING[IS_ADULT].sum()) * SURVIVING / SURVIVING.sum()


def step_and_jacobian(x, F):
    births = F * np.exp(-x.sum())
    J = SURVIVAL * np.eye(AGES, k=-1)
    J[0] = births * (IS_ADULT - x[IS_ADULT].sum())
    return np.r_[births * x[IS_ADULT].sum(), SURVIVAL * x[:-1]], J


def moduli_at_rest(F):
    return -np.sort(-abs(np.linalg.eigvals(step_and_jacobian(at_rest(F), F)[1])))


def orbits_from(compiled, x, F):
    return Orbits(compiled.coordinates.of(x), compiled.parameters(Points.of(F=F)), np.ones(x.shape))


def test_the_equilibrium_and_its_multipliers_are_found(model):
    found = equilibrium(model, SearchOptions(), Points.of(F=FECUNDITIES))
    assert list(found.count) == [0, 1, 1, 1]
    assert list(found.stability[1:] == Stability.STABLE) == [True, True, False]
    for i, F in enumerate(FECUNDITIES[1:], 1):
        assert_allclose(found.state[:, i], at_rest(F), rtol=1e-11)
        assert_allclose(found.eigenvalues.modulus[:, i], moduli_at_rest(F), rtol=1e-10)


def test_only_a_stable_equilibrium_is_confirmed(model):
    compiled, F = compiled_map(model), FECUNDITIES[1:]
    near = np.transpose([at_rest(x) for x in F]) * (1 + 1e-4 * np.cos(np.arange(AGES)))[:, None]
    found, cycles = stable_cycles(compiled, orbits_from(compiled, near, F), np.ones(F.size))
    assert list(found) == [0, 1] and list(cycles.period) == [1, 1]
    assert_allclose(cycles.exponents.T, np.log([moduli_at_rest(x) for x in F[:2]]), atol=1e-9)


def test_the_exponents_are_those_of_repeated_qr(model):
    compiled, x, F, steps = compiled_map(model), 0.1 * SURVIVING, 40.0, 200
    window = measure(compiled, orbits_from(compiled, x[:, None], [F]), steps)
    Q, logs = first_tangents(AGES).reshape(AGES, AGES).T, np.zeros(AGES)
    assert_allclose(Q.T @ Q, np.eye(AGES), atol=1e-12)
    first = Q[:, 0]
    for _ in range(steps):
        following, J = step_and_jacobian(x, F)
        Q, R = np.linalg.qr(J * x / following[:, None] @ Q)  # in the logarithms of the densities
        x, logs = following, logs + np.log(abs(np.diag(R)))
    logs[0] += np.log(abs(Q[:, 0]).sum() / abs(first).sum())  # Its length is a sum of sizes.
    assert_allclose(np.r_[window.exponent, window.log_gains[:, 0]], logs / steps, atol=1e-10)


def test_a_path_sums_the_product_of_each_two_states():
    x = np.random.default_rng(0).integers(-9, 10, (7, 5))

    def twice(*state):
        return added(added(no_sums(state), lanes(state)), lanes(state)).products

    first, second = np.triu_indices(len(x))
    assert (traced(twice, first.size)(*x) == 2 * x[first] * x[second]).all()


def test_species_that_crowd_each_other_stay_apart():
    hosts, wasps = sum_of("h", range(20)), sum_of("p", range(12))
    room = f"exp(-3*{hosts} - 3*{wasps})"
    equations = stages("p", 12, f"{hosts}*(1 - exp(-{wasps}))*{room}")
    groups = typed_map(equations | stages("h", 20, f"R*{hosts}*{room}")).groups
    assert [(group[0], len(group)) for group in groups] == [("h0x", 20), ("p0x", 12)]


def test_a_margin_beyond_the_range_of_a_float_keeps_its_sign():
    # Of 496 pairs, each gives 1 − 0.99², or 1 − 30², but for the 31 pairs with the last.
    multipliers = np.full((AGES, 3), [0.99, 0.99, 30.0])
    multipliers[-1] = [0.99, 1.02, 0.0]
    margins = jury.margins(multipliers - 1, np.zeros(multipliers.shape)).neimark_sacker
    assert list(np.sign(margins)) == [1, -1, -1] and np.isfinite(margins).all()


def test_starts_in_many_dimensions_cover_each_axis_and_lie_near_no_plane():
    points = spread_evenly(33, 126)
    assert (np.sort((126 * points).astype(int), axis=1) == np.arange(126)).all()
    # For independent points these means are about 0.09, and for points on planes 1.
    for weights in ([1, -1], [1, -2, 1], [1, -3, 3, -1]):
        phases = np.array([np.convolve(x, weights, "valid") for x in points.T])
        assert abs(np.exp(2j * np.pi * phases).mean(axis=0)).max() < 0.3
