"""A season: differential equations that are integrated within each generation."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import sympy as sp

from hostpara_kernels.models.definitions import Definition, Expressions
from hostpara_kernels.models.description import ModelError
from hostpara_kernels.symbolic.functions import Abs, Max, Min, Mod, internal, symbol
from hostpara_kernels.symbolic.jumps import Jump, jumps_in
from hostpara_kernels.symbolic.procedures import Problem, SeasonEnd, Variable

# The `duration`, and for each variable a table with its `start` and its `rate`.
SeasonTable = Mapping[str, Any]

DURATION = "duration"
# Each variable adds a tangent for each state, and all of them are unrolled.
MAX_VARIABLES = 12
# Hardly any season is smooth enough for fewer steps than the first number. With the second, the
# rates are tried at least once in every 0.5% of it, and so no longer window is missed.
_FEWEST_STEPS, _STEPS_WITH_SWITCHES = 4, 64
# These definitions are named as people read them, and no expression can refer to one.
LENGTH = "length of the season"


def variables_of(season: SeasonTable) -> list[str]:
    return [name for name in season if name != DURATION]


def definitions_of(season: SeasonTable) -> dict[str, Definition]:
    if not season:
        return {}
    if not 1 <= len(variables_of(season)) <= MAX_VARIABLES:
        example = 'L = { start = "R*H", rate = "-c*L*P" }'
        raise ModelError(f"needs 1 to {MAX_VARIABLES} variables, such as {example}", ("season",))
    definitions = {LENGTH: Definition(season.get(DURATION, "1"), ("season", DURATION))}
    for name in variables_of(season):
        for part, label in (("start", _start(name)), ("rate", _rate(name))):
            definitions[label] = Definition(season[name][part], ("season", name, part))
    return definitions


def final_values(season: SeasonTable, expressions: Expressions) -> dict[str, sp.Expr]:
    """Each variable at the end of the season."""
    names, written_out = variables_of(season), expressions.written_out
    for label, (_, key) in definitions_of(season).items():
        for used in expressions.names_behind(label):
            if used.endswith("'"):
                raise ModelError(f"uses {used}, which is known only after the season", key)
            if used in names and key[-1] != "rate":
                problem = f"uses {used}, which has no value before the season"
                raise ModelError(f"{problem}; use states, parameters and intermediates", key)
    variables = [Variable(symbol(x), written_out[_start(x)], written_out[_rate(x)]) for x in names]
    return at_end(written_out[LENGTH], variables) if names else {}


def at_end(duration: sp.Expr, variables: Sequence[Variable]) -> dict[str, sp.Expr]:
    own = {x.symbol: internal(f"season {x.symbol}") for x in variables}
    bound = tuple(Variable(own[x.symbol], x.start, x.rate.xreplace(own)) for x in variables)
    switches = (y for x in variables for y in x.rate.atoms(Jump, Mod, Min, Max, Abs))
    steps = _STEPS_WITH_SWITCHES if any(y.has(*own) for y in switches) else _FEWEST_STEPS
    problem = Problem(duration, bound, longest_step=duration / steps)
    return {x.name: SeasonEnd.of(own[x], problem) for x in own}


def check_switches(season: SeasonTable, expressions: Expressions, states: Collection[str]) -> None:
    """Tangents know nothing of a switch whose time depends on the states, and would be wrong."""
    names = variables_of(season)
    behind = {
        x: {*expressions.names_behind(_start(x)), *expressions.names_behind(_rate(x))}
        for x in names
    }
    moved = set(states)
    for _ in names:
        moved |= {x for x in names if behind[x] & moved}
    for x in names:
        for jump in jumps_in([expressions.written_out[_rate(x)]], list(map(symbol, names))):
            if {y.name for y in jump.free_symbols} & moved:
                raise ModelError(
                    "switches at a moment that depends on the populations, which leaves it without "
                    "exact derivatives; use a smooth switch such as L^8/(L^8 + ET^8), min or max",
                    ("season", x, "rate"),
                )


def described(x: Variable) -> list[tuple[str, sp.Expr]]:
    return [(_start(x.symbol.name), x.start), (_rate(x.symbol.name), x.rate)]


def _start(name: str) -> str:
    return f"{name} at the start of the season"


def _rate(name: str) -> str:
    return f"rate of {name} in the season"
