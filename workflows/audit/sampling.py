"""Seeded random points, as a sweep of one axis from which formulas derive every parameter."""

import zlib
from typing import Any

import numpy as np
from families import Family
from maps import mean_log_ricker_hosts

# Random quadratics in the point's number, modulo this prime, are uniform and independent of each
# other. It is small enough that floats compute them exactly.
PRIME = 16_777_213
# A fitted c has no formula, so it rides on the axis: the fraction there is log c over this.
LOG_C_RANGE = 16
# Enough to fit a rare parasitoid's exponent to about 0.003.
FITTING_GENERATIONS = 1_000_000
FUNCTIONS = {"mod": np.mod, "exp": np.exp, "min": np.minimum, "max": np.maximum}


def draw(family: Family, count: int, seed: int) -> tuple[dict[str, Any], list[dict[str, float]]]:
    """The `[parameters]` of the sweep, and its points. More points only add to the list."""
    formulas = {"number": "point - mod(point, 1)"}
    for name, formula in family.parameters.items():
        if "U" not in formula and "WHOLE" not in formula:
            formulas[name] = formula
            continue
        a, b, c = np.random.default_rng([seed, zlib.crc32(name.encode())]).integers(PRIME, size=3)
        formulas[f"u_{name}"] = f"mod(mod({a}*number + {b}, {PRIME})*number + {c}, {PRIME})"
        formulas[name] = formula.replace("U", f"(WHOLE/{PRIME})").replace("WHOLE", f"u_{name}")
    axis = np.arange(count, dtype=float)
    if family.rare_exponent:
        exponents = np.random.default_rng(seed).uniform(*family.rare_exponent, count)
        hosts = [
            mean_log_ricker_hosts(R, FITTING_GENERATIONS) for R in _values(formulas, axis)["R"]
        ]
        axis += (exponents - hosts) / LOG_C_RANGE
        formulas["c"] = f"exp({LOG_C_RANGE}*mod(point, 1))"
    values = _values(formulas, axis)
    names = [name for name in formulas if name != "number" and not name.startswith("u_")]
    points = [{name: float(values[name][i]) for name in names} for i in range(count)]
    return {"point": axis} | formulas, points


def _values(formulas: dict[str, str], axis: np.ndarray) -> dict[str, np.ndarray]:
    values = {"point": axis}
    for name, formula in formulas.items():
        values[name] = eval(formula, FUNCTIONS | values) + np.zeros_like(axis)
    return values
