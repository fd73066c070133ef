"""Formulas written in named steps, as on paper. Nothing here imports a compiler."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

Steps = Mapping[sp.Symbol, sp.Expr]


@dataclass(frozen=True)
class Recipe:
    """`outputs`, in terms of `steps`, each of which may use the ones before it."""

    steps: tuple[tuple[sp.Symbol, sp.Expr], ...]
    outputs: tuple[sp.Expr, ...]
    inputs: frozenset[str]


def recipe(steps: Steps, outputs: Sequence[sp.Expr]) -> Recipe:
    """Keep only the steps that the outputs need, and see which names are left to be given."""
    results = tuple(map(sp.S, outputs))
    needed = set().union(*(e.free_symbols for e in results))
    kept = []
    for name, value in reversed(list(steps.items())):
        if name in needed:
            kept.append((name, sp.S(value)))
            needed = needed - {name} | sp.S(value).free_symbols
    return Recipe(tuple(reversed(kept)), results, frozenset(x.name for x in needed))
