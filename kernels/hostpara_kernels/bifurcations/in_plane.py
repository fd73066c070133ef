"""The method of `[curves]`: the curves of bifurcations in a plane of two parameters.

A curve is found if it crosses one of the lines along which events are sought. The outermost of
those run along the edges, so only a small loop, or a short curve between two others, can be missed.
"""

from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Codes, Columns, Floats, Indices, Mask
from hostpara_kernels.bifurcations import cycles
from hostpara_kernels.bifurcations.drawing import ranks, ruler_for
from hostpara_kernels.bifurcations.endings import endings_of
from hostpara_kernels.bifurcations.options import CurveOptions
from hostpara_kernels.bifurcations.readings import Readings
from hostpara_kernels.bifurcations.repeats import firsts_among_near
from hostpara_kernels.bifurcations.sites import Sites
from hostpara_kernels.bifurcations.special_points import Marks, with_marks
from hostpara_kernels.bifurcations.tongues import Tongues, tongues_from
from hostpara_kernels.bifurcations.tracing import Plane, Traced, starts_in, traced_from
from hostpara_kernels.classes import Curve, CurveEnd, Onset, Special
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points
from hostpara_kernels.solvers.arcs import places_at
from hostpara_kernels.solvers.continuation import Ending

# Two special points of one kind are the same within this distance, in the parameters' coordinates.
_SAME_PLACE = 1e-5
_DOUBLE_EIGENVALUES = (Special.R1, Special.R2, Special.BOGDANOV_TAKENS)
# Of the points of a tongue's edge, no more than this share go to the stretch beside its tip.
_SHARE_FOR_SPINE = 1 / 8
# Seen from a branch that crosses another, an invasion is an eigenvalue like that of a fold.
_AS_INVASION = {
    Special.FOLD_FLIP: Special.TRANSCRITICAL_FLIP,
    Special.FOLD_NEIMARK_SACKER: Special.TRANSCRITICAL_NEIMARK_SACKER,
    Special.FOLD_HOPF: Special.TRANSCRITICAL_HOPF,
}


class Drawn(Columns):
    """Curves, each of a `point`. From `parameters` on, the last axis but one runs along them.

    `values` has the visible states and then the outputs. `turn` is a tongue's share of one.
    """

    point: Indices
    kind: Codes
    period: Indices
    turn: Floats
    endings: Codes
    parameters: Floats
    values: Floats
    angle: Floats
    coefficient: Floats
    onset: Codes
    borders_stability: Floats


class SpecialPoints(Columns):
    point: Indices
    kind: Codes
    period: Indices
    coordinates: Floats
    parameters: Floats
    values: Floats


class Portrait(NamedTuple):
    """Both are in rising order of their points."""

    curves: Drawn
    special: SpecialPoints
    is_cut_short: Mask


@np.errstate(all="ignore")  # What has no value is NaN, and is tested for.
def portrait(model: Model, options: CurveOptions, points: Points) -> Portrait:
    plane = Plane(model, options, points)
    starts, is_cut_short = starts_in(plane)
    drawn, special = [], []
    for laps in np.union1d(starts.laps, [1]).tolist():
        own = starts.take(np.flatnonzero(starts.laps == laps))
        traced, marks = with_marks(traced_from(plane, own, laps), options.tongues)
        reasons, at_ends = endings_of(plane, traced)
        is_cut_short[
            traced.point[traced.curves.point[traced.curves.endings[0] == Ending.CROWDED]]
        ] = True
        drawn.append(_drawn(traced, reasons, options.points))
        # Of twins the first is kept. A double eigenvalue has only half its digits on the curve of
        # the real one, and all of them where the pair's curve ends.
        doubles = at_ends.take(np.flatnonzero(np.isin(at_ends.kind, _DOUBLE_EIGENVALUES)))
        special.append(_special(traced, Marks.joined(doubles, marks, at_ends)))
        tips = marks.take(np.flatnonzero(marks.kind == Special.TONGUE_TIP))
        for period in np.unique(tips.turn[1]).tolist():
            alike = tips.take(np.flatnonzero(tips.turn[1] == period))
            tongues = tongues_from(plane, traced, alike, period)
            is_cut_short[tongues.traced.point[tongues.is_unresolved]] = True
            drawn.append(_drawn_edges(tongues, alike, options.points))
    curves = Drawn.joined(*drawn)
    is_cut_short[curves.point[(curves.endings == CurveEnd.CUT_SHORT).any(axis=0)]] = True
    curves = curves.take(
        np.lexsort(
            (curves.turn, curves.kind, curves.period, curves.kind == Curve.TONGUE, curves.point)
        )
    )
    return Portrait(curves, _distinct(SpecialPoints.joined(*special)), is_cut_short)


