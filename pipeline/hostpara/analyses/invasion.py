"""`[invasion]`: whether each species can increase when it is rare."""

from functools import partial
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from hostpara.analyses._contract import Computation, Results, Variable
from hostpara.analyses._iteration import (
    PER_GENERATION,
    FollowsOrbits,
    Generations,
    NeedsMap,
    generation_seconds,
    species_axis,
)
from hostpara.analyses.suppression import Suppression
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.life_cycle import c
from hostpara_kernels.points import Points

if TYPE_CHECKING:
    from hostpara_kernels.dynamics.invasion import InvasionOptions

_THRESHOLD = Variable("c_invade", "attack rate above which a rare parasitoid invades")
# For sizing blocks: the share of points at which the residents fluctuate irregularly, and the
# attack rates that are tried for a threshold.
_SHARE_OF_CHAOS, _RATES_TRIED = 0.2, 30


class Invasion(NeedsMap):
    transient: Generations = 2000
    steps: Annotated[Generations, Field(ge=1000)] = 250_000

    @classmethod
    def why_unsuitable(cls, model: Model) -> str | None:
        if model.is_map and not model.species:
            return "no state can be absent, so there is no species; name them in species of [model]"
        return super().why_unsuitable(model)

    def computations(self, model: Model) -> tuple[Computation, ...]:
        along, meaning = (species_axis(model),), "mean log growth when rare"
        variables = (
            Variable("invasion_exponent", meaning, PER_GENERATION, dims=along),
            Variable(
                "invasion_exponent_se",
                f"standard error of the {meaning}",
                PER_GENERATION,
                dims=along,
            ),
        )
        seconds = (self.transient + _SHARE_OF_CHAOS * self.steps) * generation_seconds(model)
        reads = model.parameter_names + model.start_names
        memory = 10_000 * len(model.states)
        exponents = Computation(
            "invasion", reads, variables, partial(self._run, model), seconds, memory
        )
        if Suppression.why_unsuitable(model):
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

    def _options(self) -> "InvasionOptions":
        from hostpara_kernels.dynamics.invasion import InvasionOptions

        return InvasionOptions(
            FollowsOrbits(transient=self.transient, extinction_threshold=0).dynamics_options(),
            self.steps,
        )

    def _run(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.dynamics.invasion import invasion_exponent

        found = [invasion_exponent(model, self._options(), points, x) for x in model.species]
        return {
            "invasion_exponent": np.stack([x.rate for x in found], axis=-1),
            "invasion_exponent_se": np.stack([x.error for x in found], axis=-1),
        }

    def _run_threshold(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.dynamics.invasion import c_invade

        return {_THRESHOLD.name: c_invade(model, self._options(), points)}
