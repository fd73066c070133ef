"""A dataset as CSV or NetCDF, written piece by piece."""

import itertools
import math
import os
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from hostpara import outputs
from hostpara.keywords import as_list, checked_choice
from hostpara.netcdf import write_netcdf
from hostpara.post.axes import point_variables, with_species_apart
from hostpara.post.columns import column_axes
from hostpara.post.contents import class_names
from hostpara.post.provenance import is_one_sweep

ENDINGS = (".csv", ".nc")
# Cells of the table in memory at a time: 64 MB as floats.
_CELLS_AT_ONCE = 2**23
# A spreadsheet runs a cell that begins with one of these.
_JOINED = "The data go beyond one sweep, and the other attributes may hold for only a part of them."
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def export(
    ds: xr.Dataset, path: str | os.PathLike[str], variables: str | Iterable[str] | None = None
) -> xr.Dataset:
    """Write the file, and return what went into it."""
    target = outputs.checked(path, ENDINGS)
    names = [checked_choice(name, ds.data_vars, "variable") for name in as_list(variables)]
    if target.suffix.lower() == ".csv":
        write, part = _write_csv, ds[names] if names else _one_table(with_species_apart(ds))
    else:
        write, part = write_netcdf, ds[names or list(map(str, ds.data_vars))]
        if not is_one_sweep(ds):
            part = part.assign_attrs(comment=_JOINED)
    with outputs.replacing(target) as draft:
        write(part, draft)
    return part


def _one_table(ds: xr.Dataset) -> xr.Dataset:
    """Variables that share their rows: those of the points, or else those like the first."""
    first = next(iter(ds.data_vars.values()))
    alike = [str(name) for name, variable in ds.data_vars.items() if variable.dims == first.dims]
    return ds[point_variables(ds) or alike]


def _write_csv(ds: xr.Dataset, path: Path) -> None:
    widest_first = sorted(ds.data_vars.values(), key=lambda variable: -variable.ndim)
    dims = list(dict.fromkeys(dim for variable in widest_first for dim in variable.dims))
    columns = list(dict.fromkeys([*dims, *column_axes(ds), *ds.coords, *ds.data_vars]))
    most_rows = max(1, _CELLS_AT_ONCE // len(ds.variables))
    if math.prod(ds.sizes.values()) > most_rows:
        # Stores keep their longest axes whole, so in this order a chunk is read about once.
        dims.sort(key=lambda dim: ds.sizes[dim])
    with path.open("w", encoding="utf-8", newline="") as file:
        write = partial(pd.DataFrame.to_csv, path_or_buf=file, index=False, lineterminator="\n")
        write(pd.DataFrame(columns=[_spreadsheet_safe(str(name)) for name in columns]))
        for piece in _pieces(ds, dims, most_rows):
            sizes = {dim: piece.sizes[dim] for dim in dims}
            table = {name: _column(piece[name], sizes) for name in columns}
            write(pd.DataFrame(table, copy=False), header=False)


def _pieces(ds: xr.Dataset, dims: Sequence[Hashable], most_rows: int) -> Iterator[xr.Dataset]:
    """The dataset in memory, a piece at a time. The last of `dims` are cut least."""
    if not all(ds.sizes.values()):
        return
    steps, room = {}, most_rows
    for dim in reversed(dims):
        steps[dim] = min(room, ds.sizes[dim])
        room //= steps[dim]
    for starts in itertools.product(*(range(0, ds.sizes[dim], steps[dim]) for dim in dims)):
        ranges = {dim: slice(i, i + steps[dim]) for dim, i in zip(dims, starts, strict=True)}
        yield ds.isel(ranges).compute()


def _column(variable: xr.DataArray, sizes: dict[Hashable, int]) -> np.ndarray | pd.Series:
    """The variable's value in each row, with classes as words."""
    values = variable.variable
    if values.dtype.kind in "OTU":
        texts = np.frompyfunc(_spreadsheet_safe, 1, 1)(values.values.astype(object))
        values = xr.Variable(values.dims, np.asarray(texts, object))
    flat = values.set_dims(sizes).values.ravel()
    if names := class_names(variable):
        return pd.Series(flat).map({code: _spreadsheet_safe(name) for code, name in names.items()})
    return flat


def _spreadsheet_safe(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = f"'{value}" if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    # Older Pythons leave a lone carriage return unquoted, and what follows would start a row.
    return text.replace("\r\n", "\n").replace("\r", "\n")
