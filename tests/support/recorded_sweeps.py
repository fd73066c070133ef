"""The sweeps whose results are on record: every analysis, on every kind of model.

Axes are lists or linear ranges and no parameter is a formula, so the inputs have the same bits on
every machine. A case may gain an analysis, but any other change orphans its record: add a new
case instead.
"""

import math
from typing import NamedTuple

from support.typed_maps import OUTPUTS, RATES, SCAVENGED


class Case(NamedTuple):
    """A model with its parameters, and the options of each analysis that is recorded for it.

    The `quick` ones run in `make test`, and the rest in `make test-slow`.
    """

    model: dict
    parameters: dict
    analyses: dict
    quick: bool = False
    environment: dict | None = None


def span(start, stop, num):
    return {"start": start, "stop": stop, "num": num}


def built_in(growth, escape="poisson", timing="pupal"):
    return {"growth": growth, "escape": escape, "timing": timing}


def typed(define=None, **equations):
    return {"kind": "map", "equations": equations, "define": define or {}}


INVASION = {"invasion": {"transient": 500, "steps": 4000}}
SHORT = {"transient": 500, "steps": 1000, "max_steps": 20_000}
EQUILIBRIA = {"stability": {}, "suppression": {}}
ITERATED = {"dynamics": SHORT, "orbit": {"transient": 400, "steps": 4}}
BASINS = {"basins": SHORT | {"samples": 12, "max_attractors": 3, "points": 2}}
LATTICE = {"size": 6, "transient": 100, "steps": 100}
SPACE = {"dispersal": {"size": 12}, "lattice": LATTICE}
PATHS = {"paths": 8, "transient": 20, "duration": 60, "keep_paths": 1, "keep_times": 4}
WHOLE = {"demographic": True}
CHANCE = {"noise": {}, "ensemble": PATHS}
EVERYTHING = EQUILIBRIA | ITERATED | BASINS | SPACE | CHANCE
ANY_MAP = {"stability": {}} | ITERATED | BASINS
CONTINUOUS = {"stability": {}} | CHANCE

# What an analysis needs beyond the model's own parameters.
ADDED_TO_MAPS = {
    "dispersal": {"d_h": [0.05, 0.5], "d_p": 0.95},
    "lattice": {"d_h": 0.2, "d_p": 0.89},
    "noise": {"cv_R": 0.2},
    "ensemble": {"cv_R": 0.2},
}
ADDED_TO_FLOWS = {"noise": {"gamma_r": 1.5}, "ensemble": {"gamma_r": 1.5, "cv_r": 0.1}}

R_BY_C = {"R": [1.5, 2, 9.5, 18], "c": [0.5, 1, 1.2, 2, 3.5, 10, 40]}
FEW = {"R": [2, 12], "c": [0.8, 2, 5, 20]}
REFUGES = FEW | {"mu": [0, 0.1, 0.6]}
NICHOLSON_BAILEY = built_in("none", timing="simultaneous")

