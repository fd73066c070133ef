"""The first three derivatives of expressions along a path, for traced functions.

This is forward differentiation in Taylor mode (Griewank and Walther, "Evaluating Derivatives"). A
*jet* is a value and its derivatives. Each node of an expression turns the jets of its arguments
into its own, so the work grows only as the expression does, and nothing is approximated. A jet goes
through a root by the implicit function theorem, and through an integration by being integrated.
"""

import math
from collections.abc import Mapping
from functools import cache, reduce

import numpy as np
import sympy as sp

from hostpara_kernels.compiler.emitter import Emitter
from hostpara_kernels.compiler.functions import choose
from hostpara_kernels.simd import Lanes, Vector
from hostpara_kernels.solvers.dormand_prince import System, integrate
from hostpara_kernels.symbolic.calculus import derivative
from hostpara_kernels.symbolic.functions import internal
from hostpara_kernels.symbolic.jumps import If, Jump
from hostpara_kernels.symbolic.procedures import Frozen, Integrated, Solved

ORDER = 3
# The derivatives of order 0 to `ORDER`.
Jet = list[Vector]


class Jets:
    """`emit` knows the parameters, and `moving` has the jets of the symbols on the path."""

    def __init__(self, emit: Emitter, moving: Mapping[sp.Expr, Jet]) -> None:
        self._known = dict(moving)
        self._emit = emit.inner({x: jet[0] for x, jet in moving.items()})
        self._moves = cache(self._depends_on_path)

    def __call__(self, expr: sp.Expr) -> Jet:
        if expr not in self._known:
            if not self._moves(expr):
                return _constant(self._emit(expr))
            self._remember(expr, self._derive(expr))
        return self._known[expr]

    def _remember(self, expr: sp.Expr, jet: Jet) -> None:
        self._known[expr], self._emit.known[expr] = jet, jet[0]

    def _depends_on_path(self, expr: sp.Expr) -> bool:
        is_flat = isinstance(expr, Jump | Frozen)
        return expr in self._known or (not is_flat and any(map(self._moves, expr.args)))

    def _with(self, moving: Mapping[sp.Expr, Jet]) -> "Jets":
        return Jets(self._emit, {**self._known, **moving})

    def _derive(self, expr: sp.Expr) -> Jet:
        if isinstance(expr, Solved):
            return self._root(expr)
        if isinstance(expr, Integrated):
            return self._integrated(expr)
        jets = list(map(self, expr.args))
        if expr.is_Add:
            return [sum(others, first) for first, *others in zip(*jets, strict=True)]
        if expr.is_Mul:
            return reduce(_product, jets)
        if isinstance(expr, If):
            (truth, *_), then, otherwise = jets
            return [choose(truth, a, b) for a, b in zip(then, otherwise, strict=True)]
        form = expr.func(*(x if x.is_Number else _part(i, 0) for i, x in enumerate(expr.args)))
        parts = {_part(i, k): x for i, jet in enumerate(jets) for k, x in enumerate(jet)}
        moving = tuple(i for i, x in enumerate(expr.args) if self._moves(x))
        return Emitter(parts, ()).each(_chain_rule(form, moving))  # type: ignore[no-any-return]

    def _root(self, node: Solved) -> Jet:
        """Each derivative of the residual is 0, and is linear in the highest of the unknown."""
        jet = _constant(self._emit(node))
        slope = self._emit.inner({node.unknown: jet[0]})(derivative(node.residual, node.unknown))
        for order in range(1, ORDER + 1):
            jet[order] = -self._with({node.unknown: list(jet)})(node.residual)[order] / slope
        return jet

    def _integrated(self, node: Integrated) -> Jet:
        duration, variables, longest_step = problem = node.problem
        pace = duration / Frozen(duration) if self._moves(duration) else sp.S.One

        def jets_in(flat: Lanes) -> list[Jet]:
            return [list(jet) for jet in np.reshape(flat, (len(variables), ORDER + 1))]

        def rates_at(flat: Lanes) -> Lanes:
            now = self._with({x.symbol: y for x, y in zip(variables, jets_in(flat), strict=True)})
            return np.ravel([now(pace * x.rate) for x in variables])

        start = np.ravel([self(x.start) for x in variables])
        sizes = np.ravel([[self._emit(x.least_size), *[1.0] * ORDER] for x in variables])
        system = System(rates_at, sizes)
        end = integrate(system, start, self._emit(duration), self._emit(longest_step))
        for x, jet in zip(variables, jets_in(end), strict=True):
            self._remember(Integrated.of(x.symbol, problem), jet)
        return self._known[node]


def _constant(value: Vector) -> Jet:
    return [value, *[Vector.of(0.0)] * ORDER]


def _product(a: Jet, b: Jet) -> Jet:
    """Leibniz's rule. A factor that is known to be 0 leaves no term, and so makes no NaN."""

    def of_order(n: int) -> Vector:
        pairs = ((math.comb(n, k), a[k], b[n - k]) for k in range(n + 1))
        terms = [x * y * float(ways) for ways, x, y in pairs if not (x.is_zero or y.is_zero)]
        return sum(terms[1:], terms[0]) if terms else Vector.of(0.0)

    return list(map(of_order, range(ORDER + 1)))


def _part(argument: int, order: int) -> sp.Symbol:
    return internal(f"derivative {order} of argument {argument}")


@cache
def _chain_rule(form: sp.Expr, moving: tuple[int, ...]) -> list[sp.Expr]:
    """The jet of one function, in the parts of the jets of its arguments."""
    jet = [form]
    for order in range(1, ORDER + 1):
        pairs = ((_part(i, k), _part(i, k + 1)) for i in moving for k in range(order))
        jet.append(sp.Add(*(derivative(jet[-1], x) * slope for x, slope in pairs)))
    return jet
