"""The families of points: a model as hostpara is given it, its reference, and its ranges."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import flows
import maps
import numpy as np
from integration import Flow
from logs import ln
from numpy.typing import NDArray
from orbits import System


@dataclass(frozen=True)
class Family:
    """In each formula of `parameters`, U is its own random number from 0 to 1, WHOLE a large one.

    `species` are in the order of the equations, and `states` in that of `step`. `rare_exponent` is
    a range for a rare parasitoid's exponent, to which c is fitted. A flow's `step` gives its rates.
    A family whose reference is dear has fewer `points`.
    """

    model: dict[str, Any]
    step: Callable
    parameters: dict[str, str]
    states: tuple[str, ...] = ("H", "P")
    species: tuple[str, ...] = ("H", "P")
    rare_exponent: tuple[float, float] | None = None
    points: int = 2000

    @property
    def is_flow(self) -> bool:
        return self.model.get("kind") == "ode"

    def system(self, point: dict[str, float]) -> System:
        names = [name for name in inspect.signature(self.step).parameters if name in point]
        species = tuple(tuple(map(self.states.index, name.split("+"))) for name in self.species)
        clock = int(point.get("n", 1))
        system = System(self.step, tuple(point[name] for name in names), species, clock)
        return Flow.of(system, len(self.states)) if self.is_flow else system

    def start(self, point: dict[str, float]) -> NDArray:
        return np.array([ln(point[f"{state}0"]) for state in self.states])


def uniform(low: float, high: float) -> str:
    return f"({low} + {high - low:.12g}*U)"


def log_uniform(low: float, high: float) -> str:
    return f"({low}*exp({math.log(high / low)}*U))"


def half_zero(high: float) -> str:
    return f"max(0, {uniform(-high, high)})"


def built_in(terms: str, step: Callable, **parameters: str) -> Family:
    model = dict(zip(("growth", "escape", "timing"), terms.split(), strict=True))
    return Family(model, step, parameters | {"H0": START, "P0": START})


def typed(equations: dict[str, str], species: str, step: Callable, **parameters: str) -> Family:
    """Names with a prime are states, and the others intermediates. A state t is the clock."""
    states = tuple(name[:-1] for name in equations if name.endswith("'") and name != "t'")
    starts = {f"{state}0": START for state in states} | ({"t0": "0"} if "t'" in equations else {})
    model = {"kind": "map", "equations": equations}
    return Family(model, step, starts | parameters, states, tuple(species.split()))


def extended(family: Family, model: dict[str, Any], **changes: Any) -> Family:
    """With more keys in `[model]`."""
    return replace(family, model=family.model | model, **changes)


START = log_uniform(0.02, 1)
CLOCK = "2 + mod(WHOLE, 5)"
RICKER = "H*exp(log(R)*(1 - H))"
PARASITISM = {"H'": "V*exp(-c*P)", "P'": "V*(1 - exp(-c*P))"}
FORCED_HOSTS = "H*exp(r + e*cos(2*pi*t/n) - H)"
FORCED_RANGES = {
    "r": uniform(-0.3, 3),
    "e": uniform(0.05, 0.8),
    "n": CLOCK,
    "c": log_uniform(0.3, 2.5),
}
ODE = {"kind": "ode"}

FAMILIES = {
    "ricker_rare": Family(
        {"growth": "ricker"},
        maps.ricker,
        {"R": uniform(15, 60), "mu": "0", "H0": "0.5", "P0": "0.1"},
        rare_exponent=(-0.06, -0.01),
    ),
    "ricker": built_in(
        "ricker poisson pupal",
        maps.ricker,
        R=log_uniform(1.5, 30),
        c=log_uniform(0.5, 6),
        mu=half_zero(0.3),
    ),
    "deep_troughs": built_in(
        "beverton_holt poisson pupal",
        maps.beverton_holt,
        R=log_uniform(1.1, 5),
        c=log_uniform(0.2, 15),
    ),
    "larval": built_in(
        "beverton_holt poisson larval", maps.larval, R=log_uniform(1.2, 20), c=log_uniform(0.2, 4)
    ),
    "hassell_aggregated_egg": built_in(
        "hassell negative_binomial egg",
        maps.hassell,
        R=log_uniform(2, 60),
        c=log_uniform(0.02, 2),
        q=log_uniform(1, 12),
        cv=uniform(0.2, 1.3),
    ),
    "hill_type2": built_in(
        "hill type2 pupal",
        maps.hill,
        R=log_uniform(1.5, 12),
        c=log_uniform(0.6, 4),
        q=uniform(0.7, 4),
        Th=half_zero(0.4),
    ),
    "type3_simultaneous": built_in(
        "beverton_holt type3 simultaneous",
        maps.type3,
        R=uniform(1.5, 8),
        c=log_uniform(0.7, 25),
        Th=uniform(0, 0.25),
        b=half_zero(2),
    ),
    "unlimited_interference": built_in(
        "none interference simultaneous",
        maps.interference,
        R=log_uniform(1.2, 20),
        c=log_uniform(0.3, 3),
        m=uniform(0.4, 0.8),
        mu=half_zero(0.2),
    ),
    "stages": typed(
        {"J'": "F*A*exp(-A)", "A'": "s*J*exp(-c*P) + p*A", "P'": "J*(1 - exp(-c*P))"},
        "J+A P",
        maps.stages,
        F=log_uniform(0.7, 60),
        s=uniform(0.2, 0.9),
        p=half_zero(0.7),
        c=log_uniform(0.1, 1.5),
    ),
    "broods": typed(
        {"J'": "F*A*exp(-b*J)", "A'": "s*J*exp(-J - b*A)"},
        "J+A",
        maps.broods,
        F=log_uniform(1, 50),
        s=uniform(0.2, 0.9),
        b=log_uniform(0.02, 2),
        A0=half_zero(1),
    ),
    "declining": typed(
        {"E'": "F*A", "L'": "s*E/(1 + E)", "A'": "s*L + p*A"},
        "E+L+A",
        maps.declining,
        F=log_uniform(0.3, 10),
        s=uniform(0.2, 0.9),
        p=half_zero(0.8),
        E0=half_zero(100),
    ),
    "patches": typed(
        {
            "V1": "H1*exp(log(R)*(1 - H1))",
            "V2": "H2*exp(log(R)*(1 - H2/size))",
            "h1": "V1*exp(-c*P1)",
            "h2": "V2*exp(-c*P2)",
            "p1": "V1*(1 - exp(-c*P1))",
            "p2": "V2*(1 - exp(-c*P2))",
            "H1'": "h1 - (h1 - h2)*dh",
            "P1'": "p1 - (p1 - p2)*dp",
            "H2'": "h2 + (h1 - h2)*dh",
            "P2'": "p2 + (p1 - p2)*dp",
        },
        "H1+H2 P1+P2",
        maps.patches,
        R=log_uniform(1.5, 20),
        c=log_uniform(0.6, 4),
        size=uniform(0.5, 1),
        dh=log_uniform(0.01, 0.5),
        dp=log_uniform(0.01, 0.9),
    ),
    "lag": typed(
        {"V": RICKER, "f": "exp(-c*((1 - w)*P + w*L))", "H'": "V*f", "P'": "V*(1 - f)", "L'": "P"},
        "H P+L",
        maps.lag,
        R=log_uniform(1.5, 20),
        c=log_uniform(0.5, 3),
        w=f"min(1, {uniform(0.05, 1.25)})",
    ),
    "two_parasitoids": typed(
        {
            "V": RICKER,
            "f": "(1 + a*P/k)^(-k)",
            "g": "(1 + b*Q/k)^(-k)",
            "H'": "V*f*g",
            "P'": "V*(1 - f)",
            "Q'": "V*f*(1 - g)",
        },
        "H P Q",
        maps.two_parasitoids,
        R=log_uniform(1.5, 20),
        a=log_uniform(0.5, 6),
        b=log_uniform(0.5, 8),
        k=log_uniform(0.3, 4),
    ),
    "clock": typed(
        {"N'": "N*exp(r + e*cos(2*pi*t/n) - N)", "t'": "mod(t + 1, n)"},
        "N",
        maps.forced,
        r=uniform(-0.5, 3.2),
        e=uniform(0.05, 0.8),
        n=CLOCK,
    ),
    "clock_parasitoid": typed(
        {"V": FORCED_HOSTS, **PARASITISM, "t'": "mod(t + 1, n)"},
        "H P",
        maps.forced_parasitoid,
        **FORCED_RANGES,
    ),
    "forced": extended(
        typed({"V": FORCED_HOSTS, **PARASITISM}, "H P", maps.forced_parasitoid, **FORCED_RANGES),
        {"period": "n"},
        points=1000,
    ),
    "delayed": replace(
        typed(
            {"V": "H*exp(r*(1 - H[t - tau]))", **PARASITISM},
            "H P",
            maps.delayed,
            r=log_uniform(0.15, 1.5),
            c=log_uniform(0.5, 4),
            tau="1 + mod(WHOLE, 3)",
        ),
        states=("H", "H", "H", "H", "P"),
        points=1000,
    ),
    "sprayed": replace(
        typed(
            {"V": f"{RICKER}*if(H > ET, 1 - p, 1)", **PARASITISM},
            "H P",
            maps.sprayed,
            R=log_uniform(1.5, 20),
            c=log_uniform(0.5, 5),
            ET=uniform(0.2, 1.5),
            p=uniform(0.1, 0.9),
        ),
        points=1000,
    ),
    "season": extended(
        typed(
            {"attack": "c*L*P/(1 + c*Th*L)", "H'": "L", "P'": "I"},
            "H P",
            maps.season,
            R=log_uniform(1.1, 5),
            c=log_uniform(0.5, 20),
            Th=log_uniform(0.005, 1),
        ),
        {
            "season": {
                "duration": 1,
                "L": {"start": "R*H/(1 + (R - 1)*H)", "rate": "-attack"},
                "I": {"start": 0, "rate": "attack"},
            }
        },
        points=500,
    ),
    "rosenzweig_macarthur": extended(
        typed(
            {"a": "c*H*P/(1 + c*Th*H)", "H'": "r*H*(1 - H/K) - a", "P'": "a - gamma*P"},
            "H P",
            flows.rosenzweig_macarthur,
            r=log_uniform(0.2, 2),
            K=log_uniform(0.5, 20),
            c=log_uniform(0.3, 2),
            Th=uniform(0.3, 1),
            gamma=log_uniform(0.1, 1),
        ),
        ODE,
        points=500,
    ),
    "food_chain": extended(
        typed(
            {
                "grazing": "5*X*Y/(1 + b1*X)",
                "hunting": "0.1*Y*Z/(1 + 2*Y)",
                "X'": "X*(1 - X) - grazing",
                "Y'": "grazing - hunting - d1*Y",
                "Z'": "hunting - d2*Z",
            },
            "X Y Z",
            flows.food_chain,
            b1=uniform(2, 6.2),
            d1=uniform(0.25, 0.55),
            d2=log_uniform(0.006, 0.025),
            Z0=uniform(1, 10),
        ),
        ODE,
        points=200,
    ),
    "forced_flow": extended(
        typed(
            {
                "a": "2*H*P/(1 + H)",
                "H'": "H*(1 + e*sin(2*pi*t/n) - H/K) - a",
                "P'": "a - gamma*P",
            },
            "H P",
            flows.forced,
            e=uniform(0.05, 1),
            n="4 + mod(WHOLE, 5)",
            K=log_uniform(0.8, 6),
            gamma=uniform(0.5, 1.2),
        ),
        ODE | {"period": "n"},
        points=200,
    ),
}
