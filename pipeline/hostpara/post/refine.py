"""The edges of classes along an axis, finer than the grid, as a dataset.

`bisection` finds them, and `lines` computes the classes that it asks for.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from hostpara.errors import InputError
from hostpara.keywords import checked_choice
from hostpara.post import workers as pools
from hostpara.post.axes import holds_numbers, is_log
from hostpara.post.bisection import Brackets, Codes, Edges, Rules, find_edges
from hostpara.post.classes import UNDECIDED
from hostpara.post.columns import refuse_listed
from hostpara.post.contents import NOT_COMPUTED_CLASS, class_names, class_variables, spec
from hostpara.post.lines import Lines
from hostpara_kernels.arrays import Floats, Indices
from hostpara_kernels.classes import Presence

_EDGE = "edge"
# Classes that say only that there was no evidence, and those that hold just at a bifurcation.
_UNKNOWN = ("not_computed", UNDECIDED, "too_stiff", "unknown")
_MARGINAL = ("neutral", "centre")
# It holds classes in all but name.
_PERSISTS = "persists"


@dataclass(frozen=True)
class _Classes:
    """The name of each code, and the code of a point that has no class."""

    names: dict[int, str]
    absent: int

    def codes_of(self, names: tuple[str, ...]) -> list[int]:
        return [code for code, name in self.names.items() if name in names]


def refine(
    ds: xr.Dataset, variable: str, along: str, tolerance: float, workers: int | None, client: Any
) -> xr.Dataset:
    """Every change of class between neighbours along the axis, to within the tolerance."""
    variable, classes = _checked_variable(ds, variable)
    along = _checked_axis(ds, variable, along)
    if not (isinstance(tolerance, Real) and 0 < tolerance < math.inf):
        raise InputError(f"tolerance = {tolerance!r}: give a number above 0, such as 1e-6")
    pools.check_choice(workers, client)
    others = {dim: size for dim, size in ds[variable].sizes.items() if dim != along}
    axis = ds[along].values.astype(float)
    order = np.argsort(axis, kind="stable")
    stored = ds[variable].variable.transpose(*others, along)
    # `where` turns codes into floats, and what it masks into NaN.
    stored = stored.fillna(classes.absent) if stored.dtype.kind == "f" else stored
    codes = stored.astype(np.int8).values.reshape(math.prod(others.values()), len(axis))[:, order]

    is_known = codes != classes.absent
    line, at = np.nonzero((codes[:, :-1] != codes[:, 1:]) & is_known[:, :-1] & is_known[:, 1:])
    lower, upper = order[at], order[at + 1]
    steps = Brackets(
        np.arange(len(at)), axis[lower], axis[upper], codes[line, at], codes[line, at + 1]
    )
    edges = Edges(steps, steps.low, np.zeros(0, bool))
    if len(at):
        place = dict(zip(others, np.unravel_index(line, list(others.values()) or 1), strict=False))
        lines = Lines(ds, variable, along, {**place, along: lower})
        rules = Rules(
            float(tolerance),
            _is_log(ds, along),
            classes.codes_of(_UNKNOWN),
            classes.codes_of(_MARGINAL),
        )
        with pools.started(workers, client, lines.recipes) as pool:

            def classify(chosen: Indices, values: Floats) -> Codes:
                return lines.compute(pool, chosen, values, [variable])[variable].astype(np.int8)

            for end in (lower, upper):
                lines.check_against_dataset(pool, {**place, along: end})
            follows = (np.diff(line, prepend=-1) == 0) & (np.diff(at, prepend=-1) == 1)
            edges = find_edges(steps, follows, classify, rules)
    found = _variables(edges, line[edges.brackets.step], others, ds[along], classes)
    coords = {
        name: x.variable
        for name, x in ds[variable].coords.items()
        if along not in x.dims and name not in found
    }
    count = found["edge_value"].sizes[_EDGE]
    coords[_EDGE] = xr.Variable(_EDGE, np.arange(count), {"long_name": f"edge, by rising {along}"})
    about = {"edges_of": variable, "edges_along": along, "tolerance": float(tolerance)}
    return xr.Dataset(found, coords, ds.attrs | about)


def _checked_variable(ds: xr.Dataset, variable: str) -> tuple[str, _Classes]:
    if not spec(ds):
        raise InputError(
            "the dataset has lost its attribute `spec`, which says how to compute more points; "
            "refine it as the sweep gave it, or use `boundary`"
        )
    if not isinstance(variable, str):
        raise InputError('variable: give the name of a class variable, such as "stability"')
    choices = [*class_variables(ds), *({_PERSISTS} & set(ds.data_vars))]
    variable = checked_choice(variable, choices, "class variable")
    if variable == _PERSISTS:
        return variable, _Classes({x.value: x.name.lower() for x in Presence}, Presence.UNKNOWN)
    return variable, _Classes(class_names(ds[variable]), NOT_COMPUTED_CLASS)


def _checked_axis(ds: xr.Dataset, variable: str, along: str) -> str:
    along = checked_choice(along, ds[variable].dims, f"axis of {variable} named")
    refuse_listed(ds, along)
    if along not in ds.coords or not holds_numbers(ds[along]):
        raise InputError(f"`{along}` holds names, with nothing between them; choose another axis")
    if along in ("replicate", "attractor") and along not in spec(ds)["parameters"]:
        raise InputError(f"`{along}` only counts, with nothing between; go along a parameter")
    if _EDGE in ds[variable].dims and along != _EDGE:
        raise InputError(f"the result has an axis `{_EDGE}` too; select one value of yours")
    return along


def _is_log(ds: xr.Dataset, along: str) -> bool:
    """The sweep file is asked too, since functions such as `xr.where` drop attributes."""
    given = spec(ds)["parameters"].get(along)
    is_declared = isinstance(given, dict) and given.get("scale") == "log"
    return is_log(ds[along].assign_attrs(scale="log") if is_declared else ds[along])


def _variables(
    edges: Edges,
    line: Indices,
    others: dict[Hashable, int],
    axis: xr.DataArray,
    classes: _Classes,
) -> dict[str, xr.Variable]:
    """Each line's edges in rising order, then empty slots. There is always at least one slot."""
    slot = np.arange(len(line)) - np.searchsorted(line, line)
    slots = slot.max(initial=0) + 1

    def padded(values: Any, empty: Any, meaning: str, attrs: dict[Any, Any]) -> xr.Variable:
        table = np.full((math.prod(others.values()), slots), empty, values.dtype)
        table[line, slot] = values
        table = table.reshape(*others.values(), slots)
        return xr.Variable((*others, _EDGE), table, {**attrs, "long_name": meaning})

    name, brackets = axis.name, edges.brackets
    flags = {"flag_values": list(classes.names), "flag_meanings": " ".join(classes.names.values())}
    return {
        "edge_value": padded(edges.value, np.nan, f"{name} at the edge", axis.attrs),
        "edge_below": padded(brackets.below, classes.absent, "class below the edge", flags),
        "edge_above": padded(brackets.above, classes.absent, "class above the edge", flags),
        "edge_low": padded(brackets.low, np.nan, f"{name} just below the edge", axis.attrs),
        "edge_high": padded(brackets.high, np.nan, f"{name} just above the edge", axis.attrs),
        "edge_clean": padded(edges.is_clean, False, "whether it is one clean change", {}),
    }
