"""Whole curves of solutions: each one through any of a set of seeds, followed once and both ways.

A curve is held as its nodes. A place between two of them is found by the corrector, from the cubic
that has their positions and tangents, so it is as exact as they are. A curve through no seed is
missed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from hostpara_kernels.arrays import Codes, Columns, Floats, Indices, Mask, loadable
from hostpara_kernels.simd import kernel
from hostpara_kernels.solvers.continuation import (
    SAME,
    VAGUE,
    Bounds,
    Ending,
    Places,
    System,
    correct,
    follow,
)

# A seed must be this much more exact than a curve that fades, so that there is a way to follow.
_VAGUEST_SEED = VAGUE / 10
# A point with more curves than this is given up.
_MOST_CURVES = 32
# Beside a crossing of two curves Newton's method gains only a bit in each step.
_MOST_CORRECTIONS = 30
# The distances past a jump at which another curve is sought.
_HOPS = (1e-3, 0.03, 0.1, 0.3)
# Nodes this close may have a corner between them, and no place but themselves.
_NO_WAY = 1e-9


class Seeds(Columns):
    """Places on curves, and the `point` that each belongs to. Earlier ones are tried first."""

    point: Indices
    places: Places


@dataclass(frozen=True)
class Curves:
    """Each curve belongs to a `point`, which is a column of `parameters`.

    Its nodes are those from `first` to `last`, and their tangents point that way. `endings` has
    the `Ending` at both, as (end, curve).
    """

    system: System
    parameters: Floats
    point: Indices
    endings: Codes
    nodes: Places
    curve_of_node: Indices

    @cached_property
    def first(self) -> Indices:
        return np.searchsorted(self.curve_of_node, np.arange(self.point.size))

    @cached_property
    def last(self) -> Indices:
        return np.searchsorted(self.curve_of_node, np.arange(self.point.size), side="right") - 1

    @cached_property
    def lengths(self) -> Floats:
        """Of the chord from each node to the next."""
        return norm(np.diff(self.nodes.y))

    def point_of(self, node: Indices) -> Indices:
        return self.point[self.curve_of_node[node]]

    def at(self, node: Indices, share: Floats) -> Places:
        """The places this share of the way from each node to the next."""
        places = self.corrected(node, *self.cubic(node, share))
        short = np.flatnonzero(self.lengths[node] < _NO_WAY)
        places.put(short, self.nodes.take(node[short] + (share[short] > 0.5)))
        return places

    def cubic(self, node: Indices, share: Floats) -> tuple[Floats, Floats]:
        """A guess at those places, and the unit normal of a plane that cuts the curve there."""
        guess, normal = np.empty((2, len(self.nodes.y), node.size))
        _on_cubics(
            *map(loadable, (self.nodes.y, self.nodes.tangent, self.lengths, share)),
            np.ascontiguousarray(node),
            guess,
            normal,
        )
        return guess, normal / norm(normal)

    def corrected(self, node: Indices, guess: Floats, normal: Floats) -> Places:
        parameters = self.parameters.take(self.point_of(node), axis=1)
        return correct(self.system, parameters, guess, normal, _MOST_CORRECTIONS)

    def joined(self, other: Self) -> Self:
        return type(self)(
            self.system,
            self.parameters,
            np.concatenate([self.point, other.point]),
            np.concatenate([self.endings, other.endings], axis=1),
            Places.joined(self.nodes, other.nodes),
            np.concatenate([self.curve_of_node, other.curve_of_node + self.point.size]),
        )


# The places that stand for the same thing as each seed, itself included, as (alias, unknown, seed).
Aliases = Callable[[Seeds], Floats]


def curves_through(
    system: System,
    parameters: Floats,
    seeds: Seeds,
    bounds: Bounds,
    aliases: Aliases = lambda seeds: seeds.places.y[None],
) -> Curves:
    """Every curve through a seed within the bounds, and those that begin beyond their jumps."""
    seeds, curves = seeds.take(np.flatnonzero(is_usable(seeds.places, bounds))), None
    for count in range(1, _MOST_CURVES + 1):
        _, first = np.unique(seeds.point, return_index=True)
        new = _both_ways(system, parameters, seeds.take(first), bounds)
        curves = curves.joined(new) if curves else new
        others = seeds.take(np.delete(np.arange(seeds.point.size), first))
        beyond = _beyond_jumps(new)
        beyond = beyond.take(np.flatnonzero(is_usable(beyond.places, bounds)))
        seeds = Seeds.joined(_not_on(new, others, aliases), _not_on(curves, beyond, aliases))
        if count == _MOST_CURVES:
            curves.endings[:, np.isin(curves.point, seeds.point)] = Ending.CROWDED
        if not seeds.point.size:
            break
    assert curves is not None
    return curves


def curves_from(system: System, parameters: Floats, seeds: Seeds, bounds: Bounds) -> Curves:
    """One curve from each seed, only the way that its tangent points."""
    places = seeds.places
    trails = follow(system, parameters[:, seeds.point], places.y, places.tangent, bounds)
    order = np.argsort(trails.walk, kind="stable")
    endings = np.array([np.full_like(trails.ending, Ending.FADED), trails.ending])
    nodes = trails.nodes.take(order)
    return Curves(system, parameters, seeds.point, endings, nodes, trails.walk[order])


def dot(a: Floats, b: Floats) -> Floats:
    """Of columns. NumPy's own sum would round by the number of them."""
    return sum(a * b, np.zeros(a.shape[1:]))


