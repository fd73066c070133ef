"""`hostpara sensitivity`: which parameter matters."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hostpara import outputs
from hostpara.cli._opening import Selection, Store, opened
from hostpara.cli._tables import places, table
from hostpara.cli._warnings import plain_warnings

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

_PICTURES, _TABLES = (".png", ".svg", ".pdf"), (".csv", ".nc")
_DOTS_PER_INCH = 150
_LEGEND = (
    "first: the share of the variance that is due to the parameter alone.\n"
    "total: its share together with its interactions."
)


def sensitivity(
    store: Store,
    quantity: Annotated[
        str,
        typer.Argument(
            metavar="VARIABLE_OR_CLASS",
            help="As in H_star, stable, periodic,chaotic or dispersal_stability=stable.",
        ),
    ],
    sel: Selection = None,
    keep: Annotated[
        list[str] | None,
        typer.Option(metavar="AXIS", help="Answer at each value of this axis. May be repeated."),
    ] = None,
    fill: Annotated[
        float | None,
        typer.Option(metavar="VALUE", help="The value of points that have none, or are undecided."),
    ] = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Also write bars (PNG, SVG, PDF), CSV or NetCDF."
        ),
    ] = None,
) -> None:
    """Say how much of a result's variance is due to each parameter."""
    target = None if output is None else outputs.checked(output, (*_PICTURES, *_TABLES))

    from hostpara.post.selection import parse, select

    wanted = parse(sel or ())
    ds, remarks = select(opened(store), wanted)
    with plain_warnings():
        indices = ds.hostpara.sensitivity(_quantity(ds, quantity), keep=keep, fill=fill)
        print("\n".join([*remarks, *_described(indices)]))
    if target:
        _write(indices, target)
        print(f"Wrote {target}")


def _quantity(ds: "Dataset", text: str) -> "str | DataArray":
    variable, _, classes = (part.strip() for part in text.rpartition("="))
    if not variable and "," not in classes:
        return classes
    names = [name.strip() for name in classes.split(",")]
    return ds.hostpara.is_class(*names, variable=variable or None)


def _described(indices: "Dataset") -> list[str]:
    from hostpara.post.filling import note_on_fill

    kept = [str(dim) for dim in indices["missing"].dims]
    is_sample = "first_low" in indices
    how = "with 95% intervals" if is_sample else "exact for this grid"
    titles = [x for order in ("first", "total") for x in (order, "interval")[: 1 + is_sample]]
    rows = table([*kept, "parameter", *titles], _rows(indices, kept), indices["total"].size)
    title = f"Sobol indices of {indices.attrs['sensitivity_of']}, {how}"
    return [title, *note_on_fill(indices), "", *rows, "", _LEGEND]


def _rows(indices: "Dataset", kept: list[str]) -> Iterator[list[str]]:
    """The parameter that matters most comes first."""
    for labels, part in places(indices, kept):
        for [name], row in places(part.sortby(-part["total"]), ["parameter"]):
            yield [*labels, name, *_cells(row, "first"), *_cells(row, "total")]


def _cells(row: "Dataset", order: str) -> list[str]:
    value = f"{row[order].item():z.3f}"
    if f"{order}_low" not in row:
        return [value]
    low, high = (row[f"{order}_{end}"].item() for end in ("low", "high"))
    return [value, f"{low:z.3f} to {high:z.3f}" if low <= high else ""]


def _write(indices: "Dataset", target: Path) -> None:
    if target.suffix.lower() in _TABLES:
        indices.hostpara.export(target, list(indices.data_vars))
        return
    import matplotlib
    import numpy as np

    matplotlib.use("agg")
    from matplotlib import pyplot

    figure = np.ravel(indices.hostpara.plot())[0].figure
    with outputs.replacing(target) as draft:
        figure.savefig(draft, dpi=_DOTS_PER_INCH)
    pyplot.close(figure)
