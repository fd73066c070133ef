"""The panels of a picture, with their scales, titles, legend and caption."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import pyplot, ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hostpara.errors import InputError
from hostpara.plots.colours import SLATE
from hostpara.plots.labels import held_fixed, label, literal, meaning
from hostpara.plots.view import View
from hostpara.post.contents import is_log, is_numeric, shown_apart, spread

# Letters to the inch in a title, a label and a caption.
_LARGE_LETTERS, _LETTERS, _SMALL_LETTERS = 9, 12.5, 15.5


@dataclass(frozen=True)
class Picture:
    axes: Any
    figure: Figure
    remarks: list[str]


class Canvas:
    """A grid of panels for the view's `col` and `row`: on a new figure, or on the Axes given.

    A panel is a stack of Axes, with these `heights` relative to a panel's usual one.
    """

    def __init__(
        self,
        view: View,
        heights: Sequence[float] = (1,),
        share_y: bool = True,
        square: bool = False,
    ) -> None:
        self.view, self.depth, self.share_y = view, len(heights), share_y
        self.count = view.size("col") * view.size("row")
        self.columns = view.size("col")
        if "row" not in view.roles and self.columns > 4:
            self.columns = min((4, 3, 5), key=lambda columns: -self.count % columns)
        self.rows = math.ceil(self.count / self.columns)
        self.width = {1: 5.6, 2: 3.9, 3: 3.1}.get(self.columns, 2.6)
        self.height = self.width * (1 if square else 0.75 if self.columns == 1 else 0.85)
        if self.rows > 2:
            self.height = min(self.height, self.width if square else 2.3)
        self.own = view.ax is None
        self.stacks = self._new_axes(heights) if self.own else self._given_axes()
        self.figure: Any = self.stacks[0, 0].figure
        self.notes: list[str] = []

    def _new_axes(self, heights: Sequence[float]) -> np.ndarray:
        size = self.columns * self.width + 0.7, self.rows * self.height * sum(heights) + 0.8
        figure = pyplot.figure(figsize=size, layout="constrained")
        grid = figure.add_gridspec(
            self.rows * self.depth, self.columns, height_ratios=list(heights) * self.rows
        )
        stacks = np.empty((self.count, self.depth), object)
        for panel, level in np.ndindex(stacks.shape):
            row, column = divmod(panel, self.columns)
            stacks[panel, level] = figure.add_subplot(
                grid[row * self.depth + level, column],
                sharex=stacks[0, 0] if self.share_y else None,
                sharey=stacks[0, level] if self.share_y else None,
            )
        return stacks

    def _given_axes(self) -> np.ndarray:
        given = np.array(self.view.ax, object).ravel()
        if given.size != self.count * self.depth or not all(isinstance(a, Axes) for a in given):
            raise InputError(
                f"this picture needs {self.count * self.depth} Axes, and `ax` has {given.size}; "
                "give that many, select more, or leave `ax` out"
            )
        return given.reshape(self.depth, self.count).T

    def panels(self, level: int = 0) -> Iterator[tuple[Axes, dict[str, int]]]:
        """Each panel's Axes, and its index on the axes of the small multiples."""
        roles = self.view.roles
        for panel, stack in enumerate(self.stacks):
            place = zip(("row", "col"), divmod(panel, self.view.size("col")), strict=True)
            yield stack[level], {roles[role]: index for role, index in place if role in roles}

    def label(self, x: str, *y: str) -> None:
        """Label the outer Axes; `y` has a label for each level of a stack."""
        for (panel, level), ax in np.ndenumerate(self.stacks):
            apart = not (self.own and self.share_y)
            lowest = level == self.depth - 1 and (apart or panel + self.columns >= self.count)
            leftmost = apart or panel % self.columns == 0
            width, height = self._inches(ax)
            ax.set_xlabel(_wrapped(x, width * _LETTERS) if lowest else "")
            ax.set_ylabel(_wrapped(y[level], height * _LETTERS) if leftmost else "")
            ax.tick_params(which="both", labelbottom=lowest, labelleft=leftmost)

    def _inches(self, ax: Axes) -> tuple[float, float]:
        width, height = ax.bbox.size / self.figure.dpi
        return 1.15 * width, max(1.15 * height, 1.2)

    def legend(self, handles: Sequence[Artist], title: str | None = None) -> None:
        if not handles:
            return
        style: dict[str, Any] = {"frameon": False, "title": title, "alignment": "left"}
        if self.own:
            legend = self.figure.legend(handles=handles, loc="outside right center", **style)
            self.widen(legend.get_window_extent().width / self.figure.dpi)
        else:
            ax = self.stacks[min(self.columns, self.count) - 1, 0]
            ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.02, 1), **style)

    def colourbar(self, mappable: Any, text: str, extend: str) -> None:
        axes = list(self.stacks.ravel())
        bar = self.figure.colorbar(mappable, ax=axes, extend=extend, aspect=20 + 8 * self.rows)
        bar.set_label(_wrapped(text, self._inches(axes[0])[1] * self.rows * _LETTERS))
        self.widen(1.0)

    def widen(self, inches: float, taller: float = 0) -> None:
        if self.own:
            self.figure.set_size_inches(self.figure.get_size_inches() + np.array([inches, taller]))

    def finish(self, title: str = "") -> Picture:
        view = self.view
        facets = [view.ds[view.roles[role]] for role in ("col", "row") if role in view.roles]
        meanings = [f"{a.name}: {meaning(a)}." for a in facets if meaning(a) != a.name]
        sentences = [held_fixed(view.ds, view.dims), *meanings, *view.remarks, *self.notes]
        caption = literal(" ".join(filter(None, sentences)))
        self._name_panels()
        if self.own:
            caption = _wrapped(caption, (self.figure.get_figwidth() - 0.2) * _SMALL_LETTERS)
            self.figure.supxlabel(caption, x=0.01, ha="left", fontsize=8, color=SLATE)
            self.widen(0, 0.14 * caption.count("\n"))
            if title:
                title = literal(title[0].upper() + title[1:] if title[1:3].islower() else title)
                title = _wrapped(title, self.figure.get_figwidth() * _LARGE_LETTERS)
                self.figure.suptitle(title, x=0.01, ha="left", fontweight="bold")
        else:
            ax = self.stacks[0, 0]
            lines = [_wrapped(caption, self._inches(ax)[0] * _SMALL_LETTERS), ax.get_title()]
            ax.set_title("\n".join(filter(None, lines)), fontsize=8, color=SLATE)
        axes = self.stacks.T.reshape(-1, self.columns) if self.depth > 1 else self.stacks.ravel()
        if "row" in view.roles and self.depth == 1:
            axes = axes.reshape(self.rows, self.columns)
        axes = axes.squeeze()
        return Picture(axes if axes.ndim else axes.item(), self.figure, view.remarks)

    def _name_panels(self) -> None:
        roles = self.view.roles
        names = {
            dim: [literal(f"{dim} = {text}") for text in shown_apart(self.view.ds[dim].values)]
            for dim in (roles.get("col"), roles.get("row"))
            if dim
        }
        for ax, place in self.panels():
            width, height = self._inches(ax)
            col, row = place.get(roles.get("col", "")), place.get(roles.get("row", ""))
            if col is not None and not row:
                ax.set_title(_wrapped(names[roles["col"]][col], width * _LETTERS), fontsize=10)
            if row is not None and (col or 0) == self.columns - 1:
                text = _wrapped(names[roles["row"]][row], height * _LETTERS)
                ax.text(1.03, 0.5, text, transform=ax.transAxes, rotation=-90, va="center")


