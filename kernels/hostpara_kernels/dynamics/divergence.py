"""Recognise oscillations that grow for ever, like Nicholson and Bailey's.

Their peaks cannot be watched to infinity: after a few, the troughs outlast any run. But in the
plane of log H and log P such a map expands area everywhere and never folds, so it has no attractor
at all: the counterpart, for maps, of Bendixson's criterion. Density dependence, a refuge or
interference all contract area somewhere, however deep their cycles are.

"Everywhere" is 625 states that span 240 orders of magnitude, so a contraction that lies wholly
between them is missed. Only a map of two densities, without a threshold, is tested.
"""

import itertools

import numpy as np

from hostpara_kernels.arrays import Mask
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.groups import groups
from hostpara_kernels.dynamics.orbits import Orbits, measure
from hostpara_kernels.dynamics.rare_growth import Invaders, grow
from hostpara_kernels.extended_range.levels import ZERO

_LEVELS = [400.0, 300.0, 200.0, 100.0, *np.arange(64.0, -65, -8), -100.0, -200.0, -300.0, -400.0]
# Crowded hosts with few parasitoids come first: that settles most models at once.
_PROBES = list(itertools.product(_LEVELS, _LEVELS[::-1]))
# In logarithms of area: a contraction that is only rounding, and an expansion that clearly is not.
_ROUNDING, _CLEAR_EXPANSION = 1e-9, 0.01


def has_no_attractor(compiled: CompiledMap, orbits: Orbits) -> Mask:
    n, size = orbits.y.shape
    result = np.zeros(size, bool)
    if n != 2 or not compiled.coordinates.is_density.all() or compiled.has_threshold:
        return result
    never_contracts, expands = np.arange(size), np.zeros(size, bool)
    for probe in _PROBES:
        trial = orbits.take(never_contracts)
        trial.y[:] = np.array(probe)[:, None]
        step = measure(compiled, trial, 1)
        [log_area], [orientation] = step.log_gains, step.orientation
        expands[never_contracts] |= log_area > _CLEAR_EXPANSION
        never_contracts = never_contracts[(log_area > -_ROUNDING) & (orientation > 0)]
        if not never_contracts.size:
            return result
    # Leaving every bounded region of the log plane could also mean dying out.
    origin, recovers = orbits.take(never_contracts), np.zeros(never_contracts.size, bool)
    origin.y[:] = ZERO
    for group in groups(compiled):
        recovers |= grow(compiled, Invaders.of(compiled, origin, group), 1).rate > 0
    result[never_contracts] = recovers & expands[never_contracts]
    return result
