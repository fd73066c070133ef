"""A dataset as CSV or NetCDF, written piece by piece."""

import itertools
import math
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hostpara import outputs
from hostpara.post.contents import class_names, known, listed, point_variables

ENDINGS = (".csv", ".nc")
_CELLS_AT_ONCE = 2**23
# A spreadsheet runs a cell that begins with one of these.
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def export(
    ds: xr.Dataset, path: str | os.PathLike[str], variables: str | Iterable[str] | None = None
) -> xr.Dataset:
    """Write the file, and return what went into it."""
    target = outputs.checked(path, ENDINGS)
    names = [known(name, ds.data_vars, "variable") for name in listed(variables)]
    as_csv = target.suffix.lower() == ".csv"
    part = ds[names or (_one_table(ds) if as_csv else list(map(str, ds.data_vars)))]
    with outputs.replacing(target) as draft:
        (_write_csv if as_csv else _write_netcdf)(part, draft)
    return part


def _one_table(ds: xr.Dataset) -> list[str]:
    """Variables that share their rows: those of the points, or else those like the first."""
    first = next(iter(ds.data_vars.values()))
    alike = [str(name) for name, variable in ds.data_vars.items() if variable.dims == first.dims]
    return point_variables(ds) or alike


def _write_netcdf(ds: xr.Dataset, path: Path) -> None:
    ds = ds.drop_encoding()
    encoding: dict = {}
    for name, variable in ds.data_vars.items():
        if "flag_values" in variable.attrs:  # CF wants them in the variable's own type
            codes = np.array(variable.attrs["flag_values"], variable.dtype)
            ds[name] = variable.assign_attrs(flag_values=codes)
        if variable.ndim:
            encoding[name] = {"zlib": True, "complevel": 1}
            if variable.chunks:  # or each piece would rewrite compressed chunks of the others
                encoding[name]["chunksizes"] = tuple(map(max, variable.chunks))
    labels = {n: c.astype(object) for n, c in ds.coords.items() if c.dtype.kind in "TU"}
    ds.assign_coords(labels).to_netcdf(path, engine="h5netcdf", encoding=encoding)


def _write_csv(ds: xr.Dataset, path: Path) -> None:
    dims = list(dict.fromkeys(d for v in _widest_first(ds) for d in v.dims))
    columns = [*dims, *(name for name in ds.coords if name not in dims), *ds.data_vars]
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, (order, piece) in enumerate(_pieces(ds, dims)):
            sizes = {dim: piece.sizes[dim] for dim in order}
            table = {_as_text(str(name)): _column(piece[name], sizes) for name in columns}
            pd.DataFrame(table).to_csv(file, header=not number, index=False, lineterminator="\n")


def _widest_first(ds: xr.Dataset) -> list[xr.DataArray]:
    return sorted(ds.data_vars.values(), key=lambda variable: -variable.ndim)


def _pieces(ds: xr.Dataset, dims: list) -> Iterator[tuple[list, xr.Dataset]]:
    room = max(1, _CELLS_AT_ONCE // len(ds.variables))
    if math.prod(ds.sizes.values()) > room:
        # Stores keep their longest axes whole, so in this order a chunk is read about once.
        dims = sorted(dims, key=lambda dim: ds.sizes[dim])
    steps = {}
    for dim in reversed(dims):
        steps[dim] = min(room, ds.sizes[dim])
        room //= steps[dim]
    for starts in itertools.product(*(range(0, ds.sizes[dim], steps[dim]) for dim in dims)):
        ranges = {dim: slice(i, i + steps[dim]) for dim, i in zip(dims, starts, strict=True)}
        yield dims, ds.isel(ranges).compute()


def _column(variable: xr.DataArray, sizes: dict) -> np.ndarray | pd.Series:
    values = variable.variable
    if values.dtype.kind in "OTU":
        texts = np.frompyfunc(_as_text, 1, 1)(values.values.astype(object))
        values = xr.Variable(values.dims, np.asarray(texts, object))
    flat = values.set_dims(sizes).values.ravel()
    if names := class_names(variable):
        return pd.Series(flat).map({code: _as_text(name) for code, name in names.items()})
    return flat


def _as_text(value: object) -> object:
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA)
    return f"'{value}" if is_formula else value
