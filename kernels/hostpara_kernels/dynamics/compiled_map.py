"""A model's map and its exact Jacobian, as functions for kernels."""

from collections.abc import Callable
from functools import cached_property, lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from hostpara_kernels.arrays import Floats, Mask
from hostpara_kernels.compiler.emitter import Emitter
from hostpara_kernels.dynamics.coordinates import Coordinates
from hostpara_kernels.extended_range.levels import DEEPEST, ZERO, from_level, level_of, to_level
from hostpara_kernels.extended_range.wide import Wide, WideEmitter
from hostpara_kernels.models.clocks import repeats
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points
from hostpara_kernels.simd import (
    Lanes,
    Lanewise,
    Vector,
    each,
    frexp,
    lanewise,
    minimum,
    stored,
    tabulate,
    where,
)
from hostpara_kernels.symbolic.calculus import Slopes, is_singular_at_zero, jacobian
from hostpara_kernels.symbolic.functions import internal
from hostpara_kernels.symbolic.numeric import evaluate

# Within this many powers of two of 1, products of several densities fit in ordinary floats.
_SHALLOW = 200.0
# The level below which a density becomes 0, as one more parameter.
_THRESHOLD = internal("threshold")
# Where 0 would give 0/0, a density of 2 to this power takes its place, and so gives the limit. Any
# power of it, and any product with it, is below the second level, and counts as 0 again.
_INFINITESIMAL, _VANISHED = -(2.0**50), 2 * DEEPEST


class Arithmetic(NamedTuple):
    """A way to iterate, on numbers v of its own.

    enter(y, weight)              v and its weights, from coordinates
    leave(v)                      the coordinates again
    step(v, p)                    the next v
    linearised(v, p)              the next v, and J, whose rows are 0 for densities that are 0
    states(v)                     x
    host(x)                       the state whose oscillations are counted
    distance(v, origin, weight)   the largest relative difference
    outputs(v, p)                 the model's outputs, as plain values
    """

    enter: Lanewise
    leave: Lanewise
    step: Lanewise
    linearised: Lanewise
    states: Lanewise
    host: Lanewise
    distance: Lanewise
    outputs: Lanewise


