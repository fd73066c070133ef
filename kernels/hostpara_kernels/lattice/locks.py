"""Cells that rounding has made equal, and whether they would stay so without it.

Cells that agree to the last bit agree for ever, even where their synchrony is unstable. Such a
*lock* may hold the whole lattice or only mirror images, and all states or one. It is tested by a
small push that parts the cells, rescaled every few generations. Its growth rate is the transverse
Lyapunov exponent of Pecora and Carroll, "Master stability functions for synchronized coupled
systems", here by finite differences.

An exponent near 0 has no clear sign, and the lock is then not called stable.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass

import numpy as np

from hostpara_kernels.arrays import Floats, Indices
from hostpara_kernels.lattice.run import Run
from hostpara_kernels.lattice.trends import ROUNDING, SUNK

# A state is locked if this share of its cells equal another. Fewer may do so by chance.
_LOCKED_SHARE = 0.25
# The push is relatively so large, half way between rounding and the nonlinear terms. It is rescaled
# after so many generations, and is lost in rounding if it has shrunk by the last of these.
_PUSH, _RESCALE_AFTER, _LOST = 1e-8, 32, 1e-7
# The verdict needs a change by this natural logarithm. Unless the lattice is at rest the push also
# wanders, so it needs so many standard errors on top, from the scatter between so many batches.
_CLEAR, _STANDARD_ERRORS, _BATCHES = 10, 3, 8
# The test may take as long as the run, or this long.
_LEAST_PATIENCE = 2**14
# Cells have plainly parted if they relatively differ by this much.
_PARTED = 1e-4


@dataclass(frozen=True)
class Lock:
    """For each locked state, a number for each cell, which equal cells share."""

    groups: dict[int, Indices]

    def deviations(self, run: Run, census: Floats) -> Floats:
        """Of each cell from the mean of its group, relative to its size and at most 1."""
        result, sizes = np.zeros(census.shape), run.sizes_of(census)
        for s, group in self.groups.items():
            x = census[s].ravel()
            means = np.bincount(group, x)[group] / np.bincount(group)[group]
            size = sizes[s].ravel()
            result[s].flat = np.clip(x - means, -size, size) / size
        return result

    def has_opened(self, run: Run) -> bool:
        """Whether these cells differ in another run, at both ends of the time that is judged."""
        return all(
            abs(self.deviations(run, x)).max() > _PARTED for x in (run.halfway, run.census())
        )


def lock_of(run: Run, census: Floats, age: int, ignored: Collection[int] = ()) -> Lock | None:
    """The cells that were equal in some state at this age, beyond any symmetry of the start."""
    distinct = np.flatnonzero(run.mirror_images == np.arange(run.options.cells))
    census, groups = census.reshape(len(census), -1), {}
    if distinct.size < run.options.cells:
        census = census.take(distinct, axis=1)
    ranked = np.sort(census)
    for s, (x, size) in enumerate(zip(ranked, run.sizes_of(ranked, age), strict=True)):
        # Empty cells are truly equal, and underflow has a control of its own.
        is_present = size > SUNK
        is_repeat = (np.diff(x) <= ROUNDING * size[1:]) & is_present[1:]
        repeats = np.count_nonzero(is_repeat)
        if s not in ignored and repeats >= max(_LOCKED_SHARE * np.count_nonzero(is_present), 1):
            group = np.zeros(run.options.cells, np.intp)
            group[distinct[np.argsort(census[s])[1:]]] = np.cumsum(~is_repeat)
            groups[s] = group[run.mirror_images]
    return Lock(groups) if groups else None


def is_stable(run: Run, lock: Lock) -> bool:
    """Whether a push dies away, in the generations after the run's last."""
    is_still = abs(run.census() - run.last_census()) <= ROUNDING * run.sizes_of(run.census())
    is_at_rest, gains = is_still[list(lock.groups)].all(), []
    for gain in _gains(run, lock, max(run.options.generations, _LEAST_PATIENCE)):
        gains.append(gain)
        growth, error = sum(gains), 0.0
        if not is_at_rest:
            # Each further look could be lucky, so they come only as the time doubles.
            if len(gains) < _BATCHES or len(gains).bit_count() > 1:
                continue
            batches = np.reshape(gains, (_BATCHES, -1)).sum(axis=1)
            error = math.sqrt(_BATCHES) * batches.std(ddof=1)
        if abs(growth) > _CLEAR + _STANDARD_ERRORS * error:
            return growth < 0
    return False


def _gains(run: Run, lock: Lock, generations: int) -> Iterator[float]:
    """The natural logarithm of the push's growth between each two rescalings."""
    sequel, length = run.sequel(generations), 0.0
    census, deviations = sequel.census(), np.zeros(run.census().shape)
    for until in range(_RESCALE_AFTER, generations + 1, _RESCALE_AFTER):
        sizes = run.sizes_of(census)
        census -= deviations * sizes
        if length <= _LOST * _PUSH:
            deviations = lock.deviations(run, census + run.noise(until) * sizes / 2)
            length = _length(deviations)
        if not length > 0:
            return
        census += deviations * np.where(sizes > SUNK, sizes, 0) * (_PUSH / length)
        if sequel.advance(until).generation < until or sequel.has_diverged:
            return
        census = sequel.census()
        deviations = lock.deviations(run, census)
        length = _length(deviations)
        yield math.log(max(length / _PUSH, _LOST))


def _length(deviations: Floats) -> float:
    return math.sqrt(np.square(deviations).mean())
