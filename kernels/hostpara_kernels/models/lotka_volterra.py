"""Prey and predator in continuous time, with an attack rate that depends on their densities.

After Singh, "Stochastic dynamics of consumer-resource interactions".
"""

import math
from dataclasses import dataclass, field

import sympy as sp

from hostpara_kernels.models.base import Model, ModelError, Parameter, State
from hostpara_kernels.symbolic.functions import symbol

H, P, f = map(symbol, ["H", "P", "f"])
r, gamma, c, f_h, f_p, Th, q = map(symbol, ["r", "gamma", "c", "f_h", "f_p", "Th", "q"])


def _rate(name: str, meaning: str, default: float | None = None) -> Parameter:
    """Within these bounds, the products of rates in eigenvalues and variances fit in a float."""
    return Parameter(name, meaning, default, low=1e-30, high=1e30, units="1/time")


PARAMETERS = {
    parameter.name: parameter
    for parameter in [
        _rate("r", "mean growth rate of the prey"),
        _rate("gamma", "death rate of the predator", 1.0),
        Parameter("c", "attack rate", 1.0, low=0),
        Parameter("f_h", "log sensitivity of the attack rate to prey", 0.0),
        Parameter("f_p", "log sensitivity of the attack rate to predators", 0.0),
        Parameter("Th", "handling time", low=0, low_included=True, units="time"),
        Parameter("q", "Type III exponent", low=0, low_included=True),
    ]
}

# The Ornstein–Uhlenbeck process of the growth rate. Only the analyses with noise ask for these.
ENVIRONMENT = (
    _rate("gamma_r", "rate at which the growth rate forgets"),
    Parameter("cv_r", "coefficient of variation of the growth rate", low=0, low_included=True),
    Parameter(
        "sigma",
        "size of the noise in the growth rate",
        "cv_r*r*sqrt(2*gamma_r)",
        low=0,
        low_included=True,
        units="1/time^1.5",
    ),
)

ATTACKS = {
    "constant": c,
    "power": c * H**f_h * P**f_p,
    "type2": c / (1 + c * Th * H),
    "type3": c * H**q / (1 + c * Th * H ** (q + 1)),
}

# The default start. No formula gives the equilibrium for every attack rate.
AT_EQUILIBRIUM = math.inf


@dataclass(frozen=True)
class LotkaVolterra(Model):
    """A model that also keeps its attack rate f(H, P)."""

    attack: sp.Expr = field(kw_only=True)


def lotka_volterra(attack: str | sp.Expr) -> LotkaVolterra:
    """The model for a built-in attack rate's name, or for an expression in H, P and parameters."""
    rate = ATTACKS[attack] if isinstance(attack, str) else attack
    states = (_density("H", "prey"), _density("P", "predator"))
    used = {x.name for x in rate.free_symbols} - {"H", "P"} | {"r", "gamma"}
    for taken in (*ENVIRONMENT, *(state.start for state in states)):
        if taken.name in used:
            raise ModelError(
                f"attack uses {taken.name}, which is already the {taken.meaning}; rename it"
            )
    own = [Parameter(name, name) for name in sorted(used - set(PARAMETERS))]
    change = (r * H - f * H * P, f * H * P - gamma * P)
    return LotkaVolterra(
        kind="lotka_volterra",
        states=states,
        parameters=(*(p for name, p in PARAMETERS.items() if name in used), *own),
        update=tuple(e.xreplace({f: rate}) for e in change),
        equations=(("f", rate), ("dH/dt", change[0]), ("dP/dt", change[1])),
        attack=rate,
    )


def _density(name: str, species: str) -> State:
    meaning = f"starting {species} density (inf: at the equilibrium)"
    start = Parameter(f"{name}0", meaning, AT_EQUILIBRIUM, low=0, high_included=True)
    return State(name, f"{species} density", start, density=True)
