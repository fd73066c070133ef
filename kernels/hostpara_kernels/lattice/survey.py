"""Everything that is reported about one lattice."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hostpara_kernels.classes import Lattice
from hostpara_kernels.lattice.classify import classify, escaped
from hostpara_kernels.lattice.exponent import exponent
from hostpara_kernels.lattice.records import MEAN, SIZE, SPREAD
from hostpara_kernels.lattice.run import Run
from hostpara_kernels.lattice.setup import Setup
from hostpara_kernels.lattice.synchrony import distances, synchrony, synchrony_length
from hostpara_kernels.lattice.trends import SHORTEST, SUNK
from hostpara_kernels.models.base import Floats, Model

_FIRST_COMPARISON = 64
_STATIC = (Lattice.UNIFORM_EQUILIBRIUM, Lattice.STATIC_PATTERN)


@dataclass
class Survey:
    """`mean` and the coefficients of variation have an entry for each state."""

    kind: Lattice
    underflow: bool
    frames: Floats
    mean: Floats
    cv_space: Floats
    cv_time: Floats
    cv_total: Floats
    synchrony: Floats
    synchrony_length: float = math.nan
    persistence: float = math.nan
    lyapunov: float = math.nan
    lyapunov_error: float = math.nan


def survey(model: Model, setup: Setup, values: Mapping[str, float], replicate: int = 0) -> Survey:
    """Run a lattice and measure it.

    A density too small for a float lies between 0 and the floor. The run takes the floor; if it
    ever had to, a control takes 0, and the answer stands as far as the two agree.
    """
    run, control = _run_with_control(model, setup, values, replicate)
    kind = classify(run)
    underflow = disputed = False
    if control is not None:
        other = classify(control)
        underflow = other != kind or _differ(run, control)
        disputed = underflow and (other != kind or kind == Lattice.UNDECIDED)
    mean, cv_space, cv_time, cv_total = np.full((4, 2), np.nan)
    result = Survey(
        kind=Lattice.UNDECIDED if disputed else kind,
        underflow=underflow,
        frames=_frames(run),
        mean=mean,
        cv_space=cv_space,
        cv_time=cv_time,
        cv_total=cv_total,
        synchrony=np.full(len(distances(setup.size)), np.nan),
    )
    if disputed:
        return result
    result.persistence = _persistence(run)
    if escaped(run):
        return result
    _measure(run, result)
    tangent_met_floor = run.records.lifted[run.rules.tangent_from + 1 :].any()
    if setup.lyapunov and not (underflow and tangent_met_floor):
        result.lyapunov, result.lyapunov_error = exponent(run)
    if kind not in (*_STATIC, Lattice.EXTINCT) and setup.steps >= SHORTEST:
        result.synchrony = synchrony(run.records.samples, setup.boundary == "periodic")
        result.synchrony_length = synchrony_length(result.synchrony)
    return result


def _run_with_control(
    model: Model, setup: Setup, values: Mapping[str, float], replicate: int
) -> tuple[Run, Run | None]:
    """The control comes back only if underflow has left a trace.

    Often just the first crash underflows, and immigrants soon erase it. So the two are compared
    each time that their age doubles, and the control rests for as long as they are the same.
    """
    run, control = Run(model, setup, values, replicate), None
    same_at = age = 0
    while age < setup.generations:
        age = min(max(2 * age, _FIRST_COMPARISON), setup.generations)
        if run.advance(age).records.lifted[same_at + 1 :].any():
            control = control or Run(model, setup, values, replicate, control=True)
            control.advance(age)
            if not np.array_equal(run.census(), control.census()) or _differ(run, control):
                continue
        same_at = age
    return run, None if same_at == age else control


def _differ(run: Run, control: Run) -> bool:
    a, b = (x.records.history[run.setup.transient + 1 :, :, SIZE] for x in (run, control))
    return not np.allclose(a, b, rtol=1e-9, atol=SUNK, equal_nan=True)


def _frames(run: Run) -> Floats:
    frames = run.records.frames
    if run.records.lifted.any():
        frames[np.abs(frames) < SUNK] = 0.0
    if escaped(run):
        frames[np.array(run.setup.frames) >= run.generation] = np.nan
    return frames


def _persistence(run: Run) -> float:
    """The last generation before a species was missing from every cell, or the run escaped."""
    sizes = run.records.history[1 : run.generation + 1 - escaped(run), :, SIZE]
    lost = (sizes[:, run.densities] == 0).any(axis=1)
    if lost.any():
        return float(lost.argmax())
    return float(len(sizes) if escaped(run) else run.setup.generations)


def _measure(run: Run, result: Survey) -> None:
    window = run.records.history[run.setup.transient + 1 :]
    size = window[:, :, SIZE].mean(axis=0)
    present = size >= SUNK
    result.mean = np.where(present, window[:, :, MEAN].mean(axis=0), 0.0)
    # All in units of the mean size, whose square could underflow.
    unit = np.where(present, size, np.nan)
    in_space = (np.nan_to_num(window[:, :, SPREAD]) * (window[:, :, SIZE] / unit) ** 2).mean(axis=0)
    of_total = (window[:, :, MEAN] / unit).var(axis=0)
    between_cells = (run.cell_means / unit[:, None, None]).var(axis=(1, 2))
    # The whole variance splits either way: by generation, or by cell.
    in_time = np.maximum(in_space - between_cells, 0) + of_total
    result.cv_space, result.cv_time, result.cv_total = np.sqrt([in_space, in_time, of_total])
