"""`--sel`: the part of a dataset that is wanted.

A number takes the nearest value of its axis, by ratio on a log axis, and nothing is interpolated.
On a coarse axis that may be far from what was asked, so a remark always says which was taken.
"""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from hostpara.errors import InputError
from hostpara.keywords import as_known, checked_choice
from hostpara.post.axes import holds_numbers, is_added_axis, is_log
from hostpara.post.columns import CASE, column_axes, label_column, label_header, list_axes
from hostpara.post.formatting import formatted, formatted_distinctly
from hostpara.post.provenance import recorded_settings, selected_settings

# A message lists no more labels than this, and looks for a likeness among no more than that.
_MOST_LISTED, _MOST_COMPARED = 30, 10_000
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
    The label column stands for `case`. Any other column keeps the cases or samples that match.
    """
    # With a coordinate, one run of several that were joined is still known for what it is.
    unnumbered = [dim for dim in ds.dims if dim not in ds.coords and is_added_axis(ds, dim)]
    ds = ds.assign_coords({dim: np.arange(ds.sizes[dim]) for dim in unnumbered})
    along = column_axes(ds)
    indices: dict[str, Any] = {}
    remarks: list[str] = []
    for word, value in wanted.items():
        axis = ds[name := _checked_name(ds, word)]
        if name in indices:
            raise InputError(f"`{name}` is selected twice; for several values write {name}=A,B")
        value = _understood(axis, value, remarks)
        if isinstance(value, slice):
            indices[name] = _between(axis, value)
        elif np.ndim(value) and not len(value):
            raise InputError(f"the selection of `{name}` is empty; give one value or more")
        elif name in along:
            matches = [_matching(axis, x) for x in (value if np.ndim(value) else [value])]
            indices[name] = np.unique(np.concatenate(matches))
        else:
            # Case 7 is no nearer to case 8 than to any other.
            is_exact = name in list_axes(ds) or not holds_numbers(axis)
            found = [
                int(_matching(axis, x)[0]) if is_exact else _nearest(axis, x, remarks)
                for x in (value if np.ndim(value) else [value])
            ]
            indices[name] = list(dict.fromkeys(found)) if np.ndim(value) else found[0]
    return ds.isel(_by_axis(indices, along)), remarks


def _by_axis(indices: Mapping[str, Any], along: Mapping[str, str]) -> dict[str, Any]:
    """The indices of each axis, narrowed to those that its columns allow."""
    kept = {name: index for name, index in indices.items() if name not in along}
    for name in (name for name in indices if name in along):
        before = np.asarray(kept.get(dim := along[name], indices[name]))
        if not (allowed := np.isin(before, indices[name])).any():
            raise InputError(f"no {dim} is left once `{name}` is selected too; select less")
        kept[dim] = before[allowed] if before.ndim else int(before)
    return kept


def _checked_name(ds: xr.Dataset, name: str) -> str:
    """The axis or column that is meant."""
    fixed, known = recorded_settings(ds) | selected_settings(ds), [*ds.dims, *column_axes(ds)]
    name = as_known(name, [*known, *fixed])
    if name in (label_column(ds), label_header(ds)) and CASE in ds.dims:
        return CASE
    if name not in known and name in fixed:
        raise InputError(
            f"`{name}` is not an axis here: {name} = {formatted(fixed[name])} throughout. "
            f"The axes are {', '.join(map(str, ds.dims)) or 'none'}"
        )
    return checked_choice(name, known, "axis")


def _understood(axis: xr.DataArray, value: Any, remarks: list[str]) -> Any:
    """The value, list or slice that a text stands for."""
    if not isinstance(value, str):
        return value
    if not holds_numbers(axis):
        return _as_labels(value, set(map(str, axis.values.tolist())))
    _check_commas(axis, value := _plain(value), remarks)
    return _from_text(value)


def _as_labels(text: str, labels: set[str]) -> str | list[str] | slice:
    """A label may itself have commas and colons, so the longest that fits is taken each time."""
    if text in labels:
        return text
    parts, found = text.split(","), []
    while parts:
        ends = range(len(parts), 0, -1)
        end = next((n for n in ends if ",".join(parts[:n]).strip() in labels), 1)
        found.append(",".join(parts[:end]).strip())
        parts = parts[end:]
    if len(found) == 1 and ":" in text and {*map(str.strip, text.split(":"))} <= {*labels, ""}:
        return _from_text(text)
    return found if len(found) > 1 else found[0]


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
    elif pair and axis.dtype.kind == "f":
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
    values = axis.values[~np.isnan(axis.values)]
    if not values.size:
        return "it has no values"
    return f"the axis runs from {formatted(values.min())} to {formatted(values.max())}"


def _between(axis: xr.DataArray, ends: slice) -> np.ndarray:
    if not holds_numbers(axis):
        raise InputError(f"`{axis.name}` holds names, which have no range; list them as A,B")
    low = -math.inf if ends.start is None else _number(axis, ends.start)
    high = math.inf if ends.stop is None else _number(axis, ends.stop)
    values = axis.values
    inside = np.flatnonzero((values >= low) & (values <= high))
    if not inside.size:
        raise InputError(
            f"no value of `{axis.name}` lies from {low:g} to {high:g}; {_extent(axis)}"
        )
    return inside


def _matching(axis: xr.DataArray, value: Any) -> np.ndarray:
    """The indices of this very value, of which there must be one."""
    if not holds_numbers(axis):
        labels = np.array(list(map(str, axis.values.tolist())), object)
        return np.flatnonzero(labels == _checked_label(str(value), labels, str(axis.name)))
    found = np.flatnonzero(axis.values == _number(axis, value))
    if not found.size:
        raise InputError(
            f"`{axis.name}` is nowhere {value}; give one of its values, or a range as LOW:HIGH; "
            f"{_extent(axis)}"
        )
    return found


def _checked_label(word: str, labels: np.ndarray, name: str) -> str:
    if (labels == word).any():
        return word
    choices = list(dict.fromkeys(labels.tolist()))
    if len(choices) <= _MOST_LISTED:
        return checked_choice(word, choices, f"value of {name} named")
    close = difflib.get_close_matches(word, choices[:_MOST_COMPARED], n=1)
    guess = f"; did you mean `{close[0]}`?" if close else "."
    raise InputError(
        f"there is no value of {name} named `{word}`{guess} The {len(choices):,} choices begin "
        f"with {', '.join(choices[:_MOST_LISTED])}"
    )


def _nearest(axis: xr.DataArray, value: Any, remarks: list[str]) -> int:
    """The index of the nearest value. If that is not the value asked for, add a remark."""
    values = axis.values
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
