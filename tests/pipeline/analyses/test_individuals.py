"""`demographic = true`, against exact Markov chains, branching processes and closed forms."""

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import solve_continuous_lyapunov, solve_discrete_lyapunov

import hostpara
from hostpara import InputError, spec
from hostpara.plan import make_plan
from hostpara.spec import load
from hostpara_kernels.models.chance import Chance, under_chance
from hostpara_kernels.models.demography import added_covariance
from hostpara_kernels.models.host_parasitoid import host_parasitoid
from hostpara_kernels.symbolic.numeric import evaluate
from support import reference
from support.classes import words
from support.pictures import assert_tidy, figures_closed  # noqa: F401
from support.toy_sweeps import assert_same_bits, run_in_blocks

PUPAL = {"growth": "beverton_holt"}
WHOLE = {"demographic": True}
SMALL = {"R": 2, "c": 2, "individuals": 40}


def sweep(parameters, model=PUPAL, **options):
    options = WHOLE | {"transient": 0, "duration": 50} | options
    return {"model": model, "parameters": parameters, "ensemble": options}


def run(*arguments, **options):
    return hostpara.run(sweep(*arguments, **options), workers=1)


def assert_within_errors(ds, name, truth):
    assert (abs(ds[name] - truth) <= 4 * ds[f"{name}_se"]).all(), (name, ds[name].values, truth)


def chain(mu, generations=50, S=40, most=110):
    """From 20 hosts and 4 parasitoids: in each generation, the chance of losing H, P or both."""
    H, P = (x.ravel() for x in np.meshgrid(*[np.arange(1, most)] * 2, indexing="ij"))
    exposed, f = 2 * H / (1 + H / S), mu + (1 - mu) * np.exp(-2 * P / S)
    hosts, wasps = (stats.poisson.pmf(np.arange(most), (exposed * x)[:, None]) for x in (f, 1 - f))
    alive, losses = 1.0 * ((H == 20) & (P == 4)), [(0, 0, 0)]
    for _ in range(generations):
        joint = (hosts.T * alive) @ wasps
        losses.append((joint[0, 1:].sum(), joint[1:, 0].sum(), joint[0, 0]))
        alive = joint[1:, 1:].ravel()
    return np.array(losses)


@pytest.mark.parametrize(
    ("mu", "chance", "time"), [(0, 0.965197, 16.1821), (0.2, 0.953609, 15.0499)]
)
def test_losses_are_those_of_the_markov_chain(mu, chance, time):
    losses, ds = chain(mu), run(SMALL | {"mu": mu}, paths=50_000)
    by_generation = losses.sum(1)
    assert_allclose([losses.sum(), by_generation @ np.arange(51) / chance], [chance, time], 1e-5)
    assert_within_errors(ds, "extinction_probability", chance)
    assert_within_errors(ds, "extinction_time", time)
    assert_within_errors(ds, "survival_probability", 1 - by_generation.cumsum())
    for name, truth in zip(("first_H", "first_P", "together"), losses.sum(0), strict=True):
        assert_within_errors(ds, f"lost_{name}", truth)
    assert ds.lost_first_H + ds.lost_first_P + ds.lost_together == pytest.approx(
        ds.extinction_probability
    )


def test_one_parasitoid_establishes_as_a_branching_process_does():
    # s = 1 − e^(−2 s). With k = 2 a line dies out if q = e^(−(1 − q²)), and with k = 1/2 it is
    # thinned to Poisson again.
    parameters = {"R": 2, "k": [1, 0.5, 2], "c": "2/k", "H0": 1, "individuals": 1e9, "P0": 1e-9}
    ds = run(parameters, paths=100_000, duration=20)
    assert_within_errors(ds, "extinction_probability", [1 - 0.796812, 1 - 0.796812, 0.450764])
    assert np.exp(0.450764**2 - 1) == pytest.approx(0.450764, abs=1e-6)


