"""The edge of the analytically stable region, drawn over a simulated map.

The edge is the zero contour of a signed margin, so it is interpolated between grid points.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hostpara.plots.colours import BLACK
from hostpara.plots.scales import positions
from hostpara.plots.view import MOST_CASES, View
from hostpara.post.axes import is_list
from hostpara.post.classes import is_class
from hostpara.post.contents import NOT_COMPUTED_CLASS


class _Criterion(NamedTuple):
    classes: str  # the variable that says whether a point is stable
    number: str  # the variable that decides this
    at_edge: float  # its value where stability ends


_WITH_DISPERSAL = _Criterion("dispersal_stability", "dispersal_radius", at_edge=1)
_LOCAL = (
    _Criterion("stability", "spectral_radius", at_edge=1),
    _Criterion("stability", "eigenvalue_real", at_edge=0),
)
# How the names of simulated variables begin.
_SIMULATED = (
    *("dynamics_class", "period", "lyapunov", "cycle_length", "n_attractors"),
    *("mean_", "min_", "max_", "log10_", "lattice_", "ensemble_", "extinction_"),
)
# A margin is never 0, so that its sign always tells the class; nor so large that one point far
# from the edge pulls the line onto its neighbour.
_LEAST_MARGIN, _LARGEST_MARGIN = 1e-12, 1
_HALO = [patheffects.withStroke(linewidth=2.4, foreground="white", alpha=0.8)]


def stability_margin(view: View) -> xr.DataArray | None:
    """Positive where the equilibrium is stable, negative where it is not, and −inf without one.

    None, if this map gets no edge.
    """
    # Between a few cases, a line would be a guess.
    is_fine = min(view.size("x"), view.size("y")) > MOST_CASES
    is_fine = is_fine and not any(is_list(view.ds[view.roles[role]]) for role in ("x", "y"))
    if not (view.boundary and view.name.startswith(_SIMULATED) and is_fine):
        return None
    criteria = (_WITH_DISPERSAL, *_LOCAL) if view.name.startswith("lattice") else _LOCAL
    for criterion in criteria:
        if view.can_add(criterion.classes) and view.can_add(criterion.number):
            ds = view.ds[[criterion.classes, criterion.number]].compute()
            size = abs(criterion.at_edge - ds[criterion.number])
            size = size.clip(_LEAST_MARGIN, _LARGEST_MARGIN).fillna(np.inf)
            margin = xr.where(is_class(ds, "stable", criterion.classes), size, -size)
            return margin.where(ds[criterion.classes] != NOT_COMPUTED_CLASS)
    return None


def draw_edge(ax: Axes, margin: xr.DataArray, x: xr.DataArray, y: xr.DataArray) -> Line2D | None:
    """Draw the line, and return its entry for the legend; None if it misses the panel."""
    values = margin.variable.set_dims({y.name: y.size, x.name: x.size}).values
    if not ((values > 0).any() and (values < 0).any()):
        return None
    line = ax.contour(positions(x), positions(y), _extrapolated(values), levels=[0], colors=BLACK)
    line.set(linewidth=1.1, path_effects=_HALO)
    return Line2D([], [], color=BLACK, linewidth=1.1, label="edge of stability\n(analytic)")


def _extrapolated(margin: np.ndarray) -> np.ndarray:
    """Extend the margin in straight lines to where there is no equilibrium, for a smooth edge.

    Each stable neighbour of such a point, with the next one beyond it, gives a guess.
    """
    padded = np.pad(np.where(np.isfinite(margin), margin, np.nan), 2, constant_values=np.nan)
    total, count = np.zeros(margin.shape), np.zeros(margin.shape)
    for axis in (0, 1):
        for step in (1, -1):
            near, far = (np.roll(padded, n * step, axis)[2:-2, 2:-2] for n in (1, 2))
            guess = np.minimum(np.where(far > near, 2 * near - far, -near), -_LEAST_MARGIN)
            total += np.where(near > 0, guess, 0)
            count += near > 0
    mean_guess = np.where(count, total / np.maximum(count, 1), -_LARGEST_MARGIN)
    return np.where(np.isneginf(margin), mean_guess, margin)
