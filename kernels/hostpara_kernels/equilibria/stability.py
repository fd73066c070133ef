"""What the eigenvalues of a Jacobian say about an equilibrium.

A map's equilibrium is stable if all its multipliers lie inside the unit circle, and a flow's if all
its eigenvalues have negative real parts. On the edge, to within rounding, it is `NEUTRAL`: there
the nonlinear terms decide, and they are not looked at. Stability is local, so a stable equilibrium
may share its parameters with other attractors.
"""

from typing import Any

import numpy as np

from hostpara_kernels.arrays import Codes, Floats
from hostpara_kernels.classes import EquilibriumType, Stability
from hostpara_kernels.models.description import Model
from hostpara_kernels.solvers.dormand_prince import TOLERANCE
from hostpara_kernels.solvers.eigenvalues import Eigenvalues
from hostpara_kernels.symbolic.procedures import is_integrated

# A relative distance from the edge of stability that floating point cannot tell from none.
NEUTRAL_BAND = 1e-12
# The same where a season or a period is integrated: a hundred times the error allowed in a step.
_BAND_IF_INTEGRATED = 100 * TOLERANCE


def neutral_band(model: Model) -> float:
    return _BAND_IF_INTEGRATED if is_integrated(model.update) else NEUTRAL_BAND


def of_map(real: Floats, imaginary: Floats, modulus: Floats, band: float = NEUTRAL_BAND) -> Codes:
    """From the multiplier of the largest modulus."""
    return _first_that_holds(
        (np.isnan(modulus), Stability.NO_EQUILIBRIUM),
        (modulus < 1 - band, Stability.STABLE),
        (modulus <= 1 + band, Stability.NEUTRAL),
        (imaginary != 0, Stability.UNSTABLE_COMPLEX),
        (real < 0, Stability.UNSTABLE_FLIP),
        otherwise=Stability.UNSTABLE_REAL,
    )


def of_flow(real: Floats, imaginary: Floats) -> Codes:
    """From the eigenvalue of the largest real part."""
    return _first_that_holds(
        (np.isnan(real), Stability.NO_EQUILIBRIUM),
        (real < 0, Stability.STABLE),
        (real == 0, Stability.NEUTRAL),
        (imaginary != 0, Stability.UNSTABLE_COMPLEX),
        otherwise=Stability.UNSTABLE_REAL,
    )


def type_of_flow(values: Eigenvalues) -> Codes:
    return _first_that_holds(
        (np.isnan(values.real).any(axis=0), EquilibriumType.NO_EQUILIBRIUM),
        ((values.real < 0).any(axis=0) & (values.real > 0).any(axis=0), EquilibriumType.SADDLE),
        ((values.real == 0).any(axis=0), EquilibriumType.CENTRE),
        ((values.imaginary != 0).any(axis=0), EquilibriumType.FOCUS),
        otherwise=EquilibriumType.NODE,
    )


def without_rounding_damping(values: Eigenvalues, jacobian: Floats) -> Eigenvalues:
    """A flow's eigenvalues, where an oscillation whose damping is only rounding has none."""
    undamped = (values.imaginary != 0) & (2 * abs(values.real) <= NEUTRAL_BAND * size_of(jacobian))
    return Eigenvalues(np.where(undamped, 0.0, values.real), values.imaginary, values.modulus)


def size_of(jacobian: Floats) -> Floats:
    """The size of each matrix, in a form that no choice of units for the states can change."""
    with np.errstate(all="ignore"):
        return np.sqrt(sum(map(sum, abs(jacobian * jacobian.swapaxes(0, 1)))))  # type: ignore[no-any-return]


def _first_that_holds(*cases: tuple[Any, int], otherwise: int) -> Codes:
    codes = np.full(cases[0][0].shape, otherwise, np.int8)
    for condition, code in reversed(cases):
        np.putmask(codes, condition, code)
    return codes
