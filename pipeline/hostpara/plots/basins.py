"""Basin maps with their attractors on top, and basin fractions along an axis."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from hostpara.plots import attractors, colours
from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.colouring import UNRESOLVED, basin_key, key_style
from hostpara.plots.colours import Swatch
from hostpara.plots.labels import axis_label, label
from hostpara.plots.maps import lay_out_map, paint_cells
from hostpara.plots.marks import legend_patch, stack
from hostpara.plots.view import View, at
from hostpara.post.axes import fits_a_scale
from hostpara.post.contents import class_names, started_state
from hostpara_kernels.arrays import Floats
from hostpara_kernels.classes import NoBasin

# What the fractions leave of 1 is rounding below this, and no further attractor.
_LEAST_FRACTION = 1e-9
_HALF_BAR = 0.4  # of Matplotlib's width


def draw_basins(view: View) -> Picture:
    for role in ("x", "y"):
        view.assign(role, attractors.varied_starts(view.ds))
    lay_out_map(view, rows=1, alone=3)
    data = attractors.read_attractors(view, view.roles.get("col"))
    states = [started_state(data, view.roles[role]) for role in ("x", "y")]
    key = basin_key(int(data["attractor"].max()))
    canvas = Canvas(view, square=True)
    legends = []
    for ax, place in canvas.panels():
        point = at(data, place)
        paint_cells(ax, view, point["basin"], key_style(key))
        if all(f"attractor_{state}" in data for state in states):
            # Dark, to stand out from their own basins.
            attractors.mark_attractors(ax, point, states, brightness=0.2)
        swatches = attractors.swatches_at_point(point)
        swatches += [key[code] for code in sorted(NoBasin) if (point["basin"] == code).any()]
        legends.append([legend_patch(swatch) for swatch in swatches])
    canvas.label(axis_label(view, "x"), axis_label(view, "y"))
    canvas.panel_legends(legends)
    canvas.notes.append(attractors.PERCENTAGES_NOTE)
    return canvas.finish("Basins of attraction")


def draw_fractions(view: View) -> Picture:
    view.allow_roles("a plot of basin fractions", "x", "col", "row")
    view.free = [dim for dim in view.free if dim != "attractor"]
    x = view.assign("x", view.best_scales())
    view.make_panels(rows=1, alone=3)
    view.sort(x)
    view.thin(x, attractors.MOST_VALUES)
    data = attractors.read_attractors(view, x)
    are_matched = x is None or fits_a_scale(data[x])
    if x is None:  # One point is one bar.
        x, data = "point", data.expand_dims(point=[""])
    canvas = Canvas(view)
    stack_line = _stack_by_label if are_matched else _stack_by_class
    legends = [stack_line(ax, at(data, place), x) for ax, place in canvas.panels()]
    canvas.label(axis_label(view, "x"), label(view.variable))
    canvas.panel_legends([[legend_patch(swatch) for swatch in reversed(x)] for x in legends])
    if not are_matched and (data["n_attractors"] > 1).any():
        canvas.notes.append("White lines part the attractors of one bar.")
    return canvas.finish("Basin fractions")


def _stack_by_label(ax: Axes, line: xr.Dataset, x: str) -> list[Swatch]:
    """Each attractor keeps its colour all along the axis."""
    named = attractors.swatches_along_axis(line, x)
    fractions = line["basin_fraction"].fillna(0)
    layers = {named[number]: fractions.sel(attractor=number).values for number in named}
    layers |= _remainders(line, np.sum([*layers.values()], axis=0))
    stack(ax, line[x], np.vstack([*layers.values()]), [swatch.colour for swatch in layers])
    return [swatch for swatch in layers if layers[swatch].any()]


def _stack_by_class(ax: Axes, line: xr.Dataset, x: str) -> list[Swatch]:
    """Along a list, the attractors of neighbours have nothing in common but their classes."""
    names = class_names(line["attractor_class"])
    palette = colours.of_classes(names.values())
    fractions = line["basin_fraction"].fillna(0).transpose("attractor", x).values
    codes = line["attractor_class"].transpose("attractor", x).values
    slot, place = np.nonzero(fractions)
    shades = [palette[names[code]] for code in codes[slot, place].tolist()]
    tops = fractions.cumsum(axis=0)
    ax.bar(place, fractions[slot, place], bottom=(tops - fractions)[slot, place], color=shades)
    is_inner = slot > 0
    borders, middles = (tops - fractions)[slot, place][is_inner], place[is_inner]
    ax.hlines(borders, middles - _HALF_BAR, middles + _HALF_BAR, color="white", linewidth=1)
    rest = _remainders(line, tops[-1])
    layers = np.vstack([tops[-1], *rest.values()])
    stack(ax, line[x], layers, ["none", *(swatch.colour for swatch in rest)])
    present = [names[code] for code in np.unique(codes[slot, place]).tolist()]
    return [*(Swatch(name, palette[name]) for name in present), *(x for x in rest if rest[x].any())]


def _remainders(line: xr.Dataset, shown: Floats) -> dict[Swatch, Floats]:
    unresolved = line["basin_unresolved"].fillna(0).values
    rest = 1 - shown - unresolved
    has_more = (line["n_attractors"].values >= 0) & (rest > _LEAST_FRACTION)
    return {attractors.OTHER_ATTRACTORS: np.where(has_more, rest, 0), UNRESOLVED: unresolved}
