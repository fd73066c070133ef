"""The branches of equilibria of any model, as one parameter varies over its range.

`solvers.continuation` follows them in coordinates in which scale does not matter: the logarithm of
a density or of a positive parameter, an angle as it is, and the inverse sinh of anything else. So a
branch on which a species dies out runs off straight, and is followed until something passes 1e±60.

Seeds come from the search for equilibria at several values of the parameter. A branch that exists
only between two of those, as where two parasitoids just coexist, is sought by holding one density
fixed and solving for the parameter instead. Neither search can prove that it found every branch.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from hostpara_kernels import portable, simd
from hostpara_kernels.arrays import Floats, Indices, Mask
from hostpara_kernels.equilibria.along import FARTHEST, Along
from hostpara_kernels.equilibria.equations import Free, changes_at
from hostpara_kernels.equilibria.finding import all_equilibria
from hostpara_kernels.equilibria.forcing import as_seen, as_solved, unknowns
from hostpara_kernels.equilibria.newton_search import starting_guesses
from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.extended_range.limits import CEILING
from hostpara_kernels.models.description import Model, State
from hostpara_kernels.points import Points
from hostpara_kernels.simd import Lanes, Vector
from hostpara_kernels.solvers.continuation import Bounds, Places, System, correct
from hostpara_kernels.solvers.corrector import Equations, row_sizes
from hostpara_kernels.solvers.curves import Curves, Seeds, curves_through
from hostpara_kernels.symbolic.functions import symbol
from hostpara_kernels.symbolic.procedures import is_integrated

FAR = float(portable.log(FARTHEST))
# An integration is not trusted with a larger parameter: rates that far apart are lost in rounding.
_FAR_IF_INTEGRATED = float(portable.log(1e15))
# Without an upper end, equilibria are sought so many powers of ten above the lower one.
_SEEDED_DECADES = (
    0.13,
    0.63,
    -0.37,
    1.13,
    -0.87,
    2.13,
    -1.87,
    3.63,
    -3.37,
    6.13,
    -5.87,
    12.13,
    -11.87,
)
# Else at these shares of the range: none is round, and the last few suit a wide one.
_SEEDED_SHARES = (0.513, 0.313, 0.713, 0.163, 0.863, 0.987, 0.063, 0.013, 1.3e-3, 1.3e-4, 1.3e-6)
# The values help each other out, so each gets this share of the usual starts.
_SHARE_OF_STARTS = 1 / 3
# For each density, so many searches hold it at the usual guess, lowered by up to this logarithm: a
# species that barely coexists is rare all along its branch.
_HELD_STARTS, _RAREST = 12, 6.0
_MOST_SEARCH_STEPS = 30


@dataclass(frozen=True)
class Branches:
    """The `curves` of a `model` without the clock of any forcing. Their last unknown is `along`."""

    model: Model
    along: Along
    curves: Curves

    def values(self, y: Floats) -> Floats:
        """The states and then the parameter, at these coordinates."""
        kinds = _kinds(self.model, self.along.is_logarithmic)
        values = np.array([kind.value(x) for kind, x in zip(kinds, y, strict=True)])
        for end in (self.along.low, self.along.high):
            values[-1, abs(y[-1] - kinds[-1].coordinate(end)) < _AT_AN_END] = end
        return values

    def stretch(self, values: Floats) -> Floats:
        """The slope of each of the `values` in its coordinate."""
        kinds = _kinds(self.model, self.along.is_logarithmic)
        return np.array([kind.stretch(x) for kind, x in zip(kinds, values, strict=True)])

    def is_far(self, y: Floats) -> Mask:
        """Whether each place is as far out as branches are followed."""
        reach = np.maximum(abs(y).max(axis=0) / FAR, y[-1] / _highest_parameter(self.model))
        return np.asarray(reach >= 1 - _AT_AN_END)

    def jacobian(self, places: Places) -> Floats:
        """As `Equilibria` has it."""
        jacobian = places.jacobian[:, :-1].copy()
        for i, state in enumerate(unknowns(self.model)):
            if _kind(state) is _Signed:
                jacobian[:, i] /= _Signed.stretch(_Signed.value(places.y[i]))
        return jacobian


# Landing on an end of the range leaves no more than this of rounding.
_AT_AN_END = 1e-13


def branches(model: Model, along: Along, search: SearchOptions, points: Points) -> Branches:
    """The points need no value for the parameter."""
    model = as_solved(model)
    system = _system(model, along.name, along.is_logarithmic)
    points = points.with_columns({along.name: np.zeros(points.size)})
    parameters = points.stacked(model.parameter_names)
    point, guess, held = (
        np.concatenate(parts, axis=-1)
        for parts in zip(
            _at_fixed_values(model, along, search, points),
            _with_a_density_held(model, along, search, points.size),
            strict=True,
        )
    )
    normal = np.eye(len(guess))[:, held]
    places = correct(system, parameters[:, point], guess, normal, _MOST_SEARCH_STEPS)
    bounds = _bounds(model, along, search)
    _turn_into_boxes(model, bounds, places.y)
    return Branches(model, along, curves_through(system, parameters, Seeds(point, places), bounds))


class _Plain:
    @staticmethod
    def coordinate(x: Floats | float) -> Floats:
        return np.asarray(x, float)

    @staticmethod
    def value(y: Floats) -> Floats:
        return y

    @staticmethod
    def stretch(x: Floats) -> Floats:
        return np.ones(x.shape)

    @staticmethod
    def traced(y: Vector) -> Vector:
        return y


class _Positive(_Plain):
    @staticmethod
    def coordinate(x: Floats | float) -> Floats:
        return portable.log(np.maximum(x, 0.0))

    @staticmethod
    def value(y: Floats) -> Floats:
        return portable.exp(y)

    @staticmethod
    def stretch(x: Floats) -> Floats:
        return x

    @staticmethod
    def traced(y: Vector) -> Vector:
        return simd.exp(y)  # type: ignore[no-any-return]


class _Signed(_Plain):
    @staticmethod
    def coordinate(x: Floats | float) -> Floats:
        size = np.minimum(np.abs(x), CEILING)
        return np.sign(x) * portable.log1p(size + size**2 / (1 + np.sqrt(1 + size**2)))  # type: ignore[no-any-return]

    @staticmethod
    def value(y: Floats) -> Floats:
        return portable.sinh(y)

    @staticmethod
    def stretch(x: Floats) -> Floats:
        return np.sqrt(1 + x * x)

    @staticmethod
    def traced(y: Vector) -> Vector:
        return 0.5 * (simd.expm1(y) - simd.expm1(-y))  # type: ignore[no-any-return]


def _kind(state: State) -> type[_Plain]:
    return _Positive if state.density else _Plain if state.period else _Signed


def _kinds(model: Model, is_logarithmic: bool) -> list[type[_Plain]]:
    return [*map(_kind, unknowns(model)), _Positive if is_logarithmic else _Signed]


@cache
def _system(model: Model, name: str, is_logarithmic: bool) -> System:
    kinds, free = _kinds(model, is_logarithmic), Free(symbol(name), is_logarithmic)

    def equations(y: Lanes, parameters: Lanes) -> Equations:
        values = np.array([kind.traced(x) for kind, x in zip(kinds, y, strict=True)])
        pairs = zip(model.parameter_names, parameters, strict=True)
        found = changes_at(
            model, values[:-1], [values[-1] if x == name else p for x, p in pairs], free
        )
        stretch = [
            simd.sqrt(1.0 + x * x) if kind is _Signed else 1.0
            for kind, x in zip(kinds, values, strict=True)
        ]
        jacobian = simd.stored(found.jacobian) * np.array(stretch, dtype=object)
        # At a state of 0 every term may vanish, but not its slopes.
        terms = found.terms + row_sizes(jacobian[:, :-1])
        return Equations(found.changes, jacobian, terms, found.piece)

    periods = (*(None if x.density else x.period for x in unknowns(model)), None)
    return System(equations, periods, f"equilibria {free} {model.arithmetic_key}")


def _bounds(model: Model, along: Along, search: SearchOptions) -> Bounds:
    ends = [search.box.get(x.name, (-math.inf, math.inf)) for x in unknowns(model)]
    pairs = zip(_kinds(model, along.is_logarithmic), [*ends, (along.low, along.high)], strict=True)
    ranges = [(kind, kind.coordinate(np.array(own))) for kind, own in pairs]
    low, high = np.array([y if kind is _Plain else y.clip(-FAR, FAR) for kind, y in ranges]).T
    high[-1] = min(high[-1], _highest_parameter(model))
    return Bounds(low, high)


def _highest_parameter(model: Model) -> float:
    return _FAR_IF_INTEGRATED if is_integrated(model.update) else FAR


def _turn_into_boxes(model: Model, bounds: Bounds, y: Floats) -> None:
    for i, state in enumerate(unknowns(model)):
        if state.period and not state.density and math.isfinite(low := bounds.low[i]):
            y[i] = low + (y[i] - low) % state.period


def _seeded_values(along: Along) -> Floats:
    if math.isinf(along.high):
        return along.low + portable.power(10.0, np.array(_SEEDED_DECADES))
    shares = np.array(_SEEDED_SHARES)
    if not along.is_logarithmic:
        shares = (np.arange(shares.size) + shares[0]) / shares.size
    return along.low + (along.high - along.low) * shares


def _coordinates(model: Model, along: Along, of_search: Floats, parameter: Floats) -> Floats:
    """From those of the search, which takes a signed state as it is."""
    *kinds, last = _kinds(model, along.is_logarithmic)
    pairs = zip(kinds, of_search, strict=True)
    states = [kind.coordinate(y) if kind is _Signed else y for kind, y in pairs]
    return np.array([*states, last.coordinate(parameter)])


def _at_fixed_values(
    model: Model, along: Along, search: SearchOptions, points: Points
) -> tuple[Indices, Floats, Indices]:
    """The point of each guess, its coordinates, and which of them is to be held."""
    values = _seeded_values(along)
    point, value = np.divmod(np.arange(points.size * values.size), values.size)
    # Neighbouring lanes share a value, and so take about as many steps.
    order = np.argsort(value, kind="stable")
    point, value = point[order], values[value[order]]
    usual = search.starts_for(as_seen(model))
    fewer = replace(search, starts=search.starts or round(_SHARE_OF_STARTS * usual))
    found = all_equilibria(model, fewer, points.take(point).with_columns({along.name: value}))
    found = found.take(np.argsort(found.point, kind="stable"))
    y = _coordinates(model, along, found.coordinates, value[found.point])
    return point[found.point], y, np.full(found.point.size, len(y) - 1)


def _with_a_density_held(
    model: Model, along: Along, search: SearchOptions, size: int
) -> tuple[Indices, Floats, Indices]:
    densities = np.flatnonzero([state.density for state in model.visible])
    start, held = (x.ravel() for x in np.meshgrid(np.arange(_HELD_STARTS), densities))
    guesses = starting_guesses(model, replace(search, starts=_HELD_STARTS))[:, start]
    values = _seeded_values(along)
    y = _coordinates(model, along, guesses, values[start // 2 % values.size])
    y[held, np.arange(held.size)] -= _RAREST * (start % 3) / 2
    return np.tile(np.arange(size), held.size), y.repeat(size, axis=1), held.repeat(size)
