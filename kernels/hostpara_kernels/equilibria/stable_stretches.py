"""The stable stretches of the branches of any model, with their extremes of host and parameter.

The roots of the `crossings` cut each branch into stretches, so one between two different roots is
found however narrow it is. A stretch is stable if some place on it clearly is. That carries it
through to an open end, where a multiplier may fade to 1. Its extremes lie at its ends, or where the
host or the parameter turns.

A point has no result if one of its branches could not be followed to its end, unless it is wildly
unstable there; or if a stretch is both stable and unstable, which shows that a root was missed.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from hostpara_kernels.arrays import Columns, Floats, Indices, Mask
from hostpara_kernels.compiler.evaluation import evaluate
from hostpara_kernels.equilibria.along import SuppressionOptions, capacity_of
from hostpara_kernels.equilibria.branches import Branches, branches
from hostpara_kernels.equilibria.crossings import DECAY, Crossings, crossings
from hostpara_kernels.equilibria.forcing import at_time_zero, unknowns
from hostpara_kernels.equilibria.open_ends import HOPELESS, Ends, ends_of
from hostpara_kernels.equilibria.stability import neutral_band
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points
from hostpara_kernels.solvers.continuation import VAGUE, Ending, Places
from hostpara_kernels.solvers.curves import dot
from hostpara_kernels.solvers.events import Events, Tests, events
from hostpara_kernels.symbolic.calculus import derivative
from hostpara_kernels.symbolic.formulas import Formula
from hostpara_kernels.symbolic.functions import symbol

# A tangent is off by up to so many times the error of its place.
_TANGENT_ERRORS = 10


class Stretches(Columns):
    """An entry for each stable stretch: the least `host`, and the range of the parameter.

    A point without a result has one that is all NaN.
    """

    point: Indices
    host: Floats
    low: Floats
    high: Floats


def stable_stretches(model: Model, options: SuppressionOptions, points: Points) -> Stretches:
    """The hosts are a share of the model's capacity, if it has one."""
    found = branches(model, options.along, options.search, points)
    curves, host = found.curves, options.host or model.states[0].name
    reader = _Reader(found, _host_formula(found.model, host, options.along.name), points)
    node = np.arange(curves.curve_of_node.size)
    at_nodes = reader.read(curves.nodes, curves.point_of(node))
    roots = events(curves, lambda places, point: reader.read(places, point).tests, at_nodes.tests)

    ends, extremes = ends_of(found), at_nodes.quantities.copy()
    for end in ends:
        for own, values, slopes in zip(extremes, at_nodes.quantities, at_nodes.slopes, strict=True):
            own[end.node] = end.limit(values, slopes)
    extremes[1] = extremes[1].clip(options.along.low, options.along.high)
    is_first = np.isin(node, curves.first)
    on_nodes = _Samples(
        node, np.zeros(node.size), *_verdicts(at_nodes), extremes, is_first, node < 0
    )
    samples = _Samples.joined(on_nodes, _between_nodes(reader, roots))
    samples = samples.take(np.lexsort((samples.share, samples.node)))
    stable, is_torn = _stretches(samples, curves.point_of(samples.node))

    failed = np.union1d(is_torn, _cut_off(found, ends, at_nodes))
    stable = stable.take(np.flatnonzero(~np.isin(stable.point, failed)))
    return Stretches.joined(stable, Stretches.of_nan(failed.size, {}, point=failed))


def _cut_off(found: Branches, ends: tuple[Ends, Ends], at_nodes: "_Reading") -> Indices:
    """The points with a branch that could not be followed, and may yet become stable."""
    radius = 1 - at_nodes.tests.values[DECAY]
    is_hopeless = (radius > HOPELESS) & found.model.is_map
    has_failed = [end.has_failed & ~is_hopeless[end.node] for end in ends]
    is_crowded = found.curves.endings[0] == Ending.CROWDED
    return found.curves.point[np.any([*has_failed, is_crowded], axis=0)]


class _Reading(NamedTuple):
    """`quantities` are the host and the parameter. The `tests` end on where those two turn."""

    quantities: Floats
    slopes: Floats
    tests: Tests


