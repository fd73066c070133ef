"""Each cell's parameters in each generation, under a random environment.

The standard normal number behind a draw is √s·(one for all cells) + √(1 − s)·(the cell's own), so
that of any two cells has the correlation s, the synchrony. Each cell has a random stream, which
depends on the seed and the replicate alone.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from hostpara_kernels.arrays import Floats, Indices, Mask, rows
from hostpara_kernels.dynamics.random_map import RandomMap
from hostpara_kernels.lattice.cell_map import CellMap, cell_map
from hostpara_kernels.lattice.layout import RIM, Layout, aligned_zeros
from hostpara_kernels.lattice.options import LatticeOptions
from hostpara_kernels.models.description import Model
from hostpara_kernels.points import Points
from hostpara_kernels.sampling.normal import normal_pair, substream
from hostpara_kernels.sampling.streams import Keys, path_keys
from hostpara_kernels.simd import LANES, Lanes, any_lane, fma, inlined, load_full, store_full, where
from hostpara_kernels.symbolic.numeric import evaluate

# The substreams of a cell. Each fluctuation has one of its own, from the last on.
GROWTH, DISPERSAL, _FLUCTUATIONS = 0, 1, 2


class Weather(NamedTuple):
    """Arrays with the places of `Layout` along their last axis; `_rows` is for loading.

    `settings` are the rows p of the `RandomMap`, and `year` has the parameters of its model.
    """

    keys: Keys
    common_keys: Keys  # (lane,): all alike
    weights: tuple[float, float]  # of the common and the own number
    settings: Any
    normals: Floats
    normal_rows: Any
    year: Floats
    first_generation: Indices  # (1,): above 0 in a sequel
    is_out_of_range: Mask  # (1,)

    @classmethod
    def of(
        cls,
        random: RandomMap,
        options: LatticeOptions,
        values: Mapping[str, float],
        replicate: int,
    ) -> "Weather":
        layout, synchrony = Layout.of(options), options.synchrony_at(values)
        [streams] = path_keys(options.seed, [np.array([float(replicate)])], 1 + options.cells)
        keys = np.zeros((1, layout.length), np.uint64)
        layout.grids(keys.view(float))[:] = streams[1:].view(float).reshape(options.shape)
        settings = random.parameters(_cells_as_points(options, values, replicate))
        normals = aligned_zeros(random.normals, layout.length)
        return cls(
            keys=keys[0],
            common_keys=np.full(LANES, streams[0]),
            weights=(math.sqrt(synchrony), math.sqrt(1 - synchrony)),
            settings=rows(layout.flatten(list(settings.reshape(-1, *options.shape)), None)),
            normals=normals,
            normal_rows=rows(normals),
            year=aligned_zeros(max(len(random.model.parameters), 1), layout.length),
            first_generation=np.zeros(1, np.intp),
            is_out_of_range=np.zeros(1, bool),
        )

    def copied(self) -> "Weather":
        """For a sequel. It shares the `year`, which each generation writes afresh."""
        normals = self.normals.copy()
        return self._replace(
            normals=normals,
            normal_rows=rows(normals),
            first_generation=self.first_generation.copy(),
            is_out_of_range=self.is_out_of_range.copy(),
        )


def is_random(
    model: Model, options: LatticeOptions, values: Mapping[str, float], replicate: int
) -> bool:
    """Whether anything is left to chance at this point, where every spread may be 0."""
    if options.chance is None or options.chance.demographic:
        return options.chance is not None
    cells = _cells_as_points(options, values, replicate).values
    return any(np.any(evaluate(x.sd, cells)) for x in options.chance.of_map(model))


def _cells_as_points(
    options: LatticeOptions, values: Mapping[str, float], replicate: int
) -> Points:
    everything: dict[str, float | Floats] = {**values, **options.varied(replicate)}
    columns = {name: np.broadcast_to(x, options.shape).ravel() for name, x in everything.items()}
    return Points(options.cells, columns)


@lru_cache(maxsize=256)
def random_cell_map(random: RandomMap) -> CellMap:
    """Its cells' own values are all the parameters of the year."""

    def draw(weather: tuple[Lanes, ...], last: Lanes, p: Lanes, t: Lanes) -> tuple[Lanes, Lanes]:
        key, common_key, common_weight, own_weight = weather
        fresh = []
        for j in range(len(random.fluctuations)):
            common, own = (
                normal_pair(substream(x, _FLUCTUATIONS + j), t) for x in (common_key, key)
            )
            fresh.append(fma(common_weight, common[0], own_weight * own[0]))
        pairs = zip(fresh, random.correlated(last, fresh, p), strict=False)
        normals = [where(t == 0, first, later) for first, later in pairs] or [0.0]
        return normals, random.year(normals, p)

    usual = cell_map(random.model, random.model.parameter_names, {})
    return usual._replace(draw=random.traced(draw), counted_step=random.generation)


@inlined
def draw_year(draw: Any, weather: Any, layout: Layout, reflections: Floats, t: int) -> bool:
    """Make the year that follows generation `t`. Returns whether every cell's is in range."""
    if weather is None:
        return True
    common_key, (common_weight, own_weight) = load_full(weather.common_keys, 0), weather.weights
    for i in range(layout.first, layout.end, LANES):
        sources = load_full(weather.keys, i), common_key, common_weight, own_weight
        last, p = load_full(weather.normal_rows, i), load_full(weather.settings, i)
        normals, year = draw(sources, last, p, weather.first_generation[0] + t)
        store_full(weather.normals, i, normals)
        store_full(weather.year, i, year.p)
        if any_lane(~year.is_in_range & (load_full(reflections, i) != RIM)):
            weather.is_out_of_range[0] = True
    return not weather.is_out_of_range[0]
