import numpy as np
import pytest
from scipy.linalg import solve_continuous_lyapunov, solve_discrete_lyapunov
from scipy.optimize import fsolve

import hostpara
from hostpara import spec
from hostpara.analyses.noise import Noise
from hostpara.errors import InputError
from hostpara_kernels.models.host_parasitoid import host_parasitoid
from hostpara_kernels.models.lotka_volterra import lotka_volterra
from hostpara_kernels.points import Points

POWER = {"kind": "lotka_volterra", "attack": "power"}
NAMES = ("cv2_ratio_H", "cv2_ratio_P", "correlation")
# r, gamma, gamma_r, f_h, f_p, and the three results: equations 10, 23 and 31 of Singh, "Stochastic
# dynamics of consumer-resource interactions".
TABLE = [
    (2, 1, 1, 0.5, -0.3, 0.7111292962, 1.4116202946, 0.2817829148),
    (2, 1, 1, 0.6, 1, 3.8461538462, 1.8461538462, -0.4330127019),
    (1 / 3, 1, 6, 0.5, 0, 0.1066666667, 0.4933333333, 0),
    (3, 1.7, 0.6, 0.4, -0.5, 0.7225642645, 2.3232036204, 0.6403941663),
]


def run(model, parameters):
    return hostpara.run({"model": model, "parameters": parameters, "noise": {}}, workers=1)


def at(model, **values):
    results = Noise().evaluate(model, Points.of(**values))
    return np.transpose([results[name] for name in NAMES])


def ratios(C):
    return [C[0, 0], C[1, 1], C[0, 1] / np.sqrt(C[0, 0] * C[1, 1])]


@pytest.mark.parametrize("row", TABLE)
def test_reference_values(row):
    ds = run(POWER, dict(zip(["r", "gamma", "gamma_r", "f_h", "f_p"], row, strict=False)))
    assert [ds[name].item() for name in NAMES] == pytest.approx(row[5:], abs=1e-9)


def test_continuous_time_matches_scipy_and_is_nan_unless_stable():
    rng = np.random.default_rng(1)
    rates, powers = np.exp(rng.uniform(-2, 2, (3, 300))), rng.uniform(-2, 4, (2, 300))
    values = dict(zip(["r", "gamma", "gamma_r", "f_h", "f_p"], [*rates, *powers], strict=True))
    found = at(lotka_volterra("power"), c=1, **values)
    assert 100 < np.isfinite(found[:, 0]).sum() < 250
    for result, r, gamma, gamma_r, f_h, f_p in zip(found, *values.values(), strict=True):
        A = [[-r * f_h, -r * (1 + f_p), r], [gamma * (1 + f_h), gamma * f_p, 0], [0, 0, -gamma_r]]
        if np.linalg.eigvals(A).real.max() < 0:
            C = solve_continuous_lyapunov(A, np.diag([0, 0, -2 * gamma_r]))
            np.testing.assert_allclose(result, ratios(C), rtol=1e-8)
        else:
            assert np.isnan(result).all()


def test_a_neutral_equilibrium_has_no_ratios():
    assert run(POWER, {"r": 2, "gamma_r": 1})[list(NAMES)].to_dataarray().isnull().all()


def year(timing, H, P, shock, R, c, share):
    """Beverton–Holt with R·e^shock offspring, written out without the package's help."""
    drawn, competing, f = R * np.exp(shock), R * np.exp(share * shock), np.exp(-c * P)
    if timing == "larval":
        c_h = (competing - 1) / competing
        w = 1 + c_h * drawn * H * (1 - f) / (c * P)
        return drawn * H * f / w, c * P / c_h * np.log(w)
    s = 1 / (1 + (competing - 1) * H * (f if timing == "egg" else 1))
    exposed = {"pupal": drawn * H * s, "egg": drawn * H, "simultaneous": H}[timing]
    return drawn * H * s * f, exposed * (1 - f)


