"""Random expressions as text, and their values by mpmath, with no use of the project's parser."""

import ast
import operator

import mpmath as mp
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def _grow(parts):
    shapes = [
        *(f"({{0}}) {sign} ({{1}})" for sign in ["+", "-", "*", "/", "**"]),
        *(
            f"{name}({{0}})"
            for name in ["exp", "expm1", "log", "log1p", "sqrt", "sin", "cos", "tanh", "abs", "-"]
        ),
        "min({0}, {1})",
        "max({0}, {1})",
        "1 - exp(-({0}))",
        "({1}) - ({1})*exp(-({0}))",
        "({1}) + ({0})*({1})*expm1(-x)",
        "1 - (1 + {0})**(-({1}))",
        "1 - ({1})/({1} + {0})",
        "log(1 + {0})",
        "({0})**2",
    ]
    return st.builds(str.format, st.sampled_from(shapes), parts, parts)


texts = st.recursive(
    st.sampled_from(["x", "y", "a", "x", "y", "1", "2", "0.3", "2.5", "pi"]), _grow, max_leaves=10
)


def exact(text, digits=60, limit=1e6, **values):
    """The value of a text in Python's syntax; None where a step of it is not a moderate real."""

    def checked(function):
        def call(*arguments):
            result = function(*map(mp.mpf, arguments))
            if not isinstance(result, mp.mpf) or not abs(result) < limit:
                raise ArithmeticError
            return result

        return call

    def value(node):
        match node:
            case ast.Constant(number):
                return mp.mpf(repr(number))
            case ast.Name(name):
                return +mp.pi if name == "pi" else mp.mpf(values[name])
            case ast.UnaryOp(_, operand):
                return -value(operand)
            case ast.BinOp(left, op, right):
                return checked(_OPERATORS[type(op)])(value(left), value(right))
            case ast.Call(ast.Name(name), arguments):
                function = {"abs": abs, "min": min, "max": max}.get(name) or getattr(mp, name)
                return checked(function)(*map(value, arguments))

    with mp.workdps(digits):
        try:
            return float(value(ast.parse(text.replace("^", "**"), mode="eval").body))
        except ArithmeticError:
            return None


_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
