"""What an equilibrium means under forcing: a state at t = 0 that one whole period brings back."""

from dataclasses import replace

import numpy as np
import sympy as sp

from hostpara_kernels.arrays import Floats
from hostpara_kernels.models.description import Model, State
from hostpara_kernels.models.strides import over_one_period
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.numeric import evaluate


def why_no_equilibria(model: Model) -> str | None:
    if model.hidden_clocks and model.period is None:
        return "the equations change with t; if they repeat, give period in [model]"
    return None


def is_judged_as_map(model: Model) -> bool:
    return model.is_map or model.period is not None


def as_solved(model: Model) -> Model:
    """A forced flow becomes its map over one period. A forced map is iterated as it is."""
    return over_one_period(model) if is_judged_as_map(model) and not model.is_map else model


def unknowns(model: Model) -> tuple[State, ...]:
    """The states that an equilibrium has: all but the clock."""
    return model.states[: len(model.states) - len(model.hidden_clocks)]


def as_seen(model: Model) -> Model:
    """With just the states that need a guess: at an equilibrium, the past resembles the present."""
    return replace(model, states=model.visible)


def at_time_zero(model: Model) -> dict[sp.Symbol, sp.Expr]:
    """The steps of a formula that set the clock."""
    return {model.states[i].symbol: sp.S.Zero for i in model.hidden_clocks}


def duration(model: Model, points: Points) -> Floats:
    """The time that the map whose multipliers are reported takes."""
    period = sp.S.One if model.period is None else model.period
    return np.broadcast_to(evaluate(period, points.values), points.size)
