"""Whether a series that is never negative dies out, holds its level or drifts.

The series is cut into a few blocks, and the tests read the logarithms of the blocks' means. They
are rules of thumb, set so that a doubtful series gets no verdict.
"""

from functools import lru_cache

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Floats
from hostpara_kernels.extended_range.limits import SMALLEST_DENSITY

BLOCKS = 8
# The fewest generations that a trend is read from.
SHORTEST = 4 * BLOCKS
# A relative variation that is no more than the noise of rounding.
ROUNDING = 1e-12
# A density that may owe its value to having been raised to the smallest one.
SUNK = 1e-250
LOG_SUNK = -575.6462732485114

# A decay is geometric if its later falls keep this share of its earlier ones. One that slows more
# may be heading for a level above 0.
_UNDIMINISHED = 0.7
# A variation dies out if it loses this much in each of the last blocks, and ends below this size.
_LEAST_FALL, _FALLS_READ, _SMALL_VARIATION = 0.05, 4, 1e-4

# A last block that is this far below the others, on top of their own range, is a collapse.
_COLLAPSE = 2
# A drift is regular if its last moves all go one way, each by more than rounding, and none is so
# many times another. Then it need not be large to be told from noise.
_MOVES_READ, _LEAST_MOVE, _UNEVENNESS = 5, 1e-5, 3
# An irregular drift must shift the level by this much: less if the two halves do not overlap.
_SHIFT, _SHIFT_IF_APART = 1.5, 0.2

# A density that has sunk is coming back if it rises by this much in each of the last blocks.
_SUNK_BLOCKS_READ, LEAST_RISE = 3, 1e-3
# To fade, it must also reach this level, or be falling towards it: one that merely wanders above
# the smallest density may be on its way up.
_ON_THE_FLOOR = 1000 * SMALLEST_DENSITY
# Otherwise it fades if it falls over enough blocks, by this much in all, and by so many standard
# errors. Falls as steep as the last of these need not be undiminished.
_FEWEST_FALLS, _TOTAL_FALL, _STANDARD_ERRORS, _STEEP_FALL = 4, 3, 4, 5


@lru_cache(maxsize=16)
def bump(length: int) -> Floats:
    """Smooth weights. With them the mean of an oscillation hardly depends on where it is cut."""
    weights = portable.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    return weights / weights.sum()


def block_means(series: Floats, blocks: int = BLOCKS) -> Floats:
    """Smooth means of equal stretches, of which the last ends with the series."""
    length = len(series) // blocks
    return (series[-blocks * length :].reshape(blocks, length) * bump(length)).sum(axis=1)


def last_block(series: Floats) -> Floats:
    return series[-len(series) // BLOCKS :]


def dies_out(variation: Floats) -> bool:
    """Whether a relative variation has gone, or is small and shrinks at an undiminished rate."""
    if variation[-BLOCKS:].max() <= ROUNDING:
        return True
    falls = -np.diff(_log_means(variation))[-_FALLS_READ:]
    is_shrinking = falls.min() > _LEAST_FALL and _is_undiminished(falls)
    return bool(is_shrinking and last_block(variation).max() < _SMALL_VARIATION)


def drift(series: Floats) -> float:
    """The log of the factor by which the level is still moving, however slowly; 0 if it holds."""
    means = np.maximum(block_means(series), SMALLEST_DENSITY)
    # In one call, which costs far more than its few elements.
    all_logs = portable.log(np.append(means, means.reshape(2, -1).sum(axis=1)))
    logs, log_halves = all_logs[:BLOCKS], all_logs[BLOCKS:]
    before, last = logs[:-1], logs[-1]
    if last < before.min() - _COLLAPSE - np.ptp(before):
        return float(last - before[-1])
    early, late = logs[: BLOCKS // 2], logs[BLOCKS // 2 :]
    shift = float(np.diff(log_halves)[0])
    moves = np.diff(logs)[-_MOVES_READ:] * np.sign(shift)
    is_regular = moves.min() > max(_LEAST_MOVE, moves.max() / _UNEVENNESS)
    are_apart = late.min() > early.max() or late.max() < early.min()
    return shift if is_regular or abs(shift) > (_SHIFT_IF_APART if are_apart else _SHIFT) else 0.0


def fades(density: Floats) -> bool:
    """Whether a density is 0, or falls geometrically, or has sunk and stays down."""
    if density[-1] == 0:
        return True
    logs = _log_means(density)
    has_sunk = logs < LOG_SUNK
    if has_sunk[-_SUNK_BLOCKS_READ:].all():
        moves = np.diff(logs[-_SUNK_BLOCKS_READ:])
        length = len(density) // BLOCKS
        lows = density[-_SUNK_BLOCKS_READ * length :].reshape(-1, length).min(axis=1)
        if (lows < _ON_THE_FLOOR).all():
            return not (moves > LEAST_RISE).all()
        return bool((moves < -_STEEP_FALL).all() or lows[-1] < _ON_THE_FLOOR < lows[0])
    falls = -np.diff(logs[~has_sunk])
    has_resurfaced = (has_sunk[:-1] & ~has_sunk[1:]).any()
    if len(falls) < _FEWEST_FALLS or has_resurfaced:
        return False
    return keep_falling(falls)


def keep_falling(falls: Floats) -> bool:
    """Whether these falls of a logarithm, from block to block, will go on."""
    is_beyond_noise = falls.mean() > _STANDARD_ERRORS * falls.std(ddof=1) / np.sqrt(len(falls))
    keeps_falling = _is_undiminished(falls) or falls[-2:].min() > _STEEP_FALL
    return bool(falls.sum() > _TOTAL_FALL and is_beyond_noise and keeps_falling)


def _is_undiminished(falls: Floats) -> bool:
    """The last two against the first two."""
    return bool(falls[-2:].sum() > _UNDIMINISHED * falls[:2].sum())


def _log_means(series: Floats) -> Floats:
    return portable.log(np.maximum(block_means(series), SMALLEST_DENSITY))
