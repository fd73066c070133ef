"""How much populations fluctuate about a stable equilibrium, when the noise is small.

This is the linear noise approximation: the model is linearised at the equilibrium, and the
stationary covariance C solves a Lyapunov equation. For a map that is C = J C Jᵀ + Q, where Q is
what one year's shock adds. For a flow of two states it has the closed form of Singh, "Stochastic
dynamics of consumer-resource interactions", equations 23 and 31.

A drawn parameter adds a state to a map, its normal number, which carries its autocorrelation. Whole
individuals add the covariance of one generation's draws to Q; in a flow, that of its events (van
Kampen, "Stochastic Processes in Physics and Chemistry").

The result is NaN unless the equilibrium is stable. It grows without limit towards the edge of
stability, where real fluctuations are held back by the nonlinear terms.
"""

from dataclasses import field
from functools import cache
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from hostpara_kernels.arrays import Columns, Floats, rows
from hostpara_kernels.classes import Stability
from hostpara_kernels.compiler.emitter import compiled
from hostpara_kernels.dynamics.random_map import random_map
from hostpara_kernels.equilibria.equilibrium import Equilibria
from hostpara_kernels.equilibria.finding import equilibrium
from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.models.chance import Chance
from hostpara_kernels.models.demography import INDIVIDUALS, added_covariance
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.environment import SHOCK, in_random_years
from hostpara_kernels.points import Points
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    kernel,
    lanewise,
    load,
    on_arrays,
    sqrt,
    store,
    where,
)
from hostpara_kernels.symbolic.calculus import derivative, jacobian
from hostpara_kernels.symbolic.functions import internal, symbol

# 2^64 generations forget the past at any spectral radius that a float can tell from 1.
_DOUBLINGS = 64


class Fluctuations(Columns):
    """Each state's CV² over that of the environment, and the correlation of each two states.

    Each state's `cv` has no rows unless the size of the noise is known.
    """

    cv2_ratio: Floats
    correlation: Floats
    cv: Floats = field(default_factory=lambda: np.empty(0))


def small_noise(model: Model, options: SearchOptions, points: Points) -> Fluctuations:
    """The points have the parameters of the model and of its environment, but for amplitudes."""
    found = equilibrium(model, options, points)
    result = _of_map(model, found, points) if model.is_map else _of_planar_flow(found, points)
    for values in (result.cv2_ratio, result.correlation):
        values[~np.isfinite(values) | (found.stability != Stability.STABLE)] = np.nan
    return result


def small_chance(
    model: Model, options: SearchOptions, chance: Chance, points: Points
) -> Fluctuations:
    """For any kinds of noise together, of the sizes that the points give."""
    found = equilibrium(model, options, points)
    with np.errstate(all="ignore"):
        covariance = (_of_random_map if model.is_map else _of_events)(model, chance, found, points)
        cv2 = np.einsum("iip->ip", covariance) / found.state**2
        ratio = cv2 / chance.driver_cv2(model, points)
        result = Fluctuations(ratio, _correlations(covariance), np.sqrt(cv2))
    for values in (result.cv2_ratio, result.correlation, result.cv):
        values[~np.isfinite(values) | (found.stability != Stability.STABLE)] = np.nan
    return result


def _of_events(model: Model, chance: Chance, found: Equilibria, points: Points) -> Floats:
    """In log densities, J C + C Jᵀ + Q = 0. Births, attacks and deaths are equally common."""
    (a, b), (c, d) = found.jacobian
    (prey, predators), r, gamma = (
        found.state * points[INDIVIDUALS.name],
        points["r"],
        points["gamma"],
    )
    added = np.array([[2 * r / prey, -r / predators], [-r / predators, 2 * gamma / predators]])
    determinant, adjugate = found.eigenvalues.modulus.prod(axis=0), np.array([[d, -b], [-c, a]])
    terms = (adjugate[:, None, i] * added[i, j] * adjugate[None, :, j] for i, j in np.ndindex(2, 2))
    covariance = (determinant * added + sum(terms)) / (-2 * (a + d) * determinant)
    if chance.usual_noise:
        ratios = _of_planar_flow(found, points)
        (of_prey, of_predators), [correlation] = ratios.cv2_ratio, ratios.correlation
        mixed = np.nan_to_num(correlation) * np.sqrt(of_prey * of_predators)
        cv2 = (points["sigma"] / r) ** 2 / (2 * points["gamma_r"])
        covariance += cv2 * np.array([[of_prey, mixed], [mixed, of_predators]])
    return covariance * found.state[:, None] * found.state[None]  # type: ignore[no-any-return]


