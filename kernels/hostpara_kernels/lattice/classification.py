"""What a finished run has become. A class needs evidence that it will last.

The evidence is the `trends`, over the second half of the run, of three series: the size of each
population, its change from one generation to the next, and its spread between cells. A lattice is
static if the change dies out, and uniform if the spread does.

A transient that is steady for that long is taken for the end. A synchrony that only rounding holds
together is left to `locks`, and sizes below the range of a float to `troughs`.
"""

from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.classes import Lattice
from hostpara_kernels.lattice.community import Group, can_return
from hostpara_kernels.lattice.deep_run import DeepRun
from hostpara_kernels.lattice.random_runs import CountedRun, RandomRun
from hostpara_kernels.lattice.rarity import has_a_rare_species
from hostpara_kernels.lattice.run import Run
from hostpara_kernels.lattice.trends import SHORTEST, SUNK, dies_out, drift, fades, last_block
from hostpara_kernels.lattice.troughs import keeps_sinking, look_ahead, recur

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


class Verdict(NamedTuple):
    """`lost` has the states that are on their way out, as far as the class vouches for that."""

    kind: Lattice
    lost: Group = ()


def classify(run: Run) -> Verdict:
    if isinstance(run, RandomRun) and run.is_out_of_range:
        return Verdict(Lattice.OUT_OF_RANGE)
    if run.has_diverged:
        return Verdict(_after_divergence(run))
    verdict = _of_bounded(run)
    if verdict.kind != Lattice.UNDECIDED:
        return verdict
    sequel = look_ahead(run) if isinstance(run, DeepRun) else None
    gone = tuple(s for group in run.community.groups if _is_gone(run, group) for s in group)
    return Verdict(_after_divergence(sequel) if sequel else Lattice.UNDECIDED, gone)


def _of_bounded(run: Run) -> Verdict:
    community, sizes = run.community, run.history.size[: run.generation + 1]
    if run.rules.ends_when_empty and not sizes[-2:].any():
        is_alive = community.host in community.groups
        densities = tuple(s for group in community.groups for s in group)
        return Verdict(Lattice.EXTINCT if is_alive else Lattice.UNIFORM_EQUILIBRIUM, densities)
    if len(sizes) - run.options.judged_from < SHORTEST:
        return Verdict(Lattice.UNDECIDED)

    # A stage may be empty while its species thrives.
    left = [group for group in community.groups if not _is_lost(run, group)]
    lost = tuple(s for group in community.groups if group not in left for s in group)
    others = [group for group in community.others if group in left]
    if community.host[0] in lost and (community.is_pair or not others):
        # Once their enemies have starved, hosts that were being wiped out can recover.
        signed = [(s,) for s, is_density in enumerate(run.is_density) if not is_density]
        rest = [*left, *(x for x in signed if not fades(_judged_size(run, x)))]
        is_settled = all(_holds_level(run, x) and _deep_logs(run, x) is None for x in rest)
        may_recover = sizes[-1, list(community.host)].any() and not is_settled
        return Verdict(Lattice.UNDECIDED if may_recover else Lattice.EXTINCT, lost)
    if any(_is_in_a_trough(run, group) for group in left):
        return Verdict(Lattice.UNDECIDED)
    if community.others and not others:
        change_of_hosts = _relative_change(run)[:, list(community.host)].max(axis=1)
        is_settled = _holds_level(run, community.host) or dies_out(change_of_hosts)
        return Verdict(Lattice.HOST_ONLY if is_settled else Lattice.UNDECIDED, lost)
    if isinstance(run, RandomRun):
        # Chance keeps every cell moving and apart, so no pattern is claimed.
        is_lasting = all(_holds_level(run, x) for x in {community.host, *left} if x[0] not in lost)
        is_lasting = is_lasting and (
            isinstance(run, CountedRun) or not has_a_rare_species(run, left)
        )
        return Verdict(Lattice.FLUCTUATING if is_lasting else Lattice.UNDECIDED, lost)
    return Verdict(_pattern(run, [s for s in range(sizes.shape[1]) if s not in lost], left), lost)


