"""What a dataset's attributes may be trusted to say about its values.

`xr.concat` keeps the attributes of the first run alone. So the model and the fixed values that they
record are believed only while every coordinate is one that this run could have had.
"""

import re
from typing import Any

import numpy as np
import xarray as xr

from hostpara.post.axes import holds_numbers, is_added_axis
from hostpara.post.columns import (
    CASE,
    SAMPLE,
    declared_columns,
    label_column,
    label_header,
    list_axes,
)
from hostpara.post.contents import parameters, renamed_starts, spec

NOT_VOUCHED = "The data go beyond the sweep on record, so its fixed values are not given."
# The values of a range are rounded, but by far less than this share of themselves.
_ROUNDING = 1e-9
_SYMPY_INFINITIES = {"oo": "inf", "-oo": "-inf"}


def recorded_settings(ds: xr.Dataset) -> dict[str, Any]:
    """The model and the fixed parameters, as far as they hold for all of this dataset."""
    if not is_one_sweep(ds):
        return {}
    model = {key: x for key, x in spec(ds).get("model", {}).items() if isinstance(x, str)}
    values = {key: _SYMPY_INFINITIES.get(str(x), x) for key, x in parameters(ds).items()}
    left_out = {*ds.variables, *renamed_starts(spec(ds))}
    model = {key: x for key, x in model.items() if key not in ds.coords}
    return model | {key: x for key, x in values.items() if key not in left_out}


def selected_settings(ds: xr.Dataset) -> dict[str, Any]:
    """The value of each axis that was narrowed to one, and of the columns of that case."""
    single = [str(name) for name, coord in ds.coords.items() if coord.ndim == 0]
    order = [*list_axes(ds), *declared_columns(ds), *single]
    return {name: ds[name].values.item() for name in order if name in single}


def is_one_sweep(ds: xr.Dataset) -> bool:
    """Whether nothing shows that the dataset holds more than the sweep in its attributes."""
    if any(is_added_axis(ds, dim) for dim in ds.dims):
        return False
    if any(_has_repeats(np.asarray(index)) for index in ds.indexes.values()):
        return False
    return not spec(ds) or all(_is_on_record(ds, ds[name]) for name in ds.coords)


def _has_repeats(values: np.ndarray) -> bool:
    # A table of ten million samples would take hundreds of megabytes, but they come in order.
    is_rising = values.dtype.kind in "fiu" and (values[1:] > values[:-1]).all()
    return not is_rising and len(set(values.tolist())) < len(values)


def _is_on_record(ds: xr.Dataset, coord: xr.DataArray) -> bool:
    tables, name = spec(ds), str(coord.name)
    rows = tables.get("cases", {}).get("rows", {})
    if name == label_column(ds) and (labels := rows.get(label_header(ds))):
        # As the axis itself, a repeated label has a count after it.
        found = {str(label) for label in coord.values.ravel().tolist()} - set(map(str, labels))
        return {re.sub(r" \(\d+\)$", "", label) for label in found} <= set(map(str, labels))
    if name == CASE and rows and holds_numbers(coord):
        return bool((coord.values < max(map(len, rows.values()))).all())
    if name in list_axes(ds) or name in declared_columns(ds):
        return True
    is_along_list = any(dim in (CASE, SAMPLE) for dim in coord.dims) or not coord.ndim
    if "role" in coord.attrs and is_along_list and list_axes(ds):
        return True
    # A table in [model], such as that of the species, is no axis.
    terms = {key: x for key, x in tables.get("model", {}).items() if not isinstance(x, dict)}
    given = parameters(ds) | terms | tables.get("parameters", {})
    if name in given:
        return _allows(given[name], coord)
    # A single value of an unknown name is what a selection leaves of an added axis.
    return coord.ndim > 0 or not is_added_axis(ds, name)


def _allows(given: Any, coord: xr.DataArray) -> bool:
    """Whether the values and ranges of the sweep file have every value of the coordinate."""
    values = coord.values.ravel()
    listed = given if isinstance(given, list) else [given]
    if not holds_numbers(coord):
        return set(map(str, values.tolist())) <= set(map(str, listed))
    try:
        found = np.isin(values, np.array([x for x in listed if not isinstance(x, dict)], float))
    except ValueError:  # a formula
        return False
    for part in listed:
        if isinstance(part, dict):
            found |= _in_range(values, part)
    return bool(found.all())


def _in_range(values: np.ndarray, given: dict[str, Any]) -> np.ndarray:
    is_log = given.get("scale") == "log"
    space = np.geomspace if is_log else np.linspace
    steps = np.sort(space(given["start"], given["stop"], given["num"]))
    # On a linear range, a value that should be 0 is off by the rounding of the ends.
    slack = _ROUNDING * (steps if is_log else np.full(steps.size, abs(steps).max()))
    nearest = np.searchsorted(steps + slack, values).clip(max=steps.size - 1)
    return abs(values - steps[nearest]) <= slack[nearest]
