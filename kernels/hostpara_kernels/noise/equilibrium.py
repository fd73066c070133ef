"""The Lotka–Volterra model's equilibrium, and what happens near it.

At an equilibrium P = r H / gamma and f H = gamma: one equation in x = log H, whose slope on a log
scale is 1 + f_h + f_p. A scan brackets its roots, splitting each cell in which the slope changes
sign, so that the two close roots beside a fold are both found.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray

from hostpara_kernels.classes import Stability
from hostpara_kernels.models.base import Floats, Model
from hostpara_kernels.models.lotka_volterra import gamma, r
from hostpara_kernels.noise.classes import EquilibriumType
from hostpara_kernels.noise.logarithms import attack_times, sensitivities, x, y
from hostpara_kernels.simd import (
    LANES,
    Lanes,
    Lanewise,
    any_lane,
    full,
    inlined,
    kernel,
    load,
    rows,
    store,
    where,
)
from hostpara_kernels.symbolic.emit import formula

# Cells are 0.25 wide up to H = e^16, and then widen: a power law's root can lie at any distance.
_POSITIVE = np.cumsum([0.25] * 64 + [2.0**k for k in range(-2, 32) for _ in range(1 + (k < 8))])
_NODES = np.concatenate([-_POSITIVE[::-1], [0.0], _POSITIVE])
_HALVINGS = 54
# Where the slope is smaller than this, rounding alone can make or move a root.
_FLAT = 1e-9
# A bracket that closes on a larger residual holds a pole or a jump.
_RESIDUAL = 1e-4
# The trace counts as zero below this fraction of its terms and of the frequency.
_NEUTRAL = 1e-12


@dataclass(frozen=True)
class Equilibrium:
    """For each point, the stable equilibrium with fewest prey, else the one with fewest.

    `logs` and `densities` have a row for H and one for P. Where `count` is 0, all floats are NaN.
    """

    count: NDArray[np.int64]
    logs: Floats
    densities: Floats
    f_h: Floats
    f_p: Floats
    trace: Floats
    determinant: Floats

    @property
    def discriminant(self) -> Floats:
        return self.trace**2 / 4 - self.determinant

    @property
    def leading_eigenvalue(self) -> tuple[Floats, Floats]:
        """Its real part, and the size of its imaginary part."""
        half, root = self.trace / 2, np.sqrt(np.maximum(self.discriminant, 0))
        with np.errstate(all="ignore"):
            # The product of the two eigenvalues gives the slow one without cancellation.
            real = np.where((half < 0) & (root > 0), self.determinant / (half - root), half + root)
        return real, np.sqrt(np.maximum(-self.discriminant, 0))

    @property
    def fastest_rate(self) -> Floats:
        """The larger modulus of the two eigenvalues."""
        real = abs(self.trace) / 2 + np.sqrt(np.maximum(self.discriminant, 0))
        return np.maximum(real, np.sqrt(abs(self.determinant)))

    @property
    def stability(self) -> NDArray[np.int8]:
        return _first(
            (self.count == 0, Stability.NO_EQUILIBRIUM),
            (self.determinant < 0, Stability.UNSTABLE_REAL),
            (self.trace == 0, Stability.NEUTRAL),
            (self.trace < 0, Stability.STABLE),
            (self.discriminant < 0, Stability.UNSTABLE_COMPLEX),
            (True, Stability.UNSTABLE_REAL),
        )

    @property
    def type(self) -> NDArray[np.int8]:
        return _first(
            (self.count == 0, EquilibriumType.NO_EQUILIBRIUM),
            (self.determinant < 0, EquilibriumType.SADDLE),
            (self.trace == 0, EquilibriumType.CENTRE),
            (self.discriminant < 0, EquilibriumType.FOCUS),
            (True, EquilibriumType.NODE),
        )


def find_equilibrium(model: Model, parameters: Floats) -> Equilibrium:
    """`parameters` is as `Model.pack` gives it."""
    count, found = np.empty(parameters.shape[1]), np.empty((9, parameters.shape[1]))
    _scan(*_formulas(model), _NODES, rows(parameters), count, found)
    found[:, count == 0] = np.nan
    trace, determinant, noise_floor, f_h, f_p = found[:5]
    trace = np.where(abs(trace) <= noise_floor, 0.0, trace)
    return Equilibrium(count.astype(np.int64), found[5:7], found[7:], f_h, f_p, trace, determinant)


def _first(*cases: tuple[Any, int]) -> NDArray[np.int8]:
    conditions, codes = zip(*cases, strict=True)
    return np.select(conditions, [int(code) for code in codes]).astype(np.int8)


@cache
def _formulas(model: Model) -> tuple[Lanewise, Lanewise]:
    f_h, f_p = sensitivities(model)
    trace, determinant = gamma * f_p - r * f_h, r * gamma * (1 + f_h + f_p)
    noise_floor = _NEUTRAL * sp.sqrt((gamma * f_p) ** 2 + (r * f_h) ** 2 + r * gamma)

    def on_the_line(*outputs: sp.Expr) -> Lanewise:
        line = {y: x + sp.log(r / gamma)}
        return formula([x, model.parameter_symbols], [sp.S(e).xreplace(line) for e in outputs])

    return (
        on_the_line(attack_times(model, x) / gamma - 1, 1 + f_h + f_p),
        on_the_line(trace, determinant, noise_floor, f_h, f_p, x, y, sp.exp(x), sp.exp(y)),
    )


@inlined
def _bisect(balance: Lanewise, p: Lanes, low: Lanes, high: Lanes, of_slope: bool) -> Lanes:
    """Where the residual, or its slope, changes sign."""
    at = balance(low, p)
    positive = where(of_slope, at[1], at[0]) > 0
    for _ in range(_HALVINGS):
        middle = 0.5 * (low + high)
        at = balance(middle, p)
        changed = (where(of_slope, at[1], at[0]) > 0) ^ positive
        low, high = where(changed, low, middle), where(changed, middle, high)
    return 0.5 * (low + high)


@kernel
def _scan(
    balance: Lanewise,
    linearise: Lanewise,
    nodes: Floats,
    parameters: Any,
    counts: Floats,
    found: Floats,
) -> None:
    for i in range(0, counts.size, LANES):
        p = load(parameters, i)
        count, best, best_is_stable = full(0, 0.0), full(0, math.nan), full(0, False)
        low = full(0, nodes[0])
        at_low = balance(low, p)
        cell, split = 1, False
        while cell < nodes.size:
            high = full(0, nodes[cell])
            at_high = balance(high, p)
            turns = at_low[1] * at_high[1] < -_FLAT * _FLAT
            # A cell that is split is visited twice: up to the turning point, and on from it.
            split = not split and any_lane(turns)
            if split:
                high = where(turns, _bisect(balance, p, low, high, True), high)
                at_high = balance(high, p)
            else:
                cell += 1
            crosses = (at_low[0] > 0) ^ (at_high[0] > 0)
            crosses &= (at_low[0] == at_low[0]) & (at_high[0] == at_high[0])
            if any_lane(crosses):
                root = _bisect(balance, p, low, high, False)
                at, linear = balance(root, p), linearise(root, p)
                genuine = crosses & (abs(at[0]) < _RESIDUAL) & (abs(at[1]) > _FLAT)
                stable = genuine & (linear[0] < -linear[2]) & (linear[1] > 0)
                best = where((genuine & (count == 0)) | (stable & ~best_is_stable), root, best)
                best_is_stable |= stable
                count += where(genuine, 1.0, 0.0)
            low, at_low = high, at_high
        store(counts, i, count)
        store(found, i, linearise(best, p))
