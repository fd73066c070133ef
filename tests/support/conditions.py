"""Seeded random expressions with conditions, rounding, time and lags, as typed and in Python."""

import math
import random

from scipy.special import lambertw

_LEAVES = [("x", "x[-1]"), ("y", "y[-1]"), ("a", "a"), ("t", "t"), ("0.37", "0.37"), ("2", "2")]
_LEAVES += [("x[t-1]", "x[-2]"), ("y[t - lag]", "y[-1 - lag]"), ("x(t-2)", "x[-3]")]
_SHAPES = [
    *((f"({{0}} {sign} {{1}})",) * 2 for sign in "+-*"),
    *((f"({{0}} {sign} {{1}})", f"float({{0}} {sign} {{1}})") for sign in ("<", "<=", ">", ">=")),
    ("(floor({0}) == floor({1}))", "float(floor({0}) == floor({1}))"),
    ("(mod(t, 3) != 1)*{0}", "(t % 3 != 1)*{0}"),
    ("({0} > 1 and {1} < 2)", "float({0} > 1 and {1} < 2)"),
    ("({0} > 1 or not {1} < {2})", "float({0} > 1 or not {1} < {2})"),
    ("if({0} > a, {1}, {2})", "({1} if {0} > a else {2})"),
    ("ifelse({0} > 0, log(abs({0}) + x), {1})", "(log(abs({0}) + x[-1]) if {0} > 0 else {1})"),
    *((f"{name}({{0}})",) * 2 for name in ("floor", "ceil", "round", "sign", "sin")),
    ("floor(t/3)*{0}", "floor(t/3)*{0}"),
    ("lambertw(abs({0}))",) * 2,
]
_FUNCTIONS = {name: getattr(math, name) for name in ("floor", "ceil", "log", "sin")}
_FUNCTIONS |= {"sign": lambda v: int(v > 0) - int(v < 0), "lambertw": lambda v: lambertw(v).real}


def random_expressions(count, seed):
    """Pairs of texts. Every shape is the outermost of one, if there are enough."""
    draw = random.Random(seed)

    def grown(depth, shape=None):
        if not depth:
            return draw.choice(_LEAVES)
        parts = [grown(draw.randrange(depth)) for _ in range(3)]
        templates = shape or draw.choice(_SHAPES)
        return tuple(
            f"({x.format(*own)})"
            for x, own in zip(templates, zip(*parts, strict=True), strict=True)
        )

    return [grown(3, _SHAPES[i % len(_SHAPES)]) for i in range(count)]


def in_python(text, **values):
    """A state is the list of its values so far."""
    return float(eval(text, {**_FUNCTIONS, **values}))
