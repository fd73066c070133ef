"""Maps over two axes, or strips along one: of classes, periods, counts and numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh

from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.colouring import colour_bar_of, key_of, key_style, keyed
from hostpara.plots.event_marks import Legend
from hostpara.plots.labels import axis_label, label, meaning
from hostpara.plots.marks import legend_patch
from hostpara.plots.plane import draw_over, for_map, notes_on, plane_of
from hostpara.plots.scales import cell_borders, scale_to_axis
from hostpara.plots.stability_edge import draw_edge, stability_margin
from hostpara.plots.view import MOST_CASES, MOST_LABELS, View, at, is_labelled
from hostpara.post.axes import holds_numbers, is_list

# More cells than this across a panel would be finer than its pixels; small multiples get fewer.
_MOST_CELLS = 1024


def lay_out_map(view: View, **panel_limits: int) -> None:
    """The two best scales make the plane, in the order of the sweep file, and cases run upwards."""
    view.allow_roles("a map", "x", "y", "col", "row")
    wanted = len({"x", "y"} - view.roles.keys())
    scales = sorted(view.best_scales(), key=lambda dim: dim not in plane_of(view.ds))
    plane = sorted(scales[:wanted], key=view.dims.index)
    plane.sort(key=lambda dim: view.ds.sizes[dim] <= MOST_CASES or not holds_numbers(view.ds[dim]))
    plane.sort(key=lambda dim: is_list(view.ds[dim]))
    view.assign("x", plane)
    view.assign("y", plane)
    if "x" not in view.roles:
        view.roles["x"] = view.roles.pop("y")
    view.make_panels(**panel_limits)
    cells = int(_MOST_CELLS / max(view.size("col") * view.size("row") / 2, 1) ** 0.5)
    for role in ("x", "y"):
        view.sort(dim := view.roles.get(role))
        view.thin(dim, MOST_LABELS if dim and is_list(view.ds[dim]) else cells)


def draw_map(view: View) -> Picture:
    lay_out_map(view)
    values = view.read()[view.name]
    curves = for_map(view)
    margin = stability_margin(view) if curves is None else None
    canvas = Canvas(view, heights=(1,) if "y" in view.roles else (0.4,))
    key = key_of(values)
    if key:
        values = keyed(values, key)
        style = key_style(key)
    else:
        bar = colour_bar_of(values)
        values, style = bar.values, {"cmap": bar.cmap, "norm": bar.norm}
        canvas.notes += bar.notes
    edge, lines = None, Legend()
    for ax, place in canvas.panels():
        mesh = paint_cells(ax, view, at(values, place), style)
        if margin is not None:
            x, y = view.ds[view.roles["x"]], view.ds[view.roles["y"]]
            edge = draw_edge(ax, at(margin, place), x, y) or edge
        if curves is not None:
            lines |= draw_over(ax, at(curves, place), view.roles["x"], view.roles["y"])
    canvas.label(axis_label(view, "x"), axis_label(view, "y"))
    if key:
        present = set(np.unique(values.values).tolist())
        handles: list[Artist] = [legend_patch(key[code]) for code in key if code in present]
        canvas.legend([*handles, *([edge] if edge else lines.values())])
    else:
        canvas.colour_bar(mesh, label(values), bar.extend)
        canvas.legend(list(lines.values()))
        if edge:
            canvas.notes.append("The black line is the edge of stability (analytic).")
    if curves is not None:
        canvas.notes += notes_on(curves)
    if view.name == "basin":
        canvas.notes.append("Labels count each point's own attractors.")
    return canvas.finish(meaning(values))


def paint_cells(ax: Axes, view: View, values: xr.DataArray, style: Mapping[str, Any]) -> QuadMesh:
    x = view.ds[view.roles["x"]]
    if "y" in view.roles:
        y = view.ds[view.roles["y"]]
        up, cells = cell_borders(y), values.transpose(y.name, x.name).values
        scale_to_axis(ax, "y", y)
    else:
        up, cells = np.array([0, 1]), values.values[None]
        ax.set_yticks([])
    scale_to_axis(ax, "x", x)
    across = cell_borders(x)
    mesh = ax.pcolormesh(across, up, cells, rasterized=True, **style)
    # A list is read from the top.
    is_list = "y" in view.roles and is_labelled(view.ds[view.roles["y"]])
    ax.set(xlim=across[[0, -1]], ylim=up[[-1, 0] if is_list else [0, -1]])
    return mesh
