"""What kind of axis a dimension is: swept or within a point, numbers or names, linear or log."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from hostpara.post.contents import spec

# A plain list counts as a log axis if it spans two decades and most of it is crowded at the low
# end. Evenly spaced values have their median at about half of the largest.
_LOG_LEAST_RATIO = 100
_LOG_LARGEST_TO_MEDIAN = 5


def is_sweep_axis(ds: xr.Dataset, dim: Hashable) -> bool:
    """Whether the sweep runs along it, unlike `time` or `attractor`, which lie within one point."""
    tables = spec(ds)
    if not tables:
        return True
    return dim in (*tables.get("model", ()), *tables.get("parameters", ()), "replicate")


def point_variables(ds: xr.Dataset) -> list[str]:
    """The variables with one value at each point of the sweep."""
    axes = {dim for dim in ds.dims if is_sweep_axis(ds, dim)}
    return [str(name) for name, variable in ds.data_vars.items() if set(variable.dims) <= axes]


def with_species_apart(ds: xr.Dataset) -> xr.Dataset:
    """With `persists_H` and `persists_P` in place of `persists`, and so on, after the others."""
    apart, axes = {}, {dim for dim in ds.dims if is_sweep_axis(ds, dim)}
    for name, variable in ds.data_vars.items():
        if set(variable.dims) - axes == {"species"}:
            for species in variable.species.values:
                meaning = f"{variable.attrs.get('long_name', name)}: {species}"
                own = variable.sel(species=species, drop=True)
                apart[name, f"{name}_{species}"] = own.assign_attrs(long_name=meaning)
    return ds.drop_vars({name for name, _ in apart}).assign(
        {new: x for (_, new), x in apart.items()}
    )


def holds_numbers(array: xr.DataArray) -> bool:
    """Whether it holds floats or integers, and not names."""
    return array.dtype.kind in "fiu"


def fits_a_scale(axis: xr.DataArray) -> bool:
    """Whether its values can be placed on a scale, as names and `q = inf` cannot."""
    return holds_numbers(axis) and bool(np.isfinite(axis.values).all())


def is_log(axis: xr.DataArray) -> bool:
    """An axis declared so, or a list such as [0.01, 0.1, 1, 10] whose steps grow likewise."""
    if not fits_a_scale(axis) or (axis.values <= 0).any():
        return False
    if axis.attrs.get("scale") == "log":
        return True
    values = axis.values
    is_wide = values.max() >= _LOG_LEAST_RATIO * values.min()
    return bool(is_wide and np.median(values) < values.max() / _LOG_LARGEST_TO_MEDIAN)


def with_log_axes_marked(ds: xr.Dataset) -> xr.Dataset:
    """Mark the sweep's log axes again, since functions such as `xr.where` drop attributes."""
    marked = {
        name: ds[name].assign_attrs(scale="log")
        for name, given in spec(ds).get("parameters", {}).items()
        if name in ds.dims and isinstance(given, dict) and given.get("scale") == "log"
    }
    return ds.assign_coords(marked)


def evenly_spaced_indices(size: int, most: int) -> np.ndarray:
    """At most `most` indices of an axis of this size, with both ends."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)
