"""How an analysis takes chance, and what `[noise]` and `[ensemble]` share."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import PrivateAttr, SerializerFunctionWrapHandler, model_serializer

from hostpara.analyses._contract import Analysis, Given, Variable
from hostpara.analyses._varying import ties_to, whole_numbers
from hostpara.errors import InputError
from hostpara.keywords import suggestion
from hostpara_kernels.models.chance import (
    Chance,
    Fluctuation,
    densities_in_doubt,
    limits_at_reach,
    limits_on_settings,
)
from hostpara_kernels.models.demography import INDIVIDUALS, limits_on_starts, with_counts
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.parameter import Constraint, Parameter
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.intervals import Ranges


class EnvironmentTable(NamedTuple):
    """`normal` is the table as JSON data."""

    normal: Mapping[str, Any] = {}
    fluctuations: tuple[Fluctuation, ...] = ()


class UnderChance(Analysis):
    """Gives an analysis `[environment]` and `demographic`, with their parameters and checks.

    Its computations read the `chance_parameters`, and hand its `chance` to their method. An
    override of `settled`, `parameters` or `check` must call the one here.
    """

    # Whether the model's own noise, such as cv_R, is required when no other is asked for.
    needs_noise: ClassVar[bool] = False
    # Stores were made before these options, so the normal form has them only where they are set.
    later_options: ClassVar[tuple[str, ...]] = ("demographic",)

    demographic: bool = False

    _chance: Chance = PrivateAttr(Chance())
    _environment: Mapping[str, Any] = PrivateAttr({})

    @model_serializer(mode="wrap")
    def _normal_form(self, usual: SerializerFunctionWrapHandler) -> dict[str, Any]:
        defaults = {name: type(self).model_fields[name].default for name in self.later_options}
        return {k: x for k, x in usual(self).items() if k not in defaults or x != defaults[k]}

    def under(
        self, table: EnvironmentTable, models: Collection[Model], is_given: Callable[[str], bool]
    ) -> Self:
        """With the table. `is_given` says whether the sweep gives a parameter a value."""
        is_asked = self.needs_noise and not (table.fluctuations or self.demographic)
        for own in (model.environment for model in models if model.environment):
            # R = { cv = "cv_R", ... } takes the place of the usual draw.
            taken = _settings(x for x in table.fluctuations if x.name == own.driver.name)
            is_asked |= any(is_given(name) and name not in taken for name in own.amplitudes)
        copy = self.model_copy()
        copy._chance = Chance(table.fluctuations, (), bool(self.demographic), usual_noise=is_asked)
        copy._environment = table.normal
        return copy

    @property
    def chance(self) -> Chance:
        return self._chance

    @property
    def context(self) -> dict[str, Any]:
        return {
            "environment": self._environment or None,
            "noise from cv_R, cv_r or sigma": self.chance.usual_noise,
        }

    def settled(self, models: Collection[Model], given: Given) -> Self:
        drawn = [x.name for x in self.chance.fluctuations]
        for name in drawn:
            _check_drawn(name, models, given, self.chance.usual_noise)
        used = {name for model in models for name in model.parameter_names}
        copy = self.model_copy()
        ties = tuple((name, x) for name, x in ties_to(drawn, given) if name in used)
        copy._chance = replace(self.chance, ties=ties)
        return copy

    def parameters(self, model: Model) -> tuple[Parameter, ...]:
        added = {x.name: x for x in model.environment.parameters} if model.environment else {}
        if self.demographic:
            added[INDIVIDUALS.name] = INDIVIDUALS
        for x in self.chance.fluctuations:
            meanings = dict.fromkeys(names_in(x.autocorrelation), f"autocorrelation of {x.name}")
            meanings |= dict.fromkeys(names_in(x.sd), f"spread of {x.name} between years")
            for name, meaning in (meanings | {x.name: x.name}).items():
                if name not in (*model.parameter_names, *model.start_names):
                    added.setdefault(name, Parameter(name, meaning))
        return tuple(added.values())

    def chance_parameters(self, model: Model) -> tuple[str, ...]:
        """Those that the noise reads, beyond the model's own."""
        chance, own, names = self.chance, model.environment, []
        drawn = [*(x.name for x in chance.fluctuations), *(name for name, _ in chance.ties)]
        if own and chance.usual_noise:
            names += [x.name for x in own.parameters if x.name not in own.aliases]
        elif own and own.driver.name in drawn:
            names += [x.name for x in own.parameters if x.name not in own.amplitudes]
        names += [*(x.name for x in chance.fluctuations), *_settings(chance.fluctuations)]
        names += names_in(*(x for name, x in chance.ties if name in model.parameter_names))
        names += [INDIVIDUALS.name] if self.demographic else []
        return tuple(x for x in dict.fromkeys(names) if x not in model.parameter_names)

    def limits_on_draws(self, model: Model) -> Iterator[Constraint]:
        for x in self.chance.fluctuations:
            yield from limits_on_settings(model, x)
        yield from limits_at_reach(model, self.chance)

    def limits_on_counts(self, model: Model) -> Iterator[Constraint]:
        """Those on the starts of whole individuals."""
        return limits_on_starts(model) if self.demographic else iter(())

    def check(self, model: Model, ranges: Ranges) -> None:
        super().check(model, ranges)
        if doubted := densities_in_doubt(model, self.chance, ranges):
            raise InputError(
                f"environment: its draws may make {doubted[0]} negative, which without them is a "
                "density. Narrow them; choose lognormal for a rate and beta for a fraction; or "
                "list under [model] the states that are densities, where [] says that none is"
            )
        if self.demographic and not with_counts(model).populations:
            raise InputError(
                f"{type(self).__name__.lower()}.demographic needs a state that counts individuals; "
                "list those that do in densities under [model], or remove it"
            )


