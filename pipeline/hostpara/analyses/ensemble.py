"""`[ensemble]`: many simulated paths of the nonlinear model in a random environment."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from hostpara.analyses._contract import Computation, Dimension, Results, Variable
from hostpara.analyses._environment import InRandomEnvironment, correlation_variables
from hostpara.analyses._proportions import interval_variables, with_interval
from hostpara.errors import InputError
from hostpara_kernels.classes import Outcome, OutcomeOfDraws
from hostpara_kernels.models.chance import range_of_draws
from hostpara_kernels.models.demography import with_counts
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.environment import environment_of
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.noise.options import EnsembleOptions
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.intervals import Ranges

# The most values of one state that a point may keep.
_MOST_KEPT = 10**7
# By default `max_steps` allows so many steps in a unit of continuous time, and several times the
# fewest that the options need, within these limits.
_STEPS_ALLOWED, _ROOM_FOR_MORE = 1000, 4
_LOWEST_STEP_LIMIT, _HIGHEST_STEP_LIMIT = 10**6, 10**13
# And so many events on a path of whole individuals, which take 32 paths a few seconds.
_EVENTS_ALLOWED = 10**8

# For sizing blocks: the steps in a unit of continuous time, what a step of a path and a whole point
# cost, and the paths that are run together however few are asked for.
_USUAL_STEPS, _USUAL_STEPS_OF_EVENTS = 40, 400
_SECONDS_PER_STEP, _SECONDS_PER_POINT = 1.5e-8, 2e-5
_PATHS_AT_ONCE = 32


class _Estimated(NamedTuple):
    """A variable that has a standard error: this `field` of the summary, or one `row` of it.

    A share of the paths has an interval too.
    """

    variable: Variable
    field: str
    row: int | slice = slice(None)
    is_share: bool = False


class Ensemble(InRandomEnvironment):
    """Moments over time and paths, with standard errors, and the chance of losing a species.

    Times are generations for a map. `dt` and `max_steps` are for continuous time alone.
    """

    numerics_version: ClassVar[int] = 2
    later_options: ClassVar[tuple[str, ...]] = ("demographic", "survival_times")

    paths: int = Field(64, ge=1, le=10**6)
    duration: float = Field(1000.0, gt=0, le=1e10)
    transient: float = Field(200.0, ge=0, le=1e10)
    dt: float | None = Field(None, gt=0)
    max_steps: int | None = Field(None, ge=1, le=10**14)
    seed: int = Field(0, ge=0, lt=2**63)
    extinction_threshold: float = Field(0.0, ge=0)
    keep_paths: int = Field(0, ge=0)
    keep_times: int = Field(2001, ge=3, le=_MOST_KEPT)
    survival_times: int = Field(101, ge=2, le=10**5)

    def check(self, model: Model, ranges: Ranges) -> None:
        super().check(model, ranges)
        if "survival_times" in self.model_dump() and not self._tells_losses_apart:
            raise InputError(
                "ensemble.survival_times needs demographic = true, or else [environment] with an "
                "extinction_threshold; add that, or remove it"
            )
        if self.keep_paths > self.paths:
            raise InputError(
                f"ensemble.keep_paths is {self.keep_paths}, but only {self.paths} paths are run; "
                "lower it, or raise paths"
            )
        if self.keep_paths * self._kept_times(model) > _MOST_KEPT:
            raise InputError(
                f"ensemble.keep_paths times keep_times is above {_MOST_KEPT:,}; lower one of them"
            )
        if self.extinction_threshold and not (model.density_symbols or self.demographic):
            raise InputError(
                "ensemble.extinction_threshold needs a state that is a density; list those that "
                "are in densities under [model], or remove the threshold"
            )
        if model.is_map:
            self._check_generations()
        elif self._fewest_steps > self._step_limit:
            raise InputError(
                f"ensemble needs {self._fewest_steps:.3g} steps a path or more, and max_steps "
                f"allows {self._step_limit:,}; raise max_steps or dt, or lower keep_times"
            )

    def computations(self, model: Model) -> tuple[Computation, ...]:
        parameters = model.parameter_names + model.start_names + self.chance_parameters(model)
        steps = self.transient + self.duration
        if not model.is_map:
            usual = _USUAL_STEPS_OF_EVENTS if self.demographic else _USUAL_STEPS
            steps = min(max(usual * steps, self._fewest_steps), self._step_limit)
        states = len(model.states)
        bytes_per_path = 200 * states**2 + 8 * len(parameters)
        bytes_kept = 24 * (states + max(len(self._drivers(model)), 1))
        bytes_kept *= self.keep_paths * self._kept_times(model)
        bytes_kept += 200 * len(self._survival_times(model))
        computation = Computation(
            "ensemble",
            parameters,
            tuple(self._variables(model)),
            partial(self._run, model),
            seconds=_SECONDS_PER_STEP * steps * max(self.paths, _PATHS_AT_ONCE)
            + _SECONDS_PER_POINT,
            memory=(self.paths + _PATHS_AT_ONCE) * bytes_per_path + bytes_kept,
        )
        return (computation,)

    def _check_generations(self) -> None:
        for option in ("dt", "max_steps"):
            if getattr(self, option) is not None:
                raise InputError(
                    f"ensemble.{option} is for continuous time, and a map steps by generations; "
                    "remove it"
                )
        for option in ("duration", "transient"):
            if getattr(self, option) % 1:
                raise InputError(f"ensemble.{option} counts generations; give a whole number")

    @property
    def _fewest_steps(self) -> float:
        return max((self.transient + self.duration) / (self.dt or math.inf), self.keep_times - 1)

    @property
    def _step_limit(self) -> int:
        for_the_span = _STEPS_ALLOWED * (self.transient + self.duration)
        lowest = _EVENTS_ALLOWED if self.demographic else _LOWEST_STEP_LIMIT
        usual = max(lowest, for_the_span, _ROOM_FOR_MORE * self._fewest_steps)
        return self.max_steps or int(min(usual, _HIGHEST_STEP_LIMIT))

    def _kept_times(self, model: Model) -> int:
        return min(self.keep_times, int(self.duration) + 1) if model.is_map else self.keep_times

    def _estimates(self, model: Model) -> Iterator[_Estimated]:
        moments = {
            "cv2_ratio": self.ratio_variables(model),
            "correlation": correlation_variables(model),
            "mean": [Variable(f"mean_{x.name}", f"mean of {x.meaning}") for x in model.visible],
            "cv": [Variable(f"cv_{x.name}", f"CV of {x.meaning}") for x in model.visible],
        }
        for field, variables in moments.items():
            for row, x in enumerate(variables):
                simulated = replace(
                    x, name=f"ensemble_{x.name}", long_name=f"simulated {x.long_name}"
                )
                yield _Estimated(simulated, field, row)
        if self.extinction_threshold or self.demographic:
            yield from self._losses(with_counts(model) if self.demographic else model)

    def _losses(self, model: Model) -> Iterator[_Estimated]:
        populations = [[model.states[i] for i in rows] for rows in model.populations]
        species = [
            [x.name for x in own if not x.hidden] for own in populations if not own[0].hidden
        ]
        any_of = " or ".join(map("+".join, species))
        chance = Variable("extinction_probability", f"chance of losing {any_of} within the run")
        yield _Estimated(chance, chance.name, is_share=True)
        meaning = "mean time to the loss, where there is one"
        yield _Estimated(Variable("extinction_time", meaning, model.time.value), "extinction_time")
        if not self._tells_losses_apart:
            return
        times = Dimension("survival_time", self._survival_times(model), "time", model.time.value)
        survival = Variable("survival_probability", "chance that no species is lost", dims=(times,))
        yield _Estimated(survival, "survival", is_share=True)
        if len(species) > 1:
            named = {state: x.name for x in model.species for state in x.states}
            for row, name in enumerate(named.get(own[0], own[0]) for own in species):
                meaning = f"chance that {name} is lost first"
                first = Variable(f"lost_first_{name.replace('+', '_')}", meaning)
                yield _Estimated(first, "lost_first", row, is_share=True)
            together = Variable("lost_together", "chance that the first loss is of several species")
            yield _Estimated(together, "lost_first", -1, is_share=True)

    @property
    def _tells_losses_apart(self) -> bool:
        """The stores of other ensembles have no room for these variables."""
        return self.demographic or bool(self.chance.fluctuations and self.extinction_threshold)

    def _survival_times(self, model: Model) -> tuple[float, ...]:
        """A map's are whole generations."""
        if not self._tells_losses_apart:
            return ()
        times = np.linspace(0, self.transient + self.duration, self.survival_times)
        return tuple((np.unique(np.rint(times).astype(int)) if model.is_map else times).tolist())

    def _drivers(self, model: Model) -> list[Parameter]:
        """The parameters that fluctuate."""
        usual = [environment_of(model).driver] if self.chance.usual_noise else []
        return [*(range_of_draws(model, x.name) for x in self.chance.fluctuations), *usual]

    def _variables(self, model: Model) -> Iterator[Variable]:
        classes = OutcomeOfDraws if self.chance.fluctuations else Outcome
        yield Variable("ensemble_class", "outcome of the ensemble", classes=classes)
        for x, _, _, is_share in self._estimates(model):
            yield x
            yield replace(x, name=f"{x.name}_se", long_name=f"standard error of the {x.long_name}")
            if is_share:
                yield from interval_variables(x)
        yield Variable("ensemble_paths", "paths that the moments average", dtype="int32")
        yield (blown_up := Variable("ensemble_blown_up", "fraction of paths that blew up"))
        yield from interval_variables(blown_up)
        if self.chance.fluctuations:
            meaning = "fraction of paths that ended at a draw out of range"
            yield (strayed := Variable("ensemble_out_of_range", meaning))
            yield from interval_variables(strayed)
        if not model.is_map:
            yield Variable("ensemble_dt", "time step", model.time.value)
        if self.keep_paths:
            dims = (
                Dimension("path", range(self.keep_paths), "sample path"),
                self._path_time(model),
            )
            for state in model.visible:
                yield Variable(f"path_{state.name}", state.meaning, dims=dims)
            for driver in self._drivers(model):
                yield Variable(f"path_{driver.name}", driver.meaning, driver.units, dims=dims)

    def _path_time(self, model: Model) -> Dimension:
        counter: NDArray[Any] = np.arange(self._kept_times(model))
        if model.is_map:
            times = int(self.transient) + counter
        else:
            times = self.transient + self.duration * counter / (self.keep_times - 1)
        return Dimension("path_time", times.tolist(), "time", model.time.value)

    def _run(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.noise.ensemble import ensemble

        options = EnsembleOptions(
            **self.model_dump(exclude={"keep_times", "max_steps", *self.later_options}),
            chance=self.chance,
            survival_times=self._survival_times(model),
            keep_times=self._kept_times(model),
            max_steps=self._step_limit,
        )
        found = ensemble(model, options, points)
        results: dict[str, NDArray[Any]] = {
            "ensemble_class": found.summary.outcome,
            "ensemble_paths": found.summary.averaged,
            **with_interval("ensemble_blown_up", found.summary.blown_up),
        }
        for variable, field, row, is_share in self._estimates(model):
            x = getattr(found.summary, field)
            results |= {variable.name: x.value[row], f"{variable.name}_se": x.error[row]}
            if is_share:
                results |= with_interval(variable.name, type(x)(*(part[row] for part in x)))
        if self.chance.fluctuations:
            results |= with_interval("ensemble_out_of_range", found.summary.out_of_range)
        if found.dt is not None:
            results["ensemble_dt"] = found.dt
        if self.keep_paths:
            for i, state in enumerate(model.visible):
                results[f"path_{state.name}"] = found.kept.states[:, :, i].swapaxes(1, 2)
            for i, driver in enumerate(self._drivers(model)):
                results[f"path_{driver.name}"] = found.kept.drivers[:, :, i].swapaxes(1, 2)
        return results
