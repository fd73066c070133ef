"""Which points of a larger sweep are those of a smaller one, and what keeps it from holding all."""

import json
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hostpara.plan.grids import Grid
from hostpara.spec import Axis, Sweep
from hostpara.spec.cases import Cases
from hostpara.spec.listing import CASE, SAMPLE
from hostpara.spec.model_table import TERM_MEANINGS
from hostpara.spec.sample import Sample
from hostpara.wording import counted, difference
from hostpara_kernels.arrays import Indices, Mask
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.parse import meant, parse

NEW = -1


@dataclass(frozen=True)
class Overlap:
    """Both mappings are by axis of the new sweep, and have an entry for each of its positions.

    For an axis that the old sweep has too, `positions` are the old ones, or `NEW`. For one that
    sets what was fixed, `agrees` says where it sets the old value.
    """

    positions: Mapping[str, Indices]
    agrees: Mapping[str, Mask]

    def sources(self, axis: str, span: range, was_used: bool) -> Indices:
        """Old positions, or `NEW`. An axis that the old results lacked counts as one position."""
        if was_used:
            return self.positions[axis][span.start : span.stop]
        if axis in self.agrees:
            return np.where(self.agrees[axis][span.start : span.stop], 0, NEW)
        return np.zeros(len(span), np.intp)

    def is_unchanged(self, old: Collection[Axis], new: Collection[Axis]) -> bool:
        """Whether these are the same axes, with the same points in the same order."""
        return [x.name for x in old] == [x.name for x in new] and all(
            np.array_equal(self.positions[x.name], np.arange(len(x.values))) for x in old
        )


class Comparison:
    """`obstacles` has a line for each change that would alter or drop a result of the old sweep."""

    def __init__(self, old: Sweep, old_grids: Collection[Grid], new: Sweep) -> None:
        self._old, self._new = old, new
        self._read = _parameters_read(old, old_grids)
        self._positions: dict[str, Indices] = {}
        self._agrees: dict[str, Mask] = {}
        self.obstacles = [*self._model(), *self._parameters()]
        if not self.obstacles:
            self.obstacles = [*self._plain_axes(), *self._cases(), *self._sample()]
        self.overlap = Overlap(self._positions, self._agrees)

    def _model(self) -> Iterator[str]:
        old, new = self._old.spec["model"], self._new.spec["model"]
        for key in {**old, **new, **dict.fromkeys(self._old.model_keys)}:
            was, now = old.get(key), new.get(key)
            if key in TERM_MEANINGS and old["kind"] == new["kind"]:
                is_kept = type(was) is type(now) if type(was) is not str else was == now
                is_fine = is_kept or (isinstance(was, str) and key in self._new.model_keys)
            elif key == "define":
                is_fine = (was or {}).items() <= (now or {}).items()
            else:
                is_fine = json.dumps(was) == json.dumps(now)
            if not is_fine:
                yield difference(f"model.{key}", was, now)

    def _parameters(self) -> Iterator[str]:
        old, new = self._old, self._new
        for name in self._read:
            was, now = (_how_given(sweep, name) for sweep in (old, new))
            if name in old.fixed and (
                now in ("axis", CASE) or new.fixed.get(name) == old.fixed[name]
            ):
                continue
            before, after = (sweep.spec["parameters"].get(name) for sweep in (old, new))
            if was != now or (was != "axis" and before != after):
                shown = (
                    "a column" if how == CASE else x for how, x in ((was, before), (now, after))
                )
                yield difference(f"parameters.{name}", *shown)

    def _fixed_before(self, name: str) -> Any:
        """The one value that the old results have of a parameter or a model key, if they do."""
        if name in self._new.model_keys:
            label = self._old.spec["model"].get(name)
            return label if isinstance(label, str) else None
        return self._old.fixed.get(name) if name in self._read else None

    def _plain_axes(self) -> Iterator[str]:
        old_axes = {x.name: x for x in (*self._old.model_axes, *self._old.axes)}
        for axis in (*self._new.model_axes, *self._new.axes):
            name, is_model = axis.name, axis.name in self._new.model_keys
            key = f"{'model' if is_model else 'parameters'}.{name}"
            if name in self._new.listings:
                continue
            if name in old_axes and (is_model or name in self._read):
                values = old_axes[name].values
                self._positions[name], lost = _matched([values], [axis.values])
                if lost.size:
                    yield (
                        f"{key}: the axis lacks {counted(lost.size, 'value')} of the store, such "
                        f"as {values[lost[0]]}. Keep them: a list may hold ranges and values, as "
                        "in [{ start = 1, stop = 5, num = 9 }, 6, 8]"
                    )
            elif (value := self._fixed_before(name)) is not None:
                self._agrees[name] = axis.values == value
                if not self._agrees[name].any():
                    yield f"{key}: the axis lacks {value}, which the store has; add it"

    def _cases(self) -> Iterator[str]:
        old, new = self._old.cases, self._new.cases
        if new is None:
            return
        columns, agrees = new.with_role("parameter", "model"), np.ones(len(new.axis.values), bool)
        fixed = {name: x for name in columns if (x := self._fixed_before(name)) is not None}
        for name, value in fixed.items():
            agrees &= (columns[name] == value) | (columns[name] != columns[name])  # or is blank
        self._agrees[CASE] = agrees
        as_before = ", ".join(f"{name} = {value}" for name, value in fixed.items())
        own = old.with_role("parameter", "model") if old else {}
        names = [name for name in own if name in self._read or name in self._old.model_keys]
        if not (old and names):
            if not agrees.any():
                yield f"cases: no case has {as_before}, as the store does; add one"
            return
        before = [*(own[name] for name in names), np.ones(len(old.axis.values), bool)]
        after = [*(columns[name] for name in names), agrees]
        self._positions[CASE], lost = _matched(before, after)
        if not lost.size:
            lost = _with_other_values(old, before, new, after)
        if lost.size:
            advice = f", and give them {as_before}" if fixed else ""
            yield (
                f"cases: {counted(lost.size, 'case')} of the store would be changed or dropped, "
                f"such as case {old.axis.values[lost[0]]}; keep the old rows as they were{advice}"
            )

    def _sample(self) -> Iterator[str]:
        old, new = self._old.sample, self._new.sample
        if old is None or new is None:
            return
        if old.parameters != new.parameters:
            yield difference("the drawn parameters", old.parameters, new.parameters)
        for key in ("method", "seed"):
            if getattr(old, key) != getattr(new, key):
                yield difference(f"sample.{key}", getattr(old, key), getattr(new, key))
        if new.n < old.n:
            yield difference("sample.n", old.n, new.n)
        elif new.n > old.n and old.method == "latin":
            yield (
                f"{difference('sample.n', old.n, new.n)}. A larger Latin hypercube keeps none of "
                'the points; method = "sobol" and "random" do'
            )
        if old.sensitivity and not new.sensitivity:
            yield difference("sample.sensitivity", True, False)
        self._positions[SAMPLE] = _sample_positions(old, new)


