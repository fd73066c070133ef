"""A real Dask scheduler and real worker processes, all on loopback."""

import contextlib
import socket
import sys
from pathlib import Path

import pytest
from distributed import Client, LocalCluster

import hostpara as package
from support.processes import COMMAND, finish, hostpara, records, running, wait_for
from support.toy_sweeps import (  # noqa: F401
    assert_same_bits,
    later_release,
    real_sweep,
    run_in_blocks,
    start_store,
    toy_sweep,
    toys,
    two_toys,
    write_toml,
)

pytestmark = pytest.mark.slow
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
FILE = "scheduler.json"
TOYS = ["--preload", "support.with_toys"]


@contextlib.contextmanager
def dask(program, *words, env=None):
    command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, *words]
    command += ["--scheduler-file", FILE]
    with open("dask.log", "a") as log, running(command, env, stdout=log) as process:
        yield process


@pytest.fixture
def scheduler():
    with dask("scheduler", "--port", "0") as process:
        wait_for(lambda: Path(FILE).exists() and Path(FILE).read_text(), process)
        yield process


def worker(*words, env=None):
    return dask("worker", "--nthreads", "1", *TOYS, *words, env=env)


def on_cluster(sweep):
    return ["run", write_toml("sweep.toml", sweep), "-o", "out.zarr", "--scheduler", FILE]


