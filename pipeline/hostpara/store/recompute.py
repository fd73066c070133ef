"""Work out the store that is left when some analyses are discarded, to be computed afresh.

The other analyses keep their chunks, their metadata and their versions. Blocks are numbered through
all analyses, so if a discarded one is now cut differently, the others' records move. They are
written again in any case, with the new identity.
"""

import json
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import TypeVar

from hostpara.errors import InputError
from hostpara.plan.layout import Layout
from hostpara.store import keys, numerics, template
from hostpara.store.journal import Journal, as_committed
from hostpara.store.manifest import Manifest, new_identity
from hostpara.store.metadata import Metadata
from hostpara.store.records import read_records
from hostpara.store.state import Store

_Value = TypeVar("_Value")


def how_to_recompute(analyses: Collection[str]) -> str:
    names = sorted(analyses)
    flags = " ".join(f"--recompute {name}" for name in names)
    return f"`{flags}` (in Python, recompute={json.dumps(names)})"


def _layout_after(store: Store, discarded: Collection[str]) -> Layout:
    old, new = store.plan.layout, store.new_plan.layout
    by_analysis = [(new if name in discarded else old).regions_of(name) for name in old.analyses]
    return Layout(tuple(region for regions in by_analysis for region in regions))


def check_names_are_free(store: Store, discarded: Collection[str]) -> None:
    """Refuse if a new array needs the name of one that is kept, and is not equal to it."""
    new_files, stored = _new_files(store, discarded), store.metadata.contents
    new_variables = set(_new_variables(store, discarded))
    for analysis in _kept(store, discarded):
        kept_variables = set(store.variables_of(analysis))
        for key in sorted(store.metadata_of(analysis) & new_files.keys()):
            array = keys.array_of(key)
            if array in new_variables | kept_variables or (
                key == keys.coordinate(array) and new_files[key] != stored[key]
            ):
                raise InputError(
                    f"[{analysis}] in {store.files.location} has another `{array}` than the "
                    "analyses to be recomputed need. Recompute them together, with "
                    f"{how_to_recompute([*discarded, analysis])}"
                )


def after_discarding(store: Store, discarded: Collection[str]) -> tuple[Manifest, Journal]:
    """The new manifest, and the changes that lead to it. Nothing is written."""
    manifest = _new_manifest(store, discarded)
    kept = _kept(store, discarded)
    kept_files = _kept_files(store, kept)
    contents = _in_order_of(store.manifest.checksums, _new_files(store, discarded) | kept_files)
    contents |= template.private_files(manifest.identity) | template.spare_files(contents)
    provenance = {"versions": json.dumps(manifest.versions), "numerics": manifest.numerics}
    contents[keys.ROOT] = template.root_file(store.metadata.attributes | provenance, contents)

    untouched = kept_files.keys() - set(store.metadata.damaged)
    arrays = set(store.manifest.arrays) - set(keys.arrays_among(kept_files))
    spares = set(map(keys.spare_values, arrays)) & store.manifest.checksums.keys()
    journal = Journal(
        discard=sorted(arrays | spares),
        metadata={key: file for key, file in contents.items() if key not in untouched},
        records=_kept_records(store, kept, manifest),
    )
    return manifest.with_checksums_of(contents), journal


def _new_manifest(store: Store, discarded: Collection[str]) -> Manifest:
    """All but its checksums."""
    old, kept = store.manifest, _kept(store, discarded)
    kept_variables = {name for analysis in kept for name in store.variables_of(analysis)}
    new_variables, today = _new_variables(store, discarded), template.class_names(store.new_plan)
    classes = {name: codes for name, codes in old.classes.items() if name in kept_variables}
    classes |= {name: codes for name, codes in today.items() if name in new_variables}
    return replace(
        old,
        identity=new_identity(),
        numerics=numerics.as_text(old.numerics_versions | numerics.current(discarded)),
        versions=old.versions if kept else template.package_versions(),
        classes=_in_order_of(old.classes, classes),
        layout=_layout_after(store, discarded),
    )


def _kept(store: Store, discarded: Collection[str]) -> list[str]:
    return [name for name in store.plan.layout.analyses if name not in discarded]


def _new_variables(store: Store, analyses: Collection[str]) -> list[str]:
    regions = (region for region in store.new_plan.layout.regions if region.analysis in analyses)
    return [name for region in regions for name in region.variables]


def _new_files(store: Store, analyses: Collection[str]) -> dict[str, bytes]:
    """Today's documents of these analyses' variables, and the axes that they add."""
    today = Metadata(template.array_files(store.new_plan), damaged=[])
    needed = {key for name in _new_variables(store, analyses) for key in today.files_of(name)}
    return {
        key: file
        for key, file in today.contents.items()
        if key in needed and keys.array_of(key) not in store.manifest.axes
    }


def _kept_files(store: Store, kept: Collection[str]) -> dict[str, bytes]:
    """The stored metadata of these analyses, and of the sweep's axes."""
    needed = {key for analysis in kept for key in store.metadata_of(analysis)}
    return {
        key: file
        for key, file in store.metadata.contents.items()
        if key in needed or keys.array_of(key) in store.manifest.axes
    }


def _kept_records(store: Store, kept: Collection[str], new: Manifest) -> dict[str, bytes]:
    """The records of these analyses, as they are to be under a new manifest."""
    files, records = as_committed(store.files, store.manifest), {}
    for name in kept:
        found = read_records(files, store.plan.layout.numbers_of(name))
        for number, record in zip(new.layout.numbers_of(name), found, strict=True):
            if record and record.belongs_to(store.manifest, name):
                records[keys.record(number)] = replace(record, identity=new.identity).encode()
    return records


def _in_order_of(order: Iterable[str], items: Mapping[str, _Value]) -> dict[str, _Value]:
    """Variables keep their places in the dataset and in summaries; new ones come last."""
    return {key: items[key] for key in order if key in items} | dict(items)
