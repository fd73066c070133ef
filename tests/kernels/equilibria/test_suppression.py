import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from hostpara_kernels.classes import Stability
from hostpara_kernels.equilibria.hosts_alone import c_establish
from hostpara_kernels.equilibria.suppression import limits, mu_critical
from hostpara_kernels.models.host_parasitoid import host_parasitoid
from hostpara_kernels.models.typed_terms import with_terms
from support.equilibria import polished, solve, solve_all, table
from support.reference import COMBINATIONS, random_parameters

PUPAL = host_parasitoid("beverton_holt")


def rows_of(found):
    return np.array([found.limit, found.c_stable_min, found.c_critical])


def limits_of(model, **parameters):
    return limits(model, table(**parameters))


# At R = 2 and R = 10, from the textbook maps in 40 digits: the largest c at which det J = 1.
# fmt: off
REFERENCE = [
    ("beverton_holt", "egg", {}, [0.4029221682, 0.5579328411], [1.554006232, 0.3600065920]),
    ("beverton_holt", "larval", {}, [0.3406153206, 0.2926219844], [2.063530089, 1.026444525]),
    ("beverton_holt", "pupal", {}, [0.2522871210, 0.1120661119], [3.108012464, 3.600065920]),
    ("beverton_holt", "pupal", {"mu": 0.05},
     [0.2370681088, 0.0839483063], [3.511488281, 5.133193297]),
    ("ricker", "pupal", {}, [0.2997386723, 0.2308068732], [2.591805716, 1.573274410]),
    ("hassell", "pupal", {"q": np.inf}, [0.2997386723, 0.2308068732], [2.591805716, 1.573274410]),
    ("hassell", "pupal", {"q": 3}, [0.2833435594, 0.1832747333], [2.749813770, 2.038199196]),
    ("hill", "pupal", {"q": 2}, [0.3664513349, 0.2087547186], [2.027800077, 1.527620065]),
]
# fmt: on


@pytest.mark.parametrize(("growth", "timing", "extra", "limit", "c_critical"), REFERENCE)
def test_the_reference_limits(growth, timing, extra, limit, c_critical):
    model = host_parasitoid(growth, timing=timing)
    found = limits_of(model, R=[2, 10], K=[[1], [1e6]], k=[[1], [3]], **extra)
    assert_allclose(found.limit, limit * 2, rtol=1e-9)
    assert_allclose(found.c_critical * [1, 1, 3e6, 3e6], c_critical * 2, rtol=1e-9)


@pytest.mark.parametrize(
    ("growth", "timing", "limit"),
    [
        ("beverton_holt", "egg", 1 / 3),
        ("beverton_holt", "larval", 1 / 3),
        ("hassell", "pupal", 1 / 3),
        ("hill", "pupal", 5**-0.5),
    ],
)
def test_slow_hosts(growth, timing, limit):
    # Singh's limits as R → 1: a third, and (1 + 2q)^(−1/q) for Hill's term.
    model = host_parasitoid(growth, timing=timing)
    found = limits_of(model, R=[1 + 1e-7, 1.0001], q=2)
    assert_allclose(rows_of(found)[:, 0], [limit, 1, 1 / limit], rtol=1e-6)
    parameters = {"R": 1.0001, "q": 2, "c": found.c_critical[1]}
    state = solve(model, **parameters).state[:, 0]
    (H, _), _, jury = polished((growth, "poisson", timing), state, parameters)
    assert_allclose(found.limit[1], H, rtol=1e-9)
    assert abs(jury[2]) < 1e-4 * 1e-9


def test_establishment():
    # P′/P = 1 at H = K and P → 0, by hand.
    R, scale = np.array([1.0001, 2, 10]), 2 * 3
    for timing, threshold in [("egg", 1 / R), ("larval", (R - 1) / (R * np.log(R))), ("pupal", 1)]:
        mu = 0.2 * (timing != "larval")
        model = host_parasitoid("beverton_holt", timing=timing)
        found = c_establish(model, table(R=R, k=2, K=3, mu=mu))
        assert_allclose(found * scale * (1 - mu), threshold, rtol=1e-12)
    model = host_parasitoid("ricker", "type2")
    assert_allclose(c_establish(model, table(R=2, Th=[0.2, 1, 2])), [1.25, np.inf, np.inf])
    model = host_parasitoid("beverton_holt", "interference")
    assert_allclose(c_establish(model, table(R=2, m=[0, 1e-3, 0.5])), [1, 0, 0])


