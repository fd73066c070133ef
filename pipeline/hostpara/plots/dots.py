"""Labelled dots: a row for each case."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from hostpara.errors import InputError
from hostpara.plots import colours
from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.colouring import is_keyed, key_of, keyed
from hostpara.plots.colours import Swatch
from hostpara.plots.curves import case_swatches, interval_notes, interval_of, shared_label
from hostpara.plots.labels import axis_label, label, meaning, row_label
from hostpara.plots.marks import legend_dot, row_shifts, rule_rows
from hostpara.plots.scales import scale_to_axis, scale_to_values
from hostpara.plots.view import MOST_CASES, MOST_LABELS, View, at
from hostpara.post.axes import as_list_axis
from hostpara.post.columns import CASE
from hostpara.post.contents import measured

_DOT: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 6.5, "markeredgewidth": 0.5}


def draw_dots(view: View) -> Picture:
    """A number lies along its row. A class is a colour, under its name or a value of `x`."""
    in_colours = is_keyed(view.variable)
    view.allow_roles("a plot of dots", "y", "x" if in_colours else "hue", "col", "row")
    y = view.assign("y", [CASE, *view.best_cases()])
    if y is None:
        raise InputError("dots need an axis to make their rows; leave one without a place")
    if len(view.names) == 1:
        role = "x" if in_colours else "hue"
        view.thin(view.assign(role, view.best_cases()), MOST_CASES)
    elif in_colours or "hue" in view.roles:
        raise InputError("the colours of these dots are taken; name just one variable")
    view.make_panels(rows=1, alone=4)
    view.thin(y, MOST_LABELS)
    for dim in (view.roles[role] for role in ("x", "y") if role in view.roles):
        view.ds = view.ds.assign_coords({dim: as_list_axis(view.ds[dim])})
    data = view.read(*(f"{name}_{end}" for name in view.names for end in ("se", "low", "high")))
    canvas = Canvas(view)
    for ax, _ in canvas.panels():
        rule_rows(ax, data[y])
    (_draw_classes if in_colours else _draw_numbers)(canvas, data)
    return canvas.finish(meaning(view.variable) if len(view.names) == 1 else "")


def _draw_classes(canvas: Canvas, data: xr.Dataset) -> None:
    view = canvas.view
    key = key_of(data[view.name])
    codes = keyed(data[view.name], key)
    present = [code for code in key if (codes == code).any()]
    x = view.roles.get("x")
    names = as_list_axis(xr.DataArray([key[code].name for code in present]))
    for ax, place in canvas.panels():
        cells = at(codes, place).transpose(view.roles["y"], ...).values
        for number, code in enumerate(present):
            rows, *across = np.nonzero(cells == code)
            columns = across[0] if x else np.full(rows.size, number)
            ax.plot(columns, rows, color=key[code].colour, mec=colours.SLATE, **_DOT)
        scale_to_axis(ax, "x", data[x] if x else names)
        ax.set_xlim(-0.5, (data.sizes[x] if x else len(present)) - 0.5)
    canvas.label(axis_label(view, "x"), row_label(view))
    canvas.legend([legend_dot(key[code]) for code in present])


def _draw_numbers(canvas: Canvas, data: xr.Dataset) -> None:
    view, hue = canvas.view, canvas.view.roles.get("hue")
    if hue:
        series = [(view.name, {hue: n}, case) for n, case in enumerate(case_swatches(view))]
    else:
        shades = [colours.of_curve(number) for number in range(len(view.names))]
        series = [(x, {}, Swatch(x, shade)) for x, shade in zip(view.names, shades, strict=True)]
    shifts = row_shifts(len(series))
    every_value = np.concatenate([measured(data[name]).values.ravel() for name in view.names])
    for ax, place in canvas.panels():
        scale_to_values(ax, "x", every_value)
        rows = data[view.roles["y"]]
        values = [
            _draw_series(ax, at(data, place | part), name, rows, shift, swatch.colour)
            for (name, part, swatch), shift in zip(series, shifts, strict=True)
        ]
        _explain_empty_rows(ax, np.array(values))
        if (centre := colours.centre_of(view.name)) is not None:
            ax.axvline(centre, color=colours.GREY, linewidth=0.7, zorder=1)
    canvas.label(
        shared_label(view) if len(view.names) > 1 else label(view.variable), row_label(view)
    )
    if len(series) > 1:
        canvas.legend([legend_dot(swatch) for *_, swatch in series])
    canvas.notes += interval_notes(data, view.names, "Lines")
    if lacking := int((~np.isfinite(every_value)).sum()):
        canvas.notes.append(f"No finite value: {lacking:,} of {every_value.size:,} dots.")


def _draw_series(
    ax: Axes, ds: xr.Dataset, name: str, rows: xr.DataArray, shift: float, colour: Any
) -> np.ndarray:
    """Draw a dot in each row, with a line for its interval, and return the values."""

    def by_row(array: xr.DataArray) -> np.ndarray:
        return array.variable.set_dims({rows.name: rows.size}).values

    values, heights = by_row(measured(ds[name])), np.arange(rows.size) + shift
    ax.plot(values, heights, color=colour, mec="white", **_DOT)
    if interval := interval_of(ds, name):
        low, high = map(by_row, interval)
        ax.hlines(heights, low, high, color=colour, linewidth=1.2)
    return values


def _explain_empty_rows(ax: Axes, values: np.ndarray) -> None:
    """A row with no dot must not look like an oversight."""
    for row in np.flatnonzero(~np.isfinite(values).any(axis=0)).tolist():
        text = "no value" if np.isnan(values[:, row]).all() else "infinite"
        style: dict[str, Any] = {"va": "center", "fontsize": 8, "color": colours.SLATE}
        ax.text(0.01, row, text, transform=ax.get_yaxis_transform(), in_layout=False, **style)
