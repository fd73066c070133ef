"""Pictures of coexisting attractors, and what those of their basins share with them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from hostpara.plots import colours
from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.colours import Swatch
from hostpara.plots.labels import axis_label, label, percentage
from hostpara.plots.marks import dots, legend_patch
from hostpara.plots.scales import positions, show_whole_axis
from hostpara.plots.view import View, at, is_long
from hostpara.post.attractors import start_axes
from hostpara.post.axes import fits_a_scale, is_list
from hostpara.post.contents import class_names, is_continuous, state_names
from hostpara.post.formatting import formatted
from hostpara.post.matching import match_attractors

OTHER_ATTRACTORS = Swatch("other attractors", colours.SLATE)
PERCENTAGES_NOTE = "Percentages are of the starts sampled in the box."
# About one value to a pixel. Each one more costs a matching of its attractors.
MOST_VALUES = 1000
# Points that differ by less than this share of their size look like one.
_ONE_POINT = 1e-3
_MARKERS = "os^Dv<>ph*"
# Beyond this period, or this many values of a parameter, the marks shrink so as not to overlap.
_LONGEST_LARGE_CYCLE, _MOST_LARGE_COLUMNS = 16, 32


def draw_attractors(view: View) -> Picture:
    """One state against a long axis, or else the attractors in the plane of two states."""
    view.allow_roles("a plot of attractors", "x", "col", "row")
    view.free = [dim for dim in view.free if not dim.startswith("attractor")]
    x = view.assign("x", [dim for dim in view.best_scales() if is_long(view.ds, dim)])
    view.make_panels(rows=1, alone=3)
    view.sort(x)
    view.thin(x, MOST_VALUES)
    data = read_attractors(view, x or view.roles.get("col"))
    named = [name.removeprefix("attractor_") for name in view.names]
    first, *others = dict.fromkeys([*named, *state_names(data)])
    second = others[0] if others else first
    canvas = Canvas(view)
    legends = []
    for ax, place in canvas.panels():
        panel = at(data, place)
        if x:
            swatches = _draw_against_axis(ax, panel, view.name, x)
        else:
            mark_attractors(ax, panel, (first, second), brightness=0.8)
            swatches = swatches_at_point(panel)
        legends.append([legend_patch(swatch) for swatch in swatches])
    if x:
        canvas.label(axis_label(view, "x"), label(data[f"attractor_{first}"]))
    else:
        canvas.label(label(data[f"attractor_{first}"]), label(data[f"attractor_{second}"]))
        canvas.notes.append(PERCENTAGES_NOTE)
    canvas.panel_legends(legends)
    return canvas.finish("Attractors")


def varied_starts(ds: xr.Dataset) -> list[str]:
    """The axes of starts, such as H0 and P0, that have more than one value."""
    return [dim for dim in start_axes(ds) if ds.sizes[dim] > 1]


def read_attractors(view: View, along: str | None) -> xr.Dataset:
    """The view's variables and the attractors, labelled alike all along an axis."""
    ds = view.ds
    names = [str(name) for name, variable in ds.data_vars.items() if "attractor" in variable.dims]
    if "basin" not in view.names:  # Matching needs the variable, but not its whole maps.
        view.ds = ds.isel(dict.fromkeys(varied_starts(ds), 0), drop=True)
    data = view.read(*names, "basin", "n_attractors", "basin_unresolved")
    if along and along in data["n_attractors"].dims and fits_a_scale(data[along]):
        return match_attractors(data, along)
    return data


def mark_attractors(ax: Axes, point: xr.Dataset, states: Sequence[str], brightness: float) -> None:
    """Markers for a few points; for a curve or chaos, fine dots in a darker shade."""
    for number in _labels_in_use(point):
        attractor, colour = point.sel(attractor=number), colours.of_attractor(number)
        x, y = (attractor[f"attractor_{state}"].values for state in states)
        if attractor["attractor_period"] > 0 and not _is_a_curve(attractor, x, y):
            size = 6.5 if attractor["attractor_period"] <= _LONGEST_LARGE_CYCLE else 4.5
            outline: dict[str, Any] = {"mec": colours.BLACK, "mew": 0.9, "zorder": 3}
            outline["path_effects"] = [patheffects.withStroke(linewidth=2.4, foreground="white")]
            ax.plot(x, y, _MARKERS[number % len(_MARKERS)], color=colour, ms=size, **outline)
        else:
            dots(ax, x, y, np.array(to_rgb(colour)) * brightness, size=2.2)


