"""Runs under chance. They follow no tangent, and densities are always in the extended range."""

from collections.abc import Mapping
from typing import Self

import numpy as np

from hostpara_kernels.arrays import rows
from hostpara_kernels.dynamics.random_map import random_map
from hostpara_kernels.lattice.community import can_return
from hostpara_kernels.lattice.counted_stencil import advance_counted
from hostpara_kernels.lattice.deep_run import DeepRun
from hostpara_kernels.lattice.options import LatticeOptions
from hostpara_kernels.lattice.run import Run
from hostpara_kernels.lattice.weather import Weather, random_cell_map
from hostpara_kernels.models.demography import INDIVIDUALS, counted_rows, with_counts
from hostpara_kernels.models.description import Model


class RandomRun(Run):
    """It stops before a generation for which some cell has drawn a parameter out of range."""

    _is_plain = False

    def __init__(
        self, model: Model, options: LatticeOptions, values: Mapping[str, float], replicate: int
    ) -> None:
        super().__init__(
            with_counts(model) if options.is_demographic else model, options, values, replicate
        )
        random = random_map(model, options.chance)
        weather = Weather.of(random, options, values, replicate)
        self._cell_map = random_cell_map(random)
        self._cells = self._cells._replace(weather=weather, parameters=rows(weather.year))
        is_closed = not can_return(self.model, tuple(range(len(model.states))))
        self.rules = self.rules._replace(ends_when_empty=is_closed)
        # Cells with draws of their own cannot be locked together.
        self._shaken &= options.synchrony_at(values) == 1

    @property
    def is_out_of_range(self) -> bool:
        return bool(self._cells.weather.is_out_of_range[0])

    def restart_from(self, run: Self) -> None:
        """The years go on from that run's last."""
        super().restart_from(run)
        weather = run._cells.weather.copied()
        weather.first_generation[0] += run.generation
        self._cells = self._cells._replace(weather=weather)


class RunInRandomYears(RandomRun, DeepRun):
    pass


class CountedRun(RandomRun):
    """Each cell's start is rounded to the nearest individual."""

    def __init__(
        self, model: Model, options: LatticeOptions, values: Mapping[str, float], replicate: int
    ) -> None:
        super().__init__(model, options, values, replicate)
        size, counted, census = values[INDIVIDUALS.name], counted_rows(self.model), self.census()
        self._individuals = tuple(size * (s in counted) for s in range(len(census)))
        census[counted] = np.floor(census[counted] * size + 0.5) / size
        self.records.begin_with(census)

    def _run_kernel(self, until: int) -> int:
        fixed = self._cell_map, self._layout, self.rules, self._cells, self._individuals
        return advance_counted(*fixed, self.records, self.generation, until)  # type: ignore[no-any-return]
