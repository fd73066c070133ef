"""The branches as lines to draw, in a fixed number of points.

Each point of a cycle makes a line of its own. A line has its two ends and its events, and a share
of the remaining points by its length. Where even that is too many, the longest periods are left
out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Codes, Columns, Floats, Indices, Mask
from hostpara_kernels.bifurcations import cycles
from hostpara_kernels.bifurcations.drawing import ranks, ruler_for
from hostpara_kernels.bifurcations.families import Family
from hostpara_kernels.bifurcations.locating import Located
from hostpara_kernels.bifurcations.spectra import Spectra
from hostpara_kernels.classes import Stability
from hostpara_kernels.solvers.arcs import Arcs, Ruler, places_at

# Between two events or ends, one more point tells the stability.
_FEWEST_POINTS = 3


class Lines(Columns):
    """In rising order of their `point`, then by `line`, and then along it."""

    point: Indices
    line: Indices
    period: Indices
    at: Floats
    values: Floats
    stability: Codes


class Diagram(NamedTuple):
    lines: Lines
    lacks_room: Mask


class _Part(NamedTuple):
    """A family's arcs, in `pieces` between their events, each of which belongs to a `point`."""

    family: Family
    ruler: Ruler
    pieces: Arcs
    point: Indices
    length: Indices


def diagram(found: Sequence[tuple[Family, Located]], room: int) -> Diagram:
    size, parts = found[0][0].communities.size, []
    spare, total, lacks_room = np.full(size, room), np.zeros(size, np.intp), np.zeros(size, bool)
    for family, events in found:
        pieces, ruler = (
            family.arcs.cut(events.curve, events.position),
            ruler_for(family.chart, family.curves),
        )
        point = family.point_of(family.curves.point[pieces.curve])
        needed = _FEWEST_POINTS * family.laps * np.bincount(point, minlength=size)
        lacks_room |= needed > spare
        spare -= np.where(lacks_room, 0, needed)
        kept = np.flatnonzero(~lacks_room[point])
        pieces, point = pieces.take(kept), point[kept]
        parts.append(_Part(family, ruler, pieces, point, ruler.length_of(pieces)))
        np.add.at(total, point, family.laps * parts[-1].length)

    drawn = [
        _lines(x, _FEWEST_POINTS + spare[x.point] * x.length // np.maximum(total[x.point], 1))
        for x in parts
    ]
    lines = Lines.joined(*drawn)
    lines = lines.take(np.argsort(lines.point, kind="stable"))
    is_new = (np.diff(lines.line, prepend=-1) != 0) | (np.diff(lines.period, prepend=-1) != 0)
    number = np.cumsum(is_new)
    lines.line = number - number[np.arange(number.size) - ranks(lines.point)]
    return Diagram(lines, lacks_room)


def _lines(part: _Part, counts: Indices) -> Lines:
    family, pieces, curves = part.family, part.pieces, part.family.curves
    piece, position = part.ruler.spread(pieces, counts)
    curve = pieces.curve[piece]
    # Where one piece ends, the next begins.
    kept = np.flatnonzero((np.diff(curve, prepend=-1) != 0) | (np.diff(position, prepend=0) != 0))
    places = places_at(curves, curve[kept], position[kept])
    if not (is_found := np.isfinite(places.y).all(axis=0)).all():
        places, kept = places.take(np.flatnonzero(is_found)), kept[is_found]
    piece, position, curve = piece[kept], position[kept], curve[kept]

    column = curves.point[curve]
    stability = Spectra.on_branches(family.branches, places, column).stability
    is_event = (position == pieces.stop[piece]) & (np.diff(curve, append=-1) == 0)
    stability[is_event] = Stability.NEUTRAL
    sites, laps = family.sites(places.y, column), np.full(curve.size, family.laps)
    along = family.scan.along
    at = sites.parameters[sites.model.parameter_names.index(along.name)].clip(along.low, along.high)
    return Lines.joined(
        *(
            Lines(part.point[piece], curve * laps + lap, laps, at, x.reported(), stability)
            for lap, x in enumerate(cycles.all_points(sites, family.laps))
        )
    )
