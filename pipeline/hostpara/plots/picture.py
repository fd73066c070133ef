"""From a request to a picture."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from hostpara.errors import InputError
from hostpara.keywords import as_list, checked_choice
from hostpara.plots import (
    animation,
    attractors,
    basins,
    branches,
    choice,
    curves,
    dots,
    edges,
    histograms,
    hysteresis,
    indices,
    lattice,
    maps,
    orbits,
    plane,
    point,
    scatter,
    shares,
    spread,
)
from hostpara.plots.canvas import Picture
from hostpara.plots.view import View
from hostpara.post.axes import with_plain_inner_axes, with_scales_marked
from hostpara.post.contents import class_names
from hostpara.post.selection import select

Names = str | Iterable[str] | None

# The kinds that a user can ask for, and then those that the variable alone decides.
KINDS: dict[str, Callable[[View], Picture]] = {
    "map": maps.draw_map,
    "curves": curves.draw_curves,
    "bifurcation": orbits.draw_bifurcation,
    "phase": orbits.draw_phase,
    "shares": shares.draw_shares,
    "dots": dots.draw_dots,
    "scatter": scatter.draw_scatter,
    "histogram": histograms.draw_histogram,
    "bars": indices.draw_bars,
}
_IMPLIED: dict[str, Callable[[View], Picture]] = {
    "snapshots": lattice.draw_snapshots,
    "point": point.draw_point,
    "basins": basins.draw_basins,
    "fractions": basins.draw_fractions,
    "attractors": attractors.draw_attractors,
    "spread": spread.draw_spread,
    "edges": edges.draw_edges,
    "hysteresis": hysteresis.draw_loop,
    "branches": branches.draw_branches,
    "events": branches.draw_event_lines,
    "plane": plane.draw_plane,
}


def draw(
    ds: xr.Dataset,
    variables: Names = None,
    wanted: Mapping[str, Any] | None = None,
    kind: str | None = None,
    roles: Mapping[str, str | None] | None = None,
    boundary: bool = True,
    ax: Any = None,
) -> Picture:
    """What `ds.hostpara.plot` does. `wanted` is its `sel`; `roles` its x, y, hue, col and row."""
    if kind is not None:
        kind = checked_choice(kind, KINDS, "kind of picture")
    ds, remarks = select(with_scales_marked(ds), wanted or {})
    ds = with_plain_inner_axes(ds)
    names = [checked_choice(name, ds.data_vars, "variable") for name in as_list(variables)]
    names = names or choice.default_variables(ds, kind)
    placed = {role: dim for role, dim in (roles or {}).items() if dim is not None}
    view = View(ds, names, placed, remarks, boundary, ax)
    kind = kind or choice.default_kind(view)
    _check(view, kind)
    return (KINDS | _IMPLIED)[kind](view)


def _check(view: View, kind: str) -> None:
    """Refuse variables that this kind of picture cannot show."""
    if not view.variable.size and kind != "edges":
        raise InputError(f"`{view.name}` has no values to draw; select more")
    for name in view.names:
        if view.ds[name].dtype.kind not in "fiub" and kind != "point":
            raise InputError(f"`{name}` holds text, which cannot be drawn; choose another variable")
        if class_names(view.ds[name]) and kind == "curves":
            raise InputError(
                f"`{name}` holds classes, which make no curve; draw it alone, as a map"
            )
    if len(view.names) > 1 and kind in ("map", "bifurcation", "shares", "scatter", "histogram"):
        raise InputError(f"the kind `{kind}` shows one variable; name just one")
    if kind == "map" and not (view.free or view.roles.keys() & {"x", "y"}):
        raise InputError(f"`{view.name}` has no axis left for a map; select less")


def animate(ds: xr.Dataset, variables: Names, wanted: Mapping[str, Any], path: Path) -> list[str]:
    """Write a lattice's frames as a GIF, and return the remarks."""
    ds, remarks = select(ds, wanted)
    ds = with_plain_inner_axes(ds)
    names = [checked_choice(name, ds.data_vars, "variable") for name in as_list(variables)]
    animation.animate(View(ds, names or lattice.frame_variables(ds), remarks=remarks), path)
    return remarks
