"""The distinct attractors of many parameter points, told apart by where they lie."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hostpara_kernels.basins import clouds
from hostpara_kernels.classes import Dynamics
from hostpara_kernels.dynamics.chart import Chart
from hostpara_kernels.dynamics.columns import Indices, Mask
from hostpara_kernels.dynamics.fates import Fates
from hostpara_kernels.dynamics.iterate import Orbits, trajectory
from hostpara_kernels.dynamics.settle import Budget
from hostpara_kernels.models.base import Floats

NONE = -1
# Past this many attractors at one parameter point, further orbits stay unresolved.
MOST_ENTRIES = 1000
_SAME_CYCLE = 1e-6
# Distinct attractors are disjoint, so a modest overlap will do; intermittency may allow no more.
_OVERLAP = 0.4
_PROBES = clouds.irregular_strides(32, 24)
# Chaos must outlast this many times transient + steps, on this many orbits, to be an attractor.
_LONGER, _WITNESSES = 10, 4

Settle = Callable[[Floats, Floats, Budget], Fates]


def rank_within(owner: Indices) -> Indices:
    """How many earlier elements have the same owner."""
    order = np.argsort(owner, kind="stable")
    rank = np.empty_like(order)
    rank[order] = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
    return rank


class Catalogue:
    """Entry e belongs to the parameter point `owner[e]`. A point's entries keep the order in which
    its own orbits found them, so they depend on no other point.
    """

    def __init__(self, chart: Chart, p: Floats, budget: Budget, settle: Settle) -> None:
        self.chart, self.p, self.budget, self._settle = chart, p, budget, settle
        self.owner: Indices = np.empty(0, np.intp)
        self.fates = Fates.unknown(chart.size, 0)
        self.clouds = clouds.no_clouds(chart)
        # Chaotic sets that orbits were seen to leave.
        self.saddle: Mask = np.empty(0, bool)

    def table(self) -> Indices:
        """(point, slot) → entry, padded with NONE."""
        slot = rank_within(self.owner)
        table = np.full((self.p.shape[1], slot.max(initial=0) + 1), NONE)
        table[self.owner, slot] = np.arange(len(slot))
        return table

    def resolve(self, y: Floats, owner: Indices) -> Indices:
        """The entry that each orbit settles on, or NONE. New attractors are added."""
        fates = self._settle(y, np.take(self.p, owner, axis=1), self.budget)
        entry = self._match(fates, owner)
        longer = _LONGER * (self.budget.transient + self.budget.steps)
        patient = replace(self.budget, transient=longer, max_steps=longer + self.budget.max_steps)
        untested = fates.kind == Dynamics.CHAOTIC
        for witnesses in (_WITNESSES, len(owner)):
            doubtful = np.flatnonzero(untested & ~self.is_attractor(entry))
            tested = doubtful[rank_within(owner[doubtful]) < witnesses]
            if not tested.size:
                break
            early = fates.take(tested)
            late = self._settle(early.y, np.take(self.p, owner[tested], axis=1), patient)
            fates.put(tested, late)
            untested[tested] = False
            entry[tested] = self._enter(late, owner[tested])
            left = np.flatnonzero(~np.isin(late.kind, [Dynamics.CHAOTIC, Dynamics.UNDECIDED]))
            abandoned = self._match(early.take(left), owner[tested[left]])
            self.saddle[abandoned[abandoned != NONE]] = True
            rest = doubtful[untested[doubtful]]
            entry[rest] = self._match(fates.take(rest), owner[rest])
        new = np.flatnonzero(entry == NONE)
        entry[new] = self._enter(fates.take(new), owner[new])
        return entry

    def is_attractor(self, entry: Indices) -> Mask:
        return np.append(~self.saddle, False)[entry]

    def encloses_another(self) -> Mask:
        """The entries whose cloud covers another attractor, so that being on it proves nothing."""
        result = np.zeros(len(self.owner), bool)
        table = self.table()
        crowded = np.flatnonzero((table[self.owner, 1:] != NONE).any(axis=1) & ~self.saddle)
        if crowded.size:
            paths = self._probes(self.fates.take(crowded), self.owner[crowded])
            for other in table[self.owner[crowded]].T:
                pairs = np.flatnonzero((other != NONE) & (other != crowded))
                other = other[pairs]
                radius = self.clouds.radius[other]
                result[
                    other[clouds.share_inside(self.clouds, other, paths[pairs], radius) > 0.5]
                ] = 1
        return result

    def _enter(self, fates: Fates, owner: Indices) -> Indices:
        """Match orbits, and make an entry of the first unmatched one of each point, in turn."""
        entry = self._match(fates, owner)
        while True:
            room = np.bincount(self.owner, minlength=self.p.shape[1])[owner] < MOST_ENTRIES
            pending = np.flatnonzero((entry == NONE) & (fates.kind != Dynamics.UNDECIDED) & room)
            if not pending.size:
                return entry
            points, first, inverse = np.unique(owner[pending], True, True)
            leaders, added = fates.take(pending[first]), len(self.owner) + np.arange(len(first))
            p = np.take(self.p, points, axis=1)
            self.clouds = clouds.with_clouds_of(self.clouds, self.chart, leaders, p)
            self.fates, self.owner = self.fates.joined(leaders), np.append(self.owner, points)
            self.saddle = np.append(self.saddle, np.zeros(len(points), bool))
            same = self._same(fates.take(pending), owner[pending], added[inverse])
            same[first] = True
            entry[pending[same]] = added[inverse][same]

    def _match(self, fates: Fates, owner: Indices) -> Indices:
        entry = np.full(len(owner), NONE)
        for column in self.table().T:
            trial = np.flatnonzero((entry == NONE) & (column[owner] != NONE))
            same = trial[self._same(fates.take(trial), owner[trial], column[owner[trial]])]
            entry[same] = column[owner[same]]
        return entry

    def _same(self, fates: Fates, owner: Indices, entry: Indices) -> Mask:
        chart, known = self.chart, self.fates
        alike = (fates.kind == known.kind[entry]) & (fates.period == known.period[entry])
        alike &= (chart.absent(fates.y) == chart.absent(known.y[:, entry])).all(axis=0)
        cycles = np.flatnonzero(alike & (fates.period > 0))
        points, radius = fates.y.T[cycles, None], np.full(cycles.size, _SAME_CYCLE)
        alike[cycles] = clouds.share_inside(self.clouds, entry[cycles], points, radius) > 0
        others = np.flatnonzero(alike & clouds.wanders(chart, fates))
        paths, which = self._probes(fates.take(others), owner[others]), entry[others]
        shares = clouds.share_inside(self.clouds, which, paths, self.clouds.radius[which])
        alike[others] = shares > _OVERLAP
        return np.asarray(alike)

    def _probes(self, fates: Fates, owner: Indices) -> Floats:
        orbits = Orbits(fates.y, np.take(self.p, owner, axis=1), fates.weight)
        return trajectory(self.chart, orbits, _PROBES).transpose(2, 0, 1)
