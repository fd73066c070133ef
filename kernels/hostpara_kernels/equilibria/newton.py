"""Newton's method for the fixed points of a map. Each lane holds a point, and tries every start.

Densities are solved for in logs, where their boundary equilibria lie at infinity and their scale
does not matter.
"""

import math
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from hostpara_kernels import simd
from hostpara_kernels.models.base import Floats, Model, State
from hostpara_kernels.simd import LANES, Lanes, Lanewise, Vector, load, store, where
from hostpara_kernels.simd.linear import solve
from hostpara_kernels.symbolic.calculus import Slopes
from hostpara_kernels.symbolic.emit import Emitter, wrapped
from hostpara_kernels.symbolic.functions import Abs

_MOST_ITERATIONS = 80
# A search that has not improved for this long is going round in circles.
_PATIENCE = 8
_ROUNDING = 4e-16


def search(
    model: Model, parameters: Floats, guesses: Floats, offsets: Floats
) -> tuple[Floats, Floats]:
    """Where each search ends and how far that may be off, both (starts, states, points).

    `guesses` and `offsets` are (states, starts). An offset that is not NaN puts its start beside
    the last root found, if there is one, and hides that root: this finds its twin near a fold.
    Densities go in and come out as logs. The doubt of a failed search is NaN.
    """
    ends, doubts = np.empty((2, guesses.shape[1], len(guesses), parameters.shape[1]))
    starts = tuple(simd.rows(np.repeat(x, LANES, axis=1)) for x in (guesses, offsets))
    _search(_step(model), starts, simd.rows(parameters), ends, doubts)
    return ends, doubts


@cache
def equations(model: Model) -> tuple[list[sp.Expr], list[list[sp.Expr]]]:
    """The change of each coordinate in one generation, and the Jacobian of that."""
    densities = [x.symbol for x in model.states if x.density]
    slopes = [Slopes(x, densities) for x in model.state_symbols]
    changes, rows = [], []
    for x, new in zip(model.states, model.update, strict=True):
        if x.density:
            changes.append(_log_of(new / x.symbol))
            rows.append([slope.of_log(new / x.symbol) for slope in slopes])
        else:
            changes.append(new - x.symbol)
            rows.append([slope.of(new - x.symbol) for slope in slopes])
    return changes, rows


@simd.kernel
def _search(step: Lanewise, starts: Any, parameters: Any, ends: Floats, doubts: Floats) -> None:
    for i in range(0, ends.shape[2], LANES):
        p, root = load(parameters, i), simd.full(load(starts[0], 0), math.nan)
        for j in range(ends.shape[0]):
            beside = root + load(starts[1], j * LANES)
            y = where(beside == beside, beside, load(starts[0], j * LANES))
            known = where(beside == beside, root, math.nan)
            doubt, busy = simd.full(y, math.nan), simd.full(0, True)
            best, idle = simd.full(0, math.inf), simd.full(0, 0.0)
            for _ in range(_MOST_ITERATIONS):
                moved, error, merit, arrived = step(y, p, known, best)
                y, doubt = where(busy, moved, y), where(busy & arrived, error, doubt)
                idle = where(merit < 0.9 * best, 0.0, idle + 1.0)
                best = simd.minimum(merit, best)
                busy = busy & ~arrived & (idle < _PATIENCE) & (merit < math.inf)
                if not simd.any_lane(busy):
                    break
            root = where(simd.total(doubt) < 1e-3, y, root)
            store(ends[j], i, y)
            store(doubts[j], i, doubt)


@cache
def _step(model: Model) -> Lanewise:
    changes, jacobian = equations(model)

    def each(function: Any, vectors: Any) -> Lanes:
        return np.array(list(map(function, model.states, vectors)), dtype=object)

    def step(y: Lanes, p: Lanes, known: Lanes, best: Vector) -> tuple[Lanes, ...]:
        """The next guess and its error, a merit that should fall, and whether y is a root."""
        x = each(lambda state, v: simd.exp(v) if state.density else v, y)
        names = (*model.state_symbols, *model.parameter_symbols)
        emit = Emitter(dict(zip(names, [*x, *p], strict=False)), model.state_symbols)
        J, r = np.array(emit.each(jacobian), dtype=object), each(wrapped, emit.each(changes))
        size, residual = each(_size, y), simd.total(abs(r))
        noise = _ROUNDING * (abs(J) @ size + size)
        solved = solve(J, np.column_stack([r, np.diag(noise)]))
        move, doubt = solved[:, 0], abs(solved[:, 1:]).sum(axis=1)
        weight, stretch = _deflation(each(wrapped, y - known), move)
        merit = weight * residual
        balanced = (simd.total(simd.maximum(0.0, abs(r) - 64.0 * noise)) == 0) & (residual < 1e300)
        # Terms that cancel inside an equation can leave more noise than its slopes suggest.
        stalled = (merit >= best) & (simd.total(abs(move) / (size + 1e-3)) < 1e-10)
        stalled = stalled & (residual < 1e-8 * simd.total(size + 1.0))
        error = simd.minimum(doubt + where(balanced, 0.0, abs(move)), math.inf)
        move = move * where(balanced | stalled, 1.0, stretch)
        stride = simd.total(abs(move) / each(_stride, y))
        moved = where(balanced & ~(stride < 1e-3), y, y - move / simd.maximum(stride, 1.0))
        return moved, error, merit, balanced | stalled

    key = sp.srepr((model.state_symbols, model.parameter_symbols, model.update))
    return Lanewise(step, f"newton {key} {[(x.density, x.period) for x in model.states]}")


def _deflation(away: Lanes, move: Lanes) -> tuple[Vector, Vector]:
    """The weight 1 + 1/|away| that hides a known root, and what it multiplies Newton's step by."""
    square = away @ away
    distance, any_known = simd.sqrt(square), square > 0
    stretch = 1.0 / (1.0 - (away @ move) / (square * (1.0 + distance)))
    return where(any_known, 1.0 + 1.0 / distance, 1.0), where(any_known, stretch, 1.0)


def _size(state: State, y: Vector) -> Vector:
    """What rounding in a coordinate is relative to."""
    return abs(y) + (1.0 if state.density else state.period or 1e-30)


def _stride(state: State, y: Vector) -> Vector | float:
    """The longest step. Log densities may go faster the further out they are."""
    if state.density:
        return 2.0 + 0.25 * abs(y)
    return state.period / 8 if state.period else 10.0 + 10.0 * abs(y)


def _log_of(e: sp.Expr) -> sp.Expr:
    """log|e|, with products as sums so that nothing underflows."""
    if e.is_Mul:
        return sp.Add(*map(_log_of, e.args))
    if isinstance(e, sp.exp):
        return e.exp
    if e.is_Pow:
        return e.exp * _log_of(e.base)
    return sp.log(abs(e) if e.is_Number else Abs(e))
