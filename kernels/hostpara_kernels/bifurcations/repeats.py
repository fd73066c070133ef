"""Telling which of many findings are the same one, found twice."""

from typing import Any

import numpy as np

from hostpara_kernels.arrays import Floats, Indices


def firsts_among_near(
    keys: Indices, y: Floats, within: Floats | float, faults: list[Any]
) -> Indices:
    """One of each set that has equal `keys` and is near in every row of `y`.

    It is the first of those with the least `faults`, of which the gravest comes first.
    """
    order = np.lexsort((y[-1], *keys))
    keys, y, within = keys[:, order], y[:, order], np.reshape(within, (-1, 1))
    same_as = np.arange(order.size)
    for gap in range(1, order.size):
        is_near = abs(y[:, gap:] - y[:, :-gap]) < within
        may_be_near = (keys[:, gap:] == keys[:, :-gap]).all(axis=0) & is_near[-1]
        if not may_be_near.any():
            break
        twin = np.flatnonzero(may_be_near & is_near.all(axis=0))
        same_as[twin + gap] = twin
    ranked = np.lexsort((order, *(x[order] for x in faults[::-1]), same_as))
    return order[ranked[np.diff(same_as[ranked], prepend=-1) > 0]]
