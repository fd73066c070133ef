"""Parameters that move with another, as c does with a under c = "100*a"."""

from dataclasses import replace
from functools import lru_cache

import sympy as sp

from hostpara_kernels.models.description import Model, Output
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.symbolic.functions import symbol
from hostpara_kernels.symbolic.guarded import names_in

# The name of each such parameter, and its formula.
Ties = tuple[tuple[str, sp.Expr], ...]


@lru_cache(maxsize=256)
def with_ties(model: Model, ties: Ties) -> Model:
    """The model in the names of the formulas. What was known in closed form no longer holds."""
    formulas = {symbol(name): x for name, x in ties if name in model.parameter_names}
    if not formulas:
        return model
    kept = [x for x in model.parameters if symbol(x.name) not in formulas]
    added = [x for x in names_in(*formulas.values()) if x not in model.parameter_names]
    return replace(
        model,
        parameters=(*kept, *(Parameter(name, name) for name in added)),
        update=tuple(x.xreplace(formulas) for x in model.update),
        outputs=tuple(Output(x.name, x.expression.xreplace(formulas)) for x in model.outputs),
        period=None if model.period is None else model.period.xreplace(formulas),
        branch=None,
        life_cycle=None,
    )
