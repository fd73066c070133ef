"""Differential equations as a map over a fixed *stride* of time, so that all its methods apply.

Inside those methods a generation is one stride, and exponents are per stride. What only a flow has,
such as a cycle that takes no whole number of strides, is in `limit_cycles` and `survey`.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from hostpara_kernels.arrays import Floats
from hostpara_kernels.compiler.procedures import system_of
from hostpara_kernels.dynamics.compiled_map import CompiledMap, compiled_map
from hostpara_kernels.dynamics.long_run import LongRun
from hostpara_kernels.extended_range.levels import ZERO
from hostpara_kernels.extended_range.logarithms import per_capita
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.strides import STRIDE, longest_step, one_stride, present, stride_map
from hostpara_kernels.simd import Lanes, Vector, total, where
from hostpara_kernels.solvers.dormand_prince import Step, step
from hostpara_kernels.symbolic.calculus import Slopes, slope_of, with_tangents
from hostpara_kernels.symbolic.functions import internal, symbol
from hostpara_kernels.symbolic.jumps import Jump
from hostpara_kernels.symbolic.procedures import Integrated, Variable

# The integral of an output that jumps is watched, relative to this many strides.
_STRIDES_OF_A_JUMPING_OUTPUT = 10.0
_WHOLE_STRIDE = internal("whole stride")


class CompiledFlow(CompiledMap):
    """Its `model` is the map of the `flow`. Points must have a column for the `STRIDE`."""

    def __init__(self, flow: Model, threshold: float) -> None:
        super().__init__(stride_map(flow), threshold)
        self.flow, self.stride_row = flow, self.model.parameter_names.index(STRIDE.name)
        # Of the logarithms of the densities, and of the other states themselves.
        self.rates = [
            per_capita(rate, state.symbol) if state.density else rate
            for state, rate in zip(flow.states, flow.update, strict=True)
        ]
        self.slopes = [Slopes(x, flow.density_symbols) for x in flow.state_symbols]

    def with_stride(self, p: Any, stride: Any) -> Any:
        """For arrays or for lanes."""
        changed = p.copy()
        changed[self.stride_row] = stride
        return changed

    # The rest is for traced functions.

    def velocity(self, y: Lanes, p: Lanes) -> Lanes:
        """The rates, in the units of the Jacobian. That of an absent species is 0."""
        rates = zip(self.flow.states, y, self._emitter(y, p).each(self.rates), strict=True)
        return np.array([where(at == ZERO, 0.0, x) if own.density else x for own, at, x in rates])

    def longest_step(self, y: Lanes, p: Lanes) -> Vector:
        return self._emitter(y, p)(longest_step(self.flow, otherwise=sp.oo))

    def rate_slopes(self, y: Lanes, p: Lanes) -> Lanes:
        """The Jacobian of the velocity."""
        rows = [[slope.of(rate) for slope in self.slopes] for rate in self.rates]
        return np.array(self._emitter(y, p).each(rows))

    def output_rates(self, y: Lanes, p: Lanes, velocity: Lanes) -> list[Vector]:
        emit = self._emitter(y, p)

        def part(output: sp.Expr, slope: Slopes, rate: Vector) -> Vector:
            return where(rate == 0, 0.0, rate * emit(slope.of(output)))  # type: ignore[no-any-return]

        return [
            total(
                np.array(
                    [part(x.expression, *each) for each in zip(self.slopes, velocity, strict=True)]
                )
            )
            for x in self.flow.outputs
        ]

    def attempt(self, y: Lanes, p: Lanes, length: Lanes) -> tuple[Step, Lanes, Lanes]:
        """One step of the integrator, its Jacobian, and the integrals of the states and outputs."""
        flow, emit = self.flow, self._emitter(y, self.with_stride(p, length))
        emit.known[_WHOLE_STRIDE] = p[self.stride_row]
        problem, values = one_stride(flow, symbol(STRIDE.name))
        states, densities = flow.state_symbols, flow.density_symbols
        during = {x: values[present(x)] for x in states}
        observed = [*during.values(), *(x.expression.xreplace(during) for x in flow.outputs)]
        jumping = [x for x in observed[len(states) :] if x.has(Jump)]
        smooth = [x for x in observed if x not in jumping]
        least = _STRIDES_OF_A_JUMPING_OUTPUT * _WHOLE_STRIDE
        watched = [
            *with_tangents(problem, states, densities).variables,
            *(
                Variable(internal(f"integral {i}"), sp.S.Zero, x, least)
                for i, x in enumerate(jumping)
            ),
        ]
        start = [*(emit(x.start) for x in watched), *(Vector.of(0) for _ in smooth)]
        taken = step(system_of(emit, watched, smooth), np.array(start), length)

        ends = [Integrated.of(x.symbol, problem) for x in problem.variables]
        nodes = [*ends, *(slope_of(end, x, densities) for x in states for end in ends)]
        emit.known.update(zip(nodes, taken.y, strict=False))
        integrals = dict(zip([*jumping, *smooth], taken.y[len(nodes) :], strict=True))
        following = self._next(emit, y)
        rows = zip(flow.states, following, emit.each(self._jacobian), strict=True)
        jacobian = [where(new == ZERO, 0.0, row) if x.density else row for x, new, row in rows]
        return (
            taken._replace(y=np.array(following)),
            np.array(jacobian),
            np.array([integrals[x] for x in observed]),
        )


@lru_cache(maxsize=256)
def compiled_model(model: Model, threshold: float = 0.0) -> CompiledMap:
    """A map as it is, or a flow as the map over its stride."""
    return compiled_map(model, threshold) if model.is_map else CompiledFlow(model, threshold)


class Laps(NamedTuple):
    """Under the parameters `p`, each cycle takes whole `generations`, or 0 if there is none.

    One of those is this `share` of a usual one.
    """

    generations: Floats
    p: Floats
    share: Floats


def whole_laps(compiled: CompiledMap, ends: LongRun, p: Floats) -> Laps:
    if not isinstance(compiled, CompiledFlow):
        return Laps(ends.period.astype(float), p, np.ones(ends.period.size))
    is_limit_cycle, strides = ends.duration > 0, np.ceil(ends.duration)
    share = np.where(is_limit_cycle, ends.duration / strides, 1.0)
    shortened = compiled.with_stride(p, share * p[compiled.stride_row])
    return Laps(np.where(is_limit_cycle, strides, ends.period), shortened, share)
