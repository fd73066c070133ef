"""What to draw, and how, when the user does not say."""

import xarray as xr

from hostpara.errors import InputError
from hostpara.plots.attractors import varied_starts
from hostpara.plots.colouring import is_categorical
from hostpara.plots.curves import SERIES_AXES
from hostpara.plots.lattice import CELL_AXES
from hostpara.plots.view import View, is_long
from hostpara.post.attractors import has_basins
from hostpara.post.axes import is_sweep_axis
from hostpara.post.contents import state_variables

# The candidates for each kind of picture, the most telling first.
_SIMULATED_CLASSES = ("lattice_class", "dynamics_class")
_MAPS = (
    *_SIMULATED_CLASSES,
    "n_attractors",
    "dispersal_stability",
    "stability",
    "invasion_exponent",
)
_CURVES = ("basin_fraction", "ensemble_cv2_ratio_H", "cv2_ratio_H", "suppression_limit", "c_invade")
_LESSER_CURVES = ("lyapunov", "H_star")
# An orbit is drawn against a parameter with this many values, and against time with fewer.
_FEWEST_COLUMNS = 20


def default_variables(ds: xr.Dataset, kind: str | None) -> list[str]:
    """The most telling variable that has axes enough for its picture; all states for a series."""
    if not ds.data_vars:
        raise InputError("the dataset has no variable to draw")
    orbits, paths = state_variables(ds, "orbit_"), state_variables(ds, "path_")
    maps = [name for name in _MAPS if name in ds]
    curves = [name for name in _CURVES if name in ds]

    # What the kind that was asked for needs.
    if kind in ("bifurcation", "phase") and (series := orbits or paths):
        return [series[0]]
    if kind in ("map", "shares") and maps:
        return [maps[0]]

    # Pictures of a plane: of starts, of parameters, or of a lattice's cells.
    if len(varied_starts(ds)) >= 2:
        return ["basin"]
    if kind != "curves" and (planes := [name for name in maps if _long_axes(ds, name) >= 2]):
        return [planes[0]]
    frames = state_variables(ds, "lattice_")
    if frames and not _long_axes(ds, frames[0]):
        return [frames[0]]

    # Pictures along one axis. A strip of classes says less than basin fractions do.
    if orbits:
        return [orbits[0]] if kind != "curves" and _has_columns(ds, orbits[0]) else orbits
    if kind != "curves" and "basin_fraction" not in ds:
        strip = next((name for name in _SIMULATED_CLASSES if name in ds), None)
        if strip and _long_axes(ds, strip):
            return [strip]
    for name in curves:
        if _long_axes(ds, name):
            return [name]

    # Pictures of a few cases, or of one point.
    if paths:
        return paths
    if "basin_fraction" in ds:
        points = state_variables(ds, "attractor_")
        return [points[0] if points and not _varies(ds, "basin_fraction") else "basin_fraction"]
    preferred = [name for name in _LESSER_CURVES if name in ds] if kind == "curves" else maps
    ranked = [*preferred, *curves, *map(str, ds.data_vars)]
    return [next((name for name in ranked if _varies(ds, name)), ranked[0])]


def default_kind(view: View) -> str:
    """The kind of picture that suits the view's variables, and the roles given so far."""
    ds, variable, name = view.ds, view.variable, view.name
    dims = [*view.roles.values(), *view.free]
    if not dims:
        return "point"
    if set(CELL_AXES) <= set(variable.dims):
        return "snapshots"
    has_attractors = has_basins(ds) and "basin_fraction" in ds and "attractor" in ds.dims
    if has_attractors and "attractor_point" in view.free:
        return "attractors"
    if len(view.names) > 1 or "hue" in view.roles:
        return "curves"
    starts = set(varied_starts(ds))
    plane = {view.roles[role] for role in ("x", "y") if role in view.roles}
    if has_attractors and name == "basin" and len(starts) >= 2 and plane <= starts:
        return "basins"
    if has_attractors and name == "basin_fraction" and "y" not in view.roles:
        return "fractions"
    if is_categorical(variable) or variable.dtype.kind == "b" or "y" in view.roles:
        return "map"
    if "time" in view.free and ("x" in view.roles or _has_columns(ds, name)):
        return "bifurcation"
    if any(dim in SERIES_AXES for dim in dims):
        return "curves"
    scales_needed = 1 if "x" in view.roles else 2
    return "map" if sum(is_long(ds, dim) for dim in view.free) >= scales_needed else "curves"


def _long_axes(ds: xr.Dataset, name: str) -> int:
    return sum(is_long(ds, dim) for dim in ds[name].dims)


def _varies(ds: xr.Dataset, name: str) -> bool:
    """Whether the variable covers more than one point of the sweep."""
    return any(is_sweep_axis(ds, dim) and size > 1 for dim, size in ds[name].sizes.items())


def _has_columns(ds: xr.Dataset, name: str) -> bool:
    """Whether the variable has an axis long enough for a bifurcation diagram."""
    return any(is_long(ds, dim) and n >= _FEWEST_COLUMNS for dim, n in ds[name].sizes.items())
