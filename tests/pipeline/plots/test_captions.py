"""A caption says only what holds for the data in hand."""

import pandas as pd
import pytest
import xarray as xr

import hostpara
from hostpara.post.provenance import recorded_settings
from hostpara.post.selection import select
from support.pictures import caption, cases, figures_closed, samples, shown  # noqa: F401

RANGE = {"start": 2, "stop": 8, "num": 3, "scale": "log"}


def run(growth="ricker", **parameters):
    given = {"R": [RANGE, 9], "c": 2, "mu": 0} | parameters
    return hostpara.run({"model": {"growth": growth}, "parameters": given, "stability": {}})


@pytest.fixture(scope="module")
def runs():
    return run(), run(mu=0.2, K=2), run(mu=0.2, R=[3, 5])


JOINS = {
    "a new dimension": lambda a, b, _: xr.concat([a, b], "run"),
    "a name that an analysis might use": lambda a, b, _: xr.concat([a, b], "species"),
    "the parameter": lambda a, b, _: xr.concat([a, b], pd.Index([0, 0.2], name="mu")),
    "the same values": lambda a, b, _: xr.concat([a, b], "R", "all"),
    "other values": lambda a, _, b: xr.concat([a, b], "R", "all"),
    "and one value taken": lambda a, _, b: xr.concat([a, b], "R", "all").sel(R=3),
    "and one run taken": lambda a, b, _: xr.concat([a, b], pd.Index([*"ab"], name="x")).sel(x="b"),
}


@pytest.mark.parametrize("join", JOINS.values(), ids=JOINS)
def test_joined_runs_do_not_take_the_settings_of_the_first(runs, join):
    ds = join(*runs)
    assert recorded_settings(ds) == {}
    with pytest.raises(hostpara.InputError, match="there is no axis `K`"):
        select(ds, {"K": 2})


def test_a_part_of_one_run_keeps_its_settings(runs):
    whole, *_ = runs
    for ds in (
        whole,
        whole.isel(R=[2, 1]),
        whole.sel(R=4, margin="flip"),
        whole[["jury"]].transpose(),
    ):
        assert recorded_settings(ds).items() >= {"growth": "ricker", "mu": 0, "K": 1}.items()


@pytest.mark.parametrize(
    ("join", "sel", "said"),
    [("the parameter", {"mu": 0.2}, "mu = 0.2"), ("a new dimension", {"run": 1}, "run = 1")],
)
def test_the_caption_of_joined_runs_has_only_what_was_selected(runs, join, sel, said):
    text = caption(JOINS[join](*runs).hostpara.plot("H_star", sel=sel))
    assert text.startswith(f"Held fixed: {said}. The data go beyond the sweep on record")


def test_a_selected_case_is_captioned_with_its_columns():
    ds = cases(["a", "b", "$x$"]).assign_attrs(title="$1 or $2")
    figure = ds.hostpara.plot(sel={"species": "$x$"}).figure
    R, c = ds.R.values[2], ds.c.values[2]
    assert " ".join(shown(figure._supxlabel).split()) == (
        f"“$1 or $2”. Held fixed: case = $x$, R = {R}, c = {c}, timing = egg, source = $lab$, "
        "growth = ricker, K = 3.5."
    )


def test_a_selected_sample_is_captioned_with_its_draws():
    ds = samples(5).chunk()
    assert f"sample = 3, R = {ds.R.values[3]:.6g}," in caption(ds.isel(sample=3).hostpara.plot())


def test_joined_tables_and_samples_are_known_for_it():
    assert recorded_settings(cases(["a", "b"])) and recorded_settings(samples(3))
    assert not recorded_settings(xr.concat([cases(["a"]), cases(["b"])], "case"))
    assert not recorded_settings(xr.concat([samples(3), samples(3)], "sample"))
