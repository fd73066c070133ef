"""What a lattice holds at generation 0."""

from collections.abc import Mapping

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.lattice.community import released_states
from hostpara_kernels.lattice.options import LatticeOptions
from hostpara_kernels.models.description import Model

# A perturbed cell differs from the start by up to this share of it.
_PERTURBATION = 0.1


def first_census(
    model: Model, options: LatticeOptions, values: Mapping[str, float | Floats], replicate: int
) -> Floats:
    """As (state, row, column). `values` has each start, for all cells or for each."""
    starts = np.array([np.broadcast_to(values[x], options.shape) for x in model.start_names], float)
    released = released_states(model, options)
    for i, (x, state) in enumerate(zip(starts, model.visible, strict=True)):
        if i in released:
            x[options.distances_from_release() > 0] = 0.0
        elif options.start == "perturbed":
            # Without this, a signed state that starts at 0 would start uniform.
            scale = x if state.density else np.where(x == 0, _PERTURBATION, x)
            x += _PERTURBATION * scale * (2 * options.uniform(replicate, f"start {i}") - 1)
    return model.with_hidden(starts)
