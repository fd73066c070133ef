"""Equilibria, or points of cycles, in the model's own states, and the equations near them."""

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np

from hostpara_kernels import simd
from hostpara_kernels.arrays import Columns, Floats, Mask
from hostpara_kernels.compiler.emitter import Emitter
from hostpara_kernels.compiler.evaluation import evaluate
from hostpara_kernels.compiler.jets import ORDER, Jets
from hostpara_kernels.equilibria.charts import Chart
from hostpara_kernels.equilibria.examination import Examined, examined
from hostpara_kernels.equilibria.forcing import at_time_zero, unknowns
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points
from hostpara_kernels.simd import Lanes, Lanewise, Vector
from hostpara_kernels.symbolic.formulas import Formula


class Derivatives(NamedTuple):
    """Of the map, or of a flow's rates, along a path."""

    second: Floats
    third: Floats


class Sites(Columns):
    """An `absent` density has a very rare `state`."""

    model: Model
    state: Floats
    parameters: Floats
    absent: Mask

    @classmethod
    def at(cls, chart: Chart, y: Floats, rows: Floats) -> Self:
        """At these coordinates of curves with these settings."""
        parameters, pins, _ = chart.settings(rows)
        [values] = simd.tabulate(_values_in(chart), [*y, *pins], len(y))
        parameters = np.array(chart.with_varied(parameters, values))
        return cls(chart.model, values[chart.of_states], parameters, ~np.isnan(pins))

    def examined(self) -> Examined:
        return examined(self.model, self.state, self.parameters)

    def among_residents(self, jacobian: Floats) -> Floats:
        """The Jacobian in which each absent state has the multiplier 0, and touches no other."""
        is_apart = self.absent[:, None] | self.absent[None]
        return np.where(is_apart, -np.eye(len(jacobian))[..., None], jacobian)

    @property
    def units(self) -> Floats:
        """What the Jacobian measures each state in. An absent one does not move."""
        is_density = np.array([[state.density] for state in unknowns(self.model)])
        return np.where(self.absent, 0.0, np.where(is_density, self.state, 1.0))

    def along(self, first: Floats, second: Floats) -> Derivatives:
        """For the path with these derivatives. All are in `units`."""
        units = self.units
        *_, second, third = self._jets(first * units, second * units)
        return Derivatives(*(np.where(self.absent, 0.0, x / units) for x in (second, third)))

    def following(self, direction: Floats | float = 0.0) -> tuple[Self, Floats]:
        """Where the map takes them, and a small step in this direction. Both are in `units`."""
        state, first, *_ = self._jets(direction * self.units, np.zeros(self.state.shape))
        later = replace(self, state=np.where(self.absent, self.state, state))
        return later, np.where(self.absent, 0.0, first / later.units)

    def reported(self) -> Floats:
        """A row for each visible state, and then for each output."""
        model, state = self.model, np.where(self.absent, 0.0, self.state)
        rows = list(state[: len(model.visible)])
        if model.outputs:
            values = dict(zip(model.parameter_names, self.parameters, strict=True))
            formula = Formula.of(at_time_zero(model), **dict(model.outputs))
            given = dict(zip(model.state_symbols, state, strict=False))
            rows += evaluate(formula, Points(state.shape[1], values), given).values()
        return np.array(rows)

    def _jets(self, first: Floats, second: Floats) -> Floats:
        n, size = self.state.shape
        inputs = [*self.state, *first, *second, *self.parameters]
        [table] = simd.tabulate(_jets_of(self.model), inputs, (ORDER + 1) * n)
        return table.reshape(ORDER + 1, n, size)  # type: ignore[no-any-return]


@cache
def _values_in(chart: Chart) -> Lanewise:
    """Those with which the curves were followed, to the bit."""

    def trace(inputs: Lanes, _: Any) -> Lanes:
        return chart.traced(*np.split(inputs, [len(chart.scales)]))

    kinds = [x.__name__ for x in chart.scales], [x.density for x in chart.states]
    return Lanewise(trace, f"values in a chart {kinds}")


class _Path(NamedTuple):
    """The `jets`, as (order, state), at the time `t`."""

    t: Lanes
    jets: Lanes


@cache
def _jets_of(model: Model) -> Lanewise:
    """A map with a clock is iterated for its whole period."""
    n = len(unknowns(model))

    def trace(inputs: Lanes, _: Any) -> Lanes:
        given, parameters = np.split(inputs, [ORDER * n])
        values = dict(zip(model.parameter_symbols, parameters, strict=False))

        def generation(path: _Path) -> _Path:
            clock: Any = dict.fromkeys(model.state_symbols[n:], path.t)
            moving = dict(zip(model.state_symbols, map(list, path.jets.T), strict=False))
            jets = Jets(Emitter(values | clock, ()), moving)
            return _Path(path.t + 1.0, np.array(list(map(jets, model.update[:n]))).T)

        first = _Path(0.0, np.vstack([given.reshape(ORDER, n), [Vector.of(0.0)] * n]))
        if not model.hidden_clocks:
            return generation(first).jets.ravel()
        period = Emitter(values, ())(model.period)
        return simd.repeat_while(lambda path: path.t < period, generation, first).jets.ravel()

    return Lanewise(trace, f"jets {model.arithmetic_key}")
