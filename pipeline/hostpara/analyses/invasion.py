"""`[invasion]`: whether each species can increase when it is rare."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from hostpara.analyses._contract import Analysis, Computation, Results, Variable
from hostpara.analyses._iteration import (
    FollowsOrbits,
    Generations,
    fewest_orbits,
    generation_seconds,
    rate_units,
    species_axis,
    why_no_attractors,
)
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.life_cycle import c
from hostpara_kernels.points import Points

if TYPE_CHECKING:
    from hostpara_kernels.dynamics.invasion import InvasionOptions

_THRESHOLD = Variable("c_invade", "attack rate above which a rare parasitoid invades")
# For sizing blocks: the share of points at which the residents fluctuate irregularly, and the
# attack rates that are tried for a threshold.
_SHARE_OF_CHAOS, _RATES_TRIED = 0.2, 30


class Invasion(Analysis):
    transient: Generations = 2000
    steps: Annotated[Generations, Field(ge=1000)] = 250_000

    @classmethod
    def why_unsuitable(cls, model: Model) -> str | None:
        if not model.species:
            return "no state can be absent, so there is no species; name them in species of [model]"
        return why_no_attractors(model)

    def computations(self, model: Model) -> tuple[Computation, ...]:
        along, meaning = (species_axis(model),), "mean log growth when rare"
        variables = (
            Variable("invasion_exponent", meaning, rate_units(model), dims=along),
            Variable(
                "invasion_exponent_se",
                f"standard error of the {meaning}",
                rate_units(model),
                dims=along,
            ),
        )
        seconds = (self.transient + _SHARE_OF_CHAOS * self.steps) * generation_seconds(model)
        reads = model.parameter_names + model.start_names
        memory = 10_000 * len(model.states)
        exponents = Computation(
            "invasion",
            reads,
            variables,
            partial(self._run, model),
            seconds,
            memory,
            fewest_at_once=fewest_orbits(model),
        )
        if not (model.life_cycle and model.life_cycle.has_attack_rate):
            return (exponents,)
        _, parasitoid = model.states
        threshold = Computation(
            _THRESHOLD.name,
            tuple(name for name in reads if name not in (c.name, parasitoid.start.name)),
            (_THRESHOLD,),
            partial(self._run_threshold, model),
            _RATES_TRIED * seconds,
            _RATES_TRIED * memory,
        )
        return exponents, threshold

    def _residents(self, model: Model) -> FollowsOrbits:
        """A flow's unit of time may be anything, so its residents are watched as they settle."""
        residents = FollowsOrbits(transient=self.transient, extinction_threshold=0)
        steps = residents.steps if model.is_map else 2 * self.transient or residents.steps
        return residents.model_copy(update={"steps": steps})

    def _options(self, model: Model) -> "InvasionOptions":
        from hostpara_kernels.dynamics.invasion import InvasionOptions

        residents = self._residents(model)
        generations = residents.strides(model).count(self.steps)
        return InvasionOptions(residents.dynamics_options(model), generations)

    def _run(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.dynamics.invasion import invasion_exponent

        points = self._residents(model).strides(model).ready(points)
        found = [invasion_exponent(model, self._options(model), points, x) for x in model.species]
        return {
            "invasion_exponent": np.stack([x.rate for x in found], axis=-1),
            "invasion_exponent_se": np.stack([x.error for x in found], axis=-1),
        }

    def _run_threshold(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.dynamics.invasion import c_invade

        return {_THRESHOLD.name: c_invade(model, self._options(model), points)}
