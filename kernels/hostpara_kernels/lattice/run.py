"""One lattice on its way through the generations: the kernel's arrays, and views of them."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from hostpara_kernels.arrays import Floats, Indices, rows
from hostpara_kernels.extended_range.limits import CEILING, SMALLEST_DENSITY
from hostpara_kernels.lattice.cell_map import cell_map
from hostpara_kernels.lattice.community import community_of, fractions, released_states
from hostpara_kernels.lattice.first_census import first_census
from hostpara_kernels.lattice.layout import RIM, Layout, aligned_zeros
from hostpara_kernels.lattice.options import LatticeOptions
from hostpara_kernels.lattice.records import Records, Statistics
from hostpara_kernels.lattice.stencil import STRIP, Cells, Rules, advance
from hostpara_kernels.lattice.symmetry import mirror_images
from hostpara_kernels.lattice.trends import SUNK
from hostpara_kernels.models.description import Model
from hostpara_kernels.sampling.streams import uniform

# A generation that no run reaches.
_NEVER = 2**62
# The first tangent is random numbers from 0 to 1, less this. So it holds every mode, and most of
# the uniform one, which is most often the leader.
_TANGENT_OFFSET = 0.25
# A shake is relatively this large: beyond the last bit, and far below what counts as a difference.
# It comes after so many generations.
_SHAKE, _SHAKE_AFTER = 1e-14, 16


class Run:
    """`values` has the parameters, starts and fractions that disperse, apart from those in `vary`.

    A state that is too small for a float, but not truly 0, is raised to the smallest density.
    `halfway` is the census before the first generation that is judged. A `shaken` run gets a trace
    of noise, so that rounding cannot lock its cells together.
    """

    # Whether its kernel can follow a tangent, and can take one rate of dispersal for all cells.
    _is_plain = True

    def __init__(
        self,
        model: Model,
        options: LatticeOptions,
        values: Mapping[str, float],
        replicate: int = 0,
        shaken: bool = False,
    ) -> None:
        self.model, self._replicate, self._shaken, self._last_shake = model, replicate, shaken, 0
        self.options, self.generation, self._has_stopped = options, 0, False
        self.is_density = [state.density for state in model.states]
        self.community, self.released = community_of(model), released_states(model, options)
        self._layout = Layout.of(options)
        varied, starts = options.varied(replicate), model.start_names
        everything: dict[str, float | Floats] = {**values, **varied}
        local = tuple(name for name in model.parameter_names if name in varied)
        shared = {name: float(values[name]) for name in model.parameter_names if name not in varied}
        self._rates = [
            everything[x] if isinstance(x, str) else x for x in fractions(model, options)
        ]

        self._cell_map = cell_map(model, local, shared)
        self.rules = self._rules(shared)
        self.halfway = first_census(model, options, everything, replicate)
        self._fields = [*self.halfway, *(varied[x] for x in varied if x not in starts)]
        self._cells = self._first_cells([varied[name] for name in local])
        self.records = Records.empty(len(model.states), options, self.community)
        self.records.begin_with(self.halfway)

    def advance(self, until: int) -> Self:
        half = self.options.judged_from - 1
        if self.generation < half <= until and self.rules.moments_from < _NEVER:
            self._advance_shaking(half)
            self.halfway = self.census().copy()
        self._advance_shaking(until)
        return self

    def control(self) -> Self:
        """The same run up to its first lift. From there, what is too small for a float is 0."""
        control, [age] = self._bare_copy(self.options), self.records.first_lift.tolist()
        control.rules = control.rules._replace(floor=(0.0,) * len(self.is_density))
        control.generation = control._last_shake = age
        control.census()[:] = self.records.before_lift
        for theirs, own in zip(control.history, self.history, strict=True):
            theirs[: age + 1] = own[: age + 1]
        return control

    def sequel(self, generations: int) -> Self:
        """A run of so many more generations from this census, which measures next to nothing."""
        options = replace(self.options, transient=generations, steps=1, frames=())
        sequel = self._bare_copy(options)
        sequel.rules, sequel._shaken = sequel.rules._replace(moments_from=_NEVER), False
        sequel.restart_from(self)
        return sequel

    def restart_from(self, run: Self) -> None:
        """Be at generation 0 again, with the census of this run."""
        self.generation, self._has_stopped = 0, False
        self.census()[:] = run.census()
        self.history.size[0] = run.history.size[run.generation]

    def resize(self, stages: list[int], size: float) -> None:
        """Scale these states alike in all cells, so that together they have this size."""
        census = self.census()
        factor = size * self.options.cells / sum(census[s].sum() for s in stages)
        for s in stages:
            census[s] *= factor

    @cached_property
    def mirror_images(self) -> Indices:
        is_absent = (self.history.size[:2] == 0).all(axis=0)
        moves = np.array([np.any(rate) for rate in self._rates])
        return mirror_images(self.options, np.array(self._fields), (moves & ~is_absent).any())

    def noise(self, draw: int) -> Floats:
        """A census of numbers from −1 to 1, with every symmetry of the start."""
        shape = len(self.is_density), self.options.cells
        numbers = uniform(shape, self.options.seed, self._replicate, "noise", draw)
        return 2 * numbers[:, self.mirror_images].reshape(-1, *self.options.shape) - 1

    def sizes_of(self, census: Floats, age: int | None = None) -> Floats:
        """What a difference is relative to: a density itself, or a signed state's usual size."""
        sizes = np.maximum(abs(census), SUNK)
        for s in np.flatnonzero(np.logical_not(self.is_density)):
            # It may settle at 0, so its peak counts too, up to 1.
            peak = self.history.size[: (age or self.generation) + 1, s].max()
            sizes[s] = max(sizes[s].max(), min(peak, 1))
        return sizes

    def census(self) -> Floats:
        """This generation's states, as (state, row, column)."""
        return self._grids(self._cells.states)

    def last_census(self) -> Floats:
        """The one before, to compare with it."""
        return self._grids(self._cells.states, ago=1)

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

    def _grids(self, flat: Floats, ago: int = 0) -> Floats:
        return self._layout.grids(flat[:, (self.generation - ago) % 2 * self._layout.length :])

    def _bare_copy(self, options: LatticeOptions) -> Self:
        """One with empty cells, which keeps only its history."""
        other, states = copy.copy(self), aligned_zeros(*self._cells.states.shape)
        other.options, other.generation, other._has_stopped = options, 0, False
        other.rules = self.rules._replace(tangent_from=_NEVER)
        other._cells = self._cells._replace(states=states, state_rows=rows(states))
        other.records = Records.empty(len(states), options, self.community, only_history=True)
        return other

    def _advance_shaking(self, until: int) -> None:
        while self._shaken and self.generation < until and not self._has_stopped:
            if not self.generation % _SHAKE_AFTER and self.generation > self._last_shake:
                census = self.census()
                census += _SHAKE * self.noise(self.generation) * abs(census)
            self._advance(min(until, (self.generation // _SHAKE_AFTER + 1) * _SHAKE_AFTER))
        self._advance(until)

    def _advance(self, until: int) -> None:
        if self._has_stopped or self.generation == until:
            return
        self.generation = self._run_kernel(until)
        size = self.history.size[self.generation]
        ceiling = CEILING if self.generation > self.rules.ceiling_from else np.inf
        self._has_stopped = self.generation < until or not size.sum() < ceiling
        if self.generation == self.options.generations:
            # The kernel finds each spread a generation late, so it leaves the last one out.
            with np.errstate(all="ignore"):
                relative = self._as_in_history() / size[:, None, None]
                self.history.spread[-1] = np.var(relative, axis=(1, 2))

    def _run_kernel(self, until: int) -> int:
        fixed = self._cell_map, self._layout, self.rules, self._cells
        return advance(*fixed, self.records, self.generation, until)  # type: ignore[no-any-return]

    def _as_in_history(self) -> Floats:
        """The census, in the units of its sizes."""
        return self.census()

    def _rules(self, shared: Mapping[str, float]) -> Rules:
        options, grows_first = self.options, self.options.order == "grow_first"
        threshold = tuple(float(options.extinction_threshold * x) for x in self.is_density)
        has_tangent = options.lyapunov and self._is_plain
        # From one cell, parasitoids need up to a side's length to reach hosts that multiply.
        has_a_front = bool(self.released) and all(self.is_density)
        return Rules(
            shared_parameters=tuple(shared.values()) or (0.0,),
            dispersal=tuple(0.0 if np.ndim(x) else float(x) for x in self._rates),
            grows_first=grows_first,
            cutoff=tuple(max(x * (not grows_first), SMALLEST_DENSITY) for x in threshold),
            floor=tuple(0.0 if x else SMALLEST_DENSITY for x in threshold),
            threshold=threshold,
            moments_from=min(options.transient, options.judged_from - 1),
            tangent_from=options.tangent_from if has_tangent else _NEVER,
            ceiling_from=max(options.shape) if has_a_front else 0,
        )

    def _first_cells(self, parameters: list[Floats]) -> Cells:
        layout, options, n = self._layout, self.options, len(self.is_density)
        places = 2 * layout.length + (layout.length if self.rules.grows_first else STRIP)
        states = aligned_zeros(n, places)
        layout.grids(states)[:] = self.halfway
        tangent_length = 0 if self.rules.tangent_from == _NEVER else layout.length
        first_tangent = aligned_zeros(n, tangent_length)
        tangent = aligned_zeros(n, places if tangent_length else 0)
        if tangent_length:
            noise = np.array([options.uniform(self._replicate, f"tangent {s}") for s in range(n)])
            noise -= _TANGENT_OFFSET
            layout.grids(first_tangent)[:] = noise / np.abs(noise).mean(axis=(1, 2)).sum()
        [reflections] = layout.flatten([layout.reflections()], RIM)
        has_own_rates = any(map(np.ndim, self._rates)) or not self._is_plain
        return Cells(
            states=states,
            state_rows=rows(states),
            tangent=tangent,
            tangent_rows=rows(tangent),
            first_tangent=first_tangent,
            reflections=reflections,
            # A kernel cannot load no rows, so without any it loads one that it never reads.
            parameters=rows(layout.flatten(parameters, RIM)) if parameters else (reflections,),
            dispersal=tuple(layout.flatten(self._rates, None)) if has_own_rates else (None,) * n,
        )