@pytest.mark.parametrize(
    "timing",
    [
        "pupal",
        *(pytest.param(x, marks=pytest.mark.slow) for x in ("egg", "larval", "simultaneous")),
    ],
)
def test_maps_match_scipy_and_are_nan_unless_stable(timing):
    rng = np.random.default_rng(2)
    R, share = rng.uniform(1.5, 4, 80), rng.choice([0, 0.4, 1], 80)
    threshold = {"egg": 1 / R, "larval": (R - 1) / (R * np.log(R))}.get(timing, 1)
    c = threshold * rng.uniform(1.2, 4, 80)
    model = host_parasitoid("beverton_holt", "poisson", timing)
    found = at(model, R=R, c=c, competition_noise=share, K=1, k=1, mu=0)
    assert 30 < np.isfinite(found[:, 0]).sum() < 80
    for result, *point in zip(found, R, c, share, strict=True):

        def logs(u, point=point):
            return np.log(year(timing, *np.exp(u[:2]), u[2], *point))

        guess = np.log([0.5, 0.2 / point[1]])
        rest = [*fsolve(lambda u: logs([*u, 0]) - u, guess, xtol=1e-12), 0]
        slopes = np.transpose([logs(rest + 1e-30j * e).imag * 1e30 for e in np.eye(3)])
        J, b = slopes[:, :2], slopes[:, 2]
        if abs(np.linalg.eigvals(J)).max() < 1:
            C = solve_discrete_lyapunov(J, np.outer(b, b))
            np.testing.assert_allclose(result, ratios(C), rtol=1e-8)
        else:
            assert np.isnan(result).all()


@pytest.mark.slow
def test_a_typed_map_draws_every_R():
    equations = {"H": "R*H*exp(-c*P)/(1+(R-1)*H)", "P": "R*H*(1-exp(-c*P))/(1+(R-1)*H)"}
    parameters = {"R": 2, "c": [1.5, 2.5, 4]}
    typed = run({"kind": "map", "equations": equations}, parameters)
    built_in = run({"growth": "beverton_holt"}, parameters | {"competition_noise": 1})
    assert built_in.correlation.isnull().values.tolist() == [False, False, True]
    for name in NAMES:
        np.testing.assert_allclose(typed[name], built_in[name], rtol=1e-8)


@pytest.mark.slow
def test_three_states_have_a_correlation_for_each_two():
    # x is autoregressive about 2 R with the coefficient 1/2, and y and −z are its past values.
    equations = {"x": "R + x/2", "y": "x", "z": "-y"}
    ds = run({"kind": "map", "equations": equations}, {"R": 3})
    names = ["cv2_ratio_x", "cv2_ratio_z", "correlation_x_y", "correlation_x_z", "correlation_y_z"]
    assert [ds[name].item() for name in names] == pytest.approx([1 / 3, 1 / 3, 0.5, -0.25, -0.5])


def test_the_size_of_the_noise_is_allowed_but_is_no_axis_of_the_ratios():
    ds = run(POWER, {"r": 2, "gamma_r": [1, 2], "f_h": 0.5, "cv_r": [0.1, 0.2]})
    assert ds.correlation.dims == ("gamma_r",)


@pytest.mark.parametrize("table", ["dispersal", "lattice"])
def test_analyses_of_maps_are_refused_with_those_that_fit(table):
    with pytest.raises(InputError, match=r"that do are .*\[ensemble\], .*\[noise\]"):
        spec.load({"model": POWER, "parameters": {"r": 2}, table: {}})


@pytest.mark.parametrize("table", ["noise", "ensemble"])
@pytest.mark.parametrize(
    ("equation", "reason"), [("a*x*(1 - x)", "has no R"), ("mod(x + R, 1)", "an angle")]
)
def test_maps_that_do_not_fit_are_refused(table, equation, reason):
    with pytest.raises(InputError, match=rf"{reason}.*that do are .*\[dynamics\]"):
        spec.load({"model": {"kind": "map", "equations": {"x": equation}}, table: {}})
