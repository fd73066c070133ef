"""All the branches of one period, in every community, as one parameter varies.

Where a branch loses a species it runs onto a branch of the smaller community, which is then
followed too. Cycles start from flips, a short way out along the eigenvector.
"""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Columns, Floats, Indices, Mask
from hostpara_kernels.bifurcations import cycles
from hostpara_kernels.bifurcations.communities import Communities, stay_absent, vanishing
from hostpara_kernels.bifurcations.sites import Sites
from hostpara_kernels.equilibria import seeding
from hostpara_kernels.equilibria.along import Along
from hostpara_kernels.equilibria.branches import Branches, system_of
from hostpara_kernels.equilibria.charts import Chart
from hostpara_kernels.equilibria.forcing import as_solved
from hostpara_kernels.equilibria.open_ends import Ends, ends_of
from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.equilibria.seeding import Guesses
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points
from hostpara_kernels.solvers.arcs import Arcs
from hostpara_kernels.solvers.curves import Curves, Seeds, curves_through, is_usable, norm

# A branch has visibly left the boundary once its parameter has moved this far, in coordinates.
_DEPARTED = 1e-9


class Arrivals(Columns):
    """Branches that lose a species: the `column` that they run into, at the coordinates `y`.

    `side` is the sign of the parameter on the branch, less that at its end.
    """

    column: Indices
    y: Floats
    side: Floats


class Scan(NamedTuple):
    """What is varied, and at which points."""

    model: Model
    along: Along
    search: SearchOptions
    points: Points


@dataclass(frozen=True)
class Family:
    """The `arcs` of the `branches` hold each cycle of so many `laps` once.

    `has_failed` is as in `Ends`, for (end, curve).
    """

    scan: Scan
    communities: Communities
    laps: int
    branches: Branches
    arrivals: Arrivals
    has_failed: Mask

    @property
    def chart(self) -> Chart:
        return self.branches.chart

    @property
    def curves(self) -> Curves:
        return self.branches.curves

    @cached_property
    def arcs(self) -> Arcs:
        if self.laps == 1:
            return Arcs.whole(self.curves)
        return cycles.once_each(self.chart, self.curves, self.laps)

    def sites(self, y: Floats, column: Indices) -> Sites:
        return Sites.at(self.chart, y, self.curves.parameters.take(column, axis=1))

    def point_of(self, column: Indices) -> Indices:
        return column % self.communities.size


def of_equilibria(scan: Scan) -> Family:
    chart, search, points = Chart(as_solved(scan.model), (scan.along,)), scan.search, scan.points
    communities = Communities.of(chart.model, search, points.size)
    guesses = [seeding.with_every_species(chart, search, points)]
    for community, absent in list(enumerate(communities.absent.T))[1:]:
        own = _guesses_without(chart, search, absent)
        guesses.append(own.at_each(communities.columns_of(community)))
    return _followed(scan, communities, chart, Guesses.joined(*guesses), laps=1)


def born_at_flips(parents: Family, column: Indices, y: Floats, direction: Floats) -> Family:
    """`direction` is the eigenvector of each flip, in the units of the Jacobian."""
    laps, scan = 2 * parents.laps, parents.scan
    chart = Chart(cycles.repeated(as_solved(scan.model)), (scan.along,))
    sites, direction = cycles.widest_point(parents.sites(y, column), direction, parents.laps)
    y = cycles.moved_to(chart, y, sites)
    slopes = sites.units / chart.stretch(chart.values(y))[chart.of_states]
    normal = np.vstack([direction * slopes, np.zeros(column.size)])
    normal /= norm(normal)
    guesses = Guesses(column, y + cycles.FIRST_AMPLITUDE / laps * normal, normal)
    return _followed(scan, parents.communities, chart, guesses, laps)


def _guesses_without(chart: Chart, search: SearchOptions, absent: Mask) -> Guesses:
    guesses = seeding.from_usual_starts(chart, search)
    if absent.all():
        return guesses.take(np.zeros(1, np.intp))
    present = [rows for rows in chart.model.group_rows if not absent[rows[0]]]
    if len(present) < 2:
        return guesses
    densities = np.array([i for rows in present for i in rows if not chart.states[i].hidden])
    return Guesses.joined(guesses, seeding.with_a_density_held(chart, search, densities))


def _followed(
    scan: Scan, communities: Communities, chart: Chart, guesses: Guesses, laps: int
) -> Family:
    """The larger communities go first, since their branches lead to those of the smaller."""
    points = scan.points.with_columns({cycles.LAPS.name: np.full(scan.points.size, float(laps))})
    rows, system = (
        communities.rows(chart, scan.search, points),
        cycles.with_short_steps(system_of(chart), laps),
    )
    system = replace(system, watches_trace=laps > 1)
    bounds = chart.bounds(scan.search)
    aliases = [cycles.aliases_of_cycles(chart, rows, laps)] if laps > 1 else []
    parts, arrivals, failures = [], [], []
    for losses in np.unique(communities.losses):
        own = guesses.take(np.flatnonzero(communities.losses[guesses.point] == losses))
        seeds = seeding.seeds_from(own, chart, system, rows, bounds)
        if losses:
            seeds = seeds.take(np.flatnonzero(is_usable(seeds.places, bounds)))
            seeds = _on_the_boundary(chart, rows, seeds)
        parts.append(curves := curves_through(system, rows, seeds, bounds, *aliases))
        ends = ends_of(Branches(chart, curves))
        failures.append([end.has_failed for end in ends])
        arrivals.append(new := _arrivals(Branches(chart, curves), ends, communities))
        guesses = Guesses.joined(guesses, Guesses.holding(new.column, new.y, -1))
    branches = Branches(chart, reduce(Curves.joined, parts))
    return Family(
        scan, communities, laps, branches, Arrivals.joined(*arrivals), np.hstack(failures)
    )


def _on_the_boundary(chart: Chart, rows: Floats, seeds: Seeds) -> Seeds:
    sites = Sites.at(chart, seeds.places.y, rows[:, seeds.point])
    return seeds.take(np.flatnonzero(stay_absent(sites)))


def _arrivals(branches: Branches, ends: tuple[Ends, Ends], communities: Communities) -> Arrivals:
    curves, parts = branches.curves, []
    parameter, curve = curves.nodes.y[-1], curves.curve_of_node
    for end in ends:
        lost = vanishing(branches.chart, end.outward * curves.nodes.tangent[:, end.node])
        column = communities.without(curves.point, lost)
        # The node nearest to the end that has left it, or else the other end.
        away = np.flatnonzero(abs(parameter - parameter[end.node][curve]) > _DEPARTED)
        steps = curves.last - curves.first
        np.minimum.at(steps, curve[away], abs(away - end.node[curve[away]]))
        change = parameter[end.node - end.outward * steps] - parameter[end.node]
        side = np.where(abs(change) > _DEPARTED, np.sign(change), 0.0)
        found = Arrivals(column, curves.nodes.y[:, end.node], side)
        parts.append(found.take(np.flatnonzero(end.is_open & lost.any(axis=0) & (column >= 0))))
    return Arrivals.joined(*parts)
