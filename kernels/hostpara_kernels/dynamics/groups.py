"""The densities of a map, in the groups that can be absent together."""

import numpy as np

from hostpara_kernels.arrays import Mask
from hostpara_kernels.dynamics.compiled_map import CompiledMap


def groups(compiled: CompiledMap) -> list[Mask]:
    """Each is a column that marks its states. A density that is in no group is one by itself."""
    states, is_density = compiled.model.states, compiled.coordinates.is_density
    named = list(compiled.model.groups)
    named += [(x.name,) for x in states if not any(x.name in group for group in named)]
    marked = (np.array([[x.name in group] for x in states]) & is_density for group in named)
    return [group for group in marked if group.any()]


def in_whole_groups(compiled: CompiledMap, marked: Mask) -> Mask:
    """The densities whose whole group is marked."""
    result = np.zeros(marked.shape, bool)
    for group in groups(compiled):
        result |= group & (marked | ~group).all(axis=0)
    return result


def in_touched_groups(compiled: CompiledMap, marked: Mask) -> Mask:
    """The densities in whose group any is marked."""
    return compiled.coordinates.is_density & ~in_whole_groups(compiled, ~marked)
