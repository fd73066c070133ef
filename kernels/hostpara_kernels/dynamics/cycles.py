"""Confirm that an orbit is converging to a stable cycle; an equilibrium is a cycle of period 1.

A near return proves nothing: the orbit may be passing a saddle or spiralling slowly. So Newton's
method finds the cycle itself, as a fixed point of one *lap*, the map applied so many times. The
multipliers of the lap, the eigenvalues of the product of its Jacobians, must lie inside the unit
circle. And the orbit must be so close that the nonlinear terms, which the second Newton step
measures, cannot outweigh the contraction. This is the test of Newton and Kantorovich, with its
constant estimated and not bounded.

A cycle whose largest multiplier is within 1e-9 of the unit circle is not confirmed.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Columns, Floats, Indices, Mask
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.orbits import Orbits, iterate, measure
from hostpara_kernels.dynamics.outputs import OUTPUT_FIELDS, Tally, empty_tally, summary, tallied
from hostpara_kernels.dynamics.tangents import determinant, spectrum
from hostpara_kernels.extended_range.levels import BEYOND_FLOATS
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    fma,
    frexp,
    full,
    kernel,
    largest,
    ldexp,
    load,
    log,
    maximum,
    minimum,
    product,
    repeat_while,
    store_fields,
    where,
)
from hostpara_kernels.simd.elementary import LN2
from hostpara_kernels.solvers.eigenvalues import eigenvalues
from hostpara_kernels.solvers.newton import Linearised, newton
from hostpara_kernels.solvers.step_rules import Polish

# All distances are relative. A cycle is worth trying if the orbit is this near to it.
NEAR = 1e-2
# Points this close are the same point, so a lap that passes its start has found a shorter period.
_SAME = 1e-7
# Newton's method aims for the first of these. It has found the cycle within the second, which
# leaves room for the rounding errors that a long lap amplifies.
_CONVERGED, _FOUND = 1e-11, _SAME / 10
# A search from afar gives up at a step that would triple a density, and needs only a rough answer.
_FAR, _ROUGHLY_FOUND = 2.0, 1e-4
# A lap must shrink small disturbances by at least this share, which rounding cannot feign.
_LEAST_CONTRACTION = 1e-9
# The nonlinear terms may undo no more than this share of that contraction.
_NONLINEAR_SHARE = 0.05
# A multiplier below this share of the largest has lost half its digits to that one's rounding.
_RESOLVED_SHARE = 1e-7
# Generations in which tangents line up on a cycle, and then over which they are measured.
_TANGENT_STEPS = 128


class Cycles(Columns):
    """`y` is a point on the cycle, and `upswings` counts its oscillations in one period."""

    y: Floats
    period: Floats
    exponents: Floats
    low: Floats
    high: Floats
    mean: Floats
    upswings: Floats
    output_mean: Floats
    output_low: Floats
    output_high: Floats


class _Candidates(Columns):
    """The lengths of Newton's steps, and the last lap, which began at `y`.

    The product of its Jacobians is `monodromy`·2^`doublings`; for two states, `log_area` is the log
    of that product's determinant. `period` is the first return to the start, or 0.
    """

    first_step: Floats
    second_step: Floats
    last_step: Floats
    y: Floats
    low: Floats
    high: Floats
    mean: Floats
    monodromy: Floats
    doublings: Floats
    log_area: Floats
    period: Floats
    upswings: Floats
    output_mean: Floats
    output_low: Floats
    output_high: Floats


def stable_cycles(compiled: CompiledMap, orbits: Orbits, laps: Floats) -> tuple[Indices, Cycles]:
    """The orbits that are captured by a cycle whose period divides `laps`, and those cycles."""
    tried = _candidates(compiled, orbits, laps, reach=NEAR)
    converged = np.flatnonzero((tried.first_step < NEAR) & (tried.last_step < _FOUND))
    found, laps = tried.take(converged), laps[converged]
    log_multipliers = _log_multipliers(found)
    with np.errstate(over="ignore"):
        contraction = -portable.expm1(log_multipliers[0])
    is_linear = found.second_step < _NONLINEAR_SHARE * contraction * found.first_step
    is_captured = (contraction > _LEAST_CONTRACTION) & (is_linear | (found.first_step < _FOUND))
    kept = np.flatnonzero(is_captured & (found.period > 0))

    _rule_out_near_misses(compiled, orbits.bare().take(converged), found, laps, is_captured)
    cycles = Cycles(
        y=found.y,
        period=found.period,
        exponents=log_multipliers / laps,
        low=found.low,
        high=found.high,
        mean=found.mean,
        upswings=found.upswings * found.period / laps,
        output_mean=found.output_mean,
        output_low=found.output_low,
        output_high=found.output_high,
    ).take(kept)
    if len(orbits.y) > 2:
        _resolve_small_exponents(compiled, orbits.take(converged[kept]), cycles, laps[kept])
    return converged[kept], cycles


def leads_to_stable_cycle(compiled: CompiledMap, orbits: Orbits, laps: Floats) -> Mask:
    """Whether Newton's method finds one from here. The orbit itself may never reach it."""
    tried, result = _candidates(compiled, orbits, laps, reach=_FAR), np.zeros(laps.size, bool)
    converged = np.flatnonzero(tried.last_step < _ROUGHLY_FOUND)
    result[converged] = _log_multipliers(tried.take(converged))[0] < 0
    return result


