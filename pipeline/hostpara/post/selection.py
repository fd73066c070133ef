"""`--sel`: the part of a dataset that is wanted.

A number takes the nearest value of its axis, by ratio on a log axis, and nothing is interpolated.
On a coarse axis that may be far from what was asked, so a remark always says which was taken.
"""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from hostpara.errors import InputError
from hostpara.keywords import as_known, checked_choice
from hostpara.post.axes import holds_numbers, is_log
from hostpara.post.contents import parameters, spec
from hostpara.post.formatting import formatted, formatted_distinctly

# Values that differ by less than this share differ only by rounding, and need no remark.
_SAME_VALUE = 1e-12


def parse(settings: Iterable[str]) -> dict[str, str]:
    """`NAME=VALUE` settings from the command line."""
    wanted: dict[str, str] = {}
    for setting in settings:
        name, _, value = (part.strip() for part in setting.partition("="))
        if not name or not value:
            raise InputError(
                f"--sel takes NAME=VALUE, not `{setting}`; write mu=0.1, mu=0,0.1,0.3 or R=2:10"
            )
        if name in wanted:
            raise InputError(f"--sel names `{name}` twice; for several values write {name}=A,B")
        wanted[name] = value
    return wanted


def select(ds: xr.Dataset, wanted: Mapping[str, Any]) -> tuple[xr.Dataset, list[str]]:
    """The selection, and a remark for each value that had to give way to its nearest.

    A value drops its axis. A list or a slice keeps it, and so do the texts "A,B" and "LOW:HIGH".
    """
    indices: dict[str, Any] = {}
    remarks: list[str] = []
    for name, value in wanted.items():
        axis = ds[_checked_axis(ds, name)]
        if (name := str(axis.name)) in indices:
            raise InputError(f"`{name}` is selected twice; for several values write {name}=A,B")
        if isinstance(value, str) and value not in axis.values.tolist():
            if holds_numbers(axis):
                value = _plain(value)
                _check_commas(axis, value, remarks)
            value = _from_text(value)
        if isinstance(value, slice):
            indices[name] = _between(axis, value)
        elif np.ndim(value):
            if not len(value):
                raise InputError(f"the selection of `{name}` is empty; give one value or more")
            indices[name] = list(dict.fromkeys(_nearest(axis, x, remarks) for x in value))
        else:
            indices[name] = _nearest(axis, value, remarks)
    return ds.isel(indices), remarks


def _checked_axis(ds: xr.Dataset, name: str) -> str:
    fixed = {**spec(ds).get("model", {}), **parameters(ds)}
    fixed |= {str(key): coord.values for key, coord in ds.coords.items() if coord.ndim == 0}
    name = as_known(name, [*ds.dims, *fixed])
    if name not in ds.dims and name in fixed and np.ndim(fixed[name]) == 0:
        raise InputError(
            f"`{name}` is not an axis here: {name} = {formatted(fixed[name])} throughout. "
            f"The axes are {', '.join(map(str, ds.dims)) or 'none'}"
        )
    return checked_choice(name, ds.dims, "axis")


def _plain(text: str) -> str:
    """Without a typographic minus, or ∞."""
    if text.isascii():
        return text
    from hostpara_kernels.symbolic.parse import plain  # it loads SymPy

    return plain(text)


def _check_commas(axis: xr.DataArray, text: str, remarks: list[str]) -> None:
    """Refuse a comma that must be a decimal one, and remark on one that may be."""
    pair = re.fullmatch(r"([-+]?[0-9]+),([0-9]+(?:[eE][-+]?[0-9]+)?)", text)
    if re.search(r"[0-9],0[0-9]", text) or ("," in text and ":" in text):
        is_decimal = True
    elif pair:
        values, both = axis.values, np.array(pair.groups(), float)
        one = float(text.replace(",", "."))
        if not values.min() <= one <= values.max():
            return
        if np.isin(both, values).all() and one not in values:
            return
        is_decimal = one in values and not values.min() <= both[1] <= values.max()
    else:
        return
    if is_decimal:
        raise InputError(
            f"{axis.name}={text} seems to have a comma within a number; write numbers as in 0.05 "
            "or 1000, several as in 0,0.05, and a range as in 0.05:0.2"
        )
    remarks.append(
        f"{axis.name}={text} is taken as two values; for one, write {text.replace(',', '.')}."
    )


def _from_text(text: str) -> str | list[str] | slice:
    if ":" in text:
        low, _, high = text.partition(":")
        return slice(low.strip() or None, high.strip() or None)
    return [part.strip() for part in text.split(",")] if "," in text else text


def _number(axis: xr.DataArray, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    if math.isnan(number):
        raise InputError(f"`{axis.name}` takes a number, not `{value}`; {_extent(axis)}")
    return number


def _extent(axis: xr.DataArray) -> str:
    return f"the axis runs from {formatted(axis.values.min())} to {formatted(axis.values.max())}"


def _between(axis: xr.DataArray, ends: slice) -> np.ndarray:
    if not holds_numbers(axis):
        raise InputError(f"`{axis.name}` holds names, which have no range; list them as A,B")
    low = -math.inf if ends.start is None else _number(axis, ends.start)
    high = math.inf if ends.stop is None else _number(axis, ends.stop)
    inside = np.flatnonzero((axis.values >= low) & (axis.values <= high))
    if not inside.size:
        raise InputError(
            f"no value of `{axis.name}` lies from {low:g} to {high:g}; {_extent(axis)}"
        )
    return inside


def _nearest(axis: xr.DataArray, value: Any, remarks: list[str]) -> int:
    """The index of the nearest value. If that is not the value asked for, add a remark."""
    values = axis.values
    if not holds_numbers(axis):
        labels = [str(label) for label in values]
        return labels.index(checked_choice(str(value), labels, f"value of {axis.name} named"))
    number = _number(axis, value)
    target = np.clip(number, values.min(), values.max())
    if (values == target).any():
        index = int(np.argmax(values == target))
    else:
        above, below = np.maximum(values, target), np.minimum(values, target)
        index = int(np.argmin(above / below if is_log(axis) else above - below))
    if not math.isclose(values[index], number, rel_tol=_SAME_VALUE):
        taken, asked = formatted_distinctly([float(values[index]), number])
        beyond = "" if target == number else ", which is beyond the axis"
        remarks.append(f"{axis.name} = {taken} is the nearest value to {asked}{beyond}.")
    return index
