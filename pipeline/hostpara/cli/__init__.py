"""The `hostpara` command. Each command is a module that imports what is heavy only when it runs."""

import atexit
import gc
import io
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from hostpara.cli import (
    examples,
    export,
    models,
    plot,
    point,
    refine,
    report,
    run,
    sensitivity,
    status,
)
from hostpara.errors import HostparaError, InputError
from hostpara.version import __version__

app = typer.Typer(
    help="Parallel parameter sweeps for host–parasitoid population models.",
    epilog="To begin: hostpara examples",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

app.command()(run.run)
app.command()(status.status)
app.command()(plot.plot)
app.command()(report.report)
app.command()(export.export)
app.command()(sensitivity.sensitivity)
app.command()(refine.refine)
app.command()(point.point)
app.command()(models.models)
app.command()(examples.examples)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"hostpara {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def _settle_in() -> None:
    """Settings for a process that is ours alone."""
    # It mostly holds modules. Searching those for garbage, while they load and again at exit,
    # would take a quarter of a small run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # for a locale without × or –


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 2 for bad input, and with 1 for work that could not be finished."""
    if arguments is None:
        _settle_in()
    try:
        app(arguments, prog_name="hostpara")
    except HostparaError as error:
        if os.environ.get("HOSTPARA_DEBUG"):
            raise
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