def test_intervals_cover_the_truth():
    losses = chain(0)
    truth = {"extinction_time": 16.1821, "extinction_probability": 0.965197}
    truth |= {"lost_first_P": losses[:, 1].sum(), "survival_probability": 1 - losses[:11].sum()}
    # Without its own effect here, K still gives each point other streams.
    repeats = {"K": {"start": 1, "stop": 400, "num": 400}, "c": "2/K", "individuals": "40/K"}
    ds = run(SMALL | repeats, paths=128).sel(survival_time=10)
    for name, value in truth.items():
        low = ds.get(f"{name}_low", ds[name] - 1.96 * ds[f"{name}_se"])
        high = ds.get(f"{name}_high", ds[name] + 1.96 * ds[f"{name}_se"])
        assert ((low <= value) & (value <= high)).mean() >= 0.9, name


def test_many_individuals_approach_the_map_and_its_linear_approximation():
    parameters = {"R": 2, "c": 2, "k": 1.25, "mu": 0.1, "individuals": [300, 1e6, 1e12]}
    tables = sweep(parameters, paths=128, transient=500, duration=2000)
    ds = hostpara.run(tables | {"noise": WHOLE, "stability": {}}, workers=1)
    gap = abs(ds.ensemble_mean_P / ds.P_star - 1).values
    assert gap[0] > 1e-3 > 1e-4 > gap[1] and gap[2] < 1e-7
    many = ds.isel(individuals=[1, 2])
    for name in ("cv_H", "cv_P"):
        assert_within_errors(many, f"ensemble_{name}", many[f"noise_{name}"])
    assert_within_errors(many, "ensemble_correlation", many.correlation)


@pytest.mark.parametrize("timing", ["pupal", "egg", "simultaneous", "larval"])
@pytest.mark.parametrize("k", [1, 0.4, 2.5])
def test_the_variance_of_a_generation(timing, k):
    H, P, values = 0.6, 0.2, {"R": 3, "c": 2, "K": 1, "k": k, "mu": 0}
    hosts, wasps = map(float, reference.step(("beverton_holt", "poisson", timing), H, P, values))
    attacked, brood = wasps / k, (k % 1) * (1 - k % 1)
    expected = np.diag([hosts, attacked * (k * k + brood)])
    if timing == "simultaneous":  # Each host that escapes has Poisson offspring.
        split, offspring = attacked * (1 - attacked / H), hosts / (H - attacked)
        expected = np.diag([hosts, attacked * brood])
        expected += split * np.outer([offspring, -k], [offspring, -k])
    chance = Chance(demographic=True, usual_noise=False)
    model = under_chance(host_parasitoid("beverton_holt", timing=timing), chance)
    at = values | {"H": H, "P": P}
    found = [[evaluate(sp.S(x), at) for x in row] for row in added_covariance(model)]
    assert_allclose(found, expected, rtol=1e-12)


def test_results_do_not_depend_on_blocks_workers_or_neighbours():
    tables = sweep(SMALL | {"individuals": [15, 40, 1e5], "mu": [0, 0.2]}, paths=40, keep_paths=2)
    whole = hostpara.run(tables, workers=2)
    assert make_plan(spec.load(tables), block_cells=1).layout.blocks > 1
    assert_same_bits(whole, run_in_blocks(tables, 1))
    alone = run(SMALL | {"mu": 0.2}, paths=8, keep_paths=2)
    np.testing.assert_array_equal(alone.path_P, whole.path_P.sel(individuals=40, mu=0.2))
    counts = (whole.path_H * whole.individuals).values
    assert_allclose(counts, np.round(counts), rtol=1e-14)
    other = run(SMALL | {"mu": 0.2}, paths=8, keep_paths=2, seed=1)
    assert not other.path_P.equals(alone.path_P)


def test_a_start_of_nobody_is_lost_at_once():
    ds = run(SMALL | {"P0": [0, 0.013]})
    assert ds.survival_probability.sel(survival_time=0).values.tolist() == [0, 1]


