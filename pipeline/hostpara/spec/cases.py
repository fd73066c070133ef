"""The `[cases]` table: an axis with a point for each row of a table."""

import hashlib
import os
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hostpara.spec.headers import coordinate_names
from hostpara.spec.listing import CASE, MODEL_NUMBER, Axis
from hostpara.spec.names import Refusal
from hostpara.spec.numbers import as_json
from hostpara.spec.tables import RawTable
from hostpara_kernels.arrays import Floats, Indices
from hostpara_kernels.symbolic.intervals import ANYTHING, Interval

# The spec is read whenever a store is, so it holds the rows of a longer table only as a digest.
MOST_CELLS_IN_SPEC = 100_000

Role = Literal["parameter", "model", "label", "note"]


@dataclass(frozen=True)
class Column:
    """`header` is in its standard spelling. `name` is the column's in the results."""

    header: str
    name: str
    role: Role
    values: NDArray[Any]
    long_name: str
    units: str = "1"


@dataclass(frozen=True, eq=False)
class Cases:
    """`label` is the header that names the cases, and `notes` those that were declared as notes.

    Each case has one of `models`: the labels of the model keys that are columns.
    """

    columns: tuple[Column, ...]
    label: str | None
    notes: tuple[str, ...]
    models: tuple[tuple[str, ...], ...]
    model_numbers: Indices
    axis: Axis
    source: RawTable
    headers_as_typed: Mapping[str, str]

    def with_role(self, *roles: Role) -> dict[str, NDArray[Any]]:
        return {column.name: column.values for column in self.columns if column.role in roles}

    @property
    def parameters(self) -> tuple[str, ...]:
        return tuple(self.with_role("parameter"))

    @property
    def model_keys(self) -> tuple[str, ...]:
        return tuple(self.with_role("model"))

    def column(self, parameter: str, positions: Indices) -> Floats:
        if parameter == MODEL_NUMBER:
            return self.model_numbers[positions].astype(float)
        return self.with_role("parameter")[parameter][positions]

    @cached_property
    def extremes(self) -> dict[str, Interval]:
        ends = {
            name: Interval(float(np.fmin.reduce(values)), float(np.fmax.reduce(values)))
            for name, values in self.with_role("parameter").items()
        }
        return {name: x if x.low <= x.high else ANYTHING for name, x in ends.items()}

    def place(self, position: int, parameter: str) -> str:
        """The parameter's cell, if it has a column, and else the first of the row."""
        first, *_ = typed = self.headers_as_typed
        return self.source.place(typed.get(parameter, typed[first]), position)

    @property
    def options(self) -> dict[str, Any]:
        """The keys of the table, but for its rows."""
        given = {"label": self.label, "notes": list(self.notes)}
        return {key: value for key, value in given.items() if value}

    @property
    def whole(self) -> dict[str, Any]:
        """The table with its rows as arrays, from which it can be read again."""
        return self.options | {"rows": {x.header: x.values for x in self.columns}}

    @property
    def normal(self) -> dict[str, Any]:
        if len(self.columns) * len(self.axis.values) <= MOST_CELLS_IN_SPEC:
            return self.options | {"rows": {x.header: _as_list(x.values) for x in self.columns}}
        digest = hashlib.sha256()
        for values in (column.values for column in self.columns):
            is_text = values.dtype == object
            digest.update("\0".join(values).encode() if is_text else values.astype("<f8").data)
        coordinates = {column.header: column.name for column in self.columns}
        return self.options | {"coordinates": coordinates, "digest": digest.hexdigest()}


def with_free_names(cases: Cases, taken: Collection[str]) -> Cases:
    """With a name that is not `taken` for each column that sets nothing."""
    # A label column called `case` is the axis itself.
    free = [x for x in cases.columns if x.role in ("label", "note")]
    free = [x for x in free if not x.header == cases.label == CASE]
    names = coordinate_names((x.header for x in free), taken, prefix=CASE)
    columns = tuple(replace(x, name=names.get(x.header, x.name)) for x in cases.columns)
    return replace(cases, columns=columns)


def _as_list(values: NDArray[Any]) -> list[Any]:
    items: list[Any] = values.tolist()
    return items if values.dtype == object else [None if x != x else as_json(x) for x in items]


def case_axis(labels: NDArray[Any] | None, size: int) -> Axis:
    """A repeated label gets a count from its second time on, so that each picks out one case."""
    if labels is None:
        return Axis(CASE, np.arange(size, dtype=np.int32), "case")
    hashes = np.sort(np.fromiter(map(hash, labels), np.int64, size))  # far quicker than a set
    if (hashes[1:] == hashes[:-1]).any():
        labels, used, seen = labels.copy(), set(labels), Counter[str]()
        for position, label in enumerate(labels):
            seen[label] += 1
            if seen[label] > 1:
                while (counted := f"{label} ({seen[label]})") in used:
                    seen[label] += 1
                labels[position] = counted
    return Axis(CASE, labels, "case")


def as_table(given: Any) -> dict[str, Any]:
    """`cases` may also be just a file's name, a list of rows or a DataFrame."""
    if isinstance(given, Mapping):
        return {str(key): value for key, value in given.items()}
    return {"file" if isinstance(given, str | os.PathLike) else "rows": given}


def with_rows(spec: Mapping[str, Any], coordinates: Mapping[Any, Any]) -> dict[str, Any]:
    """A spec in which a long table has its rows again, from the coordinates of its results."""
    if not (names := coordinates_needed(spec)):
        return dict(spec)
    if lost := [name for name in names.values() if name not in coordinates]:
        raise Refusal(("cases",), f"the results no longer have the column {lost[0]}")
    options = {key: x for key, x in spec["cases"].items() if key not in ("coordinates", "digest")}
    rows = {header: np.atleast_1d(coordinates[name]) for header, name in names.items()}
    return {**spec, "cases": options | {"rows": rows}}


def coordinates_needed(spec: Mapping[str, Any]) -> Mapping[str, str]:
    """For each column that a spec leaves out, the coordinate that holds it."""
    cases = spec.get("cases")
    is_digest = isinstance(cases, Mapping) and "digest" in cases
    return dict(cases.get("coordinates", {})) if is_digest and cases else {}


def check_no_blanks(cases: Cases, needed: Collection[str], rows: Indices) -> None:
    """A cell may be empty only if the model of its row does not read it."""
    for name, values in cases.with_role("parameter").items():
        if name in needed and (blank := np.isnan(values)[rows]).any():
            row, advice = int(rows[np.argmax(blank)]), "fill it in, or drop the row"
            if all(np.isnan(x[row]) for x in cases.with_role("parameter").values()):
                advice += '. If the row is a remark, start it with "# "'
            raise Refusal(("cases",), f"{cases.place(row, name)}: the value is missing; {advice}")
