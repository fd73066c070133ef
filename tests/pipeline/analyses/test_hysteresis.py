"""`[hysteresis]`, against closed forms and plain loops."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hostpara
from hostpara.errors import InputError
from support.classes import words
from support.toy_sweeps import assert_same_bits, run_in_blocks
from support.typed_maps import OUTPUTS, RATES, SCAVENGED

RICKER = {"growth": "ricker", "timing": "simultaneous"}
# At R = 9.5 the equilibrium is stable above the first, a flip. Above the second, the reciprocal of
# the geometric mean of the hosts' 2-cycle, a rare parasitoid invades that cycle.
FLIP, INVASION = 1.170811588, 1.199579414
C = [1.1, 1.169, 1.172, 1.198, 1.201, 1.3]


def sweep(model, parameters, **options):
    return {"model": model, "parameters": parameters, "hysteresis": options}


def run(model, parameters, **options):
    return hostpara.run(sweep(model, parameters, **options), workers=1)


def typed(**equations):
    return {"equations": equations}


def assert_loop(ds, c=C):
    for way, edge in [("up", INVASION), ("down", FLIP)]:
        own, lasts = ds.sel(direction=way), np.array(c) > edge
        assert (words(own.hysteresis_class) == np.where(lasts, "equilibrium", "host_only")).all()
        assert (own.hysteresis_period == np.where(lasts, 1, 2)).all()
        assert (own.hysteresis_persists.sel(species="P") == lasts).all()
        assert ((own.hysteresis_mean_P > 0) == lasts).all()


def test_the_loop_is_the_same_in_any_units_and_any_order():
    a = [C[i] for i in (3, 0, 5, 1, 4, 2)]
    ds = run(RICKER, {"R": 9.5, "K": [1e-6, 1, 1e6], "a": a, "c": "a/K"}, along="a")
    assert ds.hysteresis_class.dims == ("K", "a", "direction")
    assert_loop(ds, a)
    relative = ds.hysteresis_mean_H / ds.K
    assert_allclose(relative, relative.sel(K=1).broadcast_like(relative), rtol=1e-8)


def test_along_a_parameter_that_sets_the_starts():
    assert_loop(run(RICKER, {"R": 9.5, "c": 1, "K": C}, along="K"))


@pytest.mark.slow
def test_a_species_returns_above_an_extinction_threshold():
    ds = run({"growth": "beverton_holt"}, {"R": 2, "c": [0.5, 0.9, 1.1]}, extinction_threshold=1e-5)
    assert ds.hysteresis_persists.sel(species="P").values.tolist() == [[0, 0], [0, 0], [1, 1]]


@pytest.mark.parametrize(("start", "nudge"), [(0.1, 0), (0, 1e-6)])
def test_no_parasitoid_returns_without_a_nudge_or_a_start(start, nudge):
    ds = run(RICKER, {"R": 9.5, "c": [1.1, 1.5], "P0": start}, nudge=nudge)
    assert (words(ds.hysteresis_class) == "host_only").all()


def test_the_nudge_takes_an_orbit_off_an_unstable_equilibrium():
    # The hosts' equilibrium is K for any R, and flips at R = e² = 7.389.
    parameters = {"R": [7, 7.5], "c": 1, "H0": 1, "P0": 0}
    nudged, left = (run(RICKER, parameters, along="R", nudge=x) for x in (1e-6, 0))
    assert nudged.hysteresis_period.values.tolist() == [[1, 1], [2, 2]]
    assert left.hysteresis_period.sel(R=7.5).values.tolist() == [0, 0]


def test_one_attractor_makes_no_loop():
    ds = hostpara.run(sweep(RICKER, {"R": 3, "c": [0.5, 1.5, 2.5]}) | {"dynamics": {}}, workers=1)
    assert words(ds.dynamics_class).tolist() == ["host_only", "equilibrium", "equilibrium"]
    assert (ds.hysteresis_class == ds.dynamics_class).all()
    for name in ("mean_H", "log10_max_P", "lyapunov_spectrum", "persists"):
        found = ds[f"hysteresis_{name}"]
        assert_allclose(found, ds[name].broadcast_like(found), atol=1e-8)


def test_a_pair_of_folds_and_a_fresh_start_after_divergence():
    # The equilibria solve x³ − x = a, and there are three for |a| < 2/√27 = 0.3849.
    a = [-0.6, -0.386, -0.384, 0, 0.384, 0.386, 0.6]
    fold = typed(x="x + 0.1*(a + x - x^3)")
    ds = run(fold, {"a": a, "x0": 1})
    roots = [[x.real for x in np.roots([1, 0, -1, -value]) if not x.imag] for value in a]
    assert_allclose(ds.hysteresis_mean_x, [[min(x), max(x)] for x in roots], rtol=1e-8)

    ds = run(fold, {"a": [-1, 0, 1e6], "x0": 0.5})
    assert words(ds.hysteresis_class.sel(a=1e6)).tolist() == ["unbounded"] * 2
    assert_allclose(ds.hysteresis_mean_x.sel(a=0), [-1, 1])


def test_lags_and_the_phase_carry_over():
    # Odd and even generations are two switches, which the forcing pushes in opposite ways.
    a, expected = [0.1, 0.4, 0.7], []
    before = now = 1.0
    for value in a + a[::-1]:
        for t in range(1000):
            before, now = now, np.tanh(2 * before) + value * np.cos(np.pi * t)
        expected.append(sorted([before, now]))
    assert expected[0][0] > 0 > expected[-1][0]
    model = typed(x="tanh(2*x[t-1]) + a*cos(pi*t)")
    # An odd transient leaves the orbit at the other phase.
    ds = run(model, {"a": a, "x0": 1}, transient=95)
    found = np.stack([ds.hysteresis_min_x, ds.hysteresis_max_x], axis=-1)
    assert_allclose([*found[:, 0], *found[::-1, 1]], expected, rtol=1e-8)


@pytest.mark.slow
def test_a_fraction_leaves_both_of_its_ends():
    # An allele of relative fitness w is lost below 1, and fixed above.
    ds = run(typed(p="p*w/(p*w + 1 - p)"), {"w": [0.5, 0.8, 1.2, 2]})
    assert_allclose(ds.hysteresis_mean_p.T, [[0, 0, 1, 1]] * 2, atol=1e-9)


@pytest.mark.slow
def test_a_switch_is_not_nudged():
    ds = run(typed(s="if(s == 1, u > 0.3, u > 0.7)"), {"u": [0, 0.5, 1], "s0": 0})
    assert ds.hysteresis_mean_s.values.tolist() == [[0, 0], [0, 1], [1, 1]]


@pytest.mark.slow
def test_a_predator_returns_to_differential_equations():
    # It needs K above 1, where it holds the prey at 1, and they cycle beyond K = 4.
    model = {"equations": SCAVENGED, **OUTPUTS}
    ds = run(model, RATES | {"K": [0.5, 0.8, 3, 6]})
    assert (
        words(ds.hysteresis_class).T.tolist()
        == [["host_only", "host_only", "equilibrium", "periodic"]] * 2
    )
    assert_allclose(ds.hysteresis_mean_both.sel(K=3), 1 + 0.75 * (1 - 1 / 3), rtol=1e-6)


def test_blocks_and_extensions_change_no_bit(tmp_path):
    short = {"transient": 200, "steps": 400, "max_steps": 2000}
    whole = sweep(RICKER, {"R": [3, 9.5, 18], "c": [1, 2, 4.5]}, **short)
    fresh = hostpara.run(whole, workers=1)
    assert "chaotic" in words(fresh.hysteresis_class)
    assert_same_bits(fresh, run_in_blocks(whole, 1))

    store = tmp_path / "loop.zarr"
    hostpara.run(sweep(RICKER, {"R": [3, 18], "c": [1, 2, 4.5]}, **short), store, workers=1)
    assert_same_bits(fresh, hostpara.run(whole, store, extend=True, workers=2).load())
    longer = sweep(RICKER, {"R": [3, 9.5, 18], "c": [1, 2, 3, 4.5]}, **short)
    with pytest.raises(InputError, match=r"(?s)all values of c together.*recompute"):
        hostpara.run(longer, store, extend=True)


def test_answers_have_both_directions_and_refine_refuses(tmp_path):
    ds = run(RICKER, {"R": 9.5, "c": C})
    edges = ds.hostpara.boundary("host_only", along="c")
    assert_allclose(edges, [INVASION, FLIP], atol=0.002)
    ds.hostpara.export(tmp_path / "loop.csv")
    header, *rows = (tmp_path / "loop.csv").read_text().splitlines()
    assert header.startswith("c,direction,") and "hysteresis_persists_P" in header
    assert len(rows) == 2 * len(C)
    with pytest.raises(InputError, match="passed on its way"):
        ds.hostpara.refine("hysteresis_class", along="c")


@pytest.mark.parametrize(
    ("model", "parameters", "options", "message"),
    [
        (RICKER, {"R": 2, "c": 1}, {}, "along: c must be an axis with two or more"),
        (RICKER, {"R": [2, 3], "c": [1]}, {"along": "c"}, "along: c must be an axis"),
        (RICKER, {"R": [2, 3], "c": "R/2"}, {"along": "c"}, "along: c must be an axis"),
        (RICKER, {"R": 2, "c": [1, 2]}, {"along": "cc"}, "no parameter cc"),
        (RICKER, {"R": 2, "c": 1, "H0": [1, 2]}, {}, "H0 is a start"),
        (RICKER, {"R": 2, "c": [1, 2]}, {"nudge": -1}, "nudge"),
        (typed(x="a*b*x"), {"a": [1, 2], "b": [1, 2]}, {}, "name the parameter to vary"),
        (typed(x="x[t-n]/2"), {"a": [1, 2], "n": "2*a"}, {}, "n counts generations"),
        (typed(x="x/2 + (t > T)"), {"T": [50, 60]}, {}, "T sets when"),
        (typed(x="x/2 + cos(w*t)"), {"w": [1, 2]}, {}, "w sets when"),
        (typed(x="a*x + t"), {"a": [0.1, 0.2]}, {}, "no long run"),
    ],
)
def test_bad_input(model, parameters, options, message):
    with pytest.raises(InputError, match=message):
        run(model, parameters, **options)
