import dask
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from hostpara import InputError
from hostpara.post.selection import parse, select
from hostpara_kernels.classes import Stability
from support.pictures import flagged, grid, regions


def test_classes_are_found_by_name_in_the_variable_that_has_them():
    ds = regions()
    wild = ((ds.c > ds.R) & (ds.c * (1 - ds.mu) > 1)).transpose(*ds.stability.dims)
    assert wild.any() and not wild.all()
    for name in ("chaotic", "unstable_complex"):
        xr.testing.assert_equal(ds.hostpara.is_class(name), wild)
    xr.testing.assert_equal(ds.hostpara.is_class("host_only", "equilibrium"), ~wild)


def test_shares_along_an_axis():
    ds = regions()
    shares = ds.hostpara.shares(along="mu")
    assert shares.dims == ("mu", "class")
    np.testing.assert_allclose(shares.sum("class"), 1)
    alone = (ds.c * (1 - ds.mu) < 1).mean("c")
    np.testing.assert_allclose(shares.sel({"class": "host_only"}), alone)


@pytest.mark.parametrize("order", [1, -1])
def test_a_boundary_lies_within_half_a_cell_of_the_truth(order):
    ds = regions().isel(c=slice(None, None, order))
    half = abs(np.log(ds.c[1] / ds.c[0]).item()) / 2
    upper = ds.hostpara.boundary("equilibrium", "chaotic", along="c")
    assert upper.shape == (13, 2)
    assert (abs(np.log(upper / ds.R)) <= half).all()
    lower = ds.hostpara.boundary("no_equilibrium", along="c")
    assert lower.shape == (13, 2)
    assert (abs(np.log(lower * (1 - ds.mu))) <= half).all()
    assert ds.hostpara.boundary("chaotic", along="c").isnull().all()
    assert upper.R.attrs == ds.R.attrs


def test_a_gap_in_an_unfinished_sweep_is_no_boundary():
    ds = grid(c=np.arange(8.0))
    ds["stability"] = flagged(xr.DataArray([2, 0, 2, 3, 2, 4, 2, 2], dims="c"), Stability)
    assert ds.hostpara.boundary("stable", along="c") == 2.5
    assert ds.hostpara.boundary("stable", along="c", last=True) == 4.5


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.sampled_from([None, "c", ["timing", "c"]]), st.booleans())
def test_the_lowest_stable_density_is_what_a_search_finds(seed, over, lazy):
    random, shape = np.random.default_rng(seed), (2, 3, 4)
    ds = grid(timing=np.array(["egg", "pupal"], object), R=[2, 3, np.inf], c=[4.0, 1.0, 2.0, 3.0])
    ds["H_star"] = (tuple(ds.dims), random.random(shape))
    ds["stability"] = flagged(ds.H_star.copy(data=random.integers(0, 4, shape)), Stability)
    answer = (ds.chunk(c=3, R=2) if lazy else ds).hostpara.lowest_stable(over).compute()
    searched = [str(dim) for dim in ds.dims if dim not in answer.dims]
    assert set(searched) == set(np.atleast_1d(over or list(ds.dims)))
    assert set(answer.data_vars) == {"H_star", *searched}
    for index in np.ndindex(answer.H_star.shape):
        place = dict(zip(answer.H_star.dims, index, strict=True))
        part, best = ds.isel(place), answer.isel(place)
        stable = part.H_star.values[part.stability.values == Stability.STABLE]
        if stable.size:
            there = part.sel({dim: best[dim].item() for dim in searched})
            assert best.H_star == there.H_star == stable.min()
        else:
            assert all(variable.isnull() for variable in best.data_vars.values())


def test_the_lowest_stable_density_skips_unstable_points_and_is_nan_without_a_stable_one():
    ds = grid(R=[2.0, 3.0], c=[1.0, 2.0, 3.0])
    ds["H_star"] = (("R", "c"), [[0.9, 0.5, 0.1]] * 2)
    codes = xr.where((ds.R == 2) & (ds.c < 3), Stability.STABLE, Stability.UNSTABLE_COMPLEX)
    answer = ds.assign(stability=flagged(codes, Stability)).hostpara.lowest_stable("c")
    np.testing.assert_array_equal([answer.H_star, answer.c], [[0.5, np.nan], [2, np.nan]])


def test_answers_compute_nothing_until_they_are_asked_to():
    ask = regions().chunk(c=7).hostpara
    with dask.config.set(scheduler=lambda *_, **__: pytest.fail("something was computed")):
        answers = [ask.is_class("stable"), ask.shares(), ask.boundary("stable", along="c")]
        answers += ask.lowest_stable("c").data_vars.values()
    assert [answer.chunks is not None for answer in answers] == [True] * 5


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda ask: ask.is_class("chaos"), "did you mean `chaotic`"),
        (lambda ask: ask.is_class("chaotic", "stable"), "no one variable"),
        (lambda ask: ask.is_class("stable", variable="dynamics_class"), "no class of"),
        (lambda ask: ask.shares("lyapunov"), "no class variable"),
        (lambda ask: ask.shares(along="q"), "R, c, mu"),
        (lambda ask: ask.lowest_stable("C"), "did you mean `c`"),
        (lambda ask: ask.basin_entropy(), r"\[basins\]"),
    ],
)
def test_a_bad_question_is_refused_and_told_what_to_change(question, message):
    with pytest.raises(InputError, match=message):
        question(regions().hostpara)


@pytest.mark.parametrize(
    ("setting", "taken", "remark"),
    [
        ("c=10", 10, ""),
        ("c=4", 10, "c = 10 is the nearest value to 4."),  # by ratio, as the axis is log
        ("c=-1", 0.1, "c = 0.1 is the nearest value to -1, which is beyond the axis."),
        ("q=inf", np.inf, ""),
        ("q=1e9", 2, "q = 2 is the nearest value to 1e+09."),
        ("q=2.00001", 2, "q = 2 is the nearest value to 2.00001."),
        ("c=100,0.1", [100, 0.1], ""),
        ("c=0.5:10", [1, 10], ""),
        ("q=2:", [2, np.inf], ""),
        ("growth=min(H, 1)", "min(H, 1)", ""),
    ],
)
def test_selection(setting, taken, remark):
    ds = grid(c=[0.1, 1, 10, 100], q=[1, 2, np.inf], growth=np.array(["a", "min(H, 1)"], object))
    part, remarks = select(ds, wanted := parse([setting]))
    assert part[next(iter(wanted))].values.tolist() == taken
    assert "".join(remarks) == remark


def test_classes_as_words():
    ds = regions().chunk(c=7)
    named = ds.hostpara.named()
    assert named.stability.chunks and "flag_values" not in named.stability.attrs
    assert named.attrs == ds.attrs and "flag_values" in ds.stability.attrs
    xr.testing.assert_identical(named.H_star, ds.H_star)
    xr.testing.assert_equal(named.dynamics_class == "chaotic", ds.hostpara.is_class("chaotic"))
    assert ds.isel(R=0, c=0, mu=0).compute().hostpara.named().stability.item() == "no_equilibrium"
    masked = ds.where(ds.R > 3).hostpara.named()
    assert (masked.stability.isnull() == (ds.R <= 3)).all()
