"""Keep a number of worker jobs in a batch queue, and cancel them at the end.

dask-jobqueue writes and submits the jobs. They are watched here, because it neither notices a job
that dies before its worker connects nor reliably replaces one with several processes.
"""

import asyncio
import contextlib
import itertools
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import Client

from hostpara.errors import InputError
from hostpara.runner import batch
from hostpara.runner.cluster_file import ClusterFile
from hostpara.runner.job import Halt
from hostpara.runner.remote import Remote, silence_dask_logs

_SUBMISSIONS_AT_ONCE = 8  # no receipts are gathered meanwhile, so the workers would run dry
_RESUBMIT_SECONDS = 30  # after the queue has refused a job
_SILENT_SECONDS = 120  # after which a job that has lost its workers is given up
_FAILURES_IN_A_ROW = 3  # one or two may be a bad node or a busy queue; more are a fault of set-up
_LISTINGS_TO_MISS = 2  # some queues are slow to list a new job, so once is not enough
# Listing the queue loads the batch system, so the gap grows with the run's age, within bounds.
_LISTING_GAP_SHARE = 0.05
_SHORTEST_LISTING_GAP_SECONDS = 1
_LONGEST_LISTING_GAP_SECONDS = 30
_LOG_LINES = 8  # enough for the end of a traceback


@dataclass
class _Submission:
    job: Any  # dask-jobqueue's
    id: batch.JobId
    had_worker_at: float | None = None
    listings_missed: int = 0  # in a row


