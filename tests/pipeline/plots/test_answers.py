"""Pictures say what an answer rests on."""

import numpy as np
import pytest
from matplotlib.colors import to_rgba

import hostpara
from hostpara.plots import colours

MODEL = {"growth": "beverton_holt"}


def test_basin_fractions_of_cases_are_coloured_by_class():
    cases = [{"c": c} for c in (2, 0.5, 4)]
    basins = {"samples": 8, "transient": 500, "steps": 1000}
    ds = hostpara.run({"model": MODEL, "parameters": {"R": 2}, "cases": cases, "basins": basins})
    ax = ds.hostpara.plot("basin_fraction")
    bars = [x for x in ax.patches if x.get_height() == 1 and x.get_facecolor()[-1]]
    expected = [to_rgba(colours.CLASSES[x]) for x in ("equilibrium", "host_only", "quasiperiodic")]
    assert [x.get_facecolor() for x in sorted(bars, key=lambda x: x.get_x())] == expected


def test_an_edge_that_is_not_clean_shows_its_bracket():
    ds = hostpara.run({"model": MODEL, "parameters": {"R": [2, 3], "c": [2, 6]}, "stability": {}})
    edges = ds.hostpara.refine("stability", "c")
    assert "edge\xa0=" not in edges.hostpara.plot().figure.get_supxlabel()
    edges["edge_clean"][0], edges["edge_low"][0], edges["edge_high"][0] = False, 2.5, 5
    ax = edges.hostpara.plot()
    [line] = [x for lines in ax.collections for x in lines.get_segments()]
    np.testing.assert_array_equal(line, [[2, 2.5], [2, 5]])


def test_indices_say_what_was_filled_in():
    parameters = {"R": [2, 3], "c": [0.5, 2, 3, 4]}
    ds = hostpara.run({"model": MODEL, "parameters": parameters, "stability": {}})
    indices = ds.hostpara.sensitivity("H_star", fill=1)
    assert indices.attrs["fill"] == pytest.approx(1)
    caption = " ".join(indices.hostpara.plot().figure.get_supxlabel().split())
    assert "The value 1 was filled in at 25% of the points." in caption
