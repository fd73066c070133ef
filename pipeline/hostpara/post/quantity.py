"""The number whose sensitivity is asked for, and the points at which it is not known."""

from dataclasses import dataclass
from functools import reduce
from operator import or_

import numpy as np
import xarray as xr

from hostpara.errors import InputError
from hostpara.keywords import as_known, checked_choice
from hostpara.post.classes import UNDECIDED, is_class
from hostpara.post.contents import (
    MISSING_INTEGER,
    NOT_COMPUTED_CLASS,
    class_names,
    class_variables,
)

_NOWHERE = xr.Variable((), False)


@dataclass(frozen=True)
class Quantity:
    """`values` may be anything where they are `unfinished` or `undefined`, which never overlap.

    `undecided` marks the points that a question about classes counts as false for want of evidence.
    `ds` is the dataset, narrowed as the values are.
    """

    ds: xr.Dataset
    name: str
    values: xr.DataArray
    unfinished: xr.Variable
    undefined: xr.Variable
    undecided: xr.Variable


def quantity_of(ds: xr.Dataset, given: str | xr.DataArray) -> Quantity:
    values = _by_name(ds, given) if isinstance(given, str) else given
    _check_numbers(ds, values)
    ds = _narrowed_like(ds, values)
    is_stored = values.name in ds.data_vars
    if values.dtype.kind == "f":
        lacking = ~(abs(values.variable) < np.inf)
    else:
        is_count = is_stored and values.dtype.kind == "i"
        lacking = values.variable == MISSING_INTEGER if is_count else _NOWHERE
    # A comparison is false where nothing is computed yet, so only the classes can tell.
    classes = [ds[name].variable for name in class_variables(ds) if name != "attractor_class"]
    alike = (x == NOT_COMPUTED_CLASS for x in classes if set(x.dims) <= set(values.dims))
    unfinished = reduce(or_, alike, _NOWHERE)
    if isinstance(given, str) and is_stored:
        unfinished = unfinished & lacking
    return Quantity(
        ds, _name(ds, values), values, unfinished, lacking & ~unfinished, _undecided(ds, values)
    )


def _by_name(ds: xr.Dataset, name: str) -> xr.DataArray:
    """A variable, or else a class."""
    classes = [x for variable in class_variables(ds) for x in class_names(ds[variable]).values()]
    if as_known(name, ds.data_vars) not in ds.data_vars and name in classes:
        return is_class(ds, name)
    return ds[checked_choice(name, dict.fromkeys([*ds.data_vars, *classes]), "variable or class")]


def _check_numbers(ds: xr.Dataset, values: object) -> None:
    if not isinstance(values, xr.DataArray):
        raise InputError(
            f"variable: give a name or an xarray.DataArray, not a {type(values).__name__}"
        )
    # Depending on its version, xarray's arithmetic keeps the flags or just the name.
    names = class_names(values) or (values.name in ds.data_vars and class_names(ds[values.name]))
    if names and values.dtype.kind in "fiu":
        raise InputError(
            f"`{values.name}` holds classes, whose codes are not amounts; name one class, or pass "
            f'ds.hostpara.is_class(NAME, variable="{values.name}"). The classes are '
            + ", ".join(name for code, name in names.items() if code != NOT_COMPUTED_CLASS)
        )
    if values.name == "basin" and values.dtype.kind == "i":
        raise InputError("`basin` holds labels, which are not amounts; pass `ds.basin == 0`")
    if values.dtype.kind not in "bfiu":
        raise InputError(
            f"`{values.name}` does not hold real numbers; compare it with something, as in "
            '`ds.hostpara.named().stability == "stable"`'
        )
    if not values.size:
        raise InputError("the selection is empty; select one point or more")


def _narrowed_like(ds: xr.Dataset, values: xr.DataArray) -> xr.Dataset:
    """`ds.H_star.sel(mu=0)` asks about mu = 0, and not about a quantity that ignores mu."""
    differing = {
        name: coordinate.variable.values
        for name, coordinate in values.coords.items()
        if name in ds.indexes
        and not (name in values.indexes and values.indexes[name].equals(ds.indexes[name]))
    }
    advice = "take it from this dataset, after any selection"
    try:
        ds = ds.sel(differing)
    except (KeyError, ValueError, IndexError):
        raise InputError(
            f"the array has other values of {', '.join(map(str, differing))}; {advice}"
        ) from None
    for dim, size in values.sizes.items():
        if dim in ds.variables and ds.sizes.get(dim) != size:
            raise InputError(f"the array and the dataset differ along `{dim}`; {advice}")
    return ds


def _undecided(ds: xr.Dataset, values: xr.DataArray) -> xr.Variable:
    source = values.attrs.get("class_variable", values.name)
    if source not in ds.data_vars or UNDECIDED in values.attrs.get("classes", "").split():
        return _NOWHERE
    classes = ds[source]
    if UNDECIDED not in class_names(classes).values() or set(classes.dims) - set(values.dims):
        return _NOWHERE
    return is_class(ds, UNDECIDED, source).variable


def _name(ds: xr.Dataset, values: xr.DataArray) -> str:
    if values.name == "is_class" and {"class_variable", "classes"} <= set(values.attrs):
        return f"{values.attrs['class_variable']} = {values.attrs['classes'].replace(' ', ' or ')}"
    if values.name in (None, "is_class"):
        return str(values.attrs.get("long_name", "the quantity"))
    is_comparison = values.name in ds.data_vars and values.dtype == bool
    is_comparison = is_comparison and ds[values.name].dtype != bool
    return f"a condition on {values.name}" if is_comparison else str(values.name)
