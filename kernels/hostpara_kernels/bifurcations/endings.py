"""Why each arc of a curve of bifurcations ends where it does."""

from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Codes, Floats, Mask
from hostpara_kernels.bifurcations import conditions, cycles
from hostpara_kernels.bifurcations.communities import vanishing
from hostpara_kernels.bifurcations.locating import has_switches
from hostpara_kernels.bifurcations.special_points import Marks, meeting
from hostpara_kernels.bifurcations.tracing import Plane, Traced
from hostpara_kernels.classes import Bifurcation, CurveEnd, Special
from hostpara_kernels.equilibria.charts import Chart
from hostpara_kernels.solvers.arcs import places_at
from hostpara_kernels.solvers.continuation import Ending

# An end this near to an edge of the plane is on it: in coordinates, or as a share of a range from
# 0.
_ON_EDGE = 1e-4
# A pair of eigenvalues has met if the spare unknown is this near to a bound.
_MET = 1e-6
# A state whose coordinate is beyond this, and still grows by this share of the tangent, has no
# bound.
_FAR_OUT, _GROWING = 9.0, 0.1
# The fold of a small cycle is soon lost in rounding. If the cycle is then narrower than this, over
# its laps, the curve has come to the flip at which that is born.
_NARROW = 0.2


class Endings(NamedTuple):
    """The `reasons` as (end, arc), and the special points that some of the ends are."""

    reasons: Codes
    marks: Marks


def endings_of(plane: Plane, traced: Traced) -> Endings:
    chart, curves, arcs = traced.chart, traced.curves, traced.arcs
    curve, position = np.tile(arcs.curve, 2), np.concatenate([arcs.start, arcs.stop])
    places, rows = places_at(curves, curve, position), traced.rows(curve)
    y, kind, is_map = places.y, traced.kind_of(curve), chart.model.is_map
    outward = np.repeat([-1, 1], arcs.curve.size) * places.tangent
    ending = curves.endings[:, arcs.curve].ravel()
    is_cut = (position > 0) & (position < (curves.last - curves.first)[curve])

    spare = conditions.spare_row(chart)
    low, high = (x[spare] for x in conditions.bounds_of(chart, plane.options.search))
    has_met, is_half_turn = y[spare] < low + _MET, y[spare] > high - _MET
    is_far = (y[chart.of_states] > _FAR_OUT) & (outward[chart.of_states] > _GROWING)
    is_narrow = ~np.isfinite(y).all(axis=0) | cycles.is_newborn(
        chart, y, rows, traced.laps, _NARROW
    )
    cases = [
        (is_cut & is_narrow, CurveEnd.PERIOD_HALVES),
        (is_cut, CurveEnd.INVADED),
        (ending == Ending.CLOSED, CurveEnd.CLOSED),
        (is_on_edge(chart, y), CurveEnd.EDGE),
        (vanishing(chart, outward).any(axis=0), CurveEnd.SPECIES_LOST),
        (has_met | (is_map & is_half_turn), CurveEnd.RESONANCE),
        (is_far.any(axis=0), CurveEnd.UNBOUNDED),
        (ending == Ending.BOUND, CurveEnd.EDGE),
        (is_narrow, CurveEnd.PERIOD_HALVES),
        (np.isin(ending, [Ending.JUMP, Ending.STUCK]) & has_switches(plane.model), CurveEnd.BORDER),
    ]
    reasons = np.select([x for x, _ in cases], [x for _, x in cases], CurveEnd.CUT_SHORT).astype(
        np.int8
    )

    # A pair that has met is a double eigenvalue of a fold, or of a flip.
    real = np.select([has_met, is_half_turn], [Bifurcation.FOLD, Bifurcation.FLIP], kind)
    special = np.select(
        [reasons == CurveEnd.SPECIES_LOST, reasons != CurveEnd.RESONANCE, has_met],
        [
            meeting(real, Bifurcation.TRANSCRITICAL, is_map),
            Special.NONE,
            meeting(real, Bifurcation.FOLD, is_map),
        ],
        Special.R2,
    )
    marks = Marks(curve, special.astype(np.int8), y, np.zeros((2, curve.size), np.intp))
    return Endings(reasons.reshape(2, -1), marks.take(np.flatnonzero(special != Special.NONE)))


def is_on_edge(chart: Chart, y: Floats) -> Mask:
    result = np.zeros(y.shape[1], bool)
    for row, along in enumerate(chart.varied, chart.of_varied.start):
        scale = chart.scales[row]
        low, high = (scale.coordinate(x) for x in (along.low or _ON_EDGE * along.high, along.high))
        margin = _ON_EDGE * min(float(high - low), 1)
        result |= (y[row] < low + margin) | (y[row] > high - margin)
    return result
