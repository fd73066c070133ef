"""The grid of each computation: which axes its variables have, over all the sweep's models."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from hostpara.analyses._contract import Analysis, Computation, Dimension, Variable
from hostpara.errors import InputError
from hostpara.plan.listed import case_by_case, drawn_values
from hostpara.spec import Axis, Sweep
from hostpara.spec.listing import SAMPLE

# A model's label along each model axis, such as ("ricker", "poisson").
Labels = tuple[str, ...]
_ByModel = Mapping[Labels, Computation]

_FLOAT_BYTES = 8


@dataclass(frozen=True)
class Grid:
    """One computation, as each model declares it.

    Its `axes` are cut into blocks: the `parameter_axes`, then its `own_axes`, such as replicates,
    which are listed by the names that it declares. `unused_axes` names, for each model, those that
    only other models depend on. `further_axes` gives the axes that follow in each variable, and are
    never cut: `nested_axes` if the variable has them, then its own dimensions.
    """

    name: str
    computations: _ByModel
    model_axes: tuple[Axis, ...]
    parameter_axes: tuple[Axis, ...]
    own_axes: Mapping[str, Axis]
    unused_axes: Mapping[Labels, set[str]]
    nested_axes: tuple[Axis, ...]
    variables: Mapping[str, Variable]
    further_axes: Mapping[str, tuple[Axis, ...]]

    @property
    def axes(self) -> tuple[Axis, ...]:
        return (*self.parameter_axes, *self.own_axes.values())

    @property
    def shape(self) -> tuple[int, ...]:
        return shape_of(self.axes)

    @property
    def points_per_cell(self) -> int:
        return math.prod(shape_of(self.nested_axes))

    def result_bytes(self, variable: str) -> int:
        """The size of one cell of a variable."""
        itemsize = self.variables[variable].stored_dtype.itemsize
        return itemsize * math.prod(shape_of(self.further_axes[variable]))

    @property
    def cell_bytes(self) -> int:
        return sum(map(self.result_bytes, self.variables))

    def cell_seconds(self, labels: Labels) -> float:
        computation = self.computations[labels]
        return computation.seconds + computation.nested_seconds * self.points_per_cell

    @property
    def cell_memory(self) -> int:
        """The bytes that a cell needs while it is computed: scratch, inputs and results."""
        return self.cell_bytes + max(map(self._working_bytes, self.computations.values()))

    def _working_bytes(self, computation: Computation) -> int:
        # Nested inputs count twice: as they are given, and as the kernel packs them.
        inputs = len(computation.parameters) + 2 * len(computation.nested) * self.points_per_cell
        return computation.memory + _FLOAT_BYTES * inputs


def shape_of(axes: Iterable[Axis]) -> tuple[int, ...]:
    return tuple(len(axis.values) for axis in axes)


def grids_of(sweep: Sweep) -> tuple[Grid, ...]:
    # The everyday analyses lead, in the dataset and in every summary.
    tables = sorted(sweep.analyses, key=lambda table: not sweep.analyses[table].by_default)
    declared = {table: _computations(sweep, sweep.analyses[table]) for table in tables}
    added = _added_axes(sweep, declared)
    grids = tuple(
        _grid(sweep, table if name == table else f"{table}.{name}", by_model, added[table])
        for table, computations in declared.items()
        for name, by_model in computations.items()
    )
    _check_names(sweep, grids)
    if sweep.sample:
        drawn = _grid(sweep, SAMPLE, {(): drawn_values(sweep)}, {})
        return (*grids, replace(drawn, model_axes=()))
    return grids


def _computations(sweep: Sweep, analysis: Analysis) -> Mapping[str, _ByModel]:
    """An analysis's computations, by their name and then by model."""
    computations: dict[str, dict[Labels, Computation]] = defaultdict(dict)
    for labels, model in sweep.models.items():
        for computation in analysis.pointwise(model):
            computations[computation.name][labels] = computation
    return {name: case_by_case(sweep, by_model) for name, by_model in computations.items()}


def _grid(sweep: Sweep, name: str, by_model: _ByModel, added: Mapping[str, Axis]) -> Grid:
    computations = by_model.values()
    of_cut = sweep.axes_of({parameter for c in computations for parameter in c.parameters})
    of_nested = sweep.axes_of({parameter for c in computations for parameter in c.nested})
    # A listing may be far too long for one block, and its points share nothing.
    cut_names = _names(of_cut) | (_names(of_nested) & sweep.listings.keys())
    cut = tuple(axis for axis in sweep.axes if axis.name in cut_names)
    nested = tuple(axis for axis in of_nested if axis.name not in _names(cut))
    variables = {variable.name: variable for c in computations for variable in c.variables}
    return Grid(
        name=name,
        computations=by_model,
        model_axes=sweep.model_axes,
        parameter_axes=cut,
        own_axes={axis.name: added[axis.name] for c in computations for axis in c.axes},
        unused_axes={
            labels: _names(cut) - _names(sweep.axes_of((*c.parameters, *c.nested)))
            for labels, c in by_model.items()
        },
        nested_axes=nested,
        variables=variables,
        further_axes={
            v.name: (*(nested if v.nested else ()), *(added[axis.name] for axis in v.dims))
            for v in variables.values()
        },
    )


def _names(axes: Iterable[Axis]) -> set[str]:
    return {axis.name for axis in axes}


def _added_axes(
    sweep: Sweep, declared: Mapping[str, Mapping[str, _ByModel]]
) -> dict[str, dict[str, Axis]]:
    """The axes that each table adds. Equal ones are shared; a clash gets the table as a prefix."""
    taken = sweep.own_coordinates | set(sweep.sample.parameters if sweep.sample else ())
    if sweep.cases:  # "Species" and "species" would share a folder on macOS and Windows
        taken |= {column.name.lower() for column in sweep.cases.columns}
    dimensions = {}
    for table, by_name in declared.items():
        computations = [c for by_model in by_name.values() for c in by_model.values()]
        taken |= {variable.name for c in computations for variable in c.variables}
        dimensions[table] = _dimensions(table, computations)
    added: dict[str, dict[str, Axis]] = defaultdict(dict)
    for table in declared:
        for name, own in dimensions[table].items():
            shared = all(_equal(own, others.get(name, own)) for others in dimensions.values())
            stored = name if shared and name not in taken else f"{table}_{name}"
            added[table][name] = Axis(stored, np.asarray(own.values), own.long_name, own.units)
    return added


def _dimensions(table: str, computations: Iterable[Computation]) -> dict[str, Dimension]:
    dimensions: dict[str, Dimension] = {}
    for computation in computations:
        of_variables = (axis for variable in computation.variables for axis in variable.dims)
        for new in (*computation.axes, *of_variables):
            if not _equal(dimensions.setdefault(new.name, new), new):
                raise InputError(
                    f"[{table}] needs different values along `{new.name}` within this sweep; "
                    "sweep its models one at a time"
                )
    return dimensions


def _equal(a: Dimension, b: Dimension) -> bool:
    return a is b or (a.units == b.units and np.array_equal(a.values, b.values))


def _check_names(sweep: Sweep, grids: Iterable[Grid]) -> None:
    owners = dict.fromkeys(sweep.own_coordinates, "an axis")
    for grid in grids:
        for name in grid.variables:
            if name in owners:
                raise InputError(
                    f"`{name}` is both {owners[name]} and a result of {grid.name}; "
                    "rename the parameter or the state that it comes from"
                )
            owners[name] = f"a result of {grid.name}"
