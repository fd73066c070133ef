"""One orbit through a series of parameter values, each begun where the last one ended.

At each value the orbit is followed until it has a class, as in `fates`. Then it is nudged: one that
lay exactly on an equilibrium, or had lost a species, would stay so after that had turned unstable.
Lags and clocks are states like any other, so the past and the phase of a forcing carry over.

A change of the parameters is a disturbance too, and a coarse one can throw the orbit out of an
attractor that still exists.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from hostpara_kernels.arrays import Floats, Mask
from hostpara_kernels.classes import Dynamics
from hostpara_kernels.dynamics.coordinates import Coordinates
from hostpara_kernels.dynamics.fates import ZERO_ON_A_CYCLE, Fates, Starts, fates
from hostpara_kernels.dynamics.options import DynamicsOptions
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.calculus import derivative
from hostpara_kernels.symbolic.jumps import Jump

# A species comes back at no less than this many times the extinction threshold, so that it outlasts
# a poor first generation.
_CLEAR_OF_THRESHOLD = 10


def hysteresis(
    model: Model,
    options: DynamicsOptions,
    route: Iterable[Points],
    nudge: float,
    chaos_steps: int = 0,
) -> Iterator[Fates]:
    """The fates at each table of the `route`, all of which have the same points in their rows.

    An orbit begins at the point's own start, and again after it has diverged or lost its value.
    """
    last: Fates | None = None
    is_free, seen = _is_free(model), np.array(np.nan)
    for points in route:
        starts, first = Starts.own(model, points), _first_scales(model, points)
        scales = np.where(np.isnan(seen), first, seen)
        if last is not None:
            goes_on = np.isfinite(last.end).all(axis=0) & (last.kind != Dynamics.UNBOUNDED)
            seen, scales = np.where(goes_on, seen, np.nan), np.where(goes_on, scales, first)
            moved = _nudged(model, last, scales, nudge, options.extinction_threshold)
            y = np.where(goes_on, np.where(is_free, moved, last.end), starts.y)
            starts = Starts(y, np.where(goes_on & is_free, abs(scales), 0.0))
        last = fates(model, options, points, chaos_steps, starts)
        seen = _latest_scales(model, last, scales, seen)
        yield last


def _is_free(model: Model) -> Mask:
    """The states to nudge: no clock, and no switch or count, which has nothing between values."""
    fixed = {model.states[i].name for i in model.hidden_clocks}
    for state, update in zip(model.states, model.update, strict=True):
        may_step = model.is_map and update.has(Jump)
        only_steps = may_step and all(derivative(update, x) == 0 for x in model.state_symbols)
        if only_steps or state.turn is not None:
            fixed.add(state.name)
    return np.array([[(x.past_of or x.name) not in fixed] for x in model.states])


def _first_scales(model: Model, points: Points) -> Floats:
    """The starts. A signed state that starts at 0 has the size of its species, or else 1."""
    starts = model.starting_states(points)
    others = np.ones(starts.shape)
    for rows in (model.rows_of(species.states) for species in model.species):
        others[rows] = abs(starts[rows]).max(axis=0)
    return np.where((starts == 0) & ~Coordinates(model.states).is_density, others, starts)


def _latest_scales(model: Model, found: Fates, scales: Floats, seen: Floats) -> Floats:
    """Each state's value farthest from 0, on the latest attractor where it was not 0."""
    extreme = np.where(-found.low > found.high, found.low, found.high)
    zero = np.where(Coordinates(model.states).is_density, 0, ZERO_ON_A_CYCLE * abs(scales))
    return np.where((abs(extreme) > zero) & (found.kind != Dynamics.UNDECIDED), extreme, seen)


def _nudged(model: Model, last: Fates, scales: Floats, nudge: float, threshold: float) -> Floats:
    """What is missing is seeded. Then all states shrink, which keeps a fraction below 1."""
    if not nudge:
        return last.end
    coordinates, n = Coordinates(model.states), len(model.states)
    populations = {name for species in model.species for name in species.states}
    has_threshold = np.array([[x.density or x.name in populations] for x in model.states])
    seeds = nudge * scales
    least = _CLEAR_OF_THRESHOLD * threshold
    seeds = coordinates.of(np.where(has_threshold & (scales > 0), np.maximum(seeds, least), seeds))
    # A trough of an attractor is left as deep as it is.
    may_be_lost = coordinates.absent(last.end) | (last.kind == Dynamics.UNDECIDED)
    is_missing = np.where(
        coordinates.is_density, may_be_lost & (last.end < seeds), abs(last.end) < abs(seeds)
    )
    y = np.where(is_missing, seeds, last.end)
    # Each by another share, so that identical patches can fall out of step.
    share = nudge * np.arange(1, n + 1)[:, None] / n
    smaller = np.where(coordinates.is_density, y - share, y * (1 - share))
    return np.where(coordinates.absent(y), y, smaller)
