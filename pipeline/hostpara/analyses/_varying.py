"""What the analyses that vary a parameter themselves have in common."""

from collections.abc import Collection, Iterable
from typing import Annotated

import numpy as np
import sympy as sp
from pydantic import AfterValidator

from hostpara.analyses._contract import Given
from hostpara.errors import InputError
from hostpara.keywords import as_known, suggestion
from hostpara_kernels.equilibria.along import FARTHEST
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.life_cycle import c
from hostpara_kernels.models.ties import Ties
from hostpara_kernels.symbolic.functions import Mod, symbol
from hostpara_kernels.symbolic.guarded import names_in


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if not ends[0] < ends[1]:
        raise ValueError("write it as [low, high], with low below high")
    if any(x and not 1 / FARTHEST < abs(x) < FARTHEST for x in ends):
        raise ValueError(f"each end must be 0, or of a size between 1e-60 and {FARTHEST:g}")
    return ends


Range = Annotated[tuple[float, float], AfterValidator(_rising)]


def usual_parameter(
    models: Iterable[Model], given: Given, key: str, has_range: bool = False
) -> str:
    """The one to vary if none is named: the attack rate, or else the only axis."""
    has_c = all(c.name in model.parameter_names for model in models)
    if has_c and (has_range or len(given.axes) != 1):
        return c.name
    if len(given.axes) == 1:
        return next(iter(given.axes))
    raise InputError(f"{key}: name the parameter to vary. {suggestion('', given.axes, 'axes')}")


def parameter_named(word: str, models: Collection[Model], given: Given, key: str) -> str:
    """A parameter of all the models, or one that some of theirs are derived from."""
    name = word
    for model in models:
        own = set(model.parameter_names)
        sources = names_in(*given.formulas.values())
        helpers = [x for x in sources if own & dict(ties_to([x], given)).keys()]
        known = list(dict.fromkeys([*model.parameter_names, *helpers]))
        if (name := as_known(word, known)) not in known:
            raise InputError(
                f"{key}: the model has no parameter {name}; name the one to vary. "
                + suggestion(name, known, "parameters")
            )
    return name


def whole_numbers(model: Model) -> list[str]:
    """The parameters of a lag, or of the period of a map's forcing."""
    rules = (x.expression for x in model.constraints)
    return names_in(*(x for x in rules if x.func is Mod and x.args[1] == 1))


def check_smooth(names: Iterable[str], model: Model, key: str) -> None:
    for name in names:
        if name in whole_numbers(model):
            raise InputError(
                f"{key}: {name} counts generations, so it cannot vary smoothly; "
                "make it an axis, and name another parameter"
            )


def ends_of_axis(name: str, given: Given) -> tuple[float, float] | None:
    """Its least and greatest finite values, if it is an axis that has two."""
    values = given.axes.get(name, np.empty(0))
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if np.unique(finite).size > 1 else None


def ties_to(names: Collection[str], given: Given) -> Ties:
    """The parameters that are derived from these, each as a formula that has them."""
    tied: dict[str, sp.Expr] = {}
    for name, formula in given.formulas.items():
        if name not in names and set(names_in(formula)) & {*names, *tied}:
            tied[name] = formula.xreplace({symbol(other): x for other, x in tied.items()})
    return tuple(tied.items())