CASES = {
    "hysteresis": Case(
        built_in("ricker"),
        {"R": [2, 9.5, 18], "c": [0.5, 1.1, 1.3, 2, 3.5]},
        {"hysteresis": SHORT},
        quick=True,
    ),
    "continued": Case(
        built_in("ricker", timing="simultaneous"),
        {"R": [3, 9.5, 18], "c": [0.5, 8], "mu": [0, 0.2]},
        {
            "bifurcations": {"max_period": 2, "points": 60},
            "curves": {"over": ["R", "c"], "points": 8},
        },
        quick=True,
    ),
    "beverton_holt": Case(
        built_in("beverton_holt"), R_BY_C | {"mu": [0, 0.35]}, EVERYTHING, quick=True
    ),
    "ricker": Case(built_in("ricker"), R_BY_C, EVERYTHING | INVASION, quick=True),
    "hassell": Case(built_in("hassell"), REFUGES | {"q": [0.5, 3, math.inf]}, EVERYTHING),
    "hill_egg": Case(
        built_in("hill", timing="egg"), REFUGES | {"q": [0.5, 4], "K": 30, "k": 0.1}, EVERYTHING
    ),
    "larval": Case(built_in("beverton_holt", timing="larval"), R_BY_C, EVERYTHING),
    "nicholson_bailey": Case(NICHOLSON_BAILEY, REFUGES, EVERYTHING),
    "interference": Case(
        built_in("none", "interference", "simultaneous"),
        {"R": [2, 4.9, 5.1, 10.29, 30], "c": 1, "m": [0.2, 0.5]},
        EVERYTHING,
    ),
    "negative_binomial": Case(
        built_in("ricker", "negative_binomial", "egg"), REFUGES | {"cv": [0.5, 1.5]}, EVERYTHING
    ),
    "type2": Case(
        built_in("ricker", "type2", "simultaneous"), REFUGES | {"Th": [0.01, 0.4]}, EVERYTHING
    ),
    "type3_basin_map": Case(
        built_in("beverton_holt", "type3", "simultaneous"),
        {"R": 7, "c": [15.6, 21.5], "Th": [0.116, 0.16], "H0": span(0.1, 1, 5), "P0": [0.1, 0.7]},
        EQUILIBRIA | ITERATED | {"basins": {"samples": 64, "points": 3, "seed": 3}},
    ),
    "axes_of_terms": Case(
        built_in(["none", "beverton_holt", "hill"], ["poisson", "type3"], ["pupal", "egg"]),
        REFUGES | {"q": [2, 5], "Th": 0.1, "b": [0, 1]},
        EQUILIBRIA,
    ),
    "thresholds": Case(
        built_in("beverton_holt"),
        R_BY_C,
        {
            "dynamics": SHORT | {"extinction_threshold": 1e-9, "early_exit": False},
            "orbit": {"steps": 30, "extinction_threshold": 1e-9},
            "basins": BASINS["basins"] | {"extinction_threshold": 1e-9},
            "lattice": LATTICE | {"extinction_threshold": 1e-9, "neighbours": 4},
            "ensemble": PATHS | {"extinction_threshold": 1e-3, "seed": 7},
        },
        quick=True,
    ),
    "noisy_competition": Case(
        built_in("ricker"), FEW | {"competition_noise": [0.5, 1]}, CHANCE, quick=True
    ),
    "lattice_patch": Case(
        NICHOLSON_BAILEY,
        {"R": 2, "c": 1, "H0": 4, "P0": 1, "d_h": [0.05, 0.2, 1], "d_p": [0.89, 1]},
        {"lattice": {"size": 12, "boundary": "absorbing", "start": "patch", "snapshots": 1}},
    ),
    "lattice_varied": Case(
        built_in("ricker", timing="simultaneous"),
        {"c": [0.5, 2.2, 5], "d_p": 0.95},
        {
            "lattice": LATTICE
            | {"boundary": "reflecting", "start": "centre", "replicates": 2, "seed": 5}
            | {"vary": {"R": [4, 20], "K": [0.8, 1.2], "d_h": [0, 0.1]}, "snapshots": [0, 50]}
        },
    ),
    "lattice_release": Case(
        built_in("beverton_holt"),
        {"R": 2, "c": [0.5, 2, 40], "H0": 1, "d_h": 0.2},
        {
            "lattice": LATTICE
            | {"size": [3, 60], "release": [[1, 4]], "order": "grow_first"}
            | {"boundary": "reflecting", "dispersal": {"H": "d_h", "P": "d_p"}}
        },
    ),
    "lattice_individuals": Case(
        built_in("beverton_holt"),
        {"R": 2, "c": 2, "cv_R": 0.2, "individuals": [5, 1000], "d_h": 0.3},
        {"lattice": LATTICE | {"demographic": True, "synchrony": 0.5, "snapshots": 1}},
    ),
    "allee_term": Case(
        built_in("H/(A + H)/(1 + (R - 1)*H/K)"),
        {"R": 4, "A": [0.01, 0.15, 0.5], "c": [0.8, 2, 4, 8], "mu": [0, 0.2]},
        EVERYTHING,
    ),
    "typed_terms": Case(
        built_in("exp(-log(R)*(H/K)^theta)", "(1 + c*P/kappa)^(-kappa)", "egg"),
        FEW | {"theta": [0.7, 2], "kappa": [0.5, 3]},
        EQUILIBRIA | ITERATED | CHANCE,
    ),
    "unsolvable_hazard": Case(
        built_in("beverton_holt", "log(1 + c*P) + c*P/(1 + V)"), REFUGES, EQUILIBRIA
    ),
    "typed_pair": Case(
        typed({"V": "R*H*exp(-log(R)*H)"}, H="V*exp(-c*P)", P="V*(1 - exp(-c*P))"),
        R_BY_C,
        ANY_MAP | SPACE | CHANCE,
    ),
    "logistic": Case(
        typed(x="r*x*(1 - x)"), {"r": span(0.5, 4.1, 37), "x0": 0.3}, ANY_MAP, quick=True
    ),
    "henon": Case(
        typed(x="1 - a*x^2 + y", y="b*x"),
        {"a": span(0.2, 1.8, 9), "b": [-0.3, 0.3]},
        ANY_MAP | SPACE,
    ),
    "angle": Case(
        typed(
            theta="mod(theta + a*sin(2*theta) - 0.9*sin(4*theta) - x*sin(theta), 2*pi)",
            x="-0.3*cos(theta)",
        ),
        {"a": [1.2, 1.32], "theta0": span(0.1, 6, 6), "x0": [-0.4, 0.3]},
        ANY_MAP,
    ),
    "two_parasitoids": Case(
        typed(
            {
                "V": "R*H/(1 + (R - 1)*H)",
                "f": "(1 + a*P/kappa)^(-kappa)",
                "g": "(1 + b*Q/kappa)^(-kappa)",
            },
            H="V*f*g",
            P="V*(1 - f)",
            Q="V*f*(1 - g)",
        ),
        {"a": [0.5, 3, 25], "b": [0.7, 6, 30], "kappa": [0.5, 2], "R": 4},
        ANY_MAP | CHANCE,
    ),
    "flour_beetles": Case(
        typed(L="b*A*exp(-0.012*L - 0.011*A)", U="0.8*L", A="U*exp(-c*A) + (1 - m)*A"),
        {"b": [0.5, 6.6], "m": [0.1, 0.96], "c": [0.005, 0.05, 0.35, 1]}
        | {"L0": 250, "U0": 5, "A0": 100},
        ANY_MAP,
    ),
    "densities_at_some_points": Case(
        typed({"V": "R*H/(1 + (R - 1)*H)"}, H="V*exp(-c*P)", P="P - d*P + V*(1 - exp(-c*P))"),
        {"R": 2, "c": [0.5, 2, 12], "d": [0.9, 1.2]},
        {"stability": {}} | ITERATED | SPACE | CHANCE,
    ),
    "stages": Case(
        typed(J="F*A", A="s*J*exp(-c*(J + b*A)) + p*A"),
        {
            "F": [0.5, 6, 60],
            "b": [0, 12],
            "p": [0, 0.4],
            "A0": [0, 1],
            "J0": 50,
            "s": 0.5,
            "c": 0.01,
        },
        ITERATED | INVASION,
    ),
    "sprayed": Case(
        typed(H="(1 - p*(H > ET))*H*exp(r*(1 - H/K))"),
        {"r": [1, 2.7], "K": 10, "p": 0.6, "ET": [3, 6, 12], "H0": 2},
        {"dynamics": SHORT},
    ),
    "delayed": Case(
        typed(N="N*exp(r*(1 - N[t-tau]))"), {"r": [0.7, 1.2], "tau": [0, 1]}, {"dynamics": SHORT}
    ),
    "larval_type2": Case(
        built_in("beverton_holt", "type2", "larval"),
        FEW | {"Th": 0.1},
        {"orbit": ITERATED["orbit"]},
    ),
    "differential_equations": Case(
        {"equations": SCAVENGED, **OUTPUTS},
        RATES | {"gamma": 0.7, "K": [0.5, 3, 6, 40]},
        ITERATED | INVASION,
    ),
    "flow_constant": Case({"attack": "constant"}, {"r": [0.5, 2], "c": [1, 30]}, CONTINUOUS),
    "flow_power": Case(
        {"attack": "power"},
        {"r": 2, "f_h": [-0.2, 0, 0.5], "f_p": [-1.6, -1, -0.3, 0, 0.7], "c": [1, 4]},
        CONTINUOUS,
        quick=True,
    ),
    "flow_saturating": Case(
        {"attack": ["type2", "type3"]},
        {"r": [0.3, 2], "Th": [0, 0.2, 1, 1.5], "q": 1, "c": 2, "H0": 0.7, "P0": 0.4},
        CONTINUOUS | {"ensemble": PATHS | {"extinction_threshold": 1e-4, "dt": 0.05}},
    ),
    "flow_typed": Case(
        {"attack": "c*H/(1 + H^3)/(1 + w*P)"},
        {"r": [0.5, 2], "c": [1, 1.9, 3, 8], "w": [0, 0.3]},
        CONTINUOUS,
    ),
    "individuals": Case(
        built_in("beverton_holt", timing="simultaneous"),
        {"R": 2, "c": [3, 5], "k": 1.5, "mu": 0.3, "cv_R": 0.05, "individuals": [30, 1e3, 1e9]},
        {"noise": WHOLE, "ensemble": PATHS | WHOLE | {"survival_times": 3}},
        environment={"c": {"distribution": "lognormal", "cv": 0.1, "autocorrelation": 0.5}},
    ),
    "events": Case(
        {"attack": "power"},
        {"r": 2, "f_h": 0.5, "f_p": -0.3, "cv_r": 0.1, "individuals": [5, 100]},
        {"noise": WHOLE, "ensemble": PATHS | WHOLE | {"survival_times": 3}},
    ),
}


def sweep_of(name, analysis):
    """The sweep that runs one analysis of one case."""
    case = CASES[name]
    options = case.analyses[analysis]
    added = (ADDED_TO_FLOWS if "attack" in case.model else ADDED_TO_MAPS).get(analysis, {})
    added = {key: value for key, value in added.items() if key not in options.get("vary", {})}
    sweep = {"model": case.model, "parameters": added | case.parameters, analysis: options}
    return sweep | ({"environment": case.environment} if case.environment else {})
