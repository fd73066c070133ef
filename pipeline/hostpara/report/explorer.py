"""The numbers behind the report's maps, thinned to what a browser takes with ease."""

import base64
import math
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm, to_hex

from hostpara.plots import colours
from hostpara.plots.choice import default_variables
from hostpara.plots.colouring import colour_bar_of, key_of
from hostpara.plots.labels import meaning
from hostpara.plots.scales import cell_borders, is_log_column, positions
from hostpara.plots.view import View, is_labelled, kept_indices
from hostpara.post.axes import (
    fits_a_scale,
    holds_numbers,
    holds_text,
    is_list,
    is_log,
    point_variables,
    with_scales_marked,
    with_species_apart,
)
from hostpara.post.columns import columns, label_column, list_axes, parameter_columns
from hostpara.post.formatting import formatted_distinctly
from hostpara.report.tables import cell_texts

# What a browser unpacks and redraws without a pause: bytes in all, and values of one axis.
MOST_BYTES = 16_000_000
_MOST_VALUES = 500
# Cases and samples are drawn as dots, of which a browser redraws so many without a pause.
_MOST_LISTED = 4096
# A map's side is thinned only once it has this many times the values of a slider.
_SIDE_TO_SLIDER = 16
# Numbers go in 32 bits, if that keeps the six digits that the page reads out.
_USUAL_BYTES, _READOUT_TOLERANCE = 4, 1e-6
# Plotly interpolates between so many colours of a bar. The number is odd, to include the centre.
_COLOUR_STOPS = 17


def explorer_data(ds: xr.Dataset) -> tuple[dict[str, Any], list[str]]:
    """The data for the page's script, and remarks on what it lacks."""
    ds = with_scales_marked(with_species_apart(ds))
    ds = ds.drop_vars([name for name, variable in ds.data_vars.items() if holds_text(variable)])
    names = point_variables(ds)
    remarks = []
    if left_out := [str(name) for name in ds.data_vars if name not in names]:
        remarks.append(f"Not mapped, as each point has many values: {', '.join(left_out)}.")
    if not names or not all(ds[names].sizes.values()):
        return {}, remarks
    first = default_variables(ds[names], None)[0]
    view = View(ds[names], names)
    for dim in view.free:
        view.sort(dim)
    ranked = view.best_scales()
    counts = _counts(view.ds, sides=ranked[:2])
    if thinned := [
        f"{d} to {n:,} of {ds.sizes[d]:,}" for d, n in counts.items() if n < ds.sizes[d]
    ]:
        remarks.append(
            f"The maps are thinned, to keep the page small: {'; '.join(thinned)} values."
        )
    kept = view.ds.isel({dim: kept_indices(view.ds[dim], n) for dim, n in counts.items()}).compute()
    data = {
        "first": first,
        "axes": [_axis(kept, dim, ranked.index(dim)) for dim in view.free],
        "variables": [_variable(kept[name]) for name in names],
    }
    return data, remarks


def _counts(ds: xr.Dataset, sides: list[str]) -> dict[str, int]:
    """How many values of each axis fit in the page. `sides` are the two axes of the first map."""
    counts = {
        str(dim): min(size, _MOST_LISTED if dim in list_axes(ds) else _MOST_VALUES)
        for dim, size in ds.sizes.items()
    }
    while _byte_count(ds, counts) > MOST_BYTES:
        dim = max(counts, key=lambda d: (counts[d] - 1) / (_SIDE_TO_SLIDER if d in sides else 1))
        counts[dim] = int(0.9 * counts[dim])
    return counts


def _byte_count(ds: xr.Dataset, counts: Mapping[str, int]) -> int:
    return sum(
        min(variable.dtype.itemsize, _USUAL_BYTES)
        * math.prod(counts[str(dim)] for dim in variable.dims)
        for variable in ds.data_vars.values()
    )


