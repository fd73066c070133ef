"""`hostpara plot`: a picture of a store."""

from typing import Annotated, Any

import typer

from hostpara import outputs
from hostpara.cli._opening import Selection, Store, opened
from hostpara.errors import InputError

_ENDINGS = (".png", ".svg", ".pdf", ".gif")
# A picture of a thousand cases is very long, and this many pixels take a gigabyte.
_MOST_PIXELS = 250_000_000


def _check_pixels(square_inches: float, dpi: int) -> None:
    if dpi > (most := int((_MOST_PIXELS / square_inches) ** 0.5)):
        raise InputError(f"this picture is too large for --dpi {dpi}; give {most} or less")


def _axis_option(flag: str, where: str) -> Any:
    return typer.Option(flag, metavar="AXIS", help=f"The axis {where}.")


def plot(
    store: Store,
    variables: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[VARIABLE]...", help="What to draw. Default: what suits the store best."
        ),
    ] = None,
    sel: Selection = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="PNG, SVG or PDF; GIF for a lattice's frames. Default: STORE's name, as .png.",
        ),
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option(
            "--kind",
            metavar="KIND",
            help="map, curves, bifurcation, phase, shares, dots, scatter or histogram.",
        ),
    ] = None,
    x: Annotated[str | None, _axis_option("--x", "or column that runs across")] = None,
    y: Annotated[str | None, _axis_option("--y", "or column that runs up")] = None,
    hue: Annotated[
        str | None, _axis_option("--hue", "or column with a colour for each value")
    ] = None,
    col: Annotated[
        str | None, _axis_option("--col", "with a column of panels for each value")
    ] = None,
    row: Annotated[str | None, _axis_option("--row", "with a row of panels for each value")] = None,
    boundary: Annotated[
        bool, typer.Option(help="Draw the edge of analytic stability over simulated maps.")
    ] = True,
    dpi: Annotated[int, typer.Option(min=20, max=1200, help="Dots per inch.")] = 150,
) -> None:
    """Draw a picture that fits the variable and the axes left after --sel."""
    target = outputs.checked(output or outputs.named_after(store, ".png"), _ENDINGS)

    import matplotlib

    matplotlib.use("agg")
    from matplotlib import pyplot

    from hostpara.plots.picture import animate, draw
    from hostpara.post.selection import parse

    wanted = parse(sel or ())
    ds = opened(store)
    if target.suffix.lower() == ".gif":
        with outputs.replacing(target) as draft:
            remarks = animate(ds, variables, wanted, draft)
    else:
        roles = {"x": x, "y": y, "hue": hue, "col": col, "row": row}
        picture = draw(ds, variables, wanted, kind, roles, boundary)
        _check_pixels(picture.figure.get_size_inches().prod(), dpi)
        with outputs.replacing(target) as draft:
            picture.figure.savefig(draft, dpi=dpi)
        pyplot.close(picture.figure)
        remarks = picture.remarks
    print("\n".join([*remarks, f"Wrote {target}"]))
