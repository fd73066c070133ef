"""What to draw, and how, when the user does not say."""

import xarray as xr

from hostpara.errors import InputError
from hostpara.plots.attractors import varied_starts
from hostpara.plots.colouring import is_categorical, is_keyed
from hostpara.plots.curves import SERIES_AXES
from hostpara.plots.edges import EDGE_VARIABLES
from hostpara.plots.hysteresis import MEAN, has_loop, shows_loop
from hostpara.plots.indices import INDICES
from hostpara.plots.lattice import CELL_AXES
from hostpara.plots.view import MOST_CASES, View, is_labelled, is_long
from hostpara.post.attractors import has_basins
from hostpara.post.axes import PARAMETER, has_indices, holds_text, is_sweep_axis, point_variables
from hostpara.post.columns import CASE, SAMPLE, list_axes, parameter_columns
from hostpara.post.contents import class_names, host_state, state_variables

# The candidates for each kind of picture, the most telling first.
_SIMULATED_CLASSES = ("lattice_class", "dynamics_class")
_MAPS = (
    *_SIMULATED_CLASSES,
    "n_attractors",
    "dispersal_stability",
    "stability",
    "invasion_exponent",
)
_CURVES = (
    "basin_fraction",
    "ensemble_cv2_ratio_{host}",
    "cv2_ratio_{host}",
    *("extinction_probability", "noise_cv_{host}"),
    "suppression_limit",
    "c_invade",
)
_LESSER_CURVES = ("lyapunov", "{host}_star")
# An orbit is drawn against a parameter with this many values, and against time with fewer.
_FEWEST_COLUMNS = 20
_OF_LISTS = ("dots", "scatter", "histogram")


def default_variables(ds: xr.Dataset, kind: str | None) -> list[str]:
    """The most telling variable that has axes enough for its picture; all states for a series."""
    if not ds.data_vars:
        raise InputError("the dataset has no variable to draw")
    # Text cannot be drawn, as when `named` has put the classes into words.
    ds = ds[[name for name, x in ds.data_vars.items() if not holds_text(x)] or list(ds.data_vars)]
    orbits, paths = state_variables(ds, "orbit_"), state_variables(ds, "path_")
    maps = [name for name in _MAPS if name in ds]
    curves, lesser_curves = (
        [name for x in names if (name := x.format(host=host_state(ds))) in ds]
        for names in (_CURVES, _LESSER_CURVES)
    )

    if has_indices(ds) and (indices := [name for name in INDICES if name in ds]):
        # Along a long axis, the colours go to the parameters.
        has_room = kind == "bars" or (kind is None and not _long_axes(ds, indices[0]))
        return indices if has_room else indices[-1:]
    if "edge_value" in ds:
        return ["edge_value"]
    if kind is None and has_loop(ds, loop := MEAN + host_state(ds)):
        return [loop]

    # What the kind that was asked for needs.
    if kind in ("bifurcation", "phase") and (series := orbits or paths):
        return [series[0]]
    if kind in ("map", "shares") and maps:
        return [maps[0]]

    # Pictures of a plane: of starts, of parameters, or of a lattice's cells.
    if len(varied_starts(ds)) >= 2 and kind not in _OF_LISTS:
        return ["basin"]
    if kind != "curves" and (planes := [name for name in maps if _long_axes(ds, name) >= 2]):
        return [planes[0]]
    if kind != "curves" and (listed := _of_a_list(ds, [*maps, *curves, *lesser_curves])):
        return [listed]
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
    preferred = lesser_curves if kind == "curves" else maps
    ranked = [*preferred, *curves, *map(str, ds.data_vars)]
    return [next((name for name in ranked if _varies(ds, name)), ranked[0])]


def default_kind(view: View) -> str:
    """The kind of picture that suits the view's variables, and the roles given so far."""
    ds, variable, name = view.ds, view.variable, view.name
    dims = [*view.roles.values(), *view.free]
    if view.columns:
        return "scatter"
    if name == "edge_value" and len(view.names) == 1 and all(x in ds for x in EDGE_VARIABLES):
        return "edges"
    if shows_loop(view):
        return "hysteresis"
    if not dims:
        return "point"
    is_index = has_indices(ds) and set(view.names) <= set(INDICES) and PARAMETER in view.free
    if is_index and view.roles.keys() <= {"col", "row"} and not _free_scales(view):
        return "bars"
    if set(CELL_AXES) <= set(variable.dims):
        return "snapshots"
    has_attractors = has_basins(ds) and "basin_fraction" in ds and "attractor" in ds.dims
    if has_attractors and "attractor_point" in view.free:
        return "attractors"
    if kind := _kind_for_a_list(view):
        return kind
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
    return "map" if _free_scales(view) >= scales_needed else "curves"


def _kind_for_a_list(view: View) -> str | None:
    """The kind for cases or samples that have one value each; None if a grid's will do."""
    ds, dim = view.ds, view.list_axis
    if view.roles.get("y") == CASE and CASE in list_axes(ds):
        dim = CASE
    # The axis of species, for one, is as good as any other for a second colour or panel.
    inner = {*SERIES_AXES, "attractor", *varied_starts(ds)}
    if dim is None or inner & set(view.dims):
        return None
    in_colours = is_keyed(view.variable)
    has_scale = _free_scales(view) or "x" in view.roles
    if dim == SAMPLE and has_scale and len(view.names) == 1 and "y" not in view.roles:
        return "shares" if class_names(view.variable) else "spread"
    if has_scale:
        has_rows = ds.sizes[dim] > MOST_CASES and dim == CASE and len(view.names) == 1
        return "map" if has_rows and "hue" not in view.roles else None
    if is_labelled(ds[dim]) or len(view.names) > 1 or "y" in view.roles:
        return "dots" if view.roles.get("y", dim) == dim else None
    drawn = len(parameter_columns(ds, dim))
    if in_colours and drawn == 2 and "hue" not in view.roles:
        return "scatter"
    # Beside a panel for each parameter, only one more axis fits: in the colours.
    others = [other for other in view.free if other != dim]
    fits = len(others) <= 1 and all(ds.sizes[other] <= MOST_CASES for other in others)
    has_room = fits and not view.roles.keys() & {"col", "row"}
    return "scatter" if drawn and has_room and not in_colours else "histogram"


def _of_a_list(ds: xr.Dataset, preferred: list[str]) -> str | None:
    """The first variable that has one value for each of several cases or samples."""
    listed = {dim for dim in list_axes(ds) if ds.sizes.get(dim, 0) > 1}
    fitting = [name for name in point_variables(ds) if listed & set(ds[name].dims)]
    return next((name for name in (*preferred, *fitting) if name in fitting), None)


def _free_scales(view: View) -> int:
    return sum(is_long(view.ds, dim) for dim in view.free)


def _long_axes(ds: xr.Dataset, name: str) -> int:
    return sum(is_long(ds, dim) for dim in ds[name].dims)


def _varies(ds: xr.Dataset, name: str) -> bool:
    """Whether the variable covers more than one point of the sweep."""
    return any(is_sweep_axis(ds, dim) and size > 1 for dim, size in ds[name].sizes.items())


def _has_columns(ds: xr.Dataset, name: str) -> bool:
    """Whether the variable has an axis long enough for a bifurcation diagram."""
    return any(is_long(ds, dim) and n >= _FEWEST_COLUMNS for dim, n in ds[name].sizes.items())
