"""At each point, run a whole lattice of patches that are joined by dispersal, and measure it.

Each generation a share d of each species leaves every cell for its neighbours, and then every cell
takes the map: the coupled map lattice of Hassell, Comins and May, "Spatial structure and chaos in
insect population dynamics".

A lattice uses ordinary floats. A density too small for one lies between 0 and the smallest density.
The run takes the smallest; if it ever had to, a *control* run takes 0, and the answer stands as far
as the two agree. So deep troughs in every cell at once leave a lattice undecided.

Rounding can also lock cells together (`locks`). Unless that synchrony is stable, the lattice is run
again with a trace of noise.
"""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, Self

import numpy as np

from hostpara_kernels.arrays import Codes, Columns, Floats, Mask
from hostpara_kernels.classes import Lattice
from hostpara_kernels.lattice.classification import classify
from hostpara_kernels.lattice.exponent import exponent
from hostpara_kernels.lattice.locks import Lock, is_stable, lock_of
from hostpara_kernels.lattice.options import LatticeOptions
from hostpara_kernels.lattice.run import Run
from hostpara_kernels.lattice.stencil import STATES
from hostpara_kernels.lattice.synchrony import synchrony, synchrony_length
from hostpara_kernels.lattice.trends import SHORTEST, SUNK
from hostpara_kernels.lattice.variation import Variation, variation
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points

# The run and its control are compared at this age, and whenever their age has doubled.
_FIRST_COMPARISON = 64
# Their sizes agree if they differ by no more than this share, which rounding can explain.
_SAME_SIZE = 1e-9
# These have no fluctuations to correlate.
_AT_REST = (Lattice.UNIFORM_EQUILIBRIUM, Lattice.STATIC_PATTERN, Lattice.EXTINCT)


class Lattices(Columns):
    """What is reported of each lattice, or NaN. `underflow` is whether that left a trace.

    `frames` is (frame, state, row, column, point). The fields of `Variation` have a row for each
    state, and `synchrony` one for each distance. `suppression` is the hosts' mean over their scale.
    """

    kind: Codes
    underflow: Mask
    frames: Floats
    mean: Floats
    cv_space: Floats
    cv_time: Floats
    cv_total: Floats
    suppression: Floats
    persistence: Floats
    synchrony: Floats
    synchrony_length: Floats
    lyapunov: Floats
    lyapunov_error: Floats

    @classmethod
    def unknown(cls, options: LatticeOptions, size: int) -> Self:
        frames = np.empty((size, len(options.frames), STATES, options.size, options.size))
        return cls.of_nan(
            size,
            {"synchrony": (len(options.distances),), **dict.fromkeys(Variation._fields, (STATES,))},
            kind=np.full(size, Lattice.UNDECIDED, np.int8),
            underflow=np.zeros(size, bool),
            frames=np.moveaxis(frames, 0, -1),  # each point's frames stay together in memory
        )


def lattices(model: Model, options: LatticeOptions, points: Points) -> Lattices:
    """The points have d_h and d_p too, and may have a `replicate` that picks the random numbers."""
    results = Lattices.unknown(options, points.size)

    def run_one(i: int) -> None:
        values = {name: float(column[i]) for name, column in points.values.items()}
        _report(model, options, values, results, i)

    if points.threads == 1:
        for i in range(points.size):
            run_one(i)
    else:
        with ThreadPoolExecutor(points.threads) as pool:
            list(pool.map(run_one, range(points.size)))
    return results


