"""Which axis goes where in a picture, and the slice that this takes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import xarray as xr

from hostpara.errors import InputError
from hostpara.post.contents import is_numeric, is_sweep_axis, known, shown, spread

# An axis with more values than this is a scale; with fewer, a set of cases.
FEW = 8


def is_long(ds: xr.Dataset, dim: Any) -> bool:
    is_case = dim == "replicate" or ds[dim].dtype.kind not in "fiu"
    return ds.sizes[dim] > FEW and is_sweep_axis(ds, dim) and not is_case


@dataclass
class View:
    """The variables `names` of a dataset, narrowed step by step to what is drawn.

    `roles` maps x, y, hue, col and row to axes, and `free` lists the axes that have none yet.
    `remarks` say where the picture shows less than, or other than, what was asked for.
    """

    ds: xr.Dataset
    names: Sequence[str]
    roles: dict[str, str]
    remarks: list[str]
    boundary: bool = True
    ax: Any = None
    free: list[str] = field(init=False)
    dims: list[str] = field(init=False)

    def __post_init__(self) -> None:
        self.dims = list(dict.fromkeys(str(d) for name in self.names for d in self.ds[name].dims))
        asked = list(self.roles.values())
        for dim in asked:
            known(dim, self.dims, f"axis of {self.names[0]} named")
            if asked.count(dim) > 1:
                raise InputError(f"`{dim}` is given two places; give each axis one")
        self.free = [dim for dim in self.dims if dim not in asked]
        for dim in [dim for dim in self.free if self.ds.sizes[dim] == 1]:
            if is_sweep_axis(self.ds, dim) or dim not in ("attractor", "attractor_point", "time"):
                self.hold(dim, 0)

    @property
    def variable(self) -> xr.DataArray:
        return self.ds[self.names[0]]

    def allow(self, picture: str, *roles: str) -> None:
        for role in self.roles.keys() - set(roles):
            raise InputError(f"{picture} has no `{role}`; it takes {', '.join(roles) or 'none'}")

    def scales(self) -> list[str]:
        """The free axes, those that make the best scale first."""

        def merit(dim: str) -> tuple[bool, bool, bool, int]:
            swept = is_sweep_axis(self.ds, dim) and dim != "replicate"
            return swept, is_long(self.ds, dim), is_numeric(self.ds[dim]), self.ds.sizes[dim]

        return sorted(self.free, key=merit, reverse=True)

    def cases(self) -> list[str]:
        """The free axes, those most worth comparing first: models, then the longer ones."""

        def merit(dim: str) -> tuple[bool, bool, int]:
            return dim != "replicate", self.ds[dim].dtype.kind not in "fiu", self.ds.sizes[dim]

        return sorted(self.free, key=merit, reverse=True)

    def assign(self, role: str, candidates: Iterable[str]) -> str | None:
        """Give the role to the first free candidate, unless it has its axis already."""
        if role not in self.roles and (dim := next((d for d in candidates if d in self.free), "")):
            self.roles[role] = dim
            self.free.remove(dim)
        return self.roles.get(role)

    def thin(self, dim: str | None, most: int) -> None:
        if dim and (size := self.ds.sizes[dim]) > most:
            self.ds = self.ds.isel({dim: spread(size, most)})
            self.remarks.append(f"Showing {most:,} of the {size:,} values of {dim}.")

    def order(self, dim: str | None) -> None:
        index = self.ds.indexes.get(dim)
        if index is not None and index.dtype.kind in "fiu" and not index.is_monotonic_increasing:
            self.ds = self.ds.sortby(dim)

    def hold(self, dim: str, index: int) -> None:
        size, self.ds = self.ds.sizes[dim], self.ds.isel({dim: index})
        self.free.remove(dim)
        if size > 1 and dim != "frame":
            value = shown(self.ds[dim].values)
            self.remarks.append(
                f"{dim} = {value} is one of {size:,} values; select it for another."
            )

    def share_out(self, columns: int = 5, rows: int = 4, alone: int = 12) -> None:
        """Make small multiples of the free axes, and hold those left over at their first value.

        There are at most so many `columns` and `rows`, or so many panels of one axis `alone`.
        """
        cases = [] if self.ax is not None and not hasattr(self.ax, "__len__") else self.cases()
        if rows > 1 and not self.roles.keys() & {"col", "row"}:
            cases = sorted(cases[:2], key=lambda dim: -self.ds.sizes[dim])
        asked = self.roles.keys() & {"col", "row"}
        col, row = self.assign("col", cases), self.assign("row", cases if rows > 1 else ())
        self.thin(col, (columns if row else alone) * (2 if "col" in asked else 1))
        self.thin(row, rows * (2 if "row" in asked else 1))
        for dim in list(self.free):
            self.hold(dim, 0)

    def size(self, role: str) -> int:
        return self.ds.sizes[self.roles[role]] if role in self.roles else 1

    def read(self, *extras: str) -> xr.Dataset:
        """The variables, and those of the `extras` that the dataset has, in memory."""
        return self.ds[[name for name in (*self.names, *extras) if name in self.ds]].compute()

    def goes_with(self, name: str) -> bool:
        """Whether the dataset has this variable, on no axes but the picture's."""
        return name in self.ds and set(self.ds[name].dims) <= set(self.roles.values())


def at(ds: Any, place: Mapping[str, int]) -> Any:
    return ds.isel(place, missing_dims="ignore")
