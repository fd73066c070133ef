"""The branch of coexistence of a host–parasitoid map, as formulas in one variable `_t`.

Call u the density at which hosts compete. At an equilibrium R s(u) f = 1, so u fixes the fraction
f that escapes, and with it H, V and P. Everything is written in the surplus g = R s(u) − 1, which
is (1 − f)/f, so that nothing cancels as P → 0 or R → 1. Users' names never start with `_`.
"""

import math
from dataclasses import replace
from functools import cache

import sympy as sp

from hostpara_kernels.equilibria.recipes import Recipe, Steps, recipe
from hostpara_kernels.models.base import Frame, Model
from hostpara_kernels.models.host_parasitoid import H, K, P, R, V, c, cv, k, mu, q
from hostpara_kernels.symbolic.calculus import Slopes, derivative
from hostpara_kernels.symbolic.functions import Abs, Max, Min, Step, expm1, exprel, log1p, log1prel
from hostpara_kernels.symbolic.rewrite import probe

t, grown, e, rest, share, u, g, S, z, room = sp.symbols("_t _grown _e _rest _x _u _g _S _z _room")
low, span, bounded, capacity = sp.symbols("_low _span _bounded _capacity")
A_P, A_V = sp.symbols("_A_P _A_V")
# The Jacobian in log densities, less the identity.
E = sp.Matrix(2, 2, sp.symbols("_E11 _E12 _E21 _E22"))

# From −6 to 6, e runs from 1e-197 to 1e197, and changes slowly near 1.
ODDS: Steps = {grown: sp.exp(t), e: sp.exp(1.125 * (grown - 1 / grown)), rest: 1 / (1 + e)}


def frame_of(model: Model) -> Frame:
    assert model.frame is not None
    return model.frame


@cache
def habitat(frame: Frame) -> Recipe:
    """Positive where hosts can grow, and the density there."""
    steps = {**ODDS, H: K * e * sp.sqrt(rest), g: R * frame.survival - 1}
    return recipe(steps, [Max(Min(g, 1e100), -1e100) / (1 + Min(Abs(g), 1e100)), H])


@cache
def balance(model: Model) -> Recipe:
    """The log of the parasitism that P inflicts, over that which would hold the hosts at u."""
    frame = frame_of(model)
    steps = {**_place(frame), **_densities(frame), z: Min(_hazard(frame), 700)}
    inflicted = log1p(-(1 - mu) * expm1(-z) / (mu + (1 - mu) * sp.exp(-z)))
    return recipe(steps, [Max(sp.log(inflicted / log1p(g)), -700)])


@cache
def description(model: Model) -> Recipe:
    """H, P, the four entries of E, S_H and S_P at a root of `balance`."""
    frame = frame_of(model)
    attack = {z: Min(_hazard(frame), 1e300), room: (1 - mu) * sp.exp(-z) * (1 + g)}
    steps = {**_place(frame), **_densities(frame), **attack, **_slopes(model, frame)}
    return recipe(steps, [H, P, *E, S, -A_P])


@cache
def conditions(model: Model, over_refuge: bool = False) -> Recipe:
    """The three Jury margins, then two numbers that are positive where some c gives this point.

    After them come c, H, and a number with the sign of dH/du. If c has no closed form it is an
    input, and `demand` says what it must do. `over_refuge` lets `_t` move mu, at a tiny density.
    """
    frame, steps = _needs(model, over_refuge)
    if (attack_rate := inverse_hazard(frame)) is not None:
        steps[c] = attack_rate
    trace, det = E.trace(), E[0, 0] * E[1, 1] - E[0, 1] * E[1, 0]
    margins = [det, 4 + 2 * trace + det, -trace - det]
    # This passes through 0 where handling time sends c through infinity.
    reach = Abs(_response(frame, c)) * (2 * Step(c) * Step(g) - 1)
    outputs = [*margins, 1 - mu - mu * g, reach, c, mu if over_refuge else H, 1 + S]
    return recipe({**steps, **_slopes(model, frame)}, outputs)


