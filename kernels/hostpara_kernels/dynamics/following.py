"""What an orbit settles on: follow it until there is evidence for a class, or time is up.

All orbits go through the same segments of generations: a transient, two windows with tangents, and
then windows of doubling length. After each segment they are tested, in this order, for a lost
species (`extinction`), a stable cycle (`cycles`), endless growth (`divergence`), and chaos or a
loop (`classification`). Those modules give the sources, and say where each test fails. A flow is
followed as the map over its stride, and has `limit_cycles` and other `flow_evidence` besides.

Orbits with a class retire and the rest close ranks, so the lanes stay full and no result depends
on its neighbours. An orbit that never gives evidence is `UNDECIDED`.
"""

import numpy as np

from hostpara_kernels.arrays import Floats, Mask
from hostpara_kernels.dynamics.absent_species import name_losses
from hostpara_kernels.dynamics.compiled_flow import CompiledFlow
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.flow_follower import FlowFollower
from hostpara_kernels.dynamics.follower import Follower
from hostpara_kernels.dynamics.long_run import LongRun
from hostpara_kernels.dynamics.options import DynamicsOptions


def follow(compiled: CompiledMap, options: DynamicsOptions, y: Floats, p: Floats) -> LongRun:
    """What the orbits that start at the coordinates `y` settle on."""
    results = follow_survivors(compiled, options, y, p)
    name_losses(compiled.model, results)
    return results


def follow_survivors(
    compiled: CompiledMap,
    options: DynamicsOptions,
    y: Floats,
    p: Floats,
    given_zeros: Mask | None = None,
    sizes: Floats | None = None,
) -> LongRun:
    """The same with the class and the period of what is left, whichever species are lost.

    An orbit that is taken up again has the `given_zeros` of its first start. Its signed states are
    measured against the `sizes` that they have had, since near 0 they may be only rounding.
    """
    kind = FlowFollower if isinstance(compiled, CompiledFlow) else Follower
    follower = kind(compiled, options, y, p)
    if given_zeros is not None:
        follower.results.given_zeros = given_zeros
    if sizes is not None:
        peak = follower.orbits.peak
        follower.orbits.peak = np.where(compiled.coordinates.is_density, peak, np.fmax(peak, sizes))
    return follower.run()
