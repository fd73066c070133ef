"""`hostpara export`: a store as CSV or NetCDF."""

from typing import Annotated

import typer

from hostpara import outputs
from hostpara.cli._opening import Selection, Store, opened
from hostpara.wording import axis_sizes, byte_size, counted


def export(
    store: Store,
    file: Annotated[str, typer.Argument(help="A .csv or .nc file.")],
    variables: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[VARIABLE]...",
            help="Default: all for NetCDF; for CSV, those with one value at each point.",
        ),
    ] = None,
    sel: Selection = None,
) -> None:
    """Write results as CSV, with classes as words, or as NetCDF."""
    from hostpara.export import ENDINGS, export
    from hostpara.post.axes import with_species_apart
    from hostpara.post.selection import parse, select

    target, wanted = outputs.checked(file, ENDINGS), parse(sel or ())
    ds, remarks = select(opened(store), wanted)
    written = export(ds, target, variables)
    left_out = [str(name) for name in with_species_apart(ds).data_vars if name not in written]
    if left_out and not variables and target.suffix.lower() == ".csv":
        remarks.append(
            f"Left out, as they need rows of their own: {', '.join(left_out)}. "
            "Name them after the file, or export to .nc."
        )
    sizes = axis_sizes({str(dim): size for dim, size in written.sizes.items()})
    contents = f"{counted(len(written.data_vars), 'variable')} over {sizes}"
    print("\n".join([*remarks, f"Wrote {target}: {contents}, {byte_size(target.stat().st_size)}"]))
