"""The kernel. Lanes run along the cells of one lattice.

A generation goes strip by strip, with a short loop for each stage: a strip stays in the fastest
cache, and one long loop would run out of registers.
"""

import math
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from hostpara_kernels.arrays import Floats
from hostpara_kernels.extended_range.limits import CEILING, SMALLEST_DENSITY
from hostpara_kernels.lattice.cell_map import CellMap
from hostpara_kernels.lattice.layout import RIM, Layout, copy, wrap
from hostpara_kernels.lattice.records import (
    Records,
    Strip,
    add_moments,
    add_sizes,
    close_generation,
    note_lift,
    sum_of,
)
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    any_lane,
    beside,
    each,
    fma,
    full,
    inlined,
    kernel,
    lanewise,
    largest,
    load_full,
    minimum,
    product,
    store_full,
    total,
    where,
)

STRIP = 32 * LANES


class Rules(NamedTuple):
    """A tuple has an entry for each state.

    Just after the map, a state below its `cutoff` is set to its `floor`. At the census, one below
    its `threshold` is 0. From the generations that end in `_from`, the moments are recorded, the
    tangent is followed, and passing the ceiling ends the run.
    """

    shared_parameters: tuple[float, ...]
    dispersal: tuple[float, ...]
    grows_first: bool
    cutoff: tuple[float, ...]
    floor: tuple[float, ...]
    threshold: tuple[float, ...]
    moments_from: int
    tangent_from: int
    ceiling_from: int
    ends_when_empty: bool = True


class Cells(NamedTuple):
    """Arrays with the places of `Layout` along their last axis.

    `states` and `tangent` have a row for each state, and each row holds two lattices, which take
    turns as this generation and the next. Spare room follows, for what is half way between.
    The fields that end in `_rows` are the same arrays, for loading all states at once.

    The tangent starts from `first_tangent`, and again whenever it is lost. `parameters` are those
    that vary between cells, and `dispersal` has each cell's rate for each state, or None for each
    if those do not vary. Under chance there is a `Weather`, and its year is the `parameters`.
    """

    states: Floats
    state_rows: Any
    tangent: Floats
    tangent_rows: Any
    first_tangent: Floats
    reflections: Floats
    parameters: tuple[Floats, ...]
    dispersal: tuple[Any, ...]
    weather: Any = None


class Turn(NamedTuple):
    """Where the lattices of one generation begin, within a row of the states."""

    now: int
    then: int
    to_disperse: int
    to_grow: int
    grown: int


@inlined
def turn_of(layout: Layout, rules: Rules, t: int) -> Turn:
    now, then, spare = t % 2 * layout.length, (t + 1) % 2 * layout.length, 2 * layout.length
    if rules.grows_first:
        return Turn(now, then, spare, now, spare)
    return Turn(now, then, now, then, then)


