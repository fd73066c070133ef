"""Sweeps into a local S3 server, which may refuse or ignore requests."""

import json
import pickle
import threading
from pathlib import Path

import pytest
import xarray as xr

import hostpara
from hostpara import HostparaError, InputError
from hostpara.cli import main
from hostpara.runner import task
from hostpara.runner.driver import Shard
from hostpara.store.audit import audit
from hostpara.store.files import locate
from support.bucket import (  # noqa: F401
    DENIED,
    EXPIRED,
    IGNORED,
    URL,
    Error,
    s3,
    s3_server,
)
from support.toy_sweeps import (  # noqa: F401
    assert_same_bits,
    later_release,
    run_to,
    toy_sweep,
    toys,
    two_toys,
    write_toml,
)

pytestmark = pytest.mark.slow
STORE = f"{URL}/deep/out.zarr"
SWEEP = toy_sweep(2, 1)
OTHER = SWEEP | {"parameters": {"R": [20, 30], "c": [7]}}


@pytest.fixture
def command(capsys):
    def status_and_output(*words):
        with pytest.raises(SystemExit) as ending:
            main(words)
        return ending.value.code, "".join(capsys.readouterr())

    return status_and_output


def blocks_computed():
    for thread in threading.enumerate():
        if thread.name.startswith("hostpara"):
            thread.join()
    return len(Path("calls").read_text().splitlines())


def test_a_sweep_to_s3_resumes_is_repaired_and_opens(s3, command):
    file = write_toml("sweep.toml", sweep := toy_sweep(4, 2))
    local = hostpara.run(sweep, "local.zarr")
    assert command("run", file, "-o", STORE, "--shard", "0/2")[0] == 0
    assert "4 blocks kept" in command("run", file, "-o", STORE)[1]

    s3.put("deep/out.zarr/total/c.1.1", b"rubbish")
    status, output = command("status", STORE, "--verify", "--json")
    assert (status, json.loads(output)["damaged"]) == (1, ["total/c.1.1"])
    assert "7 blocks kept" in command("run", file, "-o", STORE)[1]
    assert pickle.loads(pickle.dumps(hostpara.open(STORE))).identical(local)
    assert xr.open_zarr(STORE).identical(local)

    assert "8 points computed" in command("run", file, "-o", STORE, "--recompute", "toy")[1]
    assert command("status", STORE, "--verify")[0] == 0

    changed = ["run", file, "-o", STORE, "--set", "c=3"]
    assert command(*changed)[0] == 2
    assert "4 points computed" in command(*changed, "--overwrite")[1]
    assert command("run", file, "-o", f"{URL}/deep", "--overwrite")[0] == 2
    status, output = command("run", file, "-o", "s3://no-such-bucket/out.zarr")
    assert status == 2
    assert "cannot write to s3://no-such-bucket" in output


@pytest.mark.parametrize("name", ["run[1].zarr", "r?n*", "**/a [ #%41"])
def test_a_name_is_never_taken_for_a_pattern(s3, name):
    run_to(f"{URL}/run1.zarr", OTHER)
    neighbour, store, touched = s3.contents(), f"{URL}/{name}", set()
    s3.before = lambda request: touched.add(request.key)
    run_to(store, OTHER, shard=Shard(0, 2))
    run_to(store, SWEEP, overwrite=True)
    run_to(store, SWEEP, recompute=["toy"])
    s3.put(f"{name}/total/c.0.0", b"rubbish")
    assert audit(locate(store), verify=True).damaged == ["total/c.0.0"]
    assert run_to(store, SWEEP).computed == 1
    for opener in (hostpara.open, xr.open_zarr):
        assert_same_bits(opener(store), hostpara.run(SWEEP))
    assert s3.contents("run1.zarr") == neighbour
    assert all(key.startswith(name) for key in touched - {""})


def test_a_name_that_s3fs_would_cut_short_is_refused(s3):
    with pytest.raises(InputError, match="without `versionId=`"):
        hostpara.run(SWEEP, f"{URL}/run?versionId=1")
    assert not s3.contents()


@pytest.mark.parametrize(
    ("sweep", "options", "error", "message"),
    [
        (OTHER, {"overwrite": True}, DENIED, "deleting was refused"),
        (OTHER, {"overwrite": True}, IGNORED, "still there after it was deleted"),
        (SWEEP, {"recompute": "toy"}, DENIED, "deleting was refused"),
    ],
)
def test_where_nothing_can_be_deleted_the_store_stays_whole(s3, sweep, options, error, message):
    run_to(STORE, SWEEP)
    before = s3.contents()
    s3.refuse("delete", error=error)
    with pytest.raises(InputError, match=message):
        hostpara.run(sweep, STORE, **options)
    assert s3.contents() == before


def test_where_nothing_can_be_written_an_overwrite_deletes_nothing(s3):
    run_to(STORE, SWEEP)
    before = s3.contents()
    s3.refuse("write")
    with pytest.raises(InputError, match="writing was refused"):
        hostpara.run(SWEEP, STORE, overwrite=True)
    assert s3.contents() == before


