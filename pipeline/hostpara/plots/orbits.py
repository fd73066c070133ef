"""Bifurcation diagrams and phase portraits."""

import numpy as np

from hostpara.errors import InputError
from hostpara.plots import branches, colours
from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.curves import case_swatches
from hostpara.plots.event_marks import Legend
from hostpara.plots.labels import axis_label, label
from hostpara.plots.marks import dots, legend_line
from hostpara.plots.scales import positions, scale_to_values, show_whole_axis
from hostpara.plots.view import MOST_CASES, TIME_AXES, View, at
from hostpara.post.contents import is_continuous, state_variables
from hostpara_kernels.arrays import Floats

# More would be finer than the pixels, and only slow the drawing.
_MOST_COLUMNS, _MOST_DOTS = 2000, 1_000_000
# Few of a flow's values are drawn, so only the memory limits how many are searched for turns.
_MOST_SEARCHED = 4_000_000
# Beyond so many dots, they are made translucent or small, so that their density shows.
_MOST_OPAQUE_DOTS, _MOST_LARGE_DOTS = 50_000, 500


def draw_bifurcation(view: View) -> Picture:
    """Where the orbit goes at each value of a parameter, with the exponent beneath if known."""
    view.allow_roles("a bifurcation diagram", "x", "col")
    time = _take_time_axis(view, "a bifurcation diagram")
    x = view.assign("x", [str(branches.along(view.ds)), *view.best_scales()])
    if x is None:
        raise InputError("a bifurcation diagram needs a parameter axis; select less")
    # Two Axes are for one diagram and its exponent, and not for two diagrams.
    if view.ax is not None and np.size(view.ax) == 2 and "col" not in view.roles:
        view.hold_free_axes()
    view.make_panels(rows=1, alone=3)
    view.sort(x)
    view.thin(x, _MOST_COLUMNS)
    # An orbit with no transient begins at its start, which is no part of the attractor.
    settled = view.ds.sizes[time] // (2 if view.ds[time].values[0] == 0 else 1)
    is_flow = is_continuous(view.ds)
    most = (_MOST_SEARCHED if is_flow else _MOST_DOTS) // (view.size("x") * view.size("col"))
    _keep_last(view, time, min(settled, most))
    has_room = view.ax is None or np.size(view.ax) == 2 * view.size("col")
    with_exponent = has_room and view.can_add("lyapunov") and x in view.ds["lyapunov"].dims
    data = view.read("lyapunov") if with_exponent else view.read()
    followed, legend = branches.for_orbits(view), Legend()
    canvas = Canvas(view, heights=(0.9, 0.35) if with_exponent else (1,))
    if view.size("col") == 1:
        canvas.enlarge(wider=2)
    for ax, place in canvas.panels():
        values = at(data[view.name], place).transpose(x, time).values
        across = np.repeat(positions(data[x]), data.sizes[time])
        if is_flow:
            values = _turning_points(values).ravel()
            across, values = across[~np.isnan(values)], values[~np.isnan(values)]
        size = np.clip(500 / view.size("x"), 0.6, 3)
        alpha = 0.35 if values.size > _MOST_OPAQUE_DOTS else 1
        dots(
            ax,
            across,
            values.ravel(),
            colours.BLACK if followed is None else colours.GREY,
            size,
            alpha,
        )
        scale_to_values(ax, "y", data[view.name].values)
        show_whole_axis(ax, data[x])
    if followed is not None:
        for ax, _ in canvas.panels():  # The orbits set the limits, since a branch may have none.
            ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
        for ax, place in canvas.panels():
            legend |= branches.draw_over(ax, at(followed, place), view.name.removeprefix("orbit_"))
        canvas.legend(list(legend.values()))
        canvas.notes += branches.notes_on(followed)
    y_labels = [label(view.variable)]
    if with_exponent:
        for ax, place in canvas.panels(level=1):
            exponents = at(data["lyapunov"], place)
            ax.plot(positions(data[x]), exponents, color=colours.VERMILION, linewidth=0.8)
            ax.axhline(0, color=colours.GREY, linewidth=0.7, zorder=0)
            show_whole_axis(ax, data[x])
        y_labels.append(label(data["lyapunov"]))
    canvas.label(axis_label(view, "x"), *y_labels)
    if is_flow:
        canvas.notes.append("Dots are the peaks and troughs, or the last value if there are none.")
    return canvas.finish("Bifurcation diagram")


