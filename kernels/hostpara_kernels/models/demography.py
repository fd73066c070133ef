"""A generation of whole individuals, as a list of draws, and the variance that it adds.

In a built-in map the chances are those of the deterministic one. The exposed hosts are a Poisson
count, which those chances split into independent Poisson counts of survivors and of attacked hosts.
But where the exposed hosts are the census itself, they are whole already: the split is binomial.
"""

from collections.abc import Iterator
from functools import reduce

import sympy as sp

from hostpara_kernels.extended_range.limits import HUGE
from hostpara_kernels.models.description import Model, Step, new_value
from hostpara_kernels.models.life_cycle import H, Stages, k, mu
from hostpara_kernels.models.parameter import Constraint, Parameter
from hostpara_kernels.models.typed import with_species_as_densities
from hostpara_kernels.symbolic.calculus import derivative
from hostpara_kernels.symbolic.draws import LAWS
from hostpara_kernels.symbolic.functions import Max, internal, symbol
from hostpara_kernels.symbolic.jumps import Floor, Greater, If

INDIVIDUALS = Parameter(
    "individuals", "how many individuals a density of 1 stands for", low=0, high=HUGE
)


def with_counts(model: Model) -> Model:
    """The model in which all that is counted is a density: the states of its `populations`."""
    return model if model.lists_densities else with_species_as_densities(model)


def counted_rows(model: Model) -> list[int]:
    return sorted({i for rows in model.populations for i in rows})


def limits_on_starts(model: Model) -> Iterator[Constraint]:
    """A species that is meant to be there must not be rounded away before the first generation."""
    for rows in with_counts(model).populations:
        starts = [model.states[i].start.name for i in rows if i < len(model.visible)]
        if starts:
            most = reduce(Max, map(symbol, starts)) * symbol(INDIVIDUALS.name)
            excess = f"{starts[0]} times individuals is below one half"
            advice = "and would be rounded to nobody; raise either, or set the start to 0"
            lacking = If(Greater(most, 0), Max(0.5 - most, 0), 0)  # finite for a start of inf
            yield Constraint(lacking, 0, starts[0], excess, advice)


def of_life_cycle(model: Model, update: tuple[sp.Expr, ...]) -> tuple[Step, ...]:
    """For a built-in map, with this `update` in place of its own."""
    hosts, parasitoids = update
    attacked, extra = internal("attacked"), internal("extra")
    of_attacked = parasitoids.xreplace({k: 1})
    course = model.life_cycle.timing.course if model.life_cycle else None
    if isinstance(course, Stages) and course.exposed == H:
        attack = Step(attacked, "binomial", (H, of_attacked / H))
        hosts = hosts.xreplace({mu: 1}) / H * (H - attacked)
    else:
        attack = Step(attacked, "poisson", (of_attacked,))
    return (
        attack,
        # Each attacked host yields one of the two whole numbers beside k.
        Step(extra, "binomial", (attacked, k - Floor(k))),
        Step(new_value("H"), "poisson", (hosts,)),
        Step(new_value("P"), None, (Floor(k) * attacked + extra,)),
    )


def of_equations(model: Model) -> tuple[Step, ...]:
    """For a typed map. A count whose equation has no draw is a Poisson count about it."""
    own = zip(model.visible, model.update, strict=False)
    steps = model.steps or [Step(new_value(x.name), None, (new,)) for x, new in own]
    counts = {new_value(model.states[i].name) for i in counted_rows(model)}

    def with_defaults() -> Iterator[Step]:
        drawn: set[sp.Symbol] = set()
        for step in steps:
            if step.law or step.inputs & drawn:
                drawn.add(step.symbol)
            is_default = step.symbol in counts and step.symbol not in drawn
            yield step._replace(law="poisson") if is_default else step

    hidden = list(zip(model.states, model.update, strict=True))[len(model.visible) :]
    return (*with_defaults(), *(Step(new_value(x.name), None, (new,)) for x, new in hidden))


def added_covariance(model: Model) -> list[list[sp.Expr]]:
    """What the model's `steps` add to the covariance of the densities, times `individuals`."""
    noisy: dict[sp.Symbol, sp.Expr] = {}
    variances: dict[sp.Symbol, sp.Expr] = {}
    for step in model.steps:
        arguments = [x.xreplace(noisy) for x in step.arguments]
        if step.law is None:
            [noisy[step.symbol]] = arguments
            continue
        error = internal(f"error of {step.symbol}")
        noisy[step.symbol] = LAWS[step.law].mean(*arguments) + error
        variances[error] = LAWS[step.law].variance(*arguments)
    none = dict.fromkeys(variances, sp.S.Zero)
    responses = [
        [derivative(noisy[new_value(x.name)], error).xreplace(none) for error in variances]
        for x in model.states
    ]
    sizes = [x.xreplace(none) for x in variances.values()]
    return [
        [sp.Add(*(a * b * size for a, b, size in zip(x, y, sizes, strict=True))) for y in responses]
        for x in responses
    ]
