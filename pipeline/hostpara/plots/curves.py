"""Curves along one axis: one for each model or case, or a time series."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hostpara.errors import InputError
from hostpara.plots import colours
from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.colours import Swatch
from hostpara.plots.labels import axis_label, label, meaning
from hostpara.plots.marks import legend_line
from hostpara.plots.scales import positions, scale_to_values, show_whole_axis
from hostpara.plots.view import MOST_CASES, TIME_AXES, View, at
from hostpara.post.axes import fits_a_scale, holds_numbers
from hostpara.post.contents import MISSING_INTEGER
from hostpara.post.formatting import formatted_distinctly

# Axes within a point that are drawn as curves.
SERIES_AXES = (*TIME_AXES, "distance")
# Many to each pixel; more would only slow the drawing.
MOST_POINTS = 20_000
# Few attractors exist at any one value, so more of their curves fit in a panel.
_MOST_ATTRACTORS = 32
# With more points than this, markers would hide the line.
_MOST_MARKERS = 24
# More numbers than this are easier to read as shades of one scale.
_MOST_DISTINCT_COLOURS = 4
_DASHES = ("-", "--", ":", "-.")


def draw_curves(view: View) -> Picture:
    view.allow_roles("a plot of curves", "x", "hue", "col", "row")
    x = view.assign("x", [*SERIES_AXES, *view.best_scales()])
    if x is None:
        raise InputError("curves need an axis to run along; leave one without a place")
    several = len(view.names) > 1
    # Several series need the colours themselves, so their cases get panels.
    if not (several and x in SERIES_AXES and view.ax is None):
        view.assign("hue", ["attractor", "path", "replicate", *view.best_cases()])
    hue = view.roles.get("hue")
    view.thin(hue, _MOST_ATTRACTORS if hue == "attractor" else MOST_CASES)
    view.make_panels()
    view.sort(x)
    view.thin(x, MOST_POINTS)
    data = view.read(*(f"{name}_{end}" for name in view.names for end in ("se", "low", "high")))
    # On one scale, one orbit's troughs would flatten all the others.
    canvas = Canvas(view, share_scales=x not in TIME_AXES)
    cases = case_swatches(view)
    drawn = set()
    for ax, place in canvas.panels():
        panel = at(data, place)
        for number, name in enumerate(view.names):
            if hue is None:
                _draw_curve(ax, panel, name, data[x], _colour_of(number), "-")
                continue
            for index, case in enumerate(cases):
                curve = at(panel, {hue: index})
                if _draw_curve(ax, curve, name, data[x], case.colour, _dashes_of(number)):
                    drawn.add(index)
        _set_scales(ax, data if canvas.share_scales else panel, view.names, data[x])
    canvas.label(axis_label(view, "x"), _shared_label(view))
    handles = [legend_line(case) for index, case in enumerate(cases) if index in drawn]
    canvas.legend(handles + _variable_legend(view) if several else handles)
    canvas.notes += _notes(data, view)
    empty = [case.name for index, case in enumerate(cases) if index not in drawn]
    if drawn and empty and hue != "attractor":
        canvas.notes.append(f"There is no finite value for {', '.join(empty)}.")
    return canvas.finish("" if several else meaning(view.variable))


def case_swatches(view: View) -> list[Swatch]:
    """The name and colour of each value of `hue`."""
    if "hue" not in view.roles:
        return []
    axis = view.ds[view.roles["hue"]]
    shades: Any = colours.CURVES
    if axis.name == "attractor":
        shades = [colours.of_attractor(number) for number in axis.values.tolist()]
    elif axis.dtype.kind == "f" and axis.size > _MOST_DISTINCT_COLOURS:
        # The yellow end of the scale is too pale for a line.
        shades = colormaps["viridis"](np.linspace(0, 0.88, axis.size))
    texts = formatted_distinctly(axis.values)
    return [Swatch(f"{axis.name} = {text}", shades[index]) for index, text in enumerate(texts)]


def _colour_of(variable_number: int) -> str:
    return colours.CURVES[variable_number % len(colours.CURVES)]


def _dashes_of(variable_number: int) -> str:
    return _DASHES[variable_number % len(_DASHES)]


def _variable_legend(view: View) -> list[Line2D]:
    """Variables differ in colour; or in their dashes, if the cases have taken the colours."""
    handles = []
    for number, name in enumerate(view.names):
        text = label(view.ds[name]) if _are_densities(view) else name
        if "hue" in view.roles:
            handles.append(legend_line(Swatch(text, colours.SLATE), _dashes_of(number)))
        else:
            handles.append(legend_line(Swatch(text, _colour_of(number))))
    return handles


def _draw_curve(
    ax: Axes, ds: xr.Dataset, name: str, x: xr.DataArray, colour: Any, dashes: str
) -> bool:
    """Draw the variable, with a band for its interval or error. Return whether it has values."""

    def along_x(name: str) -> np.ndarray:
        return ds[name].variable.set_dims({x.name: x.size}).values

    values = along_x(name)
    values = np.where((values == MISSING_INTEGER) & (values.dtype.kind == "i"), np.nan, values)
    finite = np.isfinite(values)
    # A point between two gaps would be invisible without its marker.
    alone = finite & ~np.r_[False, finite[:-1]] & ~np.r_[finite[1:], False]
    mark_all = x.size <= _MOST_MARKERS
    ax.plot(
        positions(x),
        values,
        color=colour,
        linestyle=dashes if holds_numbers(x) else "",
        linewidth=1.0 if x.name in TIME_AXES else 1.7,
        marker="o" if mark_all or alone.any() else "",
        markevery=None if mark_all else alone.tolist(),
        markersize=4 if fits_a_scale(x) else 6,
    )
    shade = partial(ax.fill_between, positions(x), color=colour, alpha=0.2, lw=0)
    if _has_interval(ds, name):
        shade(along_x(f"{name}_low"), along_x(f"{name}_high"))
    elif f"{name}_se" in ds:
        error = 2 * along_x(f"{name}_se")
        shade(values - error, values + error)
    return bool(finite.any())


def _has_interval(ds: xr.Dataset, name: str) -> bool:
    return f"{name}_low" in ds and f"{name}_high" in ds


def _set_scales(ax: Axes, data: xr.Dataset, names: Sequence[str], x: xr.DataArray) -> None:
    """Fit both scales, and rule a line at the value that parts growth from decay."""
    scale_to_values(ax, "y", np.concatenate([data[name].values.ravel() for name in names]))
    show_whole_axis(ax, x, margin=0.02 if fits_a_scale(x) else 0.15)
    ax.spines[["top", "right"]].set_visible(False)
    centre = colours.centre_of(names[0])
    if centre is not None:
        ax.axhline(centre, color=colours.GREY, linewidth=0.7, zorder=0)


def _shared_label(view: View) -> str:
    if len(view.names) == 1:
        return label(view.variable)
    return "density" if _are_densities(view) else "value"


def _are_densities(view: View) -> bool:
    """Whether the variables are those of different species, which their meanings tell apart."""
    meanings = {meaning(view.ds[name]) for name in view.names}
    plain = all(len(text.split()) == 2 and text.endswith(" density") for text in meanings)
    return plain and len(meanings) == len(view.names)


def _notes(data: xr.Dataset, view: View) -> list[str]:
    by_name = len(view.names) > 1 and not _are_densities(view)
    notes = [f"{name}: {meaning(data[name])}." for name in view.names if by_name]
    if any(_has_interval(data, name) for name in view.names):
        notes.append("Bands of proportions are exact 95% intervals.")
    if any(f"{name}_se" in data and not _has_interval(data, name) for name in view.names):
        notes.append("Bands span two standard errors each way.")
    if not any(np.isfinite(data[name]).any() for name in view.names):
        notes.append("There is no finite value to draw.")
    elif any(np.isinf(data[name]).any() for name in view.names):
        notes.append("Infinite values are left out.")
    return notes
