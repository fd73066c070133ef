"""Curves along one axis: by model or by case, time series, and shares of classes."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hostpara.errors import InputError
from hostpara.plots import colours
from hostpara.plots.canvas import Canvas, Picture, axis_label, positions, set_log, set_scale
from hostpara.plots.labels import label, literal, meaning
from hostpara.plots.maps import patch
from hostpara.plots.view import FEW, View, at
from hostpara.post.classes import shares
from hostpara.post.contents import is_numeric, shown_apart

# Axes within a point that are drawn as curves.
ALONG = ("time", "path_time", "distance")
_MOST_POINTS = 20_000
_DASHES = ("-", "--", ":", "-.")


def draw_curves(view: View) -> Picture:
    view.allow("a plot of curves", "x", "hue", "col", "row")
    x = view.assign("x", [*ALONG, *view.scales()])
    if x is None:
        raise InputError("curves need an axis to run along; leave one without a place")
    several = len(view.names) > 1
    if not (several and x in ALONG and view.ax is None):
        view.assign("hue", ["attractor", "path", "replicate", *view.cases()])
    hue = view.roles.get("hue")
    view.thin(hue, 4 * FEW if hue == "attractor" else FEW)
    view.share_out()
    view.order(x)
    view.thin(x, _MOST_POINTS)
    data = view.read(*(f"{name}_se" for name in view.names))
    # One orbit's troughs would flatten all the others.
    canvas = Canvas(view, share_y=x not in ALONG[:2])
    cases = case_colours(view)
    drawn = set()
    for ax, place in canvas.panels():
        for number, name in enumerate(view.names):
            for case, (_, colour) in enumerate(cases or [("", colours.CURVES[number % FEW])]):
                curve = at(data, place | ({hue: case} if hue else {}))
                dashes = _DASHES[number % len(_DASHES)] if hue else "-"
                if _curve(ax, curve, name, data[x], colour, dashes):
                    drawn.add(case)
        _dress(ax, data if canvas.share_y else at(data, place), view.names, data[x])
    canvas.label(axis_label(view, "x"), _shared_label(view))
    handles = [line(text, colour) for n, (text, colour) in enumerate(cases) if n in drawn]
    for number, name in enumerate(view.names if several else ()):
        colour = colours.SLATE if hue else colours.CURVES[number % FEW]
        text = label(view.ds[name]) if _are_densities(view) else name
        handles.append(line(text, colour, _DASHES[number % len(_DASHES)] if hue else "-"))
    canvas.legend(handles)
    canvas.notes += _notes(data, view)
    empty = [text for n, (text, _) in enumerate(cases) if n not in drawn]
    if drawn and empty and hue != "attractor":
        canvas.notes.append(f"There is no finite value for {', '.join(empty)}.")
    return canvas.finish("" if several else meaning(view.variable))


def line(text: str, colour: Any, dashes: Any = "-") -> Line2D:
    return Line2D([], [], color=colour, linestyle=dashes, label=literal(text))


def case_colours(view: View) -> list[tuple[str, Any]]:
    """The name and colour of each value of `hue`: shades of one scale if they are many numbers."""
    if "hue" not in view.roles:
        return []
    axis = view.ds[view.roles["hue"]]
    names = [f"{axis.name} = {text}" for text in shown_apart(axis.values)]
    shades: Any = colours.CURVES
    if axis.name == "attractor":
        shades = map(colours.of_attractor, axis.values.tolist())
    elif axis.dtype.kind == "f" and axis.size > 4:
        shades = colormaps["viridis"](np.linspace(0, 0.88, axis.size))
    return list(zip(names, shades, strict=False))


def _curve(ax: Axes, ds: xr.Dataset, name: str, x: xr.DataArray, colour: Any, dashes: str) -> bool:
    """Whether there was anything to draw."""
    values = ds[name].variable.set_dims({x.name: x.size}).values
    values = np.where((values == -1) & (values.dtype.kind == "i"), np.nan, values)
    finite = np.isfinite(values)
    # A point between two gaps would be invisible without its marker.
    alone = finite & ~np.r_[False, finite[:-1]] & ~np.r_[finite[1:], False]
    ax.plot(
        positions(x),
        values,
        color=colour,
        linestyle=dashes if x.dtype.kind in "fiu" else "",
        linewidth=1.0 if x.name in ALONG[:2] else 1.7,
        marker="o" if x.size <= 3 * FEW or alone.any() else "",
        markevery=None if x.size <= 3 * FEW else alone.tolist(),
        markersize=4 if is_numeric(x) else 6,
    )
    if f"{name}_se" in ds:
        error = 2 * ds[f"{name}_se"].variable.set_dims({x.name: x.size}).values
        ax.fill_between(positions(x), values - error, values + error, color=colour, alpha=0.2, lw=0)
    return bool(finite.any())


def _dress(ax: Axes, data: xr.Dataset, names: Sequence[str], x: xr.DataArray) -> None:
    fit_scale(ax, "y", np.concatenate([data[name].values.ravel() for name in names]))
    span(ax, x, 0.02 if is_numeric(x) else 0.15)
    ax.spines[["top", "right"]].set_visible(False)
    centre = colours.centre_of(names[0])
    if centre is not None:
        ax.axhline(centre, color=colours.GREY, linewidth=0.7, zorder=0)


def span(ax: Axes, x: xr.DataArray, margin: float = 0) -> None:
    """Show the whole axis, even where there is nothing to draw."""
    set_scale(ax, "x", x)
    ax.update_datalim(np.c_[positions(x), np.ones(x.size)], updatey=False)
    ax.margins(x=margin)


def fit_scale(ax: Axes, which: str, values: np.ndarray) -> None:
    """A log scale, where a linear one would flatten most of the values against zero."""
    finite = values[np.isfinite(values)]
    positive = finite[finite > 0]
    if positive.size and finite.min() >= 0 and positive.max() / 100 > np.quantile(positive, 0.6):
        # Matplotlib cannot place ticks near the ends of a float's range.
        low, high = max(positive.min(), 1e-100), min(positive.max(), 1e100)
        if (low, high) != (positive.min(), positive.max()):
            ax.autoscale(False, cast(Any, which))
            getattr(ax, f"set_{which}lim")(min(low, high / 10), high)
        set_log(ax, which, high / low)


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
    if any(f"{name}_se" in data for name in view.names):
        notes.append("Bands span two standard errors each way.")
    if not any(np.isfinite(data[name]).any() for name in view.names):
        notes.append("There is no finite value to draw.")
    elif any(np.isinf(data[name]).any() for name in view.names):
        notes.append("Infinite values are left out.")
    return notes


def draw_shares(view: View) -> Picture:
    """The share of each class along one axis, over all the axes that have no place."""
    view.allow("a plot of shares", "x", "col", "row")
    x = view.assign("x", view.scales())
    if x is None:
        raise InputError("shares need an axis to run along; leave one without a place")
    pooled, view.free = view.free, []
    view.share_out()
    view.order(x)
    view.thin(x, _MOST_POINTS)
    data = shares(view.ds, view.names[0], view.roles.values()).compute()
    palette = colours.of_classes(data["class"].values.tolist())
    palette = {name: shade for name, shade in palette.items() if data.sel({"class": name}).any()}
    canvas = Canvas(view)
    for ax, place in canvas.panels():
        layers = at(data, place).sel({"class": list(palette)}).transpose("class", x).values
        stack(ax, data[x], layers, list(palette.values()))
    canvas.label(axis_label(view, "x"), "share of points")
    canvas.legend([patch(*entry) for entry in reversed(palette.items())])
    canvas.notes += [f"Over all values of {', '.join(pooled)}."] * bool(pooled)
    return canvas.finish(meaning(view.variable))


def stack(ax: Axes, x: xr.DataArray, layers: np.ndarray, shades: Sequence[Any]) -> None:
    """Fractions one above the other: areas along a scale, and bars for a few cases."""
    if is_numeric(x) and x.size > FEW:
        ax.stackplot(x.values, layers, colors=shades, step="mid", linewidth=0)
        set_scale(ax, "x", x)
        ax.set_xlim(x.values[0], x.values[-1])
    else:
        for layer, top, shade in zip(layers, layers.cumsum(0), shades, strict=True):
            ax.bar(np.arange(x.size), layer, bottom=top - layer, color=shade)
        set_scale(ax, "x", xr.DataArray(shown_apart(x.values)))
    ax.set_ylim(0, 1)
