"""The frames of one lattice as a GIF."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from hostpara.errors import InputError
from hostpara.plots import lattice
from hostpara.plots.labels import meaning
from hostpara.plots.view import View

# A GIF has 256 colours: these many for the states together, and greys for the text.
_SHADES, _GREYS = 240, 16
_PANEL_INCHES = (4.5, 3.9)


def animate(view: View, path: Path) -> None:
    """Write the GIF of the view's first lattice."""
    if not set(lattice.CELL_AXES) <= set(view.dims):
        raise InputError("a GIF shows the frames of a lattice, such as lattice_H; or use .png")
    view.free = [dim for dim in view.free if dim not in ("frame", *lattice.CELL_AXES)]
    view.hold_free_axes()
    write_gif(view.ds, path)


def write_gif(ds: xr.Dataset, path: Path, fps: float = 10) -> None:
    """All frames of every state, side by side, on fixed colour scales."""
    species = [lattice.frames_of(ds, name).load() for name in lattice.frame_variables(ds)]
    count = species[0].sizes["frame"]
    if count < 2:
        raise InputError(
            "an animation needs at least two frames; run the sweep with, say, "
            "steps = 100 and snapshots = 100 under [lattice]"
        )
    rows = round(math.sqrt(len(species)) - 0.25)  # up to three in one row, and then near a square
    columns, (width, height) = math.ceil(len(species) / rows), _PANEL_INCHES
    figure = Figure(figsize=(width * columns, height * rows), dpi=80, layout="constrained")
    canvas = FigureCanvasAgg(figure)
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(len(species))]
    for state, (frames, ax) in enumerate(zip(species, axes, strict=True)):
        last = frames.isel(frame=-1)
        lattice.paint_frame(ax, last, lattice.colour_map_of(state), lattice.colour_scale(frames))
        ax.set_title(_title(last))
        lattice.add_colour_bar(ax, frames)
    # The layout is settled once, or the panels would shake as the titles change.
    canvas.draw()
    figure.set_layout_engine("none")
    palette = _palette(lattice.COLOUR_MAPS[: len(species)])

    def images() -> Iterator[Image.Image]:
        for frame in range(count):
            for frames, ax in zip(species, axes, strict=True):
                ax.images[0].set_data(frames.values[frame])
                ax.set_title(_title(frames[frame]))
            canvas.draw()
            image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
            yield image.quantize(palette=palette, dither=Image.Dither.NONE)

    rest = images()
    next(rest).save(path, "GIF", save_all=True, append_images=rest, duration=1000 / fps, loop=0)


def _palette(colour_maps: tuple[str, ...]) -> Image.Image:
    """The colours of the whole GIF. Left to choose them for each frame, it would flicker."""
    counts = dict.fromkeys(colour_maps, _SHADES // len(colour_maps)) | {"gray": _GREYS}
    rgba = [colormaps[name](np.linspace(0, 1, n), bytes=True) for name, n in counts.items()]
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.concatenate(rgba)[:, :3].tobytes())
    return palette


def _title(cells: xr.DataArray) -> str:
    if "frame" not in cells.coords:
        return meaning(cells)
    return f"{meaning(cells)}, generation {int(cells['frame']):,}"
