"""Follow orbits until their fate is known.

All orbits go through the same stretches of generations. After each, those whose fate is proven
retire and the rest close ranks, so the lanes stay full and no result depends on its neighbours.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hostpara_kernels.classes import Dynamics
from hostpara_kernels.dynamics import escape, loss, verdict
from hostpara_kernels.dynamics.chart import ZERO, Chart
from hostpara_kernels.dynamics.columns import Indices, Mask
from hostpara_kernels.dynamics.cycles import NEAR, stable_cycles
from hostpara_kernels.dynamics.fates import Fates
from hostpara_kernels.dynamics.iterate import Orbits, Stretch, Survey, coast, survey
from hostpara_kernels.dynamics.tangent import spectrum
from hostpara_kernels.models.base import Floats

# A level below the smallest float.
_OUT_OF_RANGE = -1100


@dataclass(frozen=True)
class Budget:
    """Generations to discard, to measure, and to spend in all on a doubtful orbit."""

    transient: int
    steps: int
    max_steps: int
    max_period: int
    early_exit: bool = True

    def stretches(self) -> Iterator[tuple[int, bool]]:
        """The length of each stretch, and whether it is measured."""
        done, end = 0, 96
        while done < self.transient:
            yield min(end, self.transient) - done, False
            done, end = min(end, self.transient), max(2 * end, 256)
        yield self.steps // 2, True
        yield self.steps - self.steps // 2, True
        done, length = done + self.steps, max(self.steps, 64)
        while (left := self.max_steps - done) >= length // 2:
            # A short last stretch would be poor evidence, so the one before takes it in.
            length = left if left < 2 * length else length
            yield length, True
            done, length = done + length, 2 * length


@dataclass
class _Running(Orbits):
    """`point` is the orbit's place in the result; `peak` the highest coordinates so far."""

    point: Indices
    peak: Floats
    probed: Mask


def settle(chart: Chart, y: Floats, p: Floats, budget: Budget) -> Fates:
    """The fates of the orbits that start at the coordinates `y`."""
    return _Settling(chart, y, p, budget).run()


