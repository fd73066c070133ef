"""The coordinates in which maps are iterated, safe in troughs of any depth.

A density x = m·2^e, with 1 ≤ m < 2, is held as its *level* e + m − 1: a logarithm to base 2 that
is linear between powers of two, and so costs almost nothing to take or undo. Other states are
held as they are. Derivatives and offsets of densities are relative, that is, taken in log x.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from hostpara_kernels.models.base import CEILING, Floats, Model
from hostpara_kernels.simd import (
    Lanes,
    Lanewise,
    Vector,
    floor,
    fma,
    frexp,
    lanewise,
    largest,
    ldexp,
    maximum,
    where,
)
from hostpara_kernels.symbolic.calculus import Slopes, derivative
from hostpara_kernels.symbolic.emit import Emitter, wrapped
from hostpara_kernels.symbolic.wide import Wide, WideEmitter

# The level of exactly zero. It is finite, so that differences of levels are never NaN.
ZERO = -(2.0**40)
# Deeper troughs are held here, where one generation's growth still changes the level.
FLOOR = -(2.0**36)
# Within this many powers of two of 1, products of several densities fit in ordinary floats.
_SHALLOW = 200.0


class Arithmetic(NamedTuple):
    """A way to iterate, on states of its own: `enter` makes them from coordinates, with their
    weights, and `leave` turns them back. The rest are as in `Chart`.
    """

    enter: Lanewise
    leave: Lanewise
    step: Lanewise
    linearised: Lanewise
    value: Lanewise
    distance: Lanewise


class Chart:
    """A map in its coordinates y. These attributes are functions for kernels:

    step(y, p)          the next y
    linearised(y, p)    the next y, and the Jacobian, whose rows are 0 for states that are 0
    invasion(y, p)      the next y, and log|∂x'/∂x| for each state: its growth rate when rare
    value(y)            the states x themselves, which may underflow
    offset(y, origin)   a small difference, in the Jacobian's units
    shifted(y, offset)  the inverse of `offset`
    distance(y, origin, weight)  the largest difference; `weight` scales the signed states

    p holds the model's parameters and, if `thresholded`, the level below which a density is 0.
    `wide` iterates in these coordinates, and `plain` in ordinary floats, for shallow orbits.
    """

    def __init__(self, model: Model, thresholded: bool) -> None:
        self.model, self.thresholded = model, thresholded
        self.size = len(model.states)
        self.density = np.array([[state.density] for state in model.states])
        self.angle = np.array([[state.period is not None] for state in model.states])
        self.ceiling = np.where(self.density, math.log2(CEILING), CEILING)
        kinds = [(state.density, state.period) for state in model.states]
        symbols = (model.state_symbols, model.parameter_symbols)
        key = f"{kinds} {symbols} {sp.srepr(model.update)} {thresholded}"

        def traced(method: Callable[..., Any]) -> Lanewise:
            return Lanewise(method, f"chart {method.__name__} {key}")

        self.step = traced(self._step)
        self.linearised = traced(self._linearised)
        self.invasion = traced(self._invasion)
        self.value = traced(self._value)
        self.offset = traced(self._offset)
        self.shifted = traced(self._shifted)
        self.distance = traced(self._distance)
        self.wide = Arithmetic(_both, _same, self.step, self.linearised, self.value, self.distance)
        self.plain = Arithmetic(
            traced(self._enter),
            traced(self._leave),
            traced(self._plain_step),
            traced(self._plain_linearised),
            _same,
            traced(self._plain_distance),
        )

    def with_threshold(self, parameters: Floats, threshold: float) -> Floats:
        """The rows p that this chart's functions take."""
        if not self.thresholded:
            return parameters
        return np.vstack([parameters, level(np.full(parameters.shape[1], threshold))])

    def coordinates(self, x: Floats) -> Floats:
        return np.where(self.density, level(x), x)

    def states(self, y: Floats) -> Floats:
        """The inverse of `coordinates`; deep troughs underflow to 0."""
        with np.errstate(all="ignore"):
            e = np.floor(np.clip(y, -2000, 2000))
            x = np.ldexp(np.clip(y, -2000, 2000) - e + 1, np.nan_to_num(e).astype(np.int32))
        return np.where(self.density, x, y)

    def log10(self, y: Floats) -> Floats:
        """log10 of the states at any depth; NaN if negative, or if a trough hit the floor."""
        with np.errstate(all="ignore"):
            e = np.floor(y)
            result = np.log10(np.where(self.density, y - e + 1, y))
            result += np.where(self.density, e * math.log10(2), 0)
        result[self.density & (y == FLOOR)] = np.nan
        result[self.absent(y)] = -np.inf
        return result

    def absent(self, y: Floats) -> Any:
        return self.density & (y == ZERO)

    def is_shallow(self, low: Floats, high: Floats, p: Floats) -> Any:
        """Whether ordinary floats, and no threshold, are right for orbits in this range."""
        bottom = np.maximum(p[-1], -_SHALLOW) if self.thresholded else -_SHALLOW
        return (~self.density | ((low >= bottom) & (high <= _SHALLOW))).all(axis=0)

    def _emitter(self, y: Lanes, p: Lanes) -> WideEmitter:
        values = dict(zip(self.model.parameter_symbols, p, strict=False))
        densities = {}
        for state, coordinate in zip(self.model.states, y, strict=True):
            if state.density:
                densities[state.symbol] = _from_level(coordinate)
            else:
                values[state.symbol] = coordinate
        return WideEmitter(values, densities, self.model.state_symbols)

    def _advance(self, emit: WideEmitter, p: Lanes) -> list[Vector]:
        result = []
        for state, update in zip(self.model.states, self.model.update, strict=True):
            y = _to_level(emit.wide(update)) if state.density else emit(update)
            result.append(where(y < p[-1], ZERO, y) if state.density and self.thresholded else y)
        return result

    def _step(self, y: Lanes, p: Lanes) -> Lanes:
        return self._advance(self._emitter(y, p), p)

    def _jacobian(self, emit: Emitter) -> list[list[Vector]]:
        states = self.model.states
        densities = [state.symbol for state in states if state.density]
        columns = [Slopes(state.symbol, densities) for state in states]
        return [
            [emit(column.of_log(f) if state.density else column.of(f)) for column in columns]
            for state, f in zip(states, self.model.update, strict=True)
        ]

    def _linearised(self, y: Lanes, p: Lanes) -> tuple[Lanes, Lanes]:
        emit = self._emitter(y, p)
        following = self._advance(emit, p)
        rows = zip(self.model.states, following, self._jacobian(emit), strict=True)
        return following, [where(x == ZERO, 0.0, J) if s.density else J for s, x, J in rows]

    def _invasion(self, y: Lanes, p: Lanes) -> tuple[Lanes, Lanes]:
        emit = self._emitter(y, p)
        pairs = zip(self.model.update, self.model.state_symbols, strict=True)
        return self._advance(emit, p), [emit.wide(derivative(f, x)).log() for f, x in pairs]

    def _value(self, y: Lanes) -> Lanes:
        pairs = zip(self.model.states, y, strict=True)
        return [_from_level(x).narrow() if state.density else x for state, x in pairs]

    def _offset(self, y: Lanes, origin: Lanes) -> Lanes:
        result = []
        for state, a, b in zip(self.model.states, y, origin, strict=True):
            if state.density:
                x, x0 = _from_level(a), _from_level(b)
                result.append(where(a == b, 0.0, (ldexp(x.m, x.e - x0.e) - x0.m) / x0.m))
            else:
                result.append(wrapped(state, a - b))
        return result

    def _shifted(self, y: Lanes, offset: Lanes) -> Lanes:
        result = []
        for state, a, delta in zip(self.model.states, y, offset, strict=True):
            if state.density:
                x = _from_level(a)
                result.append(_to_level(Wide(fma(x.m, delta, x.m), x.e)))
            else:
                result.append(a + delta)
        return result

    def _distance(self, y: Lanes, origin: Lanes, weight: Lanes) -> Vector:
        gaps = [
            abs(a - b) if state.density else abs(wrapped(state, a - b)) * w
            for state, a, b, w in zip(self.model.states, y, origin, weight, strict=True)
        ]
        return largest(gaps)

    def _enter(self, y: Lanes, weight: Lanes) -> tuple[Lanes, Lanes]:
        x = self._value(y)
        triples = zip(self.model.states, x, weight, strict=True)
        return x, [1.0 / size if state.density else w for state, size, w in triples]

    def _leave(self, x: Lanes) -> Lanes:
        pairs = zip(self.model.states, x, strict=True)
        return [_to_level(Wide(a, Vector.of(0))) if state.density else a for state, a in pairs]

    def _plain_linearised(self, x: Lanes, p: Lanes) -> tuple[Lanes, Lanes]:
        states = self.model.state_symbols
        emit = Emitter(
            dict(zip(states + self.model.parameter_symbols, [*x, *p], strict=False)), states
        )
        return emit.each(list(self.model.update)), self._jacobian(emit)

    def _plain_step(self, x: Lanes, p: Lanes) -> Lanes:
        return self._plain_linearised(x, p)[0]

    def _plain_distance(self, x: Lanes, origin: Lanes, weight: Lanes) -> Vector:
        gaps = zip(self.model.states, x - origin, weight, strict=True)
        return largest([abs(wrapped(state, gap)) * w for state, gap, w in gaps])


@lanewise
def _same(y: Lanes) -> Lanes:
    return y


@lanewise
def _both(y: Lanes, weight: Lanes) -> tuple[Lanes, Lanes]:
    return y, weight


@cache
def chart_of(model: Model, thresholded: bool = False) -> Chart:
    return Chart(model, thresholded)


def level(x: Floats) -> Floats:
    m, e = np.frexp(x)
    return np.where(x > 0, (e - 1) + (2 * m - 1), np.where(x == 0, ZERO, np.nan))


def _from_level(y: Vector) -> Wide:
    e = floor(y)
    return Wide(where(y == ZERO, 0.0, (y - e) + 1.0), e)


def _to_level(x: Wide) -> Vector:
    m, k = frexp(x.m)
    y = maximum(FLOOR, (k + x.e) + (m - 1.0))
    return where(x.m > 0, y, where(x.m == 0, ZERO, math.nan))
