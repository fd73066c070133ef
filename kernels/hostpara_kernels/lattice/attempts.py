"""Run a lattice until its result owes nothing to underflow or to rounding.

Ordinary floats come first. A density too small for one lies between 0 and the smallest density. The
run takes the smallest; if it ever had to, a *control* run takes 0. Unless the two agree, and on a
class, the lattice is run again in the extended range, which costs several times as much.

Rounding can also lock cells together (`locks`). Unless that synchrony is stable, the lattice is run
again with a trace of noise. A lattice under chance is run just once.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.classes import Lattice
from hostpara_kernels.lattice.classification import Verdict, classify
from hostpara_kernels.lattice.deep_run import DeepRun
from hostpara_kernels.lattice.locks import Lock, is_stable, lock_of
from hostpara_kernels.lattice.options import LatticeOptions
from hostpara_kernels.lattice.persistence import persistence
from hostpara_kernels.lattice.random_runs import CountedRun, RunInRandomYears
from hostpara_kernels.lattice.run import Run
from hostpara_kernels.lattice.trends import SUNK
from hostpara_kernels.lattice.weather import is_random
from hostpara_kernels.models.description import Model

# The run and its control are compared at this age, and whenever their age has doubled.
_FIRST_COMPARISON = 64
# Their sizes agree if they differ by no more than this share, which rounding can explain.
_SAME_SIZE = 1e-9


class Outcome(NamedTuple):
    """The run to report. It `is_locked` if it may still owe its state to a lock.

    The exponent is that of `with_tangent`, if any run has one that counts.
    """

    run: Run
    verdict: Verdict
    is_locked: bool
    with_tangent: Run | None


class _Attempt(NamedTuple):
    """`earlier` has the censuses of a few ages, which matter only if the run has crashed."""

    run: Run
    verdict: Verdict
    earlier: Mapping[int, Floats]
    needs_range: bool = False

    def last_lock(self) -> Lock | None:
        """It does not matter how evenly a species dies out, or grows without bound."""
        run, (kind, lost) = self.run, self.verdict
        if run.has_diverged or kind in (Lattice.EXTINCT, Lattice.UNBOUNDED):
            return None
        return lock_of(run, run.census(), run.generation, ignored=lost)

    def was_locked_by(self, end: float) -> bool:
        return any(lock_of(self.run, x, age) for age, x in self.earlier.items() if age <= end)


def outcome(
    model: Model, options: LatticeOptions, values: Mapping[str, float], replicate: int
) -> Outcome:
    if is_random(model, options, values, replicate):
        kind = CountedRun if options.is_demographic else RunInRandomYears
        random = kind(model, options, values, replicate).advance(options.generations)
        return Outcome(random, classify(random), is_locked=False, with_tangent=None)
    plain, is_locked = _run_unlocked(model, options, values, replicate)
    if not plain.needs_range:
        return Outcome(plain.run, plain.verdict, is_locked, plain.run)
    run = DeepRun(model, options, values, replicate).advance(options.generations)
    deep = _Attempt(run, classify(run), {})
    lock = deep.last_lock()
    # Where only an early crash underflowed, both runs go on to sample the same attractor.
    is_alike = deep.verdict == plain.verdict and deep.verdict.kind != Lattice.UNDECIDED
    is_clear = not plain.run.records.lifted[options.tangent_from + 1 :].any()
    with_tangent = plain.run if is_alike and is_clear else None
    return Outcome(run, deep.verdict, bool(lock and not is_stable(run, lock)), with_tangent)


def _run_unlocked(
    model: Model, options: LatticeOptions, values: Mapping[str, float], replicate: int
) -> tuple[_Attempt, bool]:
    """The run in ordinary floats, and whether it may still owe its state to a lock."""
    first = _run_with_control(model, options, values, replicate, shaken=False)
    if first.needs_range:
        return first, False
    lock = first.last_lock()
    is_doubtful = lock is not None and not is_stable(first.run, lock)
    # Cells in step crash together, and then nothing is left of the lock to test.
    end = persistence(first.run)
    has_crashed = end < options.generations or first.verdict.kind == Lattice.EXTINCT
    if not is_doubtful and not (has_crashed and first.was_locked_by(end)):
        return first, False
    second = _run_with_control(model, options, values, replicate, shaken=True)
    if second.needs_range or second.run.has_diverged or second.verdict.kind == Lattice.EXTINCT:
        return second, False
    if again := second.last_lock():
        return second, not is_stable(second.run, again)
    return second, is_doubtful and lock is not None and not lock.has_opened(second.run)


def _run_with_control(
    model: Model, options: LatticeOptions, values: Mapping[str, float], replicate: int, shaken: bool
) -> _Attempt:
    """Often just the first crash underflows, and immigrants soon erase it. So the control rests for
    as long as the two are the same.
    """
    run, control = Run(model, options, values, replicate, shaken=shaken), None
    same_at, age, earlier = 0, 0, {}
    while age < options.generations:
        age = min(max(2 * age, _FIRST_COMPARISON), options.generations)
        run.advance(age)
        if age < options.generations and not run.has_diverged:
            earlier[age] = run.census().copy()
        if run.records.lifted[same_at + 1 :].any():
            control = control or run.control()
            control.advance(age)
            if not np.array_equal(run.census(), control.census()) or _differ(run, control):
                continue
        same_at = age
    verdict = classify(run)
    if control is None or same_at == age:
        return _Attempt(run, verdict, earlier)
    is_sure = verdict.kind != Lattice.UNDECIDED and classify(control) == verdict
    return _Attempt(run, verdict, earlier, needs_range=not is_sure or _differ(run, control))


def _differ(run: Run, control: Run) -> bool:
    if run.has_diverged and run.generation != control.generation:
        return True
    a, b = (x.history.size[run.options.transient + 1 :] for x in (run, control))
    return not np.allclose(a, b, rtol=_SAME_SIZE, atol=SUNK, equal_nan=True)