class _Settling:
    def __init__(self, chart: Chart, y: Floats, p: Floats, budget: Budget) -> None:
        size = y.shape[1]
        self.chart, self.budget, self.p = chart, budget, p
        self.fates = Fates.unknown(chart.size, size)
        self.orbits = _Running(
            y, p, np.ones(y.shape), np.arange(size), self._height(y, y), np.zeros(size, bool)
        )
        # Zeros that need no further proof: given, made by the threshold, or shown not to invade.
        self.explained = chart.absent(y) | chart.thresholded
        self.time = 0

    def run(self) -> Fates:
        self._weigh()
        stretches = list(self.budget.stretches())
        previous: Stretch | None = None
        for index, (steps, measured) in enumerate(stretches):
            if not self.orbits.point.size:
                break
            before = self.orbits.y
            stretch = (survey if measured else coast)(self.chart, self.orbits, steps, previous)
            self.time += steps
            with np.errstate(invalid="ignore", over="ignore"):
                done = self._judge(before, previous, stretch, index == len(stretches) - 1)
            self.fates.steps_used[self.orbits.point[done]] = self.time
            going = np.flatnonzero(~done)
            self.orbits, previous = self.orbits.take(going), stretch.take(going)
        self._account_for_absent_species()
        return self.fates

    def _judge(self, before: Floats, previous: Stretch | None, now: Stretch, last: bool) -> Mask:
        orbits = self.orbits
        orbits.peak = np.maximum(orbits.peak, self._height(now.low, now.high))
        self._weigh()
        escaped = np.asarray((orbits.peak > self.chart.ceiling).any(axis=0))
        done: Mask = escaped | np.isnan(orbits.y).any(axis=0)
        window = isinstance(previous, Survey)
        if self.budget.early_exit or window:
            changed = self._remove_lost_species(before, now, ~done)
            self._retire_cycles(now, done)
            escaped |= self._grows_for_ever(now, ~done, window)
            done |= escaped
            if isinstance(previous, Survey) and isinstance(now, Survey):
                self._retire_others(previous, now, done, changed, last)
        self.fates.kind[orbits.point[escaped]] = Dynamics.UNBOUNDED
        return done

    def _height(self, low: Floats, high: Floats) -> Floats:
        return np.where(self.chart.density, high, np.maximum(abs(low), abs(high)))

    def _weigh(self) -> None:
        """Measure a signed state against its size, or its peak so far (at most 1) if larger."""
        for i in np.flatnonzero(~self.chart.density & ~self.chart.angle):
            peak, size = self.orbits.peak[i], abs(self.orbits.y[i])
            self.orbits.weight[i] = 1 / np.where(peak > 0, np.maximum(np.minimum(peak, 1), size), 1)

    def _remove_lost_species(self, before: Floats, now: Stretch, open_: Mask) -> Mask:
        orbits = self.orbits
        rare = loss.fading(self.chart, now, before, orbits.y, orbits.peak) & open_
        trial = np.flatnonzero(rare.any(axis=0))
        if trial.size:
            lost = loss.cannot_invade(self.chart, orbits.take(trial), rare[:, trial], now.steps)
            rare[:, trial[~lost]] = False
            orbits.y[rare] = ZERO
            self.explained[:, orbits.point[trial]] |= rare[:, trial]
        return np.asarray((self.chart.absent(orbits.y) != self.chart.absent(before)).any(axis=0))

    def _retire_cycles(self, now: Stretch, done: Mask) -> None:
        orbits = self.orbits
        resting = (now.next_move < NEAR) | self.chart.absent(orbits.y).any(axis=0)
        trial = np.flatnonzero(resting & ~done)
        self._try_laps(trial, np.ones(trial.size), done)
        # On a loop, return distance × return time is about the loop's size, so few loops are tried.
        extent = ((now.high - now.low) * orbits.weight).max(axis=0)
        returns = now.return_distance * now.return_time < 1e-3 * extent
        if isinstance(now, Survey):
            returns &= now.smooth_exponent * now.steps < -0.05
        trial = np.flatnonzero(returns & (now.return_time > 1) & ~done)
        trial = trial[np.argsort(now.return_time[trial], kind="stable")]
        self._try_laps(trial, now.return_time[trial], done)

    def _try_laps(self, trial: Indices, laps: Floats, done: Mask) -> None:
        if not trial.size:
            return
        found, cycles = stable_cycles(self.chart, self.orbits.take(trial), laps)
        done[trial[found]] = True
        points = self.orbits.point[trial[found]]
        self.fates.record_cycles(points, cycles)
        self.fates.weight[:, points] = self.orbits.weight[:, trial[found]]
        too_long = points[cycles.period > self.budget.max_period]
        self.fates.kind[too_long], self.fates.period[too_long] = Dynamics.UNDECIDED, 0

    def _grows_for_ever(self, now: Stretch, open_: Mask, window: bool) -> Mask:
        orbits, result = self.orbits, np.zeros(open_.size, bool)
        lowest = now.low.min(axis=0)
        moving = (now.high - now.low).max(axis=0) > 1e-6
        due = open_ & ~orbits.probed & moving & (lowest != ZERO)
        trial = np.flatnonzero(due & (window | (lowest < _OUT_OF_RANGE)))
        if trial.size:
            orbits.probed[trial] = True
            result[trial] = escape.has_no_attractor(self.chart, orbits.take(trial))
        return result

    def _retire_others(self, a: Survey, b: Survey, done: Mask, changed: Mask, last: bool) -> None:
        """Chaos, loops, and whatever is left when time is up."""
        orbits = self.orbits
        others = spectrum(b.smooth_exponent, b.gains, self.chart.size)[1:]
        kind = np.full(done.size, Dynamics.UNDECIDED, np.int8)
        second = others.max(axis=0, initial=-math.inf)
        kind[verdict.is_quasiperiodic(a, b, orbits.weight, second)] = Dynamics.QUASIPERIODIC
        kind[verdict.is_chaotic(a, b, orbits.weight)] = Dynamics.CHAOTIC
        kind[changed] = Dynamics.UNDECIDED
        if not last:
            # Among chaotic hosts a rare parasitoid walks at random, and may yet be lost.
            for part in (a, b):
                rare = loss.rare_throughout(self.chart, part, orbits.peak).any(axis=0)
                kind[rare] = Dynamics.UNDECIDED
        ready = np.flatnonzero(~done & ((kind != Dynamics.UNDECIDED) | last))
        points = orbits.point[ready]
        self.fates.record_window(points, kind[ready], a.take(ready), b.take(ready))
        self.fates.y[:, points] = orbits.y[:, ready]
        self.fates.weight[:, points] = orbits.weight[:, ready]
        done[ready] = True

    def _account_for_absent_species(self) -> None:
        """An absent species has its growth rate when rare as exponent, and may set the class."""
        chart, fates = self.chart, self.fates
        # A signed state has no extended range, so an exact zero may be an underflow.
        zero = chart.absent(fates.y) | (~chart.density & (fates.low == 0) & (fates.high == 0))
        if chart.size == 2:
            # Here −inf means that one generation's determinant underflowed.
            fates.exponents[1, np.isinf(fates.exponents[1]) & ~zero.any(axis=0)] = np.nan
        points = np.flatnonzero(zero.any(axis=0))
        if not points.size:
            return
        some, zero = fates.take(points), zero[:, points]
        absent = zero & chart.density
        steps = np.where(some.period > 0, some.period, self.budget.steps).astype(float)
        rates = loss.invasion_rates(chart, Orbits(some.y, self.p[:, points], some.weight), steps)[0]
        # 0 × ∞, as from √P with no hosts to attack: the species has no offspring at all.
        rates[np.isnan(rates)] = -np.inf

        residents = np.arange(chart.size)[:, None] < chart.size - absent.sum(axis=0)
        exponents = np.vstack([some.exponents, rates])
        counts = np.vstack([residents, absent])
        some.exponents = -np.sort(np.where(counts, -exponents, np.inf), axis=0)[: chart.size]
        some.low[absent], some.high[absent], some.mean[absent] = ZERO, ZERO, 0

        gone = absent | chart.angle
        others_gone = gone[1:].all(axis=0) & absent.any(axis=0)
        some.kind[others_gone] = np.where(gone[0], Dynamics.EXTINCT, Dynamics.HOST_ONLY)[
            others_gone
        ]
        some.period[some.kind == Dynamics.EXTINCT] = 0
        doubtful = (zero & ~self.explained[:, points] & ~(rates < 0)).any(axis=0)
        doubtful &= absent.any(axis=0) | (some.period == 0)
        some.kind[doubtful], some.period[doubtful] = Dynamics.UNDECIDED, 0
        fates.put(points, some)
