"""Follow chaos on, to see whether it lasts.

Chaos can end at any time by falling into another attractor, and its lifetime has no upper bound
(Lai and Tél, "Transient chaos"). So an orbit that looked chaotic is iterated further, without
tangents, and is classified afresh if it then comes back on itself or has moved.

Where a short stable cycle is found as well, or a species could not come back once rare, some nearby
orbits are followed too. If any of them leaves, the chaos is no attractor: the orbit gets all its
time, and has no class until it has left as well. A transient that outlasts all this is still called
chaos.
"""

import math
from dataclasses import replace

import numpy as np

from hostpara_kernels.arrays import Floats, Indices, Mask
from hostpara_kernels.classes import Dynamics
from hostpara_kernels.dynamics.classification import comes_back, same_range
from hostpara_kernels.dynamics.compiled_flow import CompiledFlow
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.cycles import leads_to_stable_cycle
from hostpara_kernels.dynamics.extinction import RARE, Extinction
from hostpara_kernels.dynamics.flow_events import CLOSE_RETURN
from hostpara_kernels.dynamics.following import follow_survivors
from hostpara_kernels.dynamics.groups import groups
from hostpara_kernels.dynamics.limit_cycles import closest_returns
from hostpara_kernels.dynamics.long_run import LongRun
from hostpara_kernels.dynamics.options import DynamicsOptions
from hostpara_kernels.dynamics.orbits import Orbits, Range, iterate, nudges
from hostpara_kernels.dynamics.tangents import at_once
from hostpara_kernels.extended_range.levels import ZERO
from hostpara_kernels.sampling.sequences import spread_evenly

# An orbit has moved if an end of its range has, by more than this share of the range.
_MOVED = 0.5
# A species wanes if its peaks have fallen by so many levels, that is, halved.
_WANING = 1
# One that moves less than this in a generation may be at an equilibrium.
_AT_REST = 1e-4
# At each of some points of the chaos, so many generations apart, cycles of these periods are
# sought. The shortest cost least, and are the commonest.
_SEARCHES, _BETWEEN_SEARCHES = [(1, 2, 3, 5), (1, 2, 4, 6)] * 4, 7
# With more than two states those searches miss too much, so some starts are also scattered over so
# many levels. They settle for some generations, and repeat if they then soon return this closely.
_SCATTERED_STARTS, _SCATTER = 96, 8.0
_SETTLING, _LONGEST_REPEAT, _REPEAT = 400, 12, 1e-3
# A species is at risk if it spans a decade, and so many generations do not show that it can invade.
_TROUGH, _INVASION_STEPS = math.log2(10), 100_000
# The orbits that test for a leak. A loss matters more, and near a crisis can take millions of
# generations, so for that there are more of them, and each gets all the time.
_NEARBY_ORBITS, _ORBITS_AT_RISK = 16, 64
# With all their copies, so many orbits need some tens of megabytes.
_ORBITS_AT_ONCE = 1024


def outlast_transients(
    compiled: CompiledMap, options: DynamicsOptions, ends: LongRun, p: Floats, chaos_steps: int
) -> None:
    """Correct the `ends` whose chaos does not last until generation `chaos_steps`."""
    chaotic = np.flatnonzero(ends.kind == Dynamics.CHAOTIC)
    batch = at_once(_ORBITS_AT_ONCE, compiled.coordinates.size)
    for first in range(0, chaotic.size, batch):
        chosen = chaotic[first : first + batch]
        some = ends.take(chosen)
        _outlast(compiled, options, some, np.take(p, chosen, axis=1), chaos_steps)
        ends.put(chosen, some)


def _outlast(
    compiled: CompiledMap, options: DynamicsOptions, ends: LongRun, p: Floats, chaos_steps: int
) -> None:
    latest = options.max_steps - options.steps
    until, before = min(chaos_steps, latest), ends.take(np.arange(ends.kind.size))
    is_at_risk = _may_lose_a_species(compiled, ends, p)
    leaks = _leaks(compiled, options, ends, p, until, is_at_risk)
    peaks = _follow_on(compiled, options, ends, p, np.where(leaks, latest, until), is_at_risk)

    # On the very edge of invading, a species declines as slowly as 1/t.
    wanes = compiled.coordinates.is_density & (peaks < before.high - _WANING)
    wanes &= ends.kind == Dynamics.CHAOTIC
    further = np.where(wanes.any(axis=0), latest, 0)
    holds_up = _follow_on(compiled, options, ends, p, further, is_at_risk) > peaks - _WANING
    is_passing = (leaks & ~_has_left(ends, before)) | (wanes & ~holds_up).any(axis=0)
    ends.withdraw(np.flatnonzero(is_passing & (ends.kind == Dynamics.CHAOTIC)))


