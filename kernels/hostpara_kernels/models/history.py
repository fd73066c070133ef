"""Earlier values, such as N[t − 2]. Each generation of the past becomes one more, hidden state."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace

import sympy as sp

from hostpara_kernels.models.description import MAX_STATES, Model, ModelError, Species, State
from hostpara_kernels.models.parameter import Constraint, whole_number
from hostpara_kernels.symbolic.functions import Max, Past, internal
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.signs import Signs
from hostpara_kernels.symbolic.text import text


def pasts_in(expressions: Iterable[sp.Expr]) -> list[Past]:
    return sorted({x for e in expressions for x in e.atoms(Past)}, key=sp.default_sort_key)


def without_past(expression: sp.Expr) -> sp.Expr:
    """As if nothing ever changed."""
    return expression.replace(Past, lambda state, lag: state)


def lag_constraints(
    expressions: Iterable[sp.Expr], states: Collection[str], changing: Collection[str]
) -> list[Constraint]:
    """A lag uses none of the names that are `changing`, and all lags together are not too long."""
    constraints: list[Constraint] = []
    longest: dict[sp.Symbol, sp.Expr] = {}
    for past in pasts_in(expressions):
        state, lag = past.args
        if set(names_in(lag)) & set(changing):
            problem = f"the lag of {text(past)} may use only numbers and parameters"
            raise ModelError(problem, ("equations",))
        if lag.free_symbols:
            constraints += whole_number(lag, f"the lag of {text(past)}", least=0)
        longest[state] = Max(longest[state], lag) if state in longest else lag
    total, room = sp.Add(*longest.values()), MAX_STATES - len(states)
    excess = f"the lags add up to more than {room}"
    advice = f"and each generation of the past counts as one of at most {MAX_STATES} states"
    if total.free_symbols:
        return [*constraints, Constraint(total, room, names_in(total)[0], excess, advice)]
    if Signs().greatest(total) > room:
        raise ModelError(f"{excess}, {advice}", ("equations",))
    return constraints


def with_history(model: Model, signs: Signs) -> Model:
    """With the lags of one point; or, for ranges, with the longest."""
    room = MAX_STATES - len(model.visible)
    values, depths = {}, dict.fromkeys(model.state_symbols, 0)
    in_steps = [x for step in model.steps for x in step.arguments]
    for past in pasts_in([*model.update, *(x.expression for x in model.outputs), *in_steps]):
        state, lag = past.args
        longest = signs.greatest(lag)
        # A draft knows no ranges yet, and `lag_constraints` refuses what is out of range.
        generations = min(max(round(longest), 0), room) if math.isfinite(longest) else 1
        values[past], depths[state] = _earlier(state, generations), max(depths[state], generations)
    if not values:
        return model
    copies: dict[State, sp.Expr] = {}
    for state in model.visible:
        for lag in range(1, depths[state.symbol] + 1):
            name = _earlier(state.symbol, lag).name
            copy = replace(state, name=name, turn=None, hidden=True, past_of=state.name)
            copies[copy] = _earlier(state.symbol, lag - 1)

    def with_copies(names: tuple[str, ...]) -> tuple[str, ...]:
        return (*names, *(x.name for x in copies if x.past_of in names))

    grouped = {name for group in model.groups for name in group}
    alone = [(x.name,) for x in model.visible if depths[x.symbol] and x.name not in grouped]
    n, update = len(model.visible), [new.xreplace(values) for new in model.update]
    return replace(
        model,
        states=(*model.visible, *copies, *model.states[n:]),
        update=(*update[:n], *copies.values(), *update[n:]),
        species=tuple(Species(x.name, with_copies(x.states)) for x in model.species),
        groups=tuple(map(with_copies, (*model.groups, *alone))),
        outputs=tuple(x._replace(expression=x.expression.xreplace(values)) for x in model.outputs),
        steps=tuple(x.changed(lambda e: e.xreplace(values)) for x in model.steps),
    )


def _earlier(state: sp.Symbol, lag: int) -> sp.Symbol:
    return internal(f"{state.name} {lag} ago") if lag else state
