import math

import pytest
from hypothesis import assume, given

from hostpara_kernels.symbolic.numeric import evaluate
from hostpara_kernels.symbolic.parse import parse
from hostpara_kernels.symbolic.rewrite import minus_log, stabilise
from hostpara_kernels.symbolic.signs import Signs
from support.expressions import exact, seeded, texts

RANGES = dict.fromkeys("xyH", (0, math.inf)) | dict.fromkeys(["a", "k", "R"], (0.1, 5))


@pytest.mark.parametrize(
    "text",
    [
        "1 - exp(-a*x)",
        "H - H*exp(-x)",
        "2.5*(1 - exp(-x))*H",
        "1 - (mu + (1 - mu)*exp(-x))",
        "H - H*(mu + (1 - mu)*exp(-x))",
        "H*(1 - (0.1 + 0.9*exp(-x)))",
        "1 - 0.7 - 0.3*exp(-x)",
        "1 - exp(-x) + a*y",
        "1 - exp(-1e5*x) + a*y",
        "y - 0.5*a*y + 1 - exp(-x)",
        "R*H/(1 + H) - R*H*exp(-x)/(1 + H)",
        "1 - exp(-x)*exp(-a*y)",
        "exp(-a) - exp(-a - x)",
        "1 - (1 + a*x/k)^(-k)",
        "1 - (1 + x)^(-2)",
        "1 - (k/(k + x))^k",
        "1 - (1/(1 + x))^k",
        "1 - 1/(1 + x)",
        "1 - k/(k + x)",
        "1 - 2/(2 + x)",
        "1 - R^(-x)",
        "log(1 + x)",
        "log((k + x)/k)",
        "(1 + x/1e17)^(-1e17*k/x)",
        # These keep their digits as x grows, and must still do so.
        "mu + (1 - mu)*exp(-x)",
        "1 - mu + mu*exp(-x)",
        "H - H*(1 - exp(-x))",
        "H - (1 - mu)*H*(1 - exp(-x))",
        "H - mu*H*(1 - exp(-x))",
        "1 - x/(k + x)",
    ],
)
def test_digits_are_kept_for_tiny_and_large_densities(text):
    stable = stabilise(parse(text), Signs(RANGES))
    for x in [1e-200, 1e-17, 1e-9, 0.7, 60]:
        for mu in [0, 0.2, 1]:
            point = {"x": x, "y": x / 3, "H": 0.8, "a": 1.3, "k": 0.6, "R": 2, "mu": mu}
            truth = exact(text, 300, limit=math.inf, **point)
            assert evaluate(stable, point) == pytest.approx(truth, rel=1e-13, abs=1e-290)


@pytest.mark.parametrize(
    "fraction", ["exp(-a*x)", "(1 + a*x/k)^(-k)", "1/(1 + x)", "w*exp(-x) + (1 - w)*exp(-2*x)"]
)
def test_a_fraction_gives_its_hazard(fraction):
    hazard = minus_log(parse(fraction), Signs(RANGES | {"w": (0, 1)}))
    for x in [1e-100, 1e-9, 0.7, 200]:
        point = {"x": x, "a": 0.3, "k": 0.6, "w": 0.8}
        truth = exact(f"-log({fraction})", 300, **point)
        assert evaluate(hazard, point) == pytest.approx(truth, rel=1e-13, abs=0)


def test_a_power_of_what_may_be_negative_is_left_alone():
    stable = stabilise(parse("1 - (1 + x)^k"), Signs({"k": (2, 2)}))
    assert evaluate(stable, {"x": -4, "k": 2}) == -8


@seeded(200)
@given(texts)
def test_rewriting_never_changes_a_value(text):
    point = {"x": 0.7319, "y": 1.2871, "a": 0.4153}
    truth = exact(text, **point)
    assume(truth is not None and exact(text, 15, **point) == pytest.approx(truth, rel=1e-12))
    stable = stabilise(parse(text), Signs(RANGES))
    assert evaluate(stable, point) == pytest.approx(truth, rel=1e-8, abs=1e-9)
