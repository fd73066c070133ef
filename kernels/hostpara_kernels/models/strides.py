"""Differential equations as a map, which moves the states on by a fixed time."""

from dataclasses import replace
from functools import lru_cache

import sympy as sp

from hostpara_kernels.models.description import Model, Output, Time
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.symbolic.functions import Max, Min, Mod, internal, symbol
from hostpara_kernels.symbolic.jumps import Jump
from hostpara_kernels.symbolic.procedures import Problem, Variable
from hostpara_kernels.symbolic.scaling import Scaled, scaled

# No parameter of a user can have a space in its name.
STRIDE = Parameter("time stride", "the time by which a flow moves on in one step of its map")
# With the second, the rates are tried at least once in every 0.5% of a period.
_STEPS_IN_A_PERIOD, _STEPS_IN_A_PULSED_PERIOD = 4, 64


def longest_step(flow: Model, otherwise: sp.Expr) -> sp.Expr:
    """Between the pulses of a forcing, the error alone would let steps grow past the next one."""
    if flow.period is None:
        return otherwise
    clocks = [flow.states[i].symbol for i in flow.hidden_clocks]
    switches = (x for rate in flow.update for x in rate.atoms(Jump, Mod, Min, Max))
    is_pulsed = any(x.has(*clocks) for x in switches)
    return flow.period / (_STEPS_IN_A_PULSED_PERIOD if is_pulsed else _STEPS_IN_A_PERIOD)


def present(x: sp.Symbol) -> sp.Symbol:
    """The symbol for a state during a stride, while its own stands for its value at the start."""
    return internal(f"present {x.name}")


@lru_cache(maxsize=256)
def one_stride(flow: Model, duration: sp.Expr) -> Scaled:
    """The problem of moving on from the states, with the `values` of those that are `present`."""
    during = {x: present(x) for x in flow.state_symbols}
    variables = [
        Variable(during[state.symbol], state.symbol, rate.xreplace(during))
        for state, rate in zip(flow.states, flow.update, strict=True)
    ]
    densities = list(map(present, flow.density_symbols))
    return scaled(
        Problem(duration, tuple(variables), longest_step(flow, duration)),
        densities,
        are_proved=False,
    )


@lru_cache(maxsize=256)
def stride_map(flow: Model) -> Model:
    """The map over the time `STRIDE`, which is its last parameter."""
    stride = symbol(STRIDE.name)
    moved, update = one_stride(flow, stride), []
    for state, rate in zip(flow.states, flow.update, strict=True):
        later = (
            state.symbol + stride * rate if state.hidden else moved.at_end(present(state.symbol))
        )
        update.append(Mod(later, sp.Float(state.period)) if state.period else later)
    return _as_map(flow, update, (*flow.parameters, STRIDE))


@lru_cache(maxsize=256)
def over_one_period(flow: Model) -> Model:
    """The map from t = 0 to the end of a forced flow's period. It has no clock."""
    [clock] = (flow.states[i].symbol for i in flow.hidden_clocks)
    moved, at_zero = one_stride(flow, flow.period), {clock: sp.S.Zero}
    update = [moved.at_end(present(state.symbol)).xreplace(at_zero) for state in flow.visible]
    outputs = tuple(Output(x.name, x.expression.xreplace(at_zero)) for x in flow.outputs)
    return replace(_as_map(flow, update, flow.parameters), states=flow.visible, outputs=outputs)


def _as_map(flow: Model, update: list[sp.Expr], parameters: tuple[Parameter, ...]) -> Model:
    return Model(
        time=Time.DISCRETE,
        states=flow.states,
        species=flow.species,
        parameters=parameters,
        update=tuple(update),
        groups=flow.groups,
        singular_at_zero=flow.singular_at_zero,
        lists_densities=flow.lists_densities,
        scale=flow.scale,
        outputs=flow.outputs,
    )
