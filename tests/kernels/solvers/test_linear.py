"""The looped forms of the linear algebra against the unrolled ones, bit for bit, and NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hostpara_kernels.simd import fma, product, products
from hostpara_kernels.solvers import linear
from support.traced import lanes, traced

pytestmark = pytest.mark.slow

POINTS = 40


def matrices(n):
    """Two for each point. The first is regular, and has its zeros in other places at each."""
    rng = np.random.default_rng(n)
    A, B = rng.normal(size=(2, POINTS, n, n))
    A *= rng.random(A.shape) < 0.3
    return A + np.array([rng.permutation(np.eye(n)) for _ in A]), B


def results(A, B):
    """The product, the solution, and the rows of B made orthogonal, each as (point, n, n)."""
    n = A.shape[1]

    def on_lanes(*entries):
        a, b = lanes(entries).reshape(2, n, n)
        orthogonal = linear.orthogonalised(b[0], b[1:])
        parts = [product(a, b, fma), linear.solve(a, b), orthogonal.rows, orthogonal.lengths]
        return [x for part in parts for x in part.ravel()]

    found = traced(on_lanes, 3 * n * n + n - 1)(*np.hstack([A, B]).reshape(POINTS, -1).T)
    return *found[: 1 - n].reshape(3, n, n, POINTS).transpose(0, 3, 1, 2), found[1 - n :].T


def test_loops_give_the_bits_of_the_unrolled_forms(monkeypatch):
    unrolled = results(*matrices(3))
    for module in (linear, products):
        monkeypatch.setattr(module, "is_large", lambda shape: True)
    for found, expected in zip(results(*matrices(3)), unrolled, strict=True):
        assert_array_equal(found, expected)


def test_large_matrices_agree_with_numpy():
    A, B = matrices(7)
    multiplied, solved, rows, lengths = results(A, B)
    assert_allclose(multiplied, A @ B, atol=1e-13)
    assert_allclose(solved, np.linalg.solve(A, B), rtol=1e-9)
    Q, R = np.linalg.qr(B.swapaxes(1, 2))
    diagonal = np.einsum("pii->pi", R)
    assert_allclose(lengths, abs(diagonal[:, 1:]), rtol=1e-11)
    units = Q.swapaxes(1, 2) * np.sign(diagonal)[..., None]
    assert_allclose(rows[:, 1:], units[:, 1:], atol=1e-11)
    assert_array_equal(rows[:, 0], B[:, 0])
