"""Snapshots of lattices: one frame of each state, as small multiples."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LogNorm, Normalize

from hostpara.errors import InputError
from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.labels import label
from hostpara.plots.view import View, at

CELL_AXES = ("row", "column")
# In the order of the states, and then from the first again. White is left for empty cells.
COLOUR_MAPS = ("viridis", "magma", "cividis", "copper")
# Troughs can be hundreds of decades deep, and would leave no colours for the rest.
_MOST_DECADES = 12
# A narrower range would show the noise of rounding as a pattern. So would a uniform value in the
# very middle of its range, where two colours meet; hence a range is widened more below than above.
_LEAST_RANGE, _WIDEN_BELOW, _WIDEN_ABOVE = 0.01, 0.6, 0.4
# Within one decade, a log scale has no ticks of its own to speak of.
_LEAST_LOG_TICKS_RATIO = 10
# With square cells, a lattice that is longer than this for its width would be a mere line.
_LONGEST_SHAPE = 4


def draw_snapshots(view: View) -> Picture:
    """Every state, or the one that is named if there is just one Axes for each panel."""
    view.allow_roles("a snapshot", "col")
    view.free = [dim for dim in view.free if dim not in CELL_AXES]
    if "frame" in view.free:
        view.hold("frame", index=-1)
    states = frame_variables(view.ds)
    if view.ax is not None and np.size(view.ax) <= len(states):
        view.hold_free_axes()
    view.make_panels(rows=1, alone=4)
    if view.ax is None or np.size(view.ax) == len(states) * view.size("col"):
        view.names = states
    data = view.read(*(name for name in states if name not in view.names))
    canvas = Canvas(view, heights=[0.8] * len(view.names), share_scales=False, square=True)
    for level, name in enumerate(view.names):
        colour_map = colour_map_of(states.index(name))
        for ax, place in canvas.panels(level):
            cells = frames_of(at(data, place), name).isel(frame=-1)
            paint_frame(ax, cells, colour_map, colour_scale(cells))
            ax.set_title("")
            add_colour_bar(ax, cells).set_label(label(data[name]))
    return canvas.finish("Lattice")


def colour_map_of(state: int) -> str:
    return COLOUR_MAPS[state % len(COLOUR_MAPS)]


def frame_variables(ds: xr.Dataset) -> list[str]:
    """The names of the states' frames, in their order."""
    names = [str(name) for name, x in ds.data_vars.items() if set(CELL_AXES) <= set(x.dims)]
    if not names:
        raise InputError("this sweep kept no frames; run it with snapshots = 1 under [lattice]")
    return sorted(names, key=lambda name: ds[name].attrs.get("state", 0))


def frames_of(ds: xr.Dataset, name: str) -> xr.DataArray:
    """One state of one lattice, along `frame`, `row` and `column`."""
    frames = ds[name]
    others = [str(dim) for dim in frames.dims if dim not in ("frame", *CELL_AXES)]
    if free := [dim for dim in others if frames.sizes[dim] > 1]:
        raise InputError(f"this picture shows one lattice; select a value of {', '.join(free)}")
    frames = frames.squeeze(others)
    if "frame" not in frames.dims:
        frames = frames.expand_dims("frame")
    return frames.transpose("frame", *CELL_AXES)


def colour_scale(frames: xr.DataArray) -> Normalize:
    """One scale for all of these frames: logarithmic for a density, else linear."""
    values = frames.values[np.isfinite(frames.values)]
    if frames.attrs.get("signed"):
        low, high = (values.min(), values.max()) if values.size else (0.0, 0.0)
        margin = max(_LEAST_RANGE * (max(-low, high) or 1) - (high - low), 0)
        return Normalize(low - _WIDEN_BELOW * margin, high + _WIDEN_ABOVE * margin)
    values = values[values > 0]
    if not values.size:
        return LogNorm(0.1, 1)
    low, high = max(values.min(), values.max() / 10**_MOST_DECADES), values.max()
    margin = max((1 + _LEAST_RANGE) * low / high, 1)
    return LogNorm(low / margin**_WIDEN_BELOW, high * margin**_WIDEN_ABOVE)


def paint_frame(ax: Axes, cells: xr.DataArray, colour_map: str, scale: Normalize) -> None:
    """One state in one frame. Empty cells are white."""
    cmap = colormaps[colour_map].with_extremes(bad="white")
    aspect: Any = "auto" if max(cells.shape) > _LONGEST_SHAPE * min(cells.shape) else "equal"
    ax.imshow(cells.values, norm=scale, cmap=cmap, interpolation="nearest", aspect=aspect)
    ax.set(xlabel="column", ylabel="row")
    for side in (ax.xaxis, ax.yaxis):
        side.set_major_locator(ticker.MaxNLocator(5, integer=True, min_n_ticks=1))
    if np.isnan(cells.values).all():
        ax.text(0.5, 0.5, "no values", transform=ax.transAxes, ha="center")


def add_colour_bar(ax: Axes, cells: xr.DataArray) -> Colorbar:
    """For the frame that was painted last. An arrow marks densities below the scale."""
    image: Any = ax.images[-1]
    low, high = image.norm.vmin, image.norm.vmax
    clipped = ((cells.values > 0) & (cells.values < low)).any()
    bar = ax.figure.colorbar(image, ax=ax, extend="min" if clipped else "neither")
    if isinstance(image.norm, LogNorm) and high / low < _LEAST_LOG_TICKS_RATIO:
        bar.set_ticks(ticker.MaxNLocator(5))
        bar.formatter = ticker.StrMethodFormatter("{x:.4g}")
        bar.minorticks_off()
    return bar
