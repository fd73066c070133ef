"""Real processes that are stopped, killed, and short of disk."""

import contextlib
import json
import random
import signal
import subprocess
import time
from pathlib import Path

import psutil
import pytest

import hostpara as package
from support.processes import (
    COMMAND,
    environment,
    finish,
    hostpara,
    listening,
    records,
    running,
    unavailable,
    wait_for,
)
from support.toy_sweeps import (  # noqa: F401
    assert_same_bits,
    later_release,
    real_sweep,
    toy_sweep,
    toys,
    two_toys,
    write_toml,
)

pytestmark = pytest.mark.slow
STORE = "sweep.zarr"


def run_command(sweep, *words):
    return [*COMMAND, "run", write_toml("sweep.toml", sweep), *words]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_run_without_waiting_for_its_blocks(number):
    with running(run_command(toy_sweep(pause=3600, log="calls"))) as run:
        wait_for(Path("calls").exists, run)
        assert not listening(run.pid)
        run.send_signal(number)
        status, output = finish(run)
    assert status == 128 + number
    assert f"Finished blocks are kept in {STORE}. To resume, run the same command again" in output
    assert "Traceback" not in output


def test_twenty_kills_lose_nothing_and_repeat_no_finished_block(tmp_path):
    def paced(pause):
        return real_sweep() | {"toy": {"seconds": 1.0, "pause": pause}}

    def calm():
        return Path(STORE, "zarr.json").exists()

    env = environment(HOSTPARA_CACHE_DIR=str(tmp_path / "cold"))
    command = run_command(paced(0.03), "--workers", "2")
    chance, finished = random.Random(7), {}
    # What each kill waits for, and the longest delay after that.
    moments = [
        *[(lambda: True, 1.0)] * 2,  # imports
        (Path(STORE).exists, 0),  # creation
        (Path(STORE, "_hostpara/manifest.json").exists, 0),
        (Path(STORE, "R").exists, 0.002),
        (calm, 0.01),
        *[(lambda: len(records(STORE)) > len(finished), 0.15)] * 9,  # blocks
    ]
    for ready, delay in moments:
        with running(command, env) as run:
            wait_for(ready, run, pause=0.0005)
            time.sleep(chance.uniform(0, delay))
            run.kill()
        assert finished.items() <= records(STORE).items()
        finished = records(STORE)
    for _ in range(5):  # compilation, which the toy blocks precede because they are dearer
        with running(command, env) as run:
            wait_for(lambda run=run: is_compiling(run), run)
            time.sleep(chance.uniform(0, 1))
            run.kill()
        assert finished.items() <= records(STORE).items()
        finished = records(STORE)

    assert hostpara(*command[3:], env=env)[0] == 0
    assert finished.items() <= records(STORE).items()
    assert hostpara("status", STORE, "--verify")[0] == 0
    assert_same_bits(package.open(STORE), package.run(paced(0)))


def test_a_recompute_that_is_stopped_says_to_leave_its_flag_out():
    command = run_command(sweep := two_toys(8, 1, pause=0.3), "--workers", "1")
    package.run(sweep, STORE, workers=8)
    with running([*command, "--recompute", "edition"]) as run:
        wait_for(lambda: len(records(STORE)) == 8, run)
        wait_for(lambda: len(records(STORE)) > 8, run)
        run.terminate()
        status, output = finish(run)
    assert status == 128 + signal.SIGTERM
    assert "To resume, run the same command without --recompute." in output
    finished = records(STORE)
    assert 8 < len(finished) < 16
    assert hostpara(*command[3:])[0] == 0
    assert finished.items() <= records(STORE).items()


def test_a_recompute_stops_a_run_of_the_old_version(monkeypatch):
    sweep = two_toys(40, 1, pause=0.2)
    with running(run_command(sweep, "--workers", "1")) as old_run:
        wait_for(lambda: list(Path(STORE).glob("stamp/c.?")), old_run)
        later_release(monkeypatch)
        package.run(sweep, STORE, workers=20, recompute=["edition"])
        status, output = finish(old_run)
    assert status == 1
    assert "removed or replaced" in output
    assert hostpara("status", STORE, "--verify")[0] == 0
    ds = package.open(STORE)
    assert (ds.stamp == 2000 + ds.R).all()


def is_compiling(run):
    return any("numba/_dispatcher" in m.path for m in psutil.Process(run.pid).memory_maps())


def test_shards_and_whole_runs_started_at_once_fill_one_store():
    sweep = toy_sweep(20, 3, pause=0.01)
    ways = [["--shard", "0/2"], ["--shard", "1/2"], [], []]
    commands = [run_command(sweep, *words) for words in ways]
    with contextlib.ExitStack() as stack:
        runs = [stack.enter_context(running(command)) for command in commands]
        assert [finish(run)[0] for run in runs] == [0] * 4
    assert hostpara("status", STORE, "--verify")[0] == 0
    assert_same_bits(package.open(STORE), package.run(toy_sweep(20, 3)))


@pytest.fixture
def small_disk(tmp_path):
    """A file system of 200 kB, and a function that changes how it is mounted."""
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=200k", "tmpfs", disk]).returncode:
        unavailable("needs the right to mount a tmpfs")
    yield disk, lambda how: subprocess.run(["mount", "-o", f"remount,{how}", disk], check=True)
    subprocess.run(["umount", disk], check=True)


def test_a_full_disk_ends_in_a_clear_error_and_a_clean_resume(small_disk):
    disk, remount = small_disk
    arguments = ["run", write_toml("sweep.toml", toy_sweep()), "-o", disk / STORE]
    status, output = hostpara(*arguments)
    assert status == 1
    assert "No space left on device; free some space" in output
    assert "To resume" in output
    assert "Traceback" not in output
    before = records(disk / STORE)
    assert 0 < len(before) < 24

    remount("size=10m")
    assert hostpara(*arguments)[0] == 0
    assert before.items() <= records(disk / STORE).items()
    assert_same_bits(package.open(disk / STORE), package.run(toy_sweep()))


def test_a_finished_store_on_a_read_only_disk_is_returned(small_disk, monkeypatch):
    disk, remount = small_disk
    later_release(monkeypatch, "toy")
    package.run(sweep := toy_sweep(2, 1), disk / STORE)
    remount("ro")
    status, output = hostpara("run", write_toml("sweep.toml", sweep), "-o", disk / STORE)
    assert status == 0, output
    assert "--recompute toy" in output
    status, output = hostpara("run", "sweep.toml", "-o", disk / "new.zarr", "--dry-run")
    assert status == 2
    assert "is no writable folder" in output


def test_a_read_only_cache_folder_gives_the_right_result(small_disk):
    disk, remount = small_disk
    remount("ro")
    env = environment(HOSTPARA_CACHE_DIR=str(disk))
    status, output = hostpara("run", write_toml("sweep.toml", real_sweep()), env=env)
    assert status == 0, output
    assert_same_bits(package.open(STORE), package.run(real_sweep()))


def test_ten_billion_points_start_and_resume_in_little_memory():
    sweep = real_sweep(10**5, 10**5)
    for _ in range(2):
        before = records(STORE)
        with running(run_command(sweep, "--workers", "1")) as run:
            wait_for(lambda before=before: len(records(STORE)) > len(before), run)
            assert psutil.Process(run.pid).memory_info().rss < 500e6
        assert before.items() <= records(STORE).items()
    status = json.loads(hostpara("status", STORE, "--json")[1])
    assert (status["points"], status["sound"]) == (10**10, True)
    with pytest.warns(package.UnfinishedWarning):
        assert status["blocks"] * (len(package.open(STORE)) + 1) < 10**6
