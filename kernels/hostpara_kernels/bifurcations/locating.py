"""The events along a family of branches: where they are, and of what kind.

Each root of a test function is looked at together with its *flanks*, a short way to either side. It
is an event if an eigenvalue, or the growth of an absent species, changes sides between them. If
that happens by a leap, or the branch ends at a switch in the equations, the event is a `BORDER`.

An event that lacks a species is left out where that species can invade, since nothing that happens
there would be seen.
"""

from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Codes, Columns, Floats, Indices, Mask
from hostpara_kernels.bifurcations import cycles
from hostpara_kernels.bifurcations.families import Family
from hostpara_kernels.bifurcations.spectra import Spectra
from hostpara_kernels.classes import Bifurcation, Stability, StableSide
from hostpara_kernels.equilibria.crossings import DECAY, Crossings, crossings_of
from hostpara_kernels.equilibria.forcing import unknowns
from hostpara_kernels.equilibria.open_ends import HOPELESS
from hostpara_kernels.models.description import Model
from hostpara_kernels.solvers import events
from hostpara_kernels.solvers.arcs import is_near, position_of
from hostpara_kernels.solvers.complex_linear import Complexes, complexes
from hostpara_kernels.solvers.continuation import Ending, Places
from hostpara_kernels.solvers.curves import Curves, norm
from hostpara_kernels.solvers.events import Events, Tests
from hostpara_kernels.symbolic.functions import Abs, Max, Min, Mod
from hostpara_kernels.symbolic.jumps import Jump

_FOLD, _FLIP = Crossings._fields.index("fold"), Crossings._fields.index("flip")
_INVASIONS = len(Crossings._fields)
# The flanks lie this share of a step away: far enough to be clear of another branch that crosses.
# They come nearer, to the second share of the way, if the same function has another root there.
_FLANK, _SHARE_OF_GAP = 0.004, 0.4
# A step shorter than this has only got round a corner, and its own nodes are the flanks.
_CORNER = 1e-6
# A smooth crossing is at its middle, and halfway between its flanks, within these shares of them.
_OFF_CENTRE, _LOPSIDED = 0.1, 0.25
# The way from flank to flank through an event is no longer than so many times the straight one.
_DETOUR = 1.5
# A branch that is lost where its cycle is narrower than this, over its laps, has come to its flip.
_BESIDE_ITS_FLIP = 4 * cycles.FIRST_AMPLITUDE
# Two ends this close, in coordinates, meet; and one this close to an end of the range has reached
# it.
_MEETING = 1e-6


class Located(Columns):
    """Events on a `curve` of a family. `eigenvalue` is the one that crosses, as in `Spectra`.

    At a transcritical event the group `invader` grows on the `rising` side, +1 or −1, of the
    parameter. `clearance` is how near any other eigenvalue, or invader, is to crossing too.
    """

    column: Indices
    curve: Indices
    position: Floats
    y: Floats
    kind: Codes
    stable_side: Codes
    eigenvalue: Complexes
    invader: Indices
    rising: Floats
    clearance: Floats


class Findings(NamedTuple):
    """`cut_short` has the columns with a branch that was lost where it might matter."""

    events: Located
    cut_short: Indices


def locate(family: Family) -> Findings:
    curves, node = family.curves, np.arange(family.curves.curve_of_node.size)
    at_nodes = Spectra.on_branches(family.branches, curves.nodes, curves.point_of(node))
    tests = _tests(at_nodes)
    tests.errors[:, ~is_near(curves, family.arcs)] = np.inf
    if len(family.chart.states) <= 2:  # Two eigenvalues that cross together change another sign.
        tests.errors[DECAY] = np.inf

    def functions(places: Places, column: Indices) -> Tests:
        return _tests(Spectra.on_branches(family.branches, places, column)).without_noise()

    crossings = _crossings(family, events.events(curves, functions, tests))
    ends = _ends(family, at_nodes)
    return Findings(Located.joined(crossings, ends.events), ends.cut_short)


def has_switches(model: Model) -> bool:
    return any(x.has(Jump, Min, Max, Abs, Mod) for x in model.update[: len(unknowns(model))])


def _tests(spectra: Spectra) -> Tests:
    crossings = crossings_of(spectra.values, spectra.is_map)
    return Tests(
        np.vstack([*crossings, spectra.resistance]),
        np.vstack([*[spectra.error] * len(crossings), spectra.resistance_error]),
    )


class _Look(NamedTuple):
    """One place for each root, with the `decay` there of whatever crosses."""

    places: Places
    spectra: Spectra
    decay: Floats


