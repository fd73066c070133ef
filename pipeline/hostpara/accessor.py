"""`ds.hostpara`: pictures and answers from the dataset of a sweep."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from hostpara.post import basins, classes, lowest, matching


@xr.register_dataset_accessor("hostpara")
class Accessor:
    """Methods raise `InputError` for a name that the dataset lacks."""

    def __init__(self, ds: xr.Dataset) -> None:
        self._ds = ds

    def plot(
        self,
        variable: str | Iterable[str] | None = None,
        *,
        sel: Mapping[str, Any] | None = None,
        kind: str | None = None,
        x: str | None = None,
        y: str | None = None,
        hue: str | None = None,
        col: str | None = None,
        row: str | None = None,
        boundary: bool = True,
        ax: Any = None,
    ) -> Any:
        """Draw a variable, or several as curves, and return the Axes, or an array of them.

        What is left out is chosen to suit the dataset. `sel` maps an axis to a value (the nearest
        is taken), a list or a slice. `kind` is "map", "curves", "bifurcation", "phase" or
        "shares". `x`, `y`, `hue`, `col` and `row` name the axes for those places. `boundary` draws
        the edge of analytic stability over simulated maps. `ax` is the Axes, or an array of them,
        to draw on. Only what is drawn is read.
        """
        from hostpara.plots.picture import draw

        roles = {"x": x, "y": y, "hue": hue, "col": col, "row": row}
        return draw(self._ds, variable, sel or {}, kind, roles, boundary, ax).axes

    def is_class(self, *names: str, variable: str | None = None) -> xr.DataArray:
        """True where the class is one of `names`, for `ds.where`. Lazy.

        Here and below, `variable` is by default the first of `lattice_class`, `dynamics_class`,
        `stability` and the other class variables to have the classes named.
        """
        return classes.is_class(self._ds, names, variable)

    def shares(
        self, variable: str | None = None, *, along: str | Iterable[str] | None = None
    ) -> xr.DataArray:
        """The share of the points in each `class`, at each value of the axes `along`. Lazy."""
        return classes.shares(self._ds, variable, along)

    def boundary(
        self,
        below: str | Iterable[str],
        above: str | Iterable[str] | None = None,
        *,
        along: str,
        variable: str | None = None,
        last: bool = False,
    ) -> xr.DataArray:
        """Where class `below` first gives way to `above` (default: any), as `along` grows. Lazy.

        The answer is midway between the two neighbouring points, and NaN if there are none such.
        With `last`, it is the last such place.
        """
        return classes.boundary(self._ds, below, above, along, variable, last)

    def lowest_stable(
        self, over: str | Iterable[str] | None = None, *, variable: str = "H_star"
    ) -> xr.Dataset:
        """The lowest host density at a stable equilibrium, and where on each axis it is. Lazy.

        The search runs `over` these axes, by default all. Where nothing is stable, all is NaN.
        """
        return lowest.lowest_stable(self._ds, over, variable)

    def basin_entropy(self, box: int = 6) -> xr.DataArray:
        """The mean entropy of a basin map's labels, in boxes of `box` starts a side."""
        return basins.basin_entropy(self._ds, box)

    def boundary_entropy(self, box: int = 6) -> xr.DataArray:
        """The same over mixed boxes only. Above log 2, the boundary is fractal."""
        return basins.boundary_entropy(self._ds, box)

    def uncertainty_exponent(self, boxes: Iterable[int] = range(3, 16)) -> xr.DataArray:
        """How the share of mixed boxes scales with their side: 1 if smooth, near 0 if riddled."""
        return basins.uncertainty_exponent(self._ds, boxes)

    def insecurity(self, size: float) -> xr.DataArray:
        """For each start, the chance that a push of up to `size` ends in another basin."""
        return basins.insecurity(self._ds, size)

    def basin_margin(self) -> xr.DataArray:
        """Each attractor's distance to the nearest start on the map that ends elsewhere."""
        return basins.basin_margin(self._ds)

    def match_attractors(self, along: str, threshold: float = 0.25) -> xr.Dataset:
        """The dataset, relabelled so that an attractor keeps its label along that axis.

        Two attractors further apart than `threshold`, as a share of the range that all of them
        cover, are one death and one birth.
        """
        return matching.match_attractors(self._ds, along, threshold)

    def export(
        self, path: str | os.PathLike[str], variables: str | Iterable[str] | None = None
    ) -> None:
        """Write a .csv or .nc file, piece by piece.

        By default NetCDF gets every variable, and CSV those with one value at each point.
        """
        from hostpara.export import export

        export(self._ds, path, variables)
