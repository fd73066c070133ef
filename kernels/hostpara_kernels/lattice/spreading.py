"""How much of a lattice a species holds, and how fast its release spreads.

The *reach* is the distance from the release to the farthest occupied cell, along rows or columns,
whichever is more. Its slope in time is the speed of a straight front that moves along the rows, and
for a front that is pulled by its rare edge it tends to the linear spreading speed (Weinberger,
"Long-time behavior of a class of biological models"). It does so from below, by about 1/time.
"""

import math

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.lattice.run import Run

# The reach is a whole number, so a slope needs an advance of so many cells.
_LEAST_ADVANCE = 4
# The two halves of that advance may differ by this factor. More is a front that starts or stalls.
_UNEVENNESS = 2


def occupancy(run: Run) -> Floats:
    """For each species, the mean share of cells that it holds in the measured generations."""
    survey, first = run.records.survey, run.options.transient + 1
    shares = survey.occupied[first:][survey.is_due[first:]].mean(axis=0) / run.options.cells
    return np.where(survey.stages.any(axis=1), shares, np.nan)


def spreading_speeds(run: Run) -> Floats:
    """For each species, in cells per generation. NaN for one that was not released."""
    survey = run.records.survey
    reaches = survey.reach[1 : run.generation + 1 - run.has_diverged].T
    visible = len(run.model.visible)
    return np.array(
        [
            _speed(reach, edge=survey.distances.max())
            if stages and all(s in run.released for s in stages if s < visible)
            else math.nan
            for stages, reach in zip(run.community.species, reaches, strict=True)
        ]
    )


def _speed(reach: Floats, edge: float) -> float:
    """The slope over the second half of the time until the front is at the edge."""
    is_at_edge = reach >= edge
    end = int(is_at_edge.argmax()) if is_at_edge.any() else len(reach)
    reach = reach[end // 2 : end]
    if len(reach) <= _LEAST_ADVANCE or reach.min() < 0:
        return math.nan
    middle = reach[len(reach) // 2]
    less, more = sorted([middle - reach[0], reach[-1] - middle])
    if less + more < _LEAST_ADVANCE or more > _UNEVENNESS * less + 1:
        return math.nan
    time = np.arange(len(reach)) - (len(reach) - 1) / 2
    return float((time * reach).sum() / np.square(time).sum())
