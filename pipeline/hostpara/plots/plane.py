"""Curves of bifurcations and Arnold tongues in their plane: over a map, or alone."""

from fractions import Fraction
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hostpara.plots import colours
from hostpara.plots.canvas import Canvas, Picture
from hostpara.plots.event_marks import COLOURS, Legend, coverage_notes, halo, in_words
from hostpara.plots.labels import meaning, parameter_label
from hostpara.plots.scales import scale_to_range
from hostpara.plots.view import View, at
from hostpara.post.axes import fits_a_scale, is_sweep_axis
from hostpara.post.contents import spec
from hostpara_kernels.classes import Curve, Onset, Special

KIND = "curve_kind"
_OF_CURVES = (KIND, "curve_period", "curve_turn", "curve_onset", "curve_stable", "special_kind")
_COVERAGE = "curve_coverage"
_DASHES: dict[int, Any] = {Onset.ABRUPT: (0, (3, 1.5)), Onset.UNDECIDED: (0, (1, 1.2))}
_WIDE, _THIN, _FAINT = 1.9, 0.8, 0.55
# The letters beside each special point, and what they stand for.
_SPECIAL = {
    Special.CUSP: ("CP", "cusp"),
    Special.GENERALISED_FLIP: ("GF", "generalised flip"),
    Special.CHENCINER: ("CH", "Chenciner point"),
    Special.BAUTIN: ("GH", "Bautin point"),
    Special.BOGDANOV_TAKENS: ("BT", "Bogdanov–Takens point"),
    **{Special[f"R{n}"]: (f"R{n}", f"1:{n} resonance") for n in range(1, 5)},
}
_MEETING = ("M", "two kinds of curve meet")
_FAINT_NOTE = "Faint curves lie where the equilibrium or cycle is unstable on both sides."


def plane_of(ds: xr.Dataset) -> list[str]:
    """The two parameters of the curves; none if the dataset has no whole curves."""
    over = spec(ds).get("curves", {}).get("over") or []
    if not (over and all(name in ds for name in _variables(over))):
        return []
    inner = [dim for dim in ds[f"curve_{over[0]}"].dims if not is_sweep_axis(ds, dim)]
    return list(over) if len(inner) == 2 else []


def _variables(over: list[str]) -> list[str]:
    return [*_OF_CURVES, *(f"{prefix}_{name}" for prefix in ("curve", "special") for name in over)]


def _read(view: View) -> xr.Dataset:
    return view.ds[[x for x in (*_variables(plane_of(view.ds)), _COVERAGE) if x in view.ds]]


def for_map(view: View) -> xr.Dataset | None:
    """The curves that belong over this map, if there are any."""
    ds, plane = view.ds, {view.roles.get("x"), view.roles.get("y")}
    if not (
        view.boundary and plane == set(plane_of(ds)) and all(fits_a_scale(ds[x]) for x in plane)
    ):
        return None
    data = _read(view)
    swept = {dim for dim in data.dims if is_sweep_axis(ds, dim)}
    return data.compute() if swept <= set(view.roles.values()) - plane else None


def shows_plane(view: View) -> bool:
    over = plane_of(view.ds)
    is_own = set(view.names) <= {KIND, *(f"curve_{name}" for name in over)}
    return bool(over) and is_own and view.roles.keys() <= {"col", "row"}


def draw_over(ax: Axes, data: xr.Dataset, x: str, y: str) -> Legend:
    """The curves and special points of one point."""
    legend: Legend = {}
    [dim] = data[KIND].dims
    for index in np.flatnonzero(data[KIND].values > Curve.NONE):
        legend |= _draw_curve(ax, data.isel({dim: index}), x, y)
    taken: list[np.ndarray] = []
    for kind, *place in zip(
        *(data[f"special_{name}"].values for name in ("kind", x, y)), strict=True
    ):
        if kind > Special.NONE and kind != Special.TONGUE_TIP:
            letters, _ = _SPECIAL.get(kind, _MEETING)
            ax.plot(*place, "o", color=colours.WHITE, mec=colours.BLACK, markersize=5, zorder=6)
            if not any(np.allclose(place, other, rtol=1e-3) for other in taken):
                _write(ax, letters, place, offset=(4, -9))
            taken.append(np.array(place))
    return legend


