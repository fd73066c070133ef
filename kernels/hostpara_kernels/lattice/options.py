"""Everything about a lattice but its model and parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.arrays import Floats
from hostpara_kernels.models.chance import Chance
from hostpara_kernels.sampling.streams import uniform

Boundary = Literal["periodic", "absorbing", "reflecting"]
Start = Literal["perturbed", "centre", "patch"]
Order = Literal["disperse_first", "grow_first"]
Cell = tuple[int, int]

# Synchrony is estimated from a sample of the generations: neighbours in time say much the same.
_GENERATIONS_PER_SAMPLE, _FEWEST_SAMPLES, _MOST_SAMPLES = 16, 32, 256
# Some trace of a density reaches a further cell in every generation. This much counts as present:
# far below densities of order 1, and near enough to them to move with the front.
_DETECTION = 1e-6


@dataclass(frozen=True)
class LatticeOptions:
    """The parameters in `vary` differ from cell to cell. `frames` are the generations to keep.

    `dispersal` and `released` name states or species; `community` has their defaults.
    """

    size: int | tuple[int, int] = 32
    neighbours: int = 8
    boundary: Boundary = "periodic"
    start: Start = "perturbed"
    transient: int = 1000
    steps: int = 1000
    seed: int = 0
    vary: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    extinction_threshold: float = 0.0
    lyapunov: bool = True
    frames: tuple[int, ...] = ()
    order: Order = "disperse_first"
    dispersal: Mapping[str, float | str] = field(default_factory=dict)
    release: tuple[Cell, ...] = ()
    released: tuple[str, ...] = ()
    detection: float | None = None
    chance: Chance | None = None
    synchrony: float | str = 1.0

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return self.size if isinstance(self.size, tuple) else (self.size, self.size)

    @property
    def cells(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def occupied_above(self) -> float:
        """A species occupies the cells in which its stages add up to more than this."""
        if self.detection is not None:
            return self.detection
        return 0.0 if self.extinction_threshold or self.is_demographic else _DETECTION

    @property
    def is_demographic(self) -> bool:
        return self.chance is not None and self.chance.demographic

    def synchrony_at(self, values: Mapping[str, float]) -> float:
        return values[self.synchrony] if isinstance(self.synchrony, str) else self.synchrony

    @property
    def generations(self) -> int:
        return self.transient + self.steps

    @property
    def judged_from(self) -> int:
        """The class is read from the second half of the run, whatever part of it is measured."""
        return self.generations // 2 + 1

    @property
    def tangent_from(self) -> int:
        """The tangent has half of the transient in which to turn towards the leading mode."""
        return self.transient // 2

    @property
    def release_cells(self) -> tuple[Cell, ...]:
        """Those that were chosen, or else the one of the start, if it has one."""
        rows, columns = self.shape
        if self.release or self.start == "perturbed":
            return self.release
        if self.start == "centre":
            return ((rows // 2, columns // 2),)
        # A patch lies on no axis of symmetry, or the lattice would keep that symmetry for ever.
        return ((rows // 10, min(max(columns // 5, 1), columns - 1)),)

    def distances_from_release(self) -> Floats:
        """From each cell to the nearest release, along rows or columns, whichever is more."""
        nearest = np.full(self.shape, np.inf)
        for cell in self.release_cells:
            gaps = [abs(np.arange(n) - at) for n, at in zip(self.shape, cell, strict=True)]
            if self.boundary == "periodic":
                gaps = [np.minimum(gap, len(gap) - gap) for gap in gaps]
            np.minimum(nearest, np.maximum.outer(*gaps), out=nearest)
        return nearest

    @property
    def distances(self) -> range:
        """The distances between cells at which synchrony is measured."""
        return range(max(self.shape) // 2 + 1)

    @property
    def samples(self) -> int:
        """How many of the measured generations the synchrony is estimated from."""
        wanted = max(self.steps // _GENERATIONS_PER_SAMPLE, _FEWEST_SAMPLES)
        return min(wanted, _MOST_SAMPLES, self.steps)

    def sampled_generations(self) -> NDArray[np.int64]:
        """One from each equal stretch, at random: an even spacing could match a cycle's period."""
        edges = np.arange(self.samples + 1) * self.steps // self.samples
        offsets = (uniform((self.samples,), 0) * np.diff(edges)).astype(int)
        return self.transient + 1 + edges[:-1] + offsets

    def uniform(self, replicate: int, purpose: str) -> Floats:
        """A number in [0, 1) for each cell. Each purpose has its own stream."""
        return uniform(self.shape, self.seed, replicate, purpose)

    def varied(self, replicate: int) -> dict[str, Floats]:
        """Each cell's values of the parameters in `vary`, strictly between the ends."""
        cells = {}
        for name, (low, high) in self.vary.items():
            drawn = low + (high - low) * self.uniform(replicate, f"vary {name}")
            cells[name] = np.clip(drawn, np.nextafter(low, high), np.nextafter(high, low))
        return cells
