"""`[bifurcations]`, against values in 40 digits, closed forms, fine grids and plain loops."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

import hostpara
from hostpara.errors import InputError
from hostpara.spec import load
from support.classes import words
from support.continuation import (
    BEVERTON_HOLT,
    ONE_HUMP,
    RICKER,
    ROSENZWEIG,
    SIMULTANEOUS,
    THREE_STATES,
    events,
    run,
    slots,
)
from support.toy_sweeps import assert_same_bits, run_in_blocks

slow, NONE = pytest.mark.slow, np.nan
C = {"along": "c", "range": [0.5, 100]}
RATES = {"r": 0.5, "c": 1, "Th": 0.5, "gamma": "2/3"}
INVADES, PAIR = "transcritical", "neimark_sacker"


def typed(**equations):
    return {"equations": equations}


# Each event's kind, place, angle and coefficient, computed in 40 digits.
@pytest.mark.parametrize(
    ("model", "parameters", "options", "expected"),
    [
        (
            BEVERTON_HOLT,
            {"R": 2},
            C,
            [(INVADES, 1, NONE, NONE), (PAIR, 3.108012464, 0.6578228324, -0.694482052)],
        ),
        (
            BEVERTON_HOLT,
            {"R": 10, "mu": 0.05},
            {"range": [2, 8]},
            [(PAIR, 5.133193297, 1.116412646, -2.865642809)],
        ),
        (
            RICKER,
            {"R": 10},
            C,
            [
                ("fold", 0.9841402271, NONE, NONE),
                ("flip", 0.9851690155, NONE, -24.40018733),
                (INVADES, 1, NONE, NONE),
                (PAIR, 1.57327441, 1.141935524, -2.081911323),
            ],
        ),
        (
            SIMULTANEOUS,
            {"R": 18, "mu": 0.05},
            C,
            [
                (INVADES, 1 / 0.95, NONE, NONE),
                ("flip", 1.749959851, NONE, -0.255736594),
                (PAIR, 3.864677417, 1.624819464, -2.638404067),
                (PAIR, 85.26853102, 1.096167508, -510.8110171),
            ],
        ),
        (
            ONE_HUMP,
            {},
            {"along": "alpha", "range": [0.5, 13], "max_period": 2},
            [
                (INVADES, 1, NONE, NONE),
                ("flip", np.e**2, NONE, 1 / 6),
                ("flip", 12.50924193, NONE, 3.641036588),
            ],
        ),
        pytest.param(
            typed(x="r*x*(1 - y)", y="x"),
            {},
            {"along": "r", "range": [0.5, 3]},
            [(INVADES, 1, NONE, NONE), (PAIR, 2, np.pi / 3, -1)],
            marks=slow,
        ),
        pytest.param(
            THREE_STATES,
            {"k": 1},
            {"along": "b", "range": [-1, 0]},
            [(PAIR, -11 / 21, 1.525326114, 0.04526229871)],
            marks=slow,
        ),
    ],
)
def test_the_reference_events(model, parameters, options, expected):
    found = events(model, parameters, **options)
    kinds, at, angles, coefficients = map(list, zip(*expected, strict=True))
    assert found.bifurcation.values.tolist() == kinds
    assert_allclose(found.bifurcation_at, at, rtol=1e-9)
    assert_allclose(found.bifurcation_angle, angles, rtol=1e-8)
    assert_allclose(found.bifurcation_coefficient, coefficients, rtol=1e-7)
    for kind, coefficient, onset in zip(kinds, coefficients, found.bifurcation_onset, strict=True):
        if np.isfinite(coefficient):
            assert onset == ("gentle" if (coefficient > 0) == (kind == "flip") else "abrupt")


def test_a_fold_and_a_flip_that_nearly_meet_are_kept_apart():
    found = events(RICKER, {"R": 7.5}, range=[0.5, 1.5])
    assert found.bifurcation.values.tolist() == ["fold", "flip", INVADES]
    assert_allclose(found.bifurcation_at, [0.9999585, 0.9999630, 1], atol=5e-8)
    assert found.bifurcation_stable.values.tolist() == ["neither", "above", "neither"]
    assert found.bifurcation_onset.values.tolist() == ["abrupt"] * 3


@slow
def test_a_short_branch_at_either_end_of_the_range_is_found():
    # The spruce budworm's folds have 10 = 2x³/(x² − 1) and r = 2x³/(1 + x²)². P cannot live on it.
    model = typed(H="H*exp(0.1*(r*(1 - H/10) - H/(1 + H^2)))*exp(-P)", P="0.01*H*P")
    x = np.sort(np.roots([2, -10, 0, 10]).real)[1:]
    low, high = sorted(2 * x**3 / (1 + x**2) ** 2)
    for ends, fold in [([0.1, low + 1e-5], low), ([high - 1e-5, 0.9], high)]:
        found = events(model, {}, along="r", range=ends)
        assert_allclose(found.bifurcation_at, [fold], rtol=1e-9)


def test_a_cycle_is_followed_onto_the_hosts_own():
    found = events(SIMULTANEOUS, {"R": 9.5}, range=[1.1, 2], max_period=2)
    assert found.bifurcation.values.tolist() == ["flip", INVADES]
    assert_allclose(found.bifurcation_at, [1.170811588, 1.199579414], rtol=1e-9)
    assert found.bifurcation_period.values.tolist() == [1, 2]
    assert found.bifurcation_onset.values.tolist() == ["abrupt"] * 2
    assert found.stability_loss == "abrupt" and found.bifurcation_P[1] == 0

    # Every point that is drawn is on a cycle, and the hosts' own is stable until it is invaded.
    drawn = found.isel(branch_point=found.branch_number >= 0)
    H, P, c = drawn.branch_H.values, drawn.branch_P.values, drawn.branch_at.values
    for _ in range(2):
        H, P = H * 9.5 ** (1 - H) * np.exp(-c * P), -H * np.expm1(-c * P)
    assert_allclose([H, P], [drawn.branch_H, drawn.branch_P], rtol=1e-9)
    own = (
        (drawn.branch_period == 2) & (drawn.branch_P == 0) & (abs(c - 1.199579414) > 1e-6)
    ).values
    assert own.any() and ((drawn.branch_stability == "stable") == (c < 1.199579414))[own].all()


def test_a_cascade_has_feigenbaums_ratio():
    found = slots(
        run(ONE_HUMP, {}, bifurcations={"along": "alpha", "range": [2, 16], "max_period": 64}),
        "bifurcation",
    )
    assert found.bifurcation_period.values.tolist() == [2**k for k in range(7)]
    assert (found.bifurcation == "flip").all() and (found.bifurcation_stable == "below").all()
    assert_allclose(found.bifurcation_x[1], 0.7016105484, rtol=1e-9)
    gaps = np.diff(found.bifurcation_at)
    assert_allclose(gaps[-2] / gaps[-1], 4.6692, rtol=2e-3)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(R=st.floats(1.05, 50), log_K=st.floats(-12, 12))
def test_units_change_only_the_scale(R, log_K):
    K = 10**log_K
    plain, scaled = (events(RICKER, {"R": R, "K": x}, range=[0.1 / x, 10 / x]) for x in (1, K))
    assert plain.bifurcation.size and (plain.bifurcation == scaled.bifurcation).all()
    assert_allclose(scaled.bifurcation_at * K, plain.bifurcation_at, rtol=1e-9)
    assert_allclose(scaled.bifurcation_coefficient * K**2, plain.bifurcation_coefficient, rtol=1e-6)


def uniform(low, high):
    return {"distribution": "uniform", "low": low, "high": high}


@pytest.mark.parametrize(
    ("model", "drawn"),
    [
        (BEVERTON_HOLT, {"R": uniform(1.1, 20), "mu": uniform(0, 0.3)}),
        (RICKER, {"R": uniform(1.1, 40), "mu": uniform(0, 0.1)}),
        (SIMULTANEOUS, {"R": uniform(1.1, 40), "mu": uniform(0, 0.2)}),
        pytest.param(
            {"growth": "hill", "escape": "type2", "timing": "egg"},
            {"R": uniform(1.5, 10), "q": uniform(1, 5), "Th": uniform(0, 0.3)},
            marks=slow,
        ),
        pytest.param(
            ROSENZWEIG,
            {"r": uniform(0.2, 2), "K": 3, "Th": uniform(0.1, 1), "gamma": 0.5},
            marks=slow,
        ),
    ],
)
def test_the_events_are_the_changes_of_stability_on_a_fine_grid(model, drawn):
    c = {"start": 0.2, "stop": 20, "num": 1500, "scale": "log"}
    ds = run(model, drawn | {"c": c}, sample={"n": 32}, bifurcations={}, stability={})
    assert (words(ds.bifurcation_coverage) == "complete").all()
    is_stable = words(ds.stability.transpose("sample", "c")) == "stable"
    assert np.diff(is_stable).sum() > 32
    for i, stable in enumerate(is_stable):
        own = slots(ds.isel(sample=i), "bifurcation")
        # An invasion that is gentle begins a stable stretch; one that is abrupt does not.
        counts = (own.bifurcation != INVADES) | (own.bifurcation_onset == "gentle")
        at = own.bifurcation_at[counts & (own.bifurcation_stable != "neither")]
        crossed = np.bincount(np.searchsorted(ds.c, at) - 1, minlength=ds.c.size - 1) % 2 == 1
        assert (crossed == np.diff(stable)).all(), own


def linearised(step, x):
    """The eigenvalues, and their vectors of length 1, by complex steps."""
    return np.linalg.eig(np.transpose([np.imag(step(x + 1e-30j * e)) * 1e30 for e in np.eye(2)]))


def test_the_amplitude_past_a_gentle_pair_is_the_predicted_one():
    event = events(BEVERTON_HOLT, {"R": 2}, range=[2, 8]).squeeze()
    c = float(event.bifurcation_at) * 1.002
    star = run(BEVERTON_HOLT, {"R": 2, "c": c}, stability={})

    def step(x):
        V = 2 * x[0] / (1 + x[0])
        return np.array([V * np.exp(-c * x[1]), V * (1 - np.exp(-c * x[1]))])

    centre = np.array([star.H_star, star.P_star])
    (multiplier, _), vectors = linearised(step, centre)
    orbit = [centre * 1.05]
    for _ in range(20_000):
        orbit.append(step(orbit[-1]))
    w = np.linalg.solve(vectors, (np.array(orbit[-2000:]) - centre).T)[0]
    predicted = np.sqrt((1 - abs(multiplier)) / event.bifurcation_coefficient)
    assert_allclose(abs(w).mean(), predicted, rtol=0.01)


def test_the_amplitude_past_a_gentle_flip_is_the_predicted_one():
    event = slots(
        run(SIMULTANEOUS, {"R": 12, "mu": 0.2}, bifurcations=C), "bifurcation", "flip"
    ).squeeze()
    assert (event.bifurcation_onset, event.bifurcation_stable) == ("gentle", "above")
    point = {"R": 12, "mu": 0.2, "c": float(event.bifurcation_at) * (1 - 1e-6)}
    point |= {"H0": 1.01 * float(event.bifurcation_H), "P0": float(event.bifurcation_P)}
    ds = run(SIMULTANEOUS, point, stability={}, orbit={"transient": 5_000_000, "steps": 2})
    half_swing = np.hypot(*(np.ptp(ds[f"orbit_{x}"].values) / 2 for x in "HP"))
    assert_allclose(
        half_swing, np.sqrt((ds.spectral_radius - 1) / event.bifurcation_coefficient), rtol=0.02
    )


@slow
def test_a_hopf_point_and_its_amplitude():
    found = events(ROSENZWEIG, RATES, along="K", range=[0.3, 8])
    assert found.bifurcation.values.tolist() == [INVADES, "hopf"]
    assert found.bifurcation_onset.values.tolist() == ["gentle"] * 2
    assert_allclose(found.bifurcation_at, [1, 4], rtol=1e-10)
    hopf, K = found.isel(event=1), 4.04
    assert_allclose(hopf.bifurcation_angle, 6**-0.5, rtol=1e-10)

    def rates(x):
        attack = x[0] * x[1] / (1 + 0.5 * x[0])
        return np.array([0.5 * x[0] * (1 - x[0] / K) - attack, attack - 2 / 3 * x[1]])

    centre, times = np.array([1, 0.75 * (1 - 1 / K)]), np.linspace(5000, 5300, 1000)
    (value, _), vectors = linearised(rates, centre)
    orbit = solve_ivp(lambda _, x: rates(x), (0, 5300), centre * 1.2, "DOP853", times, rtol=1e-8).y
    w = np.linalg.solve(vectors, orbit - centre[:, None])[0]
    predicted = np.sqrt(-value.real / (hopf.bifurcation_angle * hopf.bifurcation_coefficient))
    assert_allclose(abs(w).mean(), predicted, rtol=0.03)


@slow
def test_derivatives_go_through_a_season_and_a_root():
    larval = {"growth": "beverton_holt", "timing": "larval"}
    closed = events(larval, {"R": 2}, range=[1, 8])
    integrated = events(larval | {"escape": "type2"}, {"R": 2, "Th": 0}, range=[1, 8])
    assert_allclose(closed.bifurcation_at, [2.063530089], rtol=1e-9)
    for name in ("at", "angle", "coefficient"):
        assert_allclose(*(x[f"bifurcation_{name}"] for x in (closed, integrated)), rtol=1e-7)

    root = {"solves": "u^3 + u = alpha*x*exp(-x)*(1 + (alpha*x*exp(-x))^2)", "between": [0, 50]}
    found = events(
        {"define": {"u": root}, "equations": {"x": "u"}}, {}, along="alpha", range=[2, 9]
    )
    assert_allclose(
        [*found.bifurcation_at, *found.bifurcation_coefficient], [np.e**2, 1 / 6], rtol=1e-8
    )


@slow
def test_crossing_branches_of_a_signed_state():
    model = typed(x="a*x + b*x^2 - x^3")
    pitchfork = events(model, {"b": 0}, along="a", range=[0, 1.9])
    assert (pitchfork.bifurcation.item(), pitchfork.bifurcation_onset.item()) == (
        "branch",
        "gentle",
    )
    assert_allclose(pitchfork.bifurcation_at, 1, rtol=1e-10)
    backward = events(model, {"b": 0.5}, along="a", range=[0, 1.2])
    assert backward.bifurcation.values.tolist() == ["fold", INVADES]
    assert backward.bifurcation_onset.values.tolist() == ["abrupt"] * 2
    assert_allclose(backward.bifurcation_at, [1 - 0.5**2 / 4, 1], rtol=1e-10)


@slow
def test_a_bubble_is_followed_once():
    ds = run(
        typed(x="x*exp(r*(1 - x)) + 0.06"),
        {},
        bifurcations={"along": "r", "range": [1, 6], "max_period": 16},
    )
    flips = slots(ds, "bifurcation")
    assert flips.bifurcation_period.values.tolist() == [1, 2, 4, 4, 2]
    assert flips.bifurcation_stable.values.tolist() == ["below"] * 3 + ["above"] * 2
    assert ds.branch_number.max() + 1 == 1 + 2 + 4 + 8


@slow
def test_at_a_switch_the_onset_is_undecided():
    sprayed = typed(H="(1 - p*(H > ET))*H*exp(r*(1 - H/K))")
    found = events(sprayed, {"r": 1.5, "p": 0.3, "ET": 5}, along="K", range=[1, 20])
    assert_allclose(found.bifurcation_at, [5, 5 / (1 + np.log(0.7) / 1.5)], rtol=1e-9)
    assert (found.bifurcation == "border").all() and (found.bifurcation_onset == "undecided").all()
    assert found.bifurcation_stable.values.tolist() == ["below", "above"]


def test_near_a_strong_resonance_or_a_coefficient_of_zero_the_onset_is_undecided():
    resonant = slots(run(SIMULTANEOUS, {"R": 15.68931494}, bifurcations=C), "bifurcation", PAIR)
    assert_allclose(resonant.bifurcation_angle, np.pi / 2, rtol=1e-8)
    flat = slots(
        run(SIMULTANEOUS, {"R": 10.02253554, "mu": 0.2}, bifurcations=C), "bifurcation", "flip"
    )
    assert_allclose(flat.bifurcation_at, 1.553702001, rtol=1e-8)
    assert [resonant.bifurcation_onset.item(), flat.bifurcation_onset.item()] == ["undecided"] * 2


def test_more_events_than_there_is_room_for_are_reported():
    ds = run(RICKER, {"R": [2, 10]}, bifurcations=C | {"max_events": 2})
    assert ds.n_bifurcations.values.tolist() == [2, 4]
    assert words(ds.bifurcation_coverage).tolist() == ["complete", "out_of_room"]
    assert words(ds.stability_loss).tolist() == ["gentle", "abrupt"]


@slow
def test_derived_parameters_move_with_the_one_that_is_varied(tmp_path):
    parameters = {"R": 2, "a": {"start": 0.1, "stop": 3, "num": 3}, "c": "b*a^2", "b": [1, 4]}
    sweep = {"model": BEVERTON_HOLT, "parameters": parameters, "bifurcations": {"along": "a"}}
    ds = hostpara.run(sweep, tmp_path / "tied.zarr", workers=1)
    assert ds.bifurcation_at.dims == ("b", "event")
    assert_allclose(ds.bifurcation_at[:, :2] ** 2 * ds.b, [[1, 3.108012464]] * 2, rtol=1e-9)
    with pytest.raises(InputError, match=r"parameters\.c"):
        hostpara.run(
            sweep | {"parameters": parameters | {"c": "b*a^3"}}, tmp_path / "tied.zarr", extend=True
        )


def test_blocks_and_workers_change_no_bit():
    parameters = {"R": {"start": 2, "stop": 30, "num": 13}, "mu": [0, 0.05, 0.2], "c": [0.5, 9]}
    sweep = {"model": SIMULTANEOUS, "parameters": parameters, "bifurcations": {"max_period": 2}}
    assert_same_bits(hostpara.run(sweep, workers=1), run_in_blocks(sweep, 5))


@pytest.mark.parametrize(
    ("model", "parameters", "options", "message"),
    [
        (RICKER, {"R": 2, "c": 1}, {}, r"range: c is no axis"),
        (RICKER, {"R": 2}, {"along": "mew", "range": [0, 1]}, "along: .* no parameter mew"),
        (RICKER, {"R": 2}, {"range": [3, 1]}, "low below high"),
        (RICKER, {"c": 2}, {"along": "R", "range": [0.5, 3]}, "range: R must be above 1"),
        (
            RICKER,
            {"c": 2, "R": "exp(r)", "r": 1},
            {"along": "r", "range": [-1, 3]},
            "R must be above 1",
        ),
        (ROSENZWEIG, RATES | {"K": [1, 8]}, {"max_period": 2}, "max_period: the cycles of"),
        (typed(N="r*N*exp(-N[t-n])"), {"r": 2, "n": [1, 2]}, {}, "n counts generations"),
        (typed(at="r*at*exp(-at)"), {"r": [1, 9]}, {}, "rename at"),
        (typed(N="r*N*exp(-s*N)"), {"r": [1, 9], "s": [1, 2]}, {}, "along: name the parameter"),
    ],
)
def test_bad_input_is_refused(model, parameters, options, message):
    with pytest.raises(InputError, match=message):
        load({"model": model, "parameters": parameters, "bifurcations": options})
