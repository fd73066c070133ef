"""The ends of branches that run off for ever, and the limits of values there.

In logarithms such a branch becomes straight: a species dies out at some value of the parameter, or
the parameter runs to 0 or to infinity. It is followed to 1e±60, or until rounding hides it or a
season gets too stiff. Along it, the logarithm of a value either keeps its slope, and the value goes
to 0 or to infinity; or its slope dies away, and what is left of the change is added. If neither is
clear, as for 1/log c, the limit is NaN.
"""

from typing import NamedTuple

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Floats, Indices, Mask
from hostpara_kernels.equilibria.branches import Branches
from hostpara_kernels.solvers.continuation import Ending
from hostpara_kernels.solvers.curves import norm

# An end is compared with the nearest node this far back. The branch has run straight if its tangent
# has since turned by less than so many radians.
_RUN, _STRAIGHT = 3.0, 0.05
# A branch that sticks has only met the limits of a calculation if some coordinate is beyond the
# first, and either the states or the parameter have a slope below the second.
_FAR_ENOUGH, _SETTLED = 9.0, 1e-4
# A logarithm with a slope below this, plus so many times the error of the place, has converged.
_FLAT, _ERRORS = 1e-6, 10
# A slope that dies away at less than this rate is noise, or else too slow to extrapolate.
_SLOWEST_DECAY = 0.01
# What is left of a change is added if it is below the first, since its square is then negligible.
# Above the second it is endless.
_LITTLE_LEFT, _ENDLESS = 3e-4, 10.0
# Short of 1e±60, a value must also have changed by the first factor, so that any floor is
# negligible; or by the second, if its slope shows no sign of one.
_GONE, _GONE_IF_STEADY = 1e7, 1e3
# A branch of a map is given up for unstable if it is lost where its spectral radius is beyond this.
HOPELESS = 1000


class Ends(NamedTuple):
    """For one end of every curve: its `node`, one `earlier` by a `distance`, and what it is.

    An end that is not open is a true end of the curve, unless it `has_failed`. One that
    `is_cut_short` was heading straight out, but not far enough for its limits to be known.
    """

    curve_of_node: Indices
    node: Indices
    earlier: Indices
    distance: Floats
    outward: int
    error: Floats
    is_open: Mask
    is_far: Mask
    is_cut_short: Mask
    has_failed: Mask

    def limit(self, values: Floats, slopes: Floats) -> Floats:
        """Of a quantity with these values and slopes at all the nodes."""
        value = values[self.node]
        with np.errstate(all="ignore"):
            slope, before = (
                self.outward * slopes[x] / values[x] for x in (self.node, self.earlier)
            )
            decay = portable.log(before / slope) / self.distance
            left = np.where(decay > _SLOWEST_DECAY, slope / decay, np.nan)
            is_flat = (abs(slope) < _FLAT + _ERRORS * self.error) | (value == 0)
            is_endless = abs(slope) > _ENDLESS * decay
            is_endless &= self.is_far | self._has_gone_far(values, decay)
            limit = np.select(
                [
                    self.is_cut_short,
                    abs(left) < _LITTLE_LEFT,
                    is_flat,
                    is_endless,
                ],
                [np.nan, value * portable.exp(left), value, value * np.where(slope > 0, np.inf, 0)],
                np.nan,
            )
        return np.where(self.is_open, limit, value)

    def _has_gone_far(self, values: Floats, decay: Floats) -> Mask:
        """On a branch that was lost early, a value may still have a floor ahead of it."""
        ratio = abs(values / values[self.node][self.curve_of_node])
        factor = np.ones(self.node.size)
        np.fmax.at(factor, self.curve_of_node, np.maximum(ratio, 1 / ratio))
        is_steady = decay < _ERRORS * self.error
        return factor > np.where(is_steady, _GONE_IF_STEADY, _GONE)  # type: ignore[no-any-return]


def ends_of(branches: Branches) -> tuple[Ends, Ends]:
    return _ends(branches, branches.curves.first, -1), _ends(branches, branches.curves.last, 1)


def _ends(branches: Branches, node: Indices, outward: int) -> Ends:
    curves = branches.curves
    y, tangent, curve = curves.nodes.y, curves.nodes.tangent, curves.curve_of_node
    ending = curves.endings[int(outward > 0)]
    far_back = np.flatnonzero(norm(y - y.take(node[curve], axis=1)) >= _RUN)
    steps_back = np.full(node.size, curve.size)
    np.minimum.at(steps_back, curve[far_back], abs(far_back - node[curve[far_back]]))
    has_run = steps_back < curve.size
    earlier = node - outward * np.where(has_run, steps_back, 0)

    is_straight = has_run & (norm(tangent[:, node] - tangent[:, earlier]) < _STRAIGHT)
    slopes = abs(tangent[:, node])
    has_settled = np.minimum(slopes[:-1].max(axis=0), slopes[-1]) < _SETTLED
    is_far_enough = abs(y[:, node]).max(axis=0) > _FAR_ENOUGH
    has_stuck = is_straight & is_far_enough & (ending == Ending.STUCK)
    has_got_far = (ending == Ending.BOUND) & branches.is_far(y[:, node])
    is_open = has_got_far | has_stuck | (is_straight & (ending == Ending.FADED))
    return Ends(
        curve,
        node,
        earlier,
        distance=norm(y[:, node] - y[:, earlier]),
        outward=outward,
        error=curves.nodes.error[node],
        is_open=is_open,
        is_far=has_got_far,
        is_cut_short=has_stuck & ~has_settled,
        has_failed=~is_open & ~np.isin(ending, [Ending.BOUND, Ending.CLOSED, Ending.JUMP]),
    )
