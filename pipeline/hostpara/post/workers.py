"""Compute recipes at tables of points, on threads or on a Dask cluster."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hostpara.errors import HostparaError, InputError
from hostpara.plan import cutting
from hostpara.post.recipe import Columns, Recipe
from hostpara.runner.local import Threads, machine_memory
from hostpara_kernels import numba_support

Results = dict[str, NDArray[Any]]

# A batch needs at most this much memory, unless one point does.
_BATCH_BYTES = 2**28
# A round waits for its slowest batch, so each thread gets a few.
_BATCHES_PER_THREAD = 2
# Smaller batches would spend longer in Python than in their kernel.
_SHORTEST_SECONDS = 0.005
_MEMORY_FOR_BATCHES = 0.75  # the rest is for Python and the compiler


class Request(NamedTuple):
    """The variables with these `names`, at `size` points."""

    recipe: Recipe
    columns: Columns
    size: int
    names: list[str]


@dataclass(frozen=True)
class Workers:
    _map: Callable[[list[Request]], list[Results]]
    _threads: Callable[[], int]

    def run(self, requests: Sequence[Request]) -> list[Results]:
        threads = self._threads()
        batches = [_batches(request, threads) for request in requests]
        done = iter(self._map([batch for own in batches for batch in own]))
        parts = [[next(done) for _ in own] for own in batches]
        return [{name: np.concatenate([x[name] for x in own]) for name in own[0]} for own in parts]


def check_choice(workers: int | None, client: Any) -> None:
    if client is not None and workers is not None:
        raise InputError("`workers` is for local runs; with a `client`, size its cluster instead")
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise InputError(f"workers must be a whole number of at least 1, not {workers!r}")
    if client is not None and getattr(client, "status", None) != "running":
        raise InputError("`client` must be a distributed.Client that is running")


@contextlib.contextmanager
def started(workers: int | None, client: Any, recipes: Sequence[Recipe]) -> Iterator[Workers]:
    if client is not None:
        yield Workers(lambda x: _on_cluster(client, x), lambda: _threads_of(client))
        return
    try:
        numba_support.check_if_untested()
    except numba_support.UnsupportedNumba as error:
        raise HostparaError(str(error)) from error
    threads = Threads(workers).cores
    if (needed := max(map(_point_bytes, recipes))) > _BATCH_BYTES:
        threads = max(1, min(threads, int(_MEMORY_FOR_BATCHES * machine_memory() / needed)))
    pool = ThreadPoolExecutor(threads, "hostpara")
    try:
        yield Workers(lambda batches: list(pool.map(_run, batches)), lambda: threads)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _run(batch: Request) -> Results:
    return batch.recipe.run(batch.columns, batch.size, batch.names)


@contextlib.contextmanager
def _reporting_cluster_faults() -> Iterator[None]:
    from distributed import KilledWorker

    try:
        yield
    except (OSError, ImportError, CancelledError, KilledWorker) as error:
        raise HostparaError(
            f"the Dask cluster could not finish ({type(error).__name__}: {error}); check that it "
            "is running, has enough memory, and uses this Python environment"
        ) from error


def _threads_of(client: Any) -> int:
    with _reporting_cluster_faults():
        return max(sum(client.nthreads().values()), 1)


def _on_cluster(client: Any, batches: list[Request]) -> list[Results]:
    with _reporting_cluster_faults():
        futures = client.map(_run, batches, key="hostpara-refine", pure=False)
        try:
            return list(client.gather(futures))
        finally:
            for future in futures:
                future.release()


def _point_bytes(recipe: Recipe) -> int:
    computation, starts = recipe.computation, recipe.starts_per_point
    numbers = len(computation.parameters) + len(computation.nested) * starts
    for x in computation.variables:
        numbers += math.prod(len(dim.values) for dim in x.dims) * (starts if x.nested else 1)
    return computation.memory + np.dtype(float).itemsize * numbers


def _batches(request: Request, threads: int) -> list[Request]:
    recipe, size = request.recipe, request.size
    seconds = recipe.computation.seconds
    seconds += recipe.computation.nested_seconds * recipe.starts_per_point
    shared_out = max(size / (threads * _BATCHES_PER_THREAD), _SHORTEST_SECONDS / seconds)
    most = min(shared_out, cutting.USUAL_SECONDS / seconds, _BATCH_BYTES / _point_bytes(recipe))
    step = math.ceil(most)
    return [
        request._replace(
            columns={name: x[first : first + step] for name, x in request.columns.items()},
            size=min(step, size - first),
        )
        for first in range(0, size, step)
    ]
