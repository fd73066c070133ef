"""What every model is: states, parameters and the expressions that advance the states."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

from hostpara_kernels.symbolic.functions import symbol

Floats = NDArray[np.float64]
Kind = Literal["host_parasitoid", "map", "lotka_volterra"]

# Beyond this size a state counts as escaped to infinity. Its square still fits in a float.
CEILING = 1e150


class ModelError(ValueError):
    """A model that cannot be built. The message names the key and the mend."""


@dataclass(frozen=True)
class Parameter:
    """A named number. `default` is a number, an expression in other parameters, or None."""

    name: str
    meaning: str
    default: float | str | None = None
    low: float = -math.inf
    high: float = math.inf
    low_included: bool = False
    high_included: bool = False
    units: str = "1"

    @property
    def allowed(self) -> str:
        """The range, in words."""
        if self.low == self.high:
            return f"{self.low:g}"
        limits = []
        if math.isfinite(self.low):
            limits.append(f"{'at least' if self.low_included else 'above'} {self.low:g}")
        if math.isfinite(self.high):
            limits.append(f"{'at most' if self.high_included else 'below'} {self.high:g}")
        elif not self.high_included:
            limits.append("finite")
        return " and ".join(limits) or "a number"

    def allows(self, values: ArrayLike) -> NDArray[np.bool_]:
        x = np.asarray(values, dtype=float)
        above = x >= self.low if self.low_included else x > self.low
        below = x <= self.high if self.high_included else x < self.high
        return above & below


@dataclass(frozen=True)
class State:
    """A state variable. A density is never negative; a state with a period is an angle."""

    name: str
    meaning: str
    start: Parameter
    density: bool = False
    period: float | None = None

    @property
    def symbol(self) -> sp.Symbol:
        return symbol(self.name)


@dataclass(frozen=True)
class Frame:
    """The parts of a host–parasitoid map, for analyses that follow its branch of equilibria.

    `survival` is s(H), in the symbol H. `hazard` is z, in the symbols P and V. The fraction of
    hosts that escapes is f = mu + (1 − mu) e^(−z).
    """

    growth: str
    escape: str
    timing: str
    survival: sp.Expr
    hazard: sp.Expr


@dataclass(frozen=True)
class Model:
    """A model. `update` is the next state of a map, or the rate of change in continuous time.

    `parameters` leaves out the starts, which belong to the states. `equations` is for people:
    (left side, right side) pairs, in terms of each other, from which `update` was made.
    """

    kind: Kind
    states: tuple[State, ...]
    parameters: tuple[Parameter, ...]
    update: tuple[sp.Expr, ...]
    equations: tuple[tuple[str, sp.Expr], ...]
    frame: Frame | None = None

    @property
    def discrete(self) -> bool:
        return self.kind != "lotka_volterra"

    @property
    def starts(self) -> tuple[Parameter, ...]:
        return tuple(state.start for state in self.states)

    @property
    def state_symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(state.symbol for state in self.states)

    @property
    def parameter_symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(symbol(parameter.name) for parameter in self.parameters)

    def pack(self, values: Mapping[str, ArrayLike], size: int) -> Floats:
        """The parameters of `size` points, a row each; one row of zeros if the model has none."""
        return _rows(self.parameters, values, size) if self.parameters else np.zeros((1, size))

    def pack_starts(self, values: Mapping[str, ArrayLike], size: int) -> Floats:
        return _rows(self.starts, values, size)


def _rows(parameters: tuple[Parameter, ...], values: Mapping[str, ArrayLike], size: int) -> Floats:
    rows = np.empty((len(parameters), size))
    for row, parameter in zip(rows, parameters, strict=True):
        row[:] = values[parameter.name]
    return rows
