"""`[dynamics]` of species with stages, broods, lags and patches."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import hostpara
from support.classes import words
from support.typed_maps import BROODS, FORCED, IN_PATCHES, LAGGED, PATCHES, run

pytestmark = pytest.mark.slow

LEAD = ["dynamics_class", "period", "persists"]


def log_sizes(matrix):
    return np.sort(np.log(abs(np.linalg.eigvals(matrix))))[::-1]


@pytest.mark.parametrize("start", [{"J0": 10, "A0": 0}, {"J0": 0, "A0": 10}])
def test_a_single_brood_is_a_cycle_and_no_loss(start):
    ds = run({"J": "F*A", "A": "s*J*exp(-c*J)"}, {"F": 6, "s": 0.5, "c": 0.01} | start)
    juveniles = 100 * np.log(3)
    assert (words(ds.dynamics_class), ds.period, ds.persists) == ("periodic", 2, [1])
    np.testing.assert_allclose([ds.mean_J, ds.mean_A], [juveniles / 2, juveniles / 12])
    assert (ds.log10_min_A, 10**ds.log10_max_A) == (-np.inf, pytest.approx(juveniles / 6))
    # The missing brood would triple in two years, and the other is a Ricker map at R = 3.
    np.testing.assert_allclose(ds.lyapunov_spectrum, np.log([3, np.log(3) - 1]) / 2)


def test_a_brood_is_displaced_just_where_it_suffers_more_from_the_other():
    # The rare brood grows by F s exp(−c b A) in two years, where the other has A = log(F s)/(c F).
    b = np.array([3, 5.9, 6.1, 12, 600])
    ds = run(BROODS, {"F": 6, "s": 0.5, "c": 0.01, "b": b, "p": 0, "J0": 50, "A0": 1})
    assert ds.period.values.tolist() == [1, 1, 2, 2, 2]
    assert (ds.persists == 1).all()
    rare, common = np.log(3) * (1 - b[2:] / 6) / 2, np.log(np.log(3) - 1) / 2
    expected = -np.sort(-np.c_[rare, np.full(3, common)])
    np.testing.assert_allclose(ds.lyapunov_spectrum[2:], expected, atol=1e-8)


def test_lost_stages_have_the_eigenvalues_of_their_matrix():
    ds = run({"J": "F*A", "A": "s*J + p*A"}, {"F": 1, "s": 0.5, "p": 0.4, "J0": 10, "A0": 10})
    assert (words(ds.dynamics_class), ds.persists) == ("extinct", [0])
    assert float(ds.lyapunov) == pytest.approx(-0.0674, abs=5e-5)
    np.testing.assert_allclose(ds.lyapunov_spectrum, log_sizes([[0, 1], [0.5, 0.4]]), atol=1e-9)


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.floats(0.05, 0.99), st.floats(0.1, 1e4), st.sampled_from([0, 0.03, 0.6]), st.booleans())
def test_any_declining_stages_are_extinct(replacement, F, p, starts_empty):
    s = replacement * (1 - p) / F
    start = {"J0": 0 if starts_empty else 30, "A0": 2}
    ds = run(BROODS, {"F": F, "s": s, "c": 1e-3, "b": 1, "p": p} | start)
    assert words(ds.dynamics_class) == "extinct"
    np.testing.assert_allclose(ds.lyapunov_spectrum, log_sizes([[0, F], [s, p]]), atol=1e-6)


def test_a_parasitoid_lost_from_a_lagged_model_leaves_the_host_alone():
    ds = run(LAGGED, {"R": [2, 9.5, 20], "c": 0.5, "K": 1})
    assert words(ds.dynamics_class).tolist() == ["host_only"] * 3
    assert ds.species.values.tolist() == ["H", "P+Q"]
    assert ds.persists.values.tolist() == [[1, 0]] * 3
    assert ds.period.values.tolist() == [1, 2, 0]
    # It multiplies by c K in two generations.
    expected = [np.log(0.5) / 2, np.log(0.5) / 2, np.log(1 - np.log(2))]
    np.testing.assert_allclose(ds.lyapunov_spectrum[0], expected, atol=1e-9)


def test_a_parasitoid_lost_from_two_patches_leaves_the_host_alone():
    ds = run(PATCHES, IN_PATCHES | {"g": 2, "ep": [0, 0.1]})
    assert words(ds.dynamics_class).tolist() == ["host_only"] * 2
    # The patches' sum and their difference each have a multiplier: g/l for P, and 1/l for H.
    expected = np.log([[0.5, 0.5, 0.25, 0.2], [0.5, 0.4, 0.25, 0.2]])
    np.testing.assert_allclose(ds.lyapunov_spectrum, expected, atol=1e-8)


def test_exclusion_and_eradication_can_be_read_off():
    # A generalist G lives on other hosts too, and a specialist P on this one alone.
    equations = {
        "V": "R*H/(1 + (R - 1)*H)*exp(-a*G)",
        "P'": "V*(1 - exp(-c*P))",
        "G'": "2*G/(1 + G)",
        "H'": "V*exp(-c*P)",
    }
    species = {"species": {"pest": "H", "specialist": ["P"], "generalist": ["G"]}}
    ds = run(
        equations,
        {"R": 2, "c": 2, "a": [0.01, 0.5, 1], "G0": [0.1, 0], "H0": 1, "P0": 1},
        model=species,
    )
    assert ds.persists.sel(G0=0.1).values.tolist() == [[1, 1, 1], [1, 0, 1], [0, 0, 1]]
    assert ds.persists.sel(G0=0, species="generalist").values.tolist() == [0] * 3
    assert (words(ds.dynamics_class) == "equilibrium").all()


def test_releases_keep_a_parasitoid_that_could_not_last_by_itself():
    equations = {"V": "2*H/(1 + H)", "H'": "V*exp(-c*P)", "P'": "V*(1 - exp(-c*P)) + release"}
    ds = run(equations, {"c": 0.5, "release": [0, 1e-30, 0.01, 5]})
    assert ds.persists.values.tolist() == [[1, 0], [1, 1], [1, 1], [0, 1]]
    assert words(ds.dynamics_class).tolist() == ["host_only", *["equilibrium"] * 3]
    assert float(ds.mean_P[1]) == pytest.approx(2e-30)


def test_a_point_of_two_patches_does_not_depend_on_the_other_values_of_an_axis():
    sweep = {"model": {"equations": PATCHES}, "dynamics": {}, "orbit": {"steps": 50}}
    alone = hostpara.run(sweep | {"parameters": IN_PATCHES | {"g": 200}})
    assert words(alone.dynamics_class) == "chaotic"
    assert float(alone.mean_P1) == pytest.approx(0.186, abs=0.002)
    assert float(alone.lyapunov) == pytest.approx(0.016, abs=0.003)
    among = hostpara.run(sweep | {"parameters": IN_PATCHES | {"g": [2, 200]}})
    xr.testing.assert_equal(among[list(alone)].sel(g=200, drop=True), alone)


LEAKY = {"V": "2*H/(1 + H)", "H'": "V*exp(-c*P)", "P'": "P - d*P + V*(1 - exp(-c*P))"}


@settings(derandomize=True, deadline=None, max_examples=10)
@given(
    st.sampled_from(["d", "P0", "c"]),
    st.lists(st.sampled_from([-0.01, 0, 0.3, 1.5]), min_size=1, unique=True),
)
def test_adding_values_to_an_axis_changes_nothing(axis, more):
    for c in (0.5, 40):
        point = {"c": c, "d": 1, "H0": 0.5, "P0": 0.1}
        alone = run(LEAKY, point)
        assert alone.persists.values.tolist() == [1, c > 1]
        among = run(LEAKY, point | {axis: [point[axis], *more]})
        xr.testing.assert_equal(among[list(alone)].isel({axis: 0}, drop=True), alone)


def test_an_equilibrium_does_not_depend_on_the_other_values_of_an_axis():
    alone = run(LEAKY, {"c": 2, "d": 0.9}, "stability")
    among = run(LEAKY, {"c": 2, "d": [0.9, 1.5]}, "stability")
    assert alone.n_equilibria == 1
    xr.testing.assert_equal(among.sel(d=0.9, drop=True), alone[list(among)])


GRID = {"R": [1.5, 2, 9.5, 20], "cK": [0.3, 1.3, 1.8, 6]}


def lagged(equations=LAGGED, K=1, names="HPQ"):
    starts = {f"{x}0": share * K for x, share in zip(names, [0.5, 0.1, 0.2], strict=True)}
    ds = run(equations, GRID | {"K": K, "c": "cK/K"} | starts)
    return ds[LEAD].drop_vars("species")


@settings(derandomize=True, deadline=None, max_examples=8)
@given(st.integers(-80, 80))
def test_rescaling_the_densities_changes_no_class(power):
    usual = lagged()
    assert len(set(words(usual.dynamics_class).flat) - {"undecided"}) >= 3
    xr.testing.assert_equal(lagged(K=10.0**power), usual)


@settings(derandomize=True, deadline=None, max_examples=3)
@given(st.permutations("HPQ"), st.permutations("XYZ"))
def test_reordering_and_renaming_the_states_changes_no_class(order, names):
    renamed = str.maketrans("HPQ", "".join(names))
    equations = {x.translate(renamed): LAGGED[x].translate(renamed) for x in reversed(order)}
    xr.testing.assert_equal(lagged(equations, names=names), lagged())


def test_an_empty_stage_is_no_loss_in_random_years_or_on_a_lattice():
    equations, start = {"J": "R*A*exp(-A)", "A": "s*J"}, {"R": [4, 1.2], "s": 0.5, "J0": 0, "A0": 1}
    paths = run(equations, start | {"cv_R": 0.05}, "ensemble", extinction_threshold=1e-6)
    assert paths.extinction_probability.values.tolist() == [0, 1]
    cells = run(equations, start | {"d_h": 0.1}, "lattice", size=8)
    assert words(cells.lattice_class).tolist() == ["uniform_oscillation", "extinct"]
    assert cells.lattice_persistence[0] == 2000
    assert float(cells.lattice_mean_A[0]) == pytest.approx(np.log(2) / 2)


def test_stages_that_exist_in_one_season_only():
    equations = {"t": "mod(t + 1, 2)", "E": "(1 - t)*R*A/(1 + A)", "A": "t*E/2"}
    ds = run(equations, {"R": [1.5, 6], "t0": 0, "E0": 0, "A0": 1})
    assert words(ds.dynamics_class).tolist() == ["extinct", "periodic"]
    # In two generations, the adults take the Beverton–Holt map with the growth R/2.
    np.testing.assert_allclose(ds.lyapunov, np.log([0.75, 1 / 3]) / 2, atol=1e-8)
    assert float(ds.max_A[1]) == pytest.approx(2)


def test_a_threshold_applies_to_logistic_hosts():
    equations = {"H": "r*H*(1 - H)*exp(-c*P)", "P": "H*(1 - exp(-c*P))"}
    parameters = {"r": 2, "c": [3, 9], "H0": 0.4, "P0": 0.1}
    ds = run(equations, parameters, extinction_threshold=1e-3)
    assert words(ds.dynamics_class).tolist() == ["equilibrium", "host_only"]
    assert float(ds.mean_H[1]) == pytest.approx(0.5)
    orbit = run(equations, parameters, "orbit", extinction_threshold=1e-3).isel(time=-1)
    assert (orbit.orbit_P == 0).values.tolist() == [False, True]


def test_a_competitor_that_wanes_ever_more_slowly_does_not_persist():
    # At b = 1, log(Y/X) falls by r Y/2 in every generation.
    equations = {"X": "X*exp(r*(1 - X - Y/2))", "Y": "Y*exp(r*(1 - Y - b*X))"}
    ds = run(equations, {"r": [2.8, 3], "b": [0.9, 1, 1.00001, 1.1]})
    lasts = ds.persists.sel(species="Y")
    assert (lasts.sel(b=0.9) == 1).all() and (lasts.sel(b=1.1) == 0).all()
    assert (lasts.sel(b=[1, 1.00001]) < 1).all()


def test_basins_tell_one_brood_from_two_and_count_each_once():
    # Suffering more from the other brood, either displaces it: two phases of one cycle.
    parameters = {"F": 6, "s": 0.5, "c": 1, "b": [3, 12], "p": 0, "J0": 1, "A0": [0.01, 5]}
    ds = run(BROODS, parameters, "basins", samples=16)
    assert ds.n_attractors.values.tolist() == [1, 1]
    assert ds.attractor_period.isel(attractor=0).values.tolist() == [1, 2]
    assert (ds.basin == 0).all()
    assert ds.convergence_time.notnull().all()


def test_basins_of_a_forced_map_keep_to_the_phase_of_its_clock():
    ds = run(FORCED, {"r": 1.3, "e": 0.1, "n": [2, 7], "t0": [0, 0.5]}, "basins", samples=16)
    assert (ds.n_attractors == 1).all()
    assert ds.attractor_period.isel(attractor=0).values.tolist() == [[2, 2], [7, 7]]
    assert (ds.attractor_lyapunov.isel(attractor=0) < 0).all()
