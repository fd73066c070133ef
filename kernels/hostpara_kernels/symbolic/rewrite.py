"""Rewriting what people type into equal forms that keep their digits.

A sum that is linear in a factor u = e^w has two forms: A + B u, and (A + B) + B (u − 1) with
u − 1 = expm1(w). `1 - exp(-x)` needs the second as x → 0, and `H - H*(1 - exp(-x))` needs the
first as x → ∞. Each sum gets the form whose parts do not cancel.

Cancellation of higher order, as in `1 - cos(x)`, is left as it was typed.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import sympy as sp

from hostpara_kernels.symbolic import rogers
from hostpara_kernels.symbolic.functions import LambertW, Max, Min, expm1, log1p
from hostpara_kernels.symbolic.guarded import apply
from hostpara_kernels.symbolic.intervals import NOT_NEGATIVE
from hostpara_kernels.symbolic.procedures import Integrated, Problem, SeasonEnd, Solved
from hostpara_kernels.symbolic.scaling import Scaled, never_negative, scaled
from hostpara_kernels.symbolic.signs import Signs

# A sum with more terms than this, once multiplied out, is left as typed.
_MAX_TERMS = 64
# Coefficients whose sum is less than this share of their sizes cancel, but for rounding.
_ROUNDING = 2**-50


@dataclass(frozen=True)
class _Swap:
    """In `total`, the product of `factors` equals `other + shift`."""

    total: sp.Expr
    factors: tuple[sp.Expr, ...]
    other: sp.Expr
    shift: sp.Expr | int


def stabilise(expression: sp.Expr, signs: Signs) -> sp.Expr:
    """An expression that is equal wherever the `signs` hold."""
    terms = (term for total in expression.atoms(sp.Add) for term in total.args)
    subtracted = (sp.Mul.make_args(x) for x in terms if x.could_extract_minus_sign())
    has_losses = any(isinstance(x, SeasonEnd) for factors in subtracted for x in factors)
    return _Rewriter(signs, has_losses).walk(expression)


def minus_log(fraction: sp.Expr, signs: Signs) -> sp.Expr:
    """−log of a positive fraction, with its digits kept both near 1 and near 0."""
    rewriter = _Rewriter(signs)
    f = rewriter.walk(fraction)
    logarithms = [rewriter.exponent(factor) for factor in sp.Mul.make_args(f)]
    if None not in logarithms:
        return -sp.Add(*logarithms)
    if (logarithm := rewriter.log(f)).func is not sp.log:
        return -logarithm
    half = sp.S.Half
    return -log1p(Max(rewriter.walk(f - 1), -half)) - sp.log(Min(2 * f, sp.S.One))


class _Rewriter:
    """`has_losses` says that what is left after a season is subtracted, as in R·H − L."""

    def __init__(self, signs: Signs, has_losses: bool = False) -> None:
        self.signs, self.has_losses = signs, has_losses
        self.walk, self.season = cache(self.rewrite), cache(self.rewrite_season)

    def rewrite_season(self, problem: Problem) -> Scaled:
        variables = [x._replace(start=self.walk(x.start)) for x in problem.variables]
        densities = never_negative(problem._replace(variables=tuple(variables)), self.signs)
        inner = _Rewriter(self.signs.within({x.name: NOT_NEGATIVE for x in densities}))
        variables = [x._replace(rate=inner.walk(x.rate)) for x in variables]
        problem = problem._replace(variables=tuple(variables))
        declining = [
            x.symbol for x in variables if self.has_losses and inner.signs.is_not_negative(-x.rate)
        ]
        return scaled(problem, densities, are_proved=True, declining=declining)

    def rewrite_root(self, e: Solved) -> sp.Expr:
        low, high = map(self.walk, e.between)
        known = {e.unknown.name: NOT_NEGATIVE} if self.signs.is_not_negative(low) else {}
        inner = _Rewriter(self.signs.within(known))
        # The two sides must cancel at the root. What matters is that 1 − e^(−x) does not.
        terms = sp.Add.make_args(e.residual)
        left = sp.Add(*(x for x in terms if e.unknown in sp.Mul.make_args(x)))
        return Solved(e.unknown, inner.walk(left), inner.walk(left - e.residual), low, high)

    def rewrite(self, e: sp.Expr) -> sp.Expr:
        if e.is_Atom or isinstance(e, Integrated):
            return e
        if isinstance(e, SeasonEnd):
            return self.season(e.problem).at_end(e.symbol)
        if isinstance(e, Solved):
            return self.rewrite_root(e)
        arguments = tuple(map(self.walk, e.args))
        e = e if arguments == e.args else apply(e.func, *arguments)
        if e.is_Add and e.has(LambertW):
            e = rogers.without_cancellation(e, self.signs)
        if e.is_Add:
            return self.sum(e)
        if e.func is sp.log:
            return self.log(e.args[0])
        # A constant power is cheaper as it is; `sum` still finds it where it would cancel.
        if e.is_Pow and not e.exp.is_number and self.positive(e.base):
            logarithm = self.log(e.base)
            if logarithm.has(log1p):
                return sp.exp(e.exp * logarithm)
        return e

    def positive(self, e: sp.Expr) -> bool:
        if self.signs.is_positive(e):
            return True
        return self.positive(e.base) if e.is_Pow else e.is_Mul and all(map(self.positive, e.args))

    def log(self, x: sp.Expr) -> sp.Expr:
        """log x, by way of log1p where x or 1/x is 1 plus something."""
        for sign, ratio in ((1, x), (-1, 1 / x)):
            if ratio.is_Add and 1 in ratio.args:
                return sign * log1p(ratio - 1)
            for factor in ratio.args if ratio.is_Mul else ():
                # (k + y)/k is 1 + y/k.
                if factor.is_Add and factor / ratio in factor.args:
                    return sign * log1p((factor - factor / ratio) * (ratio / factor))
        return apply(sp.log, x)

    def sum(self, total: sp.Expr) -> sp.Expr:
        """The sum after every swap that makes it cancel less. None is tried twice."""
        tried: set[sp.Expr] = set()
        while total.is_Add and len(total.args) <= _MAX_TERMS and len(tried) < _MAX_TERMS:
            for swap in self.swaps(total):
                product = sp.Mul(*swap.factors)
                if product not in tried and (better := _swapped(swap, self.signs)) is not None:
                    tried |= {product, swap.other}
                    total = better
                    break
            else:
                break
        return total

    def swaps(self, total: sp.Expr) -> Iterator[_Swap]:
        """The other forms of the sum's factors: products of exponentials first, then each alone."""
        products = [
            [x for x in factors if x.func is expm1 or self.exponent(x) is not None]
            for factors in _products(total)
        ]
        singles = list(dict.fromkeys(itertools.chain(*products)))[:_MAX_TERMS]
        for factors in products:
            powers = tuple(x for x in factors if x.func is not expm1)
            if len(powers) > 1:
                yield _Swap(total, powers, expm1(sp.Add(*map(self.exponent, powers))), 1)
        for x in singles:
            if x.func is expm1:
                yield _Swap(total, (x,), apply(sp.exp, x.args[0]), -1)
            else:
                yield _Swap(total, (x,), expm1(self.exponent(x)), 1)
        yield from _shares(total)
        # e^a − e^(a + b) is e^a (1 − e^b).
        for x, y in itertools.permutations([x for x in singles if x.func is sp.exp], 2):
            if set(sp.Add.make_args(x.args[0])) < set(sp.Add.make_args(y.args[0])):
                extra = y.args[0] - x.args[0]
                apart = total.xreplace({y: x * sp.exp(extra)})
                yield _Swap(apart, (sp.exp(extra),), expm1(extra), 1)

    def exponent(self, factor: sp.Expr) -> sp.Expr | None:
        """The w of a factor that is e^w, for a w that can come near 0."""
        if factor.func is sp.exp:
            return factor.args[0]
        if factor.is_Pow and factor.exp != -1 and self.positive(factor.base):
            logarithm = self.log(factor.base)
            if logarithm.has(log1p) or not factor.exp.is_number:
                return factor.exp * logarithm
        return None


