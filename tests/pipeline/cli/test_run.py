import errno
import json
import os
import sys
from pathlib import Path

import pytest

import hostpara
from hostpara.runner import progress
from support.processes import COMMAND, finish, running
from support.toy_sweeps import files_in, later_release, toy_sweep, toys, two_toys, write_toml  # noqa: F401


@pytest.fixture(autouse=True)
def sweep_file(toys):
    write_toml("sweep.toml", toy_sweep(4, 2))


def test_a_run_ends_with_the_classes_the_store_and_what_to_try(command):
    status, out, err = command("run sweep.toml")
    assert status == 0
    assert "8 points computed" in out
    assert "stable    87.5%  7" in out
    assert f"Store: {Path('sweep.zarr').resolve()}" in out
    assert "hostpara plot sweep.zarr" in out
    assert "8/8 blocks" in err
    assert "\x1b" not in out + err
    assert "Nothing to compute" in command("run sweep.toml")[1]


def test_set_changes_the_sweep(command):
    assert command("run sweep.toml --set c=[4,5,6] --set mu=0.5 -o deep/a.zarr")[0] == 0
    assert hostpara.open("deep/a.zarr").total.sel(R=2).values.tolist() == [8.5, 9.5, 10.5]


def test_a_dry_run_estimates_and_writes_nothing(command):
    status, out, _ = command("run sweep.toml --dry-run --workers 4")
    assert status == 0
    assert "about 8.0 s on one core, 2.0 s on 4" in out
    assert "104 bytes" in out
    assert not Path("sweep.zarr").exists()
    command("run sweep.toml --shard 0/2")
    assert "4 of 8 blocks finished" in command("run sweep.toml --dry-run")[1]
    assert command("run sweep.toml --dry-run --overwrite")[0] == 0
    assert json.loads(command("status sweep.zarr --json")[1])["finished_blocks"] == 4


def test_status_exits_with_zero_only_when_complete_and_sound(command):
    assert command("status sweep.zarr")[0] == 2
    command("run sweep.toml --shard 1/2")
    status, out, _ = command("status sweep.zarr")
    assert (status, out.splitlines()[0]) == (1, "sweep.zarr: unfinished")
    command("run sweep.toml --shard 0/2")
    status, out, _ = command("status sweep.zarr --json --verify")
    assert status == 0
    assert json.loads(out)["classes"] == {"size": {"stable": 7, "neutral": 1}}
    Path("sweep.zarr/total/c.0.0").write_text("rubbish")
    status, out, _ = command("status sweep.zarr --verify")
    assert status == 1
    assert "Damaged: 1 file\n  total/c.0.0" in out
    assert "1 point computed" in command("run sweep.toml")[1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--set c=3", "different sweep"),
        ("--overwrite --set R=0.5", "out of range"),
        ("--overwrite --set toy.stepz=1", "steps"),
        ("--overwrite --set q=2", "hassell"),
        ("--overwrite --set c=[]", "empty"),
        ("--overwrite --workers 0", "at least 1"),
        ("--overwrite --shard 0/2", "other shards' work"),
        ("--overwrite --cluster none.toml", "cannot read the cluster file"),
        ("--overwrite --scheduler none.json", "neither a scheduler file nor an address"),
        ("--recompute tyo", "Did you mean toy"),
        ("--recompute tyo --dry-run", "Did you mean toy"),
        ("--recompute toy --overwrite", "choose one"),
        ("--recompute toy --shard 0/2", "--recompute with --shard"),
        ("--recompute toy --workers 0", "at least 1"),
        ("--recompute toy --scheduler none.json", "neither a scheduler file nor an address"),
        ("--shard 2/2", "shards count from 0"),
        ("--shard 1", "not I/N"),
        ("--shard 0/2 --cluster none.toml", "choose one"),
        ("--workers 2 --cluster none.toml", "for local runs"),
        ("--overwrite -o nonsense://x", "cannot use the store"),
    ],
)
def test_bad_input_exits_with_two_and_leaves_the_store_alone(command, words, message):
    command("run sweep.toml")
    before = {path: path.stat().st_mtime_ns for path in Path().rglob("*")}
    status, _, err = command(f"run sweep.toml {words}")
    assert status == 2
    assert message in err
    assert {path: path.stat().st_mtime_ns for path in Path().rglob("*")} == before


def test_failed_blocks_exit_with_one_and_say_how_to_resume(command):
    status, _, err = command("run sweep.toml --set toy.fail_at=3 --overwrite")
    assert status == 1
    assert "toy at R = 3, c = 1: ArithmeticError" in err
    assert "run the same command without --overwrite" in err
    assert "Traceback" not in err


