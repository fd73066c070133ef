"""Follow chaos on, to see whether it lasts.

Chaos can end at any time by falling into another attractor, and its lifetime has no upper bound
(Lai and Tél, "Transient chaos"). So an orbit that looked chaotic is iterated further, without
tangents, and is classified afresh if it then comes back on itself or has moved. It gets far longer
where a rival is known to be waiting. A transient that outlasts all this is still called chaos.
"""

from dataclasses import replace

import numpy as np

from hostpara_kernels.arrays import Floats, Indices, Mask
from hostpara_kernels.classes import Dynamics
from hostpara_kernels.dynamics.classification import comes_back, same_range
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.cycles import leads_to_stable_cycle
from hostpara_kernels.dynamics.extinction import Extinction
from hostpara_kernels.dynamics.following import DynamicsOptions, follow_survivors
from hostpara_kernels.dynamics.long_run import LongRun
from hostpara_kernels.dynamics.orbits import Orbits, Range, iterate

# An orbit has moved if an end of its range has, by more than this share of the range.
_MOVED = 0.5
# One that moves less than this in a generation may be at an equilibrium.
_AT_REST = 1e-4
# Cycles up to this period are sought from so many points of the chaos, so many generations apart.
_LONGEST_RIVAL, _SEARCHES, _BETWEEN_SEARCHES = 6, 8, 7


def outlast_transients(
    compiled: CompiledMap, options: DynamicsOptions, ends: LongRun, p: Floats, chaos_steps: int
) -> None:
    """Correct the `ends` whose chaos does not last until generation `chaos_steps`."""
    chaotic = np.flatnonzero(ends.kind == Dynamics.CHAOTIC)
    latest = options.max_steps - options.steps
    if not chaotic.size:
        return
    has_rival = _has_rival(compiled, options, Orbits(ends.y, p, ends.weight).take(chaotic))
    until = np.where(has_rival, latest, min(chaos_steps, latest))
    for used, end in np.unique(np.array([ends.steps_used[chaotic], until]), axis=1).T.tolist():
        if used < end:
            chosen = chaotic[(ends.steps_used[chaotic] == used) & (until == end)]
            ends.steps_used[chosen], until[np.isin(chaotic, chosen)] = end, 0
            rest = replace(options, transient=0, max_steps=options.max_steps - end)
            _follow_on(compiled, rest, ends, Orbits(ends.y, p, ends.weight), chosen, end - used)


def _has_rival(compiled: CompiledMap, options: DynamicsOptions, orbits: Orbits) -> Mask:
    """Whether a short stable cycle lies near the chaos, or a brood could be lost for good."""
    size = orbits.y.shape[1]
    result = ~Extinction(compiled, options.invasion_steps).broods_return(orbits)
    laps = np.repeat(np.arange(1.0, _LONGEST_RIVAL + 1), size)
    for _ in range(_SEARCHES):
        iterate(compiled, orbits, _BETWEEN_SEARCHES)
        each_lap = orbits.take(np.tile(np.arange(size), _LONGEST_RIVAL))
        result |= leads_to_stable_cycle(compiled, each_lap, laps).reshape(-1, size).any(axis=0)
    return result


def _follow_on(
    compiled: CompiledMap,
    options: DynamicsOptions,
    ends: LongRun,
    orbits: Orbits,
    chosen: Indices,
    steps: int,
) -> None:
    orbits, before = orbits.take(chosen), Range(ends.low[:, chosen], ends.high[:, chosen])
    watched = min(options.steps, steps)
    if steps > watched:
        iterate(compiled, orbits, steps - watched, before)
    last = iterate(compiled, orbits, watched, before)
    with np.errstate(invalid="ignore", over="ignore"):
        has_ended = comes_back(last, orbits.weight) | (last.next_move < _AT_REST)
        has_ended |= ~same_range(before, last, orbits.weight, _MOVED)
    if (ended := np.flatnonzero(has_ended)).size:
        orbits = orbits.take(ended)
        later = follow_survivors(compiled, options, orbits.y, orbits.p)
        later.steps_used += ends.steps_used[chosen[ended]]
        ends.put(chosen[ended], later)
