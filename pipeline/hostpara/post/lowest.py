"""The lowest stable host density of a sweep, and the parameters that give it.

Method
    A search of the grid: the least value among the points whose equilibrium is stable. Complex
    numbers are ordered by their real part first, so with each point's flat index as its imaginary
    part, one minimum gives both the value and its place. That takes a single pass, with no more
    than a few chunks in memory. Of equal values, the first wins.

Source
    The question is that of Singh, "Fundamental limits of parasitoid-driven host population
    suppression: Implications for biological control".

Where it fails
    The true limit usually lies at the edge of stability, between two grid points, so the answer is
    too high by up to one step's change. `[suppression]` finds the exact limit in the attack rate.
"""

from collections.abc import Hashable, Iterable
from functools import partial

import numpy as np
import xarray as xr

from hostpara.errors import InputError
from hostpara.keywords import as_list, checked_choice
from hostpara.post.axes import holds_numbers
from hostpara.post.classes import is_class
from hostpara.post.columns import columns
from hostpara.post.contents import host_state


def lowest_stable(
    ds: xr.Dataset, over: str | Iterable[str] | None, variable: str | None
) -> xr.Dataset:
    """The least stable value of `variable` over these axes, and their coordinates there."""
    if "stability" not in ds:
        raise InputError("the dataset has no `stability`; add [stability] to the sweep file")
    variable = checked_choice(variable or f"{host_state(ds)}_star", ds.data_vars, "variable")
    values = ds[variable]
    candidates = values.where(is_class(ds, "stable", "stability") & values.notnull(), np.inf)
    dims = [
        checked_choice(dim, candidates.dims, f"axis of {variable} named") for dim in as_list(over)
    ]
    dims = dims or [str(dim) for dim in candidates.dims]

    strides, stride = {}, 1
    for dim in reversed(dims):
        strides[dim] = stride
        candidates = candidates + 1j * stride * _positions(candidates, dim)
        stride *= ds.sizes[dim]
    best = candidates.min(dims, skipna=False)
    found = np.isfinite(best.real)
    answer = {variable: best.real.where(found)}
    answer[variable].attrs = {
        **values.attrs,
        "long_name": f"lowest stable {values.attrs.get('long_name', variable)}",
    }
    for dim in dims:
        index = best.imag.astype(np.int64) // strides[dim] % ds.sizes[dim]
        for name in (dim, *columns(ds, dim)):
            answer[name] = _value_at(ds[name], index).where(found)
            answer[name].attrs = dict(ds[name].attrs)
    return xr.Dataset(answer, attrs=ds.attrs)


def _positions(like: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """0, 1, 2… along an axis, in chunks if the array has them: a sample may be very long."""
    if not like.chunks:
        return xr.DataArray(np.arange(like.sizes[dim]), dims=[dim])
    import dask.array

    return xr.DataArray(
        dask.array.arange(like.sizes[dim], chunks=(like.chunksizes[dim],)), dims=[dim]
    )


def _value_at(column: xr.DataArray, index: xr.DataArray) -> xr.DataArray:
    [dim] = column.dims
    if column.chunks and holds_numbers(column):
        is_there = _positions(column, dim) == index
        bare = xr.DataArray(column.variable.astype(float))
        return bare.where(is_there, 0).sum([dim], skipna=False)
    dtype = float if holds_numbers(column) else object
    look_up = partial(_look_up, column.values, dtype)
    return xr.apply_ufunc(look_up, index, dask="parallelized", output_dtypes=[dtype])


def _look_up(labels: np.ndarray, dtype: type, index: np.ndarray) -> np.ndarray:
    return np.asarray(labels[index], dtype)
