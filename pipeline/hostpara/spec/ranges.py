"""Checking that parameters stay in range all over a grid, without ever holding the grid."""

import math
from collections.abc import Mapping

import numpy as np
import sympy as sp

from hostpara.spec.names import Refusal
from hostpara.spec.parameters import Resolved
from hostpara_kernels.models.base import CEILING, Floats, Model, Parameter
from hostpara_kernels.symbolic.guarded import names_in, verbatim
from hostpara_kernels.symbolic.intervals import ANYTHING, Interval, bounds
from hostpara_kernels.symbolic.numeric import evaluate

# A box of up to this many points is evaluated; a larger one is bounded, and halved if need be.
_SMALL_BOX = 2**16
_MAX_BOXES = 1000

Box = Mapping[str, Floats]


class Ranges:
    def __init__(self, resolved: Resolved) -> None:
        self._formulas = resolved.formulas
        self._axes = {axis.name: np.sort(axis.values) for axis in resolved.axes}
        self._checked: set[Parameter] = set()

    def extremes(self) -> dict[str, Interval]:
        """Each parameter's least and greatest value; for a formula on a huge grid, bounds."""
        extremes = {}
        for name, formula in self._formulas.items():
            box = self._box(formula)
            if _size(box) <= _SMALL_BOX:
                values = _on_grid(formula, box)
                low, high = float(values.min()), float(values.max())
            else:
                low, high = _bounds(formula, box)
            extremes[name] = (low, high) if low <= high else ANYTHING
        return extremes

    def check(self, parameter: Parameter, context: str = "") -> None:
        name = parameter.name
        if name not in self._formulas or parameter in self._checked:
            return
        self._checked.add(parameter)
        if found := self._offender(self._formulas[name], parameter):
            value, point = found
            where = f" at {_place(point)}" if point and name not in point else ""
            problem = "has no real value" if math.isnan(value) else f"{value:.15g} is out of range"
            meaning = "" if parameter.meaning == name else f" ({parameter.meaning})"
            raise Refusal(
                ("parameters", name),
                f"{problem}{where}{context}; {name}{meaning} must be {parameter.allowed}",
            )

    def check_hassell(self, model: Model) -> None:
        """Hassell's survival holds R^(1/q), which has to stay well inside a float."""
        if model.frame and model.frame.growth == "hassell" and {"R", "q"} <= set(self._formulas):
            per_q = verbatim(sp.Pow, self._formulas["q"], sp.S.NegativeOne)
            exponent = verbatim(sp.Mul, verbatim(sp.log, self._formulas["R"]), per_q)
            limit = Parameter("q", "", high=math.log(CEILING), high_included=True)
            if found := self._offender(exponent, limit):
                where = f" at {_place(found[1])}" if found[1] else ""
                raise Refusal(
                    ("parameters", "q"),
                    f'R^(1/q) is beyond 1e150{where}, too large for growth = "hassell"; '
                    "raise q or lower R",
                )

    def _box(self, formula: sp.Expr) -> Box:
        return {name: self._axes[name] for name in names_in(formula)}

    def _offender(
        self, formula: sp.Expr, parameter: Parameter
    ) -> tuple[float, dict[str, float]] | None:
        """A value that the parameter does not allow, and the point of the grid that gives it."""
        boxes = [self._box(formula)]
        for _ in range(_MAX_BOXES):
            box = boxes.pop()
            small = _size(box) <= _SMALL_BOX
            sample = box if small else {name: _ends(axis) for name, axis in box.items()}
            if _size(sample) <= _SMALL_BOX:
                values = _on_grid(formula, sample)
                if not (fine := parameter.allows(values)).all():
                    at = np.unravel_index(np.argmin(fine), fine.shape)
                    point = {name: sample[name][i] for name, i in zip(sample, at, strict=True)}
                    return float(values[at]), point
            if not small and not parameter.allows(_bounds(formula, box)).all():
                longest = max(box, key=lambda name: box[name].size)
                boxes += [{**box, longest: half} for half in np.array_split(box[longest], 2)]
            if not boxes:
                return None
        raise Refusal(
            ("parameters", parameter.name),
            f"its formula cannot be shown to stay {parameter.allowed} on so large a grid; "
            "bound it with min(...) or max(...), or make it an axis",
        )


def _size(box: Box) -> int:
    return math.prod(axis.size for axis in box.values())


def _ends(axis: Floats) -> Floats:
    return axis[[0, -1]] if axis.size > 1 else axis


def _on_grid(formula: sp.Expr, box: Box) -> Floats:
    return evaluate(formula, dict(zip(box, np.ix_(*box.values()), strict=True)))


def _bounds(formula: sp.Expr, box: Box) -> Interval:
    return bounds(formula, {name: (axis[0], axis[-1]) for name, axis in box.items()})


def _place(point: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.15g}" for name, value in point.items())
