"""What a deep trough means: a loss, one swing of many, or the start of a last outbreak.

The evidence is the logarithm of a species' size in a `DeepRun`. Depth alone is never a loss.
"""

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.extended_range.levels import DEEPEST
from hostpara_kernels.lattice.deep_run import DeepRun
from hostpara_kernels.lattice.run import Run
from hostpara_kernels.lattice.trends import (
    LEAST_RISE,
    LOG_SUNK,
    SUNK,
    block_means,
    keep_falling,
    last_block,
)
from hostpara_kernels.simd.elementary import LN2

# Below this a size is held at the end of the extended range: the mean over cells is a little less
# than its shallowest cell, which is less than two levels above.
_LOG_HELD = (DEEPEST + 2) * LN2
# As shares of the whole range of the logarithm: a trough is deeper than the first, and a comeback
# ends within the second of the top.
_TROUGH, _COMEBACK = 0.5, 0.1
# Troughs recur after so many comebacks, unless the later are deeper by more than this factor.
_FEWEST_COMEBACKS, _DEEPENING = 2, 1.25
# The look ahead goes in segments, and so far at most: enough for hosts that grow by 3% to pass from
# a trough to the ceiling.
_SEGMENT, _PATIENCE = 256, 2**15


def keeps_sinking(logs: Floats) -> bool:
    """Whether a size falls at an undiminished rate to the very end, or has left the range."""
    if (last_block(logs) < _LOG_HELD).all():
        return True
    if not np.isfinite(logs).all():
        return False
    means = block_means(logs)
    return bool(logs[-1] < means[-1]) and keep_falling(-np.diff(means))


def recur(logs: Floats) -> bool:
    """Whether the troughs are swings that the species came back from, and that do not deepen."""
    if not np.isfinite(logs).all():
        return False
    depth = logs.max() - logs
    is_low, is_high = depth > _TROUGH * depth.max(), depth < _COMEBACK * depth.max()
    comebacks = np.count_nonzero(np.diff(is_high[is_low | is_high] * 1) > 0)
    early, late = (half.max() for half in np.array_split(depth, 2))
    return bool(comebacks >= _FEWEST_COMEBACKS and late <= _DEEPENING * early)


def has_left_the_range(run: Run) -> bool:
    """Whether some species has been too rare even for the extended range."""
    groups = run.community.groups
    logs = [run.log_sizes(x, since=0) for x in groups] if isinstance(run, DeepRun) else []
    return any((np.isfinite(x) & (x < _LOG_HELD)).any() for x in logs)


def look_ahead(run: DeepRun) -> DeepRun | None:
    """The run's sequel, if hosts that keep multiplying take that beyond the ceiling.

    A crash can leave hosts 1e20 generations from their return. If all else has sunk too and does
    not rise, the wait is skipped by raising the hosts alone. That leaves their enemies commoner
    than they would be, and counts only if those still come too late.
    """
    hosts = list(run.community.host)
    others = [group for group in run.community.groups if group != run.community.host]
    sequel, has_skipped = run.sequel(_PATIENCE), False
    sequel.rules = sequel.rules._replace(ceiling_from=0)  # No front is still under way.
    for start in range(0, _PATIENCE, _SEGMENT):
        if (
            sequel.advance(start + _SEGMENT).generation < start + _SEGMENT
            and not sequel.has_diverged
        ):
            return None
        own, *rest = (sequel.log_sizes(x, since=start + 1) for x in (hosts, *others))
        # Those of a generation that has overflowed mean nothing.
        have_sunk = all((x[: len(x) - sequel.has_diverged] < LOG_SUNK).all() for x in rest)
        if has_skipped and not have_sunk:
            return None
        if sequel.has_diverged:
            return sequel
        if not np.isfinite(own).all() or np.median(np.diff(own)) < LEAST_RISE:
            return None
        stay_down = all(x[-1] <= max(x[len(x) // 2], _LOG_HELD) for x in rest)
        if own.max() < LOG_SUNK and have_sunk and stay_down:
            sequel.resize(hosts, SUNK)
            has_skipped = True
    return None
