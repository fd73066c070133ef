"""Make the successor of a store ready for blocks, and put it in place once it has them all."""

from collections.abc import Callable, Mapping

import numpy as np

from hostpara.errors import HostparaError, InputError
from hostpara.plan import Plan
from hostpara.store import keys, succession, template
from hostpara.store.files import Files, cannot_write
from hostpara.store.growth import Growth
from hostpara.store.keeping import completed
from hostpara.store.ledger import find_completion
from hostpara.store.manifest import (
    Manifest,
    check_not_replaced,
    find_manifest,
    new_identity,
    read_manifest,
)
from hostpara.store.metadata import damaged_metadata
from hostpara.store.preparation import check_case, settle, write_shared_metadata, writing
from hostpara.store.state import Store


class Successor(Store):
    def __init__(self, files: Files, manifest: Manifest, growth: Growth) -> None:
        super().__init__(files, manifest, growth.plan)
        self._old, self.inheritance = growth.old, growth.inheritance

    def conclude(self) -> None:
        """Of several shards, the last to finish does this."""
        files = self._old.files
        try:
            if find_completion(self.files, self.manifest).finished.all():
                succession.commit(files, self._old.manifest, self.manifest)
                succession.carry_out(files, self.manifest)
        except OSError as error:
            raise HostparaError(cannot_write(files, error)) from error


def prepare_successor(
    growth: Growth, check_work: Callable[[Plan], None] = lambda work: None, is_alone: bool = True
) -> Successor:
    """Make or resume it. Only a run that `is_alone` may discard the successor of another sweep."""
    old, files = growth.old, succession.successor_of(growth.old.files)
    check_work(growth.work)
    with writing(old.files):
        # It is not there, but a bucket that allows no deleting says so, before any work is done.
        files.remove_files([keys.journal(old.manifest.identity)])
        settle(old.files, old.manifest)
        check_not_replaced(old.files, old.manifest)
        manifest, contents = _begin(files, growth, is_alone)
        if damaged := damaged_metadata(files, manifest):
            write_shared_metadata(files, manifest, {key: contents[key] for key in damaged})
        if growth.kept:
            _copy_kept(Successor(files, manifest, growth), growth)
    return Successor(files, manifest, growth)


def _planned(growth: Growth, identity: str) -> tuple[Manifest, Mapping[str, bytes]]:
    manifest, own = growth.keeping.manifest(identity), template.own_files(growth.plan.sweep)
    attributes = template.dataset_attributes(growth.plan.sweep, manifest)
    return completed(manifest, own | growth.keeping.array_files(), attributes)


def _begin(files: Files, growth: Growth, is_alone: bool) -> tuple[Manifest, Mapping[str, bytes]]:
    if found := find_manifest(files):
        manifest, contents = _planned(growth, found.identity)
        if manifest.encode() == found.encode():
            return manifest, contents
        if not is_alone:
            raise InputError(
                f"{growth.old.files.location} holds an unfinished extension to another sweep; to "
                "discard that, start this one once without --shard"
            )
        succession.discard(growth.old.files)
    manifest, contents = _planned(growth, new_identity())
    check_case(growth.old.files, manifest)
    files.write_first(keys.MANIFEST, manifest.encode())
    if read_manifest(files).identity != manifest.identity:  # another run was first
        return _begin(files, growth, is_alone=False)
    return manifest, contents


def _copy_kept(successor: Successor, growth: Growth) -> None:
    layout, files = successor.plan.layout, growth.old.files
    kept = np.array([number for name in growth.kept for number in layout.numbers_of(name)])
    lacking = kept[~successor.completion.finished[kept]].tolist()
    chunks = (key for number in lacking for key in keys.all_chunks(layout.block(number)))
    lost = files.copy({f"{keys.SUCCESSOR}/{key}": key for key in chunks})
    records = growth.keeping.records(successor.manifest)
    check_not_replaced(files, growth.old.manifest)
    if lost or len(records) < len(kept):
        raise HostparaError(f"{files.location} lost a file just now; run this command again")
    successor.files.write_many({key: records[key] for key in map(keys.record, lacking)})
