"""Create, resume or replace a store. Any number of runs may do so at once, and be killed at it."""

import json
import uuid
from collections.abc import Mapping
from dataclasses import replace

from hostpara.errors import InputError
from hostpara.fingerprint import numerics
from hostpara.plan import Plan
from hostpara.store.chunks import checksum
from hostpara.store.files import Files
from hostpara.store.ledger import FINISHED, damaged_metadata
from hostpara.store.manifest import (
    IDENTITY,
    MANIFEST,
    OWN,
    Manifest,
    differences,
    find_manifest,
    read_manifest,
)
from hostpara.store.template import ROOT, template, versions

_MEND = "Choose another store with -o, or replace this one with --overwrite."


def inspect(files: Files, plan: Plan, overwrite: bool) -> Manifest | None:
    """The manifest of the store that is there, if any. Raises if a run must not write there."""
    try:
        # Listed first: all else is written after the manifest, perhaps by another run just now.
        occupied = files.names() - {OWN}
        manifest = find_manifest(files)
    except NotADirectoryError as error:
        raise InputError(
            f"{files.location} is a file, or lies under one; choose another store with -o"
        ) from error
    except OSError as error:
        raise InputError(f"cannot read the store {files.location}: {error}") from error
    if manifest is None and occupied:
        raise InputError(
            f"{files.location} is not empty and is not a hostpara store, so it is left alone, "
            "even by --overwrite; choose another store with -o"
        )
    if manifest and not overwrite:
        _check_same(files, manifest, plan)
    return manifest


def prepare(files: Files, plan: Plan, overwrite: bool = False) -> tuple[Plan, Manifest]:
    """Make the store ready for blocks. The plan that comes back has the store's own blocks."""
    manifest = inspect(files, plan, overwrite)
    contents: dict[str, bytes] = {}
    if manifest is None or overwrite:
        fresh, contents = _new_store(plan)
        if manifest:
            _clear(files, manifest)
            files.write({MANIFEST: fresh.encode()})
        else:
            files.write_first(MANIFEST, fresh.encode())
        manifest = read_manifest(files)
        if manifest.identity != fresh.identity:  # another run was first
            _check_same(files, manifest, plan)
            contents = {}
    plan = replace(plan, chunks={r.computation: tuple(r.chunk) for r in manifest.layout.regions})
    _check_case(files, manifest)
    if damaged := damaged_metadata(files, manifest):
        contents = contents or template(plan, manifest.identity, numerics(), manifest.versions)
        try:
            files.write({key: contents[key] for key in damaged if key != ROOT})
            files.write({ROOT: contents[ROOT]})  # last, because it is what readers open
        except FileNotFoundError:
            # Another run may have written them, and ended, and cleared away these drafts.
            if damaged_metadata(files, manifest):
                raise
    return plan, manifest


def _axes(plan: Plan) -> dict[str, int]:
    return {axis.name: len(axis.values) for axis in (*plan.sweep.model_axes, *plan.sweep.axes)}


def _new_store(plan: Plan) -> tuple[Manifest, dict[str, bytes]]:
    identity, packages = uuid.uuid4().hex, versions()
    contents = template(plan, identity, numerics(), packages)
    classes: dict[str, Mapping[str, str]] = {
        name: {str(code.value): code.name.lower() for code in variable.classes}
        for grid in plan.grids
        for name, variable in grid.variables.items()
        if variable.classes
    }
    manifest = Manifest(
        identity=identity,
        spec=plan.sweep.spec,
        numerics=numerics(),
        versions=packages,
        axes=_axes(plan),
        classes=classes,
        layout=plan.layout,
        checksums={key: checksum(content) for key, content in contents.items()},
    )
    return manifest, contents


def _check_same(files: Files, manifest: Manifest, plan: Plan) -> None:
    changes = list(differences(manifest.spec, json.loads(json.dumps(plan.sweep.spec))))
    if changes:
        heading = f"{files.location} holds a different sweep:"
        raise InputError("\n  ".join([heading, *changes]) + f"\n{_MEND}")
    if manifest.numerics != numerics():
        raise InputError(
            f"{files.location} was started by hostpara {manifest.versions['hostpara']} with other "
            f"numerics ({manifest.numerics}, now {numerics()}), and results of the two are never "
            "mixed. To finish it, install the versions that `hostpara status --json` lists.\n"
            + _MEND
        )


def _arrays(manifest: Manifest) -> set[str]:
    return {key.split("/")[0] for key in manifest.checksums} - {OWN, ROOT}


def _check_case(files: Files, manifest: Manifest) -> None:
    """On macOS and Windows the axes K and k would share one folder."""
    names = sorted(_arrays(manifest))
    folded = [name.lower() for name in names]
    twins = [name for name in names if folded.count(name.lower()) > 1]
    if twins and files.read(MANIFEST.upper()) is not None:
        raise InputError(
            f"the file system of {files.location} cannot tell {' from '.join(twins)}; derive one "
            f'of them from an axis of another name, as in {twins[0]} = "{twins[0]}_axis"'
        )


def _clear(files: Files, manifest: Manifest) -> None:
    """Remove only what hostpara wrote. The manifest stays, so a half-cleared store is still one."""
    for key in [IDENTITY, ROOT, FINISHED, *sorted(_arrays(manifest) & files.names())]:
        files.remove(key)