def test_a_store_in_a_bucket_is_extended_but_not_without_the_right_to_delete(s3):
    run_to(STORE, two_toys(2, 2))
    before, larger = s3.contents(), two_toys(2, 3)
    s3.refuse("delete")
    with pytest.raises(InputError, match="deleting was refused"):
        hostpara.run(larger, STORE, extend=True)
    assert s3.contents() == before
    s3.refuse()
    assert_same_bits(hostpara.run(larger, STORE, extend=True), hostpara.run(larger))
    assert not [key for key in s3.contents() if "extended" in key]


def test_a_recompute_that_cannot_delete_its_chunks_shows_none_of_them(s3, monkeypatch):
    run_to(STORE, sweep := two_toys(2, 1))
    later_release(monkeypatch)
    s3.before = lambda r: DENIED if r.action == "delete" and "_hostpara" not in r.key else None
    with pytest.raises(InputError, match="deleting was refused"):
        hostpara.run(sweep, STORE, recompute="edition")
    with pytest.warns(hostpara.UnfinishedWarning, match="2 of 4"):
        ds = hostpara.open(STORE)
    assert ds.numerics.startswith("edition: 2")
    assert ds.stamp.isnull().all()
    s3.refuse()
    assert hostpara.run(sweep, STORE).stamp.values.tolist() == [2002, 2003]


def test_a_sweep_needs_no_right_to_delete(s3):
    s3.refuse("delete")
    run_to(STORE, SWEEP, shard=Shard(0, 2))
    assert_same_bits(hostpara.run(SWEEP, STORE), hostpara.run(SWEEP))


def refuse_after_first_block(s3, error, *actions):
    def after(request):
        if request.action == "write" and "/finished/" in request.key:
            s3.refuse(*actions, error=error)

    s3.after = after


@pytest.mark.parametrize(
    ("error", "actions"),
    [
        (DENIED, ["write"]),
        (EXPIRED, ["read", "list", "write"]),
        (Error(400, "InvalidToken"), ["read", "list", "write"]),
    ],
    ids=["denied", "expired", "invalid"],
)
def test_credentials_that_fail_during_a_run_stop_it_at_once(s3, command, error, actions):
    file = write_toml("sweep.toml", toy_sweep(30, 1, log="calls"))
    refuse_after_first_block(s3, error, *actions)
    status, output = command("run", file, "-o", STORE, "--workers", "1")
    assert status == 1
    assert f"was refused ({error.code} here); check that the credentials" in output
    assert "To resume" in output
    assert blocks_computed() <= 5  # the first, and those that two threads had begun


def test_credentials_that_fail_on_a_dask_worker_stop_the_run_at_once(s3):
    from distributed import Client

    refuse_after_first_block(s3, EXPIRED, "read", "write")
    options = {"n_workers": 1, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        Client(host="127.0.0.1", preload=["support.with_toys"], **options) as client,
        pytest.raises(HostparaError, match=r"was refused.*check that the credentials"),
    ):
        hostpara.run(toy_sweep(60, 1, log="calls", pause=0.1), STORE, client)
    assert blocks_computed() < 20  # at most those that were queued


def test_credentials_that_are_renewed_are_taken_up(s3, monkeypatch):
    s3.before = lambda request: None if request.credentials == "renewed" else EXPIRED
    with pytest.raises(InputError, match=r"ExpiredToken.*check that the credentials"):
        hostpara.run(SWEEP, STORE)
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "renewed")
    assert_same_bits(hostpara.run(SWEEP, STORE), hostpara.run(SWEEP))


def test_credentials_that_the_client_cannot_find_are_named(s3, monkeypatch):
    from botocore.auth import SigV4Auth
    from botocore.exceptions import NoCredentialsError

    def sign(auth, request):
        raise NoCredentialsError

    monkeypatch.setattr(SigV4Auth, "add_auth", sign)
    with pytest.raises(InputError, match=r"Unable to locate credentials.*check that the cred"):
        hostpara.run(SWEEP, STORE)


def test_a_server_that_keeps_failing_stops_the_run(s3, monkeypatch):
    monkeypatch.setattr(task, "_PAUSE_SECONDS", 0)
    refuse_after_first_block(s3, Error(400, "InvalidRequest"), "write")
    with pytest.raises(HostparaError, match="the last 8 blocks all failed"):
        hostpara.run(toy_sweep(30, 1, log="calls"), STORE, workers=1)
    assert blocks_computed() <= 13  # each of them once


def test_folder_markers_and_clutter_count_as_nothing(s3):
    for key in ("deep/", "deep/out.zarr/", "deep/out.zarr/.DS_Store"):
        s3.put(key, b"")
    run_to(STORE, OTHER)
    s3.put("deep/out.zarr/total/", b"")
    assert_same_bits(hostpara.run(SWEEP, STORE, overwrite=True), hostpara.run(SWEEP))


def test_a_dry_run_finds_out_whether_it_could_write_and_writes_nothing(s3, command):
    dry_run = ["run", write_toml("sweep.toml", SWEEP), "--dry-run", "-o"]
    assert command(*dry_run, STORE)[0] == 0
    s3.refuse("write")
    status, output = command(*dry_run, STORE)
    assert status == 2
    assert "writing was refused" in output
    s3.refuse()
    assert command(*dry_run, "s3://no-such-bucket/out.zarr")[0] == 2
    assert not s3.contents()
