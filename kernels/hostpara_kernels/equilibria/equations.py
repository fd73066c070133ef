"""The equations of an equilibrium and their Jacobian, for traced functions.

Each says that a coordinate does not change: the logarithm of a density, or any other state as it
is. The change is that of a generation, of a unit of time, or of one whole period of a forced map.
Within that period states are ordinary floats, so a density may pass through 0, but one that falls
below 1e-300 is lost.
"""

import math
from collections.abc import Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np
import sympy as sp

from hostpara_kernels import simd
from hostpara_kernels.compiler.emitter import Emitter
from hostpara_kernels.compiler.functions import shorter_way
from hostpara_kernels.equilibria.forcing import unknowns
from hostpara_kernels.extended_range.logarithms import log_of, per_capita
from hostpara_kernels.models.description import Model
from hostpara_kernels.simd import Lanes, Vector
from hostpara_kernels.symbolic.calculus import Slopes
from hostpara_kernels.symbolic.functions import Abs
from hostpara_kernels.symbolic.jumps import distances_to_jumps, jumps_in
from hostpara_kernels.symbolic.procedures import is_integrated

# Any factor will do that keeps the pieces of different generations from cancelling.
_SHUFFLE = 0.9973


class Free(NamedTuple):
    """A parameter that is one more unknown, in its logarithm or as it is."""

    symbol: sp.Symbol
    is_logarithmic: bool


class Changes(NamedTuple):
    """The `jacobian` has a column for each coordinate, and then one for a free parameter.

    `terms` is the size of what cancels in each change. `piece` is a number that changes at every
    jump of the equations, and `to_jump` the relative distance to the nearest.
    """

    changes: Lanes
    jacobian: Lanes
    terms: Lanes
    piece: Lanes
    to_jump: Lanes


def changes_at(
    model: Model, x: Lanes, p: Lanes, free: Free | None = None, in_loop: bool = True
) -> Changes:
    """At the states `x`, for the parameters `p`. Unless `in_loop`, nothing is worth lifting out."""
    states, forms = unknowns(model), _forms(model, free)
    values = dict(zip(model.parameter_symbols, p, strict=False))
    # One integration gives the slopes in all the symbols that vary.
    varying = forms.symbols if in_loop or is_integrated(model.update) else ()
    if model.hidden_clocks:
        found = _over_one_period(model, x, values, forms)
    else:
        found = forms.emitted(
            Emitter(values | dict(zip(model.state_symbols, x, strict=True)), varying)
        )
    if not model.is_map:
        return found
    turns = [
        shorter_way(change, state.period)
        for state, change in zip(states, found.changes, strict=True)
    ]
    return found._replace(changes=np.array(turns, dtype=object))


class _Forms(NamedTuple):
    """The fields of `Changes` as expressions. For a forced map they describe one update."""

    symbols: tuple[sp.Symbol, ...]
    values: list[sp.Expr]
    jacobian: list[list[sp.Expr]]
    terms: list[sp.Expr]
    jumps: list[sp.Expr]
    distances: list[sp.Expr]

    def emitted(self, emit: Emitter) -> Changes:
        # The Jacobian comes first, since the integration that gives it gives the values too.
        jacobian = np.array(emit.each(self.jacobian), dtype=object)
        # No sum of a few whole multiples of these weights is 0.
        weighted = (emit(jump) * math.sqrt(i + math.pi) for i, jump in enumerate(self.jumps))
        return Changes(
            changes=np.array(emit.each(self.values), dtype=object),
            jacobian=jacobian,
            terms=np.array(emit.each(self.terms), dtype=object),
            piece=sum(weighted, Vector.of(0.0)),
            to_jump=_least(Vector.of(math.inf), emit.each(self.distances)),
        )


@cache
def _forms(model: Model, free: Free | None) -> _Forms:
    states = unknowns(model)
    symbols = (*(x.symbol for x in states), *([free.symbol] if free else []))
    updates = model.update[: len(states)]
    logarithmic = [] if model.hidden_clocks else list(model.density_symbols)
    logarithmic += [free.symbol] if free and free.is_logarithmic else []
    columns = [Slopes(x, tuple(logarithmic)) for x in symbols]

    values, jacobian, terms = [], [], []
    for state, update in zip(states, updates, strict=True):
        x, is_ratio = state.symbol, model.is_map and state.symbol in logarithmic
        if is_ratio:
            value = log_of(update / x)
        elif model.is_map:
            value = update if model.hidden_clocks else update - x
        else:
            value = per_capita(update, x) if state.density else update
        values.append(value)
        jacobian.append([by.of_log(update / x) if is_ratio else by.of(value) for by in columns])
        terms.append(sp.Add(int(is_ratio), *map(Abs, sp.Add.make_args(value))))

    signed = [x.symbol for x in states if not x.density]
    outer = set().union(*(update.free_symbols for update in updates))
    return _Forms(
        symbols,
        values,
        jacobian,
        terms,
        jumps=[jump for jump in jumps_in(updates, symbols) if jump.free_symbols <= outer],
        distances=distances_to_jumps(updates, symbols, signed),
    )


class _Orbit(NamedTuple):
    """The states at the time `t`, and their `slopes` in the coordinates at time 0."""

    t: Lanes
    x: Lanes
    slopes: Lanes
    piece: Lanes
    to_jump: Lanes


def _over_one_period(
    model: Model, start: Lanes, parameters: dict[sp.Symbol, Vector], forms: _Forms
) -> Changes:
    states, n = unknowns(model), len(start)
    period = Emitter(parameters, ())(model.period)

    def generation(orbit: _Orbit) -> _Orbit:
        now = dict(zip(model.state_symbols, [*orbit.x, orbit.t], strict=True))
        found = forms.emitted(Emitter(parameters | now, forms.symbols))
        jacobian = simd.stored(found.jacobian)
        slopes = simd.product(jacobian[:, :n], orbit.slopes)
        if len(forms.symbols) > n:
            slopes = slopes + jacobian[:, n:] * np.eye(n + 1)[n]
        piece = _SHUFFLE * orbit.piece + found.piece
        return _Orbit(
            orbit.t + 1.0, found.changes, slopes, piece, _least(orbit.to_jump, [found.to_jump])
        )

    slopes = np.zeros((n, len(forms.symbols)), dtype=object)
    np.fill_diagonal(slopes, [x if s.density else 1.0 for s, x in zip(states, start, strict=True)])
    first = _Orbit(0.0, start, slopes, piece=0.0, to_jump=math.inf)
    end = simd.repeat_while(lambda orbit: orbit.t < period, generation, first)

    changes, scale, terms = [], [], []
    for state, before, after in zip(states, start, end.x, strict=True):
        changes.append(simd.log(after / before) if state.density else after - before)
        scale.append([1.0 / after if state.density else 1.0])
        terms.append(period if state.density else period * abs(before))
    jacobian = end.slopes * np.array(scale, dtype=object) - np.eye(*slopes.shape)
    return Changes(np.array(changes), jacobian, np.array(terms), end.piece, end.to_jump)


def _least(first: Vector, distances: Sequence[Vector]) -> Vector:
    """A distance that is NaN is none."""
    return reduce(lambda least, x: simd.minimum(x, least), distances, first)  # type: ignore[no-any-return]
