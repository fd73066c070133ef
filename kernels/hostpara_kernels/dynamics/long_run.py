"""What orbits do in the long run, and how each kind of evidence is written down."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from hostpara_kernels.arrays import Codes, Columns, Floats, Indices, Mask
from hostpara_kernels.classes import Dynamics, Presence
from hostpara_kernels.dynamics.coordinates import Coordinates
from hostpara_kernels.dynamics.cycles import Cycles
from hostpara_kernels.dynamics.orbits import Window
from hostpara_kernels.dynamics.outputs import OUTPUT_FIELDS
from hostpara_kernels.dynamics.tangents import spectrum


class LongRun(Columns):
    """`y`, `low` and `high` are in `coordinates`; `y` lies on the attractor, with its `weight`.

    `exponents` has the largest first. `lyapunov` is the largest apart from a repeating clock's 0,
    and `spread` its standard deviation over short spans. `period` is 0 without a cycle, and
    `cycle_length` is the mean time between upswings. `presence` is for each state. The
    `given_zeros`, from the start or the threshold, need no proof. The outputs' mean and extremes
    are plain values. A flow's limit cycle is no cycle of its map, so its `period` is 0: it has
    `peaks`, and a `duration` in strides. Only a flow can be `too_stiff`.
    """

    coordinates: Coordinates
    kind: Codes
    steps_used: NDArray[np.int64]
    period: NDArray[np.int32]
    y: Floats
    weight: Floats
    low: Floats
    high: Floats
    mean: Floats
    presence: Codes
    given_zeros: Mask
    exponents: Floats
    lyapunov: Floats
    spread: Floats
    cycle_length: Floats
    output_mean: Floats
    output_low: Floats
    output_high: Floats
    peaks: Floats
    duration: Floats
    too_stiff: Mask

    @classmethod
    def undecided(cls, coordinates: Coordinates, size: int) -> Self:
        per_state = ("y", "weight", "low", "high", "mean", "exponents")
        return cls.of_nan(
            size,
            dict.fromkeys(per_state, (coordinates.size,))
            | dict.fromkeys(OUTPUT_FIELDS, (coordinates.outputs,)),
            coordinates=coordinates,
            kind=np.full(size, Dynamics.UNDECIDED, np.int8),
            presence=np.full((coordinates.size, size), Presence.UNKNOWN, np.int8),
            given_zeros=np.zeros((coordinates.size, size), bool),
            too_stiff=np.zeros(size, bool),
            steps_used=np.zeros(size, np.int64),
            period=np.zeros(size, np.int32),
        )

    @property
    def absent(self) -> Mask:
        """For each state, whether it is a density that is 0 all along the attractor."""
        return self.coordinates.absent(self.high)

    @property
    def is_aperiodic(self) -> Mask:
        """Whether the attractor has infinitely many points."""
        is_bounded = self.kind != Dynamics.UNBOUNDED
        return np.asarray((self.period == 0) & is_bounded & ~self.absent.all(axis=0))

    def withdraw(self, orbits: Indices) -> None:
        """Take back their class, and keep what was measured."""
        self.kind[orbits], self.period[orbits] = Dynamics.UNDECIDED, 0
        self.presence[:, orbits], self.duration[orbits] = Presence.UNKNOWN, np.nan

    def record_cycles(self, orbits: Indices, cycles: Cycles) -> None:
        is_steady = cycles.period == 1
        self.kind[orbits] = np.where(is_steady, Dynamics.EQUILIBRIUM, Dynamics.PERIODIC)
        self.period[orbits], self.spread[orbits] = cycles.period, 0
        self.presence[:, orbits] = Presence.PRESENT
        upswings = np.where(is_steady | (cycles.upswings == 0), np.nan, cycles.upswings)
        self.cycle_length[orbits] = cycles.period / upswings
        for name in ("y", "low", "high", "mean", "exponents", *OUTPUT_FIELDS):
            # Row by row, which NumPy does several times faster.
            for row, values in zip(getattr(self, name), getattr(cycles, name), strict=True):
                row[orbits] = values

    def record_windows(self, orbits: Indices, kind: Codes, a: Window, b: Window) -> None:
        """The averages and extremes over the window `a` and the next, `b`."""

        def average(first: Floats, second: Floats) -> Floats:
            return (first * a.steps + second * b.steps) / (a.steps + b.steps)

        is_loop = kind == Dynamics.QUASIPERIODIC
        largest = np.where(is_loop, b.smooth_exponent, average(a.exponent, b.exponent))
        exponents = spectrum(largest, average(a.log_gains, b.log_gains), len(self.y))
        self.kind[orbits], self.exponents[:, orbits] = kind, -np.sort(-exponents, axis=0)
        self.low[:, orbits] = np.minimum(a.low, b.low)
        self.high[:, orbits] = np.maximum(a.high, b.high)
        self.mean[:, orbits] = average(a.mean, b.mean)
        self.output_low[:, orbits] = np.minimum(a.output_low, b.output_low)
        self.output_high[:, orbits] = np.maximum(a.output_high, b.output_high)
        self.output_mean[:, orbits] = average(a.output_mean, b.output_mean)
        variance = average(a.exponent_variance, b.exponent_variance)
        self.spread[orbits] = np.sqrt(np.maximum(variance, 0))
        # From the last upswing of one window to that of the next is a whole number of oscillations.
        upswings = np.where((a.upswings > 0) & (b.upswings > 0), b.upswings, np.nan)
        self.cycle_length[orbits] = (a.steps - a.last_upswing + b.last_upswing) / upswings