def _rule_out_near_misses(
    compiled: CompiledMap, orbits: Orbits, found: _Candidates, laps: Floats, among: Mask
) -> None:
    """A long cycle can pass very near itself. A shorter period must be a stable cycle too."""
    orbits.y, first_return = found.y, found.period.copy()
    trial = np.flatnonzero(among & (found.period > 0) & (found.period < laps))
    while trial.size:
        shorter = _candidates(compiled, orbits.take(trial), found.period[trial], reach=NEAR)
        closes = (shorter.last_step < _FOUND) & (laps[trial] % found.period[trial] == 0)
        trial = trial[~(closes & (_log_multipliers(shorter)[0] < 0))]
        found.period[trial] = np.minimum(found.period[trial] + first_return[trial], laps[trial])
        trial = trial[found.period[trial] < laps[trial]]


def _candidates(compiled: CompiledMap, orbits: Orbits, laps: Floats, reach: float) -> _Candidates:
    n, size = orbits.y.shape
    per_state = dict.fromkeys(["y", "low", "high", "mean"], (n,))
    per_output = dict.fromkeys(OUTPUT_FIELDS, (compiled.coordinates.outputs,))
    tried = _Candidates.of_nan(size, {"monodromy": (n, n), **per_state, **per_output})
    _try_laps(_polished_lap(compiled), orbits.bare().to_load(), laps, reach, tried.to_store())
    return tried


def _log_multipliers(found: _Candidates) -> Floats:
    """The logarithms of their sizes, the largest first."""
    is_planar = len(found.monodromy) == 2
    multipliers = eigenvalues(found.monodromy.swapaxes(0, 1))
    with np.errstate(all="ignore"):
        logs = portable.log(multipliers.modulus) + found.doublings * LN2
        if not is_planar:
            return logs  # type: ignore[no-any-return]
        # The matrix has lost the smaller one to rounding, but the area has their product.
        larger = np.where(multipliers.imaginary[0] != 0, found.log_area / 2, logs[0])
        return np.array([larger, np.where(larger > -np.inf, found.log_area - larger, larger)])


def _resolve_small_exponents(
    compiled: CompiledMap, orbits: Orbits, cycles: Cycles, laps: Floats
) -> None:
    """Replace the exponents that are lost in the largest one's rounding, by following tangents."""
    with np.errstate(invalid="ignore"):
        is_lost = (cycles.exponents[0] - cycles.exponents) * laps > -math.log(_RESOLVED_SHARE)
    # In a lap of one generation, an absent species has an exact zero for its multiplier.
    is_lost &= ~compiled.coordinates.absent(cycles.y).any(axis=0) | (laps > 1)
    for period in np.unique(cycles.period[is_lost.any(axis=0)]):
        chosen = np.flatnonzero(is_lost.any(axis=0) & (cycles.period == period))
        some, steps = orbits.take(chosen), int(period) * math.ceil(_TANGENT_STEPS / period)
        some.y = np.take(cycles.y, chosen, axis=1)
        aligned = measure(compiled, some, steps, iterate(compiled, some, int(period)))
        window = measure(compiled, some, steps, aligned)
        exponents = -np.sort(-spectrum(window.exponent, window.log_gains, len(some.y)), axis=0)
        cycles.exponents[:, chosen] = np.where(
            is_lost[:, chosen], exponents, cycles.exponents[:, chosen]
        )


