"""Matrices whose eigenvalues are written into them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag

from hostpara_kernels.solvers.eigenvalues import Invariants, by_qr, eigenvalues


def of(matrix, **options):
    found = eigenvalues(np.array(matrix, float)[..., None], **options)
    assert_allclose(found.modulus, np.hypot(found.real, found.imaginary), rtol=1e-15)
    return (found.real + 1j * found.imaginary)[:, 0]


def turn(real, imaginary):
    return [[real, -imaginary], [imaginary, real]]


@pytest.mark.parametrize(
    ("blocks", "expected"),
    [
        ([-3], [-3]),
        ([1, -2], [-2, 1]),
        ([0, 0], [0, 0]),
        ([turn(3, 4)], [3 + 4j, 3 - 4j]),
        ([0.5, turn(-3, 4)], [-3 + 4j, -3 - 4j, 0.5]),
        ([turn(0, 1), 2, turn(3, 4), -7], [-7, 3 + 4j, 3 - 4j, 2, 1j, -1j]),
    ],
)
def test_the_largest_comes_first_in_any_basis(blocks, expected):
    matrix = block_diag(*blocks)
    basis = np.triu(np.ones_like(matrix)) @ np.tril(np.ones_like(matrix))
    assert_allclose(of(basis @ matrix @ np.linalg.inv(basis)), expected, atol=1e-12)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_they_are_ordered_after_the_shift(n):
    diagonal = np.array([-1.5, 0.5, -0.25][:n])
    assert_allclose(of(np.diag(diagonal), plus=1), sorted(diagonal + 1, key=abs, reverse=True))


@pytest.mark.parametrize("n", [1, 2, 3])
def test_a_matrix_that_is_no_number_spoils_only_itself(n):
    matrices = np.stack([np.full((n, n), np.nan), 2 * np.eye(n)], axis=-1)
    assert_array_equal(eigenvalues(matrices).modulus, [[np.nan, 2]] * n)


def test_a_known_determinant_gives_the_small_one_its_digits():
    invariants = Invariants(trace=np.array([2.0]), determinant=np.array([2e-30]))
    assert_allclose(of([[1, 1], [1, 1]], invariants=invariants), [2, 1e-30], rtol=1e-15)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.lists(st.integers(-50, 50), min_size=4, max_size=4), st.sampled_from([0, 1]))
def test_the_quadratic_formula_is_the_general_method(entries, plus):
    a, b, c, d = entries
    matrices = np.reshape(entries, (2, 2, 1)) / 8
    fast, general = eigenvalues(matrices, plus=plus), by_qr(matrices, plus)
    # A repeated eigenvalue has half its digits.
    tolerance = 1e-6 if (a - d) ** 2 + 4 * b * c == 0 else 1e-12
    assert_allclose(fast.modulus, general.modulus, atol=tolerance, rtol=0)
    assert_allclose(fast.imaginary, general.imaginary, atol=tolerance, rtol=0)
    # Of λ and −λ, either may come first.
    assert_allclose(np.sort(fast.real, 0), np.sort(general.real, 0), atol=tolerance, rtol=0)
