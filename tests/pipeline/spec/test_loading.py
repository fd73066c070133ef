import json
import math
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from hostpara.errors import InputError
from hostpara.spec import load
from hostpara_kernels.models.terms import GROWTHS, TIMINGS

ROOT = Path(__file__).parents[3]


def sweep(model=None, tables=("dynamics",), **parameters):
    return {
        "model": model or {"growth": "beverton_holt"},
        "parameters": {"R": 2, "c": 2} | parameters,
        **{name: {} for name in tables},
    }


def span(start, stop, num, **more):
    return {"start": start, "stop": stop, "num": num, **more}


def values(given):
    return load(sweep(c=given)).axes[0].values.tolist()


def test_axes_keep_the_order_of_the_file():
    given = sweep({"growth": "hassell", "timing": ["pupal", "egg"]}, q=[2, math.inf, 1], c=[5])
    loaded = load(given)
    assert [(a.name, a.values.tolist()) for a in (*loaded.model_axes, *loaded.axes)] == [
        ("timing", ["pupal", "egg"]),
        ("c", [5]),
        ("q", [2, math.inf, 1]),
    ]
    assert loaded.models["egg",].life_cycle.timing is TIMINGS["egg"]
    assert loaded.fixed == {"R": 2, "K": 1, "k": 1, "mu": 0, "H0": 0.5, "P0": 0.1}


def test_ranges_hold_the_decimals_that_a_user_would_type():
    assert values(span(0, 1, 11)) == [float(f"{i}e-1") for i in range(11)]
    assert values(span(1.1, 20, 190)) == [float(Decimal(11 + i) / 10) for i in range(190)]
    assert values(span(0.3, 0, 4)) == [0.3, 0.2, 0.1, 0]
    assert values(span(1, 16, 5, scale="log")) == [1, 2, 4, 8, 16]
    assert values(span(1e-15, 1e15, 7, scale="log")) == [1e-15, 1e-10, 1e-5, 1, 1e5, 1e10, 1e15]
    assert values({"start": 0.1, "stop": 0.35, "step": 0.1}) == [0.1, 0.2, 0.3]
    assert values(span(0, "2*pi", 3)) == [0, math.pi, math.tau]


@pytest.mark.parametrize("axis", [(1, 2), range(1, 3), np.array([1, 2]), [np.int8(1), "2"]])
def test_python_sequences_are_axes(axis):
    assert values(axis) == [1, 2]


def test_derived_parameters_depend_on_just_their_axes():
    loaded = load(sweep(r=[1, 2], R="exp(r)", K=[2, 4], c="half/K", half="R/2"))
    assert [a.name for a in loaded.axes_of(["c"])] == ["r", "K"]
    assert [a.name for a in loaded.axes_of(["H0"])] == ["K"]
    found = loaded.evaluate("c", {"r": np.array([[1], [2]]), "K": np.array([2, 4])})
    np.testing.assert_allclose(found, np.exp([[1], [2]]) / 2 / [2, 4], rtol=1e-15)


def test_a_parameter_is_required_only_where_it_is_read():
    given = {"model": {"growth": "ricker"}, "parameters": {"R": 2}, "suppression": {}}
    assert "c" not in load(given).formulas
    assert load(given, ["c=3"]).fixed["c"] == 3
    with pytest.raises(InputError, match=r"no value for c \(attack rate\)"):
        load(given, ["dynamics={}"])


def test_one_model_of_a_list_is_enough_to_use_a_parameter():
    assert load(sweep({"growth": ["ricker", "hill"]}, q=2)).fixed["q"] == 2


def test_without_a_table_the_analyses_that_apply_run():
    assert set(load(sweep(tables=())).analyses) == {"stability", "suppression", "dynamics"}
    typed = {"model": {"equations": {"x": "x/2"}}}
    assert set(load(typed, ["dynamics.steps=500"]).analyses) == {"stability", "dynamics"}


def test_overrides():
    given = sweep(R=span(2, 3, 2))
    settings = ["R.num=3", "c=[1,2]", "growth=Ricker", "dynamics.steps=5e2", "parameters.μ=1/c"]
    loaded = load(given, [*settings, "timing=[egg,pupal]"])
    assert [a.values.tolist() for a in loaded.axes] == [[2, 2.5, 3], [1, 2]]
    assert [model.life_cycle.growth for model in loaded.models.values()] == [GROWTHS["ricker"]] * 2
    assert loaded.analyses["dynamics"].steps == 500
    assert loaded.spec["parameters"]["mu"] == "1/c"
    assert given == sweep(R=span(2, 3, 2))


def test_files_that_mean_the_same_have_the_same_spec():
    brief = sweep(c="2*R + 1")
    full = sweep({"timing": "Pupal", "growth": "Beverton-Holt"}, K="1", c="2 * R+1", H0="0.5*K")
    assert json.dumps(load(brief).spec) == json.dumps(load(full).spec)


@pytest.mark.parametrize("path", sorted(ROOT.glob("sweeps/**/*.toml")), ids=lambda path: path.stem)
def test_a_shipped_sweep_is_rebuilt_from_its_spec(path):
    first = load(path)
    again = load(json.loads(json.dumps(first.spec, allow_nan=False)))
    assert json.dumps(again.spec) == json.dumps(first.spec)
    assert (again.models, again.formulas) == (first.models, first.formulas)


@pytest.mark.parametrize("page", ["sweep-files", "equations", "models"])
def test_the_manual_s_examples_load(page, tmp_path):
    blocks = (ROOT / "docs" / f"{page}.md").read_text(encoding="utf-8").split("```toml\n")[1:]
    assert blocks
    for block in blocks:
        (tmp_path / "example.toml").write_text(block.partition("```")[0], encoding="utf-8")
        assert load(tmp_path / "example.toml").analyses


