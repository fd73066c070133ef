"""Random years and dispersal, for maps with lags, time, conditions, roots and seasons."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import solve_discrete_lyapunov
from scipy.optimize import brentq

import hostpara
from hostpara import spec
from hostpara.errors import InputError
from hostpara_kernels.classes import Outcome
from support.lattices import numpy_film

LAGGED = {"equations": {"H": "R*H*exp(-P)/(1 + H[t - tau])", "P": "2*H*(1 - exp(-P))"}}
FORCED = {"equations": {"H": "R*H*exp(-H) + (mod(t, 2) == 0)", "P": "H"}, "period": 2}
FLOW = {"kind": "ode", "equations": {"H": "R*H*(1 - P)", "P": "P*(H - 1)"}}
LARVAL = {"growth": "beverton_holt", "escape": "type2", "timing": "larval"}


@pytest.mark.parametrize(
    ("model", "table", "advice"),
    [
        (FLOW, "noise", "lotka_volterra"),
        (FLOW, "ensemble", "lotka_volterra"),
        (FLOW, "lattice", "needs a map"),
        (FLOW, "dispersal", "needs a map"),
        (FORCED, "noise", r"simulate them with \[ensemble\]"),
        (FORCED, "lattice", "depends on t"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_reason(model, table, advice):
    with pytest.raises(InputError, match=advice):
        spec.load({"model": model, "parameters": {"R": 2}, table: {}})


@pytest.mark.slow
def test_paths_with_a_lag_a_clock_and_a_threshold_are_those_of_a_plain_loop():
    update = "R*N*exp(-N[t - 2])*if(N > 0.3, 0.8, 1) + 0.1*(mod(t, 3) == 0)"
    ds = hostpara.run(
        {
            "model": {"equations": {"N": update}, "period": 3},
            "parameters": {"R": 1.2, "cv_R": 0.1, "N0": 0.7},
            "ensemble": {"paths": 64, "keep_paths": 64, "transient": 0, "duration": 600},
        },
        workers=1,
    )
    N = [np.full(64, 0.7)] * 3
    for t, R in enumerate(ds.path_R.values.T[:-1]):
        N.append(R * N[-1] * np.exp(-N[-3]) * np.where(N[-1] > 0.3, 0.8, 1) + 0.1 * (t % 3 == 0))
    np.testing.assert_allclose(ds.path_N.T, N[2:], rtol=1e-9)
    assert float(ds.ensemble_mean_N) == pytest.approx(np.mean(N[2:-1]))
    assert float(ds.ensemble_cv_N) == pytest.approx(np.std(N[2:-1]) / np.mean(N[2:-1]))
    assert ds.ensemble_class in (Outcome.SETTLED, Outcome.UNSETTLED)
    assert not [name for name in ds.data_vars if "clock" in name or "ago" in name]


@pytest.mark.slow
def test_small_noise_with_a_lag_solves_the_lyapunov_equation_of_the_whole_state():
    parameters = {"R": 1.7, "tau": 1}
    ds = hostpara.run({"model": LAGGED, "parameters": parameters, "noise": {}}, workers=1)
    P = brentq(lambda P: 2 * (1.7 * np.exp(-P) - 1) * -np.expm1(-P) - P, 1e-3, 1)
    H = 1.7 * np.exp(-P) - 1
    # In the logarithms of H, P and the earlier H.
    J = np.array([[1, -P, -H / (1 + H)], [1, P / np.expm1(P), 0], [1, 0, 0]])
    assert abs(np.linalg.eigvals(J)).max() < 1
    C = solve_discrete_lyapunov(J, np.diag([1.0, 0, 0]))
    found = [ds.cv2_ratio_H, ds.cv2_ratio_P, ds.correlation]
    np.testing.assert_allclose(found, [C[0, 0], C[1, 1], C[0, 1] / np.sqrt(C[0, 0] * C[1, 1])])


def larval_stage(H, P, R, competing=2):
    """With c = 2 and Th = 0.1, for arrays of any shape."""

    def rates(_, y):
        L = y[: H.size]
        attack = 2 * L * P.ravel() / (1 + 0.2 * L)
        return np.r_[-attack - (1 - 1 / np.ravel(competing)) * L**2, attack]

    start = np.r_[(R * H).ravel(), np.zeros(H.size)]
    end = solve_ivp(rates, (0, 1), start, "DOP853", rtol=1e-12, atol=1e-30, first_step=1e-3).y
    return end[:, -1].reshape(2, *H.shape)


@pytest.mark.slow
def test_a_random_year_leaves_larval_competition_alone_unless_asked():
    parameters = {"R": 2, "c": 2, "Th": 0.1, "cv_R": 0.1, "competition_noise": [0, 1]}
    ensemble = {"paths": 1, "keep_paths": 1, "transient": 0, "duration": 8}
    ds = hostpara.run({"model": LARVAL, "parameters": parameters, "ensemble": ensemble}, workers=1)
    H, P, R = (ds[f"path_{name}"].values[:, 0] for name in "HPR")
    expected = larval_stage(H, P, R, competing=np.array([np.full(9, 2), R[1]]))
    np.testing.assert_allclose([H[:, 1:], P[:, 1:]], expected[..., :-1], rtol=1e-7)


def sprayed_epidemic(N, Z):
    def infected(n, z):
        return brentq(lambda i: i + np.expm1(-n * i - z), 1e-300, 1, xtol=1e-15) if z else 0.0

    share = np.vectorize(infected)(N, Z)
    return 2 * N * (1 - share) * np.where(N > 0.6, 0.5, 1), N * share


EPIDEMIC = {
    "define": {"I": {"solves": "I = 1 - exp(-N*I - Z)", "between": [0, 1]}},
    "equations": {"N": "2*N*(1 - I)*if(N > 0.6, 0.5, 1)", "Z": "N*I"},
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "parameters", "step"),
    [
        (LARVAL, {"R": 2, "c": 2, "Th": 0.1}, lambda H, P: larval_stage(H, P, 2)),
        (EPIDEMIC, {"N0": 0.6}, sprayed_epidemic),
    ],
    ids=["season", "root and condition"],
)
def test_a_lattice_is_the_plain_one(model, parameters, step):
    lattice = {"size": 4, "transient": 0, "steps": 6, "snapshots": list(range(7))}
    parameters = parameters | {"d_h": 0.2, "d_p": 0.6}
    ds = hostpara.run({"model": model, "parameters": parameters, "lattice": lattice}, workers=1)
    found = np.stack([ds[f"lattice_{x}"] for x in model.get("equations", "HP")], axis=1)
    np.testing.assert_allclose(found, numpy_film(step, found[0], 6, 0.2, 0.6), rtol=1e-7)
