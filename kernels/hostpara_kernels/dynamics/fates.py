"""What orbits were found to do, and how each kind of evidence is written down."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.classes import Dynamics
from hostpara_kernels.dynamics.columns import Columns, Indices
from hostpara_kernels.dynamics.cycles import Cycles
from hostpara_kernels.dynamics.iterate import Survey
from hostpara_kernels.dynamics.tangent import spectrum
from hostpara_kernels.models.base import Floats


@dataclass
class Fates(Columns):
    """`y`, `low` and `high` are coordinates; `y` lies on the attractor. Exponents fall by row."""

    kind: NDArray[np.int8]
    steps_used: NDArray[np.int64]
    period: NDArray[np.int32]
    y: Floats
    weight: Floats
    low: Floats
    high: Floats
    mean: Floats
    exponents: Floats
    spread: Floats
    cycle_length: Floats

    @classmethod
    def unknown(cls, n: int, size: int) -> Self:
        counts: list[Any] = [np.zeros(size, np.int64), np.zeros(size, np.int32)]
        floats = [*np.full((6, n, size), np.nan), *np.full((2, size), np.nan)]
        return cls(np.full(size, Dynamics.UNDECIDED, np.int8), *counts, *floats)

    def record_cycles(self, points: Indices, cycles: Cycles) -> None:
        steady = cycles.period == 1
        self.kind[points] = np.where(steady, Dynamics.EQUILIBRIUM, Dynamics.PERIODIC)
        self.period[points], self.spread[points] = cycles.period, 0
        swings = np.where(steady | (cycles.upswings == 0), np.nan, cycles.upswings)
        self.cycle_length[points] = cycles.period / swings
        for name in ("y", "low", "high", "mean", "exponents"):
            for row, values in zip(getattr(self, name), getattr(cycles, name), strict=True):
                row[points] = values

    def record_window(self, points: Indices, kind: NDArray[Any], a: Survey, b: Survey) -> None:
        def average(first: Floats, second: Floats) -> Floats:
            return (first * a.steps + second * b.steps) / (a.steps + b.steps)

        top = np.where(
            kind == Dynamics.QUASIPERIODIC, b.smooth_exponent, average(a.exponent, b.exponent)
        )
        exponents = spectrum(top, average(a.gains, b.gains), len(self.y))
        self.kind[points], self.exponents[:, points] = kind, -np.sort(-exponents, axis=0)
        self.low[:, points] = np.minimum(a.low, b.low)
        self.high[:, points] = np.maximum(a.high, b.high)
        self.mean[:, points] = average(a.mean, b.mean)
        variance = average(a.exponent_variance, b.exponent_variance)
        self.spread[points] = np.sqrt(np.maximum(variance, 0))
        self.cycle_length[points] = (a.steps - a.last_upswing + b.last_upswing) / np.where(
            (a.upswings > 0) & (b.upswings > 0), b.upswings, np.nan
        )
