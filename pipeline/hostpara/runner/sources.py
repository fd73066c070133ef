"""What may be run: a sweep file or its data, or the store or the dataset of an earlier run."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from hostpara import spec
from hostpara.spec.cases import coordinates_needed
from hostpara.store import keys
from hostpara.store.files import Files, locate
from hostpara.store.inspection import existing_manifest
from hostpara.store.manifest import read_manifest
from hostpara.store.stored_sweep import stored_spec


def load_sweep(source: Any, target: Files, overrides: Iterable[str] = ()) -> spec.Sweep:
    """A spec that lacks the rows of a long table gets them from the `target`, if it has them."""
    if is_store(source):
        files = locate(source)
        source = stored_spec(files, read_manifest(files))
    elif isinstance(source, Mapping) and coordinates_needed(source):
        manifest = existing_manifest(target)
        if manifest and manifest.spec.get("cases") == source["cases"]:
            source = {**source, "cases": stored_spec(target, manifest)["cases"]}
    return spec.load(source, overrides)


def is_store(source: Any) -> bool:
    if not isinstance(source, str | os.PathLike):
        return False
    return "://" in os.fspath(source) or os.path.isdir(os.path.join(source, keys.PRIVATE))