def test_the_survival_curve_is_drawn_against_time():
    ax = run(SMALL | {"mu": [0, 0.2]}).hostpara.plot("survival_probability")
    assert_tidy(ax.figure)
    assert [line.get_xdata()[-1] for line in ax.lines] == [50, 50] and len(ax.collections) == 2


STAGES = {
    "kind": "map",
    "define": {"grown": "binomial(J, s)"},
    "equations": {
        "J": "negative_binomial(F*A*exp(-A[t - 1]), kappa*A)",
        "A": "grown + binomial(A, p)",
        "D": "J - grown",
        "E": "2*D'",
        "G": "A",
        "X": "G'",
    },
}


@pytest.mark.slow
def test_typed_draws():
    F, s, p, kappa, S = 2, 0.5, 0.4, 0.7, 1e5
    parameters = {"F": F, "s": s, "p": p, "kappa": kappa, "individuals": S}
    tables = sweep(parameters, STAGES, transient=100, duration=1000, keep_paths=1)
    ds = hostpara.run(tables | {"noise": WHOLE}, workers=1)

    # One draw that is used twice is the same draw, and a new value is used as it was drawn.
    J, A, D, E, G, X = (np.round(ds[f"path_{x}"].values[0] * S) for x in "JADEGX")
    assert (E == 2 * D).all() and (D[1:] <= J[:-1]).all()
    survivors = A[1:] - (J[:-1] - D[1:])
    assert (
        stats.kstest((survivors - p * A[:-1]) / (p * (1 - p) * A[:-1]) ** 0.5, "norm").pvalue > 1e-3
    )
    for count, mean in [(G[1:], A[:-1]), (X, G)]:
        assert stats.kstest((count - mean) / mean**0.5, "norm").pvalue > 1e-3

    # For J, A and the A before it.
    adults = np.log(F * s / (1 - p))
    young = adults * (1 - p) / s
    jacobian = np.array([[0, young / adults, -young], [s, p, 0], [0, 1, 0]])
    added = [young + young**2 / (kappa * adults), young * s * (1 - s) + adults * p * (1 - p), 0]
    variance = np.diag(solve_discrete_lyapunov(jacobian, np.diag(added) / S))
    assert_allclose([ds.noise_cv_J, ds.noise_cv_A], variance[:2] ** 0.5 / [young, adults], 1e-8)
    assert_within_errors(ds, "ensemble_mean_A", adults)
    for x in "JADEGX":
        assert_within_errors(ds, f"ensemble_cv_{x}", ds[f"noise_cv_{x}"])


def typed(**equations):
    return {"kind": "map", "equations": equations}


def model_of(table, **parameters):
    [model] = spec.load({"model": table, "parameters": parameters, "orbit": {}}).models.values()
    return model


def test_deterministic_analyses_see_the_means():
    drawn = model_of(typed(N="binomial(poisson(R*N), s) + negative_binomial(N, k)"), R=2, s=1, k=1)
    assert drawn.update == model_of(typed(N="R*N*s + N"), R=2, s=1).update
    twice = model_of(typed(N="poisson(N) - poisson(N) + N"))
    assert [step.law for step in twice.steps] == ["poisson", "poisson", None]


def test_the_names_of_the_laws_are_still_free():
    model = model_of(typed(poisson="binomial*poisson[t - 1]"), binomial=2)
    assert len(model.states) == 2 and not model.steps


POWER = {"attack": "power"}


