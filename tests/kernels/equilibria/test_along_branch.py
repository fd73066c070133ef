import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

from hostpara_kernels.classes import Stability
from hostpara_kernels.equilibria.hosts_alone import host_radius, invasion_rate
from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.models.host_parasitoid import host_parasitoid
from hostpara_kernels.models.typed_terms import with_terms
from support import known
from support.equilibria import (
    assert_same_bits_alone_and_in_a_crowd,
    check_against_reference,
    count,
    reported,
    solve,
    solve_all,
    table,
)
from support.reference import COMBINATIONS, random_parameters, step

PUPAL = ("beverton_holt", "poisson", "pupal")
HASSELL = ("hassell", "poisson", "pupal")
RICKER = host_parasitoid("ricker")
ALLEE = with_terms("H/(A + H)/(1 + H)^2", "poisson", "pupal")


def test_the_reference_point():
    # S_H = −H/(1 + H) and S_P = −c P by hand.
    found = solve(host_parasitoid(*PUPAL), R=2, c=2)
    assert_allclose(found.state[:, 0], [known.H_STAR, known.P_STAR], rtol=1e-9)
    assert_allclose(found.radius, known.RADIUS, rtol=1e-9)
    H, P = found.state[:, 0]
    assert_allclose(found.sensitivities["S_H"], -H / (1 + H), rtol=1e-13)
    assert_allclose(found.sensitivities["S_P"], -2 * P, rtol=1e-13)


@pytest.mark.parametrize(
    ("combination", "parameters"),
    [
        (PUPAL, {"R": 1.0001, "c": [1.001, 2, 2.9999, 1e3], "mu": [[0], [1e-4]]}),
        (PUPAL, {"R": 2, "c": [1 + 1e-6, 1e3, 1e12, 1e60]}),
        (PUPAL, {"R": 2, "c": [3, 1e3, 1e6], "mu": [[0.5 - 1e-6], [0.5], [0.5 + 1e-6], [0.6]]}),
        (PUPAL, {"R": [2, 1e6], "c": [[2e-6], [1]], "K": 1e6}),
        (HASSELL, {"R": [1.0001, 5], "c": 2, "q": [[0.1], [1e12], [np.inf]]}),
        (("hill", "poisson", "pupal"), {"R": 3, "c": [1.5, 1e6], "q": [[0.3], [200]]}),
        (("none", "negative_binomial", "pupal"), {"R": 2, "c": [1e-9, 1], "cv": [[1e-9], [5]]}),
        (("none", "interference", "simultaneous"), {"R": [1.0001, 30], "c": 1e-3, "m": 0.5}),
        (("beverton_holt", "interference", "pupal"), {"R": 2, "c": 0.5, "m": [0.01, 0.99]}),
        (("beverton_holt", "poisson", "larval"), {"R": [1.0001, 10], "c": [[1.001], [1e5]]}),
    ],
)
def test_accuracy_holds_at_the_edges(combination, parameters):
    found = solve(host_parasitoid(*combination), **parameters)
    assert (found.count == 1).all()
    check_against_reference(combination, found, table(**parameters))


@pytest.mark.slow
@pytest.mark.parametrize("combination", COMBINATIONS, ids="-".join)
def test_every_combination_matches_mpmath(combination):
    model, points = host_parasitoid(*combination), table(**random_parameters(combination, 8))
    values, found = points.values, solve(model, **points.values)
    check_against_reference(combination, found, points)
    for i in range(points.size):
        assert found.count[i] == count(combination, {x: row[i] for x, row in values.items()})
    if combination[0] != "none":
        rates = invasion_rate(model, SearchOptions(), points)
        radii = host_radius(model, SearchOptions(), points)
        p = {name: row[0] for name, row in values.items()}
        with mp.workdps(60):
            rare = step(combination, p["K"], mp.mpf(10) ** -200, p)[1] * mp.mpf(10) ** 200
            slope = mp.diff(lambda H: step(combination, H, 0, p)[0], p["K"])
        assert_allclose(rates[0], np.inf if rare > 1e15 else float(rare), rtol=1e-10)
        assert_allclose(radii[0], abs(float(slope)), rtol=1e-10)


@pytest.mark.parametrize(
    ("growth", "parameters"),
    [
        ("beverton_holt", {"R": [1.0001, 2, 9], "c": [[0], [0.5], [1]]}),
        ("beverton_holt", {"R": 2, "c": 2, "mu": [0.5, 1]}),
        ("ricker", {"R": [3, np.exp(2)], "c": 1}),
        ("none", {"R": 2, "c": [0, 1, 1, 1e9], "mu": [0, 0.5, 0.6, 0.5]}),
    ],
)
def test_no_equilibrium_is_made_of_rounding_at_a_threshold(growth, parameters):
    found = solve(host_parasitoid(growth), **parameters)
    assert (found.count == 0).all()
    assert (found.stability == Stability.NO_EQUILIBRIUM).all()
    assert np.isnan([*found.state, found.radius, *found.margins]).all()