def _judged_size(run: Run, group: Group) -> Floats:
    return run.history.size[run.options.judged_from :, list(group)].sum(axis=1)


def _deep_logs(run: Run, group: Group) -> Floats | None:
    """The logarithms of its judged sizes, if only those can tell its troughs."""
    size = _judged_size(run, group)
    if isinstance(run, DeepRun) and size[-1] > 0 and size.min() < SUNK:
        return run.log_sizes(group, since=run.options.judged_from)
    return None


def _is_gone(run: Run, group: Group) -> bool:
    is_empty = not run.history.size[run.generation, list(group)].any()
    return is_empty and not can_return(run.model, group)


def _is_lost(run: Run, group: Group) -> bool:
    size, logs = _judged_size(run, group), _deep_logs(run, group)
    if isinstance(run, CountedRun) or (isinstance(run, RandomRun) and size[-1] == 0):
        return _is_gone(run, group) or not size.any()
    return fades(size) if logs is None else keeps_sinking(logs)


def _is_in_a_trough(run: Run, group: Group) -> bool:
    """One that may or may not end."""
    logs = _deep_logs(run, group)
    return bool(_judged_size(run, group)[-1] < SUNK) if logs is None else not recur(logs)


def _holds_level(run: Run, group: Group) -> bool:
    return not drift(_judged_size(run, group))


def _after_divergence(run: Run) -> Lattice:
    before, after = run.history.size[run.generation - 1 : run.generation + 1]
    if np.isnan(after).any() and before.sum() < _CAN_OVERFLOW:
        return Lattice.UNDECIDED
    pursuers = [s for s in run.released if s != run.community.host[0]]
    front_is_under_way = run.generation <= run.rules.ceiling_from and before[pursuers].any()
    return Lattice.UNDECIDED if front_is_under_way else Lattice.UNBOUNDED


def _pattern(run: Run, states: list[int], groups: list[Group]) -> Lattice:
    """Of the states that are left, and the groups of densities among them."""
    judged = run.history.since(run.options.judged_from)
    change = _relative_change(run)[:, states].max(axis=1)
    with np.errstate(invalid="ignore"):
        spread = np.sqrt(judged.spread) * (judged.size / _scales(run)[1:])
    spread = np.nan_to_num(spread[:, states]).max(axis=1)
    is_uniform = dies_out(spread)
    if dies_out(change):
        if _is_being_invaded(run, groups):
            return Lattice.UNDECIDED
        if is_uniform:
            return Lattice.UNIFORM_EQUILIBRIUM
        is_frozen = change[-1] * len(change) < _FROZEN * spread[-1]
        return Lattice.STATIC_PATTERN if is_frozen else Lattice.UNDECIDED
    if has_a_rare_species(run, groups):
        return Lattice.UNDECIDED
    drifts = [drift(series) for series in (change, *judged.size.T[states])]
    if is_uniform:
        return Lattice.UNDECIDED if any(drifts) else Lattice.UNIFORM_OSCILLATION
    drifts.append(drift(spread))
    may_gain = _GAIN_OF_STRONG if last_block(spread).mean() > _STRONG else 0.0
    is_lasting = min(drifts) >= 0 and max(drifts) <= may_gain
    net_change = np.abs(run.census() - run.halfway).mean(axis=(1, 2))
    is_swinging = (judged.change.sum(axis=0) > _SWINGING * net_change)[states].any()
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


def _is_being_invaded(run: Run, groups: list[Group]) -> bool:
    """Whether a density still grows in a cell where it is too rare to show in any mean."""
    is_growing = run.census() > _STILL_GROWING * run.last_census()
    return any(is_growing[list(group)].any() for group in groups)
