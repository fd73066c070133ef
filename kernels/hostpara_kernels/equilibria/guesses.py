"""Where Newton's method starts. The starts are the same at every point, and in every run."""

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Floats
from hostpara_kernels.equilibria.options import SearchOptions
from hostpara_kernels.models.description import Model, State
from hostpara_kernels.sampling.sequences import spread_evenly

# Every third search starts beside the last root found, to find its twin near a fold.
_TWIN_EVERY = 3
# How far from that root it may start, in coordinates. Most such starts are much nearer.
_FARTHEST_TWIN = 0.7
# A box of densities that starts at 0 is searched from this share of its upper end.
_LOWEST_SHARE_OF_BOX = 1e-6


def twin_offsets(model: Model, options: SearchOptions) -> Floats:
    """How far from a known root each search starts, as (state, search); NaN if it does not."""
    n, count = len(model.states), options.starts_for(model)
    offsets = np.full((n, count), np.nan)
    # The first point of the sequence is the centre, which would be the root itself.
    centred = 2 * spread_evenly(n, count // _TWIN_EVERY + 1)[:, 1:] - 1
    offsets[:, _seeks_twin(count)] = _FARTHEST_TWIN * centred * abs(centred)
    return offsets


def guesses(model: Model, options: SearchOptions) -> Floats:
    """The coordinates at which the searches start, as (state, search)."""
    n, count = len(model.states), options.starts_for(model)
    # One dimension for each state and, if there are several, one for their common magnitude.
    uniform = np.empty((n + (n > 1), count))
    # The starts that may be moved beside a root take the end of the sequence, and leave no gaps.
    uniform[:, np.argsort(_seeks_twin(count), kind="stable")] = spread_evenly(len(uniform), count)
    common = uniform[-1]

    def guess(state: State, own: Floats) -> Floats:
        if state.name in options.box:
            return _in_box(state, options.box[state.name], own)
        if state.density:
            return _log_density(own, common)
        return state.period * own if state.period else _signed(own)

    return np.array([guess(*pair) for pair in zip(model.states, uniform[:n], strict=True)])


def _seeks_twin(count: int) -> np.ndarray:
    return np.arange(count) % _TWIN_EVERY == _TWIN_EVERY - 1


def _in_box(state: State, box: tuple[float, float], uniform: Floats) -> Floats:
    """A density is spread evenly by some searches, and evenly in its logarithm by the others."""
    low, high = box
    if not state.density:
        return low + (high - low) * uniform
    low = max(low, _LOWEST_SHARE_OF_BOX * high)
    evenly, by_ratio = low + (high - low) * uniform, low * portable.power(high / low, uniform)
    return portable.log(np.where(np.arange(uniform.size) % 2 == 1, evenly, by_ratio))


def _log_density(own: Floats, common: Floats) -> Floats:
    """Densities tend to share an order of magnitude: most often near 1, and within 1e±9 here.

    Each then differs from that by up to a factor of 40.
    """
    return 1.2 * portable.sinh(7 * (common - 0.5)) + portable.sinh(4 * (own - 0.5))


def _signed(uniform: Floats) -> Floats:
    """Half of these lie within ±2, and the last reach ±1e5. None is exactly 0."""
    centred = uniform - 0.49
    return 0.4 * portable.sinh(9 * centred + 256 * portable.power(centred, 5))
