"""`[hysteresis]`: an axis swept up and back down, each value from where the last one ended."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from hostpara.analyses._contract import Computation, Dimension, Given, Results
from hostpara.analyses._iteration import why_no_attractors
from hostpara.analyses._varying import check_smooth, parameter_named, ties_to, usual_parameter
from hostpara.analyses.dynamics import Dynamics, by_variable
from hostpara.errors import InputError
from hostpara.keywords import as_known
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.guarded import names_in

_KEY = "[hysteresis] along"
_DIRECTION = Dimension("direction", ("up", "down"), "direction")
# A larger nudge would be a disturbance, which can reach another attractor.
_LARGEST_NUDGE = 0.1
# Every value of the axis waits for its slowest orbit, and so many orbits share that wait.
_FEWEST_ORBITS = 256


class Hysteresis(Dynamics):
    by_default: ClassVar[bool] = False
    numerics_version: ClassVar[int] = 1

    along: str | None = None
    nudge: float = Field(1e-6, ge=0, le=_LARGEST_NUDGE)

    @classmethod
    def why_unsuitable(cls, model: Model) -> str | None:
        return why_no_attractors(model)

    def settled(self, models: Collection[Model], given: Given) -> Self:
        word = usual_parameter(models, given, _KEY) if self.along is None else self.along
        starts = [name for model in models for name in model.start_names]
        if (start := as_known(word, starts)) in starts:
            raise InputError(
                f"{_KEY}: {start} is a start, and each value begins where the last one ended; "
                "name a parameter of the equations, or compare starts with [basins]"
            )
        along = parameter_named(word, models, given, _KEY)
        if len(given.axes.get(along, ())) < 2:
            raise InputError(
                f"{_KEY}: {along} must be an axis with two or more values; give it a list or a "
                "range under [parameters], or name another axis"
            )
        ties = ties_to([along], given)
        for model in models:
            _check_time_runs_on([along, *dict(ties)], model)
        return self.with_options(ties, along=along)

    def computations(self, model: Model) -> tuple[Computation, ...]:
        [once] = super().computations(model)
        tied = {name: x for name, x in self.ties if name in once.parameters}
        nested = (self.along, *tied) if self.along else ()
        # These keep any other axis of a formula out of the nested columns.
        reads = dict.fromkeys([*once.parameters, *names_in(*tied.values())])
        variables = (
            replace(x, name=_prefixed(x.name), dims=(_DIRECTION, *x.dims), nested=True)
            for x in once.variables
        )
        return (
            replace(
                once,
                name="hysteresis",
                parameters=tuple(name for name in reads if name not in nested),
                variables=tuple(variables),
                seconds=0.0,
                nested=nested,
                nested_seconds=len(_DIRECTION.values) * once.seconds,
                carries_over=True,
                fewest_at_once=_FEWEST_ORBITS,
            ),
        )

    def _run(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.dynamics.hysteresis import hysteresis

        def at(place: int) -> Points:
            columns = {name: x[:, place] for name, x in points.values.items() if x.ndim == 2}
            return self.strides(model).ready(points.with_columns(columns))

        assert self.along is not None
        rising = np.argsort(points[self.along][0])
        route = [(i, way) for way, places in enumerate([rising, rising[::-1]]) for i in places]
        options, chaos_until = self._evidence(model)
        found = hysteresis(model, options, (at(i) for i, _ in route), self.nudge, chaos_until)
        results: dict[str, NDArray[Any]] = {}
        for (place, way), fates in zip(route, found, strict=True):
            for name, x in by_variable(model, fates).items():
                if name not in results:
                    shape = (points.size, rising.size, len(_DIRECTION.values), *x.shape[1:])
                    results[name] = np.empty(shape, x.dtype)
                results[name][:, place, way] = x
        return {_prefixed(name): x for name, x in results.items()}


def _prefixed(name: str) -> str:
    return f"hysteresis_{name.removeprefix('dynamics_')}"


def _check_time_runs_on(names: Collection[str], model: Model) -> None:
    """A flow's clock shows the share of a period, so that period may change. A map's may not."""
    check_smooth(names, model, _KEY)
    timing = names_in(*(model.update[i] for i in model.hidden_clocks if model.is_map))
    if clash := [name for name in names if name in timing]:
        raise InputError(
            f"{_KEY}: {clash[0]} sets when something happens in t, and t runs on from one value "
            "to the next; name another parameter"
        )
