"""Whether some densities are so low that a generation goes just as if they were infinitesimal.

This is what "rare" means in any units. A population far below its start may still be at its own
equilibrium, and one that declines now may meet an equilibrium further down.
"""

from typing import Any

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.rare_growth import DEPTH, Invaders, is_below, is_rare, rescaled
from hostpara_kernels.extended_range.levels import ZERO
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    floor,
    full,
    kernel,
    lanewise,
    largest,
    ldexp,
    load,
    maximum,
    minimum,
    store,
    where,
)


def largest_effect(
    compiled: CompiledMap, invaders: Invaders, level: Floats, steps: int, descent: float = 0.0
) -> Floats:
    """The most, in levels, by which any of so many generations differs if the rare ones are at
    this `level`, which falls by the `descent` in each.
    """
    effect, lift = np.empty(level.size), np.ceil(level) - DEPTH
    _compare(compiled.wide.step, invaders.to_load(), lift, steps, descent, effect)
    return effect


@lanewise
def _gap(lifted: Lanes, y: Lanes, lift: Lanes, below: Lanes, weight: Lanes) -> Lanes:
    """A rare stage counts by its share of the largest."""
    rare = is_below(y, below)
    lowered = where(is_rare(lifted, where(rare, np.inf, -np.inf)), lifted - lift, lifted)
    sizes = where(rare, maximum(lowered, y), ZERO)
    top = largest(sizes)
    shares = ldexp(1.0, floor(sizes - top))
    gaps = abs(lowered - y)
    return largest(where(rare, minimum(gaps, 1.0) * shares, gaps * weight))


@kernel
def _compare(
    step: Lanewise, invaders: Any, lifts: Floats, steps: int, descent: float, effect: Floats
) -> None:
    for i in range(0, effect.size, LANES):
        y, p, below = load(invaders.y, i), load(invaders.p, i), load(invaders.below, i)
        lift, weight, most = load(lifts, i), load(invaders.weight, i), full(0, 0.0)
        for _ in range(steps):
            lifted, y = step(where(is_rare(y, below), y + lift, y), p), step(y, p)
            most = maximum(_gap(lifted, y, lift, below, weight), most)
            y, lift = rescaled(y, below, DEPTH).y, lift - descent
        store(effect, i, most)
