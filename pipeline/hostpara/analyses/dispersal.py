"""`[dispersal]`: the linear stability of the uniform equilibrium on a torus."""

from functools import partial
from typing import ClassVar, Literal

from pydantic import Field

from hostpara.analyses._contract import Computation, Results, Variable
from hostpara.analyses._equilibria import EquilibriumSearch
from hostpara.analyses._movement import DISPERSAL_NAMES, DISPERSAL_PARAMETERS
from hostpara_kernels.classes import Stability
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.points import Points

_VARIABLES = (
    Variable("dispersal_radius", "largest spectral radius of any spatial mode", nested=True),
    Variable(
        "dispersal_stability",
        "stability of the uniform equilibrium",
        classes=Stability,
        nested=True,
    ),
    Variable("dispersal_wavelength", "wavelength of the strongest mode", "cells", nested=True),
)


class Dispersal(EquilibriumSearch):
    numerics_version: ClassVar[int] = 2

    size: int = Field(32, ge=1, le=4096)
    neighbours: Literal[4, 8] = 8

    @classmethod
    def why_unsuitable(cls, model: Model) -> str | None:
        if not model.is_map or len(model.visible) != 2:
            return "it needs a map with two states, which d_h and d_p move"
        if len(model.states) != 2:
            return "it needs a map without t and without earlier values"
        return None

    def parameters(self, model: Model) -> tuple[Parameter, ...]:
        return DISPERSAL_PARAMETERS

    def computations(self, model: Model) -> tuple[Computation, ...]:
        # With the rates nested, each equilibrium is found once for all of them.
        return (
            Computation(
                "dispersal",
                model.parameter_names,
                _VARIABLES,
                partial(self._run, model),
                self.seconds(model),
                nested=DISPERSAL_NAMES,
                nested_seconds=1.5e-7,
            ),
        )

    def _run(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.equilibria.dispersal import Torus, dispersal

        mode = dispersal(model, Torus(self.size, self.neighbours, self.search), points)
        return {
            "dispersal_radius": mode.radius,
            "dispersal_stability": mode.stability,
            "dispersal_wavelength": mode.wavelength,
        }
