"""Run blocks on a `distributed` cluster, through a bounded window of tasks."""

import contextlib
import functools
import itertools
import logging
import os
import time
from collections.abc import Callable, Iterator
from typing import Any

import distributed
from distributed import Client, Future, KilledWorker
from distributed.client import FutureCancelledError

from hostpara.errors import HostparaError, InputError
from hostpara.plan import Blocks, Plan
from hostpara.runner.task import Halt, Job, Receipt, check_worker, run_remotely
from hostpara.wording import duration

# Enough tasks that no thread waits for the driver, and that an adaptive cluster grows.
_TASKS_PER_THREAD = 4
_FEWEST_TASKS = 16
_TICK_SECONDS = 1.0
_POLL_SECONDS = 0.02
_CONNECT_SECONDS = _GATHER_SECONDS = 10


class Remote:
    """`note` hears of waits. `tend` is called about once a second."""

    def __init__(
        self,
        client: Client,
        note: Callable[[str], None],
        tend: Callable[[], None] = lambda: None,
    ) -> None:
        self._client, self._note, self._tend = client, note, tend
        self._checked: set[str] = set()
        self._running: dict[Future, int] = {}
        self._window = _FEWEST_TASKS
        self._busy_at = self._noted_at = self._next_tick = time.monotonic()

    def check(self, plan: Plan) -> None:
        if self._client.status != "running":
            raise InputError(f"the Dask client is {self._client.status}; pass one that is running")

    def run(self, job: Job, plan: Plan, blocks: Blocks, accept: Callable[[Receipt], None]) -> None:
        try:
            self._check_scheduler()
            suspects, streak = [], 0
            for block, result in self._results(job, map(int, blocks)):
                if isinstance(result, Receipt):
                    streak = 0
                    accept(result)
                    continue
                suspects.append(block)
                if (streak := streak + 1) > self._window:
                    raise Halt(f"no block gets finished: {_cause(result)}")
            # Dask blames every task that waited on a dying worker. Alone, only the guilty fail.
            for suspect in suspects:
                for block, result in self._results(job, iter([suspect])):
                    failed = not isinstance(result, Receipt)
                    accept(Receipt(block, error=_cause(result)) if failed else result)
        except (OSError, distributed.CancelledError, FutureCancelledError) as error:
            raise HostparaError(f"lost the connection to the Dask scheduler: {error}") from error
        finally:
            while self._running:
                self._running.popitem()[0].release()

    def _results(self, job: Job, blocks: Iterator[int]) -> Iterator[tuple[int, Any]]:
        """Each block with its receipt, or with the exception that Dask gave instead."""
        running = self._running
        while True:
            if time.monotonic() >= self._next_tick:
                self._window = max(_TASKS_PER_THREAD * self._tick(job), _FEWEST_TASKS)
                self._next_tick = time.monotonic() + _TICK_SECONDS
            if batch := list(itertools.islice(blocks, max(self._window - len(running), 0))):
                task = functools.partial(run_remotely, job)
                futures = self._client.map(task, batch, key="hostpara", pure=False)
                running.update(zip(futures, batch, strict=True))
            if not running:
                return
            for future, result in self._ended():
                future.release()
                if isinstance(result, Halt):
                    raise result
                yield running.pop(future), result

    def _ended(self) -> list[tuple[Future, Any]]:
        # Polling is far cheaper than `distributed.wait` on thousands of futures.
        done = [future for future in self._running if future.done()]
        if not done:
            time.sleep(_POLL_SECONDS)
            return []
        if any(future.cancelled() for future in done):
            raise ConnectionError("its tasks were cancelled")
        ended = [(future, future.exception()) for future in done if future.status == "error"]
        finished = [future for future in done if future.status == "finished"]
        gather = functools.partial(self._client.gather, finished, asynchronous=True)
        # If a worker has just died with a receipt, Dask runs its block again. Waiting here for
        # that would leave the dead worker's job unreplaced.
        with contextlib.suppress(TimeoutError, KilledWorker):
            receipts = self._client.sync(gather, callback_timeout=_GATHER_SECONDS)
            ended += zip(finished, receipts, strict=True)
        return ended

    def _tick(self, job: Job) -> int:
        """Check workers that are new, and count the threads."""
        if self._client.status != "running":
            raise ConnectionError("it has closed")
        self._tend()
        threads: dict[str, int] = self._client.nthreads()
        if new := sorted(threads.keys() - self._checked):
            self._check_workers(job, new)
        now = time.monotonic()
        if threads:
            self._busy_at = self._noted_at = now
        elif now - self._noted_at > min(max(self._noted_at - self._busy_at, 5), 600):
            self._noted_at = now
            self._note(f"Waiting for workers, for {duration(now - self._busy_at)} so far.")
        return sum(threads.values())

    def _check_workers(self, job: Job, workers: list[str]) -> None:
        answers = self._client.run(check_worker, job, workers=workers, on_error="return")
        for worker, answer in answers.items():
            if answer is None:
                self._checked.add(worker)
            elif isinstance(answer, HostparaError):
                raise Halt(f"{answer} (the worker at {worker})")
            elif not isinstance(answer, OSError):  # an OSError is a worker that has just left
                raise Halt(_unusable(f"the worker at {worker}", answer))

    def _check_scheduler(self) -> None:
        """The scheduler unpickles tasks too, so it needs the package."""
        try:
            self._client.run_on_scheduler(Receipt, 0)
        except (ImportError, AttributeError) as error:
            raise Halt(_unusable("the scheduler", error)) from error


def _unusable(who: str, error: BaseException) -> str:
    return (
        f"{who} cannot load this version of hostpara ({type(error).__name__}: {error}); "
        "start it in the same Python environment as this run"
    )


def _cause(error: BaseException) -> str:
    if isinstance(error, KilledWorker):
        return "every worker that took it died; it may need more memory or a longer walltime"
    return f"{type(error).__name__}: {error}"


def hush_dask() -> None:
    """For the command line: Dask logs tracebacks of troubles that a run survives or reports."""
    if not os.environ.get("HOSTPARA_DEBUG"):
        logging.disable(logging.ERROR)


@contextlib.contextmanager
def connect(address: str) -> Iterator[Client]:
    """A client of the scheduler at an address, or of the one that wrote a scheduler file."""
    is_file = os.path.isfile(address)
    if not is_file and not address.rpartition(":")[2].isdecimal():
        raise InputError(
            f"--scheduler {address} is neither a scheduler file nor an address such as "
            "tcp://HOST:8786"
        )
    hush_dask()
    place = {"scheduler_file" if is_file else "address": address}
    try:
        client = Client(timeout=_CONNECT_SECONDS, set_as_default=False, **place)
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); start one, or check the address"
        ) from error
    with client:
        yield client
