"""A sample's median and spread along an axis of the grid."""

import warnings

import numpy as np
import xarray as xr

from hostpara.plots.canvas import Picture
from hostpara.plots.curves import draw_curves
from hostpara.plots.labels import missing_note
from hostpara.plots.view import MOST_CASES, View
from hostpara.post.columns import SAMPLE
from hostpara.post.contents import measured

_QUANTILES = {"_low": 0.05, "": 0.5, "_high": 0.95}
# Quantiles need their values in memory: no more than this many, at so many places along the axis.
_MOST_VALUES, _MOST_PLACES = 4_000_000, 200


def draw_spread(view: View) -> Picture:
    view.allow_roles("a plot of a sample's spread", "x", "hue", "col", "row")
    view.free.remove(SAMPLE)
    x = view.assign("x", view.best_scales())
    view.thin(view.assign("hue", view.best_hues()), MOST_CASES)
    view.make_panels()
    view.sort(x)
    view.thin(x, _MOST_PLACES)
    if note := missing_note(view.variable, "are left out"):
        view.remarks.append(note)
    view.thin(SAMPLE, _MOST_VALUES * view.ds.sizes[SAMPLE] // view.variable.size)
    values = measured(view.read()[view.name])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a place with no value
        ends = values.where(np.isfinite(values)).quantile(list(_QUANTILES.values()), SAMPLE)
    low, _, high = _QUANTILES.values()
    interval = f"Lines are medians over the sample, and bands run from {low:.0%} to {high:.0%}."
    curves: dict[str, xr.DataArray] = {
        view.name + suffix: ends.sel(quantile=level, drop=True).assign_attrs(
            view.variable.attrs, interval=interval
        )
        for suffix, level in _QUANTILES.items()
    }
    view.ds = view.ds.drop_dims(SAMPLE).assign(curves)
    return draw_curves(view)
