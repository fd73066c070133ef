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

from collections.abc import Iterable
from functools import partial

import numpy as np
import xarray as xr

from hostpara.errors import InputError
from hostpara.keywords import as_list, checked_choice
from hostpara.post.axes import holds_numbers
from hostpara.post.classes import is_class


def lowest_stable(ds: xr.Dataset, over: str | Iterable[str] | None, variable: str) -> xr.Dataset:
    """The least stable value of `variable` over these axes, and the value of each there."""
    if "stability" not in ds:
        raise InputError("the dataset has no `stability`; add [stability] to the sweep file")
    variable = checked_choice(variable, ds.data_vars, "variable")
    values = ds[variable]
    candidates = values.where(is_class(ds, "stable", "stability") & values.notnull(), np.inf)
    dims = [
        checked_choice(dim, candidates.dims, f"axis of {variable} named") for dim in as_list(over)
    ]
    dims = dims or [str(dim) for dim in candidates.dims]

    strides, stride = {}, 1
    for dim in reversed(dims):
        strides[dim] = stride
        candidates = candidates + 1j * xr.DataArray(stride * np.arange(ds.sizes[dim]), dims=dim)
        stride *= ds.sizes[dim]
    best = candidates.min(dims, skipna=False)
    found = np.isfinite(best.real)
    answer = {variable: best.real.where(found)}
    answer[variable].attrs = {
        **values.attrs,
        "long_name": f"lowest stable {values.attrs.get('long_name', variable)}",
    }
    for dim in dims:
        labels = ds[dim].values
        labels = labels.astype(float if holds_numbers(ds[dim]) else object)
        index = best.imag.astype(np.int64) // strides[dim] % len(labels)
        place = xr.apply_ufunc(
            partial(_look_up, labels), index, dask="parallelized", output_dtypes=[labels.dtype]
        )
        answer[dim] = place.where(found)
        answer[dim].attrs = dict(ds[dim].attrs)
    return xr.Dataset(answer, attrs=ds.attrs)


def _look_up(labels: np.ndarray, index: np.ndarray) -> np.ndarray:
    return np.asarray(labels[index], labels.dtype)