class _Roots:
    """The roots of the test functions, and what it is that crosses at each."""

    def __init__(self, family: Family, roots: Events) -> None:
        self.family, self.roots, self.each = family, roots, np.arange(roots.node.size)
        self.column = family.curves.point_of(roots.node)
        self.invader = np.maximum(roots.function - _INVASIONS, -1)
        places, spectra = self._read(roots.share)
        self.critical = np.select(
            [roots.function == _FOLD, roots.function == _FLIP],
            [spectra.nearest(0.0, 0.0), spectra.nearest(-2.0, 0.0)],
            abs(spectra.decay).argmin(axis=0),
        )
        self.real = spectra.values.real[self.critical, self.each]
        self.imaginary = abs(spectra.values.imaginary[self.critical, self.each])
        self.centre = self._look(places, spectra)

    def flank(self, widths: float) -> _Look:
        node, share = self.roots.node, self.roots.share
        is_corner = self.family.curves.lengths[node] < _CORNER
        shares = share + widths * _flank_widths(self.roots)
        return self._look(*self._read(np.where(is_corner, float(widths > 0), shares)))

    def _read(self, share: Floats) -> tuple[Places, Spectra]:
        places = self.family.curves.at(self.roots.node, share)
        return places, Spectra.on_branches(self.family.branches, places, self.column)

    def _look(self, places: Places, spectra: Spectra) -> _Look:
        own = spectra.decay[spectra.nearest(self.real, self.imaginary), self.each]
        # Where there are no groups, the last row only stands in for one.
        resistance = np.vstack([spectra.resistance, own])[self.invader, self.each]
        return _Look(places, spectra, resistance)

    def others(self) -> Floats:
        """At the centre, the decay of all that does not cross."""
        spectra, is_invasion = self.centre.spectra, self.invader >= 0
        decay, resistance = spectra.decay, spectra.resistance.copy()
        for sign in (1, -1):
            crossing = spectra.nearest(self.real, sign * self.imaginary)
            decay[crossing[~is_invasion], ~is_invasion] = np.inf
        resistance[self.invader[is_invasion], is_invasion] = np.inf
        return np.vstack([decay, resistance])


def _flank_widths(roots: Events) -> Floats:
    """Where two branches cross, the first function can have false roots beside the true one."""
    widths, order = np.full(roots.node.size, _FLANK), np.lexsort((roots.node, roots.function))
    gaps = _SHARE_OF_GAP * (np.diff(roots.node[order]) + np.diff(roots.share[order]))
    function = roots.function[order]
    gaps[(function[:-1] != function[1:]) | (function[1:] == _FOLD)] = np.inf
    for own in (order[:-1], order[1:]):
        widths[own] = np.minimum(widths[own], gaps)
    return widths


def _crossings(family: Family, found: Events) -> Located:
    roots, curves = _Roots(family, found), family.curves
    before, after = roots.flank(-1), roots.flank(1)
    is_crossing, is_border = _smooth_and_leaping(family, before, roots.centre, after)
    kind, y = _kinds(roots, before, after), roots.centre.places.y
    if (is_branch := is_crossing & (kind == Bifurcation.BRANCH)).any():
        y = np.where(is_branch, _interpolated([roots.flank(-2), before, after, roots.flank(2)]), y)
        # Flanks on two different branches give a place that is between neither.
        ends = before.places.y, after.places.y
        is_crossing &= ~is_branch | (
            norm(y - ends[0]) + norm(y - ends[1]) < _DETOUR * norm(ends[1] - ends[0])
        )
    kind[is_border] = Bifurcation.BORDER

    # Which way the parameter goes, from the event to the flank that is the stabler.
    others = roots.others()
    first, last = (x.spectra.margins.min(axis=0) for x in (before, after))
    toward = np.where(
        is_border,
        np.where(last > first, after.places.tangent[-1], -before.places.tangent[-1]),
        np.where(after.decay > 0, after.places.y[-1], before.places.y[-1]) - y[-1],
    )
    is_stable = np.where(is_border, np.maximum(first, last) > 0, others.min(axis=0) > 0)
    located = Located(
        column=roots.column,
        curve=curves.curve_of_node[found.node],
        position=position_of(curves, found.node, found.share),
        y=y,
        kind=kind,
        stable_side=_sides(is_stable, toward),
        eigenvalue=complexes(roots.real, roots.imaginary),
        invader=np.where(is_border, -1, roots.invader),
        rising=-np.sign(toward),
        clearance=abs(others).min(axis=0),
    )
    is_invaded = (before.spectra.invaders & after.spectra.invaders).any(axis=0)
    counts = (is_crossing | is_border) & ~is_invaded & np.isfinite(y).all(axis=0)
    counts &= family.arcs.holding(located.curve, located.position) >= 0
    counts &= ~cycles.is_newborn(family.chart, y, curves.parameters[:, roots.column], family.laps)
    return located.take(np.flatnonzero(counts))