class CompiledMap:
    """A density that falls below `threshold` becomes exactly 0.

    The `wide` arithmetic works on the coordinates themselves. The `plain` one works on ordinary
    floats, which is faster, and is right for orbits that stay shallow. A clock that repeats has no
    row in the Jacobian, so only the other states' exponents are measured.
    """

    def __init__(self, model: Model, threshold: float) -> None:
        self.model, self.coordinates = model, Coordinates(model.states, len(model.outputs))
        self._threshold = float(level_of(np.array(threshold))) if threshold > 0 else None
        self._parameters = (*model.parameter_symbols, *([_THRESHOLD] if threshold > 0 else []))
        self._clocks = {i: x.turn for i, x in enumerate(model.states) if x.turn is not None}
        self._parameters += tuple(map(_drifts, self._clocks))
        self.takes_limits = model.singular_at_zero or is_singular_at_zero(
            model.update, model.density_symbols
        )
        self._key = (
            f"{model.arithmetic_key} {self._parameters} {model.host_state} {self.takes_limits}"
        )
        coordinates, traced = self.coordinates, self.traced
        self.wide = Arithmetic(
            enter=_both_unchanged,
            leave=_unchanged,
            step=traced(self._step),
            linearised=traced(self._linearised),
            states=traced(coordinates.to_states),
            host=traced(self._host),
            distance=traced(coordinates.distance),
            outputs=traced(self._outputs),
        )
        self.plain = Arithmetic(
            enter=traced(self._enter_plain),
            leave=traced(coordinates.from_states),
            step=traced(self._plain_step),
            linearised=traced(self._plain_linearised),
            states=_unchanged,
            host=traced(self._host),
            distance=traced(coordinates.plain_distance),
            outputs=traced(self._plain_outputs),
        )

    @property
    def has_threshold(self) -> bool:
        return self._threshold is not None

    def traced(self, function: Callable[..., Any]) -> Lanewise:
        """For kernels, a function that depends on nothing but this map."""
        return Lanewise(function, f"{function.__module__}.{function.__qualname__} {self._key}")

    def parameters(self, points: Points) -> Floats:
        """The rows p that the map's functions take."""
        if self._threshold is not None:
            points = points.with_columns({_THRESHOLD.name: np.full(points.size, self._threshold)})
        for i, turn in self._clocks.items():
            turns = np.broadcast_to(evaluate(turn, points.values), points.size)
            points = points.with_columns({_drifts(i).name: np.where(repeats(turns), 0.0, 1.0)})
        return points.stacked(x.name for x in self._parameters)

    def without_threshold(self, p: Floats) -> Floats:
        if not self.has_threshold:
            return p
        return np.where(np.array([[x == _THRESHOLD] for x in self._parameters]), ZERO, p)

    def repeating_clocks(self, p: Floats) -> Mask:
        """For each state and orbit, whether it is a clock that comes round exactly."""
        result = np.zeros((self.coordinates.size, p.shape[1]), bool)
        for i in self._clocks:
            result[i] = p[self._parameters.index(_drifts(i))] == 0
        return result

    def outputs_at(self, y: Floats, p: Floats) -> Floats:
        """The outputs (output, orbit) at the coordinates (state, orbit)."""
        if not self.model.outputs:
            return np.empty((0, y.shape[1]))
        return tabulate(self.traced(self._outputs_of_row), [*y, *p], len(self.model.outputs))[0]  # type: ignore[no-any-return]

    def absolute_slopes(self, y: Lanes, p: Lanes) -> tuple[Lanes, list[list[Wide]]]:
        """For traced functions: the next y, and ∂x′/∂x in the states themselves."""
        emit, rows = self._emitter(y, p), self._absolute_jacobian
        following = self._next(emit, y)
        return following, [[emit.wide(slope) for slope in row] for row in rows]

    def is_shallow(self, low: Floats, high: Floats) -> Mask:
        """Whether ordinary floats, and no threshold, are right for orbits in this range."""
        bottom = -_SHALLOW if self._threshold is None else max(self._threshold, -_SHALLOW)
        within = (low >= bottom) & (high <= _SHALLOW)
        return np.asarray((within | ~self.coordinates.is_density).all(axis=0))

    def _emitter(self, y: Lanes, p: Lanes) -> WideEmitter:
        return self._wide_emitter(y, p, _never_zero if self.takes_limits else from_level)

    def _wide_emitter(self, v: Lanes, p: Lanes, widened: Callable[[Vector], Wide]) -> WideEmitter:
        values = dict(zip(self._parameters, p, strict=False))
        values |= {
            x.symbol: own for x, own in zip(self.model.states, v, strict=True) if not x.density
        }
        wide = map(Wide, *each(lambda x: tuple(widened(x)), self._densities(v), outputs=2))
        densities = dict(zip(self.model.density_symbols, wide, strict=True))
        return WideEmitter(values, densities, self.model.state_symbols)

    def _densities(self, entries: Any) -> Lanes:
        """Of an entry for each state."""
        return np.array(entries, dtype=object)[self.coordinates.is_density.ravel()]

    def _next(self, emit: WideEmitter, now: Lanes) -> Lanes:
        threshold = emit(_THRESHOLD) if self.has_threshold else None
        lowest = reduce(minimum, self._densities(now), np.inf) if self.takes_limits else None

        def level(m: Vector, e: Vector) -> Vector:
            y = to_level(Wide(m, e))
            if lowest is not None:
                y = where((lowest == ZERO) & (e < _VANISHED) & (abs(m) < np.inf), ZERO, y)
            return y if threshold is None else where(y < threshold, ZERO, y)

        updates = zip(self.model.states, self.model.update, strict=True)
        new = [emit.wide(update) if x.density else (emit(update), 0) for x, update in updates]
        following, exponents = np.array(new, dtype=object).T
        levels = each(level, self._densities(following), self._densities(exponents))
        following[self.coordinates.is_density.ravel()] = levels
        return stored(following)

    @cached_property
    def _absolute_jacobian(self) -> list[list[sp.Expr]]:
        return jacobian(self.model.update, self.model.state_symbols)

    @cached_property
    def _jacobian(self) -> list[list[sp.Expr]]:
        columns = [Slopes(x, self.model.density_symbols) for x in self.model.state_symbols]
        rows = [
            [column.of_log(new) if state.density else column.of(new) for column in columns]
            for state, new in zip(self.model.states, self.model.update, strict=True)
        ]
        for i in self._clocks:
            rows[i] = [_drifts(i) * slope for slope in rows[i]]
        return rows

    def _host(self, x: Lanes) -> Vector:
        return x[self.model.host_state]  # type: ignore[no-any-return]

    def _step(self, y: Lanes, p: Lanes) -> Lanes:
        return self._next(self._emitter(y, p), y)

    def _linearised(self, y: Lanes, p: Lanes) -> tuple[Lanes, Lanes]:
        emit = self._emitter(y, p)
        # The Jacobian comes first: whatever finds a slope finds the value too, which is then known.
        slopes = emit.each(self._jacobian)
        following = self._next(emit, y)
        rows = zip(self.model.states, following, slopes, strict=True)
        J = [where(new == ZERO, 0.0, row) if state.density else row for state, new, row in rows]
        return following, np.array(J, dtype=object)

    def _outputs(self, y: Lanes, p: Lanes) -> Lanes:
        return self._emit_outputs(y, p, from_level)

    def _plain_outputs(self, x: Lanes, p: Lanes) -> Lanes:
        return self._emit_outputs(x, p, lambda density: Wide(*frexp(density)))

    def _outputs_of_row(self, inputs: Lanes, repeat: Vector) -> Lanes:
        return self._outputs(*np.split(inputs, [self.coordinates.size]))

    def _emit_outputs(self, v: Lanes, p: Lanes, widened: Callable[[Vector], Wide]) -> Lanes:
        """Always in extended range, since an output can underflow while its states do not.

        A density of 0 is just that: a ratio of two that are lost has no limit.
        """
        if not self.model.outputs:
            return np.empty(0, dtype=object)
        emit = self._wide_emitter(v, p, widened)
        return np.array([emit(output.expression) for output in self.model.outputs], dtype=object)

    def _enter_plain(self, y: Lanes, weight: Lanes) -> tuple[Lanes, Lanes]:
        x = self.coordinates.to_states(y)
        return x, self.coordinates.plain_weights(x, weight)

    def _plain_emitter(self, x: Lanes, p: Lanes) -> Emitter:
        symbols = self.model.state_symbols + self._parameters
        return Emitter(dict(zip(symbols, [*x, *p], strict=False)), self.model.state_symbols)

    def _plain_step(self, x: Lanes, p: Lanes) -> Lanes:
        return self._plain_emitter(x, p).each(list(self.model.update))

    def _plain_linearised(self, x: Lanes, p: Lanes) -> tuple[Lanes, Lanes]:
        emit = self._plain_emitter(x, p)
        slopes = emit.each(self._jacobian)
        return emit.each(list(self.model.update)), slopes


def _never_zero(level: Vector) -> Wide:
    x, is_zero = from_level(level), level == ZERO
    return Wide(where(is_zero, 1.0, x.m), where(is_zero, _INFINITESIMAL, x.e))


def _drifts(clock: int) -> sp.Symbol:
    """One more parameter for each clock: 0 if it repeats, and 1 if it never does."""
    return internal(f"drifts{clock}")


@lanewise
def _unchanged(y: Lanes) -> Lanes:
    return y


@lanewise
def _both_unchanged(y: Lanes, weight: Lanes) -> tuple[Lanes, Lanes]:
    return y, weight


@lru_cache(maxsize=256)
def compiled_map(model: Model, threshold: float = 0.0) -> CompiledMap:
    return CompiledMap(model, threshold)
