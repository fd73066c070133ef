"""What the analyses that iterate a map have in common."""

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from hostpara.analyses._contract import Analysis, Dimension
from hostpara_kernels.models.description import Model

if TYPE_CHECKING:
    from hostpara_kernels.dynamics.following import DynamicsOptions

Generations = Annotated[int, Field(ge=0, le=10**9)]
PER_GENERATION = "1/generation"

# Rough cost of one generation of a two-state map, for sizing blocks.
_SECONDS_PER_GENERATION = 5e-9
# By default an orbit without a class gets this many times transient + steps, or the least if that
# is more: enough to tell a cycle from an equilibrium within about 1e-4 of a bifurcation.
_PATIENCE, _LEAST_MAX_STEPS = 30, 200_000


def generation_seconds(model: Model) -> float:
    """The Jacobian, and so the cost, grows as the square of the states."""
    return _SECONDS_PER_GENERATION * max(1, (len(model.states) / 2) ** 2)


def species_axis(model: Model) -> Dimension:
    return Dimension("species", [species.name for species in model.species], "species")


class NeedsMap(Analysis):
    @classmethod
    def why_unsuitable(cls, model: Model) -> str | None:
        return None if model.is_map else "it iterates a map, and this model is in continuous time"


class IteratesMap(NeedsMap):
    extinction_threshold: float = Field(0.0, ge=0)


class FollowsOrbits(IteratesMap):
    transient: Generations = 2000
    steps: Annotated[Generations, Field(ge=2, le=10**7)] = 4000
    max_steps: Generations | None = None
    max_period: Annotated[Generations, Field(ge=1)] = 100_000

    @model_validator(mode="after")
    def _enough_steps(self) -> Self:
        least = self.transient + self.steps
        if self.max_steps is not None and self.max_steps < least:
            raise ValueError(f"max_steps must be at least transient + steps, which is {least}")
        return self

    @property
    def step_limit(self) -> int:
        return self.max_steps or max(_LEAST_MAX_STEPS, _PATIENCE * (self.transient + self.steps))

    def dynamics_options(self) -> "DynamicsOptions":
        from hostpara_kernels.dynamics.following import DynamicsOptions

        return DynamicsOptions(
            transient=self.transient,
            steps=self.steps,
            max_steps=self.step_limit,
            max_period=self.max_period,
            invasion_steps=self.step_limit,
            extinction_threshold=self.extinction_threshold,
        )
