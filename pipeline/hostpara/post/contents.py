"""What a dataset holds: its sweep file, fixed values, states and classes."""

import json
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

# Where several class variables would do, the first of these is meant.
MAIN_CLASSES = (
    "lattice_class",
    "dynamics_class",
    "dispersal_stability",
    "stability",
    "stability_loss",
)
# What a point that is not computed yet holds, in a class variable and in any other of integers.
NOT_COMPUTED_CLASS = 0
MISSING_INTEGER = -1


def spec(ds: xr.Dataset) -> dict[str, Any]:
    """The tables of the sweep file, not to be changed; none for a dataset from elsewhere."""
    return _parsed(ds.attrs.get("spec", "{}"))


@lru_cache(maxsize=1)  # A spec may hold a table of cases, and one picture asks hundreds of times.
def _parsed(text: str) -> dict[str, Any]:
    return json.loads(text)


def parameters(ds: xr.Dataset) -> dict[str, float | str]:
    """The parameters that are not axes: each one's number or formula."""
    return json.loads(ds.attrs.get("parameters", "{}"))


def state_names(ds: xr.Dataset) -> list[str]:
    """The states of a model given as equations, or else H and P."""
    return list(spec(ds).get("model", {}).get("equations", ("H", "P")))


def host_state(ds: xr.Dataset) -> str:
    """H, if there is such a state; or else the first state of the first species."""
    states = state_names(ds)
    first: list[str] = next(iter(spec(ds).get("model", {}).get("species", {}).values()), states)
    return "H" if "H" in states else first[0]


def started_state(ds: xr.Dataset, start: str) -> str:
    """The state whose start has this name, which may be written `X0` or `X_0`."""
    plain = start.removesuffix("0")
    return plain if plain in state_names(ds) else start.removesuffix("_0")


def renamed_starts(tables: Mapping[str, Any]) -> list[str]:
    """The starts X0 that the sweep file gives as X_0, so that they need not be shown twice."""
    given = tables.get("parameters", {}).items()
    return [name for name, x in given if x == f"{name.removesuffix('0')}_0" and name.endswith("0")]


def is_continuous(ds: xr.Dataset) -> bool:
    """Whether the model is one of differential equations, whose orbits are curves."""
    return spec(ds).get("model", {}).get("kind") in ("ode", "lotka_volterra")


def state_variables(ds: xr.Dataset, prefix: str) -> list[str]:
    """The variables such as `orbit_H` and `orbit_P`, in the order of the states."""
    return [prefix + state for state in state_names(ds) if prefix + state in ds]


def class_names(variable: xr.DataArray) -> dict[int, str]:
    """Each code's name; nothing for a variable that holds numbers."""
    codes = np.atleast_1d(variable.attrs.get("flag_values", [])).tolist()
    return dict(zip(codes, variable.attrs.get("flag_meanings", "").split(), strict=True))


def measured(variable: xr.DataArray) -> xr.DataArray:
    """Its values as floats, with NaN where an integer is missing."""
    if variable.dtype.kind != "i" or variable.name in variable.coords:
        return variable.astype(float)
    return variable.where(variable != MISSING_INTEGER).astype(float)


def class_variables(ds: xr.Dataset) -> list[str]:
    """The variables that hold classes, the main ones first."""
    names = [str(name) for name in (*MAIN_CLASSES, *ds.data_vars) if name in ds.data_vars]
    return [name for name in dict.fromkeys(names) if class_names(ds[name])]
