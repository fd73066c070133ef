"""`hostpara point`: one set of parameters, in plain words."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hostpara.cli._warnings import plain_warnings
from hostpara.cli.examples import sweep_file
from hostpara.errors import InputError

if TYPE_CHECKING:
    from hostpara.spec import Sweep
    from hostpara_kernels.models.description import Model

# Naming one of these parameters asks for the analysis that it belongs to.
_IMPLIED = {"d_h": "dispersal", "d_p": "dispersal", "gamma_r": "noise"}
# The tables of a file that mean nothing at one point.
_NEED_AXES = ("hysteresis", "curves")
# One point can afford a closer estimate of an invasion exponent than a sweep can, unless each
# generation, or unit of time, takes an integration.
_INVASION_STEPS, _INTEGRATED_INVASION_STEPS = 10**7, 10**5


def point(
    settings: Annotated[
        list[str],
        typer.Argument(
            metavar="[FILE] KEY=VALUE...",
            help="As in growth=ricker R=9.5 c=1.2. A sweep file may give the rest.",
        ),
    ],
) -> None:
    """Describe one point in plain words."""
    from hostpara.cli._narration import narrate
    from hostpara.plan import make_plan
    from hostpara.plan.evaluation import evaluate
    from hostpara.runner.local import Threads

    sweep = _with_invasion(_load(settings))
    if axes := [axis.name for axis in (*sweep.model_axes, *sweep.axes) if len(axis.values) > 1]:
        raise InputError(
            f"a point needs one value of {', '.join(axes)}; give each as {axes[0]}=VALUE, or sweep "
            "them with `hostpara run`"
        )
    plan = make_plan(sweep, block_cells=2**62)
    (local := Threads()).check(plan)
    results: dict[str, Any] = {}
    for block in range(plan.layout.blocks):
        results |= evaluate(plan, block, local.cores)
    print(narrate(plan, {name: values.squeeze() for name, values in results.items()}))


def _with_invasion(sweep: "Sweep") -> "Sweep":
    """Whether a species can invade is part of any account of an equilibrium."""
    from hostpara import spec
    from hostpara.analyses._iteration import integrates

    models = sweep.models.values()
    if "stability" not in sweep.analyses or not all(map(_can_be_invaded, models)):
        return sweep
    steps = _INTEGRATED_INVASION_STEPS if any(map(integrates, models)) else _INVASION_STEPS
    return spec.load({"invasion": {"steps": steps}, **sweep.spec})


def _can_be_invaded(model: "Model") -> bool:
    from hostpara.analyses.invasion import Invasion

    # The built-in flows have a branch, and their prey alone grow for ever.
    may_settle = model.is_map or model.branch is None
    return len(model.species) > 1 and may_settle and not Invasion.why_unsuitable(model)


def _range_of_axis(file: Path) -> list[str]:
    """The settings that keep `[bifurcations]` to the file's axis, once that has just one value."""
    from hostpara import spec
    from hostpara.spec.reading import read_text

    if "bifurcations" not in read_text(file).casefold():
        return []
    try:
        table = spec.load(file, without=_NEED_AXES).spec.get("bifurcations")
    except InputError:  # The settings may yet mend it.
        return []
    return [f"bifurcations.{key}={json.dumps(table[key])}" for key in ("along", "range") if table]


def _load(settings: list[str]) -> "Sweep":
    from hostpara import spec
    from hostpara.keywords import as_known

    if "=" not in settings[0] and (file := sweep_file(Path(settings[0]))).is_file():
        with plain_warnings():
            return spec.load(file, [*_range_of_axis(file), *settings[1:]], without=_NEED_AXES)
    keys = {as_known(setting.partition("=")[0].strip(), _IMPLIED) for setting in settings}
    tables = sorted({f"{_IMPLIED[key]}={{}}" for key in keys & _IMPLIED.keys()})
    try:
        return spec.load({}, [*tables, *settings])
    except InputError as error:
        if "c" in keys or tables:
            raise
        # Without an attack rate there is still the question of which rates would work.
        only_suppression: dict[str, Any] = {"suppression": {}}
        try:
            return spec.load(only_suppression, settings)
        except InputError:
            raise error from None
