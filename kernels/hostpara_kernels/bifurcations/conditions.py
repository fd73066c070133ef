"""The equations of a curve of bifurcations in two parameters.

To those of an equilibrium they add that the *watched* states have a critical eigenvalue. These are
the residents, or else one absent species, whose growth is then 0. The chart's spare unknown tells
which pair of eigenvalues oscillates: it is 2 − 2 cos θ for a map, and log(1 + ω²/pace) for a flow.
At its bounds the two meet, and the curve ends. For a real eigenvalue it is held at 1.

Every kind of curve has the same compiled equations, and its own settings.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels import portable, simd
from hostpara_kernels.arrays import Floats
from hostpara_kernels.equilibria.charts import Chart
from hostpara_kernels.equilibria.equations import Changes, changes_at
from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.simd import Lanes, Vector, where
from hostpara_kernels.solvers.complex_linear import Complexes, complexes
from hostpara_kernels.solvers.continuation import Bounds, System
from hostpara_kernels.solvers.corrector import NOISY_STEP, Equations
from hostpara_kernels.solvers.determinant import shifted_determinant
from hostpara_kernels.solvers.differences import Residuals, differenced
from hostpara_kernels.symbolic.procedures import is_integrated

UNUSED_SPARE = 1.0
# The spare unknown at half a turn, and at a frequency 1e13 times the one that a flow's curve began
# with.
_HALF_TURN, _FASTEST = 4.0, 60.0
# Where cycles are small these equations are nearly singular, and a correction may grow before it
# shrinks. Only one as small as this is taken for noise.
_NOISY_STEP_OF_FORMULAS = 1e-9


class Condition(NamedTuple):
    """The `further` settings. `target` is the eigenvalue, as in `Spectra`; NaN for a pair."""

    target: Any
    pace: Any
    watched: Any

    @classmethod
    def of(cls, chart: Chart, rows: Any) -> "Condition":
        further = chart.settings(rows).further
        return cls(further[0], further[1], further[2:])


def spare_row(chart: Chart) -> int:
    return len(chart.states)


def bounds_of(chart: Chart, search: SearchOptions) -> Bounds:
    low, high = bounds = chart.bounds(search)
    low[spare_row(chart)], high[spare_row(chart)] = (
        0,
        _HALF_TURN if chart.model.is_map else _FASTEST,
    )
    return bounds


def spare_of(eigenvalue: Complexes, pace: Floats, is_map: bool) -> Floats:
    pair = -2 * eigenvalue.real if is_map else portable.log1p(eigenvalue.imag**2 / pace)
    return np.where(eigenvalue.imag == 0, UNUSED_SPARE, pair)


def critical_eigenvalue(chart: Chart, y: Floats, rows: Floats) -> Complexes:
    """The inverse of `spare_of`."""
    (target, pace, _), s = Condition.of(chart, rows), y[spare_row(chart)]
    real, square = (
        (-s / 2, s * (1 - s / 4)) if chart.model.is_map else (0 * s, pace * portable.expm1(s))
    )
    return np.where(np.isnan(target), complexes(real, np.sqrt(np.maximum(square, 0))), target)


def changes_in(chart: Chart, y: Lanes, rows: Lanes) -> Changes:
    """For traced functions: those of an equilibrium. An absent state has its own `changes` too."""
    parameters, pins, _ = chart.settings(rows)
    values = chart.traced(y, pins)
    return changes_at(chart.model, values[chart.of_states], chart.with_varied(parameters, values))


def at_rest(chart: Chart, y: Lanes, rows: Lanes, found: Changes, *further: Residuals) -> Residuals:
    """For traced functions: the equations of the residents, with one more for each of `further`."""
    pins = chart.settings(rows).pins
    is_absent = np.array([pin == pin for pin in pins])
    residual = where(is_absent, pins - y[chart.of_states], found.changes)
    return Residuals(
        np.array([*residual, *(x.residual for x in further)]),
        np.array([*where(is_absent, 0.0, found.terms), *(x.terms for x in further)]),
        found.piece,
    )


@cache
def system_of(chart: Chart) -> System:
    is_map = chart.model.is_map

    def equations(y: Lanes, rows: Lanes) -> Equations:
        target, pace, _ = Condition.of(chart, rows)
        is_real = target == target

        def residuals(y: Lanes) -> Residuals:
            found, s = changes_in(chart, y, rows), y[spare_row(chart)]
            M = _watched_block(chart, rows, found)
            a, d = (-0.5 * s, s * (0.25 * s - 1.0)) if is_map else (0.0, -pace * simd.expm1(s))
            u, v, cofactor = shifted_determinant(
                M, where(is_real, target, a), where(is_real, 0.0, d)
            )
            size = simd.largest(abs(M)) + float(is_map)
            first = Residuals(u, cofactor * size, None)
            second = Residuals(
                where(is_real, s - UNUSED_SPARE, v), where(is_real, 0.0, cofactor), None
            )
            return at_rest(chart, y, rows, found, first, second)

        return differenced(residuals, y)

    return System(equations, chart.periods, f"bifurcation curves {chart.key}", noisy_step(chart))


def noisy_step(chart: Chart) -> float:
    return NOISY_STEP if is_integrated(chart.model.update) else _NOISY_STEP_OF_FORMULAS


def _watched_block(chart: Chart, rows: Lanes, found: Changes) -> Lanes:
    """The Jacobian of the watched states, as `spectra` has it. The rest have the multiplier 0."""
    watched, pins = Condition.of(chart, rows).watched, chart.settings(rows).pins
    is_rare = np.array(
        [(pin == pin) & x.density for pin, x in zip(pins, chart.states, strict=True)]
    )
    growth = where(is_rare, found.changes, 0.0)
    if chart.model.is_map:
        growth = simd.maximum(-1.0, simd.expm1(growth))

    def entry(row: Vector, column: Vector, slope: Vector, growth: Vector, diagonal: Vector) -> Any:
        if chart.model.is_map:
            slope = where(growth == -1, 0.0, slope * (1.0 + growth))
        return where(row * column > 0, slope + growth * diagonal, -diagonal)

    identity = np.eye(len(pins)).astype(object)
    jacobian = simd.stored(found.jacobian)
    return simd.each(entry, watched[:, None], watched, jacobian, growth[:, None], identity)
