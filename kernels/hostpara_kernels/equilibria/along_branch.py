"""The equilibria of a model that offers a branch: the roots of its balance, on each of its pieces.

`solvers.roots` finds both equilibria beside a fold, and says what it can miss. A whole stretch of
equilibria counts as none.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import sympy as sp

from hostpara_kernels import portable
from hostpara_kernels.arrays import Floats, Indices
from hostpara_kernels.compiler.evaluation import Curves
from hostpara_kernels.equilibria.equilibrium import Equilibria
from hostpara_kernels.models.description import PIECE_BOUNDED, PIECE_LOW, PIECE_SPAN, Branch, Model
from hostpara_kernels.points import Points
from hostpara_kernels.solvers.eigenvalues import Invariants
from hostpara_kernels.solvers.positive_intervals import OPEN, positive_intervals
from hostpara_kernels.solvers.roots import roots
from hostpara_kernels.solvers.samples import FLAT
from hostpara_kernels.symbolic.formulas import Formula

# A bracket that closes on a larger balance holds a pole or a jump.
_LARGEST_BALANCE = 1e-4


@dataclass(frozen=True)
class Pieces:
    """Pieces of a branch: the point that is the `owner` of each, its parameters, and its `ends`."""

    owner: Indices
    parameters: Points
    ends: Mapping[sp.Symbol, Floats]

    @classmethod
    def whole(cls, points: Points) -> Self:
        """For a branch that is one piece at every point, and whose formulas know its ends."""
        return cls(np.arange(points.size), points, {})

    def take(self, chosen: Indices) -> Self:
        ends = {name: values[chosen] for name, values in self.ends.items()}
        return type(self)(self.owner[chosen], self.parameters.take(chosen), ends)

    def curves(self, formula: Formula, given: Mapping[sp.Symbol, Floats] = {}) -> Curves:
        return Curves.of(formula, self.parameters, {**self.ends, **given})

    @property
    def upper_end(self) -> Floats:
        """NaN for a piece that has none."""
        end = self.ends[PIECE_LOW] + self.ends[PIECE_SPAN]
        return np.where(self.ends[PIECE_BOUNDED] > 0, end, np.nan)


def pieces_of(model: Model, points: Points) -> Pieces:
    """The pieces of the model's branch at these points."""
    if model.branch is None or model.branch.domain is None:
        return Pieces.whole(points)
    domain = Curves.of(model.branch.domain, points)
    found = positive_intervals(domain, model.branch.nodes, of=("inside",))
    domain, parameters = domain.take(found.point), points.take(found.point)
    low = np.where(found.low.cause == OPEN, 0.0, domain.at(found.low.position)["density"])
    high, is_bounded = domain.at(found.high.position)["density"], found.high.cause != OPEN
    scale = parameters[model.scale] if model.scale else 1.0
    span = np.where(is_bounded, high - low, np.where(low > 0, low, scale))
    ends = {PIECE_LOW: low, PIECE_SPAN: span, PIECE_BOUNDED: is_bounded.astype(float)}
    return Pieces(found.point, parameters, ends)


def along_branch(model: Model, branch: Branch, points: Points) -> Equilibria:
    pieces = pieces_of(model, points)
    balance = pieces.curves(branch.balance)
    slope = "slope" if "slope" in balance.names else None
    found = roots(balance, branch.nodes, of="balance", slope=slope)
    if slope:
        there = balance.take(found.point).at(found.position)
        is_isolated_root = (abs(there["balance"]) < _LARGEST_BALANCE) & (abs(there[slope]) > FLAT)
        found = found.take(np.flatnonzero(is_isolated_root))

    there = pieces.curves(branch.linearisation).take(found.point).at(found.position)
    coordinates = there["coordinates"] if "coordinates" in there else portable.log(there["state"])
    invariants = Invariants(*there["invariants"]) if "invariants" in there else None
    equilibria = Equilibria.judged(
        model.time,
        pieces.owner[found.point],
        there["state"],
        coordinates,
        there["jacobian"],
        invariants,
    )
    equilibria.sensitivities = {name: there[name] for name, _ in branch.sensitivities}
    return equilibria
