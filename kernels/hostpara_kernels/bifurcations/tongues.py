"""The edges of Arnold tongues: the folds of the cycles that are born where θ is a share of a turn.

Near the tip of a tongue of period q, its cycles lie on a small loop of radius r, and its width is
of the order r^(q−2). The equations of a fold are nearly singular there. So the radius and the phase
of one point of the cycle are held instead, and both parameters are solved for. Round the loop a
multiplier then passes through 1 at each edge in turn. The radius grows until those places can be
told from rounding, and the edges are followed outwards from them. Nearer to the tip, both edges are
drawn along the one line of the cycles that were found on the way.
"""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Codes, Columns, Floats, Indices, Mask
from hostpara_kernels.bifurcations import conditions, cycles
from hostpara_kernels.bifurcations.endings import endings_of, is_on_edge
from hostpara_kernels.bifurcations.normal_forms import eigenvectors
from hostpara_kernels.bifurcations.sites import Sites
from hostpara_kernels.bifurcations.special_points import Marks
from hostpara_kernels.bifurcations.spectra import Spectra
from hostpara_kernels.bifurcations.tracing import Plane, Traced
from hostpara_kernels.classes import Curve, CurveEnd
from hostpara_kernels.equilibria.charts import Chart
from hostpara_kernels.equilibria.crossings import crossings_of
from hostpara_kernels.simd import Lanes
from hostpara_kernels.solvers import linear
from hostpara_kernels.solvers.arcs import Arcs, places_at
from hostpara_kernels.solvers.complex_linear import Complexes, complexes, times
from hostpara_kernels.solvers.continuation import Places, System, correct
from hostpara_kernels.solvers.corrector import Equations
from hostpara_kernels.solvers.curves import Seeds, curves_from, dot, is_usable, norm
from hostpara_kernels.solvers.differences import Residuals, differenced

# In coordinates. Each radius is near enough to the one before for that to give a good guess.
_FIRST_RADIUS, _GROWTH, _RADII = 0.002, 1.25, 30
# The loop is sampled over this many q-ths of a turn, which hold at least two edges, and so finely.
_SECTORS, _PHASES = 1.5, 18
_MOST_CORRECTIONS = 20
# An edge has come to another tip if it ends on a loop no larger than the first, in coordinates, or
# than so many times the loop that it began on.
_SMALL_LOOP, _LOST_AT_ANOTHER_TIP = 0.05, 2


class Tongues(NamedTuple):
    """The edges of all tongues of one period, each with the number of its `tip`.

    `spines` has the coordinates from each tip to where its edges part, as (radius, row, tip), and
    then NaN. A tip `is_unresolved` if its edges were not found.
    """

    traced: Traced
    tip: Indices
    reasons: Codes
    spines: Floats
    is_unresolved: Mask


class _Loops(Columns):
    """Cycles at evenly spaced phases, as (row, phase, tip). `q` and `p` are in coordinates."""

    tip: Indices
    rows: Floats
    q: Complexes
    p: Complexes
    y: Floats
    step: Floats


