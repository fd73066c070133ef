"""The options of the search for equilibria."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp

from hostpara_kernels.models.description import Model

_STARTS_PER_STATE = 18
# No number of starts could cover a space of more states. Those are mostly ages or lags, which add
# no equilibria, and as large a share of the searches succeeds.
_MOST_STATES_COUNTED = 6
# Equations with sines in them tend to have many equilibria.
_MORE_IF_PERIODIC = 3
_SECONDS_PER_START_AND_STATE = 2e-7
# From so many states on, the Jacobian takes most of the time, which then grows as the square.
_STATES_BEFORE_SQUARE = 6


@dataclass(frozen=True)
class SearchOptions:
    """They steer Newton's method; a model with a branch needs none.

    `box` gives some states a range, in which to search and outside which no equilibrium counts.
    `starts` is the number of searches at each point.
    """

    box: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    starts: int | None = None

    def starts_for(self, model: Model) -> int:
        is_periodic = any(update.has(sp.sin, sp.cos) for update in model.update)
        usual = _STARTS_PER_STATE * (min(len(model.states), _MOST_STATES_COUNTED) + 1)
        return self.starts or (_MORE_IF_PERIODIC * usual if is_periodic else usual)

    def seconds(self, model: Model) -> float:
        """The rough cost of finding the equilibria of one point."""
        if model.branch:
            return model.branch.seconds
        n = len(model.states)
        per_start = _SECONDS_PER_START_AND_STATE * n * max(n / _STATES_BEFORE_SQUARE, 1)
        return per_start * self.starts_for(model)
