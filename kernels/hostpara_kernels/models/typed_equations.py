"""All that a user typed of a whole model, written out in its states, its parameters and `t`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import sympy as sp

from hostpara_kernels.models import seasons
from hostpara_kernels.models.definitions import (
    Definition,
    Intermediate,
    blaming,
    expressions_of,
    intermediates,
)
from hostpara_kernels.models.description import MAX_STATES, ModelError, Step, Time
from hostpara_kernels.models.parameter import Constraint
from hostpara_kernels.models.typed_draws import steps_of
from hostpara_kernels.symbolic.guarded import names_in, substitute

_PERIOD = "period of the forcing"


class WrittenOut(NamedTuple):
    """`shown` is for people, and `constraints` are on the length of the season."""

    updates: dict[str, sp.Expr]
    outputs: dict[str, sp.Expr]
    period: sp.Expr | None
    shown: tuple[tuple[str, sp.Expr], ...]
    constraints: tuple[Constraint, ...]
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class TypedEquations:
    """The tables and keys of `[model]`. In an equation, x' is the new value or the rate of x."""

    time: Time
    equations: Mapping[str, str]
    define: Mapping[str, Intermediate] = field(default_factory=dict)
    outputs: Mapping[str, str] = field(default_factory=dict)
    season: seasons.SeasonTable = field(default_factory=dict)
    period: str | None = None

    @property
    def own_names(self) -> list[str]:
        """The names that are no parameters."""
        return [*self.equations, *self.define, *self.outputs, *seasons.variables_of(self.season)]

    def written_out(self) -> WrittenOut:
        self._check_names()
        states, is_map = list(self.equations), self.time is Time.DISCRETE
        new_values = {f"{x}'": Definition(self.equations[x], ("equations", x)) for x in states}
        # An output is an intermediate too, unless it only reports one.
        labels = {x: f"output {x}" if x in self.define else x for x in self.outputs}
        outputs = {labels[x]: Definition(text, ("outputs", x)) for x, text in self.outputs.items()}
        definitions = intermediates(self.define) | seasons.definitions_of(self.season)
        definitions |= new_values | outputs
        if self.period is not None:
            definitions[_PERIOD] = Definition(self.period, ("period",))
        changing = [*states, *seasons.variables_of(self.season)]
        expressions = expressions_of(definitions, changing, with_past=states if is_map else ())
        final_values = seasons.final_values(self.season, expressions)
        seasons.check_switches(self.season, expressions, states)

        def after_season(label: str) -> sp.Expr:
            with blaming(definitions[label].key):
                return substitute(expressions.written_out[label], final_values)

        rates = {} if is_map else {f"{x}'": f"d{x}/dt" for x in states}
        return WrittenOut(
            updates={x: after_season(f"{x}'") for x in states},
            outputs={x: after_season(label) for x, label in labels.items()},
            period=after_season(_PERIOD) if self.period is not None else None,
            shown=tuple((rates.get(x, x), e) for x, e in expressions.as_typed.items()),
            constraints=self._length_constraints(expressions.written_out.get(seasons.LENGTH)),
            steps=steps_of(definitions, expressions, states, self.season) if is_map else (),
        )

    def _length_constraints(self, length: sp.Expr | None) -> tuple[Constraint, ...]:
        if length is None or set(names_in(length)) & {*self.own_names, "t"}:
            return ()
        if length.is_negative:
            raise ModelError("must be at least 0", ("season", seasons.DURATION))
        excess, advice = "the season's duration is negative", "so raise it"
        return tuple(Constraint(-length, 0, name, excess, advice) for name in names_in(length)[:1])

    def _check_names(self) -> None:
        if not 1 <= len(self.equations) <= MAX_STATES:
            raise ModelError(
                f"a model has 1 to {MAX_STATES} states, not {len(self.equations)}; give one "
                "equation for each, and put intermediate expressions under [model.define]",
                ("equations",),
            )
        variables = seasons.variables_of(self.season)
        for key, names in [
            ("define", self.define),
            ("outputs", self.outputs),
            ("season", variables),
        ]:
            for name in sorted(names):
                if name in self.equations:
                    raise ModelError("is also a state; rename one of them", (key, name))
                if key != "season" and name in variables:
                    problem = "is also a variable of the season; rename one of them"
                    raise ModelError(problem, (key, name))
