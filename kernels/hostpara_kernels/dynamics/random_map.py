"""One generation of a map under chance, as functions for kernels. They know nothing of paths.

In each generation, make standard normal numbers `correlated` with the last ones, turn them into the
parameters of the `year`, and hand those to the `generation` of counts, or to the `compiled_map` of
the `model` for densities. Each function is traced, and takes the rows p of `parameters`.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from hostpara_kernels.arrays import Floats
from hostpara_kernels.compiler.emitter import Emitter
from hostpara_kernels.models.chance import (
    Chance,
    has_competition_apart,
    range_of_draws,
    under_chance,
)
from hostpara_kernels.models.demography import INDIVIDUALS, counted_rows
from hostpara_kernels.models.description import Model, Step, new_value
from hostpara_kernels.models.life_cycle import R
from hostpara_kernels.points import Points
from hostpara_kernels.sampling import counts
from hostpara_kernels.sampling.normal import substream
from hostpara_kernels.sampling.quantiles import QUANTILES
from hostpara_kernels.simd import (
    Lanes,
    Lanewise,
    Vector,
    floor,
    fma,
    maximum,
    only_where,
    sqrt,
    where,
)
from hostpara_kernels.symbolic.calculus import is_singular_at_zero
from hostpara_kernels.symbolic.draws import ROUNDING
from hostpara_kernels.symbolic.functions import symbol
from hostpara_kernels.symbolic.numeric import evaluate

# The difference of large counts keeps their rounding, so this much below 0 is still nobody.
_NOBODY = -1e-3
# Where 0 would give 0/0, this density takes its place, and so gives the limit.
_INFINITESIMAL = 1e-100


class Year(NamedTuple):
    """`p` is for the map of the year, and ends with the `draws`. No lane may use a year unless it
    `is_in_range`: that is, all that was drawn, and all that is derived from it.
    """

    p: Lanes
    draws: Lanes
    is_in_range: Lanes


class RandomMap:
    """`model` is the map of one year, and `fluctuations` says what each normal number is for.

    correlated(last, fresh, p)                 the next normal numbers; the first are fresh ones
    year(normals, p)                           the `Year`
    generation(counts, year.p, p, key, turn)   the next counts; other states are as they are
    densities(counts, p)                       the states that the counts stand for

    A `generation` has `substream(key, turn)` to itself. It gives NaN where a draw has no meaning,
    as with a negative mean. There is always at least one normal number, since no array is empty.
    """

    def __init__(self, model: Model, chance: Chance) -> None:
        self.model, self.fluctuations = under_chance(model, chance), chance.of_map(model)
        self.normals = max(len(self.fluctuations), 1)
        self.counted = counted_rows(self.model) if chance.demographic else []
        self._demographic = chance.demographic
        self._own = self.model.parameter_names[
            : len(self.model.parameters) - len(self.fluctuations)
        ]
        year = chance.of_the_year(model)
        self._ranges = [(x, range_of_draws(model, name)) for name, x in year.items()]
        changing = {symbol(name): x for name, x in year.items()}
        if has_competition_apart(model):  # Its limits are on the R of competition.
            changing.pop(R, None)
        self._limits = [
            (x.expression.xreplace(changing), x.most)
            for x in model.constraints
            if x.expression.free_symbols & changing.keys()
        ]
        draws = [(x.name, x.distribution) for x in self.fluctuations]
        described = sp.srepr(([tuple(x) for x in self.model.steps], self._limits))
        ranges = [(sp.srepr(x), parameter) for x, parameter in self._ranges]
        self._key = (
            f"{self.model.arithmetic_key} {self.model.singular_at_zero} {self.counted} {draws} "
            f"{described} {ranges}"
        )
        self.correlated, self.year = self.traced(self._correlated), self.traced(self._year)
        self.generation = self.traced(self._generation)
        self.densities = self.traced(self._densities)

    def traced(self, function: Callable[..., Any]) -> Lanewise:
        """For kernels, a function that depends on nothing but this map."""
        return Lanewise(function, f"{function.__module__}.{function.__qualname__} {self._key}")

    def parameters(self, points: Points) -> Floats:
        """The model's own rows; each draw's mean, sd and autocorrelation; and the individuals."""
        settings = [e for x in self.fluctuations for e in (symbol(x.name), x.sd, x.autocorrelation)]
        rows = [
            *(points[name] for name in self._own),
            *(evaluate(x, points.values) for x in settings),
            points[INDIVIDUALS.name] if self._demographic else 1.0,
        ]
        return np.array([np.broadcast_to(x, points.size) for x in rows], float)

    def counts_at(self, x: Floats, p: Floats) -> Floats:
        """From a row for each state, to the nearest whole individual."""
        result = np.array(x)
        result[self.counted] = np.floor(x[self.counted] * p[-1] + 0.5)
        return result

    def _settings(self, p: Lanes) -> list[Lanes]:
        return list(np.reshape(list(p)[len(self._own) : -1], (-1, 3)))

    def _correlated(self, last: Lanes, fresh: Lanes, p: Lanes) -> Lanes:
        following = [
            fma(rho, old, sqrt((1.0 - rho) * (1.0 + rho)) * new)
            for (_, _, rho), old, new in zip(self._settings(p), last, fresh, strict=False)
        ]
        return following or [0.0]

    def _year(self, normals: Lanes, p: Lanes) -> Year:
        draws = [
            QUANTILES[x.distribution](z, mean, sd)
            for x, z, (mean, sd, _) in zip(
                self.fluctuations, normals, self._settings(p), strict=False
            )
        ]
        values = [*list(p)[: len(self._own)], *draws]
        emit = Emitter(dict(zip(self.model.parameter_symbols, values, strict=True)), ())
        is_in_range = Vector.of(True)
        for expression, allowed in self._ranges:
            x, low, high = emit(expression), float(allowed.low), float(allowed.high)
            is_in_range &= x >= low if allowed.low_included else x > low
            is_in_range &= x <= high if allowed.high_included else x < high
        for expression, most in self._limits:
            is_in_range &= emit(expression) <= float(most)
        return Year(values or [0.0], draws or [0.0], is_in_range)

    def _densities(self, state: Lanes, p: Lanes) -> Lanes:
        return [x / p[-1] if i in self.counted else x for i, x in enumerate(state)]

    def _generation(self, state: Lanes, year: Lanes, p: Lanes, key: Vector, turn: Vector) -> Lanes:
        model, size, own = self.model, p[-1], substream(key, turn)
        x = self._densities(state, p)
        if model.singular_at_zero or is_singular_at_zero(model.update, model.density_symbols):
            x = [maximum(_INFINITESIMAL, y) if i in self.counted else y for i, y in enumerate(x)]
        known = zip(model.state_symbols + model.parameter_symbols, [*x, *year], strict=False)
        emit = Emitter(dict(known), [*model.state_symbols, *(step.symbol for step in model.steps)])
        is_count = {new_value(model.states[i].name) for i in self.counted}
        following = {}
        for number, step in enumerate(model.steps):
            arguments = list(map(emit, step.arguments))
            if step.law or step.symbol in is_count:
                following[step.symbol] = _count(step, arguments, size, own, 2 * number)
                emit.known[step.symbol] = following[step.symbol] / size
            else:
                emit.known[step.symbol] = arguments[0]
        return [(following if x in is_count else emit.known)[x] for x in _new_values(model)]


def _new_values(model: Model) -> list[sp.Symbol]:
    return [new_value(state.name) for state in model.states]


def _count(step: Step, arguments: list[Vector], size: Vector, key: Vector, counter: int) -> Vector:
    """A step has this counter for its draw, and the next for rounding."""

    def scaled(x: Vector) -> Vector:
        count = x * size
        return where(count >= _NOBODY, maximum(count, 0.0), math.nan)

    def whole(x: Vector) -> Vector:
        nearest = floor(x + 0.5)
        is_whole = abs(x - nearest) <= ROUNDING * maximum(x, 1.0)
        return only_where(~is_whole, lambda: counts.rounded_at_random(key, counter + 1, x), nearest)

    def binomial() -> Vector:
        trials, chance = whole(scaled(arguments[0])), arguments[1]
        nearest = where(chance > 0.5, 1.0, 0.0)
        is_beside = ((chance < 0) | (chance > 1)) & (abs(chance - nearest) <= ROUNDING)
        # Without a trial the chance does not matter, and may well be 0/0.
        chance = where(is_beside | (trials == 0), nearest, chance)
        return counts.binomial(key, counter, trials, chance)

    if step.law is None:
        return whole(scaled(arguments[0]))
    if step.law == "binomial":  # A life cycle with a whole k has one that never succeeds.
        return only_where(arguments[1] != 0, binomial, Vector.of(0.0))
    return getattr(counts, step.law)(key, counter, *map(scaled, arguments))


@lru_cache(maxsize=256)
def random_map(model: Model, chance: Chance) -> RandomMap:
    return RandomMap(model, chance)
