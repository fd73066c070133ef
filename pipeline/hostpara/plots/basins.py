"""Basin maps, basin fractions, and the attractors themselves."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from hostpara.plots import colours
from hostpara.plots.canvas import Canvas, Picture, axis_label, positions
from hostpara.plots.curves import span, stack
from hostpara.plots.labels import label
from hostpara.plots.maps import basin_key, discrete, lay_out, paint, patch
from hostpara.plots.orbits import dots
from hostpara.plots.view import FEW, View, at, is_long
from hostpara.post.contents import class_names, is_numeric, shown, state_names
from hostpara.post.matching import match_attractors
from hostpara_kernels.classes import NoBasin

_MARKERS = "os^Dv<>ph*"
_MOST_NAMED = len(colours.AREAS)
_MOST_VALUES = 1000


def start_axes(ds: xr.Dataset) -> list[str]:
    """The axes of starting states, such as H0 and P0, that `basin` runs along."""
    if "basin" not in ds or "n_attractors" not in ds:
        return []
    own = [str(dim) for dim in ds["basin"].dims if dim not in ds["n_attractors"].dims]
    return [dim for dim in own if ds.sizes[dim] > 1]


def read_attractors(view: View, along: str | None) -> xr.Dataset:
    """The view's variables and the attractors, labelled alike all along an axis."""
    ds = view.ds
    names = [str(name) for name, variable in ds.data_vars.items() if "attractor" in variable.dims]
    if "basin" not in view.names:
        view.ds = ds.isel(dict.fromkeys(start_axes(ds), 0), drop=True)
    data = view.read(*names, "basin", "n_attractors", "basin_unresolved")
    if along and along in data["n_attractors"].dims and is_numeric(data[along]):
        return match_attractors(data, along)
    return data


def _describe(point: xr.Dataset, number: int, with_share: bool = True) -> str:
    attractor = point.sel(attractor=number)
    kind = class_names(point["attractor_class"])[int(attractor["attractor_class"])]
    kind = f"{int(attractor['attractor_period'])}-cycle" if kind == "periodic" else kind
    share = float(attractor["basin_fraction"])
    percent = "<1%" if share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"
    return f"{kind} ({percent})" if with_share else kind


def _found(point: xr.Dataset) -> list[int]:
    return point["attractor"].values[point["attractor_class"].values > 0].tolist()


def _mark(ax: Axes, point: xr.Dataset, number: int, states: list[str], on_map: bool) -> None:
    """An attractor's points: markers for a cycle, and fine dots for a loop or chaos."""
    attractor, colour = point.sel(attractor=number), colours.of_attractor(number)
    x, y = (attractor[f"attractor_{state}"].values for state in states)
    if attractor["attractor_period"] > 0:
        size = 6.5 if attractor["attractor_period"] <= 16 else 4.5
        outline: dict[str, Any] = {"mec": colours.BLACK, "mew": 0.9, "zorder": 3}
        outline["path_effects"] = [patheffects.withStroke(linewidth=2.4, foreground="white")]
        ax.plot(x, y, _MARKERS[number % len(_MARKERS)], color=colour, ms=size, **outline)
    else:
        dots(ax, x, y, np.array(to_rgb(colour)) * (0.2 if on_map else 0.8), 2.2)


def _panel_legend(ax: Axes, handles: list) -> None:
    """Beneath the panel, since each panel has attractors of its own."""
    below = 4.2 + 1.2 * ax.get_xlabel().count("\n") if ax.get_xlabel() else 1
    ax.legend(
        handles=handles,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        borderaxespad=below,
        frameon=False,
        fontsize=9,
        ncols=2 if max((len(x.get_label()) for x in handles), default=0) < 22 else 1,
        columnspacing=1,
        handlelength=1.2,
    )


def _finish(canvas: Canvas, legends: list[list], title: str, percentages: bool = True) -> Picture:
    if canvas.count == 1:
        canvas.legend(legends[0])
    else:
        for (ax, _), handles in zip(canvas.panels(), legends, strict=True):
            _panel_legend(ax, handles)
        canvas.widen(0, canvas.rows * (0.1 + 0.1 * max(map(len, legends))))
    canvas.notes += ["Percentages are of the starts sampled in the box."] * percentages
    return canvas.finish(title)


def draw_basins(view: View) -> Picture:
    for role in ("x", "y"):
        view.assign(role, start_axes(view.ds))
    lay_out(view, rows=1, alone=3)
    data = read_attractors(view, view.roles.get("col"))
    states = [view.roles[role].removesuffix("0") for role in ("x", "y")]
    canvas = Canvas(view, square=True)
    legends = []
    for ax, place in canvas.panels():
        point = at(data, place)
        found = _found(point)
        key = basin_key(str, int(data["attractor"].max()))
        paint(ax, view, point["basin"], discrete(key))
        for number in found if all(f"attractor_{state}" in data for state in states) else ():
            _mark(ax, point, number, states, on_map=True)
        legends.append(
            [patch(_describe(point, number), colours.of_attractor(number)) for number in found]
            + [patch(*key[code]) for code in sorted(NoBasin) if (point["basin"] == code).any()]
        )
    canvas.label(axis_label(view, "x"), axis_label(view, "y"))
    return _finish(canvas, legends, "Basins of attraction")


