"""Marks that several kinds of picture share: dots, stacked fractions and legend entries."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hostpara.plots import colours
from hostpara.plots.colours import Swatch
from hostpara.plots.literal import literal
from hostpara.plots.scales import scale_to_axis
from hostpara.plots.view import MOST_CASES
from hostpara.post.axes import fits_a_scale, is_list
from hostpara.post.formatting import formatted_distinctly

# The dots of one row are spread over this share of its height, so that equal values all show.
_ROW_SPREAD = 0.6


def dots(ax: Axes, x: Any, y: Any, colour: Any, size: float, alpha: float = 1) -> None:
    """Rasterised, so that a million of them do not swell an SVG or a PDF."""
    ax.plot(x, y, "o", color=colour, markersize=size, mew=0, alpha=alpha, rasterized=True)


def stack(ax: Axes, x: xr.DataArray, layers: np.ndarray, shades: Sequence[Any]) -> None:
    """Fractions one above the other: areas along a scale, and bars for a few cases."""
    if fits_a_scale(x) and x.size > MOST_CASES:
        ax.stackplot(x.values, layers, colors=shades, step="mid", linewidth=0)
        scale_to_axis(ax, "x", x)
        ax.set_xlim(x.values[0], x.values[-1])
    else:
        for layer, top, shade in zip(layers, layers.cumsum(0), shades, strict=True):
            ax.bar(np.arange(x.size), layer, bottom=top - layer, color=shade)
        scale_to_axis(ax, "x", x if is_list(x) else xr.DataArray(formatted_distinctly(x.values)))
    ax.set_ylim(0, 1)


def row_shifts(count: int) -> np.ndarray:
    """How far from the middle of a row each of so many dots lies."""
    return _ROW_SPREAD * ((np.arange(count) + 0.5) / max(count, 1) - 0.5)


def rule_rows(ax: Axes, rows: xr.DataArray, lines: bool = True) -> None:
    """A named row for each value, from the top down, with `lines` to lead the eye."""
    scale_to_axis(ax, "y", rows)
    ax.set_ylim(rows.size - 0.5, -0.5)
    ax.spines[["top", "right"]].set_visible(False)
    if lines:
        ax.set_axisbelow(True)
        ax.grid(axis="y", color=colours.PALE, linewidth=0.6)


def legend_patch(swatch: Swatch) -> Patch:
    text = literal(swatch.name)
    return Patch(facecolor=swatch.colour, edgecolor=colours.GREY, linewidth=0.4, label=text)


def legend_dot(swatch: Swatch) -> Line2D:
    style: dict[str, Any] = {"marker": "o", "linestyle": "", "mec": colours.SLATE, "mew": 0.4}
    return Line2D([], [], color=swatch.colour, label=literal(swatch.name), **style)


def legend_line(swatch: Swatch, dashes: Any = "-") -> Line2D:
    return Line2D([], [], color=swatch.colour, linestyle=dashes, label=literal(swatch.name))
