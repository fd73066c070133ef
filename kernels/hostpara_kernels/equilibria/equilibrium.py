"""What is known of an equilibrium, of a map or of a flow, however it was found."""

from typing import Self

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Codes, Columns, Floats, Indices
from hostpara_kernels.classes import Stability
from hostpara_kernels.equilibria import jury, stability
from hostpara_kernels.equilibria.stability import NEUTRAL_BAND
from hostpara_kernels.models.description import Time
from hostpara_kernels.solvers.eigenvalues import Eigenvalues, Invariants, eigenvalues


class Equilibria(Columns):
    """An entry for each equilibrium, which belongs to a `point` that has `count` of them in all.

    `coordinates` is the `state` with each density as its logarithm, and `jacobian` that of their
    change, as (equation, state, equilibrium): of the rates of a flow, or of a map less the
    identity. For a map of densities x, the Jacobian in x itself is diag(x) (`jacobian` + I)
    diag(1/x). `eigenvalues` are a flow's own, or a map's multipliers. `sensitivities` are those
    that the model's branch offers. Hidden states are among the rest, but a clock is not: under
    forcing, all of this describes the map over one period.
    """

    time: Time
    point: Indices
    count: Indices
    state: Floats
    coordinates: Floats
    jacobian: Floats
    eigenvalues: Eigenvalues
    stability: Codes
    sensitivities: dict[str, Floats]

    @classmethod
    def judged(
        cls,
        time: Time,
        point: Indices,
        state: Floats,
        coordinates: Floats,
        jacobian: Floats,
        invariants: Invariants | None = None,
        band: float = NEUTRAL_BAND,
    ) -> Self:
        """These equilibria, with their eigenvalues and stability."""
        if time is Time.DISCRETE:
            values = eigenvalues(jacobian, plus=1.0)
            codes = stability.of_map(values.real[0], values.imaginary[0], values.modulus[0], band)
        else:
            values = eigenvalues(jacobian, invariants=invariants)
            values = stability.without_rounding_damping(values, jacobian)
            codes = stability.of_flow(*_rightmost(values))
        count = np.bincount(point)[point]
        return cls(time, point, count, state, coordinates, jacobian, values, codes, {})

    @property
    def radius(self) -> Floats:
        """The largest modulus of the eigenvalues."""
        return self.eigenvalues.modulus[0]  # type: ignore[no-any-return]

    @property
    def leading_eigenvalue(self) -> tuple[Floats, Floats]:
        """Of a flow: the largest real part, and the size of its imaginary part."""
        return _rightmost(self.eigenvalues)

    @property
    def return_time(self) -> Floats:
        """The time in which a small disturbance shrinks by a factor e; infinite unless stable."""
        with np.errstate(divide="ignore"):
            if self.time is Time.DISCRETE:
                growth = portable.log(self.radius)
            else:
                growth, _ = self.leading_eigenvalue
            never = np.where(np.isnan(growth), np.nan, np.inf)
            return np.where(self.stability == Stability.STABLE, -1 / growth, never)

    @property
    def type(self) -> Codes:
        """Of a flow: node, focus, saddle or centre."""
        return stability.type_of_flow(self.eigenvalues)

    @property
    def margins(self) -> jury.Margins:
        """Of a map: Jury's margins."""
        with np.errstate(all="ignore"):
            if len(self.state) == 2:
                return jury.planar_margins(self.jacobian)
            values = eigenvalues(self.jacobian)
            return jury.margins(values.real, values.imaginary)


def _rightmost(values: Eigenvalues) -> tuple[Floats, Floats]:
    leading = values.real.argmax(axis=0), np.arange(values.real.shape[1])
    is_missing = np.isnan(values.real[leading])
    return values.real[leading], np.where(is_missing, np.nan, abs(values.imaginary[leading]))
