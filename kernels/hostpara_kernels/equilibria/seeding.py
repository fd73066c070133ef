"""Places from which to follow the branches of equilibria along one parameter.

They come from the search for equilibria at several values of the parameter. A branch that exists
only between two of those, as where two parasitoids just coexist, is sought by holding one density
fixed and solving for the parameter instead. Neither search can prove that it found every branch.
"""

import math
from dataclasses import replace

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Columns, Floats, Indices
from hostpara_kernels.equilibria.along import Along
from hostpara_kernels.equilibria.charts import Chart, Signed
from hostpara_kernels.equilibria.finding import all_equilibria
from hostpara_kernels.equilibria.forcing import as_seen
from hostpara_kernels.equilibria.newton_search import starting_guesses
from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.points import Points
from hostpara_kernels.solvers.continuation import Bounds, System, correct
from hostpara_kernels.solvers.curves import Seeds

# Without an upper end, equilibria are sought so many powers of ten above the lower one.
_NEARER_DECADES = (0.13, 0.63, -0.37, 1.13, -0.87, 2.13, -1.87)
_SEEDED_DECADES = (*_NEARER_DECADES, 3.63, -3.37, 6.13, -5.87, 12.13, -11.87)
# Else at these shares of the range: none is round, and the last few suit a wide one.
_SEEDED_SHARES = (0.513, 0.313, 0.713, 0.163, 0.863, 0.987, 0.063, 0.013, 1.3e-3, 1.3e-4, 1.3e-6)
# And just inside both ends, so that every branch that reaches one is found, however short it is.
_INSIDE_THE_ENDS = 1e-10
# The values help each other out, so each gets this share of the usual starts.
_SHARE_OF_STARTS = 1 / 3
# For each density, so many searches hold it at the usual guess, lowered by up to this logarithm: a
# species that barely coexists is rare all along its branch.
_HELD_STARTS, _RAREST = 12, 6.0
_MOST_SEARCH_STEPS = 30


class Guesses(Columns):
    """The `point` of each guess, its coordinates, and the normal of the plane that it keeps to."""

    point: Indices
    y: Floats
    normal: Floats

    @classmethod
    def holding(cls, point: Indices, y: Floats, row: Indices | int) -> "Guesses":
        return cls(point, y, np.eye(len(y))[:, np.broadcast_to(row, point.shape)])

    def at_each(self, points: Indices) -> "Guesses":
        """The same guesses at all of these points. Neighbouring lanes get the same one."""
        y, normal = (x.repeat(points.size, axis=1) for x in (self.y, self.normal))
        return Guesses(np.tile(points, self.point.size), y, normal)


def seeds_from(
    guesses: Guesses, chart: Chart, system: System, rows: Floats, bounds: Bounds
) -> Seeds:
    own, y = rows.take(guesses.point, axis=1), guesses.y.copy()
    pins = chart.settings(own).pins
    y[chart.of_states] = np.where(np.isnan(pins), y[chart.of_states], pins)
    places = correct(system, own, y, guesses.normal, _MOST_SEARCH_STEPS)
    for i, period in enumerate(chart.periods):
        if period and math.isfinite(low := bounds.low[i]):
            places.y[i] = low + (places.y[i] - low) % period
    return Seeds(guesses.point, places)


def with_every_species(chart: Chart, search: SearchOptions, points: Points) -> Guesses:
    densities = np.flatnonzero([state.density for state in chart.model.visible])
    held = with_a_density_held(chart, search, densities).at_each(np.arange(points.size))
    return Guesses.joined(_at_fixed_values(chart, search, points), held)


def from_usual_starts(chart: Chart, search: SearchOptions) -> Guesses:
    """For one point, where no search for equilibria is at hand."""
    starts = replace(search, starts=_starts_for_one_value(chart, search))
    guesses, values = starting_guesses(chart.model, starts), _seeded_values(*chart.varied)
    start, value = (x.ravel() for x in np.indices((guesses.shape[1], values.size)))
    # Hosts whose growth has a shortcut have just one equilibrium, at every value.
    if (cycle := chart.model.life_cycle) and cycle.growth.surplus is not None:
        start, value = (x[value == start % values.size] for x in (start, value))
    return Guesses.holding(start, _coordinates(chart, guesses[:, start], values[value]), -1)


def with_a_density_held(chart: Chart, search: SearchOptions, densities: Indices) -> Guesses:
    """For one point."""
    start, held = (x.ravel() for x in np.meshgrid(np.arange(_HELD_STARTS), densities))
    guesses = starting_guesses(chart.model, replace(search, starts=_HELD_STARTS))[:, start]
    values = _seeded_values(*chart.varied)
    y = _coordinates(chart, guesses, values[start // 2 % values.size])
    y[held, np.arange(held.size)] -= _RAREST * (start % 3) / 2
    return Guesses.holding(start, y, held)


def _at_fixed_values(chart: Chart, search: SearchOptions, points: Points) -> Guesses:
    [along] = chart.varied
    values = _seeded_values(along)
    point, value = np.divmod(np.arange(points.size * values.size), values.size)
    # Neighbouring lanes share a value, and so take about as many steps.
    order = np.argsort(value, kind="stable")
    point, value = point[order], values[value[order]]
    fewer = replace(search, starts=_starts_for_one_value(chart, search))
    found = all_equilibria(chart.model, fewer, points.take(point).with_columns({along.name: value}))
    found = found.take(np.argsort(found.point, kind="stable"))
    y = _coordinates(chart, found.coordinates, value[found.point])
    return Guesses.holding(point[found.point], y, -1)


def _starts_for_one_value(chart: Chart, search: SearchOptions) -> int:
    return search.starts or round(_SHARE_OF_STARTS * search.starts_for(as_seen(chart.model)))


def _seeded_values(along: Along) -> Floats:
    if math.isinf(along.high):
        return along.low + portable.power(10.0, np.array(_SEEDED_DECADES))
    shares = np.array(_SEEDED_SHARES)
    if not along.is_logarithmic:
        shares = (np.arange(shares.size) + shares[0]) / shares.size
    inside = along.low + (along.high - along.low) * shares
    ends = np.array([along.low, along.high])
    margins = _INSIDE_THE_ENDS * np.minimum(np.diff(ends), np.where(ends == 0, np.inf, abs(ends)))
    return np.concatenate([inside, ends + margins * [1, -1]])


def _coordinates(chart: Chart, of_search: Floats, parameter: Floats) -> Floats:
    """From those of the search, which takes a signed state as it is."""
    *scales, last = chart.scales
    pairs = zip(scales, of_search, strict=True)
    states = [scale.coordinate(y) if scale is Signed else y for scale, y in pairs]
    return np.array([*states, last.coordinate(parameter)])
