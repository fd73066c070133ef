"""The equilibria of any model, and the one of them that is reported.

An equilibrium counts if all its densities are positive. A model that offers a branch has them all
found on it, as roots in one variable. Any other is searched by Newton's method, which may miss
some.
"""

from collections.abc import Iterator

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.classes import Stability
from hostpara_kernels.compiler.evaluation import evaluate
from hostpara_kernels.equilibria.along_branch import along_branch
from hostpara_kernels.equilibria.equilibrium import Equilibria
from hostpara_kernels.equilibria.forcing import as_seen, as_solved, at_time_zero
from hostpara_kernels.equilibria.newton_search import newton_search
from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.formulas import Formula

# The trial values that are held at once: enough to hide Python, few enough to stay in the cache.
_TRIALS_AT_ONCE = 2**20
_FEWEST_POINTS_AT_ONCE = 32


def all_equilibria(model: Model, options: SearchOptions, points: Points) -> Equilibria:
    """Every equilibrium that is found, in no set order."""
    parts, first = [], 0
    for batch in _batches(model, options, points):
        parts.append(found := _find(model, options, batch))
        found.point = found.point + first
        first += batch.size
    return Equilibria.joined(*parts)


def equilibrium(model: Model, options: SearchOptions, points: Points) -> Equilibria:
    """One for each point: the stable one with the lowest first state, or else the lowest of all.

    Where there is none, `count` is 0 and every float is NaN.
    """
    batches = _batches(model, options, points)
    chosen = Equilibria.joined(*(_chosen(_find(model, options, b), b.size) for b in batches))
    chosen.point = np.arange(points.size)
    return chosen


def outputs_at(model: Model, found: Equilibria, points: Points) -> dict[str, Floats]:
    """The model's outputs at each equilibrium, and NaN where there is none."""
    if not model.outputs:
        return {}
    states = dict(zip(model.state_symbols, found.state, strict=False))
    formula = Formula.of(at_time_zero(model), **dict(model.outputs))
    values = evaluate(formula, points.take(found.point), states)
    return {name: np.where(found.count > 0, x, np.nan) for name, x in values.items()}


def _find(model: Model, options: SearchOptions, points: Points) -> Equilibria:
    if model.branch:
        return along_branch(model, model.branch, points)
    return newton_search(as_solved(model), options, points)


def _batches(model: Model, options: SearchOptions, points: Points) -> Iterator[Points]:
    if model.branch:
        trials = model.branch.nodes.count
    else:
        trials = options.starts_for(as_seen(model)) * len(model.states)
    return points.batches(max(_TRIALS_AT_ONCE // trials, _FEWEST_POINTS_AT_ONCE))


def _chosen(found: Equilibria, size: int) -> Equilibria:
    none = found.blank()
    none.stability[:] = Stability.NO_EQUILIBRIUM
    if not found.point.size:
        return none.take(np.zeros(size, np.intp))
    chosen = np.full(size, -1)
    chosen[found.point] = np.arange(found.point.size)

    rivals = np.flatnonzero(found.count > 1)
    by_importance = [
        found.point[rivals],
        found.stability[rivals] != Stability.STABLE,
        *found.state[:, rivals],
        *found.coordinates[:, rivals],  # for states beyond the range of a float
    ]
    ranked = rivals[np.lexsort(by_importance[::-1])]
    best = ranked[np.diff(found.point[ranked], prepend=-1) > 0]
    chosen[found.point[best]] = best
    result = found.take(chosen)
    result.put(np.flatnonzero(chosen < 0), none)
    return result
