"""Which parameter matters: Sobol indices of a sample or a grid, as a dataset.

`variance` has the mathematics. This module says what is varied, and what becomes of points without
a value. They are never left out: the parameters of the remaining points are no longer independent,
so their variance has no such shares, and the estimates would be of nothing.
"""

import math
import warnings
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import dask
import dask.array as da
import numpy as np
import xarray as xr

from hostpara.errors import HostparaWarning, InputError
from hostpara.keywords import as_list, checked_choice
from hostpara.post import variance
from hostpara.post.axes import term_keys
from hostpara.post.columns import CASE, SAMPLE, drawn_parameters, list_axes, points_per_row
from hostpara.post.contents import spec
from hostpara.post.filling import highest_percentage
from hostpara.post.quantity import Quantity, quantity_of
from hostpara_kernels.arrays import Floats

# Long runs leave a few points undecided in almost any sweep. Up to this share, they count as not
# in the class, and the intervals allow for them.
_MOST_UNDECIDED = 0.01
# Changing a share q of the points across the whole range of y moves an index by up to about
# 4 q range² / Var(y), and the standardised range is 2.
_EFFECT_OF_UNDECIDED = 16
# The estimates need a dozen temporary copies of a chunk.
_CHUNK_SIZE = "2MiB"
_MEANINGS = {"first": "first-order Sobol index", "total": "total Sobol index"}
_PARAMETER = "parameter"


class SensitivityWarning(HostparaWarning):
    """Some indices are NaN, or rest on points without a class."""


class _Missing(NamedTuple):
    """Shares of the points, at each value of the kept axes."""

    unfinished: Floats
    undefined: Floats
    undecided: Floats


def sensitivity(
    ds: xr.Dataset,
    variable: str | xr.DataArray,
    keep: str | Iterable[str] | None = None,
    fill: float | None = None,
) -> xr.Dataset:
    """The first-order and total index of each parameter, at each value of the other axes."""
    if fill is not None and not (isinstance(fill, Real) and math.isfinite(fill)):
        raise InputError(f"fill = {fill!r}: give a finite number, for the points without a value")
    quantity = quantity_of(ds, variable)
    ds, values = quantity.ds, quantity.values
    asked = [checked_choice(x, {**ds.sizes, **values.sizes}, "axis") for x in as_list(keep)]
    is_sample = SAMPLE in list_axes(ds) and SAMPLE in ds.dims and SAMPLE not in asked
    parameters = _of_design(quantity) if is_sample else _of_grid(ds, asked)
    varied = [SAMPLE] if is_sample else [name for name in parameters if name in values.dims]
    if not set(varied) & set(values.dims):
        raise InputError(
            f"{quantity.name} depends on none of {', '.join(parameters)}; choose another variable"
        )
    kept = [str(dim) for dim in values.dims if dim not in varied]
    if _PARAMETER in kept:
        raise InputError(f"the result has an axis `{_PARAMETER}` too; select one value of yours")

    numbers, missing = _numbers(quantity, kept, varied, fill)
    if is_sample and not values.indexes[SAMPLE].is_monotonic_increasing:
        numbers = numbers[..., np.argsort(values[SAMPLE].values)]
    standard = variance.standardised(numbers, len(varied))
    if is_sample:
        indices = variance.of_sample(standard.values, len(parameters))
    else:
        indices = variance.on_grid(standard.values, len(varied))

    is_unknown = missing.unfinished > 0
    if fill is None:
        is_unknown |= (missing.undefined > 0) | (missing.undecided > _MOST_UNDECIDED)
    lacks_variance = (indices.variance == 0) & ~is_unknown
    remarks = _on_missing(quantity.name, missing, fill)
    remarks += _on_variance(quantity.name, lacks_variance, standard.is_constant)
    for remark in remarks:
        warnings.warn(remark, SensitivityWarning, stacklevel=3)  # the caller of the accessor
    usable = np.where(is_unknown | lacks_variance, np.nan, 1.0)
    doubt = _EFFECT_OF_UNDECIDED * missing.undecided * (fill is None) / (usable * indices.variance)

    result: dict[str, tuple[Floats, str]] = {}
    for order, estimate in (("first", indices.first), ("total", indices.total)):
        value = usable[..., None] * estimate.value
        if is_sample:
            result |= _with_interval(order, value, estimate.margin + doubt[..., None])
        else:
            result[order] = _with_zeros(value, varied, parameters, usable), _MEANINGS[order]
    answer = _as_dataset(quantity, result, np.asarray(sum(missing)), kept, parameters)
    return answer if fill is None else answer.assign_attrs(fill=float(fill))


def _of_design(quantity: Quantity) -> list[str]:
    """The drawn parameters, if the sample has the points that their indices need."""
    ds = quantity.ds
    if points_per_row(ds) == 1:
        raise InputError(
            "this sample lacks the further points that indices need; set sensitivity = true under "
            "[sample] and run it with --extend, which keeps the points that it has"
        )
    width = points_per_row(ds)
    if SAMPLE in quantity.values.dims and not _has_whole_rows(quantity.values, width):
        raise InputError(
            f"indices need two or more whole rows of {width} points, each once, and this sample "
            f"has lost or repeated some; use it whole, or its first multiple of {width} points. "
            "To ask about a part of a range, draw a sample from that part"
        )
    return drawn_parameters(ds)


def _has_whole_rows(values: xr.DataArray, width: int) -> bool:
    if SAMPLE not in values.indexes or values.sizes[SAMPLE] % width:
        return False
    index = values.indexes[SAMPLE]
    positions = (index if index.is_monotonic_increasing else index.sort_values()).values
    firsts, lasts = positions[::width], positions[width - 1 :: width]
    are_rows = (firsts % width == 0).all() and (lasts - firsts == width - 1).all()
    return bool(len(firsts) > 1 and are_rows and (positions[1:] > positions[:-1]).all())


