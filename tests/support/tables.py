"""Reading tables of cases, with a stand-in for the names that a sweep knows."""

from pathlib import Path

from hostpara.keywords import folded
from hostpara.spec.tables import read_table


def is_expected(header):
    return folded(header) in {"r", "c", "mu", "k", "growth", "species"}


def from_rows(rows, **options):
    return read_table({"rows": rows, **options}, Path(), is_expected)


def from_file(folder, content, name="cases.csv", **options):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table({"file": name, **options}, folder, is_expected)


def contents(table):
    """The values of each column, with None for NaN."""
    return {h: [x if x == x else None for x in table.values(h).tolist()] for h in table.headers}