def _leaks(
    compiled: CompiledMap,
    options: DynamicsOptions,
    ends: LongRun,
    p: Floats,
    until: int,
    is_at_risk: Mask,
) -> Mask:
    """Whether a nearby orbit leaves the chaos. That is tried only where it has somewhere to go."""
    latest, result = options.max_steps - options.steps, np.zeros(ends.kind.size, bool)
    has_rival = _has_cycle_nearby(compiled, Orbits(ends.y, p, ends.weight))
    if has_more_states := compiled.coordinates.size > 2:
        has_rival |= _has_rival_further_off(compiled, ends, p)
    for tested, count, end in [
        (has_rival | is_at_risk, _NEARBY_ORBITS, latest if has_more_states else until),
        (is_at_risk, _ORBITS_AT_RISK, latest),
    ]:
        each = np.repeat(np.flatnonzero(tested & ~result), count)
        nearby, own_p = ends.take(each), np.take(p, each, axis=1)
        nearby.y += nudges(compiled, Orbits(nearby.y, own_p, nearby.weight), count)
        _follow_on(compiled, options, nearby, own_p, np.full(each.size, end), is_at_risk[each])
        result[each[_has_left(nearby, ends.take(each))]] = True
    return result


def _has_left(later: LongRun, earlier: LongRun) -> Mask:
    """Whether it has another class, or has lost a species or sunk out of reach of its range."""
    has_settled = ~np.isin(later.kind, [Dynamics.CHAOTIC, Dynamics.UNDECIDED])
    has_sunk = later.coordinates.is_density & (later.high < earlier.low + RARE)
    return np.asarray(has_settled | has_sunk.any(axis=0))


def _may_lose_a_species(compiled: CompiledMap, ends: LongRun, p: Floats) -> Mask:
    """Whether one has troughs, and is not sure to come back from a deeper one."""
    result, extinction = np.zeros(p.shape[1], bool), Extinction(compiled, _INVASION_STEPS)
    for group in groups(compiled):
        has_troughs = (group & (ends.high - ends.low > _TROUGH)).any(axis=0)
        trial = np.flatnonzero(has_troughs & ~result)
        orbits = Orbits(ends.y, p, ends.weight).take(trial)
        result[trial] = ~extinction.invasion(orbits, group).grows
    return result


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


def _has_rival_further_off(compiled: CompiledMap, ends: LongRun, p: Floats) -> Mask:
    """Whether any start in or below the range of the chaos soon repeats itself, or sinks."""
    (n, size), coordinates = ends.y.shape, compiled.coordinates
    each = np.repeat(np.arange(size), _SCATTERED_STARTS)
    orbits = Orbits(ends.y, p, ends.weight).take(each)
    width = np.where(coordinates.is_density, _SCATTER, ends.high - ends.low)[:, each]
    scattered = ends.high[:, each] - width * np.tile(spread_evenly(n, _SCATTERED_STARTS), size)
    is_fixed = coordinates.is_clock | coordinates.absent(orbits.y)
    is_fixed[compiled.model.hidden_clocks] = True
    orbits.y = np.where(is_fixed, orbits.y, scattered)
    settled = iterate(compiled, orbits, _SETTLING)
    last = iterate(compiled, orbits, _LONGEST_REPEAT, settled)
    sinks = (coordinates.is_density & (last.low < ends.low[:, each] - _SCATTER)).any(axis=0)
    return np.asarray((sinks | (last.return_distance < _REPEAT)).reshape(size, -1).any(axis=1))


def _follow_on(
    compiled: CompiledMap,
    options: DynamicsOptions,
    ends: LongRun,
    p: Floats,
    until: Indices,
    may_sink: Mask,
) -> Floats:
    """Each until its own generation. Chaos that lasts keeps the values that were measured.

    Returns the highest coordinates of the last stretch, or NaN for an orbit that was not moved.
    """
    since, peaks = ends.steps_used.copy(), np.full(ends.y.shape, np.nan)
    spans = np.array([since, until])[:, since < until]
    for used, end in np.unique(spans, axis=1).T.tolist():
        chosen = np.flatnonzero((since == used) & (until == end))
        orbits = Orbits(ends.y, p, ends.weight).take(chosen)
        before = Range(ends.low[:, chosen], ends.high[:, chosen])
        # An orbit that sank in ordinary floats would be run again, and in chaos would go elsewhere.
        reach = Range(np.where(may_sink[chosen], ZERO, before.low), before.high)
        watched = min(options.steps, end - used)
        if end - used > watched:
            iterate(compiled, orbits, end - used - watched, reach)
        last = iterate(compiled, orbits, watched, reach)
        ends.steps_used[chosen], ends.y[:, chosen], peaks[:, chosen] = end, orbits.y, last.high
        with np.errstate(invalid="ignore", over="ignore"):
            has_ended = comes_back(last, orbits.weight) | (last.next_move < _AT_REST)
            has_ended |= ~same_range(before, last, orbits.weight, _MOVED)
        if isinstance(compiled, CompiledFlow):
            has_ended |= closest_returns(compiled, orbits, last).return_distance <= CLOSE_RETURN
        if (ended := np.flatnonzero(has_ended)).size:
            rest = replace(options, transient=0, max_steps=options.max_steps - end)
            orbits, given_zeros = orbits.take(ended), ends.given_zeros[:, chosen[ended]]
            later = follow_survivors(compiled, rest, orbits.y, orbits.p, given_zeros)
            later.steps_used += end
            ends.put(chosen[ended], later)
    return peaks
