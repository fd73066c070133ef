"""The report's tables: the shares of the classes, the cases, and the drawn parameters."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from hostpara.plots.labels import meaning
from hostpara.post.axes import (
    EDGE,
    PARAMETER,
    has_edges,
    has_indices,
    point_variables,
    with_species_apart,
)
from hostpara.post.columns import CASE, SAMPLE, columns, label_column, list_axes
from hostpara.post.contents import class_names, class_variables, spec
from hostpara.post.formatting import formatted, is_blank
from hostpara.report.sweep_file import as_value

# A browser lays out so many cells without a pause.
MOST_CELLS = 60_000
# A number that was typed reads as it was, and a computed one as the explorer reads it out.
_TYPED_DIGITS, _COMPUTED_DIGITS = 12, 6


class Table(NamedTuple):
    """`header` has each column's name and meaning."""

    name: str
    title: str
    header: list[tuple[str, str]]
    rows: list[tuple[str, ...]]
    remark: str = ""


def class_counts(ds: xr.Dataset) -> dict[str, dict[str, int]]:
    """As a store's status has them: by variable and class, the commonest first."""
    counts = {}
    for name in () if has_edges(ds) else class_variables(ds):
        codes = ds[name].variable
        sums = {word: (codes == code).sum() for code, word in class_names(ds[name]).items()}
        found = {str(word): int(n) for word, n in xr.Dataset(sums).compute().items() if n}
        counts[name] = dict(sorted(found.items(), key=lambda item: -item[1]))
    return counts


def tables_of(ds: xr.Dataset) -> list[Table]:
    """Those that this dataset has rows for."""
    ds, found = with_species_apart(ds), []
    if CASE in list_axes(ds) and CASE in ds.dims:
        found.append(_along(ds, CASE, "Cases"))
    if SAMPLE in list_axes(ds) and SAMPLE in ds.dims:
        found.append(_drawn(ds))
    for dim, title, is_answer in ((PARAMETER, "Indices", has_indices), (EDGE, "Edges", has_edges)):
        if is_answer(ds) and list(ds.dims) == [dim]:
            found.append(_along(ds, dim, title))
    return found


def cell_texts(array: xr.DataArray) -> list[str]:
    """Each value as it is read: a class by name, and nothing for a blank."""
    names = class_names(array)
    digits = _TYPED_DIGITS if array.name in array.coords else _COMPUTED_DIGITS
    values = array.values.tolist()
    return ["" if is_blank(x) else names.get(x) or formatted(x, digits) for x in values]


def _along(ds: xr.Dataset, dim: str, title: str) -> Table:
    """A row for each value, with its columns and the results that depend on nothing else."""
    results: list[Hashable] = [name for name, x in ds.data_vars.items() if x.dims == (dim,)]
    names = [dim, *(name for name in columns(ds, dim) if name != label_column(ds)), *results]
    mapped = point_variables(ds)
    size, most = ds.sizes[dim], max(MOST_CELLS // len(names), 1)
    part = ds[names].isel({dim: slice(most)}).compute()
    header = [(str(name), meaning(ds[name])) for name in names]
    if dim == CASE and (label := label_column(ds)):
        header[0] = label, CASE
    rows = list(zip(*(cell_texts(part[name]) for name in names), strict=True))
    remark = f"The first {most:,} of {size:,}; an export has them all." if size > most else ""
    if any(dim in x.dims and x.ndim > 1 for name, x in ds.data_vars.items() if name in mapped):
        remark += " Results that depend on other axes too are in the maps above."
    return Table(dim, title, header, rows, remark.strip())


def _drawn(ds: xr.Dataset) -> Table:
    given: Mapping[str, Any] = spec(ds).get("parameters", {})
    rows: list[tuple[str, ...]] = []
    for name in columns(ds, SAMPLE):
        values = ds[name].variable
        ends = xr.Dataset(
            {"low": values.fillna(np.inf).min(), "high": values.fillna(-np.inf).max()}
        )
        low, high = (float(end) for end in ends.compute().values())
        reached = [formatted(end) if low <= high else "" for end in (low, high)]
        rows.append((name, meaning(ds[name]), as_value(given.get(name, "")), *reached))
    header = [(word, "") for word in ("parameter", "meaning", "drawn from", "lowest", "highest")]
    return Table(SAMPLE, "Sample", header, rows, f"{ds.sizes[SAMPLE]:,} points.")
