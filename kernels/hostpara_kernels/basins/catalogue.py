"""Group the ends of orbits into distinct attractors, which are told apart by where they lie.

Two orbits share an *entry* if they have the same class and species, and one lies on the other's
cloud. Chaos must also last: a few orbits are followed ten times as long, and a
chaotic set that any of them leaves is a saddle, not an attractor.

One attractor can get several entries, so those of a point are then tested against each other
(`rivals`).
"""

from dataclasses import replace

import numpy as np

from hostpara_kernels.arrays import Floats, Indices, Mask
from hostpara_kernels.basins import clouds
from hostpara_kernels.basins.rivals import Follow, Rivalry
from hostpara_kernels.classes import Dynamics
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.long_run import LongRun
from hostpara_kernels.dynamics.options import DynamicsOptions
from hostpara_kernels.dynamics.orbits import Orbits, trajectory

# In place of an entry's number.
NONE = -1
# Past this many attractors at one parameter point, further orbits stay unresolved.
MOST_ENTRIES = 1000
# Distinct attractors are disjoint, so a modest overlap with a cloud will do; intermittency may
# allow no more.
_OVERLAP = 0.4
# A cloud encloses another attractor if it covers more than this share of it.
_ENCLOSED = 0.5
# Chaos must outlast this many times transient + steps, on this many orbits, to be an attractor.
_LONGER, _WITNESSES = 10, 4


