"""What the commands that read results have in common."""

from typing import TYPE_CHECKING, Annotated

import typer

import hostpara
from hostpara.cli._warnings import plain_warnings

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
    with plain_warnings():
        return hostpara.open(store)