def tongues_from(plane: Plane, parents: Traced, tips: Marks, period: int) -> Tongues:
    chart, size = plane.chart(period), tips.curve.size
    point, absent = parents.point_of(tips.curve), parents.chart.absent(parents.rows(tips.curve))
    condition = conditions.Condition(np.zeros(size), np.ones(size), ~absent)
    rows = np.vstack([plane.rows(chart, point, np.full(size, period), absent), *condition])
    seeds, spines, has_no_edges = _seeds(plane, _first_loops(parents, tips, rows, period), period)

    bounds = conditions.bounds_of(chart, plane.options.search)
    system = cycles.with_short_steps(conditions.system_of(chart), period)
    curves = curves_from(system, rows, seeds, bounds)
    arcs, y, own_rows = (
        Arcs.whole(curves),
        curves.nodes.y,
        rows[:, curves.point[curves.curve_of_node]],
    )
    for laps in {1, 1 if period % 2 else period // 2}:
        apart = cycles.between_collapses(curves, cycles.displacement(chart, y, own_rows, laps))
        stop = np.zeros(curves.point.size)
        stop[apart.curve[apart.start == 0]] = apart.stop[apart.start == 0]
        arcs.stop = np.minimum(arcs.stop, stop[arcs.curve])
    arcs = arcs.take(np.flatnonzero(arcs.stop > 0))
    traced = Traced(chart, curves, arcs, period, point, np.full(size, Curve.TONGUE, np.int8))

    reasons, tip = endings_of(plane, traced).reasons, curves.point[arcs.curve]
    start, end = (places_at(curves, arcs.curve, x).y for x in (arcs.start, arcs.stop))
    first, last = (norm(cycles.displacement(chart, y, rows[:, tip], 1)) for y in (start, end))
    other, is_cut = _nearest_tip(tips, point, tip, end[chart.of_varied]), arcs.stop % 1 > 0
    is_at_tip = ~(last > np.maximum(_LOST_AT_ANOTHER_TIP * first, _SMALL_LOOP)) & (
        is_cut | (other != tip)
    )
    reasons[0], reasons[1, is_cut] = CurveEnd.TIP, CurveEnd.PERIOD_HALVES
    reasons[1, is_at_tip & (reasons[1] != CurveEnd.EDGE)] = CurveEnd.TIP
    # An edge between two tips has been followed from both.
    kept = np.flatnonzero(~((reasons[1] == CurveEnd.TIP) & (other < tip) & np.isin(other, tip)))
    is_unresolved = ~np.isin(np.arange(size), tip) & ~has_no_edges
    return Tongues(
        replace(traced, arcs=arcs.take(kept)), tip[kept], reasons[:, kept], spines, is_unresolved
    )


def _nearest_tip(tips: Marks, point: Indices, tip: Indices, parameters: Floats) -> Indices:
    """To each end, among those of the same point and the same turn as its own."""
    nearest = tip.copy()
    for edge, own in enumerate(tip):
        alike = np.flatnonzero((point == point[own]) & (tips.turn[0] == tips.turn[0, own]))
        nearest[edge] = alike[norm(tips.y[-2:, alike] - parameters[:, [edge]]).argmin()]
    return nearest


def _first_loops(parents: Traced, tips: Marks, rows: Floats, period: int) -> _Loops:
    """Of radius 0."""
    chart, own = parents.chart, parents.rows(tips.curve)
    sites = Sites.at(chart, tips.y, own)
    jacobian = sites.among_residents(sites.examined().jacobian)
    slopes = sites.units / chart.stretch(chart.values(tips.y))[chart.of_states]
    q, p = eigenvectors(jacobian, conditions.critical_eigenvalue(chart, tips.y, own), slopes)
    padding = ((0, len(tips.y) - len(q)), (0, 0))
    q, p = (np.pad(x, padding) for x in (q * slopes, p * (~sites.absent / (slopes + sites.absent))))
    y = np.repeat(tips.y[:, None], _PHASES, axis=1)
    y[conditions.spare_row(chart)] = conditions.UNUSED_SPARE
    outward = times(q[:, None], _phases(period)[:, None]).real
    return _Loops(np.arange(tips.curve.size), rows, q, p, y, _FIRST_RADIUS * outward)


def _phases(period: int) -> Complexes:
    angles = 2 * np.pi * _SECTORS / period * np.arange(_PHASES) / (_PHASES - 1)
    return complexes(portable.cos(angles), portable.sin(angles))


def _seeds(plane: Plane, loops: _Loops, period: int) -> tuple[Seeds, Floats, Mask]:
    """Two for each tip that has them; the spines; and the tips whose loops have no edge at all."""
    chart, size = plane.chart(period), loops.tip.size
    spines = np.full((_RADII + 1, len(loops.y), size), np.nan)
    spines[0], has_no_edges, found = loops.y[:, 0], np.zeros(size, bool), []
    for count in range(1, _RADII + 1):
        places = _on_loops(chart, loops, period)
        y = places.y.reshape(loops.y.shape)
        # The radii are r, then 1.25 r, and so on: the first step is the only long one.
        loops.step, loops.y = (y - loops.y) * (_GROWTH if count > 1 else _GROWTH - 1), y
        seeds, is_plain = _edges(plane, loops, places, period)
        found.append(seeds)
        has_left = is_on_edge(chart, y[:, 0])
        has_no_edges[loops.tip] = has_left | is_plain
        goes_on = np.isfinite(y).all(axis=(0, 1)) & ~has_left & ~np.isin(loops.tip, seeds.point)
        loops = loops.take(np.flatnonzero(goes_on & ~is_plain))
        spines[count][:, loops.tip] = loops.y[:, 0]
        if not loops.tip.size:
            break
    seeds = Seeds.joined(*found)
    return seeds.take(np.argsort(seeds.point, kind="stable")), spines, has_no_edges


def _flat(x: np.ndarray) -> np.ndarray:
    return x.reshape(len(x), -1)


def _on_loops(chart: Chart, loops: _Loops, period: int) -> Places:
    """One step further out. The corrector holds the radius, and the equations hold the phase."""
    turned = _flat(times(loops.p[:, None], _phases(period).conj()[:, None]))
    guess, rows = _flat(loops.y + loops.step), np.tile(loops.rows, _PHASES)
    settings = chart.settings(rows)
    held = [settings.parameters, settings.pins, turned.imag, dot(turned.imag, guess)]
    normal = turned.real / norm(turned.real)
    return correct(_with_phase_held(chart), np.vstack(held), guess, normal, _MOST_CORRECTIONS)


@cache
def _with_phase_held(chart: Chart) -> System:
    def equations(y: Lanes, rows: Lanes) -> Equations:
        *weights, phase = chart.settings(rows).further

        def residuals(y: Lanes) -> Residuals:
            held = Residuals(linear.dot(np.array(weights), y) - phase, abs(phase), None)
            spare = Residuals(y[conditions.spare_row(chart)] - conditions.UNUSED_SPARE, 0.0, None)
            return conditions.at_rest(
                chart, y, rows, conditions.changes_in(chart, y, rows), held, spare
            )

        return differenced(residuals, y)

    return System(
        equations, chart.periods, f"cycles in a tongue {chart.key}", conditions.noisy_step(chart)
    )


def _edges(plane: Plane, loops: _Loops, places: Places, period: int) -> tuple[Seeds, Mask]:
    """The first two folds round each loop, where both can be followed.

    Also the loops that plainly have none, as may happen at a quarter of a turn.
    """
    chart = plane.chart(period)
    spectra = Spectra.at(chart, places, np.tile(loops.rows, _PHASES))
    fold = crossings_of(spectra.values, is_map=True).fold.reshape(_PHASES, -1)
    changes = fold[:-1] * fold[1:] < 0
    is_plain = (period == 4) & ~changes.any(axis=0) & np.isfinite(fold).all(axis=0)
    loop, phase = np.nonzero(
        (changes & (changes.cumsum(axis=0) <= 2) & (changes.sum(axis=0) > 1)).T
    )
    before, after = loops.y[:, phase, loop], loops.y[:, phase + 1, loop]
    guess = before + (after - before) * fold[phase, loop] / (
        fold[phase, loop] - fold[phase + 1, loop]
    )
    normal = times(loops.p[:, loop], _phases(period).conj()[phase]).real
    system, rows = conditions.system_of(chart), loops.rows[:, loop]
    found = correct(system, rows, guess, normal / norm(normal), _MOST_CORRECTIONS)
    is_good = is_usable(found, conditions.bounds_of(chart, plane.options.search))
    is_good &= norm(found.y - guess) < norm(after - before)
    both = np.flatnonzero(is_good.reshape(-1, 2).all(axis=1).repeat(2))
    return Seeds(loops.tip[loop], found).take(both), np.asarray(is_plain)
