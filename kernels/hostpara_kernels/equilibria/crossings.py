"""Test functions for the ways in which an equilibrium along a branch can lose its stability.

Each of the first three has the sign of a Jury margin, and the size of that product's smallest
factor, which stays in range for any number of states. For a flow the factors are those of a fold
and of a Hopf point, and there is no flip. A pair of real eigenvalues can make the third vanish too,
and two eigenvalues that cross together change no sign; so it is `decay` that says what is stable.
"""

from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Floats, Mask
from hostpara_kernels.equilibria import stability
from hostpara_kernels.equilibria.branches import Branches
from hostpara_kernels.models.description import Model
from hostpara_kernels.solvers.continuation import Places
from hostpara_kernels.solvers.eigenvalues import Eigenvalues, eigenvalues
from hostpara_kernels.solvers.events import Tests

# An error in the coordinates changes the Jacobian, relatively, by up to so many times as much.
SENSITIVITY = 10


class Crossings(NamedTuple):
    """`decay` is 1 less the spectral radius of a map, or minus a flow's largest real part."""

    fold: Floats
    flip: Floats
    oscillation: Floats
    decay: Floats


DECAY = Crossings._fields.index("decay")


def crossings(branches: Branches, places: Places) -> Tests:
    """The functions of `Crossings`, in that order."""
    jacobian, model = branches.jacobian(places), branches.model
    found = crossings_of(eigenvalues(jacobian), model.is_map)
    error = eigenvalue_error(model, jacobian, places)
    return Tests(np.array(found), np.broadcast_to(error, (len(found), error.size)))


def crossings_of(values: Eigenvalues, is_map: bool) -> Crossings:
    """From the eigenvalues of the Jacobian, which for a map are its multipliers less 1."""
    x, y = values.real, values.imaginary
    i, j = np.triu_indices(len(x), 1)
    is_real = y == 0
    pair_is_real = (is_real[i] & is_real[j]) | ((x[i] == x[j]) & (y[i] == -y[j]))
    with np.errstate(all="ignore"):
        fold, sums = _least_factor(-x, y, is_real), (x[i] + x[j], y[i] + y[j])
        decay = decay_rates(x, y, is_map).min(axis=0)
        if not is_map:
            hopf = _least_factor(-sums[0], sums[1], pair_is_real)
            return Crossings(fold, np.ones(fold.shape), hopf, decay)
        products = x[i] * x[j] - y[i] * y[j], x[i] * y[j] + y[i] * x[j]
        oscillation = _least_factor(-sums[0] - products[0], sums[1] + products[1], pair_is_real)
        return Crossings(fold, _least_factor(2 + x, y, is_real), oscillation, decay)


def decay_rates(x: Floats, y: Floats, is_map: bool) -> Floats:
    """How far each of those eigenvalues x + iy is from the edge of stability, on its inside."""
    with np.errstate(over="ignore"):
        return 1 - np.sqrt((1 + x) ** 2 + y**2) if is_map else -x


def eigenvalue_error(model: Model, jacobian: Floats, places: Places) -> Floats:
    size, band = stability.size_of(jacobian), stability.neutral_band(model)
    # As the only species of a flow dies out its Jacobian vanishes, but not the terms that make it.
    pairs = zip(places.jacobian, model.states, strict=False)
    rates = [1.0] if model.is_map else [abs(row[-1]) for row, state in pairs if state.density]
    with np.errstate(all="ignore"):
        return band * sum(rates, size) + SENSITIVITY * places.error * size  # type: ignore[no-any-return]


def _least_factor(x: Floats, y: Floats, is_real: Mask) -> Floats:
    """Of the factors x + iy. Those that are not real come in pairs, whose product is positive."""
    if not len(x):
        return np.ones(x.shape[1])
    is_negative = np.count_nonzero(is_real & (x < 0), axis=0) % 2 == 1
    return np.where(is_negative, -1, 1) * np.sqrt(x * x + y * y).min(axis=0)  # type: ignore[no-any-return]