def _report(
    model: Model, options: LatticeOptions, values: Mapping[str, float], results: Lattices, i: int
) -> None:
    """Run one lattice, and fill in as much of point `i` as it gives evidence for."""
    replicate = int(values.get("replicate", 0))
    (run, control, kind, _), is_locked = _run_unlocked(model, options, values, replicate)
    results.frames[..., i] = _frames(run)
    if is_locked:
        results.underflow[i] = control is not None and _differ(run, control)
        return
    if control is not None:
        agree_on_class = classify(control) == kind
        results.underflow[i] = not agree_on_class or _differ(run, control)
        if results.underflow[i] and (not agree_on_class or kind == Lattice.UNDECIDED):
            return
    results.kind[i], results.persistence[i] = kind, _persistence(run)
    if run.has_diverged:
        return

    for name, per_state in variation(run)._asdict().items():
        getattr(results, name)[:, i] = per_state
    if model.scale and model.life_cycle and model.life_cycle.has_competition:
        is_varied = model.scale in options.vary
        scale = options.varied(replicate)[model.scale].mean() if is_varied else values[model.scale]
        results.suppression[i] = results.mean[0, i] / scale
    tangent_met_underflow = run.records.lifted[options.tangent_from + 1 :].any()
    if options.lyapunov and not (results.underflow[i] and tangent_met_underflow):
        results.lyapunov[i], results.lyapunov_error[i] = exponent(run)
    if kind not in _AT_REST and options.steps >= SHORTEST:
        results.synchrony[:, i] = synchrony(run.records.samples, options.boundary == "periodic")
        results.synchrony_length[i] = synchrony_length(results.synchrony[:, i])


class _Attempt(NamedTuple):
    """`locked_at` is the first age at which the run was seen to be locked, or infinite."""

    run: Run
    control: Run | None
    kind: Lattice
    locked_at: float

    def last_lock(self) -> Lock | None:
        """It does not matter how evenly a species dies out."""
        if self.kind == Lattice.EXTINCT:
            return None
        return lock_of(self.run, (0,) if self.kind == Lattice.HOST_ONLY else (0, 1))


def _run_unlocked(
    model: Model, options: LatticeOptions, values: Mapping[str, float], replicate: int
) -> tuple[_Attempt, bool]:
    """The run to report, and whether it may still owe its state to a lock."""
    first = _run_with_control(model, options, values, replicate, shaken=False)
    lock = first.last_lock()
    is_doubtful = lock is not None and not is_stable(first.run, lock)
    # Cells in step crash together, and then nothing is left of the lock to test.
    end = _persistence(first.run)
    has_crashed = end < options.generations or first.kind == Lattice.EXTINCT
    if not is_doubtful and not (has_crashed and first.locked_at <= end):
        return first, False
    second = _run_with_control(model, options, values, replicate, shaken=True)
    if second.run.has_diverged or second.kind == Lattice.EXTINCT:
        return second, False
    if again := second.last_lock():
        return second, not is_stable(second.run, again)
    return second, is_doubtful and lock is not None and not lock.has_opened(second.run)


def _run_with_control(
    model: Model, options: LatticeOptions, values: Mapping[str, float], replicate: int, shaken: bool
) -> _Attempt:
    """The control comes back only if underflow has left a trace.

    Often just the first crash underflows, and immigrants soon erase it. So the control rests for as
    long as the two are the same.
    """
    run, control = Run(model, options, values, replicate, shaken=shaken), None
    same_at, age, locked_at = 0, 0, np.inf
    while age < options.generations:
        age = min(max(2 * age, _FIRST_COMPARISON), options.generations)
        run.advance(age)
        if age < min(locked_at, options.generations) and lock_of(run):
            locked_at = age
        if run.records.lifted[same_at + 1 :].any():
            control = control or Run(model, options, values, replicate, True, shaken)
            control.advance(age)
            if not np.array_equal(run.census(), control.census()) or _differ(run, control):
                continue
        same_at = age
    return _Attempt(run, None if same_at == age else control, classify(run), locked_at)


def _differ(run: Run, control: Run) -> bool:
    a, b = (x.history.size[run.options.transient + 1 :] for x in (run, control))
    return not np.allclose(a, b, rtol=_SAME_SIZE, atol=SUNK, equal_nan=True)


def _frames(run: Run) -> Floats:
    frames = run.records.frames
    if run.records.lifted.any():
        frames[np.abs(frames) < SUNK] = 0.0
    if run.has_diverged:
        frames[np.array(run.options.frames) >= run.generation] = np.nan
    return frames


def _persistence(run: Run) -> float:
    """The last generation before a species was missing from every cell, or the run diverged."""
    sizes = run.history.size[1 : run.generation + 1 - run.has_diverged]
    is_lost = np.zeros(len(sizes), bool)
    for stages in run.populations:
        is_lost |= ~sizes[:, stages].any(axis=1)
    if is_lost.any():
        return float(is_lost.argmax())
    return float(len(sizes) if run.has_diverged else run.options.generations)
