"""How bifurcations look: a shape and a colour for the kind, and a fill for the onset."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hostpara.plots import colours
from hostpara_kernels.classes import Bifurcation, Coverage, Onset

# Dark, so that they stand out on every class of a map.
COLOURS = {
    "transcritical": colours.SLATE,
    "branch": colours.SLATE,
    "fold": "#882255",
    "flip": colours.INDIGO,
    "neimark_sacker": colours.BLACK,
    "hopf": colours.BLACK,
    "tongue": colours.BLACK,
    "border": colours.SLATE,
}
_SHAPES = {"transcritical": "s", "branch": "P", "fold": "D", "flip": "^", "border": "X"}
_FILLS = {
    Onset.GENTLE: colours.WHITE,
    Onset.ABRUPT: colours.VERMILION,
    Onset.UNDECIDED: colours.GREY,
}
_WORDS = {"neimark_sacker": "Neimark–Sacker", "hopf": "Hopf", "branch": "branch point"}
_GAPS = {
    Coverage.OUT_OF_ROOM: "More was found than the store has room for",
    Coverage.CUT_SHORT: "Something could not be followed to its end",
}

# The entries of a legend by their text, so that each appears once.
Legend = dict[str, Artist]


def halo(width: float) -> list[Any]:
    return [patheffects.withStroke(linewidth=width + 1.4, foreground="white", alpha=0.75)]


def in_words(kind: str) -> str:
    return _WORDS.get(kind, kind)


def draw_events(ax: Axes, x: Any, y: Any, events: xr.Dataset, size: float = 7) -> Legend:
    """`x` and `y` broadcast against the events."""
    arrays = xr.broadcast(x, y, events["bifurcation"], events["bifurcation_onset"])
    across, up, kinds, onsets = (array.values.ravel() for array in arrays)
    legend: Legend = {}
    for kind, onset in np.unique([kinds, onsets], axis=1).T.tolist():
        if onset in _FILLS:
            name, own = Bifurcation(kind).name.lower(), (kinds == kind) & (onsets == onset)
            text = f"{in_words(name)}, {Onset(onset).name.lower()}"
            style: dict[str, Any] = {"marker": _SHAPES.get(name, "o"), "linestyle": ""}
            style |= {"markerfacecolor": _FILLS[onset], "markeredgecolor": COLOURS[name]}
            ax.plot(across[own], up[own], markersize=size, mew=size / 7, zorder=5, **style)
            legend[text] = Line2D([], [], label=text, markersize=7, **style)
    return legend


def coverage_notes(data: xr.Dataset, name: str) -> list[str]:
    if name not in data:
        return []
    return [f"{text}: see {name}." for code, text in _GAPS.items() if (data[name] == code).any()]
