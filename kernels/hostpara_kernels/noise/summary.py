"""From the records of paths to each point's estimates.

Paths are independent, while the times within one are not, so standard errors come from the spread
across paths: of each path's influence on the estimate, which is the delta method. With few paths
those errors are rough themselves. A share of the paths has an exact interval instead.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.arrays import Codes, Floats, Indices, Mask
from hostpara_kernels.classes import OutcomeOfDraws as Outcome
from hostpara_kernels.noise.options import EnsembleOptions
from hostpara_kernels.noise.records import (
    ALIVE,
    BLOWN_UP,
    LOST,
    OUT_OF_RANGE,
    SEVERAL,
    Simulation,
    pairs,
    whole_vectors,
)
from hostpara_kernels.sampling.proportions import Proportion, proportion

# A coefficient of variation below this is rounding, and has no correlation or trend.
_STILL = 1e-12
# Below this mean, the squares that make a variance underflow.
_VANISHED = 1e-140
# A variance with a larger relative error rests on a few outbreaks, and so does that error.
_VAGUE = 0.2
# A trend is a change between the halves of the run of this size, and of this many standard errors.
_CHANGE, _ERRORS = 0.05, 4.5


class Estimate(NamedTuple):
    value: Floats
    error: Floats


@dataclass(frozen=True)
class Summary:
    """The moments have a row for each state, and `correlation` one for each two of them.

    They are those of the `averaged` paths, which neither blew up nor were lost. `cv2_ratio` is a
    state's CV² over that of the environment. `lost_first` has a row for each species, as many as
    there are states, and a last one for several at once. `survival` is (point, time).
    """

    outcome: Codes
    averaged: NDArray[np.int64]
    blown_up: Proportion
    mean: Estimate
    cv: Estimate
    cv2_ratio: Estimate
    correlation: Estimate
    extinction_probability: Proportion
    extinction_time: Estimate
    out_of_range: Proportion
    lost_first: Proportion
    survival: Proportion


class _Moments(NamedTuple):
    """Each path's means over time, and its covariances for each of `pairs`."""

    means: Floats
    covariances: Floats

    @property
    def variances(self) -> Floats:
        return self.covariances[[i == j for i, j in pairs(len(self.means))]]


class _Pooled(NamedTuple):
    mean: Estimate
    cv2: Estimate
    correlation: Estimate


def summarise(simulation: Simulation, options: EnsembleOptions) -> Summary:
    """Of the paths that were asked for; the rest only filled the lanes."""
    paths = options.paths

    def by_point(values: Floats) -> Floats:
        return values.reshape(*values.shape[:-1], -1, whole_vectors(paths))[..., :paths]

    records, moments = simulation.records, simulation.moments[..., None]
    status, origin = by_point(records.status), by_point(records.origin)
    deviations, products = by_point(records.deviations), by_point(records.products)
    is_alive, is_lost, has_blown_up = status == ALIVE, status == LOST, status == BLOWN_UP
    was_run, has_strayed = ~np.isnan(status[:, 0]), status == OUT_OF_RANGE
    end_time, followed = by_point(records.end_time), (is_alive | is_lost).sum(-1)
    lost = np.where(is_lost, by_point(records.lost), np.nan)
    species = (*range(1, len(origin) + 1), SEVERAL)
    with np.errstate(all="ignore"):
        whole_run = _moments(origin, deviations.sum(0), products.sum(0), moments.sum(0))
        early, late = (
            _moments(origin, *h) for h in zip(deviations, products, moments, strict=True)
        )
        mean, cv2, correlation = _pool(whole_run, is_alive)
        is_vague = (cv2.error > _VAGUE * cv2.value) & (cv2.value > _STILL**2)
        is_unsettled = _has_trend(early, late, is_alive) | (is_vague | np.isnan(cv2.error)).any(0)
        outcome = np.select(
            [~was_run, has_strayed.any(-1), has_blown_up.any(-1), ~is_alive.any(-1)],
            [Outcome.TOO_STIFF, Outcome.OUT_OF_RANGE, Outcome.BLOWN_UP, Outcome.EXTINCT],
            np.where(is_unsettled | simulation.too_slow, Outcome.UNSETTLED, Outcome.SETTLED),
        )
        cv = np.sqrt(cv2.value)
        driver_cv2 = np.where(simulation.driver_cv2 > 0, simulation.driver_cv2, np.nan)
        return Summary(
            outcome=outcome.astype(np.int8),
            averaged=is_alive.sum(-1),
            blown_up=proportion(has_blown_up.sum(-1), paths * was_run),
            mean=Estimate(mean.value * simulation.unit, mean.error * simulation.unit),
            cv=Estimate(cv, cv2.error / np.where(cv > 0, 2 * cv, 1)),
            cv2_ratio=Estimate(cv2.value / driver_cv2, cv2.error / driver_cv2),
            correlation=correlation,
            extinction_probability=proportion(is_lost.sum(-1), followed),
            extinction_time=_time_of_loss(simulation, end_time, is_lost),
            out_of_range=proportion(has_strayed.sum(-1), paths * was_run),
            lost_first=proportion(np.array([(lost == x).sum(-1) for x in species]), followed),
            survival=_survival(np.where(is_lost, end_time, np.inf), followed, options),
        )


