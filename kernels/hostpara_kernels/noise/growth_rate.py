"""A growth rate that follows an Ornstein–Uhlenbeck process, for traced functions.

    dr = gamma_r (mean − r) dt + sigma dW

A step draws the rate's next value and its mean over the step from their exact joint distribution
(Gillespie, "Exact numerical simulation of the Ornstein-Uhlenbeck process and its integral"). Within
the step the rate is the parabola with those ends and that mean. So a path that has to cross a step
in parts never draws its noise again.
"""

from typing import NamedTuple

from hostpara_kernels.simd import Lanes, exp, expm1, fma, lanewise, sqrt, tanh, where

# Below this gamma_r·dt the variance of the bulge cancels, and the first term of its series is used.
_SERIES_BELOW = 1e-3


class Transition(NamedTuple):
    """How a step depends on the past and on chance. The *bulge* is the rate's mean over the step
    less the mean of its two ends.
    """

    end_per_start: Lanes
    end_spread: Lanes
    bulge_per_ends: Lanes
    bulge_spread: Lanes


@lanewise
def transition(gamma_r: Lanes, spread: Lanes, dt: Lanes) -> Transition:
    """For a process whose stationary standard deviation is `spread`."""
    a = gamma_r * dt
    mean_per_ends = tanh(0.5 * a) / a
    bulge_variance = where(a < _SERIES_BELOW, a / 6.0, (2.0 - 4.0 * mean_per_ends) / a)
    return Transition(
        end_per_start=exp(-a),
        end_spread=spread * sqrt(-expm1(-2.0 * a)),
        bulge_per_ends=mean_per_ends - 0.5,
        bulge_spread=spread * sqrt(bulge_variance),
    )


class Step(NamedTuple):
    """The deviation at the end, and the factors of t, t² and t³ in the parabola's integral."""

    deviation: Lanes
    linear: Lanes
    quadratic: Lanes
    cubic: Lanes

    def integral(self, t: Lanes) -> Lanes:
        """Up to the share t of the step, in units of the step."""
        return t * fma(fma(self.cubic, t, self.quadratic), t, self.linear)


@lanewise
def mean_over(step: Step) -> Lanes:
    return step.linear + step.quadratic + step.cubic


@lanewise
def next_step(mean: Lanes, deviation: Lanes, law: Transition, normals: Lanes) -> Step:
    for_end, for_bulge = normals
    end = fma(law.end_per_start, deviation, law.end_spread * for_end)
    bulge = fma(law.bulge_per_ends, deviation + end, law.bulge_spread * for_bulge)
    return Step(
        deviation=end,
        linear=mean + deviation,
        quadratic=fma(3.0, bulge, 0.5 * (end - deviation)),
        cubic=-2.0 * bulge,
    )
