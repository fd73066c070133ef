"""What the commands that read results have in common."""

import sys
import warnings
from typing import TYPE_CHECKING, Annotated

import typer

import hostpara

if TYPE_CHECKING:
    from xarray import Dataset

Store = Annotated[str, typer.Argument(help="The store: a folder or a URL.")]
Selection = Annotated[
    list[str] | None,
    typer.Option(
        "--sel",
        metavar="NAME=VALUE",
        help="Take the nearest value of an axis, several (A,B,C) or a range (LOW:HIGH). "
        "May be repeated.",
    ),
]


def opened(store: str) -> "Dataset":
    """The dataset, with a plain line in place of Python's warning if it is unfinished."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", hostpara.UnfinishedWarning)
        ds = hostpara.open(store)
    for warning in caught:
        if warning.category is hostpara.UnfinishedWarning:
            print(f"warning: {warning.message}", file=sys.stderr)
    return ds
