"""`hostpara models`: the built-in terms, their equations and their parameters."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

from hostpara.wording import columns

if TYPE_CHECKING:
    from hostpara_kernels.models.parameter import Parameter

_TYPED = (
    ("a map", 'kind = "map"', "two_parasitoids"),
    ("differential equations", 'kind = "ode"', "rosenzweig_macarthur"),
    ("thresholds and time", "if(H > ET, p, 0), t, period", "spray_and_release"),
    ("delays", "N[t - tau]", "delayed_ricker"),
    ("a season within each generation", "[model.season]", "two_stages"),
    ("an implicit equation", "solves, between", "virus_burnout"),
    ("derived quantities", "[model.outputs]", "flour_beetles"),
    ("names for the species", "species", "shared_parasitoid"),
)


def models() -> None:
    """List the built-in models and their parameters."""
    print("\n".join([*_maps(), "", *_continuous(), "", *_own()]))


def _maps() -> Iterator[str]:
    from hostpara.analyses._movement import DISPERSAL_PARAMETERS
    from hostpara_kernels.models.host_parasitoid import host_parasitoid
    from hostpara_kernels.models.life_cycle import Escape, Growth, Season
    from hostpara_kernels.models.terms import (
        ESCAPES,
        GROWTHS,
        LARVAL_COMPETITION,
        LARVAL_ESCAPES,
        PARAMETERS,
        TIMINGS,
    )
    from hostpara_kernels.symbolic.text import text

    yield "Host–parasitoid maps: one growth, one escape and one timing"
    yield "\ngrowth: the survival s(H) of hosts"
    yield from _table((name, text(term.survival)) for name, term in GROWTHS.items())
    yield "\nescape (default: poisson): of V exposed hosts, f = mu + (1 - mu)*exp(-z) escape"
    yield from _table((name, f"z = {text(term.hazard)}") for name, term in ESCAPES.items())
    yield "\ntiming (default: pupal)"
    for name, timing in TIMINGS.items():
        model, course = host_parasitoid("beverton_holt", "poisson", name), timing.course
        stages = [f"{x} = {text(e)}" for x, e in model.equations if x not in ("s(H)", "z", "f")]
        closed = f"; with {course.growth} and {course.escape}" if isinstance(course, Season) else ""
        yield f"  {name}: {timing.meaning}{closed}"
        yield from (f"      {stage}" for stage in stages)
        if closed:
            growths, escapes = " or ".join(LARVAL_COMPETITION), ", ".join(LARVAL_ESCAPES)
            yield f"      Otherwise the stage is integrated, for {growths}, with {escapes}."
    yield ""
    terms: list[Growth | Escape] = [*GROWTHS.values(), *ESCAPES.values()]
    own = {p.name: p for term in terms for p in term.parameters if p.name not in PARAMETERS}
    yield from _parameters([*(PARAMETERS | own).values(), *DISPERSAL_PARAMETERS, *model.starts])
    yield "  With hassell, q may be inf, which is ricker."


def _continuous() -> Iterator[str]:
    from hostpara_kernels.models import lotka_volterra
    from hostpara_kernels.models.environment import RANDOM_GROWTH_RATE
    from hostpara_kernels.symbolic.text import text

    yield 'Prey and predator in continuous time: kind = "lotka_volterra"\n'
    equations = lotka_volterra.lotka_volterra("constant").equations
    yield from (f"  {left} = {text(right)}" for left, right in equations if left != "f")
    yield "\nattack (default: constant)"
    yield from _table((name, f"f = {text(f)}") for name, f in lotka_volterra.ATTACKS.items())
    yield ""
    yield from _parameters([*lotka_volterra.PARAMETERS.values(), *RANDOM_GROWTH_RATE.parameters])


def _own() -> Iterator[str]:
    yield 'Your own: growth, escape and attack take expressions too, such as "1/(1 + a*H)".'
    yield "Or type a whole model under [model.equations]:\n"
    yield from _table([("for", "write", "see `hostpara examples`"), *_TYPED])
    yield "\nTry one: hostpara point growth=ricker R=9.5 c=1.2"


def _parameters(parameters: Iterable["Parameter"]) -> list[str]:
    rows = [("parameter", "default", "range", "meaning")]
    for p in parameters:
        default = f"{p.default:g}" if isinstance(p.default, float) else p.default or "none"
        rows.append((p.name, default, p.allowed.removesuffix(" and finite"), p.meaning))
    return _table(rows)


def _table(rows: Iterable[tuple[str, ...]]) -> list[str]:
    return [f"  {line}" for line in columns(list(rows))]
