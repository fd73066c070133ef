"""Follow starts until they stay on a known attractor: far cheaper than classifying each."""

import numpy as np

from hostpara_kernels.basins.catalogue import NONE, Catalogue
from hostpara_kernels.basins.clouds import Clouds, contains
from hostpara_kernels.dynamics.columns import Indices
from hostpara_kernels.dynamics.iterate import Orbits, trajectory
from hostpara_kernels.models.base import Floats
from hostpara_kernels.simd import kernel

ESCAPED = -2
# To stay is to be on the attractor at this many looks in a row, over this many generations.
_LOOKS, _SHORTEST_STAY = 12, 64
_LOOKS_PER_STAGE = 12


def capture(
    catalogue: Catalogue, y: Floats, owner: Indices, candidates: Indices, horizon: int
) -> tuple[Indices, Floats]:
    """Which of its `candidates` each start reaches, and when: else ESCAPED, or NONE and NaN."""
    chart, known, size = catalogue.chart, catalogue.fates, len(owner)
    stay = np.fmax(np.maximum(known.period, _SHORTEST_STAY), 8 * known.cycle_length)
    entry, arrival = np.full(size, NONE), np.full(size, np.nan)
    # Per start: the entry it is on, since when, the looks since then, and whether it is finished.
    streaks = np.zeros((size, 4), np.intp)
    streaks[:, 0] = NONE
    orbits, points = Orbits(y, np.take(catalogue.p, owner, axis=1), y), np.arange(size)
    times = _looks(horizon)
    strides = np.diff(times, prepend=0)
    for first in range(0, len(times), _LOOKS_PER_STAGE):
        stage = slice(first, first + _LOOKS_PER_STAGE)
        path = trajectory(chart, orbits, strides[stage])
        limits = chart.ceiling[:, 0], np.where(chart.density, -np.inf, -chart.ceiling)[:, 0]
        scratch = np.empty(chart.size)
        _look(catalogue.clouds, candidates, stay, limits, times[stage], path, streaks, scratch)
        done, going = np.flatnonzero(streaks[:, 3]), np.flatnonzero(streaks[:, 3] == 0)
        entry[points[done]], arrival[points[done]] = streaks[done, 0], streaks[done, 1]
        if not going.size:
            break
        orbits, points = orbits.take(going), points[going]
        streaks, candidates = streaks[going], candidates[going]
    arrival[entry == NONE] = np.nan
    return entry, arrival


def _looks(horizon: int) -> Indices:
    """Generations that thin out, so that looking costs little beside iterating."""
    times = [0]
    while times[-1] < horizon:
        t = times[-1]
        times.append(t + 1 + min(t // 12, max(99, t // 1000)))
    return np.array(times, np.intp)


@kernel
def _look(
    clouds: Clouds,
    candidates: Indices,
    stay: Floats,
    limits: tuple[Floats, Floats],
    times: Indices,
    path: Floats,
    streaks: Indices,
    y: Floats,
) -> None:
    for j in range(len(streaks)):
        on, since, looks, done = streaks[j, 0], streaks[j, 1], streaks[j, 2], False
        for t in range(len(times)):
            for i in range(len(y)):
                y[i] = path[t, i, j]
                if not done and not limits[1][i] <= y[i] <= limits[0][i]:
                    on, since, done = ESCAPED if y[i] == y[i] else NONE, times[t], True
            if done:
                break
            if on != NONE and contains(clouds, on, y, clouds.radius[on]):
                looks += 1
                done = looks >= _LOOKS and times[t] - since >= stay[on]
                continue
            on, since, looks = NONE, times[t], 1
            for slot in range(candidates.shape[1]):
                entry = candidates[j, slot]
                if entry != NONE and contains(clouds, entry, y, clouds.radius[entry]):
                    on = entry
                    break
        streaks[j, 0], streaks[j, 1], streaks[j, 2], streaks[j, 3] = on, since, looks, done
