import base64
import html
import json
import re
import tomllib
import zlib

import numpy as np
import pytest
import xarray as xr

import hostpara
from hostpara import spec
from hostpara.report import explorer, tables, write_report
from hostpara.report.sweep_file import as_toml
from hostpara.store.audit import audit
from hostpara.store.files import locate
from support.browser import browser, visiting  # noqa: F401
from support.pictures import (
    AWKWARD,
    cases,
    edges,
    figures_closed,  # noqa: F401
    grid,
    indices,
    regions,
    samples,
)

SWEEP = {
    "model": {"growth": "hassell", "timing": ["egg", "pupal"]},
    "parameters": {
        "R": {"start": 2, "stop": 11, "num": 10},
        "c": {"start": 0.4, "stop": 8, "num": 12, "scale": "log"},
        "mu": [0, 0.3],
        "q": [1, "inf"],
    },
    "stability": {},
}
MARKUP = '</script><b id="made">bold</b> & <a href="#x">link</a>'


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    hostpara.run(SWEEP, path := tmp_path_factory.mktemp("report") / "a.zarr")
    return path


def written(ds, store, path, name="a"):
    write_report(ds, audit(locate(store)), name, path)
    return path


def values_of(entry):
    raw = zlib.decompress(base64.b64decode(entry["bytes"]))
    return np.frombuffer(raw, entry["type"]).reshape(entry["shape"])


def test_the_page_has_the_equations_the_summary_and_a_sweep_file_that_loads(store, tmp_path):
    ds = hostpara.open(store)
    page = written(ds, store, tmp_path / "a.html").read_text("utf-8")
    texts = dict(re.findall(r'<pre id="(\w+)">(.*?)</pre>', page, re.S))
    assert html.unescape(texts["equations"]) == ds.attrs["equations"]
    assert spec.load(tomllib.loads(html.unescape(texts["spec"]))).spec == json.loads(ds.spec)
    share = f"{float(ds.hostpara.is_class('stable').mean()):.1%}"
    assert re.search(rf'</span>stable</th>\s*<td class="number">{re.escape(share)}<', page)


def test_a_large_grid_is_thinned_and_the_page_says_so(monkeypatch):
    monkeypatch.setattr(explorer, "MOST_BYTES", 3000)
    ds = regions()
    data, (remark,) = explorer.explorer_data(ds)
    kept = {axis["name"]: axis["positions"] for axis in data["axes"]}
    assert f"c to {len(kept['c'])} of 30" in remark
    assert [kept["c"][0], kept["c"][-1]] == ds.c.values[[0, -1]].tolist()
    assert sum(values_of(entry).nbytes for entry in data["variables"]) <= 3000
    assert [entry["name"] for entry in data["variables"]] == list(ds.data_vars)
    for entry in data["variables"]:
        np.testing.assert_allclose(values_of(entry), ds[entry["name"]].sel(kept), rtol=1e-6)


def test_a_deep_trough_does_not_read_as_zero():
    data, _ = explorer.explorer_data(grid(R=[2.0, 3.0]).assign(mean_P=("R", [1e-200, 1])))
    assert values_of(data["variables"][0]).tolist() == [1e-200, 1]


def classes_shown(page):
    names = np.array(page.locator("#legend > span").all_inner_texts())
    return names[np.array(page.evaluate("document.getElementById('map').data[0].z"))].tolist()


def classes_of(ds):
    return np.array(ds.stability.flag_meanings.split())[ds.stability.transpose("c", "R")].tolist()


@pytest.mark.slow
def test_sliders_change_the_map_and_pointing_reads_a_point(browser, store, tmp_path):
    ds = hostpara.open(store).load()
    with visiting(browser, written(ds, store, tmp_path / "a.html")) as page:
        image = page.locator("#map .heatmaplayer image")
        before = image.get_attribute("href")
        assert classes_shown(page) == classes_of(ds.sel(timing="egg", mu=0, q=1))
        assert page.evaluate("document.getElementById('map').layout.yaxis.type") == "log"
        for name in ("timing", "mu"):
            page.locator(f"input[name={name}]").press("ArrowRight")
        ds = ds.sel(timing="pupal", mu=0.3, q=1)
        assert classes_shown(page) == classes_of(ds)
        assert image.get_attribute("href") != before

        box = page.locator("#map .nsewdrag").bounding_box()
        page.mouse.move(box["x"] + 0.35 * box["width"], box["y"] + box["height"] * 2.5 / 12)
        page.wait_for_selector("#place:has-text('R = 5,')")
        point = ds.isel(R=3, c=9)
        assert f"c = {float(point.c):.4g}," in page.inner_text("#place")
        readout = dict(row.split("\t") for row in page.locator("#readout tr").all_inner_texts())
        assert float(readout["H_star"]) == pytest.approx(float(point.H_star), rel=1e-5)
        assert readout["stability"] == "stable"

        for name in readout:
            page.select_option("#variable", name)
        page.select_option("#variable", "H_star")
        page.select_option("#x", "c")
        page.select_option("#y", "")
        curve = np.array(page.evaluate("document.getElementById('map').data[0].y"), float)
        np.testing.assert_allclose(curve, ds.H_star.sel(R=5), rtol=1e-6)


