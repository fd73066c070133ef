"""Decide whether a run may write to a store. Nothing here changes it."""

from collections.abc import Collection

from hostpara.errors import InputError
from hostpara.keywords import suggestion
from hostpara.plan import Plan
from hostpara.spec.listing import SAMPLE
from hostpara.store import keys
from hostpara.store.comparison import differences
from hostpara.store.files import Files, cannot_read
from hostpara.store.keeping import without
from hostpara.store.manifest import Manifest, find_manifest
from hostpara.store.numerics import how_to_recompute
from hostpara.store.state import Store

# What file managers, systems and sync clients put in a folder that its user sees as empty.
_CLUTTER = {
    *(".ds_store", ".localized", "icon\r", ".fseventsd", ".spotlight-v100", ".trashes"),
    *("thumbs.db", "ehthumbs.db", "desktop.ini", "$recycle.bin", "system volume information"),
    *(".directory", "lost+found", ".dropbox", "@eadir", ".gitkeep", ".keep"),
}
_APPLE_DOUBLE = "._"  # macOS keeps a file's attributes under this prefix on foreign file systems


def inspect(
    files: Files, plan: Plan, overwrite: bool = False, recompute: Collection[str] = ()
) -> Store | None:
    """The store to go on with, or None if one is to be made. Raises `InputError` if neither."""
    check_recompute(plan, overwrite, recompute)
    manifest = existing_manifest(files)
    if manifest is None and recompute:
        raise InputError(
            f"no hostpara store at {files.location}, so nothing can be recomputed; choose the "
            "store with -o, or leave out --recompute"
        )
    if manifest is None or overwrite:
        return None
    _check_same_sweep(files, manifest, plan)
    store = Store(files, manifest, plan)
    _check_can_finish(store, recompute)
    if recompute:
        without(store, recompute).check_names_are_free()
    return store


def existing_manifest(files: Files) -> Manifest | None:
    """None if the place is empty. Raises `InputError` if it holds anything but a store."""
    try:
        return _manifest_or_nothing(files)
    except NotADirectoryError as error:
        raise InputError(
            f"{files.location} is a file, or lies under one; choose another store with -o"
        ) from error
    except OSError as error:
        raise InputError(cannot_read(files, error)) from error


def note_on_changes(store: Store, recompute: Collection[str] = ()) -> str | None:
    """What to tell the user of finished analyses that would be computed otherwise today."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in store.changed.items():
        if name not in (*recompute, SAMPLE):
            by_reason.setdefault(reason, []).append(f"[{name}]")
    if not by_reason:
        return None
    listed = "; ".join(f"{', '.join(names)}: {reason}" for reason, names in by_reason.items())
    return (
        f"Note: finished results of other numerics are kept as they are ({listed}). To compute "
        f"them afresh, add {how_to_recompute(store.changed.keys() - {*recompute, SAMPLE})}."
    )


def check_recompute(plan: Plan, overwrite: bool, recompute: Collection[str]) -> None:
    if recompute and overwrite:
        raise InputError(
            "--recompute keeps the other analyses, and --overwrite discards them all; choose one"
        )
    analyses = list(plan.sweep.analyses)
    for name in recompute:
        if name not in analyses:
            raise InputError(
                f"cannot recompute `{name}`: this sweep has no such analysis. "
                + suggestion(name, analyses)
            )


def _manifest_or_nothing(files: Files) -> Manifest | None:
    # Listed first: all else is written after the manifest, perhaps by another run just now.
    occupied = not all(map(_is_clutter, files.names() - {keys.PRIVATE}))
    manifest = find_manifest(files)
    if manifest is None and occupied:
        raise InputError(
            f"{files.location} is not empty and is not a hostpara store, so it is left alone, "
            "even by --overwrite; choose another store with -o"
        )
    return manifest


def _is_clutter(name: str) -> bool:
    return name.lower() in _CLUTTER or name.startswith(_APPLE_DOUBLE)


def _check_same_sweep(files: Files, manifest: Manifest, plan: Plan) -> None:
    if changes := differences(manifest.spec, plan.sweep):
        raise InputError(
            "\n  ".join([f"{files.location} holds a different sweep:", *changes])
            + "\nTo add to it and keep its results, use --extend (in Python, extend=True). Or "
            "choose another store with -o, or replace this one with --overwrite."
        )


def check_draws(store: Store) -> None:
    if store.plan.sweep.sample and SAMPLE in store.changed:
        raise InputError(
            f"this SciPy draws other samples than those of {store.files.location}, so nothing can "
            f"be added to it; install SciPy {store.manifest.versions['scipy']}, or choose another "
            "store with -o"
        )


def _check_can_finish(store: Store, recompute: Collection[str]) -> None:
    obstacles = {}
    if SAMPLE in store.changed and (recompute or store.unfinished_regions):
        check_draws(store)
    if store.changed:  # only then is it worth listing every chunk here
        unfinished = {region.analysis for region in store.unfinished_regions}
        obstacles = {k: f"unfinished; {why}" for k, why in store.changed.items() if k in unfinished}
    obstacles |= store.unreadable
    lines = [f"[{name}]: {reason}" for name, reason in obstacles.items() if name not in recompute]
    if lines:
        heading = (
            f"{store.files.location} was begun with other numerics or variables, and results of "
            "two versions are never mixed:"
        )
        raise InputError(
            "\n  ".join([heading, *lines])
            + "\nTo compute these afresh and keep the rest, run it once, unsharded, with "
            f"{how_to_recompute({*obstacles, *recompute})}. Or finish it with the hostpara and the "
            "kind of processor that began it, or choose another store with -o."
        )