def test_a_formula_is_checked_all_over_a_huge_grid():
    axes = dict.fromkeys("uvwxy", span(0, 1, 101))
    assert load(sweep(**axes, mu="u*v*w*x*y")).axes_of(["mu"])[-1].name == "y"
    # Out of range at just one of the 1e10 points, far from every corner.
    distance = " + ".join(f"({name} - 0.37)^2" for name in axes)
    with pytest.raises(
        InputError, match=r"at u = 0\.37, v = 0\.37, w = 0\.37, x = 0\.37, y = 0\.37"
    ):
        load(sweep(**axes, c=f"{distance} - 1e-5"))


def test_a_state_is_a_density_even_if_no_analysis_reads_its_start():
    loaded = load({"model": {"equations": {"x": "2*x/(1 + x^2)"}}, "stability": {}})
    assert loaded.models[()].states[0].density


def test_a_box_below_zero_stops_a_state_from_being_a_density():
    typed = {"model": {"equations": {"x": "2*x/(1 + x^2)"}}}
    for low, density in [(0, True), (-1, False)]:
        loaded = load(typed | {"basins": {"box": {"x": [low, 1]}}})
        assert loaded.models[()].states[0].density == density


def test_loading_imports_no_heavy_library():
    script = (
        "import sys; from hostpara.spec import load;"
        "load({}, ['growth=ricker', 'R=2', 'c=2']);"
        "print({'numba', 'scipy', 'xarray', 'dask', 'zarr'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


NOISY = {"model": {"attack": "power"}, "parameters": {"r": 1, "gamma_r": 1}, "ensemble": {}}
LAGGING = {"H": "2*H*f", "P": "H*(1 - f)", "f": "exp(-P)"}


@pytest.mark.parametrize(
    ("given", "settings", "says"),
    [
        (sweep(), ["growth=rickr"], "Did you mean ricker"),
        (sweep(), ["model.grwth=ricker"], "Did you mean growth"),
        (sweep(), ["dynamics.step=9"], "Did you mean steps"),
        (sweep(), ["dynamic.steps=9"], "Did you mean dynamics"),
        (sweep(tables=["dynamic"]), [], "Did you mean dynamics"),
        (sweep(), ["c.nmu=3"], "unknown key"),
        (sweep(), ["muu=0.1"], "Did you mean mu"),
        (sweep(), ["q=2"], 'belongs to growth = "hassell"'),
        (sweep(), ["d_h=0.1"], r"belongs to \[dispersal\]"),
        (sweep(), ["steps=9"], "is an option of"),
        (sweep(), ["dynamics.R=9"], r"move it to \[parameters\]"),
        (sweep(), ["R"], "KEY=VALUE"),
        (sweep(), ["R=1"], "must be above 1"),
        (sweep(), ["R=nan"], "not a number"),
        (sweep(), ["R=true"], "not a number"),
        (sweep(), ["R=2,5"], "decimal comma"),
        (sweep(), ["c=inf"], "finite"),
        (sweep(), ["c=[]"], "empty"),
        (sweep(), ["timing=[]"], "empty"),
        (sweep(c=span(1, 2, 0)), [], "empty"),
        (sweep(), ["c=[1, 2, 1.0]"], "1 is repeated"),
        (sweep(), ["growth=[ricker, Ricker]"], "repeated"),
        (sweep(c=span(0, 2, 5, scale="log")), [], "above 0"),
        (sweep(c=span(1, 2, 1e12)), [], "at most 10,000,000"),
        (sweep(c=range(10**30)), [], "at most 10,000,000"),
        (sweep(**dict.fromkeys("RcKk", span(2, 3, 10**4))), [], "limits"),
        (sweep(R=[2, 3]), ["c=2.5 - R"], "-0.5 is out of range at R = 3"),
        (sweep(), ["c=log(1 - R)"], "no real value"),
        (sweep(), ["c=RR"], "uses RR, which has no value"),
        (sweep(), ["c=k", "k=c"], "derived from itself"),
        (sweep(), ["c=9^9^9^9"], "finite"),
        (sweep(), ["c=period", "period=[1,2]"], "results use this name"),
        (sweep({"growth": "hassell"}, q=[1, 0.001]), [], r"R\^\(1/q\) is beyond"),
        (sweep({"growth": ["hassell", "hill"]}, q=math.inf), [], 'for growth = "hill"'),
        (sweep(), ["timing=larval", "mu=0.1"], "must be 0"),
        (sweep(), ["timing=larval", "growth=ricker"], "takes the growths"),
        (sweep(), ["kind=map"], "belongs to kind"),
        (sweep(), ["dynamics.steps=-1"], "dynamics.steps: must be"),
        (sweep(), ["dynamics.transient=true"], "must be a number"),
        (NOISY, [], "sigma or cv_r"),
        (NOISY, ["sigma=1", "cv_r=1"], "not both"),
        (NOISY, ["lattice={}"], r"analyses that do are .*\[stability\]"),
        ({"model": {"equations": LAGGING}}, ["H0=1", "P0=1"], r"move it to \[model.define\]"),
        ({"model": {"equations": {"x": "x/2"}}}, ["x=1"], "its start is x0"),
        ({"model": {"equations": {"x": "e^x"}}}, [], r"write exp\(x\)"),
        ({"model": {"equations": {"x": "d_h*y", "y": "x"}}, "lattice": {}}, [], "rename it"),
        (3, [], "path of a TOML file or a dict"),
    ],
)
def test_refusals(given, settings, says):
    with pytest.raises(InputError, match=says):
        load(given, settings)