@cache
def demand(model: Model, over_refuge: bool = False) -> Recipe:
    """The hazard that a point of the branch needs, and its P and V."""
    return recipe(_needs(model, over_refuge)[1], [z, P, V])


@cache
def shortfall(frame: Frame) -> Recipe:
    """The log of the hazard at c = e over the one needed, and c."""
    return recipe({**ODDS, c: e}, [Max(Min(sp.log(_hazard(frame) / z), 700), -700), c])


@cache
def inverse_hazard(frame: Frame) -> sp.Expr | None:
    """The c at which the hazard is z, if that has a closed form."""
    if frame.escape == "negative_binomial":
        return expm1(Min(cv**2 * z, 400)) / (cv**2 * P)
    above, below = sp.together(frame.hazard).as_numer_denom()
    slope = derivative(above - z * below, c)
    return None if slope.has(c) or slope == 0 else (z * below - above).xreplace({c: 0}) / slope


@cache
def host_alone(frame: Frame) -> Recipe:
    """The size of the eigenvalue of the hosts' own equilibrium."""
    return recipe({}, [Abs(1 + _elasticity(frame, _carrying_capacity(frame)))])


@cache
def invasion(frame: Frame) -> Recipe:
    """P′/P for a rare parasitoid among hosts at their own equilibrium."""
    return recipe({}, [_invasion(frame)])


@cache
def establishment(frame: Frame) -> Recipe:
    """The log of `invasion` at c = e, and c."""
    return recipe({**ODDS, c: e}, [Max(Min(sp.log(_invasion(frame)), 700), -700), c])


def _invasion(frame: Frame) -> sp.Expr:
    if frame.growth == "none":
        return sp.nan
    hosts = _carrying_capacity(frame)
    exposed = {"egg": R * hosts, "larval": R * hosts * log1prel(R - 1)}.get(frame.timing, hosts)
    # A symbol that is 0 keeps SymPy from deciding what 0 to a power is.
    slope = derivative(frame.hazard, P).xreplace({P: sp.Symbol("_zero"), V: exposed})
    return k * exposed * (1 - mu) * slope


def _carrying_capacity(frame: Frame) -> sp.Expr:
    return {"custom": capacity, "none": sp.nan}.get(frame.growth, K)


def _elasticity(frame: Frame, density: sp.Expr) -> sp.Expr:
    if density is sp.nan:
        return sp.nan
    return Slopes(H, [H]).of_log(frame.survival).xreplace({H: density})


@cache
def _hazard(frame: Frame) -> sp.Expr:
    """z. Where a user's form of it would round to 0, it is an integral of its slope instead."""
    if frame.escape != "custom":
        return frame.hazard
    slope, rare, rarer = derivative(frame.hazard, P), {"P": (1e-30, 1e-30)}, {"P": (1e-40, 1e-40)}
    linear = math.isclose(probe(slope, rare), probe(slope, rarer))
    if not linear or math.isclose(probe(frame.hazard / P, rare), probe(slope, rare)):
        return frame.hazard
    small = Step(3e-4 - frame.hazard)
    return small * P * _mean(slope, P, 0, small * P) + (1 - small) * frame.hazard


def _response(frame: Frame, x: sp.Symbol) -> sp.Expr:
    """∂log z/∂log x."""
    slopes, hazard = Slopes(x, [x]), _hazard(frame)
    return slopes.of_log(hazard) if hazard == frame.hazard else slopes.of(frame.hazard) / hazard


def _mean(function: sp.Expr, x: sp.Symbol, start: sp.Expr, width: sp.Expr) -> sp.Expr:
    """The mean over a short interval, by two-point Gauss quadrature."""
    return sum(function.xreplace({x: start + (0.5 + i * 12**-0.5) * width}) for i in (-1, 1)) / 2


