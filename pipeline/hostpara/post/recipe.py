"""How a dataset's variable was computed, so that it can be computed at other points.

The dataset may have been narrowed, or joined to another, since its sweep ran. So its coordinates
say where a point is, and its sweep file only gives what they do not.
"""

import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hostpara import analyses, spec
from hostpara.analyses._contract import Computation, Variable
from hostpara.analyses._environment import UnderChance
from hostpara.errors import HostparaError, InputError
from hostpara.spec.analysis_tables import read_analyses
from hostpara.spec.environment import ENVIRONMENT, read_environment
from hostpara.spec.model_table import read_model_table
from hostpara.store import numerics
from hostpara_kernels.arrays import Mask
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.numeric import evaluate
from hostpara_kernels.symbolic.parse import meant, parse

# For each coordinate, its value at each point.
Columns = Mapping[str, NDArray[Any]]

_MODEL_KEYS = ("growth", "escape", "timing", "attack")
_SWEEPS_KEPT = 256


@dataclass(frozen=True)
class Recipe:
    """A sweep of one model and one analysis, whose axes stand for the columns of any points.

    It is plain text, so it can be sent to a worker. `version` is that of the analysis's numerics.
    `grid_axes` are those of its axes that the dataset's sweep had too.
    """

    sweep_text: str
    variable_name: str
    version: str
    grid_axes: frozenset[str]

    @property
    def sweep(self) -> spec.Sweep:
        return _loaded(self.sweep_text)

    @property
    def table(self) -> str:
        [name] = self.sweep.analyses
        return name

    @property
    def model(self) -> Model:
        [model] = self.sweep.models.values()
        return model

    @property
    def computation(self) -> Computation:
        return _computation(self.sweep_text, self.variable_name)

    @property
    def variable(self) -> Variable:
        return next(x for x in self.computation.variables if x.name == self.variable_name)

    @property
    def companions(self) -> list[Variable]:
        """The variable, and the others that are computed with it and have its axes."""
        own = self.variable
        return [
            x for x in self.computation.variables if (x.dims, x.nested) == (own.dims, own.nested)
        ]

    @property
    def starts_per_point(self) -> int:
        return int(np.prod([axis.values.size for axis in self._shared_axes]))

    @property
    def _shared_axes(self) -> tuple[spec.Axis, ...]:
        """Axes that the variable lacks, yet draws on: a basin map's starts can find attractors."""
        if self.variable.nested:
            return ()
        shared = self.grid_axes - {x.name for x in self.sweep.axes_of(self.computation.parameters)}
        return tuple(x for x in self.sweep.axes_of(self.computation.nested) if x.name in shared)

    @property
    def coordinates(self) -> list[str]:
        """The columns that `run` needs: of parameters, and of axes such as replicates."""
        computation, variable = self.computation, self.variable
        reads = self.sweep.axes_of((*computation.parameters, *computation.nested))
        shared = {axis.name for axis in self._shared_axes}
        axes = [axis.name for axis in reads if axis.name not in shared]
        return [*axes, *(x.name for x in (*computation.axes, *variable.dims))]

    def run(self, columns: Columns, size: int, names: list[str]) -> dict[str, NDArray[Any]]:
        """These companions at each point; not computed where a parameter is out of its range."""
        if (here := numerics.current([self.table])[self.table]) != self.version:
            raise HostparaError(
                f"a worker has version {here} of [{self.table}], and this process {self.version}; "
                "install the same hostpara everywhere, on processors that all have FMA or lack it"
            )
        points = self._points(columns, size)
        valid = np.flatnonzero(self._is_in_range(points))
        variables = [x for x in self.companions if x.name in names]
        results = {x.name: np.full(size, x.not_computed, x.stored_dtype) for x in variables}
        if valid.size:
            found = self.computation.run(points.take(valid))
            dims = self.variable.dims
            within = [_positions(columns[x.name][valid], list(x.values)) for x in dims]
            shape = (valid.size, *(len(x.values) for x in dims))
            for name, result in results.items():
                result[valid] = np.reshape(found[name], shape)[np.arange(valid.size), *within]
        return results

    def _points(self, columns: Columns, size: int) -> Points:
        sweep, computation = self.sweep, self.computation
        values = {
            name: np.broadcast_to(sweep.evaluate(name, columns), size)
            for name in computation.parameters
        }
        values |= {x.name: np.asarray(columns[x.name], float) for x in computation.axes}
        table = {name: column[:, None] for name, column in columns.items()}
        meshes = np.meshgrid(*(axis.values for axis in self._shared_axes), indexing="ij")
        table |= {x.name: mesh.ravel() for x, mesh in zip(self._shared_axes, meshes, strict=True)}
        shape = (size, self.starts_per_point)
        values |= {x: np.broadcast_to(sweep.evaluate(x, table), shape) for x in computation.nested}
        return Points(size, values)

    def _is_in_range(self, points: Points) -> Mask:
        """A sweep is checked at its own points, and a formula may leave its range between them."""
        is_fine = np.ones(points.size, bool)
        for name, column in points.values.items():
            if parameter := self.sweep.parameters.get(name):
                is_fine &= parameter.allows(column).reshape(points.size, -1).all(axis=1)
        for constraint in self.model.constraints:
            if set(names_in(constraint.expression)) <= set(points.values):
                is_fine &= evaluate(constraint.expression, points.values) <= constraint.most
        return is_fine


