"""The built-in maps: one growth × one escape × one timing, each with a refuge."""

import math
from collections.abc import Iterable
from dataclasses import replace

import sympy as sp

from hostpara_kernels.models.base import Frame, Model, ModelError, Parameter, State
from hostpara_kernels.symbolic.functions import Min, expm1, exprel, log1p, log1prel, symbol

H, P, V, s, z, f = map(symbol, ["H", "P", "V", "s", "z", "f"])
R, c, K, k, mu, q, m, cv, Th, b = map(symbol, ["R", "c", "K", "k", "mu", "q", "m", "cv", "Th", "b"])

PARAMETERS = {
    parameter.name: parameter
    for parameter in [
        Parameter("R", "host reproduction", low=1),
        Parameter("c", "attack rate", low=0, low_included=True),
        Parameter("K", "carrying capacity", 1.0, low=1e-50, high=1e50),
        Parameter("k", "parasitoids per parasitized host", 1.0, low=0),
        Parameter(
            "mu", "fraction of hosts in a refuge", 0.0, 0, 1, low_included=True, high_included=True
        ),
        Parameter("q", "shape of density dependence", low=0),
        Parameter("m", "interference", low=0, high=1, low_included=True),
        Parameter("cv", "variation in risk", low=1e-100),
        Parameter("Th", "handling time", low=0, low_included=True),
        Parameter("b", "Type III shape", 0.0, low=0, low_included=True),
    ]
}

# Survival s(H). Hassell's is (1 + (R^(1/q) − 1) H/K)^(−q), in a form that holds for huge q.
GROWTHS = {
    "none": sp.S.One,
    "beverton_holt": 1 / (1 + (R - 1) * H / K),
    "ricker": sp.exp(-sp.log(R) * H / K),
    "hassell": sp.exp(-q * log1p(expm1(sp.log(R) / q) * H / K)),
    "hill": 1 / (1 + (R - 1) * (H / K) ** q),
}

# The hazard z of an exposed host, when the exposed hosts have density V.
ESCAPES = {
    "poisson": c * P,
    "interference": c * P ** (1 - m),
    "negative_binomial": log1p(c * cv**2 * P) / cv**2,
    "type2": c * P / (1 + c * Th * V),
    "type3": c * V * P / (1 + b * V + c * Th * V**2),
}

TIMINGS = {
    "pupal": "competition, then attack",
    "egg": "attack, then competition",
    "simultaneous": "both act on the same census",
    "larval": "both act all through the stage",
}

# From here on Hassell's survival equals Ricker's to the last bit, so q = inf needs no branch.
_RICKER_Q = sp.Float(1e100)


def host_parasitoid(
    growth: str | sp.Expr, escape: str | sp.Expr = "poisson", timing: str = "pupal"
) -> Model:
    """Assemble a map. A term is a built-in's name, or an expression: s in H, or z in P and V."""
    growth_name, survival = _term(growth, GROWTHS)
    escape_name, hazard = _term(escape, ESCAPES)
    exact = survival.xreplace({q: Min(q, _RICKER_Q)}) if growth_name == "hassell" else survival
    if timing == "larval":
        if (growth_name, escape_name) != ("beverton_holt", "poisson"):
            raise ModelError(
                'timing = "larval" has a closed form only for growth = "beverton_holt" with '
                'escape = "poisson"; use those, or another timing'
            )
        update, equations = _larval()
    else:
        exposed, host = _stages(timing, exact)
        attacked = -(1 - mu) * expm1(-z)
        parts = {f: mu + (1 - mu) * sp.exp(-z)}
        update = tuple(
            e.xreplace(parts).xreplace({z: hazard}).xreplace({V: exposed})
            for e in (host, k * V * attacked)
        )
        shown_exposed, shown_host = _stages(timing, sp.Function("s")(H))
        equations = (
            ("s(H)", survival),
            ("V", shown_exposed),
            ("z", hazard),
            ("f", parts[f]),
            ("H'", shown_host),
            ("P'", k * V * (1 - f)),
        )
    parameters = _parameters(update, growth_name, timing)
    return Model(
        kind="host_parasitoid",
        states=(_density("H", "host", "0.5*K"), _density("P", "parasitoid", "0.1*K")),
        parameters=parameters,
        update=update,
        equations=equations,
        frame=Frame(growth_name, escape_name, timing, exact, hazard),
    )


def _term(term: str | sp.Expr, built_in: dict[str, sp.Expr]) -> tuple[str, sp.Expr]:
    return (term, built_in[term]) if isinstance(term, str) else ("custom", term)


def _stages(timing: str, survival: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The exposed hosts V, and next generation's hosts in terms of V and f."""
    return {
        "pupal": (R * H * survival, V * f),
        "egg": (R * H, V * f * survival.xreplace({H: H * f})),
        "simultaneous": (H, R * H * survival * f),
    }[timing]


def _larval() -> tuple[tuple[sp.Expr, ...], tuple[tuple[str, sp.Expr], ...]]:
    # With w = 1 + u, P' = (k c P / c_h) log w, written so that nothing cancels as P or H → 0.
    u = (R - 1) * H / K * exprel(-c * P)
    update = (R * H * sp.exp(-c * P) / (1 + u), -k * R * H * expm1(-c * P) * log1prel(u))
    c_h, w = symbol("c_h"), symbol("w")
    equations = (
        ("c_h", (R - 1) / (K * R)),
        ("w", 1 + c_h * R * H * (1 - sp.exp(-c * P)) / (c * P)),
        ("H'", R * H * sp.exp(-c * P) / w),
        ("P'", k * c * P * sp.log(w) / c_h),
    )
    return update, equations


def _parameters(update: Iterable[sp.Expr], growth: str, timing: str) -> tuple[Parameter, ...]:
    # K sets the default start even without density dependence.
    used = {x.name for e in update for x in e.free_symbols} - {"H", "P"} | {"K", "mu"}
    known = dict(PARAMETERS)
    if growth == "hassell":
        known["q"] = replace(known["q"], high=math.inf, high_included=True)
    if timing == "larval":
        known["mu"] = replace(
            known["mu"],
            meaning="fraction of hosts in a refuge, which the larval closed form does not have",
            high=0,
        )
    own = [Parameter(name, name) for name in sorted(used - set(known))]
    return (*(parameter for name, parameter in known.items() if name in used), *own)


def _density(name: str, species: str, default: str) -> State:
    start = Parameter(
        f"{name}0", f"starting {species} density", default, low=0, high=1e100, low_included=True
    )
    return State(name, f"{species} density", start, density=True)
