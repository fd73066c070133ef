"""`hostpara status`: how far a store is, and whether it is sound."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from hostpara.wording import axis_sizes, class_shares, counted

if TYPE_CHECKING:
    from hostpara.store.audit import Status

_FILES_SHOWN = 10  # --json lists them all


def status(
    store: Annotated[str, typer.Argument(help="The store: a folder or a URL.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
    verify: Annotated[
        bool,
        typer.Option(
            "--verify", help="Read every chunk. Damaged ones are dropped, for the next run to redo."
        ),
    ] = False,
) -> None:
    """Show how far a store is. Exits with 0 only when it is complete and sound."""
    from dataclasses import asdict

    from hostpara.store.audit import audit
    from hostpara.store.files import locate

    found = audit(locate(store), verify)
    print(json.dumps(asdict(found), indent=2) if as_json else "\n".join(_lines(store, found)))
    if not (found.complete and found.sound):
        raise typer.Exit(1)


def _state(found: "Status") -> str:
    if "zarr.json" in found.damaged and not found.finished_blocks:  # it was still being made
        return "unfinished"
    if not found.sound:
        return "damaged"
    state = "complete" if found.complete else "unfinished"
    return f"{state}, and every chunk passes its checksum" if found.verified else state


def _lines(store: str, found: "Status") -> list[str]:
    lines = [
        f"{store}: {_state(found)}",
        axis_sizes(found.axes),
        f"{found.finished_blocks:,} of {counted(found.blocks, 'block')} finished, "
        f"{found.finished_points:,} of {counted(found.points, 'point')}",
    ]
    if found.classes:
        lines += ["", *class_shares(found.classes)]
    for word, keys in (("Missing", found.missing), ("Damaged", found.damaged)):
        if keys:
            lines += ["", f"{word}: {counted(len(keys), 'file')}"]
            lines += [f"  {key}" for key in keys[:_FILES_SHOWN]]
            if len(keys) > _FILES_SHOWN:
                lines.append("  …")
    if found.other_numerics:
        names = ", ".join(f"[{name}]" for name in found.other_numerics)
        lines += [
            "",
            f"Computed with other numerics than this hostpara's: {names}. A run keeps such an",
            "analysis if it is finished, and otherwise needs --recompute for it.",
        ]
    if not found.writable:
        lines += [
            "",
            "The store cannot be written, or its files not deleted, so the damaged ones remain.",
            "Verify it again where they can be deleted, and then run it.",
        ]
    elif found.needs_recompute:
        flags = " ".join(f"--recompute {name}" for name in found.needs_recompute)
        lines += ["", f"To finish it, add `{flags}` to the same `hostpara run` command."]
    elif not (found.complete and found.sound):
        lines += ["", "The same `hostpara run` command computes just what is lacking."]
    if found.extending:
        lines += ["", "An extension is unfinished. The same `hostpara run --extend` resumes it."]
    return lines
