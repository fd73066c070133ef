"""The equations of an equilibrium at given states, as arrays."""

from functools import cache
from typing import Any

import numpy as np

from hostpara_kernels import simd
from hostpara_kernels.arrays import Columns, Floats
from hostpara_kernels.equilibria.equations import changes_at
from hostpara_kernels.equilibria.forcing import unknowns
from hostpara_kernels.models.description import Model
from hostpara_kernels.simd import Lanes, Lanewise


class Examined(Columns):
    """As in `Changes`."""

    to_jump: Floats
    changes: Floats
    terms: Floats
    jacobian: Floats


def examined(model: Model, state: Floats, parameters: Floats) -> Examined:
    n, size = state.shape
    [table] = simd.tabulate(_examination(model), [*state, *parameters], 1 + (2 + n) * n)
    [to_jump], changes, terms, jacobian = np.split(table, [1, 1 + n, 1 + 2 * n])
    return Examined(to_jump, changes, terms, jacobian.reshape(n, n, size))


@cache
def _examination(model: Model) -> Lanewise:
    n = len(unknowns(model))

    def examine(inputs: Lanes, _: Any) -> list[Lanes]:
        found = changes_at(model, inputs[:n], inputs[n:], in_loop=False)
        return [found.to_jump, *found.changes, *found.terms, *found.jacobian.flat]

    return Lanewise(examine, f"at an equilibrium {model.arithmetic_key}")
