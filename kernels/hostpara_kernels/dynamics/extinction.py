"""Tell a lost species from one in a deep trough, and a lasting one from one that is on its way out.

Rarity alone is never taken as loss. Densities that are rare and falling are lost only if

- their growth when rare is clearly negative, once the others have settled (`rare_growth`);
- none of them is gaining on the rest; and
- they are `negligible`, from the highest level that they come back to and far on down.

A brood that another displaces is judged likewise, although it is in another stage each generation.

Among chaotic residents a rare species walks at random, and can come back from any depth although it
declines on average. So chaos with deep troughs counts only if each species can invade, or has been
held far above where that walk would take it. Where the rate is too near 0, there is no verdict.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Columns, Floats, Indices, Mask
from hostpara_kernels.dynamics.classification import same_range
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.groups import groups, in_touched_groups
from hostpara_kernels.dynamics.negligible import largest_effect
from hostpara_kernels.dynamics.orbits import Orbits, Range, Segment, Window
from hostpara_kernels.dynamics.rare_growth import (
    Estimate,
    Growth,
    Invaders,
    grow,
    in_replicas,
    in_the_limit,
)
from hostpara_kernels.extended_range.levels import BEYOND_FLOATS, DEEPEST, ZERO
from hostpara_kernels.simd.elementary import LN2

# A density is worth testing this many levels below its own peak, if it has lost a level more, that
# is, has halved. A brood is seen in one generation only, so it must be twice as deep.
RARE = math.log2(1e-5)
_FALL = 1

# The residents settle for the length of some batches, and are then watched for more.
_SETTLING_BATCHES, _BATCHES = 4, 8
# A batch is a sixteenth of the latest segment, within these lengths. It is a multiple of the
# shortest, so that it holds whole periods of the commonest cycles.
_BATCHES_IN_A_SEGMENT = 16
_SHORTEST_BATCH, _LONGEST_BATCH = 8, 1024
# Enough to show that most species grow when rare.
_QUICK_BATCH = 24
# The residents have settled if the ends of their range move by no more than this share of it.
_SETTLED_SHIFT = 0.25

# A negligible density changes no generation by more than this many levels, nor by more than this
# share of its own decline. That is tried at so many depths, so many levels apart: 58 decades in
# all.
_NO_EFFECT, _SHARE_OF_DECLINE = 1e-3, 0.25
_DEPTHS, _DESCENT = 96, 2.0
# A species that has less effect than this, in each of so many generations, is still on its way.
_SLIGHTEST_EFFECT, _GENERATIONS_TRIED = 1e-6, 16
# A species is held up if its range is under this share of the fall that it would have if left rare.
_SHARE_OF_FALL = 0.1


class Watched(Orbits):
    """`peak` is each state's greatest size so far. `invasion` has a row for each of the `groups`,
    which is NaN until that group's rate was needed.
    """

    peak: Floats
    invasion: Estimate


class Loss(Columns):
    """The coordinates that are lost, and of those the ones that are a `brood`."""

    lost: Mask
    brood: Mask


class _Trial(NamedTuple):
    """Growth in batches. `rise` is the most, in levels, by which the rare ones came back."""

    estimate: Estimate
    is_settled: Mask
    rise: Floats


@dataclass(frozen=True)
class Extinction:
    """A rate that is in doubt is measured once, over at most so many `generations`."""

    compiled: CompiledMap
    generations: int

    def losses(
        self, orbits: Watched, before: Floats, now: Segment, among: Mask, late: bool
    ) -> Loss:
        """`before` has the highest coordinates of the segment before. `late` allows long tests."""
        is_density = self.compiled.coordinates.is_density
        is_rare = is_density & among & (now.high < orbits.peak + RARE) & (now.high != ZERO)
        fell = is_rare & ((now.high < before - _FALL) | (now.high <= DEEPEST))
        fading = is_rare & in_touched_groups(self.compiled, fell)
        lost, brood = np.zeros(fading.shape, bool), np.zeros(fading.shape, bool)
        if (trial := np.flatnonzero((fading & (orbits.y != ZERO)).any(axis=0))).size:
            lost[:, trial] = fading[:, trial] & self._fade_out(orbits, trial, fading, now, late)
        for group in (group for group in groups(self.compiled) if group.sum() > 1):
            deep = group & (orbits.y < now.high + 2 * RARE) & (orbits.y != ZERO)
            common = group & (orbits.y > orbits.peak + RARE)
            is_split = deep.any(axis=0) & common.any(axis=0) & among & ~lost.any(axis=0)
            if (trial := np.flatnonzero(is_split)).size:
                some, deep = orbits.bare().take(trial), deep[:, trial]
                invaders = Invaders.of(self.compiled, some, deep, some.y, moving=group)
                growth = self._in_batches(invaders, _batch_after(now.steps))
                # A stage that is simply refilled has no rare brood left to grow.
                is_brood = np.isfinite(growth.estimate.rate) & growth.estimate.declines
                brood[:, trial] |= deep & self._confirmed(invaders, growth, some.y, deep, is_brood)
        return Loss(lost | brood, brood)

    def all_matter(self, orbits: Watched, chosen: Indices, now: Segment) -> Mask:
        """For the chosen orbits, whether each species that is left takes part in the dynamics.

        One that is negligible even at its highest is still on its way, unless arrivals sustain it.
        """
        result, high = np.ones(chosen.size, bool), now.high[:, chosen]
        for group in groups(self.compiled):
            top = np.where(group, high, ZERO).max(axis=0)
            if not (trial := np.flatnonzero(result & (top != ZERO))).size:
                continue
            invaders = Invaders.of(
                self.compiled, orbits.bare().take(chosen[trial]), group, high[:, trial]
            )
            effect = largest_effect(self.compiled, invaders, top[trial], _GENERATIONS_TRIED)
            if (faint := np.flatnonzero(effect < _SLIGHTEST_EFFECT)).size:
                rate = in_the_limit(self.compiled, invaders.take(faint), np.zeros(faint.size))
                result[trial[faint]] = rate == np.inf
        return result

    def all_last(self, orbits: Watched, chosen: Indices, a: Window, b: Window, end: bool) -> Mask:
        """For chosen orbits that look chaotic in two windows, whether no species may yet be lost.

        Only at the `end` of the run is a species that cannot invade taken to be held up.
        """
        low, high = np.minimum(a.low, b.low)[:, chosen], np.maximum(a.high, b.high)[:, chosen]
        result = np.ones(chosen.size, bool)
        for row, group in enumerate(groups(self.compiled)):
            # A stage may be empty while the species thrives, so the shallowest trough counts.
            depth = np.where(group & (high != ZERO), high - low, np.inf).min(axis=0)
            if not (trial := np.flatnonzero(result & (depth > -RARE) & (depth < np.inf))).size:
                continue
            invasion = self._known_invasion(orbits, chosen[trial], row)
            scatter = invasion.error * np.sqrt(invasion.generations * b.steps)
            fall = (abs(invasion.rate) * b.steps + scatter) / LN2
            is_single_brood = depth[trial] > -DEEPEST
            is_held = (depth[trial] < _SHARE_OF_FALL * fall) | is_single_brood
            result[trial] = invasion.grows | (is_held & end)
        return result

    def invasion(self, orbits: Orbits, group: Mask) -> Estimate:
        """The growth of a group when rare, measured for as long as its sign needs."""
        invaders = Invaders.of(self.compiled, orbits, group)
        result = self._in_batches(invaders, _QUICK_BATCH).estimate
        if (unsure := np.flatnonzero(~result.grows)).size:
            some = invaders.take(unsure)
            result.put(unsure, in_replicas(self.compiled, some, self.generations, until_clear=True))
        return result

    def estimate(self, invaders: Invaders, steps: int) -> Estimate:
        """Among residents that have settled, over so many steps, or more if its sign needs them."""
        result = self._in_batches(invaders, max(steps // _BATCHES, _SHORTEST_BATCH), 0).estimate
        if (unsure := np.flatnonzero(~result.declines & ~result.grows)).size:
            some = invaders.take(unsure)
            result.put(unsure, in_replicas(self.compiled, some, self.generations, until_clear=True))
        return result

    def _fade_out(
        self, orbits: Watched, chosen: Indices, fading: Mask, now: Segment, late: bool
    ) -> Mask:
        """Whether all the fading densities of each chosen orbit are lost."""
        some, fading = orbits.bare().take(chosen), fading[:, chosen]
        levels, some.y = some.y, np.where(fading, ZERO, some.y)
        result = np.ones(chosen.size, bool)
        # A ratio of densities couples them, however rare they are.
        compiled, everything = self.compiled, [self.compiled.coordinates.is_density]
        for together in everything if compiled.takes_limits else groups(compiled):
            trial = np.flatnonzero(result & (fading & together & (levels != ZERO)).any(axis=0))
            if not trial.size:
                continue
            rare, y = fading[:, trial] & together, levels[:, trial]
            invaders = Invaders.of(self.compiled, some.take(trial), rare, y)
            growth = self._in_batches(invaders, _batch_after(now.steps))
            is_open = ~growth.estimate.declines & ~growth.estimate.grows & growth.is_settled & late
            for row, group in enumerate(groups(self.compiled)):
                if (again := np.flatnonzero(is_open & (rare == group).all(axis=0))).size:
                    growth.estimate.put(
                        again, self._known_invasion(orbits, chosen[trial[again]], row)
                    )
            result[trial] = self._confirmed(invaders, growth, y, rare, growth.estimate.declines)
        return result

    def _confirmed(
        self, invaders: Invaders, growth: _Trial, y: Floats, rare: Mask, declines: Mask
    ) -> Mask:
        result = declines & growth.is_settled
        level = np.where(rare, y, ZERO).max(axis=0) + growth.rise
        # No equation has a scale below the range of a float.
        if (trial := np.flatnonzero(result & (level > -BEYOND_FLOATS))).size:
            some = invaders.take(trial)
            effect = largest_effect(self.compiled, some, level[trial], _DEPTHS, _DESCENT)
            allowed = np.minimum(_NO_EFFECT, -_SHARE_OF_DECLINE * growth.estimate.rate[trial])
            result[trial] = effect <= allowed
        return result

    def _known_invasion(self, orbits: Watched, chosen: Indices, row: int) -> Estimate:
        """The `invasion` of one of the `groups`, which is measured only once for each orbit."""
        known = Estimate(*(x[row] for x in vars(orbits.invasion).values()))
        if (new := chosen[np.isnan(known.generations[chosen])]).size:
            known.put(new, self.invasion(orbits.bare().take(new), groups(self.compiled)[row]))
        return known.take(chosen)

    def _in_batches(
        self, invaders: Invaders, batch: int, settling: int = _SETTLING_BATCHES
    ) -> _Trial:
        settling = max(settling * batch, 1)
        first = grow(self.compiled, invaders, settling)
        batches = [grow(self.compiled, invaders, batch) for _ in range(_BATCHES)]
        generations = np.full(first.rate.size, float(_BATCHES * batch))
        estimate = Estimate.of_scatter(np.array([x.rate for x in batches]), generations)

        rise, level = first.rise, first.rate * (settling / LN2)
        with np.errstate(invalid="ignore"):
            for x in batches:
                rise, level = np.fmax(rise, level + x.rise), level + x.rate * (batch / LN2)
        early, late = _range_of(batches[: _BATCHES // 2]), _range_of(batches[_BATCHES // 2 :])
        is_rare = late.high < invaders.below
        # One that is still far below the others may be growing, while they decline.
        gain = np.where(is_rare & (late.high > DEEPEST / 2), late.high - early.high, 0).max(axis=0)
        allowed = np.maximum(-_SHARE_OF_DECLINE * estimate.rate * generations / 2 / LN2, _FALL)
        early, late = (Range(*(np.where(is_rare, 0.0, end) for end in x)) for x in (early, late))
        is_settled = same_range(early, late, invaders.weight, _SETTLED_SHIFT) & (gain <= allowed)
        return _Trial(estimate, is_settled, rise)


def _batch_after(steps: int) -> int:
    length = steps // _BATCHES_IN_A_SEGMENT // _SHORTEST_BATCH * _SHORTEST_BATCH
    return min(max(length, _SHORTEST_BATCH), _LONGEST_BATCH)


def _range_of(batches: list[Growth]) -> Range:
    return Range(
        low=np.min([batch.low for batch in batches], axis=0),
        high=np.max([batch.high for batch in batches], axis=0),
    )
