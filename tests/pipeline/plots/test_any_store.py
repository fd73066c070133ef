"""Every variable of every kind of sweep gets a tidy picture, a report and an export."""

import numpy as np
import pytest
from matplotlib import pyplot
from PIL import Image

import hostpara
from hostpara.cli import main
from hostpara.runner.driver import Shard
from support.pictures import assert_tidy, caption, figures_closed  # noqa: F401
from support.toy_sweeps import run_to

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error")]


def axis(start, stop, num=10):
    return {"start": start, "stop": stop, "num": num}


RICKER = {"growth": "ricker"}
LOCAL = {"stability": {}, "suppression": {}, "dynamics": {}, "orbit": {"steps": 30}}
BASINS = {"basins": {"samples": 8}}
LATTICE = {"lattice": {"size": 8, "transient": 20, "steps": 20, "snapshots": 3, "replicates": 2}}
NOISE = {"stability": {}, "noise": {}, "ensemble": {"paths": 4, "duration": 20, "keep_paths": 2}}
PREY = {"kind": "lotka_volterra", "attack": "power"}
LOGISTIC = {"kind": "map", "equations": {"x": "r*x*(1 - x)"}}
DRAWN = {"distribution": "loguniform", "low": 0.5, "high": 20}
# Three of these columns have the names of axes that the analyses make.
ROWS = [
    {"species": label, "R": 2 + n, "growth": "ricker", "time": "May", "row": "front"}
    for n, label in enumerate(["$x$", "_x", "a, b"])
]
TABLE = {"title": "$1 or $2", "cases": {"rows": ROWS, "label": "species"}}

# The model, the parameters, the analyses, and the title of the picture that needs no options.
SWEEPS = {
    "point": (RICKER, {"R": 2, "c": 2}, {}, "One point"),
    "cases": (RICKER, {"R": [2, 9], "c": [0.5, 2, 9]}, {}, "Long-run dynamics"),
    "plane": (RICKER, {"R": axis(2, 20), "c": axis(0, 40)}, LOCAL, "Long-run dynamics"),
    "line": (RICKER, {"R": 9, "c": axis(0.5, 40, 24)}, LOCAL, "Bifurcation diagram"),
    "models": (
        {"growth": ["none", "ricker"]},
        {"R": axis(2, 9)},
        {"suppression": {}},
        "Lowest stable host density, as a share of K",
    ),
    "diverging": ({"growth": "none"}, {"R": 2, "c": 1}, {"orbit": {"steps": 3000}}, ""),
    "logistic": (LOGISTIC, {"r": axis(2, 4.2, 23)}, {"orbit": {}}, "Bifurcation diagram"),
    "attractors": (RICKER, {"R": 9, "c": 2}, BASINS, "Attractors"),
    "fractions": (RICKER, {"R": 9, "c": axis(0.5, 3)}, BASINS, "Basin fractions"),
    "basins": (
        RICKER,
        {"R": 9, "c": [1.2, 2], "H0": axis(0, 1), "P0": axis(0, 1)},
        BASINS,
        "Basins of attraction",
    ),
    "lattice": (RICKER, {"R": 9, "c": 2, "d_h": [0.1, 0.9]}, LATTICE, "Lattice"),
    "table": (
        {},
        {"c": 2, "d_h": 0.5},
        TABLE | LOCAL | BASINS | LATTICE,
        "Class of the lattice",
    ),
    "sample": (RICKER, {"R": 9, "c": DRAWN}, {"sample": {"n": 16}} | LOCAL, "Long-run dynamics"),
    "noise": (
        PREY,
        {"r": 2, "f_h": 0.5, "f_p": axis(-2, 2), "gamma_r": 1, "cv_r": 0.1},
        NOISE,
        "Simulated CV² of prey density over CV² of r",
    ),
}


def sweep(name):
    model, parameters, analyses, _ = SWEEPS[name]
    return {"model": model, "parameters": parameters, **analyses}


def command(*words):
    with pytest.raises(SystemExit) as stopped:
        main([str(word) for word in words])
    assert not stopped.value.code


@pytest.mark.parametrize("name", SWEEPS)
def test_any_store(name, tmp_path):
    *_, title = SWEEPS[name]
    ds = hostpara.run(sweep(name), store := tmp_path / "a.zarr").load()
    assert np.ravel(ds.hostpara.plot())[0].figure.get_suptitle() == title
    for variable in (None, *(ds.data_vars if name != "point" else ())):
        axes = ds.hostpara.plot(variable)
        assert "Held fixed" in caption(axes)
        assert_tidy(np.ravel(axes)[0].figure)
        pyplot.close("all")
    command("report", store, "-o", tmp_path / "a.html")
    command("export", store, tmp_path / "a.csv")
    command("export", store, tmp_path / "a.nc")
    assert all((tmp_path / f"a.{ending}").stat().st_size for ending in ("html", "csv", "nc"))


@pytest.mark.parametrize(
    "name", ["plane", "line", "fractions", "basins", "lattice", "table", "sample"]
)
def test_a_store_with_nothing_computed_yet(name, tmp_path):
    run_to(str(store := tmp_path / "a.zarr"), sweep(name), cells=1, shard=Shard(10**6 - 1, 10**6))
    command("plot", store, "-o", tmp_path / "a.png")
    command("report", store, "-o", tmp_path / "a.html")
    assert "This sweep is unfinished: 0 of" in (tmp_path / "a.html").read_text("utf-8")


def test_a_selected_case_has_its_orbit_attractors_and_lattice():
    ds = hostpara.run(sweep("table"))
    case = ds.sel(case="a, b")
    ax = ds.hostpara.plot("orbit_H", sel={"species": "a, b"})
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), case.orbit_H)
    assert "case = a, b, R = 4, growth = ricker" in caption(ax)
    host, _ = case.hostpara.plot("lattice_H", sel={"replicate": 0})
    np.testing.assert_array_equal(host.images[0].get_array(), case.lattice_H[0, -1])
    assert case.hostpara.plot("attractor_H").figure.get_suptitle() == "Attractors"


def test_a_lattice_becomes_a_gif(tmp_path):
    hostpara.run(sweep("lattice"), store := tmp_path / "a.zarr")
    command("plot", store, "-o", tmp_path / "a.gif")
    with Image.open(tmp_path / "a.gif") as gif:
        assert gif.n_frames == 3
