"""Discarding single analyses, also while runs die or go on writing."""

import errno
import itertools
import json
import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import hostpara
from hostpara import HostparaError, InputError, analyses, spec
from hostpara.plan import make_plan
from hostpara.plan.evaluation import evaluate
from hostpara.runner import task
from hostpara.runner.driver import Shard
from hostpara.runner.job import Halt, check_worker, make_job
from hostpara.runner.task import CoreShare, run_block
from hostpara.spec import values
from hostpara.store import journal, ledger
from hostpara.store.audit import audit
from hostpara.store.files import Files, Folder, Memory, locate
from hostpara.store.ledger import has_identity
from hostpara.store.preparation import prepare
from hostpara.store.reader import load_dataset
from support.toy_sweeps import (  # noqa: F401
    assert_same_bits,
    files_in,
    later_release,
    run_to,
    toys,
    two_toys,
)

STORE = "out.zarr"
SWEEP = two_toys()
TOY_VARIABLES = ["total", "size", "whole"]
# Where [edition] has another number of blocks, those of [toy] get other numbers.
CHANGES = {
    "the same blocks": {},
    "fewer blocks": {"seconds": 1e-6, "declared": ("stamp",), "dtype": "float32"},
    "more blocks": {"parts": ("extra",), "declared": ("stamp", "verdict", "history")},
}


def prepared(sweep=SWEEP, **options):
    return prepare(locate(STORE), make_plan(spec.load(sweep)), **options)


def assert_as_if_made_today(sweep=SWEEP):
    status = audit(locate(STORE), verify=True)
    assert (status.complete, status.sound) == (True, True)
    fresh = Memory()
    assert status.classes == run_to(fresh, sweep).classes
    assert_same_bits(hostpara.open(STORE), load_dataset(fresh))
    assert locate(STORE).names() == fresh.names()


@pytest.mark.parametrize("change", CHANGES)
def test_only_the_named_analysis_is_computed_afresh(monkeypatch, change):
    run_to(STORE, SWEEP)
    kept = {k: file for k, file in files_in(STORE).items() if k.split("/")[0] in TOY_VARIABLES}
    later_release(monkeypatch, numerics_version=2, **CHANGES[change])
    later_release(monkeypatch, "toy", numerics_version=5)
    outcome = run_to(STORE, SWEEP, recompute=["edition"])
    assert (outcome.kept, len(kept)) == (8, 27)
    assert kept.items() <= files_in(STORE).items()
    ds = hostpara.open(STORE)
    assert ds.stamp.values.tolist() == [2002, 2003, 2004, 2005]
    assert ds.numerics == audit(locate(STORE)).numerics == "edition: 2, toy: 1"
    assert_as_if_made_today()


def test_an_unchanged_analysis_is_recomputed_too_and_the_others_are_finished():
    run_to(STORE, SWEEP)
    Path(STORE, "total/c.0.0").unlink()
    assert run_to(STORE, SWEEP, recompute=["edition"]).computed == 4 + 1
    assert run_to(STORE, SWEEP, recompute=["toy"]).computed == 8
    assert run_to(STORE, SWEEP, recompute=["toy", "edition"]).computed == 12
    assert hostpara.run(SWEEP, STORE, recompute="toy").identical(hostpara.run(SWEEP))
    assert_as_if_made_today()


def test_shards_finish_a_recompute_that_was_begun(monkeypatch):
    run_to(STORE, SWEEP)
    later_release(monkeypatch)
    prepared(recompute=["edition"])
    with pytest.warns(hostpara.UnfinishedWarning, match="8 of 12"):
        assert hostpara.open(STORE).stamp.isnull().all()
    assert sum(run_to(STORE, SWEEP, shard=Shard(i, 3)).computed for i in range(3)) == 4
    assert_as_if_made_today()


