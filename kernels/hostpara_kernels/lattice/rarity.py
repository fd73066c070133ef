"""Whether a species that seems to hold its level is only too rare for anything to hold it.

Among fluctuating hosts a rare parasitoid's logarithm walks at random, and a slow decline is lost in
that walk. A level can be trusted only where density matters. So the species is halved, and one
generation shows how much that changes its own growth, or the other species.
"""

from collections.abc import Sequence

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.lattice.community import Group
from hostpara_kernels.lattice.run import Run
from hostpara_kernels.lattice.trends import SUNK, block_means

# A level that moves by less than this share has no decline to hide.
_STEADY = 0.01
# Over the generations that are judged, that change must add up to this natural logarithm.
_LEAST_FEEDBACK = 25
# A species is tested at its peak in this last share of those generations, and not in a trough.
_RECENT = 0.25


def has_a_rare_species(run: Run, groups: Sequence[Group]) -> bool:
    """Among these groups of densities."""
    if run.community.is_pair and len(run.community.host) == 2:
        return False  # One generation shows no feedback in a stage, and there are no other species.
    sequel = None
    for group in groups:
        stages = list(group)
        judged = run.history.size[run.options.judged_from :, stages].sum(axis=1)
        levels = block_means(judged)
        if not np.ptp(levels) > _STEADY * levels.max():
            continue
        peak = judged[-int(_RECENT * len(judged)) :].max()
        sequel = sequel or run.sequel(1)
        whole, halved = (_following(run, sequel, stages, peak * share) for share in (1.0, 0.5))
        halved[stages] *= 2
        with np.errstate(all="ignore"):
            change = abs(whole - halved).sum(axis=(1, 2)) / abs(whole).sum(axis=(1, 2))
        if peak < SUNK or np.nan_to_num(change).max() * len(judged) < _LEAST_FEEDBACK:
            return True
    return False


def _following(run: Run, sequel: Run, stages: list[int], size: float) -> Floats:
    """The census after the run's last, had these stages together had this size."""
    sequel.restart_from(run)
    sequel.resize(stages, size)
    return sequel.advance(1).census().copy()
