"""One lattice on its way through the generations: the kernel's arrays, and views of them."""

from collections.abc import Mapping

import numpy as np

from hostpara_kernels.lattice.formulas import formulas
from hostpara_kernels.lattice.layout import RIM, Layout, aligned_zeros
from hostpara_kernels.lattice.records import COLUMNS, MEAN, SIZE, SPREAD, Records
from hostpara_kernels.lattice.setup import FLOOR, Setup
from hostpara_kernels.lattice.stencil import Rules, advance
from hostpara_kernels.models.base import CEILING, Floats, Model
from hostpara_kernels.simd import LANES, rows

_NEVER = 2**62


class Run:
    """`values` has the model's parameters and starts, d_h and d_p, apart from those in `vary`.

    A state that is too small for a float, but not truly 0, is raised to `FLOOR`. In a `control`
    it is set to 0 instead, and only the history is kept.
    """

    def __init__(
        self,
        model: Model,
        setup: Setup,
        values: Mapping[str, float],
        replicate: int = 0,
        control: bool = False,
    ) -> None:
        self.setup, self.generation, self._stopped = setup, 0, False
        self.densities = [state.density for state in model.states]
        self._layout = layout = Layout.of(setup)
        varied = setup.varied(replicate)
        everything: dict[str, float | Floats] = {**values, **varied}

        local = tuple(p.name for p in model.parameters if p.name in varied)
        shared = {p.name: float(values[p.name]) for p in model.parameters if p.name not in varied}
        self._formulas = formulas(model, local, shared)
        self._cells = rows(layout.flatten([layout.kept(), *(varied[x] for x in local)], RIM))
        self._d_cells = None
        if "d_h" in varied or "d_p" in varied:
            self._d_cells = rows(layout.flatten([everything["d_h"], everything["d_p"]], None))

        followed = setup.lyapunov and not control
        host, parasitoid = (setup.extinction_threshold * density for density in self.densities)
        floor = 0.0 if control else FLOOR
        # From one cell, parasitoids need up to `size` generations to reach hosts that multiply.
        invaded = setup.start != "perturbed" and all(self.densities)
        self.rules = Rules(
            parameters=tuple(shared.values()) or (0.0,),
            dispersal=(float(values.get("d_h", 0)), float(values.get("d_p", 0))),
            cutoff=(max(host, FLOOR), max(parasitoid, FLOOR)),
            floor=(0.0 if host else floor, 0.0 if parasitoid else floor),
            moments_from=min(setup.transient, setup.judged_from - 1),
            sums_from=_NEVER if control else setup.transient,
            tangent_from=setup.transient // 2 if followed else _NEVER,
            ceiling_from=setup.size if invaded else 0,
        )

        census = setup.first_census(model, everything, replicate)
        self.halfway = census
        self._field = aligned_zeros(2, 2 * layout.length)
        layout.grids(self._field)[:] = census
        self._tangent = aligned_zeros(2, 2 * layout.length * followed)
        self._seed = aligned_zeros(2, layout.length * followed)
        if followed:
            # It holds every mode, and most of the uniform one, which is most often the leader.
            noise = np.array([setup.uniform(replicate, f"tangent {i}") - 0.25 for i in range(2)])
            layout.grids(self._seed)[:] = noise / np.abs(noise).mean(axis=(1, 2)).sum()
        self.records = self._records(census, observed=not control)

    def advance(self, until: int) -> "Run":
        half = self.setup.judged_from - 1
        if self.generation < half <= until:
            self._advance(half)
            self.halfway = self.census().copy()
        self._advance(until)
        return self

    def _advance(self, until: int) -> None:
        if self._stopped:
            return
        self.generation = advance(
            *self._formulas,
            self._layout,
            self.rules,
            self._cells,
            self._d_cells,
            self._field,
            self._tangent,
            self._seed,
            self.records,
            self.generation,
            until,
        )
        last = self.records.history[self.generation]
        ceiling = CEILING if self.generation > self.rules.ceiling_from else np.inf
        self._stopped = self.generation < until or not last[:, SIZE].sum() < ceiling
        if self.generation == self.setup.generations:
            with np.errstate(all="ignore"):
                last[:, SPREAD] = np.var(self.census() / last[:, SIZE, None, None], axis=(1, 2))

    def census(self, ago: int = 0) -> Floats:
        """This generation's states, or the one's before, with shape (2, size, size)."""
        now = (self.generation - ago) % 2 * self._layout.length
        return self._layout.grids(self._field[:, now:])

    @property
    def cell_means(self) -> Floats:
        """Each cell's mean over the measured generations."""
        return self._layout.grids(self.records.sums) / self.setup.steps

    def _records(self, census: Floats, observed: bool) -> Records:
        setup, n = self.setup, self.setup.size
        history = np.zeros((setup.generations + 1, 2, COLUMNS))
        history[0, :, MEAN], history[0, :, SIZE] = census.mean((1, 2)), np.abs(census).mean((1, 2))
        slots = np.full((setup.generations + 1, 2), -1)
        frames = np.zeros((len(setup.frames) * observed, 2, n, n))
        if observed:
            slots[list(setup.frames), 0] = range(len(setup.frames))
            slots[setup.sampled_generations(), 1] = range(setup.samples)
            if slots[0, 0] >= 0:
                frames[slots[0, 0]] = census
        return Records(
            history=history,
            lifted=np.zeros(setup.generations + 1, bool),
            sums=aligned_zeros(2, self._layout.length * observed),
            slots=slots,
            frames=frames,
            samples=np.zeros((setup.samples * observed, n, n)),
            lanes=aligned_zeros(2, COLUMNS * LANES).reshape(2, COLUMNS, LANES),
        )
