"""A batch system's jobs: writing and submitting one, listing them, and cancelling them."""

import copy
import getpass
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import dask.config

_COMMAND_SECONDS = 30  # after which a command of the batch system is taken to hang
# By such variables Slurm's commands would pass over some of the jobs.
_FILTERS = ("SQUEUE_", "SCANCEL_")
# Slurm's answer if the job went to another cluster; with --parsable it is "7;other".
_OTHER_CLUSTER = r"(?: on cluster |;)"


class JobId(NamedTuple):
    """`cluster` is None unless Slurm was told to choose one, as by --clusters."""

    number: str
    cluster: str | None = None


def make_job(job_class: Any, address: str, name: str, options: Mapping[str, Any]) -> Any:
    """A job of dask-jobqueue, which itself quotes none of the paths in its script."""
    options = dict(options)
    system = options.get("config_name") or job_class.config_name
    python = options.get("python") or dask.config.get(f"jobqueue.{system}.python", None)
    # What names no file is left to the shell, as in "apptainer exec image python".
    if not python or os.path.isfile(python):
        options["python"] = shlex.quote(python or sys.executable)
    if options.get("security"):
        options["security"] = security = copy.copy(options["security"])
        for key in ("tls_ca_file", "tls_worker_cert", "tls_worker_key"):
            setattr(security, key, shlex.quote(getattr(security, key)))
    job = job_class(address, name=name, **options)
    logs = pattern = options["log_directory"]
    if job_class.config_name == "slurm":
        pattern = logs.replace("%", "%%")
        job.job_id_regexp = rf"(?P<job_id>\d+(?:{_OTHER_CLUSTER}\S+)?)"
    for flag in ("-e", "-o"):
        job.job_header = job.job_header.replace(
            f" {flag} {logs}/", f" {flag} {shlex.quote(pattern)}/"
        )
    return job


async def submit(job: Any) -> JobId:
    await job.start()
    return JobId(*re.split(_OTHER_CLUSTER, job.job_id))


def ended(list_command: list[str], jobs: Collection[JobId]) -> dict[JobId, bool]:
    """Whether each job has left the queue. Those of a queue that does not answer are left out."""
    result: dict[JobId, bool] = {}
    for cluster in {job.cluster for job in jobs}:
        answer = _command([*list_command, getpass.getuser()], cluster)
        if answer and (not answer.returncode or "No unfinished job" in answer.stderr):
            listed = set(re.findall(r"^\s*(\d+)", answer.stdout, re.MULTILINE))
            result |= {job: job.number not in listed for job in jobs if job.cluster == cluster}
    return result


def cancel(cancel_command: str, jobs: Collection[JobId]) -> None:
    for cluster in {job.cluster for job in jobs}:
        numbers = [job.number for job in jobs if job.cluster == cluster]
        _command(shlex.split(cancel_command), cluster, *numbers)


def _command(
    words: list[str], cluster: str | None, *operands: str
) -> subprocess.CompletedProcess[str] | None:
    words = [*words, *([f"--clusters={cluster}"] if cluster else []), *operands]
    env = {name: value for name, value in os.environ.items() if not name.startswith(_FILTERS)}
    try:
        return subprocess.run(
            words, env=env, capture_output=True, text=True, timeout=_COMMAND_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