def _is_a_curve(attractor: xr.Dataset, *coordinates: np.ndarray) -> bool:
    """In continuous time, whatever is more than one point."""
    finite = [x[np.isfinite(x)] for x in coordinates]
    return is_continuous(attractor) and any(
        x.size and np.ptp(x) > _ONE_POINT * abs(x).max() for x in finite
    )


def swatches_at_point(point: xr.Dataset) -> list[Swatch]:
    """Each attractor of one parameter point, named as in "5-cycle (67%)"."""
    swatches = []
    for number in _labels_in_use(point):
        attractor = point.sel(attractor=number)
        name = f"{_kind(attractor)} ({percentage(float(attractor['basin_fraction']))})"
        swatches.append(Swatch(name, colours.of_attractor(number)))
    return swatches


def swatches_along_axis(line: xr.Dataset, along: str) -> dict[int, Swatch]:
    """By label, the attractors that draw the most starts: as many as there are colours."""
    weight = line["basin_fraction"].sum(_other_dims(line["basin_fraction"]))
    ranked = line["attractor"].values[np.argsort(-weight.values, kind="stable")]
    exists = (line["attractor_class"] > 0).any(_other_dims(line["attractor_class"]))
    largest = [int(n) for n in ranked if exists.sel(attractor=n)][: len(colours.AREAS)]
    return {
        number: Swatch(_name_along_axis(line.sel(attractor=number), along), colours.AREAS[rank])
        for rank, number in enumerate(sorted(largest))
    }


def _other_dims(variable: xr.DataArray) -> list[str]:
    return [str(dim) for dim in variable.dims if dim != "attractor"]


def _labels_in_use(point: xr.Dataset) -> list[int]:
    return point["attractor"].values[point["attractor_class"].values > 0].tolist()


def _kind(attractor: xr.Dataset) -> str:
    """Its class, or "5-cycle" for a periodic one."""
    name = class_names(attractor["attractor_class"])[int(attractor["attractor_class"])]
    if name != "periodic":
        return name
    period = int(attractor["attractor_period"])
    if is_continuous(attractor):
        return f"limit cycle, {period} peaks" if period > 1 else "limit cycle"
    return f"{period}-cycle"


def _name_along_axis(attractor: xr.Dataset, along: str) -> str:
    """What an attractor mostly is, and where it exists, as in "mostly chaotic, c = 20 to 21.5"."""
    exists = np.flatnonzero(attractor["attractor_class"].values > 0)
    essentials = attractor[["attractor_class", "attractor_period"]]
    kinds = [_kind(essentials.isel({along: i})) for i in exists]
    usual = max(dict.fromkeys(kinds), key=kinds.count)
    if kinds.count(usual) < len(kinds):
        usual = f"mostly {usual}" if 2 * kinds.count(usual) > len(kinds) else f"{usual} and others"
    if len(exists) == attractor.sizes[along] or is_list(attractor[along]):
        return usual
    ends = dict.fromkeys(formatted(attractor[along].values[i]) for i in exists[[0, -1]])
    return f"{usual}, {along} = {' to '.join(ends)}"


def _draw_against_axis(ax: Axes, line: xr.Dataset, name: str, x: str) -> list[Swatch]:
    """Draw each attractor in the colour of its basin fraction, and return the legend."""
    swatches = swatches_along_axis(line, x)
    points = line[name].transpose("attractor", x, "attractor_point")
    across = np.repeat(positions(line[x]), points.sizes["attractor_point"])
    others = points.values[~np.isin(line["attractor"].values, list(swatches))]
    size = 1.5 if line.sizes[x] > _MOST_LARGE_COLUMNS else 3
    dots(ax, np.tile(across, len(others)), others.ravel(), OTHER_ATTRACTORS.colour, size)
    for number, swatch in swatches.items():
        dots(ax, across, points.sel(attractor=number).values.ravel(), swatch.colour, size)
    show_whole_axis(ax, line[x])
    legend = list(swatches.values())
    if np.isfinite(others).any():
        legend.append(OTHER_ATTRACTORS)
    return legend
