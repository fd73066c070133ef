"""One step of the Lotka–Volterra model in z = (log H, log P), under a random growth rate.

A step draws the growth rate's next value and its mean over the step from their exact joint
distribution. Within the step the rate is the parabola with those ends and that mean. Its integral
adds to log H exactly, and the classical Runge–Kutta method takes care of the rest. A path whose
error estimate is too large crosses the step in parts, so refining never redraws the noise.
"""

from typing import Any

import numpy as np

from hostpara_kernels.simd import (
    Lanes,
    Lanewise,
    any_lane,
    exp,
    expm1,
    fma,
    inlined,
    lanewise,
    minimum,
    sqrt,
    tanh,
    total,
    where,
)

# In one part of a step: the error allowed in log H and log P, and their turn from a straight line.
_TOLERANCE, _SWERVE = 1e-5, 0.2
# A path is given up when it needs a smaller part of a step.
_SMALLEST_PART = 2.0**-44


@lanewise
def ornstein_uhlenbeck(gamma_r: Lanes, spread: Lanes, dt: Lanes) -> Lanes:
    """How the next deviation depends on the last and on chance, and the bulge on both and chance.

    The bulge is the mean over the step less the mean of its two ends. `spread` is the stationary
    standard deviation.
    """
    a = gamma_r * dt
    weight = tanh(0.5 * a) / a
    variance = where(a < 1e-3, a / 6.0, (2.0 - 4.0 * weight) / a)
    return [exp(-a), spread * sqrt(-expm1(-2.0 * a)), weight - 0.5, spread * sqrt(variance)]


@lanewise
def next_growth(r: Lanes, deviation: Lanes, transition: Lanes, normals: Lanes) -> Any:
    """The next deviation from r, and the factors of t, t² and t³ in the parabola's integral."""
    memory, kick, sag, wiggle = transition
    following = fma(memory, deviation, kick * normals[0])
    bulge = fma(sag, deviation + following, wiggle * normals[1])
    return following, [r + deviation, fma(3.0, bulge, 0.5 * (following - deviation)), -2.0 * bulge]


@lanewise
def _runge_kutta(
    drift: Lanewise, p: Lanes, z: Lanes, k1: Lanes, growth: Lanes, at: Lanes, part: Lanes, dt: Lanes
) -> Any:
    """Cross `part` of a step from `at`: the new state, its slope, and an estimate of the error."""
    before, midway, after = (
        t * fma(fma(growth[2], t, growth[1]), t, growth[0])
        for t in (at, fma(0.5, part, at), at + part)
    )
    middle, end = ([fma(dt, grown - before, z[0]), z[1]] for grown in (midway, after))
    h = part * dt
    k2 = drift(fma(0.5 * h, k1, middle), p)
    k3 = drift(fma(0.5 * h, k2, middle), p)
    k4 = drift(fma(h, k3, end), p)
    sixth = h * (1 / 6)
    z = fma(sixth, fma(2.0, np.add(k2, k3), k1 + k4), end)
    # The next slope in place of k4 gives a method of third order, at no cost.
    k5 = drift(z, p)
    # A wild step can land where all attacks vanish, and k4 and k5 agree. Its first stages do not.
    swerve = h * total(abs(k2 - k1)) * (1 / _SWERVE)
    return z, k5, fma(_TOLERANCE * swerve, swerve, sixth * total(abs(np.subtract(k4, k5))))


@inlined
def cross(
    drift: Lanewise, p: Lanes, z: Lanes, slope: Lanes, growth: Lanes, dt: float, effort: Any
) -> Any:
    """Cross one step. `effort` is the part of a step to try next, and the tries that are left."""
    size, tries = effort
    at = where(tries > 0, 0.0, 1.0)
    while any_lane(at < 1):
        going, part = at < 1, minimum(size, 1.0 - at)
        new, new_slope, error = _runge_kutta(drift, p, z, slope, growth, at, part, dt)
        good = going & (error <= _TOLERANCE)
        z, slope = where(good, new, z), where(good, new_slope, slope)
        eased = where(error < _TOLERANCE / 20, minimum(2.0 * size, 1.0), size)
        size = where(going, where(good, eased, 0.5 * part), size)
        tries = where(size < _SMALLEST_PART, 0.0, where(going, tries - 1.0, tries))
        at = where(tries > 0, where(good, at + part, at), 1.0)
    return z, slope, (size, tries)
