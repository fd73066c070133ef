"""Everything about a lattice but its model and parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.arrays import Floats
from hostpara_kernels.sampling.streams import uniform

Boundary = Literal["periodic", "absorbing", "reflecting"]
Start = Literal["perturbed", "centre", "patch"]

# Synchrony is estimated from a sample of the generations: neighbours in time say much the same.
_GENERATIONS_PER_SAMPLE, _FEWEST_SAMPLES, _MOST_SAMPLES = 16, 32, 256


@dataclass(frozen=True)
class LatticeOptions:
    """The parameters in `vary` differ from cell to cell. `frames` are the generations to keep."""

    size: int = 32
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
    def seeded_cell(self) -> tuple[int, int]:
        """The row and column at which a start that is not perturbed has its parasitoids."""
        n = self.size
        # A patch lies on no axis of symmetry, or the lattice would keep that symmetry for ever.
        return (n // 10, min(max(n // 5, 1), n - 1)) if self.start == "patch" else (n // 2, n // 2)

    @property
    def distances(self) -> range:
        """The distances between cells at which synchrony is measured."""
        return range(self.size // 2 + 1)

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
        return uniform((self.size, self.size), self.seed, replicate, purpose)

    def varied(self, replicate: int) -> dict[str, Floats]:
        """Each cell's values of the parameters in `vary`, strictly between the ends."""
        cells = {}
        for name, (low, high) in self.vary.items():
            drawn = low + (high - low) * self.uniform(replicate, f"vary {name}")
            cells[name] = np.clip(drawn, np.nextafter(low, high), np.nextafter(high, low))
        return cells
