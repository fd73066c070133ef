"""The fixed points of any map, by Newton's method from a fixed set of starts.

Densities are solved for in logs, where their boundary equilibria lie at infinity and their scale
does not matter. Each lane holds one point, and tries every start in turn.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import sympy as sp

from hostpara_kernels import simd
from hostpara_kernels.equilibria.recipes import Recipe, recipe
from hostpara_kernels.equilibria.sampling import Indices, Values, evaluate, take
from hostpara_kernels.models.base import Floats, Model, State
from hostpara_kernels.simd import LANES, Lanes, Lanewise, any_lane, kernel, load, store, where
from hostpara_kernels.symbolic.calculus import Slopes
from hostpara_kernels.symbolic.emit import Emitter
from hostpara_kernels.symbolic.functions import Abs, Mod

Box = Mapping[str, tuple[float, float]]

_MOST_ITERATIONS = 80
# A search that has not improved for this long is going round in circles.
_PATIENCE = 8
_ROUNDING = 4e-16
# The largest step in a log density, beyond a share of how far it has already come from 1.
_STRIDE = 2.0
_NUMBERS_PER_CHUNK = 2**20


def default_starts(model: Model) -> int:
    return 16 * (len(model.states) + 1)


def fixed_points(
    model: Model, values: Values, size: int, box: Box, starts: int | None
) -> tuple[Indices, Floats]:
    """Every fixed point found: its point, and rows for the states and the Jacobian less I."""
    n, guesses = len(model.states), _guesses(model, box, starts or default_starts(model))
    parameters, chunk = model.pack(values, size), max(LANES, _NUMBERS_PER_CHUNK // guesses.size)
    points, states = [np.empty(0, np.intp)], [np.empty((n, 0))]
    for i in range(0, size, chunk):
        own = simd.rows(parameters[:, i : i + chunk])
        ends = np.empty((guesses.shape[1], 2 * n, own[0].size))
        _search(_newton_step(model), simd.rows(np.repeat(guesses, LANES, axis=1)), own, ends)
        point, state = _distinct(model, box, ends[:, :n], ends[:, n:])
        points.append(i + point)
        states.append(state)
    point, state = np.concatenate(points), np.concatenate(states, axis=1)
    at = take(values, point) | {x.name: row for x, row in zip(model.states, state, strict=True)}
    table = np.concatenate([state, evaluate(_shift(model), at, point.size)])
    smooth = np.isfinite(table).all(axis=0)
    return point[smooth], table[:, smooth]


@kernel
def _search(step: Lanewise, guesses: Any, parameters: Any, ends: Floats) -> None:
    for i in range(0, ends.shape[2], LANES):
        p = load(parameters, i)
        for j in range(ends.shape[0]):
            y = load(guesses, j * LANES)
            doubt = simd.full(y, math.nan)
            best, idle, busy = simd.full(0, math.inf), simd.full(0, 0.0), simd.full(0, True)
            for _ in range(_MOST_ITERATIONS):
                moved, error, residual, arrived = step(y, p)
                y, doubt = where(busy, moved, y), where(busy & arrived, error, doubt)
                idle = where(residual < 0.9 * best, 0.0, idle + 1.0)
                best = simd.minimum(residual, best)
                busy = busy & ~arrived & (idle < _PATIENCE) & (residual < math.inf)
                if not any_lane(busy):
                    break
            store(ends[j], i, (_pair(y, doubt)))


@simd.lanewise
def _pair(a: Lanes, b: Lanes) -> Lanes:
    return np.concatenate([a, b])


def _log_of(e: sp.Expr) -> sp.Expr:
    """log|e|, with products as sums so that nothing underflows."""
    if e.is_Mul:
        return sp.Add(*map(_log_of, e.args))
    if isinstance(e, sp.exp):
        return e.exp
    if e.is_Pow:
        return e.exp * _log_of(e.base)
    return sp.log(abs(e) if e.is_Number else Abs(e))


def _equations(model: Model) -> tuple[list[sp.Expr], list[list[sp.Expr]]]:
    """The change of each coordinate in one generation, and its Jacobian."""
    densities = [x.symbol for x in model.states if x.density]
    slopes = [Slopes(x, densities) for x in model.state_symbols]
    changes, rows = [], []
    for x, new in zip(model.states, model.update, strict=True):
        if x.density:
            changes.append(_log_of(new / x.symbol))
            rows.append([slope.of_log(new / x.symbol) for slope in slopes])
        else:
            change = (new.args[0] if x.period else new) - x.symbol
            changes.append(change)
            rows.append([slope.of(change) for slope in slopes])
    return changes, rows


@cache
def _shift(model: Model) -> Recipe:
    return recipe({}, [entry for row in _equations(model)[1] for entry in row])


@cache
def _newton_step(model: Model) -> Lanewise:
    changes, jacobian = _equations(model)

    def step(y: Lanes, p: Lanes) -> tuple[Lanes, Lanes, Lanes, Lanes]:
        """The next guess, its error from rounding, the size of the residual, and if it is nil."""
        x = [simd.exp(v) if s.density else v for s, v in zip(model.states, y, strict=True)]
        names = (*model.state_symbols, *model.parameter_symbols)
        emit = Emitter(dict(zip(names, [*x, *p], strict=False)), model.state_symbols)
        J = np.array(emit.each(jacobian), dtype=object)
        r = np.array(list(map(_wrapped, model.states, emit.each(changes))), dtype=object)
        unit = [
            1.0 if s.density else abs(v) + (s.period or 1e-30)
            for s, v in zip(model.states, y, strict=True)
        ]
        noise = _ROUNDING * (abs(J) @ np.array(unit, dtype=object) + unit)
        solved = _solve(J, np.column_stack([r, np.diag(noise)]))
        move, doubt = solved[:, 0], abs(solved[:, 1:]).sum(axis=1)
        # Densities can be asked to balance to rounding in sums of logs, which may be large.
        slack = [
            64.0 + 4.0 * abs(v) if s.density else 64.0 for s, v in zip(model.states, y, strict=True)
        ]
        arrived = (
            simd.total(
                where(np.frompyfunc(lambda a, b: a <= b, 2, 1)(abs(r), noise * slack), 0.0, 1.0)
            )
            == 0
        )
        strides = [
            (_STRIDE + 0.25 * abs(v))
            if s.density
            else s.period / 8
            if s.period
            else 1e6 + 1e3 * abs(v)
            for s, v in zip(model.states, y, strict=True)
        ]
        damping = simd.maximum(simd.largest(abs(move) / strides), 1.0)
        moved = where(
            arrived & ~(damping < 1.0001) | arrived & ~(simd.total(doubt) < math.inf),
            y,
            y - move / damping,
        )
        return moved, simd.minimum(doubt, math.inf), simd.total(abs(r)), arrived

    key = sp.srepr((model.state_symbols, model.parameter_symbols, model.update))
    return Lanewise(step, f"newton {key} {[(x.density, x.period) for x in model.states]}")


def _wrapped(state: State, change: Any) -> Any:
    if state.period is None:
        return change
    return change - state.period * simd.floor(change / state.period + 0.5)


def _solve(A: Lanes, B: Lanes) -> Lanes:
    """A⁻¹B, by Gauss–Jordan elimination with each lane's own pivots."""
    M, n = np.column_stack([A, B]), len(A)
    for j in range(n):
        for i in range(j + 1, n):
            swap = abs(M[i, j]) > abs(M[j, j])
            M[i, j:], M[j, j:] = where(swap, M[j, j:], M[i, j:]), where(swap, M[i, j:], M[j, j:])
        M[j, j + 1 :] = M[j, j + 1 :] * (1.0 / M[j, j])
        for i in range(n):
            if i != j:
                M[i, j + 1 :] = M[i, j + 1 :] - M[j, j + 1 :] * M[i, j]
    return M[:, n:]


