"""Follow attractors along a parameter axis, so that each keeps one label from birth to death.

A sweep numbers each point's attractors by falling basin fraction, so the same attractor may sit in
another slot of the `attractor` axis at the next value of a parameter.

Method
    Each state is scaled by the range that all attractors along the axis cover. Attractors at
    neighbouring values are then paired at the least total cost, as an assignment problem. The
    cost is their distance, raised if they differ in basin fraction, class or period. A pair
    further apart than the threshold is one death and one birth.

Sources
    Matching by distance in state space: Datseris, Rossi and Wagemakers, "Framework for global
    stability analysis of dynamical systems". The distance: Dubuisson and Jain, "A modified
    Hausdorff distance for object matching". The weights of the cost are our own.

Where it fails
    On a coarse axis an attractor can move further than the threshold, or nearer to another's old
    place. One that is missed at a single value comes back under a new label. Each line along the
    axis is labelled on its own, so labels need not agree across the other axes.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from hostpara.errors import InputError
from hostpara.keywords import as_known
from hostpara.post.attractors import attractor_points
from hostpara.post.basins import Floats, Labels
from hostpara.post.columns import refuse_listed
from hostpara_kernels.classes import Dynamics

# The cost is at most this many times the distance: 1, plus 1 for the fraction, plus 1 for the
# class and period. So no pair within the threshold costs more than leaving it unmatched.
_LARGEST_WEIGHT = 3
# Spares a division by zero, for a state in which all attractors agree.
_LEAST_RANGE = 1e-300
_NO_LABEL = -1


@dataclass(frozen=True)
class _Attractor:
    points: Floats  # a row for each point, a column for each scaled state
    dynamics_class: int
    period: int
    fraction: float


def match_attractors(ds: xr.Dataset, along: str, threshold: float = 0.25) -> xr.Dataset:
    """Relabel `basin` and the `attractor` axis, which gets one slot for every label."""
    points = attractor_points(ds)
    along = as_known(along, ds.n_attractors.dims)
    refuse_listed(ds, along)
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
    classes: Labels,
    periods: Labels,
    fractions: Floats,
    order: Labels,
    threshold: float,
) -> Labels:
    """The label of each slot at each value of one line. Labels count the births."""
    finite = points[np.isfinite(points).all(axis=-1)]
    if len(finite):
        points = points / np.maximum(np.ptp(finite, axis=0), _LEAST_RANGE)
    labels, births = np.full(classes.shape, _NO_LABEL), 0
    previous: dict[int, _Attractor] = {}
    for i in order:
        present = {
            slot: _Attractor(
                points[i, slot], classes[i, slot], periods[i, slot], fractions[i, slot]
            )
            for slot in np.flatnonzero(classes[i]).tolist()
        }
        inherited = _inherited_labels(previous, present, threshold)
        previous = {}
        for slot, attractor in present.items():
            if slot in inherited:
                label = inherited[slot]
            else:
                label, births = births, births + 1
            labels[i, slot], previous[label] = label, attractor
    return labels


def _inherited_labels(
    by_label: dict[int, _Attractor], by_slot: dict[int, _Attractor], threshold: float
) -> dict[int, int]:
    """For each present slot that continues an attractor of the previous value, that one's label."""
    from scipy.optimize import linear_sum_assignment

    labels, slots = list(by_label), list(by_slot)
    distances, costs = np.empty((2, len(labels), len(slots)))
    for i, j in np.ndindex(distances.shape):
        old, new = by_label[labels[i]], by_slot[slots[j]]
        distances[i, j] = _distance(old, new)
        # Of candidates about equally near, the one with like basin, class and period wins.
        changed = (old.dynamics_class, old.period) != (new.dynamics_class, new.period)
        costs[i, j] = distances[i, j] * (1 + abs(old.fraction - new.fraction) + changed)
    near = distances < threshold
    rows, columns = linear_sum_assignment(np.where(near, costs, _LARGEST_WEIGHT * threshold))
    return {slots[j]: labels[i] for i, j in zip(rows, columns, strict=True) if near[i, j]}


def _distance(one: _Attractor, other: _Attractor) -> float:
    """The mean distance from one's points to the other's nearest, whichever way is larger."""
    from scipy.spatial import KDTree

    if one.dynamics_class == other.dynamics_class == Dynamics.UNBOUNDED:
        return 0.0
    a, b = (x.points[np.isfinite(x.points).all(axis=1)] for x in (one, other))
    if not (len(a) and len(b)):
        return np.inf
    b_to_a, _ = KDTree(a).query(b)
    a_to_b, _ = KDTree(b).query(a)
    return float(max(b_to_a.mean(), a_to_b.mean()))


def _relabelled(ds: xr.Dataset, labels: xr.DataArray) -> xr.Dataset:
    """Move each attractor to the slot of its label, and put the labels into `basin`."""
    new_slots = xr.DataArray(np.arange(max(int(labels.max()), 0) + 1), dims="matched")
    belongs = labels == new_slots
    old_slots = belongs.argmax("attractor")
    assert isinstance(old_slots, xr.DataArray)
    result = ds.drop_dims("attractor")
    for name, variable in ds.data_vars.items():
        if "attractor" in variable.dims:
            unused = np.nan if variable.dtype.kind == "f" else 0
            moved = variable.drop_vars("attractor").isel(attractor=old_slots)
            moved = moved.where(belongs.any("attractor"), unused).astype(variable.dtype)
            moved = moved.rename(matched="attractor").transpose(*variable.dims)
            result[name] = moved.assign_attrs(variable.attrs)
    basin = ds.basin
    for slot in ds.attractor.values:
        basin = basin.where(ds.basin != slot, labels.sel(attractor=slot, drop=True))
    result["basin"] = basin.astype(ds.basin.dtype).assign_attrs(ds.basin.attrs)
    return result.assign_coords(attractor=("attractor", new_slots.values, ds.attractor.attrs))
