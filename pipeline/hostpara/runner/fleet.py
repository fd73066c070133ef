"""Keep a number of worker jobs in a batch queue, and cancel them at the end.

dask-jobqueue writes and submits the jobs. They are tended here, because it neither notices a job
that dies before its worker connects nor reliably replaces one with several processes.
"""

import asyncio
import contextlib
import getpass
import itertools
import os
import re
import shlex
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import Client

from hostpara.errors import InputError
from hostpara.runner.cluster_file import ClusterFile
from hostpara.runner.remote import Remote, hush_dask
from hostpara.runner.task import Halt

_SUBMISSIONS_AT_ONCE = 8
_RESUBMIT_SECONDS = 30  # after the queue has refused a job
_SILENT_SECONDS = 120  # after which a job that has lost its workers is given up
_COMMAND_SECONDS = 30
_STRIKES = 3
_LOG_LINES = 8


@dataclass
class _Member:
    job: Any
    seen: float | None = None  # when it last had a worker
    unlisted: int = 0  # how many listings of the queue in a row have lacked it


class Fleet:
    def __init__(self, file: ClusterFile, cluster: Any, note: Callable[[str], None]) -> None:
        self._file, self._cluster, self._note = file, cluster, note
        self._members: dict[str, _Member] = {}
        self._names = (f"job{number}" for number in itertools.count())
        self._submitting = asyncio.Lock()
        self._started = self._listed_at = time.monotonic()
        self._submit_at = 0.0
        self._refusals = self._stillborn = 0

    def launch(self) -> None:
        """Submit the first job. If the queue refuses that one, the cluster file is at fault."""
        if refusal := self._cluster.sync(self._submit, 1):
            raise InputError(f"{self._file.path}: the job was not accepted: {refusal}")

    def tend(self) -> None:
        now = time.monotonic()
        workers = self._cluster.sync(self._worker_names)
        connected = {name.partition("-")[0] for name in workers} & self._members.keys()
        for name in connected:
            if self._members[name].seen is None:
                self._stillborn = 0
            self._members[name].seen = now
        absent = self._members.keys() - connected
        if absent and now - self._listed_at > min(max((now - self._started) / 20, 1), 30):
            self._listed_at = now
            self._drop_ended(sorted(absent), any_workers=bool(connected))
        lacking = self._file.jobs - len(self._members)
        if lacking and now >= self._submit_at:
            self._refill(min(lacking, _SUBMISSIONS_AT_ONCE))

    def cancel(self) -> None:
        self._cluster.sync(self._submit, 0)  # waits for a submission that was interrupted
        self._cancel(list(self._members))

    async def _worker_names(self) -> list[str]:
        return [str(worker.name) for worker in self._cluster.scheduler.workers.values()]

    async def _submit(self, count: int) -> str | None:
        """Submit jobs, and return the reason if one was refused."""
        spec, scheduler = self._cluster.new_spec, self._cluster.scheduler
        async with self._submitting:
            for name in itertools.islice(self._names, count):
                address = scheduler.contact_address or scheduler.address
                job = spec["cls"](address, name=name, **spec["options"])
                try:
                    await job.start()
                except FileNotFoundError:
                    return f"there is no command `{job.submit_command}` here; check `system`"
                except (RuntimeError, ValueError, OSError) as error:
                    return str(error).rpartition("stderr:")[2].strip() or str(error)
                self._members[name] = _Member(job)
        return None

    def _refill(self, count: int) -> None:
        refusal = self._cluster.sync(self._submit, count)
        self._refusals = self._refusals + 1 if refusal else 0
        if refusal:
            self._submit_at = time.monotonic() + _RESUBMIT_SECONDS
            if self._refusals == 1:
                self._note(f"The queue refused a job, which will be tried again: {refusal}")
            if self._refusals >= _STRIKES and not self._members:
                raise Halt(f"the queue accepts no jobs: {refusal}")

    def _drop_ended(self, absent: list[str], any_workers: bool) -> None:
        queued = self._queued()
        for name in absent:
            member = self._members[name]
            if queued is not None:
                member.unlisted = 0 if member.job.job_id in queued else member.unlisted + 1
            silent = member.seen is not None and time.monotonic() - member.seen > _SILENT_SECONDS
            # Some queues are slow to list a new job, so once is not enough.
            if member.unlisted < 2 and not silent:
                continue
            self._cancel([name])
            if member.seen is None:
                self._stillborn += 1
                if self._stillborn >= _STRIKES and not any_workers:
                    raise Halt(self._post_mortem(member.job.job_id))
                if self._stillborn >= _STRIKES:  # do not flood the queue with jobs that fail
                    self._submit_at = time.monotonic() + _RESUBMIT_SECONDS
            self._note(f"Job {member.job.job_id} has ended; another takes its place.")

    def _queued(self) -> set[str] | None:
        """The ids of the user's unfinished jobs, or None if the queue does not answer."""
        answer = _command([*self._file.listing, getpass.getuser()])
        if answer is None or (answer.returncode and "No unfinished job" not in answer.stderr):
            return None
        return set(re.findall(r"^\s*(\d+)", answer.stdout, re.MULTILINE))

    def _cancel(self, names: list[str]) -> None:
        if jobs := [self._members.pop(name).job for name in names]:
            _command([*shlex.split(jobs[0].cancel_command), *(job.job_id for job in jobs)])

    def _post_mortem(self, job_id: str) -> str:
        logs = Path(self._file.options["log_directory"])
        own = [path for path in logs.iterdir() if job_id in re.findall(r"\d+", path.name)]
        lines = [line for path in own for line in path.read_text(errors="replace").splitlines()]
        heading = (
            f"{self._stillborn} jobs in a row ended before their workers connected. Check that the "
            f"nodes have this Python environment, see {logs}, and can reach "
            f"{self._cluster.scheduler_address} (`interface` chooses the network)."
        )
        tail = [f"The log of job {job_id} ends:", *lines[-_LOG_LINES:]] if lines else []
        return "\n  ".join([heading, *tail])


def _command(words: list[str]) -> subprocess.CompletedProcess[str] | None:
    try:
        return subprocess.run(words, capture_output=True, text=True, timeout=_COMMAND_SECONDS)
    except (OSError, subprocess.TimeoutExpired):
        return None


@contextlib.contextmanager
def start(file: ClusterFile, note: Callable[[str], None]) -> Iterator[Remote]:
    """Start a scheduler in this process, with workers from the batch queue."""
    hush_dask()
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
        yield Remote(client, note, fleet.tend)
