"""Lines through a dataset along one axis, on which a variable can be computed at any value."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from hostpara.errors import InputError
from hostpara.post.columns import list_axes
from hostpara.post.contents import class_names, spec
from hostpara.post.formatting import formatted, formatted_distinctly
from hostpara.post.recipe import Recipe, check_columns, model_choices, recipe_for
from hostpara.post.workers import Request, Workers
from hostpara.store import numerics
from hostpara_kernels.arrays import Floats, Indices

# For each axis, the position of each point along it.
Positions = Mapping[Hashable, Indices]

# A result is computed with the same bits again. This leaves room for a file in single precision.
_SAME_RESULT = 1e-6
_REMARKS = ("label", "note")


class Lines:
    """One line through each of these points. Lines with the same model share a recipe."""

    def __init__(self, ds: xr.Dataset, variable: str, along: str, points: Positions) -> None:
        self._ds, self._variable, self._along = ds, variable, along
        self._size = len(points[along])
        tables = spec(ds)
        # A table's own index and remarks may bear any name, and set nothing.
        coordinates = {
            str(name): x.variable
            for name, x in ds[variable].coords.items()
            if x.attrs.get("role") not in _REMARKS and name not in list_axes(ds)
        }
        self._columns = _values_at(coordinates, points)
        choices = model_choices(self._point(0))
        firsts, self._recipe_of = _groups([self._columns[key] for key in choices], self._size)
        self.recipes = [recipe_for(tables, variable, self._point(first)) for first in firsts]
        for recipe in self.recipes:
            self._adopt_prefixed_axes(recipe)
            check_columns(recipe, self._columns)
        self._check_numerics(self.recipes[0])
        self._check_axes(list(choices))

    def compute(
        self, workers: Workers, lines: Indices, values: Floats, names: list[str]
    ) -> dict[str, NDArray[Any]]:
        """The variables at one value of the axis on each of these lines."""
        requests, places = [], []
        for number, recipe in enumerate(self.recipes):
            if (own := np.flatnonzero(self._recipe_of[lines] == number)).size:
                columns = {name: self._columns[name][lines[own]] for name in recipe.coordinates}
                requests.append(
                    Request(recipe, columns | {self._along: values[own]}, own.size, names)
                )
                places.append(own)
        results = {name: np.full(len(lines), np.nan) for name in names}
        for own, found in zip(places, workers.run(requests), strict=True):
            for name, result in found.items():
                results[name][own] = result
        return results

    def check_against_dataset(self, workers: Workers, points: Positions) -> None:
        """Refuse a dataset whose results at a point on each line are not what its sweep gives.

        Classes alone might agree though a fixed value differs, so the numbers are compared too.
        """
        ds = self._ds
        dims = set(ds[self._variable].dims)
        offered = [self._variable, *(x.name for r in self.recipes for x in r.companions)]
        names = [x for x in dict.fromkeys(offered) if x in ds and set(ds[x].dims) == dims]
        stored = _values_at({name: ds[name].variable for name in names}, points)
        values = ds[self._along].values[points[self._along]].astype(float)
        computed = self.compute(workers, np.arange(self._size), values, names)
        for name in names:
            then, now = stored[name], computed[name]
            if then.dtype.kind not in "fiu":
                continue
            # NaN may be the user's mask, or the mark of a model without this variable.
            differs = ~(np.isnan(then) | np.isnan(now))
            differs &= ~np.isclose(then, now, rtol=_SAME_RESULT, atol=0)
            if differs.any():
                line = int(np.argmax(differs))
                old, new = formatted_distinctly([float(then[line]), float(now[line])])
                words = class_names(ds[name])
                old, new = words.get(then[line], old), words.get(now[line], new)
                raise InputError(
                    f"`{name}` is {old} at {self._describe(line, values[line])}, but the dataset's "
                    f"sweep gives {new}. If it joins several runs, refine each by itself; if you "
                    "changed that variable or a coordinate, refine the dataset as it was"
                )

    def _point(self, line: int) -> dict[str, Any]:
        return {name: x[line : line + 1].tolist()[0] for name, x in self._columns.items()}

    def _describe(self, line: int, value: float) -> str:
        names = self.recipes[self._recipe_of[line]].coordinates
        point = {name: self._columns[name][line] for name in names} | {self._along: value}
        return ", ".join(f"{name} = {formatted(x)}" for name, x in point.items())

    def _adopt_prefixed_axes(self, recipe: Recipe) -> None:
        """An axis of an analysis bears its table's name too, if the sweep had one of that name."""
        for dim in (*recipe.computation.axes, *recipe.variable.dims):
            if (stored := f"{recipe.table}_{dim.name}") in self._columns:
                self._columns.setdefault(dim.name, self._columns[stored])

    def _check_numerics(self, recipe: Recipe) -> None:
        if "numerics" not in self._ds.attrs:
            return
        stored = numerics.from_text(self._ds.attrs["numerics"], [recipe.table])
        for table, reason in numerics.changed(stored).items():
            raise InputError(
                f"[{table}] was computed with other numerics ({reason}), which may put an edge "
                f"elsewhere; first run the sweep with {numerics.how_to_recompute([table])}"
            )

    def _check_axes(self, model_keys: list[str]) -> None:
        """Every axis must say how its points differ, or two runs could pass for one."""
        ds, tables = self._ds, spec(self._ds)
        read = {name for recipe in self.recipes for name in recipe.coordinates}
        if self._along not in read or self._along in _own_axes(self.recipes[0]):
            raise InputError(
                f"`{self._along}` is no parameter of {self._variable}; go along one that it reads"
            )
        known = {*read, *model_keys, *tables["parameters"]}
        known |= {f"{self.recipes[0].table}_{name}" for name in read}
        explained = {dim for name in known if name in ds.coords for dim in ds[name].dims}
        for dim in ds[self._variable].dims:
            if dim not in explained and dim not in list_axes(ds):
                raise InputError(
                    f"the sweep has no axis `{dim}`, so it does not say how the points along it "
                    "differ; refine each run by itself, or name the axis after the parameter"
                )


def _own_axes(recipe: Recipe) -> list[str]:
    return [x.name for x in (*recipe.computation.axes, *recipe.variable.dims)]


def _groups(columns: list[NDArray[Any]], size: int) -> tuple[Indices, Indices]:
    """The first row with each combination of labels, and the combination of each row."""
    kinds = np.zeros(size, np.intp)
    for column in columns:
        codes, labels = pd.factorize(column.astype(object))
        kinds = kinds * len(labels) + codes
    _, firsts, kinds = np.unique(kinds, return_index=True, return_inverse=True)
    return firsts, kinds


def _values_at(variables: Mapping[str, xr.Variable], points: Positions) -> dict[str, NDArray[Any]]:
    """Only the chunks that hold these points are read."""
    size = len(next(iter(points.values())))
    values = {}
    for name, variable in variables.items():
        where = tuple(points[dim] for dim in variable.dims)
        data = variable.data
        picked = (
            data.vindex[where].compute() if variable.chunks and where else variable.values[where]
        )
        values[name] = np.broadcast_to(picked, size)
    return values
