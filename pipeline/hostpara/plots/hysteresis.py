"""A hysteresis loop: one state along an axis, on the way up and on the way back."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from hostpara.plots import colours
from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.colours import Swatch
from hostpara.plots.labels import axis_label, label
from hostpara.plots.marks import legend_line, legend_patch
from hostpara.plots.scales import cell_borders, positions, scale_to_values, show_whole_axis
from hostpara.plots.view import View, at
from hostpara.post.axes import plain_axis_name
from hostpara.post.contents import spec, state_names
from hostpara_kernels.classes import Dynamics

MEAN = "hysteresis_mean_"
_CLASS, _PERIOD = "hysteresis_class", "hysteresis_period"
# Down is dashed and on top, so that both show where they agree.
_WAYS = {
    "up": (Swatch("up →", colours.BLUE), "-"),
    "down": (Swatch("down ←", colours.VERMILION), (0, (3, 2))),
}
_DIFFERENT = Swatch("the two differ", "#faf3b8")
# Off a cycle, chance can move a mean or an extreme by the first share of the range. The second, of
# the state's greatest size, is far above the error on a cycle.
_SHARE_OF_RANGE, _SHARE_OF_SIZE = 0.2, 1e-4


def _along(ds: xr.Dataset) -> str | None:
    return spec(ds).get("hysteresis", {}).get("along")


def _direction(ds: xr.Dataset, name: str) -> str | None:
    return next((str(x) for x in ds[name].dims if plain_axis_name(ds, x) == "direction"), None)


def has_loop(ds: xr.Dataset, name: str) -> bool:
    """Whether this is a mean of `[hysteresis]` that still has its axis and both directions."""
    if not (name.startswith(MEAN) and name in ds):
        return False
    return all(ds[name].sizes.get(dim, 0) > 1 for dim in (_along(ds), _direction(ds, name)))


def shows_loop(view: View) -> bool:
    """Whether the roles that were asked for leave room for one."""
    ds, others = view.ds, {role: dim for role, dim in view.roles.items() if role != "x"}
    if len(view.names) > 1 or not has_loop(ds, view.name) or others.keys() - {"col", "row"}:
        return False
    is_placed = {_along(ds), _direction(ds, view.name)} & set(others.values())
    return view.roles.get("x") in (None, _along(ds)) and not is_placed


def draw_loop(view: View) -> Picture:
    along, direction = str(_along(view.ds)), str(_direction(view.ds, view.name))
    view.assign("x", [along])
    view.free.remove(direction)
    view.make_panels()
    view.sort(along)
    shown = view.name.removeprefix(MEAN)
    states = dict.fromkeys([shown, *state_names(view.ds)])
    parts = ("mean", "min", "max", "log10_min", "log10_max")
    data = view.read(_CLASS, _PERIOD, *(f"hysteresis_{part}_{x}" for x in states for part in parts))
    canvas, x = Canvas(view, share_scales=False), data[along]
    any_differ = False
    for ax, place in canvas.panels():
        panel = at(data, place)
        ways = {way: panel.sel({direction: way}) for way in _WAYS}
        for way, own in ways.items():
            _draw_way(ax, positions(x), own, shown, way)
        differ = _differ(ways["up"], ways["down"], [name for name in states if MEAN + name in data])
        any_differ |= bool(differ.any())
        ends = cell_borders(x)[np.flatnonzero(np.diff(np.r_[False, differ, False]))]
        for low, high in ends.clip(*positions(x)[[0, -1]]).reshape(-1, 2):
            ax.axvspan(low, high, color=_DIFFERENT.colour, linewidth=0, zorder=0)
        scale_to_values(ax, "y", panel[view.name].values)
        show_whole_axis(ax, x)
        ax.spines[["top", "right"]].set_visible(False)
    canvas.label(axis_label(view, "x"), label(view.variable).removeprefix("mean "))
    lines = [legend_line(swatch, dashes) for swatch, dashes in _WAYS.values()]
    canvas.legend([*lines, legend_patch(_DIFFERENT)] if any_differ else lines)
    canvas.notes.append("Lines are means, and bands run from the lowest value to the highest.")
    if _CLASS in data and (data[_CLASS] == Dynamics.UNDECIDED).any():
        canvas.notes.append("Crosses are undecided, and are not compared.")
    if data[view.name].isnull().any():
        canvas.notes.append("Gaps have no value, as when an orbit is unbounded.")
    return canvas.finish("Hysteresis")


def _range(ds: xr.Dataset, state: str) -> tuple[np.ndarray, np.ndarray]:
    """A density has only the logarithms of its extremes, and a narrowed dataset may have none."""

    def end(which: str) -> np.ndarray:
        if (name := f"hysteresis_{which}_{state}") in ds:
            return ds[name].values
        name = f"hysteresis_log10_{which}_{state}"
        return 10.0 ** ds[name].values if name in ds else ds[MEAN + state].values

    return end("min"), end("max")


def _draw_way(ax: Axes, x: np.ndarray, ds: xr.Dataset, state: str, way: str) -> None:
    (swatch, dashes), mean = _WAYS[way], ds[MEAN + state].values
    low, high = _range(ds, state)
    ax.fill_between(x, low, high, color=swatch.colour, alpha=0.1, linewidth=0)
    ax.plot(x, low, x, high, color=swatch.colour, linestyle=dashes, linewidth=0.6)
    ax.plot(x, mean, color=swatch.colour, linestyle=dashes, linewidth=1.7)
    if _CLASS in ds and (unknown := ds[_CLASS].values == Dynamics.UNDECIDED).any():
        ax.plot(x[unknown], mean[unknown], "x", color=swatch.colour, markersize=5)


def _differ(up: xr.Dataset, down: xr.Dataset, states: list[str]) -> np.ndarray:
    """Where both have a class, and the class, the period, a mean or an extreme is another."""
    signs = [up[name].values != down[name].values for name in (_CLASS, _PERIOD) if name in up]
    is_cycle = up[_PERIOD].values > 0 if _PERIOD in up else False
    for state in states:
        both = np.array([[*_range(way, state), way[MEAN + state].values] for way in (up, down)])
        width = np.where(is_cycle, 0, np.fmax(*(high - low for low, high, _ in both)))
        size = abs(both).max(initial=0, where=np.isfinite(both))
        signs += list(abs(both[0] - both[1]) > _SHARE_OF_RANGE * width + _SHARE_OF_SIZE * size)
    differ = np.any(signs, axis=0)
    for way in (up, down) if _CLASS in up else ():
        differ &= ~np.isin(way[_CLASS].values, [Dynamics.NOT_COMPUTED, Dynamics.UNDECIDED])
    return np.asarray(differ)
