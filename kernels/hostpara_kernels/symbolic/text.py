"""An expression as a user would type it."""

import sympy as sp
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from hostpara_kernels.symbolic.guarded import MAX_EXACT
from hostpara_kernels.symbolic.jumps import Comparison


class _Printer(StrPrinter):
    def _print_Float(self, expr: sp.Expr) -> str:
        return repr(float(expr)).removesuffix(".0")

    def _print_Rational(self, expr: sp.Expr) -> str:
        return super()._print_Rational(expr) if expr.q <= MAX_EXACT else self._print_Float(expr)

    def _print_Past(self, expr: sp.Expr) -> str:
        state, lag = expr.args
        return f"{self._print(state)}[t - {self.parenthesize(lag, PRECEDENCE['Add'])}]"

    def _print_Drawn(self, expr: sp.Expr) -> str:
        return f"{expr.law}({self.stringify(expr.arguments, ', ')})"

    def _print_Solved(self, expr: sp.Expr) -> str:
        _, left, right, low, high = map(self._print, expr.args)
        return f"the solution of {left} = {right} between {low} and {high}"

    def _print_Function(self, expr: sp.Expr) -> str:
        if isinstance(expr, Comparison):
            return f"({self.stringify(expr.args, f' {expr.operator} ')})"
        return f"{expr.func.__name__.lower()}({self.stringify(expr.args, ', ')})"

    def _print_Add(self, expr: sp.Expr, order: str | None = None) -> str:
        # 1 - mu reads better than -mu + 1.
        terms = sorted(
            expr.as_ordered_terms(), key=lambda t: (t.could_extract_minus_sign(), not t.is_number)
        )
        return super()._print_Add(sp.Add(*terms, evaluate=False), order="none")

    _print_Abs = _print_Max = _print_Min = _print_Mod = _print_LambertW = _print_Function


def text(expression: sp.Expr) -> str:
    return _Printer().doprint(expression).replace("**", "^")
