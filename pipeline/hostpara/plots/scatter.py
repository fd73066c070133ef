"""Scatter plots of cases or samples: against each of their parameters, or in the plane of two."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import to_rgba_array

from hostpara.errors import InputError
from hostpara.plots import colours
from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.colouring import ColourBar, colour_bar_of, is_keyed, key_of, keyed
from hostpara.plots.colours import Swatch
from hostpara.plots.curves import case_swatches
from hostpara.plots.labels import label, meaning, missing_note, tick_names
from hostpara.plots.marks import legend_dot
from hostpara.plots.point_labels import label_points
from hostpara.plots.scales import Direction, is_log_column, scale_to_axis, scale_to_values, set_log
from hostpara.plots.view import MOST_CASES, View, at, is_long
from hostpara.post.axes import as_list_axis, holds_numbers
from hostpara.post.columns import CASE, parameter_columns
from hostpara.post.contents import measured
from hostpara.post.formatting import formatted, is_blank

# More dots than this in a panel only hide each other.
MOST_DOTS = 20_000
# More labels than this find no room beside their dots. Each adds these inches to a panel's sides.
MOST_LABELLED, _INCHES_PER_LABEL = 100, 0.05
# More panels than this, one for each parameter, would be too small to read.
_MOST_PARAMETERS = 20
# The dots of a panel have about this area in all, in square points, within limits for each.
_INK, _SMALLEST_DOT, _LARGEST_DOT = 12_000, 2, 42
# The dots of one class or name are spread over this share of the space between two.
_JITTER = 0.6


@dataclass(frozen=True)
class _Colouring:
    """A number for each dot and a bar to read it by, or each dot's place in a legend."""

    values: xr.DataArray
    swatches: list[Swatch]
    bar: ColourBar | None = None

    def of(self, values: np.ndarray) -> np.ndarray:
        if self.bar:
            return self.bar.cmap(self.bar.norm(np.ma.masked_invalid(values)))
        return to_rgba_array([swatch.colour for swatch in self.swatches])[values]