def _smooth_and_leaping(
    family: Family, before: _Look, centre: _Look, after: _Look
) -> tuple[Mask, Mask]:
    """The roots at which something passes through the edge of stability, and leaps over it."""
    change = abs(after.decay - before.decay)
    error = np.fmin(centre.spectra.error, after.spectra.error)
    is_smooth = (before.decay * after.decay < 0) & (
        abs(centre.decay) <= _OFF_CENTRE * change + error
    )
    if not has_switches(family.scan.model):
        return is_smooth, np.zeros(change.size, bool)
    is_smooth &= abs(after.decay + before.decay) <= _LOPSIDED * change + 2 * error
    has_changed = before.spectra.unstable_directions != after.spectra.unstable_directions
    return is_smooth, ~is_smooth & has_changed


def _kinds(roots: _Roots, before: _Look, after: _Look) -> Codes:
    is_map = roots.centre.spectra.is_map
    cases = {
        Bifurcation.TRANSCRITICAL: roots.invader >= 0,
        Bifurcation.NEIMARK_SACKER if is_map else Bifurcation.HOPF: roots.imaginary != 0,
        Bifurcation.FLIP: roots.real < -1,
        Bifurcation.FOLD: before.places.tangent[-1] * after.places.tangent[-1] < 0,
    }
    return np.select(list(cases.values()), list(cases), Bifurcation.BRANCH).astype(np.int8)


def _interpolated(looks: list[_Look]) -> Floats:
    """The coordinates at which the decay is 0. The corrector has only half its digits there."""
    y = np.zeros(looks[0].places.y.shape)
    for look in looks:
        others = (x.decay / (x.decay - look.decay) for x in looks if x is not look)
        y += look.places.y * np.prod(list(others), axis=0)
    return y


def _sides(is_stable: Mask, toward: Floats) -> Codes:
    side = np.where(toward > 0, StableSide.ABOVE, StableSide.BELOW)
    return np.where(is_stable, side, StableSide.NEITHER).astype(np.int8)


def _ends(family: Family, at_nodes: Spectra) -> Findings:
    """The ends of arcs that are no ends of the range: those at a border, and those that failed."""
    curves, arcs = family.curves, family.arcs
    curve, outward = np.tile(arcs.curve, 2), np.repeat([-1, 1], arcs.curve.size)
    node = np.concatenate([curves.first[arcs.curve], curves.last[arcs.curve]])
    is_end = np.concatenate([arcs.start, arcs.stop]) == position_of(curves, node)
    ending, spectra = curves.endings[:, arcs.curve].ravel(), at_nodes.take(node)
    y, column = curves.nodes.y[:, node], curves.point[curve]
    matters = is_end & ~spectra.invaders.any(axis=0)
    has_failed = family.has_failed[:, arcs.curve].ravel()
    is_border = (ending == Ending.JUMP) | (
        has_failed & has_switches(family.scan.model) & _meet(curves, node)
    )

    low, high = (x[-1] for x in family.chart.bounds(family.scan.search))
    has_failed &= matters & ~is_border & (np.minimum(y[-1] - low, high - y[-1]) > _MEETING)
    has_failed &= ~(spectra.is_map & (spectra.margins.min(axis=0) < -HOPELESS))
    has_failed &= ~cycles.is_newborn(
        family.chart, y, curves.parameters[:, column], family.laps, _BESIDE_ITS_FLIP
    )
    is_crowded = curves.endings[0] == Ending.CROWDED
    borders = Located.of_nan(
        node.size,
        {},
        column=column,
        curve=curve,
        position=position_of(curves, node),
        y=y,
        kind=np.full(node.size, Bifurcation.BORDER, np.int8),
        stable_side=_sides(
            spectra.stability == Stability.STABLE, -outward * curves.nodes.tangent[-1, node]
        ),
        eigenvalue=np.zeros(node.size, complex),
        invader=np.full(node.size, -1),
    )
    cut_short = np.concatenate([column[has_failed], curves.point[is_crowded]])
    return Findings(borders.take(np.flatnonzero(matters & is_border)), cut_short)


def _meet(curves: Curves, node: Indices) -> Mask:
    """The ends that are at another one, as on both sides of a corner too sharp to get round."""
    y, column = curves.nodes.y[:, node], curves.point_of(node)
    order = np.lexsort((y[-1], column))
    is_pair = (np.diff(column[order]) == 0) & (norm(np.diff(y[:, order])) < _MEETING)
    meets = np.zeros(node.size, bool)
    meets[order[:-1][is_pair]] = meets[order[1:][is_pair]] = True
    return meets
