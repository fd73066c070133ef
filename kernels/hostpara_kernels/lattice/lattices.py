"""At each point, run a whole lattice of patches that are joined by dispersal, and measure it.

Each generation a share d of each state leaves every cell for its neighbours, and every cell takes
the map: the coupled map lattice of Hassell, Comins and May, "Spatial structure and chaos in insect
population dynamics". Where underflow or rounding may have shaped a run, `attempts` has another.
"""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Self

import numpy as np

from hostpara_kernels.arrays import Codes, Columns, Floats, Mask
from hostpara_kernels.classes import Lattice, Presence
from hostpara_kernels.lattice.attempts import outcome
from hostpara_kernels.lattice.deep_run import DeepRun
from hostpara_kernels.lattice.exponent import exponent
from hostpara_kernels.lattice.options import LatticeOptions
from hostpara_kernels.lattice.persistence import persistence, persistence_of_each, presence_of_each
from hostpara_kernels.lattice.run import Run
from hostpara_kernels.lattice.spreading import occupancy, spreading_speeds
from hostpara_kernels.lattice.synchrony import synchrony, synchrony_length
from hostpara_kernels.lattice.trends import SHORTEST, SUNK
from hostpara_kernels.lattice.troughs import has_left_the_range
from hostpara_kernels.lattice.variation import Variation, variation
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points

# These have no fluctuations to correlate.
_AT_REST = (Lattice.UNIFORM_EQUILIBRIUM, Lattice.STATIC_PATTERN, Lattice.EXTINCT)
_PER_SPECIES = ("species_persistence", "occupancy", "spreading_speed")


class Lattices(Columns):
    """What is reported of each lattice, or NaN. `underflow` is whether that left it undecided.

    `frames` is (frame, state, row, column, point). The fields of `Variation` have a row for each
    visible state, `synchrony` one for each distance, and `persists` and the three after it one for
    each species. `suppression` is the hosts' mean over their scale.
    """

    kind: Codes
    underflow: Mask
    frames: Floats
    mean: Floats
    cv_space: Floats
    cv_time: Floats
    cv_total: Floats
    suppression: Floats
    persistence: Floats
    persists: Codes
    species_persistence: Floats
    occupancy: Floats
    spreading_speed: Floats
    synchrony: Floats
    synchrony_length: Floats
    lyapunov: Floats
    lyapunov_error: Floats

    @classmethod
    def unknown(cls, model: Model, options: LatticeOptions, size: int) -> Self:
        states, species = len(model.visible), len(model.species)
        frames = np.empty((size, len(options.frames), states, *options.shape))
        return cls.of_nan(
            size,
            {"synchrony": (len(options.distances),)}
            | dict.fromkeys(Variation._fields, (states,))
            | dict.fromkeys(_PER_SPECIES, (species,)),
            kind=np.full(size, Lattice.UNDECIDED, np.int8),
            underflow=np.zeros(size, bool),
            persists=np.full((species, size), Presence.UNKNOWN, np.int8),
            frames=np.moveaxis(frames, 0, -1),  # each point's frames stay together in memory
        )


def lattices(model: Model, options: LatticeOptions, points: Points) -> Lattices:
    """The points have the fractions that disperse too, and may have a `replicate`."""
    results = Lattices.unknown(model, options, points.size)

    def run_one(i: int) -> None:
        values = {name: float(column[i]) for name, column in points.values.items()}
        _report(model, options, values, results, i)

    if points.threads == 1:
        for i in range(points.size):
            run_one(i)
    else:
        with ThreadPoolExecutor(points.threads) as pool:
            list(pool.map(run_one, range(points.size)))
    return results


def _report(
    model: Model, options: LatticeOptions, values: Mapping[str, float], results: Lattices, i: int
) -> None:
    """Run one lattice, and fill in as much of point `i` as it gives evidence for."""
    replicate = int(values.get("replicate", 0))
    run, verdict, is_locked, with_tangent = outcome(model, options, values, replicate)
    kind, visible = verdict.kind, len(model.visible)
    results.frames[..., i] = _frames(run)[:, :visible]
    results.underflow[i] = kind == Lattice.UNDECIDED and has_left_the_range(run)
    if is_locked or results.underflow[i]:
        return
    results.kind[i] = kind
    if kind == Lattice.OUT_OF_RANGE:
        results.frames[np.array(options.frames) > run.generation, ..., i] = np.nan
        return
    results.persistence[i] = persistence(run)
    results.persists[:, i] = presence_of_each(run, verdict)
    results.species_persistence[:, i] = persistence_of_each(run)
    results.spreading_speed[:, i] = spreading_speeds(run)
    if run.has_diverged or kind == Lattice.UNBOUNDED:
        return

    results.occupancy[:, i] = occupancy(run)
    for name, per_state in variation(run)._asdict().items():
        getattr(results, name)[:, i] = per_state[:visible]
    if model.scale and model.life_cycle and model.life_cycle.has_competition:
        is_varied = model.scale in options.vary
        scale = options.varied(replicate)[model.scale].mean() if is_varied else values[model.scale]
        results.suppression[i] = results.mean[0, i] / scale
    if options.lyapunov and with_tangent:
        results.lyapunov[i], results.lyapunov_error[i] = exponent(with_tangent)
    if kind not in _AT_REST and options.steps >= SHORTEST:
        results.synchrony[:, i] = synchrony(run.records.samples, options.boundary == "periodic")
        results.synchrony_length[i] = synchrony_length(results.synchrony[:, i])


def _frames(run: Run) -> Floats:
    frames = run.records.frames
    if run.records.lifted.any() or isinstance(run, DeepRun):
        frames[np.abs(frames) < SUNK] = 0.0
    if run.has_diverged:
        frames[np.array(run.options.frames) >= run.generation] = np.nan
    return frames
