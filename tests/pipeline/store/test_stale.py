"""Files of another store, which were not deleted, or came late, or were brought back."""

import json
import shutil
from pathlib import Path

import pytest
import xarray as xr

import hostpara
from hostpara import HostparaError, InputError
from hostpara.runner.driver import Shard
from hostpara.store import audit as auditing
from hostpara.store.audit import audit
from hostpara.store.files import Folder, locate
from support.toy_sweeps import (  # noqa: F401
    assert_same_bits,
    files_in,
    later_release,
    run_to,
    start_store,
    toy_sweep,
    toys,
    two_toys,
)

STORE = "out.zarr"
SWEEP = toy_sweep(2, 1)
OLD = SWEEP | {"parameters": {"R": [20, 30], "c": [7]}}
BLOCK = ["total/c.0.0", "size/c.0.0", "whole/c.0.0", "_hostpara/finished/0"]
DATA = Path(__file__).parent / "data"


def bring_back(*keys):
    """Put files of the store of another sweep, with the same shape, into this one."""
    run_to("old.zarr", OLD)
    locate(STORE).write({key: Path("old.zarr", key).read_bytes() for key in keys})


def as_the_release_wrote(key):
    record = json.loads(Path(STORE, key).read_text())
    Path(STORE, key).write_text(json.dumps({name: record[name] for name in ("counts", "checksum")}))


def assert_resumes_with(blocks):
    assert run_to(STORE, SWEEP).computed == blocks
    assert_same_bits(hostpara.open(STORE), hostpara.run(SWEEP))
    assert audit(locate(STORE), verify=True).sound


@pytest.mark.parametrize("released", [False, True])
def test_a_block_of_another_store_counts_nowhere(released):
    run_to(STORE, SWEEP)
    bring_back(*BLOCK)
    if released:
        as_the_release_wrote(BLOCK[-1])
    for verify in (False, True):
        status = audit(locate(STORE), verify)
        assert (status.finished_blocks, status.classes) == (1, {"size": {"stable": 1}})
    with pytest.warns(hostpara.UnfinishedWarning, match="1 of 2"):
        assert hostpara.open(STORE).whole.values.tolist() == [[-1], [3]]
    assert_resumes_with(1)


def test_a_recompute_does_not_adopt_the_blocks_of_another_store():
    run_to("old.zarr", OLD | {"edition": {}})
    run_to(STORE, sweep := two_toys(2, 1))
    keys = [*BLOCK[:-1], "_hostpara/finished/2"]
    locate(STORE).write({key: Path("old.zarr", key).read_bytes() for key in keys})
    assert run_to(STORE, sweep, recompute=["edition"]).computed == 2 + 1
    assert_same_bits(hostpara.open(STORE), hostpara.run(sweep))


def test_a_chunk_without_a_record_is_not_shown():
    start_store(STORE, SWEEP, None)
    bring_back("total/c.0.0")
    with pytest.warns(hostpara.UnfinishedWarning):
        assert hostpara.open(STORE).total.isnull().all()
    assert_resumes_with(2)


def test_a_stale_chunk_under_a_good_record_is_treated_as_damage():
    run_to(STORE, SWEEP)
    bring_back("total/c.0.0")
    with pytest.raises(HostparaError, match=r"total/c.0.0 is stale.*--verify"):
        hostpara.open(STORE).load()
    assert audit(locate(STORE), verify=True).damaged == ["total/c.0.0"]
    assert_resumes_with(1)


@pytest.mark.parametrize("key", ["R/c.0", "zarr.json"])
def test_the_axes_or_the_name_of_another_sweep_are_refused_and_restored(key):
    run_to(STORE, SWEEP)
    bring_back(key)
    with pytest.raises(HostparaError, match="damaged or another store's"):
        hostpara.open(STORE)
    assert audit(locate(STORE)).damaged == [key]
    assert_resumes_with(0)


def test_where_deleting_silently_does_nothing_no_old_number_is_shown(monkeypatch):
    run_to(STORE, OLD)
    monkeypatch.setattr(Folder, "remove", lambda files, key: None)
    assert run_to(STORE, SWEEP, overwrite=True, shard=Shard(0, 2)).computed == 1
    with pytest.warns(hostpara.UnfinishedWarning):
        assert hostpara.open(STORE).whole.values.tolist() == [[2], [-1]]
    assert_resumes_with(1)
    with pytest.raises(InputError, match="still there after it was deleted"):
        run_to(STORE, SWEEP, recompute=["toy"])


def test_an_open_dataset_gains_blocks_but_never_those_of_a_successor():
    start_store(STORE, SWEEP, None)
    with pytest.warns(hostpara.UnfinishedWarning):
        early = hostpara.open(STORE)
    whole = hostpara.run(SWEEP, STORE)
    assert early.whole.values.tolist() == [[2], [3]]
    run_to(STORE, SWEEP, overwrite=True)
    assert whole.whole.values.tolist() == [[2], [3]]
    run_to(STORE, OLD, overwrite=True)
    for ds in (early, whole):
        with pytest.raises(HostparaError, match="after it was opened; open it again"):
            ds.load()


def test_a_chunk_that_is_lost_after_opening_is_not_read_as_nan():
    ds = hostpara.run(SWEEP, STORE)
    Path(STORE, "total/c.0.0").unlink()
    with pytest.raises(HostparaError, match=r"total/c.0.0 is missing"):
        ds.load()


def test_verify_drops_nothing_from_a_store_that_replaced_its_own(monkeypatch):
    run_to(STORE, OLD)
    examine = auditing._damage_by_block

    def overtaken(*arguments):
        run_to(STORE, SWEEP, overwrite=True)
        return examine(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(auditing, "_damage_by_block", overtaken)
        with pytest.raises(InputError, match="another run has just discarded"):
            audit(locate(STORE), verify=True)
    assert_resumes_with(0)


def test_a_store_of_the_release_does_not_count_the_blocks_of_a_later_one():
    shutil.unpack_archive(DATA / "unfinished_0.1.0.zip", STORE)
    finished = audit(locate(STORE)).finished_blocks
    recorded = min(Path(STORE, "_hostpara/finished").iterdir())
    run_to("old.zarr", OLD)
    shutil.copy("old.zarr/_hostpara/finished/0", recorded)
    assert audit(locate(STORE)).finished_blocks == finished - 1


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("released", [False, True])
def test_a_store_to_which_its_owner_has_added_still_opens(released):
    if released:
        shutil.unpack_archive(DATA / "unfinished_0.1.0.zip", STORE)
    else:
        run_to(STORE, SWEEP)
    ds = xr.open_zarr(STORE)
    xr.Dataset({"mine": ("x", [1.5, 2])}, attrs=ds.attrs).to_zarr(STORE, mode="a")
    opened = hostpara.open(STORE)
    assert opened.mine.values.tolist() == [1.5, 2]
    assert_same_bits(opened.drop_vars("mine"), ds)


@pytest.mark.filterwarnings("ignore::UserWarning")  # zarr remarks on files that are not its own
def test_a_store_whose_attributes_xarray_dropped_still_says_what_it_is():
    run_to(STORE, SWEEP)
    before = hostpara.open(STORE).attrs
    xr.Dataset({"mine": ("x", [1.5, 2])}).to_zarr(STORE, mode="a")
    after = hostpara.open(STORE).attrs
    assert (after["spec"], after["numerics"]) == (before["spec"], before["numerics"])
