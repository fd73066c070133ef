"""What the absence of a species, or of a brood, means for an orbit's class and exponents."""

from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Columns, Floats, Mask
from hostpara_kernels.classes import Dynamics, Presence
from hostpara_kernels.dynamics.compiled_flow import whole_laps
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.extinction import Extinction
from hostpara_kernels.dynamics.groups import (
    groups,
    in_touched_groups,
    in_whole_groups,
)
from hostpara_kernels.dynamics.long_run import LongRun
from hostpara_kernels.dynamics.orbits import Orbits
from hostpara_kernels.dynamics.rare_growth import Invaders, grow, in_the_limit
from hostpara_kernels.dynamics.rare_spectrum import rare_spectrum
from hostpara_kernels.extended_range.levels import ZERO
from hostpara_kernels.models.description import Model

# On a cycle, the exponents of several stages are measured over so many generations and periods.
_FEWEST_GENERATIONS, _FEWEST_PERIODS = 2048, 32


class Zeros(Columns):
    """The states that were shown to be `lost`, or to have lost a `brood`, and their last levels.

    One that is `refilled` has come back from 0, as a parasitoid does that is released now and then.
    """

    lost: Mask
    brood: Mask
    last_seen: Floats
    refilled: Mask


class _Rates(NamedTuple):
    """The exponents of the zeros, in their own rows, and the zeros that their rate contradicts."""

    exponents: Floats
    contradicted: Mask


def account_for_zeros(
    extinction: Extinction, results: LongRun, p: Floats, zeros: Zeros, steps: int
) -> None:
    """Give each empty state an exponent, and withdraw the class where a zero is not borne out.

    A zero that is neither given nor shown may be an accident of rounding, so its rate must be
    negative. Off a cycle, rates are means over so many `steps`.
    """
    compiled, coordinates = extinction.compiled, results.coordinates
    is_empty, clocks = coordinates.absent(results.y), compiled.repeating_clocks(p)
    if coordinates.size == 2:
        # With both present, −inf means that one generation's determinant underflowed.
        _, smaller = results.exponents
        has_zero = (results.low == np.where(coordinates.is_density, ZERO, 0)) | clocks
        smaller[np.isinf(smaller) & ~(has_zero | is_empty).any(axis=0)] = np.nan
    rates = np.full(results.y.shape, np.nan)
    if (chosen := np.flatnonzero(is_empty.any(axis=0))).size:
        some, zeros, empty = results.take(chosen), zeros.take(chosen), is_empty[:, chosen]
        has_gone = in_whole_groups(compiled, empty) | (empty & zeros.lost)
        # A cycle's range is exact, and shows whether they come back.
        comes_back = np.where(some.period > 0, ~some.absent, zeros.refilled)
        absent, zeros.lost = some.absent | (has_gone & ~comes_back), zeros.lost & ~comes_back
        some.low[absent], some.high[absent], some.mean[absent] = ZERO, ZERO, 0
        some.presence[absent] = Presence.ABSENT
        rates[:, chosen], contradicted = _rates(extinction, some, p[:, chosen], zeros, steps)
        some.withdraw(np.flatnonzero(contradicted))
        results.put(chosen, some)

    _rank_exponents(results, rates, is_empty, clocks)


def _rank_exponents(results: LongRun, rates: Floats, is_empty: Mask, clocks: Mask) -> None:
    """Tangents see neither an empty state nor a clock. These take the places of the smallest."""
    n, results.lyapunov = len(rates), results.exponents[0].copy()
    chosen = np.flatnonzero((is_empty | clocks).any(axis=0) & ~np.isnan(results.y).any(axis=0))
    is_empty, clocks = is_empty[:, chosen], clocks[:, chosen]
    is_measured = np.arange(n)[:, None] < (~is_empty & ~clocks).sum(axis=0)
    exponents = np.vstack([results.exponents[:, chosen], rates[:, chosen], np.zeros(clocks.shape)])
    counts = np.vstack([is_measured, is_empty, clocks])
    results.exponents[:, chosen] = _largest_first(exponents, counts)[:n]
    counts[-n:] &= clocks.all(axis=0)
    results.lyapunov[chosen] = _largest_first(exponents, counts)[0]


def name_losses(model: Model, results: LongRun) -> None:
    """Give the classes `extinct` and `host_only`."""
    if not model.species:
        return
    is_gone, hosts = results.presence == Presence.ABSENT, model.rows_of(model.species[0].states)
    others = [i for i, x in enumerate(model.states) if i not in hosts and not x.bystander]
    others_are_gone = is_gone[others].all(axis=0)
    hosts_last = (results.presence[hosts] == Presence.PRESENT).any(axis=0)
    results.kind[others_are_gone & hosts_last & bool(others)] = Dynamics.HOST_ONLY
    is_extinct = others_are_gone & is_gone[hosts].all(axis=0)
    results.kind[is_extinct], results.period[is_extinct] = Dynamics.EXTINCT, 0


