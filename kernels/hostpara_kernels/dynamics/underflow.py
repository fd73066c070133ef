"""The doubts that ordinary floats leave: a signed state has no extended range.

An exact 0 may be an underflow, on which the orbit should not have stayed. And as a ratio's
denominator underflows, a dying population overflows.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.classes import Dynamics
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.long_run import LongRun
from hostpara_kernels.dynamics.orbits import Orbits
from hostpara_kernels.extended_range.limits import CEILING
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    any_lane,
    full,
    kernel,
    largest,
    load,
    minimum,
    store,
    where,
)
from hostpara_kernels.symbolic.calculus import is_singular_at_zero

# A product of three states of this size underflows.
_TINY = 1e-100


def withdraw_underflows(
    compiled: CompiledMap, results: LongRun, starts: Orbits, steps: int
) -> None:
    """A zero off a cycle must attract, on average over so many `steps`."""
    coordinates, model = compiled.coordinates, compiled.model
    is_signed = ~coordinates.is_density & ~coordinates.is_angle & ~coordinates.is_clock
    is_zero = is_signed & (results.low == 0) & (results.high == 0)
    if (chosen := np.flatnonzero(is_zero.any(axis=0) & (results.period == 0))).size:
        ends = Orbits(results.y, starts.p, results.weight).take(chosen)
        rates, _ = _watch(compiled, ends, np.full(chosen.size, float(steps)))
        results.withdraw(chosen[(is_zero[:, chosen] & (rates >= 0)).any(axis=0)])

    chosen = np.flatnonzero(results.kind == Dynamics.UNBOUNDED)
    signed = [x.symbol for x, marked in zip(model.states, is_signed, strict=True) if marked]
    if chosen.size and (model.singular_at_zero or is_singular_at_zero(model.update, signed)):
        _, least = _watch(compiled, starts.take(chosen), results.steps_used[chosen].astype(float))
        results.withdraw(chosen[(is_signed & (least < _TINY)).any(axis=0)])


def _watch(compiled: CompiledMap, orbits: Orbits, steps: Floats) -> tuple[Floats, Floats]:
    """Each state's mean log slope in itself, and its least size above 0 before any diverges."""
    rates, least = np.empty(orbits.y.shape), np.empty(orbits.y.shape)
    _run(_own_slopes(compiled), orbits.to_load(), steps, rates, least)
    return rates, least


@lru_cache(maxsize=256)
def _own_slopes(compiled: CompiledMap) -> Lanewise:
    def own_slopes(y: Lanes, p: Lanes) -> tuple[Lanes, Lanes]:
        following, slopes = compiled.absolute_slopes(y, p)
        return following, [row[i].log() for i, row in enumerate(slopes)]

    return compiled.traced(own_slopes)


@kernel
def _run(own_slopes: Lanewise, orbits: Any, steps: Floats, rates: Floats, least: Floats) -> None:
    for i in range(0, steps.size, LANES):
        y, p, length = load(orbits.y, i), load(orbits.p, i), load(steps, i)
        total, smallest = full(y, 0.0), full(y, np.inf)
        t = 0.0
        while any_lane(t < length):
            going = (t < length) & (largest(abs(y)) < CEILING)
            following, slopes = own_slopes(y, p)
            y, total = where(going, following, y), total + where(going, slopes, 0.0)
            smallest = minimum(where(y != 0, abs(y), np.inf), smallest)
            t += 1.0
        store(rates, i, total / length)
        store(least, i, smallest)
