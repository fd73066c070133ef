"""The symbols and functions that expressions may hold, beyond SymPy's +, *, powers and pi.

Of SymPy's own functions these are used: exp, log, sin and cos. The ones below replace
SymPy's versions, which rewrite themselves or have derivatives that no kernel could evaluate.
"""

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

__all__ = [
    "Abs",
    "LambertW",
    "Max",
    "Min",
    "Mod",
    "Past",
    "Step",
    "expm1",
    "exprel",
    "internal",
    "log1p",
    "log1prel",
    "symbol",
]


def symbol(name: str) -> sp.Symbol:
    """A symbol with no assumptions, so that equal names are equal symbols everywhere."""
    return sp.Symbol(name)


def internal(name: str) -> sp.Symbol:
    """A symbol that can clash with none of a user's, whose names never start with `_`."""
    return sp.Symbol(f"_{name}")


class Step(sp.Function):
    """1 where x > 0, else 0."""

    nargs = 1

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


class Abs(sp.Function):
    nargs = 1

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 1 - 2 * Step(-self.args[0])


class Max(sp.Function):
    nargs = 2

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        second = Step(self.args[1] - self.args[0])
        return second if argindex == 2 else 1 - second


class Min(sp.Function):
    nargs = 2

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        second = Step(self.args[0] - self.args[1])
        return second if argindex == 2 else 1 - second


class Mod(sp.Function):
    """x modulo m, with the sign of m."""

    nargs = 2

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        x, m = self.args
        return sp.S.One if argindex == 1 else (self - x) / m


class LambertW(sp.Function):
    """The w ≥ −1 with w e^w = x."""

    nargs = 1

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return sp.S.Zero if x is sp.S.Zero else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.exp(-self) / (1 + self)


class Past(sp.Function):
    """Past(x, lag) is x[t − lag]. A model replaces it by a state before anything is computed."""

    nargs = 2


class tanh(sp.tanh):
    """To tell whether its own tanh is real, SymPy takes a time exponential in the nesting."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return 1 - self**2

    def _eval_is_real(self) -> None:
        return None

    _eval_is_finite = _eval_is_real


class exprel(sp.Function):
    """(e^x − 1)/x, which is 1 at 0."""

    nargs = 1

    @classmethod
    def eval(cls, x: sp.Expr) -> sp.Expr | None:
        return sp.S.One if x is sp.S.Zero else None

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return exprel_slope(self.args[0])


class log1prel(sp.Function):
    """log(1 + x)/x, which is 1 at 0."""

    nargs = 1

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return log1prel_slope(self.args[0])


class exprel_slope(sp.Function):
    """The derivative of `exprel`; written out, it would cancel near 0."""

    nargs = 1

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return exprel_derivative(self.args[0], 2)


class log1prel_slope(sp.Function):
    """The derivative of `log1prel`; written out, it would cancel near 0."""

    nargs = 1

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return log1prel_derivative(self.args[0], 2)


class _HigherDerivative(sp.Function):
    """Its arguments are x and the order."""

    nargs = 2

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        x, order = self.args
        return self.func(x, order + 1) if argindex == 1 else sp.S.Zero


class exprel_derivative(_HigherDerivative):
    pass


class log1prel_derivative(_HigherDerivative):
    pass
