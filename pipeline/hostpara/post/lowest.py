"""The lowest stable host density of a sweep, and the parameters that give it."""

from collections.abc import Iterable
from functools import partial

import numpy as np
import xarray as xr

from hostpara.errors import InputError
from hostpara.post.classes import is_class
from hostpara.post.contents import known, listed


def lowest_stable(ds: xr.Dataset, over: str | Iterable[str] | None, variable: str) -> xr.Dataset:
    if "stability" not in ds:
        raise InputError("the dataset has no `stability`; add [stability] to the sweep file")
    values = ds[known(variable, ds.data_vars, "variable")]
    candidates = values.where(is_class(ds, "stable", "stability") & values.notnull(), np.inf)
    dims = [known(d, candidates.dims, f"axis of {variable} named") for d in listed(over)]
    dims = dims or [str(dim) for dim in candidates.dims]

    # Complex numbers are ordered by their real part first, so a minimum carries its place along in
    # the imaginary part: one pass, that holds no more than a few chunks.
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
        labels = labels.astype(float if labels.dtype.kind in "fiu" else object)
        index = best.imag.astype(np.int64) // strides[dim] % len(labels)
        place = xr.apply_ufunc(
            partial(_look_up, labels), index, dask="parallelized", output_dtypes=[labels.dtype]
        )
        answer[dim] = place.where(found)
        answer[dim].attrs = dict(ds[dim].attrs)
    return xr.Dataset(answer, attrs=ds.attrs)


def _look_up(labels: np.ndarray, index: np.ndarray) -> np.ndarray:
    return np.asarray(labels[index], labels.dtype)
