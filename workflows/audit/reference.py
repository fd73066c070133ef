"""What an orbit settles on, by a long run alone."""

import math
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from integration import Flow
from logs import EMPTY, LOG_ZERO, NEGLIGIBLE
from numpy.typing import NDArray
from orbits import FALL, LOG_UNBOUNDED, System, lap_of
from scipy.signal import find_peaks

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
# The peaks of a flow that count stand so far above the troughs beside them, as the manual says.
PROMINENCE = 1e-6
# Crossings that repeat on a narrower cycle than this may be those of a spiral to an equilibrium.
NARROWEST = 1e-4
# Time enough for a cycle of 100 slow oscillations to come round twice.
LONGEST_SEARCH = 2**15


@dataclass(frozen=True)
class Outcome:
    """`kind` is a class of `[dynamics]` or "unclear", and `motion` that of the species left.

    `together` is the last generation of the run in which every species was common. Only the
    cycle of a flow has a `cycle_length`.
    """

    kind: str
    period: int = 0
    persists: tuple[int, ...] = ()
    lyapunov: float = math.nan
    tolerance: float = math.inf
    motion: str = "unclear"
    generations: int = 0
    together: int = 0
    cycle_length: float = math.nan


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
            if found and isinstance(system, Flow) and system.clock > 1:
                found = _in_peaks(found, system, x, t, found.period)
        elif isinstance(system, Flow) and (cycle := _on_limit_cycle(system, logs)):
            found = cycle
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
    period = _period(cycle, system.clock)
    persists = tuple(int(level.max() > EMPTY) for level in _levels(system, cycle))
    motion = "equilibrium" if period == 1 else "periodic"
    period = period if any(persists) else 0
    return Outcome(_kind(persists, motion), period, persists, exponent, CYCLE_TOLERANCE, motion)


def _period(cycle: NDArray, clock: int) -> int:
    return next(
        n
        for n in range(clock, len(cycle) + 1, clock)
        if len(cycle) % n == 0 and np.abs(cycle - np.roll(cycle, n, axis=0)).max() < DISTINCT
    )


def _on_limit_cycle(flow: Flow, logs: NDArray) -> Outcome | None:
    """The outcome if an unforced flow repeats on the section through its first state's mean."""
    if flow.clock > 1:
        return None
    seen, times = flow.crossings(logs[-1], logs[:, 0].mean(), min(len(logs), LONGEST_SEARCH))
    if not (lap := lap_of(seen, 1)):
        return None
    cycle = np.where(seen[-1] < seen[-1 - lap] - FALL, LOG_ZERO, seen[-lap:])
    duration = times[-1] - times[-1 - _period(cycle, 1)]
    if np.ptp(flow.first_state(cycle[-1], 0, duration)) < NARROWEST:
        return None
    persists = tuple(int(level.max() > EMPTY) for level in _levels(flow, cycle))
    found = Outcome(_kind(persists, "periodic"), 0, persists, 0.0, CYCLE_TOLERANCE, "periodic")
    return _in_peaks(found, flow, cycle[-1], 0, duration)


def _in_peaks(found: Outcome, flow: Flow, x: NDArray, t: int, duration: float) -> Outcome:
    """With the period of a flow: the first state's peaks in a cycle of this duration."""
    lap = flow.first_state(x, t, duration)
    # A step short, the lap overlaps itself nowhere. From its lowest point, no peak is at an end.
    lap = np.roll(lap[:-1], -lap[:-1].argmin())
    peaks = len(find_peaks(np.append(lap, lap[0]), prominence=PROMINENCE)[0])
    return replace(found, period=peaks, cycle_length=duration / peaks)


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
