"""A model's parameters, and the values that they may take."""

import math
from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from hostpara_kernels.arrays import Mask
from hostpara_kernels.symbolic.functions import Mod
from hostpara_kernels.symbolic.guarded import names_in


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

    @classmethod
    def fraction(cls, name: str, meaning: str, default: float | str | None = None) -> "Parameter":
        """One from 0 to 1, with both ends."""
        return cls(name, meaning, default, low=0, high=1, low_included=True, high_included=True)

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

    def allows(self, values: ArrayLike) -> Mask:
        x = np.asarray(values, dtype=float)
        above = x >= self.low if self.low_included else x > self.low
        below = x <= self.high if self.high_included else x < self.high
        return above & below


@dataclass(frozen=True)
class Constraint:
    """A limit on several parameters together: `expression` may not be above `most`.

    A refusal names the `parameter`, and reads "`excess`, `advice`".
    """

    expression: sp.Expr
    most: float
    parameter: str
    excess: str
    advice: str


def whole_number(expression: sp.Expr, what: str, least: int) -> list[Constraint]:
    name = "".join(names_in(expression)[:1])
    advice = f"but it counts generations; give whole numbers from {least} up"
    return [
        Constraint(-expression, -least, name, f"{what} is below {least}", advice),
        Constraint(Mod(expression, 1), 0, name, f"{what} is not a whole number", advice),
    ]
