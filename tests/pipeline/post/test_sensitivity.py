import itertools
import tracemalloc

import dask.array
import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes
from numpy.testing import assert_allclose

from hostpara import InputError
from hostpara_kernels.classes import Dynamics
from support.designs import ISHIGAMI, covers, design, ishigami, of_product, with_spec
from support.pictures import flagged, grid, regions

pytestmark = pytest.mark.filterwarnings("error")

XYZ = ["x", "y", "z"]
# Each with its exact indices. A class is a product of factors that are 0 or 1.
KNOWN = {
    "smooth": (ishigami, ISHIGAMI),
    "common class": (
        lambda x, y, z: (x < 0.8) & (y < 0.6),
        of_product([0.8, 0.6, 1], [0.8, 0.6, 1]),
    ),
    "rare class": (
        lambda x, y, z: (x < 0.05) & (y < 0.2) & (z < 0.99),
        of_product([0.05, 0.2, 0.99], [0.05, 0.2, 0.99]),
    ),
    "long tail": (
        lambda x, y, z: x**20 * y**5 * z,
        of_product([1 / 21, 1 / 6, 1 / 2], [1 / 41, 1 / 11, 1 / 3]),
    ),
}


def sampled(n=256, function=ishigami, **options):
    ds = design(n, XYZ, **options)
    return ds.assign(f=function(ds.x, ds.y, ds.z).drop_attrs(deep=False))


def coverage(name, n, seeds, sobol=False):
    """The share of the seeds for which each interval holds the truth, if there is one."""
    function, truth = KNOWN[name]
    designs = [design(n, XYZ, seed, sobol) for seed in range(seeds)]
    values = np.array([function(*(x[k].values for k in XYZ)) for x in designs])
    of_a_and_b = values.reshape(seeds, n, -1)[..., [0, -1]].astype(float)
    values = values[np.ptp(of_a_and_b, axis=(1, 2)) > 0]
    indices = designs[0].assign(f=(("seed", "sample"), values)).hostpara.sensitivity("f")
    return covers(indices, truth).mean(axis=0)


@pytest.mark.parametrize("name", KNOWN)
def test_intervals_cover_the_truth(name):
    # With a true 95%, fewer than 180 of 200 happens once in a thousand times.
    assert coverage(name, 256, 200).min() >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize(("n", "sobol"), [(32, False), (256, True), (2048, False)])
@pytest.mark.parametrize("name", KNOWN)
def test_intervals_cover_at_every_size(name, n, sobol):
    assert coverage(name, n, 1000, sobol).min() >= 0.925


@pytest.mark.slow
def test_intervals_are_no_wider_than_they_need_be():
    assert coverage("smooth", 2048, 100).mean() < 0.985
    indices = sampled(2**14, sobol=True).hostpara.sensitivity("f")
    assert covers(indices, ISHIGAMI).all()
    assert (indices.total_high - indices.total_low).max() < 0.05


@pytest.mark.parametrize(("scale", "offset"), [(1, 1e10), (1e300, 0), (-1e-300, 0), (1e290, 1e299)])
def test_units_and_origin_do_not_matter(scale, offset):
    ds = sampled()
    moved = ds.assign(f=ds.f * scale + offset).hostpara.sensitivity("f")
    xr.testing.assert_allclose(moved, ds.hostpara.sensitivity("f"), atol=1e-5)


@pytest.mark.parametrize(
    "function", [lambda x, y, z: 0 * x, lambda x, y, z: x > 2, lambda x, y, z: (0.1 + x) - x + 1]
)
def test_a_constant_has_no_indices(function):
    with pytest.warns(UserWarning, match="does not vary"):
        indices = sampled(function=function).hostpara.sensitivity("f")
    assert indices.drop_vars("missing").to_dataarray().isnull().all()


def test_a_class_that_only_a_mixed_point_has_gives_no_indices():
    ds = sampled()
    with pytest.warns(UserWarning, match="too few points"):
        assert ds.hostpara.sensitivity(ds["sample"] == 2).total.isnull().all()


