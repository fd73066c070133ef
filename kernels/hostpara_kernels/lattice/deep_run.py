"""A run in the extended range. Its census has the held values of `extended_range.depths`."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from hostpara_kernels import portable
from hostpara_kernels.arrays import Floats, rows
from hostpara_kernels.extended_range.levels import BEYOND_FLOATS, ZERO
from hostpara_kernels.lattice.deep_stencil import Depths, advance_deep
from hostpara_kernels.lattice.layout import aligned_zeros
from hostpara_kernels.lattice.options import LatticeOptions
from hostpara_kernels.lattice.run import Run
from hostpara_kernels.models.description import Model
from hostpara_kernels.simd.elementary import LN2


class DeepRun(Run):
    """It is always shaken: long troughs leave time for dispersal to lock every cell."""

    _is_plain = False

    def __init__(
        self, model: Model, options: LatticeOptions, values: Mapping[str, float], replicate: int = 0
    ) -> None:
        super().__init__(model, options, values, replicate, shaken=True)
        self._make_depths()

    def restart_from(self, run: Self) -> None:
        super().restart_from(run)
        self._grids(self._depths.of_cells)[:] = run._grids(run._depths.of_cells)
        self._depths.of_sizes[0] = self._tops()

    def resize(self, stages: list[int], size: float) -> None:
        census, depths = self.census(), self._grids(self._depths.of_cells)
        census[stages] = _scaled(census[stages], depths[stages] - self._tops()[stages].max())
        depths[stages] = 0.0
        census[stages] /= census[stages].max()  # or the factor to come could overflow
        self._depths.of_sizes[self.generation, stages] = 0.0
        super().resize(stages, size)

    def last_census(self) -> Floats:
        now, before = (self._grids(self._depths.of_cells, ago) for ago in (0, 1))
        return _scaled(super().last_census(), before - now)

    def log_sizes(self, stages: Sequence[int], since: int) -> Floats:
        """The natural logarithm of the largest of these states' sizes, in each generation."""
        so_far = np.s_[since : self.generation + 1, list(stages)]
        logs = portable.log(self.history.size[so_far]) + LN2 * self._depths.of_sizes[so_far]
        return logs.max(axis=1)

    def _bare_copy(self, options: LatticeOptions) -> Self:
        other = super()._bare_copy(options)
        other._make_depths()
        return other

    def _make_depths(self) -> None:
        depths = aligned_zeros(*self._cells.states.shape)
        scaled = aligned_zeros(2, self._layout.length)
        self._depths = Depths(depths, rows(depths), np.zeros(self.history.size.shape), scaled)
        self._depths.of_sizes[0] = self._tops()

    def _tops(self) -> Floats:
        """For each state, the depth of its shallowest cell that is not empty."""
        depths = self._grids(self._depths.of_cells)
        return depths.max(axis=(1, 2), where=self.census() != 0, initial=ZERO)

    def _run_kernel(self, until: int) -> int:
        fixed = self._cell_map, self._layout, self.rules, self._cells, self._depths
        return advance_deep(*fixed, self.records, self.generation, until)  # type: ignore[no-any-return]

    def _as_in_history(self) -> Floats:
        depths = self._grids(self._depths.of_cells)
        return _scaled(self.census(), depths - self._tops()[:, None, None])


def _scaled(held: Floats, exponents: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return np.ldexp(
            held, exponents.clip(-2 * BEYOND_FLOATS, 2 * BEYOND_FLOATS).astype(np.int32)
        )