def test_workers_get_long_tables_draw_samples_and_extend(scheduler, monkeypatch):
    monkeypatch.setattr("hostpara.spec.cases.MOST_CELLS_IN_SPEC", 1)

    def sweep(rows, n):
        cases = {"R": range(2, 2 + rows), "growth": ["ricker", "beverton_holt"] * (rows // 2)}
        drawn = {"c": {"distribution": "lognormal", "mean": 2, "cv": 0.5}}
        return {
            "cases": {"rows": cases},
            "parameters": drawn,
            "sample": {"n": n},
            "toy": {"seconds": 0.3},
        }

    with worker("--nworkers", "2"), Client(scheduler_file=FILE, set_as_default=False) as client:
        assert_same_bits(package.run(sweep(2, 4), client=client), package.run(sweep(2, 4)))
        package.run(sweep(2, 4), "out.zarr", client)
        extended = package.run(sweep(4, 8), "out.zarr", client, extend=True)
    assert_same_bits(extended, package.run(sweep(4, 8)))


def test_real_kernels_give_the_same_bits_however_they_are_run(scheduler):
    sweep = real_sweep()
    expected = package.run(sweep, workers=1)
    for cells, workers in [(1, 2), (7, 1), (50, 2)]:
        assert_same_bits(run_in_blocks(sweep, cells, workers), expected)
    start_store("out.zarr", sweep, cells=11)
    with worker("--nworkers", "2"), Client(scheduler_file=FILE, set_as_default=False) as client:
        client.wait_for_workers(2)
        assert_same_bits(package.run(sweep, client=client), expected)
        assert_same_bits(package.run(sweep, "out.zarr", client), expected)
        wait_for(lambda: not client.who_has())
        address = client.scheduler.address
        file = write_toml("sweep.toml", sweep)
        assert hostpara("run", file, "-o", "other.zarr", "--scheduler", address)[0] == 0
    assert_same_bits(package.open("other.zarr"), expected)


def test_an_adaptive_cluster_grows_with_the_work():
    sweep, most = toy_sweep(30, 5, pause=0.25), 6  # 37 s of work, and Dask aims at 5 s a thread
    quiet = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with LocalCluster(n_workers=0, threads_per_worker=1, protocol="tcp", **quiet) as cluster:
        adaptive = cluster.adapt(maximum=most, interval="200ms")
        with Client(cluster, set_as_default=False) as client:
            ds = package.run(sweep, client=client)
    assert max(step["n"] for _, step in adaptive.log if step["status"] == "up") == most
    assert_same_bits(ds, package.run(toy_sweep(30, 5)))


def test_the_work_of_a_killed_worker_is_redone(scheduler):
    with worker("--nworkers", "2"):
        status, output = hostpara(
            *on_cluster(toy_sweep(die_at=5, once=str(Path("died").resolve())))
        )
    assert status == 0, output
    assert Path("died").exists()
    assert_same_bits(package.open("out.zarr"), package.run(toy_sweep()))


def test_a_block_that_kills_every_worker_is_named_and_the_others_finish(scheduler):
    with worker():
        status, output = hostpara(*on_cluster(toy_sweep(8, 1, die_at=5)))
    assert status == 1
    assert "1 block failed" in output
    assert "toy at R = 5, c = 1: every worker that took it died" in output
    assert len(records("out.zarr")) == 7


def test_a_lost_scheduler_ends_in_a_clear_error(scheduler):
    arguments = on_cluster(sweep := toy_sweep(pause=0.2))
    with worker("--no-nanny"), running([*COMMAND, *arguments]) as run:
        wait_for(lambda: records("out.zarr"), run)
        scheduler.kill()
        status, output = finish(run)
    assert status == 1
    assert "lost the connection to the Dask scheduler" in output
    assert "Traceback" not in output
    assert_same_bits(package.run(sweep, "out.zarr", workers=8), package.run(toy_sweep()))


def refusal_of_worker(*words, env=None):
    with dask("worker", "--no-nanny", "--nthreads", "1", *words, env=env):
        status, output = hostpara(*on_cluster(toy_sweep()))
    assert status == 1, output
    assert "Traceback" not in output
    assert not records("out.zarr")
    return output


def test_a_worker_without_the_package_is_reported(scheduler):
    output = refusal_of_worker("--preload", "import sys; sys.modules['hostpara'] = None")
    assert "cannot load this version of hostpara" in output


def test_a_scheduler_without_the_package_is_reported():
    without = "import sys; sys.modules['hostpara'] = None"
    with dask("scheduler", "--port", "0", "--preload", without) as process:
        wait_for(lambda: Path(FILE).exists() and Path(FILE).read_text(), process)
        status, output = hostpara(*on_cluster(toy_sweep()))
    assert status == 1
    assert "the scheduler cannot load this version of hostpara" in output


def with_version_2_of(table):
    change = f"from hostpara import analyses; analyses.load('{table}').numerics_version = 2"
    return ["--preload", f"import support.with_toys as toys; toys.dask_setup(); {change}"]


@pytest.mark.parametrize(
    "words",
    [
        with_version_2_of("toy"),
        ["--preload", "import hostpara.version as v; v.__version__ = '0.0.1'", *TOYS],
        [],
    ],
    ids=["other numerics", "another hostpara", "no such analysis"],
)
def test_a_worker_with_other_versions_is_reported(scheduler, words):
    assert "install the same versions everywhere" in refusal_of_worker(*words)


def test_a_cluster_recomputes_one_analysis_whatever_its_version_of_the_others(
    scheduler, monkeypatch
):
    package.run(sweep := two_toys(), "out.zarr")
    with monkeypatch.context() as patch:
        later_release(patch, numerics_version=7, parts=("extra",))
        package.run(sweep, "out.zarr", recompute=["edition"])
    with dask("worker", "--no-nanny", "--nthreads", "1", *with_version_2_of("toy")):
        status, output = hostpara(*on_cluster(sweep), "--recompute", "edition")
    assert status == 0, output
    assert package.open("out.zarr").identical(package.run(sweep))


def test_a_worker_that_cannot_see_the_store_is_reported(scheduler):
    elsewhere = "from hostpara.store.files import Folder; Folder.read = lambda self, key: None"
    assert "cannot see the store" in refusal_of_worker("--preload", elsewhere)


def test_an_address_where_nobody_answers_is_bad_input():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        status, output = hostpara(*on_cluster(toy_sweep())[:-1], address)
    assert status == 2
    assert f"no Dask scheduler answers at {address}" in output
    assert not Path("out.zarr").exists()