def test_a_finished_store_of_other_numerics_gets_one_note(command, monkeypatch):
    command("run sweep.toml")
    assert "Note" not in command("run sweep.toml")[2]
    later_release(monkeypatch, "toy")
    assert "Nothing to compute" in command("run sweep.toml")[1]
    for flags in ("", "--dry-run", "--shard 0/2"):
        status, out, err = command(f"run sweep.toml {flags}")
        assert status == 0
        assert (out + err).count("--recompute toy") == 1
    assert "Note" not in command("run sweep.toml --recompute toy")[2]


def test_the_way_that_a_refusal_offers_finishes_the_store(command, monkeypatch):
    write_toml("sweep.toml", two_toys())
    command("run sweep.toml --shard 0/2")
    before = files_in("sweep.zarr")
    later_release(monkeypatch)
    later_release(monkeypatch, "toy")
    flags = "--recompute edition --recompute toy"
    for line in ("run sweep.toml", "run sweep.toml --dry-run"):
        status, _, err = command(line)
        assert status == 2
        assert f"`{flags}`" in err
    status, out, _ = command(f"run sweep.toml {flags} --dry-run")
    assert status == 0
    assert "6 of 12 blocks finished; would discard edition, toy" in out
    assert files_in("sweep.zarr") == before
    assert command(f"run sweep.toml {flags}")[0] == 0
    status, out, _ = command("status sweep.zarr --json")
    assert status == 0
    assert json.loads(out)["numerics"].replace(" without FMA", "") == "edition: 2, toy: 2"


def test_a_recompute_is_resumed_without_its_flag_once_it_has_discarded(command, monkeypatch):
    write_toml("sweep.toml", two_toys(fail_at=3))
    command("run sweep.toml")
    status, _, err = command("run sweep.toml --recompute edition")
    assert status == 1
    assert "run the same command without --recompute." in err

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    status, _, err = command("run sweep.toml --recompute edition")
    assert status == 1
    assert "run the same command again." in err


def test_the_time_left_follows_the_work_and_not_the_wait_for_the_compiler(monkeypatch, capsys):
    now = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    lines = progress.Lines()
    lines.start(blocks=12, finished=2, work=10.0)
    for now[0] in (20.0, 30.0):
        lines.advance(progress.Step("toy", points=3000, work=1.0, seconds=7.0))
    assert (
        capsys.readouterr().err.splitlines()[-1]
        == " 33%  4/12 blocks, toy at 200 points/s, 80 s left"
    )


def imported_by(*arguments):
    with running([sys.executable, "-X", "importtime", *arguments]) as process:
        status, output = finish(process)
    assert status == 0, output
    return {line.rpartition("|")[2].strip() for line in output.splitlines()}


def test_help_imports_nothing_heavy():
    assert not imported_by("-m", "hostpara", "--help") & {"numpy", "sympy", "pydantic", "dask"}


def test_a_local_run_imports_nothing_that_it_does_not_need():
    imported = imported_by(*COMMAND[1:], "run", write_toml("sweep.toml", toy_sweep()))
    assert "dask.threaded" in imported
    assert not imported & {"xarray", "pandas", "matplotlib", "zarr", "distributed"}


def test_a_store_that_only_a_recompute_can_finish_says_so(command, monkeypatch):
    write_toml("sweep.toml", two_toys(fail_at=3))
    command("run sweep.toml")
    assert "--recompute" not in command("status sweep.zarr")[1]
    later_release(monkeypatch)
    assert "add `--recompute edition`" in command("status sweep.zarr")[1]
    with pytest.warns(hostpara.UnfinishedWarning, match="again with `--recompute edition`"):
        hostpara.open("sweep.zarr")


def test_a_guessed_encoding_is_one_plain_line(command):
    Path("pests.csv").write_bytes("pest,R,c\nKohlmückenlarve,2,3\n".encode("cp1252"))
    Path("pests.toml").write_text('model.growth = "ricker"\ncases = "pests.csv"\n[stability]\n')
    status, _, err = command("run pests.toml --dry-run")
    assert status == 0
    [line] = err.splitlines()
    assert line.startswith("warning: pests.csv is not UTF-8")


def test_columns_that_set_nothing_are_named(command):
    Path("pests.csv").write_text("R,c,refuge\n2,3,0.1\n")
    Path("pests.toml").write_text('model.growth = "ricker"\ncases = "pests.csv"\n[toy]\n')
    for flags in ("--dry-run", ""):
        _, out, err = command(f"run pests.toml {flags}")
        assert 'The columns R, c are used; "refuge" set nothing.' in out + err
        assert "mu = 0" in out + err
