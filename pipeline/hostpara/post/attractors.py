"""What `[basins]` leaves in a dataset: the axes of a basin map, and the attractors' points."""

import xarray as xr

from hostpara.errors import InputError
from hostpara.post.contents import spec


def has_basins(ds: xr.Dataset) -> bool:
    return "basin" in ds and "n_attractors" in ds


def require_basins(ds: xr.Dataset) -> None:
    if not has_basins(ds):
        raise InputError("this dataset has no basins: add a [basins] table to the sweep file")


def start_axes(ds: xr.Dataset) -> list[str]:
    """The axes of starts, such as H0 and P0: `basin` runs along them, and the attractors do not."""
    if not has_basins(ds):
        return []
    return [str(dim) for dim in ds.basin.dims if dim not in ds.n_attractors.dims]


def attractor_points(ds: xr.Dataset) -> xr.DataArray:
    """The points on the attractors along a `state` axis, or their means if none were kept."""
    require_basins(ds)
    means = "attractor_mean_"
    states = [str(name).removeprefix(means) for name in ds if str(name).startswith(means)]
    states = [name for name in states if name not in spec(ds).get("model", {}).get("outputs", ())]
    prefix = "attractor_" if "attractor_point" in ds.dims else means
    return xr.concat([ds[prefix + state] for state in states], "state").assign_coords(state=states)
