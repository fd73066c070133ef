"""The edge of the analytically stable region, drawn over a simulated map."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from hostpara.plots.canvas import positions
from hostpara.plots.colours import BLACK
from hostpara.plots.view import FEW, View
from hostpara.post.classes import is_class

_SIMULATED = (
    *("dynamics_class", "period", "lyapunov", "cycle_length", "n_attractors"),
    *("mean_", "log10_", "lattice_", "ensemble_", "extinction_"),
)
# A class, the number that decides it, and the value of that number at the edge.
_DISPERSAL = ("dispersal_stability", "dispersal_radius", 1)
_LOCAL = (("stability", "spectral_radius", 1), ("stability", "eigenvalue_real", 0))
_HALO = [patheffects.withStroke(linewidth=2.4, foreground="white", alpha=0.8)]
_TINY = 1e-12


def stable_margin(view: View) -> xr.DataArray | None:
    """Positive where the equilibrium is stable, negative where it is not, and −inf without one."""
    name = view.names[0]
    # Between a few cases, a line would be a guess.
    is_fine = min(view.size("x"), view.size("y")) > FEW
    if not (view.boundary and name.startswith(_SIMULATED) and is_fine):
        return None
    for classes, number, edge in (_DISPERSAL, *_LOCAL) if name.startswith("lattice") else _LOCAL:
        if view.goes_with(classes) and view.goes_with(number):
            ds = view.ds[[classes, number]].compute()
            size = abs(edge - ds[number]).clip(_TINY, 1).fillna(np.inf)
            return xr.where(is_class(ds, "stable", classes), size, -size).where(ds[classes] != 0)
    return None


def draw_edge(ax: Axes, margin: xr.DataArray, x: xr.DataArray, y: xr.DataArray) -> Any:
    """Draw the line, and return its entry for the legend; None if it misses the panel."""
    sizes = {y.name: y.size, x.name: x.size}
    field = margin.variable.set_dims(sizes).values
    if not ((field > 0).any() and (field < 0).any()):
        return None
    line = ax.contour(positions(x), positions(y), _continued(field), [0], colors=BLACK)
    line.set(linewidth=1.1, path_effects=_HALO)
    return Line2D([], [], color=BLACK, linewidth=1.1, label="edge of stability\n(analytic)")


def _continued(field: np.ndarray) -> np.ndarray:
    """Extend the margin in straight lines to where there is no equilibrium, for a smooth edge."""
    padded = np.pad(np.where(np.isfinite(field), field, np.nan), 2, constant_values=np.nan)
    total, count = np.zeros(field.shape), np.zeros(field.shape)
    for axis in (0, 1):
        for step in (1, -1):
            near, far = (np.roll(padded, n * step, axis)[2:-2, 2:-2] for n in (1, 2))
            guess = np.minimum(np.where(far > near, 2 * near - far, -near), -_TINY)
            total += np.where(near > 0, guess, 0)
            count += near > 0
    return np.where(np.isneginf(field), np.where(count, total / np.maximum(count, 1), -1), field)
