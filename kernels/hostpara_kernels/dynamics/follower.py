"""Moves the orbits of a map on, segment by segment, and retires those that have a class."""

from collections.abc import Callable

import numpy as np
import sympy as sp

from hostpara_kernels.arrays import Codes, Floats, Indices, Mask
from hostpara_kernels.classes import Dynamics, Presence
from hostpara_kernels.dynamics import classification, divergence
from hostpara_kernels.dynamics.absent_species import Zeros, account_for_zeros
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.cycles import NEAR, Cycles, stable_cycles
from hostpara_kernels.dynamics.extinction import Extinction, Watched
from hostpara_kernels.dynamics.groups import groups, in_touched_groups, in_whole_groups
from hostpara_kernels.dynamics.long_run import LongRun
from hostpara_kernels.dynamics.near_jumps import keeps_clear
from hostpara_kernels.dynamics.options import DynamicsOptions
from hostpara_kernels.dynamics.orbits import Orbits, Segment, Window, iterate, measure
from hostpara_kernels.dynamics.rare_growth import Estimate
from hostpara_kernels.dynamics.underflow import withdraw_underflows
from hostpara_kernels.extended_range.levels import BEYOND_FLOATS, ZERO
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.forcing import is_timer
from hostpara_kernels.symbolic.functions import Max
from hostpara_kernels.symbolic.jumps import If, Jump, Rounding

# A close return is tried as a cycle only if any tangents shrank this much, in natural logarithms.
_SOME_SHRINKING = 0.05
# An orbit whose coordinates all vary by less than this is at rest.
_AT_REST = 1e-6


class _Running(Watched):
    """`number` is an orbit's place in the results."""

    number: Indices
    tested_for_divergence: Mask


def _cut_off(model: Model) -> Mask:
    """The states whose equation sets them to 0 on purpose, as max(N − catch, 0) does."""

    def is_cut(factor: sp.Expr) -> bool:
        return isinstance(factor, Rounding) or (isinstance(factor, Max | If) and 0 in factor.args)

    return np.array([[any(map(is_cut, sp.Mul.make_args(update)))] for update in model.update])


