"""`[basins]`: the attractors that coexist at each point, and which starts reach them."""

from collections.abc import Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from hostpara.analyses._contract import Computation, Dimension, Results, Variable
from hostpara.analyses._iteration import (
    FollowsOrbits,
    generation_seconds,
    period_units,
    rate_units,
    spread_meaning,
    tangent_bytes,
    why_no_attractors,
)
from hostpara.analyses._proportions import interval_variables, with_interval
from hostpara.errors import InputError
from hostpara_kernels import classes
from hostpara_kernels.extended_range.limits import HUGE
from hostpara_kernels.models.description import Model, State
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.intervals import Ranges

# For sizing blocks: the clouds of a point's attractors cost about as much as so many more samples,
# and a start is captured in about so many generations.
_CLOUDS_AS_SAMPLES, _GENERATIONS_TO_CAPTURE = 4, 1000


def _is_counter(state: State) -> bool:
    return state.turn is not None and (state.turn.is_Rational or not state.period)


class Basins(FollowsOrbits):
    numerics_version: ClassVar[int] = 2

    samples: int = Field(256, ge=1, le=10**6)
    box: dict[str, tuple[float, float]] = Field(default_factory=dict)
    seed: int = Field(0, ge=0)
    max_attractors: int = Field(8, ge=1, le=1000)
    points: int = Field(256, ge=0, le=10**5)

    @classmethod
    def why_unsuitable(cls, model: Model) -> str | None:
        return why_no_attractors(model)

    def check(self, model: Model, ranges: Ranges) -> None:
        states = {state.name: state for state in model.visible}
        for name, (low, high) in self.box.items():
            key = f"[basins] box.{name}"
            if name not in states:
                raise InputError(f"{key}: the model has no such state; use {' or '.join(states)}")
            if not -HUGE <= low < high <= HUGE:
                raise InputError(f"{key} = [{low:g}, {high:g}]: give [low, high], low below high")
            if states[name].density and low < 0:
                raise InputError(f"{key}: a density is never negative; start the range at 0")

    def computations(self, model: Model) -> tuple[Computation, ...]:
        generation, n = generation_seconds(model), len(model.states)
        orbits = self.samples + _CLOUDS_AS_SAMPLES
        # A clock's start is part of the point, unless it may be an angle that never repeats.
        phases = tuple(x.start.name for x in model.visible if _is_counter(x))
        phases = phases if len(phases) < len(model.visible) else ()
        return (
            Computation(
                "basins",
                model.parameter_names + phases,
                tuple(self._variables(model)),
                partial(self._run, model),
                seconds=orbits
                * self.strides(model).count(self.transient + self.steps)
                * generation,
                memory=n * (50_000 + 500 * self.samples + 24 * self.points * self.max_attractors)
                + self.samples * tangent_bytes(model),
                nested=tuple(name for name in model.start_names if name not in phases),
                nested_seconds=_GENERATIONS_TO_CAPTURE * generation,
            ),
        )

    def _variables(self, model: Model) -> Iterator[Variable]:
        each = (Dimension("attractor", range(self.max_attractors), "attractor"),)
        along = Dimension("attractor_point", range(self.points), "point on the attractor")
        codes = {"comment": "-1: not computed; -2: unresolved; -3: beyond max_attractors"}
        yield Variable("basin", "attractor reached", dtype="int16", nested=True, attrs=codes)
        yield Variable("convergence_time", "time to the attractor", model.time.value, nested=True)
        yield Variable("n_attractors", "number of attractors", dtype="int16")
        for share in (
            Variable("basin_unresolved", "fraction of starts that did not settle"),
            Variable("basin_fraction", "fraction of starts in the basin", dims=each),
        ):
            yield from (share, *interval_variables(share))
        yield Variable("attractor_class", "kind of attractor", dims=each, classes=classes.Dynamics)
        yield Variable("attractor_period", "period (0: none)", period_units(model), "int32", each)
        yield Variable(
            "attractor_lyapunov", "largest Lyapunov exponent", rate_units(model), dims=each
        )
        yield Variable(
            "attractor_lyapunov_spread",
            spread_meaning(model),
            rate_units(model),
            dims=each,
        )
        for state in model.visible:
            yield Variable(f"attractor_mean_{state.name}", f"mean {state.meaning}", dims=each)
            if self.points:
                yield Variable(f"attractor_{state.name}", state.meaning, dims=(*each, along))
        for name, _ in model.outputs:
            yield Variable(f"attractor_mean_{name}", f"mean {name}", dims=each)

    def _run(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.basins.basins import BasinOptions, basins

        options = BasinOptions(
            self.dynamics_options(model),
            samples=self.samples,
            max_attractors=self.max_attractors,
            points=self.points,
            box=self.box,
            seed=self.seed,
        )
        found = basins(model, options, self.strides(model).ready(points))

        def by_label(values: NDArray[Any], unused: float = np.nan) -> NDArray[Any]:
            shape = (points.size, self.max_attractors, *values.shape[1:])
            result = np.full(shape, unused, values.dtype)
            result[found.owner, found.label] = values
            return result

        basin = found.basin.astype(np.int16)
        basin[found.basin < 0] = classes.NoBasin.UNRESOLVED
        basin[found.basin >= self.max_attractors] = classes.NoBasin.BEYOND_MAX_ATTRACTORS
        fractions = with_interval("basin_fraction", found.fraction)
        results: dict[str, NDArray[Any]] = {
            "basin": basin,
            "convergence_time": found.arrival,
            "n_attractors": found.count,
            **with_interval("basin_unresolved", found.unresolved),
            **{name: by_label(x) for name, x in fractions.items()},
            "attractor_class": by_label(found.attractors.kind, unused=0),
            "attractor_period": by_label(found.attractors.period, unused=0),
            "attractor_lyapunov": by_label(found.attractors.lyapunov),
            "attractor_lyapunov_spread": by_label(found.attractors.spread),
        }
        for i, state in enumerate(model.visible):
            results[f"attractor_mean_{state.name}"] = by_label(found.attractors.mean[i])
            if self.points:
                results[f"attractor_{state.name}"] = by_label(found.points_on[:, i])
        for (name, _), mean in zip(model.outputs, found.attractors.output_mean, strict=True):
            results[f"attractor_mean_{name}"] = by_label(mean)
        return results
