"""Curves whose every point is known: a circle, a line that it crosses, and a step."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hostpara_kernels.simd import sqrt, where
from hostpara_kernels.solvers import events
from hostpara_kernels.solvers.continuation import Bounds, Ending, System, correct
from hostpara_kernels.solvers.corrector import Equations
from hostpara_kernels.solvers.curves import Seeds, curves_through

CIRCLE, BROKEN, ROOT = 0, 1, 2
WIDE = Bounds(np.array([-9.0, -9.0]), np.array([9.0, 9.0]))


def equations(unknowns, parameters):
    """One system for all, so that it compiles once: (x² + y² − a²)(x − y/2); a line with a corner
    at y = −1 and a jump of a at y = 1; and x = (a − y)^1.5.
    """
    (x, y), (kind, a) = unknowns, parameters
    circle, line, beyond = x * x + y * y - a * a, x - 0.5 * y, where(y > 1, 1.0, 0.0)
    forms = np.array(
        [
            [circle * line, 2 * x * line + circle, 2 * y * line - 0.5 * circle],
            [x - 0.5 * abs(y + 1) - a * beyond, 1.0, where(y > -1, -0.5, 0.5)],
            [x - (a - y) * sqrt(a - y), 1.0, 1.5 * sqrt(a - y)],
        ]
    )
    own = where(kind == CIRCLE, forms[0], where(kind == BROKEN, forms[1], forms[2]))
    return Equations(own[:1], own[None, 1:], np.ones(1), where(kind == BROKEN, beyond, 0.0))


SYSTEM = System(equations, (None, None), "toy curves")


def curves_of(kind, a, guesses, bounds=WIDE):
    """Through the roots in x near each guess, for each a."""
    a, guesses = np.atleast_1d(a), np.array(guesses, float).T
    parameters = np.array([np.full(a.size, kind), a], float)
    point = np.repeat(np.arange(a.size), guesses.shape[1])
    normal = np.repeat([[0.0], [1.0]], point.size, axis=1)
    places = correct(SYSTEM, parameters[:, point], np.tile(guesses, a.size), normal, 30)
    return curves_through(SYSTEM, parameters, Seeds(point, places), bounds)


def roots_of(curves, function):
    def tests(places, point):
        values = function(places)[None]
        return events.Tests(values, np.full(values.shape, 1e-14))

    found = events.events(curves, tests, tests(curves.nodes, None))
    return curves.at(found.node, found.share).y


def test_each_curve_is_followed_once_through_folds_and_crossings():
    curves = curves_of(CIRCLE, 2, [(3, 0.1), (-3, 0.3), (3, -1), (2.6, 5), (-2, -4)])
    assert curves.endings.T.tolist() == [[Ending.CLOSED] * 2, [Ending.BOUND] * 2]
    (x, y), on_circle = curves.nodes.y, curves.curve_of_node == 0
    # A node beside a crossing is less exact, and says so.
    error = curves.nodes.error
    assert (abs(np.hypot(x, y) - 2) <= error)[on_circle].all() and np.median(error) < 1e-14
    assert_allclose(np.ptp(np.unwrap(np.arctan2(y, x)[on_circle])), 2 * np.pi, rtol=1e-14)
    assert_allclose(x[~on_circle], y[~on_circle] / 2, atol=1e-14)
    assert_allclose(sorted(y[[curves.first[1], curves.last[1]]]), [-9, 9], rtol=1e-15)
    folds = roots_of(curves, lambda places: places.tangent[1])
    assert_allclose(folds, [[0, 0], [2, -2]], atol=1e-13)


@pytest.mark.parametrize("gap", [1e-2, 1e-5])
def test_two_events_within_one_step_are_both_found(gap):
    curves = curves_of(CIRCLE, 2, [(2.6, 5)])
    _, y = roots_of(curves, lambda places: (places.y[1] - 3.3) ** 2 - gap**2)
    assert_allclose(np.sort(y), [3.3 - gap, 3.3 + gap], rtol=1e-12)


def test_a_corner_is_passed_and_a_curve_is_taken_up_again_beyond_a_jump():
    curves = curves_of(BROKEN, 1e-3, [(0, 0)])
    ends = np.sort(curves.nodes.y[1, [curves.first, curves.last]], axis=0)
    assert_allclose(ends.T, [[-9, 1], [1, 9]], rtol=1e-10)
    assert np.sort(curves.endings, axis=0).T.tolist() == [[Ending.BOUND, Ending.JUMP]] * 2


def test_a_curve_that_cannot_be_followed_says_so():
    curves = curves_of(ROOT, 1, [(1, 0)])
    assert sorted(curves.endings[:, 0]) == [Ending.BOUND, Ending.STUCK]
    assert_allclose(curves.nodes.y[1].max(), 1, rtol=1e-9)


def test_a_point_has_the_same_bits_alone_and_in_a_crowd():
    radii, guesses = np.geomspace(1e-3, 8, 70), [(9, 1e-4), (4.4, 8.9)]
    crowd = curves_of(CIRCLE, radii, guesses)
    assert (crowd.endings == Ending.CLOSED).sum() > 100
    for i in (0, 33, 69):
        own = crowd.point[crowd.curve_of_node] == i
        alone = curves_of(CIRCLE, radii[i], guesses)
        np.testing.assert_array_equal(alone.nodes.y, crowd.nodes.y[:, own])
