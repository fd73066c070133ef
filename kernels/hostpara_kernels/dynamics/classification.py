"""Chaos or an invariant loop? The evidence comes from two windows in a row.

In chaos a tangent grows exponentially. On a loop it neither grows nor shrinks, and the orbit fills
a curve. In both, the orbit must keep to much the same range in the two windows.

`weight` has a row for each state, and makes its differences relative (see `Orbits`).

No finite run tells chaos from a chaotic transient that outlasts it, or a loop from a cycle whose
exponent is too small to see.
"""

import numpy as np

from hostpara_kernels.arrays import Floats, Mask
from hostpara_kernels.dynamics.loops import EXACT_RETURN
from hostpara_kernels.dynamics.orbits import Range, Segment, Window
from hostpara_kernels.dynamics.tangents import spectrum
from hostpara_kernels.extended_range.levels import ZERO

# Natural logarithms of a tangent's growth over one window. On a loop its length wobbles by a few,
# which the smooth exponent averages away. An orbit on its way to a very long cycle can show 0.05 in
# an early window, so only the last and longest is allowed more.
_CHAOTIC_GROWTH = 8.0
_NO_GROWTH, _NO_GROWTH_AT_LAST = 0.02, 0.1
# Without a sign that the curve attracts, only far less growth rules out a slow spiral.
_NO_GROWTH_AT_ALL = 1e-4
# A curve attracts if the second exponent shrinks a tangent e²-fold in a window. In a slow spiral
# both exponents are small alike, so the first must also be under this share of the second.
_CONTRACTION = 2
_FIRST_OVER_SECOND = 0.02
# On a torus the second exponent wobbles too, so a third must stand out by more.
_CLEAR_CONTRACTION = 8
# Creeping along a cycle, an orbit is nearest its start after one period. On a loop that comes far
# later: after more than the window divided by this, and after many oscillations.
_LATE_RETURN_DIVISOR = 100
_FEWEST_OSCILLATIONS = 20

# How far the ends of a range may move between windows, as a share of its width. The extremes of
# chaos are rare events, whereas a loop reaches its own in every window.
_CHAOTIC_SHIFT = 0.75
_LOOP_SHIFT = 0.1
# Ends that are relatively this close are the same, even in a range of no width.
_SAME_END = 1e-6
# On a loop, the distance of the closest return times its time is about the loop's size. A return
# hints at a cycle only if that is under this share of the size, which few loops' are.
_CLOSE_RETURN = 1e-3


def same_range(a: Range | Segment, b: Range | Segment, weight: Floats, shift: float) -> Mask:
    """Whether two ranges agree in every state, to within a share `shift` of the narrower."""
    with np.errstate(invalid="ignore", divide="ignore"):
        allowed = shift * np.minimum(a.high - a.low, b.high - b.low) + _SAME_END / weight
        moved = np.maximum(abs(a.low - b.low), abs(a.high - b.high))
        return np.asarray((moved <= allowed).all(axis=0))


def comes_back(segment: Segment, weight: Floats) -> Mask:
    """Whether the orbit came so near its start that it may be on a cycle."""
    widths = (segment.high - segment.low) * weight
    # A stage that is sometimes empty has no width to speak of.
    extent = np.where(segment.low == ZERO, 1.0, widths).max(axis=0)
    return np.asarray(segment.return_distance * segment.return_time < _CLOSE_RETURN * extent)


def is_chaotic(earlier: Window, later: Window, weight: Floats) -> Mask:
    """Nearby orbits separate throughout, and this one neither leaves nor sits on a saddle."""
    result = same_range(earlier, later, weight, _CHAOTIC_SHIFT)
    for window in (earlier, later):
        exponent = np.minimum(window.exponent, window.smooth_exponent)
        result &= exponent * window.steps > _CHAOTIC_GROWTH
    return result & (later.return_distance > EXACT_RETURN)


def is_steady(earlier: Window, later: Window, weight: Floats, states: Mask) -> Mask:
    """Whether these states keep to much the same range, and neither sink nor rise in it."""
    a, b = (
        Range(np.where(states, x.low, 0.0), np.where(states, x.high, 0.0)) for x in (earlier, later)
    )
    is_moved = (b.low - a.low) * (b.high - a.high) * weight**2 > _SAME_END**2
    return same_range(a, b, weight, _CHAOTIC_SHIFT) & ~is_moved.all(axis=0, where=states)


def is_quasiperiodic(
    earlier: Window, later: Window, weight: Floats, host: int = 0, is_last: bool = False
) -> Mask:
    """Nearby orbits neither separate nor merge, along a curve that attracts and is filled."""
    growth = np.maximum(*(abs(x.smooth_exponent) * x.steps for x in (earlier, later)))
    first, *others = spectrum(later.smooth_exponent, later.log_gains, len(later.end))
    second = np.max(others, axis=0, initial=-np.inf)
    attracts = (second * later.steps < -_CONTRACTION) & (abs(first) < -_FIRST_OVER_SECOND * second)
    returns_late = later.return_time > later.steps / _LATE_RETURN_DIVISOR
    no_growth = _NO_GROWTH_AT_LAST if is_last else _NO_GROWTH
    host_rests = (later.high - later.low)[host] * weight[host] <= _SAME_END
    return (
        np.where(attracts, growth < no_growth, growth < _NO_GROWTH_AT_ALL)
        & returns_late
        & ((later.upswings >= _FEWEST_OSCILLATIONS) | host_rests)
        & (later.return_distance > EXACT_RETURN)
        & same_range(earlier, later, weight, _LOOP_SHIFT)
    )


def is_torus(earlier: Window, later: Window, weight: Floats) -> Mask:
    """For the map over a stride of a flow: two directions are neutral, and the others attract."""
    growth = np.maximum(*(abs(x.smooth_exponent) * x.steps for x in (earlier, later)))
    exponents = spectrum(later.smooth_exponent, later.log_gains, len(later.end)) * later.steps
    neutral, attracting = abs(exponents) < _CONTRACTION, exponents < -_CLEAR_CONTRACTION
    return np.asarray(
        (growth < _NO_GROWTH_AT_LAST)
        & (neutral.sum(axis=0) == 2)
        & (neutral | attracting).all(axis=0)
        & attracting.any(axis=0)
        & same_range(earlier, later, weight, _LOOP_SHIFT)
    )