# The edges in cv and m are det J = 1, by hand.
@pytest.mark.parametrize(
    ("combination", "name", "edge", "others", "above"),
    [
        (("none", "poisson", "pupal"), "mu", known.MU_CRITICAL[2], {"R": 2}, True),
        (("none", "poisson", "pupal"), "mu", known.MU_CRITICAL[10], {"R": 10}, True),
        (("none", "negative_binomial", "pupal"), "cv", 1, {"R": 3}, True),
        (("none", "interference", "simultaneous"), "m", 1 - 2 / 3 / np.log(3), {"R": 3}, True),
        (("none", "interference", "simultaneous"), "R", known.HU_PRIM_EDGE, {"m": 0.5}, False),
    ],
)
def test_what_stabilises_nicholson_bailey(combination, name, edge, others, above):
    found = solve(
        host_parasitoid(*combination), c=1, **others, **{name: [edge - 1e-9, edge + 1e-9]}
    )
    expected = [Stability.UNSTABLE_COMPLEX, Stability.STABLE]
    assert found.stability.tolist() == (expected if above else expected[::-1])


def test_a_centre_is_neutral():
    found = solve(host_parasitoid("none", "negative_binomial"), R=[1.0001, 2, 50], c=1, cv=1)
    assert (found.stability == Stability.NEUTRAL).all()


def test_the_egg_parasitoid_is_lost_then_stable_then_oscillates():
    found = solve(host_parasitoid("beverton_holt", timing="egg"), R=2, c=[0.49, 0.8, 1.7])
    expected = [Stability.NO_EQUILIBRIUM, Stability.STABLE, Stability.UNSTABLE_COMPLEX]
    assert found.stability.tolist() == expected


def test_both_equilibria_are_counted_right_up_to_a_fold():
    def attack_rate(H):
        z = np.log(9.5) * (1 - H)
        return z / (H * np.expm1(z))

    fold = minimize_scalar(attack_rate, bounds=(0.5, 0.999), options={"xatol": 1e-12})
    gaps = np.array([-1e-11, 1e-11, 1e-8, 1e-4])
    found = solve(RICKER, R=9.5, c=[*fold.fun + gaps, 1])
    assert found.count.tolist() == [0, 2, 2, 2, 1]
    assert (found.state[0, 1:] < fold.x).all()


def test_the_stable_equilibrium_is_preferred_to_a_lower_one():
    model = host_parasitoid("ricker", timing="egg")
    parameters = {"R": 12, "c": np.linspace(0.9, 1.1, 400) / 12}
    found, every = solve(model, **parameters), solve_all(model, **parameters)
    point, (H, _), ((a, b), (c, d)) = every.point, every.state, every.jacobian
    radius = abs(np.linalg.eigvals(np.array([[1 + a, b], [c, 1 + d]]).T)).max(axis=1)
    passed_over = 0
    for i in np.unique(point):
        stable = H[(point == i) & (radius < 1)]
        assert found.state[0, i] == (stable if stable.size else H[point == i]).min()
        passed_over += found.state[0, i] > H[point == i].min()
    assert passed_over > 20


def test_an_allee_effect_matches_a_plain_scan():
    R, A, rates = 12, 0.3, np.geomspace(0.02, 3, 40)
    H = np.linspace(1e-4, 12, 400_001)
    growth = R * H / (A + H) / (1 + H) ** 2
    H, growth = H[growth > 1], growth[growth > 1]
    needed = np.log(growth) / (H * (growth - 1))
    found = solve_all(ALLEE, R=R, A=A, c=rates)
    assert found.point.size > 10
    for i, c in enumerate(rates):
        expected = H[1:][np.diff(needed > c)]
        assert_allclose(np.sort(found.state[0, found.point == i]), expected, atol=4e-5)
    rates = invasion_rate(ALLEE, SearchOptions(), table(R=[R, 2], A=A, c=0.5))
    assert_allclose(rates, [0.5 * H[-1], np.nan], rtol=1e-4)


def test_a_typed_term_gives_the_built_in_answers():
    typed = with_terms("R^(-H/K)", "exp(-c*P)", "pupal")
    parameters = {"R": [[1.0001], [2], [9.5]], "c": [0, 0.995, 1, 1.001, 1.5, 40]}
    mine, built_in = solve(typed, **parameters), solve(RICKER, **parameters)
    for a, b in zip(reported(mine), reported(built_in), strict=True):
        assert_allclose(a, b, rtol=1e-6, atol=1e-12)
    assert_allclose(mine.state, built_in.state, rtol=1e-8)


def test_a_point_has_the_same_bits_alone_and_in_a_crowd():
    points = table(**random_parameters(HASSELL, 300) | {"q": 9.0})
    assert_same_bits_alone_and_in_a_crowd(host_parasitoid(*HASSELL), points, every=7)


def test_an_escape_term_that_cancels_makes_no_false_equilibrium():
    typed = with_terms("ricker", "(exp(-c*P) + 1/(1 + c*P)^a)/2", "pupal")
    found = solve(typed, R=2, a=2.5, c=np.array([0.5, 1, 1.001, 2]) / 1.75)
    assert found.count.tolist() == [0, 0, 1, 1]
    (H, P), c = found.state[:, 2:], np.array([1.001, 2]) / 1.75
    attacked = -(np.expm1(-c * P) + np.expm1(-2.5 * np.log1p(c * P))) / 2
    assert_allclose(2 * H * 2**-H * np.array([1 - attacked, attacked]), [H, P], rtol=1e-11)
