"""The method of `[bifurcations]`: the events along one parameter, and the branches they lie on.

Equilibria are followed first, then the cycles of two laps from their flips, and so on. A cycle that
is born in any other way, as at a fold or inside a tongue, is not found.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Codes, Columns, Floats, Indices, Mask
from hostpara_kernels.bifurcations import cycles, families
from hostpara_kernels.bifurcations.diagram import Diagram, diagram
from hostpara_kernels.bifurcations.families import Family, Scan
from hostpara_kernels.bifurcations.locating import Located, locate
from hostpara_kernels.bifurcations.onsets import Crossing, Verdicts, judged
from hostpara_kernels.bifurcations.options import BranchOptions
from hostpara_kernels.bifurcations.repeats import firsts_among_near
from hostpara_kernels.classes import Bifurcation, Onset, StableSide
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points

# Two events are one within these distances, in the coordinates of the parameter and of the states.
_SAME_PARAMETER, _SAME_STATE = 1e-7, 1e-5
# A state this small is 0 but for rounding.
_ZERO = 1e-15
# A branch that is lost in rounding ends this near to the parameter at which its species invades.
_ARRIVES_WITHIN = 1e-5


class Events(Columns):
    """In rising order of their `point`, and then of the parameter, which they are `at`.

    `values` has the visible states and then the outputs, at the lowest point of a cycle. The last
    fields are those of `Verdicts` and of `Located`.
    """

    point: Indices
    kind: Codes
    at: Floats
    period: Indices
    values: Floats
    angle: Floats
    coefficient: Floats
    onset: Codes
    stable_side: Codes
    invader: Indices


class Bifurcations(NamedTuple):
    events: Events
    diagram: Diagram
    is_cut_short: Mask


class Generation(NamedTuple):
    """A family with its events, each once. Their `y` is the lowest point of their cycle."""

    family: Family
    events: Located
    verdicts: Verdicts
    cut_short: Indices


@np.errstate(all="ignore")  # What has no value is NaN, and is tested for.
def bifurcations(model: Model, options: BranchOptions, points: Points) -> Bifurcations:
    found = list(
        generations(Scan(model, options.along, options.search, points), options.max_period)
    )
    is_cut_short = np.zeros(points.size, bool)
    for x in found:
        is_cut_short[x.family.point_of(x.cut_short)] = True
    drawn = diagram([(x.family, x.events) for x in found], options.points)
    return Bifurcations(_in_order(found), drawn, is_cut_short)


@np.errstate(all="ignore")
def events_of(scan: Scan, max_period: int) -> Events:
    return _in_order(list(generations(scan, max_period)))


def worst_loss(events: Events, is_cut_short: Mask) -> Codes:
    """Of each point's events that end a stable stretch. One that is abrupt outweighs any doubt."""
    worst = np.full(is_cut_short.size, Onset.NONE, np.int8)
    for onset in (Onset.GENTLE, Onset.UNDECIDED, Onset.ABRUPT):
        worst[
            events.point[(events.onset == onset) & (events.stable_side != StableSide.NEITHER)]
        ] = onset
    worst[is_cut_short & (worst != Onset.ABRUPT)] = Onset.UNDECIDED
    return worst


def generations(scan: Scan, max_period: int) -> Iterator[Generation]:
    family = families.of_equilibria(scan)
    while True:
        yield (found := _with_events(family))
        flips = np.flatnonzero(found.events.kind == Bifurcation.FLIP)
        if 2 * family.laps > max_period or not flips.size:
            return
        parents, direction = found.events.take(flips), found.verdicts.forms.direction[:, flips]
        family = families.born_at_flips(family, parents.column, parents.y, direction)


def _in_order(found: list[Generation]) -> Events:
    events = Events.joined(*map(_reported, found))
    return events.take(np.lexsort((events.period, events.at, events.point)))


def _with_events(family: Family) -> Generation:
    events, cut_short = locate(family)
    if family.laps > 1:
        lowest = cycles.lowest_point(family.sites(events.y, events.column), family.laps)
        events = replace(events, y=cycles.moved_to(family.chart, events.y, lowest))
    events = events.take(_distinct(events))
    crossing = Crossing(events.kind, events.eigenvalue, events.clearance)
    verdicts = judged(family.sites(events.y, events.column), crossing)
    invasions = np.flatnonzero(events.kind == Bifurcation.TRANSCRITICAL)
    verdicts.onset[invasions] = _onset_of_invasions(family, events.take(invasions))
    return Generation(family, events, verdicts, cut_short)


def _distinct(events: Located) -> Indices:
    """Two branches that cross both have the event, and one that turns there may pass for a fold.

    The best is one that is stable beside it, and then one on which some state is exactly 0.
    """
    is_fold = events.kind == Bifurcation.FOLD
    keys = np.array(
        [events.column, np.where(is_fold, Bifurcation.BRANCH, events.kind), events.invader]
    )
    within = np.append(np.full(len(events.y) - 1, _SAME_STATE), _SAME_PARAMETER)
    faults = [
        is_fold,
        events.stable_side == StableSide.NEITHER,
        ~(abs(events.y[:-1]) < _ZERO).any(axis=0),
    ]
    return firsts_among_near(keys, events.y, within, faults)


def _onset_of_invasions(family: Family, events: Located) -> Codes:
    """Gentle if the branch with the newcomer lies on the side where that can invade."""
    arrivals, onset = family.arrivals, np.full(events.column.size, Onset.UNDECIDED, np.int8)
    order = np.argsort(arrivals.column, kind="stable")
    low, high = (
        np.searchsorted(arrivals.column[order], events.column, x) for x in ("left", "right")
    )
    event, rank = np.nonzero(np.arange((high - low).max(initial=0)) < (high - low)[:, None])
    arrival = order[low[event] + rank]
    is_there = abs(arrivals.y[-1, arrival] - events.y[-1, event]) < _ARRIVES_WITHIN
    agreement = arrivals.side[arrival] * events.rising[event]
    onset[event[is_there & (agreement > 0)]] = Onset.GENTLE
    onset[event[is_there & (agreement < 0)]] = Onset.ABRUPT
    return onset


def _reported(found: Generation) -> Events:
    family, events, verdicts, _ = found
    return Events(
        point=family.point_of(events.column),
        kind=verdicts.kind,
        at=family.chart.values(events.y)[-1],
        period=np.full(events.column.size, family.laps),
        values=family.sites(events.y, events.column).reported(),
        angle=verdicts.angle,
        coefficient=verdicts.coefficient,
        onset=verdicts.onset,
        stable_side=events.stable_side,
        invader=events.invader,
    )
