"""`[dynamics]`: what the orbit from the point's own start settles on."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Self

from numpy.typing import NDArray
from pydantic import model_validator

from hostpara.analyses._contract import Computation, Dimension, Results, Variable
from hostpara.analyses._iteration import (
    FollowsOrbits,
    Generations,
    fewest_orbits,
    generation_seconds,
    period_units,
    rate_units,
    species_axis,
    spread_meaning,
    tangent_bytes,
    why_no_tangents,
)
from hostpara_kernels import classes
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points

if TYPE_CHECKING:
    from hostpara_kernels.dynamics.fates import Fates
    from hostpara_kernels.dynamics.options import DynamicsOptions

# Most sweeps are mostly equilibria, which retire early: this share of the generations is left.
_SHARE_WITH_EARLY_EXIT = 0.4
# For sizing blocks: the share of points that are taken to be chaotic.
_SHARE_OF_CHAOS = 0.05
# A rare species' growth, if in doubt, gets this many times `max_steps`. With the defaults, that
# finds the sign of a rate of 0.01 among the most violent of Ricker's hosts.
_PATIENCE_WITH_INVASION = 16
# By default chaos must last this many times transient + steps, which `make audit` finds enough.
# Transients last longer in more dimensions, and no shorter for a run below the last of these.
_PATIENCE_WITH_CHAOS, _PATIENCE_WITH_MORE_STATES, _LEAST_RUN = 4, 12, 5000


class Dynamics(FollowsOrbits):
    by_default: ClassVar[bool] = True
    numerics_version: ClassVar[int] = 2

    early_exit: bool = True
    chaos_steps: Generations | None = None

    @classmethod
    def is_usual_for(cls, model: Model) -> bool:
        """Not for the built-in flows, which have a branch: by default they get only equilibria."""
        return model.is_map or model.branch is None

    @model_validator(mode="after")
    def _time_for_chaos(self) -> Self:
        if self.max_steps is not None and self.max_steps < (self.chaos_steps or 0):
            raise ValueError(f"max_steps must be at least chaos_steps, which is {self.chaos_steps}")
        return self

    @classmethod
    def why_unsuitable(cls, model: Model) -> str | None:
        return why_no_tangents(model)

    def _chaos_until(self, model: Model) -> int:
        patience = _PATIENCE_WITH_CHAOS if len(model.states) <= 2 else _PATIENCE_WITH_MORE_STATES
        usual = patience * max(self.transient + self.steps, _LEAST_RUN if model.is_map else 0)
        return min(usual, self.step_limit(model)) if self.chaos_steps is None else self.chaos_steps

    def computations(self, model: Model) -> tuple[Computation, ...]:
        share = _SHARE_WITH_EARLY_EXIT if self.early_exit else 1
        span = (self.transient + self.steps) * share + _SHARE_OF_CHAOS * self._chaos_until(model)
        generations = span / self.strides(model).length
        return (
            Computation(
                "dynamics",
                model.parameter_names + model.start_names,
                tuple(_variables(model)),
                partial(self._run, model),
                seconds=generations * generation_seconds(model),
                memory=600 * len(model.states) + tangent_bytes(model),
                fewest_at_once=fewest_orbits(model),
            ),
        )

    def _evidence(self, model: Model) -> tuple["DynamicsOptions", int]:
        """The options of `fates`, and the stride until which chaos must last."""
        usual = self.dynamics_options(model)
        chaos_until = self.strides(model).count(self._chaos_until(model))
        options = replace(
            usual,
            max_steps=max(usual.max_steps, 0 if self.max_steps else chaos_until + usual.steps),
            early_exit=self.early_exit,
            invasion_steps=_PATIENCE_WITH_INVASION * usual.max_steps,
        )
        return options, chaos_until

    def _run(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.dynamics.fates import fates

        options, chaos_until = self._evidence(model)
        found = fates(model, options, self.strides(model).ready(points), chaos_until)
        return by_variable(model, found)


def by_variable(model: Model, found: "Fates") -> Results:
    results: dict[str, NDArray[Any]] = {
        "dynamics_class": found.kind,
        "period": found.period,
        "persists": found.persists.T,
        "lyapunov": found.lyapunov,
        "lyapunov_spectrum": found.exponents.T,
        "lyapunov_spread": found.spread,
        "cycle_length": found.cycle_length,
        "steps_used": found.steps_used,
        **({} if model.is_map else {"too_stiff": found.too_stiff}),
    }
    for i, (x, _) in enumerate(model.outputs):
        results[f"mean_{x}"] = found.output_mean[i]
        results[f"min_{x}"], results[f"max_{x}"] = found.output_low[i], found.output_high[i]
    for i, x in enumerate(state.name for state in model.visible):
        results |= {
            f"mean_{x}": found.mean[i],
            f"log10_min_{x}": found.log10_low[i],
            f"log10_max_{x}": found.log10_high[i],
            f"min_{x}": found.low[i],
            f"max_{x}": found.high[i],
        }
    return results


def _variables(model: Model) -> Iterator[Variable]:
    count, time, per_time = (
        len(model.states) - len(model.hidden_clocks),
        model.time.value,
        rate_units(model),
    )
    rank = Dimension("exponent", list(range(count)), "rank of the exponent")
    yield Variable("dynamics_class", "long-run dynamics", classes=classes.Dynamics)
    yield Variable("period", "period (0: none)", period_units(model), "int32")
    if model.species:
        codes, along = {"comment": "1: lasts; 0: lost; -1: not known"}, (species_axis(model),)
        yield Variable(
            "persists", "whether the species lasts", dtype="int8", dims=along, attrs=codes
        )
    yield Variable("lyapunov", "largest Lyapunov exponent", per_time)
    yield Variable("lyapunov_spectrum", "Lyapunov exponents", per_time, dims=(rank,))
    yield Variable("lyapunov_spread", spread_meaning(model), per_time)
    yield Variable("cycle_length", "mean length of an oscillation", time)
    yield Variable(
        "steps_used", f"{time} {'iterated' if model.is_map else 'followed'}", time, "int64"
    )
    if not model.is_map:
        yield Variable("too_stiff", "whether the integration needed too many steps", dtype="int8")
    for name, _ in model.outputs:
        yield Variable(f"mean_{name}", f"mean {name}")
        yield Variable(f"min_{name}", f"lowest {name}")
        yield Variable(f"max_{name}", f"highest {name}")
    for state in model.visible:
        yield Variable(f"mean_{state.name}", f"mean {state.meaning}")
        yield Variable(f"log10_min_{state.name}", f"log10 of the lowest {state.meaning}")
        yield Variable(f"log10_max_{state.name}", f"log10 of the highest {state.meaning}")
        # With a clock, whether a state is a density hangs on the clock's start.
        if not state.density or not model.is_map or any(x.turn is not None for x in model.states):
            yield Variable(f"min_{state.name}", f"lowest {state.meaning}")
            yield Variable(f"max_{state.name}", f"highest {state.meaning}")
