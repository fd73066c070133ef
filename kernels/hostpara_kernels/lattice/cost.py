"""What one lattice costs, for planning. The times are seconds on one core with AVX-512."""

import sympy as sp

from hostpara_kernels.lattice.options import LatticeOptions
from hostpara_kernels.models.description import Model

_PER_POINT = 3e-3
_PER_GENERATION = 3e-7
# For each cell: for each state, for each function or power in the map, and for a sample.
_PER_STATE, _PER_FUNCTION, _PER_SAMPLE = 1.2e-9, 0.5e-9, 12e-9
# What the tangent adds to a generation, as a share of its time.
_TANGENT = 0.9
# For each cell under chance: for each parameter that is drawn, and each state in the extended range
# or in whole individuals.
_PER_DRAW, _PER_DEEP_STATE, _PER_COUNTED_STATE = 15e-9, 7e-9, 120e-9

# Arrays the size of the lattice: for each state, varied parameter, and state in a frame.
_ARRAYS, _PER_VARIED, _PER_FRAME = 16, 4, 2.5
_BYTES_PER_STATE_AND_GENERATION = 200


def seconds(model: Model, options: LatticeOptions) -> float:
    """For a run that neither ends early nor needs a control for underflow."""
    calls = {x for e in model.update for x in e.atoms(sp.Function, sp.Pow)}
    functions = sum(x.has(*model.state_symbols) for x in calls)
    generation = _places(options) * (len(model.states) * _PER_STATE + functions * _PER_FUNCTION)
    with_tangent = (options.generations - options.tangent_from) * options.lyapunov
    if options.chance:
        per_state = _PER_COUNTED_STATE if options.is_demographic else _PER_DEEP_STATE
        draws, with_tangent = len(options.chance.of_map(model)), 0
        generation += _places(options) * (len(model.states) * per_state + draws * _PER_DRAW)
    samples = options.samples * (1 if options.boundary == "periodic" else 2)
    return (
        _PER_POINT
        + (options.generations + _TANGENT * with_tangent) * (generation + _PER_GENERATION)
        + samples * options.cells * _PER_SAMPLE
    )


def memory(model: Model, options: LatticeOptions) -> int:
    """The most bytes in use at once, with a control or a run in the extended range."""
    n = len(model.states)
    arrays = n * (_ARRAYS + _PER_FRAME * len(options.frames))
    arrays += n * options.generations.bit_length()  # a census whenever the age has doubled
    arrays += options.samples + _PER_VARIED * len(options.vary)
    if options.chance:
        arrays += _PER_VARIED * (len(model.parameters) + 2 * len(options.chance.of_map(model)))
    cells = 8 * arrays * (_places(options) + 2 * options.shape[1])
    return round(cells + n * _BYTES_PER_STATE_AND_GENERATION * options.generations)


def _places(options: LatticeOptions) -> int:
    """The cells, and the rim between their rows."""
    return options.cells + 2 * options.shape[0]
