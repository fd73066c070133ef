"""`--extend`: the grown store equals a fresh run, and only what is new is computed."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import hostpara
from hostpara import HostparaError, InputError
from hostpara.cli import main
from hostpara.runner.driver import Shard
from hostpara.store import keys, numerics, succession
from hostpara.store.audit import audit
from hostpara.store.files import locate
from support.toy_sweeps import (  # noqa: F401
    assert_same_bits,
    files_in,
    later_release,
    run_to,
    toys,
    two_toys,
    write_toml,
)

STORE, LOG = "out.zarr", Path("calls.log")
UNIFORM = {"distribution": "uniform", "low": 2, "high": 5}


def toy(growth="ricker", tables=(), options=(), **parameters):
    return {
        "model": {"growth": growth} if growth else {},
        "parameters": parameters,
        "toy": {"seconds": 0.2, "log": str(LOG), **dict(options)},
        **dict(tables),
    }


def cases(label=None, **columns):
    return {"cases": {"rows": columns, **({"label": label} if label else {})}}


def sample(n, **options):
    return {"sample": {"n": n, **options}}


def computed():
    """The points that [toy] has evaluated since this was last called."""
    lines = LOG.read_text().splitlines() if LOG.exists() else []
    LOG.unlink(missing_ok=True)
    return sum(int(line.split()[2]) for line in lines)


def check_extension(old, new, cells=None):
    run_to(STORE, old, cells, overwrite=True)
    before = computed()
    extended = hostpara.run(new, STORE, extend=True).load()
    added, fresh = computed(), hostpara.run(new)
    assert added == computed() - before
    assert_same_bits(extended, fresh)
    assert extended.attrs == fresh.attrs
    assert_same_bits(xr.open_zarr(STORE), fresh)
    assert audit(locate(STORE), verify=True).sound
    assert not Path(STORE, keys.SUCCESSOR).exists()


def command(capsys, *words):
    with pytest.raises(SystemExit) as ended:
        main(list(words))
    return ended.value.code, "".join(capsys.readouterr())


GROWN = {
    "values anywhere": (toy(R=[3, 5, 7], c=[1, 2]), toy(R=[2, 7, 4, 3, 5], c=[1, 1.5, 2])),
    "a range and more": (
        toy(R={"start": 2, "stop": 9, "num": 5, "scale": "log"}, c=1),
        toy(R=[1.5, {"start": 2, "stop": 9, "num": 5, "scale": "log"}, 12], c=1),
    ),
    "axes in another order": (toy(R=[3, 5], c=[1, 2, 3]), toy(c=[1, 2, 3], R=[3, 4, 5])),
    "a fixed value": (toy(R=[3, 5], c=2), toy(c=[1, 2, 3], R=[3, 5])),
    "one point": (toy(R=3, c=2), toy(R=[3, 5], c=2)),
    "a default": (toy(R=[3, 5], c=2), toy(R=[3, 5], c=2, mu=[0.1, 0])),
    "what a formula reads": (toy(r=1, R="exp(r)", c=[1, 2]), toy(r=[0.5, 1], R="exp(r)", c=[1, 2])),
    "through a reciprocal": (
        toy(b=49, a="1/b", c="a*R", R=[3, 49]),
        toy(b=[49, 3], a="1/b", c="a*R", R=[3, 49]),
    ),
    "a model": (toy(R=[3, 5], c=2), toy(["hassell", "ricker"], R=[3, 5], c=2, q=[1, 2, 3])),
    "an axis of one model": (
        toy(["hassell", "ricker"], R=[3, 5], c=2, q=2),
        toy(["ricker", "beverton_holt", "hassell"], R=[3, 5], c=2, q=[1, 2]),
    ),
    "cases": (
        toy(tables=cases("id", id=["a", "b"], R=[3, 4]), c=[1, 2]),
        toy(tables=cases("id", id=["z", "b", "A"], R=[9, 4, 3], site=["x", "y", ""]), c=[1, 2]),
    ),
    "a column": (toy(tables=cases(R=[3, 4]), c=2), toy(tables=cases(R=[3, 3, 4], c=[1, 2, 2]))),
    "a table": (toy(R=3, c=[1, 2]), toy(tables=cases(R=[2, 3]), c=[1, 2])),
    "a column of models": (
        toy(tables=cases(R=[3, 4]), c=2),
        toy(
            None, cases(R=[3, 3, 4], growth=["hassell", "ricker", "ricker"], q=[2, None, None]), c=2
        ),
    ),
    "Sobol": (toy(tables=sample(8), R=UNIFORM, c=2), toy(tables=sample(21), R=UNIFORM, c=[1, 2])),
    "random": tuple(toy(tables=sample(n, method="random"), R=UNIFORM, c=2) for n in (5, 9)),
    "sensitivity": (
        toy(tables=sample(4), R=UNIFORM, c=UNIFORM),
        toy(tables=sample(6, sensitivity=True), R=UNIFORM, c=UNIFORM),
    ),
    "another analysis": (toy(R=[3, 5], c=2), toy(R=[3, 5], c=2, tables={"edition": {}})),
    "a title": (toy(R=[3, 5], c=2), toy(R=[3, 5], c=2, tables={"title": "Aphids"})),
    "further axes": tuple(
        toy(options={"extras": True}, R=R, c=c, H0=[1, 2], P0=[3, 4, 5])
        for R, c in [([3, 5], [1]), ([4, 3, 5], [2, 1])]
    ),
}


@pytest.mark.parametrize(("old", "new"), GROWN.values(), ids=GROWN)
def test_it_equals_a_fresh_run_and_computes_only_what_is_new(old, new):
    check_extension(old, new, cells=2)


@st.composite
def old_and_new_axis(draw):
    new = draw(st.lists(st.integers(2, 30), min_size=1, max_size=6, unique=True))
    old = draw(st.lists(st.sampled_from(new), min_size=1, unique=True) | st.sampled_from(new))
    return old, new


@pytest.mark.slow
@settings(max_examples=15, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(old_and_new_axis(), old_and_new_axis(), old_and_new_axis(), st.integers(1, 30))
def test_any_axes_grow_from_any_blocks(R, c, K, cells):
    check_extension(toy(R=R[0], c=c[0], K=K[0]), toy(K=K[1], R=R[1], c=c[1]), cells)


BASE = toy(R=[3, 5], c=2)
LABELLED = toy(tables=cases("id", id=["a", "b"], R=[3, 4]), c=2)
DRAWN = toy(tables=sample(8, sensitivity=True), R=UNIFORM, c=2)
REFUSED = {
    "parameters.R: the axis lacks 1 value": (BASE, toy(R=[3, 4], c=2)),
    "parameters.R: .* in the store, 3": (BASE, toy(R=3, c=2)),
    "parameters.c: 2.0 in the store, 3.0": (BASE, toy(R=[3, 5, 7], c=3)),
    "parameters.c: the axis lacks 2": (BASE, toy(R=[3, 5], c=[1, 3])),
    'parameters.c: 2.0 in the store, "R"': (BASE, toy(R=[3, 5], c="R")),
    "parameters.c: .*distribution": (BASE, toy(tables=sample(4), R=[3, 5], c=UNIFORM)),
    "parameters.r: 1.0": tuple(toy(r=r, R="exp(r)*c", c=[1, 2]) for r in (1, 2)),
    "model.growth: .*beverton_holt": (BASE, toy("beverton_holt", R=[3, 5], c=2)),
    "model.growth: the axis lacks ricker": (BASE, toy(["beverton_holt"], R=[3, 5], c=2)),
    "toy.steps: 3 in the store, 4": (BASE, toy(options={"steps": 4}, R=[3, 5], c=2)),
    r"\[edition\]: in the store, absent": (BASE | {"edition": {}}, toy(R=[3, 5, 7], c=2)),
    "all values of H0 together": tuple(
        toy(options={"extras": True}, R=3, c=2, H0=H0) for H0 in ([1, 2], [1, 2, 3])
    ),
    "such as case b": (LABELLED, toy(tables=cases("id", id=["a", "b"], R=[3, 5]), c=2)),
    "2 cases of the store": (LABELLED, toy(tables=cases("id", id=["a", "b"], R=[4, 3]), c=2)),
    "give them c = 2": (LABELLED, toy(tables=cases("id", id=["a", "b"], R=[3, 4], c=[2, 1]))),
    "no case has c = 2": (BASE, toy(tables=cases(c=[1, 3]), R=[3, 5])),
    "sample.n: 8 in the store, 4": (DRAWN, DRAWN | sample(4, sensitivity=True)),
    "sample.seed": (DRAWN, DRAWN | sample(8, sensitivity=True, seed=1)),
    "sample.sensitivity": (DRAWN, DRAWN | sample(99)),
    "parameters.R: .*high": (DRAWN, DRAWN | {"parameters": {"R": UNIFORM | {"high": 6}, "c": 2}}),
    "Latin hypercube keeps none": tuple(DRAWN | sample(n, method="latin") for n in (4, 8)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_change_that_would_alter_or_drop_results_is_refused(message):
    old, new = REFUSED[message]
    run_to(STORE, old)
    before = files_in(STORE)
    with pytest.raises(InputError, match=message):
        hostpara.run(new, STORE, extend=True)
    assert files_in(STORE) == before


def test_without_the_flag_it_is_refused_and_offered():
    run_to(STORE, BASE)
    with pytest.raises(InputError, match="--extend"):
        hostpara.run(toy(R=[3, 5, 7], c=2), STORE)
    for options in ({"store": STORE, "overwrite": True}, {}):
        with pytest.raises(InputError, match="extend"):
            hostpara.run(BASE, extend=True, **options)


def test_with_nothing_to_extend_it_is_a_plain_run():
    first = hostpara.run(BASE, STORE, extend=True)
    before = files_in(STORE)
    assert_same_bits(hostpara.run(BASE, STORE, extend=True), first)
    assert files_in(STORE) == before


def test_what_is_unfinished_or_damaged_is_computed_and_not_inherited():
    run_to(STORE, toy(R=[2, 3, 4, 5], c=2), cells=1, shard=Shard(0, 2))
    min(Path(STORE, "total").glob("c.*")).write_bytes(b"rubbish")
    computed()
    extended = hostpara.run(larger := toy(R=[2, 3, 4, 5, 6], c=2), STORE, extend=True)
    assert computed() == 4
    assert_same_bits(extended, hostpara.run(larger))


def test_a_failed_extension_leaves_the_old_store_and_is_resumed(capsys):
    options = {"fail_at": 9, "seconds": 1}
    old = hostpara.run(toy(options=options, R=[3, 5], c=2), STORE).load()
    with pytest.raises(HostparaError, match="the toy failed"):
        hostpara.run(toy(options=options, R=[3, 5, 7, 9], c=2), STORE, extend=True)
    assert_same_bits(hostpara.open(STORE), old)
    assert_same_bits(xr.open_zarr(STORE), old)
    assert "An extension is unfinished" in command(capsys, "status", STORE)[1]
    computed()
    with pytest.raises(HostparaError):
        hostpara.run(toy(options=options, R=[3, 5, 7, 9], c=2), STORE, extend=True)
    assert {line.split()[0] for line in LOG.read_text().splitlines()} == {"9.0"}
    other = toy(options=options, R=[4, 3, 5], c=2)
    assert_same_bits(hostpara.run(other, STORE, extend=True), hostpara.run(other))


def test_the_last_shard_puts_it_in_place(capsys):
    run_to(STORE, two_toys(3, 2))
    words = ["run", write_toml("larger.toml", two_toys(5, 2)), "-o", STORE, "--extend"]
    assert "extended by 4 points" in command(capsys, *words, "--dry-run")[1]
    for shard, length in [("1/2", 3), ("0/2", 5), ("1/2", 5)]:
        assert command(capsys, *words, "--shard", shard)[0] == 0
        assert hostpara.open(STORE).sizes["R"] == length
    assert_same_bits(hostpara.open(STORE), hostpara.run(two_toys(5, 2)))


def test_two_runs_may_put_it_in_place_at_once(monkeypatch):
    run_to(STORE, two_toys(3, 2))
    move_in = succession._move_in

    def overtaken(files, manifest, old_arrays):
        monkeypatch.setattr(succession, "_move_in", move_in)
        succession.carry_out(files, manifest)
        move_in(files, manifest, old_arrays)

    monkeypatch.setattr(succession, "_move_in", overtaken)
    hostpara.run(two_toys(5, 2), STORE, extend=True)
    assert audit(locate(STORE), verify=True).complete
    assert_same_bits(xr.open_zarr(STORE), hostpara.run(two_toys(5, 2)))


def test_it_needs_no_hard_links(monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr("os.link", refuse)
    check_extension(BASE | {"edition": {}}, toy(R=[3, 5], c=[1, 2]) | {"edition": {}})


def test_other_numerics_are_kept_where_they_do_not_grow_and_never_mixed(monkeypatch):
    run_to(STORE, two_toys(2, 1))
    later_release(monkeypatch)
    ds = hostpara.run(two_toys(2, 2), STORE, extend=True)
    assert (ds.stamp.values.tolist(), ds.sizes["c"]) == ([1002, 1003], 2)
    assert ds.numerics.startswith("edition: 1")
    with pytest.raises(InputError, match=r"never mixed(.|\n)*--recompute edition"):
        hostpara.run(two_toys(3, 2), STORE, extend=True)
    ds = hostpara.run(two_toys(3, 2), STORE, extend=True, recompute="edition")
    assert ds.stamp.values.tolist() == [2002, 2003, 2004]


def test_a_long_table_is_extended_and_repeated_without_its_file(monkeypatch):
    monkeypatch.setattr("hostpara.spec.cases.MOST_CELLS_IN_SPEC", 1)
    larger = toy(tables=cases("my id", **{"my id": ["c", "a", "b"], "R": [9, 3, 4]}), c=2)
    check_extension(toy(tables=cases("my id", **{"my id": ["a", "b"], "R": [3, 4]}), c=2), larger)
    ds = hostpara.open(STORE)
    assert "digest" in ds.spec
    for again in (hostpara.run(STORE), hostpara.run(ds), hostpara.run(json.loads(ds.spec), STORE)):
        assert_same_bits(again, ds)
        assert again.spec == ds.spec
    with pytest.raises(InputError, match="pass its dataset"):
        hostpara.run(json.loads(ds.spec))


@pytest.mark.slow
def test_a_store_of_format_1_grows_as_far_as_its_numerics_allow(monkeypatch):
    shutil.unpack_archive(Path(__file__).parent / "data" / "format_1.zip", STORE)
    old = hostpara.open(STORE).load()
    # It is older than the release, whose [suppression] is still today's.
    monkeypatch.setitem(
        numerics._RELEASED_DIGESTS, old.numerics, numerics.current(["suppression"])["suppression"]
    )
    sweep = json.loads(old.spec) | {"invasion": {}}
    ds = hostpara.run(sweep, STORE, extend=True)
    assert_same_bits(ds[list(old.data_vars)], old)
    assert np.isfinite(ds.invasion_exponent).any()

    sweep["parameters"]["R"] = [sweep["parameters"]["R"], 3]
    with pytest.raises(InputError, match="--recompute dynamics"):
        hostpara.run(sweep, STORE, extend=True)
    changed = audit(locate(STORE)).other_numerics
    assert "suppression" not in changed
    ds = hostpara.run(sweep, STORE, extend=True, recompute=changed)
    assert ds.suppression_limit.isel(R=0).values.tolist() == old.suppression_limit.values.tolist()
    assert_same_bits(
        ds.drop_vars(["suppression_limit"]), hostpara.run(sweep).drop_vars(["suppression_limit"])
    )
