import math

import numpy as np
import pytest

from hostpara_kernels.models.description import ModelError
from hostpara_kernels.models.host_parasitoid import host_parasitoid
from hostpara_kernels.models.typed import typed_map
from hostpara_kernels.models.typed_terms import with_attack, with_terms
from hostpara_kernels.symbolic.numeric import evaluate
from hostpara_kernels.symbolic.parse import parse

RANGES = dict.fromkeys(["H0", "P0", "a", "b", "d", "mu"], (0.0, 1.0)) | {"R": (1.5, 9.0)}


def step(model, **values):
    return [float(evaluate(e, values)) for e in model.update]


def test_intermediates_and_new_values_are_written_out():
    model = typed_map({"x": "x + p'", "p": "p + kick"}, {"kick": "K*wave", "wave": "sin(x)"})
    assert [p.name for p in model.parameters] == ["K"]
    p = 0.2 + 3 * math.sin(0.5)
    assert step(model, x=0.5, p=0.2, K=3) == pytest.approx([0.5 + p, p])


def test_a_state_under_mod_is_an_angle():
    model = typed_map({"θ": "mod(theta + x, 2*pi)", "x": "mod(x, 1) + 1"}, ranges={"θ0": (0, 1)})
    assert [(s.period, s.density) for s in model.states] == [(math.tau, False), (None, False)]
    assert model.parameters == ()


@pytest.mark.parametrize(
    ("H", "P", "changed", "densities"),
    [
        ("R*H*exp(-a*P)", "H*(1 - exp(-a*P))", {}, "HP"),
        ("R*H/(1 + (R - 1)*H)*(mu + (1 - mu)*exp(-P))", "H - H*exp(-P)", {}, "HP"),
        ("H*exp(R*(1 - H) - P)", "P - d*P + H*(1 - (1 + P)^(-a))", {}, "HP"),
        ("H*exp(R*(1 - H) - P)", "P - d*P", {"d": (0, 1.1)}, "H"),
        ("R*H*exp(-a*P)", "H*(1 - exp(-a*P))", {"a": (-1, 1)}, "H"),
        ("R*H*exp(-a*P)", "H*(1 - exp(-a*P))", {"H0": (-1, 1)}, ""),
        ("R*H*exp(-a*P)", "H*(1 - exp(-a*P))", {"P": (-1, 1)}, "H"),
        ("R*H*(1 - H)", "H*P", {}, ""),
        ("max(R*H*(1 - H), 0)", "H*P", {}, "HP"),
        ("1 - a*H^2 + P", "b*H", {}, ""),
    ],
)
def test_a_state_is_a_density_only_where_that_is_proven(H, P, changed, densities):
    model = typed_map({"H": H, "P": P}, ranges=RANGES | changed)
    assert "".join(s.name for s in model.states if s.density) == densities


SURVIVALS = {
    "none": "1",
    "beverton_holt": "1/(1 + (R - 1)*X/K)",
    "ricker": "R^(-X/K)",
    "hassell": "(1 + (R^(1/q) - 1)*X/K)^(-q)",
    "hill": "1/(1 + (R - 1)*(X/K)^q)",
}
HAZARDS = {
    "poisson": "c*P",
    "interference": "c*P^(1 - m)",
    "negative_binomial": "log(1 + c*cv^2*P)/cv^2",
    "type2": "c*P/(1 + c*Th*V)",
    "type3": "c*V*P/(1 + b*V + c*Th*V^2)",
}
# What competition acts on, the exposed hosts, and the next hosts.
STAGES = {
    "pupal": ("H", "R*H*s", "V*f"),
    "egg": ("H*f", "R*H", "V*f*s"),
    "simultaneous": ("H", "H", "R*H*s*f"),
}