def test_another_changed_and_unfinished_analysis_must_be_named_too(monkeypatch):
    run_to(STORE, SWEEP, shard=Shard(0, 2))
    before = files_in(STORE)
    later_release(monkeypatch)
    later_release(monkeypatch, "toy")
    with pytest.raises(InputError, match="`--recompute edition --recompute toy`"):
        run_to(STORE, SWEEP, recompute=["edition"])
    assert files_in(STORE) == before


def test_an_axis_that_was_shared_stays_with_the_analysis_that_is_kept(monkeypatch):
    sweep = SWEEP | {"toy": {"extras": True}}
    later_release(monkeypatch, declared=("history",))
    old = hostpara.run(sweep, STORE).load()
    assert old.history.dims == ("R", "time")
    later_release(monkeypatch, numerics_version=2, times=5)
    Path(STORE, "series/c.0.0.0").unlink()
    new = hostpara.run(sweep, STORE, recompute=["edition"])
    assert dict(new.history.sizes) == {"R": 4, "edition_time": 5}
    assert (new.history == 2000 + new.R).all()
    assert new.series.identical(old.series)


def test_an_axis_that_a_release_rounded_otherwise_is_still_that_axis(monkeypatch):
    sweep = two_toys()
    sweep["parameters"]["R"]["scale"] = "log"
    with monkeypatch.context() as patch:
        patch.setitem(values._SPACINGS, "log", lambda *ends: np.geomspace(*ends) * (1 + 1e-12))
        before = hostpara.run(sweep, "out.zarr").R.values
    assert (before != hostpara.run(sweep).R.values).all()
    for options in ({}, {"recompute": ["edition"]}):
        assert (hostpara.run(sweep, "out.zarr", **options).R.values == before).all()


def test_a_name_that_a_kept_analysis_holds_is_not_taken_from_it(monkeypatch):
    run_to(STORE, SWEEP)
    declare = analyses.load("toy").computations

    def without_whole(self, model):
        [main] = declare(self, model)
        return (replace(main, variables=main.variables[:2]),)

    later_release(monkeypatch, "toy", computations=without_whole)
    later_release(monkeypatch, parts=("whole",))
    with pytest.raises(InputError, match=r"another `whole`.*--recompute edition --recompute toy"):
        run_to(STORE, SWEEP, recompute=["edition"])
    run_to(STORE, SWEEP, recompute=["edition", "toy"])
    assert_as_if_made_today()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"recompute": ["edtion"]}, "no such analysis. Did you mean edition"),
        ({"recompute": ["dynamics"]}, "The choices are edition, toy"),
        ({"recompute": True}, "takes names of analyses"),
        ({"recompute": ["toy"], "overwrite": True}, "choose one"),
        ({"recompute": ["toy"], "store": None}, "needs a `store`"),
        ({"recompute": ["toy"], "store": "typo.zarr"}, "no hostpara store"),
        ({"recompute": ["toy"], "sweep": two_toys(5)}, "different sweep"),
    ],
)
def test_a_senseless_recompute_is_refused_before_any_work(options, message):
    run_to(STORE, SWEEP)
    before = files_in(".")
    with pytest.raises(InputError, match=message):
        hostpara.run(**{"sweep": SWEEP, "store": STORE} | options)
    assert files_in(".") == before


class Death(BaseException):
    pass


class Doomed(Folder):
    """Raises instead of changing its nth file, and from then on. Blocks are written here too."""

    def __init__(self, changes, error):
        super().__init__(STORE)
        self.changes, self.error = changes, error

    def _count(self):
        self.changes -= 1
        if self.changes < 0:
            raise self.error

    def write_if(self, contents, allowed):
        for key, content in contents.items():
            self._count()
            Path(self.location, key).parent.mkdir(exist_ok=True)
            Path(self.location, key).write_bytes(content)
        return True

    def remove(self, key):
        if not Path(self.location, key).exists():
            return
        for path in Path(self.location, key).glob("*"):
            self._count()
            path.unlink()
        self._count()
        super().remove(key)