@kernel
def _try_laps(
    polished_lap: Lanewise, orbits: Any, laps: Floats, reach: float, candidates: Any
) -> None:
    for i in range(0, laps.size, LANES):
        y, p, weight = load(orbits.y, i), load(orbits.p, i), load(orbits.weight, i)
        store_fields(candidates, i, polished_lap(y, p, weight, load(laps, i), reach))


class _Lap(NamedTuple):
    """A lap from `start`, so far. The determinant is `area`·2^`area_doublings`."""

    start: Lanes
    y: Lanes
    low: Lanes
    high: Lanes
    total: Lanes
    tally: Tally
    monodromy: Lanes
    doublings: Lanes = 0.0
    area: Lanes = 1.0
    area_doublings: Lanes = 0.0
    generations: Lanes = 0.0
    period: Lanes = 0.0
    upswings: Lanes = 0.0
    is_above: Lanes = False


@lru_cache(maxsize=256)
def _polished_lap(compiled: CompiledMap) -> Lanewise:
    coordinates = compiled.coordinates

    def begun(y: Lanes, p: Lanes) -> _Lap:
        outputs = compiled.wide.outputs(y, p)
        tally = empty_tally(outputs)._replace(low=outputs, high=outputs)
        return _Lap(y, y, low=y, high=y, total=full(y, 0.0), tally=tally, monodromy=np.eye(len(y)))

    def polished_lap(guess: Lanes, p: Lanes, weight: Lanes, length: Lanes, reach: Lanes) -> Any:
        def linearise(y: Lanes, previous: _Lap) -> Linearised:
            reference = compiled.wide.host(previous.total) / length
            first = begun(y, p)._replace(
                is_above=compiled.wide.host(coordinates.to_states(y)) > reference
            )
            lap = repeat_while(
                lambda lap: lap.generations < length,
                lambda lap: _one_generation(compiled, lap, p, weight, reference),
                first,
            )
            jacobian = ldexp(lap.monodromy, lap.doublings) - np.eye(len(y))
            return Linearised(coordinates.offset(lap.y, y), jacobian, findings=lap)

        rule = Polish(weight, coordinates.shifted, reach=reach, tolerance=_CONVERGED)
        solution = newton(linearise, guess, rule, findings=begun(guess, p))
        steps, lap = solution.move.progress, solution.findings
        return _Candidates.of_lanes(
            first_step=steps.first,
            second_step=steps.second,
            last_step=steps.last,
            y=lap.start,
            low=lap.low,
            high=lap.high,
            mean=lap.total / length,
            monodromy=lap.monodromy,
            doublings=lap.doublings,
            log_area=fma(lap.area_doublings, LN2, log(abs(lap.area))),
            period=lap.period,
            upswings=lap.upswings,
            **summary(lap.tally, length),
        )

    return compiled.traced(polished_lap)


def _one_generation(
    compiled: CompiledMap, lap: _Lap, p: Lanes, weight: Lanes, reference: Lanes
) -> _Lap:
    """An upswing is a rise of the host through the `reference`."""
    y, J = compiled.wide.linearised(lap.y, p)
    x, generations = compiled.coordinates.to_states(y), lap.generations + 1.0
    monodromy = product(J, lap.monodromy)
    _, doublings = frexp(largest(abs(monodromy)))
    doublings = maximum(-BEYOND_FLOATS, doublings)  # a zero matrix would give −∞
    area, area_doublings = frexp(lap.area * determinant(J))
    has_returned = compiled.coordinates.distance(y, lap.start, weight) < _SAME
    is_above = compiled.wide.host(x) > reference
    outputs = compiled.wide.outputs(y, p)
    return _Lap(
        start=lap.start,
        y=y,
        low=minimum(y, lap.low),
        high=maximum(y, lap.high),
        total=lap.total + x,
        tally=tallied(lap.tally, extreme=outputs, summed=outputs),
        monodromy=ldexp(monodromy, -doublings),
        doublings=lap.doublings + doublings,
        area=area,
        area_doublings=lap.area_doublings + area_doublings,
        generations=generations,
        period=where((lap.period == 0) & has_returned, generations, lap.period),
        upswings=lap.upswings + where(is_above & ~lap.is_above, 1.0, 0.0),
        is_above=is_above,
    )
