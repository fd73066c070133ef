"""What a worker is told about a run, and the checks that it may take part."""

import functools
import json
import zlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from hostpara import spec
from hostpara.errors import HostparaError
from hostpara.plan import Plan
from hostpara.plan.grids import grids_of
from hostpara.spec.listing import SAMPLE
from hostpara.store import numerics
from hostpara.store.files import Memory, cannot_read, locate
from hostpara.store.inheritance import Inheritance
from hostpara.store.ledger import has_identity
from hostpara.store.manifest import layout_from_json, layout_to_json
from hostpara.store.state import Store
from hostpara.version import __version__

# A worker may serve a few runs at once, and should not plan afresh for each block.
_PLANS_KEPT = 4


class Halt(HostparaError):
    """Trouble that every other block would meet too."""


@dataclass(frozen=True)
class Luggage:
    """What may be too large to travel with every task: the cases, and where old results lie."""

    cases: Mapping[str, Any] | None = None
    inheritance: Inheritance | None = None


@dataclass(frozen=True)
class Job:
    """It travels with every task, so `layout`, which repeats itself, is compressed JSON.

    Without a `location`, results travel back in the receipts. `version` is hostpara's. `numerics`
    pairs each analysis that is to be computed with its version.
    """

    spec: str
    layout: bytes
    location: str | None
    identity: str
    version: str
    numerics: tuple[tuple[str, str], ...]
    luggage: Luggage = field(default=Luggage(), compare=False)


def make_job(store: Store, to_compute: Collection[str]) -> Job:
    manifest, sweep = store.manifest, store.plan.sweep
    # Every worker draws the sample for itself.
    to_compute = {*to_compute, SAMPLE} if sweep.sample else to_compute
    return Job(
        spec=json.dumps({key: x for key, x in sweep.spec.items() if key != "cases"}),
        layout=zlib.compress(json.dumps(layout_to_json(manifest.layout)).encode()),
        location=None if isinstance(store.files, Memory) else store.files.location,
        identity=manifest.identity,
        version=__version__,
        numerics=tuple((name, manifest.numerics_versions[name]) for name in sorted(to_compute)),
        luggage=Luggage(sweep.cases.whole if sweep.cases else None, store.inheritance),
    )


@functools.lru_cache(maxsize=_PLANS_KEPT)
def plan_of(job: Job) -> Plan:
    """The driver's plan, made again in a worker."""
    _check_versions(job)
    cases = {"cases": job.luggage.cases} if job.luggage.cases else {}
    sweep = spec.load(json.loads(job.spec) | cases)
    return Plan(sweep, grids_of(sweep), layout_from_json(json.loads(zlib.decompress(job.layout))))


def check_worker(job: Job) -> None:
    """Raise `Halt` if this process must not take part."""
    if job.location:
        files = locate(job.location)
        try:
            if not has_identity(files, job.identity):
                raise store_is_gone(job)
        except OSError as error:
            raise Halt(f"a worker {cannot_read(files, error)}") from error
    _check_versions(job)


def _check_versions(job: Job) -> None:
    wanted = dict(job.numerics)
    own = numerics.current(wanted)
    if (__version__, own) != (job.version, wanted):
        raise Halt(
            f"a worker has hostpara {__version__} with numerics ({numerics.as_text(own)}), but "
            f"this run has {job.version} with ({numerics.as_text(wanted)}); install the same "
            "versions everywhere, and use processors that all have FMA or all lack it"
        )


def store_is_gone(job: Job) -> Halt:
    return Halt(
        f"a worker cannot see the store {job.location}, or it was removed or replaced during the "
        "run, as by --overwrite or --recompute; it must be on a file system or in a bucket that "
        "all workers share"
    )
