"""The panels of a picture, with their labels, titles, legend and caption."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from hostpara.errors import InputError
from hostpara.plots.colours import SLATE
from hostpara.plots.labels import glossary, held_fixed, meaning, tick_names, value_names
from hostpara.plots.literal import CODE_POINT, MISSING_LETTERS, literal
from hostpara.plots.view import MOST_CASES, View, is_labelled
from hostpara.post.axes import is_list
from hostpara.post.formatting import shortened

# Letters to the inch in a title, a label and a caption, for wrapping text before it is drawn.
_TITLE_LETTERS, _LABEL_LETTERS, _CAPTION_LETTERS = 9, 12.5, 15.5
# Shorter lines would leave a word on each.
_SHORTEST_LINE = 12
# A panel's width in inches, by the number of columns.
_PANEL_WIDTHS, _NARROWEST_PANEL = {1: 5.6, 2: 3.9, 3: 3.1}, 2.6
# With more rows than this, panels are flattened to this many inches, so that they fit on a page.
_MOST_TALL_ROWS, _FLAT_PANEL = 2, 2.3
# More panels of one axis than this wrap into rows, of whichever length leaves the fewest gaps.
_LONGEST_SINGLE_ROW, _ROW_LENGTHS = 4, (4, 3, 5)
# Legend entries with fewer letters than this fit side by side beneath a panel.
_TWO_COLUMN_LETTERS = 22
# The inches that a label needs beside the next, and that each further dot or bar in its row adds.
_LABEL_PITCH, _MARK_PITCH = 0.2, 0.1
# A panel of few rows is flattened, but to no less than these inches.
_LOWEST_PANEL = 1.6
# Of a panel taller than these inches the scale is repeated on top, where the reader begins.
_TALL_PANEL = 9
# A caption has room for this many letters of the sweep's title.
_LONGEST_TITLE = 200


@dataclass(frozen=True)
class Picture:
    """A finished picture. `axes` is what `plot` returns, and the command prints the `remarks`."""

    axes: Any
    figure: Figure
    remarks: list[str]


class Canvas:
    """A grid of panels for the view's `col` and `row`: on a new figure, or on the Axes given.

    A panel is a stack of Axes, with these `heights` relative to a panel's usual one. Most
    have one level; a bifurcation diagram has the exponent as a second. `notes` join the caption.
    A view without `col` and `row` may ask for several panels `across`, each with its own x.
    The figure grows until every labelled case on its x or y is legible.
    """

    def __init__(
        self,
        view: View,
        heights: Sequence[float] = (1,),
        share_scales: bool = True,
        square: bool = False,
        across: int = 1,
    ) -> None:
        self.view = view
        self.levels = len(heights)
        self.share_scales = share_scales
        self.share_x = share_scales and across == 1
        self.columns = view.size("col") * across
        self.count = self.columns * view.size("row")
        if "row" not in view.roles and self.columns > _LONGEST_SINGLE_ROW:
            self.columns = min(_ROW_LENGTHS, key=lambda columns: -self.count % columns)
        self.rows = math.ceil(self.count / self.columns)
        self.width = _PANEL_WIDTHS.get(self.columns, _NARROWEST_PANEL)
        self.height = self.width * (1 if square else 0.75 if self.columns == 1 else 0.85)
        if self.rows > _MOST_TALL_ROWS and not square:
            self.height = min(self.height, _FLAT_PANEL)
        if self._is_labelled("y"):
            marks = max(view.size("hue"), len(view.names))
            pitch = _LABEL_PITCH + _MARK_PITCH * (marks - 1)
            self.height = max(view.size("y") * pitch, _LOWEST_PANEL)
        if self._is_labelled("x"):
            self.width = max(view.size("x") * _LABEL_PITCH, self.width)
        self.owns_figure = view.ax is None
        self.stacks = self._new_axes(heights) if self.owns_figure else self._given_axes()
        self.figure: Any = self.stacks[0, 0].figure
        self.notes: list[str] = []
        self._legend_entries: list[str] = []
        self.enlarge(wider=self._longest_label("y"))
        if view.size("x") > MOST_CASES:  # Their labels stand on end.
            self.enlarge(taller=self._longest_label("x"))

    def _is_labelled(self, role: str) -> bool:
        return role in self.view.roles and is_labelled(self.view.ds[self.view.roles[role]])

    def _longest_label(self, role: str) -> float:
        """In inches."""
        if not self._is_labelled(role):
            return 0
        return max(map(len, tick_names(self.view.ds[self.view.roles[role]]))) / _LABEL_LETTERS

    def _new_axes(self, heights: Sequence[float]) -> np.ndarray:
        size = self.columns * self.width + 0.7, self.rows * self.height * sum(heights) + 0.8
        figure = pyplot.figure(figsize=size, layout="constrained")
        grid = figure.add_gridspec(
            self.rows * self.levels, self.columns, height_ratios=list(heights) * self.rows
        )
        stacks = np.empty((self.count, self.levels), object)
        for panel, level in np.ndindex(stacks.shape):
            row, column = divmod(panel, self.columns)
            stacks[panel, level] = figure.add_subplot(
                grid[row * self.levels + level, column],
                sharex=stacks[0, 0] if self.share_x else None,
                sharey=stacks[0, level] if self.share_scales else None,
            )
        return stacks

    def _given_axes(self) -> np.ndarray:
        given = np.array(self.view.ax, object).ravel()
        if given.size != self.count * self.levels or not all(isinstance(a, Axes) for a in given):
            raise InputError(
                f"this picture needs {self.count * self.levels} Axes, and `ax` has {given.size}; "
                "give that many, select more, or leave `ax` out"
            )
        return given.reshape(self.levels, self.count).T

    def panels(self, level: int = 0) -> Iterator[tuple[Axes, dict[str, int]]]:
        """Each panel's Axes, and its index on the axes of the small multiples."""
        roles = self.view.roles
        for panel, stack in enumerate(self.stacks):
            row, col = divmod(panel, self.view.size("col"))
            indices = {"row": row, "col": col}
            yield stack[level], {roles[role]: indices[role] for role in indices if role in roles}

    def label(self, x: str | Sequence[str], *y: str) -> None:
        """Label the outer Axes; `y` has a label for each level, and `x` may have one a panel."""
        for (panel, level), ax in np.ndenumerate(self.stacks):
            label_all = not (self.owns_figure and self.share_scales)
            is_last = label_all or not self.share_x or panel + self.columns >= self.count
            lowest = level == self.levels - 1 and is_last
            leftmost = label_all or panel % self.columns == 0
            width, height = self._room(ax)
            across = x if isinstance(x, str) else x[panel % len(x)]
            ax.set_xlabel(_wrapped(across, width * _LABEL_LETTERS) if lowest else "")
            ax.set_ylabel(_wrapped(y[level], height * _LABEL_LETTERS) if leftmost else "")
            ax.tick_params(which="both", labelbottom=lowest, labelleft=leftmost)
            if self.height > _TALL_PANEL:
                ax.tick_params(top=True, labeltop=True)
                for text in ax.get_xticklabels()[len(ax.get_xticks()) :]:
                    text.set(ha="left" if text.get_rotation() % 90 else "center")

    def _room(self, ax: Axes) -> tuple[float, float]:
        """The inches that text may take across and up an Axes, which grows in the layout."""
        width, height = ax.bbox.size / self.figure.dpi
        return 1.15 * width, max(1.15 * height, 1.2)

    @property
    def _eye_level(self) -> str:
        return "upper" if self.rows * self.height > 2 * _TALL_PANEL else "center"

    def legend(self, handles: Sequence[Artist]) -> None:
        """One legend, to the right of all panels."""
        if not handles:
            return
        self._legend_entries += (str(handle.get_label()) for handle in handles)
        style: dict[str, Any] = {"frameon": False, "alignment": "left"}
        if self.owns_figure:
            legend = self.figure.legend(
                handles=handles, loc=f"outside right {self._eye_level}", **style
            )
            self.enlarge(wider=legend.get_window_extent().width / self.figure.dpi)
        else:
            ax = self.stacks[min(self.columns, self.count) - 1, 0]
            ax.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.02, 1), **style)

    def panel_legends(self, legends: Sequence[Sequence[Artist]]) -> None:
        """A legend beneath each panel, for panels that have entries of their own."""
        if self.count == 1:
            self.legend(legends[0])
            return
        for (ax, _), handles in zip(self.panels(), legends, strict=True):
            entries = [str(handle.get_label()) for handle in handles]
            self._legend_entries += entries
            longest = max(map(len, entries), default=0)
            clear_of_label = 4.2 + 1.2 * ax.get_xlabel().count("\n") if ax.get_xlabel() else 1
            ax.legend(
                handles=handles,
                loc="upper center",
                bbox_to_anchor=(0.5, 0),
                borderaxespad=clear_of_label,
                frameon=False,
                fontsize=9,
                ncols=2 if longest < _TWO_COLUMN_LETTERS else 1,
                columnspacing=1,
                handlelength=1.2,
            )
        self.enlarge(taller=self.rows * (0.1 + 0.1 * max(map(len, legends))))

    def colour_bar(self, mappable: Any, text: str, extend: str) -> None:
        axes = list(self.stacks.ravel())
        style: dict[str, Any] = {"extend": extend, "aspect": 20 + 8 * self.rows}
        if self.height > _TALL_PANEL:
            style |= {"shrink": _TALL_PANEL / 2 / (self.rows * self.height), "anchor": (0, 1)}
        bar = self.figure.colorbar(mappable, ax=axes, **style)
        _, height = self._room(axes[0])
        bar.set_label(_wrapped(text, height * self.rows * _LABEL_LETTERS))
        self.enlarge(wider=1.0)

    def enlarge(self, wider: float = 0, taller: float = 0) -> None:
        """Add so many inches, unless the figure is the user's."""
        if self.owns_figure:
            self.figure.set_size_inches(self.figure.get_size_inches() + np.array([wider, taller]))

    def finish(self, title: str = "") -> Picture:
        """Write the titles and the caption. On the user's Axes, the caption is the title."""
        view = self.view
        panel_axes = [view.ds[view.roles[role]] for role in ("col", "row") if role in view.roles]
        explained = [x for x in panel_axes if meaning(x) != x.name and not is_list(x)]
        meanings = [f"{x.name}: {meaning(x)}." for x in explained]
        self._name_panels()
        meanings += glossary(view, self._legend_entries)
        sentences = [self._sweep_title(), held_fixed(view), *meanings, *view.remarks, *self.notes]
        caption = literal(" ".join(filter(None, sentences)))
        texts = [caption, *(text.get_text() for text in self.figure.findobj(Text))]
        if any(map(CODE_POINT.search, texts)):
            view.remarks.append(MISSING_LETTERS)
            caption = f"{caption} {MISSING_LETTERS}"
        if self.owns_figure:
            caption = _wrapped(caption, (self.figure.get_figwidth() - 0.2) * _CAPTION_LETTERS)
            self.figure.supxlabel(caption, x=0.01, ha="left", fontsize=8, color=SLATE)
            self.enlarge(taller=0.14 * caption.count("\n"))
            if title:
                title = literal(_capitalised(title))
                title = _wrapped(title, self.figure.get_figwidth() * _TITLE_LETTERS)
                self.figure.suptitle(title, x=0.01, ha="left", fontweight="bold")
        else:
            ax = self.stacks[0, 0]
            width, _ = self._room(ax)
            lines = [_wrapped(caption, width * _CAPTION_LETTERS), ax.get_title()]
            ax.set_title("\n".join(filter(None, lines)), fontsize=8, color=SLATE)
        return Picture(self._as_laid_out(), self.figure, view.remarks)

    def _sweep_title(self) -> str:
        title = str(self.view.ds.attrs.get("title", "")) if self.view.is_one_sweep else ""
        stop = "" if title and title.endswith(("?", "!", ".")) else "."
        return f"“{shortened(title, _LONGEST_TITLE)}”{stop}" if title else ""

    def _as_laid_out(self) -> Any:
        """The one Axes, or an array of them, as `pyplot.subplots` would give."""
        axes = self.stacks.T.reshape(-1, self.columns) if self.levels > 1 else self.stacks.ravel()
        if "row" in self.view.roles and self.levels == 1:
            axes = axes.reshape(self.rows, self.columns)
        axes = axes.squeeze()
        return axes if axes.ndim else axes.item()

    def _name_panels(self) -> None:
        """A column's value goes above its first panel, and a row's beside its last."""
        column_names, row_names = self._value_names("col"), self._value_names("row")
        for panel, ax in enumerate(self.stacks[:, 0]):
            row, column = divmod(panel, self.view.size("col"))
            width, height = self._room(ax)
            if column_names and row == 0:
                ax.set_title(_wrapped(column_names[column], width * _LABEL_LETTERS), fontsize=10)
            if row_names and column == self.columns - 1:
                text = _wrapped(row_names[row], height * _LABEL_LETTERS)
                ax.text(1.03, 0.5, text, transform=ax.transAxes, rotation=-90, va="center")

    def _value_names(self, role: str) -> list[str]:
        """Such as "mu = 0.2", for each value of the axis that has this role."""
        if role not in self.view.roles:
            return []
        return [literal(name) for name in value_names(self.view.ds[self.view.roles[role]])]


def _capitalised(title: str) -> str:
    """With a capital, unless it begins with a symbol such as "c" or "CV²"."""
    begins_with_word = title[1:3].islower()
    return title[0].upper() + title[1:] if begins_with_word else title


def _wrapped(text: str, letters: float) -> str:
    """In lines of about equal length, so that no symbol is left on a line of its own."""
    width = max(int(letters), _SHORTEST_LINE)
    wrap = partial(textwrap.wrap, text, break_on_hyphens=False, break_long_words=False)
    count = len(wrap(width))
    narrow = (w for w in range(len(text) // max(count, 1), width) if w and len(wrap(w)) <= count)
    return "\n".join(wrap(next(narrow, width)))