def _survival(time_of_loss: Floats, followed: Indices, options: EnsembleOptions) -> Proportion:
    times = np.array(options.survival_times)
    points, slots = len(followed), times.size + 1
    # The first of the times at which each path is lost, in a range of slots for each point.
    slot = np.searchsorted(times, time_of_loss) + slots * np.arange(points)[:, None]
    lost = np.bincount(slot.ravel(), minlength=points * slots).reshape(points, slots).cumsum(-1)
    return proportion(followed[:, None] - lost[:, :-1], followed[:, None])


def _time_of_loss(simulation: Simulation, end_time: Floats, is_lost: Mask) -> Estimate:
    """Times are whole steps, so the paths may all agree by chance. A share of paths that is too
    small to have been seen could still be a step off, and that sets the least error.
    """
    time, error = _average(end_time, is_lost)
    step = 1.0 if simulation.dt is None else simulation.dt
    is_random = simulation.has_random_steps & (time > 0)
    least = np.where(is_random, step * proportion(0, is_lost.sum(-1)).error, 0)
    return Estimate(time, np.maximum(error, least))


def _average(values: Floats, among: Mask) -> Estimate:
    """The mean over some of the paths. One path has no standard error, and none has no mean."""
    n = among.sum(-1)
    mean = np.where(among, values, 0).sum(-1) / n
    deviations = np.where(among, values - mean[..., None], 0)
    # In units of the largest, or the squares of a rare species would underflow to an error of 0.
    _, doublings = np.frexp(abs(deviations).max(-1))
    squares = (np.ldexp(deviations, -doublings[..., None]) ** 2).sum(-1)
    return Estimate(mean, np.ldexp(np.sqrt(squares / (n * (n - 1))), doublings))


def _moments(
    origin: Floats, deviations: Floats, products: Floats, count: NDArray[np.int64]
) -> _Moments:
    i, j = np.transpose(pairs(len(origin)))
    shift = deviations / count
    return _Moments(origin + shift, products / count - shift[i] * shift[j])


def _pool(moments: _Moments, among: Mask) -> _Pooled:
    i, j = np.transpose(pairs(len(moments.means)))
    mean = _average(moments.means, among)
    size = np.where(abs(mean.value) > _VANISHED, abs(mean.value), np.nan)[..., None]
    offset = (moments.means - mean.value[..., None]) / size
    # Each path's second moments about the pooled means, relative to those means.
    about = moments.covariances / (size[i] * size[j]) + offset[i] * offset[j]
    own, mixed, first, second = about[i == j], about[i != j], i[i != j], j[i != j]

    cv2 = np.maximum(_average(own, among).value, 0)[..., None]
    cv2_influence = own - 2 * cv2 * offset * np.sign(mean.value)[..., None]

    spread = np.sqrt(np.where(cv2 > _STILL**2, cv2, np.nan))
    scaled, share = mixed / (spread[first] * spread[second]), own / cv2
    rho = np.clip(_average(scaled, among).value, -1, 1)
    rho_influence = scaled - rho[..., None] * (share[first] + share[second]) / 2
    return _Pooled(
        mean,
        cv2=Estimate(cv2[..., 0], _average(cv2_influence, among).error),
        correlation=Estimate(rho, _average(rho_influence, among).error),
    )


def _has_trend(early: _Moments, late: _Moments, among: Mask) -> Mask:
    """Whether a mean or a variance differs between the halves of the run.

    A path's change is relative to its own variance and at most 1, so no path outweighs the rest.
    """
    variance = np.maximum(early.variances, late.variances)
    is_moving = variance > (_STILL * early.means) ** 2
    changes = np.array(
        [
            (late.means - early.means) / np.sqrt(variance),
            (late.variances - early.variances) / variance,
        ]
    )
    change, error = _average(np.where(is_moving, np.clip(changes, -1, 1), 0), among)
    return np.logical_or.reduce(abs(change) > np.maximum(_CHANGE, _ERRORS * error), axis=(0, 1))
