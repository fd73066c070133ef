"""The tables that ask for analyses."""

import itertools
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from pydantic import ValidationError

from hostpara import analyses
from hostpara.analyses._contract import Analysis
from hostpara.analyses._environment import EnvironmentTable, UnderChance
from hostpara.keywords import keyword, suggestion
from hostpara.spec.names import Refusal, shown, table, with_keywords
from hostpara.spec.numbers import read_number
from hostpara_kernels.models.demography import INDIVIDUALS
from hostpara_kernels.models.description import Model
from hostpara_kernels.symbolic.parse import meant, plain


def read_analyses(
    tables: Mapping[str, Any],
    models: Collection[Model],
    with_defaults: bool,
    environment: EnvironmentTable,
    is_given: Callable[[str], bool],
) -> dict[str, Analysis]:
    """`is_given` says whether the sweep gives a parameter a value."""
    if with_defaults:
        defaults = [name for name in _fitting(models) if _is_default(analyses.load(name), models)]
        tables = {name: {} for name in defaults} | dict(tables)
    if not tables:
        raise Refusal((), f"no analysis is asked for; add one of {_listed(_fitting(models))}")
    for name in tables:
        _check_fit(name, analyses.load(name).why_never_suitable, models)
    chosen = {name: _options(name, tables[name], models) for name in sorted(tables)}
    _check_environment(environment, chosen.values(), models)
    for name, analysis in chosen.items():
        if isinstance(analysis, UnderChance):
            chosen[name] = analysis = analysis.under(environment, models, is_given)
            if analysis.chance.is_usual:
                _check_fit(name, analysis.why_unsuitable, models)
    for (name, analysis), model in itertools.product(chosen.items(), models):
        own = {p.name: p for p in (*model.parameters, *model.starts)}
        own |= {state.name: state.start for state in model.visible}
        for added in analysis.parameters(model):
            if own.get(added.name, added) != added:
                raise Refusal(
                    (name,),
                    f"has a parameter {added.name} ({added.meaning}), and the model uses that "
                    "name too; rename it in the model",
                )
    return chosen


def _check_fit(
    name: str, why_not: Callable[[Model], str | None], models: Collection[Model]
) -> None:
    if reason := next(filter(None, map(why_not, models)), None):
        raise Refusal(
            (name,),
            f"does not apply to this model: {reason.rstrip('.')}. "
            f"The analyses that do are {_listed(_fitting(models))}",
        )


def _check_environment(
    environment: EnvironmentTable, chosen: Collection[Analysis], models: Collection[Model]
) -> None:
    if environment.fluctuations and not all(model.is_map for model in models):
        raise Refusal(
            ("environment",),
            "draws once in each generation, and continuous time has none. Under "
            'kind = "lotka_volterra", cv_r and gamma_r make r fluctuate; to draw other rates, '
            "write a map with a [model.season]",
        )
    if environment.fluctuations and not any(isinstance(x, UnderChance) for x in chosen):
        takers = [x for x in analyses.names() if issubclass(analyses.load(x), UnderChance)]
        advice = f"add one of {_listed(takers)}, or remove it"
        raise Refusal(("environment",), f"no analysis of this sweep uses it; {advice}")


def names_with_ranges(tables: Mapping[str, Any]) -> list[str]:
    """Those that options as they were typed give a range, as `vary` does in place of a value."""
    options = (x for given in tables.values() if isinstance(given, dict) for x in given.values())
    entries = (entry for option in options if isinstance(option, dict) for entry in option.items())
    return [plain(word) for word, ends in entries if isinstance(ends, list)]


def analysis_hints(models: Collection[Model]) -> dict[str, str]:
    """For the names that analyses own, what to do on finding one under `[parameters]`."""
    options: dict[str, list[str]] = {}
    parameters: dict[str, list[str]] = {}
    for name in _fitting(models):
        analysis = analyses.load(name).model_construct()
        for option in type(analysis).model_fields:
            options.setdefault(option, []).append(name)
        for added in {p.name for model in models for p in analysis.parameters(model)}:
            parameters.setdefault(added, []).append(name)
    hints = {INDIVIDUALS.name: "It belongs to demographic = true: set that, or remove it"}
    hints |= {
        option: f"It is an option of {_listed(owners)}: put it there, or set {owners[0]}.{option}"
        for option, owners in options.items()
    }
    return hints | {
        added: f"It belongs to {_listed(owners)}: add such a table, or remove it"
        for added, owners in parameters.items()
    }


def _is_default(kind: type[Analysis], models: Collection[Model]) -> bool:
    return kind.by_default and all(map(kind.is_usual_for, models))


def _fitting(models: Collection[Model]) -> list[str]:
    return [
        name
        for name in analyses.names()
        if not any(analyses.load(name).why_unsuitable(model) for model in models)
    ]


def _listed(names: Collection[str]) -> str:
    return ", ".join(f"[{name}]" for name in names)


def _options(name: str, given: Any, models: Collection[Model]) -> Analysis:
    kind = analyses.load(name)
    blank = kind.model_construct()
    parameters = [p.name for m in models for p in (*m.parameters, *m.starts, *blank.parameters(m))]
    hints = dict.fromkeys(parameters, "It is a parameter: move it to [parameters]")
    options = with_keywords(table(given, (name,)), kind.model_fields, (name,), hints)
    names = [*parameters, *(state.name for model in models for state in model.visible)]
    for option, value in options.items():
        if isinstance(value, dict):
            options[option] = {meant(plain(word), names): x for word, x in value.items()}
    try:
        analysis = kind.model_validate(options)
    except ValidationError as error:
        for fault in error.errors():
            _respell(options, fault, name)
        try:
            analysis = kind.model_validate(options)
        except ValidationError as still:
            raise _refusal(name, still.errors()[0]) from None
    for option, value in options.items():
        if isinstance(value, bool) and not isinstance(getattr(analysis, option), bool):
            raise Refusal((name, option), "must be a number, not true or false")
    return analysis


def _choices(fault: Mapping[str, Any]) -> list[str]:
    return re.findall(r"[\w.-]+(?='|,| or|$)", fault["ctx"]["expected"])


def _respell(options: dict[str, Any], fault: Mapping[str, Any], name: str) -> None:
    """Correct, in place, a string that spells a valid value in another way: "Periodic", "2*pi"."""
    holder: Any = options
    try:
        for step in fault["loc"][:-1]:
            holder = holder[step]
        last = fault["loc"][-1]
        word = holder[last]
    except (LookupError, TypeError):
        return
    if not isinstance(word, str):
        return
    if fault["type"] == "literal_error":
        choice = keyword(word, _choices(fault)) or word
        holder[last] = int(choice) if re.fullmatch("[0-9]{1,9}", choice) else choice
    elif fault["type"] in ("int_parsing", "float_parsing") and not plain(word).isalpha():
        holder[last] = read_number(word, (name, *map(str, fault["loc"])))


def _refusal(name: str, fault: Mapping[str, Any]) -> Refusal:
    key = (name, *(step for step in fault["loc"] if isinstance(step, str)))
    if fault["type"] == "literal_error":
        advice = suggestion(str(fault["input"]), _choices(fault))
        return Refusal(key, f"{shown(fault['input'])} is not a choice. {advice}")
    if fault["type"] == "value_error":
        return Refusal(key, str(fault["ctx"]["error"]))
    if fault["type"] == "missing":
        return Refusal(key, "a value is missing; add it")
    problem = fault["msg"].replace("Input should", "must").replace("tuple", "list")
    return Refusal(key, f"{problem.replace('dictionary', 'table')}; it is {shown(fault['input'])}")
