"""The QR iteration, against LAPACK."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from hostpara_kernels.solvers.qr import spectra

COUNT = 200


def errors(matrices, expected):
    """Of each eigenvalue of the matrices (points, n, n), in the order of the expected ones."""
    real, imaginary = spectra(matrices.transpose(1, 2, 0))
    gaps = abs(expected[:, :, None] - (real + 1j * imaginary).T[:, None, :])
    return np.array([gap[linear_sum_assignment(gap)] for gap in gaps])


@pytest.mark.parametrize("n", [3, 4, 6, 12])
@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_dense_matrices_in_any_units(n, scale):
    random = np.random.default_rng(n)
    matrices = random.normal(size=(COUNT, n, n))
    units = 10 ** random.uniform(-30, 30, (COUNT, n, 1))
    in_units = scale * units * matrices / units.transpose(0, 2, 1)
    assert errors(in_units, scale * np.linalg.eigvals(matrices)).max() < 1e-12 * scale


@pytest.mark.parametrize("n", [3, 4, 6])
def test_sparse_matrices_with_cycles_and_repeated_eigenvalues(n):
    """Repeated eigenvalues have few digits, but the polynomial that has them as roots has all."""
    matrices = np.random.default_rng(n).choice([-1.0, 0, 0, 0, 1], (10 * COUNT, n, n))
    matrices[0], matrices[1] = np.roll(np.eye(n), 1, axis=0), 0
    real, imaginary = spectra(matrices.transpose(1, 2, 0))
    for power in range(1, n + 1):
        traces = np.trace(np.linalg.matrix_power(matrices, power), axis1=1, axis2=2)
        np.testing.assert_allclose(((real + 1j * imaginary) ** power).sum(0), traces, atol=1e-9)


def test_a_species_that_nothing_feeds_has_its_entry_as_an_exact_eigenvalue():
    matrices = np.random.default_rng(0).normal(size=(4, 4, COUNT))
    matrices[1] = np.array([0, 1e-40, 0, 0])[:, None]
    assert (spectra(matrices)[0] == 1e-40).any(axis=0).all()
