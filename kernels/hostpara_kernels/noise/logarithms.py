"""The Lotka–Volterra model in x = log H and y = log P, where densities stay positive."""

import sympy as sp

from hostpara_kernels.models.base import Model
from hostpara_kernels.models.lotka_volterra import H, LotkaVolterra, P, gamma
from hostpara_kernels.symbolic.calculus import Slopes
from hostpara_kernels.symbolic.functions import symbol

# No parameter can have a space in its name.
x, y = map(symbol, ["log H", "log P"])
_LOGS = {H: x, P: y}


def attack_times(model: Model, log_factor: sp.Expr) -> sp.Expr:
    """f·e^log_factor. Powers of H and P share one exponential, so none overflows on its own."""
    assert isinstance(model, LotkaVolterra)
    attack = model.attack.replace(
        lambda e: e.is_Pow and e.base in _LOGS, lambda e: sp.exp(e.exp * _LOGS[e.base])
    ).xreplace({density: sp.exp(log) for density, log in _LOGS.items()})
    powers, others = sp.sift(sp.Mul.make_args(attack), lambda e: e.func == sp.exp, binary=True)
    return sp.Mul(*others) * sp.exp(sp.Add(log_factor, *(power.exp for power in powers)))


def drift(model: Model) -> list[sp.Expr]:
    """dx/dt and dy/dt, without the prey's growth rate, which only adds to the first."""
    return [-attack_times(model, y), attack_times(model, x) - gamma]


def sensitivities(model: Model) -> list[sp.Expr]:
    """f_h and f_p."""
    attack = attack_times(model, sp.S.Zero)
    return [Slopes(log).of_log(attack) for log in (x, y)]
