"""The answer of `refine`: where each change of class lies."""

import numpy as np
import xarray as xr

from hostpara.plots import colours
from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.colours import Swatch
from hostpara.plots.labels import axis_label, label
from hostpara.plots.marks import legend_dot, rule_rows
from hostpara.plots.scales import is_log_column, positions, set_log, show_whole_axis
from hostpara.plots.view import MOST_LABELS, View, at
from hostpara.post.axes import EDGE, as_listed
from hostpara.post.columns import CASE
from hostpara.post.contents import class_names
from hostpara.post.formatting import formatted

EDGE_VARIABLES = ("edge_value", "edge_below", "edge_above")
# With more values of the other axis than this, the dots shrink so as not to overlap.
_MOST_LARGE_DOTS = 60


def draw_edges(view: View) -> Picture:
    """Against another axis, in a row for each case, or else in a row for each change."""
    view.allow_roles("a plot of edges", "x", "y", "col", "row")
    view.free = [dim for dim in view.free if dim != EDGE]
    if not view.roles.keys() & {"x", "y"} and not view.assign("y", [CASE]):
        view.assign("x", view.best_scales())
    x, y = view.roles.get("x"), view.roles.get("y")
    view.make_panels()
    view.sort(x)
    view.thin(x or y, MOST_LABELS)
    data = view.read(*EDGE_VARIABLES)
    values = data["edge_value"]
    changes = _names(data["edge_below"]) + " → " + _names(data["edge_above"])
    found = dict.fromkeys(changes.transpose(*values.dims).values[values.notnull().values].tolist())
    swatches = [Swatch(name, colours.of_curve(number)) for number, name in enumerate(found)]
    other = x or y
    canvas = Canvas(view, heights=(1,) if other else (max(0.1 * len(found), 0.3),))
    for ax, place in canvas.panels():
        for row, (name, colour) in enumerate(swatches):
            edges = at(values.where(changes == name), place)
            beside = xr.DataArray(row) if not other else _places(data[other], on_scale=bool(x))
            own, beside = (a.values.ravel() for a in xr.broadcast(edges, beside))
            size = 6 if view.size("x") <= _MOST_LARGE_DOTS else 3
            ax.plot(*((beside, own) if x else (own, beside)), "o", color=colour, ms=size, mew=0)
            for value in own[np.isfinite(own)] if not other else ():
                text = formatted(value, digits=7)
                ax.annotate(text, (value, row), (0, 6), textcoords="offset points", ha="center")
        if is_log_column(values):
            set_log(ax, "y" if x else "x", float(values.max() / values.min()))
        if x:
            show_whole_axis(ax, data[x], margin=0.04)
        else:
            rule_rows(ax, as_listed(data[y] if y else xr.DataArray(list(found) or [""])))
            ax.margins(x=0.12)
    canvas.label(*((axis_label(view, "x"), label(values)) if x else (label(values), "")))
    if other:
        canvas.legend([legend_dot(swatch) for swatch in swatches])
    else:
        canvas.enlarge(wider=2)
    if not found:
        canvas.notes.append("No change of class was found.")
    return canvas.finish("Changes of class")


def _names(classes: xr.DataArray) -> xr.DataArray:
    names = class_names(classes)
    words = [names.get(code, str(code)) for code in classes.values.ravel().tolist()]
    return classes.copy(data=np.array(words, object).reshape(classes.shape))


def _places(axis: xr.DataArray, on_scale: bool) -> xr.DataArray:
    return xr.DataArray(positions(axis) if on_scale else np.arange(axis.size), dims=axis.dims)
