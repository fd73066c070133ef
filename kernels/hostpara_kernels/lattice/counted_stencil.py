"""The kernel for whole individuals. Each of them leaves its cell, and picks its way, by chance.

The states are held as densities, and so give back their counts exactly up to 2e15 in a cell.
"""

from hostpara_kernels.arrays import Floats
from hostpara_kernels.lattice.cell_map import CellMap
from hostpara_kernels.lattice.layout import RIM, Layout, fold
from hostpara_kernels.lattice.records import Records, Strip, add_moments
from hostpara_kernels.lattice.stencil import Cells, Rules, Turn, clear, has_ended, turn_of
from hostpara_kernels.lattice.weather import DISPERSAL, GROWTH, draw_year
from hostpara_kernels.sampling.counts import binomial
from hostpara_kernels.sampling.normal import substream
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    any_lane,
    each,
    floor,
    full,
    inlined,
    kernel,
    lanewise,
    load_full,
    store_full,
    where,
)


@kernel
def advance_counted(
    cell_map: CellMap,
    layout: Layout,
    rules: Rules,
    cells: Cells,
    individuals: tuple[float, ...],
    records: Records,
    generation: int,
    until: int,
) -> int:
    """As `stencil.advance`. `individuals` has 0 for a state that is not counted."""
    X, weather, whole = cells.states, cells.weather, Strip(layout.first, layout.end)
    for t in range(generation, until):
        if not draw_year(cell_map.draw, weather, layout, cells.reflections, t):
            return t
        turn = turn_of(layout, rules, t)
        for sweep in range(2):
            if (sweep == 1) == rules.grows_first:
                for s in range(len(X)):
                    _disperse(layout, cells, individuals[s], turn, s, t * len(X) + s)
                continue
            for i in range(layout.first, layout.end, LANES):
                old = _counts(load_full(cells.state_rows, turn.to_grow + i), individuals)
                year, p = load_full(cells.parameters, i), load_full(weather.settings, i)
                key = substream(load_full(weather.keys, i), GROWTH)
                new = _densities(cell_map.counted_step(old, year, p, key, t), individuals)
                is_cell = load_full(cells.reflections, i) != RIM
                store_full(X, turn.grown + i, where(is_cell, new, 0.0))
        for s in range(len(X)):
            census = X[s][turn.then :]
            clear(census, census, rules.threshold[s], cells, whole)
            add_moments(X[s][turn.now :], census, cells.reflections, records, t, s, whole)
        if has_ended(layout, rules, records, t, X):
            return t + 1
    return until


@inlined
def _disperse(
    layout: Layout, cells: Cells, individuals: float, turn: Turn, s: int, number: int
) -> None:
    """Of state `s`. Emigrants are a binomial count, and so is each way's share of the rest."""
    x, out = cells.states[s][turn.to_disperse :], cells.states[s][turn.then :]
    for place in range(layout.length):
        out[place] = 0.0
    row = layout.columns + 2
    ways = (0, 1, -1, row, -row, row - 1, 1 - row, row + 1, -1 - row)
    for i in range(layout.first, layout.end, LANES):
        key = substream(substream(load_full(cells.weather.keys, i), DISPERSAL), number)
        left = _counts(load_full(x, i), individuals)
        chance = load_full(cells.dispersal[s], i)
        for k in range(layout.neighbours + 1):
            if not any_lane(left != 0):
                break
            going = binomial(key, k, left, chance) if individuals else left * chance
            if k == 0:  # The first way is to stay, as all but the emigrants do.
                going = left - going
            _arrive(layout, out, cells.reflections, i, i + ways[k], going)
            left, chance = left - going, full(0, 1 / (layout.neighbours - k))
    if layout.periodic:
        fold(layout, out)
    for i in range(layout.first, layout.end, LANES):
        store_full(out, i, _densities(load_full(out, i), individuals))


@inlined
def _arrive(
    layout: Layout, out: Floats, reflections: Floats, start: int, end: int, going: Lanes
) -> None:
    if layout.reflecting:
        is_turned = load_full(reflections, end) == RIM
        store_full(out, start, load_full(out, start) + where(is_turned, going, 0.0))
    store_full(out, end, load_full(out, end) + going)


@lanewise
def _counts(x: Lanes, individuals: Lanes) -> Lanes:
    return each(lambda x, size: where(size > 0, floor(x * size + 0.5), x), x, individuals)


@lanewise
def _densities(counts: Lanes, individuals: Lanes) -> Lanes:
    return each(lambda x, size: where(size > 0, x / size, x), counts, individuals)
