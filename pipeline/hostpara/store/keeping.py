"""Work out a store that keeps some analyses of another as they are, and has the rest afresh.

The kept analyses keep their chunks, their metadata and their versions. Blocks are numbered through
all analyses, so if another is now cut differently, their records move. They are written again in
any case, with the new identity.
"""

import json
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

from hostpara.errors import InputError
from hostpara.plan import Plan
from hostpara.plan.layout import Layout
from hostpara.store import keys, numerics, template
from hostpara.store.journal import Journal, as_committed
from hostpara.store.manifest import Manifest, new_identity
from hostpara.store.metadata import Metadata
from hostpara.store.records import read_records
from hostpara.store.state import Store

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Keeping:
    """The analyses that are `kept` come from the `store`, and the others from the `plan`."""

    store: Store
    plan: Plan
    kept: Collection[str]

    @cached_property
    def _afresh(self) -> list[str]:
        return [name for name in self.plan.layout.analyses if name not in self.kept]

    @cached_property
    def _new_variables(self) -> list[str]:
        regions = (x for x in self.plan.layout.regions if x.analysis in self._afresh)
        return [name for region in regions for name in region.variables]

    @cached_property
    def _new_files(self) -> dict[str, bytes]:
        """Today's documents of the new variables, and the axes that they add."""
        today = Metadata(template.analysis_files(self.plan), damaged=[])
        needed = {key for name in self._new_variables for key in today.files_of(name)}
        return {key: file for key, file in today.contents.items() if key in needed}

    def _kept_keys(self, analysis: str) -> set[str]:
        own = self.store.plan.sweep.own_coordinates
        return {key for key in self.store.metadata_of(analysis) if keys.array_of(key) not in own}

    @cached_property
    def kept_files(self) -> dict[str, bytes]:
        """The stored documents of the kept variables, and the axes that they add."""
        needed = {key for analysis in self.kept for key in self._kept_keys(analysis)}
        return {key: file for key, file in self.store.metadata.contents.items() if key in needed}

    def array_files(self) -> dict[str, bytes]:
        """All but those of the sweep's own coordinates."""
        return _in_order_of(self.store.manifest.checksums, self._new_files | self.kept_files)

    def check_names_are_free(self) -> None:
        """Refuse if a new array needs the name of one that is kept, and is not equal to it."""
        stored, own = self.store.metadata.contents, self.plan.sweep.own_coordinates
        for analysis in self.kept:
            variables = {*self._new_variables, *self.store.variables_of(analysis)}
            for key in sorted(self._kept_keys(analysis)):
                array, new = keys.array_of(key), self._new_files.get(key)
                differs = array in variables or (
                    key == keys.coordinate(array) and new != stored[key]
                )
                if array in own or (new is not None and differs):
                    discarded = [x for x in self._afresh if x in self.store.plan.sweep.analyses]
                    raise InputError(
                        f"[{analysis}] in {self.store.files.location} has another `{array}` than "
                        "the analyses to be computed need. Recompute them together, with "
                        f"{numerics.how_to_recompute([*discarded, analysis])}"
                    )

    def manifest(self, identity: str) -> Manifest:
        """All but its checksums."""
        old, today = self.store.manifest, template.class_names(self.plan)
        kept_variables = {name for x in self.kept for name in self.store.variables_of(x)}
        classes = {name: codes for name, codes in old.classes.items() if name in kept_variables}
        classes |= {name: codes for name, codes in today.items() if name in self._new_variables}
        versions = {name: old.numerics_versions[name] for name in self.kept}
        layouts = dict.fromkeys(self.kept, old.layout)
        layouts |= dict.fromkeys(self._afresh, self.plan.layout)
        in_order = _in_order_of(old.layout.analyses, layouts).items()
        return replace(
            old,
            identity=identity,
            spec=self.plan.sweep.spec,
            axes=self.plan.axis_lengths,
            numerics=numerics.as_text(versions | numerics.current(self._afresh)),
            classes=_in_order_of(old.classes, classes),
            layout=Layout(tuple(x for name, layout in in_order for x in layout.regions_of(name))),
        )

    def records(self, new: Manifest) -> dict[str, bytes]:
        """The records of the kept analyses, as they are to be under a new manifest."""
        old = self.store.manifest
        files, records = as_committed(self.store.files, old), {}
        for name in self.kept:
            found = read_records(files, old.layout.numbers_of(name))
            for number, record in zip(new.layout.numbers_of(name), found, strict=True):
                if record and record.belongs_to(old, name):
                    records[keys.record(number)] = replace(record, identity=new.identity).encode()
        return records


def completed(
    manifest: Manifest, arrays: Mapping[str, bytes], attributes: Mapping[str, Any]
) -> tuple[Manifest, dict[str, bytes]]:
    """All the metadata of a store of these arrays, and its manifest with their checksums."""
    contents = {**arrays, **template.private_files(manifest.identity)}
    contents |= template.spare_files(contents)
    contents[keys.ROOT] = template.root_file(attributes, contents)
    return manifest.with_checksums_of(contents), contents


def without(store: Store, discarded: Collection[str]) -> Keeping:
    kept = [name for name in store.plan.layout.analyses if name not in discarded]
    return Keeping(store, store.new_plan, kept)


def after_discarding(store: Store, discarded: Collection[str]) -> tuple[Manifest, Journal]:
    """The manifest of a store whose analyses are to be recomputed, and the changes to be made."""
    keeping, old, own = without(store, discarded), store.manifest, store.plan.sweep.own_coordinates
    versions = old.versions if keeping.kept else template.package_versions()
    manifest = replace(keeping.manifest(new_identity()), spec=old.spec, versions=versions)
    provenance = {"versions": json.dumps(manifest.versions), "numerics": manifest.numerics}
    coordinates = {k: x for k, x in store.metadata.contents.items() if keys.array_of(k) in own}
    arrays = _in_order_of(old.checksums, coordinates | keeping.array_files())
    manifest, contents = completed(manifest, arrays, store.metadata.attributes | provenance)

    staying = coordinates | keeping.kept_files
    untouched = staying.keys() | set(map(keys.spare_values, keys.arrays_among(staying)))
    untouched = (untouched & old.checksums.keys()) - set(store.metadata.damaged)
    going = set(old.arrays) - set(keys.arrays_among(staying))
    journal = Journal(
        discard=sorted(going | set(map(keys.spare_values, going)) & old.checksums.keys()),
        metadata={key: file for key, file in contents.items() if key not in untouched},
        records=keeping.records(manifest),
    )
    return manifest, journal


def _in_order_of(order: Iterable[str], items: Mapping[str, _Value]) -> dict[str, _Value]:
    """Variables keep their places in the dataset and in summaries; new ones come last."""
    return {key: items[key] for key in order if key in items} | dict(items)
