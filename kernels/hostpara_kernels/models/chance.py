"""Chance in a map: parameters that are drawn afresh each generation, and whole individuals."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from hostpara_kernels.arrays import Floats
from hostpara_kernels.extended_range.limits import SMALLEST_DENSITY
from hostpara_kernels.models import demography
from hostpara_kernels.models.densities import proven_densities
from hostpara_kernels.models.description import Model, Step
from hostpara_kernels.models.environment import (
    RANDOM_YEARS_WITH_COMPETITION,
    SHOCK,
    environment_of,
    in_random_years,
)
from hostpara_kernels.models.life_cycle import R
from hostpara_kernels.models.parameter import Constraint, Parameter
from hostpara_kernels.models.ties import Ties
from hostpara_kernels.points import Points
from hostpara_kernels.symbolic.functions import Abs, Max, internal, log1p, symbol
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.intervals import Ranges, bounds
from hostpara_kernels.symbolic.jumps import Greater, If
from hostpara_kernels.symbolic.numeric import evaluate
from hostpara_kernels.symbolic.signs import Signs

# How many standard deviations the draws reach. A normal one passes that once in 1000 draws each
# way, which would end most paths of a usual length.
_REACH = {"lognormal": 3.09, "normal": 3.09, "uniform": math.sqrt(3), "triangular": math.sqrt(6)}
DISTRIBUTIONS = (*_REACH, "beta")
# Ends of a range that lie further out only guard the arithmetic. No draw is foreseen to pass one.
_FAR = 1e30


class Fluctuation(NamedTuple):
    """A parameter that is drawn with its own value as the mean. The settings are in parameters.

    The `autocorrelation` is that of the standard normal numbers behind two successive draws.
    """

    name: str
    distribution: str
    sd: sp.Expr
    autocorrelation: sp.Expr = sp.S.Zero

    @property
    def drawn(self) -> sp.Symbol:
        return internal(f"drawn {self.name}")

    @property
    def reach(self) -> tuple[sp.Expr, sp.Expr]:
        """The lowest and the highest draw that is foreseen."""
        if self.distribution == "beta":
            return sp.S.Zero, sp.S.One
        mean, most = symbol(self.name), _REACH[self.distribution]
        if self.distribution != "lognormal":
            return mean - most * self.sd, mean + most * self.sd
        variance = log1p((self.sd / Max(Abs(mean), SMALLEST_DENSITY)) ** 2)
        low, high = (mean * sp.exp(z * sp.sqrt(variance) - variance / 2) for z in (-most, most))
        return low, high


@dataclass(frozen=True)
class Chance:
    """The `ties` follow the draws of the `fluctuations`. `usual_noise` says whether the model's
    own `environment` varies too, as with cv_R; no tie follows that.
    """

    fluctuations: tuple[Fluctuation, ...] = ()
    ties: Ties = ()
    demographic: bool = False
    usual_noise: bool = True

    @property
    def is_usual(self) -> bool:
        """Whether there is the model's own noise, and no other."""
        return not (self.fluctuations or self.demographic)

    def of_map(self, model: Model) -> tuple[Fluctuation, ...]:
        """All that a map draws."""
        if not (self.usual_noise and model.environment):
            return self.fluctuations
        return (*self.fluctuations, Fluctuation(R.name, "lognormal", symbol("cv_R") * Abs(R)))

    def driver(self, model: Model) -> str | None:
        """The parameter whose fluctuations are the only noise, if there is such a one."""
        if self.is_usual:
            return environment_of(model).driver.name
        drawn = () if self.demographic else self.of_map(model)
        return drawn[0].name if len(drawn) == 1 else None

    def driver_cv2(self, model: Model, points: Points) -> Floats:
        """Of a map; NaN without a `driver`."""
        if (name := self.driver(model)) is None:
            return np.full(points.size, np.nan)
        cv = evaluate(self.of_map(model)[0].sd / symbol(name), points.values)
        return np.broadcast_to(np.where(np.isfinite(cv), cv * cv, np.nan), points.size)

    def of_the_year(self, model: Model) -> dict[str, sp.Expr]:
        """Each parameter of a map that changes, in the draws and in those that do not."""
        drawn = {symbol(x.name): x.drawn for x in self.fluctuations}
        tied = {name: x.xreplace(drawn) for name, x in self.ties if name in model.parameter_names}
        return tied | {x.name: x.drawn for x in self.of_map(model)}


def has_competition_apart(model: Model) -> bool:
    return model.environment == RANDOM_YEARS_WITH_COMPETITION


