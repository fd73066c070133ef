"""Models as people write them: each is read, or its writer is told what to type."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hostpara.errors import InputError
from hostpara.spec import load
from hostpara_kernels.symbolic.numeric import evaluate
from support.expressions import seeded

RICKER = {"N": "N*exp(r - N)"}
SEASON = {"L": {"start": "r*N", "rate": "-L^2"}}


def sweep(equations=RICKER, parameters=None, tables=None, **model):
    parameters = {"r": 2} if parameters is None else parameters
    return {"model": {"equations": equations, **model}, "parameters": parameters, **(tables or {})}


def model_of(source, *settings):
    [model] = load(source, settings).models.values()
    return model


@pytest.mark.parametrize(
    "line",
    [
        'N = "N*exp(r - N[t-2])"',
        'N[t+1] = "N[t]*exp(r - N[t - 2])"',
        'N(t + 1) = "N(t)*exp(r - N(t-2))"',
        '"N_{t+1}" = "N_{t}*exp(r - N_{t−2})"',
    ],
)
def test_ways_to_write_a_lag(tmp_path, line):
    (file := tmp_path / "lag.toml").write_text(f"[model.equations]\n{line}\n[parameters]\nr = 1\n")
    usual = model_of(sweep({"N": "N*exp(r - N[t-2])"}))
    assert (model_of(file).update, len(usual.states), len(usual.visible)) == (usual.update, 3, 1)


@pytest.mark.parametrize("lines", ['dN/dt = "g"\ng = "r*N"', 'N\' = "r*N"', 'N = "r*N"'])
def test_ways_to_write_a_rate(tmp_path, lines):
    kind = "" if "dt" in lines else '[model]\nkind = "ode"\n'
    (file := tmp_path / "ode.toml").write_text(
        f"{kind}[model.equations]\n{lines}\n[parameters]\nr=1"
    )
    found = load(file)
    assert (found.spec["model"]["kind"], list(found.analyses)) == ("ode", ["dynamics", "stability"])
    assert evaluate(model_of(file).update[0], {"r": 2, "N": 3}) == 6


@pytest.mark.parametrize(
    ("source", "settings"),
    [
        (sweep({"N": "floor*N + sign*t"}, {"floor": 2, "sign": 3, "t": 5}), []),
        (sweep({"N": "floor*N + sign*t"}, {"floor": 2, "sign": 3}), ["t=5"]),
        (sweep({"N": "2*N + 3*t"}, {}, {"cases": {"rows": [{"t": 5}]}}), []),
        (sweep({"N": "2*N + 3*t"}, {}, define={"t": 5}), []),
        (sweep({"N": "period*N + season*outputs"}, {}), ["period=2", "season=3", "outputs=5"]),
    ],
)
def test_names_that_were_parameters_still_are(source, settings):
    found, model = load(source, settings), model_of(source, *settings)
    assert len(model.states) == 1
    assert evaluate(model.update[0], {"t": 5, **found.fixed, "N": 1}) == 17


def test_a_t_that_varies_over_a_lattice_is_no_time():
    source = sweep({"N": "t*N", "P": "N"}, {"d_h": 0.1}, {"lattice": {"vary": {"t": [1, 2]}}})
    assert model_of(source).parameter_names == ("t",)


def test_whole_numbers_have_the_species_of_their_means():
    equations = {"H": "round(r*H*exp(-H - P))", "P": "floor(H*(1 - exp(-P)))"}
    assert [species.name for species in model_of(sweep(equations)).species] == ["H", "P"]


def test_starts_with_an_underscore():
    classes = {"n1": "n10", "n10": "n1"}
    found = load(sweep(classes, {"n1_0": 2, "n10_0": [3, 4]}))
    assert (found.fixed["n1_0"], [axis.name for axis in found.axes]) == (2, ["n10_0"])
    assert found.evaluate("n100", {"n10_0": np.array([3, 4])}).tolist() == [3, 4]
    # A helper of that name was never a start.
    assert load(sweep(RICKER, {"N_0": 5, "r": "N_0/2"})).fixed["N0"] == 0.1


def test_the_normal_form_gives_the_same_sweep_again():
    source = sweep(
        {"N": "L*(1 - I) + (t == 2 or not N[t-tau] >= 1)"},
        {"r": 2, "tau": [1, 2], "N_0": 1},
        define={"I": {"Solves": "1 − I == exp(-N*I)", "between": [0, 1]}},
        season={"Duration": 0.5, **SEASON},
        outputs={"attacked": "L*I"},
    )
    found = load(source)
    assert load(found.spec).spec == found.spec
    assert load(found.spec).models == found.models
    assert list(found.analyses) == ["dynamics"]
    assert "I = the solution of 1 - I = exp(-I*N) between 0 and 1" in found.equations[()]


def test_the_usual_analyses_of_each_kind():
    larval = {"model": {"growth": "beverton_holt", "timing": "larval", "escape": "type2"}}
    assert "suppression" in load(larval | {"parameters": {"R": 2, "c": 2, "Th": 0.1}}).analyses
    assert list(load({"model": {"attack": "power"}, "parameters": {"r": 1}}).analyses) == [
        "stability"
    ]
    assert list(load(sweep({"N": "N*exp(c - N)"}, {"c": 1})).analyses) == ["dynamics", "stability"]


FORCED = {"N": "N*exp(r*cos(2*pi*t/T) - N)"}


@pytest.mark.parametrize(
    ("source", "says"),
    [
        (sweep({"N": "r*N[t-1.5]"}), r"equations.N: a lag is a whole number"),
        (sweep({"N": "r*N[t+2]"}), "whole number"),
        (
            sweep({"N": "r*N[t-tau]"}, {"r": 1, "tau": [1, 1.5]}),
            "tau.*not a whole number at tau = 1.5",
        ),
        (sweep({"N": "r*N[t-tau]"}, {"r": 1, "tau": -1}), "below 0"),
        (sweep({"N": "r*N[t-tau]"}, {"r": 1, "tau": [1, 40]}), "more than 31 at tau = 40"),
        (sweep({"N": "r*N[t-32]"}), "more than 31"),
        (sweep({"N": "r*N[t-N]"}), "only numbers and parameters"),
        (sweep({"N": "r(t - 1)"}), r"write r\*"),
        (sweep({"N": "r*N[-1]"}), r"write N\[t - 1\]"),
        (sweep({"N": "V[t-1]"}, define={"V": "r*N"}), "only the states"),
        (sweep({"N": "r*N_t"}), "present value of a state, write N"),
        (sweep({"N[t]": "r*N[t-1]"}), r"write N\[t\+1\] on the left"),
        (sweep({"N": "r*N[t-1]"}, kind="ode"), "stages in a row"),
        (sweep({"dN/dt": "r*N"}, kind="map"), 'set kind = "ode"'),
        (sweep({"N(t+1)": "r*N"}, kind="ode"), "write dN/dt"),
        (sweep({"dN": "r*N"}, kind="ode"), "write its key as dN/dt"),
        (sweep(period=3), "no equation uses t"),
        (sweep(FORCED, {"r": 1, "T": 4}, period=3), "do not repeat after their period"),
        (sweep(FORCED, {"r": 1, "T": [2, 2.5]}, period="T"), "not a whole number at T = 2.5"),
        (sweep({"N": "r*N*(t > 5)"}, period=3), "model.period: the equations do not repeat"),
        (sweep(FORCED, {"r": 1, "T": 3, "t": 1}, period=3), "another meaning"),
        (sweep(FORCED, {"r": 1, "T": 0}, period="T", kind="ode"), "not above 0"),
        (sweep({"N": "r*N/t"}, tables={"basins": {}}), "no long run"),
        (sweep({"N": "N*(r - (N > 1))"}, kind="ode", tables={"dynamics": {}}), "smooth switch"),
        (sweep({"N": "V"}, define={"V": "r*N + V^2"}), r'V = \{ solves = "V = ...", between'),
        (sweep({"N": "V"}, define={"V": {"solves": "V = r*N"}}), "has no between"),
        (sweep({"N": "V"}, define={"V": {"solves": "V - r", "between": [0, 1]}}), "one ="),
        (sweep({"N": "V"}, define={"V": {"solves": "N = r", "between": [0, 1]}}), "have V in it"),
        (sweep({"N": "V"}, define={"V": {"solves": "V = r", "between": [1, 0]}}), "low below high"),
        (sweep({"N": "L"}, season={"L": "r*N"}), "needs a start and a rate"),
        (
            sweep({"N": "L"}, season={"L": {"start": "L", "rate": "r"}}),
            "no value before the season",
        ),
        (sweep({"N": "L"}, season={"L": {"start": "r", "rate": "N'"}}), "only after the season"),
        (sweep({"N": "L"}, season={"L": {"start": "N", "rate": "-(L > r)"}}), "smooth switch"),
        (sweep(season={"N": {"start": 1, "rate": 1}}), "season.N: is also a state"),
        (sweep({"N": "L"}, season={"duration": -1, **SEASON}), "at least 0"),
        (sweep({"N": "L"}, season={"duration": "-r", **SEASON}), "duration is negative"),
        (sweep(kind="ode", season=SEASON), 'belongs to kind = "map"'),
        (sweep(outputs={"N": "2*N"}), "outputs.N: is also a state"),
        (sweep(RICKER, {"r": 1, "N0": 1, "N_0": 1}), "given twice"),
        (sweep(tables={"orbit": {"dt": 0.1}}), "for differential equations"),
        ({"model": {"growth": "1/(1 + H*t)"}, "parameters": {"R": 2, "c": 1}}, "only in a whole"),
    ],
)
def test_refusals(source, says):
    with pytest.raises(InputError, match=says):
        load(source)


_WORDS = [
    "N",
    "L",
    "V",
    "t",
    "r",
    "N'",
    "N[t-1]",
    "N[t-r]",
    "L[t-1]",
    "0",
    "2",
    "sin(t)",
    "mod(t, r)",
]
_SHAPES = [
    "{0}*{1}",
    "{0} - {1}",
    "{0}/{1}",
    "{0}^{1}",
    "({0} > {1})",
    "if({0}, {1}, 0)",
    "floor({0})",
]
_TEXTS = st.recursive(
    st.sampled_from(_WORDS),
    lambda parts: st.builds(str.format, st.sampled_from(_SHAPES), parts, parts),
    max_leaves=4,
)
_PARTS = {
    "kind": st.sampled_from(["map", "ode"]),
    "period": st.sampled_from([2, "r", 0.5, "t"]),
    "outputs": st.fixed_dictionaries({"out": _TEXTS}),
    "season": st.fixed_dictionaries(
        {"L": st.fixed_dictionaries({"start": _TEXTS, "rate": _TEXTS})}
    ),
    "define": st.fixed_dictionaries(
        {
            "V": _TEXTS
            | st.fixed_dictionaries(
                {"solves": _TEXTS.map("V = {}".format), "between": st.just([0, 1])}
            )
        }
    ),
}


@seeded(150)
@given(_TEXTS, st.fixed_dictionaries({}, optional=_PARTS))
def test_any_mixture_is_a_model_or_a_refusal(text, model):
    parameters = {"r": 2} | {
        x: 1 for x, key in (("L", "season"), ("V", "define")) if key not in model
    }
    try:
        found = model_of(sweep({"N": f"r*L*V*({text})"}, parameters, **model))
    except InputError as refusal:
        assert not any(word in str(refusal) for word in ("_clock", "_timer", "_season", "_unknown"))
    else:
        assert [state.name for state in found.visible] == ["N"]