def norm(x: Floats) -> Floats:
    return np.sqrt(dot(x, x))


def is_usable(places: Places, bounds: Bounds) -> Mask:
    """Whether a curve can be followed from each."""
    is_inside = (places.y >= bounds.low[:, None]) & (places.y <= bounds.high[:, None])
    return is_inside.all(axis=0) & (places.error < _VAGUEST_SEED)  # type: ignore[no-any-return]


def _beyond_jumps(curves: Curves) -> Seeds:
    """From some way past each jump, with the last unknown held, or all the others as one."""
    end, curve = np.nonzero(curves.endings == Ending.JUMP)
    node = np.where(end, curves.last[curve], curves.first[curve])
    hop, holds_last, jump = (x.ravel() for x in np.meshgrid(_HOPS, [0, 1], np.arange(node.size)))
    node, outward = node[jump], (2 * end - 1)[jump]
    tangent = curves.nodes.tangent[:, node]
    is_last = np.arange(len(tangent))[:, None] == len(tangent) - 1
    normal = np.where(is_last == holds_last, tangent, 0.0)
    with np.errstate(invalid="ignore"):
        normal /= norm(normal)
    guess = curves.nodes.y[:, node] + outward * hop * tangent
    return Seeds(curves.point_of(node), curves.corrected(node, guess, normal))


def _not_on(curves: Curves, seeds: Seeds, aliases: Aliases) -> Seeds:
    """The seeds that lie on no curve of their point."""
    by_point = np.argsort(curves.point, kind="stable")
    low, high = (np.searchsorted(curves.point[by_point], seeds.point, x) for x in ("left", "right"))
    seed, rank = np.nonzero(np.arange((high - low).max(initial=0)) < (high - low)[:, None])
    is_known, curve = np.zeros(seeds.point.size, bool), by_point[low[seed] + rank]
    for y in aliases(seeds) if seed.size else ():
        is_known[seed[_lie_on(curves, curve, y.take(seed, axis=1))]] = True
    return seeds.take(np.flatnonzero(~is_known))