@lru_cache(maxsize=256)
def under_chance(model: Model, chance: Chance) -> Model:
    """The map of one year. Its parameters end with the draws, in the order of `Chance.of_map`.

    With whole individuals it has the `steps` of a generation, to a new value of every state.
    """
    changing = {symbol(name): x for name, x in chance.of_the_year(model).items()}
    update, parameters = model.update, model.parameters
    if has_competition_apart(model) and R in changing:
        random = in_random_years(model)
        update, parameters = random.update, tuple(x for x in random.parameters if x != SHOCK)
        changing[symbol(SHOCK.name)] = sp.log(changing.pop(R) / R)
    steps: tuple[Step, ...] = ()
    if chance.demographic and has_competition_apart(model):
        steps = demography.of_life_cycle(model, update)
    elif chance.demographic:
        model = demography.with_counts(model)
        steps = demography.of_equations(model)
    draws = [x.drawn.name for x in chance.of_map(model)]
    taken = {*draws, *(x.name for x in parameters)}
    helpers = [x for x in names_in(*chance.of_the_year(model).values()) if x not in taken]
    return Model(
        model.time,
        model.states,
        model.species,
        parameters=(*parameters, *(Parameter(name, name) for name in (*helpers, *draws))),
        update=tuple(x.xreplace(changing) for x in update),
        groups=model.groups,
        singular_at_zero=model.singular_at_zero,
        steps=tuple(x.changed(lambda e: e.xreplace(changing)) for x in steps),
    )


def range_of_draws(model: Model, name: str) -> Parameter:
    """A bad year may leave fewer hosts than there were, though the mean year may not."""
    parameter = next((x for x in model.parameters if x.name == name), Parameter(name, name))
    return (
        replace(parameter, low=0) if name == R.name and has_competition_apart(model) else parameter
    )


def limits_on_settings(model: Model, x: Fluctuation) -> Iterator[Constraint]:
    """What can be told before any draw is made."""
    mean, parameter = symbol(x.name), range_of_draws(model, x.name)

    def limit(expression: sp.Expr, is_strict: bool, excess: str, advice: str) -> Constraint:
        most = math.nextafter(0, -1) if is_strict else 0
        return Constraint(sp.S(expression), most, x.name, excess, advice)

    yield limit(-x.sd, False, "its cv or sd is negative", "so raise that")
    between = "its autocorrelation is not between -1 and 1"
    yield limit(Abs(x.autocorrelation) - 1, True, between, "so bring that nearer to 0")
    if x.distribution == "beta":
        room = If(Greater(x.sd, 0), x.sd**2 - mean * (1 - mean), -1)
        advice = "so keep it between 0 and 1, and its sd below sqrt(mean*(1 - mean))"
        yield limit(room, True, "no beta distribution has its mean and its spread", advice)
        return
    lowest, highest = x.reach
    if x.distribution == "lognormal":
        advice = 'and a lognormal draw is above 0; raise it, or use distribution = "normal"'
        yield limit(If(Greater(x.sd, 0), -mean, -1), True, "it is not above 0", advice)
    excess = f"its draws would often leave its range ({parameter.allowed})"
    advice = "so lower its cv or sd, or choose lognormal for a rate and beta for a fraction"
    if parameter.low > -_FAR:
        yield limit(parameter.low - lowest, False, excess, advice)
    if parameter.high < _FAR:
        yield limit(highest - parameter.high, False, excess, advice)


def limits_at_reach(model: Model, chance: Chance) -> Iterator[Constraint]:
    """A typed map's own limits, with each parameter in turn at its lowest and its highest draw."""
    ties = {symbol(name): x for name, x in chance.ties}
    advice = "so lower its cv or sd, or choose beta for a fraction"
    for limit in () if has_competition_apart(model) else model.constraints:
        expression = limit.expression.xreplace(ties)
        for x in chance.fluctuations:
            # The reach of a beta is the whole of 0 to 1, however narrow it is.
            if x.name in names_in(expression) and x.distribution != "beta":
                for end in x.reach:
                    at_end = expression.xreplace({symbol(x.name): end})
                    excess = f"in many of its draws {limit.excess}"
                    yield Constraint(at_end, limit.most, x.name, excess, advice)


def densities_in_doubt(model: Model, chance: Chance, ranges: Ranges) -> list[str]:
    """The states that were only proved to be densities, by a proof that the draws undo."""
    if model.lists_densities or not chance.fluctuations:
        return []
    widened = dict(ranges)
    for x in chance.fluctuations:
        low, high = (bounds(end, ranges) for end in x.reach)
        is_positive = x.distribution == "lognormal"  # which bounds can be too wide to show
        widened[x.name] = (0.0 if is_positive else low.low, high.high)
    widened |= {name: bounds(formula, widened) for name, formula in chance.ties}
    # A state that was declared a density may not even start below 0.
    declared = replace(
        model, states=tuple(replace(x, density=x.start.low == 0) for x in model.states)
    )
    before, after = (proven_densities(declared, Signs(x)) for x in (ranges, widened))
    return [x.name for x in model.visible if x.name in before - after]
