"""The axes `case` and `sample`, which list whole points and so have no order and no spacing."""

from collections.abc import Hashable

import xarray as xr

from hostpara.errors import InputError
from hostpara.post.contents import spec

CASE, SAMPLE = "case", "sample"
_TABLES = {CASE: "cases", SAMPLE: "sample"}


def is_listed(ds: xr.Dataset, dim: Hashable) -> bool:
    """Without its table, such a name is just a parameter's."""
    return dim in _TABLES and _TABLES[str(dim)] in spec(ds)


def refuse_listed(ds: xr.Dataset, dim: Hashable) -> None:
    """For questions about neighbours along an axis."""
    if is_listed(ds, dim):
        raise InputError(
            f"`{dim}` lists separate points, with nothing between them; give a parameter a range "
            f"of its own, which is crossed with every {dim}, and go along that"
        )


def columns_along(ds: xr.Dataset, dim: Hashable) -> list[str]:
    """The columns of the table of cases, or the drawn parameters."""
    if not is_listed(ds, dim):
        return []
    return [str(name) for name, x in ds.coords.items() if x.dims == (dim,) and name != dim]


def drawn_parameters(ds: xr.Dataset) -> list[str]:
    """In the order of the design."""
    given = spec(ds).get("parameters", {})
    return [name for name, x in given.items() if isinstance(x, dict) and "distribution" in x]


def points_per_row(ds: xr.Dataset) -> int:
    """How many points of the sample are made from one independent draw."""
    return len(drawn_parameters(ds)) + 2 if spec(ds)[SAMPLE].get("sensitivity") else 1
