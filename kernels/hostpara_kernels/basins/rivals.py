"""Before a point is said to have several attractors, make sure that they are distinct.

A stretch of an orbit may show only a part of its attractor, or only the way there. So an aperiodic
entry that has a *rival* at its point faces further tests:

1. Several curves that attract from no side are part of a continuum, and no attractors.
2. Loops are one if a chain between them holds (`chains`).
3. Without chaos, an entry that a chain joins to one cycle is the slow way to that cycle.
4. Orbits from the entry run for `max_steps` more. If one ends on a cycle, loses a species or
   diverges, the entry was a transient.
5. Entries that visit each other in those runs are one, as the pieces of intermittent chaos are.
   One that visits another, with no way back, is a transient.

A long cycle can pass so near itself that it seems to close early. So cycles that share a point are
one, with the longer period.

Pieces that no orbit passes between in that time still count as distinct.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Floats, Indices, Mask
from hostpara_kernels.basins.chains import are_joined
from hostpara_kernels.basins.clouds import PROBES, SAME_CYCLE, Clouds, share_inside
from hostpara_kernels.classes import Dynamics
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.long_run import LongRun
from hostpara_kernels.dynamics.options import DynamicsOptions
from hostpara_kernels.dynamics.orbits import Orbits, trajectory

# As `following.follow`, given the options, y and p.
Follow = Callable[[DynamicsOptions, Floats, Floats], LongRun]

# An exponent has a clear sign if it adds up to this much over the time that its orbit was followed.
_CLEAR = 2
# A chain has settled once it has shrunk by this natural logarithm, and after so many generations.
_SETTLED, _FEWEST_STEPS = 12, 256
# So many orbits leave an entry that may be chaotic, relatively this far apart. A loop needs one.
_WITNESSES, _NUDGE = 8, 1e-9
# Each is seen in so many stretches. It is on a cloud if more than the first share of a stretch is,
# and away from it if less than the second is.
_STRETCHES, _ON, _AWAY = 32, 0.9, 0.25


class Pairs(NamedTuple):
    """Of entries."""

    first: Indices
    second: Indices

    def where(self, chosen: Mask) -> "Pairs":
        return Pairs(self.first[chosen], self.second[chosen])


def matches(a: Indices, b: Indices) -> Pairs:
    """Every two places at which `a` and `b` have the same value, in the order of `a`."""
    order = np.argsort(b, kind="stable")
    begin, end = (np.searchsorted(b[order], a, side) for side in ("left", "right"))  # type: ignore[call-overload]
    first = np.repeat(np.arange(len(a)), end - begin)
    return Pairs(first, order[np.arange(len(first)) + (end - np.cumsum(end - begin))[first]])


class Rivalry:
    """Judges entries, which have their `owner`, their parameters `p` and their `clouds`.

    Afterwards each is the `same_as` one entry, most often itself, or `is_transient`.
    """

    def __init__(
        self, compiled: CompiledMap, entries: LongRun, owner: Indices, p: Floats, clouds: Clouds
    ) -> None:
        self.compiled, self.entries, self.owner, self.clouds = compiled, entries, owner, clouds
        self.orbits = Orbits(entries.y.copy(), p, entries.weight)
        self.same_as, self.is_transient = np.arange(len(owner)), np.zeros(len(owner), bool)
        self._is_aperiodic, self._absent = entries.is_aperiodic, entries.absent
        self._is_loop = entries.kind == Dynamics.QUASIPERIODIC
        self._age = np.maximum(entries.steps_used, 1)

    def judge(self, chosen: Indices, options: DynamicsOptions, follow: Follow) -> None:
        """Of the `chosen` entries, in rising order."""
        self._merge_cycles(chosen[self.entries.period[chosen] > 0])
        if not self._is_aperiodic[chosen].any():
            return
        is_loop, is_chaos = self._is_loop, self.entries.kind == Dynamics.CHAOTIC
        attracts = (self._attraction() < np.inf) | (self.compiled.coordinates.size == 1)
        neutral = np.flatnonzero(is_loop & ~attracts)
        self.is_transient[neutral] = np.bincount(self.owner[neutral])[self.owner[neutral]] > 1
        self._join(chosen[is_loop[chosen]], options.max_steps)
        self._join_to_cycles(chosen, options.max_steps)

        visits, escapes = self._run_on(chosen, options, follow)
        self._join(chosen[self._is_aperiodic[chosen] & ~is_chaos[chosen]], options.max_steps)
        self._merge_mutual(visits, prefer=is_chaos)
        left, reached = (self.same_as[x] for x in escapes)
        self.is_transient[left[left != reached]] = True
        self.is_transient = np.isin(self.same_as, self.same_as[self.is_transient])

    def _merge_cycles(self, cycles: Indices) -> None:
        period = self.entries.period
        cycles = cycles[np.argsort(period[cycles], kind="stable")]
        pairs = Pairs(*(cycles[x] for x in matches(self.owner[cycles], self.owner[cycles])))
        pairs = pairs.where(period[pairs.first] < period[pairs.second])
        points, radius = self.orbits.y.T[pairs.first, None], np.full(len(pairs.first), SAME_CYCLE)
        is_on = share_inside(self.clouds, pairs.second, points, radius) > 0
        is_on &= (self._absent[:, pairs.first] == self._absent[:, pairs.second]).all(axis=0)
        for shorter, longer in zip(*pairs.where(is_on), strict=True):
            self.same_as[shorter] = longer
        self.same_as = self.same_as[self.same_as]

    def _rivals(self, chosen: Indices, or_fewer_species: bool = False) -> Pairs:
        """Each aperiodic entry that stands, with each other of its point and species."""
        standing = chosen[(self.same_as[chosen] == chosen) & ~self.is_transient[chosen]]
        aperiodic = standing[self._is_aperiodic[standing]]
        i, j = matches(self.owner[aperiodic], self.owner[standing])
        first, second = pairs = Pairs(aperiodic[i], standing[j])
        own, other = self._absent[:, first], self._absent[:, second]
        may_lose = or_fewer_species & ~self._is_loop[first]
        return pairs.where((first != second) & ((own == other) | (may_lose & other)).all(axis=0))

    def _attraction(self) -> Floats:
        """The generations in which each entry's slowest attracting direction shrinks e-fold."""
        rates = -self.entries.exponents[1:]
        attracts = rates > _CLEAR / self._age
        slowest = np.min(rates, axis=0, where=attracts, initial=np.inf)
        return np.where(attracts.any(axis=0), 1 / slowest, np.inf)

    def _are_joined(self, pairs: Pairs, longest: int) -> Mask:
        # Off a loop, the exponents need not show how slowly an orbit settles.
        time = np.where(self._is_loop, self._attraction(), np.inf)
        time[self.entries.period > 0] = 0
        needed = np.maximum(_SETTLED * np.maximum(*(time[x] for x in pairs)), _FEWEST_STEPS)
        # Chains share a run if their times are within a factor of two.
        _, octave = np.frexp(np.minimum(needed, longest))
        steps = np.minimum(2 ** octave.astype(np.intp), longest)
        others = self.orbits.y[:, pairs.second]
        return are_joined(self.compiled, self.orbits.take(pairs.first), others, steps)

    def _join(self, chosen: Indices, longest: int) -> None:
        """In turn, the first entry of each point takes in those that a chain joins to it."""
        while (pairs := self._rivals(chosen)).first.size:
            _, firsts = np.unique(self.owner[pairs.first], return_index=True)
            anchors = pairs.first[firsts]
            pairs = pairs.where(np.isin(pairs.first, anchors))
            kept, merged = pairs.where(self._are_joined(pairs, longest))
            self._merge(merged, kept)
            chosen = np.setdiff1d(chosen, anchors)

    def _join_to_cycles(self, chosen: Indices, longest: int) -> None:
        """An entry that is joined to several may lead to any of them."""
        entries, pairs = self.entries, self._rivals(chosen)
        is_regular = self._is_loop | ~(entries.exponents[0] > _CLEAR / self._age)
        pairs = pairs.where(is_regular[pairs.first] & (entries.period[pairs.second] > 0))
        pairs = pairs.where(self._are_joined(pairs, longest))
        has_several = np.bincount(pairs.first)[pairs.first] > 1
        self.is_transient[pairs.first[has_several]] = True
        self._merge(*pairs.where(~has_several))

    def _merge(self, merged: Indices, kept: Indices) -> None:
        self.same_as[merged] = kept
        self.same_as = self.same_as[self.same_as]

    def _run_on(
        self, chosen: Indices, options: DynamicsOptions, follow: Follow
    ) -> tuple[Pairs, Pairs]:
        """Move the entries with a rival on, and mark those that end. Returns the visits to other
        clouds, and those of them that began away from the cloud.
        """
        tested = np.unique(self._rivals(chosen, or_fewer_species=True).first)
        if not tested.size:
            return Pairs(tested, tested), Pairs(tested, tested)
        home = np.repeat(tested, np.where(self._is_loop[tested], 1, _WITNESSES))
        orbits, coordinates = self.orbits.take(home), self.compiled.coordinates
        rank = np.arange(len(home)) - np.searchsorted(home, home)
        nudge = _NUDGE * rank * np.where(coordinates.is_density, 1, orbits.y)
        orbits.y += np.where(coordinates.is_angle, 0, nudge)

        pairs = self._rivals(chosen)
        pairs = pairs.where(self._is_aperiodic[pairs.second])
        pair, witness = matches(pairs.first, home)
        cloud, shares = pairs.second[pair], []
        strides = np.r_[PROBES, max(options.max_steps // _STRETCHES - PROBES.sum(), 0)]
        for _ in range(_STRETCHES):
            paths = trajectory(self.compiled, orbits, strides)[:-1].transpose(2, 0, 1)[witness]
            shares.append(share_inside(self.clouds, cloud, paths, self.clouds.radius[cloud]))

        late = follow(options, orbits.y, orbits.p)
        has_ended = ~late.is_aperiodic | (late.absent != self._absent[:, home]).any(axis=0)
        has_ended &= late.kind != Dynamics.UNDECIDED
        has_ended |= ~np.isfinite(orbits.y).all(axis=0)
        self.is_transient[home[has_ended]] = True
        self.orbits.y[:, tested] = orbits.y[:, rank == 0]
        seen, was_on = Pairs(home[witness], cloud), np.max(shares, axis=0) > _ON
        return seen.where(was_on), seen.where(was_on & (shares[0] < _AWAY))

    def _merge_mutual(self, visits: Pairs, prefer: Mask) -> None:
        """Entries that can each be reached from the other become the first that is preferred."""
        if not visits.first.size:
            return
        from scipy.sparse import coo_array, csgraph

        size, ends = len(self.owner), tuple(self.same_as[x] for x in visits)
        graph = coo_array((np.ones(len(visits.first)), ends), shape=(size, size))
        _, group = csgraph.connected_components(graph.tocsr(), connection="strong")
        order = np.argsort(~prefer, kind="stable")
        _, firsts = np.unique(group[order], return_index=True)
        self.same_as = order[firsts][group][self.same_as]
