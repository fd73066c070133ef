"""Measures of a basin map: how intermingled its basins are, and how safe a start is.

A basin map gives each start on a grid the label of the attractor that it reaches.

Method
    The entropies and the uncertainty exponent tile the map with disjoint boxes, and take the
    Shannon entropy of the labels in each; a box is mixed if that is above 0. Insecurity counts the
    starts of each label within a disc round every start, by convolution. The margin is a search
    for nearest neighbours. The formulas are with the methods of `ds.hostpara`.

Sources
    Daza et al., "Basin entropy: a new tool to analyze uncertainty in dynamical systems".
    Grebogi et al., "Final state sensitivity: an obstruction to predictability".
    Elias, "Host-Parasitoid Interactions", asks for a measure of insecurity; the disc is our choice.

Where it fails
    No measure sees beyond the map, or finer than its spacing. Unresolved starts are one more label
    to the entropies and the exponent, so a map with many of them looks more mixed than it is.
    Insecurity and the margin leave them out.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hostpara.errors import InputError
from hostpara.post.attractors import attractor_points, require_basins, start_axes
from hostpara.post.columns import list_axes
from hostpara.post.contents import started_state
from hostpara_kernels.classes import NoBasin

Labels = NDArray[np.integer[Any]]
Floats = NDArray[np.float64]

# Keeps a start that lies just on the rim of the disc inside it, whatever the rounding.
_RIM_TOLERANCE = 1e-9
# Steps that differ by less than this share are even: far above rounding, and too little to matter.
_SPACING_TOLERANCE = 1e-6
# For `xr.apply_ufunc`: one whole map at a time, and lazily if the dataset is lazy.
_MAP_BY_MAP: dict[str, Any] = {
    "vectorize": True,
    "dask": "parallelized",
    "output_dtypes": [float],
    "dask_gufunc_kwargs": {"allow_rechunk": True},
}


def basin_entropy(ds: xr.Dataset, box: int = 6) -> xr.DataArray:
    """The mean entropy of the labels in boxes of `box` starts a side."""
    _check_boxes(ds, [box])
    entropy = _number_per_map(ds, lambda labels: _box_entropies(labels, box).mean())
    return _named(entropy, "basin_entropy", "basin entropy")


def boundary_entropy(ds: xr.Dataset, box: int = 6) -> xr.DataArray:
    """The mean entropy of the mixed boxes; NaN if there is none."""

    def measure(labels: Labels) -> float:
        entropies = _box_entropies(labels, box)
        return entropies[entropies > 0].mean() if entropies.any() else np.nan

    _check_boxes(ds, [box])
    return _named(_number_per_map(ds, measure), "boundary_entropy", "boundary basin entropy")


def uncertainty_exponent(ds: xr.Dataset, boxes: Iterable[int] = range(3, 16)) -> xr.DataArray:
    """How the share of mixed boxes scales with their side: 1 if smooth, near 0 if riddled."""
    sides = sorted(set(boxes))
    if len(sides) < 2:
        raise InputError("boxes: a slope needs at least two sizes of box, such as range(3, 16)")

    def measure(labels: Labels) -> float:
        mixed = np.array([(_box_entropies(labels, side) > 0).mean() for side in sides])
        if not mixed.all():
            return np.nan
        slope, _ = np.polyfit(np.log(sides), np.log(mixed), deg=1)
        return slope

    _check_boxes(ds, sides)
    return _named(_number_per_map(ds, measure), "uncertainty_exponent", "uncertainty exponent")


def insecurity(ds: xr.Dataset, size: float) -> xr.DataArray:
    """The chance that a push of up to `size`, in any direction, ends in another basin."""
    from scipy.signal import fftconvolve

    dims = _map_axes(ds)
    disc = _disc([ds[dim] for dim in dims], size)

    def count_within_disc(mask: NDArray[np.bool_]) -> Floats:
        return np.asarray(np.rint(fftconvolve(mask.astype(float), disc, mode="same")))

    def measure(labels: Labels) -> Floats:
        chance, resolved = np.full(labels.shape, np.nan), count_within_disc(labels >= 0)
        for label in np.unique(labels[labels >= 0]):
            own = labels == label
            chance[own] = 1 - count_within_disc(own)[own] / resolved[own]
        return chance

    chance = _per_map(ds, measure, output_dims=dims)
    return _named(chance, "insecurity", "chance that a push changes the basin")


def basin_margin(ds: xr.Dataset) -> xr.DataArray:
    """Each attractor's distance to the nearest start on the map that ends elsewhere, or NaN."""
    from scipy.spatial import KDTree

    dims, points = _map_axes(ds), attractor_points(ds)
    states = [started_state(ds, dim) for dim in dims]
    if sorted(states) != sorted(points.state.values) or "attractor_point" not in points.dims:
        needed = ", ".join(f"{state}0" for state in points.state.values)
        raise InputError(f"basin_margin needs the axes {needed}, and [basins] points above 0")
    starts = np.stack(np.meshgrid(*(ds[dim].values for dim in dims), indexing="ij"), axis=-1)

    def measure(labels: Labels, attractors: Floats, attractor_labels: Labels) -> Floats:
        margins = np.full(len(attractors), np.nan)
        for slot, (label, cloud) in enumerate(zip(attractor_labels, attractors, strict=True)):
            cloud = cloud[np.isfinite(cloud).all(axis=1)]
            others = starts[~np.isin(labels, [label, NoBasin.NOT_COMPUTED, NoBasin.UNRESOLVED])]
            if len(cloud) and len(others):
                distances, _ = KDTree(others, balanced_tree=False).query(cloud)
                margins[slot] = distances.min()
        return margins

    margin = xr.apply_ufunc(
        measure,
        ds.basin,
        points.sel(state=states),
        ds.attractor,
        input_core_dims=[dims, ["attractor", "attractor_point", "state"], ["attractor"]],
        output_core_dims=[["attractor"]],
        **_MAP_BY_MAP,
    )
    return _named(margin, "basin_margin", "distance to the nearest other basin")


