"""Sizes, times and counts, as people read them."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

# From these values on, rounding would show 1e+03, 10.0 and 0.1%.
_ROUNDS_TO_THOUSAND = 999.5
_ROUNDS_TO_TEN = 9.95
_SMALLEST_SHARE_SHOWN = 0.0005
_SHORTEST_SECONDS = 1e-9  # a clock may show no time at all
# A long value, such as the list of an axis, is shown by its two ends.
_LONGEST_SHOWN = 70
_HEAD_SHOWN = 50
_TAIL_SHOWN = 15


def byte_size(count: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if count < _ROUNDS_TO_THOUSAND:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.0f} PB"


def duration(seconds: float) -> str:
    """In the largest unit of which there are at least two."""
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return _rounded(seconds / length, unit)
    return _rounded(seconds, "s")


def _rounded(value: float, unit: str) -> str:
    return f"{value:,.0f} {unit}" if value >= _ROUNDS_TO_TEN else f"{value:.1f} {unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def rate(points: float, seconds: float) -> str:
    """To two significant figures below 100, and to three above."""
    per_second = points / max(seconds, _SHORTEST_SECONDS)
    if per_second < 100:
        return f"{per_second:.2g} points/s"
    return f"{float(f'{per_second:.3g}'):,.0f} points/s"


def difference(key: str, stored: Any, wanted: Any) -> str:
    return f"{key}: {_shown(stored)} in the store, {_shown(wanted)} now"


def _shown(value: Any) -> str:
    text = "absent" if value is None else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_SHOWN else f"{text[:_HEAD_SHOWN]} … {text[-_TAIL_SHOWN:]}"


def axis_sizes(axes: Mapping[str, int]) -> str:
    return " × ".join(f"{name} ({length:,})" for name, length in axes.items()) or "one point"


def columns(rows: Sequence[Sequence[str]], numbers: bool = False) -> list[str]:
    """Aligned columns. With `numbers`, all but the first are flush right."""
    name_width, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    align = str.rjust if numbers else str.ljust
    return [
        "  ".join([name.ljust(name_width), *map(align, cells, widths)]).rstrip()
        for name, *cells in rows
    ]


def class_shares(classes: Mapping[str, Mapping[str, int]]) -> list[str]:
    """A small table for each class variable."""
    lines = []
    width = max((len(name) for counts in classes.values() for name in counts), default=0)
    for variable, counts in classes.items():
        lines.append(variable)
        total = sum(counts.values())
        count_width = len(f"{total:,}")
        for name, count in counts.items():
            share = f"{count / total:.1%}" if count / total >= _SMALLEST_SHARE_SHOWN else "<0.1%"
            lines.append(f"  {name:<{width}}  {share:>6}  {count:>{count_width},}")
    return lines
