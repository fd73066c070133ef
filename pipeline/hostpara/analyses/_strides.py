"""Spans of time as numbers of strides, the steps in which a flow is followed like a map."""

import math
from typing import NamedTuple, Self

import numpy as np

from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.lotka_volterra import AT_EQUILIBRIUM
from hostpara_kernels.models.strides import STRIDE
from hostpara_kernels.points import Points

# A run has about so many strides, and its measured part at least the second number.
STRIDES_IN_A_RUN, _FEWEST_MEASURED = 3000, 128
# No round number, so that the strides fall on all phases of a forcing with a round period.
_IRRATIONAL = 0.75 * (math.sqrt(5) - 1)
# An orbit that began exactly on an unstable equilibrium would never leave it.
_BESIDE_THE_EQUILIBRIUM = 1.1


class Strides(NamedTuple):
    """For a map, a stride is a generation."""

    model: Model
    length: float

    @classmethod
    def of(cls, model: Model, transient: int, steps: int) -> Self:
        length = min((transient + steps) / STRIDES_IN_A_RUN, steps / _FEWEST_MEASURED)
        return cls(model, 1.0 if model.is_map else _IRRATIONAL * length)

    def count(self, span: float) -> int:
        return math.floor(span / self.length)

    def ready(self, points: Points) -> Points:
        """With the stride, and with numbers for any starts that only say "at the equilibrium"."""
        if self.model.is_map:
            return points
        columns = {STRIDE.name: np.full(points.size, self.length)}
        starts = [points[name] for name in self.model.start_names]
        if any((start == AT_EQUILIBRIUM).any() for start in starts):
            from hostpara_kernels.equilibria.finding import equilibrium

            there = np.nan_to_num(equilibrium(self.model, SearchOptions(), points).state, nan=1.0)
            there[0] *= _BESIDE_THE_EQUILIBRIUM
            for name, start, x in zip(self.model.start_names, starts, there, strict=True):
                columns[name] = np.where(start.T == AT_EQUILIBRIUM, x, start.T).T
        return points.with_columns(columns)
