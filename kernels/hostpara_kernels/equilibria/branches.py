"""The branches of equilibria of any model, as one parameter varies over its range.

`solvers.continuation` follows them in the coordinates of a `Chart`, from the `seeding` guesses.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from hostpara_kernels import simd
from hostpara_kernels.arrays import Floats, Mask
from hostpara_kernels.equilibria.along import Along
from hostpara_kernels.equilibria.charts import AT_AN_END, FAR, Chart, Signed
from hostpara_kernels.equilibria.equations import Free, changes_at
from hostpara_kernels.equilibria.forcing import as_solved
from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.equilibria.seeding import seeds_from, with_every_species
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points
from hostpara_kernels.simd import Lanes, Vector, where
from hostpara_kernels.solvers.continuation import Places, System
from hostpara_kernels.solvers.corrector import Equations, row_sizes
from hostpara_kernels.solvers.curves import Curves, curves_through
from hostpara_kernels.symbolic.functions import symbol


@dataclass(frozen=True)
class Branches:
    """The `curves` of a `model` without the clock of any forcing. Their last unknown is `along`."""

    chart: Chart
    curves: Curves

    @property
    def model(self) -> Model:
        return self.chart.model

    @property
    def along(self) -> Along:
        [along] = self.chart.varied
        return along

    def is_far(self, y: Floats) -> Mask:
        """Whether each place is as far out as branches are followed."""
        reach = np.maximum(abs(y).max(axis=0) / FAR, y[-1] / self.chart.highest_parameter)
        return np.asarray(reach >= 1 - AT_AN_END)

    def jacobian(self, places: Places) -> Floats:
        """As `Equilibria` has it."""
        jacobian = places.jacobian[:, :-1].copy()
        for i, scale in enumerate(self.chart.scales[:-1]):
            if scale is Signed:
                jacobian[:, i] /= Signed.stretch(Signed.value(places.y[i]))
        return jacobian


def branches(model: Model, along: Along, search: SearchOptions, points: Points) -> Branches:
    """Those that have every species. The points need no value for the parameter."""
    chart = Chart(as_solved(model), (along,))
    system, rows, bounds = system_of(chart), chart.rows(points, search), chart.bounds(search)
    seeds = seeds_from(with_every_species(chart, search, points), chart, system, rows, bounds)
    return Branches(chart, curves_through(system, rows, seeds, bounds))


@cache
def system_of(chart: Chart) -> System:
    """An absent state has the equation pin − y = 0, and so the multiplier 0."""
    [along], n = chart.varied, len(chart.states)
    free = Free(symbol(along.name), along.is_logarithmic)

    def unless_pinned(row: Vector, column: Vector, entry: Vector, otherwise: Vector) -> Vector:
        return where((row == row) | (column == column), otherwise, entry)  # type: ignore[no-any-return]

    def equations(y: Lanes, rows: Lanes) -> Equations:
        parameters, pins, _ = chart.settings(rows)
        values = chart.traced(y, pins)
        found = changes_at(chart.model, values[:n], chart.with_varied(parameters, values), free)
        stretch = [
            simd.sqrt(1.0 + x * x) if scale is Signed else 1.0
            for scale, x in zip(chart.scales, values, strict=True)
        ]
        jacobian = simd.stored(found.jacobian) * np.array(stretch, dtype=object)
        columns = np.array([*pins, Vector.of(np.nan)])
        pinned = -np.eye(n, n + 1).astype(object)
        jacobian = simd.each(unless_pinned, pins[:, None], columns, jacobian, pinned)
        is_absent = np.array([pin == pin for pin in pins])
        # At a state of 0 every term may vanish, but not its slopes.
        terms = where(is_absent, 0.0, found.terms) + row_sizes(jacobian[:, :-1])
        changes = where(is_absent, pins - y[:n], found.changes)
        return Equations(changes, jacobian, terms, found.piece)

    return System(equations, chart.periods, f"equilibria {chart.key}")