@pytest.mark.slow
def test_text_stays_text(browser, store, tmp_path):
    ds = grid(growth=np.array([MARKUP, "b"], object), R=[2.0, 3.0])
    ds = ds.assign(v=(xr.DataArray([1, 2], dims="growth") * ds.R).assign_attrs(long_name=MARKUP))
    path = written(ds.assign_attrs(equations=MARKUP), store, tmp_path / "a.html", MARKUP)
    with visiting(browser, path) as page:
        assert page.inner_text("h1") == page.inner_text("#equations") == MARKUP
        assert MARKUP in page.inner_text("#place")
        assert MARKUP in page.locator("#map text").all_text_contents()
        assert page.locator("#made, #map svg a").count() == 0


def reported(ds, folder):
    write_report(ds, None, "a", folder / "a.html")
    return folder / "a.html"


def drawn(page, part):
    return page.evaluate(f"document.getElementById('map').data[0].{part}")


def test_the_sweep_file_has_a_title_and_inline_rows_unless_they_are_many():
    few = {"label": "a name", "rows": {"a name": ['"\\', "b"], "q": [1.5, None]}}
    assert tomllib.loads(as_toml({"cases": few, "title": MARKUP})) == {
        "title": MARKUP,
        "cases": few | {"rows": [{"a name": '"\\', "q": 1.5}, {"a name": "b", "q": ""}]},
    }
    for many in ({"rows": {"R": [2.0] * 10**5}}, {"digest": "0a", "coordinates": {"R": "R"}}):
        text = as_toml({"cases": many})
        assert tomllib.loads(text) == {"cases": {}} and "Too many rows" in text


def test_a_long_table_is_cut_and_says_so(monkeypatch):
    monkeypatch.setattr(tables, "MOST_CELLS", 70)
    [table] = tables.tables_of(cases(50))
    assert [row[0] for row in table.rows] == list("0123456789")
    assert table.remark.startswith("The first 10 of 50")


def test_joined_runs_are_not_reported_as_the_first(store, tmp_path):
    ds = hostpara.open(store).isel(timing=0, mu=0, q=0)[["stability"]].load()
    page = reported(xr.concat([ds, ds], "run"), tmp_path).read_text("utf-8")
    fixed = re.search(r"Held fixed: (.*)\.</p>", page)[1]
    assert set(fixed.split(", ")) == {"mu = 0", "q = 1", "timing = egg"}
    assert 'id="spec"' not in page and "beyond the sweep" in page


@pytest.mark.slow
def test_cases_are_read_with_their_columns_and_stay_text(browser, tmp_path):
    ds = cases(labels := [*AWKWARD, MARKUP, *(f"wasp {n}" for n in range(30))])
    ds.R.attrs["long_name"] = MARKUP
    path = reported(ds.assign_attrs(title=MARKUP, description=MARKUP), tmp_path)
    with visiting(browser, path) as page:
        assert page.inner_text("h1") == page.inner_text("#description") == MARKUP
        assert page.locator("#case-table td:first-child").all_text_contents() == labels
        assert sorted(page.locator("#map .ytick text").all_text_contents()) == sorted(labels)
        rows = tomllib.loads(page.inner_text("#spec"))["cases"]["rows"]
        assert [row["species"] for row in rows] == labels
        page.locator("#map .point").nth(2).hover(force=True)
        page.wait_for_selector("#place:has-text('case = $x$')")
        readout = dict(row.split("\t") for row in page.locator("#readout tr").all_inner_texts())
        assert (float(readout["R"]), readout["source"]) == (ds.R[2], "$lab$")
        page.select_option("#x", "R")
        assert drawn(page, "x") == ds.R.values.tolist()
        assert f"{MARKUP}, R" in page.locator("#map text").all_text_contents()
        assert page.locator("#made, #map svg a").count() == 0


@pytest.mark.slow
def test_a_sample_is_a_scatter_of_its_parameters(browser, tmp_path):
    ds = samples(300).chunk()
    with visiting(browser, reported(ds, tmp_path)) as page:
        assert [drawn(page, "x"), drawn(page, "y")] == [ds.R.values.tolist(), ds.c.values.tolist()]
        assert len(set(drawn(page, "marker.color"))) == 3
        assert "uniform" in page.inner_text("#sample-table")
        page.select_option("#variable", "H_star")
        page.select_option("#y", "")
        np.testing.assert_allclose(np.array(drawn(page, "y"), float), ds.H_star, rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "ds",
    [
        indices(),
        indices(mu=[0, 1]),
        edges(cases(AWKWARD)),
        cases(AWKWARD, c=[1, 2]),
        samples(9, ("R",), c=[1, 2]),
    ],
)
def test_any_variable_can_be_put_over_any_axis(browser, tmp_path, ds):
    with visiting(browser, reported(ds, tmp_path)) as page:
        for name in ds.data_vars:
            page.select_option("#variable", name)
            for x in page.locator("#x option").all_text_contents():
                page.select_option("#x", x)
                for y in range(page.locator("#y option").count()):
                    page.select_option("#x", x)
                    page.select_option("#y", index=y)
                    assert page.locator("#map .point, #map .heatmaplayer image").count()