def draw_scatter(view: View) -> Picture:
    """`x`, `y` and `hue` may name columns. The variable takes the first of them that is free."""
    dim = view.take_list_axis("a scatter plot")
    view.allow_roles("a scatter plot", "x", "y", "hue", "col", "row", columns=("x", "y", "hue"))
    if misplaced := view.roles.keys() & {"x", "y"}:
        raise InputError(
            f"`{min(misplaced)}` of a scatter plot takes a column or a drawn parameter, and "
            f"`{view.roles[min(misplaced)]}` is an axis; select it, or choose another kind"
        )
    pairs = _pairs(view, dim)
    is_coloured = view.name not in pairs[0]
    if is_coloured and "hue" in view.roles | view.columns:
        raise InputError(f"with both `x` and `y`, the colours show `{view.name}`; leave out `hue`")
    if not (is_coloured or is_keyed(view.variable) or "hue" in view.columns):
        view.assign("hue", [other for other in view.best_hues() if not is_long(view.ds, other)])
    view.thin(view.roles.get("hue"), MOST_CASES)
    if len(pairs) > 1:
        view.hold_free_axes()
    view.make_panels()
    note = missing_note(view.variable, "are grey" if is_coloured else "are left out")
    view.thin(dim, MOST_DOTS // view.size("hue"))
    data = view.read(*view.columns.values())
    colouring = _colouring(view, data, is_coloured)
    canvas = Canvas(view, across=len(pairs))
    is_labelled = dim == CASE and len(pairs) == 1 and data.sizes[dim] <= MOST_LABELLED
    marked = []
    for (ax, place), (x, y) in zip(canvas.panels(), pairs * canvas.count, strict=False):
        jitter = 0 if is_labelled else _JITTER
        parts = _placed(ax, "x", data[x], jitter), _placed(ax, "y", data[y], jitter)
        marked.append(
            (
                ax,
                _draw_panel(ax, [at(p, place) for p in (*parts, colouring.values)], dim, colouring),
            )
        )
    canvas.label([label(data[x]) for x, _ in pairs], label(data[pairs[0][1]]))
    _explain_colours(canvas, colouring)
    canvas.notes += [note, *_unplaced_notes(data, pairs, view.name)]
    if is_labelled:
        room = _INCHES_PER_LABEL * data.sizes[dim]
        canvas.enlarge(wider=room * canvas.columns, taller=room * canvas.rows)
    elif dim == CASE and len(pairs) == 1:
        view.remarks.append(f"Dots are labelled up to {MOST_LABELLED} cases; select fewer.")
    picture = canvas.finish(meaning(view.variable))
    if is_labelled:
        label_points(marked, tick_names(data[dim]))
    return picture


def _pairs(view: View, dim: str) -> list[tuple[str, str]]:
    """What runs across and up each panel."""
    if view.columns.keys() & {"x", "y"}:
        return [(view.columns.get("x", view.name), view.columns.get("y", view.name))]
    names = parameter_columns(view.ds, dim)
    if not names:
        raise InputError(f"no parameter varies along `{dim}`; name a column as `x`")
    if is_keyed(view.variable) and len(names) == 2 and "hue" not in view.roles | view.columns:
        return [(names[0], names[1])]
    if view.roles.keys() & {"col", "row"} and len(names) > 1:
        raise InputError(f"the panels are taken by {', '.join(names)}; name one of them as `x`")
    most = 1 if view.has_one_axes else _MOST_PARAMETERS
    if len(names) > most:
        view.remarks.append(f"Showing {most} of {len(names)} parameters; name another as x.")
    return [(name, view.name) for name in names[:most]]


def _colouring(view: View, data: xr.Dataset, by_variable: bool) -> _Colouring:
    if hue := view.roles.get("hue"):
        return _Colouring(xr.DataArray(np.arange(data.sizes[hue]), dims=hue), case_swatches(view))
    if not (by_variable or is_keyed(view.variable) or "hue" in view.columns):
        return _Colouring(xr.DataArray(0), [Swatch("", colours.BLUE)])
    values = data[view.columns.get("hue", view.name)]
    if _is_named(values):
        ranks, swatches = _ranked(values)
        if "hue" in view.columns and len(swatches) > MOST_CASES:
            raise InputError(
                f"`{values.name}` has {len(swatches):,} values, and there are {MOST_CASES} colours "
                "to tell them apart; select some, or choose another `hue`"
            )
        prefix = f"{values.name} = " if "hue" in view.columns else ""
        return _Colouring(ranks, [Swatch(prefix + name, colour) for name, colour in swatches])
    bar = colour_bar_of(values)
    return _Colouring(bar.values, [], bar)


def _is_named(values: xr.DataArray) -> bool:
    return is_keyed(values) or not holds_numbers(values)


def _ranked(values: xr.DataArray) -> tuple[xr.DataArray, list[Swatch]]:
    """The rank of each value among those that occur, and their names and colours."""
    if is_keyed(values):
        key = key_of(values)
        codes, ranks = np.unique(keyed(values, key).values, return_inverse=True)
        swatches = [key[code] for code in codes.tolist()]
    else:
        cells = values.values.ravel().tolist()
        texts = ["no value" if is_blank(cell) else formatted(cell) for cell in cells]
        names, ranks = np.unique(texts, return_inverse=True)
        swatches = [Swatch(str(name), colours.of_curve(n)) for n, name in enumerate(names)]
    return xr.DataArray(ranks.reshape(values.shape), dims=values.dims), swatches


def _placed(ax: Axes, direction: Direction, values: xr.DataArray, jitter: float) -> xr.DataArray:
    """Where the values lie, on an x or y that is made to suit them."""
    if _is_named(values):
        ranks, swatches = _ranked(values)
        scale_to_axis(ax, direction, as_list_axis(xr.DataArray([x.name for x in swatches])))
        ax.set(**{f"{direction}lim": (-0.5, len(swatches) - 0.5)})
        return ranks + jitter * np.random.default_rng(0).uniform(-0.5, 0.5, ranks.shape)
    if is_log_column(values):
        finite = values.values[np.isfinite(values.values)]
        set_log(ax, direction, finite.max() / finite.min())
    else:
        scale_to_values(ax, direction, measured(values).values)
    return xr.DataArray(measured(values).variable)


def _draw_panel(ax: Axes, parts: list[xr.DataArray], dim: str, colouring: _Colouring) -> np.ndarray:
    """Draw the dots, and return a place for each value of the axis, or NaN if it has none."""
    x, y, shades = (part.transpose(dim, ...).values for part in xr.broadcast(*parts))
    size = float(np.clip(_INK / x.size, _SMALLEST_DOT, _LARGEST_DOT))
    # The outline keeps a pale class in sight, and would swamp a small dot.
    outline: dict[str, Any] = {"edgecolors": colours.SLATE, "linewidths": 0.4 * size / _LARGEST_DOT}
    faces = colouring.of(shades.ravel())
    ax.scatter(x.ravel(), y.ravel(), size, faces, rasterized=size < _LARGEST_DOT, **outline)
    # The scale of a parameter is whole, so that a range without values shows as one.
    ax.update_datalim(np.c_[x.ravel(), np.ones(x.size)], updatey=False)
    ax.spines[["top", "right"]].set_visible(False)
    places = np.stack([x, y], axis=-1).reshape(len(x), -1, 2)
    return places[np.arange(len(x)), np.isfinite(places).all(axis=-1).argmax(axis=1)]


def _explain_colours(canvas: Canvas, colouring: _Colouring) -> None:
    if bar := colouring.bar:
        canvas.colour_bar(ScalarMappable(bar.norm, bar.cmap), label(bar.values), bar.extend)
    else:
        handles: list[Artist] = [legend_dot(x) for x in colouring.swatches if x.name]
        canvas.legend(handles)


def _unplaced_notes(data: xr.Dataset, pairs: list[tuple[str, str]], variable: str) -> list[str]:
    """A case's model may lack a parameter, and an unfinished store has not drawn them all."""
    names = dict.fromkeys(name for pair in pairs for name in pair if name != variable)
    counts = {x: int((~np.isfinite(data[x])).sum()) for x in names if holds_numbers(data[x])}
    lacking = [f"{count:,} without a finite {name}" for name, count in counts.items() if count]
    return [f"Not drawn: {', '.join(lacking)}."] if lacking else []
