"""Whether a species that seems to hold its level is only too rare for anything to hold it.

Among fluctuating hosts a rare parasitoid's logarithm walks at random, and a slow decline is lost in
that walk. A level can be trusted only where density matters. So the species is halved, and one
generation shows how much that changes its own growth, or the other species.
"""

import numpy as np

from hostpara_kernels.lattice.run import Run
from hostpara_kernels.lattice.trends import SUNK, block_means

# A level that moves by less than this share has no decline to hide.
_STEADY = 0.01
# Over the generations that are judged, that change must add up to this natural logarithm.
_LEAST_FEEDBACK = 25
# A species is tested at its peak in this last share of those generations, and not in a trough.
_RECENT = 0.25


def has_a_rare_species(run: Run) -> bool:
    judged = run.history.size[run.options.judged_from :]
    if any(len(stages) > 1 for stages in run.populations):
        return False  # One generation shows no feedback in a stage, and there are no other species.
    recent = judged[-int(_RECENT * len(judged)) :]
    levels = np.array([block_means(sizes) for sizes in judged.T])
    wanders = np.ptp(levels, axis=1) > _STEADY * levels.max(axis=1)
    tested = np.flatnonzero(wanders & run.is_density & (recent[-1] > SUNK))
    if not tested.size:
        return False
    sequel = run.sequel(2 * len(tested))
    for s in tested:
        following = []
        for share in (1.0, 0.5):
            sequel.census()[:] = run.census()
            sequel.census()[s] *= share * recent[:, s].max() / recent[-1, s]
            following.append(sequel.advance(sequel.generation + 1).census().copy())
            following[-1][s] /= share
        whole, halved = following
        with np.errstate(all="ignore"):
            change = abs(whole - halved).sum(axis=(1, 2)) / abs(whole).sum(axis=(1, 2))
        if change.max() * len(judged) < _LEAST_FEEDBACK:
            return True
    return False