@kernel
def advance(
    cell_map: CellMap,
    layout: Layout,
    rules: Rules,
    cells: Cells,
    records: Records,
    generation: int,
    until: int,
) -> int:
    """Run from `generation` to `until`, or until all is dead or has diverged. Returns how far."""
    X, V, n = cells.states, cells.tangent, len(rules.cutoff)
    # Only a function that itself makes lanes gets its stack aligned for them.
    cutoff = largest(_as_lanes(rules.cutoff))
    for t in range(generation, until):
        now, then, to_disperse, _, _ = turn_of(layout, rules, t)
        has_tangent = t >= rules.tangent_from
        norm = sum_of(records.history.stretch[t])
        if has_tangent and not SMALLEST_DENSITY < norm < math.inf:
            for s in range(n):
                copy(cells.first_tangent[s], V[s][now:])
            norm = 1.0
        # The tangent disperses just as the states do.
        moving, spare = 2 * n if has_tangent else n, 2 * layout.length

        # A strip cannot disperse until its neighbours have grown, so that order takes two sweeps.
        for sweep in range(2 if rules.grows_first else 1):
            disperses = sweep == 1 or not rules.grows_first
            for k in range(moving if disperses and layout.periodic else 0):
                wrap(layout, (X if k < n else V)[k % n][to_disperse:])
            for start in range(layout.first, layout.end, STRIP):
                strip = Strip(start, min(start + STRIP, layout.end))
                # What has yet to grow goes to the same few places, which stay in the cache.
                mixed = then if rules.grows_first else spare - start
                for k in range(moving if disperses else 0):
                    x, s = (X if k < n else V)[k % n], k % n
                    d, d_cells = rules.dispersal[s], cells.dispersal[s]
                    _disperse(layout, x[to_disperse:], x[mixed:], d, d_cells, cells, strip)
                if sweep == 0:
                    way = _Way(now, spare) if rules.grows_first else _Way(mixed, then)
                    # Two loops, since even a tangent that is skipped would take registers.
                    if has_tangent:
                        least = _grow(cell_map, rules, cells, way, strip, True, norm)
                    else:
                        least = _grow(cell_map, rules, cells, way, strip, False, norm)
                    is_faint = any_lane(least < cutoff)
                    if is_faint and _lift(cell_map, rules, cells, way, strip, has_tangent):
                        note_lift(layout, records, t, X)
                for s in range(n if disperses else 0):
                    census = X[s][then:]
                    if rules.grows_first:
                        if has_tangent:
                            clear(V[s][then:], census, rules.threshold[s], cells, strip)
                        clear(census, census, rules.threshold[s], cells, strip)
                    if t >= rules.moments_from:
                        add_moments(X[s][now:], census, cells.reflections, records, t, s, strip)
                    else:
                        add_sizes(census, records.running.size[s], strip)
                    if has_tangent:
                        add_sizes(V[s][then:], records.running.stretch[s], strip)

        if has_ended(layout, rules, records, t, X):
            return t + 1
    return until


class _Way(NamedTuple):
    """Where the map reads and writes, within a row of the states."""

    old: int
    new: int


@inlined
def _grow(
    cell_map: CellMap,
    rules: Rules,
    cells: Cells,
    way: _Way,
    strip: Strip,
    has_tangent: bool,
    norm: float,
) -> Lanes:
    """Take the map. Returns the least size of any state, in each lane."""
    p, least = rules.shared_parameters, full(0, math.inf)
    for i in range(strip.start, strip.stop, LANES):
        old, own = load_full(cells.state_rows, way.old + i), load_full(cells.parameters, i)
        new, is_cell = cell_map.step(old, own, p), load_full(cells.reflections, i) != RIM
        store_full(cells.states, way.new + i, where(is_cell, new, 0.0))
        least = where(is_cell, minimum(cell_map.least(new), least), least)
        if has_tangent:
            v = load_full(cells.tangent_rows, way.old + i) * (1 / norm)
            v = _times(cell_map.slopes(old, own, p), v)
            is_gone = ~is_cell | (abs(v) < SMALLEST_DENSITY)
            store_full(cells.tangent, way.new + i, where(is_gone, 0.0, v))
    return least


@inlined
def _lift(
    cell_map: CellMap, rules: Rules, cells: Cells, way: _Way, strip: Strip, has_tangent: bool
) -> bool:
    """Set faint states to their floor, unless they are truly 0. Returns whether one was raised."""
    cutoff, floor, has_raised = _as_lanes(rules.cutoff), _as_lanes(rules.floor), False
    has_floor = any_lane(total(floor) > 0)
    for i in range(strip.start, strip.stop, LANES):
        new = load_full(cells.state_rows, way.new + i)
        is_faint = (load_full(cells.reflections, i) != RIM) & (abs(new) < cutoff)
        raised = full(new, 0.0)
        if has_floor and any_lane(_in_some_state(is_faint)):
            old, own = load_full(cells.state_rows, way.old + i), load_full(cells.parameters, i)
            raised = floor * cell_map.nonzero(old, own, rules.shared_parameters)
            has_raised |= any_lane(total(where(is_faint, raised, 0.0)) > 0)
        store_full(cells.states, way.new + i, where(is_faint, where(new < 0, -raised, raised), new))
        if has_tangent:
            v = load_full(cells.tangent_rows, way.new + i)
            store_full(cells.tangent, way.new + i, where(is_faint & (floor == 0), 0.0, v))
    return has_raised


