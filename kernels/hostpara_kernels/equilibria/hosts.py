"""The hosts without parasitoids: where they can grow, and whether a parasitoid can invade."""

from functools import partial

import numpy as np

from hostpara_kernels.equilibria import branch, typed
from hostpara_kernels.equilibria.fixed_points import Box, fixed_points
from hostpara_kernels.equilibria.recipes import Recipe
from hostpara_kernels.equilibria.roots import Function, Grid, stretches
from hostpara_kernels.equilibria.sampling import Indices, Values, evaluate, sample, take
from hostpara_kernels.models.base import Floats, Frame, Model

# Nothing is known about the scale of a user's own term, so it is searched more finely.
FINE_GRID = Grid(-6.0, 6.0, 2.0**-5)


def leading(recipe: Recipe, count: int = 1) -> Function:
    """The first outputs of a recipe, as a function to find roots of."""
    if count == len(recipe.outputs):
        return partial(sample, recipe)
    return lambda *where: np.ascontiguousarray(sample(recipe, *where)[:, :count])


def habitats(frame: Frame, values: Values, size: int) -> tuple[Indices, Values]:
    """The intervals of density in which hosts can grow: whose each is, and its values.

    A built-in growth has one, which its formulas know. An Allee effect can make any number.
    """
    if frame.growth != "custom":
        return np.arange(size), values
    recipe = branch.habitat(frame)
    found = stretches(leading(recipe), values, size, FINE_GRID)
    own = take(values, found.point)
    low, high = (sample(recipe, own, t)[0, 1] for t in found.t)
    low, bounded = np.where(found.cause[0] < 0, 0.0, low), found.cause[1] >= 0
    span = np.where(bounded, high - low, np.where(low > 0, low, own["K"]))
    return found.point, {**own, "_low": low, "_span": span, "_bounded": bounded.astype(float)}


def host_radius(frame: Frame, values: Values, size: int) -> Floats:
    return evaluate(branch.host_alone(frame), _at_capacity(frame, values, size), size)[0]


def invasion_rate(frame: Frame, values: Values, size: int) -> Floats:
    given = _at_capacity(frame, values, size)
    rate = evaluate(branch.invasion(frame), given, size)[0]
    if frame.growth != "none":
        # Interference makes the first parasitoids infinitely good, unless they never attack.
        idle = (given.get("c", 1) == 0) | (given["mu"] == 1)
        rate[np.isnan(rate) & idle] = 0
    return np.where(np.isnan(given["_capacity"]), np.nan, rate)


def c_establish(frame: Frame, values: Values, size: int) -> Floats:
    """The least c at which a rare parasitoid increases; infinite if there is none."""
    given = _at_capacity(frame, values, size)
    if frame.growth == "none":
        return np.full(size, np.nan)
    recipe = branch.establishment(frame)
    grid = FINE_GRID if frame.escape == "custom" else Grid(-5.0, 5.0, 1.0)
    found = stretches(leading(recipe), given, size, grid)
    c = sample(recipe, take(given, found.point), found.t[0])[0, 1]
    least = np.full(size, np.inf)
    np.minimum.at(least, found.point, np.where(found.cause[0] < 0, 0.0, c))
    return np.where(np.isnan(given["_capacity"]), np.nan, least)


def typed_hosts(
    model: Model, values: Values, size: int, box: Box, starts: int
) -> tuple[Floats, Floats]:
    """The carrying capacity of a typed map's first state without its second, and its radius."""
    point, (H, shift), _ = fixed_points(typed.hosts_alone(model), values, size, box, starts)
    capacity, radius = np.full((2, size), np.nan)
    np.fmax.at(capacity, point, np.where(shift < 0, H, np.nan))
    top = capacity[point] == H
    radius[point[top]] = abs(1 + shift[top])
    return capacity, radius


def typed_invasion_rate(model: Model, values: Values, capacity: Floats) -> Floats:
    """NaN where the second state appears from nothing, so that it is never rare."""
    host, parasitoid = model.states
    state = {host.name: capacity, parasitoid.name: np.zeros(capacity.size)}
    new, rate = evaluate(typed.invasion(model), {**values, **state}, capacity.size)
    return np.where((new == 0) & ~np.isnan(capacity), rate, np.nan)


def _at_capacity(frame: Frame, values: Values, size: int) -> Values:
    """The values, with the largest density at which a user's hosts stop growing."""
    capacity = np.ones(size)
    if frame.growth == "custom":
        point, found = habitats(frame, values, size)
        capacity[:] = np.nan
        ends = np.where(found["_bounded"] > 0, found["_low"] + found["_span"], np.nan)
        np.fmax.at(capacity, point, ends)
    return {**values, "_capacity": capacity, "_zero": np.zeros(size)}
