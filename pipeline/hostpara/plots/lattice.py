"""Pictures of one lattice: snapshots, an animation, and synchrony against distance."""

import math
import os
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import pyplot, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from PIL import Image

from hostpara.errors import InputError

_FRAME_DIMS = ("frame", "row", "column")
_COLOURS = ("viridis", "magma")
_SIZE = (9.0, 3.9)
# Troughs can be hundreds of decades deep, and would leave no colours for the rest.
_MOST_DECADES = 12
# A narrower range would show the noise of rounding as a pattern. So would a uniform value in the
# very middle of its range, where two colours meet.
_LEAST_RANGE = 0.01


def frame_variables(ds: xr.Dataset) -> list[str]:
    """The names of both species' frames, the host's first."""
    names = [str(name) for name, x in ds.data_vars.items() if {"row", "column"} <= set(x.dims)]
    if not names:
        raise InputError("this sweep kept no frames; run it with snapshots = 1 under [lattice]")
    return sorted(names, key=lambda name: ds[name].attrs.get("state", 0))


def colour_scale(frames: xr.DataArray) -> Normalize:
    """One scale for all of these frames: logarithmic for a density, else linear."""
    values = frames.values[np.isfinite(frames.values)]
    if frames.attrs.get("signed"):
        low, high = (values.min(), values.max()) if values.size else (0.0, 0.0)
        margin = max(_LEAST_RANGE * (max(-low, high) or 1) - (high - low), 0)
        return Normalize(low - 0.6 * margin, high + 0.4 * margin)
    values = values[values > 0]
    if not values.size:
        return LogNorm(0.1, 1)
    low, high = max(values.min(), values.max() / 10**_MOST_DECADES), values.max()
    margin = max((1 + _LEAST_RANGE) * low / high, 1)
    return LogNorm(low / margin**0.6, high * margin**0.4)


def snapshot(
    ds: xr.Dataset,
    variable: str,
    ax: Axes | None = None,
    frame: int = -1,
    scale: Normalize | None = None,
) -> Axes:
    """One species in one frame. Empty cells are white. With a `scale`, it has no colour bar."""
    cells = _frames(ds, variable).isel(frame=frame).load()
    ax = ax or pyplot.figure(layout="constrained").add_subplot()
    colours = pyplot.get_cmap(_COLOURS[frame_variables(ds).index(variable)])
    ax.imshow(
        cells.values,
        norm=scale or colour_scale(cells),
        cmap=colours.with_extremes(bad="white"),
        interpolation="nearest",
    )
    ax.set(xlabel="column", ylabel="row", title=_title(cells))
    for side in (ax.xaxis, ax.yaxis):
        side.set_major_locator(ticker.MaxNLocator(5, integer=True))
    if scale is None:
        _colour_bar(ax, cells)
    if np.isnan(cells.values).all():
        ax.text(0.5, 0.5, "no values", transform=ax.transAxes, ha="center")
    return ax


def snapshots(ds: xr.Dataset, axes: Sequence[Axes] | None = None, frame: int = -1) -> Any:
    """Both species side by side. Returns their two Axes."""
    names = frame_variables(ds)
    _frames(ds, names[0])
    if axes is None:
        axes = pyplot.figure(figsize=_SIZE, layout="constrained").subplots(1, len(names))
    pairs = zip(names, np.ravel(np.array(axes, object)), strict=True)
    return np.array([snapshot(ds, name, ax, frame) for name, ax in pairs], object)


def animate(ds: xr.Dataset, path: str | os.PathLike[str], fps: float = 10) -> None:
    """Write all frames of both species to a GIF, on fixed colour scales."""
    films = [_frames(ds, name).load() for name in frame_variables(ds)]
    if films[0].sizes["frame"] < 2:
        raise InputError(
            "an animation needs at least two frames; run the sweep with, say, "
            "steps = 100 and snapshots = 100 under [lattice]"
        )
    figure = Figure(figsize=_SIZE, dpi=80, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    axes = figure.subplots(1, len(films), squeeze=False)[0]
    for film, ax in zip(films, axes, strict=True):
        snapshot(ds, str(film.name), ax, scale=colour_scale(film))
        _colour_bar(ax, film)
    # The layout is settled once, or the panels would shake as the titles change.
    canvas.draw()
    figure.set_layout_engine("none")
    palette = _palette()

    def pictures() -> Iterator[Image.Image]:
        for frame in range(films[0].sizes["frame"]):
            for film, ax in zip(films, axes, strict=True):
                ax.images[0].set_data(film.values[frame])
                ax.set_title(_title(film[frame]))
            canvas.draw()
            picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            yield picture.quantize(palette=palette, dither=Image.Dither.NONE)

    rest = pictures()
    next(rest).save(path, "GIF", save_all=True, append_images=rest, duration=1000 / fps, loop=0)


def synchrony(ds: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The correlation between two cells against their distance, and its length scale."""
    curve = _one_point(ds["lattice_synchrony"], ("distance",))
    ax = ax or pyplot.figure(layout="constrained").add_subplot()
    ax.axhline(0, color="0.8", linewidth=0.8)
    ax.plot(curve["distance"], curve, marker=".")
    length = ds["lattice_synchrony_length"].values.item()
    if math.isfinite(length):
        ax.plot(length, 1 / math.e, "o", label=f"falls to 1/e at {length:.3g} cells")
        ax.legend(frameon=False)
    ax.set(xlabel="distance (cells)", ylabel=curve.attrs["long_name"], ylim=(-1.05, 1.05))
    return ax


def _frames(ds: xr.Dataset, variable: str) -> xr.DataArray:
    frames = _one_point(ds[variable], _FRAME_DIMS)
    return (frames if "frame" in frames.dims else frames.expand_dims("frame")).transpose(
        *_FRAME_DIMS
    )


def _one_point(array: xr.DataArray, own: Sequence[str]) -> xr.DataArray:
    others = [str(dim) for dim in array.dims if dim not in own]
    if free := [dim for dim in others if array.sizes[dim] > 1]:
        raise InputError(f"this picture shows one lattice; select a value of {', '.join(free)}")
    return array.squeeze(others)


def _palette() -> Image.Image:
    """The 256 colours of a GIF. Left to choose them for each frame, it would flicker."""
    ramps = [(name, 120) for name in _COLOURS] + [("gray", 16)]
    colours = [pyplot.get_cmap(name)(np.linspace(0, 1, n), bytes=True)[:, :3] for name, n in ramps]
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.concatenate(colours).tobytes())
    return palette


def _title(cells: xr.DataArray) -> str:
    name = cells.attrs.get("long_name", cells.name)
    return f"{name}, generation {int(cells['frame']):,}" if "frame" in cells.coords else str(name)


def _colour_bar(ax: Axes, cells: xr.DataArray) -> None:
    image: Any = ax.images[-1]
    low, high = image.norm.vmin, image.norm.vmax
    clipped = ((cells.values > 0) & (cells.values < low)).any()
    bar = ax.figure.colorbar(image, ax=ax, extend="min" if clipped else "neither")
    if isinstance(image.norm, LogNorm) and high / low < 10:
        bar.set_ticks(ticker.MaxNLocator(5))
        bar.formatter = ticker.StrMethodFormatter("{x:.4g}")
        bar.minorticks_off()
