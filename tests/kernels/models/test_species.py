"""Which states make a species, which are clocks, and which model each point gets."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hostpara_kernels.models.clocks import LONGEST_PERIOD, repeats
from hostpara_kernels.models.typed import typed_map
from hostpara_kernels.models.typed_terms import with_terms
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.parse import parse

ATTACKED = "H*(1 - exp(-a*P))"
MAPS = {
    "stages": ({"J": "F*A", "A": "s*J + p*A"}, ["A J"]),
    "lags": (
        {"H": "H*exp(r*(1 - L) - a*Q)", "L": "H", "P": "H*(1 - exp(-a*Q))", "Q": "P"},
        ["H L", "P Q"],
    ),
    "attacked larvae": (
        {"J": "F*A*exp(-a*P)", "A": "J/(1 + J)", "I": "A*(1 - exp(-a*P))", "P": "k*I"},
        ["A J", "I P"],
    ),
    "patches": (
        {
            "H": "R*H*exp(-P) + d*(G - H)",
            "G": "R*G*exp(-Q) + d*(H - G)",
            "P": "(1 - d)*H*(1 - exp(-P)) + d*G*(1 - exp(-Q))",
            "Q": "d*H*(1 - exp(-P)) + (1 - d)*G*(1 - exp(-Q))",
        },
        ["G H", "P Q"],
    ),
    "releases": ({"H": "R*H*exp(-a*P)", "P": f"s*P + {ATTACKED} + m"}, ["H", "P"]),
    "predator": ({"H": "H*exp(r - H - a*P)", "P": "P*exp(c*H - d)"}, ["H", "P"]),
    "hyperparasitoid": (
        {"H": "R*H*exp(-P)", "P": "H*(1 - exp(-P))*exp(-Q)", "Q": "H*(1 - exp(-P))*(1 - exp(-Q))"},
        ["H", "P", "Q"],
    ),
    "count": ({"N": "N*exp(sin(t) - N)", "t": "t + 1"}, ["N"]),
    "two sexes": ({"F": "b*F*M/(F + M)*exp(-F)", "M": "b*F*M/(F + M)"}, ["F M"]),
    "0/0": (
        {"H": "R*H*exp(-P)/(1 + H*(1 - exp(-P))/P)", "P": "P*log(1 + H*(1 - exp(-P))/P)"},
        ["H", "P"],
    ),
    "free power": (
        {"H": "R*H*exp(-P^(n - 1))", "P": "H*(1 - exp(-P^(n - 1)))"},
        ["H", "P"],
    ),
    "season": ({"N": "N*exp(r - N)", "r": "2 + cos(t)", "t": "mod(t + 1, 4)"}, ["N"]),
    "no populations": ({"x": "1 - a*x^2 + y", "y": "b*x"}, []),
}


@pytest.mark.parametrize("name", MAPS)
@settings(derandomize=True, deadline=None, max_examples=4)
@given(data=st.data())
def test_species_and_their_host_are_found_in_any_order_of_the_states(name, data):
    equations, expected = MAPS[name]
    order = data.draw(st.permutations(list(equations)))
    model = typed_map({state: equations[state] for state in order})
    host_first = [" ".join(sorted(species.states)) for species in model.species]
    assert [*host_first[:1], *sorted(host_first[1:])] == expected
    assert all(x.name == "+".join(sorted(x.states, key=order.index)) for x in model.species)


def test_declared_species_are_densities_and_keep_their_names_and_order():
    equations = {"P": "H*(1 - exp(-P))", "H": "r*H*(1 - H)*exp(-P)"}
    assert not typed_map(equations).density_symbols
    model = typed_map(equations, species={"pest": ["H"], "wasp": ["P"]})
    assert model.species == (("pest", ("H",)), ("wasp", ("P",)))
    assert len(model.density_symbols) == 2


@pytest.mark.parametrize(
    ("update", "turn"),
    [
        ("mod(t + 1, 3)", "1/3"),
        ("mod(t + w, n)", "w/n"),
        ("mod(t, 12) + 1", "1/12"),
        ("1 - t", "1/2"),
        ("mod(2*t, 1)", None),
        ("mod(t + x, 1)", None),
        ("mod(t + sin(t), 7)", None),
        ("t + 1", None),
    ],
)
def test_clocks(update, turn):
    clock, _ = typed_map({"t": update, "x": "x*t"}).states
    assert clock.turn == (turn and parse(turn))


@settings(derandomize=True, deadline=None)
@given(st.fractions(-3, 3, max_denominator=3 * LONGEST_PERIOD))
def test_a_clock_repeats_if_its_turn_is_a_fraction(turn: Fraction):
    turns = np.array([float(turn), float(turn) + math.sqrt(2) / 1000, np.nan])
    assert repeats(turns).tolist() == [turn.denominator <= LONGEST_PERIOD, False, False]


LEAKY = {"H": "R*H*exp(-a*P)", "P": f"P - d*P + {ATTACKED}"}
VALUES = st.tuples(*[st.sampled_from(x) for x in ([-1, 0, 0.5], [0, 0.5, 1, 1.5], [-1, 0, 2])])


def variants(rows):
    points = Points.of(R=2, H0=1, **dict(zip(["a", "d", "P0"], np.transpose(rows), strict=True)))
    ranges = {name: (x.min(), x.max()) for name, x in points.values.items()}
    shares = typed_map(LEAKY, ranges=ranges).variants(points)
    assert sorted(np.concatenate(list(shares.values()))) == list(range(len(rows)))
    return {i: model for model, chosen in shares.items() for i in chosen}


@settings(derandomize=True, deadline=None, max_examples=12)
@given(st.lists(VALUES, min_size=2, max_size=4))
def test_a_point_gets_the_model_that_it_would_have_alone(rows):
    together = variants(rows)
    for i, (a, d, P0) in enumerate(rows):
        assert together[i] == variants([rows[i]])[0]
        assert together[i].states[1].density == (a >= 0 and d <= 1 and P0 >= 0)


def test_a_typed_term_is_rewritten_only_at_the_points_where_that_is_safe():
    ranges = {"c": (1, 1), "kappa": (-1, 2)}
    model = with_terms("none", "(1 + c*P/kappa)^(-kappa)", "pupal", ranges=ranges)
    shares = model.variants(Points.of(c=1, kappa=[2, -1, 1]))
    assert [chosen.tolist() for chosen in shares.values()] == [[0, 2], [1]]
    alone = with_terms(
        "none", "(1 + c*P/kappa)^(-kappa)", "pupal", ranges=ranges | {"kappa": (2, 2)}
    )
    assert next(iter(shares)) == alone
