import json

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import hostpara
from hostpara import InputError
from support.classes import words

pytestmark = pytest.mark.filterwarnings("error")

BEVERTON_HOLT = {"growth": "beverton_holt"}
# Where cycles begin, with pupal timing, at R = 2 and R = 10: from the Jury conditions in 40 digits.
CYCLES = {
    "beverton_holt": [3.108012464, 3.600065920],
    "hassell": [2.749813770, 2.038199196],  # q = 3
    "refuge": [3.511488281, 5.133193297],  # Beverton–Holt, mu = 0.05
}
TOLERANCE = 1e-6


def run(parameters, model=BEVERTON_HOLT, **tables):
    return hostpara.run({"model": model, "parameters": parameters, **(tables or {"stability": {}})})


def assert_near(values, truth):
    assert_allclose(values, truth, rtol=0, atol=TOLERANCE)


def assert_a_grid_agrees(ds, edges):
    """A sweep of its own at the ends of each bracket finds the classes that the edge names."""
    sweep, along, variable = json.loads(ds.spec), edges.edges_along, edges.edges_of
    ends = np.concatenate([edges.edge_low.values.ravel(), edges.edge_high.values.ravel()])
    assert np.isfinite(ends).any()
    sweep["parameters"][along] = np.unique(ends[np.isfinite(ends)])
    classes = hostpara.run(sweep)[variable]
    for end, side in (("edge_low", "edge_below"), ("edge_high", "edge_above")):
        found = classes.sel({along: edges[end].fillna(ends[0])}, method="nearest")
        assert ((found == edges[side]) | edges[end].isnull()).all()


@pytest.fixture(scope="module")
def plane():
    return run({"R": [2, 10], "c": [6, 0.5, 2.5, 1.5], "mu": [0, 0.05]})


def test_edges_match_their_closed_forms_on_an_unsorted_axis(plane):
    edges = plane.hostpara.refine("stability", along="c")
    assert edges.edge_value.dims == ("R", "mu", "edge") and edges.spec == plane.spec
    assert_near(edges.edge_value.sel(edge=0), [[1, 1 / 0.95]] * 2)
    assert_near(edges.edge_value.sel(edge=1).T, [CYCLES["beverton_holt"], CYCLES["refuge"]])
    assert (words(edges.edge_below) == ["no_equilibrium", "stable"]).all()
    assert (words(edges.edge_above) == ["stable", "unstable_complex"]).all()
    assert edges.edge_clean.all() and (edges.edge_high - edges.edge_low <= TOLERANCE).all()
    xr.testing.assert_identical(plane.hostpara.refine("stability", "c", workers=1), edges)


@pytest.mark.slow
def test_a_narrowed_or_saved_dataset_gives_the_same_edges(plane, tmp_path):
    edges = plane.hostpara.refine("stability", "c")
    path = {"R": xr.DataArray([2, 10], dims="z"), "mu": xr.DataArray([0.05, 0], dims="z")}
    for chosen in ({"R": 10, "mu": 0.05}, {"mu": [0.05]}, path):
        found = plane.sel(chosen).hostpara.refine("stability", "c")
        xr.testing.assert_equal(found, edges.sel(chosen))
    plane.hostpara.export(tmp_path / "plane.nc")
    with xr.open_dataset(tmp_path / "plane.nc", chunks={}) as saved:
        xr.testing.assert_equal(saved[["stability"]].hostpara.refine("stability", "c"), edges)


def test_models_derived_parameters_and_a_log_axis():
    axis = {"start": 2e-9, "stop": 8e-9, "num": 3, "scale": "log"}
    parameters = {"R": [2, 10], "area": axis, "c": "area*1e9", "q": 3}
    ds = run(parameters, {"growth": ["beverton_holt", "hassell"]})
    edges = ds.hostpara.refine("stability", "area").squeeze("edge")
    assert_allclose(edges.edge_value * 1e9, [CYCLES["beverton_holt"], CYCLES["hassell"]], rtol=1e-6)
    one = ds.sel(growth="beverton_holt").hostpara.refine("stability", "area").squeeze("edge")
    xr.testing.assert_equal(one, edges.sel(growth="beverton_holt"))


