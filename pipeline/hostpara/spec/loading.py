"""The steps from a sweep file to a `Sweep`, in order."""

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hostpara import analyses
from hostpara.analyses._contract import Analysis, Computation
from hostpara.errors import InputError
from hostpara.spec.analysis_tables import analysis_hints, read_analyses
from hostpara.spec.model_table import KEYS, ModelTable, read_model_table
from hostpara.spec.names import Key, Refusal, shown, table, with_keywords
from hostpara.spec.overrides import override
from hostpara.spec.parameters import resolve
from hostpara.spec.ranges import ParameterRanges
from hostpara.spec.reading import line_of, parse_text, read_text
from hostpara.spec.sweep import Axis, Sweep
from hostpara.spec.values import MAX_AXIS
from hostpara_kernels.models.parameter import Parameter
from hostpara_kernels.symbolic.intervals import Ranges

# NumPy and zarr allow 32 or more axes, and analyses add some. No store could hold more points.
MAX_AXES = 20
MAX_POINTS = 10**12
# No key of a sweep lies deeper than this, and data that holds itself must end somewhere.
_MAX_DEPTH = 6


def load(
    source: str | os.PathLike[str] | Mapping[str, Any], overrides: Iterable[str] = ()
) -> Sweep:
    """Validate a sweep file, or the same data as a dict, after applying `KEY=VALUE` overrides."""
    if not isinstance(source, str | os.PathLike | Mapping):
        raise InputError(f"a sweep is the path of a TOML file or a dict, not {shown(source)}")
    text = "" if isinstance(source, Mapping) else read_text(Path(source))
    settings: dict[Key, str] = {}
    try:
        data = source if isinstance(source, Mapping) else parse_text(text, str(source))
        document = _tables(_plain(data, ()))
        with_defaults = set(document) <= {"model", "parameters"}
        for setting in overrides:
            settings[override(document, setting, _table_names())] = setting
        return _validate(document, with_defaults)
    except Refusal as refusal:
        # A setting is to blame if it touched the same entry of the same table.
        origins = [s for key, s in settings.items() if key[:2] == refusal.key[:2]]
        if not origins and not isinstance(source, Mapping):
            line = line_of(refusal.key, text)
            origins = [f"{source}, line {line}" if line else str(source)]
        raise InputError(": ".join([*origins[-1:], str(refusal)])) from None


def _table_names() -> list[str]:
    return ["model", "parameters", *analyses.names()]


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


def _tables(data: dict[str, Any]) -> dict[str, Any]:
    hints = {word: "Put it under [parameters]" for word, x in data.items() if type(x) is not dict}
    hints |= dict.fromkeys(KEYS, "Put it under [model]")
    hints |= {word: f"Write [model.{word}]" for word in ("equations", "define", "species")}
    return with_keywords(data, _table_names(), (), hints)


def _validate(document: dict[str, Any], with_defaults: bool) -> Sweep:
    read = read_model_table(table(document.pop("model", {}), ("model",)))
    given = table(document.pop("parameters", {}), ("parameters",))
    # The models are built twice: the drafts name the parameters, whose ranges the final ones need.
    drafts = read.build(ranges={})
    models = drafts.values()
    chosen = read_analyses(document, models, with_defaults)
    declared = {
        labels: [*m.parameters, *m.starts, *(p for a in chosen.values() for p in a.parameters(m))]
        for labels, m in drafts.items()
    }
    known = _merged(p for parameters in declared.values() for p in parameters)
    computations = [c for a in chosen.values() for model in models for c in a.computations(model)]
    needed = {name for c in computations for name in (*c.parameters, *c.nested)}
    resolved = resolve(given, known, needed, lambda: analysis_hints(models) | read.hints(models))
    read.check_states(given)
    _check_axes(read, resolved.axes, computations)

    ranges = ParameterRanges(resolved)
    for labels, model in drafts.items():
        context = ", ".join(f'{a.name} = "{x}"' for a, x in zip(read.axes, labels, strict=True))
        for parameter in declared[labels]:
            same_everywhere = all(parameter in others for others in declared.values())
            ranges.check(parameter, "" if same_everywhere else f" for {context}")
        for constraint in model.constraints:
            ranges.check_constraint(constraint)
    extremes = ranges.extremes()
    # Whether a state is a density must not hang on whether some analysis reads its start.
    unread = {n: (p.default, p.default) for n, p in known.items() if isinstance(p.default, float)}
    final = read.build(_widened(unread | extremes, chosen.values()))
    for name, analysis in chosen.items():
        for model in final.values():
            try:
                analysis.check(model, extremes)
            except InputError as error:
                raise Refusal((name,), str(error), named=True) from None

    options = {name: analysis.model_dump(mode="json") for name, analysis in chosen.items()}
    return Sweep(
        spec={"model": read.normal, "parameters": resolved.normal, **options},
        model_axes=read.axes,
        axes=resolved.axes,
        models=final,
        formulas=resolved.formulas,
        analyses=chosen,
        parameters=resolved.meanings,
    )


def _merged(parameters: Iterable[Parameter]) -> dict[str, Parameter]:
    """One entry for each name. Where the models' defaults differ, there is none."""
    known: dict[str, Parameter] = {}
    for parameter in parameters:
        first = known.setdefault(parameter.name, parameter)
        if first.default != parameter.default:
            known[parameter.name] = replace(first, default=None)
    return known


def _widened(ranges: Ranges, chosen: Iterable[Analysis]) -> Ranges:
    """Take in the options that give names a range of their own, such as `box` and `vary`."""
    widened = dict(ranges)
    for analysis in chosen:
        for option in analysis.model_dump().values():
            for name, ends in option.items() if isinstance(option, dict) else ():
                values = (*ends, *widened.get(name, ()))
                widened[name] = (min(values), max(values))
    return widened


def _check_axes(read: ModelTable, axes: tuple[Axis, ...], computations: list[Computation]) -> None:
    variables = [variable for c in computations for variable in c.variables]
    taken = {x.name for c in computations for x in c.axes} | {x.name for x in read.axes}
    taken |= {v.name for v in variables} | {x.name for v in variables for x in v.dims}
    # Sweeps had a parameter of this name before results had the axis, which then gets a prefix.
    taken.discard("species")
    for axis in axes:
        if axis.name in taken:
            raise Refusal(
                ("parameters", axis.name),
                "the results use this name too, so it cannot be an axis; rename the parameter",
            )
    sizes = [axis.values.size for axis in (*read.axes, *axes)]
    if len(sizes) > MAX_AXES or math.prod(sizes) > MAX_POINTS:
        raise Refusal(
            ("parameters",),
            f"the grid has {len(sizes)} axes and {math.prod(sizes):,} points, and the limits are "
            f"{MAX_AXES} axes and {MAX_POINTS:.0e} points; use fewer or shorter axes",
        )