@inlined
def has_ended(layout: Layout, rules: Rules, records: Records, t: int, states: Floats) -> bool:
    """Close the generation after `t`. Whether all is dead, or has diverged."""
    size = close_generation(layout, records, t + 1, states, (t + 1) % 2 * layout.length)
    is_dead = rules.ends_when_empty and size == 0 and sum_of(records.history.size[t]) == 0
    return is_dead or not size < (CEILING if t >= rules.ceiling_from else math.inf)


@inlined
def clear(x: Floats, census: Floats, threshold: float, cells: Cells, strip: Strip) -> None:
    """Set `x` to 0 on the rim, and in the cells whose `census` is below the threshold."""
    for i in range(strip.start, strip.stop, LANES):
        is_rim = load_full(cells.reflections, i) == RIM
        is_empty = is_rim | (abs(load_full(census, i)) < threshold)
        store_full(x, i, where(is_empty, 0.0, load_full(x, i)))


@inlined
def _disperse(
    layout: Layout,
    x: Floats,
    out: Floats,
    d: float,
    d_cells: Any,
    cells: Cells,
    strip: Strip,
) -> None:
    """X ← (1 − d) X + d · (mean of the neighbours). Each cell has its own d, if any are given."""
    row, share, reflections = layout.columns + 2, 1 / layout.neighbours, cells.reflections
    for i in range(strip.start, strip.stop, LANES):
        # Shifts and loads that straddle cache lines have different units, so each gets a share.
        above, level, j = _line(x, i - row, d_cells), _line(x, i, d_cells), i + row
        below = _sent(x, j - 1, d_cells), _sent(x, j, d_cells), _sent(x, j + 1, d_cells)
        # Opposite neighbours are added first, so that rounding never breaks a symmetry.
        around = (level[0] + level[2]) + (above[1] + below[1])
        if layout.neighbours == 8:
            around += (above[2] + below[0]) + (above[0] + below[2])
        here = load_full(x, i)
        if d_cells is None:
            if layout.reflecting:
                around = fma(load_full(reflections, i), here, around)
            store_full(out, i, fma(d * share, around, (1.0 - d) * here))
        else:
            own = load_full(d_cells, i)
            around = fma(load_full(reflections, i), own * here, around)
            store_full(out, i, fma(share, around, (1.0 - own) * here))


@inlined
def _line(x: Floats, i: int, d_cells: Any) -> tuple[Lanes, Lanes, Lanes]:
    """Three cells side by side, by shifting lanes."""
    middle = _sent(x, i, d_cells)
    left, right = beside(_sent(x, i - LANES, d_cells), middle, _sent(x, i + LANES, d_cells))
    return left, middle, right


@inlined
def _sent(x: Floats, i: int, d_cells: Any) -> Lanes:
    """The cells; where d varies, their emigrants."""
    if d_cells is None:
        return load_full(x, i)
    return load_full(x, i) * load_full(d_cells, i)


@lanewise
def _as_lanes(values: tuple[Lanes, ...]) -> Lanes:
    return list(values)


@lanewise
def _in_some_state(masks: Lanes) -> Lanes:
    return reduce(or_, masks)


@lanewise
def _times(J: Lanes, v: Lanes) -> Lanes:
    """J v. An infinite slope, as of √P in an empty cell, counts as 0: the cell stays empty."""
    J = each(lambda slope: where(abs(slope) < math.inf, slope, 0.0), J)
    return product(J[:, ::-1], v[::-1], fma)
