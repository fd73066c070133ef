"""`[curves]`, against values in 40 digits, closed forms and `[dynamics]`."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hostpara
from hostpara.errors import InputError
from hostpara.spec import load
from support.continuation import RICKER, ROSENZWEIG, SIMULTANEOUS, THREE_STATES, run, slots
from support.toy_sweeps import assert_same_bits, run_in_blocks

slow = pytest.mark.slow


def traced(model, ranges, parameters=None, **options):
    ds = run(model, parameters or {}, curves={"ranges": ranges, **options})
    assert ds.hostpara.named().curve_coverage == "complete"
    return ds


def assert_special(ds, over, **expected):
    """Just these kinds are there, each once, and at these places if those are known."""
    found = slots(ds, "special_kind")
    assert sorted(found.special_kind.values) == sorted(expected)
    for kind, place in expected.items():
        own = slots(ds, "special_kind", kind)
        if place:
            assert_allclose(
                [own[f"special_{x}"].item() for x in over], place, 1e-7, 1e-9, err_msg=kind
            )


@pytest.mark.slow
def test_the_resonances_of_rickers_hosts():
    ds = traced(SIMULTANEOUS, {"R": [1.5, 200], "c": [0.5, 8]})
    assert_special(
        ds,
        "Rc",
        r2=(176.8982753, 3.360315987),
        r3=None,
        r4=(15.68931494, 3.214088780),
        transcritical_flip=(np.e**2, 1),
    )
    curves = slots(ds, "curve_kind")
    ends = zip(curves.curve_kind.values, map(sorted, curves.curve_ending.values), strict=True)
    assert sorted(ends) == [
        ("flip", ["edge", "invaded"]),
        ("flip", ["edge", "species_lost"]),
        ("neimark_sacker", ["edge", "resonance"]),
        ("transcritical", ["edge", "edge"]),
    ]
    assert_allclose(slots(ds, "curve_kind", "transcritical").curve_c, 1, rtol=1e-12)

    # Every point of the curve has a multiplier of modulus 1, at the angle that is stored.
    pair = slots(ds, "curve_kind", "neimark_sacker").squeeze()
    R, c, H, P = (pair[f"curve_{x}"].values for x in "RcHP")
    trace, determinant = (
        1 - H * np.log(R) + c * H * np.exp(-c * P),
        c * P + (1 - H * np.log(R)) * c * H * np.exp(-c * P),
    )
    assert_allclose(determinant, 1, rtol=1e-10)
    assert_allclose(np.nan_to_num(2 * np.cos(pair.curve_angle), nan=-2), trace, atol=1e-9)


def test_a_generalised_flip_parts_gentle_from_abrupt():
    ds = traced(SIMULTANEOUS, {"R": [8, 20], "c": [1.3, 3]}, {"mu": 0.2})
    assert_special(ds, "Rc", generalised_flip=(10.02253554, 1.553702001))
    flip = slots(ds, "curve_kind").squeeze()
    assert (flip.curve_onset == np.where(flip.curve_R > 10.02253554, "gentle", "abrupt")).all()


def test_blocks_and_workers_change_no_bit():
    parameters = {"R": [2, 20], "c": [0.5, 8], "mu": [0, 0.03, 0.1, 0.2, 0.5]}
    sweep = {"model": SIMULTANEOUS, "parameters": parameters, "curves": {"over": ["R", "c"]}}
    assert_same_bits(hostpara.run(sweep, workers=1), run_in_blocks(sweep, 2))


def test_too_many_curves_are_reported_and_none_is_no_fault():
    ds = run(SIMULTANEOUS, {"R": [2, 20], "c": [0.5, 8]}, curves={"max_curves": 2}).hostpara.named()
    assert (ds.n_curves, ds.curve_coverage) == (4, "out_of_room")
    assert traced(SIMULTANEOUS, {"R": [2, 3], "c": [1.5, 2]}).n_curves == 0


@slow
def test_pupal_timing_has_no_resonance_and_no_change_of_onset():
    ds = traced(RICKER, {"R": [1.5, 200], "c": [0.1, 8]})
    assert_special(ds, "Rc", transcritical_fold=None, transcritical_flip=(np.e**2, 1))
    assert_allclose(slots(ds, "special_kind").special_R, np.e**2, atol=1e-6)


@slow
def test_tongues_hold_the_cycles_of_their_period():
    ds = traced(SIMULTANEOUS, {"R": [2, 12], "c": [2, 3.75]}, tongues=8)
    edges, tips = slots(ds, "curve_kind", "tongue"), slots(ds, "special_kind", "tongue_tip")
    assert edges.curve_period.values.tolist() == [5, 5, 6, 6, 7, 7, 8, 8]
    assert (edges.curve_ending == np.array(["tip", "edge"])).all()
    tip = tips.isel(special=tips.special_period == 5).squeeze()
    assert_allclose([tip.special_R, tip.special_c], [7.044745482, 3.160676118], rtol=1e-9)
    assert_allclose(edges.curve_R[:2, 0], tip.special_R)
    assert_allclose(np.sort(edges.curve_R[:2, -1]), [7.994920617, 8.606202931], rtol=1e-9)

    for first, c in [(0, 3.25), (2, 3.4)]:
        own = edges.isel(curve=[first, first + 1])
        low, high = sorted(np.interp(c, own.curve_c[i], own.curve_R[i]) for i in (0, 1))
        R = [low + share * (high - low) for share in (-0.3, 0.2, 0.5, 0.8, 1.3)]
        periods = run(SIMULTANEOUS, {"R": R, "c": c}, dynamics={}).period
        assert (periods == own.curve_period[0]).values.tolist() == [False, True, True, True, False]


@slow
def test_the_fold_of_a_cycle_begins_at_the_generalised_flip():
    ds = traced(SIMULTANEOUS, {"R": [8, 12], "c": [1.3, 3]}, {"mu": 0.2}, max_period=2)
    fold = slots(ds, "curve_kind", "fold").squeeze()
    assert fold.curve_period == 2 and sorted(fold.curve_ending.values) == ["edge", "period_halves"]
    assert_allclose(fold.curve_R.min(), 10.02253554, rtol=1e-3)


@slow
def test_a_chenciner_point():
    ds = traced(THREE_STATES, {"b": [-1, -0.3], "k": [1.1, 1.5]})
    assert_special(ds, "bk", chenciner=(-11 / 21, 1.300639239))


@slow
def test_every_strong_resonance_and_a_fold_flip():
    henon = {"equations": {"x": "y", "y": "alpha - beta*x - y^2 - x*y/2"}}
    ds = traced(henon, {"alpha": [-2, 3], "beta": [-1.5, 2]})
    resonances = {"r1": (-0.96, 1.4), "r2": (2.24, 0.6), "r3": (0.96, 0.8), "r4": (0, 1)}
    assert_special(ds, ("alpha", "beta"), fold_flip=(0, -1), **resonances)
    assert slots(ds, "curve_kind").curve_kind.values.tolist() == ["fold", "flip", "neimark_sacker"]


@slow
def test_a_cusp_and_a_bogdanov_takens_point_of_a_flow():
    # Equilibria have x³ − b x = a. The Jacobian's trace is x − 1/2, and its determinant 3x² − b.
    model = {"equations": {"dx/dt": "y", "dy/dt": "a + b*x - x^3 + (x - 0.5)*y"}}
    ds = traced(model, {"a": [-1, 1], "b": [-1, 1.5]})
    assert_special(ds, "ab", cusp=(0, 0), bogdanov_takens=(-0.25, 0.75))
    fold, hopf = (slots(ds, "curve_kind", kind).squeeze() for kind in ("fold", "hopf"))
    assert_allclose(27 * fold.curve_a**2, 4 * fold.curve_b**3, atol=1e-10)
    assert_allclose(hopf.curve_a, 0.125 - hopf.curve_b / 2, atol=1e-10)


@pytest.mark.parametrize(
    ("parameters", "options", "message"),
    [
        ({"R": [2, 3], "c": 1}, {}, "over: name two axes"),
        ({"R": [2, 3], "c": 1}, {"over": ["R", "c"]}, "c is no axis"),
        ({"R": [2, 3], "c": [1, 2]}, {"over": "R"}, "name two axes"),
        ({"R": [2, 3], "c": [1, 2]}, {"over": ["R", "R"]}, "R is named twice"),
        ({"R": [2, 3], "c": [1, 2]}, {"ranges": {"mu": [0, 1]}}, "mu is not in over"),
        ({"R": [2, 3], "c": [1, 2]}, {"tongues": ["1/3"]}, "resonance r3"),
        ({"R": [2, 3], "c": [1, 2]}, {"tongues": [0.2]}, "no share of a turn"),
        ({"R": [2, 3], "c": [1, 2]}, {"tongues": 2}, "longest period"),
    ],
)
def test_bad_input_is_refused(parameters, options, message):
    with pytest.raises(InputError, match=message):
        load({"model": RICKER, "parameters": parameters, "curves": options})


def test_a_flow_has_no_tongues():
    parameters = {"r": 1, "c": [1, 2], "Th": 1, "gamma": 0.5, "K": [1, 9]}
    with pytest.raises(InputError, match="tongues: only maps"):
        load({"model": ROSENZWEIG, "parameters": parameters, "curves": {"tongues": 6}})
