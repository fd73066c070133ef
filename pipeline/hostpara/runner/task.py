"""The task of a worker: compute one block and write it. Only a receipt travels back."""

import errno
import threading
import time
import traceback
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hostpara.plan import Plan
from hostpara.plan.evaluation import evaluate
from hostpara.runner.job import Halt, Job, Luggage, plan_of, store_is_gone
from hostpara.store import keys
from hostpara.store.chunks import encode_results, stated_checksum
from hostpara.store.files import DISK_FULL, cannot_write, locate
from hostpara.store.ledger import write_block
from hostpara.store.records import Counts, Record

# A passing fault is gone by the second or third try; a block that fails more often always will.
ATTEMPTS = 3
_PAUSE_SECONDS = 0.5  # before a write is tried again, for a file server to recover
_NOT_WORTH_RETRYING = DISK_FULL | {errno.EROFS, errno.EACCES, errno.EPERM}
_NOT_COMPUTED = 0  # the code that every class variable reserves


@dataclass(frozen=True)
class CoreShare:
    """How the blocks of one process share its cores.

    A block computes on `threads` cores while it holds one of the `permits`, and gives that back
    before it waits for the disk. It gives up once `stop` is set.
    """

    threads: int = 1
    permits: threading.Semaphore = field(default_factory=threading.Semaphore)
    stop: threading.Event = field(default_factory=threading.Event)


@dataclass(frozen=True)
class Receipt:
    """How a block ended: with its class `counts` after so many `seconds`, or with an `error`.

    `contents` has its files if the store is in the driver's memory. A block is `unstored` if it
    was computed, and the error came from the store. So many of its points were `inherited` from
    the store that is being extended.
    """

    block: int
    counts: Counts = field(default_factory=dict)
    contents: Mapping[str, bytes] = field(default_factory=dict)
    seconds: float = 0.0
    error: str | None = None
    traceback: str = ""
    unstored: bool = False
    inherited: int = 0


def run_remotely(job: Job, number: int, luggage: Luggage | None = None) -> Receipt:
    job = replace(job, luggage=luggage or job.luggage)
    return run_block(job, plan_of(job), CoreShare(), number)


def run_block(job: Job, plan: Plan, cores: CoreShare, number: int) -> Receipt:
    """Compute and write a block, with retries. A block that keeps failing gets a receipt too."""

    def checkpoint() -> None:
        if cores.stop.is_set():
            raise Halt("the run was stopped")

    results, inheritance = None, job.luggage.inheritance
    for attempt in range(1, ATTEMPTS + 1):
        try:
            if results is None:  # or else only the writing has failed
                with cores.permits:
                    started = time.monotonic()
                    known = inheritance.known(plan, number) if inheritance else None
                    results = evaluate(plan, number, cores.threads, checkpoint, known)
                    seconds = time.monotonic() - started
            checkpoint()
            receipt = _write(job, plan, number, results)
            return replace(receipt, seconds=seconds, inherited=known.points if known else 0)
        except Halt:
            raise
        except Exception as error:
            problem = traceback.format_exception_only(error)[0].strip()
            unstored = results is not None and isinstance(error, OSError)
            failure = Receipt(
                number, error=problem, traceback=traceback.format_exc(), unstored=unstored
            )
            if isinstance(error, OSError) and attempt < ATTEMPTS:
                time.sleep(_PAUSE_SECONDS * attempt)
    return failure


def _write(job: Job, plan: Plan, number: int, results: Mapping[str, NDArray[Any]]) -> Receipt:
    block = plan.layout.block(number)
    region, variables = block.region, plan.grid_of(block.region).variables
    chunks: dict[str, bytes] = {}
    counts, checksums = {}, {}
    for name, values in results.items():
        content = encode_results(_padded(values, region.chunk_shape))
        chunks |= dict.fromkeys(keys.chunks(block, name), content)
        checksums[name] = stated_checksum(content)
        if variables[name].classes and variables[name].is_summarised:
            counts[name] = _class_counts(values, region.copies)
    record = Record(counts, dict(job.numerics)[region.analysis], job.identity, checksums)
    if job.location is None:
        return Receipt(number, counts, contents=chunks | {keys.record(number): record.encode()})
    files = locate(job.location)
    try:
        if not write_block(files, job.identity, number, chunks, record):
            raise store_is_gone(job)
    except OSError as error:
        if error.errno in _NOT_WORTH_RETRYING:
            raise Halt(cannot_write(files, error)) from error
        raise
    return Receipt(number, counts)


def _class_counts(codes: NDArray[Any], copies: int) -> dict[str, int]:
    counts = enumerate(np.bincount(codes.ravel()).tolist())
    return {str(code): n * copies for code, n in counts if n and code != _NOT_COMPUTED}


def _padded(values: NDArray[Any], chunk_shape: tuple[int, ...]) -> NDArray[Any]:
    """Repeat the last cells up to a whole chunk: along a repeated axis, and at the grid's edges."""
    shape = chunk_shape + values.shape[len(chunk_shape) :]
    if shape == values.shape:
        return values
    widths = [(0, whole - part) for whole, part in zip(shape, values.shape, strict=True)]
    return np.pad(values, widths, "edge")
