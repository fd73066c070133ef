"""Recognise oscillations that grow for ever, like Nicholson and Bailey's.

Their peaks cannot be watched to infinity: after a few, the troughs outlast any run. But in the
plane of log H and log P such a map expands area everywhere and never folds, so it has no attractor
at all. That is checked on a grid of states spanning 240 orders of magnitude. Density dependence,
a refuge or interference all contract area somewhere, however deep their cycles are.
"""

import itertools

import numpy as np

from hostpara_kernels.dynamics.chart import ZERO, Chart
from hostpara_kernels.dynamics.columns import Mask
from hostpara_kernels.dynamics.iterate import Orbits, survey
from hostpara_kernels.dynamics.loss import invasion_rates

_LEVELS = [400.0, 300.0, 200.0, 100.0, *np.arange(64.0, -65, -8), -100.0, -200.0, -300.0, -400.0]
# Crowded hosts with few parasitoids come first: that settles most models at once.
_PROBES = list(itertools.product(_LEVELS, _LEVELS[::-1]))


def has_no_attractor(chart: Chart, orbits: Orbits) -> Mask:
    size = orbits.y.shape[1]
    result = np.zeros(size, bool)
    if chart.size != 2 or not chart.density.all() or chart.thresholded:
        return result
    points, expands = np.arange(size), np.zeros(size, bool)
    for probe in _PROBES:
        trial = orbits.take(points)
        trial.y[:] = np.array(probe)[:, None]
        step = survey(chart, trial, 1)
        expands[points] |= step.gains[0] > 0.01
        points = points[(step.gains[0] > -1e-9) & (step.orientation[0] > 0)]
        if not points.size:
            return result
    # Leaving every bounded region of the log plane could also mean dying out.
    origin = orbits.take(points)
    origin.y[:] = ZERO
    recovers = invasion_rates(chart, origin, np.ones(points.size))[0].max(axis=0) > 0
    result[points] = recovers & expands[points]
    return result
