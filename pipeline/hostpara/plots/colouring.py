"""How a map's values become colours: by a key for codes and counts, or else by a colour bar."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import (
    BoundaryNorm,
    Colormap,
    ListedColormap,
    LogNorm,
    Normalize,
    TwoSlopeNorm,
)

from hostpara.plots import colours
from hostpara.plots.colours import Swatch
from hostpara.plots.view import MOST_CASES
from hostpara.post.contents import MISSING_INTEGER, class_names
from hostpara_kernels.classes import NoBasin, Presence

# The name and colour of each code. The highest code stands for every value that has no entry.
Key = Mapping[int, Swatch]

UNRESOLVED = Swatch("unresolved", colours.GREY)
_NOT_COMPUTED = Swatch("not computed", colours.WHITE)
_PERSISTS: Key = {
    Presence.UNKNOWN: Swatch("not known", colours.GREY),
    Presence.ABSENT: Swatch("lost", colours.PALE),
    Presence.PRESENT: Swatch("persists", colours.SKY),
}
# The share of the values at each end that may lie beyond a colour bar, so that a few extreme
# points do not flatten it; and that share of each half of a centred bar.
_TAIL, _CENTRED_TAIL = 0.01, 0.02
# A bar is log if its ends are this far apart, and the median is in the lowest tenth.
_LOG_LEAST_RATIO, _LOG_HIGHEST_TO_MEDIAN = 300, 10
# A range narrower than this share of its values is rounding noise. That must not get the full
# range of colour, so it is widened by a tenth, and on a scale of at least `_LEAST_SCALE`.
_ROUNDING_NOISE, _LEAST_SCALE = 1e-9, 1e-3
# Beyond this a value is drawn as if it were infinite, since scaling it to a colour could overflow.
_HUGE = 1e300


@dataclass(frozen=True)
class ColourBar:
    """The values as they are drawn, their colours, and notes for the caption."""

    values: xr.DataArray
    cmap: Colormap
    norm: Normalize
    extend: str  # the ends at which values lie beyond the bar, in Matplotlib's words
    notes: list[str]


def is_categorical(variable: xr.DataArray) -> bool:
    """Whether its values are labels, with nothing between them."""
    name = str(variable.name).removeprefix("hysteresis_")
    return bool(class_names(variable)) or name.endswith("period") or name in ("basin", "persists")


def is_keyed(variable: xr.DataArray) -> bool:
    """Whether it has a key whatever its values are, as classes, periods and truths do."""
    if variable.name in variable.coords:  # a column may be called `period`
        return False
    is_coded = is_categorical(variable) and variable.dtype.kind in "iu"
    return is_coded or bool(class_names(variable)) or variable.dtype.kind == "b"


def keyed(values: xr.DataArray, key: Key) -> xr.DataArray:
    """With the highest code in place of each value that has no entry."""
    return values.where(values.isin(list(key)), max(key)).astype(int)


def key_of(values: xr.DataArray) -> Key:
    """The variable's key; an empty one if it needs a colour bar."""
    if names := class_names(values):
        palette = colours.of_classes(names.values())
        key = {code: Swatch(name, palette[name]) for code, name in names.items()}
        if values.isnull().any():  # as `ds.where` leaves it, where its condition fails
            key[max(key) + 1] = Swatch("left out", colours.WHITE)
        return key
    if values.dtype.kind == "b":
        return {0: Swatch("no", colours.PALE), 1: Swatch("yes", colours.SKY)}
    if values.dtype.kind not in "iu":
        return {}
    highest = int(values.max())
    if values.name == "basin":
        return basin_key(highest)
    if str(values.name).removeprefix("hysteresis_").partition("_")[0] == "persists":
        return _PERSISTS
    if str(values.name).endswith("period"):
        return _period_key(values.values)
    if highest > MOST_CASES or values.min() < MISSING_INTEGER:
        return {}
    shades = colormaps["viridis"](np.linspace(0, 1, max(highest, 1) + 1))
    counts = {count: Swatch(str(count), shades[count]) for count in range(highest + 1)}
    return counts | {MISSING_INTEGER: _NOT_COMPUTED}


