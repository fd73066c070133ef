"""Follow chaos on, to see whether it lasts.

Chaos can end at any time by falling into another attractor, and its lifetime has no upper bound
(Lai and Tél, "Transient chaos"). So an orbit that looked chaotic is iterated further, without
tangents, and is classified afresh if it then comes back on itself or has moved.

Where a short stable cycle is found as well, some nearby orbits are followed too. If any of
them leaves, the chaos is no attractor: the orbit gets all its time, and has no class until it has
left as well. A transient that outlasts all this is still called chaos.
"""

from dataclasses import replace

import numpy as np

from hostpara_kernels.arrays import Floats, Indices, Mask
from hostpara_kernels.classes import Dynamics
from hostpara_kernels.dynamics.classification import comes_back, same_range
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.cycles import leads_to_stable_cycle
from hostpara_kernels.dynamics.extinction import RARE
from hostpara_kernels.dynamics.following import DynamicsOptions, follow_survivors
from hostpara_kernels.dynamics.long_run import LongRun
from hostpara_kernels.dynamics.orbits import Orbits, Range, iterate, nudges
from hostpara_kernels.extended_range.levels import ZERO
from hostpara_kernels.sampling.sequences import spread_evenly

# An orbit has moved if an end of its range has, by more than this share of the range.
_MOVED = 0.5
# One that moves less than this in a generation may be at an equilibrium.
_AT_REST = 1e-4
# At each of some points of the chaos, so many generations apart, cycles of these periods are
# sought. The shortest cost least, and are the commonest.
_SEARCHES, _BETWEEN_SEARCHES = [(1, 2, 3, 5), (1, 2, 4, 6)] * 4, 7
# With more than two states those searches miss too much, so some starts are also scattered over so
# many levels. They settle for some generations, and repeat if they then soon return this closely.
_SCATTERED_STARTS, _SCATTER = 96, 8.0
_SETTLING, _LONGEST_REPEAT, _REPEAT = 256, 12, 1e-3
_NEARBY_ORBITS = 16


def outlast_transients(
    compiled: CompiledMap, options: DynamicsOptions, ends: LongRun, p: Floats, chaos_steps: int
) -> None:
    """Correct the `ends` whose chaos does not last until generation `chaos_steps`."""
    chaotic = np.flatnonzero(ends.kind == Dynamics.CHAOTIC)
    if not chaotic.size:
        return
    some, p = ends.take(chaotic), np.take(p, chaotic, axis=1)
    latest = options.max_steps - options.steps
    until, leaks = np.full(chaotic.size, min(chaos_steps, latest)), np.zeros(chaotic.size, bool)

    has_rival = _has_cycle_nearby(compiled, Orbits(some.y, p, some.weight))
    if compiled.coordinates.size > 2:
        has_rival |= _has_cycle_further_off(compiled, some, p)
    each = np.repeat(np.flatnonzero(has_rival), _NEARBY_ORBITS)
    nearby, p_nearby = some.take(each), np.take(p, each, axis=1)
    nearby.y += nudges(compiled, Orbits(nearby.y, p_nearby, nearby.weight), _NEARBY_ORBITS)
    _follow_on(compiled, options, nearby, p_nearby, until[each])
    leaks[each[~np.isin(nearby.kind, [Dynamics.CHAOTIC, Dynamics.UNDECIDED])]] = True

    _follow_on(compiled, options, some, p, np.where(leaks, latest, until))
    some.withdraw(np.flatnonzero(leaks & (some.kind == Dynamics.CHAOTIC)))
    ends.put(chaotic, some)


def _has_cycle_nearby(compiled: CompiledMap, orbits: Orbits) -> Mask:
    """Whether Newton's method finds a short stable cycle from the chaos."""
    size = orbits.y.shape[1]
    result = np.zeros(size, bool)
    for periods in _SEARCHES:
        iterate(compiled, orbits, _BETWEEN_SEARCHES)
        starts = orbits.take(np.tile(np.arange(size), len(periods)))
        laps = np.repeat(np.array(periods, float), size)
        result |= leads_to_stable_cycle(compiled, starts, laps).reshape(-1, size).any(axis=0)
    return result


def _has_cycle_further_off(compiled: CompiledMap, ends: LongRun, p: Floats) -> Mask:
    """Whether any start in or below the range of the chaos soon comes to repeat itself."""
    (n, size), coordinates = ends.y.shape, compiled.coordinates
    each = np.repeat(np.arange(size), _SCATTERED_STARTS)
    orbits = Orbits(ends.y, p, ends.weight).take(each)
    width = np.where(coordinates.is_density, _SCATTER, ends.high - ends.low)[:, each]
    scattered = ends.high[:, each] - width * np.tile(spread_evenly(n, _SCATTERED_STARTS), size)
    orbits.y = np.where(coordinates.is_clock | coordinates.absent(orbits.y), orbits.y, scattered)
    settled = iterate(compiled, orbits, _SETTLING)
    # A brood or a species that is on its way out would never repeat.
    orbits.y = np.where(coordinates.is_density & (orbits.y < settled.high + RARE), ZERO, orbits.y)
    repeats = iterate(compiled, orbits, _LONGEST_REPEAT, settled).return_distance < _REPEAT
    return np.asarray(repeats.reshape(size, -1).any(axis=1))


def _follow_on(
    compiled: CompiledMap, options: DynamicsOptions, ends: LongRun, p: Floats, until: Indices
) -> None:
    """Each until its own generation. Chaos that lasts keeps the values that were measured."""
    since = ends.steps_used.copy()
    spans = np.array([since, until])[:, since < until]
    for used, end in np.unique(spans, axis=1).T.tolist():
        chosen = np.flatnonzero((since == used) & (until == end))
        orbits = Orbits(ends.y, p, ends.weight).take(chosen)
        before = Range(ends.low[:, chosen], ends.high[:, chosen])
        watched = min(options.steps, end - used)
        if end - used > watched:
            iterate(compiled, orbits, end - used - watched, before)
        last = iterate(compiled, orbits, watched, before)
        ends.steps_used[chosen] = end
        with np.errstate(invalid="ignore", over="ignore"):
            has_ended = comes_back(last, orbits.weight) | (last.next_move < _AT_REST)
            has_ended |= ~same_range(before, last, orbits.weight, _MOVED)
        if (ended := np.flatnonzero(has_ended)).size:
            rest = replace(options, transient=0, max_steps=options.max_steps - end)
            orbits, given_zeros = orbits.take(ended), ends.given_zeros[:, chosen[ended]]
            later = follow_survivors(compiled, rest, orbits.y, orbits.p, given_zeros)
            later.steps_used += end
            ends.put(chosen[ended], later)
