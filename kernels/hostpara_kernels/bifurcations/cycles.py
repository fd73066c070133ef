"""Cycles, as the equilibria of a map that is repeated for some *laps*.

A lap is one generation, or one period of a forcing. Where a branch of cycles meets the cycles of
half its period, it goes straight on and comes back as another point of itself.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import sympy as sp

from hostpara_kernels.arrays import Floats, Indices, Mask
from hostpara_kernels.bifurcations.sites import Sites
from hostpara_kernels.equilibria.charts import Chart
from hostpara_kernels.equilibria.forcing import unknowns
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.forcing import periodic_clock
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.solvers.arcs import Arcs, position_of
from hostpara_kernels.solvers.continuation import System
from hostpara_kernels.solvers.curves import Aliases, Curves, Seeds, dot, norm
from hostpara_kernels.symbolic.functions import Mod, symbol

# No parameter of a user can have a space in its name.
LAPS = Parameter("number of laps", "how often the map is repeated")
# A new cycle starts this far from its parent, in coordinates, over its laps. The points of a cycle
# crowd together as its period doubles.
FIRST_AMPLITUDE = 1e-3
# On the way back from there, the first step passes clear over the flip.
_FIRST_STEP = 3 * FIRST_AMPLITUDE
# What happens to a cycle that is narrower than this, over its laps, belongs to the flip of its
# birth.
_NEWBORN = FIRST_AMPLITUDE / 2
# Points of a cycle that are closer than this, in coordinates, are one but for their errors.
COLLAPSED = 1e-7


@cache
def repeated(model: Model) -> Model:
    """The map over so many `LAPS`, which is its last parameter."""
    lap = sp.S.One if model.period is None else model.period
    period, states = lap * symbol(LAPS.name), unknowns(model)
    clock = periodic_clock(period)
    within_lap = {clock.symbol: Mod(clock.symbol, lap)}
    updates = (x.xreplace(within_lap) for x in model.update[: len(states)])
    return replace(
        model,
        states=(*states, clock),
        parameters=(*model.parameters, LAPS),
        update=(*updates, Mod(clock.symbol + 1, period)),
        period=period,
        branch=None,
        life_cycle=None,
    )


def with_short_steps(system: System, laps: int) -> System:
    """The other points of a cycle have curves of their own close by, which run the same way."""
    return replace(system, first_step=_FIRST_STEP / laps) if laps > 1 else system


def later(sites: Sites, laps: int) -> Sites:
    """The points of the same cycles, so many laps on."""
    return replace(sites, state=_with_laps(sites, laps).following()[0].state)


def _with_laps(sites: Sites, laps: int) -> Sites:
    parameters = sites.parameters.copy()
    parameters[sites.model.parameter_names.index(LAPS.name)] = laps
    return replace(sites, parameters=parameters)


def widest_point(sites: Sites, direction: Floats, laps: int) -> tuple[Sites, Floats]:
    """Where a small step in this direction has grown the most, and what it is there.

    The cycle that a flip splits off is easiest to tell from its parent at that point.
    """
    widest, longest = sites.take(np.arange(direction.shape[1])), direction
    for _ in range(laps - 1):
        sites, direction = _with_laps(sites, 1).following(direction)
        is_wider = norm(direction) > norm(longest)
        widest.state = np.where(is_wider, sites.state, widest.state)
        longest = np.where(is_wider, direction, longest)
    return widest, longest


def all_points(sites: Sites, laps: int) -> list[Sites]:
    points = [sites]
    for _ in range(laps - 1):
        points.append(later(points[-1], 1))
    return points


def lowest_point(sites: Sites, laps: int) -> Sites:
    """The one at which the first state that is present is least."""
    states = np.array([x.state for x in all_points(sites, laps)])
    site = np.arange(states.shape[-1])
    lowest = states[:, sites.absent.argmin(axis=0), site].argmin(axis=0)
    return replace(sites, state=states[lowest, :, site].T)


def moved_to(chart: Chart, y: Floats, sites: Sites) -> Floats:
    """The coordinates, with the states of these sites."""
    result = y.copy()
    result[chart.of_states] = np.where(
        sites.absent, y[chart.of_states], chart.coordinates(sites.state)
    )
    return result


def aliases_of_cycles(chart: Chart, rows: Floats, laps: int) -> Aliases:
    def aliases(seeds: Seeds) -> Floats:
        y = seeds.places.y
        _, *others = all_points(Sites.at(chart, y, rows[:, seeds.point]), laps)
        return np.array([y, *(moved_to(chart, y, sites) for sites in others)])

    return aliases


def displacement(chart: Chart, y: Floats, rows: Floats, laps: int) -> Floats:
    """From each point of a cycle to the one that comes so many laps later, in coordinates."""
    change = moved_to(chart, y, later(Sites.at(chart, y, rows), laps)) - y
    for i, period in enumerate(chart.periods):
        if period:
            change[i] -= period * np.round(change[i] / period)
    return change


def is_newborn(chart: Chart, y: Floats, rows: Floats, laps: int, within: float = _NEWBORN) -> Mask:
    """Whether each cycle is still so near to one of half its period, over its laps."""
    if laps == 1:
        return np.zeros(y.shape[1], bool)
    return norm(displacement(chart, y, rows, laps // 2)) < within / laps


def between_collapses(curves: Curves, gaps: Floats) -> Arcs:
    """The arcs along which the `gaps` between two points of a cycle, at the nodes, stay open."""
    size, curve = norm(gaps), curves.curve_of_node
    is_linked: Mask = curve[:-1] == curve[1:]
    is_open = is_linked & (dot(gaps[:, :-1], gaps[:, 1:]) > 0)
    is_open &= np.minimum(size[:-1], size[1:]) > COLLAPSED
    change = np.diff(is_open, prepend=False, append=False)
    first, last = np.flatnonzero(change).reshape(-1, 2).T

    def beyond(node: Indices, outward: int) -> Floats:
        outer = np.clip(node + outward, curves.first[curve[node]], curves.last[curve[node]])
        return np.nan_to_num((outer - node) * size[node] / (size[node] + size[outer]))

    start, stop = (position_of(curves, x, beyond(x, way)) for x, way in ((first, -1), (last, 1)))
    return Arcs(curve[first], start, stop)


def once_each(chart: Chart, curves: Curves, laps: int) -> Arcs:
    """Of each curve of cycles, the longest arc on which they do not halve. The rest mirror it."""
    y, curve = curves.nodes.y, curves.curve_of_node
    gaps = displacement(chart, y, curves.parameters[:, curves.point[curve]], laps // 2)
    arcs = between_collapses(curves, gaps)
    length = np.zeros(arcs.curve.size)
    arc = arcs.holding(curve[:-1], position_of(curves, np.arange(curve.size - 1), 0.5))
    np.add.at(length, arc[arc >= 0], curves.lengths[arc >= 0])
    ranked = np.lexsort((-length, arcs.curve))
    return arcs.take(ranked[np.diff(arcs.curve[ranked], prepend=-1) > 0])
