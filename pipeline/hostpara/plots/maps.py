"""Maps over two axes: of classes, periods, counts and numbers."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap, LogNorm, Normalize, TwoSlopeNorm
from matplotlib.patches import Patch

from hostpara.plots import colours
from hostpara.plots.canvas import Canvas, Picture, axis_label, edges, set_scale
from hostpara.plots.edge import draw_edge, stable_margin
from hostpara.plots.labels import label, literal, meaning
from hostpara.plots.view import FEW, View, at
from hostpara.post.contents import class_names
from hostpara_kernels.classes import NoBasin

# More cells than this across a panel would be finer than its pixels; small multiples get fewer.
_MOST_CELLS = 1024

# The name and the colour of each code.
Key = Mapping[int, tuple[str, Any]]


def is_categorical(variable: xr.DataArray) -> bool:
    name = str(variable.name)
    return bool(class_names(variable)) or name.endswith("period") or name == "basin"


def lay_out(view: View, **limits: int) -> None:
    """The two best scales make the plane, in the order of the sweep file."""
    view.allow("a map", "x", "y", "col", "row")
    wanted = len({"x", "y"} - view.roles.keys())
    plane = sorted(view.scales()[:wanted], key=view.dims.index)
    plane.sort(key=lambda dim: view.ds.sizes[dim] <= FEW or view.ds[dim].dtype.kind not in "fiu")
    view.assign("x", plane)
    view.assign("y", plane)
    if "x" not in view.roles:
        view.roles["x"] = view.roles.pop("y")
    view.share_out(**limits)
    cells = int(_MOST_CELLS / max(view.size("col") * view.size("row") / 2, 1) ** 0.5)
    for role in ("x", "y"):
        view.order(view.roles.get(role))
        view.thin(view.roles.get(role), cells)


def draw_map(view: View) -> Picture:
    lay_out(view)
    values = view.read()[view.names[0]]
    margin = stable_margin(view)
    canvas = Canvas(view, heights=(1,) if "y" in view.roles else (0.4,))
    key = key_of(values)
    if key:
        values = values.where(values.isin(list(key)), max(key))
        style = discrete(key)
    else:
        values, style, extend = continuous(values, canvas.notes)
    line = None
    for ax, place in canvas.panels():
        mesh = paint(ax, view, at(values, place), style)
        if margin is not None:
            plane = (view.ds[view.roles[role]] for role in ("x", "y"))
            line = draw_edge(ax, at(margin, place), *plane) or line
    canvas.label(axis_label(view, "x"), axis_label(view, "y"))
    if key:
        canvas.legend([*patches(key, values), *filter(None, [line])])
    else:
        canvas.colourbar(mesh, label(values), extend)
        canvas.notes += ["The black line is the edge of stability (analytic)."] * bool(line)
    if view.names[0] == "basin":
        canvas.notes.append("Labels count each point's own attractors.")
    return canvas.finish(meaning(values))


def paint(ax: Axes, view: View, values: xr.DataArray, style: Mapping[str, Any]) -> Any:
    x = view.ds[view.roles["x"]]
    if "y" in view.roles:
        y = view.ds[view.roles["y"]]
        up, cells = edges(y), values.transpose(y.name, x.name).values
        set_scale(ax, "y", y)
    else:
        up, cells = np.array([0, 1]), values.values[None]
        ax.set_yticks([])
    set_scale(ax, "x", x)
    across = edges(x)
    mesh = ax.pcolormesh(across, up, cells, rasterized=True, **style)
    ax.set(xlim=across[[0, -1]], ylim=up[[0, -1]])
    return mesh


def discrete(key: Key) -> dict[str, Any]:
    codes = sorted(key)
    bounds = [*(code - 0.5 for code in codes), codes[-1] + 0.5]
    cmap = ListedColormap([key[code][1] for code in codes])
    return {"cmap": cmap, "norm": BoundaryNorm(bounds, len(codes))}


def patches(key: Key, values: xr.DataArray) -> list[Patch]:
    """The legend's entries, for the codes that occur."""
    present = set(np.unique(values.values).tolist())
    return [patch(*entry) for code, entry in key.items() if code in present]


def patch(name: str, colour: Any) -> Patch:
    return Patch(facecolor=colour, edgecolor=colours.GREY, linewidth=0.4, label=literal(name))


