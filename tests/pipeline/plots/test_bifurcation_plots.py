"""Branches, events and curves: what is drawn, and how gentle and abrupt differ."""

import numpy as np
import pytest
from matplotlib.colors import to_hex

from hostpara.plots import colours
from support.continuation import SIMULTANEOUS, run
from support.pictures import assert_tidy, caption, figures_closed, legend_of  # noqa: F401

C = {"start": 0.6, "stop": 4, "num": 30}


@pytest.fixture(scope="module")
def along_c():
    parameters = {"R": {"start": 5.5, "stop": 13.5, "num": 9}, "c": C}
    return run(SIMULTANEOUS, parameters, bifurcations={}, orbit={"transient": 200, "steps": 8})


@pytest.fixture(scope="module")
def plane():
    parameters = {"R": {"start": 8, "stop": 20, "num": 12}, "c": C, "mu": 0.2}
    return run(SIMULTANEOUS, parameters, curves={}, stability={})


def lines(ax, colour, solid):
    own = (x for x in ax.lines if to_hex(x.get_color()) == colour and x.get_marker() == "None")
    return np.concatenate([x.get_xydata() for x in own if (x.get_linestyle() == "-") == solid])


@pytest.mark.parametrize("variable", [None, "branch_H"])
def test_a_branch_is_solid_just_where_it_is_stable(along_c, variable):
    ax = along_c.sel(R=9.5).hostpara.plot(variable)
    assert_tidy(ax.figure)
    c = lines(ax, colours.BLUE, solid=True)[:, 0]
    np.testing.assert_allclose([c.min(), c.max()], [1.170811588, 3.180997], rtol=1e-6)
    assert lines(ax, colours.BLUE, solid=False)[:, 0].max() == pytest.approx(4)
    assert {"flip, abrupt", "Neimark–Sacker, gentle"} <= set(legend_of(ax.figure))
    fills = {
        x.get_marker(): to_hex(x.get_markerfacecolor()) for x in ax.lines if x.get_zorder() == 5
    }
    assert fills["^"] != fills["o"]
    assert any(x.get_rasterized() for x in ax.lines) == (variable is None)


def test_events_are_drawn_against_another_axis(along_c):
    ax = along_c.hostpara.plot()
    assert_tidy(ax.figure)
    drawn = np.concatenate([x.get_ydata() for x in ax.lines])
    np.testing.assert_array_equal(
        np.sort(drawn), np.sort(along_c.bifurcation_at, None)[: int(along_c.n_bifurcations.sum())]
    )


@pytest.mark.parametrize(
    "options", [{}, {"x": "c"}, {"variable": "curve_kind"}, {"variable": "H_star"}]
)
def test_gentle_and_abrupt_curves_differ(plane, options):
    ax = plane.hostpara.plot(**options)
    assert_tidy(ax.figure)
    R = int("x" in options)
    gentle, abrupt = (lines(ax, colours.INDIGO, solid)[:, R] for solid in (True, False))
    assert abrupt.max() == pytest.approx(10.02, abs=0.1) == gentle.min()
    assert "GF" in [text.get_text() for text in ax.texts] and "generalised flip" in caption(ax)


def test_curves_can_be_left_off_and_need_their_own_plane(plane):
    assert not plane.hostpara.plot(boundary=False).lines
    assert not plane.isel(R=0).hostpara.plot("stability").lines


def test_a_selection_zooms_in(along_c, plane):
    narrow = {"c": slice(1, 2)}
    for limits in (
        along_c.sel(R=9.5).hostpara.plot("branch_H", sel=narrow).get_xlim(),
        plane.hostpara.plot("curve_kind", sel=narrow).get_ylim(),
    ):
        assert limits == pytest.approx((1, 2), abs=0.12)


@pytest.mark.parametrize("options", [{}, {"x": "R"}])
def test_every_event_of_a_sample_is_drawn_against_its_parameter(options):
    drawn = {"R": {"distribution": "uniform", "low": 5, "high": 15}, "c": [0.5, 5]}
    ds = run(SIMULTANEOUS, drawn, sample={"n": 16}, bifurcations={})
    x = np.concatenate(
        [line.get_xdata() for line in ds.hostpara.plot("bifurcation_at", **options).lines]
    )
    np.testing.assert_array_equal(np.sort(x), np.sort(np.repeat(ds.R.values, ds.n_bifurcations)))
    assert ds.hostpara.is_class("abrupt").dims == ("sample",)
