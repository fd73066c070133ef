"""What one lattice costs, for planning. The times are for one core with AVX-512."""

import sympy as sp

from hostpara_kernels.lattice.setup import Setup
from hostpara_kernels.models.base import Model

_PER_POINT = 3e-3
_PER_GENERATION = 3e-7
# For each cell: in a generation, for each function or power in the map, and for a sample.
_PER_CELL, _PER_FUNCTION, _PER_SAMPLE = 2.4e-9, 0.5e-9, 12e-9
_TANGENT = 0.9
_ARRAYS = 32
_HISTORY_BYTES = 400


def seconds(model: Model, setup: Setup) -> float:
    """For a run that neither ends early nor needs a control for underflow."""
    calls = {x for e in model.update for x in e.atoms(sp.Function, sp.Pow)}
    functions = sum(x.has(*model.state_symbols) for x in calls)
    generation = (setup.size + 2) * setup.size * (_PER_CELL + functions * _PER_FUNCTION)
    followed = (setup.generations - setup.transient // 2) * setup.lyapunov
    samples = setup.samples * (1 if setup.boundary == "periodic" else 2)
    return (
        _PER_POINT
        + (setup.generations + _TANGENT * followed) * (generation + _PER_GENERATION)
        + samples * setup.size**2 * _PER_SAMPLE
    )


def memory(setup: Setup) -> int:
    """The most bytes in use at once, with a control."""
    arrays = _ARRAYS + 4 * len(setup.vary) + setup.samples + 5 * len(setup.frames)
    return 8 * arrays * (setup.size + 2) ** 2 + _HISTORY_BYTES * setup.generations