def _of_grid(ds: xr.Dataset, kept: Sequence[str]) -> list[str]:
    """The axes of models and parameters, in the sweep's order."""
    tables = spec(ds)
    swept = [*term_keys(ds), *tables.get("parameters", ())] if tables else list(map(str, ds.dims))
    if factors := [name for name in swept if name in ds.dims and name not in kept]:
        return factors
    if CASE in list_axes(ds) and CASE in ds.dims and not kept:
        raise InputError(
            "the columns of a table of cases do not vary independently, so the variance has no "
            "share for each; give the parameters ranges, or distributions and a [sample] with "
            "sensitivity = true"
        )
    raise InputError("no parameter is left to vary; sweep one, or select and keep fewer axes")


def _numbers(
    quantity: Quantity, kept: Sequence[str], varied: Sequence[str], fill: float | None
) -> tuple[da.Array, _Missing]:
    """Finite floats along the kept axes and then the varied ones, and how many were lacking."""
    sizes = {dim: quantity.values.sizes[dim] for dim in (*kept, *varied)}

    def lazy(variable: xr.Variable) -> da.Array:
        data = variable.set_dims(sizes).data
        return data if variable.chunks else da.from_array(data, _CHUNK_SIZE, name=False)

    axes = tuple(range(len(kept), len(sizes)))
    masks = (quantity.unfinished, quantity.undefined, quantity.undecided)
    nowhere = np.zeros([sizes[dim] for dim in kept])
    shares = (lazy(mask).mean(axes) if mask.ndim else nowhere for mask in masks)
    missing = _Missing(*dask.compute(*shares))
    numbers = lazy(quantity.values.variable).astype(float)
    replaced = masks if fill is not None else masks[:2]
    for mask, share in zip(replaced, missing, strict=False):
        if np.any(share):
            numbers = da.where(lazy(mask), fill or 0.0, numbers)
    return numbers, missing


def _on_missing(name: str, missing: _Missing, fill: float | None) -> list[str]:
    unfinished, undefined, undecided = (highest_percentage(share) for share in missing)
    remarks = []
    if missing.unfinished.any():
        remarks.append(
            f"{unfinished} of the points are not computed, so the indices of {name} are NaN; "
            "run the sweep again to finish it"
        )
    if fill is None and missing.undefined.any():
        remarks.append(
            f"{name} has no finite value at {undefined} of the points, so its indices are NaN: "
            "leaving those points out would bias them. Give the value that they stand for, with "
            "fill=VALUE (--fill), or ask what decides whether it has one, with a class or with "
            "numpy.isfinite of it, or narrow the ranges"
        )
    if fill is None and missing.undecided.any():
        effect = (
            f"above {_MOST_UNDECIDED:.0%} the indices are NaN"
            if (missing.undecided > _MOST_UNDECIDED).any()
            else "they count as not in the class"
        )
        remarks.append(
            f"{undecided} of the points are undecided, and {effect}. Compare fill=0 and fill=1 "
            "(--fill), or raise max_steps"
        )
    return remarks


def _on_variance(name: str, lacks_variance: Any, is_constant: Any) -> list[str]:
    """A sample's variance comes from its points A and B, which a rare value may miss."""
    causes = [
        (lacks_variance & is_constant, "does not vary", "widen the ranges"),
        (lacks_variance & ~is_constant, "varies at too few points", "raise n"),
    ]
    return [
        f"{name} {cause}{'' if np.all(where) else ' at some values of the other axes'}, so its "
        f"indices are NaN; {advice}"
        for where, cause, advice in causes
        if np.any(where)
    ]


def _with_interval(order: str, value: Floats, margin: Floats) -> dict[str, tuple[Floats, str]]:
    """An index is from 0 to 1. Its estimate may stray outside, and its interval then holds it."""
    meaning = _MEANINGS[order]
    low = np.minimum(np.clip(value - margin, 0, 1), value)
    high = np.maximum(np.clip(value + margin, 0, 1), value)
    return {
        order: (value, meaning),
        f"{order}_low": (low, f"lower 95% limit of the {meaning}"),
        f"{order}_high": (high, f"upper 95% limit of the {meaning}"),
    }


def _with_zeros(
    indices: Floats, varied: list[str], parameters: Sequence[str], usable: Floats
) -> Floats:
    """An axis that the quantity lacks has no share in its variance."""
    columns = [indices[..., varied.index(x)] if x in varied else 0 * usable for x in parameters]
    return np.stack(columns, axis=-1)


def _as_dataset(
    quantity: Quantity,
    indices: dict[str, tuple[Floats, str]],
    missing: Floats,
    kept: Sequence[str],
    parameters: Sequence[str],
) -> xr.Dataset:
    variables = {
        name: xr.Variable((*kept, _PARAMETER), values, {"long_name": meaning, "units": "1"})
        for name, (values, meaning) in indices.items()
    }
    meaning = "share of points without a value or a class"
    variables["missing"] = xr.Variable(kept, missing, {"long_name": meaning, "units": "1"})
    coords = {
        name: coordinate.variable
        for name, coordinate in quantity.values.coords.items()
        if set(coordinate.dims) <= set(kept) and name not in variables
    }
    coords[_PARAMETER] = xr.Variable(_PARAMETER, list(parameters), {"long_name": _PARAMETER})
    return xr.Dataset(variables, coords, quantity.ds.attrs | {"sensitivity_of": quantity.name})
