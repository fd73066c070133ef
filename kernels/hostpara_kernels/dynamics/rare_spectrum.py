"""All the exponents of an absent species: one for each stage or patch that is empty.

They are those of the Jacobian's block for the rare states, along the residents' orbit. On an
equilibrium they are the logarithms of the eigenvalues of the species' projection matrix (Caswell,
"Matrix population models"). Smooth weights average out the swings between stages, which leaves
about 1e-9, unless two exponents are within about 0.01 of each other.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from hostpara_kernels.arrays import Floats, rows
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.rare_growth import DEPTH, Invaders, is_below, rescaled
from hostpara_kernels.dynamics.tangents import (
    as_matrix,
    carry,
    first_length,
    first_tangents,
    gain_count,
    spectrum,
    unit_gains,
)
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    any_lane,
    full,
    kernel,
    ldexp,
    load,
    log,
    store,
    where,
)
from hostpara_kernels.simd.elementary import LN2

# The stages settle into their proportions for this share of the measured generations.
_SETTLING = 0.5


def rare_spectrum(compiled: CompiledMap, invaders: Invaders, steps: Floats) -> Floats:
    """A row for each state, the largest first. Only as many as there are rare states count."""
    n, size = invaders.y.shape
    scale, first, gains = np.empty(size), np.empty(size), np.empty((gain_count(n), size))
    tangents = rows(np.repeat(first_tangents(n), size, axis=1))
    _measure(_rare_block(compiled), invaders.to_load(), tangents, steps, scale, first, gains)
    relative = spectrum(first, gains, n)
    # Where a slope is infinite, the densities' own growth still gives the largest.
    relative[0] = np.where(np.isfinite(first), first, 0.0)
    with np.errstate(invalid="ignore"):
        return np.where(scale == -np.inf, scale, -np.sort(-(scale + relative), axis=0))


@lru_cache(maxsize=256)
def _rare_block(compiled: CompiledMap) -> Lanewise:
    def rare_block(y: Lanes, p: Lanes, below: Lanes) -> Any:
        """The next generation, and the block over the factor by which that was rescaled."""
        new, slopes = compiled.absolute_slopes(y, p)
        following = rescaled(new, below, DEPTH)
        was_rare, is_rare = is_below(y, below), is_below(new, below)
        block = np.zeros((len(y), len(y)), dtype=object)
        for i, j in np.ndindex(block.shape):
            if not (slope := slopes[i][j]).m.is_zero:
                entry = ldexp(slope.m, slope.e - following.doublings)
                block[i, j] = where(is_rare[i] & was_rare[j], entry, 0.0)
        return following, block

    return compiled.traced(rare_block)


@kernel
def _measure(
    rare_block: Lanewise,
    invaders: Any,
    first_tangents: Any,
    steps: Floats,
    scale: Floats,
    first: Floats,
    gains: Floats,
) -> None:
    for i in range(0, steps.size, LANES):
        y, p, below = load(invaders.y, i), load(invaders.p, i), load(invaders.below, i)
        tangents, length = as_matrix(load(first_tangents, i), y), load(steps, i)
        weights = doublings = stretch = full(0, 0.0)
        log_gains = full(unit_gains(y), 0.0)
        t = 0.5
        while any_lane(t < (1 + _SETTLING) * length):
            following, block = rare_block(y, p, below)
            carried, before = carry(block, tangents), first_length(tangents, y)
            y, tangents = following.y, carried.tangents
            share = t / length - _SETTLING
            bump = share * (1.0 - share)
            counts, weight = bump > 0, (bump * bump) * (bump * bump)
            grown = carried.doublings * LN2 + log(carried.length / before)
            weights += where(counts, weight, 0.0)
            doublings += where(counts, weight * following.doublings, 0.0)
            stretch += where(counts, weight * grown, 0.0)
            log_gains += where(counts, weight * log(abs(carried.gains)), 0.0)
            t += 1.0
        store(scale, i, doublings * LN2 / weights)
        store(first, i, stretch / weights)
        store(gains, i, log_gains / weights)
