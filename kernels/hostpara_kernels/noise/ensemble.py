"""Moments, and the chance of losing a species, from many simulated paths at each point.

`map_paths`, `flow_paths` and `event_paths` simulate the paths, and `summary` averages them.
A path's random numbers depend on the seed, its own number and its point's parameters alone.

The moments are those of the paths that last, so they are biased where many do not. The standard
errors leave out the bias of a run that is too short to forget its start; `UNSETTLED` marks the
points where there are signs of that.
"""

from dataclasses import dataclass

from hostpara_kernels.arrays import Floats
from hostpara_kernels.models.description import Model
from hostpara_kernels.noise import event_paths, flow_paths, map_paths
from hostpara_kernels.noise.options import EnsembleOptions
from hostpara_kernels.noise.records import KeptPaths
from hostpara_kernels.noise.summary import Summary, summarise
from hostpara_kernels.points import Points


@dataclass(frozen=True)
class Ensemble:
    """`dt` is a flow's time step: NaN where no path was run."""

    summary: Summary
    kept: KeptPaths
    dt: Floats | None


def ensemble(model: Model, options: EnsembleOptions, points: Points) -> Ensemble:
    """The points have the model's parameters and starts, and those of its environment."""
    in_continuous_time = event_paths if options.chance.demographic else flow_paths
    simulation = (map_paths if model.is_map else in_continuous_time).simulate(
        model, options, points
    )
    return Ensemble(summarise(simulation, options), simulation.kept, simulation.dt)