@pytest.mark.slow
def test_events_approach_the_linear_approximation():
    r, f_h, f_p, S, cv_r = 2, 0.5, -0.3, 1000, [0, 0.04]
    parameters = {"r": r, "f_h": f_h, "f_p": f_p, "individuals": S, "cv_r": cv_r, "gamma_r": 1}
    tables = sweep(parameters, POWER, paths=32, transient=10, duration=200)
    ds = hostpara.run(tables | {"noise": WHOLE}, workers=1)
    # In H, P and r. Births, attacks and deaths each happen r H times in a unit of time.
    H = r ** (-f_p / (1 + f_h + f_p))
    P = r * H
    jacobian = [[-r * f_h, -(1 + f_p), H], [r * (1 + f_h), f_p, 0], [0, 0, -1]]
    for cv in cv_r:
        added = r * H / S * np.array([[2, -1, 0], [-1, 2, 0], [0, 0, 0]])
        added[2, 2] = 2 * (cv * r) ** 2
        C, own = solve_continuous_lyapunov(jacobian, -added), ds.sel(cv_r=cv)
        truth = [C[0, 0] ** 0.5 / H, C[1, 1] ** 0.5 / P, C[0, 1] / (C[0, 0] * C[1, 1]) ** 0.5]
        assert_allclose([own.noise_cv_H, own.noise_cv_P, own.correlation], truth, rtol=1e-9)
        for name, value in zip(("cv_H", "cv_P", "correlation"), truth, strict=True):
            assert_within_errors(own, f"ensemble_{name}", value)


@pytest.mark.slow
def test_events_are_exact_for_few_individuals():
    # Without attacks, each of three predators lives for an exponential time.
    parameters = {"r": 0.01, "c": 1e-30, "H0": 5, "P0": 3, "individuals": [1, 1e12]}
    ds = run(parameters, POWER, paths=20_000, duration=20, keep_times=3)
    assert words(ds.ensemble_class).tolist() == ["extinct", "too_stiff"]
    few = ds.sel(individuals=1)
    assert_within_errors(few, "extinction_time", 1 + 1 / 2 + 1 / 3)
    assert_within_errors(few, "survival_probability", 1 - (1 - np.exp(-ds.survival_time)) ** 3)
    assert few.lost_first_P == 1


SEASON = {"L": {"start": "N", "rate": "-poisson(L)"}}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (sweep({"R": 2, "c": 2}), "individuals"),
        (sweep(SMALL | {"individuals": 0}), "parameters.individuals: 0 is out of range"),
        (sweep(SMALL | {"cv_R": 0.1}, demographic=False), "belongs to demographic = true"),
        (sweep({"R": 2, "c": 2}, demographic=False), "cv_R"),
        (sweep({"R": 2, "c": 2, "cv_R": 0}, demographic=False, survival_times=5), "needs demogr"),
        (sweep(SMALL | {"c": "poisson(2)"}), "parameters.c: poisson is a random count"),
        (sweep(SMALL, {"growth": "ricker", "escape": "poisson(c*P)"}), "escape: only a whole map"),
        (sweep({}, {"kind": "ode", "equations": {"N": "poisson(N)"}}), "N: only a whole map"),
        (sweep({}, {"kind": "ode", "equations": {"N": "-N"}}), "births and deaths"),
        (sweep({}, typed(N="binomial(N)")), r"binomial\(trials, chance\)"),
        (sweep({}, typed(N="N[t - poisson(1)]")), "a lag is a whole number"),
        (sweep({}, typed(N="L") | {"season": SEASON}), "rate: cannot draw poisson within"),
        (sweep({}, typed(N="I") | {"define": {"I": "poisson(exp(-I))"}}), "name the draw apart"),
        (sweep({"individuals": 9}, typed(x="1 - 2*x^2")), "needs a state that counts"),
    ],
)
def test_bad_input_is_refused(tables, message):
    with pytest.raises(InputError, match=message):
        spec.load(tables)


@pytest.mark.parametrize(
    ("more", "tables", "counts"),
    [
        ({}, {"noise": {}}, True),
        ({"K": "individuals"}, {"noise": {}, "ensemble": {"demographic": True}}, True),
        ({"K": "individuals"}, {"noise": {}}, False),
        ({}, {"noise": {"demographic": False}, "ensemble": {"demographic": True}}, False),
    ],
)
def test_the_approximation_counts_individuals_if_they_are_given_for_that(more, tables, counts):
    parameters = {"R": 2, "c": 2, "individuals": 40, "cv_R": 0.1} | more
    sweep = load({"model": {"growth": "ricker"}, "parameters": parameters} | tables)
    assert [x.analyses["noise"].chance.demographic for x in (sweep, load(sweep.spec))] == [
        counts
    ] * 2
