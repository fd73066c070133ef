"""The generation of a typed map, step by step, so that what is drawn once is used as drawn."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from graphlib import TopologicalSorter

import sympy as sp

from hostpara_kernels.models import implicit, seasons
from hostpara_kernels.models.definitions import Definition, Expressions, blaming
from hostpara_kernels.models.description import ModelError, Step, new_value
from hostpara_kernels.models.parameter import Constraint
from hostpara_kernels.symbolic.draws import ROUNDING, Drawn
from hostpara_kernels.symbolic.functions import internal
from hostpara_kernels.symbolic.guarded import names_in, substitute
from hostpara_kernels.symbolic.text import text


def steps_of(
    definitions: Mapping[str, Definition],
    expressions: Expressions,
    states: Collection[str],
    season: seasons.SeasonTable,
) -> tuple[Step, ...]:
    """None are needed unless an equation has a draw, or uses another's new value."""
    typed, new_values = expressions.as_typed, {f"{x}'": new_value(x) for x in states}
    if not any(e.has(Drawn) or new_values.keys() & names_in(e) for e in typed.values()):
        return ()
    for name, (_, key) in definitions.items():
        is_a_rate = key[0] == "season" and key[-1] == "rate"
        if is_a_rate and (drawn := _drawn_in_season(name, expressions, season)):
            raise ModelError(
                f"cannot draw {drawn} within the season; draw at its start or end", key
            )

    steps: list[Step] = []
    parts = dict(new_values)
    for name in expressions.written_out:  # in the order of use
        with blaming(definitions[name].key):
            value = substitute(implicit.bound(_named(typed[name], parts, steps)), parts)
        if name in new_values:
            steps.append(Step(new_values[name], None, (value,)))
        else:
            parts[name] = value
    after = seasons.final_values(season, Expressions(typed, parts))
    found = {x.symbol: x.changed(lambda e: substitute(e, after)) for x in steps}
    uses = {x: sorted(step.inputs & found.keys(), key=str) for x, step in found.items()}
    needed = list(new_values.values())
    for x in needed:  # grows as steps name others
        needed += [other for other in uses[x] if other not in needed]
    return tuple(found[x] for x in TopologicalSorter(uses).static_order() if x in needed)


def limits_on_chances(steps: Iterable[Step], parameters: Collection[str]) -> Iterator[Constraint]:
    """For each binomial whose chance is made of parameters alone. Others are met on the way."""
    for _, chance in (step.arguments for step in steps if step.law == "binomial"):
        if (names := names_in(chance)) and set(names) <= set(parameters):
            subject, advice = f"the chance {text(chance)} of a binomial", "so keep it from 0 to 1"
            yield Constraint(-chance, ROUNDING, names[0], f"{subject} is below 0", advice)
            yield Constraint(chance - 1, ROUNDING, names[0], f"{subject} is above 1", advice)


def _named(expression: sp.Expr, parts: Mapping[str, sp.Expr], steps: list[Step]) -> sp.Expr:
    """With a symbol for each draw, which is added to the steps."""
    symbols: dict[Drawn, sp.Symbol] = {}

    def symbol_of(draw: Drawn) -> sp.Symbol:
        if draw not in symbols:
            symbols[draw] = internal(f"draw {len(steps)}")
            arguments = tuple(substitute(x, parts) for x in draw.arguments)
            steps.append(Step(symbols[draw], draw.law, arguments))
        return symbols[draw]

    return expression.replace(lambda x: isinstance(x, Drawn), symbol_of)


def _drawn_in_season(rate: str, expressions: Expressions, season: seasons.SeasonTable) -> str:
    """The law of a draw in this rate that changes with the season's own variables, if any."""
    typed, changing = expressions.as_typed, set(seasons.variables_of(season))
    for name in (rate, *expressions.names_behind(rate)):
        for draw in typed[name].atoms(Drawn) if name in typed else ():
            own = names_in(draw)
            behind = (x for used in own if used in typed for x in expressions.names_behind(used))
            if changing & {*own, *behind}:
                return draw.law  # type: ignore[no-any-return]
    return ""
