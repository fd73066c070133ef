"""From the tallies of paths to each point's estimates.

Paths are independent, while the times within one are not, so standard errors come from the spread
across paths: of each path's influence on the estimate, which is the delta method.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.models.base import Floats
from hostpara_kernels.noise.classes import Outcome
from hostpara_kernels.noise.tally import ALIVE, BLOWN_UP, LOST, Tally, pairs

Mask = NDArray[np.bool_]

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
    """`mean` and `cv2` have a row for each state, and `correlation` one for each two of them.

    The moments are those of the `averaged` paths, which neither blew up nor were lost.
    """

    outcome: NDArray[np.int8]
    averaged: NDArray[np.int64]
    blown_up: Floats
    mean: Estimate
    cv2: Estimate
    correlation: Estimate
    extinction_probability: Estimate
    extinction_time: Estimate


def summarise(tally: Tally, too_short: Mask | bool = False) -> Summary:
    """`too_short` marks the points that are known not to settle within the run."""
    fate, end_time = tally.fate[:, : tally.paths], tally.end_time[:, : tally.paths]
    alive, lost, blown_up = fate == ALIVE, fate == LOST, fate == BLOWN_UP
    was_run = ~np.isnan(fate[:, 0])
    origin, sums = tally.origin[..., : tally.paths], tally.sums[..., : tally.paths]
    counts = tally.counts[..., None]
    with np.errstate(all="ignore"):
        mean, cv2, correlation = _pool(*_moments(origin, sums.sum(0), counts.sum(0)), alive)
        early, late = (_moments(origin, sums[half], counts[half]) for half in (0, 1))
        vague = (cv2.error > _VAGUE * cv2.value) & (cv2.value > _STILL**2)
        unsettled = _trends(early, late, alive) | (vague | np.isnan(cv2.error)).any(0)
        probability, time = _average(lost * 1.0, alive | lost), _average(end_time, lost)
    outcome = np.select(
        [~was_run, blown_up.any(-1), ~alive.any(-1), unsettled | too_short],
        [Outcome.TOO_STIFF, Outcome.BLOWN_UP, Outcome.EXTINCT, Outcome.UNSETTLED],
        Outcome.SETTLED,
    )
    return Summary(
        outcome=outcome.astype(np.int8),
        averaged=alive.sum(-1),
        blown_up=np.where(was_run, blown_up.mean(-1), np.nan),
        mean=mean,
        cv2=cv2,
        correlation=correlation,
        extinction_probability=probability,
        extinction_time=time,
    )


def _average(values: Floats, among: Mask) -> Estimate:
    """The mean over some of the paths. One path has no standard error, and none has no mean."""
    n = among.sum(-1)
    mean = np.where(among, values, 0).sum(-1) / n
    squares = np.where(among, (values - mean[..., None]) ** 2, 0).sum(-1)
    return Estimate(mean, np.sqrt(squares / (n * (n - 1))))


def _moments(origin: Floats, sums: Floats, count: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """Each path's means and covariances over time."""
    n = len(origin)
    i, j = np.transpose(pairs(n))
    shift = sums[:n] / count
    return origin + shift, sums[n:] / count - shift[i] * shift[j]


def _pool(means: Floats, covariances: Floats, among: Mask) -> tuple[Estimate, Estimate, Estimate]:
    i, j = np.transpose(pairs(len(means)))
    mean = _average(means, among)
    size = np.where(abs(mean.value) > _VANISHED, abs(mean.value), np.nan)[..., None]
    offset = (means - mean.value[..., None]) / size
    # Each path's second moments about the pooled means, relative to those means.
    about = covariances / (size[i] * size[j]) + offset[i] * offset[j]
    own, mixed, a, b = about[i == j], about[i != j], i[i != j], j[i != j]

    cv2 = np.maximum(_average(own, among).value, 0)[..., None]
    influence = own - 2 * cv2 * offset * np.sign(mean.value)[..., None]

    spread = np.sqrt(np.where(cv2 > _STILL**2, cv2, np.nan))
    scaled, share = mixed / (spread[a] * spread[b]), own / cv2
    rho = np.clip(_average(scaled, among).value, -1, 1)
    rho_influence = scaled - rho[..., None] * (share[a] + share[b]) / 2
    return (
        mean,
        Estimate(cv2[..., 0], _average(influence, among).error),
        Estimate(rho, _average(rho_influence, among).error),
    )


def _trends(early: tuple[Floats, Floats], late: tuple[Floats, Floats], among: Mask) -> Mask:
    """Whether a mean or a variance differs between the halves of the run.

    A path's change is relative to its own variance and at most 1, so no path outweighs the rest.
    """
    i, j = np.transpose(pairs(len(early[0])))
    (mean_0, variance_0), (mean_1, variance_1) = ((m, c[i == j]) for m, c in (early, late))
    variance = np.maximum(variance_0, variance_1)
    moving = variance > (_STILL * mean_0) ** 2
    changes = np.array(
        [(mean_1 - mean_0) / np.sqrt(variance), (variance_1 - variance_0) / variance]
    )
    change, error = _average(np.where(moving, np.clip(changes, -1, 1), 0), among)
    return np.logical_or.reduce(abs(change) > np.maximum(_CHANGE, _ERRORS * error), axis=(0, 1))
