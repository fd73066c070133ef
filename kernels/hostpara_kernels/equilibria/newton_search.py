"""The equilibria of a model that offers no branch: Newton's method from a fixed set of starts.

Densities are solved for in logarithms, where their scale does not matter and the equilibria that
lack a species lie at infinity. Some searches start beside a root that is already known and are kept
from returning to it. Searches that agree within their error bounds have found the same equilibrium.

No such search can prove that it found everything, so the count is a lower bound. An equilibrium at
which the Jacobian is infinite is left out, and so are one on a jump and a whole line of them.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from hostpara_kernels import portable, simd
from hostpara_kernels.arrays import Columns, Floats, Indices, Mask, rows
from hostpara_kernels.classes import Stability
from hostpara_kernels.compiler.functions import shorter_way
from hostpara_kernels.equilibria.equations import changes_at
from hostpara_kernels.equilibria.equilibrium import Equilibria
from hostpara_kernels.equilibria.examination import examined
from hostpara_kernels.equilibria.forcing import as_seen, unknowns
from hostpara_kernels.equilibria.guesses import guesses, twin_offsets
from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.equilibria.stability import neutral_band
from hostpara_kernels.models.description import Model, State
from hostpara_kernels.points import Points
from hostpara_kernels.simd import LANES, Lanes, Lanewise, load, store, where
from hostpara_kernels.solvers.newton import Linearised, newton
from hostpara_kernels.solvers.step_rules import Search
from hostpara_kernels.symbolic.jumps import ON_A_JUMP

# At the threshold of invasion a search slides towards zero until all is rounding. So an end with a
# larger error bound than this is no equilibrium of densities, and no root to look for a twin of.
_LARGEST_ERROR = 1e-3
# Rounding may put an equilibrium this far outside a box or a period that it lies on the edge of.
_EDGE = 1e-12
# Two ends are the same within this distance, plus so many times their error bounds, which are of
# first order and fall short near a fold.
_SAME_DISTANCE, _SAME_ERRORS = 1e-11, 500
# On a fold the position has only half its digits, and so has the multiplier. If the position's
# error is above the first of these and the multiplier within the second of 1, it is neutral.
_FOLD_ERROR, _FOLD_MULTIPLIER = 3e-10, 1e-5
# What rounding in a signed state is relative to when the state is 0.
_LEAST_SCALE = 1e-30


class _Ends(Columns):
    """Where searches ended, in coordinates, and how far that may be off: NaN if they failed."""

    y: Floats
    error_bound: Floats


def newton_search(model: Model, options: SearchOptions, points: Points) -> Equilibria:
    states = unknowns(model)
    offsets = _with_the_past(model, twin_offsets(as_seen(model), options))
    shape = offsets.shape[1], len(states), points.size
    ends = _Ends(np.empty(shape), np.empty(shape))
    parameters = points.stacked(model.parameter_names)
    _search_from_each_start(
        _search(model),
        *(rows(np.repeat(x, LANES, axis=1)) for x in (starting_guesses(model, options), offsets)),
        rows(parameters),
        ends.to_store(),
    )
    _wrap_angles(states, options, ends)
    point, ends = _distinct(ends, _counts(states, options, ends))

    y = ends.y
    state = np.array([portable.exp(v) if x.density else v for x, v in zip(states, y, strict=True)])
    at_ends = examined(model, state, parameters[:, point])
    jacobian = at_ends.jacobian
    smooth = np.isfinite(state).all(axis=0) & np.isfinite(jacobian).all(axis=(0, 1))
    smooth &= at_ends.to_jump > ON_A_JUMP
    point, state, y, jacobian = point[smooth], state[:, smooth], y[:, smooth], jacobian[..., smooth]
    found = Equilibria.judged(model.time, point, state, y, jacobian, band=neutral_band(model))
    if model.is_map:
        is_vague = (ends.error_bound[:, smooth] / (1 + abs(y))).max(axis=0) > _FOLD_ERROR
        found.stability[is_vague & (abs(found.radius - 1) < _FOLD_MULTIPLIER)] = Stability.NEUTRAL
    return found


def starting_guesses(model: Model, options: SearchOptions) -> Floats:
    """The coordinates at which the searches start, as (unknown, search)."""
    return _with_the_past(model, guesses(as_seen(model), options))


def _with_the_past(model: Model, visible: Floats) -> Floats:
    return model.with_hidden(visible)[: len(unknowns(model))]


@simd.kernel
def _search_from_each_start(
    search: Lanewise, guesses: Any, twin_offsets: Any, parameters: Any, ends: Any
) -> None:
    """Each lane holds a point, and tries every start in turn."""
    for i in range(0, ends.y.shape[2], LANES):
        p, last_root = load(parameters, i), simd.full(load(guesses, 0), math.nan)
        for start in range(ends.y.shape[0]):
            beside = last_root + load(twin_offsets, start * LANES)
            seeks_twin = beside == beside
            guess = where(seeks_twin, beside, load(guesses, start * LANES))
            y, error_bound = search(guess, p, where(seeks_twin, last_root, math.nan))
            last_root = where(simd.total(error_bound) < _LARGEST_ERROR, y, last_root)
            store(ends.y[start], i, y)
            store(ends.error_bound[start], i, error_bound)


@cache
def _search(model: Model) -> Lanewise:
    def each_state(function: Callable[[State, Lanes], Any], values: Any) -> Lanes:
        return np.array(list(map(function, unknowns(model), values)), dtype=object)

    def around(state: State, change: Lanes) -> Lanes:
        return shorter_way(change, state.period)

    def search(guess: Lanes, p: Lanes, known_root: Lanes) -> tuple[Lanes, Lanes]:
        def linearise(y: Lanes, _: Any) -> Linearised:
            x = each_state(lambda state, v: simd.exp(v) if state.density else v, y)
            found = changes_at(model, x, p)
            return Linearised(found.changes, found.jacobian)

        rule = Search(
            scale=lambda y: each_state(_scale, y),
            longest_step=lambda y: each_state(_longest_step, y),
            from_known_root=lambda y: each_state(around, y - known_root),
        )
        last = newton(linearise, guess, rule).move
        return last.guess, last.progress.error_bound

    return Lanewise(search, f"newton search {model.arithmetic_key}")


def _scale(state: State, y: Lanes) -> Lanes:
    return abs(y) + (1.0 if state.density else state.period or _LEAST_SCALE)


def _longest_step(state: State, y: Lanes) -> Lanes:
    """A factor e² in a density, an eighth of a turn, or tenfold; and more the farther out it is."""
    if state.density:
        return 2.0 + 0.25 * abs(y)
    return state.period / 8 if state.period else 10.0 + 10.0 * abs(y)


def _wrap_angles(states: Sequence[State], options: SearchOptions, ends: _Ends) -> None:
    """Bring each angle into the period that starts at 0, or at the low end of its box."""
    for i, state in enumerate(states):
        if state.period and not state.density:
            low, _ = options.box.get(state.name, (0.0, None))
            with np.errstate(invalid="ignore"):
                turned = (ends.y[:, i] - low) % state.period
            is_whole_turn = np.minimum(turned, state.period - turned) < _EDGE
            ends.y[:, i] = low + np.where(is_whole_turn, 0, turned)


def _counts(states: Sequence[State], options: SearchOptions, ends: _Ends) -> Mask:
    """Which searches ended at an equilibrium that counts, as (search, point)."""
    counts = ~np.isnan(ends.error_bound[:, 0])
    for i, state in enumerate(states):
        low, high = options.box.get(state.name, (-math.inf, math.inf))
        if state.density:
            counts &= ends.error_bound[:, i] < _LARGEST_ERROR
            low, high = portable.log(np.maximum([low, high], 0))
        counts &= ends.y[:, i] >= low - _EDGE * (1 + abs(low))
        counts &= ends.y[:, i] <= high + _EDGE * (1 + abs(high))
    return counts


def _distinct(ends: _Ends, pending: Mask) -> tuple[Indices, _Ends]:
    """The first of each group of searches that agree, as (state, equilibrium), and its point."""
    point: Indices = np.arange(pending.shape[1])
    owners, firsts = [], []
    while True:
        left = np.flatnonzero(pending.any(axis=0))
        point, ends, pending = point[left], ends.take(left), pending[:, left]
        search = (pending.argmax(axis=0), slice(None), np.arange(point.size))
        first = _Ends(ends.y[search].T, ends.error_bound[search].T)
        owners.append(point)
        firsts.append(first)
        if not point.size:
            return np.concatenate(owners), _Ends.joined(*firsts)
        with np.errstate(invalid="ignore", over="ignore"):
            tolerance = _SAME_DISTANCE + _SAME_ERRORS * (ends.error_bound + first.error_bound)
            pending &= (abs(ends.y - first.y) > tolerance).any(axis=1)
