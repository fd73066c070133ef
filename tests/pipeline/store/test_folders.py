"""Folders as other people's machines leave them: locked, cluttered or read-only."""

import errno
import os
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest

import hostpara
from hostpara import HostparaError, InputError, locks, outputs
from hostpara.cli import main
from hostpara.runner.driver import Shard
from support.toy_sweeps import (  # noqa: F401
    assert_same_bits,
    files_in,
    run_to,
    toy_sweep,
    toys,
    write_toml,
)

STORE = "out.zarr"
SWEEP = toy_sweep(2, 1)


@pytest.fixture
def pauses(monkeypatch):
    monkeypatch.setattr(locks, "time", SimpleNamespace(sleep=(taken := []).append))
    return taken


def lock(monkeypatch, owner, name, times=2, code=errno.EACCES):
    """Make a function fail for each file, so many times, before it works once."""
    function, tries = getattr(owner, name), Counter()

    def locked(path, *arguments, **options):
        if not os.path.isdir(path):
            tries[path] += 1
            if tries[path] % (times + 1):
                raise OSError(code, "The file is being used by another process")
        return function(path, *arguments, **options)

    monkeypatch.setattr(owner, name, locked)


@pytest.mark.parametrize(
    ("owner", "name", "code"),
    [
        (os, "replace", errno.EACCES),
        (os, "replace", errno.EBUSY),
        (os, "open", errno.EACCES),
        (Path, "unlink", errno.EPERM),
        (Path, "read_bytes", errno.EACCES),
    ],
)
def test_momentary_locks_are_waited_out(monkeypatch, pauses, owner, name, code):
    run_to(STORE, toy_sweep(3, 1))
    with monkeypatch.context() as patch:
        lock(patch, owner, name, code=code)
        run_to(STORE, SWEEP, overwrite=True, workers=1)
    assert pauses
    assert_same_bits(hostpara.open(STORE), hostpara.run(SWEEP))


def test_a_locked_file_does_not_keep_its_folder_from_being_removed(monkeypatch, pauses):
    run_to(STORE, toy_sweep(3, 1))
    unlink, held = os.unlink, ["c.2.0"]

    def locked(path, **options):
        if os.path.basename(path) in held:
            raise PermissionError(errno.EACCES, f"{held.pop()} is in use")
        unlink(path, **options)

    monkeypatch.setattr(os, "unlink", locked)
    run_to(STORE, SWEEP, overwrite=True)
    assert pauses
    assert not list(Path(STORE).rglob("c.2.0"))


def test_an_output_waits_for_a_lock_too(monkeypatch, pauses):
    lock(monkeypatch, os, "replace")
    with outputs.replacing(Path("table.csv")) as draft:
        draft.write_text("whole")
    assert Path("table.csv").read_text() == "whole"


def test_a_lock_that_lasts_is_reported_within_seconds(monkeypatch, pauses):
    lock(monkeypatch, os, "replace", times=100)
    with pytest.raises(HostparaError, match=r"cannot write to .* used by another process"):
        run_to(STORE, SWEEP)
    assert 1 < sum(pauses) < 5


def test_other_errors_are_not_waited_for(pauses):
    with pytest.raises(FileNotFoundError):
        locks.despite_locks(os.replace, "absent", "target")
    assert not pauses


def test_a_folder_with_only_clutter_is_empty_and_keeps_it():
    Path(STORE).mkdir()
    for name in (".DS_Store", "Thumbs.db", "Desktop.ini", "._out.zarr", ".directory"):
        Path(STORE, name).write_text("theirs")
    clutter = files_in(STORE)
    Path(STORE, ".notes").write_text("mine")
    with pytest.raises(InputError, match="not empty"):
        run_to(STORE, SWEEP)
    Path(STORE, ".notes").unlink()
    assert_same_bits(hostpara.run(SWEEP, STORE), hostpara.run(SWEEP))
    assert clutter.items() <= files_in(STORE).items()


def test_a_name_is_never_taken_for_a_pattern():
    run_to("run1.zarr", toy_sweep(3, 1))
    neighbour = files_in("run1.zarr")
    run_to("run[1].zarr", toy_sweep(1, 1))
    assert_same_bits(hostpara.run(SWEEP, "run[1].zarr", overwrite=True), hostpara.run(SWEEP))
    assert files_in("run1.zarr") == neighbour


@pytest.mark.parametrize(
    ("shard", "flags", "read_only", "status"),
    [
        (None, [], "", 0),
        (None, [], "here", 2),
        (Shard(0, 2), [], "here", 0),
        (Shard(0, 2), [], "total", 2),
        (Shard(), [], f"{STORE} total finished", 0),
        (Shard(), ["--overwrite"], STORE, 2),
        (Shard(), ["--recompute", "toy"], STORE, 2),
    ],
)
def test_a_dry_run_refuses_just_where_a_run_must_write(
    monkeypatch, capsys, shard, flags, read_only, status
):
    """Modes do not bind root. A read-only disk is tried among the slow tests."""
    Path("here").mkdir()
    file = write_toml("sweep.toml", SWEEP)
    if shard:
        run_to(f"here/{STORE}", SWEEP, shard=shard)
    before = files_in("."), sorted(Path().rglob("*"))
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path).name not in read_only.split())
    with pytest.raises(SystemExit) as ending:
        main(["run", file, "-o", f"here/{STORE}", "--dry-run", *flags])
    assert ending.value.code == status
    assert ("is no writable folder" in capsys.readouterr().err) == bool(status)
    assert (files_in("."), sorted(Path().rglob("*"))) == before
