"""The time series of an orbit, by plain iteration in coordinates that never underflow.

A chaotic orbit parts from the true one after some tens of generations, as in any arithmetic, and is
then only typical of its attractor.
"""

from dataclasses import dataclass

import numpy as np

from hostpara_kernels.arrays import Columns, Floats
from hostpara_kernels.dynamics.compiled_flow import CompiledFlow, compiled_model
from hostpara_kernels.dynamics.orbits import Orbits, trajectory
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.typed import with_species_as_densities
from hostpara_kernels.points import Points


@dataclass(frozen=True)
class TimeSeriesOptions:
    """The generations to discard, and then so many `steps` to keep, one in `every` so many.

    A flow's generations are strides. In the transient they may have a length of their own.
    """

    transient: int
    steps: int
    extinction_threshold: float = 0.0
    every: int = 1
    transient_stride: float | None = None


class TimeSeries(Columns):
    """Arrays (time, state or output, point). `log10` shows the depth of a trough where x is 0."""

    x: Floats
    log10: Floats
    outputs: Floats


def time_series(model: Model, options: TimeSeriesOptions, points: Points) -> TimeSeries:
    """A threshold also applies to species that are not known to be densities, while they are."""
    result, as_densities = _iterated(model, options, points), with_species_as_densities(model)
    if options.extinction_threshold and as_densities != model and not model.lists_densities:
        again = _iterated(as_densities, options, points)
        stayed_positive = np.flatnonzero(~np.isnan(again.x).any(axis=(0, 1)))
        result.put(stayed_positive, again.take(stayed_positive))
    return result


def _iterated(model: Model, options: TimeSeriesOptions, points: Points) -> TimeSeries:
    compiled = compiled_model(model, options.extinction_threshold)
    orbits, n = Orbits.starting(compiled, points), len(model.visible)
    strides = np.r_[options.transient, np.full(options.steps - 1, options.every, np.intp)]
    if options.transient and options.transient_stride and isinstance(compiled, CompiledFlow):
        early = Orbits(
            orbits.y, compiled.with_stride(orbits.p, options.transient_stride), orbits.weight
        )
        orbits.y, strides[0] = trajectory(compiled, early, strides[:1])[0], 0
    path = trajectory(compiled, orbits, strides)
    x = compiled.coordinates.states_at(path)[:, :n]
    if not options.transient:
        x[0] = points.stacked(model.start_names)  # Exactly: a level holds a few bits less.
    outputs: Floats = np.empty((0, len(path) * points.size))
    if model.outputs:
        outputs = compiled.outputs_at(np.hstack(list(path)), np.tile(orbits.p, len(path)))
    outputs = outputs.reshape(len(model.outputs), len(path), points.size).swapaxes(0, 1)
    return TimeSeries(x, compiled.coordinates.log10_at(path)[:, :n], outputs)
