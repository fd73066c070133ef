"""Follow attractors along a parameter axis, so that each keeps one label from birth to death."""

import numpy as np
import xarray as xr

from hostpara.errors import InputError
from hostpara.post.basins import Floats, Labels, attractor_points
from hostpara_kernels.classes import Dynamics


def match_attractors(ds: xr.Dataset, along: str, threshold: float = 0.25) -> xr.Dataset:
    """Relabel `basin` and the `attractor` axis; the axis grows to hold every label.

    Attractors at neighbouring values are paired so that the total distance between them is least.
    A pair further apart than `threshold`, as a share of the range that all attractors on the line
    cover, is one death and one birth. Each line along the axis is labelled on its own.
    """
    points = attractor_points(ds)
    if along not in ds.n_attractors.dims:
        axes = ", ".join(map(str, ds.n_attractors.dims)) or "none"
        raise InputError(f"along = {along!r}: give an axis of the attractors; they have {axes}")
    if "attractor_point" not in points.dims:
        points = points.expand_dims("attractor_point")
    slots = [along, "attractor"]
    labels = xr.apply_ufunc(
        _labels_along,
        points.compute(),
        ds.attractor_class.compute(),
        ds.attractor_period.compute(),
        ds.basin_fraction.compute(),
        kwargs={"order": np.argsort(ds[along].values), "threshold": threshold},
        input_core_dims=[[*slots, "attractor_point", "state"], slots, slots, slots],
        output_core_dims=[slots],
        vectorize=True,
    )
    return _relabelled(ds, labels)


def _labels_along(
    points: Floats,
    kinds: Labels,
    periods: Labels,
    fractions: Floats,
    order: Labels,
    threshold: float,
) -> Labels:
    from scipy.optimize import linear_sum_assignment

    found = points[np.isfinite(points).all(axis=-1)]
    points = points / np.maximum(np.ptp(found, axis=0), 1e-300) if len(found) else points
    labels, born = np.full(kinds.shape, -1), 0
    for before, now in zip([order[0], *order], order, strict=False):
        old, new = np.flatnonzero(labels[before] >= 0), np.flatnonzero(kinds[now])
        gap, cost = np.empty((2, len(old), len(new)))
        for i, j in np.ndindex(gap.shape):
            a, b = (before, old[i]), (now, new[j])
            escape = kinds[a] == kinds[b] == Dynamics.UNBOUNDED
            gap[i, j] = 0 if escape else _distance(points[a], points[b])
            # Of candidates about equally near, the one with like basin, class and period wins.
            changed = (kinds[a], periods[a]) != (kinds[b], periods[b])
            cost[i, j] = gap[i, j] * (1 + abs(fractions[a] - fractions[b]) + changed)
        cost = np.where(gap < threshold, cost, 3 * threshold)
        for i, j in zip(*linear_sum_assignment(cost), strict=True):
            if gap[i, j] < threshold:
                labels[now, new[j]] = labels[before, old[i]]
        for slot in new[labels[now, new] < 0]:
            labels[now, slot], born = born, born + 1
    return labels


def _distance(a: Floats, b: Floats) -> float:
    """The mean distance from one set's points to the other set, whichever way is larger."""
    from scipy.spatial import KDTree

    a, b = (x[np.isfinite(x).all(axis=1)] for x in (a, b))
    if not (len(a) and len(b)):
        return np.inf
    return float(max(KDTree(a).query(b)[0].mean(), KDTree(b).query(a)[0].mean()))


def _relabelled(ds: xr.Dataset, labels: xr.DataArray) -> xr.Dataset:
    names = xr.DataArray(np.arange(max(int(labels.max()), 0) + 1), dims="matched")
    hits = labels == names
    source = hits.argmax("attractor")
    assert isinstance(source, xr.DataArray)
    result = ds.drop_dims("attractor")
    for name, variable in ds.data_vars.items():
        if "attractor" in variable.dims:
            unused = np.nan if variable.dtype.kind == "f" else 0
            moved = variable.drop_vars("attractor").isel(attractor=source)
            moved = moved.where(hits.any("attractor"), unused).astype(variable.dtype)
            moved = moved.rename(matched="attractor").transpose(*variable.dims)
            result[name] = moved.assign_attrs(variable.attrs)
    basin = ds.basin
    for slot in ds.attractor.values:
        basin = basin.where(ds.basin != slot, labels.sel(attractor=slot, drop=True))
    result["basin"] = basin.astype(ds.basin.dtype).assign_attrs(ds.basin.attrs)
    return result.assign_coords(attractor=("attractor", names.values, ds.attractor.attrs))
