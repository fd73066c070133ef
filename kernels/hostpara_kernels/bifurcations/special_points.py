"""The points on curves of bifurcations at which a second condition holds.

Each is a root of a test function along a curve. A function also changes sign through a pole, or by
a leap, so a root counts only where the function is small. A coefficient is multiplied by the
factors that make its poles, so that a pole cannot hide a root beside it.
"""

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Codes, Columns, Floats, Indices, Mask
from hostpara_kernels.bifurcations import conditions, cycles
from hostpara_kernels.bifurcations.onsets import is_near_resonance
from hostpara_kernels.bifurcations.readings import Readings
from hostpara_kernels.bifurcations.tracing import Traced
from hostpara_kernels.classes import Bifurcation, Special
from hostpara_kernels.equilibria.crossings import crossings_of
from hostpara_kernels.solvers import differences
from hostpara_kernels.solvers.arcs import is_near, places_at, position_of
from hostpara_kernels.solvers.continuation import Places
from hostpara_kernels.solvers.events import Tests, events

# At a true root a function is below this share of its size at the nodes beside it.
_SMALL = 1e-3
# A tangent, or a coefficient over its terms, is off by the first, plus so many errors of its place.
_LEAST_ERROR, _ERRORS = 1e-9, 100
# A pair of eigenvalues this near to the edge of stability is on it, and no pair of real ones.
_ON_EDGE = 1e-6
# Within so many radians of a strong resonance, a coefficient is mostly rounding.
_AT_RESONANCE = 1e-4

_FOLD, _FLIP, _INVASION = Bifurcation.FOLD, Bifurcation.FLIP, Bifurcation.TRANSCRITICAL
_PAIR, _HOPF = Bifurcation.NEIMARK_SACKER, Bifurcation.HOPF
_MEETINGS = {
    (_FOLD, _FOLD): Special.R1,
    (_FLIP, _FLIP): Special.R2,
    (_FOLD, _FLIP): Special.FOLD_FLIP,
    (_FOLD, _PAIR): Special.FOLD_NEIMARK_SACKER,
    (_FLIP, _PAIR): Special.FLIP_NEIMARK_SACKER,
    (_PAIR, _PAIR): Special.DOUBLE_NEIMARK_SACKER,
    (_FOLD, _HOPF): Special.FOLD_HOPF,
    (_HOPF, _HOPF): Special.DOUBLE_HOPF,
    (_INVASION, _INVASION): Special.DOUBLE_TRANSCRITICAL,
    (_INVASION, _FOLD): Special.TRANSCRITICAL_FOLD,
    (_INVASION, _FLIP): Special.TRANSCRITICAL_FLIP,
    (_INVASION, _PAIR): Special.TRANSCRITICAL_NEIMARK_SACKER,
    (_INVASION, _HOPF): Special.TRANSCRITICAL_HOPF,
}
_WITHOUT_CUBIC = {_FLIP: Special.GENERALISED_FLIP, _PAIR: Special.CHENCINER, _HOPF: Special.BAUTIN}
_RESONANCES = {Fraction(1, 3): Special.R3, Fraction(1, 4): Special.R4}


class Marks(Columns):
    """Special points, on a `curve`. A resonance has its share of a `turn`, as (above, below)."""

    curve: Indices
    kind: Codes
    y: Floats
    turn: Indices


def meeting(kind: Codes, other: Bifurcation, is_map: bool) -> Codes:
    """The point at which curves of these kinds have the `other` event too."""
    kind = np.where(kind == Bifurcation.BRANCH, _INVASION, kind)
    result = np.full(kind.size, Special.NONE, np.int8)
    for pair, special in _MEETINGS.items():
        for first, second in (pair, pair[::-1]):
            result[(kind == first) & (other == second)] = special
    return (
        result
        if is_map
        else np.where(result == Special.R1, np.int8(Special.BOGDANOV_TAKENS), result)
    )


class _Test(NamedTuple):
    """A function, and the `special` point that a root is at each place; `NONE` if it is not sought.

    At a true root its `witness` is small too, and it `holds`.
    """

    values: Floats
    errors: Floats
    special: Codes
    witness: Floats | None = None
    holds: Mask | bool = True
    turn: Fraction = Fraction(0)
    ends_arc: bool = False


