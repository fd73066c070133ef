"""Sweeps on a real one-node Slurm."""

import os
import shlex
import shutil
import signal
import sys
import tomllib
from pathlib import Path

import pytest

import hostpara as package
from support.processes import (
    COMMAND,
    TESTS,
    finish,
    hostpara,
    listening,
    records,
    running,
    wait_for,
)
from support.slurm import one_node_slurm
from support.toy_sweeps import (  # noqa: F401
    assert_same_bits,
    real_sweep,
    start_store,
    toy_sweep,
    toys,
    write_toml,
)

pytestmark = pytest.mark.slow
SCRIPTS = TESTS.parent / "workflows" / "cluster"


@pytest.fixture(scope="module")
def slurm():
    with one_node_slurm() as cluster:
        assert all(h.startswith("127.") for d in cluster.daemons for h in listening(d.pid))
        yield cluster


@pytest.fixture
def submit(slurm, monkeypatch):
    """`sbatch`, from a shell whose `hostpara` has the toy analyses."""
    Path("bin").mkdir()
    Path("bin/hostpara").write_text(f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')
    Path("bin/hostpara").chmod(0o755)
    monkeypatch.setitem(slurm.env, "PATH", f"{Path('bin').resolve()}:{os.environ['PATH']}")
    return lambda *words: slurm("sbatch", "--parsable", "--cpus-per-task=1", *words)


def cluster_file(**changes):
    own = {
        "jobs": 2,
        "cores": 1,
        "memory": "2GB",
        "scheduler_options": {"host": "127.0.0.1"},
        "worker_extra_args": ["--host", "127.0.0.1", "--preload", "support.with_toys"],
    }
    shipped = tomllib.loads((SCRIPTS / "slurm.toml").read_text())
    return write_toml("cluster.toml", shipped | own | changes)


def command(sweep, **changes):
    return [
        "run",
        write_toml("sweep.toml", sweep),
        "-o",
        "out.zarr",
        "--cluster",
        cluster_file(**changes),
    ]


def paced(pause):
    """Real kernels, beside toy blocks that leave time to cancel a job."""
    return real_sweep() | {"toy": {"pause": pause}}


def test_a_cluster_replaces_a_cancelled_job_and_gives_the_local_result(slurm):
    expected = package.run(paced(0))
    start_store("out.zarr", paced(0.3), cells=5)
    with running([*COMMAND, *command(paced(0.3), jobs=1, cores=2, processes=2)], slurm.env) as run:
        wait_for(lambda: len(records("out.zarr")) >= 3, run)
        assert listening(run.pid) == {"127.0.0.1"}
        [job] = slurm.jobs("RUNNING")
        slurm("scancel", job)
        status, output = finish(run)
    assert status == 0, output
    assert "tls://127.0.0.1" in output
    assert f"Job {job} has ended; another takes its place" in output
    assert "Traceback" not in output
    assert not slurm.jobs()
    assert_same_bits(package.open("out.zarr"), expected)


def test_the_array_script_survives_a_cancelled_job_and_gives_the_local_result(slurm, submit):
    expected = package.run(paced(0))
    start_store("out.zarr", paced(0.3), cells=5)
    array = ["--array=0-2", SCRIPTS / "array.sbatch", write_toml("sweep.toml", paced(0.3))]
    job = submit(*array, "out.zarr")
    log = Path(f"hostpara-{job}-1.log")
    wait_for(lambda: log.exists() and "Running" in log.read_text() and records("out.zarr"))
    slurm("scancel", f"{job}_1")
    wait_for(lambda: not slurm.jobs("PENDING,RUNNING,COMPLETING"), pause=0.5)
    assert "To resume, run the same command again" in log.read_text()
    assert hostpara("status", "out.zarr")[0] == 1

    before = records("out.zarr")
    submit(*array, "out.zarr")
    wait_for(lambda: not slurm.jobs(), pause=0.5)
    assert hostpara("status", "out.zarr", "--verify")[0] == 0
    assert before.items() <= records("out.zarr").items()
    assert_same_bits(package.open("out.zarr"), expected)


def test_the_driver_script_runs_a_cluster_from_inside_a_job(slurm, submit):
    file = write_toml("sweep.toml", toy_sweep())
    job = submit(SCRIPTS / "driver.sbatch", file, "out.zarr", cluster_file())
    wait_for(lambda: not slurm.jobs(), pause=0.5)
    assert "24 points computed" in Path(f"hostpara-driver-{job}.log").read_text()
    assert_same_bits(package.open("out.zarr"), package.run(toy_sweep()))


def as_another_cluster(folder):
    """Commands that reach the tests' Slurm only by --clusters=other, and answer as Slurm then does.

    A real second cluster would need an accounting database.
    """
    reach = 'case "$*" in *--clusters=other*) ;; *) exit 0 ;; esac; '
    reach += 'for word; do shift; [ "$word" = --clusters=other ] || set -- "$@" "$word"; done; '
    scripts = {
        "sbatch": 'echo "$(grep -v -e --clusters=other "$1" | {}) on cluster other"',
        "squeue": reach + 'echo "CLUSTER: other"; {} "$@"',
        "scancel": reach + '{} "$@"',
    }
    for name, script in scripts.items():
        real = shutil.which(name)
        (folder / name).write_text(f"#!/bin/sh\necho {name} >>calls\n{script.format(real)}\n")
        (folder / name).chmod(0o755)
    return {"PATH": f"{folder}:{os.environ['PATH']}"}


def test_a_stopped_run_cancels_its_jobs_running_or_waiting_wherever_they_are(
    slurm, tmp_path, monkeypatch
):
    """From an awkward folder, on another cluster, and with filters that hide every job."""
    (folder := tmp_path / 'Ann\'s "big" runs #2 at 5%j $x').mkdir()
    monkeypatch.chdir(folder)
    (folder / "env").symlink_to(sys.prefix)
    python = folder / "env" / Path(sys.executable).relative_to(sys.prefix)
    env = slurm.env | as_another_cluster(tmp_path)
    env |= {"SQUEUE_PARTITION": "none", "SQUEUE_STATES": "FAILED", "SCANCEL_NAME": "none"}
    sweep, directives = toy_sweep(100, 10, pause=0.2), ["--clusters=other"]
    arguments = command(sweep, jobs=3, cores=4, job_extra_directives=directives)
    with running([python, *COMMAND[1:], *arguments], env) as run:
        wait_for(lambda: records("out.zarr") and Path("calls").read_text().count("squeue") > 2, run)
        assert len(slurm.jobs("PENDING")) == 2
        run.send_signal(signal.SIGTERM)
        status, output = finish(run)
    assert status == 143
    assert "To resume" in output
    assert "Traceback" not in output
    assert not slurm.jobs()
    assert Path("calls").read_text().count("sbatch") == 3
    assert list(Path("hostpara-logs").glob("hostpara-*.err"))
    assert not list(Path("hostpara-logs").glob(".*")), "the TLS key must not be left behind"


def test_jobs_that_cannot_start_are_reported_with_their_log(slurm):
    status, output = hostpara(*command(toy_sweep(), python="/no/such/python"), env=slurm.env)
    assert status == 1
    assert "ended before their workers connected" in output
    assert "/no/such/python: No such file" in output
    assert not slurm.jobs()


def test_a_job_that_the_queue_refuses_is_bad_input(slurm):
    status, output = hostpara(*command(toy_sweep(), queue="nowhere"), env=slurm.env)
    assert status == 2
    assert "invalid partition" in output
    assert not Path("out.zarr").exists()


def test_the_workers_of_a_killed_driver_leave_by_themselves(slurm):
    with running([*COMMAND, *command(toy_sweep(100, 10, pause=0.2), jobs=1)], slurm.env) as run:
        wait_for(lambda: records("out.zarr"), run)
        assert slurm.jobs()
        run.kill()
    wait_for(lambda: not slurm.jobs(), pause=0.5)
