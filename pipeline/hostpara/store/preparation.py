"""Make a store ready for blocks: create, restore, replace or partly discard it.

A run may be killed at any step, and several runs may create or resume one store at once.
"""

import contextlib
import posixpath
from collections.abc import Callable, Collection, Iterator

from hostpara.errors import HostparaError, InputError
from hostpara.plan import Plan
from hostpara.store import keys, numerics, succession, template
from hostpara.store.files import DISK_FULL, Files, cannot_write
from hostpara.store.inspection import inspect
from hostpara.store.journal import carry_out, commit, find_journal
from hostpara.store.keeping import after_discarding, completed
from hostpara.store.manifest import (
    Manifest,
    check_not_replaced,
    find_manifest,
    new_identity,
    read_manifest,
)
from hostpara.store.metadata import damaged_metadata, write_metadata
from hostpara.store.state import Store


def prepare(
    files: Files,
    plan: Plan,
    overwrite: bool = False,
    recompute: Collection[str] = (),
    check_work: Callable[[Plan], None] = lambda work: None,
) -> Store:
    """Return a store to which this code may add every block that is unfinished.

    `check_work` is given what there is to compute, and may raise before anything is touched.
    """
    store = inspect(files, plan, overwrite, recompute)
    check_work(work_left(store, recompute) if store else plan)
    with writing(files):
        if store is None:
            _create(files, plan, overwrite)
            store = _inspect_again(files, plan)
        if settle(files, store.manifest):
            store = _inspect_again(files, plan, recompute)
        if recompute:
            _discard(store, recompute)
            store = _inspect_again(files, plan)
        check_case(files, store.manifest)
        if store.metadata.damaged:
            _restore_metadata(store)
    return store


@contextlib.contextmanager
def writing(files: Files) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        kind = HostparaError if error.errno in DISK_FULL else InputError
        raise kind(cannot_write(files, error)) from error


def settle(files: Files, manifest: Manifest) -> bool:
    """Finish a recompute or an extension that was killed once committed. Tells if there was one."""
    was_extended = succession.is_committed(files, manifest)
    succession.carry_out(files, manifest)
    if journal := find_journal(files, manifest):
        carry_out(files, manifest, journal)
    return was_extended or journal is not None


def check_writable(files: Files, store: Store | None, recompute: Collection[str] = ()) -> None:
    """Refuse, without writing, where a run would fail to write. `store` is from `inspect`."""
    regions = work_left(store, recompute).layout.regions if store else ()
    folders = {name for region in regions for name in region.variables}
    if regions:
        folders.add(keys.RECORDS)
    if store is None or recompute:
        folders |= {"", keys.PRIVATE, keys.RECORDS}
    if store:
        folders |= set(map(posixpath.dirname, store.metadata.damaged))
    try:
        if folders:
            files.check_writable(sorted(folders))
    except OSError as error:
        raise InputError(cannot_write(files, error)) from error


def work_left(store: Store, recompute: Collection[str] = ()) -> Plan:
    """A plan of just the regions in which a run would compute something."""
    resumed = [r for r in store.unfinished_regions if r.analysis not in recompute]
    afresh = [r for r in store.new_plan.layout.regions if r.analysis in recompute]
    return store.plan.with_regions(resumed + afresh)


def _inspect_again(files: Files, plan: Plan, recompute: Collection[str] = ()) -> Store:
    """After any change: another run may have been first, with another sweep or other numerics."""
    store = inspect(files, plan, recompute=recompute)
    if store is None:
        raise HostparaError(f"{files.location} was removed while this run was preparing it")
    return store


def _create(files: Files, plan: Plan, overwrite: bool) -> None:
    manifest = Manifest(
        identity=new_identity(),
        spec=plan.sweep.spec,
        numerics=numerics.as_text(numerics.current(plan.layout.analyses)),
        versions=template.package_versions(),
        axes=plan.axis_lengths,
        classes=template.class_names(plan),
        layout=plan.layout,
        checksums={},
    )
    attributes = template.dataset_attributes(plan.sweep, manifest)
    manifest, contents = completed(manifest, template.array_files(plan), attributes)
    if overwrite and (old := find_manifest(files)):
        # A bucket may allow deleting and not writing, which must show while nothing is lost.
        files.write({keys.MANIFEST: old.encode()})
        _clear(files, old)
        files.write({keys.MANIFEST: manifest.encode()})
    else:
        files.write_first(keys.MANIFEST, manifest.encode())
    if read_manifest(files).identity == manifest.identity:  # or else another run was first
        check_case(files, manifest)
        write_shared_metadata(files, manifest, contents)


def _clear(files: Files, manifest: Manifest) -> None:
    """Remove only what hostpara wrote. The manifest stays, so a half-cleared store is still one."""
    succession.carry_out(files, manifest)  # only then does the manifest name every array
    journal = find_journal(files, manifest)
    # These go before the records, among which lies the only file that names them.
    half_discarded = journal.discard if journal else []
    arrays = sorted(set(manifest.arrays) & files.names())
    for key in [keys.IDENTITY, keys.ROOT, *half_discarded, keys.RECORDS, *arrays]:
        files.remove(key)
    files.remove_files(set(map(keys.spare_values, manifest.arrays)) & manifest.checksums.keys())
    succession.discard(files)


def _discard(store: Store, analyses: Collection[str]) -> None:
    manifest, journal = after_discarding(store, analyses)
    check_case(store.files, manifest)
    commit(store.files, store.manifest, manifest, journal)
    carry_out(store.files, manifest, journal)


def _restore_metadata(store: Store) -> None:
    files, metadata = store.files, store.metadata
    # To a run that read the manifest just before a recompute, the new metadata looks damaged.
    check_not_replaced(files, store.manifest)
    manifest = store.manifest.with_checksums_of(metadata.contents)
    if manifest.checksums != store.manifest.checksums:
        files.write({keys.MANIFEST: manifest.encode()})
    write_shared_metadata(files, manifest, {k: metadata.contents[k] for k in metadata.damaged})


def write_shared_metadata(files: Files, manifest: Manifest, contents: dict[str, bytes]) -> None:
    try:
        write_metadata(files, contents)
    except FileNotFoundError:
        # Another run may have written the same files, and ended, and cleared away these drafts.
        if damaged_metadata(files, manifest):
            raise


def check_case(files: Files, manifest: Manifest) -> None:
    """On macOS and Windows the axes K and k would share one folder."""
    names = sorted(manifest.arrays)
    lowered = [name.lower() for name in names]
    alike = [name for name in names if lowered.count(name.lower()) > 1]
    if alike and files.read(keys.MANIFEST.upper()) is not None:
        raise InputError(
            f"the file system of {files.location} cannot tell {' from '.join(alike)}; derive one "
            f'of them from an axis of another name, as in {alike[0]} = "{alike[0]}_axis"'
        )
