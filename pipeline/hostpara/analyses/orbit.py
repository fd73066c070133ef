"""`[orbit]`: the time series from the point's own start."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from hostpara.analyses._contract import Computation, Dimension, Results, Variable
from hostpara.analyses._iteration import Generations, Iterates, generation_seconds
from hostpara.analyses._strides import STRIDES_IN_A_RUN, Strides
from hostpara.errors import InputError
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.intervals import Ranges

# Converting and storing a generation costs this many times as much as computing it.
_COST_OF_KEEPING = 40
# A flow is kept at the ends of so many intervals, unless `dt` says otherwise.
_USUAL_INTERVALS, _MOST_TIMES = 1000, 10**7
# An interval that divides a span to within this share is taken to divide it.
_ROUNDING = 1e-12


class Orbit(Iterates):
    numerics_version: ClassVar[int] = 2

    transient: Generations = 0
    steps: Annotated[Generations, Field(ge=1, le=10**7)] = 200
    dt: float | None = Field(None, gt=0)

    def check(self, model: Model, ranges: Ranges) -> None:
        if self.dt is not None and model.is_map:
            raise InputError("[orbit] dt is for differential equations; remove it")
        if self.dt is not None and not self.steps / _MOST_TIMES <= self.dt <= self.steps:
            least = self.steps / _MOST_TIMES
            raise InputError(f"[orbit] dt must be from {least:g} to steps, which is {self.steps}")

    def _times(self, model: Model) -> Sequence[float]:
        if model.is_map:
            return range(self.transient, self.transient + self.steps)
        intervals = self.steps / self.dt if self.dt else _USUAL_INTERVALS
        intervals = min(intervals, _MOST_TIMES)  # `check` refuses more
        # Dividing last makes 3 times 0.1 come out as 0.3.
        places = np.arange(math.floor(intervals * (1 + _ROUNDING)) + 1)
        return (self.transient + places * self.steps / intervals).tolist()  # type: ignore[no-any-return]

    def computations(self, model: Model) -> tuple[Computation, ...]:
        kept = len(self._times(model))
        passed = self.transient if model.is_map else STRIDES_IN_A_RUN
        return (
            Computation(
                "orbit",
                model.parameter_names + model.start_names,
                tuple(self._variables(model)),
                partial(self._run, model),
                seconds=(passed + _COST_OF_KEEPING * kept) * generation_seconds(model),
                memory=64 * kept * (len(model.states) + len(model.outputs)),
            ),
        )

    def _variables(self, model: Model) -> Iterator[Variable]:
        unit = "generation" if model.is_map else "time"
        time = Dimension("time", self._times(model), unit, model.time.value)
        for state in model.visible:
            yield Variable(f"orbit_{state.name}", state.meaning, dims=(time,))
            # These are densities at some points of a sweep, or can be.
            is_population = any(state.name in species.states for species in model.species)
            if state.density or is_population or (state.turn is not None and not state.period):
                name, meaning = f"orbit_log10_{state.name}", f"log10 of {state.meaning}"
                yield Variable(name, meaning, dims=(time,))
        for name, _ in model.outputs:
            yield Variable(f"orbit_{name}", name, dims=(time,))

    def _run(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.dynamics.time_series import TimeSeriesOptions, time_series

        options = TimeSeriesOptions(self.transient, self.steps, self.extinction_threshold)
        if not model.is_map:
            longest = (self.transient + self.steps) / STRIDES_IN_A_RUN
            interval = self.dt or self.steps / _USUAL_INTERVALS
            early, every = (math.ceil(span / longest) for span in (self.transient, interval))
            kept, stride = len(self._times(model)), self.transient / max(early, 1)
            options = TimeSeriesOptions(early, kept, self.extinction_threshold, every, stride)
            points = Strides(model, interval / every).ready(points)
        series = time_series(model, options, points)
        results = {f"orbit_{x}": series.outputs[:, i].T for i, (x, _) in enumerate(model.outputs)}
        for i, state in enumerate(model.visible):
            results[f"orbit_{state.name}"] = series.x[:, i].T
            results[f"orbit_log10_{state.name}"] = series.log10[:, i].T
        return results
