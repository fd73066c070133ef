"""The benchmark's differential equations, as hostpara is given them and as its peers are.

The peers' functions are plain arithmetic on tuples, so Numba, JAX and SciPy can all run them.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

Values = tuple[Any, ...]
Axes = dict[str, tuple[float, float, int]]


class Flow(NamedTuple):
    """`pushed` is the Jacobian times a tangent. The error is measured at the time `horizon`.

    `least_size` is the peers' absolute tolerance over their relative one: 0 for densities.
    """

    model: dict[str, Any]
    axes: Axes
    start: dict[str, float]
    rates: Callable[[Values, Values], Values]
    pushed: Callable[[Values, Values, Values], Values]
    transient: int
    steps: int
    horizon: int
    least_size: float


def _predation(x: Values, p: Values) -> Values:
    (H, P), (K, gamma) = x, p
    eaten = H * P / (1 + 0.5 * H)
    return 0.5 * H * (1 - H / K) - eaten, eaten - gamma * P


def _predation_pushed(x: Values, u: Values, p: Values) -> Values:
    (H, P), (h, q), (K, gamma) = x, u, p
    searching = 1 / (1 + 0.5 * H)
    eaten = (P * searching * h + H * q) * searching
    return (0.5 - H / K) * h - eaten, eaten - gamma * q


def _lorenz(x: Values, p: Values) -> Values:
    (X, Y, Z), (rho, sigma) = x, p
    return sigma * (Y - X), X * (rho - Z) - Y, X * Y - 8 / 3 * Z


def _lorenz_pushed(x: Values, u: Values, p: Values) -> Values:
    (X, Y, Z), (a, b, c), (rho, sigma) = x, u, p
    return sigma * (b - a), (rho - Z) * a - b - X * c, Y * a + X * b - 8 / 3 * c


FLOWS = {
    "Rosenzweig–MacArthur": Flow(
        model={
            "kind": "ode",
            "define": {"eaten": "H*P/(1 + 0.5*H)"},
            "equations": {"H": "0.5*H*(1 - H/K) - eaten", "P": "eaten - gamma*P"},
        },
        axes={"K": (1.5, 8, 128), "gamma": (0.3, 0.8, 128)},
        start={"H": 0.5, "P": 0.1},
        rates=_predation,
        pushed=_predation_pushed,
        transient=2000,
        steps=4000,
        horizon=100,
        least_size=0.0,
    ),
    "Lorenz": Flow(
        model={
            "kind": "ode",
            "equations": {"X": "sigma*(Y - X)", "Y": "X*(rho - Z) - Y", "Z": "X*Y - 8/3*Z"},
        },
        axes={"rho": (28, 45, 32), "sigma": (8, 12, 32)},
        start={"X": -5.0, "Y": -7.0, "Z": 25.0},
        rates=_lorenz,
        pushed=_lorenz_pushed,
        transient=200,
        steps=400,
        horizon=5,
        least_size=1.0,
    ),
}

SEASON = {"growth": "beverton_holt", "escape": "type2", "timing": "larval"}
SEASON_AXES = {"R": (1.5, 10, 64), "c": (0.5, 2, 64)}
HANDLING_TIME = 0.1


def within_season(x: Values, p: Values) -> Values:
    """The rates of the larvae that are free, and of those that are parasitised."""
    (L, _), (c, crowding, P) = x, p
    attack = c * L * P / (1 + c * HANDLING_TIME * L)
    return -attack - crowding * L * L, attack