@dataclass(frozen=True)
class _Reader:
    branches: Branches
    host: Formula
    points: Points

    def read(self, places: Places, point: Indices) -> _Reading:
        model = self.branches.model
        values = self.branches.chart.values(places.y)
        symbols = _unknown_symbols(model, self.branches.along.name)
        found = evaluate(
            self.host, self.points.take(point), dict(zip(symbols, values, strict=True))
        )
        stretch = self.branches.chart.stretch(values)
        vague = neutral_band(model) + _TANGENT_ERRORS * places.error
        error = np.minimum(places.error, VAGUE)
        with np.errstate(all="ignore"):
            gradient = found["gradient"] * stretch
            host_slope, tangent = dot(gradient, places.tangent), places.tangent[-1]
            reach = dot(abs(gradient), np.ones(gradient.shape))
            # A host that is 0 but for its error has no logarithm worth following.
            host = np.where(abs(found["host"]) < reach * error, 0.0, found["host"])
        stability = crossings(self.branches, places)
        return _Reading(
            quantities=np.array([host, values[-1]]),
            slopes=np.array([host_slope, tangent * stretch[-1]]),
            tests=Tests(
                np.vstack([stability.values, host_slope, tangent]),
                np.vstack([stability.errors, reach * vague, vague]),
            ),
        )


def _unknown_symbols(model: Model, along: str) -> list[sp.Symbol]:
    return [*(state.symbol for state in unknowns(model)), symbol(along)]


@cache
def _host_formula(model: Model, name: str, along: str) -> Formula:
    host = dict(model.outputs).get(name, symbol(name))
    if capacity := capacity_of(model):
        host = host / symbol(capacity)
    gradient = [derivative(host, x) for x in _unknown_symbols(model, along)]
    return Formula.of(at_time_zero(model), gradient=gradient, host=host)


class _Samples(Columns):
    """Places along the curves. A cut ends one stretch and begins the next, and has no verdict."""

    node: Indices
    share: Floats
    is_stable: Mask
    is_unstable: Mask
    quantities: Floats
    is_first: Mask
    is_cut: Mask


def _verdicts(reading: _Reading) -> tuple[Mask, Mask]:
    """Where it is clearly stable, and where clearly not."""
    decay, error = (x[DECAY] for x in reading.tests)
    return decay > error, decay < -error


def _between_nodes(reader: _Reader, roots: Events) -> _Samples:
    """The roots, and a place between each two cuts that may have no node between them."""
    curves = reader.branches.curves
    is_cut = roots.function < len(Crossings._fields)
    node, share = roots.node[is_cut], roots.share[is_cut]
    near = np.flatnonzero(np.diff(node) <= 1)
    middle = (share[near] + share[near + 1] + np.diff(node)[near]) / 2
    is_in_next = (middle > 1) & (np.diff(node)[near] == 1)
    node = np.concatenate([roots.node, node[near] + is_in_next])
    share = np.concatenate([roots.share, middle - is_in_next])
    is_cut = np.concatenate([is_cut, np.zeros(near.size, bool)])

    reading = reader.read(curves.at(node, share), curves.point_of(node))
    is_stable, is_unstable = (x & ~is_cut for x in _verdicts(reading))
    return _Samples(node, share, is_stable, is_unstable, reading.quantities, node < 0, is_cut)


def _stretches(samples: _Samples, point: Indices) -> tuple[Stretches, Indices]:
    """The stable ones, and the points of those that are unstable too."""
    begins = samples.is_first | samples.is_cut
    stretch, point = np.cumsum(begins) - 1, point[begins]
    is_stable, is_unstable = (
        np.bincount(stretch[x], minlength=point.size) > 0
        for x in (samples.is_stable, samples.is_unstable)
    )
    cuts = np.flatnonzero(samples.is_cut)
    member = np.concatenate([stretch, stretch[cuts] - 1])
    hosts, parameter = np.concatenate([samples.quantities, samples.quantities[:, cuts]], axis=1)
    found = Stretches(point, *np.outer([np.inf, np.inf, -np.inf], np.ones(point.size)))
    with np.errstate(invalid="ignore"):
        np.minimum.at(found.host, member, hosts)
        np.minimum.at(found.low, member, parameter)
        np.maximum.at(found.high, member, parameter)
    return found.take(np.flatnonzero(is_stable)), point[is_stable & is_unstable]