def _parameters_read(sweep: Sweep, grids: Collection[Grid]) -> list[str]:
    """Those that a computation or a formula reads. The others have no bearing on any result."""
    computations = (c for grid in grids for c in grid.computations.values())
    read = {name for c in computations for name in (*c.parameters, *c.nested)}
    read |= {name for analysis in sweep.analyses.values() for name, _ in analysis.ties}
    for given in sweep.spec["parameters"].values():
        if isinstance(given, str):
            read |= {meant(word, sweep.formulas) for word in names_in(parse(given))}
    return [name for name in sweep.formulas if name in read]


def _how_given(sweep: Sweep, name: str) -> str:
    listed = (axis for axis, listing in sweep.listings.items() if name in listing.parameters)
    return next(listed, "axis" if any(axis.name == name for axis in sweep.axes) else "value")


def _codes(old: list[NDArray[Any]], new: list[NDArray[Any]]) -> tuple[Indices, Indices]:
    """A number for each row of two tables, the same for equal rows."""
    first, *others = columns = list(map(np.concatenate, zip(old, new, strict=True)))
    if others or first.dtype == object:
        import pandas as pd  # slow to import, and so kept from a plain axis

        both = pd.DataFrame(dict(enumerate(columns)))
        codes = both.groupby(list(both.columns), sort=False, dropna=False).ngroup().to_numpy()
    else:
        _, codes = np.unique(first, return_inverse=True)
    return codes[: len(old[0])], codes[len(old[0]) :]


def _matched(old: list[NDArray[Any]], new: list[NDArray[Any]]) -> tuple[Indices, Indices]:
    """For each new row an equal old one, or `NEW`; and the old rows that have become rarer."""
    before, after = _codes(old, new)
    kinds = max(before.max(), after.max()) + 1
    position_of = np.full(kinds, NEW)
    position_of[before] = np.arange(len(before))
    positions, shared = position_of[after], min(len(before), len(after))
    in_place = np.flatnonzero(before[:shared] == after[:shared])
    positions[in_place] = in_place  # repeated rows too, or an unchanged table would seem changed
    is_rarer = np.bincount(after, minlength=kinds) < np.bincount(before, minlength=kinds)
    return positions, np.flatnonzero(is_rarer[before])


def _with_other_values(
    old: Cases, before: list[NDArray[Any]], new: Cases, after: list[NDArray[Any]]
) -> Indices:
    """The old cases whose label now stands for other values. A case may get another label."""
    if not (old.label and new.label):
        return np.zeros(0, np.intp)
    was, now = (
        [x.values for x in cases.columns if x.header == cases.label] for cases in (old, new)
    )
    is_still_a_label = np.isin(*_codes(was, now))
    return np.flatnonzero(is_still_a_label & ~np.isin(*_codes(was + before, now + after)))


def _sample_positions(old: Sample, new: Sample) -> Indices:
    rows, within = np.divmod(new.axis.values, new.points_per_row)
    is_old = (rows < old.n) & (within < old.points_per_row)
    return np.where(is_old, rows * old.points_per_row + within, NEW)
