"""The curves of bifurcations of one period in a plane, from the events along lines across it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Codes, Columns, Floats, Indices, Mask
from hostpara_kernels.bifurcations import conditions, cycles
from hostpara_kernels.bifurcations.along_one import Generation, generations
from hostpara_kernels.bifurcations.communities import stay_absent
from hostpara_kernels.bifurcations.families import Scan
from hostpara_kernels.bifurcations.onsets import ABSENT
from hostpara_kernels.bifurcations.options import CurveOptions
from hostpara_kernels.bifurcations.sites import Sites
from hostpara_kernels.classes import Bifurcation
from hostpara_kernels.equilibria.along import Along
from hostpara_kernels.equilibria.charts import Chart
from hostpara_kernels.equilibria.forcing import as_solved
from hostpara_kernels.equilibria.seeding import Guesses, seeds_from
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points
from hostpara_kernels.solvers.arcs import Arcs
from hostpara_kernels.solvers.complex_linear import Complexes
from hostpara_kernels.solvers.curves import Curves, curves_through

# The outermost lines lie this share of the way inside the edges. The others are shifted by this
# share of their spacing, since round values such as 0 are often special.
_INSIDE_EDGE, _SHIFT = 1e-5, 0.137
# From this ratio of its ends, half the lines across a range are spaced by ratio.
_WIDE = 10


class Plane(NamedTuple):
    model: Model
    options: CurveOptions
    points: Points

    def chart(self, laps: int, spare: int = 1) -> Chart:
        model = as_solved(self.model)
        return Chart(cycles.repeated(model) if laps > 1 else model, self.options.over, spare)

    def rows(self, chart: Chart, point: Indices, laps: Indices, absent: Mask) -> Floats:
        points = self.points.take(point).with_columns({cycles.LAPS.name: laps.astype(float)})
        return chart.rows(points, self.options.search, absent)


@dataclass(frozen=True)
class Traced:
    """`curves` of cycles of so many `laps`. Each of their columns has a `point` and a `kind`."""

    chart: Chart
    curves: Curves
    arcs: Arcs
    laps: int
    point: Indices
    kind: Codes

    def rows(self, curve: Indices) -> Floats:
        return self.curves.parameters[:, self.curves.point[curve]]

    def kind_of(self, curve: Indices) -> Codes:
        return self.kind[self.curves.point[curve]]

    def point_of(self, curve: Indices) -> Indices:
        return self.point[self.curves.point[curve]]


class Starts(Columns):
    """Events on the lines, with the coordinates of their `states` and of both `parameters`.

    `held` says which of those is fixed along the line.
    """

    point: Indices
    laps: Indices
    kind: Codes
    absent: Mask
    watched: Mask
    eigenvalue: Complexes
    states: Floats
    parameters: Floats
    held: Indices


def starts_in(plane: Plane) -> tuple[Starts, Mask]:
    """Also the points at which a branch along some line was cut short."""
    options, size = plane.options, plane.points.size
    parts, is_cut_short = [], np.zeros(size, bool)
    for held, (across, along) in enumerate((options.over, options.over[::-1])):
        chart = plane.chart(1)
        values = np.tile(_lines_across(across, options.lines), size)
        point = np.arange(size).repeat(options.lines)
        lines = plane.points.take(point).with_columns({across.name: values})
        coordinate = chart.scales[chart.of_varied][held].coordinate(values)
        for found in generations(
            Scan(plane.model, along, options.search, lines), options.max_period
        ):
            parts.append(_starts(found, point, coordinate, held))
            is_cut_short[point[found.family.point_of(found.cut_short)]] = True
    return Starts.joined(*parts), is_cut_short


def _lines_across(along: Along, count: int) -> Floats:
    shares = (np.arange(count) + _SHIFT) / (count - 1)
    shares[[0, -1]] = _INSIDE_EDGE, 1 - _INSIDE_EDGE
    values = along.low + (along.high - along.low) * shares
    if along.low > 0 and along.high > _WIDE * along.low:
        values[::2] = along.low * portable.power(along.high / along.low, shares[::2])
    return values


def _starts(found: Generation, point: Indices, coordinate: Floats, held: int) -> Starts:
    family, events, verdicts, _ = found
    model, line = family.chart.model, family.point_of(events.column)
    sites = family.sites(events.y, events.column)
    widest, _ = cycles.widest_point(sites, np.ones(sites.state.shape), family.laps)
    absent, watched = sites.absent.copy(), ~sites.absent
    for group, rows in enumerate(model.group_rows):
        watched[:, events.invader == group] = np.isin(np.arange(len(absent)), rows)[:, None]
    # Where two branches cross, only the one on which some states are exactly 0 can be told apart.
    is_crossing, is_zero = events.kind == Bifurcation.BRANCH, np.zeros(absent.shape, bool)
    for rows in map(model.rows_of, model.groups):
        is_zero[rows] = (abs(sites.state[rows]) < ABSENT).all(axis=0)
    is_zero &= is_crossing & ~np.array([[x.density] for x in family.chart.states])
    parameters = [coordinate[line], events.y[-1]]
    starts = Starts(
        point=point[line],
        laps=np.full(line.size, family.laps),
        kind=verdicts.kind,
        absent=absent | is_zero,
        watched=np.where(is_crossing, is_zero, watched),
        eigenvalue=events.eigenvalue,
        states=cycles.moved_to(family.chart, events.y, widest)[:-1],
        parameters=np.array(parameters[::-1] if held else parameters),
        held=np.full(line.size, held),
    )
    can_follow = (events.kind != Bifurcation.BORDER) & starts.watched.any(axis=0)
    return starts.take(np.flatnonzero(can_follow))


def traced_from(plane: Plane, starts: Starts, laps: int) -> Traced:
    """Starts share a column if they have the same equations, and so may lie on one curve."""
    chart, is_map = plane.chart(laps), as_solved(plane.model).is_map
    keys = np.vstack([starts.point, starts.kind, starts.absent, starts.watched])
    _, first, column = np.unique(keys, axis=1, return_index=True, return_inverse=True)
    own, column = starts.take(first), column.ravel()
    is_pair = np.isin(own.kind, [Bifurcation.NEIMARK_SACKER, Bifurcation.HOPF])
    target = np.select([is_pair, own.kind == Bifurcation.FLIP], [np.nan, -2.0], 0.0)
    pace = np.where(is_pair, own.eigenvalue.imag**2, 1.0)
    condition = conditions.Condition(target, pace, own.watched)
    rows = np.vstack([plane.rows(chart, own.point, own.laps, own.absent), *condition])

    eigenvalue = np.where(is_pair[column], starts.eigenvalue, 0)
    y = np.vstack(
        [starts.states, conditions.spare_of(eigenvalue, pace[column], is_map), starts.parameters]
    )
    system = cycles.with_short_steps(conditions.system_of(chart), laps)
    bounds = conditions.bounds_of(chart, plane.options.search)
    guesses = Guesses.holding(column, y, chart.of_varied.start + starts.held)
    seeds = seeds_from(guesses, chart, system, rows, bounds)
    aliases = [cycles.aliases_of_cycles(chart, rows, laps)] if laps > 1 else []
    curves = curves_through(system, rows, seeds, bounds, *aliases)

    arcs = cycles.once_each(chart, curves, laps) if laps > 1 else Arcs.whole(curves)
    sites = Sites.at(chart, curves.nodes.y, rows[:, curves.point[curves.curve_of_node]])
    is_false = np.isin(arcs.curve, curves.curve_of_node[~stay_absent(sites)])
    return Traced(chart, curves, arcs.take(np.flatnonzero(~is_false)), laps, own.point, own.kind)
