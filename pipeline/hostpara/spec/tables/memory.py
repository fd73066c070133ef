"""Tables that are given as data: a list of rows, a dict of columns, or a DataFrame."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hostpara.spec.names import shown
from hostpara.spec.tables.columns import Column, all_trimmed, as_texts, text_of
from hostpara.spec.tables.limits import check_shape
from hostpara.spec.tables.numerals import POINT, Notation
from hostpara.spec.tables.origin import Origin
from hostpara.spec.tables.table import RawTable
from hostpara.spec.tables.widening import widened

_ORIGIN = Origin("rows", key="rows")
_EXAMPLE = "rows = [{ R = 2, c = 1.5 }, { R = 3, c = 2 }]"

Named = list[tuple[Any, Any]]


def read_rows(rows: Any, decimal: str | None) -> RawTable:
    pandas = sys.modules.get("pandas")  # whoever has a DataFrame has imported it
    if pandas and isinstance(rows, pandas.DataFrame):
        named = _of_frame(rows)
    elif isinstance(rows, Mapping):
        named = list(rows.items())
    elif isinstance(rows, np.ndarray) and rows.dtype.names:
        named = [(name, rows[name]) for name in rows.dtype.names]
    elif isinstance(rows, list | tuple):
        named = _of_records(rows)
    else:
        raise _ORIGIN.refusal(f"must be a list of rows, as in {_EXAMPLE}, not {shown(rows)}")
    size = _common_length(named)
    check_shape(_ORIGIN, size, len(named))
    return RawTable(
        _ORIGIN,
        [_header(name) for name, _ in named],
        [_column(cells) for _, cells in named],
        np.arange(1, size + 1),
        Notation(decimal or POINT, is_fixed=True, is_stated=decimal is not None),
    )


def _header(name: Any) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    return " ".join(filter(None, map(text_of, parts)))


def _of_frame(frame: Any) -> Named:
    import pandas as pd

    check_shape(_ORIGIN, *frame.shape)
    named = list(frame.items())
    index = []
    for level, name in enumerate(frame.index.names):
        cells = frame.index.get_level_values(level)
        # `set_index(drop=False)` leaves the same cells in both places.
        is_copy = any(name == other and cells.equals(pd.Index(x)) for other, x in named)
        if not is_copy and (name is not None or not pd.api.types.is_numeric_dtype(cells)):
            index.append((name, cells))
    return index + named


def _of_records(rows: Sequence[Any]) -> Named:
    check_shape(_ORIGIN, len(rows), 1)
    names: dict[Any, Any] = {}
    for number, row in enumerate(rows, 1):
        if not isinstance(row, dict | Mapping):
            raise _ORIGIN.refusal(f"{shown(row)} has no names; write {_EXAMPLE}", number)
        names.update(row)
    check_shape(_ORIGIN, len(rows), len(names))
    return [(name, [row.get(name) for row in rows]) for name in names]


def _common_length(named: Named) -> int:
    for position, (name, cells) in enumerate(named):
        if not isinstance(cells, list | tuple | range) and getattr(cells, "ndim", None) != 1:
            problem = f"must be a flat list with one value for each case, not {shown(cells)}"
        elif len(cells) != len(named[0][1]):
            problem = (
                f"has length {len(cells):,}, and {named[0][0]} has {len(named[0][1]):,}; "
                "give every column one value for each case"
            )
        else:
            continue
        raise _ORIGIN.refusal(problem, None, position, _header(name))
    return len(named[0][1]) if named else 0


def _column(cells: Any) -> Column:
    if isinstance(cells, list | tuple | range) and set(map(type, cells)) <= {float, int, str}:
        return Column.of_cells(list(cells))
    import pandas as pd

    if isinstance(cells, list | tuple):
        series = pd.Series(cells, dtype=object)
    else:
        array = cells if hasattr(cells, "isna") or np.ma.isMA(cells) else np.asarray(cells)
        is_half = array.dtype == np.float16  # which pandas supports only in part
        series = pd.Series(widened(np.asarray(array)) if is_half else array)
    if isinstance(series.dtype, pd.CategoricalDtype):
        # A missing value has the code −1, and so takes the last entry.
        levels = Column.of_cells([*series.cat.categories.array, None])
        return levels.taken(series.cat.codes.to_numpy(np.intp))
    series = series.copy()

    def objects() -> list[Any]:
        return series.astype(object).where(series.notna(), None).tolist()

    if series.dtype.kind == "f":
        own_type = getattr(series.dtype, "numpy_dtype", getattr(series.dtype, "subtype", None))
        numbers = widened(series.to_numpy(own_type, na_value=np.nan))
        return Column(lambda: as_texts(map(text_of, numbers.tolist())), numbers, is_numeric=True)
    if series.dtype.kind in "iu":
        numbers = series.to_numpy(float, na_value=np.nan)
        return Column(lambda: as_texts(map(text_of, objects())), numbers, is_numeric=True)
    if isinstance(series.dtype, pd.StringDtype):
        return Column(lambda: all_trimmed(series.to_numpy(object, na_value="").tolist()))
    return Column.of_cells(objects())
