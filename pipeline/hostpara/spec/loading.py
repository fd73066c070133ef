"""The steps from a sweep file to a `Sweep`, in order."""

import itertools
import json
import math
import os
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hostpara import analyses
from hostpara.analyses._contract import Analysis, Computation, Given
from hostpara.analyses._environment import UnderChance
from hostpara.errors import InputError
from hostpara.keywords import keyword
from hostpara.spec.analysis_tables import analysis_hints, names_with_ranges, read_analyses
from hostpara.spec.case_columns import CaseReader, likely_headers
from hostpara.spec.cases import Cases, as_table, check_no_blanks, with_free_names, with_rows
from hostpara.spec.environment import ENVIRONMENT, read_environment, with_usual_demography
from hostpara.spec.listing import Listing
from hostpara.spec.model_table import KEYS, ModelTable, read_model_table
from hostpara.spec.names import Key, Refusal, shown, table, with_keywords
from hostpara.spec.overrides import override
from hostpara.spec.parameters import Resolved, as_given, read_parameters, resolve, with_other_starts
from hostpara.spec.ranges import ParameterRanges
from hostpara.spec.reading import line_of, parse_text, read_text
from hostpara.spec.sample import read_sample
from hostpara.spec.sweep import DESCRIPTIONS, Sweep
from hostpara.spec.values import COLUMN, MAX_AXIS
from hostpara_kernels.models.demography import INDIVIDUALS
from hostpara_kernels.models.description import Model
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.symbolic.guarded import names_in
from hostpara_kernels.symbolic.intervals import Ranges, bounds
from hostpara_kernels.symbolic.parse import meant, plain

# NumPy and zarr allow 32 or more axes, and analyses add some. No store could hold more points.
MAX_AXES = 20
MAX_POINTS = 10**12
# No key of a sweep lies deeper than this, and data that holds itself must end somewhere.
_MAX_DEPTH = 6


def load(source: Any, overrides: Iterable[str] = (), without: Collection[str] = ()) -> Sweep:
    """Validate a sweep after applying `KEY=VALUE` overrides.

    `source` is a sweep file, the same data as a dict, or the dataset of an earlier run. It is
    read `without` these tables.
    """
    if hasattr(source, "data_vars"):
        source = _spec_of(source)
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(f"a sweep is the path of a TOML file or a dict, not {shown(source)}")
    text = "" if isinstance(source, Mapping) else read_text(Path(source))
    folder = Path() if isinstance(source, Mapping) else Path(source).parent
    settings: dict[Key, str] = {}
    try:
        data = source if isinstance(source, Mapping) else parse_text(text, str(source))
        document = {name: x for name, x in _tables(data).items() if name not in without}
        with_defaults = not document.keys() & analyses.names()
        for setting in overrides:
            settings[override(document, setting, _table_names())] = setting
        if ("cases", "file") in settings:  # typed where the command runs, not beside the file
            folder = Path()
        return _validate(document, with_defaults, folder)
    except Refusal as refusal:
        # A setting is to blame if it touched the same entry of the same table.
        origins = [s for key, s in settings.items() if key[:2] == refusal.key[:2]]
        if not origins and not isinstance(source, Mapping):
            line = line_of(refusal.key, text)
            origins = [f"{source}, line {line}" if line else str(source)]
        raise InputError(": ".join([*origins[-1:], str(refusal)])) from None


def _spec_of(dataset: Any) -> dict[str, Any]:
    if "spec" not in dataset.attrs:
        raise InputError("this dataset has no attribute `spec`, so its sweep is not known")
    return with_rows(json.loads(dataset.attrs["spec"]), dataset.coords)


def _table_names() -> list[str]:
    return ["model", "parameters", "cases", "sample", ENVIRONMENT, *analyses.names()]


def _plain(value: Any, key: Key, depth: int = 0) -> Any:
    """A copy made of dicts, lists, strings and Python's numbers."""
    if isinstance(value, str | int | float | None) and not isinstance(value, np.generic):
        return value
    if depth > _MAX_DEPTH:
        raise Refusal(key, "is nested too deeply; an axis is a flat list of numbers")
    if isinstance(value, Mapping):
        return {str(k): _plain(x, (*key, str(k)), depth + 1) for k, x in value.items()}
    if isinstance(value, range) and value[MAX_AXIS:]:
        raise Refusal(key, f"an axis has at most {MAX_AXIS:,} values; use fewer")
    if isinstance(value, list | tuple | range):
        return [_plain(x, key, depth + 1) for x in value]
    if hasattr(value, "__array__"):
        array = np.asarray(value)
        if array.dtype in (np.float16, np.float32):
            array = array.astype(str).astype(float)  # 0.3, not 0.30000001192092896
        return array.tolist()
    return value


