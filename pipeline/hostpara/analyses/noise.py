"""`[noise]`: how much populations fluctuate in a random environment, when the noise is small."""

from collections.abc import Iterator
from functools import partial
from itertools import combinations
from typing import ClassVar

from hostpara.analyses._contract import Computation, Results, Variable
from hostpara.analyses._environment import InRandomEnvironment, correlation_variables
from hostpara.analyses._equilibria import EquilibriumSearch
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.environment import environment_of
from hostpara_kernels.models.parameter import Constraint
from hostpara_kernels.points import Points

# A flow's covariance has a closed form, which costs nothing beside its equilibrium.
_SECONDS_PER_COVARIANCE_OF_MAP = 1e-6


class Noise(InRandomEnvironment, EquilibriumSearch):
    """The linear noise approximation about a stable equilibrium."""

    numerics_version: ClassVar[int] = 2

    # Its default is that of the other tables, so the normal form must be able to say false.
    demographic: bool | None = None  # type: ignore[assignment]

    @classmethod
    def why_never_suitable(cls, model: Model) -> str | None:
        if (reason := super().why_never_suitable(model)) or not model.hidden_clocks:
            return reason
        return (
            "it needs a constant equilibrium, and these equations change with t; simulate them "
            "with [ensemble]"
        )

    def limits_on_counts(self, model: Model) -> Iterator[Constraint]:
        """The approximation takes no start."""
        return iter(())

    def computations(self, model: Model) -> tuple[Computation, ...]:
        of_noise = self.chance_parameters(model)
        if self.chance.is_usual:  # The ratios do not depend on the size of the noise.
            of_noise = tuple(x for x in of_noise if x not in environment_of(model).amplitudes)
        of_covariance = _SECONDS_PER_COVARIANCE_OF_MAP if model.is_map else 0
        variables = (*self._cvs(model), *self.ratio_variables(model), *correlation_variables(model))
        return (
            Computation(
                "noise",
                model.parameter_names + of_noise,
                variables,
                partial(self._run, model),
                seconds=of_covariance + self.search.seconds(model),
            ),
        )

    def _cvs(self, model: Model) -> list[Variable]:
        states = () if self.chance.is_usual else model.visible
        return [Variable(f"noise_cv_{x.name}", f"CV of {x.meaning} in small noise") for x in states]

    def _run(self, model: Model, points: Points) -> Results:
        from hostpara_kernels.noise.linear import small_chance, small_noise

        if self.chance.is_usual:
            found = small_noise(model, self.search, points)
        else:
            found = small_chance(model, self.search, self.chance, points)
        pairs = combinations(model.states, 2)
        reported = found.correlation[[not (a.hidden or b.hidden) for a, b in pairs]]
        groups = [
            (self._cvs(model), found.cv),
            (self.ratio_variables(model), found.cv2_ratio),
            (correlation_variables(model), reported),
        ]
        return {x.name: rows[i] for variables, rows in groups for i, x in enumerate(variables)}