@pytest.mark.slow
def test_an_axis_may_end_at_infinity():
    ds = run({"R": 2, "c": CYCLES["hassell"][0], "q": [1, np.inf]}, {"growth": "hassell"})
    assert_near(ds.hostpara.refine("stability", "q").edge_value, [3])


def test_bands_that_the_grid_missed_get_their_edges():
    # The fold, the flip and the Neimark–Sacker point of Ricker hosts, in 40 digits.
    edges = run({"R": 10, "c": [0.5, 2]}, {"growth": "ricker"}).hostpara.refine("stability", "c")
    assert_near(edges.edge_value, [0.9841402271, 0.9851690155, 1.573274410])
    assert words(edges.edge_above).tolist() == ["unstable_flip", "stable", "unstable_complex"]


@pytest.mark.slow
def test_the_logistic_map():
    parameters = {"r": [2.5, 3.2, 3.7, 3.84], "x0": 0.3}
    ds = run(parameters, {"equations": {"x": "r*x*(1 - x)"}}, dynamics={})
    edges = ds.hostpara.refine("dynamics_class", "r")
    # The first doubling, Feigenbaum's point, and the birth of the 3-cycle.
    truth = np.array([3, 3.5699456719, 1 + np.sqrt(8)])
    assert ((edges.edge_low <= truth) & (truth <= edges.edge_high)).all()
    assert_allclose(edges.edge_value[[0, 2]], truth[[0, 2]], atol=1e-4)
    assert edges.edge_clean.values.tolist() == [False, False, True]
    assert_a_grid_agrees(ds, edges)


@pytest.mark.slow
def test_a_species_persists_from_where_it_can_invade():
    ds = run({"R": 2, "c": [0.5, 2], "mu": 0.2}, dynamics={})
    edges = ds.hostpara.refine("persists", "c").squeeze("edge").hostpara.named()
    assert edges.edge_above.values.tolist() == ["unknown", "present"]
    assert edges.edge_low.sel(species="P") <= 1 / 0.8 <= edges.edge_high.sel(species="P")
    assert edges.edge_value.sel(species="H").isnull()


def test_dispersal_along_a_nested_rate():
    parameters = {"R": 20, "c": 2.2, "d_h": [0.05, 0.5], "d_p": [0.5, 0.95]}
    model = {"growth": "ricker", "timing": "simultaneous"}
    ds = run(parameters, model, dispersal={}, stability={})
    edges = ds.hostpara.refine("dispersal_stability", "d_p").squeeze("edge")
    h, p = ds.H_star.item(), ds.P_star.item()
    jacobian = np.array([[1 - np.log(20) * h, -2.2 * h], [p / h, 2.2 * (h - p)]])
    assert_allclose(max(abs(np.linalg.eigvals(jacobian))), 0.5067774406)  # in 40 digits

    def radius(d_p):
        # The mean of eight neighbours is at least −1/2 of a mode's own value.
        return max(abs(np.linalg.eigvals(jacobian * (1 - 1.5 * np.array([0.05, d_p])))))

    assert_near(edges.edge_value[0], brentq(lambda d_p: radius(d_p) - 1, 0.5, 0.95))
    assert edges.edge_value[1].isnull() and not edges.edge_clean[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variable", "parameters", "table"),
    [
        ("lattice_class", {"c": [2, 4], "d_h": 0.3}, {"lattice": {"size": 6, "replicates": 3}}),
        (
            "ensemble_class",
            {"c": [2, 8], "cv_R": 0.2},
            {"ensemble": {"extinction_threshold": 0.01}},
        ),
        ("attractor_class", {"c": [2, 4], "H0": [0.2, 0.4]}, {"basins": {"samples": 8}}),
    ],
)
def test_a_midpoint_is_what_a_grid_point_would_be(variable, parameters, table):
    ds = run({"R": 2, **parameters}, **table)
    edges = ds.hostpara.refine(variable, "c", tolerance=1e-5)
    assert_a_grid_agrees(ds, edges)
    assert not edges.edge_clean.any()
    if "replicate" in ds.dims:
        one = ds.sel(replicate=2).hostpara.refine(variable, "c", tolerance=1e-5)
        xr.testing.assert_equal(one, edges.sel(replicate=2).isel(edge=one.edge))
        with pytest.raises(InputError, match="only counts"):
            ds.hostpara.refine(variable, "replicate")


