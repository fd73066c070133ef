"""What a store holds, set beside what this code would compute for the same sweep."""

import contextlib
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from hostpara.errors import InputError
from hostpara.plan import Plan
from hostpara.plan.layout import Region
from hostpara.store import keys, numerics, template
from hostpara.store.files import Files, cannot_read
from hostpara.store.inheritance import Inheritance
from hostpara.store.journal import as_committed
from hostpara.store.ledger import Completion, find_completion
from hostpara.store.manifest import Manifest
from hostpara.store.metadata import Metadata, read_metadata


class Store:
    """A store of this sweep. Each fact is read when it is first needed, and then kept.

    `plan` has the store's own blocks and variables; `new_plan` has those of a store made today.
    """

    def __init__(self, files: Files, manifest: Manifest, new_plan: Plan) -> None:
        self.files, self.manifest, self.new_plan = files, manifest, new_plan
        self.plan = new_plan.with_regions(manifest.layout.regions)
        self.inheritance: Inheritance | None = None

    def conclude(self) -> None:
        """What is left to do once a run has written its blocks."""

    @cached_property
    def _committed(self) -> Files:
        with self._reading():
            return as_committed(self.files, self.manifest)

    @cached_property
    def completion(self) -> Completion:
        with self._reading():
            return find_completion(self._committed, self.manifest)

    @cached_property
    def metadata(self) -> Metadata:
        with self._reading():
            return read_metadata(self._committed, self.manifest, self.plan)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise InputError(cannot_read(self.files, error)) from error

    @cached_property
    def unfinished_regions(self) -> list[Region]:
        return self.plan.layout.regions_holding(np.flatnonzero(~self.completion.finished))

    def variables_of(self, analysis: str) -> list[str]:
        regions = self.plan.layout.regions_of(analysis)
        return list(dict.fromkeys(name for region in regions for name in region.variables))

    def metadata_of(self, analysis: str) -> set[str]:
        """The files that describe an analysis's variables and their axes."""
        return {key for name in self.variables_of(analysis) for key in self.metadata.files_of(name)}

    @cached_property
    def changed(self) -> dict[str, str]:
        """The analyses to which this code must add no block, each with the reason."""
        stored = self.manifest.numerics_versions
        other_version = numerics.changed(stored)
        return {
            name: other_version.get(name, "other variables in the store than now")
            for name in stored
            if name in other_version or not self._can_fill(name)
        }

    @cached_property
    def unreadable(self) -> dict[str, str]:
        """The analyses whose damaged metadata this code cannot restore, each with a lost file."""
        if not self.metadata.damaged:
            return {}
        return {
            name: f"{min(lost)} is damaged, and this hostpara would write another"
            for name in self.plan.layout.analyses
            if (lost := self.metadata_of(name) - self.metadata.contents.keys())
        }

    @cached_property
    def _new_regions(self) -> dict[tuple[str, tuple[int, ...]], Region]:
        return {(r.computation, r.model): r for r in self.new_plan.layout.regions}

    def _can_fill(self, analysis: str) -> bool:
        """Whether today's analysis gives all the variables of the stored one. It may give more."""
        regions = self.plan.layout.regions_of(analysis)
        region_of = {name: region for region in regions for name in region.variables}
        return all(map(self._is_still_declared, regions)) and all(
            self._same_array(region, name) for name, region in region_of.items()
        )

    def _is_still_declared(self, stored: Region) -> bool:
        new = self._new_regions.get((stored.computation, stored.model))
        return (
            new is not None
            and [cut.repeated for cut in stored.cuts] == [cut.repeated for cut in new.cuts]
            and stored.variables.items() <= new.variables.items()
        )

    def _same_array(self, region: Region, variable: str) -> bool:
        if keys.document(variable) not in self.metadata.contents:
            return False
        stored, grid = self.metadata.document(variable), self.plan.grid_of(region)
        new = template.variable_document(grid, variable, region.chunk_shape)
        # The name of an added axis depends on the other analyses, so only the sweep's are compared.
        stored_axes, new_axes = (
            [name for name in document["dimension_names"] if name in self.manifest.axes]
            for document in (stored, new)
        )
        return stored_axes == new_axes and all(stored[k] == new[k] for k in ("shape", "data_type"))
