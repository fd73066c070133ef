"""Names and values as people type them."""

import numpy as np
import pytest
import xarray as xr

from hostpara import InputError
from hostpara.post.selection import parse, select
from support.pictures import AWKWARD, cases, regions, samples

AXES = {"mu": [0, 0.05, 0.5], "R": [2, 2.5, 5, 10.0], "θ": [-0.3, 1, 3, np.inf]}


def selected(*settings):
    ds, remarks = select(xr.Dataset(coords=AXES), parse(settings))
    [values] = [x.values.tolist() for name, x in ds.coords.items() if x.size < len(AXES[name])]
    return values, remarks


@pytest.mark.parametrize("setting", ["mu=0,05", "mu=0,5", "R=1,000", "mu=0,0,05", "mu=0,1:0,5"])
def test_a_comma_within_a_number_is_refused(setting):
    with pytest.raises(InputError, match=f"{setting} seems to have a comma within a number"):
        selected(setting)


def test_a_comma_that_may_be_either_makes_a_list_and_a_remark():
    assert selected("R=2,5") == ([2, 5], ["R=2,5 is taken as two values; for one, write 2.5."])


@pytest.mark.parametrize(
    ("setting", "values"),
    [
        ("mu=0,0.05", [0, 0.05]),
        ("R=5,10", [5, 10]),
        ("R=2, 5", [2, 5]),
        ("R=2,5,10", [2, 5, 10]),
        ("μ=0.05", 0.05),
        ("\N{MICRO SIGN}=0.05", 0.05),
        ("theta=1,3", [1, 3]),
        ("θ=−0.3,∞", [-0.3, np.inf]),
    ],
)
def test_lists_greek_letters_and_typography_are_understood(setting, values):
    assert selected(setting) == (values, [])


def test_two_spellings_of_one_axis_are_refused():
    with pytest.raises(InputError, match="`mu` is selected twice"):
        selected("mu=0", "μ=0.05")


def test_a_greek_letter_names_an_axis_in_answers_and_plots():
    answers = regions().hostpara
    for ask in (
        lambda name: answers.shares(along=name),
        lambda name: answers.boundary("stable", along=name),
        lambda name: answers.lowest_stable(over=name),
    ):
        xr.testing.assert_identical(ask("μ"), ask("mu"))
    assert "mu" in answers.plot("lyapunov", x="μ", y="c", sel={"R": regions().R[0]}).get_xlabel()


@pytest.mark.parametrize("name", ["case", "species"])
def test_any_label_selects_its_case(name):
    ds = cases(AWKWARD)
    for label in AWKWARD:
        assert select(ds, parse([f"{name}={label}"]))[0].case.item() == label
    several, _ = select(ds, parse([f"{name}=1:2,a, b, 007,a"]))
    assert several.case.values.tolist() == ["1:2", "a, b", "007", "a"]


def test_samples_are_selected_by_number_and_cases_by_their_columns():
    ds = samples(200)
    assert select(ds, parse(["sample=0:100"]))[0].sizes["sample"] == 101
    assert select(ds, parse(["sample=1,0"]))[1] == []
    ds = cases(AWKWARD)
    part, _ = select(ds, parse(["timing=egg", "R=3:"]))
    xr.testing.assert_identical(part, ds.isel(case=(ds.timing == "egg") & (ds.R >= 3)))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["case=wasp 1O"], "did you mean `wasp 1`.* The 100 choices begin with wasp 0, .*wasp 29$"),
        (["case=wasp 1:wasp 2"], "no range"),
        (["case=wasp 1", "species=wasp 2"], "selected twice"),
        (["case=wasp 1", "timing=egg"], "no case is left"),
        (["R=99"], "`R` is nowhere 99"),
    ],
)
def test_a_selection_of_no_case_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        select(cases([f"wasp {n}" for n in range(100)]), parse(settings))