def rank_within(owner: Indices) -> Indices:
    """How many earlier elements have the same owner."""
    order = np.argsort(owner, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
    return rank


def holds_for(entries: Indices, fact: Mask) -> Mask:
    """A fact about each entry of a catalogue, for these entries. It is false of a negative one."""
    return np.append(fact, False)[np.maximum(entries, NONE)]


class Catalogue:
    """The attractors of many parameter points, whose parameters are the columns of `p`.

    Entry e belongs to the point `owner[e]`, and has its place in `attractors` and `clouds`. A
    point's entries keep the order in which its own orbits found them, so they depend on no other
    point. Entries of one attractor are the `same_as` one of them, and an entry `is_saddle` if it
    has proved to be no attractor.
    """

    def __init__(
        self, compiled: CompiledMap, options: DynamicsOptions, p: Floats, follow: Follow
    ) -> None:
        self.compiled, self.options, self.p, self._follow = compiled, options, p, follow
        self.owner: Indices = np.empty(0, np.intp)
        self.attractors = LongRun.undecided(compiled.coordinates, 0)
        self.clouds = clouds.no_clouds(compiled.coordinates)
        self.is_saddle: Mask = np.empty(0, bool)
        self.same_as: Indices = np.empty(0, np.intp)

    def table(self) -> Indices:
        """The entries of each point, as a row that is padded with NONE."""
        slot = rank_within(self.owner)
        table = np.full((self.p.shape[1], slot.max(initial=0) + 1), NONE)
        table[self.owner, slot] = np.arange(len(slot))
        return table

    def is_attractor(self, entries: Indices) -> Mask:
        return holds_for(entries, ~self.is_saddle)

    def attractor_of(self, entries: Indices) -> Indices:
        """The one entry that stands for the attractor of each, or NONE."""
        return np.append(np.where(self.is_saddle, NONE, self.same_as), NONE)[entries]

    def is_approach(self) -> Mask:
        """The entries that are the slow way to a cycle."""
        period = self.attractors.period
        return np.asarray((period == 0) & (period[self.same_as] > 0))

    def resolve(self, y: Floats, owner: Indices) -> Indices:
        """The entry that each orbit from `y` settles on, or NONE. New attractors are added."""
        ends = self._follow(self.options, y, self._parameters(owner))
        judged, was_followed_longer = len(self.owner), np.zeros(len(owner), bool)
        entry = self._match(ends, owner)
        untested = ends.kind == Dynamics.CHAOTIC
        # First a few witnesses at each point, and then every orbit that they did not vouch for.
        for witnesses in (_WITNESSES, len(owner)):
            unproved = np.flatnonzero(untested & ~self.is_attractor(entry))
            tested = unproved[rank_within(owner[unproved]) < witnesses]
            if not tested.size:
                break
            late, entry[tested] = self._follow_longer(ends.take(tested), owner[tested])
            ends.put(tested, late)
            untested[tested], was_followed_longer[tested] = False, True
            rest = unproved[untested[unproved]]
            entry[rest] = self._match(ends.take(rest), owner[rest])
        new = np.flatnonzero(entry == NONE)
        entry[new] = self._enter(ends.take(new), owner[new])
        self._judge_rivals(since=judged)

        on_the_way = np.flatnonzero(holds_for(entry, self.is_saddle) & ~was_followed_longer)
        if on_the_way.size:
            judged = len(self.owner)
            _, entry[on_the_way] = self._follow_longer(ends.take(on_the_way), owner[on_the_way])
            self._judge_rivals(since=judged)
        return entry

    def encloses_another(self) -> Mask:
        """The entries whose cloud covers another attractor, so that being on it proves nothing."""
        encloses, table = np.zeros(len(self.owner), bool), self.table()
        has_company = (table[self.owner, 1:] != NONE).any(axis=1)
        inner = np.flatnonzero(has_company & ~self.is_saddle)
        if inner.size:
            paths = self._probes(self.attractors.take(inner), self.owner[inner])
            for others in table[self.owner[inner]].T:
                pairs = np.flatnonzero(
                    (others != NONE) & (self.same_as[others] != self.same_as[inner])
                )
                outer = others[pairs]
                encloses[outer[self._share_on(outer, paths[pairs]) > _ENCLOSED]] = True
        return encloses

    def _judge_rivals(self, since: int) -> None:
        """At the points that have gained an entry, from this one on."""
        numbers = np.arange(len(self.owner))
        stands = self.attractor_of(numbers) == numbers
        is_contested = np.bincount(self.owner, minlength=self.p.shape[1]) > 1
        has_gained = np.isin(self.owner, self.owner[since:])
        chosen = np.flatnonzero(stands & has_gained & is_contested[self.owner])
        if chosen.size:
            p = self._parameters(self.owner)
            rivalry = Rivalry(self.compiled, self.attractors, self.owner, p, self.clouds)
            rivalry.judge(chosen, self.options, self._follow)
            self.same_as = rivalry.same_as[self.same_as]
            self.is_saddle |= rivalry.is_transient[self.same_as]

    def _follow_longer(self, early: LongRun, owner: Indices) -> tuple[LongRun, Indices]:
        """Where aperiodic orbits are much later, and their entries. What they left is a saddle."""
        longer = _LONGER * (self.options.transient + self.options.steps)
        patient = replace(self.options, transient=longer, max_steps=longer + self.options.max_steps)
        late = self._follow(patient, early.y, self._parameters(owner))
        entry = self._enter(late, owner)
        # From one aperiodic set to another of the same species is a matter for `rivals`.
        has_ended = ~late.is_aperiodic | (late.absent != early.absent).any(axis=0)
        left = np.flatnonzero(has_ended & (late.kind != Dynamics.UNDECIDED))
        abandoned = self._match(early.take(left), owner[left])
        self.is_saddle |= np.isin(self.same_as, self.same_as[abandoned[abandoned != NONE]])
        return late, entry

    def _enter(self, ends: LongRun, owner: Indices) -> Indices:
        """Match orbits, and make an entry of the first unmatched one of each point, in turn."""
        entry = self._match(ends, owner)
        while True:
            has_room = np.bincount(self.owner, minlength=self.p.shape[1])[owner] < MOST_ENTRIES
            pending = np.flatnonzero((entry == NONE) & (ends.kind != Dynamics.UNDECIDED) & has_room)
            if not pending.size:
                return entry
            points, first, place = np.unique(owner[pending], return_index=True, return_inverse=True)
            added = self._add(ends.take(pending[first]), points)[place]
            same = self._same(ends.take(pending), owner[pending], added)
            same[first] = True
            entry[pending[same]] = added[same]

    def _add(self, new: LongRun, owner: Indices) -> Indices:
        entries = len(self.owner) + np.arange(len(owner))
        self.clouds = clouds.with_clouds_of(
            self.clouds, self.compiled, new, self._parameters(owner)
        )
        self.attractors = LongRun.joined(self.attractors, new)
        self.owner = np.append(self.owner, owner)
        self.is_saddle = np.append(self.is_saddle, np.zeros(len(owner), bool))
        self.same_as = np.append(self.same_as, entries)
        return entries

    def _match(self, ends: LongRun, owner: Indices) -> Indices:
        """The first of its point's entries that each orbit is on, or NONE. Saddles come last."""
        entry, table = np.full(len(owner), NONE), self.table()
        order = np.argsort(~self.is_attractor(table), axis=1, kind="stable")
        for candidates in np.take_along_axis(table, order, axis=1).T:
            trial = np.flatnonzero((entry == NONE) & (candidates[owner] != NONE))
            same = trial[self._same(ends.take(trial), owner[trial], candidates[owner[trial]])]
            entry[same] = candidates[owner[same]]
        return entry

    def _same(self, ends: LongRun, owner: Indices, entry: Indices) -> Mask:
        known = self.attractors
        same = (ends.kind == known.kind[entry]) & (ends.period == known.period[entry])
        same &= np.nan_to_num(ends.peaks) == np.nan_to_num(known.peaks[entry])
        same &= (ends.absent == known.absent[:, entry]).all(axis=0)
        cycles = np.flatnonzero(same & (ends.period > 0))
        points, radius = ends.y.T[cycles, None], np.full(cycles.size, clouds.SAME_CYCLE)
        same[cycles] = clouds.share_inside(self.clouds, entry[cycles], points, radius) > 0
        others = np.flatnonzero(same & ends.is_aperiodic)
        paths = self._probes(ends.take(others), owner[others])
        same[others] = self._share_on(entry[others], paths) > _OVERLAP
        return np.asarray(same)

    def _share_on(self, entry: Indices, paths: Floats) -> Floats:
        return clouds.share_inside(self.clouds, entry, paths, self.clouds.radius[entry])

    def _probes(self, ends: LongRun, owner: Indices) -> Floats:
        orbits = Orbits(ends.y, self._parameters(owner), ends.weight)
        return trajectory(self.compiled, orbits, clouds.PROBES).transpose(2, 0, 1)

    def _parameters(self, owner: Indices) -> Floats:
        return np.take(self.p, owner, axis=1)
