"""`[cases]`: what the columns of a table mean, and what is refused."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import hostpara
from hostpara import InputError, spec
from hostpara.plan import make_plan
from support.toy_sweeps import assert_same_bits, toys, write_toml  # noqa: F401

TABLE = """species,R,c,μ,common name,total
Aphis,2.5,2,0,aphid,3
Bemisia,4,3,0.25,"fly, white",
Aphis,2.5,2,0,,1
"""


def from_file(text, options=(), model=(), **parameters):
    Path("data").mkdir(exist_ok=True)
    Path("data/cases.csv").write_text(text, encoding="utf-8")
    tables = {"model": dict(model) or {"growth": "ricker"}, "parameters": parameters, "toy": {}}
    return write_toml("data/sweep.toml", tables | {"cases": {"file": "cases.csv", **dict(options)}})


def test_every_column_is_a_coordinate_and_the_store_repeats_without_the_file():
    file = from_file(TABLE, {"label": "Species"}, K=[1, 2])
    ds = hostpara.run(file, "out.zarr")
    assert ds.total.dims == ("case", "K")
    assert ds.case.values.tolist() == ["Aphis", "Bemisia", "Aphis (2)"]
    assert ds.species.values.tolist() == ["Aphis", "Bemisia", "Aphis"]
    assert ds.common_name.values.tolist() == ["aphid", "fly, white", ""]
    np.testing.assert_array_equal(ds.case_total, [3, np.nan, 1])
    assert ds.total.sel(case="Bemisia", K=2) == 4 + 3 + 0.25 + 2 + 1
    assert ds.total.groupby("species").mean().sizes["species"] == 2
    Path("data/cases.csv").unlink()
    for again in (json.loads(ds.spec), ds, "out.zarr"):
        assert_same_bits(hostpara.run(again), ds)
    assert_same_bits(xr.open_zarr("out.zarr"), ds)
    assert_same_bits(
        hostpara.run(json.loads(ds.spec), "out.zarr", recompute="toy"), hostpara.run("out.zarr")
    )


def test_rows_columns_a_frame_and_a_file_are_one_sweep():
    columns = {"R": [2.0, 3.0], "c": [1.0, 0.1], "site": ["a", "b"]}
    frame, model = pd.DataFrame(columns), {"growth": "ricker"}
    expected = spec.load(from_file(frame.to_csv(index=False))).spec
    for given in (
        frame,
        {"rows": frame},
        {"rows": columns},
        frame.to_dict("records"),
        "data/cases.csv",
    ):
        assert spec.load({"model": model, "cases": given, "toy": {}}).spec == expected
    named = spec.load({"model": model, "cases": frame.set_index("site"), "toy": {}})
    assert named.cases.axis.values.tolist() == ["a", "b"]


def test_columns_choose_the_model_and_may_be_blank_where_it_does_not_read_them():
    text = "Growth,R,q\nRicker,3,\nHassell,4,inf\nBeverton-Holt,5,NA\n"
    ds = hostpara.run(from_file(text, model={"timing": ["egg", "pupal"]}, c=1))
    assert ds.growth.values.tolist() == ["ricker", "hassell", "beverton_holt"]
    assert ds.total.sel(timing="egg").values.tolist() == [6, np.inf, 8]
    assert_same_bits(hostpara.run(json.loads(ds.spec)), ds)


def test_a_column_may_feed_a_formula_or_name_the_cases():
    ds = hostpara.run(from_file("case,r\nx,1\nx,2\n", R="2*r", c=1))
    assert (ds.case.values.tolist(), ds.total.values.tolist()) == (["x", "x (2)"], [5, 7])
    assert_same_bits(hostpara.run(json.loads(ds.spec)), ds)
    ds = hostpara.run(from_file("R\n2.50\n3\n", {"label": "R"}, c=1))
    assert ds.case.values.tolist() == ["2.5", "3"]


def test_the_usual_analyses_run_and_their_axis_gives_way_to_a_column():
    rows = [{"Species": "a", "R": 2, "c": 2}]
    loaded = spec.load({"title": "T", "model": {"growth": "ricker"}, "cases": rows})
    assert set(loaded.analyses) == {"stability", "suppression", "dynamics"}
    assert "dynamics_species" in make_plan(loaded).coordinates


@pytest.mark.parametrize(
    "header", ["Mu", "MU", "muu", "m u", "mu*", "mu (share)", "refuge (μ)", "Ho", "H_0", "timming"]
)
def test_a_header_that_nearly_names_a_parameter_is_refused_unless_it_is_a_note(header):
    text = f"R,c,{header}\n2,2,0.5\n"
    with pytest.raises(InputError, match=r"row 1, column C.*nearly names (mu|H0|timing);"):
        spec.load(from_file(text))
    assert spec.load(from_file(text, {"notes": [header]})).fixed["mu"] == 0


@pytest.mark.parametrize(
    "header",
    [
        "id",
        "n",
        "site",
        "year",
        "time",
        "mass (mg)",
        "host",
        "ref",
        "d_h",
        "sample",
        "a/b",
        "zarr.json",
    ],
)
def test_other_headers_are_notes(header):
    ds = hostpara.run(from_file(f"R,c,{header}\n2,2,0.5\n"), "out.zarr")
    assert [x.long_name for x in ds.coords.values() if x.attrs.get("role") == "note"] == [header]


REFUSED = {
    "row 3, column B.*missing": ("R,c\n2,2\n3,\n", {}),
    "row 2, column A.*two": ("R,c\ntwo,2\n", {}),
    "0.5 is out of range at .*row 4, column A": ("R,c\n2,2\n\n0.5,2\n", {}),
    "parameters.K: .* out of range at .*row 3": ("R,c\n2,2\n9,2\n", {"K": "5 - R"}),
    "column A.*nearly names R": ("r,c\n2,2\n", {}),
    "column A.*R0.*nearly names R": ("R0,c\n2,2\n", {}),
    r"c is under \[parameters\] too": ("R,c\n2,2\n", {"c": 3}),
    "mu is given twice": ("R,c,mu,μ\n2,2,0,0\n", {}),
    "sets nothing here.*type2": ("R,c,Th\n2,2,1\n", {}),
    "its start is H0": ("R,c,H\n2,2,1\n", {}),
    "model.growth: is a column": ("R,c,growth\n2,2,ricker\n", {}),
    "row 3, column C.*Did you mean pupal": ("R,c,timing\n2,2,egg\n2,2,pupl\n", {}),
    "row 2, column C.*q.*missing": (
        "growth,R,q\nhassell,2,\n",
        {"model": {"timing": "egg"}, "c": 1},
    ),
    "cases.label: .*Did you mean site": ("R,c,site\n2,2,a\n", {"options": {"label": "sight"}}),
    "row 3, column C.*label is missing": ("R,c,id\n2,2,a\n3,3,\n", {"options": {"label": "id"}}),
    "no column names a parameter": ("site,year\na,1\n", {"R": 2, "c": 2}),
    "no value for c": ("R\n2\n", {}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_bad_tables_are_refused(message):
    text, keywords = REFUSED[message]
    with pytest.raises(InputError, match=message):
        spec.load(from_file(text, **keywords))


def test_a_title_is_kept_and_does_not_make_another_sweep():
    sweep = {"model": {"growth": "ricker"}, "parameters": {"R": 2, "c": 1}, "toy": {}}
    ds = hostpara.run(sweep | {"title": "Aphids", "description": "On\nwheat"}, "out.zarr")
    assert (ds.title, ds.description) == ("Aphids", "On\nwheat")
    assert hostpara.run(sweep, "out.zarr").title == "Aphids"
    with pytest.raises(InputError, match="title: must be text"):
        spec.load(sweep | {"title": 3})


@pytest.mark.parametrize(("header", "name"), [("carrying capacity K", "K"), ("Refuge μ", "mu")])
def test_numbers_under_a_header_that_has_a_parameter_among_its_words(header, name):
    with pytest.raises(InputError, match=f"nearly names {name}"):
        spec.load(from_file(f"R,c,{header}\n2,3,0.5\n"))
    assert spec.load(from_file(f"R,c,{header}\n2,3,from a survey\n")).cases.parameters == ("R", "c")


def test_a_footer_is_told_how_to_become_a_remark():
    with pytest.raises(InputError, match=r'row 3.*start it with "# "'):
        spec.load(from_file("pest,R,c\naphid,2,3\nSource: a survey,,\n"))
    assert (
        spec.load(from_file("pest,R,c\naphid,2,3\n# Source: a survey,,\n")).cases.axis.values.size
        == 1
    )


def test_a_state_may_depend_on_itself_through_intermediates():
    model = {
        "define": {"V": "R*H/(1 + H)", "W": "V*exp(-P)"},
        "equations": {"H": "W", "P": "V - W"},
    }
    sweep = spec.load({"model": model, "cases": [{"R": 3, "P0": 0.1}], "orbit": {}})
    assert "H0" in sweep.formulas
