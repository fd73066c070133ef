"""The built-in terms of host–parasitoid maps. All that is known of a term is in its entry here.

A new growth or escape term needs only its first field; `life_cycle` explains the others.
"""

import math
from dataclasses import replace

import sympy as sp

from hostpara_kernels.extended_range.limits import HUGE, LOG_CEILING
from hostpara_kernels.models.life_cycle import (
    A_P,
    A_V,
    Escape,
    Growth,
    H,
    K,
    P,
    R,
    S,
    Season,
    Stages,
    Timing,
    V,
    c,
    f,
    g,
    k,
    needed_z,
    odds,
    rest,
    s,
    share,
    u,
)
from hostpara_kernels.models.parameter import Constraint, Parameter
from hostpara_kernels.symbolic.functions import Min, expm1, exprel, log1p, log1prel, symbol

q, m, cv, Th, b = map(symbol, ["q", "m", "cv", "Th", "b"])

# A new term brings its own `parameters`, which then affect no other term.
# The limits on K and cv keep their squares, and the densities that they set, inside a float.
PARAMETERS = {
    parameter.name: parameter
    for parameter in [
        Parameter("R", "host reproduction", low=1),
        Parameter("c", "attack rate", low=0, low_included=True),
        Parameter("K", "carrying capacity", 1.0, low=1e-50, high=1e50),
        Parameter("k", "parasitoids per parasitized host", 1.0, low=0),
        Parameter.fraction("mu", "fraction of hosts in a refuge", 0.0),
        Parameter("q", "shape of density dependence", low=0),
        Parameter("m", "interference", low=0, high=1, low_included=True),
        Parameter("cv", "variation in risk", low=1e-100),
        Parameter("Th", "handling time", low=0, low_included=True),
        Parameter("b", "Type III shape", 0.0, low=0, low_included=True),
    ]
}


def _hassell() -> Growth:
    """(1 + (R^(1/q) − 1) H/K)^(−q), in a form that holds for huge q."""
    survival = sp.exp(-q * log1p(expm1(sp.log(R) / q) * H / K))
    # From here on it equals Ricker's to the last bit, so q = inf needs no case of its own.
    finite_q = Min(q, HUGE)
    crowding = expm1(sp.log(R) / finite_q)
    fits_a_float = Constraint(
        sp.log(R) / q,
        most=LOG_CEILING,
        parameter="q",
        excess="R^(1/q) is beyond 1e150",
        advice='too large for growth = "hassell"; raise q or lower R',
    )
    return Growth(
        survival,
        surplus=expm1(finite_q * log1p(crowding * rest / (1 + crowding * share))),
        safe_survival=survival.xreplace({q: finite_q}),
        parameters=(replace(PARAMETERS["q"], high=math.inf, high_included=True),),
        constraints=(fits_a_float,),
    )


def _hill() -> Growth:
    log_crowding = -q * log1p(1 / odds)  # log (u/K)^q
    return Growth(
        1 / (1 + (R - 1) * (H / K) ** q),
        surplus=-(R - 1) * expm1(log_crowding) / (1 + (R - 1) * sp.exp(log_crowding)),
    )


GROWTHS = {
    "none": Growth(sp.S.One, surplus=R - 1),
    "beverton_holt": Growth(
        1 / (1 + (R - 1) * H / K), surplus=(R - 1) * rest / (1 + (R - 1) * share)
    ),
    "ricker": Growth(sp.exp(-sp.log(R) * H / K), surplus=expm1(sp.log(R) * rest)),
    "hassell": _hassell(),
    "hill": _hill(),
}

# e to this power counts as an infinite attack rate, and leaves room to divide by a small density.
_LOG_OF_ENDLESS = 400

ESCAPES = {
    "poisson": Escape(c * P, tame=True),
    "interference": Escape(c * P ** (1 - m), tame=True),
    "negative_binomial": Escape(
        log1p(c * cv**2 * P) / cv**2,
        tame=True,
        attack_rate=expm1(Min(cv**2 * needed_z, _LOG_OF_ENDLESS)) / (cv**2 * P),
    ),
    "type2": Escape(c * P / (1 + c * Th * V), tame=True),
    "type3": Escape(c * V * P / (1 + b * V + c * Th * V**2), tame=True, negligible_when_rare=(b,)),
}


# Under these terms, larvae L die of competition at the rate c_h L, and of attack at the hazard that
# V = L would give.
LARVAL_COMPETITION = {"beverton_holt": (R - 1) / (K * R), "none": sp.S.Zero}
LARVAL_ESCAPES = ("poisson", "type2", "type3")


def _larval() -> Timing:
    """Larvae L die at the rate c P + c_h L all through their stage, which starts with R H."""
    c_h, w = symbol("c_h"), symbol("w")
    equations = (
        ("c_h", LARVAL_COMPETITION["beverton_holt"]),
        ("w", 1 + c_h * R * H * (1 - sp.exp(-c * P)) / (c * P)),
        ("H'", R * H * sp.exp(-c * P) / w),
        ("P'", k * c * P * sp.log(w) / c_h),
    )
    # The same in terms of w − 1, so that nothing cancels as P or H → 0.
    crowding = (R - 1) * H / K * exprel(-c * P)
    update = (
        R * H * sp.exp(-c * P) / (1 + crowding),
        -k * R * H * expm1(-c * P) * log1prel(crowding),
    )
    no_refuge = "fraction of hosts in a refuge, which larval timing does not have"
    return Timing(
        "both act all through the stage",
        Season("beverton_holt", "poisson", update, equations),
        hosts_at_equilibrium=u / exprel(-log1p(g)),
        exposed_at_equilibrium=R * H * log1prel((R - 1) * u / K),
        parameters=(replace(PARAMETERS["mu"], meaning=no_refuge, high=0),),
    )


TIMINGS = {
    "pupal": Timing(
        "competition, then attack",
        Stages(
            exposed=R * H * s(H),
            next_hosts=V * f,
            hosts_by_hosts=S - (1 + S) * A_V,
            hosts_by_parasitoids=-A_P,
            parasitoids_by_hosts=(1 + S) * (1 + A_V / g),
        ),
        hosts_at_equilibrium=u,
        exposed_at_equilibrium=u * (1 + g),
    ),
    "egg": Timing(
        "attack, then competition",
        Stages(
            exposed=R * H,
            next_hosts=V * f * s(H * f),
            hosts_by_hosts=S - (1 + S) * A_V,
            hosts_by_parasitoids=-(1 + S) * A_P,
            parasitoids_by_hosts=1 + A_V / g,
        ),
        hosts_at_equilibrium=u * (1 + g),
        exposed_at_equilibrium=R * H,
    ),
    "simultaneous": Timing(
        "both act on the same census",
        Stages(
            exposed=H,
            next_hosts=R * H * s(H) * f,
            hosts_by_hosts=S - A_V,
            hosts_by_parasitoids=-A_P,
            parasitoids_by_hosts=1 + A_V / g,
        ),
        hosts_at_equilibrium=u,
        exposed_at_equilibrium=u,
    ),
    "larval": _larval(),
}