def test_chunks_and_order_do_not_matter_and_other_axes_are_kept():
    ds = with_spec(sampled(), parameters={"mu": [1, 2]}).assign_coords(mu=[1.0, 2.0])
    ds["g"] = ds.f + 10 * ds.mu * ds.z
    whole = ds.hostpara.sensitivity("g")
    assert whole.total.dims == ("mu", "parameter") and list(whole.parameter) == XYZ
    assert whole.attrs == ds.attrs | {"sensitivity_of": "g"}
    xr.testing.assert_allclose(ds.sel(mu=2).hostpara.sensitivity("g"), whole.sel(mu=2))
    xr.testing.assert_allclose(ds.hostpara.sensitivity(ds.g.sel(mu=2)), whole.sel(mu=2))
    for other in (ds.chunk(sample=333, mu=1), ds.sortby("f")):
        xr.testing.assert_allclose(other.hostpara.sensitivity("g"), whole)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_points_without_a_value_are_never_dropped(bad):
    ds = sampled(4096, sobol=True)
    ds["f"] = xr.where(ds.x < 0.8, ds.y, bad)
    with pytest.warns(UserWarning, match=r"no finite value at 20% .* fill="):
        indices = ds.hostpara.sensitivity("f")
    assert indices["first"].isnull().all() and indices.total_high.isnull().all()
    assert indices.missing == pytest.approx(0.2, abs=1e-3)
    filled = ds.hostpara.sensitivity("f", fill=0)
    assert covers(filled, of_product([0.8, 1 / 2, 1], [0.8, 1 / 3, 1])).all()
    assert filled.missing == indices.missing


def classed(undecided=0.0, unfinished=0.0):
    ds = design(2048, XYZ, sobol=True)
    codes = xr.where((ds.x < 0.8) & (ds.y < 0.6), Dynamics.CHAOTIC, Dynamics.PERIODIC)
    codes = codes.where(ds.z >= undecided, Dynamics.UNDECIDED).where(ds.z >= unfinished, 0)
    period = xr.where(codes == 0, -1, (codes == Dynamics.PERIODIC) * 2)
    return ds.assign(dynamics_class=flagged(codes, Dynamics), period=period, f=ds.x.where(codes))


def test_a_few_undecided_points_widen_the_intervals():
    sure = classed().hostpara.sensitivity("chaotic")
    assert sure.sensitivity_of == "dynamics_class = chaotic"
    with pytest.warns(UserWarning, match="undecided, and they count as not in the class"):
        unsure = classed(undecided=0.005).hostpara.sensitivity("chaotic")
    assert covers(unsure, KNOWN["common class"][1]).all()
    assert (unsure.total_high > sure.total_high + 0.02).all()
    assert unsure.missing == pytest.approx(0.005, abs=5e-4)


def test_a_comparison_of_codes_is_a_question_about_classes_too():
    ds = classed(undecided=0.005)
    with pytest.warns(UserWarning, match="undecided"):
        by_code, by_name = map(ds.hostpara.sensitivity, [ds.dynamics_class == 6, "chaotic"])
    xr.testing.assert_equal(by_code, by_name)
    assert by_code.sensitivity_of == "a condition on dynamics_class"


def test_many_undecided_points_need_a_decision():
    ds = classed(undecided=0.1)
    with pytest.warns(UserWarning, match="fill=0 and fill=1"):
        assert ds.hostpara.sensitivity(ds.hostpara.is_class("chaotic")).total.isnull().all()
    either = ds.hostpara.sensitivity(ds.hostpara.is_class("chaotic", "undecided"))
    assert_allclose(ds.hostpara.sensitivity("chaotic", fill=1).total, either.total)


@pytest.mark.parametrize("ask", ["chaotic", "period", "f", lambda ds: ds.f > 0.5])
def test_points_that_are_not_computed_are_never_filled(ask):
    ds = classed(unfinished=0.01)
    with pytest.warns(UserWarning, match="not computed"):
        indices = ds.hostpara.sensitivity(ask(ds) if callable(ask) else ask, fill=0)
    assert indices.total.isnull().all()


def test_leading_rows_are_a_design_too():
    xr.testing.assert_allclose(
        sampled(256).isel(sample=slice(5 * 64)).hostpara.sensitivity("f"),
        sampled(64).hostpara.sensitivity("f"),
    )


@pytest.mark.parametrize(
    "thinned",
    [slice(None, None, 2), slice(1, 101), slice(101), slice(5), [*range(10), *range(10)]],
    ids=str,
)
def test_a_broken_design_is_refused(thinned):
    with pytest.raises(InputError, match="whole rows of 5"):
        sampled().isel(sample=thinned).hostpara.sensitivity("f")