def exponents_on_cycles(
    compiled: CompiledMap, invaders: Invaders, period: Floats, has_stages: bool
) -> Floats:
    """Of the rare states, with a row for each state and the largest first."""
    if has_stages:
        steps = np.maximum(_FEWEST_GENERATIONS, _FEWEST_PERIODS * period)
        exponents = rare_spectrum(compiled, invaders, steps)
        # Densities that have no value would pass for densities that have vanished.
        if (gone := np.flatnonzero(exponents[0] == -np.inf)).size:
            rate = grow(compiled, invaders.take(gone), steps[gone]).rate
            exponents[:, gone[np.isnan(rate)]] = np.nan
        return exponents
    rate = grow(compiled, invaders.take(np.arange(period.size)), period).rate
    return np.broadcast_to(rate, invaders.y.shape).copy()


def _rates(extinction: Extinction, ends: LongRun, p: Floats, zeros: Zeros, steps: int) -> _Rates:
    compiled, is_empty = extinction.compiled, ends.coordinates.absent(ends.y)
    moving = in_touched_groups(compiled, is_empty & ~ends.absent) & ~ends.absent
    is_given = np.where(moving, in_touched_groups(compiled, ends.given_zeros), ends.given_zeros)
    is_shown = zeros.lost | in_touched_groups(compiled, zeros.brood)
    result = _Rates(np.full(ends.y.shape, np.nan), np.zeros(p.shape[1], bool))
    # With a ratio in the equations, the rate depends on the way in which they vanished together.
    jointly = zeros.lost & compiled.takes_limits
    laps = whole_laps(compiled, ends, p)
    for together in [jointly, *(group & ~jointly for group in groups(compiled))]:
        empty = is_empty & together
        for has_stages in (False, True):
            is_staged = (empty.sum(axis=0) > 1) | (moving & together).any(axis=0)
            chosen = np.flatnonzero(empty.any(axis=0) & (is_staged == has_stages))
            if not chosen.size:
                continue
            rare, period = empty[:, chosen], laps.generations[chosen]
            levels = np.where(jointly, zeros.last_seen, 0.0)[:, chosen]
            orbits = Orbits(ends.y, laps.p, ends.weight).take(chosen)
            invaders = Invaders.of(compiled, orbits, rare, levels, (moving & together)[:, chosen])
            exponents, grows = _exponents(extinction, invaders, period, has_stages, steps)
            rank = np.maximum(rare.cumsum(axis=0) - 1, 0)
            in_own_rows = np.take_along_axis(exponents, rank, axis=0) / laps.share[chosen]
            result.exponents[:, chosen] = np.where(rare, in_own_rows, result.exponents[:, chosen])
            needs_proof = (rare & ~is_given[:, chosen]).any(axis=0)
            has_proof = (~rare | is_given[:, chosen] | is_shown[:, chosen]).all(axis=0)
            is_in_doubt = np.where(has_proof, grows, ~(exponents[0] < 0))
            result.contradicted[chosen] |= needs_proof & is_in_doubt
    return result


def _exponents(
    extinction: Extinction, invaders: Invaders, period: Floats, has_stages: bool, steps: int
) -> tuple[Floats, Mask]:
    """Of the rare states, and whether they clearly grow."""
    compiled = extinction.compiled
    exponents, grows = np.full(invaders.y.shape, np.nan), np.empty(period.size, bool)
    if (on := np.flatnonzero(period > 0)).size:
        exponents[:, on] = exponents_on_cycles(compiled, invaders.take(on), period[on], has_stages)
        grows[on] = exponents[0, on] > 0
    if (off := np.flatnonzero(period == 0)).size:
        estimate = extinction.estimate(invaders.take(off), steps)
        if has_stages:
            length = np.full(off.size, float(steps))
            exponents[:, off] = rare_spectrum(compiled, invaders.take(off), length)
        exponents[0, off], grows[off] = estimate.rate, estimate.grows
    exponents[0] = in_the_limit(compiled, invaders, exponents[0])
    return np.where(exponents[0] == -np.inf, -np.inf, exponents), grows


def _largest_first(exponents: Floats, counts: Mask) -> Floats:
    """Those that count, and of those NaN last."""
    order = np.lexsort((-exponents, ~counts), axis=0)
    return np.take_along_axis(exponents, order, axis=0)
