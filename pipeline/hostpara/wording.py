"""Sizes, times and counts, as people read them."""

from collections.abc import Mapping, Sequence


def byte_size(count: float) -> str:
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.0f} PB"


def duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return _rounded(seconds / length, unit)
    return _rounded(seconds, "s")


def _rounded(value: float, unit: str) -> str:
    return f"{value:,.0f} {unit}" if value >= 9.95 else f"{value:.1f} {unit}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def rate(points: float, seconds: float) -> str:
    per_second = points / max(seconds, 1e-9)
    if per_second < 100:
        return f"{per_second:.2g} points/s"
    return f"{float(f'{per_second:.3g}'):,.0f} points/s"


def axis_sizes(axes: Mapping[str, int]) -> str:
    return " × ".join(f"{name} ({length:,})" for name, length in axes.items()) or "one point"


def columns(rows: Sequence[Sequence[str]], numbers: bool = False) -> list[str]:
    """Aligned columns. With `numbers`, all but the first are flush right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    align = str.rjust if numbers else str.ljust
    return [
        "  ".join([name.ljust(first), *map(align, cells, widths)]).rstrip() for name, *cells in rows
    ]


def class_shares(classes: Mapping[str, Mapping[str, int]]) -> list[str]:
    """A small table for each class variable."""
    lines = []
    width = max((len(name) for counts in classes.values() for name in counts), default=0)
    for variable, counts in classes.items():
        lines.append(variable)
        total = sum(counts.values())
        for name, count in counts.items():
            share = f"{count / total:.1%}" if count / total >= 0.0005 else "<0.1%"
            lines.append(f"  {name:<{width}}  {share:>6}  {count:>{len(f'{total:,}')},}")
    return lines
