import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from hostpara_kernels.equilibria.roots import Grid, roots, stretches

GRID = Grid(-2.0, 2.0, 0.25)


def functions(*components):
    def function(values, start, step, nodes):
        t = start + step * np.arange(nodes)[:, None]
        with np.errstate(invalid="ignore"):
            return np.stack([component(t, **values) for component in components], axis=1)

    return function


def roots_of(component, **values):
    arrays = {name: np.array([x]) for name, x in values.items()}
    return np.sort(roots(functions(component), arrays, 1, GRID).t)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.floats(-1.5, 1.5), st.floats(-5, -1), st.floats(-3, -0.5))
def test_three_roots_are_found_however_they_crowd(a, log_pair, log_third):
    b, c = a + 10**log_pair, a - 10**log_third
    found = roots_of(lambda t, a, b, c: 1e3 * (t - a) * (t - b) * (t - c), a=a, b=b, c=c)
    np.testing.assert_allclose(found, [c, a, b], atol=1e-13, rtol=0)


def test_a_near_miss_is_no_root():
    assert roots_of(lambda t, gap: (t - 0.3) ** 2 + gap, gap=1e-11).size == 0


def test_a_root_on_a_node_counts_once():
    assert roots_of(lambda t, a: t - a, a=0.5).tolist() == [0.5]


def test_a_tail_that_fades_into_noise_has_no_root():
    assert roots_of(lambda t, a: np.exp(-a * (t + 2)) + 1e-16 * np.cos(13 * t), a=20).size == 0


def test_a_root_beside_an_undefined_region_is_found():
    found = roots_of(lambda t, a: np.sqrt(t - a) - 0.01, a=0.1)
    np.testing.assert_allclose(found, [0.1001], rtol=1e-12)


def test_stretches_are_where_all_conditions_hold():
    function = functions(lambda t, a: t - a, lambda t, a: (t - 0.1) * (t - 1))
    found = stretches(function, {"a": np.array([0.1 - 1e-9, 5, -5])}, 3, GRID)
    assert found.point.tolist() == [0, 0, 2, 2]
    expected = [[0.1 - 1e-9, 0.1], [1, 2], [-2, 0.1], [1, 2]]
    np.testing.assert_allclose(found.t.T, expected, atol=1e-14, rtol=0)
    assert found.cause.T.tolist() == [[0, 1], [1, -1], [-1, 1], [1, -1]]