def basin_key(names: Callable[[int], str], most: int) -> Key:
    return {
        **{code: (names(code), colours.of_attractor(code)) for code in range(most + 1)},
        NoBasin.BEYOND_MAX_ATTRACTORS: ("beyond max_attractors", colours.SLATE),
        NoBasin.UNRESOLVED: ("unresolved", colours.GREY),
        NoBasin.NOT_COMPUTED: ("not computed", colours.WHITE),
    }


def key_of(values: xr.DataArray) -> Key:
    """Nothing, for a variable that needs a colour bar."""
    if names := class_names(values):
        palette = colours.of_classes(names.values())
        key = {code: (name, palette[name]) for code, name in names.items()}
        # `ds.where` leaves NaN where its condition fails.
        return key | ({max(key) + 1: ("left out", colours.WHITE)} if values.isnull().any() else {})
    if values.dtype.kind == "b":
        return {0: ("no", colours.PALE), 1: ("yes", colours.SKY)}
    if values.dtype.kind not in "iu":
        return {}
    most = int(values.max())
    if values.name == "basin":
        return basin_key("attractor {}".format, most)
    if str(values.name).endswith("period"):
        return _period_key(values.values)
    if most > FEW or values.min() < -1:
        return {}
    shades = colormaps["viridis"](np.linspace(0, 1, max(most, 1) + 1))
    return {n: (str(n), shades[n]) for n in range(most + 1)} | {-1: ("not computed", colours.WHITE)}


def _period_key(periods: np.ndarray) -> Key:
    """The commonest periods get a colour each. The rest share the highest code."""
    found, counts = np.unique(periods[periods > 1], return_counts=True)
    commonest = sorted(found[np.argsort(-counts, kind="stable")][: len(colours.AREAS) - 1].tolist())
    return {
        NoBasin.NOT_COMPUTED: ("not computed", colours.WHITE),
        0: ("no period", colours.PALE),
        1: ("1", colours.SKY),
        **{p: (str(p), shade) for p, shade in zip(commonest, colours.AREAS[1:], strict=False)},
        int(found.max(initial=1)) + 1: ("other periods", colours.SLATE),
    }


def continuous(values: xr.DataArray, notes: list[str]) -> tuple[xr.DataArray, dict[str, Any], str]:
    """The values as drawn, their colours, and the ends at which the colour bar runs over."""
    if values.dtype.kind == "i":
        values = values.where(values != -1)
    finite = values.values[np.isfinite(values.values)]
    centre = colours.centre_of(str(values.name))
    norm = _norm(finite if finite.size else np.array([0.0, 1.0]), centre)
    if values.isnull().any():
        notes.append("Grey: no value.")
    if np.isinf(values).any():
        notes.append("Infinite values take the colour at the end of the bar.")
    is_log = isinstance(norm, LogNorm)
    under, over = bool((values < norm.vmin).any()), bool((values > norm.vmax).any())
    extend = ("neither", "min", "max", "both")[under + 2 * over]
    # Matplotlib would take infinity, and 0 on a log scale, for no value.
    floor = norm.vmin / 2 if is_log else -1e300
    drawn = values.copy(data=np.clip(values.values.astype(float), floor, None))
    drawn.values[(drawn > 1e300).values] = max(2 * abs(norm.vmax), 1)
    drawn.values[(drawn <= -1e300).values] = min(-2 * abs(norm.vmin), -1)
    cmap = colormaps["viridis" if centre is None else "RdBu_r"].with_extremes(bad="#bdbdbd")
    return drawn, {"cmap": cmap, "norm": norm}, extend


def _norm(finite: np.ndarray, centre: float | None) -> Any:
    """A scale that a few extreme points do not flatten."""
    if centre is not None:
        sides = centre - finite[finite < centre], finite[finite > centre] - centre
        below, above = (np.quantile(side, 0.98) if side.size else 0 for side in sides)
        # A side that holds only rounding noise must not get the full range of colour.
        least = max(below, above, 1e-3) / 10
        return TwoSlopeNorm(centre, centre - max(below, least), centre + max(above, least))
    low, high = np.quantile(finite, [0.01, 0.99])
    if low > 0 and high > 300 * low and np.median(finite) < high / 10:
        return LogNorm(low, high)
    reach = (high - low) / 2
    low = finite.min() if finite.min() >= low - reach or low == high else low
    high = finite.max() if finite.max() <= high + reach or not reach else high
    pad = 0 if high - low > 1e-9 * abs(high) else max(abs(high) / 10, 1e-3)
    return Normalize(low - pad, high + pad)
