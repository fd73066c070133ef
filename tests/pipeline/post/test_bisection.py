"""Bisection alone, on classes whose edges are known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from hostpara.post.bisection import Brackets, Rules, find_edges

pytestmark = pytest.mark.filterwarnings("error")
UNDECIDED, NEUTRAL = 8, 9


def edges_of(classes, grid=(0.0, 1.0), tolerance=1e-6, is_log=False, lines=1):
    """`classes` takes the numbers of the steps and the values."""

    def classify(steps, values):
        return np.asarray(classes(steps, values), np.int8)

    low, high = (np.tile(np.array(x, float), lines) for x in (grid[:-1], grid[1:]))
    step = np.arange(len(low))
    steps = Brackets(step, low, high, classify(step, low), classify(step, high))
    assert (steps.below != steps.above).all()
    rules = Rules(tolerance, is_log, [UNDECIDED], [NEUTRAL])
    return find_edges(steps, step % (len(grid) - 1) > 0, classify, rules)


def bands(cuts, codes):
    return lambda _, x: np.array(codes)[np.searchsorted(cuts, x)]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sets(st.integers(1, 9999), min_size=1, max_size=5), st.sampled_from([1e-5, 1e-9, 1e-300]))
def test_every_band_of_a_class_of_its_own_is_found(places, tolerance):
    cuts = np.array(sorted(places)) / 10_000
    found = edges_of(bands(cuts, range(1, 7)), tolerance=tolerance)
    low, high = found.brackets.low, found.brackets.high
    assert found.brackets.below.tolist() == list(range(1, len(cuts) + 1))
    assert ((low <= cuts) & (cuts < high) & (high - low <= max(tolerance, 2e-16))).all()
    assert found.is_clean.all()


@pytest.mark.parametrize("grid", [(0, 1), (0, 0.35, 1)])
def test_an_undecided_band_is_one_doubtful_edge(grid):
    found = edges_of(bands([0.3, 0.4], [1, UNDECIDED, 2]), grid)
    assert_allclose(found.brackets[1:], [[0.3], [0.4], [1], [2]], atol=1e-6)
    assert not found.is_clean.any()


def test_each_edge_of_a_step_may_have_an_undecided_band():
    found = edges_of(bands([0.2, 0.21, 0.7], [1, UNDECIDED, 2, UNDECIDED]))
    assert_allclose(found.brackets[1:3], [[0.2, 0.7], [0.21, 0.7]], atol=1e-6)


def test_an_undecided_point_within_one_class_has_two_doubtful_edges():
    found = edges_of(bands([0.3, 0.4], [1, UNDECIDED, 1]), (0, 0.35, 1))
    assert_allclose(found.value, [0.3, 0.4], atol=1e-6)
    assert not found.is_clean.any()


@pytest.mark.parametrize("grid", [(0, 1), (0, 0.5, 1)])
@pytest.mark.parametrize(("middle", "is_clean"), [(NEUTRAL, True), (UNDECIDED, False)])
def test_a_class_just_at_the_edge_makes_no_second_edge(grid, middle, is_clean):
    found = edges_of(bands([0.5 - 1e-12, 0.5 + 1e-12], [1, middle, 2]), grid)
    assert_allclose(found.brackets[1:], [[0.5], [0.5], [1], [2]], atol=1e-6)
    assert found.is_clean.tolist() == [is_clean]


def test_a_third_class_thinner_than_the_tolerance_is_not_clean():
    found = edges_of(bands([0.5 - 1e-12, 0.5 + 1e-12], [1, 3, 2]))
    assert found.is_clean.tolist() == [False]


@pytest.mark.parametrize("kinds", [2, 4])
@pytest.mark.parametrize(("width", "most_missed"), [(0.2, 0.005), (1e-3, 0.03)])
def test_a_noisy_edge_is_seldom_taken_for_clean(kinds, width, most_missed):
    rng, lines = np.random.default_rng(0), 1000

    def noisy(_, x):
        inside = rng.integers(1, kinds + 1, len(x))
        return np.where(abs(x - 0.4) < width / 2, inside, np.where(x < 0.4, 1, 2))

    found = edges_of(noisy, lines=lines)
    doubted = np.unique(found.brackets.step[~found.is_clean])
    assert len(doubted) >= (1 - most_missed) * lines
    assert (abs(found.value - 0.4) < width / 2 + 1e-6).all()
    assert ((found.brackets.low <= found.value) & (found.value <= found.brackets.high)).all()
    assert np.bincount(found.brackets.step).max() <= kinds


def test_a_tangle_does_not_hide_a_clean_edge_in_the_same_step():
    found = edges_of(bands([0.1, 0.7, 0.8, 0.9], [1, 2, 3, 2, 4]))
    assert_allclose(found.brackets[1:], [[0.1, 0.7], [0.1, 0.9], [1, 2], [2, 4]], atol=1e-6)
    assert found.is_clean.tolist() == [True, False]


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 40))
def test_edges_lead_from_the_first_class_to_the_last_whatever_lies_between(seed, count):
    rng = np.random.default_rng(seed)
    classes = bands(np.sort(rng.random(count + 1)), [1, *rng.choice([1, 2, 3, 8, 9], count), 2])
    found = edges_of(classes)
    _, low, high, below, above = found.brackets
    assert [*below, 2] == [1, *above]
    assert (classes(None, low) == below).all() and (classes(None, high) == above).all()
    assert (low < high).all() and (high - low <= 1e-6)[found.is_clean].all()


def test_a_probe_finds_a_window_and_the_bracket_takes_it_in():
    found = edges_of(bands([0.2, 0.55, 0.7], [1, 2, 1, 2]))
    assert found.is_clean.tolist() == [False]
    assert found.brackets.low <= 0.2 and found.brackets.high >= 0.7


def test_a_log_axis_is_refined_by_ratio():
    found = edges_of(bands([3e-11], [1, 2]), (1e-14, 1e-7), is_log=True)
    assert found.value == pytest.approx(3e-11, rel=1e-6, abs=0) and found.is_clean.all()


@pytest.mark.parametrize("grid", [(-3, np.inf), (-np.inf, 1e6), (-np.inf, np.inf), (-1e308, 1e308)])
@pytest.mark.parametrize("cut", [-2.5, 12345.678])
def test_ends_may_be_infinite(grid, cut):
    found = edges_of(bands([cut], [1, 2]), grid)
    assert found.value == pytest.approx(cut, abs=1e-6) and found.is_clean.all()


def test_a_change_only_at_infinity_is_put_there():
    found = edges_of(lambda _, x: 1 + np.isinf(x), (2, np.inf))
    assert found.value == np.inf and found.brackets.low >= 1e12 and not found.is_clean.any()