def _tables(data: Mapping[Any, Any]) -> dict[str, Any]:
    # A table of cases may be huge, and is not copied.
    copied = {
        str(word): as_table(x) if keyword(str(word), ["cases"]) else _plain(x, (str(word),), 1)
        for word, x in data.items()
    }
    hints = {word: "Put it under [parameters]" for word, x in copied.items() if type(x) is not dict}
    hints |= dict.fromkeys(KEYS, "Put it under [model]")
    hints |= {
        word: f"Write [model.{word}]"
        for word in ("equations", "define", "species", "outputs", "season")
    }
    return with_keywords(copied, [*_table_names(), *DESCRIPTIONS], (), hints)


def _descriptions(document: dict[str, Any]) -> dict[str, str]:
    texts = {key: document.pop(key) for key in DESCRIPTIONS if key in document}
    for key, text in texts.items():
        if not isinstance(text, str):
            raise Refusal((key,), f"must be text in quotes, not {shown(text)}")
    return {key: text.strip() for key, text in texts.items() if text.strip()}


def _validate(document: dict[str, Any], with_defaults: bool, folder: Path) -> Sweep:
    descriptions, drawn = _descriptions(document), document.pop("sample", None)
    model_table = table(document.pop("model", {}), ("model",))
    given = table(document.pop("parameters", {}), ("parameters",))
    years, reader = table(document.pop(ENVIRONMENT, {}), (ENVIRONMENT,)), None
    if "cases" in document:
        headers = likely_headers(model_table, given, years)
        reader = CaseReader(document.pop("cases"), folder, headers)
    read = read_model_table(model_table, reader.read_models if reader else None)
    # The models are built twice: the drafts name the parameters, whose ranges the final ones need.
    has_value = [*map(plain, given), *names_with_ranges(document)]

    def is_given(name: str) -> bool:
        return meant(name, has_value) in has_value or bool(reader and reader.has_column(name))

    t_is_parameter = is_given("t")
    drafts = read.build({}, t_is_parameter)
    models = drafts.values()
    names = [*(name for model in models for name in model.parameter_names), *has_value]
    environment = read_environment(years, names)
    texts = (x for x in given.values() if isinstance(x, str))
    size = INDIVIDUALS.name
    is_used = any(size in x for x in (*texts, *(m.parameter_names for m in models)))
    document = with_usual_demography(document, has_spare_size=is_given(size) and not is_used)
    chosen = read_analyses(document, models, with_defaults, environment, is_given)
    declared = {
        labels: [*m.parameters, *m.starts, *(p for a in chosen.values() for p in a.parameters(m))]
        for labels, m in drafts.items()
    }
    known = _merged(p for parameters in declared.values() for p in parameters)
    stated = with_other_starts(read_parameters(given, known), known, models)
    chosen = _settled(chosen, models, as_given(stated, known))
    varied = _varied(chosen, models)
    computations = [c for a in chosen.values() for model in models for c in a.computations(model)]
    needed = {name for c in computations for name in (*c.parameters, *c.nested)}

    cases = reader.read_cases(stated, known, needed, read, models) if reader else None
    stated |= dict.fromkeys(cases.parameters if cases else (), COLUMN)
    resolved = resolve(stated, known, needed, lambda: analysis_hints(models) | read.hints(models))
    sample = read_sample(drawn, resolved.distributions)
    read.check_states(stated, models)
    listings: dict[str, Listing] = {x.axis.name: x for x in (cases, sample) if x}
    _check_axes(read, resolved, listings, computations)

    ranges = ParameterRanges(resolved, listings)
    _check_ranges(ranges, resolved, read, drafts, declared, cases, chosen.values())
    extremes = ranges.extremes()
    # Whether a state is a density must not hang on whether some analysis reads its start.
    unread = {n: (p.default, p.default) for n, p in known.items() if isinstance(p.default, float)}
    final = read.build(_widened(unread | extremes, chosen.values(), varied), t_is_parameter)
    for name, analysis in chosen.items():
        for model in final.values():
            with _refusing(name):
                analysis.check(model, extremes)

    normal = {**descriptions, "model": read.normal, "parameters": resolved.normal}
    if cases:
        results = (variable.name for c in computations for variable in c.variables)
        cases = with_free_names(cases, {*results, *read.varying, *resolved.formulas, *listings})
        normal["cases"] = cases.normal
    if sample:
        normal["sample"] = sample.normal
    if environment.normal:
        normal[ENVIRONMENT] = environment.normal
    return Sweep(
        spec=normal | {name: x.model_dump(mode="json") for name, x in chosen.items()},
        model_axes=read.axes,
        axes=(*(listing.axis for listing in listings.values()), *resolved.axes),
        models=final,
        formulas=resolved.formulas,
        analyses=chosen,
        parameters=resolved.meanings,
        cases=cases,
        sample=sample,
    )


