"""Follow starts until they stay on a known attractor: far cheaper than classifying each.

An orbit is looked at now and then, less often as time goes on. So the time of its arrival is known
only to about a twelfth.
"""

from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels.arrays import Columns, Floats, Indices, Mask
from hostpara_kernels.basins.catalogue import NONE, Catalogue
from hostpara_kernels.basins.clouds import Clouds, contains
from hostpara_kernels.dynamics.orbits import Orbits, trajectory
from hostpara_kernels.simd import kernel

# In place of an entry, for a start that has passed the ceiling.
DIVERGED = -2

# To stay is to be on the attractor at so many looks in a row. They must span a period, some
# oscillations and some generations, which an orbit that only brushes past will not manage.
_LOOKS_IN_A_ROW = 12
_FEWEST_OSCILLATIONS, _FEWEST_GENERATIONS = 8, 64
# After so many looks, the starts that have arrived retire.
_LOOKS_PER_STAGE = 12
# Between two looks lie a twelfth of the time so far, but no more than 99 generations or a
# thousandth of that time, so that looking costs little beside iterating.
_EARLY_DIVISOR, _LONGEST_GAP, _LATE_DIVISOR = 12, 99, 1000


class _Streaks(Columns):
    """For each start: the entry that it is `on`, `since` when, and at how many `looks` so far."""

    on: Indices
    since: Indices
    looks: Indices
    is_over: Mask


class _Targets(NamedTuple):
    """Each entry's `attractor` and shortest `stay`, and the bounds beyond which each coordinate
    has diverged.
    """

    clouds: Clouds
    attractor: Indices
    stay: Floats
    lowest: Floats
    highest: Floats


def capture(
    catalogue: Catalogue, y: Floats, owner: Indices, candidates: Indices, horizon: int
) -> tuple[Indices, Floats]:
    """Which of its row of `candidates` each start reaches, and when: else DIVERGED, or NONE."""
    size, targets = len(owner), _targets(catalogue)
    entry, arrival = np.full(size, NONE), np.full(size, np.nan)
    orbits = Orbits(y, np.take(catalogue.p, owner, axis=1), weight=np.ones(y.shape))
    streaks = _Streaks(
        on=np.full(size, NONE),
        since=np.zeros(size, np.intp),
        looks=np.zeros(size, np.intp),
        is_over=np.zeros(size, bool),
    )
    numbers, times, scratch = np.arange(size), _times_to_look(horizon), np.empty(len(y))
    strides = np.diff(times, prepend=0)
    for first in range(0, len(times), _LOOKS_PER_STAGE):
        stage = slice(first, first + _LOOKS_PER_STAGE)
        path = trajectory(catalogue.compiled, orbits, strides[stage])
        _look(targets, candidates, times[stage], path, streaks.to_store(), scratch)
        over, going = np.flatnonzero(streaks.is_over), np.flatnonzero(~streaks.is_over)
        entry[numbers[over]], arrival[numbers[over]] = streaks.on[over], streaks.since[over]
        if not going.size:
            break
        orbits, streaks = orbits.take(going), streaks.take(going)
        numbers, candidates = numbers[going], candidates[going]
    arrival[entry == NONE] = np.nan
    return entry, arrival


def _targets(catalogue: Catalogue) -> _Targets:
    known, coordinates = catalogue.attractors, catalogue.compiled.coordinates
    generations = np.maximum(known.period, _FEWEST_GENERATIONS)
    return _Targets(
        catalogue.clouds,
        attractor=catalogue.same_as,
        stay=np.fmax(generations, _FEWEST_OSCILLATIONS * known.cycle_length),
        lowest=np.where(coordinates.is_density, -np.inf, -coordinates.ceiling).ravel(),
        highest=coordinates.ceiling.ravel(),
    )


def _times_to_look(horizon: int) -> Indices:
    times = [0]
    while (t := times[-1]) < horizon:
        times.append(t + 1 + min(t // _EARLY_DIVISOR, max(_LONGEST_GAP, t // _LATE_DIVISOR)))
    return np.array(times, np.intp)


@kernel
def _look(
    targets: _Targets, candidates: Indices, times: Indices, path: Floats, streaks: Any, y: Floats
) -> None:
    """Carry each start's streak along its `path`. `y` is only scratch space."""
    clouds = targets.clouds
    for j in range(len(streaks.on)):
        on, since, looks, is_over = streaks.on[j], streaks.since[j], streaks.looks[j], False
        for t in range(len(times)):
            for i in range(len(y)):
                y[i] = path[t, i, j]
                if not is_over and not targets.lowest[i] <= y[i] <= targets.highest[i]:
                    on, since, is_over = NONE if np.isnan(y[i]) else DIVERGED, times[t], True
            if is_over:
                break
            was_on = on
            if on == NONE or not contains(clouds, on, y, clouds.radius[on]):
                on = NONE
                for slot in range(candidates.shape[1]):
                    entry = candidates[j, slot]
                    if entry != NONE and contains(clouds, entry, y, clouds.radius[entry]):
                        on = entry
                        break
            if on == NONE or was_on == NONE or targets.attractor[on] != targets.attractor[was_on]:
                since, looks = times[t], 1
            else:
                looks += 1
                is_over = looks >= _LOOKS_IN_A_ROW and times[t] - since >= targets.stay[on]
        streaks.on[j], streaks.since[j], streaks.looks[j] = on, since, looks
        streaks.is_over[j] = is_over