def recompute_until(monkeypatch, sweep, changes, error):
    """Whether a recompute gets through with so few changes of files."""
    files = Doomed(changes, error)
    with monkeypatch.context() as patch:
        patch.setattr(task, "locate", lambda location: files)
        try:
            store = prepare(files, make_plan(spec.load(sweep)), recompute=["edition"])
            for number in np.flatnonzero(~store.completion.finished).tolist():
                run_block(make_job(store, ["edition"]), store.plan, CoreShare(), number)
        except (Death, HostparaError):
            return False
    return True


@pytest.mark.parametrize("error", [Death(), OSError(errno.ENOSPC, "full")], ids=["kill", "full"])
@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
def test_a_recompute_may_end_at_any_change_of_a_file(monkeypatch, change, error):
    sweep = two_toys(2, 2)
    old = hostpara.run(sweep, "old.zarr").load()
    toy_classes = audit(locate("old.zarr")).classes["size"]
    later_release(monkeypatch, numerics_version=2, **CHANGES[change])
    later_release(monkeypatch, "toy")  # so a block of it that was lost could not be made good
    today = hostpara.run(sweep)
    versions_after_resuming = []
    for changes in itertools.count():
        shutil.rmtree(STORE, ignore_errors=True)
        shutil.copytree("old.zarr", STORE)
        if recompute_until(monkeypatch, sweep, changes, error):
            break
        status = audit(locate(STORE), verify=True)
        assert (status.sound, status.classes["size"]) == (True, toy_classes)
        with warnings.catch_warnings(record=True) as warned:
            warnings.simplefilter("always")
            ds = hostpara.open(STORE)[["stamp", *TOY_VARIABLES]].load()
        assert bool(warned) != status.complete
        assert_same_bits(ds[TOY_VARIABLES], old[TOY_VARIABLES])
        version = 2 if "edition: 2" in ds.numerics else 1
        assert (ds.stamp.isnull() | (ds.stamp == 1000 * version + ds.R)).all()

        resumed = hostpara.run(sweep, STORE)
        discarded = "edition: 2" in status.numerics
        assert_same_bits(resumed, today if discarded else old)
        assert resumed.numerics == status.numerics
        assert audit(locate(STORE)).classes["size"] == toy_classes
        versions_after_resuming.append(2 if discarded else 1)
    assert versions_after_resuming[:3] == [1, 1, 2]
    assert versions_after_resuming.count(2) > 15
    assert_as_if_made_today(sweep)


@pytest.mark.parametrize("options", [{"recompute": ["toy"]}, {"overwrite": True}])
def test_a_recompute_that_was_killed_may_be_followed_by_another_change(monkeypatch, options):
    run_to(STORE, SWEEP)
    later_release(monkeypatch, numerics_version=2, **CHANGES["fewer blocks"])
    assert not recompute_until(monkeypatch, SWEEP, 3, Death())
    assert list(Path(STORE).rglob("*.journal"))
    run_to(STORE, SWEEP, **options)
    assert_as_if_made_today()
    assert not list(Path(STORE).rglob("*.journal"))


def test_plain_xarray_never_sees_an_axis_that_a_recompute_has_removed(monkeypatch):
    later_release(monkeypatch, declared=("history",))
    old = hostpara.run(SWEEP, STORE).load()

    def die(*arguments):
        raise Death

    monkeypatch.setattr(journal, "write_metadata", die)
    with pytest.raises(Death):
        prepared(recompute=["edition"])
    assert_same_bits(xr.open_zarr(STORE), old[TOY_VARIABLES])


def test_a_damaged_journal_is_not_carried_out(monkeypatch):
    run_to(STORE, SWEEP)
    assert not recompute_until(monkeypatch, SWEEP, 2, Death())
    [path] = Path(STORE).rglob("*.journal")
    path.write_bytes(path.read_bytes().replace(b'"stamp"', b'"total"', 1))
    with pytest.raises(InputError, match="journal is damaged"):
        run_to(STORE, SWEEP)
    assert len(list(Path(STORE, "total").glob("c.*"))) == 8