def _guesses(model: Model, box: Box, count: int) -> Floats:
    """Starts from an additive low-discrepancy sequence: (states, count), densities as logs."""
    n = len(model.states)
    ratio = 2.0
    for _ in range(60):
        ratio = (1 + ratio) ** (1 / (n + 2))
    uniform = [[(0.5 + j * ratio ** -(i + 1)) % 1 for j in range(count)] for i in range(n + 1)]
    # Densities tend to share an order of magnitude, which is most often near 1.
    scales = [1.2 * math.sinh(7 * (v - 0.5)) for v in uniform[n]]

    def guess(state: State, v: float, scale: float, j: int) -> float:
        if state.name in box:
            low, high = box[state.name]
            if not state.density:
                return low + (high - low) * v
            floor = max(low, 1e-6 * high)
            return math.log(low + (high - low) * v if j % 2 else floor * (high / floor) ** v)
        if state.density:
            return scale + math.sinh(4 * (v - 0.5))
        return state.period * v if state.period else 0.4 * math.sinh(11 * (v - 0.49))

    return np.array(
        [
            [guess(state, uniform[i][j], scales[j], j) for j in range(count)]
            for i, state in enumerate(model.states)
        ]
    )


def _distinct(model: Model, box: Box, y: Floats, doubt: Floats) -> tuple[Indices, Floats]:
    """Merge the ends of the searches, (starts, states, points), that agree within their doubt."""
    pending = ~np.isnan(doubt[:, 0])
    for i, state in enumerate(model.states):
        low, high = box.get(state.name, (-math.inf, math.inf))
        if state.density:
            # At the threshold of invasion, a search slides towards the boundary until it is noise.
            pending &= doubt[:, i] < 1e-3
            low, high = (math.log(x) if x > 0 else -math.inf for x in (low, high))
        elif state.period:
            base = low if state.name in box else 0.0
            with np.errstate(invalid="ignore"):
                turned = np.maximum((y[:, i] - base + 1e-12) % state.period - 1e-12, 0.0)
            y[:, i] = base + np.where(turned < 1e-12, 0.0, turned)
        pending &= (y[:, i] >= low - 1e-12 * (1 + abs(low))) & (
            y[:, i] <= high + 1e-12 * (1 + abs(high))
        )
    points, found = [], []
    point = np.arange(y.shape[2])
    while True:
        left = pending.any(axis=0)
        point, y, doubt, pending = point[left], y[..., left], doubt[..., left], pending[:, left]
        first = (pending.argmax(axis=0), slice(None), np.arange(point.size))
        points.append(point)
        found.append(y[first].T)
        if not point.size:
            break
        with np.errstate(invalid="ignore"):
            pending &= (abs(y - y[first].T) > 1e-11 + 500 * (doubt + doubt[first].T)).any(axis=1)
    states = np.concatenate(found, axis=1)
    for row, state in zip(states, model.states, strict=True):
        if state.density:
            np.exp(row, out=row)
    return np.concatenate(points), states
