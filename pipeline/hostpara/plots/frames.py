"""A sweep's lattices: small multiples of snapshots, and the animation of one."""

from pathlib import Path

import numpy as np

from hostpara.errors import InputError
from hostpara.plots import lattice
from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.labels import label
from hostpara.plots.view import View, at

_CELLS = ("row", "column")


def draw_snapshots(view: View) -> Picture:
    """Both species, or the one that is named if there is just one Axes for each panel."""
    view.allow("a snapshot", "col")
    view.free = [dim for dim in view.free if dim not in _CELLS]
    if "frame" in view.free:
        view.hold("frame", -1)
    both = lattice.frame_variables(view.ds)
    for dim in list(view.free) if view.ax is not None and np.size(view.ax) <= len(both) else ():
        view.hold(dim, 0)
    view.share_out(rows=1, alone=4)
    if view.ax is None or np.size(view.ax) == len(both) * view.size("col"):
        view.names = both
    data = view.read(*(name for name in both if name not in view.names))
    canvas = Canvas(view, heights=[0.8] * len(view.names), share_y=False, square=True)
    for level, name in enumerate(view.names):
        for ax, place in canvas.panels(level):
            lattice.snapshot(at(data, place), name, ax)
            ax.set_title("")
            if bar := ax.images[-1].colorbar:
                bar.set_label(label(data[name]))
    return canvas.finish("Lattice")


def animate(view: View, path: Path) -> None:
    if not set(_CELLS) <= set(view.dims):
        raise InputError("a GIF shows the frames of a lattice, such as lattice_H; or use .png")
    for dim in [dim for dim in view.free if dim not in ("frame", *_CELLS)]:
        view.hold(dim, 0)
    lattice.animate(view.ds, path)