def _shares(total: sp.Expr) -> Iterator[_Swap]:
    """K/(K + x) is 1 − x/(K + x)."""
    for factors in _products(total):
        for x in (x for x in factors if x.is_Pow and x.exp == -1 and x.base.is_Add):
            for part in x.base.args:
                size, symbols = part.as_coeff_Mul()
                share = sp.Mul.make_args(symbols * x)
                if size > 0 and set(share) <= set(factors):
                    yield _Swap(total, share, -(x.base - part) * x / size, 1 / size)


def _swapped(swap: _Swap, signs: Signs) -> sp.Expr | None:
    """The sum in its other form, if that form cancels less."""
    rest, slope = _split(swap.total, swap.factors)
    moved = _monomials(swap.shift * slope)
    if not moved:
        return None
    touched = [t for t in sp.Add.make_args(rest) if _monomials(t).keys() & moved.keys()]
    if touched:
        merged = _multiplied_out(*touched, swap.shift * slope)
        new_rest = rest - sp.Add(*touched) + merged
    elif swap.shift == -1 and _divides(rest, slope):
        new_rest = rest * (1 - slope / rest)
    else:
        return None
    if new_rest == 0:
        return slope * swap.other
    # The signs of A and B in the two forms A + B u, whose parts cancel if A B u is negative.
    a, new_a, b = map(signs.usual, (rest, new_rest, slope))
    # An exponential is positive, even if it underflows at the probe.
    u, new_u = (signs.usual(x) or 1 for x in (sp.Mul(*swap.factors), swap.other))
    # In x − d x + 1 − e^(−y), the other terms have nothing to do with the pair that cancels.
    paired = swap.shift > 0 and b * new_u > 0 and not _monomials(new_rest).keys() & moved.keys()
    improves = a * b * u < 0 and (new_a * b * new_u >= 0 or paired)
    return new_rest + slope * swap.other if improves else None


