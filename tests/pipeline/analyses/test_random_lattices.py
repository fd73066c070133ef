"""Whole individuals and random years on lattices, against exact distributions."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import hostpara
from hostpara import spec
from hostpara.errors import InputError
from hostpara_kernels.classes import Lattice
from support.lattices import disperse, film_of_any, variables_of
from support.toy_sweeps import assert_same_bits, run_in_blocks

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# N survives with the chance s, and has no young. M has R young each, and dies.
COUNTED = {"equations": {"N": "binomial(N, s)", "M": "R*M"}, "densities": ["N", "M"]}
COUNTS = {"s": 1, "R": 1, "individuals": 1, "N0": 1, "M0": 1, "d_h": 0.4, "d_p": 0.4}
# x shows each year's draw, and N grows by it.
WEATHERED = {"equations": {"N": "g*N/(1 + N)", "x": "g"}, "densities": ["N"]}
YEARS = {"g": {"distribution": "normal", "sd": "sd", "autocorrelation": "rho"}}
WEATHER = {"g": 2, "sd": 0.2, "rho": 0.6, "d_h": 0.3, "d_p": 0}
# A goodness-of-fit test with a fixed seed fails below this.
UNLIKELY = 1e-3


def counted(parameters, generations=None, **options):
    if generations:
        options |= {"transient": 0, "steps": generations, "snapshots": list(range(generations + 1))}
    return variables_of(COUNTED, COUNTS | parameters, demographic=True, **options)


def weathered(parameters=(), **options):
    return variables_of(WEATHERED, WEATHER | dict(parameters), YEARS, **options)


@pytest.mark.parametrize("boundary", ["periodic", "reflecting", "absorbing"])
@pytest.mark.parametrize("order", ["disperse_first", "grow_first"])
def test_dispersal_conserves_individuals_exactly(order, boundary):
    for size, neighbours, N0 in product([1, [2, 37], [9, 5]], [4, 8], [0.25, 1e11]):
        options = {"size": size, "neighbours": neighbours, "boundary": boundary, "order": order}
        counts = 7 * counted({"N0": N0, "individuals": 7}, 10, **options)["N"]
        assert_allclose(counts, np.rint(counts), rtol=1e-15)
        changes = np.diff(np.rint(counts).sum(axis=(1, 2)))
        if boundary == "absorbing":
            assert changes.max() <= 0 and changes.sum() < 0
        else:
            assert not changes.any() and counts[0].sum() > 0


@pytest.mark.parametrize(
    ("boundary", "neighbours"), [("periodic", 8), ("reflecting", 8), ("absorbing", 4)]
)
def test_each_individual_walks_at_random(boundary, neighbours):
    edges = {"boundary": boundary, "neighbours": neighbours}
    frames = counted({"N0": 1e6}, 6, size=[4, 5], start="patch", release=[[0, 1]], **edges)["N"]
    expected = film_of_any(lambda N: [N], frames[:1], 6, [0.4], **edges)[-1, 0]
    assert stats.chi2.sf(((frames[-1] - expected) ** 2 / expected).sum(), 20) > UNLIKELY


def test_growth_and_arrivals_have_the_variance_of_their_counts():
    found = counted(
        {"N0": 3, "M0": 2, "R": 1.5, "d_p": 0}, 1, size=100, start="centre", released="N"
    )
    young = np.bincount(found["M"][1].astype(int).ravel().clip(max=8))
    chances = np.append(stats.poisson.pmf(range(8), 3), stats.poisson.sf(7, 3))
    assert stats.chisquare(young, 1e4 * chances).pvalue > UNLIKELY
    N = counted({"N0": 3}, 1, size=100, start="centre")["N"][1]
    assert N.var() == pytest.approx(3 * 0.6 * 0.4 + 24 * 0.05 * 0.95, rel=0.05)


def test_zero_is_extinction():
    def fate(**parameters):
        found = counted(parameters, size=4)
        assert np.isnan(found.get("lyapunov", np.nan))
        return found["class"], found["persists"].tolist(), found["species_persistence"] < 2000

    kind, persists, is_gone = fate(R=0.5)
    assert (kind, persists, is_gone.tolist()) == (Lattice.HOST_ONLY, [1, 0], [False, True])
    assert fate(R=0.5, s=0.9)[:2] == (Lattice.EXTINCT, [0, 0])
    assert fate(M0=1e12)[:2] == (Lattice.FLUCTUATING, [1, 1])
    # A decline that has not arrived is no loss yet.
    assert fate(M0=1e12, R=0.995)[:2] == (Lattice.UNDECIDED, [-1, -1])


def test_results_depend_on_the_seed_and_on_neither_blocks_nor_workers():
    options = {"size": 5, "transient": 0, "steps": 70, "replicates": 2, "snapshots": 1}
    parameters = COUNTS | {"N0": [20, 30], "M0": 50}
    document = {"model": COUNTED, "parameters": parameters, "lattice": options}
    options["demographic"] = True
    whole = run_in_blocks(document, None, workers=1)
    assert_same_bits(whole, run_in_blocks(document, 1))
    assert (whole.lattice_N.sel(replicate=0) != whole.lattice_N.sel(replicate=1)).any()
    options["seed"] = 1
    assert (hostpara.run(document, workers=1).lattice_N != whole.lattice_N).any()


@pytest.mark.slow
@pytest.mark.parametrize("synchrony", [0, 0.4, 1])
def test_draws_have_their_spread_and_their_correlation_in_time_and_space(synchrony):
    found = weathered(size=[2, 3], transient=0, steps=20_000, snapshots=20_000, synchrony=synchrony)
    x = found["x"].reshape(-1, 6)
    assert (x.mean(), x.std()) == pytest.approx((2, 0.2), abs=0.01)
    assert np.corrcoef(x[1:].ravel(), x[:-1].ravel())[0, 1] == pytest.approx(0.6, abs=0.02)
    assert_allclose(np.corrcoef(x.T)[np.triu_indices(6, 1)], synchrony, atol=0.04)
    N = disperse(found["N"][-2], 0.3)
    assert_allclose(found["N"][-1], found["x"][-1] * N / (1 + N), rtol=1e-12)
    assert found["class"] == Lattice.FLUCTUATING and np.isnan(found["lyapunov"])


@pytest.mark.slow
def test_a_decline_in_random_years_is_a_loss():
    assert weathered({"g": 0.9, "sd": 0.1}, size=3)["class"] == Lattice.EXTINCT


def test_without_any_spread_a_lattice_is_the_usual_one():
    model, parameters = {"growth": "beverton_holt"}, {"R": 2, "c": 2, "d_h": 0.3}
    calm = variables_of(model, parameters | {"cv_R": 0}, size=3, synchrony=0.5)
    np.testing.assert_equal(calm, variables_of(model, parameters, size=3))
    assert calm["class"] == Lattice.UNIFORM_EQUILIBRIUM


@pytest.mark.slow
def test_a_draw_out_of_range_is_never_used():
    # One draw in 2,300 is negative.
    years = {"c": {"distribution": "normal", "cv": 0.3}}
    parameters, options = {"R": 2, "c": 2, "d_h": 0.3}, {"size": 8, "synchrony": 0, "snapshots": 1}
    found = variables_of({"growth": "beverton_holt"}, parameters, years, **options)
    assert found["class"] == Lattice.OUT_OF_RANGE
    assert np.isnan([found["mean_H"], found["persistence"]]).all() and np.isnan(found["H"]).all()


def test_a_cv_R_for_other_tables_leaves_the_lattice_alone():
    def reads(**options):
        parameters = {"R": 2, "c": 2, "cv_R": 0.2, "d_h": 0.1}
        tables = {"noise": {}, "lattice": options}
        sweep = spec.load({"model": {"growth": "ricker"}, "parameters": parameters, **tables})
        return sweep.analyses["lattice"].computations(sweep.models[()])[0].parameters

    assert "cv_R" not in reads() and "cv_R" in reads(synchrony=1)


def test_draws_are_checked_in_the_cells_where_they_vary():
    years = {"c": {"distribution": "uniform", "sd": 0.5}}
    document = {"model": {"growth": "ricker"}, "parameters": {"R": 2, "d_h": 0.1}}
    spec.load(document | {"environment": years, "lattice": {"vary": {"c": [1, 3]}}})
    with pytest.raises(InputError, match=r"lattice\.vary.*leave its range"):
        spec.load(document | {"environment": years, "lattice": {"vary": {"c": [0.5, 3]}}})
