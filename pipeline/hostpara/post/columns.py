"""The axes that list points, `case` and `sample`, and the columns that run along them."""

from collections.abc import Hashable

import xarray as xr

from hostpara.errors import InputError
from hostpara.post.contents import spec

CASE, SAMPLE = "case", "sample"
# The table of the sweep file that makes each. Without it, the name may be a parameter's.
_TABLES = {CASE: "cases", SAMPLE: "sample"}


def list_axes(ds: xr.Dataset) -> list[str]:
    """Those of `case` and `sample` that the sweep has, even if one value has been selected."""
    tables = spec(ds)
    return [dim for dim, table in _TABLES.items() if table in tables]


def refuse_listed(ds: xr.Dataset, dim: Hashable) -> None:
    """For questions about neighbours along an axis."""
    if dim in list_axes(ds):
        raise InputError(
            f"`{dim}` lists separate points, with nothing between them; give a parameter a range "
            f"of its own, which is crossed with every {dim}, and go along that"
        )


def columns(ds: xr.Dataset, dim: Hashable) -> list[str]:
    """The columns of the cases, or the drawn parameters; none along any other axis."""
    if dim not in list_axes(ds):
        return []
    along = [str(name) for name, x in ds.coords.items() if x.dims == (dim,) and name != dim]
    as_written = declared_columns(ds)
    return [*(x for x in as_written if x in along), *(x for x in along if x not in as_written)]


def column_axes(ds: xr.Dataset) -> dict[str, str]:
    """The axis that each column runs along."""
    return {name: dim for dim in list_axes(ds) for name in columns(ds, dim)}


def declared_columns(ds: xr.Dataset) -> list[str]:
    """The columns that the spec has, in order. A header is not always a coordinate's name."""
    cases = spec(ds).get("cases", {})
    return [*cases.get("rows", ()), *cases.get("coordinates", {}).values(), *drawn_parameters(ds)]


def drawn_parameters(ds: xr.Dataset) -> list[str]:
    """In the order of the design."""
    given = spec(ds).get("parameters", {})
    return [name for name, x in given.items() if isinstance(x, dict) and "distribution" in x]


def points_per_row(ds: xr.Dataset) -> int:
    """How many points of the sample are made from one independent draw."""
    return len(drawn_parameters(ds)) + 2 if spec(ds)[SAMPLE].get("sensitivity") else 1


def label_header(ds: xr.Dataset) -> str | None:
    """The header of the column that names the cases."""
    return spec(ds).get("cases", {}).get("label")


def label_column(ds: xr.Dataset) -> str | None:
    """The coordinate that this column became."""
    marked = (str(name) for name in ds.coords if ds.variables[name].attrs.get("role") == "label")
    return next(marked, label_header(ds))


def parameter_columns(ds: xr.Dataset, dim: Hashable) -> list[str]:
    """The columns that set a parameter."""
    numbers = [name for name in columns(ds, dim) if ds[name].dtype.kind in "fiu"]
    # Functions such as `xr.where` drop attributes.
    return [name for name in numbers if ds[name].attrs.get("role", "parameter") == "parameter"]
