"""What a lattice is, and what it holds at generation 0."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.models.base import Floats, Model

Boundary = Literal["periodic", "absorbing", "reflecting"]
Start = Literal["perturbed", "centre", "patch"]

# The least density that a lattice holds. Below it, floats soon lose digits and speed.
FLOOR = 1e-300
_PERTURBATION = 0.1
_GENERATIONS_PER_SAMPLE, _FEWEST_SAMPLES, _MOST_SAMPLES = 16, 32, 256


@dataclass(frozen=True)
class Setup:
    """Everything about a lattice but its model and parameters. `frames` are generations to keep."""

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
    def samples(self) -> int:
        """How many of the measured generations the synchrony is estimated from."""
        wanted = max(self.steps // _GENERATIONS_PER_SAMPLE, _FEWEST_SAMPLES)
        return min(wanted, _MOST_SAMPLES, self.steps)

    def sampled_generations(self) -> NDArray[np.int64]:
        """One from each equal stretch, at random: an even spacing could match a cycle's period."""
        edges = np.arange(self.samples + 1) * self.steps // self.samples
        offsets = (np.random.default_rng(0).random(self.samples) * np.diff(edges)).astype(int)
        return self.transient + 1 + edges[:-1] + offsets

    def uniform(self, replicate: int, purpose: str) -> Floats:
        """A number in [0, 1) for each cell. Each purpose has its own stream."""
        stream = [self.seed, replicate, zlib.crc32(purpose.encode())]
        return np.random.default_rng(stream).random((self.size, self.size))

    def varied(self, replicate: int) -> dict[str, Floats]:
        """Each cell's values of the parameters in `vary`, strictly between the ends."""
        cells = {}
        for name, (low, high) in self.vary.items():
            drawn = low + (high - low) * self.uniform(replicate, f"vary {name}")
            cells[name] = np.clip(drawn, np.nextafter(low, high), np.nextafter(high, low))
        return cells

    def first_census(
        self, model: Model, values: Mapping[str, float | Floats], replicate: int
    ) -> Floats:
        """Both states at generation 0, with shape (2, size, size)."""
        n = self.size
        starts = np.array([np.broadcast_to(values[p.name], (n, n)) for p in model.starts], float)
        if self.start == "perturbed":
            for i, (x, state) in enumerate(zip(starts, model.states, strict=True)):
                # Without this, a signed state that starts at 0 would start uniform.
                scale = x if state.density else np.where(x == 0, _PERTURBATION, x)
                x += _PERTURBATION * scale * (2 * self.uniform(replicate, f"start {i}") - 1)
            return starts
        census = np.zeros_like(starts)
        if self.start == "centre":
            census[0] = starts[0]
        # The patch lies on no axis of symmetry, or the lattice would keep that symmetry for ever.
        patch = n // 10, min(max(n // 5, 1), n - 1)
        row, column = (n // 2, n // 2) if self.start == "centre" else patch
        census[:, row, column] = starts[:, row, column]
        return census