def _check_ranges(
    ranges: ParameterRanges,
    resolved: Resolved,
    read: ModelTable,
    models: Mapping[tuple[str, ...], Model],
    declared: Mapping[tuple[str, ...], list[Parameter]],
    cases: Cases | None,
    chosen: Collection[Analysis],
) -> None:
    checked: set[tuple[Parameter, tuple[str, ...]]] = set()
    for labels, model in models.items():
        context = ", ".join(f'{key} = "{x}"' for key, x in zip(read.varying, labels, strict=True))
        of_case, rows = labels[len(read.axes) :], None
        if cases:
            rows = np.flatnonzero(cases.model_numbers == cases.models.index(of_case))
            formulas = (resolved.formulas.get(parameter.name) for parameter in declared[labels])
            check_no_blanks(cases, names_in(*(x for x in formulas if x is not None)), rows)
        for parameter in declared[labels]:
            if (parameter, of_case) not in checked:
                checked.add((parameter, of_case))
                same_everywhere = all(parameter in others for others in declared.values())
                ranges.check(parameter, "" if same_everywhere else f" for {context}", rows)
        for constraint in model.constraints:
            ranges.check_constraint(constraint, rows)
        for analysis in (x for x in chosen if isinstance(x, UnderChance)):
            for constraint in analysis.limits_on_draws(model):
                ranges.check_constraint(constraint, rows, ENVIRONMENT)
            for constraint in analysis.limits_on_counts(model):
                ranges.check_constraint(constraint, rows)


def _merged(parameters: Iterable[Parameter]) -> dict[str, Parameter]:
    """One entry for each name. Where the models' defaults differ, there is none."""
    known: dict[str, Parameter] = {}
    for parameter in parameters:
        first = known.setdefault(parameter.name, parameter)
        if first.default != parameter.default:
            known[parameter.name] = replace(first, default=None)
    return known


@contextmanager
def _refusing(table: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise Refusal((table,), str(error), named=True) from None


def _settled(
    chosen: Mapping[str, Analysis], models: Collection[Model], given: Given
) -> dict[str, Analysis]:
    settled = {}
    for name, analysis in chosen.items():
        with _refusing(name):
            settled[name] = analysis.settled(models, given)
    return settled


def _varied(chosen: Mapping[str, Analysis], models: Iterable[Model]) -> list[Ranges]:
    varied = []
    for (name, analysis), model in itertools.product(chosen.items(), models):
        with _refusing(name):
            varied.append(analysis.varied(model))
    return varied


def _widened(ranges: Ranges, chosen: Collection[Analysis], varied: Iterable[Ranges]) -> Ranges:
    """Take in what analyses vary, and options that give names a range, such as `box` and `vary`."""
    options = (x for analysis in chosen for x in analysis.model_dump().values())
    widened = dict(ranges)
    for own in (*varied, *(x for x in options if isinstance(x, dict))):
        for name, ends in own.items():
            if isinstance(ends, tuple | list):  # Other tables, such as `dispersal`, have no ranges.
                values = (*ends, *widened.get(name, ()))
                widened[name] = (min(values), max(values))
    for name, formula in (tie for analysis in chosen for tie in analysis.ties):
        values = (*bounds(formula, widened), *widened.get(name, ()))
        widened[name] = (min(values), max(values))
    return widened


def _check_axes(
    read: ModelTable,
    resolved: Resolved,
    listings: Mapping[str, Listing],
    computations: list[Computation],
) -> None:
    variables = [variable for c in computations for variable in c.variables]
    taken = {x.name for c in computations for x in c.axes} | {x.name for x in read.axes}
    taken |= {v.name for v in variables} | {x.name for v in variables for x in v.dims}
    # Sweeps had a parameter of this name before results had the axis, which then gets a prefix.
    taken.discard("species")
    listed = (name for listing in listings.values() for name in listing.parameters)
    for name in (*(axis.name for axis in resolved.axes), *listed):
        if name in taken or name in listings:
            raise Refusal(
                ("parameters", name),
                "the results use this name too, so it cannot be an axis; rename the parameter",
            )
    axes = (*read.axes, *resolved.axes, *(listing.axis for listing in listings.values()))
    sizes = [axis.values.size for axis in axes]
    if len(sizes) > MAX_AXES or math.prod(sizes) > MAX_POINTS:
        raise Refusal(
            ("parameters",),
            f"the grid has {len(sizes)} axes and {math.prod(sizes):,} points, and the limits are "
            f"{MAX_AXES} axes and {MAX_POINTS:.0e} points; use fewer or shorter axes",
        )
