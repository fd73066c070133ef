"""The coordinates y in which maps are iterated, safe in troughs of any depth.

A density is held as its level (see `extended_range.levels`), and any other state as it is.
Derivatives and small differences of densities are relative, that is, taken in log x. Differences of
a signed state are multiplied by its `weight`, which is 1 over its size.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Floats, Mask
from hostpara_kernels.compiler.functions import shorter_way
from hostpara_kernels.extended_range import levels
from hostpara_kernels.extended_range.levels import ZERO, from_level, to_level
from hostpara_kernels.extended_range.limits import CEILING
from hostpara_kernels.extended_range.wide import Wide
from hostpara_kernels.models.description import State
from hostpara_kernels.simd import Lanes, Vector, each, fma, largest, ldexp, stored, where

# An orbit that has shrunk as a whole is measured against no more than this many times its size, so
# that it is not taken for 0. Below the second share of its scale, it may be only rounding.
_MOST_SHRINKING, _ROUNDING = 1e3, 1e-14


class Coordinates:
    """For a model's states. Arrays have a row for each state, or those rows as last axis but one.

    Beyond its `ceiling`, a coordinate has diverged. So many `outputs` are reported beside them.
    """

    def __init__(self, states: tuple[State, ...], outputs: int = 0) -> None:
        self.states, self.size, self.outputs = states, len(states), outputs
        self.is_density = np.array([[state.density] for state in states])
        self.is_angle = np.array([[state.period is not None] for state in states])
        self.is_clock = np.array([[state.turn is not None] for state in states])
        self.ceiling = np.where(self.is_density, math.log2(CEILING), CEILING)
        kinds = [(state.density, state.period) for state in states]
        self._alike = [[i for i, x in enumerate(kinds) if x == y] for y in dict.fromkeys(kinds)]

    def of(self, x: Floats) -> Floats:
        return np.where(self.is_density, levels.level_of(x), x)

    def states_at(self, y: Floats) -> Floats:
        """The inverse of `of`; deep troughs underflow to 0."""
        return np.where(self.is_density, levels.density_at(y), y)

    def log10_at(self, y: Floats) -> Floats:
        """log10 of the states at any depth; NaN if negative, or deeper than can be told."""
        if self.is_density.all():
            return levels.log10_at(y)
        with np.errstate(all="ignore"):
            return np.where(self.is_density, levels.log10_at(y), portable.log10(y))

    def absent(self, y: Floats) -> Mask:
        """The densities that are exactly 0."""
        return self.is_density & (y == ZERO)  # type: ignore[no-any-return]

    def weights(self, y: Floats, peak: Floats) -> Floats:
        """A signed state is measured against its size, or its `peak` size (at most 1) if larger."""
        weight, signed = np.ones(y.shape), np.flatnonzero(~self.is_density & ~self.is_angle)
        peak, size, is_free = peak[signed], abs(y[signed]), ~self.is_clock[signed]
        with np.errstate(all="ignore"):
            scale = np.where(peak > 0, np.maximum(np.minimum(peak, 1), size), 1)
            if not self.is_density.any():
                share = (size / scale).max(axis=0, where=is_free, initial=0)
                shrinking = np.minimum(share * _MOST_SHRINKING, 1)
                scale *= np.where(is_free & (share > _ROUNDING), shrinking, 1)
            weight[signed] = 1 / scale
        return weight

    # The rest is for traced functions.

    def to_states(self, y: Lanes) -> Lanes:
        """The states themselves, which may underflow."""
        return self._each(lambda level: from_level(level).narrow(), lambda state, x: x, y)

    def from_states(self, x: Lanes) -> Lanes:
        return self._each(lambda x: to_level(Wide(x, Vector.of(0))), lambda state, x: x, x)

    def offset(self, y: Lanes, origin: Lanes) -> Lanes:
        """A small difference, in the units of the Jacobian."""

        def relative(level: Vector, origin: Vector) -> Vector:
            x, x0 = from_level(level), from_level(origin)
            return where(level == origin, 0.0, (ldexp(x.m, x.e - x0.e) - x0.m) / x0.m)

        return self._each(relative, lambda state, a, b: shorter_way(a - b, state.period), y, origin)

    def shifted(self, y: Lanes, offset: Lanes) -> Lanes:
        """The inverse of `offset`."""

        def relative(level: Vector, change: Vector) -> Vector:
            x = from_level(level)
            return to_level(Wide(fma(x.m, change, x.m), x.e))

        return self._each(relative, lambda state, x, change: x + change, y, offset)

    def distance(self, y: Lanes, origin: Lanes, weight: Lanes) -> Vector:
        """The largest difference in any coordinate."""
        return largest(self._each(lambda a, b, _: abs(a - b), _weighted_gap, y, origin, weight))

    def plain_weights(self, x: Lanes, weight: Lanes) -> Lanes:
        """The weights that make differences of the states themselves relative."""
        return self._each(lambda size, _: 1.0 / size, lambda state, _, own: own, x, weight)

    def plain_distance(self, x: Lanes, origin: Lanes, weight: Lanes) -> Vector:
        """As `distance`, but between states, and with their `plain_weights`."""
        gaps = self._each(lambda a, b, w: abs(a - b) * w, _weighted_gap, x, origin, weight)
        return largest(gaps)

    def _each(
        self, of_density: Callable[..., Any], of_other: Callable[..., Any], *arrays: Lanes
    ) -> Lanes:
        """Apply a function to each state's entries. `of_other` first gets one of its kind."""
        results = np.empty(self.size, dtype=object)
        for places in self._alike:
            state = self.states[places[0]]
            function = of_density if state.density else partial(of_other, state)
            results[places] = each(function, *(np.asarray(x, object)[places] for x in arrays))
        return stored(results)


def _weighted_gap(state: State, a: Vector, b: Vector, weight: Vector) -> Vector:
    return abs(shorter_way(a - b, state.period)) * weight
