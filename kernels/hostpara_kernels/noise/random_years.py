"""A map whose host reproduction R is drawn afresh in each generation."""

from dataclasses import replace
from functools import cache

import sympy as sp

from hostpara_kernels.models.base import Model, Parameter
from hostpara_kernels.models.host_parasitoid import H, R, host_parasitoid
from hostpara_kernels.symbolic.functions import symbol

CV_R = Parameter(
    "cv_R", "coefficient of variation of R between years", low=0, high=1e100, low_included=True
)
COMPETITION_NOISE = Parameter(
    "competition_noise",
    "how far the draw of R enters competition (0: not at all, 1: in full)",
    0.0,
    low=0,
    high=1,
    low_included=True,
    high_included=True,
)
# No parameter of a user can have a space in its name.
SHOCK = Parameter("log shock", "log of the year's R over its mean")


def added_parameters(model: Model) -> tuple[Parameter, ...]:
    """Only the built-in frame says which R is reproduction and which is competition."""
    return (COMPETITION_NOISE,) if model.frame else ()


@cache
def in_random_years(model: Model) -> Model:
    """The model with R·e^shock as its reproduction. The shock is its last parameter."""
    shock, share = symbol(SHOCK.name), symbol(COMPETITION_NOISE.name)
    drawn, competing = R * sp.exp(shock), R * sp.exp(share * shock)
    update, frame = model.update, model.frame
    if frame is None:
        changes = {R: drawn}
    elif frame.timing == "larval":
        # The closed form holds the larvae R·H and their competition c_h(R), and no other R or H.
        changes = {R: competing, H: H * sp.exp((1 - share) * shock)}
    else:
        in_survival, in_hazard = symbol("R in survival"), symbol("R in hazard")
        survival = frame.survival.xreplace({R: in_survival})
        update = host_parasitoid(
            survival, frame.hazard.xreplace({R: in_hazard}), frame.timing
        ).update
        changes = {R: drawn, in_survival: competing, in_hazard: R}
    return replace(
        model,
        parameters=(*model.parameters, *added_parameters(model), SHOCK),
        update=tuple(e.xreplace(changes) for e in update),
    )
