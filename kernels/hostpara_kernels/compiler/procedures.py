"""The instructions for a root and for an integration, each a loop inside an expression."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, Protocol, Self

import numpy as np
import sympy as sp

from hostpara_kernels.simd import Lanes, Vector, maximum, where
from hostpara_kernels.solvers.bracketed import bracketed_root
from hostpara_kernels.solvers.dormand_prince import System, integrate
from hostpara_kernels.symbolic.calculus import derivative, slope_of, with_tangents
from hostpara_kernels.symbolic.jumps import Sign
from hostpara_kernels.symbolic.procedures import (
    Integrated,
    IntegratedSlope,
    Problem,
    Solved,
    Variable,
)


class Scope(Protocol):
    """What an `Emitter` offers."""

    known: dict[sp.Expr, Vector]
    varying: frozenset[sp.Symbol]

    def __call__(self, expr: sp.Expr) -> Vector: ...

    def inner(self, values: Mapping[sp.Symbol, Vector]) -> Self: ...


def root(emit: Scope, node: Solved) -> Vector:
    """A root at an end counts, unless it is the trivial one and there is another inside."""
    residual, (low, high) = node.residual, map(emit, node.between)
    slope = derivative(residual, node.unknown)

    def linearise(x: Vector) -> tuple[Vector, Vector]:
        inner = emit.inner({node.unknown: x})
        return inner(residual), inner(slope)

    at_low = emit.inner({node.unknown: low})(Sign(slope if node.has_trivial_root else residual))
    at_high = emit.inner({node.unknown: high})(Sign(residual))
    # An end may be 0/0, and then has the sign that the other lacks.
    direction = where(at_high == at_high, at_high, -at_low)
    has_bracket = (abs(direction) == 1) & (at_low != direction) & (at_low != 0) & (low < high)
    guess = 0.5 * (low + high) if node.has_trivial_root else low
    inside = bracketed_root(linearise, (low, where(has_bracket, high, low)), direction, guess)
    if node.has_trivial_root:
        at_an_end = where(at_high == 0, high, where(at_high == at_high, low, math.nan))
    else:
        at_an_end = where(at_low == 0, low, where(at_high == 0, high, math.nan))
    return where(has_bracket, maximum(low, inside), at_an_end)  # type: ignore[no-any-return]


def integrated(emit: Scope, node: Integrated | IntegratedSlope) -> Vector:
    """One integration gives every variable, and its slope in every symbol that may be asked for."""
    if isinstance(node, Integrated):
        _emit_all(emit, node, directions=(), densities=())
    else:
        value, x = node.args[:2]
        wanted = value.free_symbols & {x, *emit.varying, *node.densities}
        _emit_all(emit, value, sorted(wanted, key=str), node.densities)
    return emit.known[node]


def system_of(emit: Scope, variables: Sequence[Variable], integrands: Sequence[Any] = ()) -> System:
    """Each of the `integrands` is the rate of one more variable, whose error is not watched."""
    symbols, rates = [x.symbol for x in variables], [*(x.rate for x in variables), *integrands]

    def rates_at(y: Lanes) -> Lanes:
        return np.array(list(map(emit.inner(dict(zip(symbols, y, strict=False))), rates)))

    return System(rates_at, np.array([emit(x.least_size) for x in variables]))


def _emit_all(
    emit: Scope, node: Integrated, directions: Sequence[sp.Symbol], densities: Collection[sp.Symbol]
) -> None:
    problem: Problem = node.problem
    nodes = values = [Integrated.of(x.symbol, problem) for x in problem.variables]
    nodes = nodes + [slope_of(value, x, densities) for x in directions for value in values]
    duration, variables, longest_step = with_tangents(problem, directions, densities)
    start = np.array([emit(x.start) for x in variables])
    end = integrate(system_of(emit, variables), start, emit(duration), emit(longest_step))
    for each, value in zip(nodes, end, strict=True):
        emit.known.setdefault(each, value)
