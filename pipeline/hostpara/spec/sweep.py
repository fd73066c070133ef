"""A validated sweep: what the planner and the store are given."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from hostpara.analyses._contract import Analysis
from hostpara.spec.cases import Cases
from hostpara.spec.listing import MODEL_NUMBER, Axis, Listing, axis_names, columns_at
from hostpara.spec.sample import Sample
from hostpara_kernels.arrays import Floats, Indices
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.symbolic.functions import symbol
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.numeric import evaluate
from hostpara_kernels.symbolic.text import text

# The keys of a sweep that are only for people to read.
DESCRIPTIONS = ("title", "description")


@dataclass(frozen=True)
class Sweep:
    """A sweep that passed every check.

    `spec` is its normal form: plain JSON data with the options' defaults filled in, equal for
    files that mean the same, from which `load` gives this sweep again. `models` has a model for
    each combination of labels of `model_keys`. `formulas` gives every parameter that any
    computation reads, defaults included, as an expression in the parameters that `axes` set, and
    `parameters` says what each of them means. The order of the keys in `spec` is the order of the
    axes and states, so it must be kept. The axes of `cases` and `sample` are among `axes`.
    """

    spec: Mapping[str, Any]
    model_axes: tuple[Axis, ...]
    axes: tuple[Axis, ...]
    models: Mapping[tuple[str, ...], Model]
    formulas: Mapping[str, sp.Expr]
    analyses: Mapping[str, Analysis]
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    cases: Cases | None = None
    sample: Sample | None = None

    @property
    def listings(self) -> dict[str, Listing]:
        """By the name of their axis."""
        return {x.axis.name: x for x in (self.cases, self.sample) if x}

    @property
    def model_keys(self) -> tuple[str, ...]:
        """The model axes, and then the keys that the cases choose."""
        chosen = self.cases.model_keys if self.cases else ()
        return (*(axis.name for axis in self.model_axes), *chosen)

    @property
    def own_coordinates(self) -> set[str]:
        """The names of the axes and of the cases' columns."""
        columns = self.cases.columns if self.cases else ()
        return {x.name for x in (*self.model_axes, *self.axes)} | {x.name for x in columns}

    @property
    def whole_spec(self) -> dict[str, Any]:
        """`spec`, with the rows of the cases however many there are."""
        return {**self.spec, **({"cases": self.cases.whole} if self.cases else {})}

    def _formula(self, parameter: str) -> sp.Expr:
        return symbol(parameter) if parameter == MODEL_NUMBER else self.formulas[parameter]

    def axes_of(self, parameters: Iterable[str]) -> tuple[Axis, ...]:
        """The axes that these parameters depend on, in the file's order."""
        used = axis_names(names_in(*map(self._formula, parameters)), self.listings)
        return tuple(axis for axis in self.axes if axis.name in used)

    def axis_values(
        self, parameters: Iterable[str], positions: Mapping[str, Indices]
    ) -> dict[str, Floats]:
        """What these parameters' formulas read, at these positions along some of the axes."""
        names = names_in(*map(self._formula, parameters))
        return columns_at(names, positions, self.axes, self.listings)

    def evaluate(self, parameter: str, axis_values: Mapping[str, Floats]) -> Floats:
        """A parameter's values, given arrays for its axes that broadcast against each other."""
        return evaluate(self._formula(parameter), axis_values)

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that have one value all over the sweep, defaults included."""
        return {name: float(e) for name, e in self.formulas.items() if not e.free_symbols}

    @property
    def equations(self) -> dict[tuple[str, ...], list[str]]:
        """The equations of each of `models`, as text."""
        return {labels: equation_lines(model) for labels, model in self.models.items()}


def equation_lines(model: Model) -> list[str]:
    return [f"{left} = {text(right)}" for left, right in model.equations]