def model_choices(point: Mapping[str, Any]) -> dict[str, str]:
    """The coordinates that choose terms. A typed map may have a number called `growth`."""
    return {key: point[key] for key in _MODEL_KEYS if isinstance(point.get(key), str)}


def recipe_for(tables: Mapping[str, Any], variable: str, point: Mapping[str, Any]) -> Recipe:
    """For every point with the same model as this one, which is given by its coordinates."""
    model_table = {**tables["model"], **model_choices(point)}
    for key in _MODEL_KEYS:
        if isinstance(model_table.get(key), list):
            raise _lost(key)
    t_is_parameter = "t" in (*tables["parameters"], *point)
    [model] = read_model_table(model_table).build({}, t_is_parameter).values()
    options = {name: tables[name] for name in analyses.names() if name in tables}
    given = {*tables["parameters"], *point}
    environment = read_environment(tables.get(ENVIRONMENT, {}), [*model.parameter_names, *given])
    chosen = read_analyses(options, [model], False, environment, given.__contains__)
    for table, analysis in chosen.items():
        computations = analysis.computations(model)
        if own := [c for c in computations if any(x.name == variable for x in c.variables)]:
            if own[0].carries_over:
                raise InputError(
                    f"`{variable}` rests on the values that [{table}] passed on its way, so it "
                    "cannot be found between the points; use `boundary`, or run a finer axis"
                )
            needed = [name for c in computations for name in (*c.parameters, *c.nested)]
            parameters = _parameters(tables["parameters"], needed, point)
            sweep = {"model": model_table, "parameters": parameters, table: tables[table]}
            if isinstance(analysis, UnderChance):
                sweep[ENVIRONMENT] = environment.normal
            axes = frozenset(x for x, value in tables["parameters"].items() if _is_grid_axis(value))
            return Recipe(json.dumps(sweep), variable, numerics.current([table])[table], axes)
    raise InputError(
        f"no analysis of this sweep computes `{variable}`, so it cannot be found between the "
        "points; use `boundary`, or a variable under the name that the sweep gave it"
    )


def _parameters(
    given: Mapping[str, Any], needed: list[str], point: Mapping[str, Any]
) -> dict[str, Any]:
    """Just those that are needed, since a sweep refuses any other."""
    chosen: dict[str, Any] = {}
    pending = list(needed)
    for name in pending:  # grows as formulas name further parameters
        value = given.get(name)
        if name in point and not _is_grid_axis(value):
            value = [point[name]]
        elif value is None or (isinstance(value, dict) and not _is_grid_axis(value)):
            raise _lost(name)
        elif isinstance(value, str) and name not in chosen and value.lstrip("-") != "inf":
            pending += [meant(word, [*given, *point]) for word in names_in(parse(value))]
        chosen[name] = value
    # Axes keep the sweep's order, which is that of a basin map's starts.
    return {name: chosen[name] for name in (*given, *chosen) if name in chosen}


def _is_grid_axis(value: Any) -> bool:
    return isinstance(value, list) or (isinstance(value, dict) and "start" in value)


def _lost(name: str) -> InputError:
    return InputError(
        f"the dataset no longer says what `{name}` is at each point; select without drop=True, "
        "and keep its coordinates"
    )


def check_columns(recipe: Recipe, columns: Mapping[str, Any]) -> None:
    for name in recipe.coordinates:
        if name not in columns:
            raise _lost(name)


def _positions(labels: NDArray[Any], among: list[Any]) -> NDArray[np.intp]:
    if unknown := set(labels.tolist()) - set(among):
        raise InputError(
            f"the analysis has no slot {unknown.pop()}; refine the dataset as the sweep gave it"
        )
    return np.array([among.index(label) for label in labels.tolist()])


@functools.lru_cache(maxsize=_SWEEPS_KEPT)
def _loaded(sweep_text: str) -> spec.Sweep:
    return spec.load(json.loads(sweep_text))


@functools.lru_cache(maxsize=_SWEEPS_KEPT)
def _computation(sweep_text: str, variable: str) -> Computation:
    sweep = _loaded(sweep_text)
    [analysis], [model] = sweep.analyses.values(), sweep.models.values()
    return next(c for c in analysis.pointwise(model) if variable in (x.name for x in c.variables))