def test_what_has_no_indices_is_refused_with_advice():
    cases = with_spec(xr.Dataset({"f": ("case", [1.0, 2])}, {"case": ["a", "b"]}), cases={})
    ds = regions()
    for data, ask, options, advice in [
        (with_spec(sampled(), sample={"sensitivity": False}), "f", {}, "true .* --extend"),
        (cases, "f", {}, "cases do not vary independently"),
        (ds, "stability", {}, "is_class"),
        (ds, ds.stability.where(ds.R > 3), {}, "is_class"),
        (ds, ds.stability.drop_attrs() * 2, {}, "is_class"),
        (ds.hostpara.named(), "stability", {}, "real numbers"),
        (ds, "lyapunof", {}, "did you mean `lyapunov`"),
        (ds, ds.lyapunov.values, {}, "DataArray"),
        (ds, "lyapunov", {"fill": np.nan}, "finite"),
        (ds, "lyapunov", {"keep": "m"}, "no axis `m`"),
        (ds, "lyapunov", {"keep": ["R", "c", "mu"]}, "no parameter is left"),
        (ds, ds.lyapunov.mean(), {}, "depends on none"),
        (ds.sel(mu=0), ds.lyapunov, {}, "differ along `mu`"),
        (ds.sel(mu=[0]), ds.lyapunov, {}, "other values of mu"),
    ]:
        with pytest.raises(InputError, match=advice):
            data.hostpara.sensitivity(ask, **options)


def test_a_product_on_a_grid_has_its_closed_form():
    ds = with_spec(
        grid(R=[1.0, 2, 6], c=[1.0, 5], mu=[0, 0.5]), model={"growth": ["ricker", "hill"]}
    ).assign_coords(growth=["ricker", "hill"])
    ds["f"] = (ds.R * ds.c * xr.where(ds.growth == "hill", 3, 1)).chunk(R=2)
    indices = ds.hostpara.sensitivity("f")
    assert list(indices.parameter) == ["growth", "R", "c", "mu"]
    assert set(indices) == {"first", "total", "missing"}
    for order, truth in of_product([2, 3, 3, 1], [5, 41 / 3, 13, 1]).items():
        assert_allclose(indices[order], truth, rtol=1e-13)
    by_model = ds.hostpara.sensitivity("f", keep="growth")
    assert_allclose(by_model.total, [of_product([3, 3, 1], [41 / 3, 13, 1])["total"]] * 2)
    assert "c" not in ds.hostpara.sensitivity(ds.f.sel(c=5)).parameter


def test_only_the_slices_that_lack_values_lose_their_indices():
    with pytest.warns(UserWarning, match="up to"):
        indices = regions().isel(c=slice(6, None)).hostpara.sensitivity("H_star", keep="mu")
    assert indices.total.notnull().all("parameter").values.tolist() == [True, False]


def test_without_their_tables_case_and_sample_are_parameters():
    ds = grid(case=[0.0, 1], sample=[0.0, 2])
    assert_allclose(ds.hostpara.sensitivity(ds.case + ds["sample"])["first"], [0.2, 0.8])


@settings(max_examples=6, derandomize=True, deadline=None)
@given(array_shapes(max_dims=3, min_side=2, max_side=4), st.integers(0, 99))
def test_a_grid_agrees_with_sums_over_pairs_of_points(shape, seed):
    values = np.random.default_rng(seed).normal(size=shape)
    ds = xr.Dataset({"f": (XYZ[: len(shape)], values)})
    indices = ds.hostpara.sensitivity("f")
    pairs = list(itertools.product(np.ndindex(shape), repeat=2))
    centred = values - values.mean()
    for k in range(len(shape)):
        sharing = [centred[a] * centred[b] for a, b in pairs if a[k] == b[k]]
        rest = [(a, b) for a, b in pairs if a[:k] + a[k + 1 :] == b[:k] + b[k + 1 :]]
        jumps = [(values[a] - values[b]) ** 2 / 2 for a, b in rest]
        assert indices["first"][k] == pytest.approx(np.mean(sharing) / values.var())
        assert indices.total[k] == pytest.approx(np.mean(jumps) / values.var())


@pytest.mark.slow
def test_a_long_sample_is_never_held_whole():
    size = 5 * 2**22
    values = dask.array.random.default_rng(0).random(size, chunks=2**18)
    ds = xr.Dataset({"f": ("sample", values)}, {"sample": np.arange(size)}, sampled(2).attrs)
    tracemalloc.start()
    with dask.config.set(num_workers=2):
        indices = ds.hostpara.sensitivity("f")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < values.nbytes / 3
    assert_allclose(indices.total, 1, atol=0.01)  # noise changes with every parameter
