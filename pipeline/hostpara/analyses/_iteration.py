"""What the analyses that follow orbits have in common."""

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from hostpara.analyses._contract import Analysis, Dimension
from hostpara.analyses._strides import Strides
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.forcing import is_unending
from hostpara_kernels.symbolic.jumps import jumps_in
from hostpara_kernels.symbolic.procedures import is_integrated

if TYPE_CHECKING:
    from hostpara_kernels.dynamics.options import DynamicsOptions

Generations = Annotated[int, Field(ge=0, le=10**9)]

# Rough cost of one generation of a two-state map, for sizing blocks.
_SECONDS_PER_GENERATION = 5e-9
# By default an orbit without a class gets this many times transient + steps, or the least if that
# is more: enough to tell a cycle from an equilibrium within about 1e-4 of a bifurcation.
_PATIENCE, _LEAST_MAX_STEPS = 30, 200_000
# Time costs a flow far more, and its orbits get this many times transient + steps.
_PATIENCE_WITH_FLOWS = 10
# What an integration costs beside a formula.
COST_OF_INTEGRATING = 100
# A few orbits in a hundred run far longer than the rest. Of this many, they fill a vector.
_FEWEST_INTEGRATED_ORBITS = 1024
_FEW_STATES, _BYTES_PER_TANGENT_ENTRY = 6, 50


def generation_seconds(model: Model) -> float:
    """The Jacobian, and so the cost, grows as the square of the states."""
    seconds = _SECONDS_PER_GENERATION * (COST_OF_INTEGRATING if integrates(model) else 1)
    return seconds * max(1, (len(model.states) / 2) ** 2)


def fewest_orbits(model: Model) -> int:
    return _FEWEST_INTEGRATED_ORBITS if integrates(model) else 1


def integrates(model: Model) -> bool:
    """Whether following an orbit takes an integrator."""
    return not model.is_map or is_integrated(model.update)


def tangent_bytes(model: Model) -> int:
    """The working memory of one orbit's tangents, where they outweigh the rest."""
    n = len(model.states)
    return _BYTES_PER_TANGENT_ENTRY * n * n if n > _FEW_STATES else 0


def rate_units(model: Model) -> str:
    return "1/generation" if model.is_map else "1/time"


def period_units(model: Model) -> str:
    return "generations" if model.is_map else "peaks"


def spread_meaning(model: Model) -> str:
    return f"spread of {'64-generation' if model.is_map else 'short-run'} exponents"


def why_no_attractors(model: Model) -> str | None:
    if not is_unending(model):
        return why_no_tangents(model)
    return (
        "its equations change with t for ever, so it has no long run; if they repeat, give "
        "their period in [model]"
    )


def why_no_tangents(model: Model) -> str | None:
    if model.is_map or not jumps_in(model.update, [state.symbol for state in model.visible]):
        return None
    return (
        "a rate jumps at a value of the states, where the flow has no derivative; use a smooth "
        "switch such as N^8/(N^8 + ET^8), min or max"
    )


def species_axis(model: Model) -> Dimension:
    return Dimension("species", [species.name for species in model.species], "species")


class Iterates(Analysis):
    extinction_threshold: float = Field(0.0, ge=0)


class FollowsOrbits(Iterates):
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

    def step_limit(self, model: Model) -> int:
        run = self.transient + self.steps
        usual = (
            max(_LEAST_MAX_STEPS, _PATIENCE * run) if model.is_map else _PATIENCE_WITH_FLOWS * run
        )
        return self.max_steps or usual

    def strides(self, model: Model) -> Strides:
        return Strides.of(model, self.transient, self.steps)

    def dynamics_options(self, model: Model) -> "DynamicsOptions":
        from hostpara_kernels.dynamics.options import DynamicsOptions

        count = self.strides(model).count
        transient, steps = count(self.transient), count(self.steps)
        limit = max(count(self.step_limit(model)), transient + steps)
        return DynamicsOptions(
            transient=transient,
            steps=steps,
            max_steps=limit,
            max_period=self.max_period,
            invasion_steps=limit,
            extinction_threshold=self.extinction_threshold,
        )
