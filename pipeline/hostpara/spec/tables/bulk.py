"""The quick way through a long text file: pandas parses its numbers, and their text can wait."""

import io
import re
from functools import partial
from typing import Any

import numpy as np

from hostpara.spec.tables.columns import Column, Texts, all_trimmed
from hostpara.spec.tables.dialects import SPACE, Dialect
from hostpara.spec.tables.layout import (
    is_comment,
)
from hostpara.spec.tables.limits import MAX_COLUMNS
from hostpara.spec.tables.numerals import (
    COMMA,
    POINT,
    Notation,
    is_missing,
    plain_numbers,
)

# From this version on, pandas always rounds numbers correctly, and warns if it is asked to.
_EXACT_PANDAS = (3, 1)
# Labels are read as bytes, twice as wide as the first ones are, within these bounds. If one fills
# the width, they are read again as strings.
_LEAST_LABEL_BYTES, _LABEL_BYTES = 32, 96
_DECIMAL_POINT = re.compile(rb"\.[0-9]")


def read_in_bulk(
    data: bytes, start: int, size: int, dialect: Dialect, sample: list[Texts], notation: Notation
) -> list[Column] | None:
    """The columns of the `size` lines from `start` on; None if anything in them is irregular."""
    lengths = set(map(len, dialect.sample)) - {0}
    width, mark = max(lengths, default=0), notation.usual
    if len(lengths) != 1 or width < dialect.header.extent or width > MAX_COLUMNS:
        return None
    # Some versions of pandas take a point too when told to expect a comma.
    if mark == dialect.separator or (mark == COMMA and _DECIMAL_POINT.search(data, start)):
        mark = None
    is_numeric = [mark is not None and _is_plain(texts, mark) for texts in sample]
    read = partial(_parsed, data, start, dialect.separator, width)
    try:
        frame = read(
            dtype={p: float if is_numeric[p] else _text_type(x) for p, x in enumerate(sample)},
            na_values={p: [""] for p, numeric in enumerate(is_numeric) if numeric},
            decimal=mark or POINT,
        )
    except ValueError:
        return None
    if len(frame) != size:
        return None

    def texts(position: int) -> Texts:
        values = frame[position].to_numpy()
        cells = [] if is_numeric[position] else values.tolist()
        if values.dtype.kind == "S":
            is_whole = np.strings.str_len(values).max() < values.itemsize
            cells = list(map(bytes.decode, cells)) if is_whole else []
        return all_trimmed(cells or read(dtype=object, usecols=[position])[position].tolist())

    columns = [
        Column(partial(texts, position), frame[position].to_numpy(), is_numeric=True)
        if numeric
        else Column(partial(texts, position))
        for position, numeric in enumerate(is_numeric)
    ]
    may_comment = not is_numeric[0] and data.find(b"#", start) >= 0
    if may_comment and any(map(is_comment, columns[0].texts)):
        return None
    everywhere = np.arange(size)
    if width > len(dialect.header.names):
        spare = columns[dialect.header.extent :]
        if any(column.empty_among(everywhere).size < size for column in spare):
            return None
    if dialect.separator == SPACE and columns[-1].empty_among(everywhere).size:
        return None
    return columns


def _text_type(texts: Texts) -> str | type:
    """pandas looks up each string among the earlier ones, which is slow if all differ."""
    width = max(2 * max(len(text.encode()) for text in texts), _LEAST_LABEL_BYTES)
    return f"S{width}" if width <= _LABEL_BYTES and 2 * len(set(texts)) > texts.size else object


def _is_plain(texts: Texts, mark: str) -> bool:
    filled = texts[texts != ""]
    if not filled.size or any(map(is_missing, filled)):
        return False
    return plain_numbers(filled, mark) is not None


def _parsed(data: bytes, start: int, separator: str, width: int, **options: Any) -> Any:
    import pandas as pd

    if tuple(map(int, pd.__version__.split(".")[:2])) < _EXACT_PANDAS:
        options["float_precision"] = "round_trip"
    stream = io.BytesIO(data)
    stream.seek(start)
    return pd.read_csv(
        stream,
        sep=r"\s+" if separator == SPACE else separator,
        header=None,
        names=range(width),
        skipinitialspace=True,
        skip_blank_lines=False,
        keep_default_na=False,
        low_memory=False,  # or a last piece that holds only TRUE would be read as 1
        engine="c",
        **options,
    )