def _both_ways(system: System, parameters: Floats, starts: Seeds, bounds: Bounds) -> Curves:
    point, seeds, size = starts.point, starts.places, starts.point.size
    trails = follow(
        system,
        parameters[:, np.tile(point, 2)],
        np.tile(seeds.y, 2),
        np.concatenate([-seeds.tangent, seeds.tangent], axis=1),
        bounds,
    )
    endings = trails.ending.reshape(2, size)
    is_loop = endings[1] == Ending.CLOSED
    endings[0, is_loop] = Ending.CLOSED

    # Each walk begins with its seed, which the curve needs once.
    is_back, curve = trails.walk < size, trails.walk % max(size, 1)
    is_kept = ~(is_back & is_loop[curve])
    is_kept[np.unique(trails.walk, return_index=True)[1]] = False
    kept = np.flatnonzero(is_kept)
    np.negative(trails.nodes.tangent, out=trails.nodes.tangent, where=is_back)
    curve = np.concatenate([np.arange(size), curve[kept]])
    rank = np.concatenate([np.zeros(size, int), np.where(is_back[kept], -1 - kept, 1 + kept)])
    order = np.lexsort((rank, curve))
    nodes = Places.joined(seeds, trails.nodes).take(np.append(np.arange(size), size + kept)[order])
    return Curves(system, parameters, point, endings, nodes, curve[order])


def _lie_on(curves: Curves, curve: Indices, y: Floats) -> Mask:
    """Whether each place is on its curve: the corrector must find it again from there."""
    node, share = np.empty(curve.size, np.intp), np.empty(curve.size)
    periods = np.array([turn or 0.0 for turn in curves.system.periods])
    moved, nodes = np.array(y.T, order="C"), loadable(curves.nodes.y.T)
    _nearest_chords(nodes, periods, curves.first[curve], curves.last[curve], moved, node, share)
    has_chord = np.flatnonzero(node >= 0)
    node, y = node[has_chord], moved.T[:, has_chord]
    guess, normal = curves.cubic(node, share[has_chord])
    across = dot(y - guess, normal)
    found = curves.corrected(node, guess + across * normal, normal)
    # The nearest chord to a place beyond an end is the last, and its plane may reach that place.
    is_beside = abs(across) <= curves.lengths[node] / 2 + SAME
    lies_on = np.zeros(curve.size, bool)
    lies_on[has_chord] = is_beside & (norm(found.y - y) < SAME + found.error)
    return lies_on


@kernel
def _nearest_chords(
    nodes: Floats,
    periods: Floats,
    first: Indices,
    last: Indices,
    y: Floats,
    node: Indices,
    share: Floats,
) -> None:
    """The chord that each `y` is nearest to, and how far along. Angles are turned to lie there."""
    for i in range(len(y)):
        node[i], least = -1, math.inf
        for j in range(first[i], last[i]):
            along = length = square = 0.0
            for k in range(len(periods)):
                away, chord = y[i, k] - nodes[j, k], nodes[j + 1, k] - nodes[j, k]
                if periods[k]:
                    away -= periods[k] * np.floor(away / periods[k] + 0.5)
                along, length = along + away * chord, length + chord * chord
                square += away * away
            part = min(max(along / length, 0.0), 1.0) if length else 0.0
            square += part * (part * length - 2 * along)
            if square < least:
                node[i], share[i], least = j, part, square
        for k in range(len(periods)):
            if periods[k] and node[i] >= 0:
                y[i, k] -= periods[k] * np.floor((y[i, k] - nodes[node[i], k]) / periods[k] + 0.5)


@kernel
def _on_cubics(
    y: Floats,
    tangent: Floats,
    lengths: Floats,
    share: Floats,
    node: Indices,
    guess: Floats,
    normal: Floats,
) -> None:
    for k in range(len(y)):
        for i, j in enumerate(node):
            chord, rest = y[k, j + 1] - y[k, j], 1 - share[i]
            leaving, arriving = tangent[k, j], tangent[k, j + 1]
            bulge = rest * (lengths[j] * leaving - chord) - share[i] * (
                lengths[j] * arriving - chord
            )
            guess[k, i], normal[k, i] = (
                y[k, j] + share[i] * (chord + rest * bulge),
                leaving + arriving,
            )
