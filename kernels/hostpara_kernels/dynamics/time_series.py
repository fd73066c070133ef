"""The time series of an orbit, by plain iteration in coordinates that never underflow.

A chaotic orbit parts from the true one after some tens of generations, as in any arithmetic, and is
then only typical of its attractor.
"""

from dataclasses import dataclass

import numpy as np

from hostpara_kernels.arrays import Columns, Floats
from hostpara_kernels.dynamics.compiled_map import compiled_map
from hostpara_kernels.dynamics.orbits import Orbits, trajectory
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.typed import with_species_as_densities
from hostpara_kernels.points import Points


@dataclass(frozen=True)
class TimeSeriesOptions:
    """The generations to discard, and then to keep."""

    transient: int
    steps: int
    extinction_threshold: float = 0.0


class TimeSeries(Columns):
    """Arrays (generation, state, point). `log10` shows the depth of a trough in which x is 0."""

    x: Floats
    log10: Floats


def time_series(model: Model, options: TimeSeriesOptions, points: Points) -> TimeSeries:
    """A threshold also applies to species that are not known to be densities, while they are."""
    result, as_densities = _iterated(model, options, points), with_species_as_densities(model)
    if options.extinction_threshold and as_densities != model and not model.lists_densities:
        again = _iterated(as_densities, options, points)
        stayed_positive = np.flatnonzero(~np.isnan(again.x).any(axis=(0, 1)))
        result.put(stayed_positive, again.take(stayed_positive))
    return result


def _iterated(model: Model, options: TimeSeriesOptions, points: Points) -> TimeSeries:
    compiled = compiled_map(model, options.extinction_threshold)
    strides = np.r_[options.transient, np.ones(options.steps - 1, np.intp)]
    path = trajectory(compiled, Orbits.starting(compiled, points), strides)
    x = compiled.coordinates.states_at(path)
    if not options.transient:
        x[0] = points.stacked(model.start_names)  # Exactly: a level holds a few bits less.
    return TimeSeries(x, compiled.coordinates.log10_at(path))
