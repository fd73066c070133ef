"""The textbook differential equations. They share no code with hostpara.

Each takes the logarithms of the states, the time and the parameters, and returns the growth rates
per capita, which are the rates of those logarithms.
"""

import math

from logs import exp, inlined, quotient
from numpy.typing import NDArray

Rates = tuple[complex, ...]


@inlined
def type2(prey: complex, predators: complex, c: float, Th: float) -> Rates:
    """What is eaten, per prey and per predator. These are densities, and not their logarithms."""
    saturation = 1 + c * Th * prey
    return quotient(c * predators, saturation), quotient(c * prey, saturation)


@inlined
def rosenzweig_macarthur(
    x: NDArray, t: float, r: float, K: float, c: float, Th: float, gamma: float
) -> Rates:
    H, P = exp(x[0]), exp(x[1])
    loss, gain = type2(H, P, c, Th)
    return r - (r / K) * H - loss, gain - gamma


@inlined
def food_chain(x: NDArray, t: float, b1: float, d1: float, d2: float) -> Rates:
    """Hastings and Powell's, with their a1 = 5, a2 = 0.1 and b2 = 2."""
    X, Y, Z = exp(x[0]), exp(x[1]), exp(x[2])
    grazed, grazing = type2(X, Y, 5.0, b1 / 5)
    hunted, hunting = type2(Y, Z, 0.1, 20.0)
    return 1 - X - grazed, grazing - hunted - d1, hunting - d2


@inlined
def forced(x: NDArray, t: float, e: float, n: float, K: float, gamma: float) -> Rates:
    host, predator = rosenzweig_macarthur(x, t, 1.0, K, 2.0, 0.5, gamma)
    return host + e * math.sin(2 * math.pi * t / n), predator
