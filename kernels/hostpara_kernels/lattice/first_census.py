"""What a lattice holds at generation 0."""

from collections.abc import Mapping

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.lattice.options import LatticeOptions
from hostpara_kernels.models.description import Model

# A perturbed cell differs from the start by up to this share of it.
_PERTURBATION = 0.1


def first_census(
    model: Model, options: LatticeOptions, values: Mapping[str, float | Floats], replicate: int
) -> Floats:
    """As (state, row, column). `values` has each start, for all cells or for each."""
    n = options.size
    starts = np.array([np.broadcast_to(values[name], (n, n)) for name in model.start_names], float)
    if options.start == "perturbed":
        for i, (x, state) in enumerate(zip(starts, model.states, strict=True)):
            # Without this, a signed state that starts at 0 would start uniform.
            scale = x if state.density else np.where(x == 0, _PERTURBATION, x)
            x += _PERTURBATION * scale * (2 * options.uniform(replicate, f"start {i}") - 1)
        return starts
    census = np.zeros_like(starts)
    if options.start == "centre":
        census[0] = starts[0]  # hosts everywhere
    row, column = options.seeded_cell
    census[:, row, column] = starts[:, row, column]
    return census
