import math
import re

import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.special import lambertw

from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.numeric import OPERATIONS, evaluate
from hostpara_kernels.symbolic.parse import FUNCTIONS, ExpressionError, canonical, meant, parse
from hostpara_kernels.symbolic.rewrite import stabilise
from hostpara_kernels.symbolic.signs import Signs
from hostpara_kernels.symbolic.text import text as as_text
from support.expressions import exact, seeded, texts


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-x^2", -9),
        ("2^x^2", 512),
        ("2**-x", 0.125),
        ("x - 1 - 1", 1),
        ("12/x/2", 2),
        ("2*x % 4", 2),
        ("mod(-x, 2*pi)", 2 * math.pi - 3),
        ("max(1, x, 2) + min(x, .5)", 3.5),
        ("Exp(1)*LN(x)", math.e * math.log(3)),
        ("log10(x) + tan(x)", math.log10(3) + math.tan(3)),
        ("[x + 1]*{x - 1}", 8),
        ("2 × x² − π·x⁻¹", 18 - math.pi / 3),
        ("1/(1 + exp(-2000.5*(x - 3)))", 0.5),
        ("1e-3*x\n + 1.", 1.003),
        ("(x > 2) + 2*(x >= 4) + 4*(x ≤ 3) + 8*(x < 3) + 16*(x == 3) + 32*(x ≠ 3)", 21),
        ("1 < x <= 3 and not x == 2", 1),
        ("x < 1 or x > 2 and x > 5", 0),
        ("(x > 1 && !(x > 5)) + (0 | x) + (x & 0)", 2),
        ("not(x) + 1", 0),
        ("IF(x > 5, log(-x), ifelse(x, -1, 1))", -1),
        ("floor(-x/2) + 10*ceil(x/2) + 100*sign(-x)", -82),
        ("round(x - 0.5) + round(x + 0.5)", 6),
        ("floor((x + 46)/49)", 1),
        ("lambertW(x*exp(x))", 3),
        ("tanh(99*" * 20 + "x" + ")" * 20, 1),
    ],
)
def test_values(text, value):
    assert evaluate(parse(text), {"x": 3}) == pytest.approx(value, rel=1e-15)
    assert parse(canonical(text)) == parse(text)


def test_names_that_python_or_sympy_reserve_are_ordinary():
    names = ["lambda", "gamma", "beta", "E", "I", "N", "S", "O", "Q", "e", "re", "if", "λ", "θ_1"]
    assert names_in(parse(" + ".join(names))) == sorted(names)


def test_the_newer_words_are_still_names_where_they_were():
    text = "floor*sign - not - and^or + if/round + not*ceil"
    values = {name: i + 2 for i, name in enumerate(names_in(parse(text)))}
    in_python = eval(re.sub(r"[a-z]+", lambda x: str(values[x[0]]), text).replace("^", "**"))
    assert (len(values), canonical(text)) == (8, text)
    assert evaluate(parse(text), values) == pytest.approx(in_python)


def test_lambert_w_has_all_its_digits():
    x = np.r_[np.geomspace(1e-300, 1e300, 601), -np.geomspace(1e-20, 0.36, 200), 0]
    np.testing.assert_allclose(evaluate(parse("lambertw(x)"), {"x": x}), lambertw(x).real, 2e-15)
    near_branch = np.geomspace(1e-12, 1e-2, 50) - 1 / math.e
    w = evaluate(parse("lambertw(x)"), {"x": near_branch})
    np.testing.assert_allclose(w * np.exp(w), near_branch, 1e-15)


def test_greek_letters_stand_for_their_names_only_when_not_known_themselves():
    assert [meant(x, ["mu", "λ", "theta0"]) for x in ["μ", "lambda", "θ0"]] == ["mu", "λ", "theta0"]
    assert meant("μ", ["mu", "μ"]) == "μ"


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("9^9^9^9", "finite"),
        ("(2*x)^(9^9)", "exponent"),
        ("(((9*x)^999)^999)^999", "finite"),
        ("exp(999*999*999*log(9*x))", "finite"),
        ("1" + "0" * 400, "finite"),
        ("x/0", "division by zero"),
        ("sqrt(-1)*x", "real"),
        ("log(0)", "finite"),
        ("mod(x, 0)", "period"),
        ("(" * 500 + "x" + ")" * 500, "nests"),
        ("-" * 500 + "x", "nests"),
        ("x" + "^x" * 500, "nests"),
        ("x" + "%a" * 500, "levels"),
        ("tan(" * 20 + "x" + ")" * 20, "parts"),
        ("x+" * 3000 + "x", "longer"),
        ("__import__('os')", "found '__import__'"),
        ("open('f')", "not a function"),
        ("x.real", "not allowed"),
        ("x if a else y", r"as in if\(x > 1, a, b\)"),
        ("x > 1 ? a : b", r"as in if\(x > 1, a, b\)"),
        ("if (x > 1) a else b", r"as in if\(x > 1, a, b\)"),
        ("if(x > 1, a)", "value if not"),
        ("a*(x = 1)", "write =="),
        ("x <> 1", "write !="),
        ("AND(x > 1, a > 1)", "as an operator"),
        ("N[t - 1]", "only a whole map"),
        ("lambertw(-1)", "real"),
        ("2x", r"write 2\*x"),
        ("r(1 - x)", r"write r\*"),
        ("exq(x)", "did you mean exp"),
        ("0,5*x", "decimal comma"),
        ("exp(0,5*x)", "comma"),
        ("(x", "never closed"),
        ("x)", "has no"),
        ("", "the end"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, says):
    with pytest.raises(ExpressionError, match=says):
        parse(text)


@seeded(150)
@given(texts)
def test_parsed_text_has_the_value_that_mpmath_gives(text):
    point = {"x": 0.7319, "y": 1.2871, "a": 0.4153}
    truth = exact(text, **point)
    assume(truth is not None and exact(text, 15, **point) == pytest.approx(truth, rel=1e-12))
    expression = parse(text)
    for form in (expression, parse(as_text(expression))):
        assert evaluate(form, point) == pytest.approx(truth, rel=1e-8, abs=1e-9)


_PIECES = [*"+-*/^%(),.'xy0129e ", "**", "pi", "999", "1e308", "1e-320", "0.5", "λ", "²", "−"]
_PIECES += [*"<>=!&|?:[]t", "<=", "==", " and ", " or ", "not ", "x[t-", "else"]


@seeded(400)
@given(
    st.lists(st.sampled_from([*_PIECES, *(f"{f}(" for f in FUNCTIONS)]), max_size=12).map("".join)
    | st.text(max_size=12)
    | texts
)
def test_any_text_gives_a_whitelisted_expression_or_a_refusal(text):
    try:
        expression = stabilise(parse(text), Signs({"x": (0, math.inf), "a": (1, 2)}))
    except ExpressionError:
        return
    assert parse(canonical(text)) == parse(text)
    for node in sp.preorder_traversal(expression):
        if node.is_Atom:
            assert node.is_Symbol or node is sp.pi or (node.is_Number and math.isfinite(node))
        else:
            assert node.is_Mul or node.func in OPERATIONS
