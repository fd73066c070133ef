"""The equilibria of a map, and the one of them that is reported."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.classes import Stability
from hostpara_kernels.equilibria import branch, typed
from hostpara_kernels.equilibria.fixed_points import Box, fixed_points
from hostpara_kernels.equilibria.hosts import FINE_GRID, habitats, leading
from hostpara_kernels.equilibria.roots import Grid, roots
from hostpara_kernels.equilibria.sampling import CHUNK, Indices, Values, sample, take
from hostpara_kernels.equilibria.spectrum import spectrum
from hostpara_kernels.models.base import Floats, Model

_GRID = Grid(-6.0, 6.0, 0.25)


class Equilibrium(NamedTuple):
    """Points run along the last axis. Where `count` is 0, the floats are NaN.

    `shift` is the Jacobian less the identity, taken in the logs of the states that are densities.
    `sensitivities` is S_H and S_P for a host–parasitoid model, and empty for other maps.
    """

    count: NDArray[np.intp]  # type: ignore[assignment]
    stability: NDArray[np.int8]
    state: Floats
    shift: Floats
    radius: Floats
    jury: Floats
    sensitivities: Floats


def equilibrium(
    model: Model, values: Values, size: int, box: Box | None = None, starts: int | None = None
) -> Equilibrium:
    """Of the equilibria with all densities positive: the lowest stable one, else the lowest.

    `values` has an array for each parameter. `box` and `starts` steer the search in a user's map.
    """
    chunks = [
        _choose(model, take(values, slice(i, i + CHUNK)), min(CHUNK, size - i), box or {}, starts)
        for i in range(0, max(size, 1), CHUNK)
    ]
    return Equilibrium(*(np.concatenate(parts, axis=-1) for parts in zip(*chunks, strict=True)))


def coexistence(model: Model, values: Values, size: int) -> tuple[Indices, Floats]:
    """Every equilibrium on the branch: its point, and the rows of `branch.description`."""
    frame = branch.frame_of(model)
    owner, own = habitats(frame, values, size)
    grid = FINE_GRID if "custom" in (frame.growth, frame.escape) else _GRID
    found = roots(leading(branch.balance(model)), own, owner.size, grid)
    table = sample(branch.description(model), take(own, found.point), found.t)[0]
    return owner[found.point], table


def _choose(model: Model, values: Values, size: int, box: Box, starts: int | None) -> Equilibrium:
    n = len(model.states)
    if model.frame:
        point, table = coexistence(model, values, size)
    else:
        starts = starts or typed.default_starts(model)
        point, table, error = fixed_points(model, values, size, box, starts)
    state, shift = table[:n], table[n : n + n * n].reshape(n, n, -1)
    radius, stability, jury = spectrum(shift)
    if not model.frame:
        # On a fold the position, and so the eigenvalue, has only half its digits.
        stability[(error > 3e-10) & (abs(radius - 1) < 1e-5)] = Stability.NEUTRAL
    count = np.bincount(point, minlength=size)
    # The index one past the last equilibrium stands for none.
    chosen = np.full(size, point.size)
    chosen[point] = np.arange(point.size)
    rivals = np.flatnonzero(count[point] > 1)
    keys = (*state[::-1, rivals], stability[rivals] != Stability.STABLE, point[rivals])
    ranked = rivals[np.lexsort(keys)]
    best = ranked[np.diff(point[ranked], prepend=-1) > 0]
    chosen[point[best]] = best

    def pick(rows: NDArray, missing: float = np.nan) -> NDArray:
        padding = np.full((*rows.shape[:-1], 1), missing, rows.dtype)
        return np.concatenate([rows, padding], axis=-1).take(chosen, axis=-1)

    floats = map(pick, (state, shift, radius, jury, table[n + n * n :]))
    return Equilibrium(count, pick(stability, Stability.NO_EQUILIBRIUM), *floats)
