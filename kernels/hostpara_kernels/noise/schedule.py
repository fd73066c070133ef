"""The time steps of a flow's paths, from its equilibrium's eigenvalues and its own rates."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels import portable
from hostpara_kernels.arrays import Floats, Mask
from hostpara_kernels.equilibria.equilibrium import Equilibria
from hostpara_kernels.models.description import Model
from hostpara_kernels.noise.options import EnsembleOptions
from hostpara_kernels.points import Points

# The default step, as fractions of the time that a radian of oscillation and the fastest rate take.
_PER_RADIAN, _PER_FASTEST = 0.1, 0.5
# A step that divides a span of time to within this share is taken to divide it.
_ROUNDING = 1e-12
# The return times that a run must span for its fluctuations to reach their full size.
_FEWEST_RETURNS = 20


class Schedule(NamedTuple):
    """A transient and then some equal intervals, with each point's steps in one of each.

    A point that would need too many steps has none.
    """

    transient: float
    interval: float
    intervals: int
    transient_steps: NDArray[np.int64]
    interval_steps: NDArray[np.int64]

    @property
    def dt(self) -> Floats:
        return self.interval / np.where(self.interval_steps > 0, self.interval_steps, np.nan)

    @property
    def moments(self) -> NDArray[np.int64]:
        """The steps in each half of the run."""
        first_half = self.intervals // 2
        return np.outer([first_half, self.intervals - first_half], self.interval_steps)


def longest_step(model: Model, found: Equilibria, points: Points, dt: float | None) -> Floats:
    own_rates = points.stacked(model.rates)
    with np.errstate(all="ignore"):
        fastest = np.maximum(np.fmax(found.radius, own_rates.max(axis=0)), points["gamma_r"])
        if dt is not None:
            return np.minimum(dt, 1 / fastest)  # type: ignore[no-any-return]
        frequency = np.fmax(*map(_geometric_mean, (found.eigenvalues.modulus, own_rates)))
        return np.minimum(_PER_RADIAN / frequency, _PER_FASTEST / fastest)  # type: ignore[no-any-return]


def _geometric_mean(rates: Floats) -> Floats:
    return portable.power(rates.prod(axis=0), 1 / len(rates))


def schedule_of(options: EnsembleOptions, longest: Floats) -> Schedule:
    intervals = options.keep_times - 1
    transient, interval = float(options.transient), options.duration / intervals
    with np.errstate(all="ignore"):
        in_transient, in_interval = (
            np.ceil(span / longest * (1 - _ROUNDING)) for span in (transient, interval)
        )
        is_affordable = in_transient + intervals * in_interval <= options.max_steps
    steps = (np.where(is_affordable, x, 0).astype(np.int64) for x in (in_transient, in_interval))
    return Schedule(transient, interval, intervals, *steps)


def is_too_slow(found: Equilibria, options: EnsembleOptions) -> Mask:
    growth, _ = found.leading_eigenvalue
    returns = -growth * (options.transient + options.duration)
    return (returns >= 0) & (returns < _FEWEST_RETURNS)
