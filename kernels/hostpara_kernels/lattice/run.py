"""One lattice on its way through the generations: the kernel's arrays, and views of them."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from hostpara_kernels.arrays import Floats, Indices, rows
from hostpara_kernels.extended_range.limits import CEILING, SMALLEST_DENSITY
from hostpara_kernels.lattice.cell_map import cell_map
from hostpara_kernels.lattice.first_census import first_census
from hostpara_kernels.lattice.layout import RIM, Layout, aligned_zeros
from hostpara_kernels.lattice.options import LatticeOptions
from hostpara_kernels.lattice.records import NOT_KEPT, Records, Statistics
from hostpara_kernels.lattice.stencil import STATES, Cells, Rules, advance
from hostpara_kernels.lattice.symmetry import mirror_images
from hostpara_kernels.lattice.trends import SUNK
from hostpara_kernels.models.description import Model
from hostpara_kernels.sampling.streams import uniform
from hostpara_kernels.simd import LANES

# A generation that no run reaches.
_NEVER = 2**62
# The first tangent is random numbers from 0 to 1, less this. So it holds every mode, and most of
# the uniform one, which is most often the leader.
_TANGENT_OFFSET = 0.25
# A shake is relatively this large: beyond the last bit, and far below what counts as a difference.
# It comes after so many generations.
_SHAKE, _SHAKE_AFTER = 1e-14, 16


class Run:
    """`values` has the model's parameters and starts, d_h and d_p, apart from those in `vary`.

    A state that is too small for a float, but not truly 0, is raised to the smallest density. In a
    `control` it is set to 0 instead, and only the history is kept. `halfway` is the census before
    the first generation that is judged. A `shaken` run gets a trace of noise, so that rounding
    cannot lock its cells together.
    """

    def __init__(
        self,
        model: Model,
        options: LatticeOptions,
        values: Mapping[str, float],
        replicate: int = 0,
        control: bool = False,
        shaken: bool = False,
    ) -> None:
        self._model, self._values, self._replicate, self._shaken = model, values, replicate, shaken
        self.options, self.generation, self._has_stopped = options, 0, False
        self.is_density = [state.density for state in model.states]
        self.populations = model.populations
        self._layout = Layout.of(options)
        varied, starts = options.varied(replicate), model.start_names
        everything: dict[str, float | Floats] = {**values, **varied}
        local = tuple(name for name in model.parameter_names if name in varied)
        shared = {name: float(values[name]) for name in model.parameter_names if name not in varied}

        self._cell_map = cell_map(model, local, shared)
        self.rules = self._rules(values, shared, control)
        self.halfway = first_census(model, options, everything, replicate)
        self._fields = np.array([*self.halfway, *(varied[x] for x in varied if x not in starts)])
        self._cells = self._first_cells(everything, local, replicate)
        self.records = self._empty_records(keeps_more_than_history=not control)

    def advance(self, until: int) -> Self:
        half = self.options.judged_from - 1
        if self.generation < half <= until:
            self._advance_shaking(half)
            self.halfway = self.census().copy()
        self._advance_shaking(until)
        return self

    def sequel(self, generations: int) -> "Run":
        """A run of so many more generations from this census, which measures next to nothing."""
        options = replace(self.options, transient=generations, steps=1, lyapunov=False, frames=())
        sequel = Run(self._model, options, self._values, self._replicate)
        sequel.rules = sequel.rules._replace(moments_from=_NEVER)
        sequel.census()[:] = self.census()
        return sequel

    @cached_property
    def mirror_images(self) -> Indices:
        varies = [name in self.options.vary for name in ("d_h", "d_p")]
        is_absent = (self.history.size[:2] == 0).all(axis=0)
        has_dispersal = bool((np.logical_or(self.rules.dispersal, varies) & ~is_absent).any())
        return mirror_images(self.options, self._fields, has_dispersal)

    def noise(self, draw: int) -> Floats:
        """A census of numbers from −1 to 1, with every symmetry of the start."""
        n = self.options.size
        numbers = uniform((STATES, n * n), self.options.seed, self._replicate, "noise", draw)
        return 2 * numbers[:, self.mirror_images].reshape(STATES, n, n) - 1

    def sizes_of(self, census: Floats) -> Floats:
        """What a difference is relative to: a density itself, or a signed state's usual size."""
        sizes = np.maximum(abs(census), SUNK)
        for s in np.flatnonzero(np.logical_not(self.is_density)):
            # It may settle at 0, so its peak counts too, up to 1.
            peak = self.history.size[: self.generation + 1, s].max()
            sizes[s] = max(sizes[s].max(), min(peak, 1))
        return sizes

    def census(self, ago: int = 0) -> Floats:
        """This generation's states, or the one's before, as (state, row, column)."""
        now = (self.generation - ago) % 2 * self._layout.length
        return self._layout.grids(self._cells.states[:, now:])

    @property
    def history(self) -> Statistics:
        return self.records.history

    @property
    def has_diverged(self) -> bool:
        """Whether the run ended beyond the ceiling, or with states that are not numbers."""
        return not self.history.size[self.generation].sum() < CEILING

    @property
    def cell_means(self) -> Floats:
        """Each cell's mean over the measured generations."""
        return self._layout.grids(self.records.cell_sums) / self.options.steps

    def _advance_shaking(self, until: int) -> None:
        while self._shaken and self.generation < until and not self._has_stopped:
            if not self.generation % _SHAKE_AFTER and self.generation:
                census = self.census()
                census += _SHAKE * self.noise(self.generation) * abs(census)
            self._advance(min(until, (self.generation // _SHAKE_AFTER + 1) * _SHAKE_AFTER))
        self._advance(until)

    def _advance(self, until: int) -> None:
        if self._has_stopped:
            return
        fixed = self._cell_map, self._layout, self.rules
        self.generation = advance(*fixed, self._cells, self.records, self.generation, until)
        size = self.history.size[self.generation]
        ceiling = CEILING if self.generation > self.rules.ceiling_from else np.inf
        self._has_stopped = self.generation < until or not size.sum() < ceiling
        if self.generation == self.options.generations:
            # The kernel finds each spread a generation late, so it leaves the last one out.
            with np.errstate(all="ignore"):
                self.history.spread[-1] = np.var(self.census() / size[:, None, None], axis=(1, 2))

    def _rules(
        self, values: Mapping[str, float], shared: Mapping[str, float], control: bool
    ) -> Rules:
        options = self.options
        host, parasitoid = (options.extinction_threshold * x for x in self.is_density)
        floor = 0.0 if control else SMALLEST_DENSITY
        # From one cell, parasitoids need up to `size` generations to reach hosts that multiply.
        has_a_front = options.start != "perturbed" and all(self.is_density)
        return Rules(
            shared_parameters=tuple(shared.values()) or (0.0,),
            dispersal=(float(values.get("d_h", 0)), float(values.get("d_p", 0))),
            cutoff=(max(host, SMALLEST_DENSITY), max(parasitoid, SMALLEST_DENSITY)),
            floor=(0.0 if host else floor, 0.0 if parasitoid else floor),
            moments_from=min(options.transient, options.judged_from - 1),
            sums_from=_NEVER if control else options.transient,
            tangent_from=options.tangent_from if options.lyapunov and not control else _NEVER,
            ceiling_from=options.size if has_a_front else 0,
        )

    def _first_cells(
        self, values: Mapping[str, float | Floats], local: tuple[str, ...], replicate: int
    ) -> Cells:
        layout, options = self._layout, self.options
        states = aligned_zeros(STATES, 2 * layout.length)
        layout.grids(states)[:] = self.halfway
        tangent_length = 0 if self.rules.tangent_from == _NEVER else layout.length
        first_tangent = aligned_zeros(STATES, tangent_length)
        if tangent_length:
            noise = np.array([options.uniform(replicate, f"tangent {s}") for s in range(STATES)])
            noise -= _TANGENT_OFFSET
            layout.grids(first_tangent)[:] = noise / np.abs(noise).mean(axis=(1, 2)).sum()
        [reflections] = layout.flatten([layout.reflections()], RIM)
        parameters = [values[name] for name in local]
        rates_vary = "d_h" in options.vary or "d_p" in options.vary
        rates = [values["d_h"], values["d_p"]]
        return Cells(
            states=states,
            tangent=aligned_zeros(STATES, 2 * tangent_length),
            first_tangent=first_tangent,
            reflections=reflections,
            # A kernel cannot load no rows, so without any it loads one that it never reads.
            parameters=rows(layout.flatten(parameters, RIM)) if local else (reflections,),
            dispersal=rows(layout.flatten(rates, None)) if rates_vary else (None,) * STATES,
        )

    def _empty_records(self, keeps_more_than_history: bool) -> Records:
        options, n, census = self.options, self.options.size, self.halfway
        statistics = len(Statistics._fields)
        history = Statistics(*np.zeros((statistics, options.generations + 1, STATES)))
        history.mean[0], history.size[0] = (
            census.mean(axis=(1, 2)),
            np.abs(census).mean(axis=(1, 2)),
        )
        frame_slots, sample_slots = np.full((2, options.generations + 1), NOT_KEPT)
        frames = np.zeros((len(options.frames) * keeps_more_than_history, STATES, n, n))
        if keeps_more_than_history:
            frame_slots[list(options.frames)] = range(len(options.frames))
            sample_slots[options.sampled_generations()] = range(options.samples)
            if frame_slots[0] != NOT_KEPT:
                frames[frame_slots[0]] = census
        running = aligned_zeros(statistics, STATES * LANES).reshape(statistics, STATES, LANES)
        return Records(
            history=history,
            running=Statistics(*running),
            lifted=np.zeros(options.generations + 1, bool),
            cell_sums=aligned_zeros(STATES, self._layout.length * keeps_more_than_history),
            frames=frames,
            frame_slots=frame_slots,
            samples=np.zeros((options.samples * keeps_more_than_history, n, n)),
            sample_slots=sample_slots,
        )
