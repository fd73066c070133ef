"""Where classes change between pairs of points, by bisection of all the pairs together.

A *step* is two neighbouring points of a grid whose classes differ. A *bracket* is two points within
a step whose classes differ. Nothing here knows what a class is computed from.

Method
    Each round halves every bracket. A third class in the middle splits a bracket in two, so a band
    that the grid missed gets both of its edges. Bisection alone always ends on some change, however
    many there are, so each edge is then probed on both sides, at distances from the tolerance up to
    the next edge or grid point.

    An edge is clean if its bracket is within the tolerance, both its classes are decided, and every
    probe agrees. Otherwise the bracket takes in what disagreed. Where a class comes back after
    another, the changes are tangled, and make one edge from the first of them to the last.

Where it fails
    A band between two grid points of one class is never looked for. One that is narrow beside its
    distance from an edge can lie between the probes.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.arrays import Floats, Indices, Mask

Codes = NDArray[np.int8]
# The class at each of these values of the axis, on the line of each of these steps.
Classify = Callable[[Indices, Floats], Codes]

# A side of an edge gets so many probes. Where classes alternate at random, each pair of them agrees
# with the edge at most one time in four.
_PROBES = 8
# The furthest probe goes this share of the way to the next edge or grid point.
_REACH = 0.5
# Towards an infinite end, each try goes this many times as far, up to the furthest. Beyond that,
# a finite value is as good as infinite in any model, and a class would be decided by rounding.
_STRIDE, _FURTHEST = 16, 1e12
# A step with more brackets than this is all one tangle: it is two for each class of any variable.
_MOST_BRACKETS = 18
_CODES = 2**8


@dataclass(frozen=True)
class Rules:
    """`unknown` classes stand for a lack of evidence, and `marginal` ones for an edge itself."""

    tolerance: float
    is_log: bool = False
    unknown: Collection[int] = ()
    marginal: Collection[int] = ()

    @property
    def between(self) -> list[int]:
        return [*self.unknown, *self.marginal]

    def width(self, low: Floats) -> Floats:
        """What a bracket may span. A log axis may lie wholly below an absolute tolerance."""
        return self.tolerance * (np.minimum(low, 1) if self.is_log else np.ones_like(low))


class Brackets(NamedTuple):
    """In the order of their steps, and within one step from low to high."""

    step: Indices
    low: Floats
    high: Floats
    below: Codes
    above: Codes

    def take(self, chosen: Any) -> Self:
        return type(self)(*(column[chosen] for column in self))

    @property
    def opens_step(self) -> Mask:
        return np.diff(self.step, prepend=-1) != 0

    @property
    def closes_step(self) -> Mask:
        return np.diff(self.step, append=-1) != 0


class Edges(NamedTuple):
    brackets: Brackets
    value: Floats
    is_clean: Mask


def find_edges(steps: Brackets, follows: Mask, classify: Classify, rules: Rules) -> Edges:
    """`steps` are numbered from 0. One `follows` if it starts at the end of the one before."""
    # The ends of a bracket may be infinite, or so large that their difference is.
    with np.errstate(over="ignore", invalid="ignore"):
        narrow, is_tangled = _bisected(steps, classify, rules)
        joins, is_sound = _joins(narrow, follows, is_tangled, rules)
        firsts = np.flatnonzero(~joins)
        lasts = np.append(firsts[1:], len(joins)) - 1
        edges = narrow.take(firsts)._replace(high=narrow.high[lasts], above=narrow.above[lasts])
        value = _place(edges, rules)
        is_clean = np.logical_and.reduceat(is_sound, firsts) & _is_within(edges, rules, 1)
        floor, ceiling = _limits(narrow, steps)
        low, quiet_below = _probed(edges, edges.low, floor[firsts], edges.below, classify, rules)
        high, quiet_above = _probed(edges, edges.high, ceiling[lasts], edges.above, classify, rules)
    return Edges(edges._replace(low=low, high=high), value, is_clean & quiet_below & quiet_above)


def _bisected(steps: Brackets, classify: Classify, rules: Rules) -> tuple[Brackets, Mask]:
    """Brackets that can get no narrower or need not, and which are tangled with the one before."""
    brackets, is_tangled = steps, np.zeros(len(steps.step), bool)
    while True:
        middle = _middle(brackets, rules)
        # Half the tolerance, so that two brackets round one marginal point are within it together.
        is_open = ~_is_within(brackets, rules, 0.5)
        is_open &= (brackets.low < middle) & (middle < brackets.high)
        if not is_open.any():
            return brackets, is_tangled
        found = brackets.above.copy()
        found[is_open] = classify(brackets.step[is_open], middle[is_open])
        brackets, parents = _halved(brackets, np.where(is_open, middle, brackets.high), found)
        is_tangled = is_tangled[parents] & (np.diff(parents, prepend=-1) != 0)
        is_tangled |= _tangles(brackets, rules)
        # A fractal has no end of edges, so only the outermost of a tangle are followed.
        is_inner = is_tangled & np.append(is_tangled[1:], False)
        brackets, is_tangled = brackets.take(~is_inner), is_tangled[~is_inner]


def _halved(brackets: Brackets, middle: Floats, found: Codes) -> tuple[Brackets, Indices]:
    """The halves whose ends still differ, and the bracket that each came from."""
    lower = brackets._replace(high=middle, above=found)
    upper = brackets._replace(low=middle, below=found)
    pairs: Any = zip(lower, upper, strict=True)
    halves = Brackets(*(np.stack(pair, axis=1).ravel() for pair in pairs))
    kept = np.flatnonzero(halves.below != halves.above)
    return halves.take(kept), kept // 2


def _tangles(brackets: Brackets, rules: Rules) -> Mask:
    """Which brackets are tangled with the one before, because a class is left and then met again.

    That leads nowhere, so it is part of the next edge, or at the end of a step, of the one before.
    Each edge may have an undecided band of its own, so such classes may come back.
    """
    step, size = brackets.step, len(brackets.step)
    left, met = (step * _CODES + x.view(np.uint8) for x in (brackets.below, brackets.above))
    keys, firsts = np.unique(left, return_index=True)
    leaving = firsts[np.searchsorted(keys, met).clip(max=len(keys) - 1)]
    comes_back = (left[leaving] == met) & (leaving < np.arange(size))
    back = np.flatnonzero(comes_back & ~np.isin(brackets.above, rules.between))
    is_last = brackets.closes_step[back]
    opened = np.bincount(leaving[back] + ~is_last, minlength=size + 1)
    closed = np.bincount(back + 1 + ~is_last, minlength=size + 1)
    is_crowded = np.bincount(step)[step] > _MOST_BRACKETS
    return np.asarray(((np.cumsum(opened - closed)[:size] > 0) | is_crowded) & ~brackets.opens_step)


def _middle(brackets: Brackets, rules: Rules) -> Floats:
    """The next value to try; one of the ends if there is none."""
    low, high = brackets.low, brackets.high
    middle = _halfway(low, high, rules)
    for near, far, sign in ((low, high, 1), (high, low, -1)):
        outward = near + sign * (_STRIDE - 1) * np.maximum(abs(near), 1)
        middle = np.where(np.isinf(far) & (sign * near < _FURTHEST), outward, middle)
    return np.where(np.isinf(low) & np.isinf(high), 0.0, middle)


def _halfway(low: Floats, high: Floats, rules: Rules) -> Floats:
    return np.sqrt(low) * np.sqrt(high) if rules.is_log else low / 2 + high / 2


def _place(edges: Brackets, rules: Rules) -> Floats:
    return np.clip(_halfway(edges.low, edges.high, rules), edges.low, edges.high)


def _is_within(brackets: Brackets, rules: Rules, share: float) -> Mask:
    """Whether it spans at most this share of the tolerance, or holds no float between its ends."""
    low, high = brackets.low, brackets.high
    return np.asarray((high - low <= share * rules.width(low)) | (np.nextafter(low, high) == high))


def _joins(brackets: Brackets, follows: Mask, is_tangled: Mask, rules: Rules) -> tuple[Mask, Mask]:
    """Which brackets are one edge with the one before, and which give no cause for doubt.

    A thin band of an unknown or marginal class between two others is the edge between those. A band
    is thin if it holds no more than one point of the grid.
    """
    step, before = brackets.step, brackets.take(np.arange(len(brackets.step)) - 1)
    in_same_step = ~brackets.opens_step
    is_between = np.isin(brackets.below, rules.between)
    is_between &= (in_same_step | follows[step]) & (before.below != brackets.above)
    joins = is_between | is_tangled
    # A band may also be too thin to tell its two edges apart.
    is_sliver = in_same_step & _is_within(before._replace(high=brackets.high), rules, 1)
    unknown = list(rules.unknown)
    is_unknown = np.isin(brackets.below, unknown) | np.isin(brackets.above, unknown)
    return joins | is_sliver, ~(is_unknown | is_tangled | (is_sliver & ~is_between))


def _limits(brackets: Brackets, steps: Brackets) -> tuple[Floats, Floats]:
    """How far each bracket's two classes are thought to reach, within its step."""
    floor = np.where(brackets.opens_step, steps.low[brackets.step], np.roll(brackets.high, 1))
    ceiling = np.where(brackets.closes_step, steps.high[brackets.step], np.roll(brackets.low, -1))
    return floor, ceiling


def _probed(
    edges: Brackets, end: Floats, limit: Floats, expected: Codes, classify: Classify, rules: Rules
) -> tuple[Floats, Mask]:
    """The end of each bracket, moved out past any probe of another class, and whether none was."""
    room = np.where(np.isinf(limit), np.maximum(abs(end), 1), abs(limit - end))
    furthest = _REACH * np.where(np.isfinite(room) & (end != limit), room, 0)
    nearest = np.minimum(np.maximum(rules.width(end), np.spacing(abs(end))), furthest / _PROBES)
    power = np.linspace(0, 1, _PROBES)
    distances = nearest[:, None] ** (1 - power) * furthest[:, None] ** power
    places = end[:, None] + np.sign(limit - end)[:, None] * distances
    is_tried = (furthest > 0)[:, None] & (places != end[:, None])
    edge, _ = np.nonzero(is_tried)
    differs = np.zeros(places.shape, bool)
    differs[is_tried] = classify(edges.step[edge], places[is_tried]) != expected[edge]
    outermost = np.where(differs, np.arange(1, _PROBES + 1), -1).max(axis=1)
    beyond = np.column_stack([places, limit])[np.arange(len(end)), outermost]
    return np.where(outermost < 0, end, beyond), outermost < 0