def _divides(factor: sp.Expr, product: sp.Expr) -> bool:
    return factor != 0 and not factor.free_symbols & (product / factor).free_symbols


def _products(e: sp.Expr) -> Iterator[tuple[sp.Expr, ...]]:
    """The factors of each term of a sum, and of each term of the sums among those factors."""
    for term in sp.Add.make_args(e):
        factors = sp.Mul.make_args(term)
        yield factors
        for factor in factors:
            if factor.is_Add:
                yield from _products(factor)


def _split(e: sp.Expr, factors: tuple[sp.Expr, ...]) -> tuple[sp.Expr, sp.Expr]:
    """A and B such that e = A + B u, where u is the product of `factors`."""
    if e.is_Add:
        rests, slopes = zip(*(_split(term, factors) for term in e.args), strict=True)
        return sp.Add(*rests), sp.Add(*slopes)
    own = sp.Mul.make_args(e)
    if set(factors) <= set(own):
        return sp.S.Zero, sp.Mul(*(x for x in own if x not in factors))
    for inner in (x for x in own if x.is_Add):
        rest, slope = _split(inner, factors)
        if slope != 0:
            outer = sp.Mul(*(x for x in own if x is not inner))
            return outer * rest, outer * slope
    return e, sp.S.Zero


@lru_cache(maxsize=4096)
def _terms(e: sp.Expr) -> tuple[sp.Expr, ...]:
    """The terms of `e` with products of sums multiplied out, where they are few enough."""
    if e.is_Add:
        return tuple(term for x in e.args for term in _terms(x))
    if not e.is_Mul:
        return (e,)
    terms = [sp.S.One]
    for factor in map(_terms, e.args):
        if len(terms) * len(factor) > _MAX_TERMS:
            return (e,)
        terms = [x * y for x in terms for y in factor]
    return tuple(terms)


def _monomials(e: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """Each distinct term's coefficient. One that is only rounding, as 1 − 0.9 − 0.1, is dropped."""
    sums: defaultdict[sp.Expr, sp.Expr] = defaultdict(int)
    sizes: defaultdict[sp.Expr, float] = defaultdict(float)
    for term in _terms(e):
        coefficient, monomial = term.as_coeff_Mul()
        sums[monomial] += coefficient
        sizes[monomial] += abs(float(coefficient))
    return {x: total for x, total in sums.items() if abs(float(total)) > _ROUNDING * sizes[x]}


def _multiplied_out(*parts: sp.Expr) -> sp.Expr:
    """The sum of the parts with like terms gathered, and their common factors outside."""
    monomials = _monomials(sp.Add(*parts, evaluate=False))
    if not monomials:
        return sp.S.Zero
    common = sp.Mul(*set.intersection(*(set(sp.Mul.make_args(x)) for x in monomials)))
    return common * sp.Add(*(coefficient * x / common for x, coefficient in monomials.items()))
