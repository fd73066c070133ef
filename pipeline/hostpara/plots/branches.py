"""Branches of equilibria and cycles along a parameter, and how their events move with another."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hostpara.errors import InputError
from hostpara.plots import colours
from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.event_marks import Legend, coverage_notes, draw_events
from hostpara.plots.labels import label, meaning, parameter_label
from hostpara.plots.literal import literal
from hostpara.plots.scales import (
    Direction,
    is_log_column,
    positions,
    scale_to_range,
    set_log,
    show_whole_axis,
)
from hostpara.plots.view import View, at
from hostpara.post.axes import fits_a_scale, holds_numbers, is_sweep_axis
from hostpara.post.columns import SAMPLE, parameter_columns
from hostpara.post.contents import spec
from hostpara_kernels.classes import Stability

AT = "bifurcation_at"
_OF_BRANCHES = ("branch_number", "branch_at", "branch_period", "branch_stability")
_OF_EVENTS = ("bifurcation", AT, "bifurcation_onset")
_COVERAGE = "bifurcation_coverage"
_PERIOD_COLOURS = (colours.BLUE, colours.GREEN, colours.ORANGE, colours.PURPLE, colours.SKY)
_STYLES: dict[bool, dict[str, Any]] = {
    True: {"linewidth": 1.9},
    False: {"linewidth": 1.1, "linestyle": (0, (3, 2))},
}
# A branch may run off to infinity. The picture reaches so many times as far as most of its points.
_MOST_POINTS, _HEADROOM = 0.8, 4
_MOST_COLUMNS = 200


def along(ds: xr.Dataset) -> str | None:
    return spec(ds).get("bifurcations", {}).get("along")


def _variables(state: str) -> tuple[str, ...]:
    return (f"branch_{state}", *_OF_BRANCHES, f"bifurcation_{state}", *_OF_EVENTS)


def has_branches(ds: xr.Dataset, state: str) -> bool:
    is_state = f"branch_{state}" not in _OF_BRANCHES
    return is_state and all(x in ds and _inner(ds, x) for x in _variables(state))


def _inner(ds: xr.Dataset, name: str) -> list[str]:
    return [str(dim) for dim in ds[name].dims if not is_sweep_axis(ds, dim)]


def shows_branches(view: View) -> bool:
    is_branch = view.name.startswith("branch_") and has_branches(
        view.ds, view.name[len("branch_") :]
    )
    return is_branch and len(view.names) == 1 and view.roles.keys() <= {"col", "row"}


def shows_events(view: View) -> bool:
    ds, swept = view.ds, [dim for dim in view.dims if is_sweep_axis(view.ds, dim)]
    is_whole = list(view.names) == [AT] and all(x in ds and _inner(ds, x) for x in _OF_EVENTS)
    has_room = view.roles.keys() <= {"x", "col", "row"} and set(view.roles.values()) <= set(swept)
    has_room = has_room and view.columns.keys() <= {"x"}
    return is_whole and has_room and any(ds.sizes.get(dim, 0) > 1 for dim in swept)


def for_orbits(view: View) -> xr.Dataset | None:
    """The branches that belong over this orbit diagram, if there are any."""
    ds, state, x = view.ds, view.name.removeprefix("orbit_"), view.roles["x"]
    if not (view.boundary and x == along(ds) and has_branches(ds, state) and fits_a_scale(ds[x])):
        return None
    data = ds[[name for name in (*_variables(state), _COVERAGE) if name in ds]]
    swept = {dim for dim in data.dims if is_sweep_axis(ds, dim)}
    return data.compute() if swept <= set(view.roles.values()) - {x} else None


def draw_over(ax: Axes, data: xr.Dataset, state: str) -> Legend:
    """The branches and events of one point."""
    number, x, period, stability = (data[name].values for name in _OF_BRANCHES)
    y, legend = data[f"branch_{state}"].values, {}
    is_linked = (number[:-1] == number[1:]) & (number[1:] >= 0)
    is_unstable = ~np.isin(stability, [Stability.STABLE, Stability.NEUTRAL])
    is_solid = _carried_through_neutral(stability == Stability.STABLE, is_unstable, number)
    breaks = np.flatnonzero(np.diff(is_solid) | np.diff(is_linked)) + 1
    for steps in np.split(np.arange(is_linked.size), breaks):
        if not (steps.size and is_linked[steps[0]]):
            continue
        laps, solid, run = int(period[steps[0]]), is_solid[steps[0]], slice(steps[0], steps[-1] + 2)
        doublings = min(laps.bit_length(), len(_PERIOD_COLOURS)) - 1
        name = "equilibrium" if laps == 1 else f"{laps}-cycle"
        name = name if doublings < len(_PERIOD_COLOURS) - 1 else "longer cycles"
        style: dict[str, Any] = {"color": _PERIOD_COLOURS[doublings], **_STYLES[solid]}
        # On white, so that two dashed lines in one place cannot pass for a solid one.
        ax.plot(
            x[run],
            y[run],
            color=colours.WHITE,
            linewidth=style["linewidth"] + 0.6,
            zorder=3 + solid,
        )
        ax.plot(x[run], y[run], zorder=3 + solid, **style)
        text = f"{name}, {'stable' if solid else 'unstable'}"
        legend[text] = Line2D([], [], label=text, **style)
    return legend | draw_events(ax, data[AT], data[f"bifurcation_{state}"], data)


def _carried_through_neutral(
    is_stable: np.ndarray, is_unstable: np.ndarray, line: np.ndarray
) -> np.ndarray:
    """For each step: stable if an end is, or if both are neutral and the nearest verdict is so."""
    known = np.flatnonzero(is_stable | is_unstable)
    if not known.size:
        return np.zeros(line.size - 1, bool)
    middle = np.arange(line.size - 1) + 0.5
    distance = np.where(line[:-1, None] == line[known], abs(middle[:, None] - known), np.inf)
    is_near = np.isfinite(distance.min(axis=1))
    return (
        is_stable[known[distance.argmin(axis=1)]] & is_near & ~is_unstable[:-1] & ~is_unstable[1:]
    )


def notes_on(data: xr.Dataset) -> list[str]:
    return coverage_notes(data, _COVERAGE)


def draw_branches(view: View) -> Picture:
    state, ds = view.name.removeprefix("branch_"), view.ds
    view.free.remove(*_inner(ds, view.name))
    view.make_panels()
    data = view.read(*_variables(state), _COVERAGE)
    canvas, legend = Canvas(view, share_scales=False), Legend()
    for ax, place in canvas.panels():
        own = at(data, place)
        legend |= draw_over(ax, own, state)
        _scale_along(ax, "x", ds)
        _limit(ax, own[view.name].values, own[f"bifurcation_{state}"].values)
        ax.spines[["top", "right"]].set_visible(False)
    canvas.label(_along_label(ds), literal(meaning(view.variable).removesuffix(" on the branch")))
    canvas.legend(list(legend.values()))
    canvas.notes += notes_on(data)
    return canvas.finish("Branches and their bifurcations")


def draw_event_lines(view: View) -> Picture:
    view.free.remove(*_inner(view.ds, AT))
    column = view.columns.get("x")
    x = view.take_list_axis("this picture") if column else view.assign("x", view.best_scales())
    if x == SAMPLE and not column:
        column = next(iter(parameter_columns(view.ds, SAMPLE)), None)
    view.make_panels()
    view.sort(x)
    view.thin(x, _MOST_COLUMNS)
    data = view.read(*_OF_EVENTS, _COVERAGE)
    canvas, legend = Canvas(view), Legend()
    across = data[column] if column else xr.DataArray(positions(data[x]), dims=x)
    if not holds_numbers(across):
        raise InputError(f"`{column}` holds text, which makes no scale; name another column")
    for ax, place in canvas.panels():
        own = at(data, place)
        legend |= draw_events(ax, across, own[AT], own, size=np.clip(200 / across.size, 3, 7))
        if not column:
            show_whole_axis(ax, data[x], margin=0.03)
        elif is_log_column(across):
            set_log(ax, "x", float(across.max() / across.min()))
        _scale_along(ax, "y", view.ds)
    canvas.label(label(data[column or x]), _along_label(view.ds))
    canvas.legend(list(legend.values()))
    canvas.notes += notes_on(data)
    return canvas.finish("Bifurcations")


def _along_label(ds: xr.Dataset) -> str:
    return parameter_label(ds, str(along(ds)), meaning(ds[AT]).removesuffix(" at the bifurcation"))


def _scale_along(ax: Axes, direction: Direction, ds: xr.Dataset) -> None:
    scale_to_range(ax, direction, ds, str(along(ds)), spec(ds)["bifurcations"]["range"])


def _limit(ax: Axes, values: np.ndarray, at_events: np.ndarray) -> None:
    values, at_events = (x[np.isfinite(x)] for x in (values, at_events))
    if values.any():
        usual = max(
            np.quantile(abs(values[values != 0]), _MOST_POINTS), abs(at_events).max(initial=0)
        )
        low, high = np.clip([values.min(), values.max()], -_HEADROOM * usual, _HEADROOM * usual)
        margin = 0.05 * (high - low or usual)
        ax.set_ylim(low - margin, high + margin)
