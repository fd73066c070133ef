"""Which axis goes where in a picture, and the slice that this takes."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from hostpara.errors import InputError
from hostpara.keywords import checked_choice
from hostpara.post.axes import evenly_spaced_indices, fits_a_scale, holds_numbers, is_sweep_axis
from hostpara.post.formatting import formatted

# Up to this many values are cases, each with a curve or a bar; there are as many curve colours.
# More of them make a scale.
MOST_CASES = 8
# The axes of a time series: that of an orbit, and that of a random path.
TIME_AXES = ("time", "path_time")
# The pictures of attractors and of orbits need these even if they have just one value.
_NEVER_DROPPED = ("attractor", "attractor_point", "time")


def is_long(ds: xr.Dataset, dim: Hashable) -> bool:
    """Whether this is a parameter with values enough to be drawn as a scale."""
    is_case = dim == "replicate" or not holds_numbers(ds[dim])
    return ds.sizes[dim] > MOST_CASES and is_sweep_axis(ds, dim) and not is_case


@dataclass
class View:
    """The variables `names` of a dataset, narrowed step by step to what is drawn.

    `roles` maps x, y, hue, col and row to axes, and `free` lists the axes that have none yet.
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

    def __post_init__(self) -> None:
        self.dims = list(dict.fromkeys(str(d) for name in self.names for d in self.ds[name].dims))
        what = f"axis of {self.name} named"
        self.roles = {role: checked_choice(x, self.dims, what) for role, x in self.roles.items()}
        asked = list(self.roles.values())
        for dim in asked:
            if asked.count(dim) > 1:
                raise InputError(f"`{dim}` is given two places; give each axis one")
        self.free = [dim for dim in self.dims if dim not in asked]
        for dim in [dim for dim in self.free if self.ds.sizes[dim] == 1]:
            if is_sweep_axis(self.ds, dim) or dim not in _NEVER_DROPPED:
                self.hold(dim)

    @property
    def name(self) -> str:
        """The first variable's name. Most pictures have no other."""
        return self.names[0]

    @property
    def variable(self) -> xr.DataArray:
        return self.ds[self.name]

    def allow_roles(self, picture: str, *roles: str) -> None:
        """Refuse any other role. `picture` is what the message calls this kind of picture."""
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
            return dim != "replicate", not holds_numbers(self.ds[dim]), self.ds.sizes[dim]

        return sorted(self.free, key=merit, reverse=True)

    def assign(self, role: str, candidates: Iterable[str]) -> str | None:
        """Give the role to the first free candidate, unless it has an axis. Return its axis."""
        if role not in self.roles and (dim := next((d for d in candidates if d in self.free), "")):
            self.roles[role] = dim
            self.free.remove(dim)
        return self.roles.get(role)

    def thin(self, dim: str | None, most: int) -> None:
        """Keep at most so many values of the axis, evenly spaced."""
        if dim and (size := self.ds.sizes[dim]) > most:
            self.ds = self.ds.isel({dim: evenly_spaced_indices(size, most)})
            self.remarks.append(f"Showing {most:,} of the {size:,} values of {dim}.")

    def sort(self, dim: str | None) -> None:
        """Put an axis of numbers in rising order."""
        index = self.ds.indexes.get(dim)
        if index is not None and holds_numbers(self.ds[dim]) and not index.is_monotonic_increasing:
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
        panels of one axis `alone`. An axis that the user placed gets twice as many.
        """
        has_one_axes = self.ax is not None and not hasattr(self.ax, "__len__")
        cases = [] if has_one_axes else self.best_cases()
        asked = self.roles.keys() & {"col", "row"}
        if rows > 1 and not asked:
            # Of the best two, the longer runs across.
            cases = sorted(cases[:2], key=lambda dim: -self.ds.sizes[dim])
        col, row = self.assign("col", cases), self.assign("row", cases if rows > 1 else ())
        self.thin(col, (columns if row else alone) * (2 if "col" in asked else 1))
        self.thin(row, rows * (2 if "row" in asked else 1))
        self.hold_free_axes()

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
