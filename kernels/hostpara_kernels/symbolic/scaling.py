"""Differential equations in variables that keep a density's digits, however small it gets.

    a variable whose rate vanishes with it   start·e^w, with w′ its rate per capita
    another that is never negative           unit·u, with the unit about its size at the end
    any other                                as it is

Both w and u are of moderate size at any depth, and an absent species stays exactly 0. An attack
that kills at the rate 1e6 makes w a straight line, which is no longer stiff.
"""

from collections.abc import Collection
from typing import NamedTuple

import sympy as sp

from hostpara_kernels.symbolic.functions import Abs, Max, Min, Mod, internal
from hostpara_kernels.symbolic.intervals import NOT_NEGATIVE
from hostpara_kernels.symbolic.jumps import Comparison, Greater, If, Jump
from hostpara_kernels.symbolic.procedures import Frozen, Grown, Integrated, Problem, Variable
from hostpara_kernels.symbolic.signs import Signs

# What flows into a density is followed to this share of its unit. Without a floor, one that starts
# at 0 would have no size to take its error relative to.
# The fiercest attack that the integrator can resolve still leaves more than this.
_LEAST_INFLOW, _LEAST_SHARE = sp.Float(1e-45), sp.Float(1e-200)
# No step is short enough to meet finer floors than these, where the inflow has a kink or jumps.
_LEAST_KINKED_INFLOW, _LEAST_SWITCHED_INFLOW = sp.Float(1e-12), sp.Float(1e-2)
# A density that ends no further below 0 than this share of its unit is within its error.
_BELOW_ZERO = sp.Float(1e-10)
# A signed variable passes through 0. It is measured against this share of them all, or this size.
_SHARE_OF_SIGNED, _LEAST_SIGNED = sp.Float(1e-3), sp.Float(1e-6)


class Scaled(NamedTuple):
    """A problem, and the `values` of the original variables in terms of its own."""

    problem: Problem
    values: dict[sp.Symbol, sp.Expr]

    def at_end(self, symbol: sp.Symbol) -> sp.Expr:
        ends = {x.symbol: Integrated.of(x.symbol, self.problem) for x in self.problem.variables}
        return self.values[symbol].xreplace(ends)


def never_negative(problem: Problem, signs: Signs) -> list[sp.Symbol]:
    """The variables that start at or above 0, and whose rate is not negative when they are 0."""
    kept = [x for x in problem.variables if signs.is_not_negative(x.start)]
    while True:
        within = signs.within({x.symbol.name: NOT_NEGATIVE for x in kept})
        still = [x for x in kept if never_crosses_zero(x.symbol, x.rate, within)]
        if still == kept:
            return [x.symbol for x in kept]
        kept = still


def never_crosses_zero(x: sp.Symbol, rate: sp.Expr, signs: Signs) -> bool:
    """Whether it can be proved that the rate is not negative at x = 0."""
    return _at_zero(rate, x) == 0 or signs.within({x.name: (0.0, 0.0)}).is_not_negative(rate)


