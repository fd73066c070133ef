"""Whether a series that is never negative dies out, holds its level or drifts."""

from functools import lru_cache

import numpy as np

from hostpara_kernels.lattice.setup import FLOOR
from hostpara_kernels.models.base import Floats

BLOCKS = 8
# The fewest generations that a trend is read from.
SHORTEST = 4 * BLOCKS
# A relative variation that is no more than the noise of rounding.
ROUNDING = 1e-12
# A density that may owe its value to the floor.
SUNK = 1e-250


@lru_cache(maxsize=16)
def bump(length: int) -> Floats:
    """Smooth weights. With them the mean of an oscillation hardly depends on where it is cut."""
    weights = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2
    return weights / weights.sum()


def block_means(series: Floats, blocks: int = BLOCKS) -> Floats:
    """Smooth means of equal stretches, of which the last ends with the series."""
    length = len(series) // blocks
    return (series[-blocks * length :].reshape(blocks, length) * bump(length)).sum(axis=1)


def dies_out(variation: Floats) -> bool:
    """Whether a relative variation has gone, or is small and shrinks at an undiminished rate."""
    if variation[-BLOCKS:].max() <= ROUNDING:
        return True
    levels = _levels(variation)
    falls = -np.diff(levels)[-4:]
    undiminished = falls.min() > 0.05 and falls[2:].sum() > 0.7 * falls[:2].sum()
    return bool(undiminished and variation[-len(variation) // BLOCKS :].max() < 1e-4)


def drift(series: Floats) -> float:
    """The log of the factor by which the level is still moving, however slowly; 0 if it holds."""
    levels = _levels(series)
    early, late = levels[: BLOCKS // 2], levels[BLOCKS // 2 :]
    if levels[-1] < levels[:-1].min() - 2 - np.ptp(levels[:-1]):
        return float(levels[-1] - levels[-2])
    shift = float(np.logaddexp.reduce(late) - np.logaddexp.reduce(early))
    # A smooth trend is told from noise by its regularity, so it need not be large.
    moves = np.diff(levels)[-5:] * np.sign(shift)
    regular = moves.min() > max(1e-5, moves.max() / 3)
    apart = late.min() > early.max() or late.max() < early.min()
    return shift if regular or abs(shift) > (0.2 if apart else 1.5) else 0.0


def fades(density: Floats) -> bool:
    """Whether a density is 0, or falls geometrically, or lies on the floor and does not rise."""
    if density[-1] == 0:
        return True
    levels = _levels(density)
    sunk = levels < np.log(SUNK)
    if sunk[-3:].all():
        return not (np.diff(levels[-3:]) > 1e-3).all()
    falls = -np.diff(levels[~sunk])
    if len(falls) < 4 or (sunk[:-1] & ~sunk[1:]).any():
        return False
    beyond_noise = falls.mean() > 4 * falls.std(ddof=1) / np.sqrt(len(falls))
    undiminished = falls[-2:].sum() > 0.7 * falls[:2].sum() or falls[-2:].min() > 5
    return bool(falls.sum() > 3 and beyond_noise and undiminished)


def _levels(series: Floats) -> Floats:
    return np.log(np.maximum(block_means(series), FLOOR))
