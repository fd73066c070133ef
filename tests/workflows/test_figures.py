"""The gallery shows what `make figures` makes, and its planes obey the paper's inequalities."""

import importlib
import re
from pathlib import Path

import numpy as np
import pytest

import hostpara
from hostpara.spec import load
from support.pictures import assert_tidy, figures_closed  # noqa: F401

ROOT = Path(__file__).resolve().parents[2]
GALLERY = (ROOT / "docs" / "gallery.md").read_text("utf-8")


@pytest.fixture(scope="module")
def workflow(tmp_path_factory):
    """Imports a module of the workflow, which keeps its stores in a temporary folder."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "workflows" / "figures")
        patch.setattr(importlib.import_module("sheet"), "STORES", tmp_path_factory.mktemp("stores"))
        yield importlib.import_module


def test_the_gallery_has_every_figure_with_its_command(workflow):
    names = workflow("make_figures").FIGURES.keys() - workflow("headline").FIGURES.keys()
    assert names
    for name in names:
        assert f"](images/{name}.png)" in GALLERY and f"`make figures ONLY={name}`" in GALLERY


def test_the_images_are_there_and_small():
    images = {path.name: path.stat().st_size for path in (ROOT / "docs" / "images").iterdir()}
    linked = set(re.findall(r"\(images/(.*?)\)", GALLERY))
    assert linked and linked | {"headline.png"} <= set(images)
    assert sum(images.values()) < 5e6


@pytest.mark.slow
def test_the_table_in_the_gallery_is_the_computed_one(workflow):
    table = workflow("published").table()
    assert table and table in GALLERY


@pytest.mark.slow
@pytest.mark.parametrize(
    "paper", ["singh_2023", "singh_density", "hu_prim", "singh_stochastic", "elias"]
)
def test_every_figure_is_tidy(workflow, paper):
    figures = workflow(paper).FIGURES
    assert figures
    for make in figures.values():
        assert_tidy(make())


@pytest.mark.slow
def test_the_figure_of_the_open_question_shows_what_the_gallery_says(workflow):
    assert_tidy(workflow("open_question").what_moves_the_limit())
    handling, second, allee = (
        workflow("sheet").results(f"limit_{name}")
        for name in ("handling", "second_parasitoid", "allee")
    )
    # From SciPy's DOP853 at 1e-13.
    for R, Th, limit in ((2, 0.1, 0.3564873), (10, 0.05, 0.2879687)):
        found = handling.suppression_limit.sel(R=R, Th=Th, method="nearest")
        assert float(found) == pytest.approx(limit, abs=1e-6)
    alone = allee.suppression_limit.sel(A=0)
    assert not (allee.suppression_limit.diff("A") <= 0).any()
    lowest = second.suppression_limit.min("b")
    assert ((alone < lowest) & (lowest < 1.03 * alone)).all()


@pytest.mark.slow
@pytest.mark.parametrize("sweep", ["density_plane_refuge", "density_plane_interference"])
def test_the_planes_are_those_of_the_three_inequalities(workflow, sweep):
    ds = workflow("singh_density").plane(workflow("sheet").results(sweep), "level")
    # Inequalities 27 of Singh, "Linking parasitoid-driven host density suppression with
    # density-dependence in host growth".
    S_H, z, mu, m = ds.strength, ds.level, ds.get("mu", 0), ds.get("m", 0)
    f = mu + (1 - mu) * np.exp(-z)
    S_P = -(1 - m) * (1 - mu) * z * np.exp(-z) / f
    stable = (
        (1 - f + S_P > -S_H * S_P)
        & (S_H * (f - 1 - S_P) - (1 - f) * S_P > 0)
        & (S_H * (1 - f - S_P) + 2 * (1 - f) - S_P * (1 + f) > 0)
    )
    differs = ds.hostpara.is_class("stable", variable="region") != stable
    assert stable.any() and not stable.all() and differs.size == ds.region.size
    assert int(differs.sum()) == 0


@pytest.mark.slow
def test_stability_is_lost_abruptly_where_the_gallery_says(workflow):
    ds = hostpara.run(load(ROOT / "sweeps" / "abrupt_loss.toml", ["R.num=20", "q.num=20"]).spec)
    events = ds[["bifurcation", "bifurcation_onset", "bifurcation_stable"]].hostpara.named()
    events["multiplier"] = workflow("abrupt_loss").host_multiplier(ds)
    abrupt = events.to_dataframe().query(
        "bifurcation_onset == 'abrupt' and bifurcation_stable != 'neither'"
    )
    assert set(abrupt.bifurcation + " " + abrupt.bifurcation_stable) == {"flip above"}
    assert (abrupt.multiplier < -1).mean() > 0.9