def _wrapped(text: str, letters: float) -> str:
    """In lines of about equal length, so that no symbol is left on a line of its own."""
    width = max(int(letters), 12)
    wrap = partial(textwrap.wrap, text, break_on_hyphens=False, break_long_words=False)
    count = len(wrap(width))
    narrow = (w for w in range(len(text) // max(count, 1), width) if w and len(wrap(w)) <= count)
    return "\n".join(wrap(next(narrow, width)))


def positions(axis: xr.DataArray) -> np.ndarray:
    """Where an axis's values lie: at themselves, or at 0, 1, 2, … if they fit no scale."""
    return axis.values if is_numeric(axis) else np.arange(axis.size)


def edges(axis: xr.DataArray) -> np.ndarray:
    """The borders of the cells around an axis's positions."""
    log = is_log(axis)
    centres = np.log(axis.values) if log else positions(axis).astype(float)
    steps = np.diff(centres) if axis.size > 1 else np.ones(1)
    borders = np.r_[centres[0] - steps[0] / 2, centres + np.r_[steps, steps[-1]][: axis.size] / 2]
    return np.exp(borders) if log else borders


def set_scale(ax: Axes, which: str, axis: xr.DataArray) -> None:
    """Make the x or y of the Axes suit this axis of the dataset."""
    side = getattr(ax, f"{which}axis")
    if is_log(axis):
        set_log(ax, which, axis.values.max() / axis.values.min())
    elif not is_numeric(axis):
        ticks = spread(axis.size, 8)
        texts = [literal(text) for text in shown_apart(axis.values[ticks])]
        slant = which == "x" and sum(map(len, texts)) > 24
        side.set_ticks(ticks, texts, **({"rotation": 30, "ha": "right"} if slant else {}))
    elif axis.size <= 5 and (np.diff(axis.values) >= np.ptp(axis.values) / 8).all():
        side.set_ticks(axis.values, shown_apart(axis.values))


def set_log(ax: Axes, which: str, ratio: float) -> None:
    """A log scale, with plain numbers if it spans few decades."""
    getattr(ax, f"set_{which}scale")("log")
    side = getattr(ax, f"{which}axis")
    if ratio < 2000:
        steps = (1,) if ratio > 300 else (1, 2, 5)
        few = ticker.MaxNLocator(5, steps=[1, 2, 5, 10])
        side.set_major_locator(ticker.LogLocator(subs=steps) if ratio > 5 else few)
        side.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        side.set_minor_formatter(ticker.NullFormatter())


def axis_label(view: View, role: str) -> str:
    return label(view.ds[view.roles[role]]) if role in view.roles else ""
