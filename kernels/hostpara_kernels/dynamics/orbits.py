"""Move many orbits on by the same number of generations, and summarise that segment of them."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeVar

import numpy as np

from hostpara_kernels.arrays import Columns, Floats, Indices
from hostpara_kernels.dynamics import loops
from hostpara_kernels.dynamics.compiled_map import Arithmetic, CompiledMap
from hostpara_kernels.dynamics.outputs import OUTPUT_FIELDS
from hostpara_kernels.dynamics.tangents import first_tangents, gain_count
from hostpara_kernels.points import Points


class Orbits(Columns):
    """Where the orbits are, and their parameters. `weight` is 1 over the size of a signed state."""

    y: Floats
    p: Floats
    weight: Floats

    @classmethod
    def starting(cls, compiled: CompiledMap, points: Points) -> "Orbits":
        """From each point's own start."""
        y = compiled.coordinates.of(compiled.model.starting_states(points))
        return Orbits(y, compiled.parameters(points), np.ones(y.shape))

    def bare(self) -> "Orbits":
        """Without what a subclass adds, so that one compiled kernel serves them all."""
        return Orbits(self.y, self.p, self.weight)


class Range(NamedTuple):
    """The lowest and the highest coordinates of each state."""

    low: Floats
    high: Floats


class Segment(Columns):
    """`end`, `low` and `high` are coordinates, and `mean` is of the states themselves.

    The orbit was nearest its start after `return_time`, within twice `return_distance`.
    `next_move` is the distance that it will cover in the next generation. The outputs' mean and
    extremes are plain values, over the same generations as those of the states.
    """

    steps: int
    end: Floats
    low: Floats
    high: Floats
    mean: Floats
    return_distance: Floats
    return_time: Floats
    next_move: Floats
    output_mean: Floats
    output_low: Floats
    output_high: Floats


class Window(Segment):
    """A segment along which the tangents were followed too, and where they ended.

    `exponent` is the plain time average of the first tangent's growth. `smooth_exponent` weights
    the ends down, which makes it converge far faster on an invariant loop (Das et al.,
    "Quantitative quasiperiodicity"). `log_gains` is the mean log size of each gain, and
    `orientation` the sign of its product. `upswings` counts the host's rises through its
    earlier mean, and `last_upswing` is the time of the last.
    """

    tangents: Floats
    exponent: Floats
    smooth_exponent: Floats
    exponent_variance: Floats
    log_gains: Floats
    orientation: Floats
    upswings: Floats
    last_upswing: Floats


class _OrbitsWithTangents(Orbits):
    """An upswing is a rise of the host through the `reference`."""

    tangents: Floats
    reference: Floats


# A relative change that is far above rounding, and far below the size of any attractor.
_NUDGE = 2.0**-24
_PER_STATE, _PER_GAIN = ("end", "low", "high", "mean"), ("log_gains", "orientation")

SomeOrbits = TypeVar("SomeOrbits", bound=Orbits)
SomeSegment = TypeVar("SomeSegment", bound=Segment)


def iterate(
    compiled: CompiledMap, orbits: Orbits, steps: int, before: Segment | Range | None = None
) -> Segment:
    """Move the orbits on without tangents, continuing from the segment `before`."""

    def run(arithmetic: Arithmetic, some: Orbits) -> Segment:
        segment = Segment.of_nan(some.y.shape[1], _shapes(compiled), steps=steps)
        loops.iterate(arithmetic, some.to_load(), segment.to_store())
        return segment

    segment = _plain_where_safe(compiled, run, orbits.bare(), before)
    orbits.y = segment.end
    return segment


def measure(
    compiled: CompiledMap, orbits: Orbits, steps: int, before: Segment | None = None
) -> Window:
    """Move the orbits on with their tangents, continuing from the segment `before`."""
    n, size = orbits.y.shape

    def run(arithmetic: Arithmetic, some: _OrbitsWithTangents) -> Window:
        shapes = _shapes(compiled) | dict.fromkeys(_PER_GAIN, (gain_count(n),))
        shapes["tangents"] = (len(some.tangents),)
        window = Window.of_nan(some.reference.size, shapes, steps=steps)
        loops.measure(arithmetic, some.to_load(), _slope_weights(steps), window.to_store())
        return window

    tangents = np.repeat(first_tangents(n), size, axis=1)
    if isinstance(before, Window):
        none_vanished = (abs(before.tangents).reshape(-1, n, size).max(axis=1) > 0).all(axis=0)
        tangents = np.where(none_vanished, before.tangents, tangents)
    typical = before.mean if before else compiled.coordinates.states_at(orbits.y)
    reference = np.ascontiguousarray(typical[compiled.model.host_state])
    with_tangents = _OrbitsWithTangents(orbits.y, orbits.p, orbits.weight, tangents, reference)
    window = _plain_where_safe(compiled, run, with_tangents, before)
    orbits.y = window.end
    return window


def trajectory(compiled: CompiledMap, orbits: Orbits, strides: Indices) -> Floats:
    """Move the orbits on by each stride in turn: their coordinates (stride, state, orbit)."""
    path = np.empty((len(strides), *orbits.y.shape))
    loops.trajectory(compiled.wide.step, orbits.bare().to_load(), strides, path)
    orbits.y = path[-1].copy()
    return path


def nudges(compiled: CompiledMap, copies: Orbits, count: int) -> Floats:
    """For orbits that come in so many copies each, changes of y that make them part in chaos."""
    (n, size), coordinates = copies.y.shape, compiled.coordinates
    steps = np.outer(np.arange(1, n + 1), 1 + np.arange(size) % count)
    is_fixed = coordinates.is_clock | coordinates.absent(copies.y)
    return np.where(is_fixed, 0.0, _NUDGE * steps / copies.weight)


def _shapes(compiled: CompiledMap) -> dict[str, tuple[int, ...]]:
    """Of the fields of a `Segment`, for one orbit."""
    n, outputs = compiled.coordinates.size, compiled.coordinates.outputs
    return dict.fromkeys(_PER_STATE, (n,)) | dict.fromkeys(OUTPUT_FIELDS, (outputs,))


def _plain_where_safe(
    compiled: CompiledMap,
    run: Callable[[Arithmetic, SomeOrbits], SomeSegment],
    orbits: SomeOrbits,
    before: Segment | Range | None,
) -> SomeSegment:
    """Use ordinary floats, which are faster, and levels for the orbits that went or go deep."""
    low, high = (np.minimum(before.low, orbits.y), before.high) if before else (orbits.y, orbits.y)
    safe = compiled.is_shallow(low, high) & compiled.coordinates.is_density.any()
    if not safe.any():
        return run(compiled.wide, orbits)
    if safe.all():
        result = run(compiled.plain, orbits)
    else:
        # The others hold a neighbour's result for now, and are overwritten below.
        result = run(compiled.plain, orbits.take(np.flatnonzero(safe))).take(np.cumsum(safe) - 1)
    safe &= compiled.is_shallow(result.low, result.high) & ~np.isnan(result.end).any(axis=0)
    if isinstance(result, Window):
        safe &= np.isfinite(result.exponent)
    if (deep := np.flatnonzero(~safe)).size:
        result.put(deep, run(compiled.wide, orbits.take(deep)))
    return result


@lru_cache(maxsize=32)
def _slope_weights(steps: int) -> Floats:
    """Weights that give a series' slope, and fade smoothly to 0 at both ends."""
    t = np.arange(steps) - (steps - 1) / 2
    bump = 1 - (2 * t / steps) ** 2
    weights = t * bump * bump * bump
    return weights / (weights * t).sum() if steps > 1 else weights
