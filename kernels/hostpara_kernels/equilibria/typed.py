"""What is known of a typed map before any search. Two densities are a host and a parasitoid."""

from dataclasses import replace
from functools import cache

import sympy as sp

from hostpara_kernels.equilibria.recipes import Recipe, recipe
from hostpara_kernels.models.base import Model
from hostpara_kernels.symbolic.calculus import derivative


def default_starts(model: Model) -> int:
    # Equations with sines in them tend to have many fixed points.
    wavy = any(update.has(sp.sin, sp.cos) for update in model.update)
    return (54 if wavy else 18) * (len(model.states) + 1)


def is_pair(model: Model) -> bool:
    return model.kind == "map" and [x.density for x in model.states] == [True, True]


@cache
def hosts_alone(model: Model) -> Model:
    """The map of the first state when the second is 0."""
    update = model.update[0].xreplace({model.states[1].symbol: sp.S.Zero})
    used = tuple(p for p in model.parameters if update.has(sp.Symbol(p.name)))
    return replace(model, states=model.states[:1], parameters=used, update=(update,))


@cache
def invasion(model: Model) -> Recipe:
    """The second state's new value and its slope. Give it as 0, so that 0 to a power is left be."""
    return recipe({}, [model.update[1], derivative(model.update[1], model.states[1].symbol)])
