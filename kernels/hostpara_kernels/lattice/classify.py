"""What a finished run has become. A class needs evidence that it will last."""

import numpy as np

from hostpara_kernels.classes import Lattice
from hostpara_kernels.lattice.records import CHANGE, SIZE, SPREAD
from hostpara_kernels.lattice.run import Run
from hostpara_kernels.lattice.trends import BLOCKS, SHORTEST, SUNK, dies_out, drift, fades
from hostpara_kernels.models.base import CEILING, Floats

# From here one generation can overflow, and ∞ − ∞ is NaN.
_HUGE = 1e30
# The variation between cells of a pattern that is plain to see.
_STRONG = 0.2


def escaped(run: Run) -> bool:
    """Whether the run ended beyond the ceiling, or with states that are not numbers."""
    return not run.records.history[run.generation, :, SIZE].sum() < CEILING


def classify(run: Run) -> Lattice:
    sizes = run.records.history[: run.generation + 1, :, SIZE]
    if escaped(run):
        return _escape(run, sizes)
    if not sizes[-2:].any():
        return Lattice.EXTINCT if run.densities[0] else Lattice.UNIFORM_EQUILIBRIUM
    judged = run.records.history[run.setup.judged_from :]
    if len(judged) < SHORTEST:
        return Lattice.UNDECIDED

    hosts, parasitoids = judged[:, :, SIZE].T
    if run.densities[0] and fades(hosts):
        # Once their parasitoids have starved, hosts that were being wiped out can recover.
        recovers = hosts[-1] > 0 and not fades(parasitoids) and drift(parasitoids)
        return Lattice.UNDECIDED if recovers else Lattice.EXTINCT
    if run.densities[1] and fades(parasitoids):
        settled = not drift(hosts) or dies_out(_change(run)[:, 0])
        return Lattice.HOST_ONLY if settled else Lattice.UNDECIDED
    if (sizes[-1, run.densities] < SUNK).any():
        return Lattice.UNDECIDED
    return _pattern(run, judged)


def _escape(run: Run, sizes: Floats) -> Lattice:
    if np.isnan(sizes[-1]).any() and sizes[-2].sum() < _HUGE:
        return Lattice.UNDECIDED
    front_under_way = run.generation <= run.rules.ceiling_from and sizes[-2, 1] > 0
    return Lattice.UNDECIDED if front_under_way else Lattice.UNBOUNDED


def _pattern(run: Run, judged: Floats) -> Lattice:
    change = _change(run).max(axis=1)
    with np.errstate(invalid="ignore"):
        spread = np.sqrt(judged[:, :, SPREAD]) * (judged[:, :, SIZE] / _scales(run)[1:])
    spread = np.nan_to_num(spread).max(axis=1)
    uniform = dies_out(spread)
    if dies_out(change):
        if _invading(run):
            return Lattice.UNDECIDED
        if uniform:
            return Lattice.UNIFORM_EQUILIBRIUM
        frozen = change[-1] * len(change) < 0.1 * spread[-1]
        return Lattice.STATIC_PATTERN if frozen else Lattice.UNDECIDED
    drifts = [drift(series) for series in (change, *judged[:, :, SIZE].T)]
    if uniform:
        return Lattice.UNDECIDED if any(drifts) else Lattice.UNIFORM_OSCILLATION
    drifts.append(drift(spread))
    # Strong waves that still gain a little will not die; weak ones could become anything.
    may_gain = 1.0 if spread[-len(spread) // BLOCKS :].mean() > _STRONG else 0.0
    lasting = min(drifts) >= 0 and max(drifts) <= may_gain
    # Cells that only creep one way, as when a pattern coarsens, end as far off as they travelled.
    net = np.abs(run.census() - run.halfway).mean(axis=(1, 2))
    swinging = (judged[:, :, CHANGE].sum(axis=0) > 5 * net).any()
    return Lattice.MOVING_PATTERN if lasting and swinging else Lattice.UNDECIDED


def _scales(run: Run) -> Floats:
    """What variation is relative to, from the generation before the first that is judged.

    For a density that is its present mean, so a rare species counts as much as a common one. A
    signed state may settle at 0, and is measured against the larger of its first and later sizes.
    """
    sizes = run.records.history[:, :, SIZE]
    judged = sizes[run.setup.judged_from - 1 :]
    return np.where(run.densities, judged, np.maximum(sizes[0], judged.max(axis=0)))


def _change(run: Run) -> Floats:
    scales = _scales(run)
    change = run.records.history[run.setup.judged_from :, :, CHANGE]
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(change / np.maximum(scales[1:], scales[:-1]))


def _invading(run: Run) -> bool:
    """Whether a density still grows in a cell where it is too rare to show in any mean."""
    return bool((run.census() > 1.001 * run.census(ago=1))[run.densities].any())
