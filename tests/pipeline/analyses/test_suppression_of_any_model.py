"""`[suppression]` by continuation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import hostpara
from hostpara import spec
from hostpara.errors import InputError
from hostpara_kernels.equilibria.suppression import limits, stable_ranges
from hostpara_kernels.models.host_parasitoid import host_parasitoid
from hostpara_kernels.points import Points
from support import known
from support.reference import random_parameters
from support.toy_sweeps import assert_same_bits, run_in_blocks

NAMES = ("suppression_limit", "c_stable_min", "c_critical")
# Hassell's growth, which is Beverton and Holt's at q = 1, with handling time and a refuge.
HASSELL = {
    "define": {
        "V": "R*H*(1 + (R^(1/q) - 1)*H/K)^(-q)",
        "f": "mu + (1 - mu)*exp(-c*P/(1 + c*Th*V))",
    },
    "equations": {"H": "V*f", "P": "k*V*(1 - f)"},
}
LOGISTIC = {"equations": {"x": "r*x*(1 - x)"}, "outputs": {"off": "(x - 0.4)^2 + 0.1"}}
HARVESTED = {"equations": {"N": "(1 - h)*N*exp(r - N)"}}


def run(model, parameters, **options):
    sweep = {"model": model, "parameters": parameters, "suppression": options}
    ds = hostpara.run(sweep, progress=False)
    return np.array([ds[name] for name in NAMES])


def rows_of(found):
    return np.array([found.limit, found.c_stable_min, found.c_critical])


def assert_as_built_in(typed, combination, points):
    cases = [
        dict(zip(points.values, x, strict=True)) for x in zip(*points.values.values(), strict=True)
    ]
    ds = hostpara.run({"model": typed, "cases": {"rows": cases}, "suppression": {}}, progress=False)
    expected = rows_of(limits(host_parasitoid(*combination), points))
    # A limit of 0 may be a few roundings in the closed form.
    assert_allclose([ds[name] for name in NAMES], expected, rtol=1e-9, atol=1e-15)
    return expected


def drawn(combination, size, *names):
    values = random_parameters(combination, size)
    return {name: values[name] for name in ("R", "mu", "K", "k", *names)}


def test_a_typed_copy_has_the_limits_of_the_closed_form():
    combination = ("hassell", "type2", "pupal")
    points = Points.of(**drawn(combination, 60, "q", "Th"))
    limit, _, c_critical = assert_as_built_in(HASSELL, combination, points)
    assert (limit == 0).any() and np.isfinite(c_critical).any()
    assert ((limit > 0) & np.isinf(c_critical)).any()

    fixed = {"R": 2, "q": 1, "Th": 0, "k": 1}
    limit, c_min, c_max = run(HASSELL, fixed | {"K": [1, 1e9], "mu": [0, 0.35, 0.5, 0.6]})
    assert_allclose(limit, [[known.LIMIT, 0, 0, 0.2]] * 2, rtol=1e-9)
    assert_allclose(c_min * [[1], [1e9]], [[1, 1 / 0.65, 2, 2.5]] * 2, rtol=1e-9)
    assert_allclose(c_max * [[1], [1e9]], [[known.C_CRITICAL, *[np.inf] * 3]] * 2, rtol=1e-9)


def test_blocks_change_no_bits():
    parameters = {"R": [2, 30], "mu": [0, 0.6], "q": 5, "Th": [0, 0.3], "K": 1, "k": 1}
    sweep = {"model": HASSELL, "parameters": parameters, "suppression": {}}
    assert_same_bits(run_in_blocks(sweep, 1), run_in_blocks(sweep, 1000))


@pytest.mark.slow
def test_a_signed_state_an_output_and_a_range():
    # x = 0 is stable for |r| < 1, and x = 1 − 1/r from there to r = 3. It passes 0.4 on the way.
    assert_allclose(run(LOGISTIC, {}, along="r"), [0, 0, 3], atol=1e-12)
    assert_allclose(run(LOGISTIC, {}, along="r", host="off"), [0.1, 0, 3], rtol=1e-12)
    assert run(LOGISTIC, {}, along="r", range=[2, 2.5]).tolist() == pytest.approx([0.5, 2, 2.5])
    assert np.isnan(run(LOGISTIC, {}, along="r", range=[3.1, 4])).all()
    assert_allclose(run(LOGISTIC, {}, along="r", box={"x": [0.2, 1]}), [0.2, 1.25, 3], rtol=1e-12)
    sweep = spec.load({"model": LOGISTIC, "suppression": {"along": "r"}})
    [model], analysis = sweep.models.values(), sweep.analyses["suppression"]
    assert_allclose(stable_ranges(model, Points.of(), analysis.options(model)), [(0, 3)])
    assert "highest r" in analysis.computations(model)[0].variables[2].long_name


def test_folds_and_narrow_windows_at_high_reproduction():
    # Under growth as steep as Ricker's the branch folds below c = 1, and its stable rates close up.
    points = Points.of(R=np.geomspace(7, 3000, 40), q=300, Th=0, mu=0, K=1, k=1)
    _, c_min, c_max = assert_as_built_in(HASSELL, ("hassell", "type2", "pupal"), points)
    assert (c_max < 1).any() and (c_max / c_min < 1.05).any()


@pytest.mark.slow
def test_two_parasitoids_that_coexist_at_few_attack_rates():
    model = {
        "define": {"V": "R*H/(1 + (R - 1)*H)", "f": "exp(-c*P)", "g": "exp(-d*Q)"},
        "equations": {"H": "V*f*g", "P": "V*(1 - f)", "Q": "V*f*(1 - g)"},
    }

    def equilibrium(Q, R, d):
        """H, and the P and V that go with it."""
        H = Q / np.expm1(d * Q) if Q else 1 / d
        V = R * H / (1 + (R - 1) * H)
        return H, V - H - Q, V

    # Each of these is stable from where P can invade Q alone to where it excludes Q.
    for R, d in [(2, 1.3), (2.2, 2.6), (5.8, 2.4)]:
        alone = brentq(lambda Q, *p: equilibrium(Q, *p)[1], 1e-9, 5, (R, d), xtol=1e-15)
        (H, _, V), (_, P, exposed) = equilibrium(alone, R, d), equilibrium(0, R, d)
        expected = [H, 1 / V, -np.log1p(-P / exposed) / P]
        assert expected[2] / expected[1] < 1.15
        assert_allclose(run(model, {"R": R, "d": d}), expected, rtol=1e-9)


@pytest.mark.slow
def test_the_built_in_flow():
    # Stable just where f_p < r f_h / gamma, whatever c is; and H falls as a power of c.
    found = run({"attack": "power"}, {"r": 2, "f_h": [0.5, -0.2], "f_p": -0.3})
    np.testing.assert_array_equal(found.T, [[0, 0, np.inf], [np.nan] * 3])


@pytest.mark.slow
def test_a_branch_that_cannot_be_followed_gives_no_limit():
    model = {"equations": {"N": "N*exp(1 + (2 - c)^1.5 - N)"}, "densities": ["N"]}
    assert np.isnan(run(model, {})).all()
    assert_allclose(run(model, {}, range=[0, 1.75]), [1.125, 1, 1.75], rtol=1e-12)


@pytest.mark.slow
def test_handling_time_within_the_season_runs_by_default():
    # From SciPy's DOP853 at a tolerance of 1e-13.
    model = {"growth": "beverton_holt", "escape": "type2", "timing": ["larval", "pupal"]}
    cases = {"rows": [{"R": 2, "Th": 0.1}, {"R": 10, "Th": 0.05}]}
    sweep = {"model": model, "parameters": {"c": 1}, "cases": cases}
    assert "suppression" in spec.load(sweep).analyses
    ds = hostpara.run(sweep | {"suppression": {}}, progress=False).sel(timing="larval")
    assert_allclose(ds.suppression_limit, [0.3564873, 0.2879687], atol=5e-8, rtol=0)
    assert_allclose(ds.c_critical, [2.195458, 1.107757], atol=5e-7, rtol=0)


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ({"equations": {"H": "R*H*exp(-c*P)", "P": "H*(1 - exp(-c*P))"}}, {"R": 2, "c": 1}),
        ({"attack": "constant"}, {"r": 1}),
        ({"growth": "exp(-c*H)"}, {"R": 2, "c": 1}),
        ({"growth": "ricker", "escape": "2*P"}, {"R": 2}),
    ],
)
def test_it_is_no_default_for_other_models(model, parameters):
    assert "suppression" not in spec.load({"model": model, "parameters": parameters}).analyses


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (LOGISTIC, {}, "along: the model has no parameter c.*The parameters are r"),
        (LOGISTIC, {"along": "r", "host": "y"}, "host: y is no state or output"),
        (LOGISTIC, {"along": "r", "range": [2, 1]}, "range.*low below high"),
        (LOGISTIC, {"along": "r", "range": [0, 1e99]}, "range.*between 1e-60"),
        ({"growth": "ricker"}, {"along": "mu", "range": [0, 2]}, "range: mu must be.*at most 1"),
        (HARVESTED, {"along": "h"}, r"range: N may be negative.*\[0, 1\]"),
        ({"equations": {"N": "r*N*exp(-N[t - d])"}}, {"along": "d"}, "along: d counts generations"),
        ({"equations": {"N": "r*N*exp(sin(t) - N)"}}, {"along": "r"}, r"period in \[model\]"),
    ],
)
def test_what_cannot_be_done_is_refused(model, options, message):
    with pytest.raises(InputError, match=message):
        spec.load({"model": model, "parameters": {"r": 2}, "suppression": options})
