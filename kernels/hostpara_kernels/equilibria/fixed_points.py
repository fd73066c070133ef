"""The fixed points of a user's own map: searches from a fixed set of starts, merged."""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.equilibria import newton
from hostpara_kernels.equilibria.recipes import Recipe, recipe
from hostpara_kernels.equilibria.sampling import Indices, Values, evaluate, take
from hostpara_kernels.models.base import Floats, Model, State
from hostpara_kernels.sequences import spread_evenly

Box = Mapping[str, tuple[float, float]]

_NUMBERS_PER_CHUNK = 2**19
# Rounding may put a fixed point this far outside a box or a period that it lies on the edge of.
_EDGE = 1e-12


def fixed_points(
    model: Model, values: Values, size: int, box: Box, starts: int
) -> tuple[Indices, Floats, Floats]:
    """For every fixed point found: its point, a column, and the relative error of its position.

    A column has the states, then the Jacobian less the identity.
    """
    guesses, offsets = _guesses(model, box, starts), _offsets(len(model.states), starts)
    parameters = model.pack(values, size)
    chunk, parts = max(32, _NUMBERS_PER_CHUNK // guesses.size), []
    for i in range(0, max(size, 1), chunk):
        y, doubt = newton.search(model, parameters[:, i : i + chunk], guesses, offsets)
        point, y, doubt = _distinct(y, doubt, _admit(model, box, y, doubt))
        parts.append((i + point, y, doubt))
    point, y, doubt = (np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True))
    y = np.ascontiguousarray(y)  # NumPy may round the exp of a strided row differently.
    error = (doubt / (1 + abs(y))).max(axis=0)
    with np.errstate(over="ignore"):
        states = {
            x.name: np.exp(v) if x.density else v for x, v in zip(model.states, y, strict=True)
        }
    shift = evaluate(_shift(model), take(values, point) | states, point.size)
    table = np.array([*states.values(), *shift])
    smooth = np.isfinite(table).all(axis=0)
    return point[smooth], table[:, smooth], error[smooth]


@cache
def _shift(model: Model) -> Recipe:
    return recipe({}, [entry for row in newton.equations(model)[1] for entry in row])


def _offsets(states: int, count: int) -> Floats:
    """Every third search starts beside a known root."""
    offsets = np.full((states, count), np.nan)
    centred = 2 * spread_evenly(states, count // 3 + 1)[:, 1:] - 1
    offsets[:, 2::3] = 0.7 * centred * abs(centred)
    return offsets


def _guesses(model: Model, box: Box, count: int) -> Floats:
    """The starts, (states, count), with densities as logs."""
    n = len(model.states)
    # The starts that may be moved beside a root take the end of the sequence, and leave no gaps.
    spread = np.empty((n + (n > 1), count))
    spread[:, np.argsort(np.arange(count) % 3 == 2, kind="stable")] = spread_evenly(
        len(spread), count
    )
    uniform, common = spread[:n], spread[-1]

    def guess(state: State, v: float, j: int) -> float:
        if state.name in box:
            low, high = box[state.name]
            if not state.density:
                return low + (high - low) * v
            low = max(low, 1e-6 * high)
            return math.log(low + (high - low) * v if j % 2 else low * (high / low) ** v)
        if state.density:
            # Densities tend to share an order of magnitude, which is most often near 1.
            return 1.2 * math.sinh(7 * (common[j] - 0.5)) + math.sinh(4 * (v - 0.5))
        if state.period:
            return state.period * v
        # Half of these lie within ±2, and the last reach ±1e5.
        return 0.4 * math.sinh(9 * (v - 0.49) + 256 * (v - 0.49) ** 5)

    pairs = zip(model.states, uniform, strict=True)
    return np.array([[guess(state, v, j) for j, v in enumerate(row)] for state, row in pairs])


def _admit(model: Model, box: Box, y: Floats, doubt: Floats) -> NDArray[np.bool_]:
    """Which searches ended at a fixed point that counts. Angles are wrapped, in place."""
    admitted = ~np.isnan(doubt[:, 0])
    for i, state in enumerate(model.states):
        low, high = box.get(state.name, (-math.inf, math.inf))
        if state.density:
            # At the threshold of invasion a search slides towards zero until all is rounding.
            admitted &= doubt[:, i] < 1e-3
            low, high = (math.log(x) if x > 0 else -math.inf for x in (low, high))
        elif state.period:
            base = low if state.name in box else 0.0
            with np.errstate(invalid="ignore"):
                turned = (y[:, i] - base) % state.period
            y[:, i] = base + np.where(np.minimum(turned, state.period - turned) < _EDGE, 0, turned)
        admitted &= y[:, i] >= low - _EDGE * (1 + abs(low))
        admitted &= y[:, i] <= high + _EDGE * (1 + abs(high))
    return admitted


def _distinct(
    y: Floats, doubt: Floats, pending: NDArray[np.bool_]
) -> tuple[Indices, Floats, Floats]:
    """Keep the first of all searches that agree within their doubt."""
    point: Indices = np.arange(y.shape[2])
    found = []
    while True:
        left = np.flatnonzero(pending.any(axis=0))
        point, y, doubt, pending = point[left], y[..., left], doubt[..., left], pending[:, left]
        first = (pending.argmax(axis=0), slice(None), np.arange(point.size))
        found.append((point, y[first].T, doubt[first].T))
        if not point.size:
            points, ends, doubts = (np.concatenate(x, axis=-1) for x in zip(*found, strict=True))
            return points, ends, doubts
        with np.errstate(invalid="ignore", over="ignore"):
            pending &= (abs(y - y[first].T) > 1e-11 + 500 * (doubt + doubt[first].T)).any(axis=1)
