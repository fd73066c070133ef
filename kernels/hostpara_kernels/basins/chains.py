"""Whether two orbits without chaos share an attractor, however slowly they fill it.

Near a rational rotation an orbit covers only some short arcs of its loop, and another orbit covers
others. So a *chain* of starts is laid from one orbit to the nearest point of the other, and given
the time to settle. On one loop its links stay short. Between two attractors it crosses the border
of their basins, and tears there.

Loops that are closer together than a link may be long are taken for one.
"""

import numpy as np

from hostpara_kernels.arrays import Floats, Indices, Mask
from hostpara_kernels.basins.clouds import CYCLE_RADIUS, MEAN_STRIDE
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.coordinates import Coordinates
from hostpara_kernels.dynamics.orbits import Orbits, trajectory
from hostpara_kernels.extended_range.levels import ZERO
from hostpara_kernels.sampling.sequences import irregular_strides

# The nearest point is sought at these strides.
_SEARCH = irregular_strides(512, MEAN_STRIDE)
# A loop stretches a link in some places and shrinks it in others, so each is seen several times.
_LOOKS = irregular_strides(16, MEAN_STRIDE)
# A link holds if it is seen below this share of the attractor's extent, or hardly stretched.
_SHORT, _SLIGHT_STRETCH = 2.0**-10, 2
# A chain has as many links as make them this long at first, up to a limit.
_FIRST_LENGTH, _MOST_LINKS = _SHORT / 8, 127
# So many chains are in memory at a time.
_CHAINS_AT_ONCE = 256


def are_joined(compiled: CompiledMap, orbits: Orbits, others: Floats, steps: Indices) -> Mask:
    """Whether the chain from each orbit to its coordinates in `others` holds for so many steps."""
    joined = np.zeros(len(steps), bool)
    for first in range(0, len(steps), _CHAINS_AT_ONCE):
        some = np.arange(first, min(first + _CHAINS_AT_ONCE, len(steps)))
        with np.errstate(invalid="ignore", over="ignore"):  # a start between may diverge
            joined[some] = _hold(compiled, orbits.take(some), others[:, some], steps[some])
    return joined


def _hold(compiled: CompiledMap, orbits: Orbits, others: Floats, steps: Indices) -> Mask:
    coordinates, (n, size) = compiled.coordinates, others.shape
    path = trajectory(compiled, orbits, _SEARCH)
    low = np.where(path == ZERO, np.inf, path).min(axis=0)
    extent = np.maximum(path.max(axis=0) - low, CYCLE_RADIUS / orbits.weight)
    # So that the next tick of a clock is never near.
    extent = np.where(coordinates.is_angle, np.minimum(extent, 1), extent)
    offsets = _shorter_way(coordinates, path - others)
    distance = (abs(offsets) / extent).max(axis=1)
    nearest = offsets[distance.argmin(axis=0), :, np.arange(size)].T
    span = np.fmin(distance.min(axis=0), 1)

    links = np.clip(np.ceil(span / _FIRST_LENGTH), 1, _MOST_LINKS).astype(np.intp)
    chain = np.repeat(np.arange(size), links + 1)
    place = np.arange(len(chain)) - np.searchsorted(chain, chain)
    starts = orbits.take(chain)
    starts.y = np.ascontiguousarray(others[:, chain] + nearest[:, chain] * place / links[chain])
    seen = np.empty((len(_LOOKS), n, len(chain)))
    for length in np.unique(steps):
        alike = np.flatnonzero(steps[chain] == length)
        seen[..., alike] = trajectory(compiled, starts.take(alike), np.r_[length, _LOOKS])[1:]

    gaps = abs(_shorter_way(coordinates, np.diff(seen))) / extent[:, chain[1:]]
    allowed = np.maximum(_SHORT, _SLIGHT_STRETCH * span / _MOST_LINKS)[chain[1:]]
    is_torn = ~(gaps.max(axis=1).min(axis=0) <= allowed) & (place[1:] > 0)
    return ~np.isin(np.arange(size), chain[1:][is_torn])


def _shorter_way(coordinates: Coordinates, differences: Floats) -> Floats:
    """In place, for differences with the states on their last axis but one."""
    for i, state in enumerate(coordinates.states):
        if state.period:
            differences[..., i, :] -= state.period * np.rint(differences[..., i, :] / state.period)
    return differences
