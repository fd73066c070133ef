"""Models in which a term that a user types takes the place of a built-in one."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import NamedTuple

import sympy as sp

from hostpara_kernels.extended_range.limits import SMALLEST_DENSITY
from hostpara_kernels.models.definitions import (
    Definition,
    Intermediate,
    expressions_of,
    intermediates,
)
from hostpara_kernels.models.description import Model, ModelError
from hostpara_kernels.models.host_parasitoid import host_parasitoid
from hostpara_kernels.models.life_cycle import Escape, Growth, R
from hostpara_kernels.models.lotka_volterra import ATTACKS, lotka_volterra
from hostpara_kernels.models.terms import ESCAPES, GROWTHS
from hostpara_kernels.models.variants import UNKNOWN, with_variants
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.intervals import NOT_NEGATIVE, Ranges
from hostpara_kernels.symbolic.parse import spelled
from hostpara_kernels.symbolic.rewrite import minus_log, stabilise
from hostpara_kernels.symbolic.signs import Signs, probe

# A term that is this close to 0 or 1 without parasitoids is so but for rounding.
_ROUNDING = 1e-9

# Names that the life cycle has a use for, and why a term cannot have them.
_RESERVED = {
    "k": "k is the number of parasitoids per parasitized host; choose another name, such as kappa",
    "mu": "mu is the refuge, which the model adds itself; choose another name",
    "f": "f is the fraction that escapes; choose another name",
    "z": "z is the hazard; choose another name",
    "H0": "H0 is the start; choose another name",
    "P0": "P0 is the start; choose another name",
}
_NOT_IN = {
    "growth": dict.fromkeys("PV", 'survival depends on H alone; for more, use kind = "map"'),
    "escape": {"H": "write V, the density of the exposed hosts"},
}


def with_terms(
    growth: str,
    escape: str,
    timing: str,
    define: Mapping[str, Intermediate] = {},
    ranges: Ranges = UNKNOWN,
) -> Model:
    """A host–parasitoid map in which each term is a built-in's name, or an expression."""
    if growth in GROWTHS and escape in ESCAPES:
        return host_parasitoid(growth, escape, timing)
    states = dict.fromkeys("HPV", NOT_NEGATIVE)
    survival = growth if growth in GROWTHS else _survival(growth, define)
    hazard = escape if escape in ESCAPES else _escape(escape, define, {**ranges, **states})
    return with_variants(partial(_of_terms, survival, hazard, timing), {**ranges, **states})


def with_attack(
    attack: str, define: Mapping[str, Intermediate] = {}, ranges: Ranges = UNKNOWN
) -> Model:
    """A Lotka–Volterra model whose attack rate is a built-in's name, or an expression."""
    if attack in ATTACKS:
        return lotka_volterra(attack)
    rate = _term("attack", attack, define, "HP")
    if "f" in names_in(rate):
        raise ModelError("cannot use f, the attack rate itself; choose another name", ("attack",))
    within = {**ranges, **dict.fromkeys("HP", NOT_NEGATIVE)}
    return with_variants(partial(_of_attack, rate), within)


def _of_terms(growth: str | sp.Expr, escape: "str | _Escape", timing: str, signs: Signs) -> Model:
    return host_parasitoid(
        growth if isinstance(growth, str) else Growth(stabilise(growth, signs)),
        escape if isinstance(escape, str) else Escape(escape.to_hazard(escape.typed, signs)),
        timing,
    )


def _of_attack(rate: sp.Expr, signs: Signs) -> Model:
    return lotka_volterra(stabilise(rate, signs))


def _term(
    key: str, text: str, define: Mapping[str, Intermediate], states: Collection[str]
) -> sp.Expr:
    """The expression at `key`, with its named intermediates written out."""
    if both := sorted(set(states) & set(define)):
        raise ModelError("is also a state; choose another name", ("define", both[0]))
    name = "the term"  # which nothing can refer to
    definitions = intermediates(define) | {name: Definition(text, (key,))}
    return expressions_of(definitions, states).written_out[name]


def _life_cycle_term(key: str, text: str, define: Mapping[str, Intermediate]) -> sp.Expr:
    expression = _term(key, text, define, "HPV")
    for name in names_in(expression):
        if reason := (_RESERVED | _NOT_IN[key]).get(spelled(name)):
            raise ModelError(f"cannot use {name}: {reason}", (key,))
    return expression


def _survival(text: str, define: Mapping[str, Intermediate]) -> sp.Expr:
    survival = _life_cycle_term("growth", text, define)
    if R in sp.Mul.make_args(survival):
        raise ModelError(
            "is the survival s(H), which the model multiplies by R*H; leave that factor out",
            ("growth",),
        )
    return survival


class _Escape(NamedTuple):
    typed: sp.Expr
    to_hazard: Callable[[sp.Expr, Signs], sp.Expr]


def _escape(text: str, define: Mapping[str, Intermediate], ranges: Ranges) -> _Escape:
    """A term that is 1 without parasitoids is not the hazard z but the fraction e^(−z)."""
    typed = _life_cycle_term("escape", text, define)
    unattacked = probe(typed, {**ranges, "P": (0.0, 0.0)})
    if math.isnan(unattacked):
        unattacked = probe(typed, {**ranges, "P": (SMALLEST_DENSITY, SMALLEST_DENSITY)})
    if abs(unattacked - 1) < _ROUNDING:
        return _Escape(typed, minus_log)
    if _ROUNDING < abs(unattacked) < math.inf or (1 - typed).func is sp.exp:
        raise ModelError(
            'must be the hazard, as in "c*P", which is 0 without parasitoids, or the fraction '
            'that escapes, as in "exp(-c*P)", which is then 1; not the fraction that is attacked',
            ("escape",),
        )
    return _Escape(typed, stabilise)