def _place(frame: Frame) -> Steps:
    """u, g and S, with `_t` running over all the densities at which g is positive."""
    if frame.growth == "custom":
        return _own_place(frame)
    if frame.growth == "none":
        return {**ODDS, u: K * e * sp.sqrt(rest), g: R - 1, S: sp.S.Zero}
    shape = Min(q, 1e100)
    hassell, crowding = expm1(sp.log(R) / shape), -q * log1p(1 / e)
    surplus = {
        "beverton_holt": (R - 1) * rest / (1 + (R - 1) * share),
        "ricker": expm1(sp.log(R) * rest),
        "hassell": expm1(shape * log1p(hassell * rest / (1 + hassell * share))),
        "hill": -(R - 1) * expm1(crowding) / (1 + (R - 1) * sp.exp(crowding)),
    }[frame.growth]
    return {**ODDS, share: e * rest, u: K * share, g: surplus, S: _elasticity(frame, u)}


def _own_place(frame: Frame) -> Steps:
    """The same for a user's survival, on one interval. Near its ends g is an integral of s′."""
    upper, offset, near = sp.symbols("_upper _offset _near")
    slope = _mean(derivative(frame.survival, H), H, u, -near * offset)
    return {
        **ODDS,
        share: e * (bounded * rest + (1 - bounded) * sp.sqrt(rest)),
        u: low + span * share,
        upper: bounded * Step(e - 1),
        offset: span * ((1 - upper) * share - upper * rest),
        near: Step(3e-4 * (low + upper * span) - Abs(offset)),
        g: near * R * offset * slope + (1 - near) * (R * frame.survival.xreplace({H: u}) - 1),
        S: _elasticity(frame, u),
    }


def _densities(frame: Frame) -> Steps:
    hosts, exposed = {
        "pupal": (u, u * (1 + g)),
        "egg": (u * (1 + g), R * H),
        "simultaneous": (u, u),
        "larval": (u / exprel(-log1p(g)), R * H * log1prel((R - 1) * u / K)),
    }[frame.timing]
    return {H: hosts, V: exposed, P: k * V * g / (1 + g)}


def _needs(model: Model, over_refuge: bool) -> tuple[Frame, dict[sp.Symbol, sp.Expr]]:
    """A point of the branch, with the hazard that holds it there. `room` is (f − mu)/f."""
    frame = frame_of(model)
    if over_refuge:
        survival = frame.survival if frame.growth == "custom" else sp.S.One
        frame = replace(frame, survival=survival, timing="pupal")
        surplus = R * survival.xreplace({H: u}) - 1
        place = {**ODDS, u: 1e-60 * K, g: surplus, S: sp.S.Zero, mu: e * rest / (1 + g)}
    else:
        place = {**_place(frame)}
    hazard = {room: Max(1 - mu - mu * g, 1e-18), z: log1p(g / room)}
    return frame, {**place, **_densities(frame), **hazard}


def _slopes(model: Model, frame: Frame) -> Steps:
    """E, by way of A_P = −∂log f/∂log P and A_V = −∂log f/∂log V."""
    if frame.timing == "larval":
        J = sp.Matrix([[Slopes(x, [H, P]).of_log(new) for x in (H, P)] for new in model.update])
        return {A_P: z, **dict(zip(E, J - sp.eye(2), strict=True))}
    attack = {A: room * z * _response(frame, x) for A, x in [(A_P, P), (A_V, V)]}
    entries = {
        "pupal": [S - (1 + S) * A_V, -A_P, (1 + S) * (1 + A_V / g)],
        "egg": [S - (1 + S) * A_V, -(1 + S) * A_P, 1 + A_V / g],
        "simultaneous": [S - A_V, -A_P, 1 + A_V / g],
    }[frame.timing]
    return {**attack, **dict(zip(E, [*entries, A_P / g - 1], strict=True))}