def _draw_curve(ax: Axes, curve: xr.Dataset, x: str, y: str) -> Legend:
    kind, period = Curve(curve[KIND].item()).name.lower(), curve["curve_period"].item()
    points = np.array([curve[f"curve_{name}"].values for name in (x, y)])
    is_found = np.isfinite(points).all(axis=0)
    points, onset, is_seen = (
        v[..., is_found]
        for v in (points, curve["curve_onset"].values, curve["curve_stable"].values)
    )
    # A step takes the verdict of either end: that at a special point is always undecided.
    onset = np.where(onset[:-1] == Onset.UNDECIDED, onset[1:], onset[:-1])
    is_seen, legend = (is_seen[:-1] > 0) | (kind == "tongue"), Legend()
    width = (
        _WIDE
        if onset.max(initial=0) > Onset.NONE and period == 1
        else _THIN
        if kind == "tongue"
        else 1.2
    )
    for run in np.split(np.arange(onset.size), np.flatnonzero(np.diff(2 * onset + is_seen)) + 1):
        if not run.size:
            continue
        own = Onset(onset[run[0]])
        style: dict[str, Any] = {
            "color": COLOURS[kind],
            "linestyle": _DASHES.get(own, "-"),
            "linewidth": width,
        }
        line = points[:, run[0] : run[-1] + 2]
        if is_seen[run[0]]:
            ax.plot(*line, path_effects=halo(width), zorder=4, **style)
        else:
            ax.plot(*line, alpha=_FAINT, zorder=3, **style)[0].set_linewidth(_THIN)
        text = "edge of a tongue" if kind == "tongue" else in_words(kind)
        text += " of a cycle" if period > 1 and kind != "tongue" else ""
        text += "" if own == Onset.NONE else f", {own.name.lower()}"
        legend[text] = Line2D([], [], label=text, **style)
    if kind == "tongue" and points.size:
        turn = str(Fraction(curve["curve_turn"].item()).limit_denominator(period))
        if not any(t.get_text() == turn and np.allclose(t.xy, points[:, 0]) for t in ax.texts):  # type: ignore[attr-defined]
            _write(ax, turn, points[:, 0], offset=(-14, -9) if period == 4 else (-5, -10))
    return legend


def _write(ax: Axes, text: str, place: Any, offset: tuple[int, int]) -> None:
    note = ax.annotate(
        text, tuple(place), offset, textcoords="offset points", fontsize=7.5, zorder=7
    )
    note.set(path_effects=halo(0.8), in_layout=False)


def notes_on(data: xr.Dataset) -> list[str]:
    kinds = np.unique(data["special_kind"].values).tolist()
    shown = dict(
        _SPECIAL.get(x, _MEETING) for x in kinds if x > Special.NONE and x != Special.TONGUE_TIP
    )
    key = "; ".join(f"{letters}:\xa0{text}" for letters, text in shown.items())
    is_faint = (data["curve_stable"] == 0) & (data[KIND] != Curve.TONGUE)
    faint = [_FAINT_NOTE] if is_faint.any() else []
    return [*([f"{key}."] if key else []), *faint, *coverage_notes(data, _COVERAGE)]


def draw_plane(view: View) -> Picture:
    over, ds = plane_of(view.ds), view.ds
    view.free = [dim for dim in view.free if is_sweep_axis(ds, dim)]
    view.make_panels()
    data, canvas, legend = _read(view).compute(), Canvas(view), Legend()
    for ax, place in canvas.panels():
        legend |= draw_over(ax, at(data, place), *over)
        for direction, name in zip(("x", "y"), over, strict=True):
            scale_to_range(ax, direction, ds, name, spec(ds)["curves"]["ranges"][name])  # type: ignore[arg-type]
    canvas.label(*(parameter_label(ds, x, meaning(ds[f"curve_{x}"])) for x in over))
    canvas.legend(list(legend.values()))
    canvas.notes += notes_on(data)
    return canvas.finish("Curves of bifurcations")
