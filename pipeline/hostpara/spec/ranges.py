"""Checking that parameters stay in range all over a grid, without ever holding the grid."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import sympy as sp

from hostpara.spec.listing import CASE, ROWS_AT_ONCE, SAMPLE, Listing, axis_names, columns_at
from hostpara.spec.names import Refusal
from hostpara.spec.parameters import Resolved
from hostpara_kernels.arrays import Floats, Indices
from hostpara_kernels.models.parameter import Constraint, Parameter
from hostpara_kernels.symbolic.guarded import names_in, substitute, verbatim
from hostpara_kernels.symbolic.intervals import ANYTHING, Interval, bounds
from hostpara_kernels.symbolic.numeric import evaluate

# A box of up to this many points is evaluated; a larger one is bounded, and halved if need be.
_SMALL_BOX = 2**16
# After so many boxes, the bounds are taken to be too wide ever to settle it.
_MAX_BOXES = 1000
_FOR_SAMPLES = "Narrow the distribution; a normal or lognormal one takes low and high"

# Positions along each axis that a formula depends on, in rising order of an axis's values.
Box = Mapping[str, Indices]


class _Offender(NamedTuple):
    """A value that a parameter does not allow, and its position along each axis."""

    value: float
    positions: dict[str, int]


class ParameterRanges:
    """Where a check takes `cases`, those are the only ones that it applies to."""

    def __init__(self, resolved: Resolved, listings: Mapping[str, Listing]) -> None:
        self._formulas, self._listings = resolved.formulas, listings
        self._axes = {axis.name: axis for axis in resolved.axes}
        self._rising = {axis.name: np.argsort(axis.values) for axis in resolved.axes}
        self._extremes = {x.name: Interval(x.values.min(), x.values.max()) for x in resolved.axes}
        for listing in listings.values():
            self._extremes |= listing.extremes

    def extremes(self) -> dict[str, Interval]:
        """Each parameter's least and greatest value; for a formula on a huge grid, bounds."""
        extremes = {}
        for name, formula in self._formulas.items():
            axes = axis_names(names_in(formula), self._listings)
            listed = [self._listings[axis].axis for axis in axes if axis in self._listings]
            size = math.prod(len(x.values) for x in (*listed, *map(self._axes.get, axes)) if x)
            if size <= _SMALL_BOX and not formula.is_Symbol:
                values = self._on_grid(formula, next(self._boxes(formula, None)))
                low, high = float(np.fmin.reduce(values, None)), float(np.fmax.reduce(values, None))
            else:
                low, high = bounds(formula, self._extremes)
            extremes[name] = Interval(low, high) if low <= high else ANYTHING
        return extremes

    def check(self, parameter: Parameter, context: str = "", cases: Indices | None = None) -> None:
        name = parameter.name
        if name not in self._formulas:
            return
        if found := self._offender(self._formulas[name], parameter, cases):
            value, positions = found
            where = (
                f" at {self._place(positions, name)}" if positions and name not in positions else ""
            )
            problem = "has no real value" if math.isnan(value) else f"{value:.15g} is out of range"
            meaning = "" if parameter.meaning == name else f" ({parameter.meaning})"
            advice = f". {_FOR_SAMPLES}" if SAMPLE in positions.keys() & self._listings else ""
            is_column = CASE in self._listings and name in self._listings[CASE].parameters
            raise Refusal(
                ("cases" if is_column else "parameters", name),
                f"{problem}{where}{context}; {name}{meaning} must be {parameter.allowed}{advice}",
            )

    def check_constraint(
        self, constraint: Constraint, cases: Indices | None = None, table: str = "parameters"
    ) -> None:
        if not set(names_in(constraint.expression)) <= set(self._formulas):
            return
        formula = substitute(constraint.expression, self._formulas, verbatim)
        limit = Parameter(constraint.parameter, "", high=constraint.most, high_included=True)
        if found := self._offender(formula, limit, cases):
            where = f" at {self._place(found.positions, limit.name)}" if found.positions else ""
            raise Refusal(
                (table, constraint.parameter),
                f"{constraint.excess}{where}, {constraint.advice}",
            )

    def _boxes(self, formula: sp.Expr, cases: Indices | None) -> Iterator[Box]:
        """The formula's whole grid, with listings cut into pieces."""
        parts: dict[str, list[Indices | range]] = {}
        for name in axis_names(names_in(formula), self._listings):
            if name in self._listings:
                every = range(len(self._listings[name].axis.values))
                rows = cases if name == CASE and cases is not None else every
                parts[name] = [
                    rows[i : i + ROWS_AT_ONCE] for i in range(0, len(rows), ROWS_AT_ONCE)
                ]
            else:
                parts[name] = [self._rising[name]]
        for pieces in itertools.product(*parts.values()):
            yield {name: np.asarray(piece) for name, piece in zip(parts, pieces, strict=True)}

    def _offender(
        self, formula: sp.Expr, parameter: Parameter, cases: Indices | None
    ) -> _Offender | None:
        is_listed = self._listings.keys() & axis_names(names_in(formula), self._listings)
        if is_listed and parameter.allows(bounds(formula, self._extremes)).all():
            return None
        found = (self._search(box, formula, parameter) for box in self._boxes(formula, cases))
        return next(filter(None, found), None)

    def _search(self, whole: Box, formula: sp.Expr, parameter: Parameter) -> _Offender | None:
        boxes = [whole]
        for _ in range(_MAX_BOXES):
            box = boxes.pop()
            small = _size(box) <= _SMALL_BOX
            sample = box if small else {name: _ends(axis) for name, axis in box.items()}
            if _size(sample) <= _SMALL_BOX:
                values = self._on_grid(formula, sample)
                if not (fine := parameter.allows(values)).all():
                    at = np.unravel_index(np.argmin(fine), fine.shape)
                    positions = {
                        name: int(sample[name][i]) for name, i in zip(sample, at, strict=True)
                    }
                    return _Offender(float(values[at]), positions)
            if not small and not parameter.allows(self._bounds(formula, box)).all():
                longest = max(box, key=lambda name: box[name].size)
                boxes += [{**box, longest: half} for half in np.array_split(box[longest], 2)]
            if not boxes:
                return None
        raise Refusal(
            ("parameters", parameter.name),
            f"its formula cannot be shown to stay {parameter.allowed} on so large a grid; "
            "bound it with min(...) or max(...), or make it an axis",
        )

    def _columns(self, formula: sp.Expr, positions: Box) -> dict[str, Floats]:
        return columns_at(names_in(formula), positions, self._axes.values(), self._listings)

    def _on_grid(self, formula: sp.Expr, box: Box) -> Floats:
        crossed = dict(zip(box, np.ix_(*box.values()), strict=True))
        return evaluate(formula, self._columns(formula, crossed))

    def _bounds(self, formula: sp.Expr, box: Box) -> Interval:
        telling = {name: x if name in self._listings else _ends(x) for name, x in box.items()}
        columns = self._columns(formula, telling)
        return bounds(formula, {name: (x.min(), x.max()) for name, x in columns.items()})

    def _place(self, positions: Mapping[str, int], parameter: str) -> str:
        return ", ".join(
            self._listings[name].place(position, parameter)
            if name in self._listings
            else f"{name} = {self._axes[name].values[position]:.15g}"
            for name, position in positions.items()
        )


def _size(box: Box) -> int:
    return math.prod(axis.size for axis in box.values())


def _ends(axis: Indices) -> Indices:
    return axis[[0, -1]] if axis.size > 1 else axis