def _map_axes(ds: xr.Dataset) -> list[str]:
    require_basins(ds)
    # Cases or samples may set a start too, but each of them then has a map of its own.
    dims = [dim for dim in start_axes(ds) if dim not in list_axes(ds)]
    if not dims:
        raise InputError("this needs a basin map: make the starts, such as H0 and P0, axes")
    return dims


def _per_map(
    ds: xr.Dataset, measure: Callable[[Labels], Any], output_dims: Sequence[str] = ()
) -> xr.DataArray:
    """Apply the measure to every map, in which neighbouring cells are neighbouring starts."""
    dims = _map_axes(ds)
    orders = {dim: np.argsort(ds[dim].values) for dim in dims}
    # A rising or a falling axis will do as it is.
    shuffled = {dim: order for dim, order in orders.items() if len(set(np.diff(order))) > 1}
    return xr.apply_ufunc(
        measure,
        ds.basin.isel(shuffled),
        input_core_dims=[dims],
        output_core_dims=[output_dims],
        **_MAP_BY_MAP,
    )


def _number_per_map(ds: xr.Dataset, measure: Callable[[Labels], float]) -> xr.DataArray:
    """One number for each map, and NaN for a map that is not wholly computed."""

    def if_computed(labels: Labels) -> float:
        return measure(labels) if (labels != NoBasin.NOT_COMPUTED).all() else np.nan

    return _per_map(ds, if_computed)


def _named(result: xr.DataArray, name: str, meaning: str) -> xr.DataArray:
    return result.rename(name).drop_attrs(deep=False).assign_attrs(long_name=meaning, units="1")


def _check_boxes(ds: xr.Dataset, sides: Sequence[int]) -> None:
    shortest = min(ds.sizes[dim] for dim in _map_axes(ds))
    for side in sides:
        if not (isinstance(side, int | np.integer) and 2 <= side <= shortest):
            raise InputError(f"box = {side}: give a whole number of starts from 2 to {shortest}")


def _box_entropies(labels: Labels, side: int) -> Floats:
    """The entropy of each box. Rows and columns that do not fill a box are left out."""
    from scipy.special import entr

    counts = [length // side for length in labels.shape]
    tiled = labels[tuple(slice(count * side) for count in counts)]
    # Each axis becomes two: which box, and where within it.
    tiled = tiled.reshape([length for count in counts for length in (count, side)])
    within = tuple(range(1, tiled.ndim, 2))
    return np.asarray(sum(entr((tiled == label).mean(axis=within)) for label in np.unique(tiled)))


def _disc(axes: Sequence[xr.DataArray], radius: float) -> NDArray[np.bool_]:
    """The cells of the grid that lie within `radius` of the middle one."""
    spacings = np.array([_spacing(axis) for axis in axes])
    if not spacings.max() <= radius < np.inf:
        raise InputError(f"size = {radius:g}: give at least the map's spacing, {spacings.max():g}")
    reaches = np.minimum(radius / spacings * (1 + _RIM_TOLERANCE), [axis.size for axis in axes])
    steps = [np.arange(-reach, reach + 1) for reach in reaches.astype(int)]
    offsets = np.meshgrid(*steps, indexing="ij", sparse=True)
    squares = [(x * spacing / radius) ** 2 for x, spacing in zip(offsets, spacings, strict=True)]
    return np.asarray(sum(squares) <= 1 + _RIM_TOLERANCE)


def _spacing(axis: xr.DataArray) -> float:
    """The step of an even axis; in powers of ten for a log axis."""
    values = np.sort(np.log10(axis.values) if axis.attrs.get("scale") == "log" else axis.values)
    steps = np.diff(values)
    if not (steps.size and np.allclose(steps, steps.mean(), rtol=_SPACING_TOLERANCE, atol=0)):
        raise InputError(f"{axis.name}: insecurity needs an even axis; use start, stop and num")
    return float(steps.mean())
