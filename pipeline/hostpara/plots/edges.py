"""The answer of `refine`: where each change of class lies."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from hostpara.errors import InputError
from hostpara.plots import colours
from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.colours import Swatch
from hostpara.plots.labels import axis_label, label, row_label
from hostpara.plots.marks import legend_dot, row_shifts, rule_rows
from hostpara.plots.scales import is_log_column, positions, set_log, show_whole_axis
from hostpara.plots.view import MOST_LABELS, View, at
from hostpara.post.axes import EDGE, as_list_axis
from hostpara.post.columns import CASE
from hostpara.post.contents import class_names
from hostpara.post.formatting import formatted

EDGE_VARIABLES = ("edge_value", "edge_below", "edge_above")
# With more values of the other axis than this, the dots shrink so as not to overlap.
_MOST_LARGE_DOTS = 60
# As many as the usual tolerance makes good.
_DIGITS = 7
_BRACKET = ("edge_low", "edge_high")


def draw_edges(view: View) -> Picture:
    """Against another axis, in a row for each case, or else in a row for each change."""
    view.allow_roles("a plot of edges", "x", "y", "col", "row")
    if {"x", "y"} <= view.roles.keys() or EDGE in view.roles.values():
        raise InputError("a plot of edges takes `x` or `y`, for one axis other than `edge`")
    view.free = [dim for dim in view.free if dim != EDGE]
    if not view.roles.keys() & {"x", "y"} and not view.assign("y", [CASE]):
        view.assign("x", view.best_scales())
    x, y = view.roles.get("x"), view.roles.get("y")
    view.make_panels()
    view.sort(x)
    view.thin(x or y, MOST_LABELS)
    data = view.read(*EDGE_VARIABLES, "edge_clean", *_BRACKET)
    values = data["edge_value"]
    changes = _names(data["edge_below"]) + " → " + _names(data["edge_above"])
    found = dict.fromkeys(changes.transpose(*values.dims).values[values.notnull().values].tolist())
    swatches = [Swatch(name, colours.of_curve(number)) for number, name in enumerate(found)]
    other = x or y
    canvas = Canvas(view, heights=(1,) if other else (max(0.1 * len(found), 0.3),))
    for ax, place in canvas.panels():
        for row, (name, colour) in enumerate(swatches):
            beside = _places(data[other], on_scale=bool(x)) if other else xr.DataArray(row)
            beside = beside + row_shifts(len(found))[row] if y else beside
            _draw_change(ax, view, at(data.where(changes == name), place), beside, colour)
        if is_log_column(values):
            set_log(ax, "y" if x else "x", float(values.max() / values.min()))
        if x:
            show_whole_axis(ax, data[x], margin=0.04)
        else:
            rule_rows(ax, as_list_axis(data[y] if y else xr.DataArray(list(found) or [""])))
            ax.margins(x=0.12)
    across, up = (axis_label(view, "x"), label(values)) if x else (label(values), row_label(view))
    canvas.label(across, up)
    if other:
        canvas.legend([legend_dot(swatch) for swatch in swatches])
    else:
        canvas.enlarge(wider=2)
    if not found:
        canvas.notes.append("No change of class was found.")
    if "edge_clean" in data and (values.notnull() & (data["edge_clean"] == 0)).any():
        bracket = ", and its line is its bracket" if set(_BRACKET) <= set(data) else ""
        canvas.notes.append(f"A hollow dot is not one clean change{bracket}.")
    return canvas.finish(f"Changes of {view.ds.attrs.get('edges_of', 'class')}")


def _draw_change(
    ax: Axes, view: View, edges: xr.Dataset, beside: xr.DataArray, colour: str
) -> None:
    """The edges of one change. Where there is no other axis, their values are written out."""
    is_clean = edges.get("edge_clean", xr.DataArray(True)) != 0
    own, other, clean = (
        x.values.ravel() for x in xr.broadcast(edges["edge_value"], beside, is_clean)
    )
    x, y = (other, own) if "x" in view.roles else (own, other)
    size = 6 if view.size("x") <= _MOST_LARGE_DOTS else 3
    for chosen, face in ((clean & ~np.isnan(own), colour), (~clean, "white")):
        if chosen.any():
            ax.plot(x[chosen], y[chosen], "o", color=colour, mfc=face, ms=size)
    if set(_BRACKET) <= set(edges):
        low, high = (xr.broadcast(edges[end], beside)[0].values.ravel() for end in _BRACKET)
        is_open = ~clean & np.isfinite(high - low)
        draw_lines = ax.vlines if "x" in view.roles else ax.hlines
        draw_lines(other[is_open], low[is_open], high[is_open], color=colour, lw=1.2, zorder=1.5)
    for value in () if beside.ndim else own[~np.isnan(own)]:
        place, text = (value, beside.item()), formatted(value, _DIGITS)
        ax.annotate(text, place, (0, 6), textcoords="offset points", ha="center")


def _names(classes: xr.DataArray) -> xr.DataArray:
    names = class_names(classes)
    words = [names.get(code, str(code)) for code in classes.values.ravel().tolist()]
    return classes.copy(data=np.array(words, object).reshape(classes.shape))


def _places(axis: xr.DataArray, on_scale: bool) -> xr.DataArray:
    return xr.DataArray(positions(axis) if on_scale else np.arange(axis.size), dims=axis.dims)
