"""Run blocks on a `distributed` cluster, with a bounded number of tasks at a time."""

import contextlib
import functools
import itertools
import logging
import os
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import distributed
from distributed import Client, Future, KilledWorker
from distributed.client import FutureCancelledError

from hostpara.errors import HostparaError, InputError
from hostpara.plan import BlockNumbers, Plan
from hostpara.runner.job import Halt, Job, Luggage, check_worker
from hostpara.runner.task import Receipt, run_remotely
from hostpara.wording import duration

# An adaptive cluster asks for a thread for each 5 s of work that it knows of, and a block takes
# about 1 s. With so many tasks it grows at any size, and starts with hundreds of threads.
_TASKS_PER_THREAD = 8
_FEWEST_TASKS = 4096
# Tasks are sent when this share is done: the scheduler keeps a copy of the job for each batch.
_REFILLED_SHARE = 0.25
# More blocks lost in a row than this are more than one bad block could have taken with it.
_LOSSES_PER_THREAD, _FEWEST_LOSSES = 4, 16
_WORKER_CHECK_SECONDS = 1.0  # each check is a round trip to the scheduler
_POLL_SECONDS = 0.02  # shorter than the shortest block
# A scheduler or a worker that is alive answers well within this time.
_ANSWER_SECONDS = 10
# A wait for workers is reported each time that it has doubled, within these bounds.
_SHORTEST_NOTE_GAP_SECONDS = 5
_LONGEST_NOTE_GAP_SECONDS = 600


class Remote:
    """`note` is told of waits for workers. `maintain` is called about once a second."""

    def __init__(
        self,
        client: Client,
        note: Callable[[str], None],
        maintain: Callable[[], None] = lambda: None,
    ) -> None:
        self._client, self._note, self._maintain = client, note, maintain
        self._checked_workers: set[str] = set()
        self._running: dict[Future, int] = {}
        self._threads = 0
        self._had_workers_at = self._noted_at = self._next_check = time.monotonic()

    def check(self, plan: Plan) -> None:
        if self._client.status != "running":
            raise InputError(f"the Dask client is {self._client.status}; pass one that is running")

    def run(
        self, job: Job, plan: Plan, blocks: BlockNumbers, accept: Callable[[Receipt], None]
    ) -> None:
        try:
            self._check_scheduler()
            lost = self._run_together(job, blocks, accept)
            # Dask blames every task that waited on a dying worker. Run alone, only the cause fails.
            for number in lost:
                [(_, result)] = self._results(job, iter([number]))
                failed = not isinstance(result, Receipt)
                accept(Receipt(number, error=_cause(result)) if failed else result)
        except (OSError, distributed.CancelledError, FutureCancelledError) as error:
            raise HostparaError(f"lost the connection to the Dask scheduler: {error}") from error
        finally:
            while self._running:
                future, _ = self._running.popitem()
                future.release()

    def _run_together(
        self, job: Job, blocks: BlockNumbers, accept: Callable[[Receipt], None]
    ) -> list[int]:
        """Run the blocks, and return those that Dask gave up on without a receipt."""
        lost, lost_in_a_row = [], 0
        for number, result in self._results(job, map(int, blocks)):
            if isinstance(result, Receipt):
                lost_in_a_row = 0
                accept(result)
                continue
            lost.append(number)
            lost_in_a_row += 1
            if lost_in_a_row > max(_LOSSES_PER_THREAD * self._threads, _FEWEST_LOSSES):
                raise Halt(f"no block gets finished: {_cause(result)}")
        return lost

    def _results(self, job: Job, blocks: Iterator[int]) -> Iterator[tuple[int, Any]]:
        """Each block with its receipt, or with the exception that Dask gave instead."""
        running, (job, luggage) = self._running, self._sent_ahead(job)
        while True:
            if time.monotonic() >= self._next_check:
                self._threads = self._check_cluster(job)
                self._next_check = time.monotonic() + _WORKER_CHECK_SECONDS
            most = max(_TASKS_PER_THREAD * self._threads, _FEWEST_TASKS)
            room = most - len(running)
            if room >= _REFILLED_SHARE * most and (batch := list(itertools.islice(blocks, room))):
                task = functools.partial(run_remotely, job)
                futures = self._client.map(task, batch, key="hostpara", pure=False, luggage=luggage)
                running.update(zip(futures, batch, strict=True))
            if not running:
                return
            for future, result in self._ended():
                future.release()
                if isinstance(result, Halt):
                    raise result
                yield running.pop(future), result

    def _sent_ahead(self, job: Job) -> tuple[Job, Future | None]:
        """As the result of a task, the luggage goes once to each worker, and outlives them."""
        if not (job.luggage.cases or job.luggage.inheritance):
            return job, None
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            luggage = self._client.submit(pickle.loads, pickle.dumps(job.luggage), pure=False)
        return replace(job, luggage=Luggage()), luggage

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
            receipts = self._client.sync(gather, callback_timeout=_ANSWER_SECONDS)
            ended += zip(finished, receipts, strict=True)
        return ended

    def _check_cluster(self, job: Job) -> int:
        """Check workers that are new, and count the threads."""
        if self._client.status != "running":
            raise ConnectionError("it has closed")
        self._maintain()
        threads: dict[str, int] = self._client.nthreads()
        if new := sorted(threads.keys() - self._checked_workers):
            self._check_workers(job, new)
        if threads:
            self._had_workers_at = self._noted_at = time.monotonic()
        else:
            self._note_wait()
        return sum(threads.values())

    def _note_wait(self) -> None:
        now, gap = time.monotonic(), self._noted_at - self._had_workers_at
        gap = min(max(gap, _SHORTEST_NOTE_GAP_SECONDS), _LONGEST_NOTE_GAP_SECONDS)
        if now - self._noted_at > gap:
            self._noted_at = now
            self._note(f"Waiting for workers, for {duration(now - self._had_workers_at)} so far.")

    def _check_workers(self, job: Job, workers: list[str]) -> None:
        light = replace(job, luggage=Luggage())
        answers = self._client.run(check_worker, light, workers=workers, on_error="return")
        for worker, answer in answers.items():
            if answer is None:
                self._checked_workers.add(worker)
            elif isinstance(answer, HostparaError):
                raise Halt(f"{answer} (the worker at {worker})")
            elif not isinstance(answer, OSError):  # an OSError is a worker that has just left
                raise Halt(_unusable(f"the worker at {worker}", answer))

    def _check_scheduler(self) -> None:
        """The scheduler unpickles tasks too, so it needs the package."""
        try:
            self._client.run_on_scheduler(_is_importable)
        except (ImportError, AttributeError) as error:
            raise Halt(_unusable("the scheduler", error)) from error


def _is_importable() -> bool:
    """A process that can unpickle this function has this module, and all that a task needs."""
    return True


def _unusable(who: str, error: BaseException) -> str:
    return (
        f"{who} cannot load this version of hostpara ({type(error).__name__}: {error}); "
        "start it in the same Python environment as this run"
    )


def _cause(error: BaseException) -> str:
    if isinstance(error, KilledWorker):
        return "every worker that took it died; it may need more memory or a longer walltime"
    return f"{type(error).__name__}: {error}"


def silence_dask_logs() -> None:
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
    silence_dask_logs()
    place = {"scheduler_file" if is_file else "address": address}
    try:
        client = Client(timeout=_ANSWER_SECONDS, set_as_default=False, **place)
    except (OSError, ValueError, KeyError, TypeError, RuntimeError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); start one, or check the address"
        ) from error
    with client:
        yield client