def scaled(
    problem: Problem,
    densities: Collection[sp.Symbol],
    are_proved: bool,
    declining: Collection[sp.Symbol] = (),
) -> Scaled:
    """Densities that `are_proved` are shown to interval arithmetic as never negative.

    Of those that are known to be `declining`, even the smallest loss keeps its digits.
    """
    signed = (Abs(x.start) for x in problem.variables if x.symbol not in densities)
    least_signed = _LEAST_SIGNED + _SHARE_OF_SIGNED * sp.Add(*signed)
    values, variables = {}, []
    for x in problem.variables:
        own = internal(f"scaled {x.symbol.name}")
        if x.symbol not in densities:
            values[x.symbol] = own
            variables.append(Variable(own, x.start, x.rate, least_signed))
        elif _vanishes(x) and x.symbol in declining:
            per_capita = _divided(x.rate, x.symbol)
            loss = _size_at_end(
                x._replace(symbol=own, start=sp.S.Zero, rate=-per_capita), problem, ()
            )
            unit = Frozen(If(Greater(loss, 0), Min(loss, 1), 1))
            values[x.symbol] = x.start * sp.exp(unit * own)
            variables.append(Variable(own, sp.S.Zero, per_capita / unit))
        elif _vanishes(x):
            values[x.symbol] = x.start * Grown(own)
            variables.append(Variable(own, sp.S.Zero, _divided(x.rate, x.symbol)))
        else:
            size = _size_at_end(x, problem, seen=())
            unit = Frozen(If(Greater(size, 0), size, 1))
            least = _LEAST_SHARE + _least_inflow(x.rate, problem) * Abs(1 - x.start / unit)
            rate = sp.Add(*(term / unit for term in sp.Add.make_args(x.rate)))
            values[x.symbol] = unit * own
            variables.append(Variable(own, x.start / unit, rate, least))
    variables = [x._replace(rate=x.rate.xreplace(values)) for x in variables]
    for x, new in zip(problem.variables, variables, strict=True):
        if x.symbol in densities and _vanishes(x):
            if x.symbol in declining:
                values[x.symbol] = values[x.symbol].xreplace({new.symbol: Min(new.symbol, 0)})
        elif x.symbol in densities:
            own = new.symbol
            size = Abs(own) if are_proved else If(Greater(own, -_BELOW_ZERO), Abs(own), own)
            values[x.symbol] = values[x.symbol].xreplace({own: size})
    return Scaled(problem._replace(variables=tuple(variables)), values)


def _least_inflow(rate: sp.Expr, problem: Problem) -> sp.Expr:
    if rate.has(Jump, Mod):
        return _LEAST_SWITCHED_INFLOW
    # A jump or a kink in any rate is passed on to whatever that variable feeds.
    has_kink = any(x.rate.has(Jump, Mod, Abs, Max, Min) for x in problem.variables)
    return _LEAST_KINKED_INFLOW if has_kink else _LEAST_INFLOW


def _at_zero(rate: sp.Expr, x: sp.Symbol) -> sp.Expr:
    return rate.xreplace({x: sp.S.Zero})


def _vanishes(x: Variable) -> bool:
    """Whether it can be written per capita. So can a power of it, whatever the exponent."""
    rest = _at_zero(x.rate, x.symbol)
    rest = rest.xreplace({power: sp.S.Zero for power in rest.atoms(sp.Pow) if power.base == 0})
    return bool(x.start != 0 and (rest == 0 or rest.has(sp.nan, sp.zoo)))


def _divided(rate: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """rate/x, with x cancelled wherever it is a factor."""
    if rate.is_Add:
        return sp.Add(*(_divided(term, x) for term in rate.args))
    if isinstance(rate, If):
        truth, then, otherwise = rate.args
        return If(truth, _divided(then, x), _divided(otherwise, x))
    if rate.is_Pow and rate.base == x:
        return x ** (rate.exp - 1)
    if rate.is_Mul:
        for factor in rate.args:
            is_power = factor.as_base_exp()[0] == x and not factor.as_base_exp()[1].is_negative
            if is_power or (isinstance(factor, sp.Add | If) and _at_zero(factor, x) == 0):
                return sp.Mul(*(_divided(y, x) if y is factor else y for y in rate.args))
    return rate / x


def _size_at_end(x: Variable, problem: Problem, seen: tuple[Variable, ...]) -> sp.Expr:
    """Its start, and what would flow in if nothing changed and every condition held."""
    inflow = _at_zero(x.rate, x.symbol).replace(If, lambda _, a, b: Abs(a) + Abs(b))
    inflow = inflow.xreplace(dict.fromkeys(inflow.atoms(Comparison), sp.S.One))
    sizes = {
        y.symbol: _size_at_end(y, problem, (*seen, x))
        if y.start == 0 and y not in seen
        else y.start
        for y in problem.variables
        if inflow.has(y.symbol)
    }
    inflow = inflow.xreplace(sizes)
    return x.start if inflow.has(sp.nan, sp.zoo) else x.start + problem.duration * Abs(inflow)