class Fleet:
    def __init__(self, file: ClusterFile, cluster: Any, note: Callable[[str], None]) -> None:
        self._file, self._cluster, self._note = file, cluster, note
        self._submitted: dict[str, _Submission] = {}
        self._names = (f"job{number}" for number in itertools.count())
        self._submitting = asyncio.Lock()
        self._started = self._listed_at = time.monotonic()
        self._submit_at = 0.0
        self._refusals = 0  # in a row
        self._failed_starts = 0  # jobs in a row that ended before a worker connected

    def launch(self) -> None:
        """Submit the first job. If the queue refuses that one, the cluster file is at fault."""
        if refusal := self._cluster.sync(self._submit, 1):
            raise InputError(f"{self._file.path}: the job was not accepted: {refusal}")

    def maintain(self) -> None:
        """Notice the jobs that have ended, and submit others in their place."""
        now = time.monotonic()
        workers = self._cluster.sync(self._worker_names)
        # A job with several processes names its workers job3-0, job3-1 and so on.
        connected = {name.partition("-")[0] for name in workers} & self._submitted.keys()
        for name in connected:
            if self._submitted[name].had_worker_at is None:
                self._failed_starts = 0
            self._submitted[name].had_worker_at = now
        absent = self._submitted.keys() - connected
        gap = _LISTING_GAP_SHARE * (now - self._started)
        gap = min(max(gap, _SHORTEST_LISTING_GAP_SECONDS), _LONGEST_LISTING_GAP_SECONDS)
        if absent and now - self._listed_at > gap:
            self._listed_at = now
            self._drop_ended(sorted(absent), any_workers=bool(connected))
        vacancies = self._file.jobs - len(self._submitted)
        if vacancies and now >= self._submit_at:
            self._refill(min(vacancies, _SUBMISSIONS_AT_ONCE))

    def cancel(self) -> None:
        self._cluster.sync(self._submit, 0)  # waits for a submission that was interrupted
        self._cancel(list(self._submitted))

    async def _worker_names(self) -> list[str]:
        return [str(worker.name) for worker in self._cluster.scheduler.workers.values()]

    async def _submit(self, count: int) -> str | None:
        """Submit jobs, and return the reason if one was refused."""
        spec, scheduler = self._cluster.new_spec, self._cluster.scheduler
        async with self._submitting:
            for name in itertools.islice(self._names, count):
                address = scheduler.contact_address or scheduler.address
                job = batch.make_job(spec["cls"], address, name, spec["options"])
                try:
                    job_id = await batch.submit(job)
                except FileNotFoundError:
                    return f"there is no command `{job.submit_command}` here; check `system`"
                except (RuntimeError, ValueError, OSError) as error:
                    return str(error).rpartition("stderr:")[2].strip() or str(error)
                self._submitted[name] = _Submission(job, job_id)
        return None

    def _refill(self, count: int) -> None:
        refusal = self._cluster.sync(self._submit, count)
        self._refusals = self._refusals + 1 if refusal else 0
        if refusal:
            self._submit_at = time.monotonic() + _RESUBMIT_SECONDS
            if self._refusals == 1:
                self._note(f"The queue refused a job, which will be tried again: {refusal}")
            if self._refusals >= _FAILURES_IN_A_ROW and not self._submitted:
                raise Halt(f"the queue accepts no jobs: {refusal}")

    def _drop_ended(self, absent: list[str], any_workers: bool) -> None:
        ended = batch.ended(self._file.list_command, [self._submitted[x].id for x in absent])
        for name in absent:
            submission = self._submitted[name]
            if (is_missing := ended.get(submission.id)) is not None:
                submission.listings_missed = submission.listings_missed + 1 if is_missing else 0
            last_heard = submission.had_worker_at
            silent = last_heard is not None and time.monotonic() - last_heard > _SILENT_SECONDS
            if submission.listings_missed < _LISTINGS_TO_MISS and not silent:
                continue
            self._cancel([name])
            if submission.had_worker_at is None:
                self._failed_starts += 1
                if self._failed_starts >= _FAILURES_IN_A_ROW:
                    if not any_workers:
                        raise Halt(self._describe_failed_starts(submission.id.number))
                    # Do not flood the queue with jobs that fail.
                    self._submit_at = time.monotonic() + _RESUBMIT_SECONDS
            self._note(f"Job {submission.id.number} has ended; another takes its place.")

    def _cancel(self, names: list[str]) -> None:
        if gone := [self._submitted.pop(name) for name in names]:
            batch.cancel(gone[0].job.cancel_command, [submission.id for submission in gone])

    def _describe_failed_starts(self, job_id: str) -> str:
        logs = Path(self._file.options["log_directory"])
        own = [path for path in logs.iterdir() if job_id in re.findall(r"\d+", path.name)]
        lines = [line for path in own for line in path.read_text(errors="replace").splitlines()]
        heading = (
            f"{self._failed_starts} jobs in a row ended before their workers connected. Check that "
            f"the nodes have this Python environment, see {logs}, and can reach "
            f"{self._cluster.scheduler_address} (`interface` chooses the network)."
        )
        tail = [f"The log of job {job_id} ends:", *lines[-_LOG_LINES:]] if lines else []
        return "\n  ".join([heading, *tail])


@contextlib.contextmanager
def start(file: ClusterFile, note: Callable[[str], None]) -> Iterator[Remote]:
    """Start a scheduler in this process, with workers from the batch queue."""
    silence_dask_logs()
    logs = file.options["log_directory"]
    with contextlib.ExitStack() as stack:
        try:
            os.makedirs(logs, exist_ok=True)
            shared = os.path.expanduser(os.path.expandvars(file.options["shared_temp_directory"]))
            keys = stack.enter_context(tempfile.TemporaryDirectory(prefix=".tls-", dir=shared))
            cluster = file.cluster_class(**file.options | {"shared_temp_directory": keys})
        except ImportError as error:
            raise InputError('TLS needs a package: pip install "hostpara[cluster]"') from error
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(f"{file.path}: cannot start the cluster: {error}") from error
        stack.enter_context(cluster)
        client = stack.enter_context(Client(cluster, set_as_default=False))
        fleet = Fleet(file, cluster, note)
        stack.callback(fleet.cancel)
        fleet.launch()
        note(f"Scheduler at {cluster.scheduler_address}; logs in {logs}")
        yield Remote(client, note, fleet.maintain)
