"""The coordinates in which equilibria are followed, so that scale does not matter.

They are the logarithm of a density or of a positive parameter, an angle as it is, and the inverse
sinh of anything else. So a branch on which a species dies out runs off straight, and is followed
until something passes 1e±60.

A state may also be *absent*. Its coordinate is then pinned, and its own equation is left out. An
absent density is computed as very rare, so that its growth can still be read.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels import portable, simd
from hostpara_kernels.arrays import Floats, Mask
from hostpara_kernels.equilibria.along import FARTHEST, Along
from hostpara_kernels.equilibria.forcing import unknowns
from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.extended_range.limits import CEILING
from hostpara_kernels.models.description import Model, State
from hostpara_kernels.points import Points
from hostpara_kernels.simd import Lanes, Vector, where
from hostpara_kernels.solvers.continuation import Bounds
from hostpara_kernels.symbolic.procedures import is_integrated

FAR = float(portable.log(FARTHEST))
# An integration is not trusted with a larger parameter: rates that far apart are lost in rounding.
_FAR_IF_INTEGRATED = float(portable.log(1e15))
# Landing on an end of the range leaves no more than this of rounding.
AT_AN_END = 1e-13
# Far below any density that is followed, and yet its cube is a float.
VERY_RARE = 1e-80


class Plain:
    @staticmethod
    def coordinate(x: Floats | float) -> Floats:
        return np.asarray(x, float)

    @staticmethod
    def value(y: Floats) -> Floats:
        return y

    @staticmethod
    def stretch(x: Floats) -> Floats:
        return np.ones(x.shape)

    @staticmethod
    def traced(y: Vector) -> Vector:
        return y


class Positive(Plain):
    @staticmethod
    def coordinate(x: Floats | float) -> Floats:
        return portable.log(np.maximum(x, 0.0))

    @staticmethod
    def value(y: Floats) -> Floats:
        return portable.exp(y)

    @staticmethod
    def stretch(x: Floats) -> Floats:
        return x

    @staticmethod
    def traced(y: Vector) -> Vector:
        return simd.exp(y)  # type: ignore[no-any-return]


class Signed(Plain):
    @staticmethod
    def coordinate(x: Floats | float) -> Floats:
        size = np.minimum(np.abs(x), CEILING)
        return np.sign(x) * portable.log1p(size + size**2 / (1 + np.sqrt(1 + size**2)))  # type: ignore[no-any-return]

    @staticmethod
    def value(y: Floats) -> Floats:
        return portable.sinh(y)

    @staticmethod
    def stretch(x: Floats) -> Floats:
        return np.sqrt(1 + x * x)

    @staticmethod
    def traced(y: Vector) -> Vector:
        return 0.5 * (simd.expm1(y) - simd.expm1(-y))  # type: ignore[no-any-return]


class Settings(NamedTuple):
    """What a curve holds fixed. `pins` has the coordinate of each absent state, and else NaN."""

    parameters: Any
    pins: Any
    further: Any


@dataclass(frozen=True)
class Chart:
    """Coordinates y have a row for each state, any `spare` ones, and one for each `varied`."""

    model: Model
    varied: tuple[Along, ...]
    spare: int = 0

    @cached_property
    def states(self) -> tuple[State, ...]:
        return unknowns(self.model)

    @cached_property
    def scales(self) -> list[type[Plain]]:
        states = [Positive if x.density else Plain if x.period else Signed for x in self.states]
        varied = [Positive if x.is_logarithmic else Signed for x in self.varied]
        return [*states, *[Plain] * self.spare, *varied]

    @property
    def of_states(self) -> slice:
        return slice(len(self.states))

    @property
    def of_varied(self) -> slice:
        return slice(len(self.scales) - len(self.varied), None)

    @property
    def periods(self) -> tuple[float | None, ...]:
        angles = [None if x.density else x.period for x in self.states]
        return (*angles, *[None] * (self.spare + len(self.varied)))

    @property
    def key(self) -> str:
        """For the kernel cache. The ranges are no part of it."""
        varied = [(x.name, x.is_logarithmic) for x in self.varied]
        return f"{varied} {self.spare} {self.model.arithmetic_key}"

    @cached_property
    def _ends(self) -> dict[int, Floats]:
        """The coordinates of the ends of each range, by its row."""
        pairs = enumerate(self.varied, self.of_varied.start)
        return {row: self.scales[row].coordinate(np.array([x.low, x.high])) for row, x in pairs}

    def values(self, y: Floats) -> Floats:
        values = np.array([scale.value(x) for scale, x in zip(self.scales, y, strict=True)])
        for row, along in enumerate(self.varied, self.of_varied.start):
            for end, place in zip((along.low, along.high), self._ends[row], strict=True):
                values[row, abs(y[row] - place) < AT_AN_END] = end
        return values

    def coordinates(self, values: Floats) -> Floats:
        """Of as many rows as there are."""
        return np.array([s.coordinate(x) for s, x in zip(self.scales, values, strict=False)])

    def stretch(self, values: Floats) -> Floats:
        """The slope of each of the `values` in its coordinate."""
        return np.array([s.stretch(x) for s, x in zip(self.scales, values, strict=True)])

    @property
    def highest_parameter(self) -> float:
        return _FAR_IF_INTEGRATED if is_integrated(self.model.update) else FAR

    def bounds(self, search: SearchOptions) -> Bounds:
        anywhere = (-math.inf, math.inf)
        ends = [search.box.get(x.name, anywhere) for x in self.states]
        ends += [anywhere] * self.spare + [(x.low, x.high) for x in self.varied]
        ranges = zip(self.scales, self.coordinates(np.array(ends)), strict=True)
        low, high = np.array([y if s is Plain else y.clip(-FAR, FAR) for s, y in ranges]).T
        high[self.of_varied] = np.minimum(high[self.of_varied], self.highest_parameter)
        return Bounds(low, high)

    def rows(self, points: Points, search: SearchOptions, absent: Mask | bool = False) -> Floats:
        """The `Settings` of these points, as one array. They need no values for the `varied`."""
        unused = dict.fromkeys((x.name for x in self.varied), np.zeros(points.size))
        parameters = points.with_columns(unused).stacked(self.model.parameter_names)
        low, high = (x[self.of_states, None] for x in self.bounds(search))
        inside = np.where((low < 0) & (high > 0), 0.0, low.clip(-FAR) / 2 + high.clip(max=FAR) / 2)
        return np.vstack([parameters, np.where(absent, inside, np.full(points.size, np.nan))])

    def settings(self, rows: Any) -> Settings:
        count, n = len(self.model.parameters), len(self.states)
        return Settings(rows[:count], rows[count : count + n], rows[count + n :])

    def absent(self, rows: Floats) -> Mask:
        return ~np.isnan(self.settings(rows).pins)  # type: ignore[no-any-return]

    def with_varied(self, parameters: Any, values: Any) -> list[Any]:
        """The model's parameters, with those that are varied taken from the `values`."""
        own = {x.name: y for x, y in zip(self.varied, values[self.of_varied], strict=True)}
        return [own.get(x, p) for x, p in zip(self.model.parameter_names, parameters, strict=True)]

    def traced(self, y: Lanes, pins: Lanes) -> Lanes:
        """`values`, for traced functions."""
        values = [scale.traced(x) for scale, x in zip(self.scales, y, strict=True)]
        for i, (state, pin) in enumerate(zip(self.states, pins, strict=True)):
            values[i] = where(pin == pin, VERY_RARE if state.density else 0.0, values[i])
        return np.array(values)
