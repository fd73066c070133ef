"""Measures of a basin map: how intermingled its basins are, and how safe a start is.

Entropies follow Daza et al., "Basin entropy: a new tool to analyze uncertainty in dynamical
systems". Unresolved starts count as a label of their own there, and are left out elsewhere.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hostpara.errors import InputError
from hostpara_kernels.classes import NoBasin

Labels = NDArray[np.integer[Any]]
Floats = NDArray[np.float64]


def basin_entropy(ds: xr.Dataset, box: int = 6) -> xr.DataArray:
    """The mean entropy of the labels in boxes of `box` starts a side."""
    _check_boxes(ds, [box])
    return _per_map(ds, lambda m: _entropies(m, box).mean(), "basin_entropy", "basin entropy")


def boundary_entropy(ds: xr.Dataset, box: int = 6) -> xr.DataArray:
    """The same over mixed boxes only; NaN if there is none. Above log 2 the boundary is fractal."""

    def measure(labels: Labels) -> float:
        entropies = _entropies(labels, box)
        return entropies[entropies > 0].mean() if entropies.any() else np.nan

    _check_boxes(ds, [box])
    return _per_map(ds, measure, "boundary_entropy", "boundary basin entropy")


def uncertainty_exponent(ds: xr.Dataset, boxes: Iterable[int] = range(3, 16)) -> xr.DataArray:
    """How the share of mixed boxes scales with their side: 1 if smooth, near 0 if riddled."""
    sides = sorted(set(boxes))
    if len(sides) < 2:
        raise InputError("boxes: a slope needs at least two sizes of box, such as range(3, 16)")

    def measure(labels: Labels) -> float:
        mixed = np.array([(_entropies(labels, side) > 0).mean() for side in sides])
        return np.polyfit(np.log(sides), np.log(mixed), 1)[0] if mixed.all() else np.nan

    _check_boxes(ds, sides)
    return _per_map(ds, measure, "uncertainty_exponent", "uncertainty exponent")


def insecurity(ds: xr.Dataset, size: float) -> xr.DataArray:
    """The chance that a push of up to `size`, in any direction, ends in another basin.

    Pushes are uniform in a disc; those that leave the map or reach an unresolved start are left
    out. Along a log axis, `size` is in powers of ten.
    """
    from scipy.signal import fftconvolve

    dims = _start_dims(ds)
    spacing = np.array([_spacing(ds[dim]) for dim in dims])
    if not spacing.max() <= size < np.inf:
        raise InputError(f"size = {size:g}: give at least the map's spacing, {spacing.max():g}")
    reach = np.minimum(size / spacing * (1 + 1e-9), [ds.sizes[dim] for dim in dims]).astype(int)
    offsets = np.meshgrid(*(np.arange(-r, r + 1) for r in reach), indexing="ij", sparse=True)
    disc = sum((x * h / size) ** 2 for x, h in zip(offsets, spacing, strict=True)) <= 1 + 1e-9

    def count(mask: NDArray[np.bool_]) -> Floats:
        return np.asarray(np.rint(fftconvolve(mask.astype(float), disc, mode="same")))

    def measure(labels: Labels) -> Floats:
        result, resolved = np.full(labels.shape, np.nan), count(labels >= 0)
        for label in np.unique(labels[labels >= 0]):
            own = labels == label
            result[own] = 1 - count(own)[own] / resolved[own]
        return result

    return _per_map(ds, measure, "insecurity", "chance that a push changes the basin", dims)


def basin_margin(ds: xr.Dataset) -> xr.DataArray:
    """Each attractor's distance to the nearest start on the map that ends elsewhere.

    NaN where the map has no such start. It can be no finer than the map, nor see beyond it.
    """
    from scipy.spatial import KDTree

    dims, points = _start_dims(ds), attractor_points(ds)
    states = [dim.removesuffix("0") for dim in dims]
    if sorted(states) != sorted(points.state.values) or "attractor_point" not in points.dims:
        starts = ", ".join(f"{state}0" for state in points.state.values)
        raise InputError(f"basin_margin needs the axes {starts}, and [basins] points above 0")
    grid = np.stack(np.meshgrid(*(ds[dim].values for dim in dims), indexing="ij"), axis=-1)

    def measure(labels: Labels, attractors: Floats, names: Labels) -> Floats:
        result = np.full(len(attractors), np.nan)
        for i, (label, cloud) in enumerate(zip(names, attractors, strict=True)):
            cloud = cloud[np.isfinite(cloud).all(axis=1)]
            others = grid[~np.isin(labels, [label, NoBasin.NOT_COMPUTED, NoBasin.UNRESOLVED])]
            if len(cloud) and len(others):
                result[i] = KDTree(others, balanced_tree=False).query(cloud)[0].min()
        return result

    margin: xr.DataArray = xr.apply_ufunc(
        measure,
        ds.basin,
        points.sel(state=states),
        ds.attractor,
        input_core_dims=[dims, ["attractor", "attractor_point", "state"], ["attractor"]],
        output_core_dims=[["attractor"]],
        **_LAZY,
    )
    meaning = "distance to the nearest other basin"
    return (
        margin.rename("basin_margin")
        .drop_attrs(deep=False)
        .assign_attrs(long_name=meaning, units="1")
    )


def attractor_points(ds: xr.Dataset) -> xr.DataArray:
    """The points on the attractors along a `state` axis, or their means if none were kept."""
    require_basins(ds)
    prefix = "attractor_mean_"
    states = [str(name).removeprefix(prefix) for name in ds if str(name).startswith(prefix)]
    prefix = "attractor_" if "attractor_point" in ds.dims else prefix
    return xr.concat([ds[prefix + x] for x in states], "state").assign_coords(state=states)


def require_basins(ds: xr.Dataset) -> None:
    if "basin" not in ds or "n_attractors" not in ds:
        raise InputError("this dataset has no basins: add a [basins] table to the sweep file")


_LAZY: dict[str, Any] = {
    "vectorize": True,
    "dask": "parallelized",
    "output_dtypes": [float],
    "dask_gufunc_kwargs": {"allow_rechunk": True},
}


def _start_dims(ds: xr.Dataset) -> list[str]:
    require_basins(ds)
    dims = [str(dim) for dim in ds.basin.dims if dim not in ds.n_attractors.dims]
    if not dims:
        raise InputError("this needs a basin map: make the starts, such as H0 and P0, axes")
    return dims


def _per_map(
    ds: xr.Dataset,
    measure: Callable[[Labels], Any],
    name: str,
    meaning: str,
    keeps: Sequence[str] = (),
) -> xr.DataArray:
    dims = _start_dims(ds)
    order = {dim: np.argsort(ds[dim].values) for dim in dims}
    shuffled = {dim: index for dim, index in order.items() if len(set(np.diff(index))) > 1}
    result: xr.DataArray = xr.apply_ufunc(
        partial(_if_computed, measure, bool(keeps)),
        ds.basin.isel(shuffled),
        input_core_dims=[dims],
        output_core_dims=[keeps],
        **_LAZY,
    )
    return result.rename(name).drop_attrs(deep=False).assign_attrs(long_name=meaning, units="1")


def _if_computed(measure: Callable[[Labels], Any], per_start: bool, labels: Labels) -> Any:
    return measure(labels) if per_start or (labels != NoBasin.NOT_COMPUTED).all() else np.nan


def _check_boxes(ds: xr.Dataset, sides: Sequence[int]) -> None:
    shortest = min(ds.sizes[dim] for dim in _start_dims(ds))
    for side in sides:
        if not (isinstance(side, int | np.integer) and 2 <= side <= shortest):
            raise InputError(f"box = {side}: give a whole number of starts from 2 to {shortest}")


def _entropies(labels: Labels, side: int) -> Floats:
    """Of each box; rows and columns that do not fill a box are left out."""
    from scipy.special import entr

    counts = [length // side for length in labels.shape]
    tiled = labels[tuple(slice(count * side) for count in counts)]
    tiled = tiled.reshape([length for count in counts for length in (count, side)])
    within = tuple(range(1, tiled.ndim, 2))
    return np.asarray(sum(entr((tiled == label).mean(axis=within)) for label in np.unique(tiled)))


def _spacing(axis: xr.DataArray) -> float:
    values = np.sort(np.log10(axis.values) if axis.attrs.get("scale") == "log" else axis.values)
    steps = np.diff(values)
    if not (steps.size and np.allclose(steps, steps.mean(), rtol=1e-6, atol=0)):
        raise InputError(f"{axis.name}: insecurity needs an even axis; use start, stop and num")
    return float(steps.mean())
