"""Curves along one axis: one for each model or case, or a time series."""

from collections.abc import Sequence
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
from hostpara.plots.labels import axis_label, label, meaning, value_names
from hostpara.plots.marks import legend_line
from hostpara.plots.scales import positions, scale_to_values, show_whole_axis
from hostpara.plots.view import MOST_CASES, TIME_AXES, View, at
from hostpara.post.axes import fits_a_scale, holds_numbers, is_list
from hostpara.post.contents import measured

# Axes within a point that are drawn as curves.
SERIES_AXES = (*TIME_AXES, "distance", "survival_time")
# Many to each pixel; more would only slow the drawing.
MOST_POINTS = 20_000
# Few attractors exist at any one value, so more of their curves fit in a panel.
_MOST_ATTRACTORS = 32
# With more points than this, markers would hide the line.
_MOST_MARKERS = 24
# More numbers than this are easier to read as shades of one scale.
_MOST_DISTINCT_COLOURS = 4
_DASHES = ("-", "--", ":", "-.")
_OF_PROPORTIONS = "of proportions are exact 95% intervals"


def draw_curves(view: View) -> Picture:
    view.allow_roles("a plot of curves", "x", "hue", "col", "row")
    x = view.assign("x", [*SERIES_AXES, *view.best_scales()])
    if x is None:
        raise InputError("curves need an axis to run along; leave one without a place")
    several = len(view.names) > 1
    # Several series need the colours themselves, so their cases get panels.
    if not (several and x in SERIES_AXES and view.ax is None):
        view.assign("hue", ["attractor", "path", "replicate", *view.best_hues()])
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
                _draw_curve(ax, panel, name, data[x], colours.of_curve(number), "-")
                continue
            for index, case in enumerate(cases):
                curve = at(panel, {hue: index})
                if _draw_curve(ax, curve, name, data[x], case.colour, _dashes_of(number)):
                    drawn.add(index)
        _set_scales(ax, data if canvas.share_scales else panel, view.names, data[x])
    canvas.label(axis_label(view, "x"), shared_label(view))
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
    return [Swatch(name, shades[index]) for index, name in enumerate(value_names(axis))]


def _dashes_of(variable_number: int) -> str:
    return _DASHES[variable_number % len(_DASHES)]


def _variable_legend(view: View) -> list[Line2D]:
    """Variables differ in colour; or in their dashes, if the cases have taken the colours."""
    handles = []
    for number, name in enumerate(view.names):
        text = label(view.ds[name]) if _speak_for_themselves(view) else name
        if "hue" in view.roles:
            handles.append(legend_line(Swatch(text, colours.SLATE), _dashes_of(number)))
        else:
            handles.append(legend_line(Swatch(text, colours.of_curve(number))))
    return handles


def _draw_curve(
    ax: Axes, ds: xr.Dataset, name: str, x: xr.DataArray, colour: Any, dashes: str
) -> bool:
    """Draw the variable, with a band for its interval or error. Return whether it has values."""

    def along_x(array: xr.DataArray) -> np.ndarray:
        return array.variable.set_dims({x.name: x.size}).values

    values = along_x(measured(ds[name]))
    finite = np.isfinite(values)
    # A point between two gaps would be invisible without its marker.
    alone = finite & ~np.r_[False, finite[:-1]] & ~np.r_[finite[1:], False]
    mark_all = x.size <= _MOST_MARKERS
    ax.plot(
        positions(x),
        values,
        color=colour,
        linestyle=dashes if holds_numbers(x) and not is_list(x) else "",
        linewidth=1.0 if x.name in TIME_AXES else 1.7,
        marker="o" if mark_all or alone.any() else "",
        markevery=None if mark_all else alone.tolist(),
        markersize=4 if fits_a_scale(x) else 6,
    )
    if interval := interval_of(ds, name):
        low, high = map(along_x, interval)
        ax.fill_between(positions(x), low, high, color=colour, alpha=0.2, lw=0)
    return bool(finite.any())


def interval_of(ds: xr.Dataset, name: str) -> tuple[xr.DataArray, xr.DataArray] | None:
    """The ends of the variable's interval, or else two standard errors each way."""
    if _has_interval(ds, name):
        return ds[f"{name}_low"], ds[f"{name}_high"]
    if f"{name}_se" in ds.data_vars:
        return ds[name] - 2 * ds[f"{name}_se"], ds[name] + 2 * ds[f"{name}_se"]
    return None


def interval_notes(ds: xr.Dataset, names: Sequence[str], marks: str) -> list[str]:
    """What the intervals mean. `marks` is what they are drawn as."""
    usual = "are 95% intervals" if "sensitivity_of" in ds.attrs else _OF_PROPORTIONS
    notes = [
        ds[name].attrs.get("interval", f"{marks} {usual}.")
        if _has_interval(ds, name)
        else f"{marks} span two standard errors each way."
        for name in names
        if interval_of(ds, name)
    ]
    return list(dict.fromkeys(notes))


def _has_interval(ds: xr.Dataset, name: str) -> bool:
    return f"{name}_low" in ds.data_vars and f"{name}_high" in ds.data_vars


def _set_scales(ax: Axes, data: xr.Dataset, names: Sequence[str], x: xr.DataArray) -> None:
    """Fit both scales, and rule a line at the value that parts growth from decay."""
    scale_to_values(ax, "y", np.concatenate([data[name].values.ravel() for name in names]))
    show_whole_axis(ax, x, margin=0.02 if fits_a_scale(x) else 0.15)
    ax.spines[["top", "right"]].set_visible(False)
    centre = colours.centre_of(names[0])
    if centre is not None:
        ax.axhline(centre, color=colours.GREY, linewidth=0.7, zorder=0)


def shared_label(view: View) -> str:
    if len(view.names) == 1:
        return label(view.variable)
    return "density" if _are_densities(view) else "value"


def _are_densities(view: View) -> bool:
    """Whether the variables are those of different species, which their meanings tell apart."""
    meanings = {meaning(view.ds[name]) for name in view.names}
    plain = all(len(text.split()) == 2 and text.endswith(" density") for text in meanings)
    return plain and len(meanings) == len(view.names)


def _speak_for_themselves(view: View) -> bool:
    """Densities do, and so do the series of a typed model, whose meanings are its own names."""
    kinds = {name.removesuffix(meaning(view.ds[name])) for name in view.names}
    return _are_densities(view) or kinds in ({"orbit_"}, {"path_"})


def _notes(data: xr.Dataset, view: View) -> list[str]:
    by_name = len(view.names) > 1 and not _speak_for_themselves(view)
    notes = [f"{name}: {meaning(data[name])}." for name in view.names if by_name]
    notes += interval_notes(data, view.names, "Bands")
    if not any(np.isfinite(data[name]).any() for name in view.names):
        notes.append("There is no finite value to draw.")
    elif any(np.isinf(data[name]).any() for name in view.names):
        notes.append("Infinite values are left out.")
    return notes
