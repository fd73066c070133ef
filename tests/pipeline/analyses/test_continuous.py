import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hostpara
from hostpara.analyses import stability
from hostpara_kernels.classes import EquilibriumType, Stability
from hostpara_kernels.models.typed_terms import with_attack
from hostpara_kernels.points import Points


def at(attack, **values):
    points = Points.of(**{"r": 2.0, "gamma": 1.0, "c": 1.0} | values)
    return stability.Stability().evaluate(with_attack(attack), points)


def test_the_classical_model_is_a_neutral_centre():
    model = {"kind": "lotka_volterra", "attack": "constant"}
    parameters = {"r": [0.3, 2], "gamma": 1.7, "c": [1e-9, 1, 40]}
    ds = hostpara.run({"model": model, "parameters": parameters}, workers=1)
    assert (ds.stability == Stability.NEUTRAL).all()
    assert (ds.equilibrium_type == EquilibriumType.CENTRE).all()
    assert (ds.eigenvalue_real == 0).all() and (ds.return_time == np.inf).all()
    np.testing.assert_allclose(ds.H_star * ds.c, 1.7, rtol=1e-13)
    np.testing.assert_allclose(ds.P_star * ds.c / ds.r, 1, rtol=1e-13)
    np.testing.assert_allclose(ds.eigenvalue_imag**2 / ds.r, 1.7, rtol=1e-13)


def test_power_laws_match_numpy_eigenvalues():
    rng = np.random.default_rng(0)
    r, gamma, c = np.exp(rng.uniform(-2, 2, (3, 2000)))
    f_h, f_p = rng.uniform(-3, 6, (2, 2000))
    found = at("power", r=r, gamma=gamma, c=c, f_h=f_h, f_p=f_p)
    # The Jacobian in relative deviations, and the condition for stability, by hand.
    J = np.array([[-r * f_h, -r * (1 + f_p)], [gamma * (1 + f_h), gamma * f_p]])
    eigenvalues = np.linalg.eigvals(J.transpose(2, 0, 1))
    leading, turning = eigenvalues.real.max(1), eigenvalues.imag.max(1)
    np.testing.assert_allclose(found["eigenvalue_real"], leading, atol=1e-10)
    np.testing.assert_allclose(found["eigenvalue_imag"], turning, atol=1e-10)
    stable = (f_p < r * f_h / gamma) & (1 + f_h + f_p > 0)
    unstable = np.where(turning > 0, Stability.UNSTABLE_COMPLEX, Stability.UNSTABLE_REAL)
    assert (found["stability"] == np.where(stable, Stability.STABLE, unstable)).all()
    shape = np.where(turning > 0, EquilibriumType.FOCUS, EquilibriumType.NODE)
    saddle = eigenvalues.prod(1).real < 0
    assert (found["equilibrium_type"] == np.where(saddle, EquilibriumType.SADDLE, shape)).all()
    np.testing.assert_allclose(found["return_time"], np.where(stable, -1 / leading, np.inf))
    log_H = (np.log(gamma / c) - f_p * np.log(r / gamma)) / (1 + f_h + f_p)
    within = abs(log_H) < 600
    assert within.sum() > 1900
    np.testing.assert_allclose(np.log(found["H_star"][within]), log_H[within], atol=1e-9)


def test_the_edges_of_the_stable_region():
    found = at("power", r=3, f_h=[0.1, 0.3, 0.3], f_p=[0.3, -1.3, -1.3 + 1e-7])
    expected = [Stability.NEUTRAL, Stability.NO_EQUILIBRIUM, Stability.STABLE]
    assert found["stability"].tolist() == expected
    assert found["H_star"][2] == np.inf
    # Here every point of a line is an equilibrium, so none is isolated.
    assert at("power", r=1, f_h=0.3, f_p=-1.3)["n_equilibria"] == 0


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    c=st.floats(1e-6, 1e6),
    gamma=st.floats(0.01, 100),
    # Just below 1, the equilibrium is decided by the rounding of gamma Th.
    load=st.floats(0, 1 - 1e-6) | st.floats(1, 2),
    q=st.floats(0, 12),
)
def test_functional_responses_have_their_closed_forms(c, gamma, load, q):
    found = at("type3", c=c, gamma=gamma, Th=load / gamma, q=q)
    if load >= 1:
        assert found["stability"] == Stability.NO_EQUILIBRIUM and np.isnan(found["H_star"])
    else:
        assert found["H_star"] ** (q + 1) == pytest.approx(gamma / (c * (1 - load)), rel=1e-8)
        assert found["f_h_star"] == pytest.approx(q - (q + 1) * load, abs=1e-9)
        assert (found["f_p_star"], found["n_equilibria"]) == (0, 1)


def test_handling_time_destabilises_and_then_starves():
    found = at("type2", Th=[0, 0.2, 1, 1.5])
    assert found["stability"].tolist() == [
        Stability.NEUTRAL,
        Stability.UNSTABLE_COMPLEX,
        *[Stability.NO_EQUILIBRIUM] * 2,
    ]
    assert (found["H_star"][1], found["f_h_star"][1]) == pytest.approx((1.25, -0.2))


def test_of_several_equilibria_the_stable_one_is_chosen_even_beside_a_fold():
    # f H = 1 where (H − a)² = d: a saddle below a, and a stable point above.
    a, d = np.meshgrid([0.7, 3.3, 1234.5], [-1e-8, 1e-8, 0.1])
    found = at("(1 + (H - a)^2 - d)/H*(2*H/P)^0.9", a=a, d=d)
    a, d = a.ravel(), d.ravel()
    assert found["n_equilibria"].tolist() == np.where(d > 0, 2, 0).tolist()
    np.testing.assert_allclose(found["H_star"][d > 0], (a + np.sqrt(abs(d)))[d > 0], rtol=1e-9)
    assert (found["stability"][d > 0] == Stability.STABLE).all()


def test_a_pole_is_not_an_equilibrium():
    found = at("c/(3 - H)")
    assert (found["n_equilibria"], found["H_star"]) == (1, pytest.approx(1.5))
