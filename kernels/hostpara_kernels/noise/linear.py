"""The linear noise approximation: fluctuations about a stable equilibrium, for small noise.

Results have a row for each state's CV², divided by the environment's CV², and then a row for the
correlation of each two states.
"""

from collections.abc import Mapping
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
import sympy as sp

from hostpara_kernels.classes import Stability
from hostpara_kernels.equilibria.stability import Equilibrium
from hostpara_kernels.models.base import Floats, Model
from hostpara_kernels.noise.equilibrium import find_equilibrium
from hostpara_kernels.noise.random_years import SHOCK, in_random_years
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    kernel,
    lanewise,
    load,
    rows,
    sqrt,
    store,
    where,
)
from hostpara_kernels.symbolic.calculus import derivative, jacobian
from hostpara_kernels.symbolic.emit import formula, tabulate
from hostpara_kernels.symbolic.functions import symbol

# 2^64 generations forget the past at any spectral radius that a float can tell from 1.
_DOUBLINGS = 64


def continuous_noise(model: Model, values: Mapping[str, Floats]) -> Floats:
    """For the Lotka–Volterra model. `values` has its parameters and gamma_r."""
    found = find_equilibrium(model, model.pack(values, values["r"].size))
    rates = [values[name] / values["gamma"] for name in ("r", "gamma_r")]
    result = tabulate(_closed_form, np.array([*rates, found.f_h, found.f_p]), 3)
    return np.where(found.stability == Stability.STABLE, result, np.nan)


@lanewise
def _closed_form(point: Lanes) -> Lanes:
    """The solution of the Lyapunov equation, with rates in units of gamma.

    These are equations 23 and 31 of Singh, "Stochastic dynamics of consumer-resource interactions".
    """
    r, gamma_r, f_h, f_p = point
    damping, restoring = r * f_h - f_p, 1.0 + f_h + f_p
    both = gamma_r + damping
    prey = f_p * f_p * both + gamma_r * r * restoring
    predator = (1.0 + f_h) * (1.0 + f_h) * both
    gain = r / (restoring * damping * (gamma_r * both + r * restoring))
    return [gain * prey, gain * predator, 0.0 - f_p * sqrt(both / prey)]


def discrete_noise(model: Model, values: Mapping[str, Floats], found: Equilibrium) -> Floats:
    """For a map in random years. `values` has its parameters and the added ones."""
    states, size = found.state.shape
    parameters = in_random_years(model).pack({**values, SHOCK.name: 0.0}, size)
    result = np.empty((states * (states + 1) // 2, size))
    _stationary(_linearised(model), rows(found.state), rows(parameters), result)
    return np.where(np.isfinite(result) & (found.stability == Stability.STABLE), result, np.nan)


@cache
def _linearised(model: Model) -> Lanewise:
    """The Jacobian J, and the covariance that one year's shock of unit variance adds."""
    random = in_random_years(model)
    response = [derivative(e, symbol(SHOCK.name)) for e in random.update]
    added = [[sp.Mul(a, b) for a in response] for b in response]
    inputs = [model.state_symbols, random.parameter_symbols]
    return formula(inputs, (jacobian(model.update, model.state_symbols), added))


@lanewise
def _transposed(matrix: Lanes) -> Lanes:
    return matrix.T


@lanewise
def _relative(covariance: Lanes, x: Lanes) -> Lanes:
    n = range(len(x))
    spread = [where(covariance[i, i] > 0, sqrt(covariance[i, i]), np.nan) for i in n]
    correlations = [covariance[i, j] / (spread[i] * spread[j]) for i, j in combinations(n, 2)]
    return [*(covariance[i, i] / (x[i] * x[i]) for i in n), *correlations]


@kernel
def _stationary(linearised: Lanewise, states: Any, parameters: Any, result: Floats) -> None:
    """Solve C = J C Jᵀ + Q by summing the shocks of twice as many years in each round."""
    for i in range(0, result.shape[1], LANES):
        x = load(states, i)
        J, covariance = linearised(x, load(parameters, i))
        for _ in range(_DOUBLINGS):
            covariance += J @ covariance @ _transposed(J)
            J = J @ J
        store(result, i, _relative(covariance, x))
