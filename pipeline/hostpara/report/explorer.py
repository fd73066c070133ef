"""The numbers behind the report's maps, thinned to what a browser takes with ease."""

import base64
import math
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from hostpara.plots import colours
from hostpara.plots.canvas import edges, positions
from hostpara.plots.choice import default_variables
from hostpara.plots.labels import meaning
from hostpara.plots.maps import continuous, key_of
from hostpara.plots.view import View
from hostpara.post.contents import is_log, is_numeric, point_variables, shown_apart, spread

MOST_BYTES = 16_000_000
_MOST_VALUES = 500
# A map's side is thinned only once it has this many times the values of a slider.
_SIDE_TO_SLIDER = 16


def explorer_data(ds: xr.Dataset) -> tuple[dict[str, Any], list[str]]:
    """The data for the page's script, and remarks on what it lacks."""
    names = point_variables(ds)
    remarks = []
    if left := [str(name) for name in ds.data_vars if name not in names]:
        remarks.append(f"Not mapped, as each point has many values: {', '.join(left)}.")
    if not names:
        return {}, remarks
    first = default_variables(ds[names], None)[0]
    view = View(ds[names], names, {}, [])
    for dim in view.free:
        view.order(dim)
    ranked = view.scales()
    counts = _counts(view.ds, ranked[:2])
    if thinned := [
        f"{d} to {n:,} of {ds.sizes[d]:,}" for d, n in counts.items() if n < ds.sizes[d]
    ]:
        remarks.append(
            f"The maps are thinned, to keep the page small: {'; '.join(thinned)} values."
        )
    kept = view.ds.isel({dim: spread(ds.sizes[dim], n) for dim, n in counts.items()}).compute()
    data = {
        "first": first,
        "axes": [_axis(kept[dim], ranked.index(dim)) for dim in view.free],
        "variables": [_variable(kept[name]) for name in names],
    }
    return data, remarks


def _counts(ds: xr.Dataset, sides: list[str]) -> dict[str, int]:
    """How many values of each axis fit in the page."""
    counts = {str(dim): min(size, _MOST_VALUES) for dim, size in ds.sizes.items()}
    while _size(ds, counts) > MOST_BYTES:
        dim = max(counts, key=lambda d: (counts[d] - 1) / (_SIDE_TO_SLIDER if d in sides else 1))
        counts[dim] = int(0.9 * counts[dim])
    return counts


def _size(ds: xr.Dataset, counts: Mapping[str, int]) -> int:
    return sum(
        min(variable.dtype.itemsize, 4) * math.prod(counts[str(dim)] for dim in variable.dims)
        for variable in ds.data_vars.values()
    )


def _axis(axis: xr.DataArray, rank: int) -> dict[str, Any]:
    name = str(axis.name)
    return {
        "name": name,
        "title": name if meaning(axis) == name else f"{meaning(axis)}, {name}",
        "rank": rank,
        "labels": shown_apart(axis.values),
        "positions": positions(axis).tolist(),
        "edges": edges(axis).tolist(),
        "scale": "log" if is_log(axis) else "linear" if is_numeric(axis) else "cases",
    }


def _variable(variable: xr.DataArray) -> dict[str, Any]:
    from matplotlib.colors import LogNorm, to_hex

    dtype = np.dtype(
        "<f4" if variable.dtype.kind == "f" else f"<i{min(variable.dtype.itemsize, 4)}"
    )
    with np.errstate(over="ignore", under="ignore"):
        values = variable.values.astype(dtype)
    # Deep troughs and huge peaks must not read as 0 and infinity.
    if not np.allclose(values, variable.values, rtol=1e-6, atol=0, equal_nan=True):
        values = variable.values.astype("<f8")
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
    if key := key_of(variable):
        present = set(np.unique(values).tolist())
        # As in a plot, the highest code stands for every value that has no entry.
        present |= {max(key)} if present - set(key) else set()
        shown = {code: key[code] for code in key if code in present}
        return entry | {"key": [[c, name, to_hex(shade)] for c, (name, shade) in shown.items()]}
    _, style, _ = continuous(variable.expand_dims("any"), [])
    norm, steps = style["norm"], np.linspace(0, 1, 17)
    stops = np.asarray(norm.inverse(steps))
    stops = np.log10(stops) if isinstance(norm, LogNorm) else stops
    return entry | {
        "log": isinstance(norm, LogNorm),
        "range": [float(stops[0]), float(stops[-1])],
        "colours": [
            [float((stop - stops[0]) / (stops[-1] - stops[0])), to_hex(style["cmap"](step))]
            for stop, step in zip(stops, steps, strict=True)
        ],
        "line": colours.BLUE,
    }
