"""The parameter along which equilibria are followed, and the options of `[suppression]`."""

import math
from dataclasses import dataclass, field

from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.life_cycle import K, c

# No branch is followed beyond this, or its reciprocal. A product of five still fits in a float.
FARTHEST = 1e60


@dataclass(frozen=True)
class Along:
    """A parameter and its range. An end at 0 or at infinity is only approached."""

    name: str = c.name
    low: float = 0.0
    high: float = math.inf

    @property
    def is_logarithmic(self) -> bool:
        return self.low >= 0


@dataclass(frozen=True)
class SuppressionOptions:
    """`host` names a state or an output. Without one it is the first state."""

    along: Along = Along()
    host: str | None = None
    search: SearchOptions = field(default_factory=SearchOptions)

    def has_closed_form(self, model: Model) -> bool:
        """Whether each position on the model's branch belongs to one value of the parameter."""
        cycle = model.life_cycle
        if cycle is None or self.along != Along() or self.host not in (None, model.states[0].name):
            return False
        return cycle.has_attack_rate


def capacity_of(model: Model) -> str | None:
    """The parameter of which the suppression limit is a share."""
    return model.scale or (K.name if K.name in model.parameter_names else None)
