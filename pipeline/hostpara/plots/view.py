"""Which axis goes where in a picture, and the slice that this takes."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from hostpara.errors import InputError
from hostpara.keywords import checked_choice
from hostpara.post.axes import (
    EDGE,
    PARAMETER,
    chosen_indices,
    evenly_spaced_indices,
    fits_a_scale,
    holds_numbers,
    is_list,
    is_sweep_axis,
)
from hostpara.post.columns import CASE, SAMPLE, column_axes, label_column, list_axes
from hostpara.post.formatting import formatted
from hostpara.post.provenance import is_one_sweep

# Up to this many values are cases, each with a curve or a bar; there are as many curve colours.
# More of them make a scale.
MOST_CASES = 8
# Every case is named, up to this many: a picture five metres long, which takes seconds to lay out.
MOST_LABELS = 1000
# And each has a panel, up to this many.
_MOST_CASE_PANELS = 40
# The axes of a time series: that of an orbit, and that of a random path.
TIME_AXES = ("time", "path_time")
# The pictures of attractors and of orbits need these even if they have just one value.
_NEVER_DROPPED = ("attractor", "attractor_point", "time")


def is_labelled(axis: xr.DataArray) -> bool:
    """Whether each of its values gets its name in a picture, as cases do and samples do not."""
    return is_list(axis) and axis.name != SAMPLE and axis.size <= MOST_LABELS


def kept_indices(axis: xr.DataArray, most: int) -> np.ndarray:
    """The values that stand for the axis, where there is room for so many."""
    return (chosen_indices if _is_crowd(axis) else evenly_spaced_indices)(axis.size, most)


def _is_crowd(axis: xr.DataArray) -> bool:
    return is_list(axis) and not is_labelled(axis)


def is_long(ds: xr.Dataset, dim: Hashable) -> bool:
    """Whether this is a parameter with values enough to be drawn as a scale."""
    is_case = dim in ("replicate", EDGE) or not holds_numbers(ds[dim]) or is_list(ds[dim])
    return ds.sizes[dim] > MOST_CASES and is_sweep_axis(ds, dim) and not is_case


@dataclass
class View:
    """The variables `names` of a dataset, narrowed step by step to what is drawn.

    `roles` maps x, y, hue, col and row to axes, and `free` lists the axes that have none yet.
    A role that names a column of the cases or samples is in `columns`.
    `remarks` say where the picture shows less than, or other than, what was asked for.
    `boundary` and `ax` are the arguments of `ds.hostpara.plot`.
    """

    ds: xr.Dataset
    names: Sequence[str]
    roles: dict[str, str] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    boundary: bool = True
    ax: Any = None
    free: list[str] = field(init=False)
    dims: list[str] = field(init=False)
    columns: dict[str, str] = field(init=False)
    # Settled at the start, since narrowing can hide the signs that runs were joined.
    is_one_sweep: bool = field(init=False)

    def __post_init__(self) -> None:
        self.dims = list(dict.fromkeys(str(d) for name in self.names for d in self.ds[name].dims))
        self.is_one_sweep = is_one_sweep(self.ds)
        named = {role: self._checked(word) for role, word in self.roles.items()}
        self.roles = {role: name for role, name in named.items() if name in self.dims}
        self.columns = {role: name for role, name in named.items() if name not in self.dims}
        asked = list(self.roles.values())
        for dim in asked:
            if asked.count(dim) > 1:
                raise InputError(f"`{dim}` is given two places; give each axis one")
        self.free = [dim for dim in self.dims if dim not in asked]
        for dim in [dim for dim in self.free if self.ds.sizes[dim] == 1]:
            is_needed = dim in _NEVER_DROPPED and not is_sweep_axis(self.ds, dim)
            is_needed |= dim == PARAMETER and is_list(self.ds[dim])
            if not (is_needed or dim in {column_axes(self.ds)[x] for x in self.columns.values()}):
                self.hold(dim)

    def _checked(self, word: str) -> str:
        """The axis or column that is meant. The column of labels stands for `case`."""
        columns = [name for name, dim in column_axes(self.ds).items() if dim in self.dims]
        name = checked_choice(word, [*self.dims, *columns], f"axis of {self.name} named")
        return CASE if name == label_column(self.ds) and name in columns else name

    @property
    def list_axis(self) -> str | None:
        """The free axis of samples, or else of cases; the one with the columns that were named."""
        named = [column_axes(self.ds)[name] for name in self.columns.values()]
        return next((x for x in (*named, *list_axes(self.ds)[::-1]) if x in self.free), None)

    @property
    def has_one_axes(self) -> bool:
        return self.ax is not None and not hasattr(self.ax, "__len__")

    def take_list_axis(self, picture: str) -> str:
        """`list_axis`, which is then no longer free."""
        if (dim := self.list_axis) is None:
            raise InputError(
                f"{picture} runs over cases or samples, and `{self.name}` has none that are "
                "free; select less, or choose another variable or kind"
            )
        for name in self.columns.values():
            if self.ds[name].dims != (dim,):
                raise InputError(f"`{name}` is no column of `{dim}`; name columns of one axis")
        self.free.remove(dim)
        return dim

    @property
    def name(self) -> str:
        """The first variable's name. Most pictures have no other."""
        return self.names[0]

    @property
    def variable(self) -> xr.DataArray:
        return self.ds[self.name]

    def allow_roles(self, picture: str, *roles: str, columns: Sequence[str] = ()) -> None:
        """Refuse any other role, and a column in any but `columns`. `picture` names the kind."""
        for role, name in self.columns.items():
            if role not in columns:
                raise InputError(
                    f"`{role}` of {picture} takes an axis, and `{name}` is a column; select by it, "
                    "or name it as x, y or hue of a scatter plot"
                )
        for role in self.roles:
            if role not in roles:
                raise InputError(f"{picture} has no `{role}`; it takes {', '.join(roles)}")

    def best_scales(self) -> list[str]:
        """The free axes, those that make the best scale first."""

        def merit(dim: str) -> tuple[bool, bool, bool, int]:
            swept = is_sweep_axis(self.ds, dim) and dim != "replicate"
            return swept, is_long(self.ds, dim), fits_a_scale(self.ds[dim]), self.ds.sizes[dim]

        return sorted(self.free, key=merit, reverse=True)

    def best_cases(self) -> list[str]:
        """The free axes, those most worth comparing first: models, then the longer ones."""

        def merit(dim: str) -> tuple[bool, bool, int]:
            is_named = not holds_numbers(self.ds[dim]) or is_labelled(self.ds[dim])
            is_draw = dim == "replicate" or (dim == SAMPLE and is_list(self.ds[dim]))
            return not is_draw, is_named, self.ds.sizes[dim]

        return sorted(self.free, key=merit, reverse=True)

    def best_hues(self) -> list[str]:
        """As `best_cases`, but for cases that outnumber the colours and can each have a panel."""
        many = [x for x in self.free if self._grows(x) and self.ds.sizes[x] > MOST_CASES]
        return [dim for dim in self.best_cases() if dim not in many or self.has_one_axes]

    def assign(self, role: str, candidates: Iterable[str]) -> str | None:
        """Give the role to the first free candidate, unless it has an axis. Return its axis."""
        if role not in self.roles and (dim := next((d for d in candidates if d in self.free), "")):
            self.roles[role] = dim
            self.free.remove(dim)
        return self.roles.get(role)

    def thin(self, dim: str | None, most: int) -> None:
        """Keep at most so many values of the axis, evenly spaced, or at random from a list."""
        if not dim or (size := self.ds.sizes[dim]) <= most:
            return
        axis = self.ds[dim]
        self.ds = self.ds.isel({dim: kept_indices(axis, most)})
        what = f"{dim}s, taken at random" if _is_crowd(axis) else f"values of {dim}"
        self.remarks.append(f"Showing {most:,} of the {size:,} {what}.")

    def sort(self, dim: str | None) -> None:
        """Put an axis of numbers in rising order."""
        index = self.ds.indexes.get(dim)
        if index is None or is_list(self.ds[dim]) or not holds_numbers(self.ds[dim]):
            return
        if not index.is_monotonic_increasing:
            self.ds = self.ds.sortby(dim)

    def hold(self, dim: str, index: int = 0) -> None:
        """Hold a free axis at one value, with a remark if there were others."""
        size, self.ds = self.ds.sizes[dim], self.ds.isel({dim: index})
        self.free.remove(dim)
        # A snapshot is expected to show the last frame.
        if size > 1 and dim != "frame":
            value = formatted(self.ds[dim].values)
            self.remarks.append(
                f"{dim} = {value} is one of {size:,} values; select it for another."
            )

    def hold_free_axes(self) -> None:
        for dim in list(self.free):
            self.hold(dim)

    def make_panels(self, columns: int = 5, rows: int = 4, alone: int = 12) -> None:
        """Make small multiples of the free axes, and hold those left over at their first value.

        So that panels stay legible, there are at most so many `columns` and `rows`, or so many
        panels of one axis `alone`. An axis that the user placed gets twice as many. Where there
        may be rows, the figure grows to give each labelled case a panel.
        """
        cases = [] if self.has_one_axes else self.best_cases()
        asked = self.roles.keys() & {"col", "row"}
        if rows > 1 and not asked:
            # Of the best two, the longer runs across, unless it may grow.
            cases = sorted(cases[:2], key=lambda dim: (self._grows(dim), -self.ds.sizes[dim]))
        col, row = self.assign("col", cases), self.assign("row", cases if rows > 1 else ())
        grown = (row or col) if rows > 1 and self._grows(row or col) else None
        limits = {"col": columns if row else alone, "row": rows}
        for role, dim in (("col", col), ("row", row)):
            most = limits[role] * (2 if role in asked else 1)
            self.thin(dim, _MOST_CASE_PANELS if dim == grown else most)
        self.hold_free_axes()

    def _grows(self, dim: str | None) -> bool:
        return dim is not None and is_labelled(self.ds[dim])

    def size(self, role: str) -> int:
        """The length of the axis that has this role; 1 if none has."""
        return self.ds.sizes[self.roles[role]] if role in self.roles else 1

    def read(self, *extras: str) -> xr.Dataset:
        """The variables, and those of the `extras` that the dataset has, in memory."""
        return self.ds[[name for name in (*self.names, *extras) if name in self.ds]].compute()

    def can_add(self, name: str) -> bool:
        """Whether the dataset has this variable, on no axes but the picture's."""
        return name in self.ds and set(self.ds[name].dims) <= set(self.roles.values())


def at(data: Any, place: Mapping[str, int]) -> Any:
    """The part of a dataset or array for one panel or curve. Axes that it lacks are ignored."""
    return data.isel(place, missing_dims="ignore")
