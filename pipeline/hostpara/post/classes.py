"""Questions about classes, by name. Every answer is as lazy as the dataset."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from hostpara.errors import InputError
from hostpara.post.contents import class_names, class_variables, is_log, known, listed

Names = str | Iterable[str]


def is_class(ds: xr.Dataset, names: Names, variable: str | None = None) -> xr.DataArray:
    names = listed(names)
    if not names:
        raise InputError('name one class or more, as in is_class("chaotic")')
    classes = _class_variable(ds, variable, names)
    answer = classes.isin(_codes(classes, names))
    answer.attrs = {"long_name": f"{classes.name} is {' or '.join(names)}", "units": "1"}
    return answer.rename("is_class")


def shares(ds: xr.Dataset, variable: str | None, along: Names | None) -> xr.DataArray:
    classes = _class_variable(ds, variable, [])
    kept = [known(name, classes.dims, f"axis of {classes.name} named") for name in listed(along)]
    names = class_names(classes)
    codes = xr.DataArray(list(names), {"class": list(names.values())}, "class").astype("int8")
    answer = (classes == codes).mean([dim for dim in classes.dims if dim not in kept])
    answer.attrs = {"long_name": "share of points", "units": "1"}
    return answer.rename("share").transpose(*kept, "class")


def boundary(
    ds: xr.Dataset, below: Names, above: Names | None, along: str, variable: str | None, last: bool
) -> xr.DataArray:
    below, above = listed(below), listed(above)
    classes = _class_variable(ds, variable, below + above)
    axis = ds[known(along, classes.dims, f"axis of {classes.name} named")]
    if axis.dtype.kind not in "fiu":
        raise InputError(f"`{along}` holds names, with nothing between them; choose another axis")
    if not ds.indexes[along].is_monotonic_increasing:
        classes = classes.sortby(along)
    lower = _codes(classes, below)
    upper = _codes(classes, above) or [c for c in class_names(classes) if c not in (0, *lower)]
    crossing = classes.isin(lower) & classes.isin(upper).shift({along: -1}, fill_value=False)
    here = classes[along].astype(float)
    beyond = here.shift({along: -1})
    middle = np.sqrt(here * beyond) if is_log(axis) else (here + beyond) / 2
    # Infinity stands for no crossing, since a minimum over nothing but NaN warns.
    sign = -1 if last else 1
    found = sign * xr.where(crossing, sign * middle, np.inf).min(along, skipna=False)
    answer = found.where(np.isfinite(found)).assign_coords({d: ds[d] for d in found.dims})
    change = f"{' or '.join(below)} gives way to {' or '.join(above) or 'another class'}"
    answer.attrs = {**axis.attrs, "long_name": f"{along} at which {change}"}
    return answer.rename(f"{along}_boundary")


def _class_variable(ds: xr.Dataset, variable: str | None, names: list[str]) -> xr.DataArray:
    """The variable that is named, or else the first that has all these classes."""
    candidates = class_variables(ds)
    if variable is not None:
        return ds[known(variable, candidates, "class variable")]
    if not candidates:
        raise InputError("the dataset has no classes; add [dynamics] or [stability] to the sweep")
    offered = {name: list(class_names(ds[name]).values()) for name in candidates}
    for name in names:
        known(name, dict.fromkeys(c for classes in offered.values() for c in classes), "class")
    for candidate, classes in offered.items():
        if set(names) <= set(classes):
            return ds[candidate]
    raise InputError(f"no one variable has the classes {', '.join(names)}; ask for each by itself")


def _codes(classes: xr.DataArray, names: list[str]) -> list[int]:
    codes = {name: code for code, name in class_names(classes).items()}
    return [codes[known(name, codes, f"class of {classes.name} named")] for name in names]
