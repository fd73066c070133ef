"""Pictures of samples, and of the answers of `sensitivity` and `refine`."""

import numpy as np
import pytest
from matplotlib.colors import to_hex

from hostpara.plots import histograms, scatter
from support.pictures import (
    caption,
    edges,
    figures_closed,  # noqa: F401
    grid,
    indices,
    legend_of,
    regions,
    samples,
)

pytestmark = pytest.mark.filterwarnings("error")


def dots_of(ax):
    return np.ma.filled(ax.collections[0].get_offsets(), np.nan)


def test_a_number_is_drawn_against_each_drawn_parameter():
    ds = samples(200)
    axes, known = ds.hostpara.plot("H_star"), ds.H_star.notnull().values
    for ax, name in zip(axes, ["R", "c", "mu"], strict=True):
        np.testing.assert_array_equal(dots_of(ax)[known], np.c_[ds[name], ds.H_star][known])
        assert ax.get_xlabel().endswith(name) and ax.get_xlim()[0] <= ds[name].min()
    assert [ax.get_xscale() for ax in axes] == ["linear", "log", "linear"]
    assert f"{(~known).sum()} of 200 points have no value" in caption(axes)


def test_two_drawn_parameters_make_a_plane_coloured_by_class():
    ds = samples(200, ("R", "c"))
    ax = ds.hostpara.plot()
    legend, words = legend_of(ax.figure), np.array(ds.dynamics_class.flag_meanings.split())
    np.testing.assert_array_equal(dots_of(ax), np.c_[ds.R, ds.c])
    colours = [to_hex(colour) for colour in ax.collections[0].get_facecolors()]
    assert colours == [legend[word] for word in words[ds.dynamics_class]]


def test_thinning_is_not_fooled_by_a_pattern_and_nan_is_counted_in_the_whole(monkeypatch):
    monkeypatch.setattr(scatter, "MOST_DOTS", 501)
    ds = samples(1001).assign(v=("sample", np.resize([0, 1, 0, np.nan], 1001))).chunk(sample=300)
    ax = ds.hostpara.plot("v", x="R")
    assert 90 < (dots_of(ax)[:, 1] == 1).sum() < 160  # even steps would find none
    assert "501 of the 1,001 samples, taken at random" in caption(ax)
    assert "250 of 1,001 points have no value" in caption(ax)


def test_a_histogram_accounts_for_every_point(monkeypatch):
    monkeypatch.setattr(histograms, "_PILOT_POINTS", 100)
    ds = samples(2000).chunk(sample=700)
    ax = ds.hostpara.plot("H_star", kind="histogram")
    counts, bins, _ = ax.patches[0].get_data()
    np.testing.assert_array_equal(counts, np.histogram(ds.H_star.values, bins)[0])
    assert f"Beyond the bins: {int(ds.H_star.count()) - counts.sum()}." in caption(ax)


def test_the_shares_of_the_classes_are_bars():
    ds = samples(200)
    ax, shares = ds.hostpara.plot(), ds.hostpara.shares()
    names = [text.get_text() for text in ax.get_yticklabels()]
    assert names == ["host_only", "equilibrium", "chaotic"]
    assert [bar.get_width() for bar in ax.patches] == shares.sel({"class": names}).values.tolist()


def test_along_a_long_axis_a_sample_is_its_median_or_its_shares():
    ds = samples(51, ("R",), c=np.linspace(0.5, 8, 9))
    ax = ds.hostpara.plot("H_star")
    np.testing.assert_allclose(ax.lines[0].get_ydata(), np.median(ds.H_star, axis=0))
    assert "from 5% to 95%" in caption(ax)
    assert "Over all values of sample" in caption(ds.hostpara.plot())


def test_a_parameter_may_be_called_sample():
    ds = grid(sample=np.arange(10.0))
    ax = ds.assign(v=2 * ds["sample"]).hostpara.plot(sel={"sample": "2.2:20"})
    assert ax.lines[0].get_xydata().tolist() == [[x, 2 * x] for x in range(3, 10)]


def test_indices_are_bars_with_intervals_and_the_largest_comes_first():
    ax = indices().hostpara.plot()
    assert [text.get_text() for text in ax.get_yticklabels()] == ["c", "R", "Th"]
    widths = [bar.get_width() for bar in ax.patches]
    np.testing.assert_allclose(widths, [0.5, 0.1, np.nan, 0.7, 0.3, np.nan])
    np.testing.assert_allclose(ax.collections[1].get_segments()[0][:, 0], [0.65, 0.8])
    assert [text.get_text() for text in ax.texts] == ["no value"] * 2
    assert ax.figure.get_suptitle() == "Sensitivity of H_star"


def test_edges_are_dots_in_the_colour_of_their_change():
    ds = edges(regions().isel(mu=0))
    ax = ds.assign(edge_clean=ds.edge_value != 8).hostpara.plot()
    _, clean, unclean = ax.lines
    assert clean.get_xydata().tolist() == [[R, R] for R in np.arange(3.5, 8, 0.5)]
    assert to_hex(clean.get_color()) == legend_of(ax.figure)["equilibrium → chaotic"]
    assert unclean.get_xydata().tolist() == [[8, 8]] and unclean.get_mfc() == "white"
    assert [text.get_text() for text in ds.sel(R=6).hostpara.plot().texts] == ["1", "6"]
