"""What the analyses of equilibria share: the options of the search."""

from dataclasses import replace
from typing import ClassVar

from pydantic import Field

from hostpara.analyses._contract import Analysis
from hostpara.analyses._iteration import COST_OF_INTEGRATING
from hostpara.errors import InputError
from hostpara_kernels.equilibria.forcing import why_no_equilibria
from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.models.description import Model
from hostpara_kernels.symbolic.intervals import Ranges
from hostpara_kernels.symbolic.procedures import is_integrated

# For sizing blocks: the generations in a period.
_USUAL_PERIOD = 4


class EquilibriumSearch(Analysis):
    """`box` and `starts` steer Newton's method; a model that offers a branch needs neither."""

    most_at_once: ClassVar[float] = 2**15

    box: dict[str, tuple[float, float]] | None = None
    starts: int | None = Field(None, ge=1, le=10_000)

    @classmethod
    def why_unsuitable(cls, model: Model) -> str | None:
        return why_no_equilibria(model)

    @property
    def search(self) -> SearchOptions:
        return SearchOptions(self.box or {}, self.starts)

    def seconds(self, model: Model) -> float:
        """The rough cost of finding the equilibria of one point."""
        return model.branch.seconds if model.branch else self.newton_seconds(model)

    def newton_seconds(self, model: Model) -> float:
        integrates = is_integrated(model.update) or (model.period is not None and not model.is_map)
        generations = _USUAL_PERIOD if model.is_map and model.period is not None else 1
        seconds = self.search.seconds(replace(model, branch=None))
        return seconds * generations * (COST_OF_INTEGRATING if integrates else 1)

    def check(self, model: Model, ranges: Ranges) -> None:
        table = f"[{type(self).__name__.lower()}]"
        for option in ("box", "starts"):
            if getattr(self, option) is not None and model.branch:
                raise InputError(
                    f"{table} {option} steers the search of typed equations, and this model's "
                    "equilibria are found without it; remove it"
                )
        states = {state.name: state for state in model.visible}
        for name, (low, high) in (self.box or {}).items():
            if name not in states:
                raise InputError(f"{table} box: {name} is not a state; use {', '.join(states)}")
            if not low < high:
                raise InputError(f"{table} box: write {name} as [low, high], with low below high")
            if states[name].density and high <= 0:
                raise InputError(f"{table} box: {name} is a density; give it an end above 0")


def reported(model: Model) -> dict[str, str]:
    """The names and meanings of the states, and then of the outputs."""
    return {x.name: x.meaning for x in model.visible} | {x.name: x.name for x in model.outputs}
