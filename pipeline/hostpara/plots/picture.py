"""From a request to a picture."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from hostpara.errors import InputError
from hostpara.plots import basins, card, choice, curves, frames, lattice, maps, orbits
from hostpara.plots.canvas import Picture
from hostpara.plots.view import View
from hostpara.post.contents import class_names, known, listed, with_scales
from hostpara.post.selection import select

Names = str | Iterable[str] | None

# The kinds that a user can ask for, and then those that the variable alone decides.
KINDS: dict[str, Callable[[View], Picture]] = {
    "map": maps.draw_map,
    "curves": curves.draw_curves,
    "bifurcation": orbits.draw_bifurcation,
    "phase": orbits.draw_phase,
    "shares": curves.draw_shares,
}
_IMPLIED: dict[str, Callable[[View], Picture]] = {
    "snapshots": frames.draw_snapshots,
    "card": card.draw_card,
    "basins": basins.draw_basins,
    "fractions": basins.draw_fractions,
    "attractors": basins.draw_attractors,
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
    if kind is not None:
        known(kind, KINDS, "kind of picture")
    ds, remarks = select(with_scales(ds), wanted or {})
    names = [known(name, ds.data_vars, "variable") for name in listed(variables)]
    names = names or choice.default_variables(ds, kind)
    placed = {role: dim for role, dim in (roles or {}).items() if dim is not None}
    view = View(ds, names, placed, remarks, boundary, ax)
    kind = kind or choice.default_kind(view)
    _check(view, kind)
    return (KINDS | _IMPLIED)[kind](view)


def _check(view: View, kind: str) -> None:
    for name in view.names:
        if view.ds[name].dtype.kind not in "fiub" and kind != "card":
            raise InputError(f"`{name}` holds text, which cannot be drawn; choose another variable")
        if class_names(view.ds[name]) and kind == "curves":
            raise InputError(
                f"`{name}` holds classes, which make no curve; draw it alone, as a map"
            )
    if len(view.names) > 1 and kind in ("map", "bifurcation", "shares"):
        raise InputError(f"the kind `{kind}` shows one variable; name just one")
    if kind == "map" and not (view.free or view.roles.keys() & {"x", "y"}):
        raise InputError(f"`{view.names[0]}` has no axis left for a map; select less")


def animate(ds: xr.Dataset, variables: Names, wanted: Mapping[str, Any], path: Path) -> list[str]:
    """Write a lattice's frames as a GIF, and return the remarks."""
    ds, remarks = select(ds, wanted)
    names = [known(name, ds.data_vars, "variable") for name in listed(variables)]
    frames.animate(View(ds, names or lattice.frame_variables(ds), {}, remarks), path)
    return remarks
