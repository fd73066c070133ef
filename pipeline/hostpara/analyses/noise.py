"""`[noise]`: how much populations fluctuate in a random environment, when the noise is small."""

from functools import partial
from itertools import combinations
from typing import ClassVar

from hostpara.analyses._contract import Computation, Results
from hostpara.analyses._environment import (
    InRandomEnvironment,
    correlation_variables,
    noise_parameters,
    ratio_variables,
)
from hostpara.analyses._equilibria import EquilibriumSearch
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.environment import environment_of
from hostpara_kernels.points import Points

# A flow's covariance has a closed form, which costs nothing beside its equilibrium.
_SECONDS_PER_COVARIANCE_OF_MAP = 1e-6


class Noise(InRandomEnvironment, EquilibriumSearch):
    """The linear noise approximation about a stable equilibrium."""

    numerics_version: ClassVar[int] = 2

    @classmethod
    def why_unsuitable(cls, model: Model) -> str | None:
        if (reason := super().why_unsuitable(model)) or not model.hidden_clocks:
            return reason
        return (
            "it needs a constant equilibrium, and these equations change with t; simulate them "
            "with [ensemble]"
        )

    def computations(self, model: Model) -> tuple[Computation, ...]:
        # The ratios do not depend on the size of the noise.
        of_noise = noise_parameters(model, without=environment_of(model).amplitudes)
        of_covariance = _SECONDS_PER_COVARIANCE_OF_MAP if model.is_map else 0
        return (
            Computation(
                "noise",
                model.parameter_names + of_noise,
                (*ratio_variables(model), *correlation_variables(model)),
                partial(self._run, model),
                seconds=of_covariance + self.search.seconds(model),
            ),
        )

    def _run(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.noise.linear import small_noise

        found = small_noise(model, self.search, points)
        ratios = {x.name: found.cv2_ratio[i] for i, x in enumerate(ratio_variables(model))}
        pairs = combinations(model.states, 2)
        reported = found.correlation[[not (a.hidden or b.hidden) for a, b in pairs]]
        names = (x.name for x in correlation_variables(model))
        return ratios | dict(zip(names, reported, strict=True))