def test_a_refuge_removes_the_limit_and_then_makes_a_floor():
    # The critical refuge is 0.301023726, as below. The floor solves R mu s(H) = 1.
    mu = np.array([0.3010238, 0.35, 0.5 - 1e-9, 0.5, 0.5 + 1e-6, 0.6, 0.999])
    found = limits_of(PUPAL, R=2, mu=mu)
    assert_allclose(found.limit, np.maximum(2 * mu - 1, 0), rtol=1e-8)
    assert_allclose(found.c_stable_min, 1 / (1 - mu), rtol=1e-12)
    assert np.isposinf(found.c_critical).all()
    below = limits_of(PUPAL, R=2, mu=0.3010237)
    assert 0 < below.limit < 1e-5 and 1e5 < below.c_critical < np.inf


def test_the_branch_reaches_below_establishment():
    # The flip and the Neimark–Sacker point of the textbook map, in 40 digits.
    found = limits_of(host_parasitoid("ricker"), R=9.5)
    assert_allclose([found.c_stable_min, found.c_critical], [[0.9896909225], [1.604460480]], 1e-9)


def test_without_density_dependence_all_rates_are_stable_or_none():
    found = limits_of(host_parasitoid("none"), R=2, mu=[0, 0.3, 0.4, 0.5, 0.6])
    for row, value in zip(rows_of(found), [0, 0, np.inf], strict=True):
        np.testing.assert_array_equal(row, [np.nan, np.nan, value, np.nan, np.nan])
    neutral = limits_of(host_parasitoid("none", "negative_binomial"), R=[1.5, 2, 7], cv=1)
    assert np.isnan(rows_of(neutral)).all()


def test_a_window_is_found_until_it_closes():
    # Under Ricker growth the stable attack rates shrink to a point as R rises.
    model, low, high = host_parasitoid("ricker", timing="simultaneous"), 10.0, 1e4
    for _ in range(30):
        R = (low * high) ** 0.5
        low, high = (low, R) if np.isnan(limits_of(model, R=R).limit[0]) else (R, high)
    _, c_min, c_max = rows_of(limits_of(model, R=low * (1 - 1e-4)))[:, 0]
    assert 0 < c_max / c_min - 1 < 1e-3
    rates = c_min + (c_max - c_min) * np.array([-0.1, 0.5, 1.1])
    stable = solve(model, R=low * (1 - 1e-4), c=rates).stability == Stability.STABLE
    assert stable.tolist() == [False, True, False]


def test_a_floor_that_is_only_just_unstable_is_not_reached():
    # On the floor S_H = −log(R mu), so it flips once R mu exceeds e².
    model, R = host_parasitoid("ricker", timing="simultaneous"), np.linspace(15, 40, 60)[:, None]
    excess = np.array([-1e-2, -1e-5, 1e-5, 1e-3, 1e-2])
    found = limits_of(model, R=R, mu=np.exp(2 + excess) / R)
    assert (np.isinf(found.c_critical).reshape(60, 5) == (excess < 0)).all()


def test_the_critical_refuge():
    # Roots of equation 41 of Singh, "Fundamental limits of parasitoid-driven host population
    # suppression".
    found = mu_critical(PUPAL, table(R=[2, 10]))
    assert_allclose(found, [0.301023726, 0.075103393], atol=1e-9, rtol=0)

    def equation_41(mu, R):
        return (R - 1) / (R * (1 - mu * R)) - np.log1p((R - 1) / (1 - mu * R))

    for R in (1.0001, 1.3, 1e4):
        expected = brentq(equation_41, 0.1 / R, 0.99 / R, (R,), xtol=1e-18)
        assert_allclose(mu_critical(PUPAL, table(R=R)), expected, rtol=1e-9)
    model = host_parasitoid("beverton_holt", "interference")
    none_needed, some = mu_critical(model, table(R=2, m=[0.5, 0.1]))
    found = limits_of(model, R=2, m=0.1, mu=[some - 1e-7, some + 1e-7]).limit
    assert none_needed == 0 and found[0] > 0 and found[1] == 0


def stable_equilibria(model, parameters, rates):
    found = solve_all(model, **parameters | {"c": rates})
    stable = (np.array(found.margins) > 0).all(axis=0)
    return rates[found.point[stable]], found.state[0, stable] / parameters["K"]


