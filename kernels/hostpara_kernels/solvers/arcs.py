"""Parts of curves, and evenly spread places along them.

A *position* counts the nodes from a curve's first, and has the share of a step as its fraction.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from hostpara_kernels.arrays import Columns, Floats, Indices, Mask
from hostpara_kernels.solvers.continuation import Places
from hostpara_kernels.solvers.curves import Curves


class Arcs(Columns):
    """Each runs along its `curve` between two positions. They are in order, and never overlap."""

    curve: Indices
    start: Floats
    stop: Floats

    @classmethod
    def whole(cls, curves: Curves) -> Self:
        steps = (curves.last - curves.first).astype(float)
        curve = np.flatnonzero(steps > 0)
        return cls(curve, np.zeros(curve.size), steps[curve])

    def holding(self, curve: Indices, position: Floats) -> Indices:
        """The arc that each position lies on, or −1."""
        found = np.full(curve.size, -1)
        low, high = (np.searchsorted(self.curve, curve, side) for side in ("left", "right"))
        for rank in range((high - low).max(initial=0)):
            arc = np.minimum(low + rank, self.curve.size - 1)
            is_on = (arc < high) & (self.start[arc] <= position) & (position <= self.stop[arc])
            found[is_on] = arc[is_on]
        return found

    def cut(self, curve: Indices, position: Floats) -> Self:
        """The same in shorter arcs, which end at those of these positions that lie on them."""
        arc = self.holding(curve, position)
        owner = np.concatenate([np.arange(self.curve.size).repeat(2), arc[arc >= 0]])
        ends = np.concatenate(
            [np.column_stack([self.start, self.stop]).ravel(), position[arc >= 0]]
        )
        order = np.lexsort((ends, owner))
        owner, ends = owner[order], ends[order]
        kept = np.flatnonzero((owner[:-1] == owner[1:]) & (ends[:-1] < ends[1:]))
        return type(self)(self.curve[owner[kept]], ends[kept], ends[kept + 1])


def position_of(curves: Curves, node: Indices, share: Floats | float = 0.0) -> Floats:
    return node - curves.first[curves.curve_of_node[node]] + np.asarray(share, float)  # type: ignore[no-any-return]


class Steps(NamedTuple):
    """Each place lies this `share` of the way from a `node` to the next."""

    node: Indices
    share: Floats


def steps_at(curves: Curves, curve: Indices, position: Floats) -> Steps:
    first = curves.first[curve]
    whole = np.clip(position.astype(np.intp), 0, curves.last[curve] - first - 1)
    return Steps(first + whole, position - whole)


def places_at(curves: Curves, curve: Indices, position: Floats) -> Places:
    """A whole position gives the node itself, even where the corrector would fail."""
    places, on_node = curves.at(*steps_at(curves, curve, position)), position == np.floor(position)
    node = curves.first[curve[on_node]] + position[on_node].astype(np.intp)
    places.put(np.flatnonzero(on_node), curves.nodes.take(node))
    return places


def is_near(curves: Curves, arcs: Arcs) -> Mask:
    """The nodes that lie on an arc, or are the first beyond an end of it."""
    change, first = np.zeros(curves.curve_of_node.size + 1, int), curves.first[arcs.curve]
    np.add.at(change, first + np.floor(arcs.start).astype(np.intp), 1)
    np.add.at(change, first + np.ceil(arcs.stop).astype(np.intp) + 1, -1)
    return np.cumsum(change)[:-1] > 0


@dataclass(frozen=True)
class Ruler:
    """Gives the step after each node a length. Whole numbers keep each curve's sums its own."""

    curves: Curves
    lengths: Indices

    @cached_property
    def _before(self) -> Indices:
        return np.cumsum(self.lengths) - self.lengths

    def distance(self, curve: Indices, position: Floats) -> Floats:
        """From the first node."""
        node, share = steps_at(self.curves, curve, position)
        whole = self._before[node] - self._before[self.curves.first[curve]]
        return whole + share * self.lengths[node]  # type: ignore[no-any-return]

    def length_of(self, arcs: Arcs) -> Indices:
        start, stop = (self.distance(arcs.curve, x) for x in (arcs.start, arcs.stop))
        return np.ceil(stop - start).astype(np.intp)

    def spread(self, arcs: Arcs, counts: Indices) -> tuple[Indices, Floats]:
        """So many positions on each arc, with both its ends, and the arc of each."""
        arc = np.arange(counts.size).repeat(counts)
        rank, steps = np.arange(arc.size) - (np.cumsum(counts) - counts)[arc], counts[arc] - 1
        start, stop = (self.distance(arcs.curve, x)[arc] for x in (arcs.start, arcs.stop))
        distance = start + (stop - start) * rank / steps
        first = self.curves.first[arcs.curve][arc]
        zero = self._before[first]
        node = np.searchsorted(self._before, zero + distance.astype(np.intp), "right") - 1
        position = node - first + (distance - (self._before[node] - zero)) / self.lengths[node]
        return arc, np.select(
            [rank == 0, rank == steps], [arcs.start[arc], arcs.stop[arc]], position
        )
