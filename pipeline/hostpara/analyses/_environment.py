"""What `[noise]` and `[ensemble]` share, so that one sweep file serves both."""

from collections.abc import Collection
from itertools import combinations

from hostpara.analyses._contract import Analysis, Variable
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.environment import environment_of
from hostpara_kernels.models.parameter import Parameter


class InRandomEnvironment(Analysis):
    @classmethod
    def why_unsuitable(cls, model: Model) -> str | None:
        if model.environment is None and not model.is_map:
            return (
                "typed differential equations have no random environment; in continuous time, "
                'only kind = "lotka_volterra" has one'
            )
        if model.environment is None:
            return (
                "it draws the parameter R afresh in each generation, and this map has no R; give "
                "that name to the parameter that varies"
            )
        if any(state.period is not None for state in model.visible):
            return "an angle has no coefficient of variation"
        return None

    def parameters(self, model: Model) -> tuple[Parameter, ...]:
        return environment_of(model).parameters


def noise_parameters(model: Model, without: Collection[str]) -> tuple[str, ...]:
    names = (parameter.name for parameter in environment_of(model).parameters)
    return tuple(name for name in names if name not in (*without, *model.parameter_names))


def ratio_variables(model: Model) -> list[Variable]:
    """One for each state."""
    driver = environment_of(model).driver.name
    return [
        Variable(f"cv2_ratio_{state.name}", f"CV² of {state.meaning} over CV² of {driver}")
        for state in model.visible
    ]


def correlation_variables(model: Model) -> list[Variable]:
    """One for each two states, which a model of just two need not name."""
    names = [state.name for state in model.visible]
    return [
        Variable(
            "correlation" if len(names) == 2 else f"correlation_{a}_{b}",
            f"correlation of {a} and {b}",
        )
        for a, b in combinations(names, 2)
    ]
