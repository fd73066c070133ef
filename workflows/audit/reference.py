"""What an orbit settles on, by a long run alone."""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from logs import EMPTY, LOG_ZERO, NEGLIGIBLE
from numpy.typing import NDArray
from orbits import FALL, LOG_UNBOUNDED, System, lap_of

# Windows double from this length. The exponents of a cycle are measured over at least MEASURED.
FIRST_WINDOW = 512
MEASURED = 8192
# Phases of a cycle that stay closer than this are one, reached by a slowly damped oscillation.
DISTINCT = 1e-6
# An absent state is put back at this logarithm to measure its growth: too low to come back.
RARE = -1e7
# Logs of a tangent's stretch: a cycle attracts, a loop is neutral, and chaos repels.
ATTRACTS, NEUTRAL, REPELS = -3.0, 0.1, 30.0
# A loop is no transient, so this share of the generations is enough for it.
LOOP_SHARE = 1 / 8
# Among others that fluctuate, a loss needs a fall of this many standard errors, from 64 blocks.
STANDARD_ERRORS = 4.0
# A species above this logarithm takes part in the others' dynamics.
COMMON = math.log(1e-3)
# A species that persists is more than negligible in each of this many parts of the last window.
RETURNS = 8
# Exponents measured over n generations err by about 1/n, from the ends.
CYCLE_TOLERANCE = 2e-3
# hostpara measures for about this long, so its exponents scatter as those of such blocks do.
BLOCK = 4096


@dataclass(frozen=True)
class Outcome:
    """`kind` is a class of `[dynamics]` or "unclear", and `motion` that of the species left.

    `together` is the last generation of the run in which every species was common.
    """

    kind: str
    period: int = 0
    persists: tuple[int, ...] = ()
    lyapunov: float = math.nan
    tolerance: float = math.inf
    motion: str = "unclear"
    generations: int = 0
    together: int = 0


def follow(system: System, start: NDArray, generations: int) -> Outcome:
    """Run from these logarithms for so many generations, or to a stable repeat."""
    x, t, together = start, 0, 0
    while True:
        logs, stretch = system.run(x, t, max(t, FIRST_WINDOW))
        common = np.flatnonzero(reduce(np.minimum, _levels(system, logs)) > COMMON)
        together = t + int(common[-1]) if len(common) else together
        x, t = logs[-1], t + len(logs)
        found = None
        if x.max() > LOG_UNBOUNDED:
            found = Outcome("unbounded")
        elif lap := lap_of(logs, system.clock):
            falling = x < logs[-1 - lap] - FALL
            found = _on_cycle(system, np.where(falling, LOG_ZERO, x), t, lap)
        elif t >= generations * (LOOP_SHARE if _motion(stretch) == "quasiperiodic" else 1):
            found = _without_repeat(system, logs, t, stretch)
        if found or t >= generations:
            return replace(found or Outcome("unclear"), generations=t, together=together)


def _levels(system: System, logs: NDArray) -> list[NDArray]:
    """Each species' largest state, which is its total to within a constant factor."""
    return [reduce(np.maximum, (logs[:, i] for i in states)) for states in system.species]


def _kind(persists: tuple[int, ...], motion: str) -> str:
    if not any(persists):
        return "extinct"
    return "host_only" if len(persists) > 1 and not any(persists[1:]) else motion


def _on_cycle(system: System, x: NDArray, t: int, lap: int) -> Outcome | None:
    """The outcome on a repeat from which all that falls is removed, or None if it is unstable."""
    half = lap * math.ceil(max(MEASURED, t) / 2 / lap)
    logs, stretch = system.run(x, t, 2 * half)
    if stretch[-1] - stretch[half - 1] > ATTRACTS or np.abs(logs[-1] - x).max() > DISTINCT:
        return None
    exponent = (stretch[-1] - stretch[half - 1]) / half
    if (absent := x < EMPTY).any():
        invaded, _ = system.run(np.where(absent, RARE, x), t, 2 * half)
        growth = (invaded[-1, absent].max() - invaded[half - 1, absent].max()) / half
        exponent = max(exponent, growth)
    cycle = logs[-lap:]
    period = next(
        n
        for n in range(system.clock, lap + 1, system.clock)
        if lap % n == 0 and np.abs(cycle - np.roll(cycle, n, axis=0)).max() < DISTINCT
    )
    persists = tuple(int(level.max() > EMPTY) for level in _levels(system, cycle))
    motion = "equilibrium" if period == 1 else "periodic"
    period = period if any(persists) else 0
    return Outcome(_kind(persists, motion), period, persists, exponent, CYCLE_TOLERANCE, motion)


def _without_repeat(system: System, logs: NDArray, t: int, stretch: NDArray) -> Outcome | None:
    levels, samples = _levels(system, logs), logs[:: len(logs) // 64]
    persists = tuple(map(_persists, levels, (samples[:, states] for states in system.species)))
    if -1 in persists or not any(persists):
        return None
    if all(persists):
        return Outcome(_motion(stretch), persists=persists, motion=_motion(stretch))
    lost = [i for i, stays in enumerate(persists) if not stays]
    left = logs[-1].copy()
    left[[state for i in lost for state in system.species[i]]] = LOG_ZERO
    _, stretch = system.run(left, t, t // 8)
    rates = [np.diff(sums[::BLOCK]) / BLOCK for sums in (stretch, *(levels[i] for i in lost))]
    exponent = max(rate.mean() for rate in rates)
    # Twice the worst block, since intermittency gives the scatter heavy tails.
    tolerance = CYCLE_TOLERANCE + 2 * max(np.abs(rate - rate.mean()).max() for rate in rates)
    if (motion := _motion(stretch)) == "unclear":
        return None
    return Outcome(_kind(persists, motion), 0, persists, exponent, tolerance, motion)


def _persists(level: NDArray, samples: NDArray) -> int:
    """1 if a species keeps coming back, 0 if it keeps falling, and -1 if neither is clear.

    Each of its states must fall: a brood far below the others may be on its way back.
    """
    if level.reshape(RETURNS, -1).max(axis=1).min() > NEGLIGIBLE:
        return 1
    changes = np.diff(samples[:, samples.min(axis=0) > EMPTY], axis=0)
    error = changes.std(axis=0, ddof=1) / math.sqrt(len(changes))
    falls = (changes.mean(axis=0) < -STANDARD_ERRORS * error).all()
    return 0 if falls and level.max() < NEGLIGIBLE else -1


def _motion(stretch: NDArray) -> str:
    early, late = stretch.reshape(2, -1).mean(axis=1)
    if late - early > REPELS:
        return "chaotic"
    return "quasiperiodic" if abs(late - early) < NEUTRAL else "unclear"
