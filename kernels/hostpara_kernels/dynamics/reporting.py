"""From what was measured on the compiled map to what is said of the user's own model."""

import numpy as np

from hostpara_kernels.arrays import Floats
from hostpara_kernels.classes import Dynamics
from hostpara_kernels.dynamics.compiled_flow import CompiledFlow
from hostpara_kernels.dynamics.compiled_map import CompiledMap
from hostpara_kernels.dynamics.long_run import LongRun


def generation_time(compiled: CompiledMap, p: Floats) -> Floats:
    """How much of the model's time one step of the compiled map is."""
    return p[compiled.stride_row] if isinstance(compiled, CompiledFlow) else np.ones(p.shape[1])


def reported(compiled: CompiledMap, ends: LongRun, p: Floats) -> LongRun:
    """A copy in the model's own time, without the exponents of hidden clocks. Of a flow, `period`
    then counts peaks. Its orbits can no longer be followed.
    """
    clocks, is_flow = compiled.model.hidden_clocks, isinstance(compiled, CompiledFlow)
    if not clocks and not is_flow:
        return ends
    ends = ends.take(np.arange(ends.kind.size))
    for _ in clocks:
        ends.exponents = _without_a_zero(ends.exponents)
    if clocks and not any(x.turn is not None for x in compiled.model.visible):
        ends.lyapunov = ends.exponents[0].copy()
    if is_flow:
        stride = generation_time(compiled, p)
        for name in ("exponents", "lyapunov", "spread"):
            setattr(ends, name, getattr(ends, name) / stride)
        ends.cycle_length = ends.cycle_length * stride
        ends.steps_used = np.rint(ends.steps_used * stride).astype(np.int64)
        has_lap = (ends.duration > 0) & (ends.kind != Dynamics.EXTINCT)
        ends.period[has_lap] = np.maximum(ends.peaks[has_lap], 1)
    return ends


def _without_a_zero(exponents: Floats) -> Floats:
    """The one nearest to 0 is left out."""
    nearest = np.nan_to_num(abs(exponents), nan=np.inf).argmin(axis=0)
    comes_before = np.arange(len(exponents) - 1)[:, None] < nearest
    return np.where(comes_before, exponents[:-1], exponents[1:])
