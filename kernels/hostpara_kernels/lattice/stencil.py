"""The kernel. Lanes run along the cells of one lattice.

A field has a row for each state, and each row holds two lattices, which take turns as this and the
next generation. A generation goes strip by strip, with a short loop for each stage: a strip stays
in the fastest cache, and one long loop would run out of registers.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels.lattice.layout import RIM, Layout, copy, wrap
from hostpara_kernels.lattice.records import (
    SIZE,
    STRETCH,
    Records,
    Strip,
    add_cells,
    add_moments,
    add_sizes,
    close_generation,
)
from hostpara_kernels.lattice.setup import FLOOR
from hostpara_kernels.models.base import CEILING, Floats
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    any_lane,
    fma,
    inlined,
    kernel,
    lanewise,
    load_full,
    store_full,
    total,
    where,
)

_STRIP = 8 * LANES


class Rules(NamedTuple):
    """A pair has an entry for each state. A state below its `cutoff` is set to its `floor`."""

    parameters: tuple[float, ...]
    dispersal: tuple[float, float]
    cutoff: tuple[float, float]
    floor: tuple[float, float]
    moments_from: int
    sums_from: int
    tangent_from: int
    ceiling_from: int


@kernel
def advance(
    step: Lanewise,
    slopes: Lanewise,
    nonzero: Lanewise,
    layout: Layout,
    rules: Rules,
    cells: Any,
    d_cells: Any,
    field: Floats,
    tangent: Floats,
    seed: Floats,
    records: Records,
    generation: int,
    until: int,
) -> int:
    """Run from `generation` to `until`, or until all is dead or has escaped. Returns how far.

    `cells` has the row `Layout.kept`, then a row for each varied parameter. `d_cells` has each
    cell's d_h and d_p, or is None. The tangent starts from `seed`, and again whenever it is lost.
    """
    X, V = (field[0], field[1]), (tangent[0], tangent[1])
    history, p, kept = records.history, rules.parameters, cells[0]
    cutoff, floor = _pair(rules.cutoff), _pair(rules.floor)
    end = layout.first + layout.size * (layout.size + 2) - 2
    for t in range(generation, until):
        now, then = t % 2 * layout.length, (t + 1) % 2 * layout.length
        followed = t >= rules.tangent_from
        norm = history[t, 0, STRETCH] + history[t, 1, STRETCH]
        if followed and not FLOOR < norm < math.inf:
            for s in range(2):
                copy(seed[s], V[s][now:])
            norm = 1.0
        moving, count = X + V, 4 if followed else 2
        for k in range(count if layout.periodic else 0):
            wrap(layout, moving[k][now:])

        for first in range(layout.first, end, _STRIP):
            strip = first, min(first + _STRIP, end)
            for k in range(count):
                x, s = moving[k], k % 2
                _disperse(layout, x[now:], x[then:], rules.dispersal[s], d_cells, s, kept, strip)

            for i in range(strip[0], strip[1], LANES):
                mixed, local = load_full(X, then + i), load_full(cells, i)
                inside = local[0] != RIM
                new = where(inside, step(mixed, local, p), 0.0)
                faint = inside & (abs(new) < cutoff)
                if any_lane(faint[0] | faint[1]):
                    raised = where(faint, floor * nonzero(mixed, local, p), 0.0)
                    new = where(faint, where(new < 0, -raised, raised), new)
                    if any_lane(total(raised) > 0):
                        records.lifted[t + 1] = True
                store_full(field, then + i, new)
                if followed:
                    v = _push(slopes(mixed, local, p), load_full(V, then + i) * (1 / norm))
                    gone = ~inside | (faint & (floor == 0)) | (abs(v) < FLOOR)
                    store_full(tangent, then + i, where(gone, 0.0, v))

            for s in range(2):
                census, lanes = X[s][then:], records.lanes[s]
                if t >= rules.moments_from:
                    add_moments(X[s][now:], census, kept, history[t, s], lanes, strip)
                else:
                    add_sizes(census, lanes[SIZE], strip)
                if t >= rules.sums_from:
                    add_cells(census, records.sums[s], strip)
                if followed:
                    add_sizes(V[s][then:], lanes[STRETCH], strip)

        for s in range(2):
            close_generation(layout, records, t + 1, s, X[s][then:])
        alive = history[t + 1, 0, SIZE] + history[t + 1, 1, SIZE]
        dead = alive == 0 and history[t, 0, SIZE] + history[t, 1, SIZE] == 0
        if dead or not alive < (CEILING if t >= rules.ceiling_from else math.inf):
            return t + 1
    return until


@inlined
def _disperse(
    layout: Layout, x: Floats, out: Floats, d: float, d_cells: Any, s: int, kept: Floats, at: Strip
) -> None:
    """X ← (1 − d) X + d · (mean of the neighbours), for state `s`."""
    w, share = layout.size + 2, 1 / layout.neighbours
    for i in range(at[0], at[1], LANES):
        # Opposite neighbours are added first, so that rounding never breaks a symmetry.
        around = _facing(x, i, 1, d_cells, s) + _facing(x, i, w, d_cells, s)
        if layout.neighbours == 8:
            around += _facing(x, i, w - 1, d_cells, s) + _facing(x, i, w + 1, d_cells, s)
        here = load_full(x, i)
        if d_cells is None:
            if layout.reflecting:
                around = fma(load_full(kept, i), here, around)
            store_full(out, i, fma(d * share, around, (1.0 - d) * here))
        else:
            own = load_full(d_cells[s], i)
            around = fma(load_full(kept, i), own * here, around)
            store_full(out, i, fma(share, around, (1.0 - own) * here))


@inlined
def _facing(x: Floats, i: int, offset: int, d_cells: Any, s: int) -> Lanes:
    """The sum of two opposite neighbours; where d varies, of their emigrants."""
    before, after = load_full(x, i - offset), load_full(x, i + offset)
    if d_cells is None:
        return before + after
    return before * load_full(d_cells[s], i - offset) + after * load_full(d_cells[s], i + offset)


@lanewise
def _pair(values: tuple[Lanes, Lanes]) -> Lanes:
    return list(values)


@lanewise
def _push(J: Lanes, v: Lanes) -> Lanes:
    """J v. An infinite slope, as of √P in an empty cell, counts as 0: the cell stays empty."""
    J = np.frompyfunc(lambda slope: where(abs(slope) < math.inf, slope, 0.0), 1, 1)(J)
    return fma(J[:, 0], v[0], J[:, 1] * v[1])