@pytest.mark.parametrize("timing", STAGES)
@pytest.mark.parametrize("escape", HAZARDS)
def test_every_built_in_typed_out_keeps_its_digits_and_its_densities(escape, timing):
    X, V, H = STAGES[timing]
    point = {"R": 3, "c": 2, "K": 1.5, "k": 0.8, "q": 2.5, "m": 0.3, "cv": 1.2, "Th": 0.4, "b": 0.1}
    ranges = RANGES | {name: (x, 2 * x) for name, x in point.items()} | {"c": (0, 9)}
    for growth, s in SURVIVALS.items():
        parts = {"X": X, "V": V, "s": s, "z": HAZARDS[escape], "f": "mu + (1 - mu)*exp(-z)"}
        typed = typed_map({"H": H, "P": "k*V*(1 - f)"}, parts, ranges=ranges)
        assert all(state.density for state in typed.states)
        built_in = host_parasitoid(growth, escape, timing)
        for P in (1e-200, 0.4, 30):
            at = point | {"H": 0.6, "P": P, "mu": 0}
            np.testing.assert_allclose(step(typed, **at), step(built_in, **at), rtol=1e-13)


def test_declared_densities_are_taken_on_trust_and_cannot_start_below_zero():
    (state,) = typed_map({"x": "r*x*(1 - x)"}, densities=["x"]).states
    assert state.density
    assert state.start.allows([-1, 0]).tolist() == [False, True]


@pytest.mark.parametrize("timing", ["egg", "pupal", "simultaneous"])
@pytest.mark.parametrize("escape", ["log(1 + c*cv^2*P)/cv^2", "(1 + c*cv^2*P)^(-1/cv^2)"])
@pytest.mark.parametrize("P", [1e-120, 0.4])
def test_typed_terms_equal_the_built_ins(timing, escape, P):
    ranges = {"c": (1, 3), "cv": (0.5, 2), "R": (2, 3)}
    typed = with_terms("R^(-H/K)", escape, timing, ranges=ranges)
    point = {"H": 0.6, "P": P, "R": 2.5, "c": 2, "cv": 1.3, "K": 1.5, "k": 0.8, "mu": 0.1}
    built_in = host_parasitoid("ricker", "negative_binomial", timing)
    np.testing.assert_allclose(step(typed, **point), step(built_in, **point), rtol=1e-14)


def test_a_name_in_a_typed_term_takes_no_built_in_default_or_range():
    own = {p.name: p for p in with_terms("1/(1 + b*H^m)", "poisson", "pupal").parameters}
    assert own["b"].default is None
    assert own["m"].allows(2)


@pytest.mark.parametrize("hazard", ["c*P^0.01", "c*P^(n - 1)", "c*P/P^(1/n)"])
def test_a_hazard_is_told_from_a_fraction_at_the_sweep_s_own_values(hazard):
    for ranges in ({}, {"n": (2, 3)}):
        assert with_terms("none", hazard, "pupal", ranges=ranges).life_cycle.escape.hazard == parse(
            hazard
        )


def test_a_typed_attack_rate():
    model = with_attack("a/crowd", {"crowd": "1 + P"})
    assert step(model, H=2, P=1, r=3, gamma=0.5, a=1) == [5, 0.5]


DOUBLING = {f"a{i}": f"sin(a{i + 1}) + cos(a{i + 1})" for i in range(60)}


@pytest.mark.parametrize(
    ("build", "says"),
    [
        (lambda: typed_map({f"x{i}": "1" for i in range(33)}), "1 to 32 states"),
        (lambda: typed_map({"x": "a"}, {"a": "b", "b": "a*x"}), "defined by itself"),
        (lambda: typed_map({"x": "x*a0"}, DOUBLING), "written out"),
        (lambda: typed_map({"x": "x/(a - b)"}, {"a": "x", "b": "x"}), "division by zero"),
        (lambda: typed_map({"x": "x - x0"}), "x0 is the start"),
        (lambda: typed_map({"x": "y'"}), "not the new value"),
        (lambda: with_terms("none", "(1 + a*P/k)^(-k)", "pupal"), "cannot use k"),
        (lambda: with_terms("none", "c*P/(1 + H)", "pupal"), "write V"),
        (lambda: with_terms("none", "1 - exp(-c*P)", "pupal"), "not the fraction that is attacked"),
        (lambda: with_terms("none", "c*V", "pupal"), "must be the hazard"),
        (lambda: with_terms("R/(1 + H)", "poisson", "pupal"), "leave that factor out"),
        (lambda: with_terms("exp(-H - P)", "poisson", "pupal"), "H alone"),
        (lambda: with_terms("exp(-H)", "poisson", "larval"), "takes the growths"),
    ],
)
def test_refusals(build, says):
    with pytest.raises(ModelError, match=says):
        build()
