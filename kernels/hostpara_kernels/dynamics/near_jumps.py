"""Whether a cycle keeps clear of the jumps in its map.

Multipliers describe only the smooth piece of the map on which each point of a cycle lies. If one
lies on a jump, the least disturbance can take the orbit to another piece. So a cycle is confirmed
only once the orbit is much nearer to it than any jump is. A state that only takes separate values,
such as a count or a switch, cannot be disturbed a little, and may lie on a jump.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy as sp

from hostpara_kernels.arrays import Floats, Mask
from hostpara_kernels.dynamics.compiled_map import CompiledMap, compiled_map
from hostpara_kernels.dynamics.cycles import Cycles
from hostpara_kernels.dynamics.orbits import Orbits, trajectory
from hostpara_kernels.models.description import Model, Output
from hostpara_kernels.symbolic.calculus import derivative
from hostpara_kernels.symbolic.jumps import ON_A_JUMP, Jump, distances_to_jumps

# On its way in, an orbit may first move this many times further from the cycle.
_DETOUR = 100
# So many states are in memory at a time.
_STATES_AT_ONCE = 2**16


def keeps_clear(compiled: CompiledMap, orbits: Orbits, cycles: Cycles) -> Mask:
    """For each orbit and the cycle that it approaches."""
    if (measuring := _with_distances(compiled.model)) is None:
        return np.ones(cycles.period.size, bool)
    gaps = abs(orbits.y - cycles.y) * orbits.weight
    gaps = np.where(compiled.coordinates.is_clock, 0.0, gaps).max(axis=0)
    on_cycles = Orbits(cycles.y, orbits.p, orbits.weight)
    nearest = _nearest_jump(compiled, compiled_map(measuring), on_cycles, cycles.period)
    return np.asarray(nearest > np.maximum(_DETOUR * gaps, ON_A_JUMP))


def _nearest_jump(
    compiled: CompiledMap, measuring: CompiledMap, orbits: Orbits, periods: Floats
) -> Floats:
    nearest, going, done = np.full(periods.size, np.inf), np.arange(periods.size), 0
    while going.size:
        steps = int(min(periods[going].max() - done, max(_STATES_AT_ONCE // going.size, 1)))
        y = np.hstack(list(trajectory(compiled, orbits, np.ones(steps, np.intp))))
        distances = measuring.outputs_at(y, np.tile(orbits.p, steps)).reshape(-1, going.size)
        nearest[going] = np.fmin(nearest[going], np.fmin.reduce(distances))
        done += steps
        left = np.flatnonzero(periods[going] > done)
        going, orbits = going[left], orbits.take(left)
    return nearest


@lru_cache(maxsize=256)
def _with_distances(model: Model) -> Model | None:
    """The model with the distances to its jumps as its outputs, if it has any."""
    if not any(update.has(Jump) for update in model.update):
        return None
    signed = [state.symbol for state in model.states if not state.density]
    distances = distances_to_jumps(model.update, _smooth_states(model), signed)
    return replace(model, outputs=tuple(Output("", x) for x in distances)) if distances else None


def _smooth_states(model: Model) -> list[sp.Symbol]:
    """Those through which a small disturbance lives on."""
    updates = dict(zip(model.state_symbols, model.update, strict=True))
    smooth = [x.symbol for x in model.states if x.turn is None and (x.past_of or not x.hidden)]
    while True:
        kept = [x for x in smooth if any(derivative(updates[x], y) != 0 for y in smooth)]
        if kept == smooth:
            return smooth
        smooth = kept
