"""The spec that a store keeps, written back as a sweep file."""

import json
import re
from collections.abc import Mapping
from itertools import islice
from typing import Any

from hostpara.post.formatting import is_blank

# More cases than this belong in a file of their own, and would bury the rest of this one.
MOST_ROWS = 200
# What a spec has in place of the rows of a very long table.
_OF_LONG_TABLE = ("digest", "coordinates")


def as_toml(spec: Mapping[str, Any]) -> str:
    """A file that runs the same sweep, or says where its cases are. Inner tables are inline."""
    paragraphs = [_pairs({key: x for key, x in spec.items() if not isinstance(x, dict)})]
    for name, table in spec.items():
        if isinstance(table, dict):
            paragraphs.append([f"[{_key(name)}]", *(_cases if name == "cases" else _pairs)(table)])
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def as_value(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(as_value, value))}]"
    if isinstance(value, float):
        return repr(value)
    # JSON writes texts, integers and booleans as TOML does.
    return json.dumps(value, ensure_ascii=False)


def _cases(table: Mapping[str, Any]) -> list[str]:
    options = _pairs({key: x for key, x in table.items() if key not in ("rows", *_OF_LONG_TABLE)})
    columns = table.get("rows", {})
    rows = list(islice(zip(*columns.values(), strict=True), MOST_ROWS + 1))
    # Some rows alone would make a file that runs, but not this sweep.
    if not 0 < len(rows) <= MOST_ROWS:
        return [*options, '# Too many rows to show. Give their file, as in file = "cases.csv".']
    cells = [
        {name: "" if is_blank(x) else x for name, x in zip(columns, row, strict=True)}
        for row in rows
    ]
    return [*options, "rows = [", *(f"  {as_value(row)}," for row in cells), "]"]


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {as_value(x)}" for key, x in table.items() if x is not None]


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z_]\w*", key, re.ASCII) else as_value(key)
