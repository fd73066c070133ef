"""The results for one point: sentences first, then every number."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hostpara.analyses._contract import Variable
from hostpara.analyses.bifurcations import Bifurcations
from hostpara.analyses.suppression import Suppression
from hostpara.cli import _sentences as say
from hostpara.cli._losses import losses
from hostpara.plan import Plan
from hostpara.post.contents import renamed_starts
from hostpara_kernels.points import Points

_WIDTH = 88
_MOST_NUMBERS = 6


def narrate(plan: Plan, results: Mapping[str, NDArray[Any]]) -> str:
    variables = {name: v for grid in plan.grids for name, v in grid.variables.items()}
    facts = {name: _plain(variables[name], x) for name, x in results.items() if x.ndim == 0}
    [declared], numbers = plan.sweep.models.values(), _numbers(plan)
    [model] = declared.variants(Points.of(**numbers)) if declared.variants else [declared]
    point = say.Account(declared, model, numbers, results, facts)
    suppression = plan.sweep.analyses.get("suppression")
    along = plan.sweep.analyses.get("bifurcations", suppression)
    sentences = [
        [_setting(plan, numbers)],
        [*say.equilibrium(point), *say.invasion(point)],
        [*say.long_run(point), *say.survivors(point)],
        say.control(point, suppression) if isinstance(suppression, Suppression) else (),
        losses(point, along) if isinstance(along, Bifurcations | Suppression) else (),
        say.dispersal(point),
    ]
    paragraphs = map(" ".join, sentences)
    rows = {
        name: _shown(variables[name], values)
        for name, values in results.items()
        if variables[name].is_summarised
    }
    left, middle = max(map(len, rows)), max(map(len, rows.values()))
    table = [f"{k:<{left}}  {x:<{middle}}  {variables[k].long_name}" for k, x in rows.items()]
    return "\n\n".join([*(_wrapped(p) for p in paragraphs if p), "\n".join(table)])


def _wrapped(paragraph: str) -> str:
    """A line never breaks inside "name = value"."""
    glued = textwrap.fill(paragraph.replace(" = ", "\0=\0"), _WIDTH)
    return glued.replace("\0", " ")


def _plain(variable: Variable, value: Any) -> Any:
    return variable.classes(int(value)).name.lower() if variable.classes else value.item()


def _shown(variable: Variable, values: NDArray[Any]) -> str:
    if values.size > _MOST_NUMBERS:
        return f"{' × '.join(map(str, values.shape))} values"
    items = (_plain(variable, value) for value in values.ravel())
    return ", ".join(f"{x:.6g}" if isinstance(x, float) else str(x) for x in items)


def _numbers(plan: Plan) -> dict[str, float]:
    sweep, place = plan.sweep, {axis.name: np.zeros(1, int) for axis in plan.sweep.axes}
    names = [name for name in sweep.parameters if name in sweep.formulas]
    values = sweep.axis_values(names, place)
    return {name: np.ravel(sweep.evaluate(name, values))[0] for name in names}


def _setting(plan: Plan, numbers: Mapping[str, float]) -> str:
    terms = {k: x for k, x in plan.sweep.spec["model"].items() if isinstance(x, str)}
    [labels] = plan.sweep.models
    terms |= dict(zip(plan.sweep.model_keys, labels, strict=True))
    words = [f"{key} = {label}" for key, label in terms.items() if label != "host_parasitoid"]
    numbers = {k: x for k, x in numbers.items() if k not in renamed_starts(plan.sweep.spec)}
    return ", ".join([*words, *(f"{name} = {value:.10g}" for name, value in numbers.items())])
