"""Rough values of procedures, without a compiler.

They serve to try a model's equations while it is built: they are exactly 0 where the true value
is, and otherwise of about its size. No result is computed from them.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from hostpara_kernels.symbolic.procedures import Integrated, SeasonEnd, Solved

Value = Callable[[Mapping[str, Any], sp.Expr], Any]

_HALVINGS, _EULER_STEPS = 24, 8
# No step changes a variable by more than this, or than its own size, so that none overflows.
_LARGEST_CHANGE = 2.0


def root(node: Solved, values: Mapping[str, Any], value: Value) -> Any:
    def residual(x: Any) -> Any:
        return value({**values, node.unknown.name: x}, node.residual)

    first, high = (value(values, end) for end in node.between)
    low, rises = first, residual(high) > 0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_beyond = (residual(middle) > 0) == rises
        low, high = np.where(is_beyond, low, middle), np.where(is_beyond, middle, high)
    return low if node.has_trivial_root else np.where(residual(first) == 0, first, high)


def end(node: Integrated | SeasonEnd, values: Mapping[str, Any], value: Value) -> Any:
    duration, variables, _ = node.problem
    step = value(values, duration) / _EULER_STEPS
    now = {x.symbol.name: value(values, x.start) for x in variables}
    for _ in range(_EULER_STEPS):
        known = {**values, **now}
        for x in variables:
            largest = np.maximum(abs(known[x.symbol.name]), _LARGEST_CHANGE)
            change = np.clip(step * value(known, x.rate), -largest, largest)
            now[x.symbol.name] = known[x.symbol.name] + change
    return now[node.symbol.name]