def _settings(fluctuations: Iterable[Fluctuation]) -> list[str]:
    return names_in(*(e for x in fluctuations for e in (x.sd, x.autocorrelation)))


def _check_drawn(name: str, models: Collection[Model], given: Given, usual_noise: bool) -> None:
    changed = {name, *dict(ties_to([name], given))}
    known = list(dict.fromkeys(x for model in models for x in model.parameter_names))
    if not changed.intersection(known):
        raise InputError(
            f"environment.{name}: is no parameter of the model, and none is derived from it; "
            "starts and dispersal are never drawn. " + suggestion(name, known, "parameters")
        )
    for model in models:
        if fixed := sorted(changed.intersection(_of_the_calendar(model))):
            raise InputError(
                f"environment.{name}: {fixed[0]} sets a lag or the timing of the forcing, which "
                "cannot change between generations; draw another parameter"
            )
        if usual_noise and model.environment and model.environment.driver.name in changed:
            raise InputError(f"environment.{name}: cv_R draws R too; remove one of them")


def _of_the_calendar(model: Model) -> list[str]:
    return [*whole_numbers(model), *names_in(*(model.update[i] for i in model.hidden_clocks))]


class InRandomEnvironment(UnderChance):
    needs_noise: ClassVar[bool] = True

    @classmethod
    def why_unsuitable(cls, model: Model) -> str | None:
        if (reason := cls.why_never_suitable(model)) or model.environment:
            return reason
        return (
            "it draws the parameter R afresh in each generation, and this map has no R; name the "
            "parameters that vary under [environment], or set demographic = true"
        )

    @classmethod
    def why_never_suitable(cls, model: Model) -> str | None:
        if model.environment is None and not model.is_map:
            return (
                "typed differential equations have no random environment, and do not say what "
                'their births and deaths are; in continuous time, use kind = "lotka_volterra"'
            )
        if any(state.period is not None for state in model.visible):
            return "an angle has no coefficient of variation"
        return None

    def ratio_variables(self, model: Model) -> list[Variable]:
        """One for each state, if all the noise is that of one parameter."""
        driver = self.chance.driver(model)
        return [
            Variable(f"cv2_ratio_{state.name}", f"CV² of {state.meaning} over CV² of {driver}")
            for state in (model.visible if driver else ())
        ]


def correlation_variables(model: Model) -> list[Variable]:
    """One for each two states, which a model of just two need not name."""
    names = [state.name for state in model.visible]
    return [
        Variable(
            "correlation" if len(names) == 2 else f"correlation_{a}_{b}",
            f"correlation of {a} and {b}",
        )
        for a, b in combinations(names, 2)
    ]