def basin_key(highest: int) -> Key:
    """The attractors up to this label, and the codes of starts that have none."""
    return {
        **{n: Swatch(f"attractor {n}", colours.of_attractor(n)) for n in range(highest + 1)},
        NoBasin.BEYOND_MAX_ATTRACTORS: Swatch("beyond max_attractors", colours.SLATE),
        NoBasin.UNRESOLVED: UNRESOLVED,
        NoBasin.NOT_COMPUTED: _NOT_COMPUTED,
    }


def _period_key(periods: np.ndarray) -> Key:
    """The commonest periods get a colour each. The rest share the highest code."""
    of_equilibria = colours.CLASSES["equilibrium"]
    shades = [shade for shade in colours.AREAS if shade != of_equilibria]
    found, counts = np.unique(periods[periods > 1], return_counts=True)
    commonest = sorted(found[np.argsort(-counts, kind="stable")][: len(shades)].tolist())
    return {
        MISSING_INTEGER: _NOT_COMPUTED,
        0: Swatch("no period", colours.PALE),
        1: Swatch("1", of_equilibria),
        **{period: Swatch(str(period), shades[rank]) for rank, period in enumerate(commonest)},
        int(found.max(initial=1)) + 1: Swatch("other periods", colours.SLATE),
    }


def key_style(key: Key) -> dict[str, Any]:
    """The keywords that make Matplotlib paint each code in its colour."""
    codes = sorted(key)
    bounds = [*(code - 0.5 for code in codes), codes[-1] + 0.5]
    cmap = ListedColormap([key[code].colour for code in codes])
    return {"cmap": cmap, "norm": BoundaryNorm(bounds, len(codes))}


def colour_bar_of(values: xr.DataArray) -> ColourBar:
    if values.dtype.kind == "i":
        values = values.where(values != MISSING_INTEGER)
    finite = values.values[np.isfinite(values.values)]
    if not finite.size:
        finite = np.array([0.0, 1.0])
    centre = colours.centre_of(str(values.name))
    norm: Any = _plain_norm(finite) if centre is None else _centred_norm(finite, centre)
    notes = []
    if values.isnull().any():
        notes.append("Grey: no value.")
    if np.isinf(values).any():
        notes.append("Infinite values take the colour at the end of the bar.")
    under, over = (values < norm.vmin).any(), (values > norm.vmax).any()
    extend = "both" if under and over else "min" if under else "max" if over else "neither"
    # Matplotlib would take infinity, and 0 on a log scale, for no value.
    is_log = isinstance(norm, LogNorm)
    floor = norm.vmin / 2 if is_log else -_HUGE
    drawn = values.copy(data=np.clip(values.values.astype(float), floor, None))
    drawn.values[(drawn > _HUGE).values] = max(2 * abs(norm.vmax), 1)
    drawn.values[(drawn <= -_HUGE).values] = min(-2 * abs(norm.vmin), -1)
    cmap = colormaps["viridis" if centre is None else "RdBu_r"].with_extremes(bad="#bdbdbd")
    return ColourBar(drawn, cmap, norm, extend, notes)


def _centred_norm(finite: np.ndarray, centre: float) -> Normalize:
    """A scale for each side of the centre."""
    sides = centre - finite[finite < centre], finite[finite > centre] - centre
    below, above = (np.quantile(side, 1 - _CENTRED_TAIL) if side.size else 0 for side in sides)
    # One side may hold nothing but rounding noise.
    least = max(below, above, _LEAST_SCALE) / 10
    return TwoSlopeNorm(centre, centre - max(below, least), centre + max(above, least))


def _plain_norm(finite: np.ndarray) -> Normalize:
    low, high = np.quantile(finite, [_TAIL, 1 - _TAIL])
    is_wide = low > 0 and high > _LOG_LEAST_RATIO * low
    if is_wide and np.median(finite) < high / _LOG_HIGHEST_TO_MEDIAN:
        return LogNorm(low, high)
    # A tail that is no longer than half of the range is shown whole.
    reach = (high - low) / 2
    low = finite.min() if finite.min() >= low - reach or low == high else low
    high = finite.max() if finite.max() <= high + reach or not reach else high
    pad = 0 if high - low > _ROUNDING_NOISE * abs(high) else max(abs(high) / 10, _LEAST_SCALE)
    return Normalize(low - pad, high + pad)
