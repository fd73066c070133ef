"""The variables of `[lattice]`, and the call to its method."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hostpara.analyses._contract import Dimension, Results, Variable
from hostpara.analyses._iteration import rate_units, species_axis
from hostpara_kernels import classes
from hostpara_kernels.lattice.options import LatticeOptions
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points

_PER_STATE = {
    "mean": "mean {} over cells and generations",
    "cv_space": "variation of {} between cells",
    "cv_time": "variation of {} in one cell over time",
    "cv_total": "variation of the lattice's total {} over time",
}


def lattice_variables(model: Model, options: LatticeOptions) -> tuple[Variable, ...]:
    distance = Dimension("distance", options.distances, "distance between cells", "cells")
    variables = [Variable("lattice_class", "class of the lattice", classes=classes.Lattice)]
    if options.lyapunov:
        variables += [
            Variable(
                "lattice_lyapunov", "largest Lyapunov exponent of the lattice", rate_units(model)
            ),
            Variable(
                "lattice_lyapunov_error",
                "estimated error of the lattice's exponent",
                rate_units(model),
            ),
        ]
    variables += [
        Variable(f"lattice_{measure}_{state.name}", words.format(state.meaning))
        for measure, words in _PER_STATE.items()
        for state in model.visible
    ]
    if model.scale:
        variables.append(Variable("lattice_suppression", "mean host density as a fraction of K"))
    variables += [
        Variable("lattice_persistence", "time for which every species lasted", "generations"),
        Variable("lattice_synchrony", "correlation between two cells' hosts", dims=(distance,)),
        Variable("lattice_synchrony_length", "distance at which synchrony falls to 1/e", "cells"),
        Variable("lattice_underflow", "whether underflow may have changed the run", dtype="int8"),
    ]
    variables += _per_species(model, options).values()
    if options.frames:
        dims = (
            Dimension("frame", options.frames, "generation of the frame", "generations"),
            Dimension("row", range(options.shape[0]), "row"),
            Dimension("column", range(options.shape[1]), "column"),
        )
        for i, x in enumerate(model.visible):
            attrs = {"state": i, "signed": int(not x.density)}
            variables.append(Variable(f"lattice_{x.name}", x.meaning, dims=dims, attrs=attrs))
    return tuple(variables)


def _per_species(model: Model, options: LatticeOptions) -> dict[str, Variable]:
    """By their fields in the method's results."""
    if not model.species:
        return {}
    along = partial(Variable, dims=(species_axis(model),))
    codes = {"comment": "1: lasts; 0: lost; -1: not known"}
    variables = [
        along("lattice_persists", "whether the species lasts", dtype="int8", attrs=codes),
        along("lattice_species_persistence", "time for which the species lasted", "generations"),
        along("lattice_occupancy", "share of cells that the species occupies"),
    ]
    if options.release_cells:
        variables.append(
            along("lattice_spreading_speed", "speed at which a release spreads", "cells/generation")
        )
    return {x.name.removeprefix("lattice_"): x for x in variables}


def run_lattices(model: Model, options: LatticeOptions, points: Points) -> Results:
    from hostpara_kernels.lattice.lattices import lattices

    found = lattices(model, options, points)
    results: dict[str, NDArray[Any]] = {
        "lattice_class": found.kind,
        "lattice_persistence": found.persistence,
        "lattice_synchrony": found.synchrony.T,
        "lattice_synchrony_length": found.synchrony_length,
        "lattice_underflow": found.underflow,
    }
    results |= {x.name: getattr(found, own).T for own, x in _per_species(model, options).items()}
    if options.lyapunov:
        results |= {
            "lattice_lyapunov": found.lyapunov,
            "lattice_lyapunov_error": found.lyapunov_error,
        }
    if model.scale:
        results["lattice_suppression"] = found.suppression
    for i, state in enumerate(model.visible):
        results |= {f"lattice_{x}_{state.name}": getattr(found, x)[i] for x in _PER_STATE}
        if options.frames:
            results[f"lattice_{state.name}"] = np.moveaxis(found.frames[:, i], -1, 0)
    return results
