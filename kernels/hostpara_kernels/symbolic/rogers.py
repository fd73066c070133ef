"""The number of prey that are eaten under Rogers' random-predator equation, without cancellation.

It is x − W(x e^(x − d)), which loses all its digits as the hazard d vanishes. The same number is
the root of eaten = x (1 − e^(eaten − d)) between 0 and x, and that keeps them at any depth.
"""

import sympy as sp

from hostpara_kernels.symbolic.functions import LambertW, expm1, internal
from hostpara_kernels.symbolic.procedures import Solved
from hostpara_kernels.symbolic.signs import Signs

_EATEN = internal("eaten")


def without_cancellation(total: sp.Expr, signs: Signs) -> sp.Expr:
    """The sum itself, unless it is a multiple of that difference."""
    for term in total.args:
        factor, w = term.as_independent(LambertW, as_Add=False)
        if not isinstance(w, LambertW):
            continue
        factors = sp.Mul.make_args(w.args[0])
        exponent = sp.Add(*(x.args[0] for x in factors if x.func is sp.exp))
        prey = sp.Mul(*(x for x in factors if x.func is not sp.exp))
        hazard = sp.expand_mul(prey - exponent)
        cancels = sp.expand_mul(total - term + factor * prey) == 0
        if cancels and signs.is_not_negative(prey) and signs.is_not_negative(hazard):
            return -factor * Solved(_EATEN, _EATEN, -prey * expm1(_EATEN - hazard), 0, prey)
    return total
