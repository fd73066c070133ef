"""How a variable is distributed over cases or samples. Every point counts, however many."""

import dask
import numpy as np
import xarray as xr

from hostpara.plots import colours
from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.colouring import is_keyed, key_of, keyed
from hostpara.plots.colours import Swatch
from hostpara.plots.curves import case_swatches
from hostpara.plots.labels import label, meaning, missing_note, percentage
from hostpara.plots.marks import legend_line, rule_rows
from hostpara.plots.scales import is_flattened, set_log
from hostpara.plots.view import MOST_CASES, View, at
from hostpara.post.axes import as_list_axis, chosen_indices
from hostpara.post.contents import measured

# So many points, taken at random, are enough to choose the bins and a key.
_PILOT_POINTS = 20_000
# The number of bins is the square root of that of the values, within these limits.
_FEWEST_BINS, _MOST_BINS = 5, 60
# The bins stop short of this share of the values at an end, if its tail is longer than the rest.
_TAIL = 0.005
# Equal values get bins over this share of themselves each way.
_LEAST_SPREAD = 1e-6
# Counts over no wider a range than this get a bin each.
_MOST_WHOLE_BINS = 100


def draw_histogram(view: View) -> Picture:
    """Bins for a number, and a bar for each class."""
    dim = view.take_list_axis("a histogram")
    in_classes = is_keyed(view.variable)
    view.allow_roles("a histogram", *([] if in_classes else ["hue"]), "col", "row")
    if not in_classes:
        view.thin(view.assign("hue", view.best_hues()), MOST_CASES)
    view.make_panels()
    values = view.variable.reset_coords(drop=True)
    pilot = values.isel({dim: chosen_indices(values.sizes[dim], _PILOT_POINTS)}).compute()
    canvas = _draw_bars(view, values, pilot, dim) if in_classes else _draw_bins(view, values, pilot)
    canvas.notes.append(f"Over all {values.sizes[dim]:,} {dim}s.")
    return canvas.finish(meaning(view.variable))


def _draw_bars(view: View, values: xr.DataArray, pilot: xr.DataArray, dim: str) -> Canvas:
    # A class that the pilot missed is in the key all the same, unless `where` left it out.
    key = key_of(values if values.dtype.kind == "f" else pilot)
    codes = keyed(values, key)
    counts = xr.Dataset({code: (codes == code).sum(dim) for code in key}).compute()
    present = [code for code in key if counts[code].any()]
    canvas = Canvas(view, heights=(max(0.12 * len(present), 0.5),))
    for ax, place in canvas.panels():
        shares = [at(counts[code], place).item() / values.sizes[dim] for code in present]
        shades = [key[code].colour for code in present]
        bars = ax.barh(range(len(present)), shares, color=shades, ec=colours.GREY, lw=0.4)
        ax.bar_label(bars, list(map(percentage, shares)), padding=3, fontsize=9)
        rule_rows(ax, as_list_axis(xr.DataArray([key[code].name for code in present])), lines=False)
        ax.set(xlim=(0, 1.2), xticks=[0, 0.25, 0.5, 0.75, 1])  # with room for a percentage
    canvas.label(f"share of {dim}s", "")
    canvas.enlarge(wider=1)
    return canvas


def _draw_bins(view: View, values: xr.DataArray, pilot: xr.DataArray) -> Canvas:
    is_log = is_flattened(measured(pilot).values)
    edges = _edges(pilot, is_log)
    values, hue = measured(values), view.roles.get("hue")
    canvas = Canvas(view)
    cases = case_swatches(view) or [Swatch("", colours.BLUE)]
    parts = [
        (ax, case.colour, at(values, place | ({hue: number} if hue else {})))
        for ax, place in canvas.panels()
        for number, case in enumerate(cases)
    ]
    counts = [np.histogram(part.data, edges)[0] for *_, part in parts]
    finite, *counts = dask.compute(np.isfinite(values.data).sum(), *counts)
    for (ax, colour, _), heights in zip(parts, counts, strict=True):
        ax.stairs(heights, edges, color=colour, fill=not hue, linewidth=1.5 if hue else 0)
        ax.spines[["top", "right"]].set_visible(False)
        if is_log:
            set_log(ax, "x", edges[-1] / edges[0])
    canvas.label(label(view.variable), "number of points")
    canvas.legend([legend_line(case) for case in cases if case.name])
    canvas.notes.append(missing_note(view.variable, "are left out"))
    if beyond := int(finite - np.sum(counts)):
        canvas.notes.append(f"Beyond the bins: {beyond:,}.")
    return canvas


def _edges(pilot: xr.DataArray, is_log: bool) -> np.ndarray:
    values = measured(pilot).values.ravel()
    values = values[np.isfinite(values)]
    values = np.log10(values[values > 0]) if is_log else values
    if not values.size:
        return np.linspace(0, 1, _FEWEST_BINS + 1)
    low, high = values.min(), values.max()
    if pilot.dtype.kind in "iu" and not is_log and high - low <= _MOST_WHOLE_BINS:
        return np.arange(low - 0.5, high + 1)
    inner_low, inner_high = np.quantile(values, [_TAIL, 1 - _TAIL], method="nearest")
    if reach := inner_high - inner_low:
        low = low if low >= inner_low - reach else inner_low
        high = high if high <= inner_high + reach else inner_high
    # The margin also keeps the extremes inside after the rounding of a logarithm.
    margin = _LEAST_SPREAD * (max(abs(low), abs(high)) or 1)
    count = int(np.clip(values.size**0.5, _FEWEST_BINS, _MOST_BINS))
    edges = np.linspace(low - margin, high + margin, count + 1)
    return 10**edges if is_log else edges