def check_against_a_scan(model, parameters):
    """The limits must bound the stable equilibria at 3,000 attack rates, and be approached."""
    values, found = table(**parameters).values, limits_of(model, **parameters)
    for i, (limit, c_min, c_max) in enumerate(rows_of(found).T):
        here = {name: float(row[i]) for name, row in values.items()}
        inside = [x for x in (c_min * (1 + 1e-9), c_max * (1 - 1e-9)) if 0 < x < np.inf]
        c, H = stable_equilibria(model, here, np.append(np.geomspace(1e-9, 1e11, 3000), inside))
        assert bool(c.size) != np.isnan(limit), here
        if c.size:
            ends = np.clip([c_min, c_max], 1e-9, 1e11)
            assert_allclose([c.min(), c.max()], ends, rtol=2e-9, err_msg=str(here))
            for width in (2e-2, 2e-4, 2e-6):
                rates = c[H.argmin()] * (1 + width * np.linspace(-1, 1, 201))
                c, H = stable_equilibria(model, here, rates)
            if c_max == np.inf:  # the hosts may near their limit as a small power of c
                H = np.append(H, stable_equilibria(model, here, np.geomspace(1e11, 1e60, 50))[1])
            assert limit * (1 - 1e-9) <= H.min() < limit + 2e-4, here
    return found


@pytest.mark.slow
@pytest.mark.parametrize("combination", COMBINATIONS, ids="-".join)
def test_every_combination_agrees_with_a_scan_and_with_mpmath(combination):
    model, parameters = host_parasitoid(*combination), random_parameters(combination, 10)
    found = check_against_a_scan(model, parameters)
    values = table(**parameters).values
    for i in np.flatnonzero(np.isfinite(found.c_critical))[:2]:
        here = {name: row[i] for name, row in values.items()}
        here["c"] = found.c_critical[i] * (1 - 1e-10)
        state = solve(model, **here).state[:, 0]
        assert_allclose(polished(combination, state, here)[1], 1, rtol=1e-8)
    if combination[0] == "beverton_holt" and combination[2] != "larval":
        mu = mu_critical(model, table(**values))
        above, below = (limits_of(model, **values | {"mu": mu + x}).limit for x in (1e-7, -1e-7))
        assert (mu >= 0).any() and (above[mu >= 0] == 0).all() and (below[mu > 0] != 0).all()


@pytest.mark.parametrize(
    ("typed", "built_in"),
    [
        (("1/(1 + (R-1)*H/K)", "c*P/(1 + c*Th*V)"), ("beverton_holt", "type2")),
        (("beverton_holt", "(1 + c*cv^2*P)^(-1/cv^2)"), ("beverton_holt", "negative_binomial")),
    ],
    ids=["closed form for c", "search for c"],
)
def test_typed_terms_give_the_built_in_limits(typed, built_in):
    mine, known = with_terms(*typed, "pupal"), host_parasitoid(*built_in)
    given = table(R=[[1.2], [2], [10]], mu=[0, 0.05, 0.35, 0.6], Th=0.05, cv=0.6)
    assert_allclose(rows_of(limits(mine, given)), rows_of(limits(known, given)), rtol=1e-8)
    assert_allclose(mu_critical(mine, given), mu_critical(known, given), rtol=1e-8)
    assert_allclose(c_establish(mine, given), c_establish(known, given), rtol=1e-8)


@pytest.mark.parametrize(
    ("growth", "escape", "timing"),
    [
        ("H/(A + H)/(1 + H)^2", "poisson", "pupal"),
        pytest.param("exp(-H) + A/(1 + H)", "c*sqrt(P)", "egg", marks=pytest.mark.slow),
        pytest.param("1 - A*H", "(c*P)^(1 - A)", "simultaneous", marks=pytest.mark.slow),
    ],
)
def test_own_terms_agree_with_a_scan(growth, escape, timing):
    parameters = {"R": [[2.5], [5], [12]], "A": 0.3, "mu": [0, 0.1, 0.3]}
    found = check_against_a_scan(with_terms(growth, escape, timing), parameters)
    assert np.isfinite(found.limit).sum() >= 3


def test_hosts_that_can_grow_nowhere_have_no_thresholds():
    model, given = with_terms("H/(A + H)/(1 + H)^2", "poisson", "pupal"), table(R=2, A=0.3)
    assert np.isnan([*rows_of(limits(model, given)), c_establish(model, given)]).all()
    assert np.isnan(mu_critical(model, given))
    assert solve(model, R=2, A=0.3, c=1).count == 0
