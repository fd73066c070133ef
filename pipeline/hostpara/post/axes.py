"""What kind of axis a dimension is: swept or within a point, numbers or names, linear or log."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from hostpara.post.columns import CASE, list_axes
from hostpara.post.contents import spec

# A plain list counts as a log axis if it spans two decades and most of it is crowded at the low
# end. Evenly spaced values have their median at about half of the largest.
_LOG_LEAST_RATIO = 100
_LOG_LARGEST_TO_MEDIAN = 5
# The axes of the answers of `sensitivity` and `refine`, which have a row for each value.
PARAMETER, EDGE = "parameter", "edge"
# The axes within a point, and that of `shares`. A store may put an analysis's name in front.
_INNER_AXES = (
    *("time", "path", "path_time", "distance", "frame", "row", "column", "margin", "exponent"),
    *("attractor", "attractor_point", "species", "class", "replicate", "direction"),
    "survival_time",
)
# The `scale` of an axis whose values only name things, even if they are numbers.
_LISTED = "list"


def is_sweep_axis(ds: xr.Dataset, dim: Hashable) -> bool:
    """Whether the sweep runs along it, unlike `time` or `attractor`, which lie within one point."""
    is_repeat = dim == "replicate" or plain_axis_name(ds, dim) == "direction"
    return not spec(ds) or is_repeat or dim in _declared_axes(ds) or is_added_axis(ds, dim)


def is_added_axis(ds: xr.Dataset, dim: Hashable) -> bool:
    """Whether it is, or was, no axis of the sweep, as when runs are joined along a new one."""
    declared = _declared_axes(ds)
    if not spec(ds) or dim in declared:
        return False
    # An analysis describes its axes and puts them last, and `xr.concat` does neither.
    is_described = dim in ds.coords and "long_name" in ds[dim].attrs
    orders = [variable.dims for variable in ds.data_vars.values()]
    if plain_axis_name(ds, dim) in _INNER_AXES:
        return not is_described and (dim not in ds.dims or all(x[:1] == (dim,) for x in orders))
    leads = any(x in declared for dims in orders if dim in dims for x in dims[dims.index(dim) :])
    return leads or not is_described or dim not in ds.dims


def plain_axis_name(ds: xr.Dataset, dim: Hashable) -> str:
    """Such as `species` for `dynamics_species`, which a column called `species` brings about."""
    table, _, rest = str(dim).partition("_")
    is_prefixed = rest in _INNER_AXES and table in spec(ds) and dim not in _declared_axes(ds)
    return rest if is_prefixed else str(dim)


def with_plain_inner_axes(ds: xr.Dataset) -> xr.Dataset:
    """With `time` for `orbit_time`, which pictures look for, and `case_time` for the column."""
    names: dict[Hashable, str] = {}
    for dim in ds.coords:
        plain = plain_axis_name(ds, dim)
        if plain not in (dim, "species") and "role" in ds.coords.get(plain, ds[dim]).attrs:
            names |= {plain: f"{CASE}_{plain}", dim: plain}
    for old, new in names.items():
        ds = ds.rename({old: new})
    return ds


def term_keys(ds: xr.Dataset) -> list[str]:
    """The keys of `[model]` that can be axes, unlike its tables, such as `species`."""
    return [key for key, x in spec(ds).get("model", {}).items() if not isinstance(x, dict)]


def _declared_axes(ds: xr.Dataset) -> list[str]:
    tables = spec(ds)
    swept = (*term_keys(ds), *tables.get("parameters", ()), *list_axes(ds))
    answers = {PARAMETER: "sensitivity_of" in ds.attrs, EDGE: has_edges(ds)}
    return [*swept, *(dim for dim, is_there in answers.items() if is_there)]


def has_edges(ds: xr.Dataset) -> bool:
    """Whether it is an answer of `refine`."""
    return any(f"{EDGE}_{part}" in ds for part in ("value", "below", "above"))


def has_indices(ds: xr.Dataset) -> bool:
    """Whether it is an answer of `sensitivity`."""
    return "sensitivity_of" in ds.attrs and PARAMETER in ds.dims


def point_variables(ds: xr.Dataset) -> list[str]:
    """The variables with one value at each point of the sweep."""
    axes = {dim for dim in ds.dims if is_sweep_axis(ds, dim)}
    return [str(name) for name, variable in ds.data_vars.items() if set(variable.dims) <= axes]


def with_species_apart(ds: xr.Dataset) -> xr.Dataset:
    """With `persists_H` and `persists_P` in place of `persists`, and so on, after the others."""
    apart, axes = {}, {dim for dim in ds.dims if is_sweep_axis(ds, dim)}
    for name, variable in ds.data_vars.items():
        inner = [dim for dim in variable.dims if dim not in axes]
        if [plain_axis_name(ds, dim) for dim in inner] == ["species"]:
            for species in variable[inner[0]].values:
                meaning = f"{variable.attrs.get('long_name', name)}: {species}"
                own = variable.sel({inner[0]: species}, drop=True)
                apart[name, f"{name}_{species}"] = own.assign_attrs(long_name=meaning)
    return ds.drop_vars({name for name, _ in apart}).assign(
        {new: x for (_, new), x in apart.items()}
    )


def holds_numbers(array: xr.DataArray) -> bool:
    """Whether it holds floats or integers, and not names."""
    return array.dtype.kind in "fiu"


def holds_text(array: xr.DataArray) -> bool:
    return array.dtype.kind in "OTU"


def is_list(axis: xr.DataArray) -> bool:
    """Whether it is marked as a list, as `with_scales_marked` does with cases and samples."""
    return axis.attrs.get("scale") == _LISTED


def as_list_axis(axis: xr.DataArray) -> xr.DataArray:
    """As a list, whose values are evenly spaced and all named."""
    return axis.assign_attrs(scale=_LISTED)


def fits_a_scale(axis: xr.DataArray) -> bool:
    """Whether its values can be placed on a scale, as names, cases and `q = inf` cannot."""
    return holds_numbers(axis) and not is_list(axis) and bool(np.isfinite(axis.values).all())


def is_log(axis: xr.DataArray) -> bool:
    """An axis declared so, or a list such as [0.01, 0.1, 1, 10] whose steps grow likewise."""
    if not fits_a_scale(axis) or (axis.values <= 0).any():
        return False
    if axis.attrs.get("scale") == "log":
        return True
    values = axis.values
    is_wide = values.max() >= _LOG_LEAST_RATIO * values.min()
    return bool(is_wide and np.median(values) < values.max() / _LOG_LARGEST_TO_MEDIAN)


def with_scales_marked(ds: xr.Dataset) -> xr.Dataset:
    """Mark the lists, and the log axes again, since `xr.where` and its like drop attributes."""
    scales = {
        name: "log"
        for name, given in spec(ds).get("parameters", {}).items()
        if isinstance(given, dict) and given.get("scale") == "log"
    }
    scales |= dict.fromkeys([*list_axes(ds), *([PARAMETER] if has_indices(ds) else [])], _LISTED)
    ds = ds.copy()
    for name in scales.keys() & ds.coords.keys():
        ds.variables[name].attrs["scale"] = scales[name]
    return ds


def evenly_spaced_indices(size: int, most: int) -> np.ndarray:
    """At most `most` indices of an axis of this size, with both ends."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)


def chosen_indices(size: int, most: int) -> np.ndarray:
    """At most `most` indices, at random but always the same.

    Even steps would not do for a sample: every second point of Sobol's lies in one half.
    """
    return np.sort(np.random.default_rng(0).choice(size, min(size, most), replace=False))