def test_of_two_recomputes_at_once_the_slower_gives_way(monkeypatch):
    run_to(STORE, SWEEP)
    check = journal.check_not_replaced

    def overtaken(files, manifest):
        monkeypatch.setattr(journal, "check_not_replaced", check)
        run_to(STORE, SWEEP, recompute=["toy"])
        check(files, manifest)

    monkeypatch.setattr(journal, "check_not_replaced", overtaken)
    with pytest.raises(InputError, match="another run has just discarded"):
        run_to(STORE, SWEEP, recompute=["edition"])
    assert_as_if_made_today()


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("checks_passed", [1, 2, 3])
def test_an_old_run_that_is_held_up_leaves_nothing(monkeypatch, change, checks_passed):
    """It is told that the store is still its own, and then a whole recompute happens."""
    store, checks = prepared(), itertools.count(1)

    def held_up(files, identity):
        answer = has_identity(files, identity)
        if next(checks) == checks_passed:
            later_release(monkeypatch, numerics_version=2, **CHANGES[change])
            run_to(STORE, SWEEP, recompute=["edition"])
        return answer

    monkeypatch.setattr(ledger, "has_identity", held_up)
    monkeypatch.setattr(task, "_PAUSE_SECONDS", 0)
    job = make_job(store, ["edition"])
    results = evaluate(store.plan, 3)
    monkeypatch.setattr(
        task, "evaluate", lambda plan, *x: results if plan is store.plan else evaluate(plan, *x)
    )
    with pytest.raises(Halt, match="removed or replaced"):
        run_block(job, store.plan, CoreShare(), 3)
    assert audit(locate(STORE)).complete
    assert hostpara.open(STORE).stamp.values.tolist() == [2002, 2003, 2004, 2005]
    assert not list(Path(STORE).rglob("*.partial"))


def test_where_files_cannot_be_drafted_a_late_write_is_taken_back():
    files = Memory()
    assert type(files).write_if is Files.write_if  # as for object storage
    assert files.write_if({"early": b"1"}, lambda: True)
    assert not files.write_if({"late": b"2"}, lambda: False)
    assert files.contents == {"early": b"1"}


@pytest.mark.parametrize("stamped", [True, False], ids=["stamped", "as the release writes it"])
def test_an_old_block_that_lands_after_all_is_not_counted(monkeypatch, stamped):
    run_to(STORE, SWEEP)
    keys = ("stamp/c.1", "verdict/c.1", "_hostpara/finished/1")
    late = {key: Path(STORE, key).read_bytes() for key in keys}
    if not stamped:
        record = json.loads(late["_hostpara/finished/1"])
        del record["numerics"]
        late["_hostpara/finished/1"] = json.dumps(record).encode()
    later_release(monkeypatch)
    run_to(STORE, SWEEP, recompute=["edition"])
    run_to(STORE, SWEEP, recompute=["toy"])
    locate(STORE).write(late)
    assert audit(locate(STORE)).finished_blocks == 11
    with pytest.warns(hostpara.UnfinishedWarning):
        hostpara.open(STORE)
    assert run_to(STORE, SWEEP).computed == 1
    assert_as_if_made_today()


def test_a_worker_needs_the_numerics_of_just_the_analyses_to_be_computed(monkeypatch):
    store = prepared()
    later_release(monkeypatch)
    check_worker(make_job(store, ["toy"]))
    with pytest.raises(Halt, match=r"numerics \(edition: 2\), but this run has .*\(edition: 1\)"):
        check_worker(make_job(store, ["edition"]))
    with pytest.raises(Halt, match=r"but this run has 0\.0\.1"):
        check_worker(replace(make_job(store, ["toy"]), version="0.0.1"))