class Follower:
    """In the methods that judge, `done` marks the running orbits that are about to retire."""

    def __init__(
        self, compiled: CompiledMap, options: DynamicsOptions, y: Floats, p: Floats
    ) -> None:
        self.compiled, self.coordinates, self.options = compiled, compiled.coordinates, options
        self.extinction = Extinction(compiled, options.invasion_steps)
        # Without a clock or a switch, a species that is at 0 as a whole stays there.
        self.may_refill = self.coordinates.is_clock.any() or any(
            update.has(Jump) for update in compiled.model.update
        )
        self.starts, self.time, size = Orbits(y, p, np.ones(y.shape)), 0, y.shape[1]
        self.results = LongRun.undecided(self.coordinates, size)
        per_group = dict.fromkeys(["rate", "error", "generations"], (len(groups(compiled)),))
        self.orbits = _Running(
            y,
            p,
            weight=np.ones(y.shape),
            peak=self._size(y, y),
            invasion=Estimate.of_nan(size, per_group),
            number=np.arange(size),
            tested_for_divergence=np.zeros(size, bool),
        )
        self.results.given_zeros = self.coordinates.absent(y) | compiled.has_threshold
        self.results.given_zeros |= in_touched_groups(compiled, _cut_off(compiled.model))
        self.zeros = Zeros(
            lost=np.zeros(y.shape, bool),
            brood=np.zeros(y.shape, bool),
            last_seen=np.full(y.shape, ZERO),
            refilled=np.zeros(y.shape, bool),
        )

    def run(self) -> LongRun:
        self._update_weights()
        plan: list[tuple[Callable[..., Segment], int]] = [
            (iterate, steps) for steps in self.options.transient_segments()
        ]
        plan += [(measure, steps) for steps in self.options.windows()]
        previous: Segment | None = None
        for count, (move, steps) in enumerate(plan, 1):
            if not self.orbits.number.size:
                break
            segment = move(self.compiled, self.orbits, steps, previous)
            self.time += steps
            with np.errstate(invalid="ignore", over="ignore"):
                done = self._judge(previous, segment, is_last=count == len(plan))
            self.results.steps_used[self.orbits.number[done]] = self.time
            going = np.flatnonzero(~done)
            self.orbits, previous = self.orbits.take(going), segment.take(going)
        steps = self.options.steps
        account_for_zeros(self.extinction, self.results, self.starts.p, self.zeros, steps)
        withdraw_underflows(self.compiled, self.results, self.starts, steps)
        return self.results

    def _judge(self, previous: Segment | None, now: Segment, is_last: bool) -> Mask:
        orbits = self.orbits
        before = previous.high if previous else orbits.peak
        # A segment that was NaN from its first generation has no range.
        size = np.where(now.low <= now.high, self._size(now.low, now.high), -np.inf)
        orbits.peak = np.maximum(orbits.peak, size)
        self._update_weights()
        diverged = np.asarray((orbits.peak > self.coordinates.ceiling).any(axis=0))
        done: Mask = diverged | np.isnan(orbits.y).any(axis=0)
        has_two_windows = isinstance(previous, Window)
        if self.options.early_exit or has_two_windows:
            # While a timer runs the equations may yet change, so nothing is evidence.
            is_waiting = self._timer_runs(now, now) & ~done
            done |= is_waiting
            has_lost = self._remove_lost(before, now, done, has_two_windows)
            self._retire_cycles(now, done)
            diverged |= self._grows_for_ever(now, done, has_two_windows)
            done = (done & ~is_waiting) | diverged
            if isinstance(previous, Window) and isinstance(now, Window):
                among = ~done & ~has_lost & ~self._timer_runs(previous, now)
                kind = self._kind_of_motion(previous, now, among, is_last)
                self._retire_others(kind, previous, now, done, is_last)
        self.results.kind[orbits.number[diverged]] = Dynamics.UNBOUNDED
        return done

    def _timer_runs(self, since: Segment, until: Segment) -> Mask:
        timers = [i for i, state in enumerate(self.coordinates.states) if is_timer(state)]
        return np.asarray((since.low[timers] != until.high[timers]).any(axis=0))

    def _size(self, low: Floats, high: Floats) -> Floats:
        """The highest level of a density, and the greatest magnitude of any other state."""
        return np.where(self.coordinates.is_density, high, np.maximum(abs(low), abs(high)))

    def _update_weights(self) -> None:
        self.orbits.weight = self.coordinates.weights(self.orbits.y, self.orbits.peak)

    def _remove_lost(self, before: Floats, now: Segment, done: Mask, is_late: bool) -> Mask:
        """Set lost species and broods to 0, and say which orbits had any."""
        orbits, zeros = self.orbits, self.zeros
        loss = self.extinction.losses(orbits, before, now, ~done, is_late)
        has_lost = loss.lost.any(axis=0)
        chosen = np.flatnonzero(has_lost)
        numbers, loss = orbits.number[chosen], loss.take(chosen)
        y = orbits.y[:, chosen]
        zeros.lost[:, numbers] |= loss.lost & ~loss.brood
        zeros.brood[:, numbers] |= loss.brood
        zeros.last_seen[:, numbers] = np.where(loss.lost, y, zeros.last_seen[:, numbers])
        orbits.y[:, chosen] = np.where(loss.lost, ZERO, y)
        # Those that are left have other company now.
        orbits.invasion.generations[:, chosen] = np.nan
        return np.asarray(has_lost)

    def _retire_cycles(self, now: Segment, done: Mask) -> None:
        # An orbit that has just lost a species may be at rest now, whatever it did before.
        may_rest = (now.next_move < NEAR) | self.coordinates.absent(self.orbits.y).any(axis=0)
        trial = np.flatnonzero(may_rest & ~done)
        self._try_laps(trial, np.ones(trial.size), done)
        self._retire_oscillations(now, done)

    def _retire_oscillations(self, now: Segment, done: Mask) -> None:
        orbits = self.orbits
        may_repeat = classification.comes_back(now, orbits.weight)
        if isinstance(now, Window):
            # A tangent that has vanished gives NaN.
            may_repeat &= ~(now.smooth_exponent * now.steps >= -_SOME_SHRINKING)
        trial = np.flatnonzero(may_repeat & (now.return_time > 1) & ~done)
        # Lanes that run together wait for the longest lap, so like goes with like.
        trial = trial[np.argsort(now.return_time[trial], kind="stable")]
        self._try_laps(trial, now.return_time[trial], done)

    def _try_laps(self, trial: Indices, laps: Floats, done: Mask) -> None:
        if not trial.size:
            return
        found, cycles = stable_cycles(self.compiled, self.orbits.bare().take(trial), laps)
        if not (holds := self._holds(self.orbits.bare().take(trial[found]), cycles)).all():
            found, cycles = found[holds], cycles.take(np.flatnonzero(holds))
        done[trial[found]] = True
        numbers = self.orbits.number[trial[found]]
        self.results.record_cycles(numbers, cycles)
        self.results.weight[:, numbers] = self.coordinates.weights(
            cycles.y, self.orbits.peak[:, trial[found]]
        )
        too_long = numbers[cycles.period > self.options.max_period]
        self.results.kind[too_long], self.results.period[too_long] = Dynamics.UNDECIDED, 0

    def _holds(self, orbits: Orbits, cycles: Cycles) -> Mask:
        """Whether what the multipliers say of each cycle is so."""
        return keeps_clear(self.compiled, orbits, cycles)

    def _grows_for_ever(self, now: Segment, done: Mask, has_two_windows: bool) -> Mask:
        """Test each moving orbit once: when it has had its windows, or has sunk very deep."""
        orbits, result = self.orbits, np.zeros(done.size, bool)
        lowest = now.low.min(axis=0)
        is_moving = (now.high - now.low).max(axis=0) > _AT_REST
        can_be_tested = ~done & ~orbits.tested_for_divergence & is_moving & (lowest != ZERO)
        trial = np.flatnonzero(can_be_tested & (has_two_windows | (lowest < -BEYOND_FLOATS)))
        if trial.size:
            orbits.tested_for_divergence[trial] = True
            result[trial] = divergence.has_no_attractor(self.compiled, orbits.bare().take(trial))
        return result

    def _kind_of_motion(self, earlier: Window, later: Window, among: Mask, is_last: bool) -> Codes:
        orbits = self.orbits
        # The windows say nothing of the species that are left, if one has only just gone.
        is_gone = in_whole_groups(self.compiled, self.coordinates.absent(orbits.y))
        refilled = self.coordinates.absent(earlier.low) & (later.high != ZERO) & self.may_refill
        self.zeros.refilled[:, orbits.number] = refilled
        among = among & ~(is_gone & ~refilled & (earlier.high != ZERO)).any(axis=0)
        kind = np.full(among.size, Dynamics.UNDECIDED, np.int8)
        is_loop, is_chaotic = self._loops_and_chaos(earlier, later, among, is_last)
        either = np.flatnonzero(among & (is_loop | is_chaotic))
        either = either[self.extinction.all_matter(orbits, either, later)]
        kind[either[is_loop[either]]] = Dynamics.QUASIPERIODIC
        chaotic = either[is_chaotic[either]]
        all_last = self.extinction.all_last(orbits, chaotic, earlier, later, is_last)
        kind[chaotic[all_last]] = Dynamics.CHAOTIC
        return kind

    def _loops_and_chaos(
        self, a: Window, b: Window, among: Mask, is_last: bool
    ) -> tuple[Mask, Mask]:
        weight, host = self.orbits.weight, self.compiled.model.host_state
        is_loop = classification.is_quasiperiodic(a, b, weight, host, is_last)
        return is_loop, classification.is_chaotic(a, b, weight)

    def _retire_others(
        self, kind: Codes, earlier: Window, later: Window, done: Mask, is_last: bool
    ) -> None:
        """Chaos, loops, and whatever is left when time is up."""
        ready = np.flatnonzero(~done & ((kind != Dynamics.UNDECIDED) | is_last))
        orbits, kind = self.orbits.take(ready), kind[ready]
        earlier, later = earlier.take(ready), later.take(ready)
        self.results.record_windows(orbits.number, kind, earlier, later)
        self.results.y[:, orbits.number] = orbits.y
        self.results.weight[:, orbits.number] = orbits.weight
        done[ready] = True

        lasts = kind != Dynamics.UNDECIDED
        for group in groups(self.compiled) if is_last else ():
            # A species that is alone lasts if it holds its level, whatever its kind of motion.
            is_alone = (group | ~self.coordinates.is_density | (orbits.y == ZERO)).all(axis=0)
            lasts |= is_alone & classification.is_steady(earlier, later, orbits.weight, group)
        lasts &= ~self._timer_runs(earlier, later)
        self.results.presence[:, orbits.number[lasts]] = Presence.PRESENT
