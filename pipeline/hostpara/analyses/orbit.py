"""`[orbit]`: the time series from the point's own start."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated, ClassVar

from pydantic import Field

from hostpara.analyses._contract import Computation, Dimension, Results, Variable
from hostpara.analyses._iteration import Generations, IteratesMap, generation_seconds
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points

# Converting and storing a generation costs this many times as much as computing it.
_COST_OF_KEEPING = 40


class Orbit(IteratesMap):
    numerics_version: ClassVar[int] = 2

    transient: Generations = 0
    steps: Annotated[Generations, Field(ge=1, le=10**7)] = 200

    def computations(self, model: Model) -> tuple[Computation, ...]:
        return (
            Computation(
                "orbit",
                model.parameter_names + model.start_names,
                tuple(self._variables(model)),
                partial(self._run, model),
                seconds=(self.transient + _COST_OF_KEEPING * self.steps)
                * generation_seconds(model),
                memory=64 * self.steps * len(model.states),
            ),
        )

    def _variables(self, model: Model) -> Iterator[Variable]:
        generations = range(self.transient, self.transient + self.steps)
        time = Dimension("time", generations, "generation", "generations")
        for state in model.states:
            yield Variable(f"orbit_{state.name}", state.meaning, dims=(time,))
            # These are densities at some points of a sweep, or can be.
            is_population = any(state.name in species.states for species in model.species)
            if state.density or is_population or (state.turn is not None and not state.period):
                name, meaning = f"orbit_log10_{state.name}", f"log10 of {state.meaning}"
                yield Variable(name, meaning, dims=(time,))

    def _run(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.dynamics.time_series import TimeSeriesOptions, time_series

        options = TimeSeriesOptions(self.transient, self.steps, self.extinction_threshold)
        series = time_series(model, options, points)
        results = {}
        for i, state in enumerate(model.states):
            results[f"orbit_{state.name}"] = series.x[:, i].T
            results[f"orbit_log10_{state.name}"] = series.log10[:, i].T
        return results
