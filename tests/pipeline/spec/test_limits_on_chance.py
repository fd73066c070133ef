"""Chances and starts that would make a run of whole individuals meaningless."""

import pytest

import hostpara
from hostpara import InputError
from hostpara.spec import load
from support.classes import words

TABLES = ("ensemble", "lattice")
VALUES = {"F": 3, "w": 0.8, "H0": 1, "P0": 0.5, "individuals": 400}


def sweep(table, chance="w", cv=None, options=None, **values):
    equations = {"H": "F*H/(1+H)*exp(-P)", "P": f"binomial(poisson(3*H*(1-exp(-P))), {chance})"}
    return {
        "model": {"equations": equations},
        "parameters": VALUES | ({"d_h": 0.3} if table == "lattice" else {}) | values,
        "environment": {"w": {"distribution": "lognormal", "cv": cv}} if cv else {},
        table: {"demographic": True} | (options or {}),
    }


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"w": [0.5, 1.3]}, "parameters.w: the chance w of a binomial is above 1 at w = 1.3"),
        ({"chance": "1 - w", "w": 1.3}, "the chance 1 - w of a binomial is below 0"),
        ({"chance": "1.3"}, "the chance is from 0 to 1"),
        ({"cv": 0.1}, "environment.w: in many of its draws .* above 1, .* beta for a fraction"),
        ({"cv": 0.1, "chance": "v", "v": "1 - w"}, "environment.w: .* chance v .* below 0"),
        ({"individuals": [0.9, 40]}, "parameters.P0: .* at individuals = 0.9, .* to nobody"),
    ],
)
def test_it_is_refused(table, changes, message):
    with pytest.raises(InputError, match=message):
        load(sweep(table, **changes))


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize("values", [{"w": [0, 1]}, {"P0": 0}, {"individuals": 1}, {"cv": 0.05}])
def test_the_ends_are_allowed(table, values):
    assert table in load(sweep(table, **values)).analyses


def test_a_start_that_is_not_counted_everywhere_may_be_small():
    assert load(sweep("lattice", options={"vary": {"P0": [0, 1]}}, P0=1e-6))
    assert load(sweep("noise", P0=1e-6) | {"dynamics": {}})


def test_a_start_at_the_equilibrium_is_allowed():
    tables = {"model": {"kind": "lotka_volterra"}, "ensemble": {"demographic": True}}
    assert load(tables | {"parameters": {"r": 2, "individuals": 5}})


@pytest.mark.slow
def test_a_rare_chance_above_1_is_out_of_range_and_no_loss():
    options = {"size": 8, "synchrony": 0, "transient": 0, "steps": 400}
    ds = hostpara.run(sweep("lattice", cv=0.07, options=options), workers=1)
    assert words(ds.lattice_class) == "out_of_range" and ds.lattice_persistence.isnull()


@pytest.mark.parametrize(
    ("dispersal", "message"),
    [({"H": 0.1, "p": 0.4}, "Did you mean P"), ({"H": 0.1}, "add P = 0 if it stays put")],
)
def test_a_state_missing_from_dispersal_is_named_before_d_h_is_missed(dispersal, message):
    with pytest.raises(InputError, match=message):
        load(sweep("lattice", options={"dispersal": dispersal}) | {"parameters": VALUES})
