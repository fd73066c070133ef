"""What a finished run has become. A class needs evidence that it will last.

The evidence is the `trends`, over the second half of the run, of three series: the size of each
population, its change from one generation to the next, and its spread between cells. A lattice is
static if the change dies out, and uniform if the spread does.

A transient that is steady for that long is taken for the end. A synchrony that only rounding holds
together is left to `locks`.
"""

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.classes import Lattice
from hostpara_kernels.lattice.rarity import has_a_rare_species
from hostpara_kernels.lattice.records import Statistics
from hostpara_kernels.lattice.run import Run
from hostpara_kernels.lattice.trends import SHORTEST, SUNK, dies_out, drift, fades, last_block

_BOTH_STATES = (0, 1)
# From here one generation can overflow, and ∞ − ∞ is NaN.
_CAN_OVERFLOW = 1e30
# A pattern is frozen if its present change, kept up for as long again, is this share of its spread.
_FROZEN = 0.1
# Waves with this much spread are plain to see. They will not die, even while they gain a factor of
# up to e; weak ones that gain at all could become anything.
_STRONG, _GAIN_OF_STRONG = 0.2, 1.0
# Cells swing if they travel this many times as far as they end from where they began. Those that
# only creep one way, as when a pattern coarsens, end as far off as they travelled.
_SWINGING = 5
# A cell that grows by this factor in a generation is not at rest.
_STILL_GROWING = 1.001


def classify(run: Run) -> Lattice:
    sizes = run.history.size[: run.generation + 1]
    hosts_are_a_density, parasitoids_are_a_density = run.is_density
    if run.has_diverged:
        return _after_divergence(run, before=sizes[-2], after=sizes[-1])
    if not sizes[-2:].any():
        return Lattice.EXTINCT if hosts_are_a_density else Lattice.UNIFORM_EQUILIBRIUM
    judged = run.history.since(run.options.judged_from)
    if len(judged.size) < SHORTEST:
        return Lattice.UNDECIDED

    if run.populations == (_BOTH_STATES,):
        # A stage may be empty while its species thrives.
        if fades(judged.size.sum(axis=1)):
            return Lattice.EXTINCT
        return Lattice.UNDECIDED if sizes[-1].sum() < SUNK else _pattern(run, judged)
    hosts, parasitoids = judged.size.T
    if hosts_are_a_density and fades(hosts):
        # Once their parasitoids have starved, hosts that were being wiped out can recover.
        may_recover = hosts[-1] > 0 and not fades(parasitoids) and drift(parasitoids)
        return Lattice.UNDECIDED if may_recover else Lattice.EXTINCT
    if parasitoids_are_a_density and fades(parasitoids):
        change_of_hosts, _ = _relative_change(run).T
        is_settled = not drift(hosts) or dies_out(change_of_hosts)
        return Lattice.HOST_ONLY if is_settled else Lattice.UNDECIDED
    if (sizes[-1, run.is_density] < SUNK).any():
        return Lattice.UNDECIDED
    return _pattern(run, judged)


def _after_divergence(run: Run, before: Floats, after: Floats) -> Lattice:
    """From the sizes in the last two generations."""
    if np.isnan(after).any() and before.sum() < _CAN_OVERFLOW:
        return Lattice.UNDECIDED
    _, parasitoids = before
    front_is_under_way = run.generation <= run.rules.ceiling_from and parasitoids > 0
    return Lattice.UNDECIDED if front_is_under_way else Lattice.UNBOUNDED


def _pattern(run: Run, judged: Statistics) -> Lattice:
    change = _relative_change(run).max(axis=1)
    with np.errstate(invalid="ignore"):
        spread = np.sqrt(judged.spread) * (judged.size / _scales(run)[1:])
    spread = np.nan_to_num(spread).max(axis=1)
    is_uniform = dies_out(spread)
    if dies_out(change):
        if _is_being_invaded(run):
            return Lattice.UNDECIDED
        if is_uniform:
            return Lattice.UNIFORM_EQUILIBRIUM
        is_frozen = change[-1] * len(change) < _FROZEN * spread[-1]
        return Lattice.STATIC_PATTERN if is_frozen else Lattice.UNDECIDED
    if has_a_rare_species(run):
        return Lattice.UNDECIDED
    drifts = [drift(series) for series in (change, *judged.size.T)]
    if is_uniform:
        return Lattice.UNDECIDED if any(drifts) else Lattice.UNIFORM_OSCILLATION
    drifts.append(drift(spread))
    may_gain = _GAIN_OF_STRONG if last_block(spread).mean() > _STRONG else 0.0
    is_lasting = min(drifts) >= 0 and max(drifts) <= may_gain
    net_change = np.abs(run.census() - run.halfway).mean(axis=(1, 2))
    is_swinging = (judged.change.sum(axis=0) > _SWINGING * net_change).any()
    return Lattice.MOVING_PATTERN if is_lasting and is_swinging else Lattice.UNDECIDED


def _scales(run: Run) -> Floats:
    """What variation is relative to, from the generation before the first that is judged.

    For a density that is its present mean, so a rare species counts as much as a common one. A
    signed state may settle at 0, and is measured against the larger of its first and later sizes.
    """
    first, later = run.history.size[0], run.history.size[run.options.judged_from - 1 :]
    return np.where(run.is_density, later, np.maximum(first, later.max(axis=0)))


def _relative_change(run: Run) -> Floats:
    scales, change = _scales(run), run.history.change[run.options.judged_from :]
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(change / np.maximum(scales[1:], scales[:-1]))


def _is_being_invaded(run: Run) -> bool:
    """Whether a density still grows in a cell where it is too rare to show in any mean."""
    return bool((run.census() > _STILL_GROWING * run.census(ago=1))[run.is_density].any())
