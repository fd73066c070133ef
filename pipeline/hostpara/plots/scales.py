"""Where values lie along the x or y of an Axes: linear, log, or as evenly spaced cases."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes

from hostpara.plots.labels import tick_names
from hostpara.plots.view import MOST_CASES, is_labelled
from hostpara.post.axes import evenly_spaced_indices, fits_a_scale, is_log
from hostpara.post.contents import spec
from hostpara.post.formatting import formatted_distinctly
from hostpara.spec.values import read_value

Direction = Literal["x", "y"]

# Upright names under a panel run into each other beyond this many letters in all.
_MOST_UPRIGHT_LETTERS = 24
# So few numbers get a tick each, if they are this share of their range apart and so have room.
_MOST_OWN_TICKS, _LEAST_TICK_GAP = 5, 1 / 8
# The ratios of a log scale's ends at which its ticks get too crowded, and change from even steps
# to 1, 2, 5, 10, then to whole decades, and then to Matplotlib's powers of ten.
_EVEN_TICKS_RATIO, _ONE_TWO_FIVE_RATIO, _PLAIN_NUMBERS_RATIO = 5, 300, 2000
# A linear scale flattens the values if this share of them lie below 1/100 of the largest.
_FLATTENED_SHARE, _FLATTENED_RATIO = 0.6, 100
# A range whose ends have this ratio gets a log scale.
_WIDE_RANGE = 50
# Matplotlib cannot place ticks near the ends of a float's range.
_LOWEST_LIMIT, _HIGHEST_LIMIT = 1e-100, 1e100


def positions(axis: xr.DataArray) -> np.ndarray:
    """Where an axis's values lie: at themselves, or at 0, 1, 2, … if they fit no scale."""
    return axis.values if fits_a_scale(axis) else np.arange(axis.size)


def cell_borders(axis: xr.DataArray) -> np.ndarray:
    """The borders of the cells around an axis's positions."""
    log = is_log(axis)
    centres = np.log(axis.values) if log else positions(axis).astype(float)
    steps = np.diff(centres) if axis.size > 1 else np.ones(1)
    borders = np.r_[centres[0] - steps[0] / 2, centres + np.r_[steps, steps[-1]][: axis.size] / 2]
    return np.exp(borders) if log else borders


def scale_to_axis(ax: Axes, direction: Direction, axis: xr.DataArray) -> None:
    """Make the x or y of the Axes suit this axis of the dataset."""
    side, values = getattr(ax, f"{direction}axis"), axis.values
    if is_log(axis):
        set_log(ax, direction, values.max() / values.min())
    elif not fits_a_scale(axis):
        ticks = evenly_spaced_indices(axis.size, axis.size if is_labelled(axis) else MOST_CASES)
        texts = tick_names(axis[ticks])
        style: dict[str, Any] = {}
        if direction == "x" and sum(map(len, texts)) > _MOST_UPRIGHT_LETTERS:
            style = (
                {"rotation": 30, "ha": "right"} if len(texts) <= MOST_CASES else {"rotation": 90}
            )
        side.set_ticks(ticks, texts, **style)
    elif axis.size <= _MOST_OWN_TICKS and all(np.diff(values) >= _LEAST_TICK_GAP * np.ptp(values)):
        side.set_ticks(values, formatted_distinctly(values))


def is_flattened(values: np.ndarray) -> bool:
    """Whether a linear scale would flatten most of the values against zero."""
    finite = values[np.isfinite(values)]
    positive = finite[finite > 0]
    if not positive.size or finite.min() < 0:
        return False
    return bool(np.quantile(positive, _FLATTENED_SHARE) < positive.max() / _FLATTENED_RATIO)


def is_log_column(values: xr.DataArray) -> bool:
    """Whether it is declared log and can be drawn so. Unlike an axis, it may have gaps."""
    finite = values.values[np.isfinite(values.values)]
    return values.attrs.get("scale") == "log" and finite.size > 0 and bool(finite.min() > 0)


def scale_to_values(ax: Axes, direction: Direction, values: np.ndarray) -> None:
    """Set a log scale, if a linear one would flatten most of the values against zero."""
    if is_flattened(values):
        positive = values[np.isfinite(values) & (values > 0)]
        low, high = max(positive.min(), _LOWEST_LIMIT), min(positive.max(), _HIGHEST_LIMIT)
        if (low, high) != (positive.min(), positive.max()):
            ax.autoscale(False, direction)
            getattr(ax, f"set_{direction}lim")(min(low, high / 10), high)
        set_log(ax, direction, high / low)


def show_whole_axis(ax: Axes, x: xr.DataArray, margin: float = 0) -> None:
    """Make x cover this axis of the dataset, even where there is nothing to draw."""
    scale_to_axis(ax, "x", x)
    ax.update_datalim(np.c_[positions(x), np.ones(x.size)], updatey=False)
    ax.margins(x=margin)


def set_log(ax: Axes, direction: Direction, ratio: float) -> None:
    """A log scale whose ends have this ratio, with plain numbers if it spans few decades."""
    getattr(ax, f"set_{direction}scale")("log")
    side = getattr(ax, f"{direction}axis")
    if ratio < _PLAIN_NUMBERS_RATIO:
        if ratio > _ONE_TWO_FIVE_RATIO:
            side.set_major_locator(ticker.LogLocator(subs=(1,)))
        elif ratio > _EVEN_TICKS_RATIO:
            side.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        else:
            side.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
        side.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        side.set_minor_formatter(ticker.NullFormatter())


def scale_to_range(
    ax: Axes, direction: Direction, ds: xr.Dataset, name: str, ends: Sequence[float]
) -> None:
    """For a parameter that is varied between these ends. A selection of its axis zooms in."""
    low, high = ends
    if name in ds.dims and fits_a_scale(ds[name]):
        whole = read_value(spec(ds)["parameters"][name], ()).points
        if whole is not None and 1 < ds.sizes[name] < whole.size:
            low, high = ds[name].values.min(), ds[name].values.max()
    if (name in ds.dims and is_log(ds[name]) and low > 0) or 0 < _WIDE_RANGE * low < high:
        set_log(ax, direction, high / low)
    getattr(ax, f"set_{direction}lim")(low, high)