def _at_lowest(traced: Traced, y: Floats, curve: Indices) -> Floats:
    if traced.laps == 1:
        return y
    sites = Sites.at(traced.chart, y, traced.rows(curve))
    return cycles.moved_to(traced.chart, y, cycles.lowest_point(sites, traced.laps))


def _drawn(traced: Traced, reasons: Codes, room: int, spines: Floats | None = None) -> Drawn:
    """Each arc in so many points. The first are its `spines`, as (row, point, arc), unless NaN."""
    chart, curves, arcs = traced.chart, traced.curves, traced.arcs
    size = arcs.curve.size
    given = np.zeros((0, size), bool) if spines is None else np.isfinite(spines[0])
    arc, position = ruler_for(chart, curves).spread(arcs, room - given.sum(axis=0))
    found = places_at(curves, arcs.curve[arc], position)
    places = found.blank().take(np.zeros(room * size, np.intp))
    places.put((given.sum(axis=0)[arc] + ranks(arc)) * size + arc, found)
    if spines is not None:
        places.y[:, np.flatnonzero(given)] = spines[:, given]

    curve, kind = np.tile(arcs.curve, room), traced.kind_of(arcs.curve)
    places.y = _at_lowest(traced, places.y, curve)
    places.error = np.nan_to_num(places.error)
    readings = Readings.at(traced, places, curves.point[curve])
    has_onset = ~np.isin(kind, [Curve.TRANSCRITICAL, Curve.BRANCH, Curve.TONGUE])

    def by_curve(x: np.ndarray) -> np.ndarray:
        return x.reshape(*x.shape[:-1], room, size)

    return Drawn(
        point=traced.point_of(arcs.curve),
        kind=kind,
        period=np.full(size, traced.laps),
        turn=np.full(size, np.nan),
        endings=reasons,
        parameters=by_curve(chart.values(places.y)[chart.of_varied]),
        values=by_curve(Sites.at(chart, places.y, traced.rows(curve)).reported()),
        angle=by_curve(readings.verdicts.angle),
        coefficient=by_curve(readings.verdicts.coefficient),
        onset=np.where(has_onset, by_curve(readings.verdicts.onset), np.int8(Onset.NONE)),
        borders_stability=by_curve(readings.borders_stability),
    )


def _drawn_edges(tongues: Tongues, tips: Marks, room: int) -> Drawn:
    """A spine keeps its tip, and its outermost points."""
    spines = tongues.spines[..., tongues.tip].swapaxes(0, 1)
    count, most = np.isfinite(spines[0]).sum(axis=0), max(int(_SHARE_FOR_SPINE * room), 1)
    rank = np.arange(min(most, spines.shape[1]))[:, None]
    chosen = np.where(rank > 0, rank + np.maximum(count - most, 0), 0)
    spines = np.take_along_axis(spines, chosen[None], axis=1)
    drawn = _drawn(tongues.traced, tongues.reasons, room, spines)
    drawn.turn = np.divide(*tips.turn[:, tongues.tip])
    return drawn


def _special(traced: Traced, marks: Marks) -> SpecialPoints:
    chart, y = traced.chart, _at_lowest(traced, marks.y, marks.curve)
    return SpecialPoints(
        point=traced.point_of(marks.curve),
        kind=marks.kind,
        period=np.where(marks.kind == Special.TONGUE_TIP, marks.turn[1], traced.laps),
        coordinates=y[chart.of_varied],
        parameters=chart.values(y)[chart.of_varied],
        values=Sites.at(chart, y, traced.rows(marks.curve)).reported(),
    )


def _distinct(found: SpecialPoints) -> SpecialPoints:
    """A point is found on each curve through it."""
    alike = found.kind.copy()
    for plain, invasion in _AS_INVASION.items():
        alike[found.kind == plain] = invasion
    keys = np.array([found.point, found.period, alike])
    kept = firsts_among_near(keys, found.coordinates, _SAME_PLACE, faults=[alike != found.kind])
    found = found.take(kept)
    return found.take(np.lexsort((*found.parameters[::-1], found.kind, found.point)))
