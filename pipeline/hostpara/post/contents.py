"""What a dataset holds: its variables, classes, axes and fixed values."""

import difflib
import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from hostpara.errors import InputError

# Where several class variables would do, the first of these is meant.
MAIN_CLASSES = ("lattice_class", "dynamics_class", "dispersal_stability", "stability")


def known(name: str, choices: Iterable[Any], what: str) -> str:
    """`name`, if it is one of the choices."""
    names = [str(choice) for choice in choices]
    if name in names:
        return name
    close = [n for n in names if n.lower() == str(name).lower()]
    close = close or difflib.get_close_matches(str(name), names, n=1)
    guess = f"did you mean `{close[0]}`? " if close else ""
    listing = f"The choices are {', '.join(names)}" if names else "There is none to choose from"
    raise InputError(f"there is no {what} `{name}`{'; ' if close else '. '}{guess}{listing}")


def listed(names: str | Iterable[str] | None) -> list[str]:
    return [names] if isinstance(names, str) else list(dict.fromkeys(names or ()))


def class_names(variable: xr.DataArray) -> dict[int, str]:
    """Each code's name; nothing for a variable that holds numbers."""
    codes = np.atleast_1d(variable.attrs.get("flag_values", [])).tolist()
    return dict(zip(codes, variable.attrs.get("flag_meanings", "").split(), strict=True))


def class_variables(ds: xr.Dataset) -> list[str]:
    names = [str(name) for name in (*MAIN_CLASSES, *ds.data_vars) if name in ds.data_vars]
    return [name for name in dict.fromkeys(names) if class_names(ds[name])]


def spec(ds: xr.Dataset) -> dict[str, Any]:
    return json.loads(ds.attrs.get("spec", "{}"))


def parameters(ds: xr.Dataset) -> dict[str, float | str]:
    """The parameters that are not axes: each one's number or formula."""
    return json.loads(ds.attrs.get("parameters", "{}"))


def state_names(ds: xr.Dataset) -> list[str]:
    return list(spec(ds).get("model", {}).get("equations", "HP"))


def of_states(ds: xr.Dataset, prefix: str) -> list[str]:
    """The variables such as `orbit_H` and `orbit_P`, in the order of the states."""
    return [prefix + state for state in state_names(ds) if prefix + state in ds]


def is_sweep_axis(ds: xr.Dataset, dim: Any) -> bool:
    """Whether the sweep runs along it, unlike `time` or `attractor`, which lie within one point."""
    tables = spec(ds)
    if not tables:
        return True
    return dim in (*tables.get("model", ()), *tables.get("parameters", ()), "replicate")


def point_variables(ds: xr.Dataset) -> list[str]:
    """The variables with one value at each point of the sweep."""
    axes = {dim for dim in ds.dims if is_sweep_axis(ds, dim)}
    return [str(name) for name, variable in ds.data_vars.items() if set(variable.dims) <= axes]


def with_scales(ds: xr.Dataset) -> xr.Dataset:
    """Mark the sweep's log axes again, since functions such as `xr.where` drop attributes."""
    given = spec(ds).get("parameters", {})
    logs = [n for n, x in given.items() if isinstance(x, dict) and x.get("scale") == "log"]
    return ds.assign_coords({n: ds[n].assign_attrs(scale="log") for n in logs if n in ds.dims})


def is_numeric(axis: xr.DataArray) -> bool:
    """Whether its values can be placed on a scale, as names and `q = inf` cannot."""
    return axis.dtype.kind in "fiu" and bool(np.isfinite(axis.values).all())


def is_log(axis: xr.DataArray) -> bool:
    """An axis declared so, or a list such as [0.01, 0.1, 1, 10] whose steps grow likewise."""
    if not is_numeric(axis) or (axis.values <= 0).any():
        return False
    if axis.attrs.get("scale") == "log":
        return True
    values = np.sort(axis.values.ravel())
    return bool(values[-1] >= 100 * values[0] and np.median(values) < values[-1] / 5)


def shown(value: Any, digits: int = 4) -> str:
    value = np.asarray(value).item()
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e6 else f"{value:.{digits}g}"
    return {"oo": "inf", "-oo": "-inf"}.get(str(value), str(value))


def shown_apart(values: Iterable[Any]) -> list[str]:
    """Each value, with as many digits as it takes to tell them apart."""
    values = list(values)
    for digits in range(4, 18):
        texts = [shown(value, digits) for value in values]
        if len(set(texts)) == len(texts):
            break
    return texts


def spread(size: int, most: int) -> np.ndarray:
    """At most so many indices, as evenly spaced as can be, with both ends."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)