def _turning_points(series: Floats) -> Floats:
    """The peaks and troughs of each row, and NaN elsewhere. A row with none keeps its last value.

    Each is the vertex of a parabola through three samples, which seldom fall on the turn itself.
    """
    before, middle, after = series[:, :-2], series[:, 1:-1], series[:, 2:]
    with np.errstate(all="ignore"):
        rise, fall = middle - before, middle - after
        vertex = middle + (rise - fall) * ((rise - fall) / (8 * (rise + fall)))
    # In a sharp trough a parabola can overshoot, and take a density below 0.
    vertex = np.where(np.sign(vertex) == np.sign(middle), vertex, middle)
    turns = ((rise > 0) & (fall >= 0)) | ((rise < 0) & (fall <= 0))
    found = np.full(series.shape, np.nan)
    found[:, 1:-1] = np.where(turns, vertex, np.nan)
    found[:, -1] = np.where(turns.any(axis=1), np.nan, series[:, -1])
    return found


def draw_phase(view: View) -> Picture:
    """One state against another, or against its own next value if the model has no other."""
    view.allow_roles("a phase portrait", "hue", "col", "row")
    time = _take_time_axis(view, "a phase portrait")
    first, *others = dict.fromkeys([*view.names, *state_variables(view.ds, _prefix(view.name))])
    second = others[0] if others else None
    if second is None and is_continuous(view.ds):
        raise InputError(
            f"a phase portrait in continuous time needs two variables, and `{first}` is the only "
            "state; draw it against time, as curves"
        )
    view.names = [first, second] if second else [first]
    hue = view.assign("hue", view.best_cases() if view.ax is not None else ["path"])
    view.thin(hue, MOST_CASES)
    view.make_panels()
    _keep_last(view, time, _MOST_DOTS // (view.size("hue") * view.size("col") * view.size("row")))
    data = view.read()
    across = data[first]
    up = data[second] if second else across.shift({time: -1})
    in_continuous_time = data[time].dtype.kind == "f"
    canvas = Canvas(view, share_scales=False)
    cases = case_swatches(view)
    for ax, place in canvas.panels():
        for index, colour in enumerate([case.colour for case in cases] or [colours.BLUE]):
            orbit = place | {hue: index} if hue else place
            x, y = at(across, orbit).values, at(up, orbit).values
            if in_continuous_time:
                ax.plot(x, y, color=colour, linewidth=0.6)
            else:
                dots(ax, x, y, colour, size=3 if x.size <= _MOST_LARGE_DOTS else 1.5)
        scale_to_values(ax, "x", at(across, place).values)
        scale_to_values(ax, "y", at(up, place).values)
    canvas.label(label(across), label(up) if second else f"next {label(across)}")
    canvas.legend([legend_line(case) for case in cases])
    return canvas.finish("Phase portrait")


def _prefix(name: str) -> str:
    """What comes before the state in a name such as `orbit_H`."""
    return "orbit_log10_" if name.startswith("orbit_log10_") else name.partition("_")[0] + "_"


def _take_time_axis(view: View, picture: str) -> str:
    """The variable's axis of time, which is then no longer free."""
    time = next((dim for dim in TIME_AXES if dim in view.free), None)
    if time is None:
        raise InputError(
            f"{picture} needs a time series such as `orbit_H`, which [orbit] gives; "
            f"`{view.name}` has no time to run along"
        )
    view.free.remove(time)
    return time


def _keep_last(view: View, time: str, most: int) -> None:
    if (size := view.ds.sizes[time]) > most:
        view.ds = view.ds.isel({time: slice(-most, None)})
        view.remarks.append(f"Showing the last {most:,} of {size:,} times.")
