"""`hostpara refine`: the edges of classes, finer than the grid."""

import contextlib
import math
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hostpara import outputs
from hostpara.cli._opening import Selection, Store, opened
from hostpara.cli._signals import stoppable
from hostpara.cli._tables import places, table
from hostpara.errors import InputError
from hostpara.wording import counted

if TYPE_CHECKING:
    from xarray import Dataset

_ENDINGS = (".csv", ".nc")
# A value is shown to the place of the tolerance, but with no fewer digits, nor more than it has.
_FEWEST_DIGITS, _MOST_DIGITS = 4, 17


def refine(
    store: Store,
    variable: Annotated[str, typer.Argument(help="A class variable, such as stability.")],
    along: Annotated[str, typer.Option(metavar="AXIS", help="The parameter to search along.")],
    tolerance: Annotated[
        float, typer.Option(metavar="WIDTH", help="How narrow a bracket must get.")
    ] = 1e-6,
    sel: Selection = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local threads. Default: one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help="Use a running Dask cluster, or its scheduler file."),
    ] = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE", help="Also write CSV or NetCDF.")
    ] = None,
) -> None:
    """Find where the class changes along an axis, by bisection."""
    target = None if output is None else outputs.checked(output, _ENDINGS)
    if workers is not None and scheduler is not None:
        raise InputError("--workers is for local runs; with --scheduler, size the cluster instead")
    with stoppable(lambda: "The store is unchanged."):
        from hostpara.post.selection import parse, select

        wanted = parse(sel or ())
        ds, remarks = select(opened(store), wanted)
        with _client(scheduler) as client:
            edges = ds.hostpara.refine(variable, along, tolerance, workers=workers, client=client)
    print("\n".join([*remarks, *_described(edges)]))
    if target:
        edges.hostpara.export(target, list(edges.data_vars))
        print(f"Wrote {target}")


@contextlib.contextmanager
def _client(scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield None
        return
    from hostpara.runner.remote import connect

    with connect(scheduler) as client:
        if not client.nthreads():
            print("Waiting for workers.", file=sys.stderr)
        yield client


def _described(edges: "Dataset") -> list[str]:
    variable, along = edges.attrs["edges_of"], edges.attrs["edges_along"]
    count = int(edges.edge_low.notnull().sum())
    if not count:
        return [f"{variable} never changes between computed neighbours along {along}."]
    others = [str(dim) for dim in edges.edge_value.dims[:-1]]
    heading = [*others, along, "below", "above", "clean"]
    lines = [f"{counted(count, 'edge')} of {variable} along {along}", ""]
    lines += table(heading, _rows(edges, others), count)
    if unclean := count - int(edges.edge_clean.sum()):
        lines += [
            "",
            f"Not one clean change: {unclean:,} of {count:,}. Within the range shown, the class "
            "flips to and fro, or is neutral or undecided.",
        ]
    return lines


def _rows(edges: "Dataset", others: list[str]) -> Iterator[list[str]]:
    import numpy as np

    tolerance, dims = edges.attrs["tolerance"], [*others, "edge"]
    for indices in np.argwhere(edges.edge_low.notnull().values):
        one = edges.isel({dim: [i] for dim, i in zip(dims, indices, strict=True)})
        [(labels, edge)] = places(one.hostpara.named(), dims)
        value, low, high = (
            _shown(edge[f"edge_{x}"].item(), tolerance) for x in ("value", "low", "high")
        )
        clean = "yes" if edge.edge_clean else f"no: {low} to {high}"
        yield [*labels[:-1], value, edge.edge_below.item(), edge.edge_above.item(), clean]


def _shown(value: float, tolerance: float) -> str:
    if not math.isfinite(value) or value == 0:
        return f"{value:g}"
    digits = max(math.floor(math.log10(abs(value))), 0) + 1 - math.floor(math.log10(tolerance))
    return f"{value:#.{min(max(digits, _FEWEST_DIGITS), _MOST_DIGITS)}g}".removesuffix(".")
