"""The picture of a loop, from made-up results."""

import json

import numpy as np
import xarray as xr
from numpy.testing import assert_allclose

from hostpara_kernels.classes import Dynamics
from support.pictures import figures_closed, flagged, grid  # noqa: F401


def loop():
    """Cycles about H = 1, wider on the way up at c = 4 and 5 if R = 3. And one undecided point."""
    ds = grid(R=[2.0, 3.0], c=np.arange(10.0, 0, -1))
    ds = ds.assign_coords(direction=("direction", ["up", "down"], {"long_name": "direction"}))
    ds.attrs["spec"] = json.dumps(json.loads(ds.spec) | {"hysteresis": {"along": "c"}})
    is_up = ds.direction == "up"
    is_undecided = (ds.R == 3) & (ds.c == 8) & is_up
    swing = xr.where((ds.R == 3) & ds.c.isin([4, 5, 8]) & is_up, 0.31, 0.3)
    kind = xr.where(is_undecided, Dynamics.UNDECIDED, Dynamics.PERIODIC)
    return ds.assign(
        hysteresis_class=flagged(kind, Dynamics).variable,
        hysteresis_period=xr.where(is_undecided, 0, 2).variable,
        hysteresis_mean_H=xr.ones_like(swing).variable,
        hysteresis_log10_min_H=-swing.variable,
        hysteresis_log10_max_H=swing.variable,
    )


def shaded(ax):
    return [(x.get_x(), x.get_x() + x.get_width()) for x in ax.patches]


def test_the_default_picture_shades_where_the_directions_differ():
    same, different = loop().hostpara.plot()
    assert shaded(same) == [] and shaded(different) == [(3.5, 5.5)]
    entries = [text.get_text() for text in same.figure.legends[0].get_texts()]
    assert entries == ["up →", "down ←", "the two differ"]
    assert_allclose([x.get_ydata()[0] for x in same.lines], [10**-0.3, 10**0.3, 1] * 2)
    [cross] = (x for x in different.lines if x.get_marker() == "x")
    assert cross.get_xdata().tolist() == [8]


def test_classes_get_a_panel_for_each_direction():
    panels = loop().hostpara.plot("hysteresis_class")
    assert [ax.get_title() for ax in panels] == ["direction = up", "direction = down"]


def test_one_direction_makes_plain_curves():
    ax = loop().hostpara.plot("hysteresis_mean_H", sel={"direction": "up"})
    assert len(ax.lines) == 2 and shaded(ax) == []
