"""How long the species of a run lasted, and which of them will last."""

from collections.abc import Iterable

import numpy as np

from hostpara_kernels.arrays import Codes, Floats
from hostpara_kernels.classes import Lattice, Presence
from hostpara_kernels.lattice.classification import Verdict
from hostpara_kernels.lattice.community import Group
from hostpara_kernels.lattice.run import Run

# These classes do not vouch for the species that are left.
_SILENT = (Lattice.UNDECIDED, Lattice.UNBOUNDED, Lattice.EXTINCT)


def persistence(run: Run, populations: Iterable[Group] | None = None) -> float:
    """The last generation before a species was missing from every cell, or the run diverged."""
    sizes = run.history.size[1 : run.generation + 1 - run.has_diverged]
    is_lost = np.zeros(len(sizes), bool)
    for stages in run.model.populations if populations is None else populations:
        is_lost |= ~sizes[:, stages].any(axis=1)
    if is_lost.any():
        return float(is_lost.argmax())
    return float(len(sizes) if run.has_diverged else run.options.generations)


def persistence_of_each(run: Run) -> Floats:
    return np.array([persistence(run, [x]) if x else np.nan for x in run.community.species])


def presence_of_each(run: Run, verdict: Verdict) -> Codes:
    def presence(stages: Group) -> Presence:
        if stages and set(stages) <= set(verdict.lost):
            return Presence.ABSENT
        return Presence.PRESENT if stages and verdict.kind not in _SILENT else Presence.UNKNOWN

    return np.array([presence(stages) for stages in run.community.species], np.int8)
