"""The `[parameters]` table: which names it needs and allows, and what each works out to."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp

from hostpara.analyses._contract import Given
from hostpara.keywords import closest, suggestion
from hostpara.spec.distributions import Distribution
from hostpara.spec.listing import Axis
from hostpara.spec.names import Refusal, blaming, checked_name
from hostpara.spec.values import COLUMN, Value, read_value
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.symbolic.functions import symbol
from hostpara_kernels.symbolic.guarded import names_in, substitute, verbatim
from hostpara_kernels.symbolic.numeric import evaluate
from hostpara_kernels.symbolic.parse import meant, parse, plain

# Far more than any model has, and few enough that checking their formulas stays quick.
MAX_PARAMETERS = 200


@dataclass(frozen=True)
class Resolved:
    """`normal` is the table with its defaults filled in.

    `formulas` are in the names of `axes`, of `distributions` and of the cases' columns.
    """

    normal: dict[str, Any]
    axes: tuple[Axis, ...]
    formulas: dict[str, sp.Expr]
    meanings: dict[str, Parameter]
    distributions: dict[str, Distribution]


def resolve(
    stated: Mapping[str, Value],
    known: Mapping[str, Parameter],
    needed: Collection[str],
    hints: Callable[[], Mapping[str, str]],
) -> Resolved:
    """Work out the `needed` parameters, and any other `known` ones that are given.

    `hints` explain names that mean something elsewhere: in another model, or in a table. They
    import every analysis, so they are gathered only for a refusal.
    """
    values, uses, missing = _gather(stated, known, needed)
    for name in stated:
        for word in uses.get(name, {}).values():
            if word in missing and word not in known:
                advice = hints().get(word) or suggestion(word, {**known, **values}, "parameters")
                raise Refusal(("parameters", name), f"uses {word}, which has no value. {advice}")
    for name in stated:
        if name not in uses:
            raise Refusal(("parameters", name), _unused(name, known, missing, hints()))
    if missing:
        raise Refusal(("parameters",), _missing(missing, known, needed))
    read = {*needed, *(word for words in uses.values() for word in words.values())}
    for name in stated:
        if name not in read and (other := _alternative(name, known, needed)) in stated:
            raise Refusal(("parameters", name), f"give {other} or {name}, not both")

    meanings = {name: known.get(name, Parameter(name, name)) for name in values}
    for name, words in uses.items():
        other = f"{name.removesuffix('0')}_0"  # another way to write a start
        if list(words.values()) == [other] and values[name].formula == symbol(other):
            meanings[other] = known.get(other, Parameter(other, meanings[name].meaning))
    axes = tuple(
        Axis(name, value.points, meanings[name].meaning, meanings[name].units, value.scale)
        for name, value in values.items()
        if value.points is not None
    )
    distributions = {name: x.distribution for name, x in values.items() if x.distribution}
    order = [*(axis.name for axis in axes), *distributions]
    order += [name for name in [*known, *sorted(set(values) - set(known))] if name not in order]
    ordered = {name: values[name] for name in order if name in values}
    formulas = _formulas(values, uses)
    return Resolved(
        normal={name: value.normal for name, value in ordered.items() if value is not COLUMN},
        axes=axes,
        formulas={name: formulas[name] for name in ordered},
        meanings=meanings,
        distributions=distributions,
    )


def as_given(stated: Mapping[str, Value], known: Mapping[str, Parameter]) -> Given:
    """Defaults count as formulas too."""
    values, uses, _ = _gather(stated, known, needed=known)
    formulas = {}
    for name in _in_order_of_use(uses):
        if uses.get(name) and (formula := values[name].formula) is not None:
            formulas[name] = formula.xreplace({symbol(a): symbol(b) for a, b in uses[name].items()})
    return Given({name: x.points for name, x in stated.items() if x.points is not None}, formulas)


def names_in_formulas(stated: Mapping[str, Value], known: Collection[str]) -> list[str]:
    formulas = [value.formula for value in stated.values() if value.formula is not None]
    return [meant(word, [*known, *stated]) for word in names_in(*formulas)]


def read_parameters(given: Mapping[str, Any], known: Collection[str]) -> dict[str, Value]:
    if len(given) > MAX_PARAMETERS:
        raise Refusal(("parameters",), f"has more than {MAX_PARAMETERS} entries; use fewer")
    values = {}
    for word, value in given.items():
        name = checked_name(meant(plain(word), known), ("parameters",))
        if name in values:
            raise Refusal(("parameters", word), f"{name} is given twice; remove one")
        values[name] = read_value(value, ("parameters", word))
    return values


def with_other_starts(
    stated: Mapping[str, Value], known: Collection[str], models: Iterable[Model]
) -> dict[str, Value]:
    """X_0 gives the start X0, unless that name has another use."""
    values, taken = dict(stated), {*known, *names_in_formulas(stated, known)}
    for state in (state for model in models for state in model.visible):
        other, start = meant(f"{state.name}_0", stated), state.start.name
        if other in stated and other not in taken:
            if start in stated:
                raise Refusal(("parameters", other), f"{start} is given twice; remove one")
            values[start] = read_value(other, ("parameters", other))
    return values


def _gather(
    stated: Mapping[str, Value], known: Mapping[str, Parameter], needed: Collection[str]
) -> tuple[dict[str, Value], dict[str, dict[str, str]], list[str]]:
    """The values with defaults added, what each name in each formula means, and what has none."""
    values = dict(stated)
    uses: dict[str, dict[str, str]] = {}
    missing = []
    pending = [name for name in known if name in needed or name in stated]
    for name in pending:  # grows as formulas name further parameters
        if name in uses or name in missing:
            continue
        if name not in values and name in known and known[name].default is not None:
            values[name] = read_value(known[name].default, ("parameters", name))
        if name not in values:
            missing.append(name)
            continue
        formula = values[name].formula
        typed = [] if formula is None else names_in(formula)
        uses[name] = {word: meant(word, [*known, *stated]) for word in typed}
        pending.extend(uses[name].values())
    return values, uses, missing


def _formulas(
    values: Mapping[str, Value], uses: Mapping[str, Mapping[str, str]]
) -> dict[str, sp.Expr]:
    formulas: dict[str, sp.Expr] = {}
    for name in _in_order_of_use(uses):
        formula = values[name].formula
        if formula is None:
            formulas[name] = symbol(name)
            continue
        parts = {word: _as_one_number(formulas[other]) for word, other in uses[name].items()}
        with blaming("parameters", name):
            formula = substitute(formula, parts, verbatim)
        formulas[name] = formula if formula.free_symbols else sp.Float(float(evaluate(formula, {})))
    return formulas


def _in_order_of_use(uses: Mapping[str, Mapping[str, str]]) -> list[str]:
    try:
        return list(TopologicalSorter({n: u.values() for n, u in uses.items()}).static_order())
    except CycleError as error:
        _, backwards = error.args
        circle = backwards[::-1]
        raise Refusal(
            ("parameters", circle[0]),
            f"is derived from itself ({' → '.join(circle)}); give one of these a number",
        ) from None


def _as_one_number(formula: sp.Expr) -> sp.Expr:
    """Or x times 1/b would be x/b if b is an axis, which rounds otherwise than if b is fixed."""
    is_reciprocal = formula.is_Pow and formula.exp == -1
    return verbatim(sp.Mul, sp.Float(1), formula) if is_reciprocal else formula


def _unused(
    name: str, known: Collection[str], missing: Iterable[str], hints: Mapping[str, str]
) -> str:
    problem = "neither the model, an analysis nor another parameter uses it"
    close = closest(name, missing)
    if close and close.casefold() == name.casefold():
        return f"{problem}. Did you mean {close}? Upper and lower case are different names"
    if name in hints:
        return f"{problem}. {hints[name]}"
    return f"{problem}; remove or rename it. {suggestion(name, known, 'parameters')}"


def _alternative(name: str, known: Mapping[str, Parameter], needed: Collection[str]) -> str | None:
    """The parameter that `name` is only another way to give, as cv_r is for sigma."""
    if name in needed or (name in known and known[name].default is not None):
        return None
    defaults = {p.name: p.default for p in known.values() if isinstance(p.default, str)}
    return next((x for x, text in defaults.items() if name in names_in(parse(text))), None)


def _missing(missing: list[str], known: Mapping[str, Parameter], needed: Collection[str]) -> str:
    def described(name: str) -> str:
        if other := _alternative(name, known, needed):
            return f"{other} or {name}"
        meaning = known[name].meaning if name in known else name
        return name if meaning == name else f"{name} ({meaning})"

    advice = ". For e^x, write exp(x)" if "e" in missing else ""
    if timed := [x for x in missing if x.endswith("_t")]:
        advice += f". For the present value of a state, write {timed[0].removesuffix('_t')}"
    if rates := [x for x in missing if f"d{x}0" in known]:
        advice += f". For the rate of change of {rates[0]}, write its key as d{rates[0]}/dt"
    if "t" in missing:
        advice += ". t is the time only in a whole model, under [model.equations]"
    return (
        f"no value for {', '.join(map(described, missing))}; "
        f"give {'each' if missing[1:] else 'it'} a number, a list or a range{advice}"
    )