def test_a_formula_that_leaves_its_range_between_two_points_gives_no_clean_edge():
    edges = run({"R": 2, "x": [-2, 3], "c": "x^2 - 1.5"}).hostpara.refine("stability", "x")
    # c is negative for |x| < 1.22, and the parasitoid establishes where it is above 1.
    assert edges.edge_clean.values.tolist() == [True, False]
    assert_near(edges.edge_value[0], -np.sqrt(1.5 + 1))
    assert edges.edge_low[1] < -1.22 and edges.edge_high[1] > 1.22


def test_points_that_are_not_computed_or_masked_give_no_edge(plane):
    ds = plane.sel(R=2, mu=0)
    unfinished = ds.assign(stability=ds.stability.where(ds.c != 2.5, 0))
    for gapped in (unfinished, ds.where(ds.c != 2.5)):
        assert_near(gapped.hostpara.refine("stability", "c").edge_value, [1])
    none = ds.sel(c=[1.5, 2.5]).hostpara.refine("stability", "c")
    assert none.edge_value.isnull().all() and words(none.edge_below).tolist() == ["not_computed"]


def test_joined_runs_are_refined_only_if_their_coordinates_say_how_they_differ():
    one, other = (run({"R": [2], "c": [2, 6], "mu": mu}) for mu in (0, 0.05))
    labelled = xr.concat([one, other], xr.DataArray([0, 0.05], dims="mu", name="mu"))
    edges = labelled.hostpara.refine("stability", "c")
    assert_near(edges.edge_value.squeeze(), [CYCLES["beverton_holt"][0], CYCLES["refuge"][0]])
    with pytest.raises(InputError, match="no axis `run`"):
        xr.concat([one, other], "run").hostpara.refine("stability", "c")
    # The classes at both ends are those of the first run's refuge, and only the numbers tell.
    mixed = xr.concat([one, run({"R": [10], "c": [2, 6], "mu": 0.05})], "R", data_vars="all")
    with pytest.raises(InputError, match=r"R = 10, c = 2.* refine each by itself"):
        mixed.hostpara.refine("stability", "c")


def test_what_cannot_be_refined_is_refused_with_advice(plane):
    models = run({"R": 2, "c": [2, 4]}, {"growth": ["beverton_holt", "ricker"]})
    for ds, arguments, advice in [
        (plane, {"variable": "H_star"}, "no class variable `H_star`"),
        (plane, {"variable": plane.stability}, "the name"),
        (plane, {"along": "K"}, "no axis of stability named `K`"),
        (models, {"along": "growth"}, "holds names"),
        *((plane, {"tolerance": x}, "above 0") for x in (0, -1, np.nan, np.inf, "1e-3")),
        (plane, {"workers": 0}, "at least 1"),
        (plane, {"workers": 1, "client": object()}, "size its cluster"),
        (plane, {"client": "tcp://127.0.0.1:1"}, "distributed.Client"),
        (plane.drop_attrs(deep=False), {}, "`spec`"),
        (plane.sel(R=2, drop=True), {}, "what `R` is"),
        (models.sel(growth="ricker", drop=True), {}, "what `growth` is"),
        (plane.assign_attrs(numerics="stability: 1"), {}, "--recompute stability"),
        (plane.assign(mine=plane.stability), {"variable": "mine"}, "no analysis .* `mine`"),
        (plane.assign_coords(c=plane.c * 2)[["stability"]], {}, "as it was"),
    ]:
        with pytest.raises(InputError, match=advice):
            ds.hostpara.refine(**{"variable": "stability", "along": "c"} | arguments)


@pytest.mark.slow
def test_a_cluster_gives_the_same_edges(plane):
    from distributed import Client, LocalCluster

    quiet = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **quiet) as cluster, Client(cluster) as client:
        edges = plane.hostpara.refine("stability", "c", client=client)
    xr.testing.assert_identical(edges, plane.hostpara.refine("stability", "c"))
    with pytest.raises(InputError, match="running"):
        plane.hostpara.refine("stability", "c", client=client)