def draw_fractions(view: View) -> Picture:
    view.allow("a plot of basin fractions", "x", "col", "row")
    view.free = [dim for dim in view.free if dim != "attractor"]
    x = view.assign("x", view.scales())
    view.share_out(rows=1, alone=3)
    view.order(x)
    view.thin(x, _MOST_VALUES)
    data = read_attractors(view, x)
    if x is None:
        x, data = "point", data.expand_dims(point=[""])
    canvas = Canvas(view)
    legends = []
    for ax, place in canvas.panels():
        line = at(data, place)
        fractions = line["basin_fraction"].fillna(0).transpose("attractor", x)
        named = _largest(line)
        unresolved = line["basin_unresolved"].fillna(0).values
        layers = fractions.sel(attractor=named).values
        rest = (1 - layers.sum(0) - unresolved) * (line["n_attractors"].values >= 0)
        entries = [(_history(line, n, x), colours.AREAS[i]) for i, n in enumerate(named)]
        entries += [("other attractors", colours.SLATE), ("unresolved", colours.GREY)]
        layers = np.vstack([layers, np.where(rest > 1e-9, rest, 0), unresolved])
        stack(ax, data[x], layers, [colour for _, colour in entries])
        legends.append([patch(*e) for e, y in zip(entries, layers, strict=True) if y.any()][::-1])
    canvas.label(axis_label(view, "x"), label(view.variable))
    return _finish(canvas, legends, "Basin fractions", percentages=False)


def _largest(line: xr.Dataset) -> list[int]:
    """The attractors that draw the most starts over the whole axis, in order of birth."""
    weight = line["basin_fraction"].sum(
        [d for d in line["basin_fraction"].dims if d != "attractor"]
    )
    ranked = line["attractor"].values[np.argsort(-weight.values, kind="stable")]
    alive = (line["attractor_class"] > 0).any(set(line["attractor_class"].dims) - {"attractor"})
    return sorted([int(n) for n in ranked if alive.sel(attractor=n)][:_MOST_NAMED])


def _history(line: xr.Dataset, number: int, along: str) -> str:
    """What an attractor is for most of its life, and where it lives."""
    alive = np.flatnonzero(line["attractor_class"].sel(attractor=number).values > 0)
    slim = line[["attractor_class", "attractor_period", "basin_fraction"]]
    kinds = [_describe(slim.isel({along: i}), number, False) for i in alive]
    usual = max(dict.fromkeys(kinds), key=kinds.count)
    if kinds.count(usual) < len(kinds):
        usual = f"mostly {usual}" if 2 * kinds.count(usual) > len(kinds) else f"{usual} and others"
    if len(alive) == line.sizes[along]:
        return usual
    life = dict.fromkeys(shown(line[along].values[i]) for i in alive[[0, -1]])
    return f"{usual}, {along} = {' to '.join(life)}"


def draw_attractors(view: View) -> Picture:
    """The attractors in the plane of two states, or one state against a long axis."""
    view.allow("a plot of attractors", "x", "col", "row")
    view.free = [dim for dim in view.free if not dim.startswith("attractor")]
    x = view.assign("x", [dim for dim in view.scales() if is_long(view.ds, dim)])
    view.share_out(rows=1, alone=3)
    view.order(x)
    view.thin(x, _MOST_VALUES)
    data = read_attractors(view, x or view.roles.get("col"))
    own = [name.removeprefix("attractor_") for name in view.names]
    states = [*dict.fromkeys([*own, *state_names(data)]), own[0]][:2]
    canvas = Canvas(view)
    legends = []
    for ax, place in canvas.panels():
        part = at(data, place)
        if x:
            legends.append(_branches(ax, part, view.names[0], x))
            continue
        for number in _found(part):
            _mark(ax, part, number, states, on_map=False)
        legends.append([patch(_describe(part, n), colours.of_attractor(n)) for n in _found(part)])
    across, up = (label(data[f"attractor_{state}"]) for state in states)
    canvas.label(*((axis_label(view, "x"), across) if x else (across, up)))
    return _finish(canvas, legends, "Attractors", percentages=not x)


def _branches(ax: Axes, line: xr.Dataset, name: str, x: str) -> list:
    """Each attractor in the colour that it has among the basin fractions."""
    named = _largest(line)
    points = line[name].transpose("attractor", x, "attractor_point")
    across = np.broadcast_to(positions(line[x])[:, None], points.shape)
    others = ~np.isin(line["attractor"].values, named)
    size = 1.5 if line.sizes[x] > 4 * FEW else 3
    dots(ax, across[others].ravel(), points.values[others].ravel(), colours.SLATE, size)
    for number, colour in zip(named, colours.AREAS, strict=False):
        dots(ax, across[0].ravel(), points.sel(attractor=number).values.ravel(), colour, size)
    span(ax, line[x])
    handles = [patch(_history(line, n, x), colours.AREAS[i]) for i, n in enumerate(named)]
    return handles + [patch("other attractors", colours.SLATE)] * bool(
        np.isfinite(points.values[others]).any()
    )
