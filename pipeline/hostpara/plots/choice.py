"""What to draw, and how, when the user does not say."""

import xarray as xr

from hostpara.errors import InputError
from hostpara.plots.basins import start_axes
from hostpara.plots.curves import ALONG
from hostpara.plots.maps import is_categorical
from hostpara.plots.view import View, is_long
from hostpara.post.contents import is_sweep_axis, of_states

_MAPS = ("lattice_class", "dynamics_class", "n_attractors", "dispersal_stability", "stability")
_CURVES = ("basin_fraction", "ensemble_cv2_ratio_H", "cv2_ratio_H", "suppression_limit")
# An orbit is drawn against a parameter with this many values, and against time with fewer.
_FEWEST_COLUMNS = 20


def default_variables(ds: xr.Dataset, kind: str | None) -> list[str]:
    """The most telling variable that has axes enough for its picture."""
    if not ds.data_vars:
        raise InputError("the dataset has no variable to draw")

    def long_axes(name: str) -> int:
        return sum(is_long(ds, dim) for dim in ds[name].dims)

    orbit, paths = of_states(ds, "orbit_"), of_states(ds, "path_")
    maps = [name for name in _MAPS if name in ds]
    if kind in ("bifurcation", "phase") and (orbit or paths):
        return (orbit or paths)[:1]
    if kind in ("map", "shares") and maps:
        return maps[:1]
    if len(start_axes(ds)) >= 2:
        return ["basin"]
    if kind != "curves" and (planes := [name for name in maps if long_axes(name) >= 2]):
        return planes[:1]
    frames = of_states(ds, "lattice_")
    if frames and not long_axes(frames[0]):
        return frames[:1]
    if orbit:
        return orbit[:1] if _has_columns(ds, orbit[0]) and kind != "curves" else orbit
    curves = [name for name in _CURVES if name in ds]
    strips = [name for name in maps[:1] if name in _MAPS[:2] and "basin_fraction" not in ds]
    for name in (*(strips if kind != "curves" else ()), *curves):
        if long_axes(name):
            return [name]
    if paths:
        return paths
    if "basin_fraction" in ds:
        points = [] if _varies(ds, "basin_fraction") else of_states(ds, "attractor_")
        return points[:1] or ["basin_fraction"]
    numbers = [name for name in ("lyapunov", "H_star") if name in ds]
    ranked = [*(numbers if kind == "curves" else maps), *curves, *map(str, ds.data_vars)]
    return [next((name for name in ranked if _varies(ds, name)), ranked[0])]


def _varies(ds: xr.Dataset, name: str) -> bool:
    return any(is_sweep_axis(ds, dim) and size > 1 for dim, size in ds[name].sizes.items())


def _has_columns(ds: xr.Dataset, name: str) -> bool:
    return any(is_long(ds, dim) and n >= _FEWEST_COLUMNS for dim, n in ds[name].sizes.items())


def default_kind(view: View) -> str:
    ds, variable, name = view.ds, view.variable, view.names[0]
    dims = [*view.roles.values(), *view.free]
    if not dims:
        return "card"
    if {"row", "column"} <= set(variable.dims):
        return "snapshots"
    has_basins = {"basin", "n_attractors", "basin_fraction"} <= set(ds) and "attractor" in ds.dims
    if has_basins and "attractor_point" in view.free:
        return "attractors"
    if len(view.names) > 1 or "hue" in view.roles:
        return "curves"
    starts, plane = set(start_axes(ds)), {view.roles.get(role) for role in ("x", "y")} - {None}
    if has_basins and name == "basin" and len(starts) >= 2 and plane <= starts:
        return "basins"
    if has_basins and name == "basin_fraction" and "y" not in view.roles:
        return "fractions"
    if is_categorical(variable) or variable.dtype.kind == "b" or "y" in view.roles:
        return "map"
    if "time" in view.free and ("x" in view.roles or _has_columns(ds, name)):
        return "bifurcation"
    if any(dim in ALONG for dim in dims):
        return "curves"
    scales = sum(is_long(ds, dim) for dim in view.free) + ("x" in view.roles)
    return "map" if scales >= 2 else "curves"
