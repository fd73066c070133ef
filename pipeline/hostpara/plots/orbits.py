"""Bifurcation diagrams and phase portraits."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from hostpara.errors import InputError
from hostpara.plots import colours
from hostpara.plots.canvas import Canvas, Picture, axis_label, positions
from hostpara.plots.curves import case_colours, fit_scale, line, span
from hostpara.plots.labels import label
from hostpara.plots.view import FEW, View, at
from hostpara.post.contents import of_states

_MOST_COLUMNS, _MOST_DOTS = 2000, 1_000_000
_TIMES = ("time", "path_time")


def dots(ax: Axes, x: Any, y: Any, colour: Any, size: float, alpha: float = 1) -> None:
    ax.plot(x, y, "o", color=colour, markersize=size, mew=0, alpha=alpha, rasterized=True)


def _time_of(view: View, picture: str) -> str:
    time = next((dim for dim in _TIMES if dim in view.free), None)
    if time is None:
        raise InputError(
            f"{picture} needs a time series such as `orbit_H`, which [orbit] gives; "
            f"`{view.names[0]}` has no time to run along"
        )
    view.free.remove(time)
    return time


def _keep_last(view: View, time: str, most: int) -> None:
    if (size := view.ds.sizes[time]) > most:
        view.ds = view.ds.isel({time: slice(-most, None)})
        view.remarks.append(f"Showing the last {most:,} of {size:,} times.")


def draw_bifurcation(view: View) -> Picture:
    """Where the orbit goes at each value of a parameter, with the exponent beneath if known."""
    view.allow("a bifurcation diagram", "x", "col")
    time = _time_of(view, "a bifurcation diagram")
    x = view.assign("x", view.scales())
    if x is None:
        raise InputError("a bifurcation diagram needs a parameter axis; select less")
    stacked = view.ax is not None and np.size(view.ax) == 2 and "col" not in view.roles
    for dim in list(view.free) if stacked else ():
        view.hold(dim, 0)
    view.share_out(rows=1, alone=3)
    view.order(x)
    view.thin(x, _MOST_COLUMNS)
    # An orbit with no transient begins at its start, which is no part of the attractor.
    settled = view.ds.sizes[time] // (2 if view.ds[time].values[0] == 0 else 1)
    _keep_last(view, time, min(settled, _MOST_DOTS // (view.size("x") * view.size("col"))))
    room = view.ax is None or np.size(view.ax) == 2 * view.size("col")
    beneath = room and view.goes_with("lyapunov") and x in view.ds["lyapunov"].dims
    data = view.read(*["lyapunov"] * beneath)
    canvas = Canvas(view, heights=(0.9, 0.35) if beneath else (1,))
    canvas.widen(2 * (view.size("col") == 1))
    for ax, place in canvas.panels():
        values = at(data[view.names[0]], place).transpose(x, time).values
        across = np.repeat(positions(data[x]), values.shape[1])
        size = np.clip(500 / view.size("x"), 0.6, 3)
        dots(ax, across, values.ravel(), colours.BLACK, size, 0.35 if values.size > 5e4 else 1)
        fit_scale(ax, "y", data[view.names[0]].values)
        span(ax, data[x])
    for ax, place in canvas.panels(1) if beneath else ():
        ax.plot(positions(data[x]), at(data["lyapunov"], place), color=colours.VERMILION, lw=0.8)
        ax.axhline(0, color=colours.GREY, linewidth=0.7, zorder=0)
        span(ax, data[x])
    exponent = [label(data["lyapunov"])] if beneath else []
    canvas.label(axis_label(view, "x"), label(view.variable), *exponent)
    return canvas.finish("Bifurcation diagram")


def draw_phase(view: View) -> Picture:
    """One state against another: the two that are named, or the one named and its fellow."""
    view.allow("a phase portrait", "hue", "col", "row")
    time = _time_of(view, "a phase portrait")
    first = view.names[0]
    prefix = "orbit_log10_" if first.startswith("orbit_log10_") else first.partition("_")[0] + "_"
    view.names = list(dict.fromkeys([*view.names, *of_states(view.ds, prefix)]))[:2]
    hue = view.assign("hue", view.cases() if view.ax is not None else ["path"])
    view.thin(hue, FEW)
    view.share_out()
    _keep_last(view, time, _MOST_DOTS // (view.size("hue") * view.size("col") * view.size("row")))
    data = view.read()
    across, up = data[first], data[view.names[-1]]
    labels = label(across), label(up)
    if len(view.names) == 1:
        up, labels = across.shift({time: -1}), (labels[0], f"next {labels[0]}")
    canvas = Canvas(view, share_y=False)
    cases = case_colours(view)
    for ax, place in canvas.panels():
        for case, (_, colour) in enumerate(cases or [("", colours.BLUE)]):
            x, y = (at(v, place | ({hue: case} if hue else {})).values for v in (across, up))
            if time == "path_time" and data[time].dtype.kind == "f":
                ax.plot(x, y, color=colour, linewidth=0.6)
            else:
                dots(ax, x, y, colour, 3 if x.size <= 500 else 1.5)
        fit_scale(ax, "x", at(across, place).values)
        fit_scale(ax, "y", at(up, place).values)
    canvas.label(*labels)
    canvas.legend([line(*case) for case in cases])
    return canvas.finish("Phase portrait")