def _of_random_map(model: Model, chance: Chance, found: Equilibria, points: Points) -> Floats:
    n, size = len(model.states), len(model.states) + len(chance.of_map(model))
    covariance = np.empty((size, size, points.size))
    parameters = random_map(model, chance).parameters(points)
    _stationary(_with_normals(model, chance), rows(found.state), rows(parameters), covariance)
    return covariance[:n, :n]


@cache
def _with_normals(model: Model, chance: Chance) -> Lanewise:
    """J and Q for the states, followed by the normal number of each fluctuation."""
    random = random_map(model, chance)
    year, n, m = random.model, len(model.states), len(random.fluctuations)
    J, Q = sp.zeros(n + m), sp.zeros(n + m)
    J[:n, :n] = sp.Matrix(jacobian(year.update, year.state_symbols))
    if chance.demographic:
        Q[:n, :n] = sp.Matrix(added_covariance(year)) / symbol(INDIVIDUALS.name)
    settings = []
    for j, x in enumerate(random.fluctuations, n):
        sd, rho = internal(f"sd {j}"), internal(f"autocorrelation {j}")
        J[:n, j] = sp.Matrix([sd * derivative(update, x.drawn) for update in year.update])
        J[j, j], Q[j, j] = rho, (1 - rho) * (1 + rho)
        settings += [x.drawn, sd, rho]  # At the equilibrium a draw is its mean.
    own = year.parameter_symbols[: len(year.parameters) - m]
    size = symbol(INDIVIDUALS.name) if chance.demographic else internal("unused")
    return compiled([year.state_symbols, [*own, *settings, size]], (J.tolist(), Q.tolist()))


def _correlations(covariance: Floats) -> Floats:
    variance = np.einsum("iip->ip", covariance)
    spread, (n, size) = np.sqrt(np.where(variance > 0, variance, np.nan)), variance.shape
    pairs = [covariance[i, j] / (spread[i] * spread[j]) for i, j in combinations(range(n), 2)]
    return np.reshape(pairs, (len(pairs), size))


def _of_planar_flow(found: Equilibria, points: Points) -> Fluctuations:
    (a, _), (c, d) = found.jacobian
    determinant = found.eigenvalues.modulus.prod(axis=0)  # positive wherever it is used
    result = _closed_form(a, c, d, determinant, r=points["r"], gamma_r=points["gamma_r"])
    return Fluctuations(np.array([result.prey, result.predators]), result.correlation[None])


class _Planar(NamedTuple):
    prey: Lanes
    predators: Lanes
    correlation: Lanes


@on_arrays
def _closed_form(
    a: Lanes, c: Lanes, d: Lanes, determinant: Lanes, r: Lanes, gamma_r: Lanes
) -> _Planar:
    """For the Jacobian [[a, b], [c, d]] in log densities, with the noise in the first rate."""
    damping = -(a + d)
    both = gamma_r + damping
    prey = d * d * both + gamma_r * determinant
    gain = r * r / (determinant * damping * (gamma_r * both + determinant))
    correlation = 0.0 - where(c < 0, -d, d) * sqrt(both / prey)  # so that it is never −0
    return _Planar(gain * prey, gain * c * c * both, correlation)


def _of_map(model: Model, found: Equilibria, points: Points) -> Fluctuations:
    n = len(model.states)
    unshocked = points.with_columns({SHOCK.name: np.zeros(points.size)})
    parameters = unshocked.stacked(in_random_years(model).parameter_names)
    covariance = np.empty((n, n, points.size))
    _stationary(_linearised(model), rows(found.state), rows(parameters), covariance)
    variance = np.einsum("iip->ip", covariance)
    with np.errstate(all="ignore"):
        return Fluctuations(variance / found.state**2, _correlations(covariance))


@cache
def _linearised(model: Model) -> Lanewise:
    """The Jacobian J, and the covariance Q that one year's shock of unit variance adds."""
    random = in_random_years(model)
    response = [derivative(update, symbol(SHOCK.name)) for update in random.update]
    added = [[sp.Mul(a, b) for a in response] for b in response]
    inputs = [model.state_symbols, random.parameter_symbols]
    return compiled(inputs, (jacobian(model.update, model.state_symbols), added))


@lanewise
def _transposed(matrix: Lanes) -> Lanes:
    return matrix.T


@kernel
def _stationary(linearised: Lanewise, states: Any, parameters: Any, result: Floats) -> None:
    """Solve C = J C Jᵀ + Q by summing the shocks of twice as many years in each round."""
    for i in range(0, result.shape[2], LANES):
        J, covariance = linearised(load(states, i), load(parameters, i))
        for _ in range(_DOUBLINGS):
            covariance += J @ covariance @ _transposed(J)
            J = J @ J
        store(result, i, covariance)
