"""The densities of a map, in the groups that can be absent together."""

import numpy as np

from hostpara_kernels.arrays import Mask
from hostpara_kernels.dynamics.compiled_map import CompiledMap


def groups(compiled: CompiledMap) -> list[Mask]:
    """Each is a column that marks its states."""
    rows = np.arange(len(compiled.model.states))[:, None]
    return [np.isin(rows, group) for group in compiled.model.group_rows]


def in_whole_groups(compiled: CompiledMap, marked: Mask) -> Mask:
    """The densities whose whole group is marked."""
    result = np.zeros(marked.shape, bool)
    for group in groups(compiled):
        result |= group & (marked | ~group).all(axis=0)
    return result


def in_touched_groups(compiled: CompiledMap, marked: Mask) -> Mask:
    """The densities in whose group any is marked."""
    return compiled.coordinates.is_density & ~in_whole_groups(compiled, ~marked)