def with_marks(traced: Traced, tongues: tuple[Fraction, ...]) -> tuple[Traced, Marks]:
    """The curves without their stretches on which an absent species can invade, and their marks."""
    curves = traced.curves

    def read(places: Places, column: Indices) -> list[_Test]:
        return _tests(traced, tongues if traced.laps == 1 else (), places, column)

    at_nodes = read(curves.nodes, curves.point[curves.curve_of_node])
    sought = _as_tests(at_nodes)
    sought.errors[:, ~is_near(curves, traced.arcs)] = np.inf
    function, node, share = events(curves, lambda *x: _as_tests(read(*x)).without_noise(), sought)
    places, each = curves.at(node, share), np.arange(node.size)
    at_roots = read(places, curves.point_of(node))

    def is_small(here: Floats, nodes: Floats) -> Mask:
        return abs(here) <= _SMALL * np.fmax(abs(nodes[node]), abs(nodes[node + 1]))  # type: ignore[no-any-return]

    is_true = np.zeros(node.size, bool)
    for i, (here, nodes) in enumerate(zip(at_roots, at_nodes, strict=True)):
        holds = is_small(here.values, nodes.values) & here.holds
        if here.witness is not None and nodes.witness is not None:
            holds &= is_small(here.witness, nodes.witness)
        is_true |= (function == i) & holds
    curve, position = curves.curve_of_node[node], position_of(curves, node, share)
    ends_arc = np.array([x.ends_arc for x in at_roots])[function]
    arcs = traced.arcs.cut(curve[ends_arc], position[ends_arc])
    middle = places_at(curves, arcs.curve, (arcs.start + arcs.stop) / 2)
    is_invaded = Readings.at(traced, middle, curves.point[arcs.curve]).others.invaders.any(axis=0)
    arcs = arcs.take(np.flatnonzero(~is_invaded))

    turns = np.array([x.turn.as_integer_ratio() for x in at_roots]).T[:, function]
    marks = Marks(curve, np.array([x.special for x in at_roots])[function, each], places.y, turns)
    is_true &= arcs.holding(curve, position) >= 0
    is_true &= ~cycles.is_newborn(traced.chart, places.y, traced.rows(curve), traced.laps)
    return replace(traced, arcs=arcs), marks.take(np.flatnonzero(is_true))


def _as_tests(tests: list[_Test]) -> Tests:
    errors = [np.where(x.special == Special.NONE, np.inf, x.errors) for x in tests]
    return Tests(np.array([x.values for x in tests]), np.array(errors))


def _tests(
    traced: Traced, tongues: tuple[Fraction, ...], places: Places, column: Indices
) -> list[_Test]:
    chart, kind, is_map = traced.chart, traced.kind[column], traced.chart.model.is_map
    readings = Readings.at(traced, places, column)
    others, forms = readings.others, readings.verdicts.forms
    fold, flip, oscillation, _ = crossings_of(others.values, is_map)
    has_pair = ((others.values.imaginary != 0) & (abs(others.decay) < _ON_EDGE)).any(axis=0)

    def on(own: Bifurcation, special: Special) -> Codes:
        return np.where(kind == own, special, Special.NONE).astype(np.int8)

    vague = _LEAST_ERROR + _ERRORS * (places.error + others.error) / np.minimum(abs(fold * flip), 1)
    poles = fold * np.where(kind == _FLIP, flip, 1.0)
    degenerate = np.max([on(*pair) for pair in _WITHOUT_CUBIC.items()], axis=0)
    is_clear = ~(is_map & is_near_resonance(readings.verdicts.angle, _AT_RESONANCE))
    tests = [
        _Test(fold, others.error, meeting(kind, _FOLD, is_map)),
        _Test(flip, others.error, meeting(kind, _FLIP, is_map)),
        _Test(
            oscillation,
            others.error,
            meeting(kind, _PAIR if is_map else _HOPF, is_map),
            holds=has_pair,
        ),
        _Test(
            forms.cubic * poles,
            vague * forms.cubic_terms * abs(poles),
            degenerate,
            forms.cubic,
            is_clear,
        ),
    ]
    # At a cusp, both parameters turn back at once.
    first, second = places.tangent[chart.of_varied]
    off = _LEAST_ERROR + _ERRORS * places.error / differences.STEP
    tests += [
        _Test(x, off, on(_FOLD, Special.CUSP), abs(first) + abs(second)) for x in (first, second)
    ]
    for resistance, error in zip(others.resistance, others.resistance_error, strict=True):
        tests.append(_Test(resistance, error, meeting(kind, _INVASION, is_map), ends_arc=True))
    spare, off = places.y[conditions.spare_row(chart)], _LEAST_ERROR + _ERRORS * places.error
    for turn, special in [*_RESONANCES.items(), *((x, Special.TONGUE_TIP) for x in tongues)]:
        cosine = float(portable.cos(2 * np.pi * float(turn)))
        tests.append(_Test(spare - (2 - 2 * cosine), off, on(_PAIR, special), turn=turn))
    return tests
