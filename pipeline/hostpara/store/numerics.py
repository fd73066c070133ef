"""Which version of its numerics computed each analysis, so that two versions are never mixed.

A store says so in one line of text, such as "dynamics: 2, stability: 1 without FMA". Processors
without fused multiply-add round differently, so their results count as a version of their own. The
draws of a sample have a version as an analysis does.
"""

import json
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from hostpara import analyses
from hostpara.plan.layout import Layout
from hostpara.spec import designs
from hostpara.spec.listing import SAMPLE
from hostpara_kernels import processor
from hostpara_kernels.arrays import Mask

_WITHOUT_FMA = " without FMA"
# Release 0.1.0 stored a digest of its source instead. These mean one version of every analysis.
_RELEASED_DIGESTS = {"18184af6b5d1e1f1": "1", "4e5b98aae1ddecff": f"1{_WITHOUT_FMA}"}


def current(names: Iterable[str]) -> dict[str, str]:
    """The version of each of these analyses that this process has."""
    return _versions(names, "" if processor.fuses_multiply_add() else _WITHOUT_FMA)


def _versions(names: Iterable[str], rounding: str) -> dict[str, str]:
    return {
        name: designs.version()
        if name == SAMPLE
        else f"{analyses.load(name).numerics_version}{rounding}"
        for name in names
        if name in (SAMPLE, *analyses.names())
    }


def changed(stored: Mapping[str, str]) -> dict[str, str]:
    """The analyses whose stored version is not the one in this process, each with the reason."""
    today = current(stored)
    return {
        name: f"version {version} in the store, {today.get(name)} now"
        for name, version in stored.items()
        if version != today.get(name)
    }


def unfinishable(stored: Mapping[str, str], layout: Layout, finished: Mask) -> list[str]:
    """The analyses that are unfinished, and have another version in this process."""
    return list(changed(_unfinished(stored, layout, finished)))


def unfinishable_anywhere(stored: Mapping[str, str], layout: Layout, finished: Mask) -> list[str]:
    """The same on any processor. Asking about this one loads LLVM, which a reader does not need."""
    unfinished = _unfinished(stored, layout, finished)
    today = _versions(unfinished, rounding="")
    return [
        name for name, x in unfinished.items() if x.removesuffix(_WITHOUT_FMA) != today.get(name)
    ]


def _unfinished(stored: Mapping[str, str], layout: Layout, finished: Mask) -> dict[str, str]:
    names = {region.analysis for region in layout.regions_holding(np.flatnonzero(~finished))}
    return {name: version for name, version in stored.items() if name in names - {SAMPLE}}


def how_to_recompute(names: Collection[str]) -> str:
    flags = " ".join(f"--recompute {name}" for name in sorted(names))
    return f"`{flags}` (in Python, recompute={json.dumps(sorted(names))})"


def as_text(versions: Mapping[str, str]) -> str:
    return ", ".join(f"{name}: {versions[name]}" for name in sorted(versions))


def from_text(text: str, names: Iterable[str]) -> dict[str, str]:
    """The version of each of these analyses, from what any release has stored."""
    if ": " not in text:
        return dict.fromkeys(names, _RELEASED_DIGESTS.get(text, f"unknown ({text})"))
    entries = (entry.partition(": ") for entry in text.split(", "))
    listed = {name: version for name, _, version in entries}
    return {name: listed.get(name, "unknown") for name in names}
