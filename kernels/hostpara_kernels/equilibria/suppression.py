"""How far a parasitoid can push its host down while they coexist stably, over all attack rates.

Each point of the branch belongs to one attack rate c. The stable stretches of the branch lie
between roots of the Jury margins, and c is monotone on each, since a fold would end it.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from hostpara_kernels.equilibria import branch
from hostpara_kernels.equilibria.hosts import habitats, leading
from hostpara_kernels.equilibria.roots import Function, Grid, Stretches, roots, stretches
from hostpara_kernels.equilibria.sampling import Values, sample, take
from hostpara_kernels.models.base import Floats, Model

# The outputs of `branch.conditions`.
_REFUGE, _REACH, _C, _H, _TURN = range(3, 8)
_CONDITIONS = 5

_GRID = Grid(-5.0, 5.0, 2.0**-3)
_FINE_GRID = Grid(-5.0, 5.0, 2.0**-5)
_ATTACK_GRID = Grid(-6.0, 6.0, 1.0)
_CHUNK = 1024


class Limits(NamedTuple):
    """All are NaN where no attack rate is stable."""

    limit: Floats
    c_stable_min: Floats
    c_critical: Floats


def limits(model: Model, values: Values, size: int) -> Limits:
    result = np.full((3, size), np.nan)
    for i in range(0, size, _CHUNK):
        part = slice(i, i + _CHUNK)
        _fill_limits(model, take(values, part), result[:, part])
    return Limits(result[0] / values["K"], result[1], result[2])


def mu_critical(model: Model, values: Values, size: int) -> Floats:
    """The least refuge that keeps the equilibrium stable as the hosts go to zero, or NaN."""
    result = np.full(size, np.nan)
    curve = partial(_along, model, True)
    for i in range(0, size, _CHUNK):
        own = take(values, slice(i, i + _CHUNK))
        found = stretches(_rows(curve, slice(_CONDITIONS)), own, min(_CHUNK, size - i), _GRID)
        mu = curve(take(own, found.point), found.t[0], 0.0, 1)[0, _H]
        np.fmin.at(result, i + found.point, np.where(found.cause[0] < 0, 0.0, mu))
    return result


def _fill_limits(model: Model, values: Values, result: Floats) -> None:
    frame = branch.frame_of(model)
    owner, own = habitats(frame, values, result.shape[1])
    curve = partial(_along, model, False)
    grid = _FINE_GRID if frame.growth == "custom" else _GRID
    # The margins go as x log x at the floor that a refuge sets.
    found = stretches(_rows(curve, slice(_CONDITIONS)), own, owner.size, grid, cusp=_REFUGE)
    for side in (0, 1):
        c, H = _at_end(curve, take(own, found.point), found, side)
        np.fmin.at(result[0], owner[found.point], H)
        np.fmin.at(result[1], owner[found.point], c)
        np.fmax.at(result[2], owner[found.point], c)
    if (frame.growth, frame.timing) == ("custom", "egg"):
        # Here H = R u s(u), which may have a minimum inside a stretch.
        turns = roots(_rows(curve, slice(_TURN, None)), own, owner.size, grid)
        there = curve(take(own, turns.point), turns.t, 0.0, 1)[0]
        stable = (there[:_CONDITIONS] > 0).all(axis=0)
        np.fmin.at(result[0], owner[turns.point[stable]], there[_H, stable])


def _at_end(curve: Function, values: Values, found: Stretches, side: int) -> tuple[Floats, Floats]:
    """c and H at one end of each stretch. Where the branch itself ends, they are limits."""
    t, cause = found.t[side], found.cause[side]
    inward = (1 - 2 * side) * np.minimum(found.t[1] - found.t[0], 1.0)
    pole = cause == _REACH
    shares = (0.0, np.where(pole, 1e-6, 0.0), np.where(pole, 1e-3, 0.25))
    at, near, far = (curve(values, t + share * inward, 0.0, 1)[0] for share in shares)
    with np.errstate(all="ignore"):
        trend = np.log(near / far)
    limit = np.where(trend > 1e-6, np.inf, np.where(trend < -1e-6, 0.0, near))
    c = np.where(cause < 0, limit[_C], at[_C])
    c = np.where(pole, np.where(trend[_C] < -1, 0.0, np.inf), c)
    # Where the refuge alone sustains the hosts, no finite attack rate is enough.
    c = np.where((cause == _REFUGE) | (c > 1e150), np.inf, c)
    return c, np.where(cause < 0, limit[_H], at[_H])


def _rows(curve: Function, rows: slice) -> Function:
    return lambda *where: np.ascontiguousarray(curve(*where)[:, rows])


def _along(
    model: Model, over_refuge: bool, values: Values, start: Floats, step: float, nodes: int
) -> Floats:
    """Sample `branch.conditions`, after a search for c if it has no closed form."""
    frame, recipe = branch.frame_of(model), branch.conditions(model, over_refuge)
    if "c" not in recipe.inputs:
        return sample(recipe, values, start, step, nodes)
    t = (start + step * np.arange(nodes)[:, None]).ravel()
    each = take(values, np.tile(np.arange(start.size), nodes))
    z, P, V = sample(branch.demand(model, over_refuge), each, t)[0]
    needs = {**each, "_z": z, "P": P, "V": V}
    found = roots(leading(branch.shortfall(frame)), needs, t.size, _ATTACK_GRID)
    c = np.full(t.size, np.nan)
    rates = sample(branch.shortfall(frame), take(needs, found.point), found.t)[0, 1]
    np.fmin.at(c, found.point, rates)
    table = sample(recipe, {**each, "c": c}, t)[0]
    # Past the largest hazard that any c gives, it is the reach alone that fails.
    table[:_REFUGE, np.isnan(c)] = 1.0
    return table.reshape(len(table), nodes, start.size).transpose(1, 0, 2)
