"""The kernel in the extended range. Each state of each cell has a depth, and there is no tangent.

The history has the held sizes, as of a lattice whose deepest trough is a trace. What they lack is
in `Depths.of_sizes`. Change and spread are right, relative to those sizes, at any depth.
"""

from typing import Any, NamedTuple

from hostpara_kernels.arrays import Floats
from hostpara_kernels.extended_range.depths import to_depth
from hostpara_kernels.extended_range.levels import ZERO
from hostpara_kernels.extended_range.wide import Wide, wide_sum
from hostpara_kernels.lattice.cell_map import CellMap
from hostpara_kernels.lattice.layout import RIM, Layout, wrap
from hostpara_kernels.lattice.records import Records, Strip, add_moments, largest_of
from hostpara_kernels.lattice.stencil import Cells, Rules, Turn, clear, has_ended, turn_of
from hostpara_kernels.lattice.weather import draw_year
from hostpara_kernels.simd import (
    LANES,
    full,
    inlined,
    kernel,
    lanewise,
    ldexp,
    load_full,
    maximum,
    store_full,
    where,
)


class Depths(NamedTuple):
    of_cells: Floats  # laid out as the states are
    rows: Any  # the same, for loading all states at once
    of_sizes: Floats  # (generation, state): the depth of the shallowest cell
    scaled: Floats  # (2, place): room for one state in two generations, each at that depth


@kernel
def advance_deep(
    cell_map: CellMap,
    layout: Layout,
    rules: Rules,
    cells: Cells,
    depths: Depths,
    records: Records,
    generation: int,
    until: int,
) -> int:
    """As `stencil.advance`. Each cell has its own rates of dispersal."""
    X, D, reflections = cells.states, depths.of_cells, cells.reflections
    whole = Strip(layout.first, layout.end)
    for t in range(generation, until):
        if not draw_year(cell_map.draw, cells.weather, layout, reflections, t):
            return t
        turn = turn_of(layout, rules, t)
        for sweep in range(2):
            if (sweep == 1) == rules.grows_first:
                for s in range(len(X)):
                    _disperse(layout, X[s], D[s], cells.dispersal[s], reflections, turn)
                continue
            for i in range(layout.first, layout.end, LANES):
                at, own = turn.to_grow + i, load_full(cells.parameters, i)
                old = Wide(load_full(cells.state_rows, at), load_full(depths.rows, at))
                new = cell_map.deep_step(old, own, rules.shared_parameters)
                new = to_depth(Wide(where(load_full(reflections, i) != RIM, new.m, 0.0), new.e))
                store_full(X, turn.grown + i, new.m)
                store_full(D, turn.grown + i, new.e)
        for s in range(len(X)):
            census = X[s][turn.then :]
            clear(census, census, rules.threshold[s], cells, whole)
            _measure(layout, cells, depths, records, t, s, turn)
        if has_ended(layout, rules, records, t, X):
            return t + 1
    return until


@inlined
def _disperse(
    layout: Layout, x: Floats, depth: Floats, d: Floats, reflections: Floats, turn: Turn
) -> None:
    held, below = x[turn.to_disperse :], depth[turn.to_disperse :]
    if layout.periodic:
        wrap(layout, held)
        wrap(layout, below)
    row, share = layout.columns + 2, 1 / layout.neighbours
    for i in range(layout.first, layout.end, LANES):
        # Opposite neighbours are added first, so that rounding never breaks a symmetry.
        around = _add(_opposite(held, below, d, i, 1), _opposite(held, below, d, i, row))
        if layout.neighbours == 8:
            one_way = _opposite(held, below, d, i, row - 1)
            around = _add(around, _add(one_way, _opposite(held, below, d, i, row + 1)))
        own = load_full(d, i)
        staying = (1.0 - own) + own * load_full(reflections, i) * share
        here = Wide(staying * load_full(held, i), load_full(below, i))
        mixed = to_depth(_add(here, Wide(around.m * share, around.e)))
        store_full(x, turn.then + i, mixed.m)
        store_full(depth, turn.then + i, mixed.e)


@inlined
def _opposite(held: Floats, depth: Floats, d: Floats, i: int, offset: int) -> Wide:
    """The emigrants of two opposite neighbours."""
    a, b = i - offset, i + offset
    before = Wide(load_full(held, a) * load_full(d, a), load_full(depth, a))
    return _add(before, Wide(load_full(held, b) * load_full(d, b), load_full(depth, b)))  # type: ignore[no-any-return]


@lanewise
def _add(a: Wide, b: Wide) -> Wide:
    return wide_sum([a, b])


@inlined
def _measure(
    layout: Layout, cells: Cells, depths: Depths, records: Records, t: int, s: int, turn: Turn
) -> None:
    """The moments of state `s`, from generation `t` to the next."""
    x, depth, lanes = cells.states[s], depths.of_cells[s], records.running.change[s]
    old, new = depths.scaled[0], depths.scaled[1]
    top = full(0, ZERO)
    for i in range(turn.then + layout.first, turn.then + layout.end, LANES):
        top = maximum(top, where(load_full(x, i) != 0, load_full(depth, i), ZERO))
    store_full(lanes, 0, top)
    before, after = depths.of_sizes[t, s], largest_of(lanes)
    depths.of_sizes[t + 1, s] = after

    change, unit = full(0, 0.0), max(before, after)
    for i in range(layout.first, layout.end, LANES):
        a = ldexp(load_full(x, turn.now + i), load_full(depth, turn.now + i) - before)
        b = ldexp(load_full(x, turn.then + i), load_full(depth, turn.then + i) - after)
        store_full(old, i, a)
        store_full(new, i, b)
        step = abs(ldexp(b, after - unit) - ldexp(a, before - unit))
        change += where(load_full(cells.reflections, i) != RIM, step, 0.0)
    # The cells are summed as they are scaled: by 1, unless all are too deep to count.
    add_moments(old, new, cells.reflections, records, t, s, Strip(layout.first, layout.end))
    store_full(lanes, 0, change)