def _axis(ds: xr.Dataset, name: str, rank: int) -> dict[str, Any]:
    """An axis for the script. Those of lowest `rank` make the best scales."""
    axis, settings = ds[name], parameter_columns(ds, name)
    own = [column for column in columns(ds, name) if column != label_column(ds)]
    return {
        "name": name,
        "title": _title(axis),
        "rank": rank,
        "labels": formatted_distinctly(axis.values),
        "positions": positions(axis).tolist(),
        "edges": cell_borders(axis).tolist(),
        "scale": _scale(axis),
        "columns": [_column(ds[column], name, column in settings) for column in own],
    }


def _title(axis: xr.DataArray) -> str:
    return str(axis.name) if meaning(axis) == axis.name else f"{meaning(axis)}, {axis.name}"


def _scale(axis: xr.DataArray) -> str:
    """A list has "labels" if all of them are shown, and else "points"."""
    if is_list(axis):
        return "labels" if is_labelled(axis) else "points"
    return "log" if is_log(axis) else "linear" if fits_a_scale(axis) else "cases"


def _column(column: xr.DataArray, axis: str, is_parameter: bool) -> dict[str, Any]:
    """A column for the script to read out and, if it holds numbers, to place dots by."""
    entry = {"name": column.name, "title": _title(column), "labels": cell_texts(column)}
    if not holds_numbers(column):
        return entry
    return entry | {
        "of": axis,
        "isParameter": is_parameter,
        "positions": [x if math.isfinite(x) else None for x in column.values.tolist()],
        "scale": "log" if is_log_column(column) else "linear",
    }


def _variable(variable: xr.DataArray) -> dict[str, Any]:
    """A variable for the script: its values, compressed, and how to colour them."""
    values = _compact(variable.values)
    entry = {
        "name": variable.name,
        "meaning": meaning(variable),
        "units": variable.attrs.get("units", "1"),
        "dims": variable.dims,
        "shape": variable.shape,
        "type": values.dtype.name,
        "bytes": base64.b64encode(zlib.compress(values.tobytes())).decode(),
        "isClass": "flag_meanings" in variable.attrs,
    }
    key = key_of(variable)
    if not key:
        return entry | _colour_bar(variable)
    present = set(np.unique(values).tolist())
    if present - set(key):  # The highest code stands for every value that has no entry.
        present.add(max(key))
    swatches = [
        {"code": code, "name": swatch.name, "colour": to_hex(swatch.colour)}
        for code, swatch in key.items()
        if code in present
    ]
    return entry | {"key": swatches}


def _compact(values: np.ndarray) -> np.ndarray:
    """The values in the smallest little-endian type that the script can trust."""
    size = min(values.dtype.itemsize, _USUAL_BYTES)
    with np.errstate(over="ignore", under="ignore"):
        compact = values.astype("<f4" if values.dtype.kind == "f" else f"<i{size}")
    # Deep troughs and huge peaks must not read as 0 and infinity.
    is_faithful = np.allclose(compact, values, rtol=_READOUT_TOLERANCE, atol=0, equal_nan=True)
    return compact if is_faithful else values.astype("<f8")


def _colour_bar(variable: xr.DataArray) -> dict[str, Any]:
    """The colour bar that a plot would have, as Plotly takes it."""
    bar = colour_bar_of(variable.expand_dims("any"))  # One point has no axis of its own.
    is_logarithmic = isinstance(bar.norm, LogNorm)
    steps = np.linspace(0, 1, _COLOUR_STOPS)
    stops = np.asarray(bar.norm.inverse(steps))
    if is_logarithmic:
        stops = np.log10(stops)
    low, high = float(stops[0]), float(stops[-1])
    return {
        "log": is_logarithmic,
        "range": [low, high],
        "colours": [
            [float((stop - low) / (high - low)), to_hex(bar.cmap(step))]
            for stop, step in zip(stops, steps, strict=True)
        ],
        "line": colours.BLUE,
    }
